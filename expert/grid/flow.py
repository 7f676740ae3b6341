"""The AC load flow: a backward and forward sweep, for several levels of demand at once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from expert.fuzzy import Fuzzy
from expert.grid.circuit import Circuit
from expert.grid.layout import Layout
from expert.grid.network import BASE_KVA, Array, Network
from expert.grid.newton import UNSTABLE, may_help, solve_by_newton

TOLERANCE_PU = 1e-7
MAX_ITERATIONS = 200
COLLAPSED_PU = 0.3  # a sweep that falls under this will not come back
DEAD_PCT = -1e9  # the drop and the rise of a bus with no supply: under every limit
DEAD_PHASE_PCT = 100.0  # the drop of a live bus that has lost some of its phases


class Demand(NamedTuple):
    """Complex power by bus. Row 0 is the most possible demand; low and high follow where they differ."""

    load_pu: Array
    generation_pu: Array
    idle: Array | None = None  # by bus: its generation has tripped and is not back yet
    load_factor: Array | None = None  # by bus: cold-load pickup

    @classmethod
    def of(cls, network: Network, spread_pct: tuple[float, float]) -> Demand:
        load, generation = network.load_pu(spread_pct), network.generation_pu
        rows = 1 if (load == load[0]).all() and (generation == generation[0]).all() else 3
        return cls(load[:rows], generation[:rows])

    def net_pu(self) -> Array:
        load = self.load_pu if self.load_factor is None else self.load_pu * self.load_factor
        return load - (self.generation_pu if self.idle is None else self.generation_pu * ~self.idle)


@dataclass(frozen=True, slots=True)
class Flow:
    """One row for each row of the demand. If it did not converge, the figures only point at the weak spot."""

    converged: bool
    drop_pct: Array  # by bus, of its lowest phase
    rise_pct: Array  # by bus, of its highest phase
    loading_pct: Array  # by link
    source_pct: Array  # by source
    losses_kw: Array
    phasors: Phasors | None = None
    notes: tuple[str, ...] = ()  # what an operator should know of this state
    causes: Mapping[int, str] | None = None  # by bus: what its voltage alone does not tell

    def of(self, quantity: str) -> Array:
        """The array of "drop", "rise", "loading" or "source"."""
        return getattr(self, f"{quantity}_pct")


class Phasors(NamedTuple):
    """The built-in solver's own working, by position and referred to the source."""

    circuit: Circuit
    power_pu: Array
    voltage_pu: Array
    drawn_pu: Array
    carried_pu: Array


class Solver(Protocol):
    """What a load flow must offer to stand in for the built-in one."""

    effort: float  # the time of one solve over the built-in one's on this network; it scales the node budget
    old_voltage_slack_pct: float  # by how much an element that is already past its limit may get worse
    old_loading_slack_pct: float

    def solve(self, layout: Layout, demand: Demand) -> Flow: ...


def triangle(levels: Array) -> Fuzzy:
    """(least, most possible, greatest) of one quantity's rows."""
    values = levels.tolist()
    return Fuzzy(min(values), values[0], max(values))


class Sweep:
    """The built-in solver, for balanced networks."""

    effort = 1.0
    old_voltage_slack_pct = 1e-4  # rounding only
    old_loading_slack_pct = 1e-3

    def solve(self, layout: Layout, demand: Demand) -> Flow:
        circuit = Circuit(layout)
        power = demand.net_pu().take(circuit.bus, axis=1)
        shunt_y = circuit.shunt_y_pu() if layout.network.has_shunts else None
        voltage = np.ones(power.shape, complex)
        converged, last_change = False, np.inf
        for _ in range(MAX_ITERATIONS):
            drawn = _drawn(power, shunt_y, voltage)
            previous, (voltage, carried, looped) = voltage, circuit.respond(drawn)
            change = abs(voltage - previous).max(initial=0)
            if change < TOLERANCE_PU:
                converged = True
                break
            if (change > 0.02 or change > last_change) and not abs(1 - voltage).max() < 1 - COLLAPSED_PU:
                break
            last_change = change
        if not converged:
            drawn = _drawn(power, shunt_y, 1.0)
            voltage, carried, looped = circuit.respond(drawn)
            if may_help(circuit, voltage) and (flow := _by_newton(circuit, power, shunt_y)):
                return flow
        return _figures(Phasors(circuit, power, voltage, drawn, carried), looped, converged)


def _by_newton(circuit: Circuit, power: Array, shunt_y: Array | None) -> Flow | None:
    solved = solve_by_newton(circuit, power, shunt_y, TOLERANCE_PU)
    if solved is None:
        return None
    drawn = _drawn(power, shunt_y, solved.voltage_pu)
    voltage, carried, looped = circuit.respond(drawn)
    flow = _figures(Phasors(circuit, power, voltage, drawn, carried), looped, converged=True)
    return flow if solved.is_stable else replace(flow, notes=(UNSTABLE,))


def _drawn(power: Array, shunt_y: Array | None, voltage: Array | float) -> Array:
    drawn = (power / voltage).conj()
    return drawn if shunt_y is None else drawn + shunt_y * voltage


def _figures(phasors: Phasors, looped: Array | None, converged: bool) -> Flow:
    circuit, carried = phasors.circuit, phasors.carried_pu
    network, rows = circuit.layout.network, len(carried)
    magnitude = (abs(phasors.voltage_pu) if converged else phasors.voltage_pu.real) * circuit.gain
    drop_pct, rise_pct = np.full((2, rows, network.bus_count), DEAD_PCT)
    drop_pct[:, circuit.bus] = live_drop_pct = 100 - 100 * magnitude
    rise_pct[:, circuit.bus] = -live_drop_pct

    losses_pu = abs(carried) ** 2 @ circuit.z_pu.real
    if looped is not None:
        losses_pu = losses_pu + abs(looped) ** 2 @ network.z_pu[circuit.chords].real

    source_pct = np.zeros((rows, len(network.source_bus)))
    if circuit.count and network.has_source_ratings:
        at = circuit.layout.position[network.source_bus]
        source_pct = abs(carried.take(at, axis=1, mode="clip")) * network.source_pct_per_power * (at < circuit.count)

    loading_pct = _loading_pct(phasors, looped) if network.has_ratings else np.zeros((rows, network.link_count))
    return Flow(converged, drop_pct, rise_pct, loading_pct, source_pct, losses_pu * BASE_KVA, phasors)


def _loading_pct(phasors: Phasors, looped: Array | None) -> Array:
    circuit = phasors.circuit
    network, rows = circuit.layout.network, len(phasors.carried_pu)
    voltage = np.zeros((rows, network.bus_count), complex)
    voltage[:, circuit.bus] = phasors.voltage_pu * circuit.gain
    at_from, at_to = voltage.take(network.from_bus, axis=1), voltage.take(network.to_bus, axis=1)
    series = np.zeros((rows, network.link_count), complex)
    to_true = np.where(circuit.forward, 1, -1) / circuit.to_side_gain
    series[:, circuit.branch_link] = phasors.carried_pu.take(circuit.branch, axis=1) * to_true
    if looped is not None:
        series[:, circuit.chords] = looped
    if network.has_charging:
        half_y = 1j * network.half_b_pu * circuit.layout.closed
        from_current = abs(series + half_y * network.ratio * at_from) * network.ratio
        to_current = abs(series - half_y * at_to)
    else:
        to_current = abs(series)
        from_current = to_current * network.ratio
    return np.maximum(
        from_current * np.maximum(network.pct_per_from_current, abs(at_from) * network.pct_per_power),
        to_current * np.maximum(network.pct_per_to_current, abs(at_to) * network.pct_per_power),
    )


def solver_of(network: Network) -> Solver:
    """The case's own load flow if it brings one, else the built-in one."""
    return network.derived(network.case.solver) if network.case.solver else Sweep()
