"""The dead islands of a switching, and the open switches between them, as a small graph."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from expert.fuzzy import ZERO, Fuzzy
from expert.grid.layout import ROOT
from expert.grid.network import Array
from expert.restoration.space import Switching

LIVE = 0  # the number of all that has supply; islands count from 1


class Edge(NamedTuple):
    link: int
    a: int
    b: int
    price: Fuzzy


class DeadLoad(NamedTuple):
    """What a closing is meant to bring back, for its reason."""

    bus: str
    load_kw: float
    transferred: bool

    def __str__(self) -> str:
        return f"{'transferred' if self.transferred else 'dead'} load at bus {self.bus}"


class Islands:
    def __init__(self, switching: Switching, switches: Array) -> None:
        layout, space = switching.layout, switching.space
        network, outage, first = space.network, space.outage, layout.live_count
        self.number = np.zeros(network.bus_count, np.intp)
        buses = layout.bus[first:]
        self.number[buses] = numbers = (layout.up[first:] == ROOT).cumsum()
        self.weight_kw: list[float] = np.bincount(numbers, outage.weight_kw[buses], minlength=1).tolist()
        self.transferred: set[int] = set(numbers[outage.healthy[buses]].tolist())
        ends = self.number[network.from_bus[switches]].tolist(), self.number[network.to_bus[switches]].tolist()
        self.edges = [
            Edge(link, a, b, space.price_of(link))
            for link, a, b in zip(switches.tolist(), *ends, strict=True)
            if a != b
        ]

    def is_needy(self, island: int) -> bool:
        return self.weight_kw[island] > 0 or island in self.transferred

    def outlook(self, edges: list[Edge], closing: Edge | None = None) -> tuple[float, Fuzzy] | None:
        """The load that these edges can reach and the least cost of reaching it; None if they strand a transfer.

        `closing` is an edge that is paid for already.
        """
        reached = reachable(edges if closing is None else [closing, *edges])
        if not self.transferred <= reached or (closing and closing.a not in reached):
            return None
        merged = {max(closing.a, closing.b): min(closing.a, closing.b)} if closing else {}
        needy = {merged.get(island, island) for island in reached if self.is_needy(island)} - {LIVE}
        prices: dict[int, list[Fuzzy]] = {island: [] for island in needy}
        for edge in edges if needy else ():
            a, b = merged.get(edge.a, edge.a), merged.get(edge.b, edge.b)
            for island in (a, b) if a != b else ():
                if island in needy:
                    prices[island].append(edge.price)
        return sum(self.weight_kw[island] for island in reached), sum(map(cheapest, prices.values()), ZERO)


def cheapest(prices: Iterable[Fuzzy]) -> Fuzzy:
    """A cost that none of these is under, at any level."""
    return Fuzzy(*map(min, zip(*prices, strict=True)))


def reachable(edges: list[Edge], start: int = LIVE) -> set[int]:
    neighbours: dict[int, list[int]] = {}
    for _, a, b, _ in edges:
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    reached, waiting = {start}, [start]
    while waiting:
        for other in neighbours.get(waiting.pop(), ()):
            if other not in reached:
                reached.add(other)
                waiting.append(other)
    return reached


def dead_load(switching: Switching, islands: Islands, link: int, island: int) -> DeadLoad:
    network = switching.space.network
    bus = next(end for end in network.ends[link] if islands.number[end] == island)
    return DeadLoad(network.bus_ids[bus], islands.weight_kw[island], island in islands.transferred)
