"""Points and paths on the sheet. A point is a complex number, in pixels, with y downwards."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

from expert.report.diagram.sites import Span

Path = list[complex]
SEAT_PX = 9


@dataclass(frozen=True)
class Route:
    """The course of a span, from the site `start` to the other one."""

    start: int
    path: Path
    shared: float = 0.0  # the first stretch may lie on other routes, so no symbol goes there


@dataclass
class Placement:
    """What a layout gives."""

    points: dict[int, complex]
    routes: dict[Span, Route]
    busbars: dict[int, Path] = field(default_factory=dict)


def length(path: Path) -> float:
    return sum(abs(b - a) for a, b in pairwise(path))


def along(path: Path, distance: float) -> tuple[complex, complex]:
    """The point at a distance along a path, and the unit direction there."""
    direction = 1 + 0j
    for a, b in pairwise(path):
        if a != b:
            direction = (b - a) / abs(b - a)
            if distance <= abs(b - a):
                return a + direction * distance, direction
            distance -= abs(b - a)
    return path[-1], direction


def stretch(path: Path, start: float, end: float) -> Path:
    """The part of a path between two distances along it."""
    corners, distance = [], 0.0
    for a, b in pairwise(path):
        distance += abs(b - a)
        if start < distance < end:
            corners.append(b)
    return [along(path, start)[0], *corners, along(path, end)[0]]


def seats(path: Path) -> list[float]:
    """Distances along a path at which a symbol is clear of the corners; the middle of the longest straight first."""
    ranked, start = [], 0.0
    for a, b in pairwise(path):
        half = abs(b - a) / 2
        steps = min(8, max(0, int(half / SEAT_PX) - 1))
        ranked += [(abs(step) * SEAT_PX - half, start + half + step * SEAT_PX) for step in range(-steps, steps + 1)]
        start += 2 * half
    return [distance for _, distance in sorted(ranked)]
