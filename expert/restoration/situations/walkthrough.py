"""The last check, outside the rules, of the orders that start from a live network: planned work and the return."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from expert.grid.layout import Layout
from expert.grid.network import Array
from expert.restoration.outage import Survey
from expert.restoration.replay import Replay, new_loops
from expert.restoration.situations.passage import cold, seen_from
from expert.restoration.steps import Step


class Walkthrough(Replay):
    """Nothing trips. No closing makes a loop, and each loss of supply is noted with the step that ends it."""

    def _begin(self) -> None:
        self.layout = self.outage.study.normal
        self.usual = self.network.normally_closed  # the loops of this state are allowed
        self.spells: dict[tuple[int, int], Array] = {}  # by the steps that cut and bring back supply: the buses
        self._origin = seen_from(self.outage, self.layout)
        self._cut_by = np.zeros(self.network.bus_count, np.intp)
        self.idle = self.idle | ~self.layout.live

    def _shifts_load(self, action: str, parts_a_loop: bool) -> bool:
        return action == "close" or parts_a_loop

    def _survey(self, load_factor: Array | None) -> Survey:
        return Survey(self._origin, self.layout, self.idle, cold(load_factor, self.idle))

    def _carry_out(self, number: int, action: str, link: int) -> list[str]:
        checks, before = self._plain_checks(action, link), self.layout
        if action == "tag":
            self._tags.add(link)
        elif action == "untag":
            checks["removes a tag that is not there"] = link not in self._tags
            self._tags.discard(link)
        else:
            self.layout = before.close(link) if action == "close" else before.open(link)
            self._last[link] = action
        gained, cut = self.layout.live & ~before.live, before.live & ~self.layout.live
        if action == "close":
            loops = new_loops(self.layout, self.usual) > new_loops(before, self.usual)
            checks["makes a loop, or a path between sources"] = loops
            checks |= self._closing_checks(link, gained)
        self._cut_by[cut] = number
        self.idle = self.idle | cut
        for start in np.unique(self._cut_by[gained & (self._cut_by > 0)]).tolist():
            self.spells[start, number] = buses = gained & (self._cut_by == start)
            self.interrupted = self.interrupted | buses
        return [text for text, failed in checks.items() if failed]

    def _closing_checks(self, link: int, gained: Array) -> dict[str, bool]:
        raise NotImplementedError

    def interruptions(self) -> Iterator[str]:
        for (start, stop), buses in sorted(self.spells.items()):
            ids = [self.network.bus_ids[bus] for bus in np.flatnonzero(buses)]
            yield (
                f"Step {start} briefly interrupts {self.outage.load_kw(buses):.0f} kW until step {stop},"
                f" at {', '.join(ids[:5])}" + f" and {len(ids) - 5} more" * (len(ids) > 5)
            )


class WorkReplay(Walkthrough):
    """A planned outage must end as a fault does: the block isolated and tagged, and no other bus the worse for it."""

    actions = ("open", "tag", "close")

    def _closing_checks(self, link: int, gained: Array) -> dict[str, bool]:
        feeds_block = link in self.must_tag or bool((gained & self.outage.faulted).any())
        return {"closes on to the block that is to be worked on": feeds_block}

    def _left_undone(self, steps: Sequence[Step]) -> list[str]:
        lost_sources = np.flatnonzero(self.outage.faulted).tolist()  # one inside the block is taken out last, by hand
        self.layout = Layout.build(self.network, self.layout.closed, lost_sources)
        return super()._left_undone(steps)


class ReturnReplay(Walkthrough):
    """The way back moves each switch only towards `home`, and energises nothing until every tag is off."""

    actions = ("untag", "open", "close")

    def __init__(self, *arguments: Any, home: Array, **named: Any) -> None:
        self.home = home
        super().__init__(*arguments, **named)

    def _begin(self) -> None:
        super()._begin()
        self.usual = self.home

    def _carry_out(self, number: int, action: str, link: int) -> list[str]:
        astray = action in ("open", "close") and (action == "close") != self.home[link]
        return super()._carry_out(number, action, link) + ["moves the switch out of its normal state"] * bool(astray)

    def _closing_checks(self, link: int, gained: Array) -> dict[str, bool]:
        return {"comes before all tags are removed": bool(self._tags)}

    def _left_undone(self, steps: Sequence[Step]) -> list[str]:
        network = self.network
        owed = np.zeros(network.bus_count, bool)
        owed[list(network.flood(network.source_bus.tolist(), self.home))] = True
        return self._harm(owed & self.outage.healthy, steps)
