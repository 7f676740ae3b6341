"""MATLAB text as tokens."""

import re
from typing import NamedTuple, NoReturn

from expert.errors import InputError

_NUMBER = r"(?:[0-9]++(?:\.(?![*/^]|\.\.)[0-9]*+)?+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_TOKEN = re.compile(
    rf"""(?P<space>(?:[ \t\xa0]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)*+)
    (?: (?P<number>{_NUMBER})(?![A-Za-z_]|\.[0-9])
      | (?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)
      | (?P<text>(?<![\w)\]}}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+")
      | (?P<mark>\.[*/^]|.|\n|\Z) )""",
    re.VERBOSE | re.ASCII,
)
_PLAIN_ROW = re.compile(rf"((?:[-+]?{_NUMBER}(?:[ \t]*+,[ \t]*+|[ \t]++|(?=[;\n%])))++)(?=[;\n%])")


class Token(NamedTuple):
    kind: str  # number, name, text or mark; the end of the file is an empty mark
    text: str
    start: int
    end: int
    spaced: bool  # inside brackets, a space before a token can start a new element


class Scanner:
    def __init__(self, text: str, label: str) -> None:
        self.text, self.label = _blank_block_comments(re.sub(r"\r\n?", "\n", text)), label
        self.token = self._scan(0)

    def take(self) -> Token:
        token, self.token = self.token, self._scan(self.token.end)
        return token

    def accept(self, *marks: str) -> bool:
        if found := self.token.text in marks:
            self.take()
        return found

    def expect(self, mark: str) -> None:
        if not self.accept(mark):
            self.unexpected()

    def peek(self) -> Token:
        return self._scan(self.token.end)

    def plain_row(self) -> list[float] | None:
        """Take a whole row of plain numbers at once: nearly all of a case file is such rows."""
        if match := _PLAIN_ROW.match(self.text, self.token.start):
            self.token = self._scan(match.end())
            return list(map(float, match[1].replace(",", " ").split()))
        return None

    def unexpected(self) -> NoReturn:
        if not self.token.text:
            self.fail("the file ends too soon")
        self.fail(
            "the line ends too soon" if self.token.text == "\n" else f"cannot follow {self.token.text[:30]!r} here"
        )

    def fail(self, problem: str, position: int | None = None) -> NoReturn:
        position = self.token.start if position is None else position
        start = self.text.rfind("\n", 0, position) + 1
        code = " ".join(self.text[start : start + 100].partition("\n")[0].split())
        line = self.text.count("\n", 0, position) + 1
        raise InputError(f"{self.label}: line {line}: {problem}" + (f", in {code!r}" if code else ""))

    def _scan(self, position: int) -> Token:
        match = _TOKEN.match(self.text, position)
        assert match and match.lastgroup  # the last alternative matches anything
        kind = match.lastgroup
        return Token(kind, match[kind], match.start(kind), match.end(), bool(match["space"]))


def _blank_block_comments(text: str) -> str:
    """Empty the lines from %{ to %}, which may nest, and keep the line numbers."""
    if "%{" not in text and "#{" not in text:
        return text
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() in ("%{", "#{")
        lines.append("" if depth else line)
        depth -= depth > 0 and line.strip() in ("%}", "#}")
    return "\n".join(lines)
