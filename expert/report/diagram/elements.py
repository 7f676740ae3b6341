"""The markup of each bus and link. It holds every state that they may take; classes choose what is seen."""

from __future__ import annotations

from cmath import phase
from collections import defaultdict
from collections.abc import Collection
from math import degrees

from expert.grid.case import Load
from expert.report.diagram import symbols
from expert.report.diagram.geographic import ROOMY_SITES
from expert.report.diagram.geometry import along, length
from expert.report.diagram.labels import ABOVE_FIRST, BELOW_FIRST, Room
from expert.report.diagram.markup import escaped, moved, path, shortened, text, text_width
from expert.report.diagram.scene import State, substation_buses
from expert.report.diagram.sheet import Sheet

Key = tuple[str, int]  # "bus" or "link", and its number
LAYERS = ("bands", "rings", "wires", "symbols", "labels", "marks")
MARGIN_PX = 96 + 50j
LABEL_CHARACTERS, CALLOUT_CHARACTERS = 24, 60


class Elements:
    def __init__(self, sheet: Sheet, states: Collection[State], heads: Collection[int]) -> None:
        self.sheet, self.network, self.case = sheet, sheet.network, sheet.network.case
        self.zoom = sheet.zoom
        self.bulk = round(min(self.zoom**0.6, 2), 2)  # symbols that matter grow less than text, or they would collide
        self.layers: dict[str, dict[Key, str]] = {layer: defaultdict(str) for layer in LAYERS}
        self.room = Room(sheet.least - MARGIN_PX * self.zoom, sheet.size + 2 * MARGIN_PX * self.zoom)
        self.loads: dict[str, list[Load]] = defaultdict(list)
        for load in self.case.loads:
            self.loads[load.bus].append(load)
        self.called = {link for state in states for link in state.tagged | state.operated} & sheet.wires.keys()
        faults = {("bus", bus) for state in states for bus in state.fault_buses}
        faults |= {("link", link) for state in states for link in state.fault_links}

        for link in sheet.wires:
            self._link(link)
        for bus in sheet.points:
            self._bus(bus)
        # What comes first gets the best room for its text.
        self._sources()
        switches = [number for number in sheet.wires if self.case.links[number].switch or number in heads]
        main = {n for n in switches if n in heads or not self.network.normally_closed[n] or self.network.protective[n]}
        for link in sorted(main - self.called):
            self._link_label(link, "head" if link in heads else "tie")
        for key in sorted(faults):
            self._fault(key, {place for state in states for place in state.work})
        for link in sorted(self.called):
            self._switch_callout(link)
        for link in sorted(main & self.called):
            self._link_label(link, "head" if link in heads else "tie")
        self._bus_labels()
        self._switch_labels([link for link in switches if link not in main])

    def _link(self, number: int) -> None:
        link, wire, key = self.case.links[number], self.sheet.wires[number], ("link", number)
        tip = f"<title>{link.switch.kind if link.switch else 'link'} {escaped(link.id)}</title>"
        self.layers["bands"][key] = path("band band-from", wire.from_half) + path("band band-to", wire.to_half)
        self.layers["wires"][key] = tip + path("from", wire.from_half) + path("to", wire.to_half)
        self.room.take_line(wire.from_half + wire.to_half)
        angle = (degrees(phase(wire.direction)) + 90) % 180 - 90
        if self.sheet.is_transformer(number):
            at = along(wire.to_half, length(wire.to_half) * 0.55)[0] if link.switch else wire.middle
            self.layers["symbols"][key] += moved(tip + symbols.TRANSFORMER, at, degrees=angle)
            self.room.take(at, 20 + 16j)
        if link.switch:
            body = symbols.SWITCHES[link.switch.kind] + symbols.CROSS
            is_small = link.switch.kind == "switch"
            body += moved(symbols.LOCK, 0j if is_small else -3j) * link.switch.locked
            body = f'<g class="small">{body}</g>' if is_small else body
            is_tie = link.switch.normal == "open"
            scale = self.bulk if number in self.called else self.bulk**0.5 if is_tie else 1
            if number in self.called:
                self.layers["rings"][key] += moved(symbols.RING, wire.middle, self.bulk)
            layer = "marks" if number in self.called else "symbols"
            self.layers[layer][key] += moved(tip + body, wire.middle, scale, angle * (link.switch.kind == "fuse"))
            side = scale * (22 if number in self.called else 16 if not is_small else 12 if is_tie else 6)
            self.room.take(wire.middle, complex(side, side))

    def _bus(self, number: int) -> None:
        bus, point, key = self.case.buses[number], self.sheet.points[number], ("bus", number)
        names = "".join(f", {escaped(load.name)}" for load in self.loads.get(bus.id, ()) if load.name)
        body = f"<title>bus {escaped(bus.id)}{names}</title>"
        self.layers["bands"][key] = path("band", [point, point + 0.1])
        if number not in self.sheet.sites.up:
            self.layers["wires"][key] = body + path("dot stub", [point, point + 0.1])
            return
        if number in self.network.derived(substation_buses):
            top, bottom = self.sheet.busbars.get(number, [point, point])
            body += path("busbar", [top - 9j, bottom + 9j])
            self.room.take((top + bottom) / 2, 6 + 24j + bottom - top)
        else:
            body += moved(symbols.DOT, point)
            self.room.take(point, 8 + 8j)
        if number in self.sheet.sites.hidden:
            side = min(self._free_sides(number), key=BELOW_FIRST.index)
            body += moved(symbols.MORE, point, degrees=degrees(phase(side)))
            self.room.take(point + 13 * side / abs(side), 8 + 8j)
        self.layers["symbols"][key] = body

    def _sources(self) -> None:
        for source, bus in zip(self.case.sources, self.network.source_bus.tolist(), strict=True):
            if bus in self.sheet.sites.up:
                anchors = [self.sheet.points[bus], *self.sheet.busbars.get(bus, [])]
                anchor, centre = self.room.force(anchors, (28 + 28j) * self.bulk, 18, self._free_sides(bus))
                self.room.take_line([anchor, centre])
                name = shortened(source.id, LABEL_CHARACTERS)
                lines = name.rsplit(" ", 1) if len(name) > 10 else [name]
                size = complex(max(text_width(line, 14) for line in lines), 14 * len(lines)) * self.bulk
                _, at = self.room.force([centre], size, 17 * self.bulk, BELOW_FIRST)
                self.layers["wires"]["bus", bus] += path("stem", [anchor, centre])
                self.layers["symbols"]["bus", bus] += moved(symbols.SOURCE, centre, self.bulk)
                self.layers["labels"]["bus", bus] += moved(_lines("supply", 0j, lines, 14), at, self.bulk)

    def _free_sides(self, bus: int) -> list[complex]:
        """The directions in which no line leaves a bus, outwards first."""
        point, leaving = self.sheet.points[bus], []
        for link, _ in self.network.neighbours[bus]:
            if wire := self.sheet.wires.get(link):
                half = wire.from_half if self.network.ends[link][0] == bus else wire.to_half[::-1]
                leaving += [along(half, 0)[1]] * (abs(half[0] - point) < 1)
        outwards = point - self.sheet.least - self.sheet.size / 2
        sides = sorted(ABOVE_FIRST, key=lambda side: (abs(side) > 1, -(outwards / side).real))
        return [side for side in sides if all(abs(phase(side / line)) > 0.6 for line in leaving)] or sides

    def _fault(self, key: Key, work: set[tuple[str, str]]) -> None:
        kind, number = key
        if kind == "bus":
            point, name = self.sheet.points[number] + 2 - 4j, self.case.buses[number].id
        else:
            point, name = self.sheet.wires[number].middle + 2 - 5j, self.case.links[number].id
        word, symbol = ("work", symbols.FLAG) if (kind, name) in work else ("fault", symbols.BOLT)
        self.layers["marks"][key] += moved(symbol, point, self.zoom)
        centre = point + (9 - 16j) * self.zoom
        self.room.take(centre, (16 + 30j) * self.zoom)
        self._callout(
            key, "of-fault", centre, 17 * self.zoom, {"fault": f"{word} {shortened(name, CALLOUT_CHARACTERS)}"}
        )

    def _switch_callout(self, link: int) -> None:
        name = shortened(self.case.links[link].id, CALLOUT_CHARACTERS)
        texts = {state: f"{name} {state}" for state in ("open", "closed", "tagged")}
        self._callout(("link", link), "of-switch", self.sheet.wires[link].middle, 15 * self.bulk, texts)

    def _callout(self, key: Key, kind: str, anchor: complex, gap: float, texts: dict[str, str]) -> None:
        size = complex(max(text_width(words, 13.5) for words in texts.values()), 14) * self.zoom
        _, centre = self.room.force([anchor], size, gap, ABOVE_FIRST)
        body = "".join(text(f"when-{state}", 4.5j, escaped(words)) for state, words in texts.items())
        body = moved(body, centre, self.zoom)
        offset, half = anchor - centre, size / 2
        edge = centre + complex(
            min(max(offset.real, -half.real), half.real), min(max(offset.imag, -half.imag), half.imag)
        )
        if abs(edge - anchor) > gap + 2 or (offset.real and offset.imag):
            start = along([anchor, edge], gap * 0.6)[0]
            body = path("leader", [start, edge]) + body
            self.room.take_line([start, edge])
        self.layers["marks"][key] += f'<g class="callout {kind}">{body}</g>'

    def _bus_labels(self) -> None:
        """As many as fit. Every element has its name in a tooltip as well."""
        sites = self.sheet.sites
        for number in sites.up:
            bus = self.case.buses[number]
            lines = [bus.id + " …" * (number in sites.outside)]
            lines += [load.name for load in self.loads.get(bus.id, ()) if load.name and len(sites.up) <= ROOMY_SITES][
                :1
            ]
            lines += [f"+{sites.hidden[number]}"] if number in sites.hidden else []
            lines = (
                lines[1:] if lines[0] in {source.id for source in self.case.sources if source.bus == bus.id} else lines
            )
            sides = ABOVE_FIRST if number in sites.hidden else BELOW_FIRST
            for shown in (lines, lines[:1]):
                if not shown or self._label(("bus", number), "", self.sheet.points[number], shown, (10, 7, 13), sides):
                    break

    def _switch_labels(self, switches: list[int]) -> None:
        end_switches = {number for span in self.sheet.sites.spans if len(span.links) > 1 for number in span.links}
        for number in switches:
            link = self.case.links[number]
            says_nothing = link.id in (f"{link.from_bus}-{link.to_bus}", f"{link.to_bus}-{link.from_bus}")
            if number not in end_switches and not says_nothing:
                self._link_label(number, "switch")

    def _link_label(self, number: int, kind: str) -> None:
        kind += " twin" * (number in self.called)
        gaps = (7, 10, 14) if kind.startswith("switch") else (11, 9, 14 * self.bulk, 19)
        self._label(
            ("link", number), kind, self.sheet.wires[number].middle, [self.case.links[number].id], gaps, ABOVE_FIRST
        )

    def _label(
        self,
        key: Key,
        kind: str,
        anchor: complex,
        lines: list[str],
        gaps: tuple[float, ...],
        sides: tuple[complex, ...],
    ) -> bool:
        lines = [shortened(line, LABEL_CHARACTERS) for line in lines]
        size = complex(max(text_width(line, 11) for line in lines), 12 * len(lines) - 3)
        found = (self.room.find(anchor, size, gap, sides) for gap in gaps)
        centre = next((centre for centre in found if centre is not None), None)
        if centre is None and kind.startswith(("head", "tie")):
            centre = self.room.force([anchor], size, gaps[0], sides, rings=1)[1]
        if centre is not None:
            self.layers["labels"][key] += _lines(f"label {kind}".strip(), centre, lines, 12)
        return centre is not None


def _lines(kind: str, centre: complex, lines: list[str], row_px: float) -> str:
    first = centre + 1j * row_px * (0.83 - len(lines) / 2)
    return "".join(text(kind, first + 1j * row_px * row, escaped(line)) for row, line in enumerate(lines))
