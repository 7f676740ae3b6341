"""What makes one solution better than another, and when a branch is not worth trying."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from expert.errors import InputError
from expert.fuzzy import Fuzzy, possibility


@dataclass
class Objective:
    """Minimises, or maximises, a number or a fuzzy number.

    min_improvement: a gain of this much or less is not worth searching for.
    alpha: under 1, a value is also admitted if the possibility that it is as good as the best is at least this.
    prunes: if false, every solution is given, not only the better ones.
    """

    maximise: bool = False
    min_improvement: float = 0.0
    alpha: float = 1.0
    prunes: bool = True
    best: Any = field(default=None, init=False)

    def __post_init__(self) -> None:
        if not (0 <= self.alpha <= 1 and self.min_improvement >= 0):
            raise InputError(f"alpha must be from 0 to 1, and min_improvement from 0 up: {self}")

    def key(self, value: Any) -> Any:
        """Sorts the better value first."""
        displacement, mode, narrowness = self._gain(value).rank()
        return -displacement, -mode, -narrowness

    def admits(self, value: Any) -> bool:
        """Whether a solution of this value, or a branch with this bound, is still wanted."""
        if not self.prunes or self.best is None or value is None:
            return True
        return self.beats(self._gain(value), self._gain(self.best))

    def beats(self, gain: Fuzzy, best: Fuzzy) -> bool:
        if self.min_improvement:
            best += self.min_improvement
        return gain.rank() > best.rank() or (self.alpha < 1 and possibility(gain, best) >= self.alpha)

    def record(self, value: Any) -> bool:
        """Take note of a solution. Returns whether it is the best so far."""
        is_best = value is not None and (self.best is None or self.key(value) < self.key(self.best))
        if is_best:
            self.best = value
        return is_best

    def _gain(self, value: Any) -> Fuzzy:
        return Fuzzy.of(value) if self.maximise else -Fuzzy.of(value)
