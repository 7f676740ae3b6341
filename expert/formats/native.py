"""Format 1: its shape, its JSON Schema, and the way back to it from a case."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import Any

from pydantic import BaseModel, ConfigDict, TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from expert.errors import InputError
from expert.grid.case import Bus, Case, Generator, Link, Load, Shunt, Source, Switch
from expert.grid.settings import Settings
from expert.grid.values import Text, plain_copy

FORMAT = 1
TABLES: dict[str, type] = {
    "buses": Bus,
    "sources": Source,
    "links": Link,
    "loads": Load,
    "generators": Generator,
    "shunts": Shunt,
}
TOP_KEYS = ("format", "name", "origin", *TABLES, "faults", "settings", "$schema")
FILE_KEYS = {"from_bus": "from", "to_bus": "to"}  # `from` cannot name a field in Python


@dataclass(frozen=True, kw_only=True)
class Elements:
    """The part of a case that is checked by its types alone."""

    __pydantic_config__ = ConfigDict(extra="forbid")

    name: Text = ""
    origin: Text = ""
    buses: tuple[Bus, ...]
    sources: tuple[Source, ...]
    links: tuple[Link, ...]
    loads: tuple[Load, ...] = ()
    generators: tuple[Generator, ...] = ()
    shunts: tuple[Shunt, ...] = ()


@cache
def elements_adapter() -> TypeAdapter[Elements]:
    return TypeAdapter(Elements)


@cache
def layout(kind: type) -> dict[str, tuple[str, Any]]:
    """For each key that a file may give this kind of element: the field's name, and its default or MISSING."""
    return {FILE_KEYS.get(field.name, field.name): (field.name, field.default) for field in fields(kind)}


def case_schema() -> dict[str, Any]:
    """The JSON Schema of format 1. Ids that are unknown or repeated, and the order of a triangle, are beyond it."""
    schema = elements_adapter().json_schema(schema_generator=_Schema)
    settings = Settings.model_json_schema(schema_generator=_Schema)
    faults = [
        {"type": "object", "properties": {key: {"type": "string"}}, "required": [key], "additionalProperties": False}
        for key in ("bus", "link")
    ]
    definitions = schema["$defs"] | settings.pop("$defs")
    for table in ("buses", "sources"):
        schema["properties"][table]["minItems"] = 1
    return {
        "$schema": _Schema.schema_dialect,
        "title": f"expert-restore case, format {FORMAT}",
        "type": "object",
        "properties": {
            "$schema": {"type": "string"},
            "format": {"const": FORMAT},
            **schema["properties"],
            "faults": {"type": "array", "items": {"oneOf": faults}},
            "settings": settings,
        },
        "required": ["format", *schema["required"]],
        "additionalProperties": False,
        "$defs": definitions,
    }


class _Schema(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def get_default_value(self, schema: Any) -> Any:
        default = super().get_default_value(schema)
        return {} if isinstance(default, BaseModel) else default  # a section's own fields give their defaults


def case_to_dict(case: Case) -> dict[str, Any]:
    """The case in format 1, with defaults left out. `load_case` reads it back to an equal case."""
    if case.solver is not None:
        raise InputError(f"{case.path}: an unbalanced model has no equal in format 1; plan on the model itself")
    document: dict[str, Any] = {"format": FORMAT, "name": case.name, "origin": case.origin}
    document |= {table: [_as_dict(element) for element in getattr(case, table)] for table in TABLES}
    document |= {"faults": plain_copy(case.faults), "settings": plain_copy(case.settings)}
    return {key: value for key, value in document.items() if value or key == "links"}


def _as_dict(element: Any) -> dict[str, Any]:
    written = {}
    for key, (name, default) in layout(element.__class__).items():
        value = getattr(element, name)
        if default is not MISSING and value == default:
            continue
        if isinstance(value, Switch):
            value = _as_dict(value)
        elif isinstance(value, tuple | Mapping):
            value = plain_copy(value)
        written[key] = value
    return written
