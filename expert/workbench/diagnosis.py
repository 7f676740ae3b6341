"""Which condition keeps a rule from firing: at one moment, or at the closest that a whole run came."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import starmap
from math import inf
from typing import Any, NamedTuple

from experta import Fact

from expert.errors import InputError, suggestion
from expert.shell import Engine, RuleBase
from expert.shell.conditions import MISSING, Bindings, Condition, Group, Pattern, bound_by, getter
from expert.shell.joins import Join
from expert.shell.memory import Memory
from expert.shell.production import Activation, Alternative, Production
from expert.shell.rules import variables
from expert.shell.trace import Firing, Observer, author
from expert.shell.wording import value_text, values_text
from expert.workbench.catalogue import kinds_matched, short_path
from expert.workbench.wording import IDENTIFYING, brief_fact, condition_text, is_typed_as

EXAMPLES = 3
Closeness = tuple[float, float]  # the conditions that hold; then minus the fields by which the next one misses
FAR: Closeness = (-inf, -inf)


class Miss(NamedTuple):
    fact: Fact
    wrong: dict[Any, Any]


@dataclass(frozen=True)
class Diagnosis:
    rule: str
    source: str
    held: list[str]  # its first conditions, which can hold together
    failed: str | None  # the next, which cannot; None if all hold
    details: list[str]

    def __str__(self) -> str:
        lines = [f"{self.rule} ({self.source})", *(f"  holds  {text}" for text in self.held)]
        lines += [f"  FAILS  {self.failed}"] if self.failed else []
        return "\n".join([*lines, *(f"         {detail}" for detail in self.details)])


class Question:
    """A rule's name, and perhaps values for some of its variables, as NAME=VALUE."""

    def __init__(self, rulebase: RuleBase, name: str, assignments: Iterable[str] = ()) -> None:
        self.rules = rules_named(rulebase, name)
        self.given = dict(text.partition("=")[::2] for text in assignments)
        ways = (way for rule in self.rules for way in rule.alternatives)
        known = sorted({variable for way in ways for variable in bound_by(way.conditions) if isinstance(variable, str)})
        if unknown := [variable for variable, value in self.given.items() if variable not in known or not value]:
            has = f"its variables are {', '.join(known)}" if known else "it has no variables"
            raise InputError(f"{name}: expected VARIABLE=VALUE, not {variable!r}; {has}" for variable in unknown)

    def concerns(self, activation: Activation) -> bool:
        return activation.rule in self.rules and self._fits(activation.bindings)

    def ask(self, memory: Memory, rule: Production) -> tuple[Diagnosis, Closeness]:
        """Of the ways in which the rule could hold, the one that gets furthest."""
        try:
            tries = [(way, *self._follow(memory, way)) for way in rule.alternatives]
            scored = ((self._closeness(memory, *each), each) for each in tries)
            closeness, (way, count, matches) = max(scored, key=lambda each: each[0])
            failed = way.conditions[count] if count < len(way.conditions) else None
            details = list(dict.fromkeys(self._details(memory, failed, matches)))[:EXAMPLES] if failed else []
        except Exception as error:
            raise rule.failure("raised, in a condition,", [], error) from error
        # A pattern with ~ or | is read as several conditions, which share their source.
        held = {id(c.source): c.source for c in way.conditions[:count] if not failed or c.source is not failed.source}
        texts = [condition_text(source) for source in held.values()]
        source = f"{short_path(rule.file)}:{rule.line}"
        return Diagnosis(
            rule.name, source, texts, condition_text(failed.source) if failed else None, details
        ), closeness

    def _closeness(self, memory: Memory, way: Alternative, count: int, matches: list[Bindings]) -> Closeness:
        if count == len(way.conditions):
            return inf, 0
        failed = way.conditions[count]
        held = len({id(condition.source) for condition in way.conditions[:count]} - {id(failed.source)})
        if not isinstance(failed, Pattern):
            return held, 0
        misses = (miss for match in matches[:EXAMPLES] for miss in _misses(memory, failed, match, self.given))
        return held, -min((len(miss.wrong) for miss in misses), default=inf)

    def _fits(self, bindings: Bindings) -> bool:
        return all(is_typed_as(bindings[name], text) for name, text in self.given.items() if name in bindings)

    def _follow(self, memory: Memory, way: Alternative) -> tuple[int, list[Bindings]]:
        """How many conditions hold together, taken as they are written, and the ways in which they do."""
        matches: list[Bindings] = [{}]
        for count, condition in enumerate(way.conditions):
            join = Join([condition], bound_by(way.conditions[:count]))
            extended = [more for match in matches for more in join.run(memory, match) if self._fits(more)]
            if not extended:
                return count, matches
            matches = extended
        return len(way.conditions), matches

    def _details(self, memory: Memory, failed: Condition, matches: list[Bindings]) -> Iterator[str]:
        for match in matches[:EXAMPLES]:
            if isinstance(failed, Pattern):
                yield from _near_misses(memory, failed, match, self.given)
            elif isinstance(failed, Group) and not failed.wanted:
                outer = {variable: match[variable] for variable in failed.needs}
                for conditions in failed.alternatives:
                    for found in Join(conditions, failed.needs).run(memory, outer)[:1]:
                        facts = (found[c.slot] for c in conditions if isinstance(c, Pattern))
                        yield "there is " + (
                            " and ".join(brief_fact(fact) + by_author(fact) for fact in facts) or "a match"
                        )
            elif isinstance(failed.source, Fact):
                yield from (f"the value is {value_text(match[slot])}" for slot in failed.needs if isinstance(slot, int))
            elif shown := values_text({k: v for k, v in variables(match).items() if k in failed.needs}):
                yield f"with {shown}"


def _misses(memory: Memory, pattern: Pattern, match: Bindings, given: Mapping[str, str]) -> list[Miss]:
    """The facts about the right element, each with its fields that do not fit the pattern."""
    kind = pattern.kind
    joined = {name: match[variable] for name, variable in pattern.variables if variable in match}
    asked = {name: given[variable] for name, variable in pattern.variables if variable in given and name not in joined}
    key = next(({name: joined[name]} for name in IDENTIFYING if name in joined), joined)
    misses = []
    for fact in memory.lookup(kind, tuple(key), tuple(key.values())):
        values = {name: getter(kind, name)(fact) for name in pattern.source if name != "__bind__"}
        if all(is_typed_as(values[name], text) for name, text in asked.items()):
            wrong = {name for name, value in values.items() if value is MISSING}
            wrong |= {name for name, wanted in (pattern.literals | joined).items() if values[name] != wanted}
            wrong |= {name for name, test in pattern.predicates if name not in wrong and not test(values[name])}
            misses.append(Miss(fact, {name: value for name, value in values.items() if name in wrong}))
    return misses


def _near_misses(memory: Memory, pattern: Pattern, match: Bindings, given: Mapping[str, str]) -> Iterator[str]:
    kind, misses = pattern.kind.__name__, _misses(memory, pattern, match, given)
    known = {**given, **match}
    sought = {name: known[variable] for name, variable in pattern.variables if variable in known}
    if not misses:
        yield f"there is no {kind}{f' with {values_text(sought)}' if sought else ''}"
        return
    for name, literal in pattern.literals.items():
        if len(misses) > EXAMPLES and all(name in wrong for _, wrong in misses):
            hint = suggestion(literal, sorted({wrong[name] for _, wrong in misses if isinstance(wrong[name], str)}))
            yield f"no {kind} has {name}={literal!r}{hint}"
            return

    def has(name: Any, value: Any) -> str:
        text = f"no {name}" if value is MISSING else f"{name}={value_text(value)}"
        return f"{text}, not {value_text(sought[name])}" if name in sought and value != sought[name] else text

    fewest = min(len(wrong) for _, wrong in misses)
    for fact, wrong in [miss for miss in misses if len(miss.wrong) == fewest][:EXAMPLES]:
        key = {name: fact[name] for name in IDENTIFYING if name in fact and name not in wrong}
        title = f"{kind}({values_text(key)})" if key else f"the {kind}"
        yield f"{title} has {' and '.join(starmap(has, wrong.items())) or 'other values'}{by_author(fact)}"


def by_author(fact: Fact) -> str:
    firing = author(fact)
    return f" [{firing.rule}]" if firing else ""


def rules_named(rulebase: RuleBase, name: str) -> list[Production]:
    if rules := [rule for rule in rulebase.productions if rule.name == name]:
        return rules
    if name in rulebase.disabled:
        raise InputError(f"the rule {name} is disabled")
    hint = suggestion(name.upper(), rulebase.names) or "; name its file with --rules, or use explain for a switch"
    raise InputError(f"no rule is named {name!r}{hint}")


def diagnose_now(engine: Engine, question: Question, agenda: list[Activation]) -> list[Diagnosis]:
    found = []
    for rule in question.rules:
        diagnosis, _ = question.ask(engine.facts, rule)
        if not diagnosis.failed:
            places = [n for n, due in enumerate(agenda, 1) if due.rule is rule and question.concerns(due)]
            state = "it is not on the agenda: it has fired with these facts already, or the run is over"
            diagnosis = replace(diagnosis, details=[f"it is number {places[0]} on the agenda" if places else state])
        found.append(diagnosis)
    # Each strategy has its own rule of some names; those of the other strategies fail at once, on their goal.
    return [diagnosis for diagnosis in found if diagnosis.held] or found


class ClosestCall(Observer):
    """Watches a whole run for the first firing of a rule, or else the moment when most of its conditions held."""

    def __init__(self, name: str, assignments: Iterable[str] = ()) -> None:
        self._asked, self.firings = (name, assignments), 0
        self.first: Firing | None = None
        self._closest: dict[Production, tuple[Diagnosis, str]] = {}
        self._closeness: dict[Production, Closeness] = {}
        self._engine: Engine | None = None

    def will_fire(self, engine: Engine, activation: Activation) -> None:
        if self._engine is None:
            self._engine, self.question = engine, Question(engine.rulebase, *self._asked)
            self._kinds = tuple(kinds_matched(self.question.rules))
            self._look("at the start")

    def fired(self, firing: Firing) -> None:
        if self.question.concerns(firing.activation):
            self.first, self.firings = self.first or firing, self.firings + 1
        elif not self.first and any(isinstance(fact, self._kinds) for fact in (*firing.declared, *firing.retracted)):
            self._look(f"after #{firing.number} {firing.rule}")

    def _look(self, moment: str) -> None:
        assert self._engine
        for rule in self.question.rules:
            diagnosis, closeness = self.question.ask(self._engine.facts, rule)
            if closeness > self._closeness.get(rule, FAR):
                self._closest[rule], self._closeness[rule] = (diagnosis, moment), closeness

    def closest(self) -> list[tuple[Diagnosis, str]]:
        """Each rule of the name, with the moment; nothing if one fired."""
        found = []
        for rule, (diagnosis, moment) in () if self.first else self._closest.items():
            why = "a more salient rule changed the facts or vetoed the branch first"
            if rule.kind == "move":
                why = "the search never took this branch: it could not beat the best plan, or another move came first"
            found.append((diagnosis if diagnosis.failed else replace(diagnosis, details=[f"but {why}"]), moment))
        return [each for each in found if each[0].held] or found
