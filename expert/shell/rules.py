"""The three kinds of rule. experta's own `Rule` is a deduction: it fires in salience order, with no choice."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from experta import NOT, Rule

CONSTRAINT_SALIENCE = 10_000


class Constraint(Rule):
    """A rule that may veto the branch. By default it fires before any deduction."""

    def __new__(cls, *conditions: Any, salience: int = CONSTRAINT_SALIENCE) -> Constraint:
        return super().__new__(cls, *conditions, salience=salience)


class Move(Rule):
    """An operator. When no other rule can fire, each activation of the most salient moves becomes a branch.

    `bound` and `rank` are functions of the rule's variables (and of `self`, if they name it).

    bound: the best value that a solution down this branch could have: the g + h of A*.
    rank: the evaluation function. The branch with the least is tried first; the default is the best bound.
    combine: the variables that tell one use of the move from another. Uses then count as a combination: one that
        was passed over at a choice point is barred in that point's later branches.
    any_will_do: follow these branches depth first, and drop the rest at the first solution.
    contingency: a condition, on the rule's variables, under which the move is not made. Should it come to hold for a
        move of a solution, `Replan` names it as the cause.
    """

    def __new__(
        cls,
        *conditions: Any,
        salience: int = 0,
        bound: Callable[..., Any] | None = None,
        rank: Callable[..., Any] | None = None,
        combine: tuple[str, ...] | str | None = None,
        any_will_do: bool = False,
        contingency: Any = None,
    ) -> Move:
        guard = () if contingency is None else (NOT(contingency),)
        move = super().__new__(cls, *conditions, *guard, salience=salience)
        move.has_contingency = bool(guard)
        move.bound, move.rank, move.any_will_do = bound, rank, any_will_do
        move.combine = (combine,) if isinstance(combine, str) else combine
        return move


class Call:
    """A function that takes, by name, the variables that it asks for."""

    def __init__(self, function: Callable[..., Any], skip: int = 0) -> None:
        self.function = function
        parameters = list(inspect.signature(function).parameters.values())[skip:]
        named = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        self.takes_all = any(p.kind == p.VAR_KEYWORD for p in parameters)
        self.names = [p.name for p in named]
        self.required = {p.name for p in named if p.default is p.empty}

    def arguments(self, bindings: Mapping[Any, Any]) -> dict[str, Any]:
        if self.takes_all:
            return variables(bindings)
        return {name: bindings[name] for name in self.names if name in bindings}

    def evaluate(self, engine: object, bindings: Mapping[Any, Any]) -> Any:
        arguments = self.arguments(bindings)
        if "self" in self.required:
            arguments["self"] = engine
        return self.function(**arguments)


def variables(bindings: Mapping[Any, Any]) -> dict[str, Any]:
    """The rule's own variables, without the matcher's bookkeeping."""
    return {name: value for name, value in bindings.items() if isinstance(name, str)}
