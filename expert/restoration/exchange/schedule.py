"""Shares the budget between the exhaustive search and short searches near the best plan."""

from __future__ import annotations

from collections.abc import Iterator
from random import Random

from expert.restoration.facts import Operation, Revision
from expert.restoration.space import Space
from expert.shell import Search, Solution
from expert.shell.engine import Mark


def explore(main: Search, root: Mark, space: Space | None) -> Iterator[Solution]:
    best: Solution | None = None
    rng, slice_nodes = Random(0), 100
    while True:
        for solution in main.solutions(slice_nodes):
            best = solution if solution.is_best else best
            yield solution
        if main.exhausted or main.budget.spent or space is None:
            return
        stop = main.budget.nodes + 3 * slice_nodes
        while main.budget.nodes < stop and not main.budget.spent:
            keep = tuple(op for op in best.find(Operation) if rng.random() < 0.6) if best else ()
            main.engine.return_to(root)
            main.engine.declare(Revision(keep=keep, bars=()))
            near = Search(main.engine, main.objective, "evaluated", budget=main.budget)
            for solution in near.solutions(40):
                best = solution if solution.is_best else best
                yield solution
        slice_nodes *= 2
