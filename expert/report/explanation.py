"""An explanation as the text that an operator reads."""

from expert.report.terminal import printable
from expert.report.text import wrapped
from expert.report.trace import firing_lines
from expert.restoration.explain import Explanation


def explanation_lines(explanation: Explanation) -> list[str]:
    """The summary, then one line for each reason. They are neither wrapped nor escaped."""
    return explanation.lines()


def explanation_text(explanation: Explanation, derivation: bool = False) -> str:
    """For a terminal. With `derivation`, also every firing behind the chain, with its facts."""
    lines = [line for warning in explanation.warnings for line in wrapped("Warning: ", warning)]
    lines += [*[""] * bool(lines), *wrapped("", explanation.summary)]
    rows = [line for title, text in explanation.rows() for line in wrapped(f"{title:12}", text)]
    lines += [*[""] * bool(rows), *rows]
    if derivation:
        lines += ["", "The whole derivation:" if explanation.derivation else "No firing lies behind this answer."]
        lines += [printable(line) for firing in explanation.derivation for line in firing_lines(firing)]
    return "\n".join(lines)
