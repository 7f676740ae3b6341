"""Reads a rule's experta conditions into plain patterns, tests and groups, and finds what is wrong with them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import count, product
from operator import methodcaller
from typing import Any

from experta import AND, EXISTS, FORALL, NOT, OR, TEST, Fact, L, P, W
from experta.fieldconstraint import ANDFC, NOTFC, ORFC, FieldConstraint

from expert.errors import suggestion
from expert.shell.rules import Call

Bindings = dict[Any, Any]  # variables by name; the matcher's own entries have numbers for keys
MISSING = object()


def getter(kind: type[Fact], name: Any) -> Callable[[Fact], Any]:
    """A function that reads a field, with its default; `a__b` reaches inside field `a`."""
    if len(path_of(name)) == 1 and not hasattr(kind.__fields__.get(name), "default"):
        return methodcaller("get", name, MISSING)
    return lambda fact: descend(fact, path_of(name))


def path_of(name: Any) -> list[Any]:
    if not isinstance(name, str) or name.startswith("__"):
        return [name]
    return [int(part) if part.isdigit() else part for part in name.split("__")]


def descend(value: Any, path: Iterable[Any]) -> Any:
    try:
        for key in path:
            value = value[key]
    except (KeyError, IndexError, TypeError):
        return MISSING
    return value


@dataclass(eq=False)
class Pattern:
    source: Fact
    slot: int  # the key of the matched fact in the bindings
    literals: dict[Any, Any] = field(default_factory=dict)
    variables: list[tuple[Any, Any]] = field(default_factory=list)  # (field, variable)
    predicates: list[tuple[Any, Callable[[Any], Any]]] = field(default_factory=list)

    def prepare(self) -> None:
        self.kind, self.name = type(self.source), self.source.get("__bind__")
        self.binds = {variable for _, variable in self.variables} | ({self.name} if self.name else set())
        self._literals = [(getter(self.kind, name), value) for name, value in self.literals.items()]
        self._predicates = [(getter(self.kind, name), test) for name, test in self.predicates]
        self._variables = [(getter(self.kind, name), variable) for name, variable in self.variables]

    def has_literals_of(self, fact: Fact) -> bool:
        return all(get(fact) == value for get, value in self._literals)

    def seed(self, fact: Fact) -> Bindings | None:
        """The bindings that this fact gives on its own, if it matches."""
        for get, value in self._literals:
            if get(fact) != value:
                return None
        return self.extend(fact, {})

    def extend(self, fact: Fact, bindings: Bindings) -> Bindings | None:
        """Add a fact, whose literals are known to match, to some bindings."""
        for get, test in self._predicates:
            value = get(fact)
            if value is MISSING or not test(value):
                return None
        extended = bindings.copy()
        for get, variable in self._variables:
            value = get(fact)
            bound = extended.setdefault(variable, value)
            if value is MISSING or (bound is not value and bound != value):
                return None
        if self.name and extended.setdefault(self.name, fact) is not fact:
            return None
        extended[self.slot] = fact
        return extended


@dataclass(eq=False)
class Test:
    source: Any
    needs: set[Any]
    passes: Callable[[Bindings], Any]


@dataclass(eq=False)
class Group:
    """NOT or EXISTS. Variables that were not bound before it are its own."""

    source: Any
    needs: set[Any]
    alternatives: list[list[Condition]]
    wanted: bool


Condition = Pattern | Test | Group


def patterns_in(conditions: Iterable[Condition]) -> Iterator[Pattern]:
    """Every pattern, those inside groups included."""
    for condition in conditions:
        if isinstance(condition, Pattern):
            yield condition
        elif isinstance(condition, Group):
            for alternative in condition.alternatives:
                yield from patterns_in(alternative)


def bound_by(conditions: Iterable[Condition]) -> set[Any]:
    return {variable for condition in conditions if isinstance(condition, Pattern) for variable in condition.binds}


class Reader:
    """Reads one rule. What is wrong is collected in `problems`."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self._slots = count()

    def alternatives(self, elements: Iterable[Any], outer: Iterable[Any] = ()) -> list[list[Condition]]:
        """The ways in which these elements can all hold: one for each choice among their ORs."""
        return [self._conjunction(way, set(outer)) for way in _ways(AND(*elements))]

    def require(self, names: Iterable[Any], bound: set[Any], where: str) -> None:
        for name in sorted(set(names) - bound):
            hint = suggestion(name, (known for known in bound if isinstance(known, str)))
            self.problems.append(f"{where} uses the variable {name!r}, which no earlier condition binds{hint}")

    def _conjunction(self, elements: Iterable[Any], bound: set[Any]) -> list[Condition]:
        conditions: list[Condition] = []
        for element in elements:
            if isinstance(element, Fact):
                conditions += self._pattern(element, bound)
            elif isinstance(element, TEST) and len(element) == 1 and callable(element[0]):
                conditions.append(self._test(element, bound))
            elif isinstance(element, NOT | EXISTS) and element:
                conditions.append(self._group(element, element, bound, wanted=isinstance(element, EXISTS)))
            elif isinstance(element, FORALL) and len(element) > 1:
                conditions.append(self._group(element, (element[0], NOT(*element[1:])), bound, wanted=False))
            else:
                self.problems.append(f"{element!r} is not a condition")
        return conditions

    def _test(self, element: TEST, bound: set[Any]) -> Test:
        call = Call(element[0])
        self.require(call.required, bound, "TEST")
        needs = set(bound) if call.takes_all else bound & set(call.names)
        names = [name for name in needs if isinstance(name, str)]
        return Test(element, needs, lambda bindings: call.function(**{name: bindings[name] for name in names}))

    def _group(self, source: Any, elements: Iterable[Any], bound: set[Any], wanted: bool) -> Group:
        alternatives = self.alternatives(elements, bound)
        used = [c.binds if isinstance(c, Pattern) else c.needs for way in alternatives for c in way]
        return Group(source, bound & set().union(*used), alternatives, wanted)

    def _pattern(self, fact: Fact, bound: set[Any]) -> list[Condition]:
        pattern = Pattern(fact, next(self._slots))
        compound = []
        for name, constraint in fact.items():
            if name == "__bind__":
                continue
            self._check_field(fact, name, constraint)
            for part in _parts(constraint):
                if isinstance(part, L) and name not in pattern.literals:
                    pattern.literals[name] = part.value
                elif isinstance(part, P):
                    pattern.predicates.append((name, part.match))
                elif not isinstance(part, W):
                    slot = next(self._slots)
                    pattern.variables.append((name, slot))
                    compound.append((slot, part))
                if variable := getattr(part, "__bind__", None):
                    pattern.variables.append((name, variable))
                elif isinstance(part, W):
                    pattern.predicates.append((name, lambda _: True))
        pattern.prepare()
        bound |= pattern.binds
        return [pattern, *(self._field_test(fact, slot, part, bound) for slot, part in compound)]

    def _field_test(self, fact: Fact, slot: int, constraint: FieldConstraint, bound: set[Any]) -> Test:
        needs = {leaf.__bind__ for leaf in _leaves(constraint) if leaf.__bind__}
        self.require(needs, bound, f"a ~ or | in {type(fact).__name__}")
        return Test(fact, (needs & bound) | {slot}, lambda bindings: _satisfies(constraint, bindings[slot], bindings))

    def _check_field(self, fact: Fact, name: Any, constraint: Any) -> None:
        kind, (top, *inner) = type(fact), path_of(name)
        declared = kind.__fields__.get(top)
        if declared is None:
            if kind.__fields__ and not getattr(kind, "accepts_any_field", False) and not Fact.is_special(name):
                hint = suggestion(top, map(str, kind.__fields__))
                self.problems.append(f"{kind.__name__} has no field {top!r}{hint}")
        elif not inner:
            for literal in (leaf for leaf in _leaves(constraint) if isinstance(leaf, L)):
                try:
                    declared.validate(literal.value)
                except Exception as error:
                    self.problems.append(f"{kind.__name__}.{top}: {error}")


def _ways(element: Any) -> list[tuple[Any, ...]]:
    if isinstance(element, OR):
        return [way for option in element for way in _ways(option)]
    if isinstance(element, AND):
        return [sum(parts, ()) for parts in product(*map(_ways, element))]
    return [(element,)]


def _parts(constraint: Any) -> list[Any]:
    if isinstance(constraint, ANDFC):
        return [part for inner in constraint for part in _parts(inner)]
    return [constraint if isinstance(constraint, FieldConstraint) else L(constraint)]


def _leaves(constraint: Any) -> list[Any]:
    if isinstance(constraint, ANDFC | ORFC | NOTFC):
        return [leaf for inner in constraint for leaf in _leaves(inner)]
    return _parts(constraint)


def _satisfies(constraint: Any, value: Any, bindings: Mapping[Any, Any]) -> bool:
    if isinstance(constraint, NOTFC):
        return not _satisfies(constraint[0], value, bindings)
    if isinstance(constraint, ANDFC | ORFC):
        combine = all if isinstance(constraint, ANDFC) else any
        return combine(_satisfies(inner, value, bindings) for inner in constraint)
    (leaf,) = _parts(constraint)
    if leaf.__bind__ and bindings[leaf.__bind__] != value:
        return False
    return bool(leaf.match(value)) if isinstance(leaf, P) else isinstance(leaf, W) or leaf.value == value
