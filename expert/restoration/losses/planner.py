"""Runs the rules for minimum losses on the healthy network, and turns the best solution into a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from math import inf, isfinite
from time import monotonic
from typing import Any, cast

from expert.errors import InputError
from expert.grid.case import Case
from expert.restoration.facts import State
from expert.restoration.losses.plan import LossPlan
from expert.restoration.losses.schedule import descents
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner, default_nodes
from expert.restoration.rulebase import RULE_SETS, load_rules
from expert.restoration.study import Study
from expert.restoration.tables import tables_of
from expert.shell import Budget, Objective, RuleBase, Search, Solution
from expert.shell.rulebase import Source
from expert.shell.trace import Observer

RESTORATION_BUDGETS = 2  # nobody is without supply, so the search may take longer
IDLE_DESCENTS_PER_TIE = 20


class LossPlanner(Planner):
    """A planner with no fault. The faults of the case are ignored."""

    def __init__(
        self, study: Study, rulebase: RuleBase, *, time_limit_s: float | None = None, observers: Iterable[Observer] = ()
    ) -> None:
        self.study, self.rulebase, self.faults, self.given = study, rulebase, (), ()
        self.time_limit_s, self.budget = time_limit_s, _budget(study, time_limit_s)
        self.best, self.interrupted = None, False
        self.engine = engine = rulebase.engine()
        engine.study = study
        engine.observers += observers
        engine.reset(goals=["ISOLA"], tables=tables_of(study.network))
        engine.run()
        self.root, self._root_facts = engine.mark(), []
        self.space = next((state["switching"].space for state in engine.find(State)), None)
        self.search = Search(engine, Objective(prunes=False), "evaluated", anytime=True, budget=self.budget)

    def solutions(self) -> Iterator[Solution]:
        ties = len(self.space.ties) if self.space else 0
        for solution in descents(self.search, self.root, IDLE_DESCENTS_PER_TIE * ties) if ties else self.search:
            if solution.is_best or self.best is None:
                self.best = solution
            yield solution

    def plan(self, solution: Solution | None) -> LossPlan:
        """The plan of a solution; with none, the plan that leaves the network as it is."""
        plain = super().plan(solution)
        return LossPlan(self, plain.facts, plain.last_firing, plain.search)


def _budget(study: Study, time_limit_s: float | None) -> Budget:
    max_nodes = study.settings.max_nodes
    if time_limit_s is None:
        return Budget(max_nodes or RESTORATION_BUDGETS * default_nodes(study))
    if not (isinstance(time_limit_s, int | float) and isfinite(time_limit_s) and time_limit_s > 0):
        raise InputError(f"the time limit must be a number of seconds above zero, not {time_limit_s!r}")
    return Budget(max_nodes or inf, monotonic() + time_limit_s)


def load_loss_rules(rules: Iterable[Source] = (), disable: Iterable[str] = ()) -> RuleBase:
    return load_rules(rules, disable, RULE_SETS["losses"])


def minimise_losses(
    case: Case,
    settings: Mapping[str, Any] | None = None,
    *,
    rules: Iterable[Source] = (),
    disable: Iterable[str] = (),
    time_limit_s: float | None = None,
    on_plan: Callable[[Plan], None] | None = None,
) -> LossPlan:
    """Plan the switching that gives the healthy network its least losses. The arguments are those of `restore`."""
    planner = LossPlanner(Study(case, settings), load_loss_rules(rules, disable), time_limit_s=time_limit_s)
    return cast(LossPlan, planner.run(on_plan))
