"""The settings of a study, with their defaults and checks."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from expert.errors import InputError, suggestion
from expert.fuzzy import Fuzzy

Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0)]
Level = Annotated[Number, Field(ge=0, le=1)]
Grade = Annotated[Number, Field(ge=0, le=10)]
Count = Annotated[int, Field(strict=True, ge=0)]
LARGEST = 1e15


def _triangle(value: Any) -> Fuzzy:
    points = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(p, int | float) and not isinstance(p, bool) and 0 <= p <= LARGEST for p in points):
        raise ValueError(f"{value!r} is not a number from 0 up, or [low, most possible, high]")
    return Fuzzy.of(value)


def _importance(value: Any) -> Fuzzy | str:
    return value if isinstance(value, str) else _triangle(value)


Triangle = Annotated[Fuzzy, PlainValidator(_triangle, json_schema_input_type=float | tuple[float, float, float])]
Weight = Annotated[
    Fuzzy | str, PlainValidator(_importance, json_schema_input_type=float | tuple[float, float, float] | str)
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Alpha(Section):
    voltage: Level = 1.0
    loading: Level = 1.0
    source: Level = 1.0
    merit: Level = 1.0


class SwitchCost(Section):
    open: Triangle = Fuzzy(28.5, 29.2, 30.0)
    internal: Triangle = Fuzzy(585.0, 600.0, 615.0)
    external: Triangle = Fuzzy(975.0, 1000.0, 1025.0)


class Importance(Section):
    cost: Weight = "mi"
    quality: Weight = "m"


class Quality(Section):
    voltage_bands_pu: tuple[Amount, Amount] = (0.90, 0.95)
    voltage_grades: tuple[Grade, Grade, Grade] = (1.0, 7.0, 10.0)
    voltage_weight: Amount = 1.0
    loading_bands_pct: tuple[Amount, Amount] = (70.0, 90.0)
    loading_grades: tuple[Grade, Grade, Grade] = (10.0, 7.0, 1.0)
    loading_weight: Amount = 1.0

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if any(low > high for low, high in (self.voltage_bands_pu, self.loading_bands_pct)):
            raise ValueError("the lower edge of a band comes first")
        if not self.voltage_weight + self.loading_weight:
            raise ValueError("both weights are 0; to turn the index off, set importance.quality to 0")
        return self


class Settings(Section):
    max_voltage_drop_pct: Triangle = Fuzzy(7.5, 7.5, 7.87)
    max_voltage_rise_pct: Triangle = Fuzzy(5.0, 5.0, 5.25)
    max_loading_pct: Triangle = Fuzzy(100.0, 100.0, 105.0)
    max_source_loading_pct: Triangle = Fuzzy(100.0, 100.0, 105.0)
    alpha: Alpha = Alpha()
    comparison: Literal["possibility", "ranking"] = "possibility"
    load_spread_pct: tuple[Annotated[Number, Field(ge=-100, le=0)], Amount] = (0.0, 0.0)
    switch_cost: SwitchCost = SwitchCost()
    words: dict[str, Triangle] = {}
    importance: Importance = Importance()
    quality: Quality = Quality()
    cost_scale: Annotated[Number, Field(gt=0)] = 5000.0
    max_transfers: Count = 2
    strategy: Literal["exchange", "constructive", "destructive"] = "exchange"
    search: Literal["auto", "depth_first", "evaluated", "breadth_first", "best_first"] = "auto"
    min_improvement: Amount = 0.0
    max_nodes: Annotated[Count, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _words_are_known(self) -> Self:
        for name, value in self.importance:
            try:
                Fuzzy.of(value, self.words)
            except InputError as error:
                raise ValueError(f"importance.{name}: {error}") from None
        return self


def overlay(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Lay one set of settings over another, section by section."""
    merged = dict(base)
    for key, value in over.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = overlay(merged[key], value) if nested else value
    return merged


def parse_settings(given: Mapping[str, Any]) -> Settings:
    """Check the settings and fill in the defaults. Raises `InputError` with every problem."""
    try:
        return Settings.model_validate(given)
    except ValidationError as error:
        raise InputError(_describe(problem) for problem in error.errors()) from None


def _describe(problem: Mapping[str, Any]) -> str:
    place = ".".join(["settings", *map(str, problem["loc"])])
    if problem["type"] == "value_error":
        return f"{place}: {problem['ctx']['error']}"
    if problem["type"] != "extra_forbidden":
        return f"{place}: {problem['msg'][0].lower()}{problem['msg'][1:]}, not {problem['input']!r:.60}"
    section: Any = Settings
    for key in problem["loc"][:-1]:
        section = section.model_fields[key].annotation
    return f"{place}: unknown setting{suggestion(problem['loc'][-1], section.model_fields)}"
