"""Runs the rules on one set of faults, and turns the best solution into a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import inf
from time import monotonic
from typing import Any

from experta import Fact

from expert.collector import seldom_collecting
from expert.errors import InputError, noting
from expert.fuzzy import ZERO
from expert.grid.case import Case
from expert.grid.settings import overlay
from expert.restoration.alternatives import alternatives as alternatives_to
from expert.restoration.budget import default_nodes, time_limit_problems
from expert.restoration.exchange.schedule import explore
from expert.restoration.facts import Appraisal, Fault, State
from expert.restoration.faults import Faults, checked_faults, isolation
from expert.restoration.plan import Effort, Plan
from expert.restoration.preparation import set_up
from expert.restoration.rulebase import load_rules
from expert.restoration.rules import Rules
from expert.restoration.situations.present import Present
from expert.restoration.situations.situation import NORMAL, Situation
from expert.restoration.space import Space
from expert.restoration.study import Study
from expert.restoration.tables import tables_of
from expert.restoration.worth import PlanObjective
from expert.shell import Budget, RuleBase, Search, Solution
from expert.shell.rulebase import Source
from expert.shell.trace import Observer


class Planner:
    """`facts` are given to the rules from the start, beside the faults.

    With a `situation`, `study` becomes that of the network as it stands now, and `case` stays the one given.
    """

    plan_type: type[Plan] = Plan
    situation = NORMAL
    cautions: tuple[str, ...] = ()  # warnings about the request itself, which each plan repeats

    def __init__(
        self,
        study: Study,
        faults: Iterable[Mapping[str, str]] | None,
        rulebase: RuleBase,
        *,
        time_limit_s: float | None = None,
        facts: Iterable[Fact] = (),
        observers: Iterable[Observer] = (),
        situation: Situation = NORMAL,
    ) -> None:
        self.case, self.rulebase, settings = study.case, rulebase, study.settings
        problems: list[str] = []
        self.situation = situation
        with noting(problems):
            self.situation = situation.checked(study.network) if situation else NORMAL
        with noting(problems):
            self.faults = self._checked_faults(study, faults)
        if problems := problems + time_limit_problems(time_limit_s):
            raise InputError(problems)
        self.study = study = self._present(study) if self.situation else study
        self.time_limit_s, self.given = time_limit_s, tuple(facts)
        if time_limit_s is None:
            self.budget = Budget(max_nodes=settings.max_nodes or default_nodes(study))
        else:
            self.budget = Budget(max_nodes=settings.max_nodes or inf, deadline=monotonic() + time_limit_s)
        # It prunes nothing until a rule demands improvement.
        self.objective = PlanObjective(
            min_improvement=settings.min_improvement, alpha=settings.alpha.merit, prunes=False
        )
        self.best: Solution | None = None
        self.interrupted = False

        self.engine: Rules = rulebase.engine()
        self.engine.study = study
        self.engine.observers += observers
        self.engine.reset(*self._first_facts(), *self.given, goals=["ISOLA"], tables=tables_of(study.network))
        self.engine.run()
        self.root = self.engine.mark()
        self._root_facts = [self.engine.facts[fact_id] for fact_id in sorted(self.engine.facts)]
        self.space: Space | None = next((state["switching"].space for state in self.engine.find(State)), None)
        self._is_exchange = settings.strategy == "exchange" and settings.search == "auto"
        order = settings.search if settings.search != "auto" else "best_first" if self._is_exchange else "evaluated"
        self.search = Search(self.engine, self.objective, order, anytime=True, budget=self.budget)

    def again(self, facts: Iterable[Fact] = (), settings: Mapping[str, Any] | None = None, **changes: Any) -> Planner:
        """The same problem afresh, with more facts, other settings, or other `observers` or `time_limit_s`."""
        study = Study(self.case, overlay(self.study.given_settings, settings or {}))
        arguments = {"time_limit_s": self.time_limit_s, "facts": [*self.given, *facts], **changes}
        if self.situation:
            arguments.setdefault("situation", self.situation)
        return type(self)(study, self.faults, self.rulebase, **arguments)

    def solutions(self) -> Iterator[Solution]:
        """Each solution that the objective admits, as it is found."""
        for solution in explore(self.search, self.root, self.space) if self._is_exchange else self.search:
            if solution.is_best or self.best is None:
                self.best = solution
            yield solution

    @seldom_collecting()
    def run(self, on_plan: Callable[[Plan], None] | None = None, interruptible: bool = False) -> Plan:
        """Search to the end. If `interruptible`, Ctrl-C ends the search and not the program."""
        try:
            for solution in self.solutions():
                if on_plan and solution is self.best:
                    on_plan(self.plan(solution))
        except KeyboardInterrupt:
            if not interruptible:
                raise
            self.interrupted = True
        return self.plan(self.best)

    def plan(self, solution: Solution | None) -> Plan:
        """The plan of a solution; with none, the plan that only isolates."""
        complete = self.search.complete and not self.interrupted
        stopped_by = None
        if self.interrupted:
            stopped_by = "interrupt"
        elif not complete and self.budget.spent:
            stopped_by = "budget" if self.budget.nodes >= self.budget.max_nodes else "time"
        effort = Effort(complete, self.budget.nodes, self.study.load_flows, self.engine.rules_fired, stopped_by)
        facts, mark = (solution.facts, solution.mark) if solution else (self._isolation_only(), self.root)
        return self.plan_type(self, facts, mark.firing, effort)

    def _checked_faults(self, study: Study, faults: Iterable[Mapping[str, str]] | None) -> Faults:
        """Planned outages replace the case's own faults, and steps already done may have left load to restore."""
        has_work = self.situation.outages or self.situation.done
        return () if has_work and not faults else checked_faults(study.network, faults)

    def _present(self, study: Study) -> Present:
        return Present(study, self.situation, self.faults)

    def _first_facts(self) -> list[Fact]:
        present = self.study.facts() if isinstance(self.study, Present) else ()
        return [*(Fault(**fault) for fault in self.faults), *present]

    def _isolation_only(self) -> tuple[Fact, ...]:
        outage = self.study.outage(*isolation(self.study.network, [*self.faults, *self.situation.outages]))
        quality_index = self.engine.quality_index(Space(outage, {}).start())
        merit = self.engine.merit(ZERO, quality_index)
        return *self._root_facts, Appraisal(cost=ZERO, quality_index=quality_index, merit=merit)


def planner_for(
    case: Case,
    faults: Iterable[Mapping[str, str]] | None,
    settings: Mapping[str, Any] | None,
    rules: Iterable[Source],
    disable: Iterable[str],
    **options: Any,
) -> Planner:
    """Raises one `InputError` for all that is wrong. A stand-in for each bad part lets the rest be checked."""
    problems: list[str] = []
    study, rulebase = set_up(case, lambda: settings, lambda: load_rules(rules, disable), problems)
    if not problems:
        return Planner(study, faults, rulebase, **options)
    options.pop("observers", None)
    with noting(problems):
        Planner(study, faults, load_rules(), **options)
    raise InputError(dict.fromkeys(problems))


def restore(
    case: Case,
    faults: Iterable[Mapping[str, str]] | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    outages: Iterable[Mapping[str, str]] = (),
    open: Iterable[str] = (),
    closed: Iterable[str] = (),
    locked: Iterable[str] = (),
    alternatives: int | None = None,
    rules: Iterable[Source] = (),
    disable: Iterable[str] = (),
    time_limit_s: float | None = None,
    on_plan: Callable[[Plan], None] | None = None,
) -> Plan:
    """Plan the isolation of some faults and the restoration of supply.

    `faults` replace the case's own, and `settings` are laid over its own. `outages`, written like faults, are taken
    out for planned work. `open`, `closed` and `locked` name switches as they stand today. With `alternatives`, the
    plan's `alternatives` hold up to that many plans. `rules` are the paths of rule files, and `disable` names rules to
    leave out. `time_limit_s` replaces the node budget with a clock. `on_plan` is called with each better plan as it is
    found.
    """
    situation = Situation.of(open=open, closed=closed, locked=locked, outages=outages)
    planner = planner_for(case, faults, settings, rules, disable, time_limit_s=time_limit_s, situation=situation)
    plan = planner.run(on_plan)
    if alternatives is not None:
        plan.alternatives = alternatives_to(plan, alternatives)
    return plan
