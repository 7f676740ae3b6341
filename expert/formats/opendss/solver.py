"""OpenDSS as the load flow, phase by phase."""

from __future__ import annotations

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import sqrt
from typing import Any

import numpy as np

from expert.formats.opendss.bench import Bench, Recipe, State
from expert.formats.opendss.branches import TERMINALS, Bank
from expert.formats.opendss.engine import Engine
from expert.formats.opendss.phases import Phases
from expert.formats.opendss.units import Units, drawn_kva
from expert.formats.validation import some
from expert.grid.flow import DEAD_PCT, DEAD_PHASE_PCT, Demand, Flow, Sweep
from expert.grid.layout import Layout
from expert.grid.limits import first_greatest
from expert.grid.network import Array, Network

# The cost of a solve, in nodes of the search on a small balanced network. Each control adds rounds of solving.
COST_PER_NODE, COST_PER_NODE_AND_CONTROL = 0.01, 0.001
BUSES_PER_COST = 1200  # the planner itself allows this much for the size of a network


@dataclass(frozen=True, eq=False)
class Model:
    """A case's `solver`: called with the network, it gives the load flow. It can be pickled."""

    recipe: Recipe
    banks: Sequence[Bank]  # by link
    units: Units
    phases: Phases
    needed: Array  # by node: whether it must have supply when its bus has
    earthed: Array  # by node: wired like a phase, but at no voltage in the normal state
    unrated: frozenset[str]  # the elements whose rating is only the engine's default
    built: list[Engine] = field(default_factory=list)  # the reader's engine, for the first solver to take

    def __call__(self, network: Network) -> OpenDSS:
        return OpenDSS(self, network)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"built": []}


class OpenDSS:
    old_voltage_slack_pct = 0.1  # regulators move in steps, so a far-off bus shifts a little either way
    old_loading_slack_pct = 0.5

    def __init__(self, model: Model, network: Network) -> None:
        self.model, self.network = model, network
        controls = model.recipe.controls
        per_node = COST_PER_NODE + COST_PER_NODE_AND_CONTROL * (len(controls.regulators) + len(controls.capacitors))
        cost = len(model.needed) * per_node * (3 if controls.remember else 1)
        self.effort = 1 + cost / (1 + network.bus_count / BUSES_PER_COST)
        self._bench = Bench(model.recipe, model.built.pop() if model.built else None)
        self._lock = threading.Lock()
        units, index = model.units, model.phases.index
        self._node_bus = network.buses(bus for bus, _ in index)
        self._node_number = np.array([node for _, node in index])
        self._node_names = {f"{bus}.{node}": number for (bus, node), number in index.items()}
        self._source_nodes = [[index[unit.bus, node] for node in unit.nodes] for unit in units.sources]
        self._generator_bus = network.buses(unit.bus for unit in units.generators)
        self._load_bus = network.buses(load.unit.bus for load in units.loads)
        self._stated_kva = np.array([load.stated_kva for load in units.loads], complex)
        self._links: dict[str, list[int]] = {}
        for link, bank in enumerate(model.banks):
            for branch in bank.branches:
                self._links.setdefault(branch.name.lower(), []).append(link)
        self._node_order: tuple[list[str], Array] = [], np.zeros(0, np.intp)
        self._element_order: tuple[list[str], Array, Array, Array] | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return OpenDSS, (self.model, self.network)

    def solve(self, layout: Layout, demand: Demand) -> Flow:
        rows, live = len(demand.load_pu), layout.live
        supplied, lacking = self._trace(layout.closed, live)
        flow = self._blank(live, rows)
        if lacking.any() and self._ties_are_to_blame(layout, lacking):
            flow = replace(flow, notes=("A state with dead phases is not solved, so its other figures mean nothing.",))
        elif layout.live_count:
            with self._lock:
                flow = self._solve_levels(layout, demand, flow, supplied & ~self.model.earthed)
        return self._with_dead_phases(flow, layout, lacking) if lacking.any() else flow

    def _trace(self, closed: Array, live: Array) -> tuple[Array, Array]:
        """By node: whether it has supply, and whether it lacks it on a live bus."""
        on = live[self.network.source_bus]
        starts = [node for nodes, is_on in zip(self._source_nodes, on, strict=True) if is_on for node in nodes]
        supplied = self.model.phases.supplied(starts, closed.tolist())
        return supplied, self.model.needed & ~supplied & live[self._node_bus]

    def _ties_are_to_blame(self, layout: Layout, lacking: Array) -> bool:
        """A phase that an opening alone has cut off is an old violation, and the rest must still be solved."""
        network = self.network
        closed, live = layout.closed & network.normally_closed, np.zeros(network.bus_count, bool)
        live[list(network.flood(filter(layout.is_live, network.source_bus.tolist()), closed))] = True
        return bool((lacking & ~self._trace(closed, live)[1]).any())

    def _with_dead_phases(self, flow: Flow, layout: Layout, lacking: Array) -> Flow:
        dead: dict[int, list[int]] = {}
        for bus, node in zip(self._node_bus[lacking].tolist(), self._node_number[lacking].tolist(), strict=True):
            dead.setdefault(bus, []).append(node)
        causes = {bus: f"phase{'s' * (len(n) > 1)} {' and '.join(map(str, sorted(n)))}" for bus, n in dead.items()}
        flow.drop_pct[:, list(dead)] = DEAD_PHASE_PCT
        nearest_first = sorted(dead, key=layout.position.__getitem__)
        note = f"Left dead: {some(f'{causes[bus]} at bus {self.network.bus_ids[bus]}' for bus in nearest_first)}."
        return replace(flow, notes=(note, *flow.notes), causes={**(flow.causes or {}), **causes})

    def _blank(self, live: Array, rows: int) -> Flow:
        drop_pct = np.tile(np.where(live, 0.0, DEAD_PCT), (rows, 1))
        loading_pct, source_pct = np.zeros((rows, self.network.link_count)), np.zeros((rows, len(self._source_nodes)))
        return Flow(True, drop_pct, drop_pct.copy(), loading_pct, source_pct, np.zeros(rows))

    def _solve_levels(self, layout: Layout, demand: Demand, flow: Flow, measured: Array) -> Flow:
        notes, causes = self._backward_regulators(layout)
        for row, state in enumerate(self._states(layout, demand)):
            if not (self._bench.solve(state) and self._read_voltages(flow, row, measured)):
                return self._unsolved(layout, demand, state)
            if advice := self._bench.advice():
                notes.append(advice)
            past_default = self._read_loading(flow, row, layout, state)
            if past_default and not row:
                listed = some(f"{name} at {pct:.0f}%" for pct, name in sorted(past_default, reverse=True))
                notes.append(f"Past a rating that is only the OpenDSS default, and so no limit: {listed}.")
        return replace(flow, notes=tuple(dict.fromkeys(notes)), causes=causes)

    def _unsolved(self, layout: Layout, demand: Demand, state: State) -> Flow:
        """The balanced figures, only to point the search at the weak spot."""
        flow = Sweep().solve(layout, demand)
        holding = [name.lower() for name in self.model.recipe.controls.holding if name not in state.off]
        cause = f"perhaps because {some(holding)} hunts, which a lower pvfactor can cure" if holding else ""
        return replace(flow, converged=False, phasors=None, causes={first_greatest(flow.drop_pct.max(axis=0)): cause})

    def _states(self, layout: Layout, demand: Demand) -> Iterator[State]:
        network, units, live = self.network, self.model.units, layout.live
        switched: dict[str, tuple[int, ...]] = {}
        for link in np.flatnonzero(layout.closed != network.normally_closed).tolist():
            for branch in self.model.banks[link].branches:
                at = branch.switch["at"] if branch.switch else "both"
                switched[branch.name] = () if layout.closed[link] else TERMINALS[at]
        running = (live if demand.idle is None else live & ~demand.idle)[self._generator_bus]
        is_on = [*running, *live[network.source_bus]]
        off = [unit.name for unit, on in zip([*units.generators, *units.sources], is_on, strict=True) if not on]
        dead_buses = {network.bus_ids[bus] for bus in layout.bus[layout.live_count :].tolist()}
        stated = network.load_pu((0.0, 0.0))[0, self._load_bus]
        factor = 1.0 if demand.load_factor is None else demand.load_factor[self._load_bus]
        for level in demand.load_pu[:, self._load_bus]:
            share = np.divide(abs(level), abs(stated), out=np.ones(len(stated)), where=stated != 0)
            yield State(switched, off, dead_buses, (self._stated_kva * share * factor).tolist())

    def _read_voltages(self, flow: Flow, row: int, measured: Array) -> bool:
        circuit = self._bench.engine.dss.Circuit
        names = circuit.AllNodeNames()  # their order changes when an element is switched off
        if names != self._node_order[0]:
            self._node_order = names, np.array([self._node_names.get(name.lower(), -1) for name in names], np.intp)
        nodes = self._node_order[1]
        wanted = (nodes >= 0) & measured[nodes]
        buses = self._node_bus[nodes[wanted]]
        rise_pct = np.asarray(circuit.AllBusVMag())[wanted] * (sqrt(3) / 10) / self.network.kv[buses] - 100
        if not np.isfinite(rise_pct).all():
            return False
        for worst, values in ((flow.rise_pct[row], rise_pct), (flow.drop_pct[row], -rise_pct)):
            worst[buses] = DEAD_PCT
            np.maximum.at(worst, buses, values)
        return True

    def _read_loading(self, flow: Flow, row: int, layout: Layout, state: State) -> list[tuple[float, str]]:
        """Returns the elements that are past a default rating."""
        engine, network = self._bench.engine, self.network
        if self._element_order is None:
            names = [name.lower() for name in engine.dss.PDElements.AllNames()]
            pairs = [(at, link) for at, name in enumerate(names) for link in self._links.get(name, ())]
            positions, links = np.array(pairs, np.intp).reshape(-1, 2).T
            unrated = np.array([names[at] in self.model.unrated for at in positions], bool)
            self._element_order = names, positions, links, unrated
        names, positions, links, unrated = self._element_order
        carries = (layout.closed & layout.live[network.from_bus])[links]
        pct = np.where(carries, np.asarray(engine.dss.PDElements.AllPctNorm())[positions], 0.0)
        np.maximum.at(flow.loading_pct[row], links[~unrated], pct[~unrated])
        for number, (source, unit) in enumerate(zip(network.case.sources, self.model.units.sources, strict=True)):
            if source.capacity_kva and unit.name not in state.off:
                flow.source_pct[row, number] = 100 * abs(drawn_kva(engine, unit.name)) / source.capacity_kva
        flow.losses_kw[row] = engine.dss.Circuit.Losses()[0] / 1000
        return [(float(pct[n]), names[positions[n]]) for n in np.flatnonzero(unrated & (pct > 100))]

    def _backward_regulators(self, layout: Layout) -> tuple[list[str], dict[int, str]]:
        """Notes on them, and a cause for each bus behind one that cannot reverse."""
        normal = Layout.normal(self.network)
        fixed, reversible = [], []
        causes: dict[int, str] = {}
        for regulator in self.model.recipe.controls.regulators:
            name, bus = regulator.transformer.lower(), self.network.bus_index.get(regulator.regulated_bus, 0)
            link = self._links.get(name, [None])[0]
            if link is None or not _feeds_from(layout, link, bus):
                continue
            if not regulator.definition:
                fixed.append(name)
                cause = f"behind the regulator {self.network.link_ids[link]}, which is fed backwards"
                causes |= dict.fromkeys(layout.below(link).tolist(), cause)
            elif not _feeds_from(normal, link, bus):
                reversible.append(name)
        lead = "A regulator is fed backwards"
        notes = [f"{lead} and cannot reverse, so may run to its last tap: {some(fixed)}."] * bool(fixed)
        return notes + [f"{lead}, and relies on its reverse settings: {some(reversible)}."] * bool(reversible), causes


def _feeds_from(layout: Layout, link: int, bus: int) -> bool:
    """Whether supply enters the link at this bus."""
    in_tree = layout.closed[link] and link not in layout.chords and layout.is_live(bus)
    return bool(in_tree and layout.lower_end(link) != layout.position[bus])
