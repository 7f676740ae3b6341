"""The balanced picture of a model. It guides the search, and no reported figure comes from it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import isfinite, sqrt
from typing import Any, NamedTuple

from expert.errors import InputError
from expert.formats.opendss.branches import TRANSFORMERS, Bank, Branch
from expert.formats.opendss.engine import Engine
from expert.formats.opendss.phases import live_nodes
from expert.formats.opendss.script import Script
from expert.formats.opendss.units import Units

DEFAULT_AMPS = 400.0  # of a line or a line code
DEFAULT_KVA = 1000.0  # of a transformer
BASE_RANGE = (0.8, 1.25)  # how far a voltage base may be from the nameplates'; the nearest wrong one is sqrt(3) off


class Nameplate(NamedTuple):
    """Of a transformer, by winding."""

    kv: list[float]  # as the line-to-line voltage of a three-phase system
    kva: float
    z_pct: complex


def nameplate(engine: Engine, branch: Branch) -> Nameplate:
    engine.activate(branch.name)
    kv = engine.numbers("kvs")
    if branch.phases == 1:
        between_phases = [len(live_nodes(end.nodes, 1)) == 2 for end in branch.terminals]
        # Under 300 V, a winding between two phases is the 240 V of a split-phase service.
        kv = [
            v * ((sqrt(3) / 2 if v < 0.3 else 1) if both else sqrt(3))
            for v, both in zip(kv, between_phases, strict=True)
        ]
    x_pct = float(engine.text("xhl" if branch.kind == "transformer" else "xhx"))
    return Nameplate(kv, engine.numbers("kvas")[0], complex(sum(engine.numbers("%rs")[:2]), x_pct))


def read_buses(
    script: Script, banks: Sequence[Bank], units: Units, plates: Mapping[str, Nameplate]
) -> dict[str, dict[str, Any]]:
    """Each bus as in format 1. The model's voltage base stands unless it is missing or plainly not the bus's."""
    engine, dss = script.engine, script.engine.dss
    names = [unit.bus for unit in units.sources] + [bus for bank in banks for bus in (bank.from_bus, bank.to_bus)]
    buses: dict[str, dict[str, Any]] = {bus: {"id": bus} for bus in [*names, *(unit.bus for unit in units.every())]}
    stated = {}
    for number, name in enumerate(dss.Circuit.AllBusNames()):
        dss.Circuit.SetActiveBusi(number)
        stated[name.lower()] = dss.Bus.kVBase() * sqrt(3)
        if dss.Bus.Coorddefined() and name.lower() in buses:
            buses[name.lower()] |= {"x": dss.Bus.X(), "y": dss.Bus.Y()}
    beside = defaultdict(list)
    for bank in banks:
        branch = bank.branches[0]
        plate = plates.get(branch.name)
        for near, far in ((bank.from_bus, bank.to_bus), (bank.to_bus, bank.from_bus)):
            beside[near].append((far, plate.kv[_winding(branch, far)] if plate else None, bool(branch.opened)))
    # Closed links first, so that a bus takes its voltage across a tie only if it has no other way.
    closed: list[tuple[str, float]] = []
    across_ties: list[tuple[str, float]] = []
    for source in reversed(units.sources):
        phases = engine.activate(source.name).NumPhases()
        closed.append((source.bus, float(engine.text("basekv")) * (sqrt(3) if phases == 1 else 1)))
    is_live = True  # the engine finds a base from the voltage, so a dead bus never has one
    while closed or across_ties:
        is_live = is_live and bool(closed)
        bus, expected_kv = (closed or across_ties).pop()
        if "kv" not in buses[bus]:
            kv = stated.get(bus, 0.0)
            if not BASE_RANGE[0] * expected_kv < kv < BASE_RANGE[1] * expected_kv:
                kv = expected_kv
                if is_live:
                    script.note("The voltage base is missing or does not fit, so the nameplates' is used, at bus", bus)
            buses[bus]["kv"] = kv
            for far, far_kv, is_open in beside[bus]:
                (across_ties if is_open else closed).append((far, far_kv or kv))
    highest_kv = max(bus.get("kv", 0) for bus in buses.values())
    for bus, values in buses.items():
        if "kv" not in values:
            script.note("No line or tie leads from a source to bus", bus)
            values["kv"] = highest_kv
    return buses


def _winding(branch: Branch, bus: str) -> int:
    return next(number for number, end in enumerate(branch.terminals) if end.bus == bus)


class Ratings:
    """Tells a rating that the model states from one that is only the engine's default."""

    def __init__(self, script: Script) -> None:
        self.engine, self.rated = script.engine, script.rated
        self._stated: dict[str, dict[str, dict[str, Any]]] = {}

    def _given(self, name: str) -> dict[str, Any]:
        kind = name.partition(".")[0]
        if kind not in self._stated:
            self._stated[kind] = self.engine.stated(kind)
        return self._stated[kind].get(name, {})

    def amps(self, branch: Branch) -> float | None:
        """Per phase, at the first terminal; None for a default."""
        amps = self.engine.activate(branch.name).NormalAmps()
        if not (isfinite(amps) and amps > 0):
            return None
        if branch.name.lower() in self.rated:
            return amps
        if branch.kind in TRANSFORMERS:
            if self.engine.numbers("kvas")[0] != DEFAULT_KVA:
                return amps
            given = self._given(branch.name)
            return amps if "kVA" in given | self._given(f"xfmrcode.{given.get('XfmrCode')}") else None
        if branch.kind != "line":
            return amps if "NormAmps" in self._given(branch.name) else None
        if amps != DEFAULT_AMPS:
            return amps
        code, wires = self.engine.text("linecode"), self.engine.text("geometry") or self.engine.text("spacing")
        given = self._given(f"linecode.{code}" if code else branch.name) if not wires else {}
        return amps if wires or "NormAmps" in given else None


def link_values(
    engine: Engine, bank: Bank, kv: tuple[float, float], plates: Mapping[str, Nameplate], amps: Sequence[float | None]
) -> dict[str, Any]:
    """Impedance, ratio and rating in format 1. A link of fewer phases is the three-phase one with the same drop."""
    first = bank.branches[0]
    branch = next((branch for branch in bank.branches if branch.name in plates), first)
    nodes = {node for b in bank.branches for node in b.terminals[_winding(b, bank.from_bus)].nodes if 0 < node <= 3}
    phases = min(3, sum(branch.phases for branch in bank.branches))
    values: dict[str, Any] = {"attributes": {"phases": sorted(nodes)}}
    if plate := plates.get(branch.name):
        a, b = _winding(branch, bank.from_bus), _winding(branch, bank.to_bus)
        if not (plate.kva > 0 and min(plate.kv) > 0):
            raise InputError(f"{branch.name.lower()}: its kV and kVA must be above 0")
        z_ohm = plate.z_pct * 10 * kv[1] ** 2 / (plate.kva * len(bank.branches))
        engine.activate(branch.name)
        taps = engine.numbers("taps")
        ratio = plate.kv[b] * taps[b] / kv[1] / (plate.kv[a] * taps[a] / kv[0])
        values["ratio"] = round(ratio, 6) if BASE_RANGE[0] < ratio < BASE_RANGE[1] else 1.0
    else:
        z_ohm = _series_ohm(engine, branch) * 3 / phases
    if known := [value for value in amps if value]:
        if phases == 3 and not plate:
            values["ampacity_a"] = min(known)
        else:
            values["capacity_kva"] = min(known) * phases * kv[first.buses[0] != bank.from_bus] / sqrt(3)
    return values | {"r_ohm": max(z_ohm.real, 0.0), "x_ohm": z_ohm.imag}


def _series_ohm(engine: Engine, branch: Branch) -> complex:
    """In positive sequence: the mean self impedance, less the mean mutual one."""
    if branch.kind == "line":
        lines = engine.dss.Lines
        lines.Name(branch.name.partition(".")[2])
        z_ohm = [complex(r, x) for r, x in zip(lines.RMatrix(), lines.XMatrix(), strict=True)]
        size = round(sqrt(len(z_ohm)))
        count = min(size, 3)
        own = sum(z_ohm[n * size + n] for n in range(count))
        mutual = sum(z_ohm[n * size + m] for n in range(count) for m in range(count)) - own
        return (own / count - mutual / max(count * (count - 1), 1)) * lines.Length()
    y_s = complex(*engine.activate(branch.name).YPrim()[:2])
    return 1 / y_s if y_s and not branch.opened else 0j
