"""Finds the protective devices that clear a fault."""

from collections.abc import Collection, Iterable, Mapping
from functools import reduce

import numpy as np

from expert.grid.layout import Layout
from expert.grid.network import Network
from expert.restoration.outage import Outage, Survey

MOST_TRIALS = 60  # load flows spent on other orders of reclosing


def protectors(
    network: Network, fault: Mapping[str, str], faulted_buses: Collection[int], tripped: Iterable[int] = ()
) -> list[int | None]:
    """The nearest breaker, recloser or fuse on each path from a fault to a source; None for a path with none.

    A fault that has no supply, once the devices that `tripped` earlier are open, trips nothing.
    """
    layout = Layout.normal(network)
    for device in tripped:
        layout = layout.open(device)
    if "bus" in fault:
        starts = [network.bus_index[fault["bus"]]]
    else:
        link = network.link_index[fault["link"]]
        switch = network.case.links[link].switch
        if switch and switch.at != "both":
            starts = [network.ends[link][switch.at == "from"]]
        elif not layout.closed[link] or not layout.is_live(network.ends[link][0]):
            return []
        elif network.protective[link] and not set(network.ends[link]) <= set(faulted_buses):
            return [link]
        else:
            starts = list(network.ends[link])
    if not layout.is_live(starts[0]):
        return []
    faulted = np.zeros(network.bus_count, bool)
    faulted[list(faulted_buses)] = True
    # A device between two faulted buses is itself part of the faulted block.
    devices = network.protective & network.normally_closed & ~(faulted[network.from_bus] & faulted[network.to_bus])
    if not devices.any():
        return [None]
    zone = np.zeros(network.bus_count, bool)
    zone[list(network.flood(starts, network.normally_closed & ~devices))] = True
    edge = np.flatnonzero(devices & layout.closed & (zone[network.from_bus] != zone[network.to_bus])).tolist()
    for device in edge:
        layout = layout.open(device)
    feeding: list[int | None] = [d for d in edge if any(layout.is_live(e) and not zone[e] for e in network.ends[d])]
    return feeding if feeding and not zone[network.source_bus].any() else [*feeding, None]


def reclosing_order(outage: Outage, devices: list[int]) -> list[int] | None:
    """The first order, starting from this one, in which the limits hold after each reclosing; None if none is found.

    It matters where the normal state has a loop: the first side to be reclosed carries all of it for a moment.
    """
    tried: set[frozenset[int]] = set()

    def extend(layout: Layout, waiting: list[int]) -> list[int] | None:
        if len(waiting) < 2:  # the last one gives the isolated state
            return waiting
        for device in waiting:
            rest, after = [other for other in waiting if other != device], layout.close(device)
            if frozenset(rest) not in tried and len(tried) < MOST_TRIALS + len(devices):
                tried.add(frozenset(rest))
                if not Survey(outage, after, outage.dead).breaches() and (order := extend(after, rest)):
                    return [device, *order]
        return None

    return extend(reduce(Layout.open, devices, outage.layout), devices)


def depth(network: Network, link: str) -> int:
    """How many buses lie between a link and its source in the normal state."""
    layout = Layout.normal(network)
    return len(layout.ancestors(int(min(layout.position[end] for end in network.ends[network.link_index[link]]))))
