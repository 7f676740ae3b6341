"""Shares the budget between the exhaustive search and short, rough searches near good plans."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from math import inf
from random import Random
from typing import Any

from expert.restoration.budget import default_nodes
from expert.restoration.exchange.neighbourhood import Neighbourhood
from expert.restoration.facts import Candidate, Operation, Revision
from expert.restoration.space import Outline, Space
from expert.restoration.worth import PlanObjective, Worth
from expert.shell import Objective, Search, Solution
from expert.shell.engine import Mark

FIRST_TURN_SHARE = 1 / 8  # of the budget, within the next two, so that a small budget too gets a plan
SHORTEST_FIRST_TURN_NODES, LONGEST_FIRST_TURN_NODES = 10, 120
ROUGH_SHARE = 5  # nodes for rough searches, for each one that the exhaustive search gets
NODES_PER_REVISION = 30
NODES_PER_DIVE = 200
PATIENCE_NODES = 1000  # without a gain, before the walk starts again from the best plan with one switch taboo
SIDESTEP_SHARE = 0.3  # of the searches: they give up a switch of the present plan, to get off a local peak
SIDESTEP_LOSS = 0.02  # and may restore this much less than the best plan
MANY_SPURS = 300  # as in a town's low-voltage network: shedding on them gains little a node, so the trunk goes first
TRUNK_NODES = 120  # without a gain, before the spurs get their turn
TRUNK_SHARE = 0.8  # of the budget, after which they get it anyway
LEAST_SPURS = (0.0, 0.0, 0.01, 0.05)  # each search then draws the least share of the outage that it may shed on one
DRAWS = 20  # to find a neighbourhood that has not been searched


def explore(main: Search, root: Mark, space: Space | None) -> Iterator[Solution]:
    """The solutions of both, as they come. Only the exhaustive search can make the result complete."""
    budget = main.budget
    nodes = min(budget.max_nodes, default_nodes(space.study)) if space else 0
    turn_nodes = max(SHORTEST_FIRST_TURN_NODES, min(LONGEST_FIRST_TURN_NODES, int(FIRST_TURN_SHARE * nodes)))
    share = 1  # at first, since the exhaustive search is often near its end
    walk = _Walk(main, root, space) if space and len(space.ties) else None
    while True:
        for solution in main.solutions(turn_nodes):
            if walk and solution.is_best:
                walk.adopt(solution)
            yield solution
        if main.exhausted or budget.spent:
            return
        stop = budget.nodes + share * turn_nodes
        while walk and budget.nodes < stop and not budget.spent:
            yield from walk.step()
        turn_nodes, share = turn_nodes + turn_nodes // 2, ROUGH_SHARE


class _LocalObjective(PlanObjective):
    """Asks only for a plan better than the walk's present one, and tells the real objective of each."""

    def __init__(self, overall: Objective, best: Worth | None) -> None:
        super().__init__(min_improvement=overall.min_improvement, prunes=overall.prunes)
        self.overall, self.best = overall, best

    def record(self, value: Any) -> bool:
        super().record(value)
        self.overall.prunes = self.prunes
        return self.overall.admits(value) and self.overall.record(value)


class _Walk:
    """An iterated local search, each step of which is a search by the same rules."""

    def __init__(self, main: Search, root: Mark, space: Space) -> None:
        self.main, self.root, self.space = main, root, space
        self.random = Random(0)  # seeded: the same input gives the same plan
        self.best: Solution | None = None
        self.present: Solution | None = None
        self._near: Neighbourhood | None = None
        self.taboo: int | None = None
        self.tried: set[object] = set()
        self.idle_nodes = 0
        self.trunk_only = True  # where there are many spurs

    def adopt(self, solution: Solution) -> None:
        if solution.is_best:
            self.best, self.taboo = solution, None
        self.present, self.idle_nodes = solution, 0
        self._near = None

    @property
    def near(self) -> Neighbourhood:
        if self._near is None:
            assert self.present
            self._near = Neighbourhood(self.present.find(Candidate)[0]["switching"])
        return self._near

    def step(self) -> Iterator[Solution]:
        main, started = self.main, self.main.budget.nodes
        if self.best and self.idle_nodes > PATIENCE_NODES:
            self.adopt(self.best)
            self.taboo = self.random.choice(self.near.operated) if self.near.operated else None
        self.trunk_only &= self.idle_nodes < TRUNK_NODES and started < TRUNK_SHARE * main.budget.max_nodes
        taboo, to_beat = self._aim()
        objective = _LocalObjective(main.objective, to_beat)
        main.engine.return_to(self.root)
        main.engine.declare(self._revision(taboo))
        search = Search(main.engine, objective, "evaluated", anytime=True, budget=main.budget)
        for solution in search.solutions(NODES_PER_REVISION if self.present else NODES_PER_DIVE):
            if solution.value is objective.best:
                self.adopt(solution)
                started = main.budget.nodes
            if solution.is_best:
                yield solution
        self.idle_nodes += main.budget.nodes - started

    def _aim(self) -> tuple[int | None, Worth | None]:
        """The switch that the next search leaves alone, and the worth that it must beat."""
        if self.present is None or self.taboo in self.near.operated:
            return self.taboo, None
        if self.best and self.taboo is None and self.near.operated and self.random.random() < SIDESTEP_SHARE:
            best = self.best.value
            nearly = Worth(best.restored_kw * (1 - SIDESTEP_LOSS), best.merit, best.cost)
            return self.random.choice(self.near.operated), nearly
        return self.taboo, self.present.value

    def _least_spur(self) -> float:
        if (self.space.spur_share <= 1).sum() <= MANY_SPURS:
            return 0.0
        return inf if self.trunk_only else self.random.choice(LEAST_SPURS)

    def _revision(self, taboo: int | None) -> Revision:
        if self.present is None or not self.near.centres:
            dive = Outline(frozenset(), may_transfer=False, optimism=1.0, grain=1.0, least_spur=self._least_spur())
            return Revision(keep=(), outline=dive)
        for _ in range(DRAWS):
            keep, outline = self.near.draw(self.random, taboo)
            outline = replace(outline, least_spur=self._least_spur())
            if (key := (frozenset(keep), outline)) not in self.tried:
                break
        self.tried.add(key)
        index = self.near.plan.space.network.link_index
        operations = {index[operation["switch"]]: operation for operation in self.present.find(Operation)}
        return Revision(keep=tuple(operations[link] for link in keep if link in operations), outline=outline)
