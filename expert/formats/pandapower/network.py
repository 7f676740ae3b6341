"""Buses, branches and switches of a pandapower network."""

import json
import math
from collections import defaultdict
from typing import Any

from expert.formats.draft import Draft
from expert.formats.pandapower.tables import LINK_TABLES, Key, Net, Row, name_rows, unused
from expert.formats.pandapower.transformers import SIDES, Unit, three_winding, two_winding
from expert.formats.validation import show

SWITCHED_TABLES = {"b": "bus", "l": "line", "t": "trafo", "t3": "trafo3w"}
ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus"), "trafo3w": ("hv_bus", "mv_bus", "lv_bus")}
KINDS = {"cb": "breaker", "breaker": "breaker", "recloser": "recloser", "fuse": "fuse"}
SWITCH_Z_PER_OHM = complex(2, 1) / math.sqrt(5)  # pandapower's default R/X of 2
OUT_OF_SERVICE = "Out of service, and left out"


class Network:
    """Adds the network to a draft. A switch is a link of its own, with a new bus between it and its branch."""

    def __init__(self, net: Net, draft: Draft) -> None:
        self.net, self.draft = net, draft
        self.ids = name_rows(net, "bus") | name_rows(net, *LINK_TABLES)
        self.taken = set(self.ids.values())
        self.buses: dict[str, dict[str, Any]] = {}
        self.switches: dict[Key, list[tuple[Row, Row]]] = defaultdict(list)  # by branch: each switch and its bus
        on_lines = [switch for switch in net.rows("switch") if switch.text("et") == "l"]
        self.ties_are_out_of_service = all(switch.flag("closed", True) for switch in on_lines)
        has_idle_lines = not all(line.in_service for line in net.rows("line"))
        self.lines_are_switches = not on_lines and (has_idle_lines or not net.table("switch"))

    def build(self) -> None:
        for row in self.net.rows("bus"):
            if row.in_service:
                self._add_bus(self.ids[row.key], row.positive("vn_kv"), self._position(row), _attributes(row, "zone"))
            else:
                self.draft.note(OUT_OF_SERVICE, f"bus {self.ids[row.key]}")
        if self.lines_are_switches and self.net.table("line"):
            self.draft.note("No line has a switch, so each is taken to have one at both ends")
        adders = self._place_switch, self._add_line, self._add_trafo, self._add_trafo3w, self._add_impedance
        for table, add in zip(("switch", "line", "trafo", "trafo3w", "impedance"), adders, strict=True):
            for row in self.net.rows(table):
                add(row)

    def bus(self, row: Row, column: str = "bus") -> str | None:
        """The id of the bus that a row names, if that bus is in service."""
        bus = row.refers_to(column, "bus")
        return self.ids[bus.key] if bus and bus.in_service else None

    def kv(self, bus: str) -> float:
        return self.buses[bus]["kv"]

    def new_bus(self, name: str, like: str) -> str:
        model = self.buses[like]
        return self._add_bus(unused(name, self.taken), model["kv"], (model["x"], model["y"]), None)

    def add_link(self, name: str, start: str, end: str, z_ohm: complex, **others: Any) -> None:
        self.draft.add(
            "links", {"id": name, "from": start, "to": end, "r_ohm": z_ohm.real, "x_ohm": z_ohm.imag} | others
        )

    def _add_bus(self, name: str, kv: float, position: tuple[Any, Any], attributes: dict[str, Any] | None) -> str:
        self.buses[name] = {"id": name, "kv": kv, "x": position[0], "y": position[1], "attributes": attributes}
        self.draft.add("buses", self.buses[name])
        return name

    def _position(self, bus: Row) -> tuple[float | None, float | None]:
        old, geo = self.net.table("bus_geodata").get(bus.index), bus.values.get("geo")
        if not geo and not (old and "x" in old.values):
            return None, None
        try:
            point: Any = json.loads(geo) if isinstance(geo, str) else geo
            x, y = map(float, (old.values["x"], old.values["y"]) if old else point["coordinates"][:2])
            if math.isfinite(x + y):
                return x, y
        except (ValueError, TypeError, KeyError, RecursionError, OverflowError):
            pass
        self.draft.note("Coordinates that are not a point are left out, at bus", self.ids[bus.key])
        return None, None

    def _place_switch(self, row: Row) -> None:
        table = SWITCHED_TABLES.get(row.text("et"))
        if table is None:
            row.complain("et", f"must be 'b', 'l', 't' or 't3', not {show(row.values.get('et'))}")
            return
        bus, element = row.refers_to("bus", "bus"), row.refers_to("element", table)
        if not bus or not element:
            return
        if table != "bus":
            if all(element.values.get(end) != bus.index for end in ENDS[table]):
                row.complain("bus", f"bus {bus.index} is not an end of {table} {element.index}")
            self.switches[element.key].append((row, bus))
        elif bus.in_service and element.in_service and bus is not element:
            z_ohm = max(row.number("z_ohm", 0), 0) * SWITCH_Z_PER_OHM
            self._add_switch(row, self.ids[bus.key], self.ids[element.key], z_ohm)
        else:
            self.draft.note("Left out, as it does not join two buses in service", self.ids[row.key])

    def _add_switch(self, row: Row, start: str, end: str, z_ohm: complex = 0) -> None:
        kind, in_ka = row.text("type").casefold(), row.rating("in_ka")
        switch = {
            "normal": "closed" if row.flag("closed", True) else "open",
            "at": "from",
            "kind": KINDS.get(kind, "switch"),
            "locked": row.flag("locked"),
            "remote": row.flag("remote"),
        }
        if kind == "ds" and not switch["locked"]:
            self.draft.note("Disconnectors may be operated like other switches unless locked", self.ids[row.key])
        others = {"ampacity_a": in_ka and in_ka * 1e3, "switch": switch, "attributes": _attributes(row, "type")}
        self.add_link(self.ids[row.key], start, end, z_ohm, **others)

    def _ends(self, row: Row, columns: tuple[str, ...], needed: int) -> list[str] | None:
        """Add a branch's switches and return the buses behind them; None if too few of its buses are in service."""
        name, buses = self.ids[row.key], [self.bus(row, column) for column in columns]
        live = [bus for bus in buses if bus]
        if len(live) < needed:
            self.draft.note("Left out, as it does not join two buses in service", name)
            return None
        ends = []
        for column, bus in zip(columns, buses, strict=True):
            end = bus or self.new_bus(f"{name} at its open end", live[0])
            for switch, place in self.switches.get(row.key, ()):
                if bus and place.index == row.values[column]:
                    start, end = end, self.new_bus(f"{name} at {bus}", bus)
                    self._add_switch(switch, start, end)
            ends.append(end)
        return ends

    def _own_switch(self, row: Row) -> dict[str, Any] | None:
        """The switch that stands for a branch's `in_service`."""
        has_switches = row.key in self.switches
        if row.in_service:
            switchable = self.lines_are_switches and not has_switches and row.table != "trafo3w"
            return {"normal": "closed", "locked": row.flag("locked")} if switchable else None
        if row.table == "line" and self.ties_are_out_of_service and not has_switches and not row.flag("locked"):
            self.draft.note("Lines that are out of service are taken to be ties that may be closed", self.ids[row.key])
            return {"normal": "open"}
        self.draft.note("Out of service, and never closed", self.ids[row.key])
        return {"normal": "open", "locked": True}

    def _add_shunt(self, row: Row, bus: str, mva: complex) -> None:
        if mva and row.in_service:
            self.draft.add_power("shunts", bus, mva, name=self.ids[row.key])

    def _add_line(self, row: Row) -> None:
        # As in pandapower, a line to a bus that is out of service stays charged from its other end.
        if not (ends := self._ends(row, ENDS["line"], needed=1)):
            return
        km, count, max_i_ka = row.number("length_km"), row.positive("parallel", 1), row.rating("max_i_ka")
        to_side = (self.kv(ends[1]) / self.kv(ends[0])) ** 2
        z_ohm = complex(row.number("r_ohm_per_km"), row.number("x_ohm_per_km")) * km / count * to_side
        b_us_per_km = 2e-3 * math.pi * self.net.header.positive("f_hz", 50) * row.number("c_nf_per_km", 0)
        self.add_link(
            self.ids[row.key],
            ends[0],
            ends[1],
            z_ohm,
            b_us=b_us_per_km * km * count / to_side,
            ampacity_a=max_i_ka and max_i_ka * 1e3 * count * row.positive("df", 1),
            switch=self._own_switch(row),
            attributes=_attributes(row, "type"),
        )
        for end in ends:
            self._add_shunt(row, end, row.number("g_us_per_km", 0) * 0.5e-6 * km * count * self.kv(ends[0]) ** 2)

    def _add_trafo(self, row: Row) -> None:
        if ends := self._ends(row, ENDS["trafo"], needed=2):
            self._add_unit(row, self.ids[row.key], ends[0], ends[1], two_winding(row, self.draft))

    def _add_trafo3w(self, row: Row) -> None:
        if not (ends := self._ends(row, ENDS["trafo3w"], needed=3)):
            return
        name, units = self.ids[row.key], three_winding(row, self.draft)
        star = self.new_bus(f"{name} star point", ends[0])
        self._add_unit(row, name, ends[0], star, units["hv"])
        for side, end in zip(SIDES[1:], ends[1:], strict=True):
            self._add_unit(row, unused(f"{name} {side}", self.taken), star, end, units[side])

    def _add_unit(self, row: Row, name: str, high: str, low: str, unit: Unit) -> None:
        z_ohm, y_siemens = unit.pi_model()
        if z_ohm.real < 0:
            if unit.z_pu.real < 0:
                self.draft.note("A negative winding resistance is taken as 0", name)
            z_ohm = complex(0, z_ohm.imag)
        ratio = unit.lv_kv / self.kv(low) / (unit.hv_kv / self.kv(high))
        capacity_kva = unit.sn_mva * 1e3 * row.positive("df", 1)
        others = {"ratio": ratio, "capacity_kva": capacity_kva, "switch": self._own_switch(row)}
        self.add_link(name, high, low, z_ohm, **others, attributes=_attributes(row))
        self.draft.shift_degree[name] = unit.shift_degree
        drawn_mva = y_siemens.conjugate() * self.kv(low) ** 2
        self._add_shunt(row, high, drawn_mva * ratio**2)
        self._add_shunt(row, low, drawn_mva)
        if drawn_mva.real and row.in_service:
            self.draft.note(
                "Transformer iron losses are read as shunts, so they load the network but are not in losses"
            )

    def _add_impedance(self, row: Row) -> None:
        if not (ends := self._ends(row, ENDS["line"], needed=2)):
            return
        name, sn_mva = self.ids[row.key], row.positive("sn_mva")
        z_pu = complex(row.number("rft_pu"), row.number("xft_pu"))
        if z_pu != complex(row.number("rtf_pu", z_pu.real), row.number("xtf_pu", z_pu.imag)):
            self.draft.note("An impedance that differs by direction takes its from-to value", name)
        z_ohm = z_pu * self.kv(ends[1]) ** 2 / sn_mva
        self.add_link(name, ends[0], ends[1], z_ohm, switch=self._own_switch(row), attributes=_attributes(row))
        for end, side in zip(ends, "ft", strict=True):
            self._add_shunt(row, end, complex(row.number(f"g{side}_pu", 0), -row.number(f"b{side}_pu", 0)) * sn_mva)


def _attributes(row: Row, *columns: str) -> dict[str, Any]:
    return {"pandapower": f"{row.table} {row.index}"} | {
        c: row.text(c) for c in columns if row.text(c).isprintable() and row.text(c)
    }
