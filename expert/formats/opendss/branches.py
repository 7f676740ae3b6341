"""What joins the buses of a model, and which of it can be switched."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from expert.formats.opendss.engine import PROTECTION, Engine
from expert.formats.opendss.script import Script
from expert.formats.opendss.sidecar import Sidecar
from expert.formats.opendss.syntax import quoted, split_bus

TRANSFORMERS = ("transformer", "autotrans")
SERIES = ("line", *TRANSFORMERS, "reactor", "capacitor", "upfc")
SIDES = {(1,): "from", (2,): "to", (1, 2): "both"}  # by the terminals that open
TERMINALS = {side: terminals for terminals, side in SIDES.items()}
_DUMMY = re.compile(r"[_-]?(open|dummy|no|tie)\d*$|^(open|dummy)[_-]?")


class Terminal(NamedTuple):
    bus: str
    nodes: tuple[int, ...]  # by conductor; 0 is earth, or a conductor that is open on its own
    delta: bool = False


@dataclass(slots=True)
class Branch:
    """One element of the model."""

    name: str  # as the engine spells it
    kind: str
    phases: int
    terminals: list[Terminal]
    opened: tuple[int, ...]  # the terminals that are open in the normal state
    switch: dict[str, Any] | None = None  # as in format 1
    is_switch_line: bool = False

    @property
    def buses(self) -> list[str]:
        return list(dict.fromkeys(terminal.bus for terminal in self.terminals))


@dataclass(slots=True)
class Bank:
    """One link of the case: an element, or the single-phase ones that stand side by side."""

    id: str
    from_bus: str
    to_bus: str
    branches: list[Branch] = field(default_factory=list)


def read_branches(script: Script, sidecar: Sidecar) -> list[Branch]:
    """Every series element. A disabled line is put back with both ends open, so that it can be closed."""
    engine, note = script.engine, script.note
    devices = _devices(script)
    branches = []
    for kind in SERIES:
        for name in engine.names(kind):
            element = engine.activate(name)
            if not element.Enabled():
                if kind != "line":
                    note("Disabled, so left out", name.lower())
                    continue
                for command in ("enable {}", "open {} 1", "open {} 2"):
                    script.send(command.format(quoted("", name)))
                element = engine.activate(name)
            branch, broken = _read_branch(engine, element, name, kind)
            if kind in ("reactor", "capacitor") and (len(branch.buses) == 1 or not any(branch.terminals[1].nodes)):
                continue  # a shunt
            branch.switch = _switch(branch, devices.pop(name.lower(), None), sidecar.switch(name.lower()), note)
            if branch.switch and (broken or len(branch.terminals) > 2):
                note("Never operated, since it is open on some phases only or has three windings", name.lower())
                branch.switch["locked"] = True
            branches.append(branch)
    if devices:
        note("A switch or protective device on an element that joins no two buses is not used", *devices)
    return branches


def _read_branch(engine: Engine, element: Any, name: str, kind: str) -> tuple[Branch, bool]:
    phases, conductors = element.NumPhases(), element.NumConductors()
    delta = (
        [conn.strip() == "delta" for conn in engine.text("conns").strip("[]").split(",")]
        if (kind in TRANSFORMERS and phases > 1)
        else []
    )
    terminals, opened, broken = [], [], False
    for number, text in enumerate(element.BusNames(), 1):
        bus, nodes = split_bus(text, phases, conductors)
        if element.IsOpen(number, 0):
            is_open = [element.IsOpen(number, n + 1) for n in range(conductors)]
            if all(is_open[:phases]):
                opened.append(number)
            else:
                nodes, broken = tuple(0 if cut else node for node, cut in zip(nodes, is_open, strict=True)), True
        terminals.append(Terminal(bus, nodes, bool(delta) and delta[number - 1]))
    if kind == "line":
        engine.dss.Lines.Name(name.partition(".")[2])
    is_switch_line = kind == "line" and engine.dss.Lines.IsSwitch()
    return Branch(name, kind, phases, terminals, tuple(opened), is_switch_line=is_switch_line), broken


def _devices(script: Script) -> dict[str, dict[str, Any]]:
    """By switched element, what its fuse, recloser, relay or switch control makes of it. None acts after this."""
    engine = script.engine
    engine.disarm()
    controls = engine.enabled("swtcontrol")
    if controls:
        script.send("solve")  # only a solve carries out their actions
    found: dict[str, dict[str, Any]] = {}
    for name in [*controls, *sorted(engine.disarmed)]:
        kind = name.partition(".")[0]
        if kind == "fault":
            script.note("The model's own Fault elements are switched off; name the fault to plan for", name.lower())
            continue
        engine.activate(name)
        device = found.setdefault((engine.text("switchedobj") or engine.text("monitoredobj")).lower(), {})
        side = "from" if engine.text("switchedterm") == "1" else "to"
        device["at"] = side if device.get("at", side) == side else "both"
        if kind in PROTECTION:
            device["kind"] = PROTECTION[kind]
        elif engine.text("lock").lower().startswith(("y", "t")):
            device["locked"] = True
    for name in [*controls, *sorted(engine.disarmed)]:
        script.send(f"disable {quoted('', name)}")
    return found


def _switch(
    branch: Branch, device: dict[str, Any] | None, declared: dict[str, Any] | None, note: Callable[..., None]
) -> dict[str, Any] | None:
    if not (branch.is_switch_line or branch.opened or device or declared is not None):
        return None
    switch = {"normal": "open" if branch.opened else "closed", "at": SIDES.get(branch.opened, "from"), **(device or {})}
    if branch.is_switch_line:
        switch["at"] = "both"  # it is the switch itself, and has no length
    elif branch.opened and not device and declared is None:
        if branch.kind == "line":
            note("Open or disabled with no switch=yes, and taken for a tie; lock it if it is none", branch.name.lower())
        else:
            note("Open in the model, and never closed unless it is declared a switch", branch.name.lower())
            switch["locked"] = True
    return switch | (declared or {})


def hidden_ties(branches: list[Branch], used: set[tuple[str, int]]) -> Iterator[str]:
    """How to declare each closed line that ends at a dummy. `used` holds the nodes of loads, generators and sources.

    One that ends at dummy nodes of a real bus would pass for a closed loop, so it becomes an open, locked switch.
    """
    at_bus = Counter(bus for branch in branches for bus in branch.buses)
    at_node = Counter((end.bus, node) for branch in branches for end in branch.terminals for node in end.nodes)
    pairs = Counter(frozenset(branch.buses) for branch in branches)
    for branch in branches:
        if branch.kind != "line" or branch.opened or len(branch.buses) < 2:
            continue
        for terminal, end in enumerate(branch.terminals, 1):
            if any(at_node[end.bus, node] > 1 or (end.bus, node) in used for node in end.nodes):
                continue
            side, bus = SIDES[terminal,], end.bus
            if at_bus[bus] == 1:
                bus = _DUMMY.sub("", bus)
                if bus == end.bus or bus not in at_bus:
                    continue
            elif min(end.nodes) > 3:
                branch.opened, branch.switch = (terminal,), {"normal": "open", "at": side, "locked": True}
            elif not branch.is_switch_line or pairs[frozenset(branch.buses)] > 1:
                continue
            yield json.dumps({branch.name.lower(): {side: bus}})[1:-1]
            break


def banks_of(branches: list[Branch]) -> list[Bank]:
    """Elements that carry different phases between the same buses are one link, or they would look like a loop."""
    banks: list[Bank] = []
    between: dict[frozenset[str], list[Bank]] = defaultdict(list)
    for branch in branches:
        first, *others = branch.buses
        for number, other in enumerate(others):
            beside = between[frozenset((first, other))]
            if bank := next((bank for bank in beside if len(others) == 1 and _belongs(branch, bank)), None):
                bank.id += f"+{branch.name.lower()}"
            else:
                bank = Bank(branch.name.lower() + f"#{number + 2}" * bool(number), first, other)
                beside.append(bank)
                banks.append(bank)
            bank.branches.append(branch)
    return banks


def _belongs(branch: Branch, bank: Bank) -> bool:
    def nodes(one: Branch) -> set[int]:
        return {node for end in one.terminals if end.bus == bank.from_bus for node in end.nodes if node}

    return branch.phases < 3 and all(
        other.phases < 3
        and nodes(other) != nodes(branch)
        and other.switch == branch.switch
        and (not branch.switch or branch.switch["at"] == "both" or other.buses == branch.buses)
        for other in bank.branches
    )
