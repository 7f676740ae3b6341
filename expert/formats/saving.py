"""Write a case in the format that the target's name asks for."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from expert.errors import InputError
from expert.files import check_writable, write_atomically, write_folder_atomically
from expert.formats.native import case_to_dict
from expert.formats.sheets.columns import SHEETS
from expert.grid.case import Case

CSV_NAMES = {f"{sheet}.csv" for sheet in SHEETS}


def check_target(source: Path, target: Path) -> None:
    """Raise `InputError`, before any work, if the case in `source` should not or could not be saved as `target`."""
    if os.path.exists(source) and os.path.exists(target) and source.samefile(target):
        raise InputError(f"{target}: is the source itself; choose another name")
    if _kind(target) != "folder" or not os.path.isdir(target):
        check_writable(target)
    elif not os.access(target, os.R_OK | os.W_OK):
        raise InputError(f"{target}: cannot be written: permission denied")
    elif others := sorted(set(os.listdir(target)) - CSV_NAMES):
        raise InputError(f"{target}: holds other files, such as {others[0]}; choose a new or an empty folder")


def save_case(case: Case, target: Path) -> None:
    from expert.formats.sheets.writer import csv_files, workbook_bytes

    document, kind = case_to_dict(case), _kind(target)
    if kind == "folder":
        write_folder_atomically(target, csv_files(document, target))
    else:
        write_atomically(target, workbook_bytes(document, target) if kind == "xlsx" else json_text(document))


def json_text(document: Mapping[str, Any]) -> str:
    """JSON with one element to a line, which is easy to read, edit and compare."""
    encode = json.JSONEncoder(ensure_ascii=False).encode

    def block(value: Any) -> str:
        if isinstance(value, list) and value:
            return "[\n    " + ",\n    ".join(map(encode, value)) + "\n  ]"
        return encode(value)

    return "{\n" + ",\n".join(f"  {encode(key)}: {block(value)}" for key, value in document.items()) + "\n}\n"


def _kind(target: Path) -> str:
    suffix = target.suffix.lower()
    if os.path.isdir(target):
        return "folder"
    if suffix in (".json", ".xlsx"):
        return suffix[1:]
    if not suffix and not os.path.isfile(target):
        return "json" if os.path.exists(target) else "folder"  # a device or a pipe takes JSON
    raise InputError(f"{target}: a target ends in .json or .xlsx, or is a folder (no suffix) for CSV files")
