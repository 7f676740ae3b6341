"""The branch exchanges of a radial state, and an estimate of what each does to the losses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from expert.grid.circuit import Circuit
from expert.grid.layout import ROOT
from expert.grid.network import BASE_KVA, Array, Network
from expert.restoration.destructive import openable
from expert.restoration.space import Switching


class Exchange(NamedTuple):
    opens: str
    closes: str
    saving_kw: float | None = None  # an estimate

    def __str__(self) -> str:
        saving = "" if self.saving_kw is None else f", to save about {self.saving_kw:.2f} kW"
        return f"open {self.opens} and close {self.closes}{saving}"


def losses_kw(switching: Switching) -> float:
    """At the most possible demand."""
    return float(switching.space.study.flow(switching.layout).losses_kw[0])


def cut_off_kw(switching: Switching, switch: str) -> float:
    """The load that hangs on a closed switch."""
    space = switching.space
    return space.outage.load_kw(switching.layout.below(space.network.link_index[switch])).mode


def resupplies(switching: Switching, switch: str, tie: str) -> bool:
    """Whether the tie joins all that opening the switch would cut off to a bus that stays live."""
    layout, network = switching.layout, switching.space.network
    if not layout.closed[network.link_index[switch]]:
        return False
    start = layout.lower_end(network.link_index[switch])
    a, b = (int(layout.position[end]) for end in network.ends[network.link_index[tie]])
    stop = start + int(layout.size[start])
    return max(a, b, start) < layout.live_count and (start <= a < stop) != (start <= b < stop)


class Exchanges:
    """A table with a row for each open switch that may close, and a column for each position of the live trees."""

    def __init__(self, switching: Switching, max_transfers: float) -> None:
        self.switching, space, layout = switching, switching.space, switching.layout
        self.network = network = space.network
        self.was_closed = space.outage.layout.closed
        movable = openable(switching)
        movable[space.ties] = True
        live = layout.live
        self.rows = np.flatnonzero(movable & ~layout.closed & live[network.from_bus] & live[network.to_bus])
        self.ends = layout.position[network.from_bus[self.rows]], layout.position[network.to_bus[self.rows]]
        self.up = layout.up[: layout.live_count]
        start = np.arange(layout.live_count)
        stop = start + layout.size[: layout.live_count]
        a, b = ((start <= end[:, None]) & (end[:, None] < stop) for end in self.ends)
        self.side = a.astype(np.int8) - b  # 1 or -1 on the row's loop, by the end that hangs on the position
        self.allowed = (self.side != 0) & (self.up != ROOT) & movable[self.up]
        if switching.transfers >= max_transfers:
            self.allowed &= self.was_closed[self.rows, None] | ~self.was_closed[self.up]

    def keep_phases(self) -> None:
        """Drop each exchange that opens a link of more phases than some other link of its loop has."""
        phases = self.network.derived(_phase_counts)
        if phases.min(initial=3) < 3:
            fewest = np.where((self.side != 0) & (self.up != ROOT), phases[self.up], 3).min(axis=1, initial=3)
            self.allowed &= phases[self.up] <= np.minimum(fewest, phases[self.rows])[:, None]

    def savers(self, toll_kw: float, most: int, held: Iterable[str] = ()) -> list[Exchange]:
        """Those that should save more than the toll for the operations they add, the best first."""
        rows, columns = (self.allowed & ~np.isin(self.rows, self.network.links(held))[:, None]).nonzero()
        saving_kw = self._saving_kw(rows, columns)
        added = 2 * (self.was_closed[self.up[columns]].astype(int) - self.was_closed[self.rows[rows]])
        net_kw = (saving_kw - toll_kw * added).round(6)
        best = np.lexsort((self.up[columns], rows, -net_kw))[:most]
        return [self._named(rows[k], columns[k], float(saving_kw[k])) for k in best if net_kw[k] > 0]

    def drawn(self, seed: str, near: Sequence[str] = ()) -> Exchange | None:
        """One by lot that leaves these open switches open; from the loops that overlap theirs, if there are any."""
        rng, is_near = Random(seed), np.isin(self.rows, self.network.links(near))
        free = self.allowed.any(axis=1) & ~is_near
        overlapping = free & self.allowed[:, self.allowed[is_near].any(axis=0)].any(axis=1)
        rows = np.flatnonzero(overlapping if overlapping.any() else free)
        if not len(rows):
            return None
        # Only random() is promised to give the same numbers in every version of Python.
        row = rows[int(rng.random() * len(rows))]
        columns = np.flatnonzero(self.allowed[row])
        columns = columns[self.up[columns].argsort()]
        return self._named(row, columns[int(rng.random() * len(columns))])

    def _named(self, row: int, column: int, saving_kw: float | None = None) -> Exchange:
        ids = self.network.link_ids
        return Exchange(ids[self.up[column]], ids[self.rows[row]], saving_kw)

    def _saving_kw(self, rows: Array, columns: Array) -> Array:
        """After Civanlar and others (1988): the current that the opening stops goes round the loop the other way.

        Each load is taken to draw the same current afterwards, which the load flow then corrects.
        """
        study, layout = self.switching.space.study, self.switching.layout
        phasors = study.flow(layout).phasors
        circuit = phasors.circuit if phasors else Circuit(layout)
        carried = phasors.carried_pu[0] if phasors else circuit.below(study.demand.net_pu()[0, circuit.bus].conj())
        r_pu, (a, b) = circuit.z_pu.real, self.ends
        resistive_drop = circuit.along_path(r_pu * carried)
        loop_r_pu = abs(self.side) @ r_pu + self.network.z_pu[self.rows].real / circuit.gain[b] ** 2
        across = (resistive_drop[a] - resistive_drop[b])[rows] * self.side[rows, columns]
        moved = carried[columns]
        return BASE_KVA * (2 * (moved.conj() * across).real - loop_r_pu[rows] * abs(moved) ** 2)


def _phase_counts(network: Network) -> Array:
    """By link. Only a model with its own load flow tells phases apart."""
    case = network.case
    listed = ((link.attributes or {}).get("phases") if case.solver else None for link in case.links)
    return np.array([len(phases) if isinstance(phases, list | tuple) else 3 for phases in listed], np.int8)
