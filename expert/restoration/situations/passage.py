"""The way from one state of the switches to another, a section at a time, opening before closing."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from expert.grid.layout import Layout
from expert.grid.network import Array
from expert.restoration.outage import Outage, Survey
from expert.restoration.space import Space, Switching


class Leg(NamedTuple):
    """One closing, with the openings that must come straight before it."""

    closes: int
    opens: tuple[int, ...]  # round the section that it feeds
    makes_room: tuple[int, ...]  # elsewhere, ahead of their turn
    stranded_kw: float  # supplied before the leg, and dead after it
    gained_kw: float  # dead before the leg, and supplied after it
    is_ahead: bool  # it joins two dead sections, which then come back together

    def __repr__(self) -> str:
        return f"<opens {len(self.opens) + len(self.makes_room)} switches, strands {self.stranded_kw:.0f} kW>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Passage(Switching):
    """A switching on the way to `target`."""

    target: Layout
    origin: Outage  # its healthy buses are those that were supplied at the start
    lost: Array  # by bus: without supply at some point so far

    @classmethod
    def between(cls, space: Space, start: Layout, target: Layout, resting: Iterable[int] = ()) -> Passage:
        lost = ~start.live
        lost[list(resting)] = True
        barred = np.zeros(space.network.link_count, bool)
        return cls(space, start, frozenset(), barred, target=target, origin=seen_from(space.outage, start), lost=lost)

    def operate(self, link: int, bars: Array | None = None) -> Passage:
        layout = self.layout.open(link) if self.layout.closed[link] else self.layout.close(link)
        operated = self.operated if self.origin.tagged[link] else self.operated | {link}
        return replace(self, layout=layout, operated=operated, lost=self.lost | ~layout.live)

    def operate_all(self, links: Iterable[int]) -> Passage:
        passage = self
        for link in sorted(links, key=lambda link: not self.layout.closed[link]):
            passage = passage.operate(link)
        return passage

    @property
    def to_open(self) -> list[int]:
        return np.flatnonzero(self.layout.closed & ~self.target.closed).tolist()

    @property
    def to_close(self) -> list[int]:
        return np.flatnonzero(~self.layout.closed & self.target.closed).tolist()

    @property
    def interrupted(self) -> Array:
        return self.lost & self.origin.healthy

    @property
    def harms(self) -> bool:
        return bool((self.origin.healthy & ~self.layout.live).any())

    def survey(self) -> Survey:
        return Survey(self.origin, self.layout, self.lost, cold(self.space.load_factor, self.lost))

    def change_kw(self, after: Switching) -> float:
        """The load that has supply in only one of the two states."""
        return self.origin.load_kw(self.layout.live != after.layout.live).mode

    def outermost_first(self, links: Iterable[int]) -> list[int]:
        """Closed links, so that none is opened after one that feeds it."""
        ends, position = self.space.network.ends, self.layout.position
        return sorted(links, key=lambda link: -max(position[end] for end in ends[link]))

    def in_turn(self, links: Iterable[int]) -> Iterator[int]:
        """Openings, the outermost first. One that would overload the other side of a loop waits, if it can."""
        passage, waiting = self, self.outermost_first(links)
        while waiting:
            link = next((link for link in waiting if not passage._overloads(link)), waiting[0])
            waiting.remove(link)
            passage = passage.operate(link)
            yield link

    def legs(self) -> Iterator[Leg]:
        """Each closing whose supply is final: by itself, with one more opening, and with all that are left.

        Generation may need the load beyond it, so where there is any, sections may also be joined while dead.
        """
        network, to_open = self.space.network, self.outermost_first(self.to_open)
        staying = self.layout.closed & self.target.closed
        settled = network.flood(filter(self.target.is_live, network.source_bus.tolist()), staying)
        for link in self.to_close:
            loose = [end for end in network.ends[link] if end not in settled]
            is_ahead = len(loose) == 2 and self.target.is_live(loose[0])
            if is_ahead and not self.space.study.generating.any():
                continue
            section = network.flood(loose, staying)
            opens = tuple(other for other in to_open if not section.isdisjoint(network.ends[other]))
            after = self.operate_all([*opens, link])
            rest = () if is_ahead else (other for other in to_open if other not in opens)
            others = tuple(other for other in rest if after._same_source(link, other))
            for room in dict.fromkeys([(), *((other,) for other in others), others]):
                live, before = after.operate_all(room).layout.live, self.layout.live
                stranded_kw, gained_kw = (self.origin.load_kw(buses).mode for buses in (before & ~live, live & ~before))
                yield Leg(link, opens, room, stranded_kw, gained_kw, is_ahead)

    def _overloads(self, link: int) -> bool:
        after = self.operate(link)
        return len(after.layout.chords) < len(self.layout.chords) and bool(after.survey().breaches())

    def _same_source(self, *links: int) -> bool:
        layout, ends = self.layout, self.space.network.ends
        return len({layout.top(int(layout.position[ends[link][0]])) for link in links}) == 1

    def __repr__(self) -> str:
        return f"<{len(self.to_open)} switches still to open, {len(self.to_close)} to close>"


def seen_from(outage: Outage, start: Layout) -> Outage:
    """The outage with its own limits, but with all that is supplied at the start counted as healthy."""
    origin = copy(outage)
    vars(origin).update(healthy=start.live, limits=outage.limits)
    return origin


def cold(load_factor: Array | None, lost: Array) -> Array | None:
    """Only load that has been without supply picks up cold."""
    return None if load_factor is None else np.where(lost, load_factor, 1)


def nearest_radial(start: Layout, links: Iterable[int], stuck: Iterable[int]) -> Layout:
    """The state after operating these links, less those that would make a loop or leave load dead for stuck ones."""
    ends, stuck = start.network.ends, list(stuck)
    openings = [link for link in links if start.closed[link]]
    closings = [link for link in links if not start.closed[link]]
    layout = without_stuck = start
    for link in openings:
        layout = layout.open(link)
    for link in (*openings, *stuck):
        without_stuck = without_stuck.open(link)
    for link in closings:
        if not layout.joined(link) or without_stuck.joined(link):  # the normal state may have loops of its own
            layout, without_stuck = layout.close(link), without_stuck.close(link)
    wanted = Layout.build(start.network, _flipped(start.closed, [*openings, *closings, *stuck])).live
    for link in openings:
        if not layout.joined(link) and any(wanted[end] and not layout.is_live(end) for end in ends[link]):
            layout = layout.close(link)
    return layout


def _flipped(closed: Array, links: list[int]) -> Array:
    closed = closed.copy()
    closed[links] ^= True
    return closed
