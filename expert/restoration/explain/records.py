"""Firings and facts as plain data, the same in a trace and in an explanation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from itertools import islice
from math import isfinite
from numbers import Integral, Real
from typing import Any

from experta import Fact

from expert.fuzzy import Fuzzy
from expert.grid.limits import Reading
from expert.restoration.facts import Bus, ColdLoad, Folded, Forbidden, Isolated, Link, State, Surcharge, Tariff
from expert.restoration.outage import Survey
from expert.restoration.space import Option, Switching
from expert.restoration.worth import Worth
from expert.shell.trace import Firing, author

Record = dict[str, Any]
MOST_ITEMS, LONGEST_TEXT = 20, 300
AS_THEY_ARE = frozenset((str, int, bool, type(None)))
IN_WORDS = frozenset((Reading, Switching, Survey, Worth, Option))  # the common ones, which skip the slower tests
POLICY = (Tariff, Surcharge, Forbidden, Folded, ColdLoad)


class Records:
    """For the firings of one engine. Each is converted once, and so is each fact."""

    def __init__(self) -> None:
        self._facts: dict[int, Record] = {}
        self._firings: dict[int, Record] = {}
        self._grounds = cache(_grounds)

    def derivation(self, firings: Iterable[Firing | None]) -> dict[int, Record]:
        """These firings and all that they rest on, by number and in the order of firing."""
        found: dict[int, Firing] = {}
        waiting = list(firings)
        while waiting:
            firing = waiting.pop()
            if firing and firing.number not in found:
                found[firing.number] = firing
                waiting += self._grounds(firing)
        return {number: self.firing(found[number]) for number in sorted(found)}

    def firing(self, firing: Firing) -> Record:
        if firing.number not in self._firings:
            self._firings[firing.number] = {
                "number": firing.number,
                "after": firing.previous and firing.previous.number,
                "rule": firing.rule,
                "kind": firing.activation.rule.kind,
                "reason": firing.reason,
                "vetoes": firing.vetoes,
                "rests_on": sorted({ground.number for ground in self._grounds(firing)}),
                "matched": list(map(self.fact, firing.matched)),
                "declared": list(map(self.fact, firing.declared)),
                "retracted": [{"id": fact["__factid__"], "kind": type(fact).__name__} for fact in firing.retracted],
            }
        return self._firings[firing.number]

    def fact(self, fact: Fact) -> Record:
        number = fact["__factid__"]
        if number not in self._facts:
            self._facts[number] = {"id": number, "kind": type(fact).__name__, "fields": _fields(fact)}
        return self._facts[number]


def _grounds(firing: Firing) -> list[Firing]:
    """The authors of the facts that a firing matched, and of those that it read to set up the outage or the search."""
    found = [ground for ground in map(author, firing.matched) if ground]
    declared = set(map(type, firing.declared))
    if Isolated in declared:
        found += [earlier for earlier in firing.path()[:-1] if any(map(_isolates, earlier.declared))]
    elif State in declared and Isolated in map(type, firing.matched):
        found += [earlier for earlier in firing.path()[:-1] if any(isinstance(f, POLICY) for f in earlier.declared)]
    return found


def _isolates(fact: Fact) -> bool:
    return isinstance(fact, Bus | Link) and fact.get("state") in ("faulted", "tagged")


def _fields(fact: Fact) -> Record:
    fields = {name: value if type(value) in AS_THEY_ARE else _plain(value) for name, value in dict.items(fact)}
    del fields["__factid__"]
    return fields


def _plain(value: Any) -> Any:
    kind = type(value)
    if kind in AS_THEY_ARE:
        return value
    if kind is float:
        return round(value, 6) if isfinite(value) else str(value)
    if kind in IN_WORDS:
        return str(value)[:LONGEST_TEXT]
    if kind in (tuple, Fuzzy) or (isinstance(value, tuple | list) and not hasattr(value, "_fields")):
        rest = [f"and {len(value) - MOST_ITEMS} more"] if len(value) > MOST_ITEMS else []
        return [*map(_plain, islice(value, MOST_ITEMS)), *rest]
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items() if name != "__factid__"}
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else _plain(float(value))
    if isinstance(value, set | frozenset):
        return _plain(sorted(value, key=str))
    if kind.__str__ is object.__str__ and kind.__repr__ is object.__repr__:
        return f"<{kind.__name__}>"  # an address would differ from run to run
    return str(value)[:LONGEST_TEXT]
