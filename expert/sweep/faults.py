"""The faults of a sweep: one for each different way in which the network can be isolated."""

import numpy as np

from expert.grid.case import Case
from expert.grid.layout import Layout
from expert.grid.network import Network


def distinct_faults(case: Case) -> list[dict[str, str]]:
    """A fault on the first bus of each block, then one on each line that can be taken out alone, in the case's order.

    A block is what closed links with no operable switch join. A fault on any other bus or link spreads over one block,
    and so isolates as that block's fault does.
    """
    network = Network.of(case)
    rigid = network.normally_closed & ~network.operable
    faults, seen = [], set[int]()
    for bus, name in enumerate(network.bus_ids):
        if bus not in seen:
            seen |= network.flood([bus], rigid)
            faults.append({"bus": name})
    for link in (case.links[index] for index in np.flatnonzero(network.operable).tolist()):
        if link.switch and link.switch.at == "both":
            faults.append({"link": link.id})
    return faults


def largest_first(case: Case) -> list[tuple[int, dict[str, str]]]:
    """The distinct faults with their numbers, by how many buses hang on each.

    Large outages take longest to plan, and one that began last would leave the other workers idle.
    """
    network = Network.of(case)
    layout, rigid = Layout.normal(network), network.normally_closed & ~network.operable
    below_link = dict(zip(layout.up.tolist(), layout.size.tolist(), strict=True))

    def size(fault: dict[str, str]) -> int:
        if "link" in fault:
            return below_link.get(network.link_index[fault["link"]], 0)
        return layout.size[layout.position[list(network.flood([network.bus_index[fault["bus"]]], rigid))]].max()

    return sorted(enumerate(distinct_faults(case)), key=lambda entry: -size(entry[1]))
