"""Replanning: news arrives while a solution is being carried out."""

from __future__ import annotations

from collections.abc import Iterable
from copy import copy
from typing import Any

from experta import Fact

from expert.errors import InputError
from expert.shell.engine import Mark
from expert.shell.facts import fields_of
from expert.shell.joins import Join
from expert.shell.production import Activation
from expert.shell.search import Branch, Budget, Search, Solution, choices, use_of


class Replan(Search):
    """A search from the state in which the first `done` moves of a solution have been made, and the news is known.

    news: facts to declare. withdrawn: facts that hold no longer; any fact with the fields given is retracted.
    `cause` says why the rest of the old solution fails. If it is None, that solution is the first to be given.
    """

    def __init__(
        self,
        search: Search,
        solution: Solution,
        news: Iterable[Fact] = (),
        *,
        withdrawn: Iterable[Fact] = (),
        done: int = 0,
        budget: Budget | None = None,
    ) -> None:
        engine, moves = search.engine, solution.moves
        least = search.done if isinstance(search, Replan) else 0
        if not isinstance(done, int) or not least <= done <= len(moves):
            raise InputError(f"done must be a number of moves from {least} to {len(moves)}, not {done!r}")
        self.done: int = done
        engine.search = None
        engine.return_to(_mark_before(solution, done))
        gone = [(fact, engine.find(type(fact), **fields_of(fact))) for fact in withdrawn]
        if unknown := [fact for fact, found in gone if not found]:
            raise InputError(f"{fact!r} cannot be withdrawn: it does not hold after {done} moves" for fact in unknown)
        for fact in {fact["__factid__"]: fact for _, found in gone for fact in found}.values():
            engine.retract(fact)
        engine.declare(*news)

        objective = copy(search.objective)
        objective.best = None  # the old best may be out of reach now
        super().__init__(
            engine,
            objective,
            search.order,
            arrangements=search.arrangements,
            anytime=search.anytime,
            budget=budget or Budget(search.budget.max_nodes),
        )
        self._kept: list[Any] | None = None
        self.cause = self._replay([firing.activation for firing in moves[done:]])
        if self.cause is None:
            self._kept_mark = engine.mark()
            self._kept = _course(self._kept_mark)
            self._urgent.append(Branch(self._kept_mark, None))

    def _replay(self, moves: list[Activation]) -> str | None:
        engine = self.engine
        engine.run()
        for old in moves:
            if engine.vetoed:
                break
            new = next((move for move in choices(engine.mark()) if _gist(move) == _gist(old)), None)
            if new is None or not engine.goals:
                return self._contingency(old) or f"{old.rule.name} no longer applies to {_listed(old.facts)}"
            engine.agenda.take(new)
            engine.fire(new)
            engine.run()
        if engine.vetoed:
            return f"{engine.vetoed.rule} vetoes it: {engine.vetoed.reason}"
        return f"the goal {engine.goals[0]['name']} is left unmet" if engine.goals else None

    def _contingency(self, move: Activation) -> str | None:
        if move.rule.has_contingency:
            group = move.alternative.groups[-1]
            outer = {variable: move.bindings[variable] for variable in group.needs}
            for conditions in group.alternatives:
                for match in Join(conditions, group.needs).run(self.engine.facts, outer):
                    facts = [fact for slot, fact in match.items() if isinstance(slot, int) and isinstance(fact, Fact)]
                    return f"the contingency of {move.rule.name} holds{': ' if facts else ''}{_listed(facts)}"
        return None

    def _solution(self, branch: Branch) -> Solution | None:
        if self._kept is not None and branch.mark is not self._kept_mark and _course(self.engine.mark()) == self._kept:
            return None  # it was given first
        return super()._solution(branch)


def _mark_before(solution: Solution, number: int) -> Mark:
    mark, moves = solution.mark, solution.moves
    while number < len(moves) and mark.firing is not moves[number].previous:
        if mark.parent is None:
            raise InputError(f"move {number + 1} was not made by a search, so its state was not kept")
        mark = mark.parent
    return mark


def _gist(move: Activation) -> Any:
    """What makes it the same move in another state, where facts have other ids."""
    return use_of(move) or (move.rule, [(type(fact), fields_of(fact)) for fact in move.facts])


def _course(mark: Mark) -> list[Any]:
    path = mark.firing.path() if mark.firing else []
    return [_gist(firing.activation) for firing in path if firing.activation.rule.kind == "move"]


def _listed(facts: Iterable[Fact]) -> str:
    return ", ".join(f"{fact!r:.300}" for fact in facts)
