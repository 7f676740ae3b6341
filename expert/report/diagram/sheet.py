"""Where every bus and link of a diagram lies. No scene changes this, so that the moments line up."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from expert.grid.network import Network
from expert.report.diagram import schematic as schematics
from expert.report.diagram.geographic import geographic
from expert.report.diagram.geometry import Path, Route, along, length, seats, stretch
from expert.report.diagram.sites import Sites, Span, all_sites

END_SWITCH_PX = 30  # what an end switch takes of its span
CLEAR_PX = 12
SCREEN_PX = 1300, 1050


@dataclass(frozen=True)
class Wire:
    """A link's course, parted at its symbol: each half shows the state of the bus at its end."""

    from_half: Path
    to_half: Path
    direction: complex

    @property
    def middle(self) -> complex:
        return self.to_half[0]


class Sheet:
    def __init__(self, network: Network, sites: Sites, schematic: bool) -> None:
        self.network, self.sites = network, sites
        placement = (not schematic and geographic(network, sites)) or schematics.schematic(network, sites)
        self.points = dict(placement.points)  # of the stubs too
        self.busbars = placement.busbars
        self.wires: dict[int, Wire] = {}
        lines = [*(route.path for route in placement.routes.values()), *self.busbars.values()]
        straights = [(a, b, owner) for owner, line in enumerate(lines) for a, b in pairwise(line) if a != b]
        self._straights = np.array(straights, complex).reshape(-1, 3).T
        for owner, (span, route) in enumerate(placement.routes.items()):
            self._lay(span, route, owner)
        corners = [*self.points.values(), *(point for route in placement.routes.values() for point in route.path)]
        self.least = complex(min(p.real for p in corners), min(p.imag for p in corners))
        self.size = complex(max(p.real for p in corners), max(p.imag for p in corners)) - self.least
        # How much to enlarge what must stay readable when the whole sheet is fitted to a screen.
        self.zoom = round(max(1, self.size.real / SCREEN_PX[0], self.size.imag / SCREEN_PX[1]), 2)

    def is_transformer(self, link: int) -> bool:
        a, b = self.network.ends[link]
        return bool(self.network.kv[a] != self.network.kv[b] or self.network.ratio[link] != 1)

    def _lay(self, span: Span, route: Route, owner: int) -> None:
        """Share a route among the span's links."""
        buses, links, path = span.buses, span.links, route.path
        if buses[0] != route.start:
            buses, links = buses[::-1], links[::-1]
        total = length(path)
        end = min(END_SWITCH_PX, (total - route.shared) * 0.4)
        has_switch = [self.network.case.links[link].switch is not None for link in links]
        cuts = [0.0, total]
        if len(links) > 1:
            cuts[1:1] = [route.shared + end] * has_switch[0] + [total - end] * has_switch[-1]
        for number, link in enumerate(links):
            start, stop = cuts[number], cuts[number + 1]
            own = max(start, route.shared)
            if len(links) > 1 and has_switch[number]:
                options = [own + share * end if number == 0 else stop - share * end for share in (0.7, 0.45, 0.95)]
            else:
                options = [own + seat for seat in seats(stretch(path, own, stop))]
            clear = (seat for seat in options if self._is_clear(along(path, seat)[0], owner))
            middle = next(clear, options[0]) if has_switch[number] else options[0]
            halves, direction = (stretch(path, start, middle), stretch(path, middle, stop)), along(path, middle)[1]
            if self.network.ends[link][0] != buses[number]:
                halves, direction = (halves[1][::-1], halves[0][::-1]), -direction
            self.wires[link] = Wire(*halves, direction)
            self.points.setdefault(buses[number + 1], along(path, stop)[0])

    def _is_clear(self, point: complex, owner: int) -> bool:
        """A switch drawn at a crossing would seem to belong to either line."""
        a, b, owners = self._straights
        nearest = a + (b - a) * np.clip(((point - a) / (b - a)).real, 0, 1)
        return bool((abs(nearest - point)[owners != owner] >= CLEAR_PX).all())


def whole_sheet(network: Network, schematic: bool) -> Sheet:
    return Sheet(network, network.derived(all_sites), schematic)
