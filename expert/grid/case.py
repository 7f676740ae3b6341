"""A validated case: the engineering data that every file format ends in."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from expert.grid.values import Amount, Attributes, Count, Flag, Id, Number, PerUnit, Positive, Power, Text

if TYPE_CHECKING:
    from expert.grid.flow import Solver
    from expert.grid.network import Network


@dataclass(frozen=True, slots=True, kw_only=True)
class Bus:
    id: Id
    kv: Positive
    x: Number | None = None
    y: Number | None = None
    attributes: Attributes | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    id: Id
    bus: Id
    v_pu: PerUnit = 1.0
    capacity_kva: Positive | None = None
    attributes: Attributes | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Switch:
    normal: Literal["open", "closed"]
    tie: Literal["internal", "external"] | None = None
    at: Literal["from", "to", "both"] = "both"
    locked: Flag = False
    kind: Literal["breaker", "recloser", "fuse", "switch"] = "switch"
    remote: Flag = False
    attributes: Attributes | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Link:
    id: Id
    from_bus: Annotated[Id, Field(alias="from")]
    to_bus: Annotated[Id, Field(alias="to")]
    r_ohm: Amount = 0.0
    x_ohm: Number = 0.0
    b_us: Number = 0.0
    ratio: PerUnit = 1.0
    ampacity_a: Positive | None = None
    capacity_kva: Positive | None = None
    switch: Switch | None = None
    attributes: Attributes | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Load:
    bus: Id
    p_kw: Power
    q_kvar: Power = 0.0
    priority: Amount = 1.0
    customers: Count | None = None
    name: Text | None = None
    attributes: Attributes | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Generator:
    bus: Id
    p_kw: Power
    q_kvar: Power = 0.0
    name: Text | None = None
    attributes: Attributes | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Shunt:
    bus: Id
    p_kw: Number = 0.0
    q_kvar: Number = 0.0
    name: Text | None = None
    attributes: Attributes | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Case:
    """Immutable, so one loaded case serves any number of calls and what is derived from it can be kept."""

    buses: tuple[Bus, ...]
    sources: tuple[Source, ...]
    links: tuple[Link, ...]
    loads: tuple[Load, ...] = ()
    generators: tuple[Generator, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    faults: tuple[Mapping[str, str], ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    name: str = ""
    origin: str = ""
    path: str | None = None
    notes: tuple[str, ...] = ()  # what the reader dropped or approximated; shown as warnings
    solver: Callable[[Network], Solver] | None = None  # a load flow that stands in for the built-in one

    def __repr__(self) -> str:
        return f"<Case {self.name!r}: {len(self.buses)} buses, {len(self.links)} links>"
