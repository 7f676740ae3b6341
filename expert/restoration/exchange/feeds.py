"""The ties that could feed a dead island."""

from collections.abc import Iterator

import numpy as np

from expert.restoration.islands import LIVE, DeadLoad, Islands, dead_load
from expert.restoration.space import Option, Switching


def feeds(switching: Switching, floor_kw: float) -> Iterator[tuple[Option, DeadLoad]]:
    """The ties of each island in turn: transferred load first, then the heaviest.

    Each option bars those before it, so no set of ties is tried twice, and passing over all of an island's ties gives
    that island up.
    """
    islands = Islands(switching, switching.free_ties)
    restored_kw, cost = switching.restored_kw, switching.cost
    needy = [island for island in range(1, len(islands.weight_kw)) if islands.is_needy(island)]
    edges = islands.edges
    bars: list[int] = []
    for island in sorted(needy, key=lambda island: (island not in islands.transferred, -islands.weight_kw[island])):
        own = [edge for edge in edges if island in (edge.a, edge.b)]
        for edge in sorted(own, key=lambda edge: (LIVE not in (edge.a, edge.b), edge.price.mode, edge.link)):
            edges = [other for other in edges if other is not edge]
            if outlook := islands.outlook(edges, closing=edge):
                if restored_kw + outlook[0] < floor_kw:
                    return
                option = Option(
                    edge.link, np.array(bars, np.intp), restored_kw + outlook[0], cost + edge.price + outlook[1]
                )
                yield option, dead_load(switching, islands, edge.link, island)
            bars.append(edge.link)
        if island in islands.transferred:
            return
