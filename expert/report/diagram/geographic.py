"""A layout from the case's coordinates, eased where sites would cover each other."""

from __future__ import annotations

from cmath import rect
from collections import Counter
from math import cos, radians

import numpy as np

from expert.grid.network import Array, Network
from expert.report.diagram.geometry import Placement, Route
from expert.report.diagram.sites import Sites

SPAN_PX = 72  # a typical span
ROOMY_SPAN_PX, ROOMY_SITES = 92, 40  # a small network has room for the names of its loads
GAP_PX = 48  # two end switches fit between sites this far apart
EVEN_OUT_PX, LARGEST_PX = 1800, 12_000  # extents of the map
SITES_PER_CROSSING = 40  # an excerpt that is more tangled reads better as a schematic
MAP_PULL = 0.004
BOW_PX = 16
GOLDEN_ANGLE = 2.399963


def geographic(network: Network, sites: Sites) -> Placement | None:
    """None if the coordinates are too few, too sparse or too tangled to give a map that can be read."""
    known = _coordinates(network, sites)
    ends = [(span.buses[0], span.buses[-1]) for span in sites.spans]
    lengths = [abs(known[a] - known[b]) for a, b in ends if a in known and b in known and known[a] != known[b]]
    if not lengths or 3 * len(set(known.values())) < len(sites.up):
        return None
    span_px = ROOMY_SPAN_PX if len(sites.up) <= ROOMY_SITES else SPAN_PX
    scale, origin = span_px / float(np.median(lengths)), next(iter(known.values()))
    first_at = {point: site for site, point in reversed(known.items())}
    points = _fill_in(sites, {site: (point - origin) * scale for point, site in first_at.items()})
    if _extent(points) > EVEN_OUT_PX:
        points = _even_out(points, ends)
    if _extent(points) > LARGEST_PX:
        return None
    points = dict(zip(points, _spread(np.array(list(points.values()))).tolist(), strict=True))
    if sites.hidden and _crossings(points, ends) * SITES_PER_CROSSING > len(points):
        return None

    routes, seen = {}, Counter[frozenset[int]]()
    for span, (a, b) in zip(sites.spans, ends, strict=True):
        rank = seen[frozenset((a, b))]
        seen[frozenset((a, b))] += 1
        run = points[b] - points[a] or GAP_PX
        path = [points[a], points[b]]
        if rank or a == b or _passes_a_site(points[a], points[b], points):
            side = (-1) ** rank * (1 if a < b else -1)
            bow = 1j * run / abs(run) * BOW_PX * max(1, (rank + 1) // 2) * side
            path[1:1] = [points[a] + run * 0.2 + bow, points[a] + run * 0.8 + bow]
        routes[span] = Route(a, path)
    return Placement(points, routes)


def _coordinates(network: Network, sites: Sites) -> dict[int, complex]:
    buses = {site: network.case.buses[site] for site in sites.up}
    known = {site: complex(bus.x, -bus.y) for site, bus in buses.items() if bus.x is not None and bus.y is not None}
    if not known:
        return {}
    points = np.array(list(known.values()))
    centre = complex(np.median(points.real), np.median(points.imag))
    reach = float(np.percentile(abs(points - centre), 75))
    # Exports often put a bus with no known place at (0, 0), far from the rest.
    known = {site: point for site, point in known.items() if abs(point - centre) <= 50 * reach}
    is_longitude_latitude = abs(centre.real) <= 180 and 10 * reach < abs(centre.imag) < 85 and reach < 1
    squeeze = cos(radians(centre.imag)) if is_longitude_latitude else 1
    return {site: complex(point.real * squeeze, point.imag) for site, point in known.items()}


def _fill_in(sites: Sites, known: dict[int, complex]) -> dict[int, complex]:
    """Put a site with no coordinates between its neighbours, or beside the one that it hangs on."""
    neighbours: dict[int, list[int]] = {site: [] for site in sites.up}
    for span in sites.spans:
        neighbours[span.buses[0]].append(span.buses[-1])
        neighbours[span.buses[-1]].append(span.buses[0])
    points, heading = dict(known), dict[int, complex]()
    queue, spare = list(known), [site for site in sites.up if site not in known]
    bottom = max(known.values(), key=lambda point: point.imag)
    while queue or spare:
        for site in queue:
            for turn, other in enumerate(other for other in neighbours[site] if other not in points):
                away = -sum((points[n] - points[site] for n in neighbours[site] if n in points), 0j) or 1j
                heading[other] = heading.get(site, away / abs(away)) * rect(1, 0.7 * turn)
                points[other] = points[site] + heading[other] * GAP_PX
                queue.append(other)
        spare = [site for site in spare if site not in points]
        queue = spare[:1]
        for site in queue:
            points[site] = bottom + 2j * GAP_PX
    between = [site for site in heading if len(neighbours[site]) > 1]
    for _ in range(20):
        for site in between:
            points[site] = sum(points[other] for other in neighbours[site]) / len(neighbours[site])
    return points


def _extent(points: dict[int, complex]) -> float:
    array = np.array(list(points.values()))
    return float(max(np.ptp(array.real), np.ptp(array.imag)))


def _even_out(points: dict[int, complex], ends: list[tuple[int, int]]) -> dict[int, complex]:
    """Shorten the long spans and keep their bearings, so that empty country does not dwarf the towns.

    Least squares; a weak pull towards the shrunken map keeps each site in its part of it.
    """
    row = {site: number for number, site in enumerate(points)}
    given = np.array(list(points.values()))
    a, b = np.array([(row[a], row[b]) for a, b in ends]).T
    runs = given[b] - given[a]
    wanted_px = np.maximum(GAP_PX * 1.1, GAP_PX * 1.15 * (abs(runs) / SPAN_PX) ** 0.4)
    wanted, weight = np.exp(1j * np.angle(runs)) * wanted_px, (GAP_PX / wanted_px) ** 2
    matrix, pull = np.eye(len(given)) * MAP_PULL, given * MAP_PULL * wanted_px.sum() / abs(runs).sum()
    for near, far, sign in ((a, b, -1), (b, a, 1)):
        np.add.at(matrix, (near, near), weight)
        np.add.at(matrix, (near, far), -weight)
        np.add.at(pull, near, sign * weight * wanted)
    return dict(zip(points, np.linalg.solve(matrix, pull).tolist(), strict=True))


def _spread(points: Array) -> Array:
    """Push apart the points that are nearer than the gap."""
    nudge = np.exp(1j * GOLDEN_ANGLE * np.arange(len(points)))
    repeated = np.ones(len(points), bool)
    repeated[np.unique(points, return_index=True)[1]] = False
    points = points + repeated * nudge * (1 + np.arange(len(points)) / len(points))
    for _ in range(6):
        a, b = np.nonzero(np.triu(abs(points[:, None] - points) < 2 * GAP_PX, 1))
        for _ in range(12):
            apart = points[a] - points[b]
            push = np.exp(1j * np.angle(apart)) * np.maximum(0, GAP_PX - abs(apart)) / 3
            np.add.at(points, a, push)
            np.add.at(points, b, -push)
    return points


def _crossings(points: dict[int, complex], ends: list[tuple[int, int]]) -> int:
    a, b = np.array([(points[a], points[b]) for a, b in ends]).T
    normal = (b - a).conj()[:, None]
    straddles = ((a - a[:, None]) * normal).imag * ((b - a[:, None]) * normal).imag < -1
    return int((straddles & straddles.T).sum()) // 2


def _passes_a_site(a: complex, b: complex, points: dict[int, complex]) -> bool:
    """A straight line through a third site would look joined to it."""
    if abs(b - a) < 1.5 * GAP_PX:
        return False
    relative = (np.fromiter(points.values(), complex) - a) * abs(b - a) / (b - a)
    return bool(((abs(relative.imag) < 5) & (relative.real > 1) & (relative.real < abs(b - a) - 1)).any())
