"""From a file to text, and from text to JSON values."""

import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from expert.errors import InputError
from expert.files import reason
from expert.formats.encodings import decode_all
from expert.formats.limits import MAX_CELLS, MAX_FILE_BYTES
from expert.grid.values import MAX_NESTING

Place = tuple[str | int, ...]  # keys and positions, from the top of a document
Problem = tuple[Place, str]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            if path.stat().st_size <= MAX_FILE_BYTES:
                data = bytearray()
                while len(data) <= MAX_FILE_BYTES and (chunk := file.read(1 << 24)):  # a pipe tells no size
                    data += chunk
                if len(data) <= MAX_FILE_BYTES:
                    return bytes(data)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {reason(error)}") from None
    raise InputError(f"{path}: is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")


def read_text(path: Path) -> tuple[str, list[str]]:
    """The text of a file, and a note if its encoding had to be guessed."""
    return decode(read_bytes(path), str(path))


def decode(data: bytes, label: str) -> tuple[str, list[str]]:
    texts, notes = decode_all({label: data})
    return texts[label], notes


def parse_json(text: str, label: str) -> tuple[Any, list[Problem]]:
    """Return the document, and a problem for each key that one object gives twice."""
    repeated: dict[int, tuple[dict[str, Any], list[str]]] = {}

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        made = dict(pairs)
        if len(made) < len(pairs):
            repeated[id(made)] = made, [key for key, n in Counter(key for key, _ in pairs).items() if n > 1]
        return made

    def locate(value: Any, place: Place) -> Iterator[Problem]:
        if id(value) in repeated:
            yield from (((*place, key), "is given more than once") for key in repeated[id(value)][1])
        if isinstance(value, dict | list) and len(place) < 2 * MAX_NESTING:
            for key, item in value.items() if isinstance(value, dict) else enumerate(value):
                yield from locate(item, (*place, key))

    if not text or text.isspace():
        raise InputError(f"{label}: is empty")
    if len(text) > MAX_CELLS and sum(map(text.count, ",[{")) > MAX_CELLS:
        raise InputError(f"{label}: holds more than the limit of {MAX_CELLS:,} values")
    try:
        document = json.loads(text, object_pairs_hook=build)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{label}: {where}: not valid JSON: {_explain(error)}") from None
    except RecursionError:
        raise InputError(f"{label}: is nested more than the limit of {MAX_NESTING} levels deep") from None
    except ValueError:
        raise InputError(f"{label}: holds a number with thousands of digits") from None
    return document, list(locate(document, ())) if repeated else []


def _explain(error: json.JSONDecodeError) -> str:
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if not rest:
        return "the file ends too soon"
    if rest.startswith(("//", "/*", "#")):
        return "JSON has no comments"
    if "trailing comma" in error.msg or (before.endswith(",") and rest[0] in "]}"):  # Python 3.13 says so itself
        return "no comma may follow the last item"
    if rest[0] in "'\u2018\u2019\u201c\u201d":
        return 'texts go in straight double quotes (")'
    return f"{error.msg[0].lower()}{error.msg[1:]} at {rest[:20]!r}".replace(" at at ", " at ")
