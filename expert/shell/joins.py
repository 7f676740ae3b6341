"""Turns conditions into a plan of indexed look-ups."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from experta import Fact

from expert.shell.conditions import Bindings, Condition, Group, Pattern, Test
from expert.shell.memory import Memory

Step = Callable[[Memory, list[Bindings]], list[Bindings]]


class Join:
    """Finds every way to satisfy some conditions, given the variables that are already bound."""

    def __init__(self, conditions: Iterable[Condition], bound: Iterable[Any] = ()) -> None:
        self.steps: list[Step] = []
        waiting, known = list(conditions), set(bound)
        while waiting:
            condition = min(waiting, key=lambda candidate: _cost(candidate, known))
            waiting.remove(condition)
            if isinstance(condition, Pattern):
                self.steps.append(_look_up(condition, known))
                known |= condition.binds
            else:
                self.steps.append(_test(condition) if isinstance(condition, Test) else _group(condition))

    def run(self, memory: Memory, bindings: Bindings) -> list[Bindings]:
        matches = [bindings]
        for step in self.steps:
            matches = step(memory, matches)
            if not matches:
                break
        return matches


def _cost(condition: Condition, known: set[Any]) -> int:
    if isinstance(condition, Pattern):
        # A pattern that shares no variable with what is known multiplies the matches, so it waits.
        is_guard = all(variable == condition.name for variable in condition.binds)
        return 0 if is_guard or condition.binds & known else 2
    return 1 if condition.needs <= known else 3


def _look_up(pattern: Pattern, known: set[Any]) -> Step:
    joined = {name: v for name, v in pattern.variables if v in known and name not in pattern.literals}
    kind, fields, extend = pattern.kind, (*pattern.literals, *joined), pattern.extend
    literals, variables = tuple(pattern.literals.values()), tuple(joined.values())

    def step(memory: Memory, matches: list[Bindings]) -> list[Bindings]:
        extended = []
        for bindings in matches:
            key = (*literals, *[bindings[variable] for variable in variables]) if variables else literals
            for fact in memory.lookup(kind, fields, key):
                try:
                    if (match := extend(fact, bindings)) is not None:
                        extended.append(match)
                except Exception as error:
                    _attach(error, [*bindings.values(), fact])
                    raise
        return extended

    return step


def _test(test: Test) -> Step:
    def step(_: Memory, matches: list[Bindings]) -> list[Bindings]:
        passed = []
        for bindings in matches:
            try:
                if test.passes(bindings):
                    passed.append(bindings)
            except Exception as error:
                _attach(error, bindings.values())
                raise
        return passed

    return step


def _attach(error: Exception, values: Iterable[Any]) -> None:
    vars(error)["matched_facts"] = list({id(value): value for value in values if isinstance(value, Fact)}.values())


def matched_when(error: BaseException | None) -> list[Fact]:
    """The facts that were in hand when a condition raised this."""
    return getattr(error, "matched_facts", [])


def _group(group: Group) -> Step:
    holds = group_check(group)
    return lambda memory, matches: [bindings for bindings in matches if holds(memory, bindings)]


def group_check(group: Group) -> Callable[[Memory, Bindings], bool]:
    joins, needs = [Join(alternative, group.needs) for alternative in group.alternatives], tuple(group.needs)

    def holds(memory: Memory, bindings: Bindings) -> bool:
        outer = {variable: bindings[variable] for variable in needs}
        for join in joins:
            if join.run(memory, outer):
                return group.wanted
        return not group.wanted

    return holds
