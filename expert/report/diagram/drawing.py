"""Puts a diagram together, and gives each element its classes for a scene."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from html import escape
from textwrap import wrap
from typing import NamedTuple
from zlib import crc32

from expert.grid.case import Case
from expert.grid.feeders import NO_FEEDER
from expert.grid.network import Network
from expert.report.diagram import symbols
from expert.report.diagram.elements import Elements, Key
from expert.report.diagram.legend import feeder_entries, legend, symbol_entries
from expert.report.diagram.markup import escaped, moved, shortened, text
from expert.report.diagram.scene import Scene, State
from expert.report.diagram.sheet import Sheet, whole_sheet
from expert.report.diagram.sites import all_sites, shown_sites
from expert.report.terminal import printable

LEAST_WIDTH_PX, PAD_PX = 900, 20


def draw(case: Case, scene: Scene | None = None) -> str:
    """One scene, by default the normal state, as a standalone SVG."""
    scene = scene or Scene()
    return Diagram(case, [scene]).svg(scene)


class Parts(NamedTuple):
    """A diagram in pieces, for a page to arrange inside one element whose id is `name`."""

    name: str
    network: str  # an SVG with no heading or legend; one of its units is a pixel of the smallest text
    note: str  # what is left out
    symbols: list[tuple[str, str]]  # each a sample, as SVG content about the origin, and its words
    feeders: list[tuple[str, str]]


class Diagram:
    """One sheet for all the given scenes, with room for their faults and for the names of the switches they operate.

    Of a very large network it shows the feeders that those scenes concern. `schematic` ignores the coordinates.
    """

    def __init__(self, case: Case, scenes: Iterable[Scene] = (), *, schematic: bool = False) -> None:
        self._network = network = Network.of(case)
        states = [State(network, scene) for scene in scenes]
        sites = shown_sites(network, {bus for state in states for bus in state.concerned_buses()})
        is_whole = sites is network.derived(all_sites)
        self._sheet = sheet = network.derived(whole_sheet, schematic) if is_whole else Sheet(network, sites, schematic)
        self._states = states
        supplies = [state.supply() for state in (State(network, Scene()), *states)]
        heads = [sorted({supply.get(bus, NO_FEEDER) for bus in sheet.points} - {NO_FEEDER}) for supply in supplies]
        ends = (network.ends[link] for link in sheet.wires)
        tied = [(supplies[0][a], supplies[0][b]) for a, b in ends if a in supplies[0] and b in supplies[0]]
        self._looks = symbols.feeder_looks((head for some in heads for head in some), tied)
        self._feeders = {head: f"f{number}" for number, head in enumerate(self._looks)}
        self._elements = Elements(sheet, states, self._feeders.keys())

    def classes(self, scene: Scene) -> dict[str, dict[str, str]]:
        """`{"bus": {id: classes}, "link": {id: classes}}` for all that is drawn, with ids as `printable` gives them.

        To show the scene on any SVG of this diagram, set these as the `class` of every element with that `data-bus`
        or `data-link` (an id has several, one in each layer), and change the text of `.title`.

        A bus is `station`, `dead`, `faulted` or on a feeder (`f0`, `f1`, ...). A link is `open` or `closed`, has the
        states of its ends as `from-...` and `to-...`, and may be `tagged` or `operated`. Either may be `fault`,
        `folded` or `restored`.
        """
        found: dict[str, dict[str, str]] = {"bus": {}, "link": {}}
        for key, classes in self._classes(scene).items():
            found[key[0]][printable(self._id(key))] = classes
        return found

    def svg(self, scene: Scene) -> str:
        """One of the diagram's scenes as an SVG, which stands alone or goes inline in HTML."""
        zoom, room = self._sheet.zoom, self._elements.room
        width = max(room.size.real / zoom, LEAST_WIDTH_PX)
        title = scene.title or self._network.case.name
        heading, top = self._heading(title, scene.caption, width)
        key, key_height = legend(self._legend([State(self._network, scene)]), width - 2 * PAD_PX)
        bottom = top + room.size.imag / zoom
        height = bottom + key_height
        corner = complex((width * zoom - room.size.real) / 2, top * zoom) - room.least
        body = (
            f'<rect width="{width * zoom:.0f}" height="{height * zoom:.0f}" rx="{8 * zoom:.0f}" fill="#fff"/>\n'
            f'<g class="heading">{moved(heading, 0j, zoom)}</g>\n'
            f'<g class="network">{moved(self._layers(scene), corner)}</g>\n'
            f'<g class="legend">{moved(key, complex(PAD_PX, bottom) * zoom, zoom)}</g>\n'
        )
        name = _name(body)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" id="{name}" role="img" aria-label="{escaped(title)}" '
            f'viewBox="0 0 {width * zoom:.0f} {height * zoom:.0f}" width="{width:.0f}" height="{height:.0f}">\n'
            f"{self._definitions(name)}\n{body}</svg>\n"
        )

    def parts(self, scene: Scene) -> Parts:
        """For a page that pans and zooms the network, and keeps the legend still."""
        room = self._elements.room
        body = f'<g class="network">{moved(self._layers(scene), -room.least)}</g>'
        name = _name(body)
        network = (
            f'<svg role="img" aria-label="One-line diagram" viewBox="0 0 {room.size.real:.0f} {room.size.imag:.0f}">'
            f"{self._definitions(name)}\n{body}</svg>"
        )
        return Parts(name, network, self._excerpt_note(), *self._legend(self._states))

    def _definitions(self, name: str) -> str:
        return symbols.definitions(name, {self._feeders[head]: look for head, look in self._looks.items()})

    def _legend(self, states: list[State]) -> list[list[tuple[str, str]]]:
        names = {kind: self._network.link_ids[head] for head, kind in self._feeders.items()}
        return [symbol_entries(self._sheet, states), feeder_entries(names)]

    def _excerpt_note(self) -> str:
        shown, total = len(self._sheet.points), self._network.bus_count
        return f"An excerpt: {shown:,} of the network's {total:,} buses are drawn." * (shown < total)

    def _heading(self, title: str, caption: Iterable[str], width: float) -> tuple[str, float]:
        """The markup, and its height."""
        heading = text("title", PAD_PX + 30j, escaped(shortened(title, int((width - 2 * PAD_PX) / 10.5))))
        lines = list(_wrapped([*caption, self._excerpt_note()], int((width - 2 * PAD_PX) / 7.2)))
        notes = (text("note", PAD_PX + 52j + 19j * row, escape(line, quote=False)) for row, line in enumerate(lines))
        return heading + "".join(notes), 36 + 20 * len(lines)

    def _layers(self, scene: Scene) -> str:
        classes, bulk = self._classes(scene), self._elements.bulk
        widths = {"bands": 18 * bulk, "wires": 2.2 * bulk}
        parts = []
        for layer, elements in self._elements.layers.items():
            parts.append(f'<g stroke-width="{widths.get(layer, bulk):.1f}">')
            parts += [
                f'<g data-{key[0]}="{escaped(self._id(key))}" class="{classes[key]}">{body}</g>'
                for key, body in elements.items()
            ]
            parts.append("</g>")
        return "\n".join(parts)

    def _id(self, key: Key) -> str:
        return (self._network.bus_ids if key[0] == "bus" else self._network.link_ids)[key[1]]

    def _classes(self, scene: Scene) -> dict[Key, str]:
        state = State(self._network, scene)
        supply, folded_links = state.supply(), state.folded_links() - state.tagged - state.operated - state.fault_links

        def condition(bus: int) -> str:
            if bus in supply:
                return self._feeders.get(supply[bus], "station")
            return "faulted" if bus in state.faulted else "dead"

        classes = {}
        flags = {"fault": state.fault_buses, "folded": state.folded - state.fault_buses, "restored": state.restored}
        for bus in self._sheet.points:
            classes["bus", bus] = " ".join([condition(bus), *(flag for flag, some in flags.items() if bus in some)])
        flags = {"tagged": state.tagged, "operated": state.operated, "fault": state.fault_links, "folded": folded_links}
        flags["restored"] = {k for k in self._sheet.wires if state.restored.issuperset(self._network.ends[k])}
        for link in self._sheet.wires:
            a, b = map(condition, self._network.ends[link])
            if link not in state.open and "station" in (a, b) and not {a, b} & {"dead", "faulted"}:
                a = b = b if a == "station" else a  # a feeder's colour starts at the busbar
            words = ["open" if link in state.open else "closed", f"from-{a}", f"to-{b}"]
            classes["link", link] = " ".join(words + [flag for flag, some in flags.items() if link in some])
        return classes


def _name(body: str) -> str:
    return f"diagram-{crc32(body.encode()):08x}"  # several diagrams may share a page


def _wrapped(paragraphs: Iterable[str], columns: int) -> Iterator[str]:
    for paragraph in paragraphs:
        yield from wrap(printable(paragraph), columns, break_on_hyphens=False)
