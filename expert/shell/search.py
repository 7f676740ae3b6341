"""Explores the choice points that moves make, with backtracking and branch and bound."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from math import inf
from time import monotonic
from typing import Any, NamedTuple, TypeVar

from experta import Fact

from expert.errors import InputError, suggestion
from expert.shell.engine import Engine, Mark
from expert.shell.objective import Objective
from expert.shell.production import Activation
from expert.shell.rules import Call
from expert.shell.trace import Firing

F = TypeVar("F", bound=Fact)
ORDERS = ("depth_first", "evaluated", "breadth_first", "best_first")
MAX_NODES_FOR_ANY = 400  # spent on `any_will_do` moves before their choice point is given up


@dataclass
class Budget:
    """Counts nodes, for one search or several. A node limit gives the same answer on every machine."""

    max_nodes: float = inf
    deadline: float = inf  # on time.monotonic()
    nodes: int = 0

    @property
    def spent(self) -> bool:
        return self.nodes >= self.max_nodes or monotonic() >= self.deadline


class Branch(NamedTuple):
    mark: Mark
    move: Activation | None  # None: carry on from the mark itself
    bound: Any = None
    depth: int = 0
    barred: frozenset[Any] = frozenset()


class Solution(NamedTuple):
    value: Any
    facts: tuple[Fact, ...]  # all that were declared and still hold, oldest first
    mark: Mark
    is_best: bool

    def find(self, kind: type[F]) -> list[F]:
        return [fact for fact in self.facts if isinstance(fact, kind)]

    @property
    def firings(self) -> list[Firing]:
        return self.mark.firing.path() if self.mark.firing else []

    @property
    def moves(self) -> list[Firing]:
        """The choices that were made, in order."""
        return [firing for firing in self.firings if firing.activation.rule.kind == "move"]


class Search:
    """Iterate over it for solutions. It starts from the engine's present state, and resumes where it stopped.

    order: "depth_first" in rule order; "evaluated", depth first by each move's rank; "breadth_first"; or
        "best_first" by each move's bound, whose first solution is the best if no bound is ever too pessimistic.
    arrangements: try moves in every order, even those that are declared to combine.
    anytime: under "best_first", give each solution as it is reached, not when it is known to be the best left.
    """

    def __init__(
        self,
        engine: Engine,
        objective: Objective | None = None,
        order: str = "depth_first",
        *,
        arrangements: bool = False,
        anytime: bool = False,
        budget: Budget | None = None,
    ) -> None:
        if order not in ORDERS:
            raise InputError(f"unknown search order {order!r}{suggestion(order, ORDERS)}")
        if not hasattr(engine, "goals"):
            raise InputError("the engine has no state to search from: call its reset() first")
        self.engine, self.order, self.arrangements, self.anytime = engine, order, arrangements, anytime
        self.objective, self.budget = objective or Objective(), budget or Budget()
        self.visited: set[Any] = set()
        self._frontier: list[tuple[Any, int, Branch]] = []
        self._urgent: list[Branch] = []
        self._urgent_nodes = self._pushed = 0
        self._gave_up = False
        self._push(Branch(engine.mark(), None))

    @property
    def exhausted(self) -> bool:
        return not self._frontier and not self._urgent

    @property
    def complete(self) -> bool:
        """Whether every branch was tried or shown to be no better."""
        return self.exhausted and not self._gave_up

    def __iter__(self) -> Iterator[Solution]:
        return self.solutions()

    def solutions(self, max_nodes: float = inf) -> Iterator[Solution]:
        """Further solutions, until the space or the budget ends, or `max_nodes` more are spent."""
        stop = self.budget.nodes + max_nodes
        while branch := self._pop(stop):
            try:
                solution = self._follow(branch)
            except BaseException:
                self._gave_up = True  # this branch is lost, though the rest can still be searched
                raise
            if solution:
                yield solution

    def next(self) -> Solution | None:
        return next(self.solutions(), None)

    def best(self) -> Solution | None:
        """Search to the end, and return the best solution of this call."""
        best = None
        for solution in self:
            best = solution if solution.is_best or best is None else best
        return best

    def _pop(self, stop: float) -> Branch | None:
        if self._urgent and self._urgent_nodes >= MAX_NODES_FOR_ANY:
            self._urgent, self._gave_up = [], True
        if self._urgent and monotonic() < self.budget.deadline:
            self._urgent_nodes += 1
            return self._urgent.pop()
        self._urgent_nodes = 0
        while self._frontier:
            branch = self._frontier[0][2]
            if self._is_wanted(branch):
                return None if self.budget.spent or self.budget.nodes >= stop else heappop(self._frontier)[2]
            heappop(self._frontier)
        return None

    def _is_wanted(self, branch: Branch) -> bool:
        if branch.bound is None or self.objective.admits(branch.bound):
            return True
        for observer in self.engine.observers:
            observer.pruned(branch)
        return False

    def _push(self, branch: Branch) -> None:
        # Among equals the latest goes first, which is depth first.
        self._pushed += 1
        priority: Any = 0
        if self.order == "breadth_first":
            priority = branch.depth
        elif self.order == "best_first":
            priority = () if branch.bound is None else (self.objective.key(branch.bound), -branch.depth)
        heappush(self._frontier, (priority, -self._pushed, branch))

    def _follow(self, branch: Branch) -> Solution | None:
        engine = self.engine
        engine.search = self
        engine.return_to(branch.mark)
        self.budget.nodes += 1
        if branch.move:
            engine.agenda.take(branch.move)
            engine.fire(branch.move)
        engine.run()
        if engine.vetoed:
            return None
        if not engine.goals:
            return self._solution(branch)
        branches = self._branches(branch)
        for child in reversed(branches):
            if child.move and child.move.rule.any_will_do:
                self._urgent.append(child)
            elif self._is_wanted(child):
                self._push(child)
        return None

    def _solution(self, branch: Branch) -> Solution | None:
        engine, objective = self.engine, self.objective
        self._urgent = []
        if not objective.admits(engine.value):
            return None
        mark = engine.mark()
        if self.order == "best_first" and not self.anytime and branch.move and engine.value is not None:
            self._push(Branch(mark, None, engine.value, branch.depth + 1))
            return None
        facts = tuple(engine.facts[fact_id] for fact_id in sorted(engine.facts))
        solution = Solution(engine.value, facts, mark, objective.record(engine.value))
        for observer in engine.observers:
            observer.solved(solution)
        return solution

    def _branches(self, parent: Branch) -> list[Branch]:
        mark = self.engine.mark()
        moves = choices(mark)
        if parent.barred:
            moves = [move for move in moves if use_of(move) not in parent.barred]
        options = [(move, self._bound(move, parent)) for move in moves]
        if len(options) > 1 and (self.order in ("evaluated", "best_first") or moves[0].rule.any_will_do):
            try:
                options.sort(key=self._rank)
            except TypeError as error:
                raise moves[0].rule.failure("has a rank that cannot be compared with its rivals':", [], error) from None
        branches, barred = [], parent.barred
        for move, bound in options:
            branches.append(Branch(mark, move, bound, parent.depth + 1, barred))
            if move.rule.combine is not None and not self.arrangements:
                barred = barred | {use_of(move)}
        return branches

    def _bound(self, move: Activation, parent: Branch) -> Any:
        bound = self._evaluate(move.rule.bound, move) if move.rule.bound else None
        if bound is None or parent.bound is None:
            return parent.bound if bound is None else bound
        return max(bound, parent.bound, key=self.objective.key)

    def _rank(self, option: tuple[Activation, Any]) -> tuple[Any, ...]:
        move, bound = option
        if move.rule.rank:
            return 0, self._evaluate(move.rule.rank, move)
        return (2,) if bound is None else (1, self.objective.key(bound))

    def _evaluate(self, call: Call, move: Activation) -> Any:
        try:
            return call.evaluate(self.engine, move.bindings)
        except Exception as error:
            raise move.rule.failure("raised, in its bound or rank,", move.facts, error) from error


def choices(mark: Mark) -> list[Activation]:
    """The moves of a choice point: the most salient ones."""
    moves = [move for move in mark.agenda if move.rule.kind == "move"]
    return [move for move in moves if move.rule.salience == moves[0].rule.salience]


def use_of(move: Activation) -> tuple[Any, ...] | None:
    names = move.rule.combine
    return None if names is None else (move.rule.name, *(move.bindings[name] for name in names))
