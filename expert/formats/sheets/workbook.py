"""An xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from contextlib import closing
from pathlib import Path
from types import ModuleType
from typing import Any

from expert.errors import InputError
from expert.formats.extras import install_command
from expert.formats.limits import MAX_CELLS, MAX_FILE_BYTES, MAX_PACKING, MAX_ROWS
from expert.formats.sheets.cells import CellError
from expert.formats.sheets.headers import TITLE_ROWS, Sheet, choose_sheets
from expert.formats.sheets.reader import case_from_sheets
from expert.grid.case import Case

LAST_ROW = 1 << 20  # of any sheet in Excel
OLD_OFFICE_MARK = b"\xd0\xcf\x11\xe0"
SMALL_BYTES = 10_000_000  # below this, how tightly a workbook is packed does not matter
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}(\d{1,7}))"')
_FORMULA = re.compile(rb"<(?:\w{1,9}:)?f[ >/]")


def import_openpyxl(path: Path) -> ModuleType:
    try:
        import defusedxml  # type: ignore[import-untyped]  # noqa: F401  (with it, openpyxl refuses XML entities)
        import openpyxl
    except ImportError:
        raise InputError(f"{path}: workbooks need an extra: {install_command('xlsx')}") from None
    return openpyxl


def read_workbook(data: bytes, path: Path) -> Case:
    openpyxl = import_openpyxl(path)
    if data.startswith(OLD_OFFICE_MARK):
        raise InputError(f"{path}: has a password, or is an .xls file; save it as .xlsx with no password")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            _check_size(archive, len(data), path)
            sheets, notes = _read_sheets(openpyxl, archive, data, path)
    except InputError:
        raise
    except Exception as error:  # a damaged archive can make zipfile, the XML parser or openpyxl raise nearly anything
        raise InputError(f"{path}: is not an xlsx workbook, or is damaged ({str(error)[:100]!r})") from None
    return case_from_sheets(sheets, path, notes)


def _check_size(archive: zipfile.ZipFile, packed_bytes: int, path: Path) -> None:
    size = sum(member.file_size for member in archive.infolist())  # zipfile never unpacks more than is declared
    if size > min(MAX_FILE_BYTES, max(SMALL_BYTES, MAX_PACKING * packed_bytes)):
        raise InputError(
            f"{path}: unpacks to {size // 10**6} MB; the limit is {MAX_FILE_BYTES // 10**6} MB, "
            f"and {MAX_PACKING} times the size of the file"
        )


def _read_sheets(
    openpyxl: Any, archive: zipfile.ZipFile, data: bytes, path: Path
) -> tuple[dict[str, Sheet], list[str]]:
    def opened(data_only: bool) -> Any:
        return closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only, keep_links=False))

    sheets = {}
    with opened(data_only=True) as book:
        titles, notes = choose_sheets({page.title: page.title for page in book.worksheets}, str(path))
        for table, title in titles.items():
            label, xml = f"{path}, sheet {title}", archive.read(book[title]._worksheet_path)
            formulas = set()
            if _FORMULA.search(xml):
                with opened(data_only=False) as source:
                    cells = (cell for _, row in _cells(source[title], label) for cell in row)
                    formulas = {(cell.row, cell.column) for cell in cells if cell.data_type == "f"}
            rows = ((n, [_value(cell, formulas) for cell in row]) for n, row in _cells(book[title], label))
            filled = [(n, _trimmed(row)) for n, row in rows if row.count(None) < len(row)]
            if len(filled) > MAX_ROWS + TITLE_ROWS:
                raise InputError(f"{label}: has more than the limit of {MAX_ROWS:,} rows")
            sheets[table] = Sheet(label, filled, merged=[(int(m[2]), m[1].decode()) for m in _MERGED.finditer(xml)])
    return sheets, notes


def _cells(page: Any, label: str) -> Any:
    page.reset_dimensions()  # the size that a sheet declares is often wrong
    count = 0
    for number, row in enumerate(page.iter_rows(), 1):
        count += len(row)
        if number > LAST_ROW or count > MAX_CELLS:
            raise InputError(f"{label}: is larger than the limit of {LAST_ROW:,} rows and {MAX_CELLS:,} cells")
        yield number, row


def _trimmed(row: list[Any]) -> list[Any]:
    while row[-1] is None:
        row.pop()
    return row


def _value(cell: Any, formulas: set[tuple[int, int]]) -> Any:
    value = cell.value
    if value is None:
        if formulas and cell.data_type == "n" and (getattr(cell, "row", 0), getattr(cell, "column", 0)) in formulas:
            return CellError("holds a formula with no saved result; open the workbook in a spreadsheet and save it")
        return None
    if cell.data_type == "e":
        return CellError(f"holds the error {value}", str(value))
    if isinstance(value, str):
        return value.strip() or None
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        shown = str(value).removesuffix(" 00:00:00")
        return CellError(f"the spreadsheet made this a date, {shown}; format the column as text and retype it", shown)
    if not isinstance(value, bool) and cell.number_format.endswith("%"):
        return f"{value * 100:.6f}%"
    return value
