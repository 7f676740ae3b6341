"""What the text in a cell means."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

TRUE = {"true", "yes", "y", "1", "wahr", "vrai", "verdadeiro", "verdadero", "vero", "waar", "sant", "sim", "ja"}
FALSE = {"false", "no", "n", "0", "falsch", "faux", "falso", "onwaar", "falskt", "n\xe3o", "nein"}
MARK_NAMES = {".": "point", ",": "comma"}
_LOOKALIKES = {0x2212: "-", **{0xFEE0 + n: chr(n) for n in b"0123456789+-.,"}}  # a typeset minus; full-width forms
_SIMPLE = re.compile(r"[-+]?(?:\d+|\d*(?P<mark>[.,])\d+|\d+(?P<last>[.,]))(?:[eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[-+]?[1-9]\d{0,2}(?P<group>[., '\xa0\u202f\u2009\u2019])\d{3}(?:(?P=group)\d{3})*"
    r"(?:(?!(?P=group))(?P<mark>[.,])\d*)?",
    re.ASCII,
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}", re.ASCII)  # 1.234 or 1,234
_JSON_START = re.compile(r'["\[{]|(?:true|false|null|-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d{1,3})?)$', re.ASCII)


class CellError(ValueError):
    """A cell that cannot be read, or not in only one way. As a cell's value, it stands for one that the file spoilt."""

    def __init__(self, problem: str, shown: str = "") -> None:
        super().__init__(problem)
        self.shown = shown  # good enough where the value plays no part in a plan


class Notation:
    """How a table writes numbers, going by those that can be read in only one way."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self.decimal: set[str] = set()
        self.grouping: set[str] = set()
        for text in texts:
            if _EITHER.fullmatch(text):
                continue
            if match := _SIMPLE.fullmatch(text):
                self.decimal.update(match["mark"] or "")
            elif match := _GROUPED.fullmatch(text):
                self.grouping.add(match["group"])
                self.decimal.update(match["mark"] or "")

    def number(self, text: str) -> float | None:
        """None if the text is no number."""
        text = text.translate(_LOOKALIKES)
        if match := _EITHER.fullmatch(text):
            mark = match["mark"]
            if self.decimal == {mark} and mark not in self.grouping:
                return float(text.replace(",", "."))
            if mark in self.grouping and mark not in self.decimal:
                return float(text.replace(mark, ""))
            raise CellError(
                f"{text!r} is ambiguous: the {MARK_NAMES[mark]} may mark decimals or thousands; "
                f"write {text}0 or {text.replace(mark, '')}",
                text,
            )
        if _SIMPLE.fullmatch(text):
            return float(text.replace(",", "."))
        if match := _GROUPED.fullmatch(text):
            return float(text.replace(match["group"], "").replace(",", "."))
        return None


def as_text(cell: Any) -> str:
    """An id or a name. A spreadsheet may have stored it as a number."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell)


def as_flag(cell: Any) -> Any:
    word = as_text(cell).casefold()
    return True if word in TRUE else False if word in FALSE else cell


def as_number(cell: Any, notation: Notation) -> Any:
    """A number or a list of them. Anything else is passed on for the checks of the case to describe."""
    if not isinstance(cell, str):
        return cell
    number = notation.number(cell)
    if number is None:
        return as_value(cell) if cell.startswith("[") else cell
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def as_value(cell: Any) -> Any:
    """A value of no set type: JSON if it is that, and otherwise the text."""
    if isinstance(cell, str) and _JSON_START.match(cell):
        with suppress(ValueError, RecursionError):
            return json.loads(cell)
    return cell


def value_cell(value: Any) -> Any:
    """The cell that reads back as this value."""
    if isinstance(value, str):
        is_plain = value and value == value.strip() and value.isprintable() and not re.fullmatch(r"[-+\d.,eE]+", value)
        if is_plain and as_value(value) is value and value.casefold() not in ("true", "false"):
            return value
    elif isinstance(value, int | float) and abs(value) < 1e15:
        return value
    return json.dumps(value, ensure_ascii=False)
