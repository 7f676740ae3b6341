"""The kinds of value that a case holds, each with the check that reading applies to it."""

from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

LARGEST = 1e12  # far past any real quantity, and small enough that sums and products cannot overflow
SMALLEST = 1e-6
MAX_NESTING = 32
EXPECTED = {  # pydantic's kinds of error, in a user's words
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "invalid_key": "a key must be a text",
    "dict_type": "must be an object",
    "literal_error": "must be {expected}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
}


def _power(value: Any) -> float | tuple[float, ...]:
    if type(value) is float and -LARGEST <= value <= LARGEST:
        return value
    is_triangle = isinstance(value, list | tuple) and len(value) == 3
    points = value if is_triangle else [value]
    if not all(isinstance(p, Real) and not isinstance(p, bool) and abs(p) <= LARGEST for p in points):  # type: ignore[operator]
        raise ValueError("must be a finite number or [low, most possible, high]")
    if not is_triangle:
        return float(value)
    if not value[0] <= value[1] <= value[2]:
        raise ValueError("must be in the order [low, most possible, high]")
    return tuple(map(float, value))


def plain_copy(value: Any, depth: int = 0) -> Any:
    """Copy a value that JSON can hold. Raises `ValueError` for any other."""
    if depth > MAX_NESTING:
        raise ValueError(f"must not be nested more than {MAX_NESTING} levels deep")
    if isinstance(value, Mapping) and all(isinstance(key, str) for key in value):
        return {plain_copy(key): plain_copy(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_copy(item, depth + 1) for item in value]
    if isinstance(value, str) and value == value.encode(errors="replace").decode():  # no half of a surrogate pair
        return value
    if value is None or isinstance(value, int) or (isinstance(value, float) and isfinite(value)):
        return value
    raise ValueError("must hold only texts, finite numbers, true, false, null, lists and objects")


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _attributes(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError("must be an object")
    return plain_copy(value)


Id = Annotated[str, Field(strict=True, max_length=500, pattern=r"^[^\x00-\x1f\x7f-\x9f]+$")]
Text = Annotated[str, Field(strict=True, max_length=10_000)]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=0, le=int(LARGEST)), BeforeValidator(_whole)]
CountFromOne = Annotated[int, Field(strict=True, ge=1, le=int(LARGEST)), BeforeValidator(_whole)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST, le=LARGEST)]
Amount = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=LARGEST)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=SMALLEST, le=LARGEST)]
# The range catches kilovolts, percentages and turns ratios given where per unit is meant.
PerUnit = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0.5, le=2)]
# A crisp load stays a number, so that load_spread_pct can widen it.
Power = Annotated[
    float | tuple[float, float, float],
    PlainValidator(_power, json_schema_input_type=float | tuple[float, float, float]),
]
Attributes = Annotated[Mapping[str, Any], PlainValidator(_attributes, json_schema_input_type=dict[str, Any])]
