"""The usual open method: restoration as a mixed-integer program on the lossless LinDistFlow model, solved by HiGHS.

It is our own writing of the approach of LinDistRestoration and PowerModelsONM, for a balanced network: load blocks that
are on or off, a direction for each switch, and a fictitious flow that keeps the network radial.
"""

from math import cos, sin
from time import perf_counter
from typing import Any

import highspy
import networkx as nx
import numpy as np

from expert.restoration.outage import Outage
from expert.restoration.space import Space

COST_WEIGHT_KW = 1e-3  # so that load comes first
RATING_ANGLES = (0.2, 0.4, 0.7)  # tangents to a rating's circle, at the power factors that loads have


class Milp:
    def __init__(self, outage: Outage) -> None:
        self.outage, self.network, settings = outage, outage.network, outage.study.settings
        self.highs = highs = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0, "mip_abs_gap": 1e-3}.items():
            highs.setOptionValue(option, value)
        self.space = Space(outage, dict(settings.switch_cost))
        self.sources = {bus for bus in self.network.source_bus.tolist() if not outage.faulted[bus]}
        self._add_buses()
        self.switch: dict[int, Any] = {}
        self.costs: list[Any] = []
        self.transfers: list[Any] = []
        for link in [*np.flatnonzero(outage.layout.closed).tolist(), *self.space.ties.tolist()]:
            if not outage.faulted[self.network.ends[link][0]]:
                self._add_link(link)
        self._add_balances()
        if self.transfers:
            highs.addConstr(highs.qsum(self.transfers) <= settings.max_transfers)

    def solve(self, limit_s: float) -> tuple[set[str] | None, float]:
        """The ids of the closed links, or None if it found no plan; and the solver's time alone."""
        highs, network = self.highs, self.network
        restored = highs.qsum(float(kw) * self.on[self.block[bus]] for bus, kw in enumerate(self.outage.weight_kw))
        highs.setObjective(COST_WEIGHT_KW * highs.qsum(self.costs) - restored)
        highs.setOptionValue("time_limit", limit_s)
        started = perf_counter()
        highs.run()
        seconds = perf_counter() - started
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None, seconds
        values, closed = highs.getSolution().col_value, self.outage.layout.closed.copy()
        for link, switch in self.switch.items():
            if any(values[self.on[self.block[bus]].index] > 0.5 for bus in network.ends[link]):
                closed[link] = values[switch.index] > 0.5
        return {network.link_ids[link] for link in np.flatnonzero(closed)}, seconds

    def _add_buses(self) -> None:
        highs, network, outage = self.highs, self.network, self.outage
        rigid = nx.Graph(network.ends[link] for link in np.flatnonzero(network.normally_closed & ~network.operable))
        rigid.add_nodes_from(range(network.bus_count))
        blocks = [sorted(buses) for buses in nx.connected_components(rigid)]
        self.block = {bus: number for number, buses in enumerate(blocks) for bus in buses}
        self.roots = {self.block[bus] for bus in self.sources}
        self.on = [highs.addIntegral(int(outage.healthy[bus]), int(not outage.faulted[bus])) for bus, *_ in blocks]
        allowed = outage.limits.allowed_pct
        low, high = (1 - allowed["drop"] / 100) ** 2, (1 + allowed["rise"] / 100) ** 2
        self.widest_drop = float(high.max() * network.ratio.max() ** 2 - low.min() * network.ratio.min() ** 2)
        for bus in self.sources:
            low[bus] = high[bus] = network.source_v_pu[bus] ** 2
        self.v_squared = [highs.addVariable(*bounds) for bounds in zip(low, high, strict=True)]
        self.demand_pu = outage.study.demand.load_pu[0] - network.generation_pu[0] + network.shunt_y_pu.conj()
        self.most_pu = 1.3 * float(abs(self.demand_pu).sum()) + 1
        self.active: list[list[Any]] = [[] for _ in network.bus_ids]
        self.reactive: list[list[Any]] = [[] for _ in network.bus_ids]
        self.parents: list[list[Any]] = [[] for _ in blocks]
        self.tokens: list[list[Any]] = [[] for _ in blocks]

    def _add_link(self, link: int) -> None:
        highs, network = self.highs, self.network
        (a, b), z_pu = network.ends[link], complex(network.z_pu[link])
        pct_per_pu = max(network.pct_per_to_current[link], network.pct_per_power[link], 1e-9)
        most_pu = float(min(self.most_pu, self.outage.limits.allowed_pct["loading"][link] / pct_per_pu))
        p, q = (highs.addVariable(-most_pu, most_pu) for _ in range(2))
        for into, flow in ((self.active, p), (self.reactive, q)):
            into[a].append(-flow)
            into[b].append(flow)
        self.demand_pu[[a, b]] -= 1j * network.half_b_pu[link]
        for angle in RATING_ANGLES if most_pu < self.most_pu else ():
            highs.addConstr(-most_pu <= cos(angle) * p + sin(angle) * q <= most_pu)
        gap = self.v_squared[b] - float(network.ratio[link] ** 2) * self.v_squared[a]
        gap += 2 * z_pu.real * p + 2 * z_pu.imag * q
        if not network.operable[link]:
            highs.addConstr(gap == 0)
            return
        switch, forwards, backwards = self._add_switch(link)
        highs.addConstrs([sign * gap <= self.widest_drop * (1 - switch) for sign in (1, -1)])
        ahead, back = (switch, switch) if network.generation_pu.any() else (forwards, backwards)
        highs.addConstrs([p <= most_pu * ahead, -p <= most_pu * back, q <= most_pu * switch, -q <= most_pu * switch])

    def _add_switch(self, link: int) -> tuple[Any, Any, Any]:
        highs, count = self.highs, len(self.on)
        a, b = (self.block[bus] for bus in self.network.ends[link])
        forwards, backwards = (highs.addIntegral(0, int(a != b and end not in self.roots)) for end in (b, a))
        switch = self.switch[link] = highs.addBinary()
        token = highs.addVariable(-count, count)
        highs.addConstrs([switch == forwards + backwards, switch <= self.on[a], switch <= self.on[b]])
        highs.addConstrs([token <= count * forwards, -token <= count * backwards])
        for end, parent, arriving in ((b, forwards, token), (a, backwards, -token)):
            self.parents[end].append(parent)
            self.tokens[end].append(arriving)
        operated = switch
        if self.network.normally_closed[link]:
            operated = highs.addVariable(0, 1)
            highs.addConstrs([operated >= self.on[end] - switch for end in (a, b)])
        self.costs.append(self.space.price_of(link).mode * operated)
        if self.space.is_transfer[link]:
            self.transfers.append(operated)
        return switch, forwards, backwards

    def _add_balances(self) -> None:
        highs = self.highs
        for block, on in enumerate(self.on):
            if block not in self.roots:
                highs.addConstrs([highs.qsum(terms[block]) == on for terms in (self.parents, self.tokens)])
        for bus, demand_pu in enumerate(self.demand_pu.tolist()):
            if bus not in self.sources and not self.outage.faulted[bus]:
                for into, power_pu in ((self.active, demand_pu.real), (self.reactive, demand_pu.imag)):
                    highs.addConstr(highs.qsum(into[bus]) == round(power_pu, 8) * self.on[self.block[bus]])
