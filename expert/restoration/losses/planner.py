"""Runs the rules for minimum losses on the healthy network, and turns the best solution into a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, cast

from expert.grid.case import Case
from expert.restoration.budget import FEWEST_NODES, default_nodes
from expert.restoration.faults import Faults
from expert.restoration.losses.plan import LossPlan
from expert.restoration.losses.schedule import descents
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.rulebase import RULE_SETS, load_rules
from expert.restoration.situations.situation import Situation
from expert.restoration.study import Study
from expert.shell import Objective, RuleBase, Search, Solution
from expert.shell.rulebase import Source

IDLE_DESCENTS_PER_TIE = 20


class LossPlanner(Planner):
    """A planner that ignores faults, and compares plans by a number: the less the better."""

    plan_type = LossPlan

    def __init__(self, study: Study, faults: Iterable[Mapping[str, str]], rulebase: RuleBase, **more: Any) -> None:
        super().__init__(study, faults, rulebase, **more)
        if self.time_limit_s is None and study.settings.max_nodes is None:
            # Nobody is without supply, so it may take three times as long, unless even the fewest nodes are slow.
            self.budget.max_nodes = 3 * default_nodes(self.study) - 2 * FEWEST_NODES
        self.search = Search(self.engine, Objective(prunes=False), "evaluated", anytime=True, budget=self.budget)

    def solutions(self) -> Iterator[Solution]:
        ties = len(self.space.ties) if self.space else 0
        for solution in descents(self.search, self.root, IDLE_DESCENTS_PER_TIE * ties) if ties else self.search:
            if solution.is_best or self.best is None:
                self.best = solution
            yield solution

    def _checked_faults(self, study: Study, faults: Iterable[Mapping[str, str]] | None) -> Faults:
        return ()


def loss_planner(study: Study, rules: Iterable[Source] = (), disable: Iterable[str] = (), **more: Any) -> LossPlanner:
    return LossPlanner(study, (), load_rules(rules, disable, RULE_SETS["losses"]), **more)


def minimise_losses(
    case: Case,
    settings: Mapping[str, Any] | None = None,
    *,
    open: Iterable[str] = (),
    closed: Iterable[str] = (),
    locked: Iterable[str] = (),
    rules: Iterable[Source] = (),
    disable: Iterable[str] = (),
    time_limit_s: float | None = None,
    on_plan: Callable[[Plan], None] | None = None,
) -> LossPlan:
    """Plan the switching that gives the healthy network its least losses. The arguments are as for `restore`."""
    situation = Situation.of(open=open, closed=closed, locked=locked)
    planner = loss_planner(Study(case, settings), rules, disable, time_limit_s=time_limit_s, situation=situation)
    return cast(LossPlan, planner.run(on_plan))
