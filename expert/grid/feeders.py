"""Feeders in the normal state, and the kind of tie that follows from them."""

import numpy as np

from expert.grid.layout import ROOT, Layout
from expert.grid.network import MIN_Z_PU, Array, Network

NO_FEEDER = -1
LOW_KV, HIGH_KV = 1, 50  # medium voltage lies between
CONTACT_Z_PU = 1.5e-5  # about a milliohm at 10 kV, which models often give a switch in place of zero


def feeder_heads(network: Network) -> Array:
    """By bus, the link at the head of its feeder: all that hangs on one link leaving a substation's busbar."""
    return network.derived(_feeder_heads)


def tie_kind(network: Network, link: int) -> str | None:
    """For a normally open switch, "internal" or "external"; else None."""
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

    A substation reaches through its main transformers, and through ideal switches to further sections of busbar. A
    transformer beyond a line, or one down to low voltage in a medium-voltage network, is a consumer's.
    """
    network = layout.network
    inside = layout.up[: layout.live_count] == ROOT
    has_switch = np.array([link.switch is not None for link in network.case.links], bool)
    is_ideal = abs(network.z_pu) <= np.where(has_switch, CONTACT_Z_PU, MIN_Z_PU)
    has_medium_voltage = bool(((network.kv > LOW_KV) & (network.kv < HIGH_KV)).any())
    has_impedances = not is_ideal.all()
    paths = [[top] for top in np.flatnonzero(inside).tolist()]
    while paths:
        path = paths.pop()
        for child in _children(layout, path[-1]):
            link, kv = layout.up[child], network.kv[layout.bus[child]]
            if kv != network.kv[layout.bus[path[-1]]] or network.ratio[link] != 1:
                if kv > LOW_KV or not has_medium_voltage:
                    inside[[*path, child]] = True
                    paths.append([child])
            elif (is_ideal[link] and has_impedances) or kv >= HIGH_KV:
                bays = layout.up[_children(layout, child)]
                is_section = len(bays) > 1 and is_ideal[bays].all()
                if is_ideal[link] and (is_section or (inside[path[-1]] and not network.operable[link])):
                    inside[[*path, child]] = True
                paths.append([*path, child])
    return inside


def _children(layout: Layout, position: int) -> list[int]:
    children, child = [], position + 1
    while child < position + layout.size[position]:
        children.append(child)
        child += int(layout.size[child])
    return children
