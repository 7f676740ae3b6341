"""The graph that is laid out: sites joined by spans, and the part of it that a diagram shows.

Imported networks give each end switch of a line a bus of its own, with no place of its own. Such a stub is no site:
the line and its end switches make one span.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

from expert.grid.feeders import NO_FEEDER, feeder_heads
from expert.grid.network import Network

WHOLE_SITES = 1000  # a network up to this size is drawn whole
EXCERPT_SITES = 300  # what is shown of a larger one, unless the scenes need more


@dataclass(frozen=True, slots=True, eq=False)
class Span:
    buses: tuple[int, ...]  # from site to site, with the stubs between
    links: tuple[int, ...]
    closed: bool  # in the normal state

    def other(self, site: int) -> int:
        return self.buses[-1] if site == self.buses[0] else self.buses[0]


@dataclass
class Sites:
    """A spanning forest of sites, known by their bus numbers, and all the spans between them."""

    up: dict[int, Span | None]  # each site's span to its parent; parents come first
    spans: list[Span]
    hidden: dict[int, int] = field(default_factory=dict)  # how many buses beyond a site are left out
    outside: set[int] = field(default_factory=set)  # far ends of ties, on feeders that are left out

    def parents(self) -> dict[int, int]:
        return {site: span.other(site) for site, span in self.up.items() if span}

    def chords(self) -> list[Span]:
        """The spans that the forest leaves over: ties, and the closing links of loops."""
        tree = set(self.up.values())
        return [span for span in self.spans if span not in tree]


def all_sites(network: Network) -> Sites:
    stubs = network.derived(_stubs)
    end_switches = {link for link, _ in stubs.values()}
    closed = network.normally_closed.tolist()
    spans = []
    touching: dict[int, list[Span]] = {bus: [] for bus in range(network.bus_count) if bus not in stubs}
    for link, (a, b) in enumerate(network.ends):
        if link not in end_switches:
            buses, links = [a, b], [link]
            if a in stubs:
                buses, links = [stubs[a][1], *buses], [stubs[a][0], *links]
            if b in stubs:
                buses, links = [*buses, stubs[b][1]], [*links, stubs[b][0]]
            spans.append(Span(tuple(buses), tuple(links), all(closed[part] for part in links)))
            touching[buses[0]].append(spans[-1])
            touching[buses[-1]].append(spans[-1])
    return Sites(_forest(touching, network.source_bus.tolist()), spans)


def shown_sites(network: Network, concerned: Collection[int]) -> Sites:
    """The whole network if it is small enough; else the feeders that hold the concerned buses."""
    whole = network.derived(all_sites)
    if len(whole.up) <= WHOLE_SITES:
        return whole
    stubs, heads = network.derived(_stubs), feeder_heads(network).tolist()
    seeds = {stubs[bus][1] if bus in stubs else bus for bus in concerned}
    feeders = {heads[bus] for bus in (*concerned, *seeds)} - {NO_FEEDER} or set(heads)
    parents = whole.parents()
    size = Counter(site for site in whole.up)
    for stub_host in stubs.values():
        size[stub_host[1]] += 1
    for site in reversed(parents):
        size[parents[site]] += size[site]

    def with_ancestors(sites: Collection[int]) -> set[int]:
        found = set(sites)
        for site in reversed(parents):
            if site in found:
                found.add(parents[site])
        return found

    needed = with_ancestors(seeds)
    ties = [(span.buses[0], span.buses[-1]) for span in whole.chords()]
    backbone = with_ancestors([site for ends in ties for site in ends if heads[site] in feeders])
    # Behind a consumer's transformer, only a network that the scenes or a tie touch is worth the room.
    behind: set[int] = set()
    kv = network.kv.tolist()
    for site, parent in parents.items():
        is_consumers = heads[site] != NO_FEEDER and kv[site] < kv[parent]
        if parent in behind or (is_consumers and site not in needed and site not in backbone):
            behind.add(site)
    ranked = [site for site in whole.up if site in needed or site in backbone or heads[site] in feeders]
    ranked = [site for site in ranked if site not in behind]
    ranked.sort(key=lambda site: (site not in needed, site not in backbone, -size[site]))
    room = min(WHOLE_SITES, max(EXCERPT_SITES, len(needed) + EXCERPT_SITES // 3))
    return _excerpt(whole, seeds | set(ranked[:room]), size)


def _excerpt(whole: Sites, kept: set[int], size: Counter[int]) -> Sites:
    up = {site: span if span and span.other(site) in kept else None for site, span in whole.up.items() if site in kept}
    hidden: Counter[int] = Counter()
    for site, parent in whole.parents().items():
        if parent in kept and site not in kept:
            hidden[parent] += size[site]
    spans = [span for span in whole.spans if span.buses[0] in kept and span.buses[-1] in kept]
    for span in whole.chords():
        for site in (span.buses[0], span.buses[-1]):
            if site in kept and span.other(site) not in kept:
                up.setdefault(span.other(site), span)
                spans.append(span)
    return Sites(up, spans, dict(hidden), up.keys() - kept)


def _stubs(network: Network) -> dict[int, tuple[int, int]]:
    """By stub bus: its end switch, and the site at the other end of that."""
    case = network.case
    units = (case.sources, case.loads, case.generators, case.shunts)
    sites = {network.bus_index[unit.bus] for group in units for unit in group}
    stubs: dict[int, tuple[int, int]] = {}
    for number, (bus, neighbours) in enumerate(zip(case.buses, network.neighbours, strict=True)):
        switches = [(link, other) for link, other in neighbours if case.links[link].switch]
        if len(neighbours) != 2 or len(switches) != 1 or number in sites or switches[0][1] in stubs:
            continue
        switch, host = case.links[switches[0][0]], case.buses[switches[0][1]]
        if (
            not (switch.r_ohm or switch.x_ohm)
            and bus.kv == host.kv
            and (bus.x, bus.y) in ((host.x, host.y), (None, None))
        ):
            stubs[number] = switches[0]
            sites.add(switches[0][1])
    return stubs


def _forest(touching: dict[int, list[Span]], sources: list[int]) -> dict[int, Span | None]:
    """Follow closed spans from the sources. A dead area then hangs on one of its ties, or else stands alone."""
    up: dict[int, Span | None] = {}
    ties: deque[tuple[int, Span | None]] = deque()

    def starts() -> Iterator[list[tuple[int, Span | None]]]:
        yield [(site, None) for site in sources]
        for site in touching:
            while ties:
                yield [ties.popleft()]
            yield [(site, None)]

    for start in starts():
        queue = deque(start)
        while queue:
            site, arrival = queue.popleft()
            if site not in up:
                up[site] = arrival
                for span in touching[site]:
                    if span.other(site) not in up:
                        (queue if span.closed else ties).append((span.other(site), span))
    return up
