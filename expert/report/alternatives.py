"""Several plans for the same faults, side by side."""

from collections.abc import Callable, Iterator, Sequence

from expert.report.text import WIDTH, step_lines, wrapped
from expert.restoration.alternatives import restoring_steps
from expert.restoration.plan import Plan

TITLE_WIDTH, COLUMN_WIDTH = 20, 12
# Title, figure at the most possible demand, its format, and which end is the best.
ROWS: tuple[tuple[str, Callable[[Plan], float], str, Callable[..., float] | None], ...] = (
    ("Restored, kW", lambda plan: plan.restored_kw.mode, ".0f", max),
    ("Cost", lambda plan: plan.cost.mode, ".1f", min),
    ("Quality index", lambda plan: plan.quality_index, ".2f", max),
    ("Worst drop, %", lambda plan: plan.worst["drop"].value_pct.mode, ".2f", min),
    ("Worst loading, %", lambda plan: plan.worst["loading"].value_pct.mode, ".1f", min),
    ("Merit", lambda plan: plan.merit.mode, ".2f", None),  # it compares only plans of equal load
    ("Interrupted, kW", lambda plan: plan.interrupted_kw.mode, ".0f", min),
    ("Switches operated", lambda plan: len(restoring_steps(plan)), "d", min),
)


def alternatives_text(plans: Sequence[Plan]) -> str:
    """A table of the plans, and then the whole order of each but the first, which has been shown."""
    if len(plans) < 2:
        return "Alternatives: none was found that is a useful trade-off against this plan."
    lines = ["Alternatives. Plan 1 is the plan above; * marks the best of a row. Carry out one plan only."]
    per_table = (WIDTH - TITLE_WIDTH) // COLUMN_WIDTH
    for start in range(0, len(plans), per_table):
        lines += ["", *_table(plans, range(start, min(start + per_table, len(plans))))]
    lines.append("")
    for number, plan in enumerate(plans, 1):
        lines += wrapped(f"Plan {number}: ", ", ".join(f"{s.action} {s.switch}" for s in restoring_steps(plan)))
    for number, plan in enumerate(plans[1:], 2):
        lines += ["", f"Plan {number} in full"]
        lines += [line for warning in plan.warnings for line in wrapped("Warning: ", warning)]
        lines += step_lines(plan)
    return "\n".join(lines)


def _table(plans: Sequence[Plan], columns: range) -> Iterator[str]:
    yield _row("", [f"Plan {column + 1} " for column in columns])
    for title, figure, form, best in ROWS:
        values = [figure(plan) for plan in plans]
        texts = [format(value, form) for value in values]
        starred = format(best(values), form) if best and len(set(texts)) > 1 else None
        if any(values):
            yield _row(title, [texts[column] + ("*" if texts[column] == starred else " ") for column in columns])


def _row(title: str, cells: list[str]) -> str:
    return (title.ljust(TITLE_WIDTH) + "".join(cell.rjust(COLUMN_WIDTH) for cell in cells)).rstrip()
