"""The settings of a study, with their defaults and checks."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator

from expert.errors import InputError, suggestion
from expert.fuzzy import WORDS, Fuzzy
from expert.grid.values import EXPECTED, LARGEST, Amount, Count, CountFromOne, Positive

Level = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1)]
Grade = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=10)]
Decrease = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-100, le=0)]


def _triangle(value: Any) -> Fuzzy:
    points = value if isinstance(value, list | tuple) else [value]
    are_amounts = all(isinstance(p, int | float) and not isinstance(p, bool) and 0 <= p <= LARGEST for p in points)
    if not are_amounts or (points is value and len(points) != 3):
        raise ValueError(f"must be a number from 0 up or [low, most possible, high], not {value!r:.60}")
    if list(points) != sorted(points):
        raise ValueError(f"must be in the order [low, most possible, high], not {value!r}")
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
    load_spread_pct: tuple[Decrease, Amount] = (0.0, 0.0)
    switch_cost: SwitchCost = SwitchCost()
    words: dict[str, Triangle] = {}
    importance: Importance = Importance()
    quality: Quality = Quality()
    cost_scale: Positive = 5000.0
    max_transfers: Count = 2
    strategy: Literal["exchange", "constructive", "destructive"] = "exchange"
    search: Literal["auto", "depth_first", "evaluated", "breadth_first", "best_first"] = "auto"
    min_improvement: Amount = 0.0
    max_nodes: CountFromOne | None = None


def overlay(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Lay one set of settings over another, section by section."""
    merged = dict(base)
    for key, value in over.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = overlay(merged[key], value) if nested else value
    return merged


def parse_settings(given: Mapping[str, Any]) -> Settings:
    """Check the settings and fill in the defaults. Raises `InputError` with every problem."""
    problems = list(_unknown_words(given))
    try:
        settings = Settings.model_validate(given)
    except ValidationError as error:
        problems[:0] = map(_describe, error.errors())
    if problems:
        raise InputError(dict.fromkeys(problems))
    return settings


def _unknown_words(given: Mapping[str, Any]) -> Iterator[str]:
    """Read from the raw settings, so that it also runs when some other setting is wrong."""
    importance, words = (part if isinstance(part := given.get(key), Mapping) else {} for key in ("importance", "words"))
    known = [*WORDS, *map(str, words)]
    for name in Importance.model_fields:
        if isinstance(word := importance.get(name), str) and word not in known:
            hint = suggestion(word, known) or f"; use a number, or one of {', '.join(known)}"
            yield f"settings.importance.{name}: unknown word {word!r}{hint}"


def _describe(problem: Mapping[str, Any]) -> str:
    kind, keys = problem["type"], problem["loc"]
    names = [key for key in keys if isinstance(key, str)]
    place = ".".join(["settings", *names])
    if kind == "value_error":
        return f"{place}: {problem['ctx']['error']}"
    if kind == "extra_forbidden":
        return f"{place}: unknown setting{_hint(names)}"
    if kind == "model_type":
        expected = f"must be an object with any of {', '.join(dict(_default(names)))}"
    elif kind in ("tuple_type", "missing", "too_long"):
        expected = f"must be a list such as [{', '.join(f'{value:g}' for value in _default(names))}]"
    else:
        expected = EXPECTED.get(kind, "is not valid").format(**problem.get("ctx", {}))
    if keys and isinstance(keys[-1], int) and kind not in ("missing", "invalid_key"):
        place += f", value {keys[-1] + 1}"
    return f"{place}: {expected}, not {problem['input']!r:.60}"


def _default(names: Sequence[str]) -> Any:
    return reduce(getattr, names, Settings())


def _hint(names: Sequence[str]) -> str:
    """The nearest setting in the same section; or else one of that very name in another."""
    homes = [f"{key}.{names[-1]}" for key, part in Settings() if isinstance(part, Section) and names[-1] in dict(part)]
    homes = [names[-1]] if names[-1] in Settings.model_fields else homes
    return f"; did you mean {homes[0]!r}?" if homes else suggestion(names[-1], dict(_default(names[:-1])))
