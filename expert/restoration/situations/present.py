"""A study of the network as it stands now. The search sees it as a case whose normal state is the present one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np
from experta import Fact

from expert.errors import InputError
from expert.grid.case import Case, Link
from expert.grid.feeders import feeder_heads, tie_kind
from expert.grid.flow import Solver, solver_of
from expert.grid.layout import Layout
from expert.grid.network import Array, Network
from expert.restoration.faults import Faults, isolation
from expert.restoration.outage import Survey
from expert.restoration.situations.facts import Abnormal, Done, Resting, Unsupplied, Work
from expert.restoration.situations.situation import Situation, normal_state
from expert.restoration.space import Switching
from expert.restoration.study import Study

OWED_WEIGHT = 2**20  # on each kW that an unfinished transfer has cut off, so that it outweighs all other load


class Present(Study):
    """`situation` must have been checked. Unless a plan is `under_way`, what was done counts as long past."""

    def __init__(self, normal: Study, situation: Situation, faults: Faults, under_way: bool = True) -> None:
        case, settings = normal.case, normal.given_settings
        self.given, self.original, self.situation = normal, normal.network, situation
        today = _as_found(case, frozenset(situation.today().items()), frozenset(situation.locked), same_feeders=False)
        now = situation.now()
        # A tripped device counts as closed: the rules reclose it, as they would have in the earlier plan.
        tripped = {
            name for name, state in now.items() if state == "tripped" and name not in situation.stuck and under_way
        }
        states = {name: "closed" if state == "closed" or name in tripped else "open" for name, state in now.items()}
        found = _as_found(today, frozenset(states.items()), frozenset(situation.stuck), same_feeders=True)
        try:
            super().__init__(found, settings)
            self.today = Study(today, settings)
        except InputError:
            raise InputError("the load flow has no solution with the switches as they are said to be now") from None
        self.normal_flow = self.today.normal_flow  # old violations are those from before the first fault

        index = self.network.link_index
        self.tripped = {index[name] for name in tripped}
        self.tags = {index[name] for name, state in now.items() if state == "tagged"}
        # By bus: an unfinished transfer has cut it off; it has lost its supply, and so its generation, at some step.
        self.owed, self.resting = np.zeros((2, self.network.bus_count), bool)
        if under_way and situation.done:
            self._follow_steps(isolation(self.network, [*faults, *situation.outages])[1])

    @cached_property
    def weight_kw(self) -> Array:
        return self.today.weight_kw + self.owed * OWED_WEIGHT * np.ceil(self.load_kw[1].clip(0))

    def facts(self) -> Iterator[Fact]:
        """What the rules are told of it."""
        ids = self.network.link_ids
        yield from (Work(**outage) for outage in self.situation.outages)
        yield from (Done(action="tag", switch=ids[link]) for link in sorted(self.tags))
        yield from (Done(action="trip", switch=ids[link]) for link in sorted(self.tripped))
        for switch, state in self.situation.today().items():
            if state != normal_state(self.original, switch):
                yield Abnormal(switch=switch, state=state)
        by_hand = self.situation.opened_by_hand
        yield from (Abnormal(switch=switch, state="open") for switch in by_hand)
        untouched = reduce(Layout.close, (self.network.link_index[switch] for switch in by_hand), self.normal)
        unsupplied = Layout.normal(self.original).live & ~self.today.normal.live
        if (unsupplied := unsupplied | untouched.live & ~self.normal.live).any():
            yield Unsupplied(buses=tuple(self.network.bus_ids[bus] for bus in np.flatnonzero(unsupplied)))
        if (resting := self.resting & self.generating).any():
            yield Resting(buses=tuple(np.flatnonzero(resting).tolist()))

    def _follow_steps(self, must_tag: set[int]) -> None:
        """A transfer is an opening that would have cut load off even with the block isolated already."""
        layout = self.today.normal
        isolated = reduce(Layout.open, sorted(must_tag), layout)
        for action, switch in self.situation.done:
            link, before = self.network.link_index[switch], isolated.live
            if action in ("close", "open", "tag"):
                move = Layout.close if action == "close" else Layout.open
                layout, isolated = move(layout, link), isolated if link in must_tag else move(isolated, link)
            self.resting |= ~layout.live
            self.owed |= before & ~isolated.live & (action == "open")
        self.owed &= ~self.normal.live


class CautiousSurvey(Survey):
    """At pickup, the generation on some further buses is off too."""

    @classmethod
    def of(cls, switching: Switching, resting: Iterable[int]) -> CautiousSurvey:
        idle = switching.interrupted.copy()
        idle[list(resting)] = True
        return cls(switching.space.outage, switching.layout, idle, switching.space.load_factor)


@dataclass(frozen=True)
class _Borrowed:
    """The load flow of the original case, whose model holds the normal state and takes any other by its layout."""

    network: Network

    def __call__(self, _: Network) -> Solver:
        return solver_of(self.network)


@lru_cache(maxsize=4)
def _as_found(case: Case, states: frozenset[tuple[str, Any]], locked: frozenset[str], *, same_feeders: bool) -> Case:
    """The case with these switch states and locks. With `same_feeders`, a dead bus still belongs to its feeder."""
    network = Network.of(case)
    moved = {name: state for name, state in states if state != normal_state(network, name)}
    if not moved and not locked:
        return case

    def changed(number: int, link: Link) -> Link:
        if link.switch is None or (link.id not in moved and link.id not in locked):
            return link
        # To close again what a plan has opened changes no more than an internal tie does.
        tie: Any = (tie_kind(network, number) or "internal") if same_feeders else link.switch.tie
        normal, is_locked = moved.get(link.id, link.switch.normal), link.switch.locked or link.id in locked
        return replace(link, switch=replace(link.switch, normal=normal, locked=is_locked, tie=tie))

    links = tuple(changed(number, link) for number, link in enumerate(case.links))
    found = replace(case, links=links, solver=_Borrowed(network) if case.solver else None)
    if same_feeders:
        feeder_heads(Network.of(found))[:] = feeder_heads(network)
    return found
