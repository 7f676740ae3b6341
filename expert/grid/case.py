"""A validated case: the engineering data that every file format ends in."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from expert.grid.flow import Solver
    from expert.grid.network import Network

Power = float | tuple[float, float, float]  # a crisp load stays a number, so that load_spread_pct can widen it


@dataclass(frozen=True, slots=True, kw_only=True)
class Bus:
    id: str
    kv: float
    x: float | None = None
    y: float | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    id: str
    bus: str
    v_pu: float = 1.0
    capacity_kva: float | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Switch:
    normal: Literal["open", "closed"]
    tie: Literal["internal", "external"] | None = None
    at: Literal["from", "to", "both"] = "both"
    locked: bool = False
    kind: Literal["breaker", "recloser", "fuse", "switch"] = "switch"
    remote: bool = False
    attributes: Mapping[str, Any] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Link:
    id: str
    from_bus: str
    to_bus: str
    r_ohm: float = 0.0
    x_ohm: float = 0.0
    b_us: float = 0.0
    ratio: float = 1.0
    ampacity_a: float | None = None
    capacity_kva: float | None = None
    switch: Switch | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Load:
    bus: str
    p_kw: Power
    q_kvar: Power = 0.0
    priority: float = 1.0
    customers: int | None = None
    name: str | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Generator:
    bus: str
    p_kw: Power
    q_kvar: Power = 0.0
    name: str | None = None
    attributes: Mapping[str, Any] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Shunt:
    bus: str
    p_kw: float = 0.0
    q_kvar: float = 0.0
    name: str | None = None
    attributes: Mapping[str, Any] | None = None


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
