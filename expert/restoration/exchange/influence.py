"""How much each bus adds to a violation, by a model that is linear in the buses that stay connected."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from expert.grid.circuit import Circuit
from expert.grid.flow import Demand, Flow, Phasors, Sweep
from expert.grid.limits import Reading
from expert.grid.network import Array
from expert.restoration.outage import Survey

WIDEST_MARGIN = 4.0
FOREIGN_MARGIN = 1.0  # when another solver found the violation, and the balanced model only screens
ESTIMATE_MARGIN = 0.02


class Influence(NamedTuple):
    """Arrays are by position in `circuit`, and figures in the points of the violated quantity."""

    circuit: Circuit
    excess: float  # what must be taken away
    relief: Array  # the most that losing each bus takes away
    path: Array  # the positions whose loss takes the element itself away, from the source down
    excess_after: Array  # for each of those: the least that is then left, at the bus above it
    sensitivity: Array  # of the element to a current drawn at each bus, on any scale
    shared: Array  # the positions that carry all of the element's current
    is_voltage: bool


def influence(survey: Survey, reading: Reading, roughly: bool) -> Influence:
    """Unless `roughly`, the model never understates a relief, so a switch that it rules out cannot help.

    Near the limit it scales the solved currents, with a margin for the voltage that recovers when load goes. Far from
    it, the lossless flow is the tighter bound.
    """
    flow, limits = survey.flow_of(reading), survey.outage.limits
    phasors = phasors_of(survey, flow)
    circuit, index = phasors.circuit, limits.index(reading.quantity, reading.element)
    mix = limits.mix(flow, reading.quantity, index)
    voltage, drawn = mix @ phasors.voltage_pu, mix @ phasors.drawn_pu
    model = _Voltage if reading.quantity in ("drop", "rise") else _Current
    element = model(survey, flow, reading, circuit, index, voltage, drawn)
    if flow.phasors is None:
        return element.solved(FOREIGN_MARGIN)
    if not flow.converged:
        return element.solved(0.0)
    if roughly:
        return element.solved(ESTIMATE_MARGIN, element.secant())
    sag = float(abs(1 - phasors.voltage_pu).max())
    feedback = 2.2 * sag / (1 - sag)
    margin = min(feedback / (1 - feedback), WIDEST_MARGIN) if feedback < 1 else WIDEST_MARGIN
    if reading.quantity != "rise" and not len(circuit.chords):
        flat = (mix @ phasors.power_pu).conj() + (circuit.shunt_y_pu() if circuit.layout.network.has_shunts else 0)
        lossless = element.lossless(flat)
        if lossless.excess * (1 + margin) > reading.excess_pct:
            return lossless
    return element.solved(margin)


def phasors_of(survey: Survey, flow: Flow) -> Phasors:
    """The flow's own, or else those of the balanced model."""
    if flow.phasors:
        return flow.phasors
    demand = survey.outage.study.demand
    idle = ~survey.outage.healthy
    phasors = Sweep().solve(survey.layout, Demand(demand.load_pu, demand.generation_pu, idle)).phasors
    assert phasors
    return phasors


def _most(effect: Array, margin: float) -> Array:
    most = np.maximum(effect.real, 0)
    return most + margin * abs(effect) if margin else most


class _Voltage:
    def __init__(
        self, survey: Survey, flow: Flow, reading: Reading, circuit: Circuit, index: int, voltage: Array, drawn: Array
    ) -> None:
        self.circuit, self.drawn, self.excess = circuit, drawn, reading.excess_pct
        self.at = int(circuit.layout.position[index])
        self.path = circuit.layout.ancestors(self.at)
        self.sag = 1 - abs(voltage[self.at])
        self.scale = 100 * circuit.gain[self.at] * (1 if reading.quantity == "drop" else -1)
        self.common_z = circuit.common_z_pu(self.at)
        self.turn = np.exp(-1j * np.angle(voltage[self.at])) if flow.converged else 1
        limits, buses = survey.outage.limits, circuit.bus[self.path]
        self.measured = limits.measure(flow, reading.quantity)[buses]
        # A rule may hold the element to a limit of its own; the buses above it then get no stricter one than that.
        allowed = limits.allowed_pct[reading.quantity][buses]
        self.allowed = allowed + max(0, self.measured[-1] - self.excess - allowed[-1])
        self.allowed[-1] = self.measured[-1] - self.excess

    def secant(self) -> float:
        """The mean gain in relief, from here to the limit, that the recovering voltage gives."""
        target = self.sag - self.excess / self.scale
        return float((1 - self.sag) / max(1 - self.sag - target, 0.3))

    def solved(self, margin: float, gain: float = 1.0) -> Influence:
        return self._influence(self.drawn * (self.turn * gain), self.measured - self.allowed, margin)

    def lossless(self, flat: Array) -> Influence:
        voltage = self.circuit.respond(flat)[0][self.path].real * self.circuit.gain[self.path]
        return self._influence(flat, 100 - 100 * voltage - self.allowed, 0.0)

    def _influence(self, drawn: Array, excess_on_path: Array, margin: float) -> Influence:
        relief = _most(self.common_z * drawn * self.scale, margin)
        above, path = self.path[:-1], self.path[1:]
        leaving = self.circuit.below(drawn)[path]
        relief_above = _most(self.common_z[above] * leaving * self.scale, margin)
        excess, left = float(excess_on_path[-1]), excess_on_path[:-1] - relief_above
        return Influence(self.circuit, excess, relief, path, left, abs(self.common_z), self.path, self.scale > 0)


class _Current:
    def __init__(
        self, survey: Survey, flow: Flow, reading: Reading, circuit: Circuit, index: int, voltage: Array, drawn: Array
    ) -> None:
        layout, network = circuit.layout, circuit.layout.network
        self.circuit, self.drawn, self.voltage, self.excess = circuit, drawn, voltage, reading.excess_pct
        self.value = float(survey.outage.limits.measure(flow, reading.quantity)[index])
        ends = [network.source_bus[index]] if reading.quantity == "source" else list(network.ends[index])
        self.at = int(layout.position[ends].max())
        self.share: Array = np.zeros(circuit.count)
        self.share[self.at : circuit.stop[self.at]] = 1
        self.shared = layout.ancestors(self.at)
        self.path = self.shared[1:]
        if len(circuit.chords) and reading.quantity == "loading":
            a, b = layout.position[ends]
            gain_a, gain_b = circuit.gain[a] * network.ratio[index], circuit.gain[b]
            across = gain_b * circuit.common_z_pu(b) - gain_a * circuit.common_z_pu(a)
            self.share = across * gain_b / network.z_pu[index]
        elif len(circuit.chords):
            self.share[:] = 1
        self.sensitivity = abs(self.share)
        self.sensitivity[self.path] = 1
        current = complex(self.share @ drawn) or 1e-9
        if len(circuit.chords) and reading.quantity == "source":
            current *= min(1, abs(circuit.respond(drawn)[1][self.at]) / abs(current))
        self.scale = self.value / current  # also turns each current into the direction of the whole

    def secant(self) -> float:
        """The mean gain in relief, from here to the limit, that the recovering voltage gives."""
        weights = abs(self.share * self.drawn)
        sag = 1 - float(weights @ abs(self.voltage) / max(weights.sum(), 1e-12))
        return (1 - sag) / max(1 - sag - sag * (1 - self.excess / self.value), 0.3)

    def solved(self, margin: float, gain: float = 1.0) -> Influence:
        relief = _most(self.share * self.drawn * (self.scale * gain), margin)
        if margin > ESTIMATE_MARGIN:
            # Load elsewhere lowers the voltage here, and loads of constant power then draw more current.
            sag = abs(self.circuit.common_z_pu(self.at) * self.drawn) / abs(self.voltage).min()
            relief = relief + (self.share == 0) * sag * self.value * (1 + margin)
        return self._influence(self.excess, relief)

    def lossless(self, flat: Array) -> Influence:
        current = complex(self.share @ flat) or 1e-9
        effect = self.share * flat * (abs(self.scale) * abs(current) / current)
        return self._influence(float(effect.real.sum()) - (self.value - self.excess), _most(effect, 0.0))

    def _influence(self, excess: float, relief: Array) -> Influence:
        return Influence(
            self.circuit, excess, relief, self.path, np.zeros(len(self.path)), self.sensitivity, self.shared, False
        )
