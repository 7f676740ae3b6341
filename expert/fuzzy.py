"""Triangular fuzzy numbers, and the paper's ways to compare and combine them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from math import inf
from typing import NamedTuple

from expert.errors import InputError, suggestion

RANK_DIGITS = 9  # differences past this digit are rounding noise, which must not choose a plan


class Fuzzy(NamedTuple):
    """A triangle. Compare two with `possibility` or `rank`: `<` only orders them as tuples."""

    low: float
    mode: float
    high: float

    @classmethod
    def of(cls, value: FuzzyLike, words: Mapping[str, Sequence[float]] | None = None) -> Fuzzy:
        """Make a triangle from a number, three numbers or a word; `words` adds to the importance words."""
        if isinstance(value, str):
            known = {**WORDS, **(words or {})}
            if value not in known:
                raise InputError(f"unknown word {value!r}{suggestion(value, known)}")
            value = known[value]
        try:
            low, mode, high = map(float, value) if isinstance(value, Iterable) else (float(value),) * 3
            if low <= mode <= high:
                return cls(low, mode, high)
        except (TypeError, ValueError):
            pass
        raise InputError(f"{value!r} is not a number, or [low, most possible, high]")

    def __add__(self, other: FuzzyLike) -> Fuzzy:  # type: ignore[override]
        low, mode, high = other if isinstance(other, Fuzzy) else Fuzzy.of(other)
        return Fuzzy(self.low + low, self.mode + mode, self.high + high)

    def __radd__(self, other: FuzzyLike) -> Fuzzy:
        return self + other

    def __neg__(self) -> Fuzzy:
        return Fuzzy(-self.high, -self.mode, -self.low)

    def __sub__(self, other: FuzzyLike) -> Fuzzy:
        return self + -Fuzzy.of(other)

    def __rsub__(self, other: FuzzyLike) -> Fuzzy:
        return -self + other

    def __mul__(self, other: FuzzyLike) -> Fuzzy:  # type: ignore[override]
        """The triangle with the product's exact support and mode."""
        low, mode, high = Fuzzy.of(other)
        corners = (self.low * low, self.low * high, self.high * low, self.high * high)
        return Fuzzy(min(corners), self.mode * mode, max(corners))

    def __rmul__(self, other: FuzzyLike) -> Fuzzy:  # type: ignore[override]
        return self * other

    def __truediv__(self, other: FuzzyLike) -> Fuzzy:
        low, mode, high = Fuzzy.of(other)
        if low <= 0 <= high:
            raise ZeroDivisionError("division by a fuzzy number that may be zero")
        return self * Fuzzy(1 / high, 1 / mode, 1 / low)

    def __rtruediv__(self, other: FuzzyLike) -> Fuzzy:
        return Fuzzy.of(other) / self

    def __format__(self, spec: str) -> str:
        """The most possible value, then the range if there is one."""
        low, mode, high = (format(point, spec or "g") for point in self)
        return mode if low == high else f"{mode} ({low} to {high})"

    def cut(self, alpha: float) -> tuple[float, float]:
        """The values whose membership is at least alpha."""
        return alpha * self.mode + (1 - alpha) * self.low, alpha * self.mode + (1 - alpha) * self.high

    @property
    def displacement(self) -> float:
        return (self.low + 2 * self.mode + self.high) / 4

    def rank(self) -> tuple[float, float, float]:
        """A sort key: displacement, then mode, then spread. The narrower of two equals ranks higher."""
        spread = self.high - self.low
        return round(self.displacement, RANK_DIGITS), round(self.mode, RANK_DIGITS), -round(spread, RANK_DIGITS)


FuzzyLike = Fuzzy | float | Sequence[float] | str

ZERO = Fuzzy(0.0, 0.0, 0.0)

WORDS: Mapping[str, Fuzzy] = {
    word: triangle
    for names, triangle in (
        (("mp", "very_low"), Fuzzy(0.0, 0.1, 0.2)),
        (("p", "low"), Fuzzy(0.1, 0.3, 0.5)),
        (("m", "medium"), Fuzzy(0.2, 0.5, 0.8)),
        (("i", "high"), Fuzzy(0.5, 0.7, 0.9)),
        (("mi", "very_high"), Fuzzy(0.8, 0.9, 1.0)),
    )
    for word in names
}


def possibility(greater: FuzzyLike, lesser: FuzzyLike) -> float:
    """The possibility that `greater >= lesser`: the height at which their facing sides cross."""
    if not (isinstance(greater, Fuzzy) and isinstance(lesser, Fuzzy)):
        greater, lesser = Fuzzy.of(greater), Fuzzy.of(lesser)
    if greater.mode >= lesser.mode:
        return 1.0
    overlap = greater.high - lesser.low
    return overlap / (overlap + lesser.mode - greater.mode) if overlap > 0 else 0.0


def within(value: FuzzyLike, limit: FuzzyLike, alpha: float = 1.0, comparison: str = "possibility") -> bool:
    """Whether `value <= limit`, by "possibility" with an alpha cut, or by "ranking"."""
    value, limit = Fuzzy.of(value), Fuzzy.of(limit)
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha must be from 0 to 1, not {alpha!r}")
    if comparison == "ranking":
        return value.rank() <= limit.rank()
    if comparison != "possibility":
        raise InputError(f"unknown comparison {comparison!r}; use 'possibility' or 'ranking'")
    return value.mode <= limit.mode or value.cut(alpha)[0] <= limit.cut(alpha)[1]


def weighted_mean(grades: Sequence[Fuzzy], weights: Sequence[Fuzzy]) -> Fuzzy:
    """The mean of Baas and Kwakernaak (1977): each end is the extreme over all the weights that are possible."""
    total = sum(weight.mode for weight in weights)
    if total <= 0:
        raise InputError("a weighted mean needs a weight whose most possible value is above zero")
    mode = sum(grade.mode * weight.mode for grade, weight in zip(grades, weights, strict=True)) / total
    low = _least_mean([grade.low for grade in grades], weights)
    high = -_least_mean([-grade.high for grade in grades], weights)
    return Fuzzy(min(low, mode), mode, max(high, mode))


def _least_mean(values: Sequence[float], weights: Sequence[Fuzzy]) -> float:
    # The least mean gives full weight to the smallest values and least weight to the rest.
    numerator = sum(value * weight.low for value, weight in zip(values, weights, strict=True))
    denominator = sum(weight.low for weight in weights)
    least = inf
    for value, weight in sorted(zip(values, weights, strict=True)):
        numerator += value * (weight.high - weight.low)
        denominator += weight.high - weight.low
        if denominator > 0:
            least = min(least, numerator / denominator)
    return least
