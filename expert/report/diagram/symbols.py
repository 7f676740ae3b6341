"""The symbols, each drawn about the origin, and the styles that tell feeders apart. See style.css for their states."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from importlib.resources import files
from string import Template

# No red, grey or yellow: those mean faulted, dead and operated.
COLOURS = ("#0b63c4", "#00875a", "#8a3fc0", "#b86200", "#008fa8", "#c2378f", "#6f7d00", "#27357e")
SHAPES = (
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "M0-6L5.5 4H-5.5Z",
    "M0-5.8L5.8 0L0 5.8L-5.8 0Z",
    "M0 6L5.5-4H-5.5Z",
    "M0-7L1.9-2.4L6.7-2.2L3 1L4.1 5.7L0 3.1L-4.1 5.7L-3 1L-6.7-2.2L-1.9-2.4Z",
    "M-5-5H5L1 0L5 5H-5L-1 0Z",
    "M-3.5-6L6 0L-3.5 6Z",
    "M3.5-6L-6 0L3.5 6Z",
)
SWITCHES = {
    "switch": '<rect class="box" x="-3" y="-3" width="6" height="6"/>',
    "breaker": '<rect class="box" x="-7" y="-7" width="14" height="14"/>',
    "recloser": '<rect class="box" x="-7" y="-7" width="14" height="14" rx="7"/>',
    "fuse": '<rect class="box" x="-9" y="-4" width="18" height="8"/><path class="link" d="M-9 0H9"/>',
}
CROSS = '<path class="cross" d="M-3-3L3 3M-3 3L3-3"/>'
LOCK = '<path class="lock" d="M-2.2-3v-3a2.2 2.2 0 0 1 4.4 0v3"/>'
RING = '<circle class="ring" r="13"/>'
TRANSFORMER = '<g class="coils"><circle cx="-4" r="7"/><circle cx="4" r="7"/><circle cx="-4" r="7" fill="none"/></g>'
SOURCE = '<g class="source"><circle r="13"/><path d="M-8 0q4-10 8 0t8 0"/></g>'
BOLT = '<path class="bolt" d="M0 0L5-13L0-14L9-31H17L10-19L16-18Z"/>'  # its point is at the fault
FLAG = '<path class="bolt" d="M-2 1V-31H19L14-24L19-17H2V1Z"/>'  # planned work
MORE = '<path class="more" d="M3 0h8m0-3.5v7l7-3.5z"/>'
DOT = '<path class="dot" d="M0 0h.01"/>'

Look = tuple[str, str]  # colour, shape


def feeder_looks(feeders: Iterable[int], tied: Iterable[tuple[int, int]]) -> dict[int, Look]:
    """Give feeders that a tie joins different colours and shapes, and repeat a pair as seldom as can be."""
    neighbours: dict[int, set[int]] = {feeder: set() for feeder in feeders}
    for a, b in tied:
        if a in neighbours and b in neighbours:
            neighbours[a].add(b)
            neighbours[b].add(a)
    looks: dict[int, Look] = {}
    used: Counter[str | Look] = Counter()
    for feeder, others in neighbours.items():
        near = {part for other in others for part in looks.get(other, ())}
        colour = min(COLOURS, key=lambda colour: (colour in near, used[colour]))
        shape = min(SHAPES, key=lambda shape: (used[colour, shape], shape in near, used[shape]))
        looks[feeder] = colour, shape
        used.update((colour, shape, (colour, shape)))
    return looks


def definitions(name: str, looks: dict[str, Look]) -> str:
    """The style sheet, markers and hatching of the SVG whose id is `name`. They touch nothing else on a page."""
    rules = [Template(files(__package__).joinpath("style.css").read_text(encoding="utf-8")).substitute(id=name)]
    marks = {
        "dead": '<circle r="3.4" fill="#fff" stroke="#60666d" stroke-width="1.4"/>',
        "faulted": '<path d="M-4-4L4 4M-4 4L4-4" stroke="#c4161c" stroke-width="2.6"/>',
        "station": '<circle r="4" fill="#1c2128"/>',
    }
    for kind, (colour, shape) in looks.items():
        marks[kind] = f'<path d="{shape}" fill="{colour}"/>'
        rules.append(f"#{name} .from-{kind} .from,#{name} .to-{kind} .to,#{name} .from-{kind} .box{{color:{colour}}}")
    rules += [f"#{name} .{kind}:not(.folded) .dot{{marker-start:url(#{name}-{kind})}}" for kind in marks]
    markers = "".join(
        f'<marker id="{name}-{kind}" markerUnits="userSpaceOnUse" overflow="visible">{mark}</marker>'
        for kind, mark in marks.items()
    )
    hatch = (
        f'<pattern id="{name}-hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)">'
        '<rect width="5" height="5" fill="#fdeaea"/><rect width="1.6" height="5" fill="#ec9a9d"/></pattern>'
    )
    return f"<style>{''.join(rules)}</style><defs>{markers}{hatch}</defs>"
