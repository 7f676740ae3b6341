"""Working memory: experta's fact list, with hash indexes, over tables of facts that are made only when asked for."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import repeat
from typing import Any

from experta import Fact
from experta.factlist import FactList

from expert.shell.conditions import MISSING, descend, getter, path_of
from expert.shell.facts import fields_of

Delta = dict[int, tuple[Fact, bool]]  # by fact id: the fact, and whether it came or went
TABLE_ID_SPAN = 10**8


def toggle(delta: Delta, fact_id: int, change: tuple[Fact, bool]) -> None:
    """Net a change: a fact that comes and goes again leaves nothing."""
    if delta.pop(fact_id, None) is None:
        delta[fact_id] = change


class Table:
    """Facts that hold before any rule fires, as columns. Read only, so any number of engines can share one.

    Rules match them like other facts, but a row costs nothing until one does. Their ids are negative, by `number`.
    """

    def __init__(self, kind: type[Fact], columns: Mapping[str, Sequence[Any]], number: int = 0) -> None:
        self.kind, self.columns = kind, columns
        self.length = len(next(iter(columns.values())))
        self._first_id = -(number + 1) * TABLE_ID_SPAN
        self._facts: dict[int, Fact] = {}
        self._indexes: dict[tuple[Any, ...], dict[tuple[Any, ...], list[int]]] = {}

    def lookup(self, fields: tuple[Any, ...], key: tuple[Any, ...]) -> list[Fact]:
        index = self._indexes.get(fields)
        if index is None:
            index = {}
            keys = zip(*map(self._column, fields), strict=True) if fields else repeat((), self.length)
            for row, values in enumerate(keys):
                index.setdefault(values, []).append(row)
            self._indexes[fields] = index
        facts = self._facts
        return [facts.get(row) or self._make(row) for row in index.get(key, ())]

    def _column(self, name: Any) -> Iterable[Any]:
        top, *inner = path_of(name)
        column = self.columns.get(top, repeat(MISSING, self.length))
        return (descend(value, inner) for value in column) if inner else column

    def _make(self, row: int) -> Fact:
        fact = self.kind(**{name: column[row] for name, column in self.columns.items()})
        fact.__factid__ = self._first_id + row
        return self._facts.setdefault(row, fact)


@cache
def lineage(kind: Any) -> tuple[type[Fact], ...]:
    """The kinds of pattern that a fact of this kind matches: its own and its parents', short of bare `Fact`."""
    return tuple(parent for parent in kind.__mro__ if issubclass(parent, Fact) and parent is not Fact) or (Fact,)


class Index:
    def __init__(self, kind: type[Fact], fields: tuple[Any, ...]) -> None:
        self.getters: list[Callable[[Fact], Any]] = [getter(kind, name) for name in fields]
        self.buckets: dict[tuple[Any, ...], dict[int, Fact]] = {}

    def key(self, fact: Fact) -> tuple[Any, ...]:
        return tuple([get(fact) for get in self.getters])


class Memory(FactList):
    """Holds, as a dict by id, only the facts that were declared; `everything` adds the tables' own."""

    def __init__(self, tables: Iterable[Table] = ()) -> None:
        super().__init__()
        self.tables = {table.kind: table for table in tables}
        self.hidden: set[int] = set()  # table facts that were retracted
        self.unmatched: Delta = {}  # since the matcher last looked
        self.unmarked: Delta = {}  # since the last mark on the trail
        self._identities: set[Any] = set()
        self._by_kind: dict[type[Fact], dict[int, Fact]] = {}
        self._indexes: dict[type[Fact], dict[tuple[Any, ...], Index]] = {}

    def holds(self, fact_id: int) -> bool:
        return fact_id in self if fact_id >= 0 else fact_id not in self.hidden

    def declare(self, fact: Fact) -> Fact | None:
        """Add a fact that was never declared and is known to be valid. Returns None if its like is there."""
        fact.identity = (type(fact), frozenset(fact.items()))
        if fact.identity in self._identities:
            return None
        fact_id = self.last_index
        self.last_index += 1
        dict.__setitem__(fact, "__factid__", fact_id)
        self._change(fact_id, (fact, True))
        return fact

    def retract(self, fact: Fact) -> int:
        fact_id = fact.get("__factid__")
        if fact_id is None or not self.holds(fact_id):
            raise LookupError(f"{fact!r} is not in working memory; after modify(), use the fact that it returns")
        self._change(fact_id, (fact, False))
        return fact_id

    def _change(self, fact_id: int, change: tuple[Fact, bool]) -> None:
        self.put(fact_id, *change)
        toggle(self.unmatched, fact_id, change)
        toggle(self.unmarked, fact_id, change)

    def put(self, fact_id: int, fact: Fact, present: bool) -> None:
        """Add or remove a fact with no record of it: for backtracking."""
        if fact_id < 0:
            (self.hidden.discard if present else self.hidden.add)(fact_id)
        elif present:
            self[fact_id] = fact
            self._identities.add(fact.identity)
            for kind in lineage(fact.__class__):
                self._by_kind.setdefault(kind, {})[fact_id] = fact
                for index in self._indexes[kind].values() if kind in self._indexes else ():
                    index.buckets.setdefault(index.key(fact), {})[fact_id] = fact
        else:
            del self[fact_id]
            self._identities.discard(fact.identity)
            for kind in lineage(fact.__class__):
                del self._by_kind[kind][fact_id]
                for index in self._indexes[kind].values() if kind in self._indexes else ():
                    key = index.key(fact)
                    del index.buckets[key][fact_id]
                    if not index.buckets[key]:
                        del index.buckets[key]

    @property
    def changes(self) -> tuple[list[Fact], list[Fact]]:
        """The net additions and removals since the last call."""
        changes, self.unmatched = self.unmatched.values(), {}
        return [fact for fact, came in changes if came], [fact for fact, came in changes if not came]

    def lookup(self, kind: type[Fact], fields: tuple[Any, ...], key: tuple[Any, ...]) -> Iterable[Fact]:
        """The facts of a kind whose fields have these values."""
        declared = self._by_kind.get(kind)
        if declared and fields:
            index = self._indexes.get(kind, {}).get(fields) or self._build_index(kind, fields)
            declared = index.buckets.get(key)
        found = declared.values() if declared else ()
        if kind not in self.tables:
            return found
        hidden = self.hidden
        return [*(fact for fact in self.tables[kind].lookup(fields, key) if fact["__factid__"] not in hidden), *found]

    def _build_index(self, kind: type[Fact], fields: tuple[Any, ...]) -> Index:
        index = self._indexes.setdefault(kind, {})[fields] = Index(kind, fields)
        for fact_id, fact in self._by_kind[kind].items():
            index.buckets.setdefault(index.key(fact), {})[fact_id] = fact
        return index

    def everything(self) -> Iterator[Fact]:
        for kind in self.tables:
            yield from (fact for fact in self.lookup(kind, (), ()) if fact["__factid__"] < 0)
        yield from (self[fact_id] for fact_id in sorted(self))

    def __str__(self) -> str:
        return "\n".join(f"{fact}: {type(fact).__name__}{fields_of(fact)}" for _, fact in sorted(self.items()))
