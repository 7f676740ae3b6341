"""Text and shapes as SVG. Every name from a case passes through `escaped`."""

from __future__ import annotations

from html import escape
from unicodedata import east_asian_width

from expert.report.diagram.geometry import Path
from expert.report.terminal import printable


def escaped(name: str) -> str:
    return escape(printable(name))


def shortened(name: str, most: int) -> str:
    """Cut in the middle: long ids tend to differ at their ends."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def text_width(name: str, size: float) -> float:
    """An estimate, on the wide side, as the reader's fonts are not known."""
    return size * sum(_width_em(character) for character in printable(name))


def _width_em(character: str) -> float:
    if character in " .,:-ijlrtf":
        return 0.36
    if character in "mwMW" or east_asian_width(character) in "WF":
        return 1.0
    return 0.72 if character.isupper() else 0.58


def xy(point: complex) -> str:
    return f"{round(point.real, 1):.7g} {round(point.imag, 1):.7g}"


def path(kind: str, points: Path) -> str:
    return f'<path class="{kind}" d="M{"L".join(map(xy, points))}"/>'


def text(kind: str, point: complex, content: str) -> str:
    """`content` is markup already."""
    return f'<text class="{kind}" x="{point.real:.1f}" y="{point.imag:.1f}">{content}</text>'


def moved(content: str, point: complex, scale: float = 1, degrees: float = 0) -> str:
    turn = f" rotate({degrees:.0f})" if round(degrees) else ""
    size = f" scale({scale:.2f})" if scale != 1 else ""
    return f'<g transform="translate({xy(point)}){turn}{size}">{content}</g>'
