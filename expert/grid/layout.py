"""Which bus hangs on which, for one set of switch states."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from expert.grid.network import Array, Network

ROOT = -1  # in place of a link, at the top of a tree


class Layout:
    """A spanning forest in preorder: first the trees that have a source, then the dead islands.

    A subtree is then a slice, so opening or closing a switch moves slices, and sums over subtrees are cumulative
    sums. Closed links that would make a loop, or join two sources, are kept apart as `chords`. Immutable.
    """

    __slots__ = ("bus", "chords", "closed", "live_count", "network", "position", "rows", "size", "up")

    def __init__(self, network: Network, closed: Array, rows: Array, live_count: int, chords: tuple[int, ...]) -> None:
        self.network, self.closed, self.rows = network, closed, rows
        self.live_count, self.chords = live_count, chords
        self.bus, self.size, self.up = rows[0], rows[1], rows[2]  # by position: bus, subtree size, link to the parent
        self.position = np.empty(network.bus_count, np.intp)
        self.position[self.bus] = np.arange(network.bus_count)

    @staticmethod
    def normal(network: Network) -> Layout:
        return network.derived(_normal)

    @classmethod
    def build(cls, network: Network, closed: Array, lost_sources: Collection[int] = ()) -> Layout:
        """Walk the closed links. `lost_sources` are buses whose source is out."""
        roots = [bus for bus in dict.fromkeys(network.source_bus.tolist()) if bus not in lost_sources]
        is_closed, neighbours = closed.tolist(), network.neighbours
        seen = [False] * network.bus_count
        order: list[tuple[int, int, int]] = []

        def walk(tops: list[int]) -> None:
            stack = [(top, ROOT, ROOT) for top in reversed(tops)]
            for top in tops:
                seen[top] = True
            while stack:
                entry = stack.pop()
                for link, other in reversed(neighbours[entry[0]]):
                    if is_closed[link] and not seen[other]:
                        seen[other] = True
                        stack.append((other, link, len(order)))
                order.append(entry)

        walk(roots)
        live_count = len(order)
        for bus in range(network.bus_count):
            if not seen[bus]:
                walk([bus])
        buses, ups, parents = zip(*order, strict=True)
        sizes = [1] * len(order)
        for position in range(len(order) - 1, 0, -1):
            if parents[position] != ROOT:
                sizes[parents[position]] += sizes[position]
        chords = tuple(sorted(set(np.flatnonzero(closed).tolist()) - set(ups)))
        return cls(network, closed, np.array([buses, sizes, ups], np.intp), live_count, chords)

    @property
    def live(self) -> Array:
        """By bus: whether it has a path to a source."""
        return self.position < self.live_count

    def is_live(self, bus: int) -> bool:
        return bool(self.position[bus] < self.live_count)

    def islands(self) -> list[Array]:
        """The buses of each dead island."""
        tops = (self.live_count + np.flatnonzero(self.up[self.live_count :] == ROOT)).tolist()
        return [self.bus[top : top + self.size[top]] for top in tops]

    def top(self, position: int) -> int:
        """The position of the root of the tree that holds this position."""
        return int(np.flatnonzero(self.up[: position + 1] == ROOT)[-1])

    def ancestors(self, position: int) -> Array:
        """The positions from the root down to this one, itself included."""
        return np.flatnonzero(np.arange(position + 1) + self.size[: position + 1] > position)

    def lower_end(self, link: int) -> int:
        """The position of the bus that hangs on this link, which must be closed and no chord."""
        a, b = self.network.ends[link]
        position = int(self.position[a])
        return position if self.up[position] == link else int(self.position[b])

    def below(self, link: int) -> Array:
        """The buses that hang on this link."""
        position = self.lower_end(link)
        return self.bus[position : position + self.size[position]]

    def loop(self, link: int) -> Array:
        """The tree links that join this link's ends, through the sources if they hang on two."""
        a, b = (self.ancestors(int(self.position[end])) for end in self.network.ends[link])
        links = self.up[np.setxor1d(a, b, assume_unique=True)]
        return links[links != ROOT]

    def joined(self, link: int) -> bool:
        """Whether closing this link would make a loop or a path between sources."""
        a, b = sorted(int(self.position[end]) for end in self.network.ends[link])
        return b < self.live_count or self.top(b) <= a

    def open(self, link: int) -> Layout:
        if not self.closed[link]:
            return self
        closed = self.closed.copy()
        closed[link] = False
        if link in self.chords:
            return Layout(self.network, closed, self.rows, self.live_count, _without(self.chords, link))
        start = self.lower_end(link)
        count = int(self.size[start])
        stop = start + count
        rows = np.concatenate((self.rows[:, :start], self.rows[:, stop:], self.rows[:, start:stop]), axis=1)
        rows[1, self.ancestors(start)[:-1]] -= count
        rows[2, -count] = ROOT
        live_count = self.live_count - count if start < self.live_count else self.live_count
        cut = Layout(self.network, closed, rows, live_count, self.chords)
        for chord in self.chords:
            if sum(start <= self.position[end] < stop for end in self.network.ends[chord]) == 1:
                return cut._graft(chord, closed, _without(self.chords, chord))
        return cut

    def close(self, link: int) -> Layout:
        if self.closed[link]:
            return self
        closed = self.closed.copy()
        closed[link] = True
        if self.joined(link):
            return Layout(self.network, closed, self.rows, self.live_count, (*self.chords, link))
        return self._graft(link, closed, self.chords)

    def _graft(self, link: int, closed: Array, chords: tuple[int, ...]) -> Layout:
        # The later end is always in a dead island, since live trees come first.
        host, entry = sorted(int(self.position[end]) for end in self.network.ends[link])
        start = self.top(entry)
        count = int(self.size[start])
        island = _rerooted(self.rows[:, start : start + count], entry - start, link)
        parts = (self.rows[:, : host + 1], island, self.rows[:, host + 1 : start], self.rows[:, start + count :])
        rows = np.concatenate(parts, axis=1)
        rows[1, self.ancestors(host)] += count
        live_count = self.live_count + count if host < self.live_count else self.live_count
        return Layout(self.network, closed, rows, live_count, chords)


def _normal(network: Network) -> Layout:
    return Layout.build(network, network.normally_closed)


def _without(links: tuple[int, ...], link: int) -> tuple[int, ...]:
    return tuple(other for other in links if other != link)


def _rerooted(tree: Array, entry: int, link: int) -> Array:
    """One tree's rows, with the bus at `entry` on top and hanging on `link`."""
    count = tree.shape[1]
    stop = np.arange(count) + tree[1]
    path = np.flatnonzero(stop[: entry + 1] > entry)
    turned = tree.copy()
    turned[1, path[:-1]] = count - tree[1, path[1:]]
    turned[2, path[:-1]] = tree[2, path[1:]]
    turned[1, entry], turned[2, entry] = count, link
    # Each bus follows its nearest ancestor on the path, and the path now runs the other way.
    level = np.bincount(stop[path], minlength=count + 1)
    level[path] -= 1
    return turned[:, level[:count].cumsum().argsort(kind="stable")]
