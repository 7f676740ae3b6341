"""Write a file so that a reader sees the old content or the new, never a part."""

import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

from expert.errors import InputError


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise `InputError` if `write_atomically` could not write here. Call it before the work starts."""
    try:
        given = Path(path)
        folder = Path(os.path.realpath(given)).parent
        if given.is_dir():
            problem = "it is a folder"
        elif given.exists():
            problem = "" if os.access(given, os.W_OK) else "permission denied"
        elif not folder.is_dir():
            problem = f"there is no folder {folder}"
        else:
            problem = "" if os.access(folder, os.W_OK | os.X_OK) else "permission denied"
    except (OSError, ValueError) as error:
        problem = reason(error)
    if problem:
        raise InputError(f"{path}: cannot be written: {problem}")


def write_atomically(path: str | os.PathLike[str], data: str | bytes | Iterable[str]) -> None:
    """Write bytes, or text (whole or in parts) as UTF-8. A link is followed; a device or pipe is not replaced."""
    check_writable(path)
    parts: Iterable[str | bytes] = [data] if isinstance(data, str | bytes) else data
    content = (part.encode(errors="backslashreplace") if isinstance(part, str) else part for part in parts)
    given, target = Path(path), Path(os.path.realpath(path))
    try:
        if given.exists() and not (target.is_file() and os.access(target.parent, os.W_OK)):
            with given.open("wb") as file:
                file.writelines(content)
        else:
            _replace(target, content)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {reason(error)}") from None


def write_folder_atomically(path: str | os.PathLike[str], files: Mapping[str, bytes]) -> None:
    """Put files in a folder. A new folder appears whole; in one that exists, all are written before any is replaced."""
    target = Path(os.path.realpath(path))
    exists = os.path.isdir(target)
    draft = (target if exists else target.parent) / f".{os.urandom(8).hex()}.tmp"
    try:
        draft.mkdir()
        for name, content in files.items():
            (draft / name).write_bytes(content)
        if exists:
            for name in files:
                (draft / name).replace(target / name)
        else:
            draft.rename(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {reason(error)}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def reason(error: Exception) -> str:
    """The system's words for an error, without its number and path."""
    return (getattr(error, "strerror", None) or str(error)).lower()


def _replace(target: Path, content: Iterable[bytes]) -> None:
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.writelines(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
