"""Shares the budget out among descents: from the normal state, and then again and again from near the best plan."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

from expert.restoration.facts import Operation
from expert.restoration.losses.facts import Restart, Shake
from expert.shell import Search, Solution
from expert.shell.engine import Mark

SHAKES = (1, 2, 1, 3, 1, 2, 4, 1, 2, 3, 6)  # exchanges by lot before a descent, in turn
MOST_NODES_IN_A_DESCENT = 400


def descents(main: Search, root: Mark, patience: int) -> Iterator[Solution]:
    """Ends with the budget, or when `patience` descents in a row have found nothing better."""
    engine, budget = main.engine, main.budget
    keep: tuple[Operation, ...] = ()
    idle = 0
    for number in count():
        if budget.spent or idle > patience:
            return
        engine.return_to(root)
        engine.declare(Restart(keep=keep))
        if idle:
            engine.declare(Shake(left=SHAKES[number % len(SHAKES)], seed=number))
        idle += 1
        for solution in _descent(Search(engine, main.objective, main.order, anytime=True, budget=budget)):
            if solution.is_best:
                keep, idle = tuple(solution.find(Operation)), 0
            yield solution


def _descent(search: Search) -> Iterator[Solution]:
    """Search until a state is taken or proves no better. Where a better one is vetoed, go back for another."""
    engine, objective = search.engine, search.objective
    stop = search.budget.nodes + MOST_NODES_IN_A_DESCENT
    while not search.exhausted and not search.budget.spent and search.budget.nodes < stop:
        yield from search.solutions(max_nodes=1)
        if engine.value is not None and objective.best is not None and engine.value >= objective.best:
            return
