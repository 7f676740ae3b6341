"""A case as arrays, in per unit on 1 MVA: the solver's data, apart from the engineering data."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property
from math import inf, sqrt
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from expert.grid.case import Case, Generator, Load, Power

Array = NDArray[Any]
T = TypeVar("T")

BASE_KVA = 1000.0
MIN_Z_PU = 2.5e-8  # an ideal switch, kept above zero so that a loop of them has a solution
PROTECTIVE = ("breaker", "recloser", "fuse")


class Network:
    """Buses and links are numbered in the case's order. Read only, and shared by all studies of the case."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._derived: dict[object, Any] = {}
        self.bus_ids = [bus.id for bus in case.buses]
        self.link_ids = [link.id for link in case.links]
        self.source_ids = [source.id for source in case.sources]
        self.bus_index = {bus: i for i, bus in enumerate(self.bus_ids)}
        self.link_index = {link: i for i, link in enumerate(self.link_ids)}
        self.bus_count, self.link_count = len(case.buses), len(case.links)
        self.kv = np.array([bus.kv for bus in case.buses], float)

        links, switches = case.links, [link.switch for link in case.links]
        self.from_bus = self.buses(link.from_bus for link in links)
        self.to_bus = self.buses(link.to_bus for link in links)
        self.ends: list[tuple[int, int]] = list(zip(self.from_bus.tolist(), self.to_bus.tolist(), strict=True))
        self.normally_closed = np.array([s is None or s.normal == "closed" for s in switches], bool)
        self.operable = np.array([s is not None and not s.locked for s in switches], bool)
        self.protective = self.operable & np.array([s is not None and s.kind in PROTECTIVE for s in switches], bool)

        base_ohm = self.kv[self.to_bus] ** 2
        z_pu = np.array([complex(link.r_ohm, link.x_ohm) for link in links], complex) / base_ohm
        self.z_pu = np.where(abs(z_pu) < MIN_Z_PU, MIN_Z_PU, z_pu)
        self.half_b_pu = np.array([link.b_us for link in links], float) * 0.5e-6 * base_ohm
        self.ratio = np.array([link.ratio for link in links], float)
        ampacity_a = np.array([link.ampacity_a or inf for link in links], float)
        base_a = BASE_KVA / (sqrt(3) * self.kv)
        # What turns a per-unit current or power at a link's end into its loading; zero where there is no rating.
        self.pct_per_from_current = 100 * base_a[self.from_bus] / ampacity_a
        self.pct_per_to_current = 100 * base_a[self.to_bus] / ampacity_a
        self.pct_per_power = 100 * BASE_KVA / np.array([link.capacity_kva or inf for link in links], float)

        self.source_bus = self.buses(source.bus for source in case.sources)
        self.source_v_pu = np.ones(self.bus_count)
        self.source_v_pu[self.source_bus] = [source.v_pu for source in case.sources]
        sharing = np.bincount(self.source_bus)[self.source_bus]
        capacity_kva = np.array([source.capacity_kva or inf for source in case.sources], float)
        self.source_pct_per_power = 100 * BASE_KVA / capacity_kva / sharing

        self.shunt_y_pu = np.zeros(self.bus_count, complex)
        for shunt in case.shunts:
            self.shunt_y_pu[self.bus_index[shunt.bus]] += complex(shunt.p_kw, -shunt.q_kvar) / BASE_KVA
        self.generation_pu = self._injections(case.generators, (0.0, 0.0))[[0, 2, 1]]

        self.has_ratios = bool((self.ratio != 1).any() or (self.source_v_pu != 1).any())
        self.has_charging = bool(self.half_b_pu.any())
        self.has_shunts = self.has_charging or bool(self.shunt_y_pu.any())
        self.has_ratings = bool(self.pct_per_to_current.any() or self.pct_per_power.any())
        self.has_source_ratings = bool(self.source_pct_per_power.any())

    @staticmethod
    def of(case: Case) -> Network:
        """The case's network, built once and kept for as long as the case lives."""
        kept = vars(case)
        if "_network" not in kept:
            kept["_network"] = Network(case)
        return kept["_network"]

    def derived(self, make: Callable[..., T], *arguments: Any) -> T:
        """`make(network, *arguments)`, computed once."""
        key = (make, arguments)
        if key not in self._derived:
            self._derived[key] = make(self, *arguments)
        return self._derived[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return Network, (Case(**{k: v for k, v in vars(self.case).items() if k != "_network"}),)

    def spelt(self, kind: str, name: str) -> str:
        """The id of the "bus" or "link" that a user means. OpenDSS ignores letter case, and a bank is one link."""
        if self.case.solver is None:
            return name
        plain = name.strip().lower()
        if kind == "bus":
            found = [bus for bus in (plain, plain.partition(".")[0]) if bus in self.bus_index]
        else:
            found = [link for link in self.link_ids if plain == link or plain in link.split("+")]
        return found[0] if found else name

    def lacks_phases(self, link: int, bus: int) -> bool:
        """Whether feeding this end of a tie is sure to leave phases dead."""
        return self.bus_ids[bus] in (self.case.links[link].attributes or {}).get("too_few_phases_for", ())

    def buses(self, ids: Iterable[str]) -> Array:
        return np.array([self.bus_index[bus] for bus in ids], np.intp)

    def links(self, ids: Iterable[str]) -> Array:
        return np.array([self.link_index[link] for link in ids], np.intp)

    def load_pu(self, spread_pct: tuple[float, float]) -> Array:
        """Complex load by bus, in three rows: most possible, low and high demand."""
        return self.derived(_load_pu, spread_pct)

    @cached_property
    def neighbours(self) -> list[list[tuple[int, int]]]:
        """For each bus, its links as (link, bus at the other end)."""
        neighbours: list[list[tuple[int, int]]] = [[] for _ in self.bus_ids]
        for link, (a, b) in enumerate(self.ends):
            neighbours[a].append((link, b))
            neighbours[b].append((link, a))
        return neighbours

    def flood(self, starts: Iterable[int], through: Array) -> set[int]:
        """The buses that are reached from these through the links of a mask."""
        reached = set(starts)
        stack, neighbours = list(reached), self.neighbours
        while stack:
            for link, other in neighbours[stack.pop()]:
                if other not in reached and through[link]:
                    reached.add(other)
                    stack.append(other)
        return reached

    def _injections(self, units: Iterable[Load | Generator], spread_pct: tuple[float, float]) -> Array:
        low, high = 1 + spread_pct[0] / 100, 1 + spread_pct[1] / 100

        def levels(power: Power) -> tuple[float, float, float]:
            if isinstance(power, int | float):
                return power, power * low, power * high
            return power[1], power[0], power[2]

        units = list(units)
        p_kw = np.array([levels(unit.p_kw) for unit in units], float).reshape(-1, 3)
        q_kvar = np.array([levels(unit.q_kvar) for unit in units], float).reshape(-1, 3)
        total = np.zeros((self.bus_count, 3), complex)
        np.add.at(total, self.buses(unit.bus for unit in units), (p_kw + 1j * q_kvar) / BASE_KVA)
        return np.ascontiguousarray(total.T)


def _load_pu(network: Network, spread_pct: tuple[float, float]) -> Array:
    return network._injections(network.case.loads, spread_pct)
