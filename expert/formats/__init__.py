"""Readers for each file format. All end in the same validated `Case`."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from expert.collector import seldom_collecting
from expert.errors import InputError
from expert.formats.native import case_to_dict
from expert.formats.pandapower.apply import apply_to_net
from expert.formats.pandapower.tables import is_net
from expert.formats.text import decode, parse_json, read_bytes
from expert.formats.validation import build_case
from expert.grid.case import Case

__all__ = ["apply_to_net", "case_to_dict", "load_case"]

ZIP_MARK = b"PK\x03\x04"
UNREAD = {
    (".csv", ".tsv"): "one CSV file holds one table; give the folder with buses.csv, sources.csv and links.csv",
    (".xls", ".xlsb", ".ods", ".numbers"): "this kind of workbook is not read; save it as .xlsx",
    (".mat",): "a binary MATLAB file is not read; write a .m file with MATPOWER's savecase",
    (".p", ".pkl", ".pickle"): "a pickle can run code, so it is not read; write JSON with pandapower's to_json",
}


def load_case(source: str | os.PathLike[str] | Mapping[str, Any] | Case) -> Case:
    """Read and check a case: a path, a format-1 dict or a pandapower net. Raises `InputError` with every problem."""
    if isinstance(source, Case):
        return source
    if isinstance(source, str | os.PathLike):
        if not os.fspath(source):
            raise InputError("the path of the case is empty")
        if Path(source).suffix.lower() == ".dss":
            from expert.formats.opendss import read_opendss

            return read_opendss(Path(source))
        with seldom_collecting():
            return _read_path(Path(source))
    if not isinstance(source, Mapping):
        raise InputError(f"a case is a path, a dict or a pandapower net, not {type(source).__name__}")
    with seldom_collecting():
        return _read_net(source) if is_net(source) else build_case(source, "case")


def _read_path(path: Path) -> Case:
    suffix, label = path.suffix.lower(), str(path)
    if os.path.isdir(path):
        from expert.formats.sheets.csv_folder import read_folder

        return read_folder(path)
    if suffix == ".m":
        from expert.formats.matpower.reader import read_matpower

        return read_matpower(path)
    data = read_bytes(path)
    for suffixes, advice in UNREAD.items():
        if suffix in suffixes:
            raise InputError(f"{path}: {advice}")
    if suffix in (".xlsx", ".xlsm") or data.startswith(ZIP_MARK):
        from expert.formats.sheets.workbook import read_workbook

        return read_workbook(data, path)
    text, notes = decode(data, label)
    if re.match(r'\{"type": ?"header"', text):
        raise InputError(f"{label}: this is the trace of a run, not a case")
    document, problems = parse_json(text, label)
    if is_net(document) and not problems:
        return _read_net(document, path, *notes)
    return build_case(document, label, path=label, notes=notes, problems=problems)


def _read_net(source: Mapping[str, Any], path: Path | None = None, *notes: str) -> Case:
    from expert.formats.pandapower.reader import read_pandapower

    return read_pandapower(source, path, notes)
