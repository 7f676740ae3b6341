"""A format-1 document under construction, for the readers that translate another tool's model."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from expert.formats.native import FORMAT, TABLES
from expert.formats.validation import build_case, some
from expert.grid.case import Case

DIGITS = 12  # drops the noise of unit conversions, so that 0.1 MW is written as 100 kW


class Draft:
    def __init__(self, label: str, path: str | None) -> None:
        self.label, self.path = label, path
        self.tables: dict[str, list[dict[str, Any]]] = {table: [] for table in TABLES}
        self.shift_degree: dict[str, float] = {}  # by link: how far the `to` end lags
        self.angle_degree: dict[str, float] = {}  # by source bus
        self.setpoints_pu: dict[int, float] = {}  # by position in `generators`: the voltage that it holds
        self._notes: dict[str, list[object]] = defaultdict(list)

    def add(self, table: str, values: dict[str, Any]) -> None:
        tidy = {key: float(f"{v:.{DIGITS}g}") if isinstance(v, float) else v for key, v in values.items()}
        self.tables[table].append({key: value for key, value in tidy.items() if value is not None})

    def add_power(self, table: str, bus: str, mva: complex, **others: Any) -> None:
        self.add(table, {"bus": bus, "p_kw": mva.real * 1e3 + 0.0, "q_kvar": mva.imag * 1e3 + 0.0, **others})

    def add_demand(self, bus: str, mva: complex, name: str | None = None, **others: Any) -> None:
        if mva.real >= 0:
            self.add_power("loads", bus, mva, name=name, **others)
        else:
            self.add_power("generators", bus, -mva, name=name)
            self.note("Negative demand is read as generation, at bus", bus)

    def add_regulating(self, bus: str, mva: complex, v_pu: float, name: str | None = None) -> None:
        self.setpoints_pu[len(self.tables["generators"])] = v_pu
        self.add_power("generators", bus, mva, name=name)

    def note(self, text: str, *names: object) -> None:
        """Report something dropped or approximated. Elements with the same text share one note."""
        self._notes[text] += names

    def finish(self, name: str, origin: str, file_notes: Iterable[str]) -> Case:
        document = {"format": FORMAT, "name": name, "origin": origin, **self.tables}
        if self.setpoints_pu:
            self._fix_reactive_power(build_case(document, self.label))
        for link in self._shifted_loops():
            self.note("Phase shifts are left out, which changes the flow round the loop through", link)
        notes = [f"{text}: {some(names)}." if names else f"{text}." for text, names in self._notes.items()]
        return build_case(document, self.label, path=self.path, notes=[*file_notes, *notes])

    def _fix_reactive_power(self, case: Case) -> None:
        from expert.formats.regulation import reactive_power_kvar

        found = reactive_power_kvar(case, self.setpoints_pu)
        for position, q_kvar in (found or {}).items():
            self.tables["generators"][position]["q_kvar"] = round(q_kvar, 6)
        kept = "stored in the file, so voltages may differ" if found is None else "that it needs in the normal state"
        buses = dict.fromkeys(case.generators[position].bus for position in self.setpoints_pu)
        self.note(f"A generator that controls voltage keeps the reactive power {kept}, at bus", *buses)

    def _shifted_loops(self) -> Iterator[str]:
        """Links that close a loop whose shifts do not cancel. Anywhere else a shift changes no magnitude."""
        if not any(self.shift_degree.values()) and len(set(self.angle_degree.values())) < 2:
            return
        neighbours = defaultdict(list)
        for link in self.tables["links"]:
            if link.get("switch", {}).get("normal") != "open":
                shift = self.shift_degree.get(link["id"], 0.0)
                neighbours[link["from"]].append((link["to"], -shift, link["id"]))
                neighbours[link["to"]].append((link["from"], shift, link["id"]))
        angles, seen = dict(self.angle_degree), set()
        for bus in (queue := list(angles)):
            for other, step, name in neighbours[bus]:
                if other not in angles:
                    angles[other] = angles[bus] + step
                    queue.append(other)
                elif name not in seen and abs((angles[bus] + step - angles[other] + 180) % 360 - 180) > 1e-6:
                    seen.add(name)
                    yield name
