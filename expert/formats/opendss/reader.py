"""From a master file to a case whose load flow is OpenDSS."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import sqrt
from pathlib import Path
from typing import Any

import numpy as np

from expert.errors import InputError
from expert.formats.draft import Draft
from expert.formats.opendss.bench import Recipe, set_enabled
from expert.formats.opendss.branches import TRANSFORMERS, Bank, Branch, banks_of, hidden_ties, read_branches
from expert.formats.opendss.controls import Controls
from expert.formats.opendss.engine import Engine, complaint
from expert.formats.opendss.equivalent import Nameplate, Ratings, link_values, nameplate, read_buses
from expert.formats.opendss.library import DSSException
from expert.formats.opendss.phases import Phases, starved_ends
from expert.formats.opendss.rehearsal import rehearse
from expert.formats.opendss.script import Script
from expert.formats.opendss.sidecar import Sidecar, apply_sidecar, read_sidecar, sidecar_path
from expert.formats.opendss.solver import Model
from expert.formats.opendss.syntax import split_bus
from expert.formats.opendss.units import Units, drawn_kva
from expert.formats.validation import near
from expert.grid.case import Case
from expert.grid.network import Array

ITERATIONS = 50  # at least; the engine's defaults give up on states that are merely far from the normal one
CONTROLS_OFF, CONTROLS_STATIC = -1, 0
EARTHED_PU = 0.3


def read_model(master: Path) -> Case:
    rehearse(master)
    try:
        return _Reader(master).read()
    except DSSException as error:
        raise InputError(f"{master}: {complaint(error)}") from None


class _Reader:
    def __init__(self, master: Path) -> None:
        self.master, self.beside = master, sidecar_path(master)
        self.draft, self.engine = Draft(str(master), str(master)), Engine()
        self.script = Script(self.engine, self.note)
        self.sidecar = Sidecar()
        self._noted: set[tuple[object, ...]] = set()

    def note(self, *parts: Any) -> None:
        if parts not in self._noted:
            self._noted.add(parts)
            self.draft.note(*parts)

    def read(self) -> Case:
        script, engine = self.script, self.engine
        self.sidecar, file_notes = read_sidecar(self.beside)
        script.read(self.master)
        own_limits = self._set_solution_options()
        apply_sidecar(self.sidecar, script, self.beside)
        branches = read_branches(script, self.sidecar)
        script.send("makebuslist")
        units = Units.read(engine, self.note)
        if not units.sources:
            raise InputError(f"{self.master}: the circuit has no voltage source that is enabled")
        self._advise_on_ties(branches, units)
        banks = banks_of(branches)
        plates = {branch.name: nameplate(engine, branch) for branch in branches if branch.kind in TRANSFORMERS}
        buses = read_buses(script, banks, units, plates)

        phases = Phases(banks, (b for b in branches if len(b.buses) == 1 and b.buses[0] in buses and not b.opened))
        loaded = [phases.number((load.unit.bus, node)) for load in units.loads for node in load.unit.nodes]
        starts = [phases.number((unit.bus, node)) for unit in units.sources for node in unit.nodes]
        supplied = phases.supplied(starts, [not bank.branches[0].opened for bank in banks])
        live = {bus for (bus, _), on in zip(phases.index, supplied, strict=True) if on}
        dead_generators = [unit.name for unit in units.generators if unit.bus not in live]
        set_enabled(engine, dead_generators, False)
        self._solve_normal_state()
        earthed = supplied & self._at_no_voltage(phases, buses)
        needed = supplied & ~earthed
        self._need_loaded_nodes(needed, loaded, phases, live, supplied)
        crossed = [link for link, bank in enumerate(banks) if self._reverses_phases(bank.branches[0], live)]

        self.draft.tables["buses"] = list(buses.values())
        self._add_units(units, buses, dead_generators)
        unrated = self._add_links(banks, buses, plates)
        for link, bus in starved_ends(banks, phases, needed):
            self.draft.tables["links"][link]["attributes"].setdefault("too_few_phases_for", []).append(bus)
        for link in crossed:
            self.draft.tables["links"][link]["attributes"]["reverses_phases"] = True
            self.note("The phase sequence differs across a tie, so it is not used; check its nodes", banks[link].id)
        opened = {branch.name: branch.opened for branch in branches}
        recipe = Recipe(tuple(script.commands), Controls.read(engine), opened, units.loads, own_limits)
        set_enabled(engine, dead_generators, True)
        case = self.draft.finish(engine.dss.Circuit.Name(), "", file_notes)
        model = Model(recipe, banks, units, phases, needed, earthed, unrated, [engine])
        return replace(case, solver=model, settings=self.sidecar.settings, faults=self._faults(banks, buses))

    def _set_solution_options(self) -> tuple[int, int]:
        """Returns the model's own limits on iterations."""
        solution = self.engine.dss.Solution
        if solution.ControlMode() not in (CONTROLS_OFF, CONTROLS_STATIC):
            self.note("Regulators and capacitors are taken to settle at once, as in controlmode=static")
            self.script.send("set controlmode=static")
        if year := solution.Year():
            self.note(f"Loads have grown to year {year} in the load flow, but a plan's kW are counted without growth")
        own = solution.MaxIterations(), solution.MaxControlIterations()
        self.script.send(f"set maxiterations={max(own[0], ITERATIONS)} maxcontroliter={max(own[1], ITERATIONS)}")
        self.script.send("makebuslist")
        return own

    def _advise_on_ties(self, branches: list[Branch], units: Units) -> None:
        used = {(unit.bus, node) for unit in units.every() for node in unit.nodes}
        hidden = list(hidden_ties(branches, used))
        if not any(b.switch and b.opened and not b.switch.get("locked") for b in branches):
            self.note(
                "No tie was found, so no outage can be restored from elsewhere. Mark ties in the model with 'open' or "
                f"enabled=false, or declare them in {self.beside.name}, beside it"
            )
        if hidden:
            entries = ", ".join(hidden[:20])
            self.note(
                f"{len(hidden)} line(s) end at a dummy bus or node, and are not used as ties. If they are ties, write "
                f'{{"ties": {{{entries}}}}} in {self.beside.name}'
            )

    def _solve_normal_state(self) -> None:
        try:
            self.engine.run("solve")
        except DSSException as error:
            raise InputError(f"{self.master}: the normal state cannot be solved. {complaint(error)}") from None
        if not self.engine.dss.Solution.Converged():
            raise InputError(f"{self.master}: the load flow of the normal state does not converge in OpenDSS")

    def _at_no_voltage(self, phases: Phases, buses: Mapping[str, Mapping[str, Any]]) -> Array:
        circuit = self.engine.dss.Circuit
        volts = dict(zip(map(str.lower, circuit.AllNodeNames()), circuit.AllBusVMag(), strict=True))
        pu = [volts.get(f"{bus}.{node}", 0) * sqrt(3) / 1000 / buses[bus]["kv"] for bus, node in phases.index]
        return np.array(pu) < EARTHED_PU

    def _need_loaded_nodes(
        self, needed: Array, loaded: Sequence[int], phases: Phases, live: set[str], supplied: Array
    ) -> None:
        """A load that has no supply in the normal state needs its phases too, if a tie ever reaches its bus."""
        nodes = list(phases.index)
        for number in loaded:
            bus, node = nodes[number]
            if bus not in live:
                needed[number] = True
            elif not supplied[number]:
                self.note("A load is on a phase that has no supply in the normal state, at", f"{bus}.{node}")

    def _reverses_phases(self, branch: Branch, live: set[str]) -> bool:
        """A load flow finds nothing wrong with a tie that crosses two phases."""
        if not (branch.switch and branch.opened and branch.phases == 3 and live.issuperset(branch.buses)):
            return False
        _, positive, negative = np.reshape(self.engine.activate(branch.name).SeqVoltages(), (-1, 3)).T
        return bool((positive > 3 * negative).any() and (negative > 3 * positive).any())

    def _add_units(self, units: Units, buses: Mapping[str, Any], dead_generators: Sequence[str]) -> None:
        engine, draft = self.engine, self.draft
        v_pu: dict[str, float] = {}
        for unit in units.sources:
            single = engine.activate(unit.name).NumPhases() == 1
            kv = float(engine.text("pu")) * float(engine.text("basekv")) * (sqrt(3) if single else 1)
            entry = self.sidecar.sources.get(unit.name.lower())
            values = {"id": unit.name.lower(), "bus": unit.bus, "capacity_kva": entry and entry.capacity_kva}
            draft.add("sources", values | {"v_pu": v_pu.setdefault(unit.bus, kv / buses[unit.bus]["kv"])})
        for load in units.loads:
            name, kva = load.unit.name.lower(), load.stated_kva * load.multiplier
            row = {
                "bus": load.unit.bus,
                "p_kw": kva.real,
                "q_kvar": kva.imag,
                "name": name,
                "customers": load.customers,
            }
            row |= self.sidecar.loads[name].model_dump(exclude_none=True) if name in self.sidecar.loads else {}
            row["attributes"] = {"phases": sorted(load.unit.nodes), **row.get("attributes", {})}  # type: ignore[dict-item]
            draft.tables["loads"].append(row)
        for unit in units.generators:
            kva = 0j if unit.name in dead_generators else -drawn_kva(engine, unit.name)
            draft.add_power("generators", unit.bus, kva / 1000, name=unit.name.lower())
        for name in (*engine.enabled("capacitor"), *engine.enabled("reactor")):
            bus, *others = (split_bus(end, 0, 0)[0] for end in engine.activate(name).BusNames())
            if bus in buses and set(others) <= {bus}:
                draft.add_power("shunts", bus, drawn_kva(engine, name) / 1000, name=name.lower())

    def _add_links(
        self, banks: Sequence[Bank], buses: Mapping[str, Any], plates: Mapping[str, Nameplate]
    ) -> frozenset[str]:
        """Returns the elements with no rating of their own."""
        ratings, unrated = Ratings(self.script), []
        for bank in banks:
            amps = [ratings.amps(branch) for branch in bank.branches]
            unrated += [branch.name.lower() for branch, value in zip(bank.branches, amps, strict=True) if not value]
            kv = buses[bank.from_bus]["kv"], buses[bank.to_bus]["kv"]
            row = {"id": bank.id, "from": bank.from_bus, "to": bank.to_bus}
            if switch := bank.branches[0].switch:
                row["switch"] = switch  # type: ignore[assignment]
            self.draft.tables["links"].append(row | link_values(self.engine, bank, kv, plates, amps))
        if unrated:
            self.draft.note("The model states no rating, so loading is no limit, for", *unrated)
        return frozenset(unrated)

    def _faults(self, banks: Sequence[Bank], buses: Mapping[str, Any]) -> tuple[dict[str, str], ...]:
        links = {name: bank.id for bank in banks for name in (bank.id, *bank.id.split("+"))}
        known = {"bus": {bus: bus for bus in buses}, "link": links}
        given = [(key, name.strip().lower()) for fault in self.sidecar.faults for key, name in fault.items()]
        if unknown := [(key, name) for key, name in given if name not in known[key]]:
            raise InputError(f"{self.beside}: faults: unknown {k} {n!r}{near(n, known[k])}" for k, n in unknown)
        return tuple({key: known[key][name]} for key, name in given)
