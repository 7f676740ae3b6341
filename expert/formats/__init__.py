"""Readers for each file format. All end in the same validated `Case`."""

import gc
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from expert.errors import InputError
from expert.formats.native import case_to_dict
from expert.formats.text import decode, parse_json, read_bytes
from expert.formats.validation import build_case
from expert.grid.case import Case

__all__ = ["case_to_dict", "load_case"]


def load_case(source: str | os.PathLike[str] | Mapping[str, Any] | Case) -> Case:
    """Read and check a case: a path, a format-1 dict or a pandapower net. Raises `InputError` with every problem."""
    if isinstance(source, Case):
        return source
    with _collector_paused():
        if isinstance(source, str | os.PathLike):
            return _read_path(Path(source))
        if isinstance(source, Mapping):
            return build_case(source, "case")
    raise InputError(f"a case is a path, a dict or a pandapower net, not {type(source).__name__}")


def _read_path(path: Path) -> Case:
    if path.suffix.lower() == ".dss":
        from expert.formats.opendss import read_opendss

        return read_opendss(path)
    document, problems = parse_json(decode(read_bytes(path), str(path)), str(path))
    return build_case(document, str(path), path=str(path), problems=problems)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes many objects and no cycles, so the collector's passes would only cost time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
