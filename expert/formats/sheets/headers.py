"""Which sheet holds which table, and which column which field."""

from collections.abc import Iterator
from dataclasses import MISSING, dataclass, field
from difflib import get_close_matches
from typing import Any

from expert.errors import InputError
from expert.formats.native import TABLES, layout
from expert.formats.sheets import columns as col
from expert.formats.sheets.cells import Notation, as_text
from expert.formats.validation import show, some

TITLE_ROWS = 30  # filled rows that are searched for the header
WITHOUT: dict[str, dict[tuple[str, ...], str]] = {  # the defaults that let a plan look safer than it is
    "links": {
        ("r_ohm",): "r_ohm, every resistance is 0",
        ("x_ohm",): "x_ohm, every reactance is 0",
        ("ampacity_a", "capacity_kva"): "ampacity_a or capacity_kva, no link has a loading limit",
    },
    "loads": {("q_kvar",): "q_kvar, no load draws reactive power"},
    "sources": {("capacity_kva",): "capacity_kva, no source has a limit"},
}


@dataclass
class Sheet:
    label: str
    rows: list[tuple[int, list[Any]]]  # the filled rows, with their numbers; an empty cell is None
    delimiter: str = ""
    merged: list[tuple[int, str]] = field(default_factory=list)  # last row and name of each range of merged cells
    keys: dict[int, col.Key] = field(default_factory=dict)  # by column, once the header is read
    notation: Notation = field(default_factory=Notation)


def choose_sheets(titles: dict[str, str], label: str) -> tuple[dict[str, str], list[str]]:
    """From the title of each sheet or file, by its name: the name that holds each table, and a note on the others."""
    chosen: dict[str, str] = {}
    problems, others = [], []
    if "ext_grid" in titles.values():
        raise InputError(f"{label}: these are pandapower's tables; save the net with pandapower's to_json instead")
    for name, title in titles.items():
        if (table := col.sheet_of(title)) is None:
            others.append(name)
        elif chosen.setdefault(table, name) != name:
            problems.append(f"{label}: both {chosen[table]!r} and {name!r} hold the {table}")
    absent = [table for table in col.SHEETS if table not in chosen]
    for name in others:
        title = col.plain(titles[name])
        meant = get_close_matches(title, absent, 1, 0.75) or [table for table in absent if table in title.split("_")]
        if meant:
            problems.append(f"{label}: {name!r} is not a known table; did you mean {meant[0]!r}?")
            absent.remove(meant[0])
    problems += [f"{label}: there is no table named {table!r}" for table in absent if table in col.REQUIRED_SHEETS]
    if problems:
        raise InputError(problems)
    return chosen, [f"Not a table of a case, and not read: {some(others)}."] if others else []


def read_header(table: str, sheet: Sheet, notes: list[str]) -> Iterator[str]:
    """Set the sheet's keys and leave it only its data rows. Yields the problems."""
    scores = [col.header_score(table, row) for _, row in sheet.rows[:TITLE_ROWS]]
    if not any(scores):
        if not sheet.rows and table not in col.REQUIRED_SHEETS:
            notes.append(f"{sheet.label} is empty.")
        else:
            yield f"{sheet.label}: no header row found; it names the columns: {', '.join(col.columns(table))}"
        return
    position = scores.index(max(scores))
    (number, header), above, below = sheet.rows[position], sheet.rows[:position], sheet.rows[position + 1 :]
    if skipped := [n for n, row in above if sum(cell is not None for cell in row) >= max(2, scores[position])]:
        notes.append(f"{sheet.label}: rows above the header are not read: {some(skipped)}.")
    sheet.rows = [(n, row) for n, row in below if row != header]  # a header may be repeated on each printed page
    where, known, own = f"{sheet.label}, row {number}", col.headings(table), []
    given = {known.get(col.plain(cell)) for cell in header}
    absent = [name for name, key in col.columns(table).items() if key not in given]
    for n, cell in enumerate(header):
        if cell is None:
            continue
        key = _own_key(table, as_text(cell)) or known.get(col.plain(cell))
        if key is None and (meant := _meant_heading(col.plain(cell), absent)):
            yield f"{where}: unknown column {show(cell)}; did you mean {meant!r}? If not, name it 'attributes.{cell}'"
            absent.remove(meant)
        elif key is None:
            own.append(cell)
            sheet.keys[n] = ("attributes", as_text(cell))
        elif key in sheet.keys.values():
            yield f"{where}: column {show(cell)} is given more than once"
        else:
            sheet.keys[n] = key
    if own:
        # One of them may have been meant as a column that is not there.
        lost = [effect for names, effect in WITHOUT.get(table, {}).items() if set(names) <= set(absent)]
        so = "".join(f" With no column {effect}." for effect in lost)
        notes.append(f"{sheet.label}: these columns play no part in the load flow: {some(own)}.{so}")
    if table not in TABLES:
        sheet.keys = {n: key if key[0] != "attributes" else () for n, key in sheet.keys.items()}
    needed = [k for k, (_, default) in layout(TABLES[table]).items() if default is MISSING] if table in TABLES else []
    for name in ("key", "value") if table in col.PAIR_SHEETS else needed:
        if name in absent:
            yield f"{where}: there is no column {name!r}"
    yield from _misplaced_cells(sheet, number, header)
    remarks = [n for n, row in sheet.rows if isinstance(row[0], str) and row[0].startswith(("#", "//"))]
    if 0 < len(remarks) < len(sheet.rows):
        notes.append(f"{sheet.label}: rows that look commented out are read like any other: {some(remarks)}.")


def _own_key(table: str, heading: str) -> col.Key | None:
    for prefix, key in col.OWN_PREFIXES.items():
        if heading.casefold().startswith(prefix) and (table == "links" or key[0] != "switch"):
            return (*key, heading[len(prefix) :])
    return None


def _meant_heading(heading: str, absent: list[str]) -> str | None:
    """The column that this is a misspelling of, or names in another unit."""
    same_quantity = [name for name in absent if "_" in name and name.split("_")[0] == heading.split("_")[0]]
    same_quantity = [name for name in same_quantity if not name.endswith(("_low", "_high"))]
    return next(iter(same_quantity or get_close_matches(heading, absent, 1, 0.75)), None)


def _misplaced_cells(sheet: Sheet, header_number: int, header: list[Any]) -> Iterator[str]:
    for last_row, name in sheet.merged:
        if last_row > header_number and sheet.rows and last_row <= sheet.rows[-1][0]:
            yield f"{sheet.label}: cells {name} are merged; unmerge them, and fill in each row"
    uneven = sheet.delimiter == "," and len({len(row) for _, row in sheet.rows}) > 1
    hint = " (a decimal comma needs quotes, or semicolons between the columns)" if sheet.delimiter == "," else ""
    for number, row in sheet.rows:
        stray = [cell for n, cell in enumerate(row) if cell is not None and (n >= len(header) or header[n] is None)]
        if stray:
            yield f"{sheet.label}, row {number}: {show(stray[0])} is in a column with no heading{hint}"
        elif uneven and len(row) > len(header):
            yield f"{sheet.label}, row {number}: has more cells than the header{hint}"
