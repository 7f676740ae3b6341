"""The scales that the page's charts share. The charts themselves are drawn by the templates."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, floor, log10


@dataclass(frozen=True)
class Axis:
    """Values from `least` to `most` lie at the pixels from `start` to `stop`."""

    least: float
    most: float
    start: float
    stop: float

    @classmethod
    def around(cls, values: list[float], least_span: float, start: float, stop: float) -> Axis:
        margin = max(0.08 * (max(values) - min(values)), (least_span - max(values) + min(values)) / 2)
        return cls(min(values) - margin, max(values) + margin, start, stop)

    def __call__(self, value: float) -> float:
        return round(self.start + (self.stop - self.start) * (value - self.least) / (self.most - self.least), 1)

    @property
    def ticks(self) -> list[float]:
        """Three to seven round values."""
        rough = (self.most - self.least) / 7
        step = next(step for factor in (1, 2, 5, 10) if (step := factor * 10 ** floor(log10(rough))) >= rough)
        return [round(count * step, 9) + 0.0 for count in range(ceil(self.least / step), floor(self.most / step) + 1)]
