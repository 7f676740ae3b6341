"""A moment to draw, and what follows from it: who is supplied, and by which feeder."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from expert.errors import InputError
from expert.grid.feeders import NO_FEEDER, feeder_heads
from expert.grid.layout import Layout
from expert.grid.network import Network


@dataclass(frozen=True, kw_only=True)
class Scene:
    """The state of a network at one moment, by ids. With no arguments, the normal state."""

    title: str = ""
    caption: Sequence[str] = ()  # paragraphs under the title
    open: Collection[str] | None = None  # every open switch, ties included; None stands for the normal ones
    tagged: Collection[str] = ()  # these are open too
    faults: Sequence[Mapping[str, str]] = ()  # each {"bus": id} or {"link": id}; only marks the place
    work: Sequence[Mapping[str, str]] = ()  # the same for planned work, which has a mark of its own
    faulted_buses: Collection[str] = ()  # no supply reaches or passes these
    operated: Collection[str] = ()  # switches to highlight
    folded: Collection[str] = ()  # buses that the reduction took out
    restored: Collection[str] = ()  # buses that have their supply back


class State:
    """A scene by bus and link numbers. Raises `InputError` for an id that the case does not have."""

    def __init__(self, network: Network, scene: Scene) -> None:
        problems: list[str] = []

        def numbers(field: str, kind: str, ids: Iterable[str]) -> set[int]:
            index = network.bus_index if kind == "bus" else network.link_index
            problems.extend(f"diagram: {field}: unknown {kind} {key!r}" for key in sorted(set(ids) - index.keys()))
            return {index[key] for key in ids if key in index}

        self.network = network
        normally_open = set((~network.normally_closed).nonzero()[0].tolist())
        self.tagged = numbers("tagged", "link", scene.tagged)
        self.open = self.tagged | (normally_open if scene.open is None else numbers("open", "link", scene.open))
        self.operated = numbers("operated", "link", scene.operated)
        self.faulted = numbers("faulted_buses", "bus", scene.faulted_buses)
        self.folded = numbers("folded", "bus", scene.folded)
        self.restored = numbers("restored", "bus", scene.restored)
        places = [*scene.faults, *scene.work]
        self.fault_buses = numbers("faults", "bus", [place["bus"] for place in places if "bus" in place])
        self.fault_links = numbers("faults", "link", [place["link"] for place in places if "link" in place])
        self.work = {item for place in scene.work if place not in scene.faults for item in place.items()}
        if problems:
            raise InputError(problems)
        self.moved = self.open ^ normally_open

    def concerned_buses(self) -> set[int]:
        """The buses at which this scene differs from the normal state."""
        links = self.tagged | self.operated | self.moved | self.fault_links
        return self.fault_buses | {bus for link in links for bus in self.network.ends[link]}

    def supply(self) -> dict[int, int]:
        """For each live bus, the link at the head of the feeder that supplies it now; NO_FEEDER in a substation."""
        network, inside = self.network, self.network.derived(substation_buses)
        fed = {bus: NO_FEEDER for bus in network.source_bus.tolist() if bus not in self.faulted}
        queue = deque(fed)
        while queue:
            bus = queue.popleft()
            for link, other in network.neighbours[bus]:
                if other not in fed and link not in self.open and other not in self.faulted:
                    fed[other] = link if fed[bus] == NO_FEEDER and other not in inside else fed[bus]
                    queue.append(other)
        return fed

    def folded_links(self) -> set[int]:
        """Links that lead only to folded buses. A folded bus in mid-line leaves its line in place."""
        neighbours = self.network.neighbours
        gone = {link for bus in self.folded for link, _ in neighbours[bus] if link in self.open}
        stack = list(self.folded)
        while stack:
            left = [(link, other) for link, other in neighbours[stack.pop()] if link not in gone]
            if len(left) == 1:
                gone.add(left[0][0])
                if left[0][1] in self.folded:
                    stack.append(left[0][1])
        return gone


def substation_buses(network: Network) -> set[int]:
    """The buses between a source and the heads of its feeders."""
    layout = Layout.normal(network)
    live = layout.bus[: layout.live_count]
    return set(live[feeder_heads(network)[live] == NO_FEEDER].tolist())
