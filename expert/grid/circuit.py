"""The live part of a layout as a linear circuit: what drops and currents a set of drawn currents causes."""

import numpy as np

from expert.grid.layout import ROOT, Layout
from expert.grid.network import Array


class Circuit:
    """Arrays are by position, along their last axis.

    Quantities are referred through the transformers to the source, where the voltage is then 1. `gain` turns them
    back: the true voltage is `gain` times the referred one. Loops are solved by compensation.
    """

    def __init__(self, layout: Layout) -> None:
        network, count = layout.network, layout.live_count
        self.layout, self.count = layout, count
        self.bus, self.up = layout.bus[:count], layout.up[:count]
        self.start = np.arange(count)
        self.stop = self.start + layout.size[:count]
        # A walk round the trees enters and leaves each bus once; its running sum is the sum along the path.
        self._enter = self.start + np.bincount(self.stop, minlength=count + 1)[:count].cumsum()
        leave = self._enter + 2 * layout.size[:count] - 1
        self._tour = np.empty(2 * count, np.intp)
        self._tour[self._enter] = self._tour[leave] = self.start
        self._sign = np.ones(2 * count)
        self._sign[leave] = -1

        self.branch = np.flatnonzero(self.up != ROOT)
        self.branch_link = self.up[self.branch]
        self.forward = network.to_bus[self.branch_link] == self.bus[self.branch]
        self.z_pu = np.zeros(count, complex)
        self.z_pu[self.branch] = network.z_pu[self.branch_link]
        self.gain, self.to_side_gain = np.ones(count), np.ones(len(self.branch))
        if network.has_ratios:
            step = np.log(network.source_v_pu[self.bus]) * (self.up == ROOT)
            step[self.branch] = np.log(network.ratio[self.branch_link]) * np.where(self.forward, 1, -1)
            self.gain = np.exp(self.along_path(step))
            self.to_side_gain = self.gain[layout.position[network.to_bus[self.branch_link]]]
            self.z_pu[self.branch] /= self.to_side_gain**2
        self._signed_z_pu = self.z_pu[self._tour] * self._sign

        self.chords = np.array([c for c in layout.chords if layout.is_live(network.ends[c][0])], np.intp)
        if len(self.chords):
            self._prepare_loops()

    def _prepare_loops(self) -> None:
        network, rows = self.layout.network, np.arange(len(self.chords))
        a, b = (self.layout.position[end[self.chords]] for end in (network.from_bus, network.to_bus))
        self._drawn_per_chord = np.zeros((len(rows), self.count))
        self._drawn_per_chord[rows, a] = network.ratio[self.chords] * self.gain[a]
        self._drawn_per_chord[rows, b] = -self.gain[b]
        self._carried_per_chord = self.below(self._drawn_per_chord)
        self._drop_per_chord = self.along_path(self._carried_per_chord * self.z_pu)
        loop_z_pu = self._drop_per_chord @ self._drawn_per_chord.T + np.diag(network.z_pu[self.chords])
        self._loop_y_pu = np.linalg.inv(loop_z_pu)

    def below(self, values: Array) -> Array:
        """The sum over each bus's subtree."""
        running = values.cumsum(axis=-1)
        return running.take(self.stop - 1, axis=-1) - running + values

    def along_path(self, values: Array) -> Array:
        """The sum over each bus's path from its source, itself included."""
        return (values.take(self._tour, axis=-1) * self._sign).cumsum(axis=-1).take(self._enter, axis=-1)

    def greatest_along_path(self, values: Array) -> Array:
        """The greatest value on each bus's path from its source, by doubling the stride."""
        network = self.layout.network
        above = self.start.copy()
        ends = network.from_bus[self.branch_link] + network.to_bus[self.branch_link]
        above[self.branch] = self.layout.position[ends - self.bus[self.branch]]
        for _ in range(self.count.bit_length()):
            values, above = np.maximum(values, values[above]), above[above]
        return values

    def respond(self, drawn: Array, source_pu: float = 1.0) -> tuple[Array, Array, Array | None]:
        """The voltage at each bus, the current into it from above, and the true current in each chord."""
        carried = self.below(drawn)
        drop = (carried.take(self._tour, axis=-1) * self._signed_z_pu).cumsum(axis=-1).take(self._enter, axis=-1)
        voltage = source_pu - drop
        if not len(self.chords):
            return voltage, carried, None
        looped = voltage @ self._drawn_per_chord.T @ self._loop_y_pu
        return voltage - looped @ self._drop_per_chord, carried + looped @ self._carried_per_chord, looped

    def common_z_pu(self, position: int) -> Array:
        """The drop at this position for a unit current drawn at each bus."""
        unit = np.zeros(self.count, complex)
        unit[position] = 1
        return -self.respond(unit, source_pu=0.0)[0]

    def shunt_y_pu(self) -> Array:
        """Shunts and the charging of closed links, by position."""
        network = self.layout.network
        y_pu = network.shunt_y_pu
        if network.has_charging:
            half_b_pu = network.half_b_pu * self.layout.closed
            at_from = np.bincount(network.from_bus, half_b_pu * network.ratio**2, network.bus_count)
            y_pu = y_pu + 1j * (at_from + np.bincount(network.to_bus, half_b_pu, network.bus_count))
        return y_pu[self.bus] * self.gain**2
