"""Finds room for text and loose symbols, on a coarse raster of what is drawn already."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from expert.report.diagram.geometry import Path

MOST_CELLS = 4_000_000
SOLID = 6  # covering a symbol or a text is this much worse than covering a line
FURTHER = 0.08  # the price of a step away; covering one line costs about two
ABOVE_FIRST = (-1j, 1j, 1 - 1j, -1 - 1j, 1 + 1j, -1 + 1j, 1, -1)
BELOW_FIRST = (1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j)


class Room:
    """Boxes are given by their centre and size, both complex."""

    def __init__(self, least: complex, size: complex) -> None:
        self.least, self.size = least, size
        self.cell_px = max(2.0, (size.real * size.imag / MOST_CELLS) ** 0.5)
        self.taken = np.zeros((int(size.real / self.cell_px) + 1, int(size.imag / self.cell_px) + 1), np.uint8)

    def take_line(self, path: Path) -> None:
        for a, b in pairwise(path):
            points = (np.linspace(a, b, int(abs(b - a) / self.cell_px) + 2) - self.least) / self.cell_px
            cells = points.real.astype(int), points.imag.astype(int)
            self.taken[cells] = np.maximum(self.taken[cells], 1)

    def take(self, centre: complex, size: complex) -> None:
        self._cells(centre, size)[:] = SOLID

    def find(self, anchor: complex, size: complex, gap: float, sides: Sequence[complex]) -> complex | None:
        """Take the first free box beside the anchor, if there is one."""
        for centre in self._around(anchor, size, gap, sides):
            if not self._cells(centre, size).any():
                self.take(centre, size)
                return centre
        return None

    def force(
        self, anchors: Path, size: complex, gap: float, sides: Sequence[complex], rings: int = 7
    ) -> tuple[complex, complex]:
        """Take the box that covers least, further out if need be. Returns its anchor and its centre."""
        options = [
            (self._covered(anchor, centre, size, gap) + FURTHER * ring, anchor, centre)
            for ring in range(rings)
            for anchor in anchors
            for centre in self._around(anchor, size, gap + ring * size.imag * 0.8, sides)
        ]
        _, anchor, centre = min(options, key=lambda option: option[0], default=(0, anchors[0], anchors[0]))
        self.take(centre, size)
        return anchor, centre

    def _covered(self, anchor: complex, centre: complex, size: complex, gap: float) -> float:
        """What a box would hide, and what the leader to it would cross."""
        run = centre - anchor
        leader = (anchor + run / abs(run) * distance for distance in np.arange(gap, abs(run), size.imag / 2))
        crossed = sum(self._cells(point, 0j).max(initial=0) == SOLID for point in leader)
        return float(self._cells(centre, size).sum() * (self.cell_px / size.imag) ** 2 + FURTHER * 8 * crossed)

    def _around(self, anchor: complex, size: complex, gap: float, sides: Sequence[complex]) -> Iterator[complex]:
        for side in sides:
            centre = anchor + side / abs(side) * gap + complex(side.real * size.real, side.imag * size.imag) / 2
            before, after = centre - size / 2 - self.least, self.least + self.size - centre - size / 2
            if min(before.real, before.imag, after.real, after.imag) >= 0:
                yield centre

    def _cells(self, centre: complex, size: complex) -> np.ndarray:
        low, high = ((centre + sign * size / 2 - self.least) / self.cell_px for sign in (-1, 1))
        return self.taken[max(0, int(low.real)) : int(high.real) + 1, max(0, int(low.imag)) : int(high.imag) + 1]
