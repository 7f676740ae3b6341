"""A folder of CSV files."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from expert.errors import InputError
from expert.files import reason
from expert.formats.encodings import decode_all
from expert.formats.limits import MAX_CELLS, MAX_ROWS
from expert.formats.sheets.columns import header_score
from expert.formats.sheets.headers import TITLE_ROWS, Sheet, choose_sheets
from expert.formats.sheets.reader import case_from_sheets
from expert.formats.text import read_bytes
from expert.grid.case import Case

DELIMITERS = ",;\t|"
SUFFIXES = (".csv", ".tsv")
SAMPLE_CHARACTERS = 1 << 16


def read_folder(folder: Path) -> Case:
    try:
        files = sorted(
            p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and not p.name.startswith((".", "~"))
        )
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {reason(error)}") from None
    if not files:
        raise InputError(f"{folder}: is a folder with no CSV files; a case needs buses.csv, sources.csv and links.csv")
    names, notes = choose_sheets({file.name: file.stem for file in files}, str(folder))
    labels = {table: str(folder / name) for table, name in names.items()}
    texts, guesses = decode_all({label: read_bytes(Path(label)) for label in labels.values()})
    sheets = {table: _parse(table, texts[label], label) for table, label in labels.items()}
    return case_from_sheets(sheets, folder, notes + guesses)


def _parse(table: str, text: str, label: str) -> Sheet:
    def score(delimiter: str) -> int:
        try:
            rows = list(islice(_rows(text[:SAMPLE_CHARACTERS], delimiter, label, strict=False), TITLE_ROWS))
        except InputError:
            return 0
        return max((header_score(table, row) for _, row in rows), default=0)

    declared = re.match(r'"?sep=([^\r\n"])"?(?=[\r\n])', text, re.IGNORECASE)  # Excel's own hint
    text = text[declared.end() :] if declared else text
    delimiter = declared[1] if declared else max(DELIMITERS, key=score)
    if text.count(delimiter) + text.count("\n") > MAX_CELLS:
        raise InputError(f"{label}: holds more than the limit of {MAX_CELLS:,} cells")
    rows = list(islice(_rows(text, delimiter, label, strict=True), MAX_ROWS + TITLE_ROWS + 1))
    if len(rows) > MAX_ROWS + TITLE_ROWS:
        raise InputError(f"{label}: has more than the limit of {MAX_ROWS:,} rows")
    return Sheet(label, rows, delimiter)


def _rows(text: str, delimiter: str, label: str, *, strict: bool) -> Iterator[tuple[int, list[Any]]]:
    """The filled rows, each with the line on which it starts."""
    # Strict reading catches a quote that is never closed, but it does not expect padding after one that is.
    text = re.sub(rf'(?<=[^"{re.escape(delimiter)}\s])" ++(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
    spaced = delimiter != " "
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=spaced, strict=strict)
    line = 1
    try:
        for cells in reader:
            row = [cell.strip() or None for cell in cells]
            if any(row):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{label}, row {line}: not valid CSV; check its quotes ({error})") from None
