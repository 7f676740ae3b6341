"""Lets a rule file import the modules that lie beside it."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

_LOCK = threading.RLock()


@contextmanager
def importing_beside(module: ModuleType) -> Iterator[None]:
    """While a rule file runs, its folder ends Python's path, where it can hide no installed module.

    What it imported from there is then forgotten, so that an edit always counts and two folders may use one name.
    """
    folder = Path(module.__file__ or "").absolute().parent
    with _LOCK:
        known, wrote_bytecode = set(sys.modules), sys.dont_write_bytecode
        sys.path.append(str(folder))
        sys.dont_write_bytecode = True
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_bytecode
            sys.path[:] = _without_last(sys.path, str(folder))
            new = sorted(set(sys.modules) - known)
            own = {name for name in new if "." not in name and _lies_in(sys.modules[name], folder)}
            taken = [sys.modules.pop(name) for name in new if name.partition(".")[0] in own]
            files = [Path(each.__file__) for each in taken if getattr(each, "__file__", None) and each.__file__]
            vars(module)["__beside__"] = {
                file.relative_to(folder).as_posix(): file.read_bytes() for file in files if file.is_relative_to(folder)
            }


def imported_beside(module: ModuleType) -> dict[str, bytes]:
    """The files that a rule file imported from its folder, by their path from there."""
    return vars(module).get("__beside__", {})


def _lies_in(module: ModuleType, folder: Path) -> bool:
    spec = getattr(module, "__spec__", None)
    if not spec or not (spec.submodule_search_locations or str(spec.origin).endswith(".py")):
        return False
    return any(Path(place).parent == folder for place in spec.submodule_search_locations or [spec.origin])


def _without_last(entries: list[str], entry: str) -> list[str]:
    last = max((index for index, each in enumerate(entries) if each == entry), default=len(entries))
    return entries[:last] + entries[last + 1 :]
