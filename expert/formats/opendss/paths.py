"""Finds the file that a script names, as Windows would."""

import os
from pathlib import Path, PureWindowsPath

from expert.errors import InputError


def find(name: str, folder: Path) -> Path | None:
    """The file or folder of this name, whatever its slashes and letter case.

    An absolute path from another machine is looked for in `folder`, by its longest tail that exists there.
    """
    plain = folder / name.replace("\\", "/")
    if os.path.exists(plain):
        return plain
    written = PureWindowsPath(name)
    if not written.anchor:
        return _descend(folder, written.parts)
    parts = written.parts[1:]
    found = None if written.drive else _descend(Path(folder.anchor), parts)
    for start in range(len(parts)):
        found = found or _descend(folder, parts[start:])
    return found


def is_foreign(name: str, found: Path) -> bool:
    """Whether an absolute path was taken to mean a file somewhere else."""
    written = PureWindowsPath(name)
    return bool(written.anchor) and written != PureWindowsPath(found)


def _descend(path: Path, parts: tuple[str, ...]) -> Path | None:
    for part in parts:
        if not os.path.exists(path / part):
            try:
                matches = sorted(entry for entry in os.listdir(path) if entry.casefold() == part.casefold())
            except (OSError, ValueError):
                return None
            if len(matches) > 1:
                raise InputError(f"{part!r} could be {' or '.join(matches)} in {path}; spell it exactly")
            if not matches:
                return None
            part = matches[0]
        path /= part
    return path
