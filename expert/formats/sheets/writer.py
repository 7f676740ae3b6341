"""A format-1 document as sheets."""

import csv
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from expert.errors import InputError
from expert.formats.native import TABLES
from expert.formats.sheets import columns as col
from expert.formats.sheets.cells import value_cell
from expert.formats.sheets.workbook import import_openpyxl

Table = list[list[Any]]  # the header, then the rows


def csv_files(document: Mapping[str, Any], target: Path) -> dict[str, bytes]:
    files = {}
    for name, table in _tables(document, target).items():
        text = io.StringIO()
        csv.writer(text).writerows(table)
        files[f"{name}.csv"] = text.getvalue().encode("utf-8-sig")  # Excel needs the mark to see UTF-8
    return files


def workbook_bytes(document: Mapping[str, Any], target: Path) -> bytes:
    tables, openpyxl = _tables(document, target), import_openpyxl(target)
    book, bold = openpyxl.Workbook(write_only=True), openpyxl.styles.Font(bold=True)

    def cell(page: Any, value: Any, font: Any = None) -> Any:
        if not isinstance(value, str):
            return value
        text = openpyxl.cell.WriteOnlyCell(page, openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type, text.number_format = "s", "@"  # so that =E1 stays no formula, and 1-2 no date when edited
        if font:
            text.font = font
        return text

    for name, (header, *rows) in tables.items():
        page = book.create_sheet(name)
        page.freeze_panes = "A2"
        for n, values in enumerate(zip(header, *rows[:200], strict=True), 1):
            width = max(len(str(value or "")) for value in values)
            page.column_dimensions[openpyxl.utils.get_column_letter(n)].width = min(width, 60) + 3
        page.append([cell(page, heading, bold) for heading in header])
        for row in rows:
            page.append([cell(page, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _tables(document: Mapping[str, Any], target: Path) -> dict[str, Table]:
    """Every sheet with every column, filled or not, so that a user sees what can be added."""
    ids = (element["id"] for table in col.REQUIRED_SHEETS for element in document[table])
    if padded := [name for name in ids if name != name.strip()]:
        raise InputError(f"{target}: a sheet cannot keep the spaces round the id {name!r}" for name in padded)
    about = [[key, document[key]] for key in ("format", "name", "origin") if key in document]
    tables = {"about": [["key", "value"], *about]}
    for name in (*TABLES, "faults"):
        records = [dict(_flatten(element)) for element in document.get(name, ())]
        header = {key: heading for heading, key in col.columns(name).items()}
        header |= {key: ".".join(key) for record in records for key in record if key not in header}
        tables[name] = [list(header.values()), *([record.get(key) for key in header] for record in records)]
    return tables | {"settings": [["key", "value"], *_setting_rows(document.get("settings", {}), "")]}


def _flatten(element: Mapping[str, Any], inside: col.Key = ()) -> Iterator[tuple[col.Key, Any]]:
    for name, value in element.items():
        if name == "attributes":
            yield from (((*inside, name, key), value_cell(item)) for key, item in value.items())
        elif name == "switch":
            yield from _flatten(value, (name,))
        elif isinstance(value, list):
            yield from zip(((name, "low"), (name,), (name, "high")), value, strict=True)
        else:
            yield (*inside, name), value


def _setting_rows(settings: Mapping[str, Any], prefix: str) -> Iterator[list[Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping) and key != "words":
            yield from _setting_rows(value, f"{prefix}{key}.")
        else:
            yield [prefix + key, value_cell(value)]
