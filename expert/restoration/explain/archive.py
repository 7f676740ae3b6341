"""Reads back a result that `--json` printed, or a trace that `--trace` wrote."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, ValidationError

from expert.errors import InputError
from expert.formats.text import parse_json, read_bytes, read_text
from expert.restoration import plan
from expert.restoration.explain import recorder
from expert.restoration.explain.records import Record


class _Part(BaseModel):
    """Only what an explanation reads is checked, so later versions may add fields."""

    model_config = ConfigDict(strict=True)


class _File(_Part):
    name: str
    digest: str


class _Case(_File):
    path: str | None


class _Rules(_Part):
    built_in: str
    files: list[_File]
    disabled: list[str]


class _MadeWith(_Part):
    version: str
    case: _Case
    settings: dict[str, Any]
    rules: _Rules


class _Step(_Part):
    action: str
    switch: str
    rule: str
    reason: str


class _Obstacle(_Part):
    buses: list[str]
    kind: str
    reason: str


class _Search(_Part):
    nodes: int
    rules_fired: int
    stopped_by: str | None


class _Done(_Part):
    action: Literal["trip", "open", "close", "tag", "untag"]
    switch: str


class _Situation(_Part):
    open: list[str] = []
    closed: list[str] = []
    locked: list[str] = []
    stuck: list[str] = []
    outages: list[dict[str, str]] = []
    done: list[_Done] = []


class _Result(_Part):
    situation: _Situation = _Situation()
    faults: list[dict[str, str]]
    faulted_buses: list[str]
    steps: list[_Step]
    obstacles: list[_Obstacle]
    search: _Search
    made_with: _MadeWith


class _Fact(_Part):
    kind: str


class _WholeFact(_Fact):
    fields: dict[str, Any]


class _Firing(_Part):
    number: int
    rule: str
    reason: str
    vetoes: bool
    rests_on: list[int]
    matched: list[_WholeFact]
    declared: list[_WholeFact]
    retracted: list[_Fact]


class _Ending(_Part):
    step_firings: list[int | None]
    result: dict[str, Any]


class Archive(NamedTuple):
    result: Record
    firings: dict[int, Record]  # by number; none for a result alone
    step_firings: list[int | None]


def is_saved(path: str) -> bool:
    """Whether a file is a result or a trace, and so not a case."""
    try:
        if not Path(path).is_file() or b'"made_with"' not in read_bytes(Path(path)).replace(b"\0", b""):
            return False
        first = json.JSONDecoder().raw_decode(read_text(Path(path))[0].lstrip())[0]
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(first, dict) and not first.keys().isdisjoint(("made_with", "results"))


def read_archive(path: Path) -> Archive:
    text = read_text(path)[0].strip()
    try:
        header = json.loads(text.partition("\n")[0])
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or header.get("type") != "header":
        return Archive(_result(parse_json(text, str(path))[0], str(path)), {}, [])
    _check_format(header, recorder.FORMAT, str(path))
    firings = {}
    for number, line in enumerate(text.split("\n"), 1):
        place = f"{path}: record {number}"
        record = parse_json(line, place)[0]
        kind = record.get("type") if isinstance(record, dict) else None
        if kind == "firing":
            _check(_Firing, record, place)
            firings[record["number"]] = {key: value for key, value in record.items() if key not in ("type", "in_plan")}
        elif kind == "result":
            _check(_Ending, record, place)
            return Archive(_result(record["result"], place), firings, record["step_firings"])
        elif kind == "error":
            raise InputError(f"{path}: that run gave no plan; it ended with: {record.get('message')}")
    raise InputError(f"{path}: the trace is cut short: it has no result")


def _result(document: Any, place: str) -> Record:
    if not isinstance(document, dict) or "steps" not in document:
        raise InputError(f"{place}: is not the result or the trace of one run")
    _check_format(document, plan.FORMAT, place)
    _check(_Result, document, place)
    return document


def _check_format(document: Record, known: int, place: str) -> None:
    if document.get("format") != known:
        raise InputError(f"{place}: has format {document.get('format')!r:.20}, and this version reads format {known}")


def _check(model: type[BaseModel], document: Any, place: str) -> None:
    try:
        model.model_validate(document)
    except ValidationError as error:
        raise InputError(
            f"{place}: {'.'.join(map(str, problem['loc']))}: {problem['msg'].lower()}" for problem in error.errors()
        ) from None
