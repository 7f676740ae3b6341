"""CSV that a spreadsheet opens as it is written: no cell can be a formula."""

import csv
import io
from collections.abc import Iterable, Iterator

from expert.report.terminal import printable

Cell = str | int | float | None

BYTE_ORDER_MARK = "\ufeff"  # without it, Excel reads UTF-8 as the system's code page
FORMULA_SIGNS = "=+-@\uff1d\uff0b\uff0d\uff20"  # the last four are the same signs at full width
SEPARATORS = ";,"  # where the locale parts cells with another sign than ours, a cell may start after any of these


def csv_lines(rows: Iterable[Iterable[Cell]]) -> Iterator[str]:
    """The file, a row at a time. Give numbers as numbers: a text that starts with a sign gets an apostrophe first."""
    line = io.StringIO(BYTE_ORDER_MARK)
    line.seek(0, io.SEEK_END)
    writer = csv.writer(line)
    for row in rows:
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in row)
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def csv_text(rows: Iterable[Iterable[Cell]]) -> str:
    return "".join(csv_lines(rows))


def _inert(text: str) -> str:
    characters, at_start = [], True
    for character in printable(text):
        if at_start and character in FORMULA_SIGNS:
            characters.append("'")
        characters.append(character)
        at_start = character in SEPARATORS or (at_start and character in ' "')
    return "".join(characters)
