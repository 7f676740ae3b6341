"""What the destructive strategy computes: the ties to close on paper, the loops that they make, and what to shed."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from expert.fuzzy import Fuzzy
from expert.grid.circuit import Circuit
from expert.grid.layout import ROOT, Layout
from expert.grid.limits import Reading
from expert.grid.network import Array
from expert.restoration.space import Option, Switching
from expert.shell import Frame, Slot

NO_BARS = np.array([], np.intp)


class Allowance(Frame):
    """A number of transfers with which the destructive strategy may look for a plan."""

    transfers = Slot("exactly this many")


class Meshed(Frame):
    """The destructive strategy has chosen the part of the network to close on paper."""

    mesh = Slot("its ties, and the switches that may break its loops")


class PaperTie(Frame):
    """A tie of the destructive strategy's mesh, which no opening has taken out yet."""

    switch = Slot("its id")
    closed = Slot("it has been closed on paper", True, False)


def openable(switching: Switching) -> Array:
    """By link: the closed switches that may open. A loop of the normal state is left as it is."""
    layout, mask = switching.space.outage.layout, switching.space.can_open & ~switching.barred
    for chord in layout.chords:
        mask[[chord, *layout.loop(chord)]] = False
    return mask


class Mesh:
    """The ties that matter to the plans with a given number of transfers, and the loops that they make."""

    def __init__(self, start: Switching, transfers: int) -> None:
        self.space, self.transfers = start.space, transfers
        self.movable = openable(start)
        self.movable[start.free_ties] = True
        self.old_loops = frozenset(self.space.outage.layout.chords)
        self.distance, through_idle = _ties_in_reach(start, transfers)
        self.ties = sorted(self.distance, key=lambda tie: (self.distance[tie], tie))
        # A tie of an island with no load may be dropped at the end, so no bound may count on its cost.
        self._price = self.space.price.copy()
        self._price[through_idle] = 0
        self._least_opening = self._price[self.space.can_open].min(axis=0, initial=1e15)

    def __repr__(self) -> str:
        return f"<{len(self.ties)} ties, {self.transfers} transfers>"

    def loops(self, switching: Switching) -> list[int]:
        """One tie of each loop that the normal state does not have."""
        return [chord for chord in switching.layout.chords if chord not in self.old_loops]

    def breakers(self, switching: Switching) -> Iterator[tuple[Option, str]]:
        """Each switch of one loop. Those before it in the list stay closed, so no forest is reached twice.

        The loop furthest from the outage goes first, so that going back changes the nearest ones first.
        """
        space, loops = self.space, self.loops(switching)
        chord = max(loops, key=lambda tie: (self.distance.get(tie, 0), tie))
        links = [k for k in (chord, *switching.layout.loop(chord).tolist()) if self.movable[k]]
        was_closed, is_transfer = space.outage.layout.closed, space.is_transfer
        links.sort(key=lambda k: (bool(was_closed[k]), bool(is_transfer[k]), -space.price[k, 1], k))
        costs, restored_kw = _Costs(switching, self._price, self._least_opening), switching.restored_kw
        owed = self.transfers - switching.transfers
        bars: list[int] = []
        for link in (link for link in links if not switching.barred[link]):
            still_owed = owed - int(is_transfer[link])
            if 0 <= still_owed < len(loops):
                option = Option(link, np.array(bars, np.intp), restored_kw, costs.after(link, bars, still_owed))
                a, b = (space.network.bus_ids[end] for end in space.network.ends[link])
                yield option, f"loop through buses {a} and {b}"
            bars.append(link)

    def shedding(self, switching: Switching, reading: Reading) -> Iterator[tuple[Option, Reading]]:
        """The one opening that seems to mend a reading for the least load, or else does most towards it."""
        circuit, positions, weight_kw = self._sections(switching)
        load_pu = abs(self.space.study.demand.load_pu[0, circuit.bus]) + 1e-9
        blame = load_pu * _bearing(circuit, self.space.outage.limits.index(reading.quantity, reading.element), reading)
        share = circuit.below(blame)[positions] / max(blame.sum(), 1e-30)
        # Less load does not lower a high voltage, so then the whole section goes.
        needed = reading.excess_pct / max(reading.value_pct.mode, 1e-9) if reading.quantity != "rise" else np.inf
        helpful = [k for k in range(len(positions)) if share[k] > 1e-12]
        if helpful:
            best = min(helpful, key=lambda k: (-round(min(float(share[k]), needed), 9), weight_kw[k], positions[k]))
            yield self._cut(switching, int(circuit.up[positions[best]])), reading

    def idle_ties(self, switching: Switching) -> Iterator[tuple[Option, str]]:
        """The first tie that feeds no load."""
        circuit, positions, weight_kw = self._sections(switching)
        for link in circuit.up[positions[weight_kw <= 0]].tolist():
            if link in self.distance:
                yield self._cut(switching, link), "tie that feeds no load"
                return

    def _sections(self, switching: Switching) -> tuple[Circuit, Array, Array]:
        """The positions that hang on a movable switch and have only outage beyond them, with their weighted load."""
        circuit, outage = Circuit(switching.layout), self.space.outage
        is_outage = circuit.below(outage.healthy[circuit.bus].astype(int)) == 0
        positions = np.flatnonzero(is_outage & (circuit.up != ROOT) & self.movable[circuit.up])
        return circuit, positions, circuit.below(outage.weight_kw[circuit.bus])[positions]

    def _cut(self, switching: Switching, link: int) -> Option:
        after = switching.operate(link)
        return Option(link, NO_BARS, after.restored_kw, after.tidied().cost)


class _Costs:
    """The least that a forest can cost: its openings so far, and the cheapest ties that join the pieces they leave."""

    def __init__(self, switching: Switching, price: Array, least_opening: Array) -> None:
        network, self.bare = switching.space.network, switching.space.outage.layout
        opened = [link for link in sorted(switching.operated) if self.bare.closed[link]]
        self.ties = [link for link in sorted(switching.operated) if not self.bare.closed[link]]
        for link in opened:
            self.bare = self.bare.open(link)
        self.price, self.least_opening, self.spent = price, least_opening, price[opened].sum(axis=0)
        self.least_tie = price[self.ties].min(axis=0)
        self.kept = frozenset(tie for tie in self.ties if switching.barred[tie])
        ends = np.array([network.ends[tie] for tie in self.ties])
        self.positions, self.pieces = self.bare.position[ends], _pieces(self.bare)[ends]
        self.tie_prices = dict(zip(self.ties, price[self.ties].tolist(), strict=True))
        self._joining = cache(self._join)

    def after(self, link: int, bars: list[int], owed_transfers: int) -> Fuzzy:
        pieces, spent = self.pieces, self.spent
        if self.bare.closed[link]:
            start = self.bare.lower_end(link)
            is_cut_off = (self.positions >= start) & (self.positions < start + self.bare.size[start])
            pieces, spent = np.where(is_cut_off, -1, pieces), spent + self.price[link]
        edges = tuple((tie, a, b) for tie, (a, b) in zip(self.ties, pieces.tolist(), strict=True) if tie != link)
        joining, loops = self._joining(edges, self.kept.union(self.tie_prices.keys() & bars))
        # Each loop of kept ties takes an opening, and each opening beyond those takes another tie.
        openings = max(loops, owed_transfers)
        cost = spent + joining + openings * self.least_opening + (openings - loops) * self.least_tie
        return Fuzzy(*cost.tolist())

    def _join(self, edges: tuple[tuple[int, int, int], ...], kept: frozenset[int]) -> tuple[list[float], int]:
        """Kruskal's forest at each level of cost, with the kept ties in it; and how many loops those make."""
        costs, loops = [0.0] * 3, 0
        for level in range(3):
            leader: dict[int, int] = {}
            for tie, a, b in sorted(edges, key=lambda edge: (edge[0] not in kept, self.tie_prices[edge[0]][level])):
                while a in leader:
                    a = leader[a]
                while b in leader:
                    b = leader[b]
                if a != b:
                    leader[a] = b
                if a != b or tie in kept:
                    costs[level] += self.tie_prices[tie][level]
                    loops += a == b and level == 0
        return costs, loops


def _pieces(layout: Layout) -> Array:
    """By bus: 0 if it is live, and otherwise the number of its island."""
    is_top = (layout.up == ROOT) & (np.arange(len(layout.up)) >= layout.live_count)
    return is_top.cumsum()[layout.position]


def _ties_in_reach(start: Switching, transfers: int) -> tuple[dict[int, int], list[int]]:
    """By tie, how many transfers from the dead load it lies; and those of them that touch an island with no load."""
    layout, outage, ends = start.layout, start.space.outage, start.space.network.ends
    island = _pieces(layout)
    needy = set(island[(outage.weight_kw > 0) | outage.healthy].tolist()) - {0}
    # A feeder here is all that hangs on one link from a source. Feeders count down from -1, and islands up from 1.
    is_head = layout.up == ROOT
    for root in np.flatnonzero(is_head[: layout.live_count]).tolist():
        child = root + 1
        while child < root + layout.size[root]:
            is_head[child] = True
            child += layout.size[child]
    part = np.where(island > 0, island, -is_head.cumsum()[layout.position])
    joins = {tie: set(part[list(ends[tie])].tolist()) for tie in start.free_ties.tolist()}

    def spread(parts: set[int]) -> set[int]:
        """These, and the islands that ties join to them through no feeder."""
        while more := {p for pair in joins.values() if min(pair) > 0 and pair & parts for p in pair} - parts:
            parts = parts | more
        return parts

    wanted = spread(needy) & spread({max(pair) for pair in joins.values() if min(pair) < 0 < max(pair)})
    distance = {tie: 0 for tie, pair in joins.items() if pair & wanted}
    through_idle = [tie for tie in distance if (joins[tie] & wanted) - needy]
    for steps in range(1, transfers + 1):
        near = {p for tie in distance for p in joins[tie]}
        distance = {tie: steps for tie, pair in joins.items() if max(pair) < 0 and pair & near} | distance
    return distance, through_idle


def _bearing(circuit: Circuit, element: int, reading: Reading) -> Array:
    """By position, how much a unit of load there adds to a reading, up to a factor."""
    layout = circuit.layout
    if reading.quantity in ("drop", "rise"):
        return abs(circuit.common_z_pu(int(layout.position[element])))
    if reading.quantity == "source":
        top = int(layout.position[layout.network.source_bus[element]])
    elif element in layout.chords:
        top = layout.top(int(layout.position[layout.network.ends[element][0]]))
    else:
        top = layout.lower_end(element)
    return (circuit.start >= top) & (circuit.start < top + layout.size[top])
