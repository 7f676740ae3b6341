"""How plans are compared: first the load restored, weighted by priority, then the merit."""

from __future__ import annotations

from math import inf
from typing import Any

from expert.fuzzy import Fuzzy
from expert.shell import Objective


class Worth:
    __slots__ = ("cost", "key", "merit", "restored_kw")

    def __init__(self, restored_kw: float, merit: Fuzzy, cost: Fuzzy) -> None:
        self.restored_kw, self.merit, self.cost = restored_kw, merit, cost
        displacement, mode, narrowness = merit.rank()
        # Cost settles a tie in merit, so that no needless switching is done when cost has no importance.
        self.key = (-restored_kw, -displacement, -mode, -narrowness, round(cost.mode, 6))

    def __repr__(self) -> str:
        return f"{self.restored_kw:.1f} weighted kW at cost {self.cost.mode:g} and merit {self.merit.mode:.3f}"


class PlanObjective(Objective):
    def key(self, value: Worth) -> Any:
        return value.key

    def admits(self, value: Worth | None) -> bool:
        if not self.prunes or self.best is None or value is None:
            return True
        if value.restored_kw == self.best.restored_kw and (self.min_improvement or self.alpha < 1):
            return self.beats(value.merit, self.best.merit)
        return bool(value.key < self.best.key)

    @property
    def floor_kw(self) -> float:
        """No plan that restores less than this is admitted."""
        return self.best.restored_kw if self.prunes and self.best else -inf
