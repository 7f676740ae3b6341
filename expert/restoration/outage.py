"""The network once the faults are isolated, and what a later state of it measures."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from expert.fuzzy import Fuzzy, FuzzyLike
from expert.grid.circuit import Circuit
from expert.grid.flow import Flow
from expert.grid.layout import ROOT, Layout
from expert.grid.limits import NOISE_PCT, QUANTITIES, Limits, Reading, first_greatest
from expert.grid.network import Array

if TYPE_CHECKING:
    from expert.restoration.study import Study


class Outage:
    """Masks are by bus: `faulted`; `healthy`, which isolation leaves supplied; and `dead`, the rest."""

    def __init__(self, study: Study, faulted_buses: frozenset[int], tagged_links: frozenset[int]) -> None:
        self.study, self.network = study, study.network
        self.faulted = np.zeros(self.network.bus_count, bool)
        self.faulted[list(faulted_buses)] = True
        self.tagged = np.zeros(self.network.link_count, bool)
        self.tagged[list(tagged_links)] = True
        self.layout = self.unisolated(faulted_buses)
        for link in sorted(tagged_links):
            self.layout = self.layout.open(link)
        self.healthy = self.layout.live
        self.dead = ~self.healthy & ~self.faulted
        self.weight_kw = study.weight_kw * self.dead
        self.islands = [buses for buses in self.layout.islands() if self.dead[buses].any()]

    def unisolated(self, faulted_buses: frozenset[int]) -> Layout:
        """The normal state, without the sources that stand on faulted buses."""
        if faulted_buses.isdisjoint(self.network.source_bus.tolist()):
            return self.study.normal
        return Layout.build(self.network, self.network.normally_closed, faulted_buses)

    @cached_property
    def limits(self) -> Limits:
        study = self.study
        return Limits(self.network, study.settings, study.solver, [study.normal_flow, study.flow(self.layout)])

    @cached_property
    def load_pu(self) -> complex:
        """The most possible load of the dead buses."""
        return complex(self.study.demand.load_pu[0, self.dead].sum())

    @cached_property
    def weight_kw_per_pu(self) -> float:
        return float(self.weight_kw.sum()) / (abs(self.load_pu) or 1)

    def load_kw(self, buses: Array) -> Fuzzy:
        """The load of some buses, given as a mask or as numbers."""
        low, mode, high = self.study.load_kw[:, buses].sum(axis=1).round(6).tolist()
        return Fuzzy(min(low, mode, high), mode, max(low, mode, high))

    def __repr__(self) -> str:
        return f"<{self.faulted.sum()} buses faulted, {self.dead.sum()} dead>"


class Profile(NamedTuple):
    """For each supplied bus, at the most possible demand."""

    load_kw: Array
    voltage_pu: Array
    path_loading_pct: Array  # the highest on its way to the source


class Survey:
    """The load flows of one state: settled, and at pickup, when tripped generation is off and load is cold."""

    def __init__(self, outage: Outage, layout: Layout, interrupted: Array, load_factor: Array | None = None) -> None:
        self.outage, self.layout, self._interrupted, self._load_factor = outage, layout, interrupted, load_factor
        self._flows: list[Flow] | None = None
        self.converged = all(flow.converged for flow in self.flows)

    @property
    def flows(self) -> list[Flow]:
        if self._flows is None:
            study, factor = self.outage.study, self._load_factor
            self._flows = [study.flow(self.layout)]
            if factor is not None or study.generating.any():
                idle = (self._interrupted | ~self.outage.healthy) & study.generating & self.layout.live
                if factor is not None or idle.any():
                    self._flows.append(study.flow(self.layout, idle, factor))
        return self._flows

    @property
    def settled(self) -> Flow:
        return self.flows[0]

    @property
    def pickup(self) -> Flow | None:
        flows = self.flows
        return flows[1] if len(flows) > 1 else None

    def release(self) -> None:
        """Free the flows' memory. They are solved again if they are asked for."""
        self._flows = None

    def __repr__(self) -> str:
        return f"<{self.layout.live_count} buses supplied>"

    def tightest(self, quantity: str) -> Reading | None:
        """The element that is furthest past its limit, or else nearest to it. None if nothing has this limit."""
        network = self.outage.network
        rated = {"loading": network.has_ratings, "source": network.has_source_ratings}.get(quantity, True)
        if not rated or not self.layout.live_count:
            return None
        readings = [self.outage.limits.tightest(flow, quantity, later > 0) for later, flow in enumerate(self.flows)]
        return max(readings, key=lambda reading: round(reading.excess_pct, 7))

    def collapse(self) -> Reading:
        """Where a load flow with no solution is weakest."""
        flow = next(flow for flow in self.flows if not flow.converged)
        bus = first_greatest(flow.drop_pct.max(axis=0))
        return self.outage.limits.read(flow, "drop", bus, flow is self.pickup)._replace(excess_pct=NOISE_PCT)

    def read(self, quantity: str, element: str, limit_pct: FuzzyLike | None = None) -> Reading:
        """One element's "drop", "rise", "loading" or "source" loading, against its limit or another."""
        limits = self.outage.limits
        index = limits.index(quantity, element)
        flow = max(self.flows, key=lambda flow: round(limits.measure(flow, quantity)[index], 7))
        reading = limits.read(flow, quantity, index, flow is self.pickup)
        if limit_pct is None:
            return reading
        limit = Fuzzy.of(limit_pct)
        excess_pct = float(limits.measure(flow, quantity)[index]) - limits.crisp_pct(limit, quantity)
        return reading._replace(limit_pct=limit, excess_pct=excess_pct, borne_pct=None)

    def breaches(self) -> list[Reading]:
        """The worst breach of each limit."""
        if not self.converged:
            return [self.collapse()]
        return [reading for reading in map(self.tightest, QUANTITIES) if reading and not reading.holds]

    def flow_of(self, reading: Reading) -> Flow:
        return self.pickup if reading.at_pickup and self.pickup else self.settled

    def profile(self) -> Profile:
        layout, flow = self.layout, self.settled
        buses, ups = layout.bus[: layout.live_count], layout.up[: layout.live_count]
        highest = np.zeros(len(buses))
        if self.outage.network.has_ratings and len(buses):
            highest = Circuit(layout).greatest_along_path(np.where(ups == ROOT, 0, flow.loading_pct[0, ups]))
        return Profile(self.outage.study.load_kw[1, buses], 1 - flow.drop_pct[0, buses] / 100, highest)
