"""The shape of a result, format 1: its JSON Schema, and the part that is read back to replan or revert."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, WithJsonSchema
from pydantic.json_schema import GenerateJsonSchema

from expert.restoration.plan import FORMAT

Action = Literal["trip", "open", "tag", "close", "untag"]
Triple = Annotated[list[float], Field(min_length=3, max_length=3, description="least, most possible, greatest")]
_PLACES = [
    {"type": "object", "properties": {key: {"type": "string"}}, "required": [key], "additionalProperties": False}
    for key in ("bus", "link")
]
Place = Annotated[dict[str, str], WithJsonSchema({"oneOf": _PLACES})]


class Done(BaseModel):
    action: Action
    switch: str


class Step(Done):
    rule: str
    reason: str
    interrupted_kw: Triple | None = Field(
        default=None, description="for a reconfiguration: the load that the step cuts off"
    )


class Situation(BaseModel):
    """What the plan starts from, beyond the case and the faults."""

    open: list[str] = Field(default=[], description="switches that were open before the first plan")
    closed: list[str] = Field(default=[], description="switches that were closed before the first plan")
    locked: list[str] = []
    outages: list[Place] = Field(default=[], description="taken out for planned work")
    done: list[Done] = Field(default=[], description="the steps of earlier plans, in order")
    stuck: list[str] = []


class Order(BaseModel):
    """All that replanning needs of a result."""

    kind: str = "restoration"
    faults: list[Place]
    situation: Situation = Situation()
    steps: list[Done]


class Limit(BaseModel):
    quantity: Literal["drop", "rise", "loading", "source"]
    element: str
    value_pct: Triple
    limit_pct: Triple
    possibility: float


class Obstacle(BaseModel):
    """Why one island stays dead."""

    buses: list[str]
    load_kw: Triple
    kind: Literal["no_tie", "forbidden", "behind", "limit", "not_chosen"]
    reason: str
    switch: str | None
    limit: Limit | None


class Search(BaseModel):
    complete: bool = Field(description="the strategy exhausted its space")
    nodes: int
    load_flows: int
    rules_fired: int
    stopped_by: Literal["budget", "time", "interrupt"] | None


class Plan(BaseModel):
    """One plan. Its figures are for the whole network, in the final state."""

    format: Literal[1]
    kind: Literal["restoration", "planned_outage", "revert", "reconfiguration"]
    status: Literal["restored", "partial", "none", "no_outage"]
    faults: list[Place]
    situation: Situation
    faulted_buses: list[str] = Field(description="isolated for a fault or for work")
    unrestored_buses: list[str]
    steps: list[Step]
    outage_kw: Triple
    restored_kw: Triple
    interrupted_kw: Triple
    obstacles: list[Obstacle]
    cost: Triple
    merit: Triple
    quality_index: float
    max_voltage_drop_pct: Triple
    max_voltage_drop_at: str | None
    max_voltage_rise_pct: Triple
    max_voltage_rise_at: str | None
    max_loading_pct: Triple
    max_loading_at: str | None
    max_source_loading_pct: Triple
    max_source_loading_at: str | None
    losses_kw: Triple
    search: Search
    warnings: list[str]


class Result(Plan):
    """Later versions may add fields to this format, and never change the meaning of one."""

    made_with: dict[str, Any] = Field(description="the version, case, settings and rules")
    alternatives: list[Plan] | None = Field(default=None, description="if asked for: this plan first, then the others")
    displaced_switches: list[str] | None = Field(
        default=None, description="for a revert: those that it does not put back"
    )
    losses_before_kw: Triple | None = Field(default=None, description="for a reconfiguration: the losses before it")


class _Schema(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def default_schema(self, schema: Any) -> Any:
        """A field that does not apply is left out, never null."""
        inner = schema["schema"]
        return self.generate_inner(inner["schema"] if inner["type"] == "nullable" else inner)


def result_schema() -> dict[str, Any]:
    schema = Result.model_json_schema(schema_generator=_Schema)
    definitions = schema.pop("$defs")
    title = f"expert-restore result, format {FORMAT}"
    return {"$schema": _Schema.schema_dialect, **schema, "title": title, "$defs": definitions}
