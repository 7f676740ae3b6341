"""Feeders in the normal state, and the kind of tie that follows from them."""

import numpy as np

from expert.grid.layout import ROOT, Layout
from expert.grid.network import MIN_Z_PU, Array, Network

NO_FEEDER = -1


def feeder_heads(network: Network) -> Array:
    """By bus, the link at the head of its feeder: all that hangs on one link leaving a substation's busbar."""
    return network.derived(_feeder_heads)


def tie_kind(network: Network, link: int) -> str | None:
    """ "internal" or "external" for a normally open switch, else None."""
    switch = network.case.links[link].switch
    if switch is None or switch.normal != "open":
        return None
    a, b = feeder_heads(network)[list(network.ends[link])]
    return switch.tie or ("internal" if a == b != NO_FEEDER else "external")


def _feeder_heads(network: Network) -> Array:
    layout = Layout.normal(network)
    heads = np.full(network.bus_count, NO_FEEDER)
    within = _inside_substations(layout)
    position = 0
    while position < layout.live_count:
        link, size = int(layout.up[position]), int(layout.size[position])
        if link == ROOT or within[position]:
            position += 1
        else:
            heads[layout.bus[position : position + size]] = link
            position += size
    return heads


def _inside_substations(layout: Layout) -> Array:
    """By position: whether the bus lies between a source and the busbar that its feeders leave.

    A substation reaches through its main transformers, and through the ideal switches that lead to one. A transformer
    further out, or one down to low voltage on a medium-voltage feeder, is a consumer's.
    """
    network = layout.network
    inside = np.zeros(layout.live_count, bool)
    tops = np.flatnonzero(layout.up[: layout.live_count] == ROOT).tolist()
    paths = [[top] for top in tops]
    has_medium_voltage = bool(((network.kv > 1) & (network.kv < 50)).any())
    while paths:
        path = paths.pop()
        parent, child = path[-1], path[-1] + 1
        while child < parent + layout.size[parent]:
            link, kv_above, kv = layout.up[child], network.kv[layout.bus[parent]], network.kv[layout.bus[child]]
            is_transformer = kv != kv_above or network.ratio[link] != 1
            if is_transformer and (kv > 1 or not has_medium_voltage):
                inside[[*path, child]] = True
                paths.append([child])
            elif not is_transformer and (abs(network.z_pu[link]) <= MIN_Z_PU or kv >= 50):
                paths.append([*path, child])
                inside[child] = not network.operable[link] and (inside[parent] or parent in tops) and kv < 50
            child += int(layout.size[child])
    return inside
