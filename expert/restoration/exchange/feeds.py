"""The ties that could feed a dead island."""

from collections.abc import Iterator

import numpy as np

from expert.restoration.exchange.headroom import Headroom, likely_kw
from expert.restoration.islands import LIVE, DeadLoad, Edge, Islands, dead_load
from expert.restoration.outage import Survey
from expert.restoration.space import Option, Switching


def feeds(switching: Switching, survey: Survey, floor_kw: float) -> Iterator[tuple[Option, DeadLoad]]:
    """The ties of each island in turn: transferred load first, then the heaviest.

    Each option bars those before it, so no set of ties is tried twice, and passing over all of an island's ties gives
    that island up.
    """
    islands = Islands(switching, switching.free_ties)
    restored_kw, cost = switching.restored_kw, switching.cost
    needy = [island for island in range(1, len(islands.weight_kw)) if islands.is_needy(island)]
    room_kw = Headroom(switching, survey).by_tie() if switching.rough and needy and islands.edges else {}

    def place(edge: Edge) -> tuple[float, ...]:
        room = min(room_kw.get(edge.link, 0), islands.weight_kw[edge.a + edge.b] if LIVE in (edge.a, edge.b) else 0)
        return LIVE not in (edge.a, edge.b), -round(room), edge.price.mode, -round(room_kw.get(edge.link, 0))

    edges = islands.edges
    bars: list[int] = []
    for island in sorted(needy, key=lambda island: (island not in islands.transferred, -islands.weight_kw[island])):
        for edge in sorted((edge for edge in edges if island in (edge.a, edge.b)), key=place):
            edges = [other for other in edges if other is not edge]
            if outlook := islands.outlook(edges, closing=edge):
                gain_kw = likely_kw(islands, [edge, *edges], room_kw) if switching.rough else outlook[0]
                if restored_kw + gain_kw < floor_kw:
                    return
                option = Option(
                    edge.link, np.array(bars, np.intp), restored_kw + gain_kw, cost + edge.price + outlook[1]
                )
                yield option, dead_load(switching, islands, edge.link, island)
            bars.append(edge.link)
        if island in islands.transferred:
            return
