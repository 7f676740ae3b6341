"""What draws or gives power at one bus: sources, loads and generators."""

from collections.abc import Callable
from typing import NamedTuple

from expert.formats.opendss.engine import Engine
from expert.formats.opendss.phases import live_nodes
from expert.formats.opendss.syntax import split_bus

GENERATORS = ("generator", "pvsystem", "storage", "isource", "indmach012", "vccs", "vsconverter")
UNREAD = ("gicline", "gictransformer", "gicsource")
VARIABLE = 0  # the status of a load that the model's load multiplier scales


class Unit(NamedTuple):
    name: str  # as the engine spells it
    bus: str
    nodes: tuple[int, ...]


class Load(NamedTuple):
    unit: Unit
    number: int  # the engine's index
    stated_kva: complex
    multiplier: float
    customers: int


class Units(NamedTuple):
    sources: list[Unit]
    loads: list[Load]
    generators: list[Unit]  # negative loads too: they trip like any generation

    @classmethod
    def read(cls, engine: Engine, note: Callable[..., None]) -> "Units":
        dss = engine.dss
        sources, generators = _units(engine, "vsource", note), []
        for kind in GENERATORS:
            generators += _units(engine, kind, note)
        loads, multiplier = [], dss.Solution.LoadMult()
        for unit in _units(engine, "load", note):
            dss.Loads.Name(unit.name.partition(".")[2])
            kva = complex(dss.Loads.kW(), dss.Loads.kvar())
            if kva.real < 0:
                note("Negative load is read as generation", unit.name.lower())
                generators.append(unit)
            else:
                scale = multiplier if dss.Loads.Status() == VARIABLE else 1.0
                loads.append(Load(unit, dss.Loads.Idx(), kva, scale, dss.Loads.NumCust()))
        for kind in UNREAD:
            for name in engine.enabled(kind):
                note("Solved by OpenDSS, but not followed in tracing supply", name.lower())
        return cls(sources, loads, generators)

    def every(self) -> list[Unit]:
        return [*self.sources, *(load.unit for load in self.loads), *self.generators]


def _units(engine: Engine, kind: str, note: Callable[..., None]) -> list[Unit]:
    units = []
    for name in engine.names(kind):
        element = engine.activate(name)
        phases = element.NumPhases()
        if not element.Enabled() or (element.IsOpen(1, 0) and all(element.IsOpen(1, n + 1) for n in range(phases))):
            note("Disabled, so left out" if not element.Enabled() else "Open, so left out", name.lower())
            continue
        bus, nodes = split_bus(element.BusNames()[0], phases, element.NumConductors())
        units.append(Unit(name, bus, tuple(live_nodes(nodes, phases))))
    return units


def drawn_kva(engine: Engine, name: str) -> complex:
    """The power into an element's first terminal, in the last solve."""
    element = engine.activate(name)
    parts = element.Powers()[: 2 * element.NumConductors()]
    return complex(sum(parts[::2]), sum(parts[1::2]))
