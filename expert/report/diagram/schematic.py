"""A layout for a network with no map: feeders run along rows, and ties run in the channels between them."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np

from expert.grid.network import Network
from expert.report.diagram.geometry import Path, Placement, Route
from expert.report.diagram.scene import substation_buses
from expert.report.diagram.sites import Sites, Span
from expert.report.diagram.tree import TOP, Cell, Tree

COLUMN_PX, ROW_PX = 60, 52
WIDE_COLUMN_PX = 81  # for spans with a switch at each end
SLANT_PX = 12  # a tie leaves its bus on a slant, clear of the branches there
LANES_PX = (0, 5, -5, 10, -10)
GUTTER_LANES_PX = (12, -12, 17, -17, 7)  # off centre, to miss the switches in the middle of branches
CROSSING, SHARING = 3.0, 1.5  # what a tie would go round to avoid, in cells


def schematic(network: Network, sites: Sites) -> Placement:
    substation = network.derived(substation_buses)
    up = _rooted_at_busbars(sites, substation)
    children: dict[int, list[int]] = {site: [] for site in (TOP, *up)}
    for site, span in up.items():
        children[span.other(site) if span else TOP].append(site)
    chords = sites.chords()
    tree = Tree(children, [(span.buses[0], span.buses[-1]) for span in chords])
    tree.improve()
    cells = tree.cells()
    if sum(column for column, _ in cells.values()) < 0:  # supply mostly runs from left to right
        cells = {site: (-column, row) for site, (column, row) in cells.items()}
    least = min(column for column, _ in cells.values()) - 1
    cells = {site: (column - least, row + 1) for site, (column, row) in cells.items()}

    placement = Placement({site: _point(*cell) for site, cell in cells.items()}, {})
    channels = _Channels(cells)
    for site, span in up.items():
        if span:
            parent = span.other(site)
            start, end = placement.points[parent], placement.points[site]
            corner = complex(start.real, end.imag)
            channels.add_branch(cells[parent], cells[site])
            if parent in substation:
                ends = [*placement.busbars.get(parent, [start]), corner]
                placement.busbars[parent] = [min(ends, key=lambda p: p.imag), max(ends, key=lambda p: p.imag)]
                start = corner
            placement.routes[span] = Route(parent, [start, corner, end], abs(corner - start))
    for span in sorted(chords, key=lambda s: abs(placement.points[s.buses[0]] - placement.points[s.buses[-1]])):
        placement.routes[span] = Route(span.buses[0], channels.route(cells[span.buses[0]], cells[span.buses[-1]]))
    has_end_switches = 3 * sum(len(span.links) > 2 for span in sites.spans) > len(sites.spans)
    return _widened(placement) if has_end_switches else placement


def _widened(placement: Placement) -> Placement:
    def wide(path: Path) -> Path:
        return [complex(point.real * WIDE_COLUMN_PX / COLUMN_PX, point.imag) for point in path]

    return Placement(
        dict(zip(placement.points, wide(list(placement.points.values())), strict=True)),
        {span: replace(route, path=wide(route.path)) for span, route in placement.routes.items()},
        {site: wide(path) for site, path in placement.busbars.items()},
    )


def _rooted_at_busbars(sites: Sites, substation: set[int]) -> dict[int, Span | None]:
    """Move each root down to where the feeders part, so that they can go to both sides of it."""
    up, parents = dict(sites.up), sites.parents()
    size = Counter(site for site in up)
    for site in reversed(parents):
        size[parents[site]] += size[site]
    root = {site: site for site in up}
    for site, parent in parents.items():
        root[site] = root[parent]
        if site in substation and size[site] > 0.75 * size[root[site]]:
            up[parent], up[site] = up[site], None
    return up


def _point(column: float, row: float) -> complex:
    return complex(column * COLUMN_PX, row * ROW_PX)


class _Channels:
    """Channel r runs under row r, and gutter c to the right of column c. A tie takes a channel, a gutter, a channel."""

    def __init__(self, cells: dict[int, Cell]) -> None:
        shape = max(column for column, _ in cells.values()) + 2, max(row for _, row in cells.values()) + 2
        self.taken = set(cells.values())
        self.across_gutter = np.zeros(shape, bool)  # a branch runs from this cell to the right
        self.across_channel = np.zeros(shape, bool)  # a branch runs from this cell downwards
        self.in_gutter = np.zeros(shape, int)  # bit masks of the lanes that ties have taken
        self.in_channel = np.zeros(shape, int)

    def add_branch(self, parent: Cell, child: Cell) -> None:
        self.across_gutter[min(parent[0], child[0]), child[1]] = True
        self.across_channel[parent[0], min(parent[1], child[1]) : max(parent[1], child[1])] = True

    def route(self, a: Cell, b: Cell) -> Path:
        if self._claim_straight(a, b):
            return [_point(*a), _point(*b)]
        gutters = np.arange(self.in_gutter.shape[0] - 1)
        options = []
        for first, last in product((a[1] - 1, a[1]), (b[1] - 1, b[1])):
            rows = np.s_[:, min(first, last) + 1 : max(first, last) + 1]
            down = 1 + CROSSING * self.across_gutter[rows] + SHARING * np.bitwise_count(self.in_gutter[rows])
            cost = down.sum(axis=1)[:-1]
            for column, channel in ((a[0], first), (b[0], last)):
                steps = 1 + CROSSING * self.across_channel[:, channel]
                run = np.cumsum(steps + SHARING * np.bitwise_count(self.in_channel[:, channel]))
                cost += np.where(gutters >= column, run[gutters] - run[column], run[column - 1] - run[gutters])
            options.append((float(cost.min()), first, last, int(cost.argmin())))
        _, first, last, gutter = min(options)

        def ramp(cell: Cell, channel: int, towards: float, lane: int) -> Path:
            side = SLANT_PX if towards > cell[0] else -SLANT_PX
            return [_point(*cell), _point(cell[0], channel + 0.5) + complex(side, lane)]

        def lane_in(channel: int, *columns: int) -> int:
            return _claim_lane(self.in_channel[min(columns) : max(columns) + 1, channel])

        if first == last and a[0] != b[0]:
            lane = lane_in(first, a[0], b[0])
            return ramp(a, first, b[0], lane) + ramp(b, last, a[0], lane)[::-1]
        lane = _claim_lane(self.in_gutter[gutter, min(first, last) : max(first, last) + 2])
        x = (gutter + 0.5) * COLUMN_PX + GUTTER_LANES_PX[LANES_PX.index(lane)]
        out = ramp(a, first, gutter + 0.5, lane_in(first, a[0], gutter + (gutter < a[0])))
        back = ramp(b, last, gutter + 0.5, lane_in(last, b[0], gutter + (gutter < b[0])))
        return [*out, complex(x, out[1].imag), complex(x, back[1].imag), *back[::-1]]

    def _claim_straight(self, a: Cell, b: Cell) -> bool:
        """Take the row or column between two cells, if nothing else is on it."""
        (left, top), (right, bottom) = sorted((a, b))
        if a == b or (left != right and top != bottom):
            return False
        cells = list(product(range(left, right + 1), range(top, bottom + 1)))[1:-1]
        line = self.across_gutter[left:right, top] if top == bottom else self.across_channel[left, top:bottom]
        crossed = any(self.across_gutter[cell] or self.across_channel[cell] for cell in cells)
        if line.any() or crossed or self.taken.intersection(cells):
            return False
        line[:] = True
        return True


def _claim_lane(masks: np.ndarray) -> int:
    """Mark the first lane that is free all along a stretch, and return its offset."""
    used = int(np.bitwise_or.reduce(masks))
    lane = next((lane for lane in range(len(LANES_PX)) if not used >> lane & 1), 0)
    masks |= 1 << lane
    return LANES_PX[lane]
