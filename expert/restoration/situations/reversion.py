"""The steps back to the normal state, after the repair or the work."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from math import inf
from typing import Any, cast

import numpy as np
from experta import Fact

from expert.errors import InputError, noting
from expert.grid.case import Case
from expert.grid.network import Array
from expert.restoration.facts import Forbidden
from expert.restoration.faults import Faults, in_words, isolation
from expert.restoration.obstacles import blame
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.preparation import set_up
from expert.restoration.replay import Replay
from expert.restoration.situations.facts import Compromise, Displaced, Repaired
from expert.restoration.situations.present import Present
from expert.restoration.situations.saved import Result, Saved
from expert.restoration.situations.situation import NORMAL, Situation, as_tuple, checked_switches
from expert.restoration.situations.walkthrough import ReturnReplay
from expert.restoration.study import Study
from expert.shell import RuleBase, Search, Solution
from expert.shell.rulebase import Source
from expert.shell.trace import Firing, Observer


class ReturnPlan(Plan):
    """Its outage is all that is dead at the start, the repaired block included."""

    planner: Reverter

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.obstacles = []  # they speak of ties, and the way back tries none
        self.displaced_switches = self._switches(self.replay.layout.closed != self.planner.home)
        self.warnings[:0] = self._shortfalls()

    @property
    def kind(self) -> str:
        return "revert"

    @property
    def subject(self) -> str:
        return "the return" + f" after {self.planner.repaired}" * bool(self.planner.repaired)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"displaced_switches": list(self.displaced_switches)}

    def __repr__(self) -> str:
        return f"<ReturnPlan: {len(self.steps)} steps, {len(self.displaced_switches)} switches left displaced>"

    def _last_check(self, load_factor: Array | None) -> Replay:
        return ReturnReplay(self.planner.study, (), self.steps, load_factor, home=self.planner.home)

    def _switches(self, mask: Array) -> list[str]:
        return [self.replay.network.link_ids[link] for link in np.flatnonzero(mask).tolist()]

    def _vetoes(self) -> list[Firing]:
        """The objections of a user's rules, but for `Forbidden`, which holds no switch back from a return."""
        objections = self.planner.engine.objections
        return [firing for firing in objections if not any(isinstance(f, Forbidden) for f in firing.declared)]

    def _shortfalls(self) -> Iterator[str]:
        replay, home = self.replay, self.planner.home
        displaced = replay.layout.closed != home
        if locked := self._switches(displaced & ~replay.network.operable):
            yield f"Stuck or locked, and so not put back: {', '.join(locked)}"
            if self.status in ("partial", "none"):
                yield "To feed the load that stays dead through ties, replan this result"
        if others := self._switches(displaced & replay.network.operable):
            yield f"Not put back: {', '.join(others)}{blame(self._vetoes())}"
        if kept := self._switches(home != self.planner.normal):
            yield f"Abnormal before the plan, and left so: {', '.join(kept)}"
        if (cut := replay.outage.healthy & ~replay.layout.live).any():
            yield f"{replay.outage.load_kw(cut):.0f} kW that had no supply before the plan is cut off again"


class Reverter(Planner):
    """`home` is the state to return to, as a mask of closed links: the one before the first step of `situation`."""

    plan_type = ReturnPlan

    def __init__(self, study: Study, rulebase: RuleBase, situation: Situation, repaired: str, **more: Any) -> None:
        self.repaired, self.normal = repaired, study.network.normally_closed
        super().__init__(study, (), rulebase, situation=situation, **more)

    @property
    def home(self) -> Array:
        return (self.study.today if isinstance(self.study, Present) else self.study).network.normally_closed

    def solutions(self) -> Iterator[Solution]:
        """The first order that leads all the way back, or else one that goes as far as it safely can."""
        self.budget.max_nodes = inf  # a search for any order has its own cap
        self.best = self.search.next()
        if self.best is None:
            self.engine.return_to(self.root)
            self.engine.declare(Compromise())
            self.search = Search(self.engine, self.objective, "evaluated", budget=self.budget)
            self.best = self.search.next()
        if self.best:
            yield self.best

    def _checked_faults(self, study: Study, faults: Iterable[Mapping[str, str]] | None) -> Faults:
        return ()

    def _present(self, study: Study) -> Present:
        return Present(study, self.situation, (), under_way=False)

    def _first_facts(self) -> list[Fact]:
        network = self.study.network
        displaced = (
            Displaced(switch=network.link_ids[link], action="close" if self.home[link] else "open")
            for link in np.flatnonzero(network.normally_closed != self.home).tolist()
        )
        return [*super()._first_facts(), Repaired(what=self.repaired), *displaced]


def reverter(
    case: Case,
    saved: Saved,
    done: int | None = None,
    *,
    stuck: Iterable[str] = (),
    freed: Iterable[str] = (),
    to_normal: bool = False,
    settings: Mapping[str, Any] | None = None,
    rules: Iterable[Source] | None = None,
    disable: Iterable[str] = (),
    observers: Iterable[Observer] = (),
) -> Reverter:
    problems: list[str] = []
    study, rulebase = set_up(case, lambda: saved.settings(settings), lambda: saved.rulebase(rules, disable), problems)
    network = study.network
    freed = checked_switches(network, "freed", as_tuple(freed), problems)
    with noting(problems):
        faults, situation = saved.progress(network, len(saved.order.steps) if done is None else done, stuck, (), ())
        held = (*situation.stuck, *situation.locked)
        problems += [f"freed: {saved.label} has no lock on {name!r}" for name in freed if name not in held]
    if problems:
        raise InputError(problems)

    repaired = " and ".join([*map(in_words, faults), *(in_words(work, "outage") for work in situation.outages)])
    block = isolation(network, [*faults, *situation.outages])[0]
    still_stuck, locked = (tuple(n for n in names if n not in freed) for names in (situation.stuck, situation.locked))
    situation = replace(situation, outages=(), stuck=still_stuck, locked=locked)
    planner = Reverter(
        study, rulebase, _from_normal(study, situation) if to_normal else situation, repaired, observers=observers
    )
    planner.cautions = (
        *(
            f"Have source {source.id} put back in service once the tags are off, and before the first closing"
            for source in case.sources
            if network.bus_index[source.bus] in block
        ),
        *saved.differences(study, rulebase),
    )
    return planner


def _from_normal(study: Study, situation: Situation) -> Situation:
    """The same state, with today's abnormal switching counted among the steps to undo."""
    is_closed, index = study.network.normally_closed, study.network.link_index
    opened = [("open", name) for name in situation.open if is_closed[index[name]]]
    closed = [("close", name) for name in situation.closed if not is_closed[index[name]]]
    return replace(NORMAL, locked=situation.locked, stuck=situation.stuck, done=(*opened, *closed, *situation.done))


def revert(
    case: Case,
    result: Result,
    done: int | None = None,
    *,
    stuck: Iterable[str] = (),
    freed: Iterable[str] = (),
    to_normal: bool = False,
    settings: Mapping[str, Any] | None = None,
    rules: Iterable[Source] | None = None,
    disable: Iterable[str] = (),
) -> ReturnPlan:
    """Plan the way back, once every fault of a result is repaired and all its planned work is over.

    `done` is how many of its steps were carried out; the default is all. `stuck` switches stay as they are, as do
    those that the result has as stuck or locked, unless they are `freed`. Switches that were abnormal before the first
    plan stay so, unless `to_normal`. The other arguments are those of `replan`.
    """
    changes: dict[str, Any] = {"stuck": stuck, "freed": freed, "to_normal": to_normal, "settings": settings}
    return cast(ReturnPlan, reverter(case, Saved.read(result), done, rules=rules, disable=disable, **changes).run())
