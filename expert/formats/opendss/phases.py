"""Which phases have supply, by topology alone."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

import numpy as np

from expert.formats.opendss.branches import TRANSFORMERS, Bank, Branch, Terminal
from expert.grid.network import Array

Node = tuple[str, int]
ALWAYS = -1  # in place of a link, for a jumper between nodes of one bus


class Phases:
    """Nodes are numbered as they are met. A neutral is never reached from a source, so it never counts as a phase."""

    def __init__(self, banks: Sequence[Bank], jumpers: Iterable[Branch]) -> None:
        self.index: dict[Node, int] = {}
        self._feeds: list[list[tuple[int, int, tuple[int, ...]]]] = []  # by node: link, node fed, others it needs
        for link, bank in enumerate(banks):
            for branch in bank.branches:
                self._join(link, branch, (bank.from_bus, bank.to_bus))
        for branch in jumpers:
            self._join(ALWAYS, branch, branch.buses)

    def number(self, node: Node) -> int:
        if node not in self.index:
            self.index[node] = len(self.index)
            self._feeds.append([])
        return self.index[node]

    def _join(self, link: int, branch: Branch, buses: Sequence[str]) -> None:
        for a, b in permutations([end for end in branch.terminals if end.bus in buses], 2):
            for needs, node in _paths(branch, a, b):
                needed = tuple([self.number((a.bus, n)) for n in needs])
                fed = self.number((b.bus, node))
                for start in needed:
                    self._feeds[start].append((link, fed, needed if len(needed) > 1 else ()))

    def supplied(self, sources: Iterable[int], closed: Sequence[bool]) -> Array:
        """By node, whether the closed links lead to it from these nodes."""
        through, feeds = [*closed, True], self._feeds
        reached = bytearray(len(feeds))
        stack = list(sources)
        for node in stack:
            reached[node] = True
        while stack:
            for link, fed, needed in feeds[stack.pop()]:
                if not reached[fed] and through[link] and (not needed or all(reached[n] for n in needed)):
                    reached[fed] = True
                    stack.append(fed)
        return np.frombuffer(reached, bool)


def starved_ends(banks: Sequence[Bank], phases: Phases, needed: Array) -> Iterator[tuple[int, str]]:
    """Each tie with each end at which it cannot feed even the section that no switch divides."""
    first = [bank.branches[0] for bank in banks]
    fixed = [not b.opened and (not b.switch or b.switch.get("locked", False)) for b in first]
    ties = [link for link, b in enumerate(first) if b.opened and b.kind == "line" and b.phases < 3]
    at_bus: dict[str, list[int]] = {}
    for (bus, _), number in phases.index.items() if ties else ():
        at_bus.setdefault(bus, []).append(number)
    for link in ties:
        ends = [(end.bus, node) for b in banks[link].branches for end in b.terminals for node in end.nodes]
        for bus in (banks[link].from_bus, banks[link].to_bus):
            carried = [phases.index[end] for end in ends if end[0] == bus and end in phases.index]
            if (needed & phases.supplied(at_bus.get(bus, ()), fixed) & ~phases.supplied(carried, fixed)).any():
                yield link, bus


def live_nodes(nodes: Sequence[int], phases: int, delta: bool = False) -> list[int]:
    """The nodes of a winding or a load that are phases. A single-phase one may lie between two."""
    if phases == 1:
        return [node for node in nodes[:2] if 0 < node <= 3] or [node for node in nodes[:1] if node]
    return [node for node in nodes[: phases + (delta and phases == 2)] if node]


def _paths(branch: Branch, a: Terminal, b: Terminal) -> Iterator[tuple[Sequence[int], int]]:
    """Each node at `b`, after the nodes at `a` that it needs."""
    if branch.kind not in TRANSFORMERS:
        yield from (((x,), y) for x, y in zip(a.nodes, b.nodes, strict=True) if x and y)
    elif branch.phases > 1 and not a.delta and not b.delta:
        yield from (((x,), y) for x, y in zip(a.nodes[: branch.phases], b.nodes, strict=False) if x and y)
    else:
        needs = live_nodes(a.nodes, branch.phases, a.delta)
        yield from ((needs, y) for y in live_nodes(b.nodes, branch.phases, b.delta))
