"""One case under one set of settings: solves load flows, and remembers the recent ones."""

from __future__ import annotations

import gc
from collections import OrderedDict, deque
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from expert.errors import InputError
from expert.grid.case import Case
from expert.grid.flow import Demand, Flow, solver_of
from expert.grid.layout import Layout
from expert.grid.network import BASE_KVA, Array, Network
from expert.grid.settings import overlay, parse_settings
from expert.restoration.outage import Outage, Survey

REMEMBERED_BUS_FLOWS = 200_000  # flows times buses
FEWEST_REMEMBERED = 6
BUS_SURVEYS_BETWEEN_COLLECTIONS = 2_000_000  # surveys times buses


class Study:
    def __init__(self, case: Case, settings: Mapping[str, Any] | None = None) -> None:
        if not isinstance(case, Case):
            raise InputError(f"expected a case from load_case(), not {type(case).__name__}")
        if not isinstance(settings or {}, Mapping):
            raise InputError(f"settings: expected a mapping, not {type(settings).__name__}")
        self.case, self.network = case, Network.of(case)
        self.given_settings = dict(settings or {})
        self.settings = parse_settings(overlay(case.settings, self.given_settings))
        self.solver = solver_of(self.network)
        self.normal = Layout.normal(self.network)
        self.demand = Demand.of(self.network, self.settings.load_spread_pct)
        self.load_kw = self.network.load_pu(self.settings.load_spread_pct).real[[1, 0, 2]] * BASE_KVA
        self.generating = self.network.generation_pu.any(axis=0)
        self.normal_flow = self.network.derived(_normal_flow, self.settings.load_spread_pct)
        if not self.normal_flow.converged:
            raise InputError(
                f"{case.path or case.name or 'case'}: the load flow of the normal state has no solution; the voltage"
                f" collapses near bus {self.network.bus_ids[int(self.normal_flow.drop_pct.max(axis=0).argmax())]}."
                " Check the units of loads (kW), impedances (ohm) and voltages (kV)"
            )
        self.load_flows = 1
        self._flows: OrderedDict[tuple[Any, ...], Flow] = OrderedDict()
        self._capacity = max(FEWEST_REMEMBERED, REMEMBERED_BUS_FLOWS // self.network.bus_count)
        self._surveys: deque[Survey] = deque()
        self._uncollected = 0
        self._outages: dict[tuple[frozenset[int], frozenset[int]], Outage] = {}

    def outage(self, faulted_buses: Iterable[int], tagged_links: Iterable[int]) -> Outage:
        key = frozenset(faulted_buses), frozenset(tagged_links)
        if key not in self._outages:
            self._outages[key] = Outage(self, *key)
        return self._outages[key]

    def flow(self, layout: Layout, idle: Array | None = None, load_factor: Array | None = None) -> Flow:
        masks = (layout.closed, idle, load_factor)
        key = (layout.live_count, *(None if mask is None else mask.tobytes() for mask in masks))
        if key in self._flows:
            self._flows.move_to_end(key)
        else:
            self.load_flows += 1
            demand = Demand(self.demand.load_pu, self.demand.generation_pu, idle, load_factor)
            self._flows[key] = self.solver.solve(layout, demand)
            if len(self._flows) > self._capacity:
                self._flows.popitem(last=False)
        return self._flows[key]

    def briefly(self, survey: Survey) -> Survey:
        """Let this survey keep its flows only while it is recent: a search's trail holds every survey that it made."""
        self._surveys.append(survey)
        if len(self._surveys) > self._capacity:
            self._surveys.popleft().release()
        # Abandoned branches are cycles of facts and firings. Python counts their few objects, not their large arrays.
        self._uncollected += self.network.bus_count
        if self._uncollected > BUS_SURVEYS_BETWEEN_COLLECTIONS and gc.isenabled():
            self._uncollected = 0
            gc.collect()
        return survey

    @property
    def weight_kw(self) -> Array:
        """By bus: the most possible load, weighted by priority."""
        return self.network.derived(_weight_kw)


def _normal_flow(network: Network, spread_pct: tuple[float, float]) -> Flow:
    return solver_of(network).solve(Layout.normal(network), Demand.of(network, spread_pct))


def _weight_kw(network: Network) -> Array:
    loads = network.case.loads
    weighted = [(load.p_kw[1] if isinstance(load.p_kw, tuple) else load.p_kw) * load.priority for load in loads]
    by_bus = np.bincount(network.buses(load.bus for load in loads), weighted, network.bus_count).clip(0)
    # On a binary grid sums are exact, so two plans that restore the same buses tie whatever the order of adding.
    return np.round(by_bus * 2**16) / 2**16
