"""Which condition keeps a rule from firing: at one moment, or at the closest that a whole run came."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from experta import Fact

from expert.errors import InputError, suggestion
from expert.shell import Engine, RuleBase
from expert.shell.conditions import MISSING, Bindings, Condition, Group, Pattern, bound_by, getter
from expert.shell.joins import Join
from expert.shell.memory import Memory
from expert.shell.production import Activation, Alternative, Production
from expert.shell.rules import variables
from expert.shell.trace import Firing, Observer, author
from expert.workbench.catalogue import kinds_matched, short_path
from expert.workbench.wording import condition_text, fact_text, value_text, values_text

EXAMPLES = 3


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

    def ask(self, memory: Memory, rule: Production, to_beat: int = -1) -> Diagnosis | None:
        """Of the ways in which the rule could hold, the one that gets furthest, if it passes `to_beat` conditions."""
        try:
            tries = [(way, *self._follow(memory, way)) for way in rule.alternatives]
            way, count, matches = max(tries, key=lambda each: _progress(each[0], each[1]))
            if _progress(way, count) <= to_beat:
                return None
            failed = way.conditions[count] if count < len(way.conditions) else None
            details = list(dict.fromkeys(self._details(memory, failed, matches)))[:EXAMPLES] if failed else []
        except Exception as error:
            raise rule.failure("raised, in a condition,", [], error) from error
        # A pattern with ~ or | is read as several conditions, which share their source.
        held = {id(c.source): c.source for c in way.conditions[:count] if not failed or c.source is not failed.source}
        texts = [condition_text(source) for source in held.values()]
        source = f"{short_path(rule.file)}:{rule.line}"
        return Diagnosis(rule.name, source, texts, condition_text(failed.source) if failed else None, details)

    def _fits(self, bindings: Bindings) -> bool:
        return all(str(bindings[name]) == text for name, text in self.given.items() if name in bindings)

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
                        yield "there is " + (" and ".join(map(with_author, facts)) or "a match")
            elif isinstance(failed.source, Fact):
                yield from (f"the value is {value_text(match[slot])}" for slot in failed.needs if isinstance(slot, int))
            elif shown := values_text({k: v for k, v in variables(match).items() if k in failed.needs}):
                yield f"with {shown}"


def _progress(way: Alternative, count: int) -> int:
    """The conditions that hold, as they are written; a whole rule counts for more than any part of one."""
    sources = [id(condition.source) for condition in way.conditions]
    return 10**6 if count == len(sources) else len(set(sources[:count]) - {sources[count]})


def _near_misses(memory: Memory, pattern: Pattern, match: Bindings, given: Mapping[str, str]) -> Iterator[str]:
    kind = pattern.kind
    joined = {name: match[variable] for name, variable in pattern.variables if variable in match}
    asked = {name: given[variable] for name, variable in pattern.variables if variable in given}
    facts = list(memory.lookup(kind, tuple(joined), tuple(joined.values())))
    facts = [fact for fact in facts if all(str(getter(kind, name)(fact)) == text for name, text in asked.items())]
    if not facts:
        yield f"there is no {kind.__name__}{f' with {values_text(asked | joined)}' if asked or joined else ''}"
        return

    def misfits(fact: Fact) -> dict[Any, Any]:
        values = {name: getter(kind, name)(fact) for name in pattern.source if name != "__bind__"}
        wrong = {name for name, value in values.items() if value is MISSING}
        wrong |= {name for name, literal in pattern.literals.items() if values[name] != literal}
        wrong |= {name for name, test in pattern.predicates if name not in wrong and not test(values[name])}
        return {name: value for name, value in values.items() if name in wrong}

    scored = [(misfits(fact), fact) for fact in facts]
    for name, literal in pattern.literals.items():
        if len(facts) > EXAMPLES and all(name in wrong for wrong, _ in scored):
            hint = suggestion(literal, sorted({wrong[name] for wrong, _ in scored if isinstance(wrong[name], str)}))
            yield f"no {kind.__name__} has {name}={literal!r}{hint}"
            return
    fewest = min(len(wrong) for wrong, _ in scored)
    for wrong, fact in [each for each in scored if len(each[0]) == fewest][:EXAMPLES]:
        key = {name: fact[name] for name in ("id", "switch", "bus") if name in fact and name not in wrong}
        has = ", ".join(f"no {n}" if v is MISSING else f"{n}={value_text(v)}" for n, v in wrong.items())
        title = f"{kind.__name__}({values_text(key)})" if key else f"the {kind.__name__}"
        yield f"{title} has {has or 'other values'}{_by(fact)}"


def with_author(fact: Fact) -> str:
    return fact_text(fact) + _by(fact)


def _by(fact: Fact) -> str:
    firing = author(fact)
    return f" [{firing.rule}]" if firing else ""


def rules_named(rulebase: RuleBase, name: str) -> list[Production]:
    if rules := [rule for rule in rulebase.productions if rule.name == name]:
        return rules
    if name in rulebase.disabled:
        raise InputError(f"the rule {name} is disabled")
    raise InputError(f"no rule is named {name!r}{suggestion(name.upper(), rulebase.names)}")


def diagnose_now(engine: Engine, question: Question, agenda: list[Activation]) -> list[Diagnosis]:
    found = []
    for rule in question.rules:
        diagnosis: Any = question.ask(engine.facts, rule)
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
            self._look(f"after firing {firing.number}, {firing.rule}")

    def _look(self, moment: str) -> None:
        assert self._engine
        for rule in self.question.rules:
            best = self._closest.get(rule)
            if best and not best[0].failed:
                continue
            if diagnosis := self.question.ask(self._engine.facts, rule, len(best[0].held) if best else -1):
                self._closest[rule] = diagnosis, moment

    def closest(self) -> list[tuple[Diagnosis, str]]:
        """Each rule of the name, with the moment; nothing if one fired."""
        found = []
        for rule, (diagnosis, moment) in () if self.first else self._closest.items():
            why = "a more salient rule changed the facts or vetoed the branch first"
            if rule.kind == "move":
                why = "the search never took this branch: it could not beat the best plan, or another move came first"
            found.append((diagnosis if diagnosis.failed else replace(diagnosis, details=[f"but {why}"]), moment))
        return [each for each in found if each[0].held] or found
