"""The base class of restoration rules: what their actions can call."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from enum import IntEnum
from math import inf

from expert.errors import RuleError
from expert.fuzzy import Fuzzy
from expert.grid.limits import Reading
from expert.grid.settings import Settings
from expert.restoration.facts import (
    Bus,
    ColdLoad,
    Examined,
    Flow,
    Folded,
    Forbidden,
    Link,
    Operation,
    Prospect,
    Reserve,
    State,
    Surcharge,
    Tariff,
    Violation,
)
from expert.restoration.options import Entry, Options
from expert.restoration.outage import Outage
from expert.restoration.space import Space, Switching
from expert.restoration.study import Study
from expert.restoration.worth import PlanObjective, Worth
from expert.shell import Engine
from expert.shell.trace import Firing
from expert.words import counted


class Salience(IntEnum):
    """Higher fires first. A rule with none fires at POLICY, and a constraint before all of these."""

    SPREAD_FAULT = 900
    FIND_PROTECTION = 800
    TRIP = 700
    OPEN_BOUNDARY = 600
    RECLOSE = 500
    FIND_OUTAGE = 400
    POLICY = 0
    BEGIN = -100
    ADJUST = -200
    LOAD_FLOW = -300
    BACKTRACK = -400
    EXAMINE = -500
    FINISH = -900


class Rules(Engine):
    """Derive a class of restoration rules from this one."""

    study: Study

    @property
    def objections(self) -> Sequence[Firing]:
        """For each of the user's rules that has vetoed a branch or forbidden a switch, its first such firing."""
        return ()

    @property
    def settings(self) -> Settings:
        return self.study.settings

    def reject(self, reading: Reading) -> None:
        """Object to a reading. Unlike a veto, this lets a strategy repair the state by opening a switch."""
        self.declare(Violation(reading=reading))
        self.because("{reading}", reading=reading)

    # The preferences, which the rule base supplies

    def quality_index(self, switching: Switching) -> float:
        raise RuleError("the rule base defines no quality_index()")

    def merit(self, cost: Fuzzy, quality_index: float) -> Fuzzy:
        raise RuleError("the rule base defines no merit()")

    def best_case(self, restored_kw: float, cost: Fuzzy) -> Worth:
        raise RuleError("the rule base defines no best_case()")

    # For the rules of isolation and of the strategies

    def isolated_network(self) -> Outage:
        """The network with the buses that are now faulted, and the links that are now tagged."""
        network = self.study.network
        faulted = [network.bus_index[bus["id"]] for bus in self.find(Bus, state="faulted")]
        tagged = [network.link_index[link["id"]] for link in self.find(Link, state="tagged")]
        return self.study.outage(faulted, tagged)

    def reduced_network(self, outage: Outage) -> Space:
        """The space to search, under the policy facts that hold now."""
        return Space(
            outage,
            tariffs={tariff["kind"]: Fuzzy.of(tariff["cost"]) for tariff in self.find(Tariff)},
            surcharges=[(extra["switch"], Fuzzy.of(extra["cost"])) for extra in self.find(Surcharge)],
            forbidden=[fact["switch"] for fact in self.find(Forbidden)],
            folded=[bus for fact in self.find(Folded) for bus in fact["buses"]],
            load_factors=[(cold["bus"], cold["factor"]) for cold in self.find(ColdLoad)],
        )

    def advance(self, state: State, switching: Switching, settled: bool = True) -> None:
        """Move to another switching."""
        self.forget(state)
        self.declare(State(switching=switching, settled=settled))

    def forget(self, state: State) -> None:
        """Retract a state, and all that was worked out for it."""
        for kind in (Flow, Violation, Examined, Prospect, Reserve):
            for fact in list(self.facts.lookup(kind, (), ())):
                self.retract(fact)
        self.retract(state)

    def record(self, switching: Switching, link: int) -> None:
        """Declare the operation that has left this link as it is in this switching."""
        action = "close" if switching.layout.closed[link] else "open"
        transfer = bool(switching.space.is_transfer[link])
        self.declare(Operation(action=action, switch=self.study.network.link_ids[link], transfer=transfer))

    def offer(self, switching: Switching, entries: Iterable[Entry]) -> None:
        """Declare a prospect for each option, given with its need, that could still beat the best plan."""
        options = Options.of(entries)
        self.offer_best(switching, options, len(options))

    def offer_best(self, switching: Switching, options: Options, most: int) -> None:
        """Declare prospects for so many of the most promising options, and hold the rest in a `Reserve`."""
        offered, rest = options.split(most)
        for place, (option, need) in enumerate(offered):
            if bound := self._admitted(option.restorable_kw, option.least_cost):
                action = "open" if switching.layout.closed[option.link] else "close"
                switch, promise = self.study.network.link_ids[option.link], (bound.key, place)
                self.declare(
                    Prospect(action=action, switch=switch, bound=bound, promise=promise, need=need, option=option)
                )
        if rest and (bound := self._admitted(*rest.best_case())):
            self.declare(Reserve(options=rest, bound=bound, promise=(bound.key, len(offered))))
        self.because("{switches} could help", switches=counted(len(options), "switch"))

    def offer_to_finish(self, switching: Switching) -> None:
        """Declare the prospect of taking this switching as the plan."""
        if switching.restored_kw >= self.floor_kw and (
            bound := self._admitted(switching.restored_kw, switching.tidied().cost)
        ):
            # A rough search may be cut short at any node, so it takes a better plan as soon as it sees one.
            promise = ((), -1) if switching.rough else (bound.key, -1)
            self.declare(Prospect(action="finish", switch=None, bound=bound, promise=promise, need=None, option=None))

    def _admitted(self, restorable_kw: float, least_cost: Fuzzy) -> Worth | None:
        bound = self.best_case(restorable_kw, least_cost)
        return bound if not self.search or self.search.objective.admits(bound) else None

    @property
    def floor_kw(self) -> float:
        """Options that restore less than this are of no use."""
        objective = self.search.objective if self.search else None
        return objective.floor_kw if isinstance(objective, PlanObjective) else -inf
