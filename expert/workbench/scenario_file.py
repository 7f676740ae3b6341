"""The file of scenarios: each a case, its faults, and what the plan should be."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from expert.errors import InputError, suggestion
from expert.formats.text import parse_json, read_text

Action = Annotated[str, Field(pattern=r"^(trip|open|tag|close) .")]


class Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class Expected(Strict):
    status: Literal["restored", "partial", "none", "no_outage"] | None = None
    operations: list[Action] | None = None
    steps: list[Action] | None = None
    untouched: list[str] = []
    unrestored_buses: list[str] | None = None
    restored_kw: float | None = None
    cost: float | None = None
    fired: list[str] = []
    not_fired: list[str] = []
    warnings: list[str] = []
    error: str | None = None


class Scenario(Strict):
    name: str
    case: str | dict[str, Any] | None = None
    faults: list[dict[str, Any]] | None = None
    outages: list[dict[str, Any]] = []
    open: list[str] = []
    closed: list[str] = []
    locked: list[str] = []
    settings: dict[str, Any] = {}
    disable: list[str] = []
    expect: Expected


class ScenarioFile(Strict):
    format: Literal[1] = 1
    case: str | dict[str, Any] | None = None
    scenarios: Annotated[list[Scenario], Field(min_length=1)]


def read_scenarios(path: Path) -> ScenarioFile:
    document, repeated = parse_json(read_text(path)[0], str(path))
    if isinstance(document, dict) and "buses" in document:
        raise InputError(f'{path}: is a case, not a scenario file; a scenario file names it under "case"')
    problems = [f"{path}: {_place(place)}: {text}" for place, text in repeated]
    try:
        parsed = ScenarioFile.model_validate(document)
    except ValidationError as error:
        problems += [f"{path}: {_place(problem['loc'])}: {_describe(problem)}" for problem in error.errors()]
    if problems:
        raise InputError(problems)
    return parsed


def _place(location: Iterable[str | int]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in location).lstrip(".") or "the file"


def _describe(problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    if problem["type"] == "extra_forbidden":
        if location[-1] == "rules":
            return "a scenario file is data and loads no code; name rule files on the command line"
        model = ScenarioFile if len(location) == 1 else Scenario if len(location) == 3 else Expected
        return f"unknown key{suggestion(location[-1], model.model_fields)}"
    if location == ("format",):
        return f"{problem['input']!r} is not a format that this version reads; it reads 1"
    if problem["type"] == "string_pattern_mismatch":
        return f'{problem["input"]!r} is not an action and a switch, such as "close T1"'
    text = "must be an object" if problem["type"] == "model_type" else problem["msg"]
    return text[0].lower() + text[1:]
