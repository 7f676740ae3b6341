"""The indexed matcher. It keeps no partial matches: each change is joined with working memory through indexes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from experta import Fact
from experta.abstract import Matcher

from expert.shell.conditions import Group, Pattern, patterns_in
from expert.shell.facts import Goal
from expert.shell.joins import Join
from expert.shell.memory import Memory, lineage
from expert.shell.production import Activation, Alternative, Production

REMEMBERED_GOALS = 256


class Trigger(NamedTuple):
    """What to join when a fact that matches a pattern comes, or when one that a NOT forbids goes."""

    alternative: Alternative
    pattern: Pattern
    join: Join
    keeps: frozenset[Any] | None  # for a NOT: the variables that it shares with the rest


class Triggers:
    """For one rule base, which changes concern which rules."""

    def __init__(self, productions: Iterable[Production]) -> None:
        self.alternatives = [way for production in productions for way in production.alternatives]
        self._all: dict[bool, list[Trigger]] = {True: [], False: []}
        self._under: dict[tuple[Any, ...], Relevant] = {}
        self.intricate: list[tuple[Alternative, set[type[Fact]]]] = []
        for way in self.alternatives:
            for pattern in way.patterns:
                rest = Join((c for c in way.conditions if c is not pattern), pattern.binds)
                self._all[True].append(Trigger(way, pattern, rest, None))
            for group in filter(_is_plain_not, way.groups):
                (pattern,) = patterns_in([group])
                self._all[False].append(
                    Trigger(way, pattern, Join(way.conditions, group.needs), frozenset(group.needs))
                )
            if watched := {p.kind for p in patterns_in(group for group in way.groups if not _is_plain_not(group))}:
                self.intricate.append((way, watched))

    def under(self, memory: Memory) -> Relevant:
        """Most rules serve another goal than the present one, and need not be tried at all."""
        goals = list(memory.lookup(Goal, (), ()))
        key = tuple([goal.identity for goal in goals])
        if (relevant := self._under.get(key)) is None:
            if len(self._under) >= REMEMBERED_GOALS:
                self._under.clear()
            ways = [way for way in self.alternatives if _may_serve(way, goals)]
            relevant = self._under[key] = Relevant(ways, self._all)
        return relevant


class Relevant(dict[tuple[Any, bool], list[Trigger]]):
    """By kind of fact, and whether it came: the triggers of some alternatives."""

    def __init__(self, alternatives: list[Alternative], triggers: dict[bool, list[Trigger]]) -> None:
        self.alternatives, self._ids, self._triggers = alternatives, set(map(id, alternatives)), triggers

    def __missing__(self, key: tuple[Any, bool]) -> list[Trigger]:
        kinds = lineage(key[0])
        self[key] = [t for t in self._triggers[key[1]] if t.pattern.kind in kinds and id(t.alternative) in self._ids]
        return self[key]


def _may_serve(way: Alternative, goals: Sequence[Fact]) -> bool:
    return all(any(map(pattern.has_literals_of, goals)) for pattern in way.patterns if pattern.kind is Goal)


def _is_plain_not(group: Group) -> bool:
    return not group.wanted and [list(map(type, way)) for way in group.alternatives] == [[Pattern]]


class IndexedMatcher(Matcher):
    """Reports new activations only. The agenda drops those that no longer stand when their turn comes."""

    def reset(self) -> None:
        pass

    def everything(self) -> list[Activation]:
        """Every activation that working memory supports."""
        relevant = self.engine.rulebase.triggers.under(self.engine.facts)
        return [found for way in relevant.alternatives for found in self._matches(way)]

    def changes(self, adding: Sequence[Fact] = (), deleting: Sequence[Fact] = ()) -> tuple[list[Activation], list[Any]]:
        triggers: Triggers = self.engine.rulebase.triggers
        memory: Memory = self.engine.facts
        found, relevant = [], triggers.under(memory)
        for came, facts in ((True, adding), (False, deleting)):
            for fact in facts:
                for way, pattern, join, keeps in relevant[type(fact), came]:
                    try:
                        bindings = pattern.seed(fact)
                        if bindings is not None:
                            if keeps is not None:
                                bindings = {variable: bindings[variable] for variable in keeps}
                            for match in join.run(memory, bindings):
                                found.append(Activation(way, match))
                    except Exception as error:
                        raise way.production.failure("raised, in a condition,", [fact], error) from error
        if triggers.intricate:
            kinds = {kind for fact in (*adding, *deleting) for kind in lineage(fact.__class__)}
            for way, watched in triggers.intricate:
                if watched & kinds:
                    found += self._gained(way, adding, deleting)
        return found, []

    def _gained(self, way: Alternative, adding: Sequence[Fact], deleting: Sequence[Fact]) -> list[Activation]:
        # With EXISTS, FORALL or NOT over a join, a change may turn a match either way: compare before with after.
        now = self._matches(way)
        if not now:
            return now
        self._put(came=deleting, went=adding)
        try:
            before = {activation.key for activation in self._matches(way)}
        finally:
            self._put(came=adding, went=deleting)
        return [activation for activation in now if activation.key not in before]

    def _put(self, came: Sequence[Fact], went: Sequence[Fact]) -> None:
        for present, facts in ((False, went), (True, came)):
            for fact in facts:
                self.engine.facts.put(fact["__factid__"], fact, present)

    def _matches(self, way: Alternative) -> list[Activation]:
        try:
            return [Activation(way, match) for match in way.join.run(self.engine.facts, {})]
        except Exception as error:
            raise way.production.failure("raised, in a condition,", [], error) from error
