"""Measures a load flow against the fuzzy limits. Whether a breach matters is for the rules to say."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from expert.fuzzy import Fuzzy, possibility
from expert.grid.flow import DEAD_PHASE_PCT, Flow, Solver, triangle
from expert.grid.network import Array, Network
from expert.grid.settings import Settings

NOISE_PCT = 1e-6


class Quantity(NamedTuple):
    title: str
    element: str
    limit: str  # the names of its settings
    alpha: str


QUANTITIES = {
    "drop": Quantity("voltage drop", "bus", "max_voltage_drop_pct", "voltage"),
    "rise": Quantity("voltage rise", "bus", "max_voltage_rise_pct", "voltage"),
    "loading": Quantity("loading", "link", "max_loading_pct", "loading"),
    "source": Quantity("loading", "source", "max_source_loading_pct", "source"),
}


class Reading(NamedTuple):
    """One quantity at one element, beside its limit."""

    quantity: str  # "drop", "rise", "loading" or "source"
    element: str
    value_pct: Fuzzy
    limit_pct: Fuzzy
    alpha: float
    excess_pct: float  # how far past what is allowed, at the alpha cut; negative while the limit holds
    borne_pct: float | None  # what the element bore before the plan, if that was already past the limit
    at_pickup: bool  # read just after closing: tripped generation is still off, and load is cold
    solved: bool = True  # if not, the load flow has no solution, and the value is the lossless one
    cause: str = ""  # what the solver knows of it, such as which phases are dead

    @property
    def holds(self) -> bool:
        return self.excess_pct <= 0

    @property
    def leaves_phases_dead(self) -> bool:
        return self.solved and self.quantity == "drop" and self.value_pct.mode == DEAD_PHASE_PCT

    @property
    def possibility(self) -> float:
        return possibility(self.limit_pct, self.value_pct) if self.solved else 0.0

    @property
    def severity(self) -> float:
        """The excess as a share of the limit, to compare breaches of different kinds."""
        return round(self.excess_pct / max(self.limit_pct.mode, 1), 7)

    def __str__(self) -> str:
        kind = QUANTITIES[self.quantity]
        cause = f", {self.cause}" if self.cause else ""
        if self.leaves_phases_dead:
            return f"supply that would leave phases dead ({self.cause} at {kind.element} {self.element})"
        if not self.solved:
            return f"load flow with no solution, weakest at {kind.element} {self.element}{cause}"
        text = f"{kind.title} of {percent(self.value_pct)} at {kind.element} {self.element}"
        text += " at pickup" * self.at_pickup
        old = "" if self.borne_pct is None else f"; it bore {self.borne_pct:.2f}% before"
        return f"{text} (limit {self.limit_pct.mode:g}%, possibility {self.possibility:.2f}{old}){cause}"


def percent(value_pct: Fuzzy, digits: int = 2) -> str:
    low, mode, high = (f"{point:.{digits}f}" for point in value_pct)
    return f"{mode}%" if low == high else f"{mode}% [{low} to {high}]"


class Limits:
    """What each element is allowed: its limit, or what it already bore if that was more."""

    def __init__(self, network: Network, settings: Settings, solver: Solver, before: Sequence[Flow]) -> None:
        self.network = network
        self.ids = {"drop": network.bus_ids, "rise": network.bus_ids, "loading": network.link_ids}
        self.ids["source"] = network.source_ids
        self.by_ranking = settings.comparison == "ranking"
        self.limit_pct: dict[str, Fuzzy] = {name: getattr(settings, q.limit) for name, q in QUANTITIES.items()}
        self.alpha: dict[str, float] = {name: getattr(settings.alpha, q.alpha) for name, q in QUANTITIES.items()}
        self.borne_pct: dict[str, Array] = {}
        self.was_past: dict[str, Array] = {}
        self.allowed_pct: dict[str, Array] = {}
        for name, limit in self.limit_pct.items():
            crisp = self.crisp_pct(limit, name)
            borne = np.max([self.measure(flow, name) for flow in before if flow.converged], axis=0)
            slack = solver.old_voltage_slack_pct if name in ("drop", "rise") else solver.old_loading_slack_pct
            self.borne_pct[name], self.was_past[name] = borne, borne > crisp
            self.allowed_pct[name] = np.where(borne > crisp, borne + slack, crisp)

    def index(self, quantity: str, element: str) -> int:
        if quantity == "source":
            return self.network.source_ids.index(element)
        return (self.network.link_index if quantity == "loading" else self.network.bus_index)[element]

    def crisp_pct(self, limit_pct: Fuzzy, quantity: str) -> float:
        """The figure that `measure` may reach under this limit."""
        return NOISE_PCT + (limit_pct.displacement if self.by_ranking else limit_pct.cut(self.alpha[quantity])[1])

    def mix(self, flow: Flow, quantity: str, index: int) -> Array:
        """The weight of each level of demand in one element's measure."""
        levels, alpha = flow.of(quantity)[:, index], self.alpha[quantity]
        shares = (0.5, 0.25, 0.25) if self.by_ranking else (alpha, 1 - alpha, 0)
        return np.bincount([0, int(levels.argmin()), int(levels.argmax())], shares, len(levels))

    def measure(self, flow: Flow, quantity: str) -> Array:
        """By element, the crisp figure that decides the comparison: the low end of the alpha cut, as a rule."""
        levels, alpha = flow.of(quantity), self.alpha[quantity]
        if self.by_ranking:
            return (levels.min(axis=0) + 2 * levels[0] + levels.max(axis=0)) / 4
        return levels[0] if alpha == 1 or len(levels) == 1 else alpha * levels[0] + (1 - alpha) * levels.min(axis=0)

    def excess_pct(self, flow: Flow, quantity: str) -> Array:
        return self.measure(flow, quantity) - self.allowed_pct[quantity]

    def tightest(self, flow: Flow, quantity: str, at_pickup: bool = False) -> Reading:
        """The reading of the element that is furthest past, or nearest to, what it is allowed."""
        excess = self.excess_pct(flow, quantity)
        index = first_greatest(excess)
        return self._reading(flow, quantity, index, float(excess[index]), at_pickup)

    def read(self, flow: Flow, quantity: str, index: int, at_pickup: bool = False) -> Reading:
        return self._reading(flow, quantity, index, float(self.excess_pct(flow, quantity)[index]), at_pickup)

    def _reading(self, flow: Flow, quantity: str, index: int, excess_pct: float, at_pickup: bool) -> Reading:
        borne_pct = float(self.borne_pct[quantity][index]) if self.was_past[quantity][index] else None
        value_pct = triangle(flow.of(quantity)[:, index])
        element, limit_pct = self.ids[quantity][index], self.limit_pct[quantity]
        alpha = self.alpha[quantity]
        cause = flow.causes.get(index, "") if flow.causes and quantity in ("drop", "rise") else ""
        return Reading(
            quantity, element, value_pct, limit_pct, alpha, excess_pct, borne_pct, at_pickup, flow.converged, cause
        )


def first_greatest(values: Array) -> int:
    """The first of the greatest values, so that rounding, which differs between machines, never picks the element."""
    greatest = values[values.argmax()]
    floor = greatest - NOISE_PCT / 10
    return int((values > max(floor, 0) if greatest > 0 else values >= floor).argmax())
