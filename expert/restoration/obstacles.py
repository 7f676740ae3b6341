"""What stands in the way of the load that a plan leaves dead."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from expert.fuzzy import Fuzzy
from expert.grid.layout import Layout
from expert.grid.limits import Reading
from expert.grid.network import Array
from expert.restoration.extremes import rounded
from expert.restoration.outage import Survey
from expert.restoration.replay import Replay
from expert.restoration.space import Space
from expert.shell.trace import Firing

TRIALS_PER_ISLAND, MOST_OBJECTIONS = 3, 3


@dataclass(frozen=True)
class Obstacle:
    """Why one island stays dead."""

    buses: tuple[str, ...]
    load_kw: Fuzzy
    kind: str  # "no_tie", "forbidden", "behind", "limit" or "not_chosen"
    reason: str
    switch: str | None = None  # the switch that was tried
    reading: Reading | None = None  # the limit that it breaks

    def to_dict(self) -> dict[str, Any]:
        reading = self.reading
        limit = reading and {
            "quantity": reading.quantity,
            "element": reading.element,
            "value_pct": rounded(reading.value_pct),
            "limit_pct": rounded(reading.limit_pct),
            "possibility": round(reading.possibility, 6),
        }
        return {
            "buses": list(self.buses),
            "load_kw": rounded(self.load_kw),
            "kind": self.kind,
            "reason": self.reason,
            "switch": self.switch,
            "limit": limit,
        }


def obstacles(replay: Replay, space: Space | None, objections: Sequence[Firing] = ()) -> list[Obstacle]:
    """One for each dead island, the heaviest first. `space` tells which switches the rules allowed.

    `objections` are firings of the user's rules, any of which may have barred the way round a limit.
    """
    outage, layout, network = replay.outage, replay.layout, replay.network
    islands = [np.sort(buses) for buses in layout.islands() if outage.dead[buses].any()]
    if not islands:
        return []
    clear = ~outage.faulted[network.from_bus] & ~outage.faulted[network.to_bus] & ~outage.tagged
    movable = network.operable & clear
    allowed = movable
    if space:
        allowed = space.can_open.copy()
        allowed[space.ties] = True
    live = layout.live
    edge = np.flatnonzero(~layout.closed & movable & (live[network.from_bus] != live[network.to_bus])).tolist()
    entries = {link: next(end for end in network.ends[link] if not live[end]) for link in edge}
    inland = ~live[network.from_bus] & ~live[network.to_bus]
    reachable = network.flood(entries.values(), (layout.closed | movable) & inland)

    also = blame(objections)
    found = []
    for buses in islands:
        members = set(buses.tolist())
        ways_in = [link for link, entry in entries.items() if entry in members]
        ids, load_kw = tuple(network.bus_ids[bus] for bus in buses), outage.load_kw(buses)
        if members.isdisjoint(reachable):
            found.append(Obstacle(ids, load_kw, "no_tie", _no_tie(replay, members)))
        elif not load_kw.high:
            found.append(Obstacle(ids, load_kw, "not_chosen", "it has no load"))
        elif not outage.weight_kw[buses].any():
            why = "its load has priority 0" if load_kw.mode > 0 else "its most possible load is not above 0"
            found.append(Obstacle(ids, load_kw, "not_chosen", f"{why}, so no switching is spent on it"))
        elif not ways_in:
            found.append(Obstacle(ids, load_kw, "behind", f"its ties lead only to other dead buses{also}"))
        elif not allowed[ways_in].any():
            switch = network.link_ids[ways_in[0]]
            why = ", which would leave phases dead" * network.lacks_phases(ways_in[0], entries[ways_in[0]])
            found.append(Obstacle(ids, load_kw, "forbidden", f"a rule forbids operating {switch}{why}", switch))
        else:
            trials = [(link, entries[link]) for link in ways_in if allowed[link]][:TRIALS_PER_ISLAND]
            kind, reason, switch, reading = _try(replay, space, trials, allowed)
            found.append(Obstacle(ids, load_kw, kind, reason + also, switch, reading))
    return sorted(found, key=lambda obstacle: -obstacle.load_kw.mode)


def blame(objections: Sequence[Firing]) -> str:
    return "".join(f"; rule {f.rule} may also stand in the way ({f.reason})" for f in objections[:MOST_OBJECTIONS])


def _no_tie(replay: Replay, members: set[int]) -> str:
    network = replay.network
    ties = [k for k in np.flatnonzero(~network.normally_closed).tolist() if not members.isdisjoint(network.ends[k])]
    unusable = [
        f"{network.link_ids[tie]} is {'tagged' if replay.outage.tagged[tie] else 'locked'}"
        for tie in ties
        if replay.outage.tagged[tie] or not network.operable[tie]
    ]
    return "no tie reaches it" + (f" ({', '.join(unusable[:3])})" if unusable else "")


def _try(
    replay: Replay, space: Space | None, trials: list[tuple[int, int]], allowed: Array
) -> tuple[str, str, str, Reading | None]:
    """Feed the least load that each switch can bring in, and see which comes nearest to the limits."""
    results = []
    for link, entry in trials:
        layout = _least_extension(replay, link, entry, allowed)
        breaches = Survey(replay.outage, layout, replay.idle, space.load_factor if space else None).breaches()
        added_kw = replay.outage.load_kw(layout.live & ~replay.layout.live).mode
        switch = replay.network.link_ids[link]
        if not breaches:
            fits = f"{added_kw:.0f} kW more would fit through {switch} within the limits of the settings"
            return "not_chosen", f"{fits}, but the rules and the search gave no such plan", switch, None
        worst = max(breaches, key=_severity)
        results.append(
            (_severity(worst), f"even {added_kw:.0f} kW more through {switch} would give {worst}", switch, worst)
        )
    return "limit", *min(results, key=lambda result: result[0])[1:]


def _severity(reading: Reading) -> float:
    return reading.severity if reading.solved else np.inf


def _least_extension(replay: Replay, link: int, entry: int, allowed: Array) -> Layout:
    """The final layout with this switch closed, and all beyond its nearest load that counts cut off again."""
    network, layout = replay.network, replay.layout.close(link)
    start = int(layout.position[entry])
    below = layout.bus[start : start + layout.size[start]]
    nearest = start + int((replay.outage.weight_kw[below] > 0).argmax())
    path = [int(layout.bus[position]) for position in layout.ancestors(nearest) if position >= start]
    fed = np.zeros(network.bus_count, bool)
    fed[list(network.flood(path, replay.layout.closed & ~allowed))] = True
    for switch in np.flatnonzero(replay.layout.closed & (fed[network.from_bus] != fed[network.to_bus])).tolist():
        layout = layout.open(switch)
    return layout
