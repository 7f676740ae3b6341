"""The words of an OpenDSS script, split as the engine splits them."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

QUOTES = ('""', "''", "[]", "()", "{}")
_TOKEN = re.compile(
    r"""[ \t]*(?:
        "([^"]*)"? | '([^']*)'? | \[([^\]]*)\]? | \(([^)]*)\)? | \{([^}]*)\}?
        | ((?:[^ \t,=!/]|/(?!/))*)
    )([ \t]*)([,=]?)""",
    re.VERBOSE,
)
_BARE = 6  # the group of a token without quotes


class Word(NamedTuple):
    name: str  # empty where the value is given by position
    value: str
    quote: str = ""  # the pair of marks round the value

    def __str__(self) -> str:
        return f"{self.name}{'=' * bool(self.name)}{self.quote[:1]}{self.value}{self.quote[1:]}"


def words(line: str) -> Iterator[Word]:
    """Up to a comment or an empty value, where the engine stops too."""
    position, name = 0, None
    while found := _TOKEN.match(line, position):
        position = found.end()
        group = next(n for n in range(1, _BARE + 1) if found[n] is not None)
        if name is not None and group != _BARE and found[_BARE + 1]:
            position = found.start(_BARE + 1)  # a quirk: after a=[1], a comma counts only if it follows at once
        if name is None and found[_BARE + 2] == "=":
            name = found[group]
        elif found[group]:
            yield Word(name or "", found[group], "" if group == _BARE else QUOTES[group - 1])
            name = None
        else:
            return


def quoted(name: str, value: str) -> Word:
    """The value between marks that it does not hold itself."""
    return Word(name, value, next((pair for pair in QUOTES if pair[1] not in value), QUOTES[0]))


def expand(word: str, names: Sequence[str]) -> str | None:
    """The name that a word stands for: itself, or the first one that it abbreviates."""
    word = word.lower()
    return word if word in names else next((name for name in names if word and name.startswith(word)), None)


def named(given: Sequence[Word], names: Sequence[str]) -> Iterator[tuple[str | None, Word]]:
    """Each word with the full name of what it sets. A value with no name sets the one after the last."""
    position = -1
    for word in given:
        if word.name:
            full = expand(word.name, names)
            position = names.index(full) if full else -1
        else:
            position += 1
            full = names[position] if position < len(names) else None
        yield full, word


def statements(text: str) -> Iterator[tuple[int, str]]:
    """The numbered lines that are neither empty nor comments. A block comment takes whole lines."""
    in_block = False
    for number, raw in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        line = raw.strip()
        if in_block or line.startswith("/*"):
            in_block = "*/" not in line
        elif line and not line.startswith(("!", "//")):
            yield number, line


def split_bus(text: str, phases: int, conductors: int) -> tuple[str, tuple[int, ...]]:
    """The bus and the node of each conductor: those not named go to 1, 2, 3, and a neutral to earth."""
    bus, *given = text.lower().split(".")
    nodes = [int(node) if node.isdecimal() else 0 for node in given[:conductors]]
    return bus, (*nodes, *(n + 1 if n < phases else 0 for n in range(len(nodes), conductors)))
