"""Digests of all that a result depends on. They are the same in every process, which a pickle is not."""

import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import suppress
from dataclasses import fields, is_dataclass
from inspect import isclass, isfunction
from pathlib import Path, PurePath
from types import ModuleType
from typing import Any

import numpy as np


def digest(*values: Any) -> str:
    total = hashlib.sha256()
    for token in _tokens(values, ()):
        total.update(b"%d:%b" % (len(token), token))
    return total.hexdigest()


def source_digest(package: str) -> str:
    """Of a package's Python files as they now are on disk, whatever their line ends."""
    spec = importlib.util.find_spec(package)
    folders = map(Path, (spec and spec.submodule_search_locations) or ())
    texts = {}
    for folder in folders:
        for path in folder.rglob("*.py"):
            with suppress(OSError):  # such as an editor's dangling lock file
                texts[path.relative_to(folder).as_posix()] = path.read_bytes().splitlines()
    return digest(sorted((name, b"\n".join(lines)) for name, lines in texts.items()))


def borrowed(modules: Iterable[ModuleType]) -> list[Any]:
    """What rule files took from elsewhere as they loaded: the values of their variables, and the code they import."""
    found: list[Any] = []
    for module in modules:
        for name, value in vars(module).items():
            if name.startswith("__"):
                continue
            is_code = isclass(value) or isfunction(value)
            home = sys.modules.get(value.__module__) if is_code else value
            if not isinstance(home, ModuleType):
                found.append((name, value))
            elif path := getattr(home, "__file__", None):
                with suppress(OSError):
                    found.append((name, Path(path).read_bytes()))
    return found


def _tokens(value: Any, within: tuple[int, ...]) -> Iterator[bytes]:
    if value is None or isinstance(value, str | int | float | complex | PurePath | np.generic):
        yield ascii(value).encode()
    elif isinstance(value, bytes):
        yield from (b"bytes", value)
    elif id(value) not in within:
        yield type(value).__name__.encode()
        for part in _parts(value):
            yield from _tokens(part, (*within, id(value)))
        yield b"end"


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, Mapping):
        return (part for item in value.items() for part in item)
    if isinstance(value, Set):
        return sorted(map(ascii, value))
    if isinstance(value, np.ndarray):
        return [value.tolist()]
    if isinstance(value, list | tuple):
        return value
    if type(value).__module__.startswith("expert.formats."):  # a model that stands in for the load flow
        return [value.__getstate__()]
    if is_dataclass(value) and not isclass(value):
        return (getattr(value, field.name, None) for field in fields(value))
    return ()
