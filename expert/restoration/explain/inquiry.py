"""Puts questions about one plan to the rules that made it, within a budget of nodes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from experta import Fact

from expert.errors import UnsafePlanError
from expert.restoration.explain.answer import Explanation, Trial
from expert.restoration.explain.records import Records
from expert.restoration.explain.rivals import Rival
from expert.restoration.explain.vetoes import Veto, is_built_in
from expert.restoration.facts import Candidate, Imposed, Link, Prospect, Reserve, Violation
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.space import Switching
from expert.shell import Search
from expert.shell.trace import Firing, Observer

F = TypeVar("F", bound=Fact)
RESTORING = ("restoration", "planned_outage")  # the kinds of plan that can be solved again with a switch forced
SET_UP_NODES = 5  # what starting the rules afresh is counted as
FEWEST_NODES = 20  # a search with less is not worth starting


class Found(NamedTuple):
    plan: Plan | None
    complete: bool
    nodes: int
    vetoes: list[Veto]


class _Objections(Observer):
    """The first objection of each rule."""

    def __init__(self) -> None:
        self.first: dict[str, Firing] = {}

    def fired(self, firing: Firing) -> None:
        if Violation in map(type, firing.declared) or (firing.vetoes and _is_policy(firing)):
            self.first.setdefault(firing.rule, firing)

    def vetoes(self) -> list[Veto]:
        return list({veto.rule: veto for veto in map(Veto.of, self.first.values())}.values())


class Inquiry:
    def __init__(self, plan: Plan, max_nodes: int) -> None:
        self.plan, self.nodes_left = plan, max_nodes
        self.network, self.outage, self.space = plan.replay.network, plan.replay.outage, plan.planner.space
        self.is_restoration = plan.kind in RESTORING
        self.block = "the faulted block" if plan.faults else "the block that is taken out for the work"
        self._records = Records()

    def facts(self, kind: type[F], **fields: Any) -> list[F]:
        """Those that held when the plan was made."""
        of_kind = (fact for fact in self.plan.facts if isinstance(fact, kind))
        return [fact for fact in of_kind if all(fact.get(name) == value for name, value in fields.items())]

    def ground(self, explanation: Explanation, firings: Iterable[Firing | None]) -> None:
        ends = [firing for firing in firings if firing]
        switches = {step.switch for step in self.plan.steps}
        explanation.rest_on(self._records.derivation(ends), (firing.number for firing in ends), switches)

    @cached_property
    def final(self) -> Switching | None:
        """The plan's switching; None if the rules never began a search."""
        candidates = self.facts(Candidate)
        if candidates:
            return candidates[-1]["switching"]
        return self.space.start() if self.space else None

    @cached_property
    def withdrawn(self) -> dict[int, Firing]:
        """By link, the firing that retracted its fact, or left it tagged or not operable. No move matches those."""
        found = {}
        for firing in self.plan.last_firing.path() if self.plan.last_firing else ():
            for facts, exists in ((firing.retracted, False), (firing.declared, True)):
                for fact in facts:
                    if isinstance(fact, Link) and (link := self.network.link_index.get(fact.get("id"))) is not None:
                        found[link] = firing
                        if exists and fact.get("operable") and fact.get("state") != "tagged":
                            del found[link]
        return found

    def pose(self, switching: Switching, change: str) -> Trial | None:
        """Have the rules judge exactly this switching. None if the budget is spent."""
        if self.nodes_left < SET_UP_NODES:
            return None
        ids, closed, cap = self.network.link_ids, switching.layout.closed, self.plan.settings.max_transfers
        links = sorted(switching.operated, key=lambda link: (closed[link], link))
        operations = tuple(("close" if closed[link] else "open", ids[link]) for link in links)
        if switching.transfers > cap:
            reason = f"it takes {switching.transfers} transfers of healthy load, and the cap is {cap}"
            return Trial(change, operations, (Veto("max_transfers", reason),))
        # Only the exchange strategy takes a state as it is; the constraints are the same in all.
        objections = _Objections()
        planner = self._again([Imposed(switch=ids[link]) for link in links], {"strategy": "exchange"}, objections)
        engine, solution = planner.engine, None
        if not engine.vetoed and not engine.find(Violation):
            for fact in (*engine.find(Prospect), *engine.find(Reserve)):
                if fact.get("action") != "finish":
                    engine.retract(fact)
            solution = Search(engine, planner.objective, "evaluated", budget=planner.budget).next()
        self.nodes_left -= planner.budget.nodes
        if solution is None:
            return Trial(change, operations, tuple(objections.vetoes()))
        try:
            return Trial(change, operations, rival=Rival.of(planner.plan(solution), self.plan))
        except UnsafePlanError as error:
            return Trial(change, operations, (_unsafe(error),))

    def solve(
        self, ways: Sequence[Sequence[Fact]], max_nodes: int, settings: Mapping[str, Any] | None = None
    ) -> Found | None:
        """The best plan under any one of these sets of further facts. None if the budget allows no search."""
        start = self.nodes_left
        stop = start - min(start, max(max_nodes, FEWEST_NODES))
        if start < FEWEST_NODES:
            return None
        objections, complete = _Objections(), True
        leader: Planner | None = None
        for count, facts in enumerate(ways):
            if self.nodes_left - stop <= SET_UP_NODES:
                complete = False
                break
            # The first ways may take more than their part, since a good plan cuts the others short.
            spare = self.nodes_left - stop - SET_UP_NODES
            share = min(spare, max(FEWEST_NODES, 3 * spare // (len(ways) - count + 2)))
            planner = self._again(facts, {**(settings or {}), "max_nodes": share}, objections)
            if leader:
                planner.objective.best, planner.objective.prunes = leader.objective.best, leader.objective.prunes
            for solution in planner.solutions():
                leader = planner if solution.is_best or leader is None else leader
            complete &= planner.search.complete
            self.nodes_left -= planner.budget.nodes
        if leader is None:
            return Found(None, complete, start - self.nodes_left, objections.vetoes())
        try:
            return Found(leader.plan(leader.best), complete, start - self.nodes_left, objections.vetoes())
        except UnsafePlanError as error:
            return Found(None, False, start - self.nodes_left, [_unsafe(error)])

    def _again(self, facts: Iterable[Fact], settings: Mapping[str, Any], observer: Observer) -> Planner:
        self.nodes_left -= SET_UP_NODES
        return self.plan.planner.again(facts, settings, time_limit_s=None, observers=[observer])


def _is_policy(veto: Firing) -> bool:
    """The built-in rules also veto to steer the search: a state seen before, or a plan that is no better."""
    return not is_built_in(veto) or Violation in map(type, veto.matched)


def said(firing: Firing | None) -> str:
    """The reason that a rule gave, and its name."""
    return f"{firing.reason.rstrip('.')} [{firing.rule}]" if firing else "as given"


def _unsafe(error: UnsafePlanError) -> Veto:
    return Veto("the last check", "; ".join(line.strip() for line in str(error).splitlines()[1:]))
