"""From the cells of sheets, however they were stored, to a case."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unicodedata import normalize

from expert.errors import InputError
from expert.formats.native import FORMAT, TABLES
from expert.formats.sheets import columns as col
from expert.formats.sheets.cells import CellError, Notation, as_flag, as_number, as_text, as_value
from expert.formats.sheets.headers import Sheet, read_header
from expert.formats.text import Place, Problem
from expert.formats.validation import build_case, near, show, some
from expert.grid.case import Case
from expert.grid.values import MAX_NESTING

USUAL_DECIMAL = {",": ".", ";": ","}  # by the delimiter of a CSV file
DATE_LIKE = re.compile(r"\d{1,2}[-. ]+(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)", re.IGNORECASE)


def case_from_sheets(sheets: dict[str, Sheet], path: Path, notes: list[str]) -> Case:
    if problems := [text for table, sheet in sheets.items() for text in read_header(table, sheet, notes)]:
        raise InputError(problems)
    _settle_notation(list(sheets.values()))
    document: dict[str, Any] = {"format": FORMAT, "name": path.resolve().stem}
    found: list[Problem] = []
    for table, sheet in sheets.items():
        if table in col.PAIR_SHEETS:
            pairs = _read_pairs(table, sheet, found)
            document |= {"settings": pairs} if table == "settings" else pairs
        else:
            document[table] = [_element(sheet, row, (table, n), found) for n, (_, row) in enumerate(sheet.rows)]
    notes += _match_ids(document)
    if not document.get("loads"):
        notes.append("There are no loads: the table is missing or empty.")
    if unfilled := [link.get("id") for link in document["links"] if link.get("x_ohm") and "r_ohm" not in link]:
        notes.append(f"An empty r_ohm is read as 0: {some(unfilled)}.")

    def locate(place: Place) -> str:
        sheet = sheets.get(str(place[0])) if place else None
        if sheet and len(place) > 1 and isinstance(place[1], int):
            return f"{sheet.label}, row {sheet.rows[place[1]][0]}"
        return sheet.label if sheet else str(path)

    return build_case(document, str(path), path=str(path), notes=notes, problems=found, locate=locate)


def _is_numeric(key: col.Key) -> bool:
    return bool(key) and key[0] not in (*col.TEXT_KEYS, "switch", "attributes")


def _settle_notation(sheets: list[Sheet]) -> None:
    """A sheet whose own numbers do not show its decimal mark follows the sheets that were saved like it."""
    for sheet in sheets:
        numeric = [n for n, key in sheet.keys.items() if _is_numeric(key)]
        cells = {row[n] for _, row in sheet.rows for n in numeric if n < len(row) and isinstance(row[n], str)}
        sheet.notation = Notation(cells)
    shown: dict[str, set[str]] = defaultdict(set)
    for sheet in sheets:
        shown[sheet.delimiter] |= sheet.notation.decimal
    for sheet in sheets:
        usual = set(USUAL_DECIMAL.get(sheet.delimiter, ""))
        sheet.notation.decimal = sheet.notation.decimal or shown[sheet.delimiter] or usual


def _convert(cell: Any, key: col.Key, notation: Notation) -> Any:
    if isinstance(cell, CellError):
        raise cell
    if "attributes" in key[:2]:
        return _free_value(cell, notation)
    if key[-1] in col.TEXT_KEYS:
        return as_text(cell)
    if key[-1] in col.WORD_KEYS:
        return as_text(cell).casefold()
    return as_flag(cell) if key[-1] in col.FLAG_KEYS else as_number(cell, notation)


def _free_value(cell: Any, notation: Notation) -> Any:
    if isinstance(cell, str) and cell.casefold() in ("true", "false"):
        return as_flag(cell)
    if isinstance(cell, str) and notation.decimal == {","} and re.fullmatch(r"-?\d+,\d+", cell):
        return as_number(cell, notation)
    return as_value(cell)


def _element(sheet: Sheet, row: list[Any], place: Place, problems: list[Problem]) -> dict[str, Any]:
    element: dict[str, Any] = {}
    edges: dict[str, dict[str, Any]] = {}
    for n, key in sheet.keys.items():
        if not key or n >= len(row) or row[n] is None:
            continue
        try:
            value = _convert(row[n], key, sheet.notation)
        except CellError as error:
            if "attributes" in key[:2]:
                value = error.shown
            else:
                problems.append(((*place, *key), str(error)))
                continue
        target = edges if key[0] in col.POWERS and len(key) > 1 else element
        for part in key[:-1]:
            target = target.setdefault(part, {})
        target[key[-1]] = value
    for power, edge in edges.items():
        if (mode := element.get(power)) is None and power != "p_kw":
            problems.append(((*place, power), "is missing, though its low or high value is given"))
        elif mode is not None:
            element[power] = [edge.get("low", mode), mode, edge.get("high", mode)]
    switch = element.get("switch")
    if switch is not None and "normal" not in switch and not any(switch.values()):
        del element["switch"]  # a column of "no" under locked or remote, filled down past the links with no switch
    return element


def _read_pairs(table: str, sheet: Sheet, problems: list[Problem]) -> dict[str, Any]:
    pairs: dict[str, Any] = {}
    for position, (_, row) in enumerate(sheet.rows):
        cells = {key[0]: row[n] for n, key in sheet.keys.items() if key and n < len(row)}
        name, cell = as_text(cells.get("key") or ""), cells.get("value")
        try:
            if isinstance(cell, CellError):
                raise cell
            if not name:
                raise CellError("the value has no key")
            if cell is not None:
                (_set_about if table == "about" else _set_setting)(pairs, name, cell, sheet.notation)
        except CellError as error:
            problems.append(((table, position), f"{show(name)}: {error}" if name else str(error)))
    return pairs


def _set_about(about: dict[str, Any], name: str, cell: Any, notation: Notation) -> None:
    key = name.casefold()
    if key not in ("format", "name", "origin"):
        raise CellError(f"unknown key{near(key, ['format', 'name', 'origin'])}")
    about[key] = as_number(cell, notation) if key == "format" else as_text(cell)


def _set_setting(settings: dict[str, Any], name: str, cell: Any, notation: Notation) -> None:
    first, *rest = name.split(".", MAX_NESTING)
    is_word = first.casefold() == "words"  # the user's own words keep their case
    *sections, last = [first.casefold(), *(part if is_word else part.casefold() for part in rest)]
    for section in sections:
        settings = settings.setdefault(section, {})
        if not isinstance(settings, dict):
            raise CellError("is given more than once")
    if last in settings:
        raise CellError("is given more than once")
    value = as_number(cell.removesuffix("%").strip() if isinstance(cell, str) and "_pct" in last else cell, notation)
    is_choice = isinstance(value, str) and not sections
    settings[last] = as_value(value.casefold() if is_choice else value)


def _match_ids(document: dict[str, Any]) -> Iterator[str]:
    """Mend references that differ from one id only as spreadsheets make them differ: 7.0 or 007 for 7, case, spaces."""

    def loose(name: str) -> str:
        number = re.fullmatch(r"0*(\d+?)(?:[.,]0+)?", name[:100])
        return number[1] if number and len(name) <= 100 else " ".join(normalize("NFKC", name).casefold().split())

    for table in col.REQUIRED_SHEETS:
        named = [row for row in document[table] if "id" in row]
        if all(re.fullmatch(r"\d+[.,]0", row["id"]) for row in named):
            for row in named:
                row["id"] = row["id"][:-2]
        if dates := [row["id"] for row in named if DATE_LIKE.fullmatch(row["id"])]:
            yield f"These ids look as if a spreadsheet turned them into dates: {some(dates)}."
    mended = {}
    for target, keys in (("buses", ("bus", "from", "to")), ("links", ("link",))):
        ids = {row["id"] for row in document[target] if "id" in row}
        rows = (row for table in (*TABLES, "faults") for row in document.get(table, ()))
        if unknown := [(row, key) for row in rows for key in keys if key in row and row[key] not in ids]:
            alike = defaultdict(list)
            for name in ids:
                alike[loose(name)].append(name)
            for row, key in unknown:
                if len(matches := alike[loose(row[key])]) == 1:
                    if row[key][:-2] != matches[0]:
                        mended[row[key]] = matches[0]
                    row[key] = matches[0]
    if mended:
        yield f"Ids were matched though written differently: {some(f'{a} as {b}' for a, b in mended.items())}."
