"""A rule made ready for matching. Holds no state, so engines and threads share it safely."""

from __future__ import annotations

import inspect
from collections.abc import Iterable

from experta import Fact, InitialFact, Rule

from expert.errors import RuleError
from expert.shell.conditions import Bindings, Condition, Group, Pattern, Reader, bound_by
from expert.shell.facts import Goal
from expert.shell.joins import Join, group_check, matched_when
from expert.shell.memory import Memory
from expert.shell.rules import Call, Constraint, Move
from expert.shell.wording import fact_text


class Production:
    def __init__(self, name: str, rule: Rule, order: int) -> None:
        self.name, self.rule, self.order, self.salience = name, rule, order, int(rule.salience)
        self.kind = "move" if isinstance(rule, Move) else "constraint" if isinstance(rule, Constraint) else "deduction"
        # Calling the Rule object would go through an engine that it remembers, which all engines share.
        self.action = Call(rule._wrapped, skip=1)
        code = inspect.unwrap(rule._wrapped).__code__
        self.file, self.line = code.co_filename, code.co_firstlineno
        self.doc = inspect.cleandoc(rule._wrapped.__doc__ or "")
        self.bound = Call(rule.bound) if getattr(rule, "bound", None) else None
        self.rank = Call(rule.rank) if getattr(rule, "rank", None) else None
        self.combine: tuple[str, ...] | None = getattr(rule, "combine", None)
        self.any_will_do: bool = getattr(rule, "any_will_do", False)
        self.has_contingency: bool = getattr(rule, "has_contingency", False)  # as the last group of each alternative

        reader = Reader()
        if code.co_flags & (inspect.CO_GENERATOR | inspect.CO_COROUTINE | inspect.CO_ASYNC_GENERATOR):
            reader.problems.append("an action that yields, or is async, would never run")
        ways = reader.alternatives(rule)
        for index, conditions in enumerate(ways):
            bound = bound_by(conditions)
            reader.require(self.action.required, bound, "the action")
            reader.require(self.combine or (), bound, "combine")
            for title, call in (("bound", self.bound), ("rank", self.rank)):
                reader.require(call.required - {"self"} if call else (), bound, title)
            if not any(isinstance(condition, Pattern) for condition in conditions):
                ways[index] = reader.alternatives([InitialFact()])[0] + conditions
        self.problems = [f"{self.place}: {problem}" for problem in dict.fromkeys(reader.problems)]
        self.alternatives = [Alternative(self, index, conditions) for index, conditions in enumerate(ways)]

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}: rule {self.name}"

    @property
    def goals(self) -> list[str]:
        """The names of the goals that it applies to; none if it applies to any."""
        patterns = (pattern for way in self.alternatives for pattern in way.patterns if pattern.kind is Goal)
        return list(dict.fromkeys(pattern.literals["name"] for pattern in patterns if "name" in pattern.literals))

    def failure(self, what: str, facts: Iterable[Fact], error: BaseException | None = None) -> RuleError:
        """An error that names the rule, the line in its file that was running, and the matched facts."""
        line, frames = self.line, error.__traceback__ if error else None
        while frames:
            if frames.tb_frame.f_code.co_filename == self.file:
                line = frames.tb_lineno or line
            frames = frames.tb_next
        cause = f" {type(error).__name__}: {error}" if isinstance(error, Exception | SystemExit) else ""
        matched = "".join(f"\n  matched {fact_text(fact):.300}" for fact in matched_when(error) or facts)
        return RuleError(f"{self.file}:{line}: rule {self.name} {what}{cause}{matched}")

    def __repr__(self) -> str:
        return f"<{self.kind} {self.name}>"


class Alternative:
    """One way in which a rule's conditions can hold."""

    def __init__(self, production: Production, index: int, conditions: list[Condition]) -> None:
        self.production, self.conditions = production, conditions
        self.priority = (-production.salience, production.order, index)
        self.patterns = [condition for condition in conditions if isinstance(condition, Pattern)]
        self.groups = [condition for condition in conditions if isinstance(condition, Group)]
        self.group_checks = [group_check(group) for group in self.groups]
        self.join = Join(conditions)


class Activation:
    """A rule with facts that satisfy it. `key` is a total order: salience, place in the rule base, oldest facts."""

    __slots__ = ("alternative", "bindings", "facts", "ids", "key", "rule")

    def __init__(self, alternative: Alternative, bindings: Bindings) -> None:
        self.alternative, self.rule, self.bindings = alternative, alternative.production, bindings
        self.facts = [bindings[pattern.slot] for pattern in alternative.patterns]
        self.ids = [fact["__factid__"] for fact in self.facts]
        self.key = (*alternative.priority, *self.ids)

    def stands(self, memory: Memory) -> bool:
        """Whether its conditions still hold. Asked before it fires, so a cancelled activation never does."""
        for fact_id in self.ids:
            if not memory.holds(fact_id):
                return False
        try:
            for holds in self.alternative.group_checks:
                if not holds(memory, self.bindings):
                    return False
        except Exception as error:
            raise self.rule.failure("raised, in a condition,", self.facts, error) from error
        return True

    def __repr__(self) -> str:
        return f"{self.rule.name}: {', '.join(map(repr, self.facts))}"
