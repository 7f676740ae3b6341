"""What ordering a plan's operations needs to know: which openings each closing depends on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from expert.grid.layout import ROOT
from expert.restoration.space import Switching


class Closing(NamedTuple):
    """A tie of the final plan, and the section that it feeds directly."""

    openings: tuple[int, ...]  # on the edge of that section
    waits_for: int | None  # the tie that brings supply to its other end
    transferred: tuple[int, ...]  # the healthy buses that it feeds, directly or through other ties
    load_kw: float
    weight_kw: float


def closings(final: Switching) -> dict[int, Closing]:
    """By link, each tie that a finished switching closes."""
    space, layout = final.space, final.layout
    network, outage = space.network, space.outage
    ties = sorted((link for link in final.operated if layout.closed[link]), key=lambda link: _place(final, link))
    beyond = {tie: layout.bus[_place(final, tie) :][: layout.size[_place(final, tie)]] for tie in ties}
    fed_by = np.full(network.bus_count, ROOT)
    for tie in ties:
        fed_by[beyond[tie]] = tie
    sides = {link: fed_by[list(network.ends[link])].tolist() for link in sorted(final.operated.difference(ties))}
    found = {}
    for tie in ties:
        section = fed_by == tie
        above = [other for other in fed_by[list(network.ends[tie])].tolist() if other not in (tie, ROOT)]
        # An opening that bounds no section, as in a loop of the normal state, goes with whichever tie is first.
        openings = tuple(link for link, feeders in sides.items() if tie in feeders or set(feeders) == {ROOT})
        load_kw, weight_kw = outage.load_kw(section).mode, float(outage.weight_kw[section].sum())
        transferred = tuple(np.sort(beyond[tie][outage.healthy[beyond[tie]]]).tolist())
        found[tie] = Closing(openings, above[0] if above else None, transferred, load_kw, weight_kw)
    return found


def _place(final: Switching, tie: int) -> int:
    return max(int(final.layout.position[end]) for end in final.space.network.ends[tie])
