"""What the constructive strategy computes: the blocks of the dead area, and the switches on the edge of supply."""

from collections.abc import Iterator

import numpy as np

from expert.fuzzy import ZERO, Fuzzy
from expert.grid.layout import ROOT
from expert.grid.network import Array
from expert.restoration.islands import LIVE, DeadLoad, Edge, Islands, cheapest, dead_load, reachable
from expert.restoration.space import Option, Switching


def sectionalisers(switching: Switching) -> list[int]:
    """The closed switches of the dead area that lie between two ties. Opening any other would shed load."""
    space, layout = switching.space, switching.layout
    network = space.network
    ends = layout.position[np.concatenate((network.from_bus[space.ties], network.to_bus[space.ties]))]
    passed = np.bincount(ends + 1, minlength=network.bus_count + 1).cumsum()
    positions = np.arange(network.bus_count)
    below = passed[positions + layout.size] - passed[:-1]
    in_island = below[np.maximum.accumulate(np.where(layout.up == ROOT, positions, 0))]
    links = layout.up[(positions >= layout.live_count) & (below > 0) & (below < in_island)]
    looped = {link for chord in layout.chords for link in layout.loop(chord).tolist()}
    return [link for link in links[space.can_open[links]].tolist() if link not in looped]


def feeds_whole_islands(switching: Switching) -> bool:
    """Whether each island of the outage is either supplied in full or not at all."""
    live = switching.layout.live
    return all(live[buses].all() or not live[buses].any() for buses in switching.space.outage.islands)


def frontier(switching: Switching) -> Iterator[tuple[Option, DeadLoad]]:
    """Each open switch with one live end. Those before it in the list stay open, so no forest is built twice."""
    space = switching.space
    is_tie = ~space.network.normally_closed
    opened = np.array([link for link in sorted(switching.operated) if not is_tie[link]], np.intp)
    blocks = Islands(switching, np.concatenate((opened[~switching.barred[opened]], switching.free_ties)))
    undecided = {edge.link for edge in blocks.edges}
    spent = sum((space.price_of(link) for link in sorted(switching.operated - undecided)), ZERO)
    parts = [set(np.unique(blocks.number[buses]).tolist()) for buses in space.outage.islands]

    edges = blocks.edges
    bars: list[int] = []
    for edge in sorted((e for e in edges if LIVE in (e.a, e.b)), key=lambda e: (is_tie[e.link], e.price.mode, e.link)):
        block, reached = edge.a + edge.b, reachable(edges)
        lost = [part for part in parts if not part <= reached]
        if any(LIVE in part for part in lost):
            return
        edges = [other for other in edges if other is not edge]
        if not any(block in part for part in lost):
            wanted = [part for part in parts if part <= reached]
            weight_kw = [sum(blocks.weight_kw[number] for number in part) for part in wanted]
            needy = [part for part, kw in zip(wanted, weight_kw, strict=True) if kw > 0 or part & {LIVE, block}]
            cost = spent + _entry_cost(set().union(*needy), edge, edges, is_tie)
            cost += edge.price if is_tie[edge.link] else ZERO
            option = Option(edge.link, np.array(bars, np.intp), switching.restored_kw + sum(weight_kw), cost)
            yield option, dead_load(switching, blocks, edge.link, block)
        bars.append(edge.link)
        spent += ZERO if is_tie[edge.link] else edge.price


def _entry_cost(needy: set[int], closing: Edge, edges: list[Edge], is_tie: Array) -> Fuzzy:
    """The cheapest tie into each group of blocks that normally closed switches do not join to supply."""
    free = [closing, *(edge for edge in edges if not is_tie[edge.link])]
    ties = [edge for edge in edges if is_tie[edge.link]]
    cost, waiting = ZERO, needy - reachable(free)
    while waiting:
        group = reachable(free, min(waiting))
        cost += cheapest(tie.price for tie in ties if (tie.a in group) != (tie.b in group))
        waiting -= group
    return cost
