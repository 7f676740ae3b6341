"""The last check, outside the rules: carries a plan's steps out on the whole network."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from expert.errors import UnsafePlanError
from expert.grid.layout import Layout
from expert.grid.network import Array
from expert.restoration.faults import Faults, isolation
from expert.restoration.outage import Survey
from expert.restoration.steps import Step
from expert.restoration.study import Study


class Replay:
    """Raises `UnsafePlanError` for a breach of isolation, order or no harm. Limits are only measured."""

    def __init__(self, study: Study, faults: Faults, steps: Sequence[Step], load_factor: Array | None = None) -> None:
        self.network = network = study.network
        faulted, self.must_tag = isolation(network, faults)
        self.outage = outage = study.outage(faulted, self.must_tag)
        self.layout = outage.unisolated(frozenset(faulted))
        self.interrupted = np.zeros(network.bus_count, bool)
        self.closings: list[tuple[int, Survey]] = []  # by step number
        self._tags: set[int] = set()
        self._last: dict[int, str] = {}
        self._untripped = outage.layout

        breaches = []
        for number, step in enumerate(steps, 1):
            link = network.link_index.get(step.switch)
            found = ["names no link of the case"] if link is None else self._carry_out(step.action, link)
            breaches += [f"step {number} ({step.action} {step.switch}, by rule {step.rule}) {text}" for text in found]
            if step.action == "close" and not breaches:
                factor = load_factor if (self.layout.live & outage.dead).any() else None
                self.closings.append((number, Survey(outage, self.layout, self.interrupted, factor)))
        if breaches := breaches + self._left_undone(steps):
            raise UnsafePlanError("\n  ".join(["the rules made an unsafe plan, so none is given:", *breaches]))
        self.final = Survey(outage, self.layout, self.interrupted)

    def _carry_out(self, action: str, link: int) -> list[str]:
        network, is_closed = self.network, bool(self.layout.closed[link])
        checks = {
            "is not an action": action not in ("trip", "open", "tag", "close"),
            "operates a link that has no operable switch": action != "tag" and not network.operable[link],
            "trips a switch that is no breaker, recloser or fuse": action == "trip" and not network.protective[link],
            "comes before the protection has tripped": action == "open" and self._feeds_fault() and self._protected(),
            f"finds the switch {'closed' if is_closed else 'open'}": (action in ("close", "tag")) == is_closed,
            "moves the switch twice": action != "tag" and self._last.get(link) in ("open", "close"),
            "closes a tagged switch": action == "close" and link in self._tags,
            "comes before all tags are placed": action == "close" and not self.must_tag <= self._tags,
        }
        if action == "tag":
            self._tags.add(link)
        elif action == "close":
            self.layout = self.layout.close(link)
            self._untripped = self.layout if self._is_untripped(link) else self._untripped.close(link)
            checks["makes a loop, or a path between sources"] = _has_new_loop(self.layout)
            checks["energises the fault"] = self._feeds_fault()
        else:
            self.layout = self.layout.open(link)
            if action == "open" and link not in self.must_tag:
                self._untripped = self.layout if self._is_untripped(link) else self._untripped.open(link)
                self.interrupted = self.interrupted | (self.outage.healthy & ~self._untripped.live)
        if action != "tag":
            self._last[link] = action
        return [text for text, failed in checks.items() if failed]

    def _is_untripped(self, link: int) -> bool:
        """Whether the network is as it would be with isolation done and no device tripped, but for this link."""
        differing = np.flatnonzero(self.layout.closed != self._untripped.closed).tolist()
        return differing in ([], [link])

    def _feeds_fault(self) -> bool:
        return self._reaches_fault(self.layout.live, self.layout.closed)

    def _protected(self) -> bool:
        network = self.network
        closed = network.normally_closed & ~network.protective
        if not network.protective.any():
            return False
        live = np.zeros(network.bus_count, bool)
        sources = [bus for bus in network.source_bus.tolist() if not self.outage.faulted[bus]]
        live[list(network.flood(sources, closed))] = True
        return not self._reaches_fault(live, closed)

    def _reaches_fault(self, live: Array, closed: Array) -> bool:
        ends = self.network.ends
        return bool((live & self.outage.faulted).any()) or any(closed[k] and live[ends[k][0]] for k in self.must_tag)

    def _left_undone(self, steps: Sequence[Step]) -> list[str]:
        network, found = self.network, []
        for link in sorted(self.must_tag):
            if self.layout.closed[link] or link not in self._tags:
                state = "closed" if self.layout.closed[link] else "untagged"
                rule = "ABRE_NF" if self.layout.closed[link] else "ISOLA_CHAVE"
                found.append(
                    f"the fault is not isolated: switch {network.link_ids[link]} is left {state} (see rule {rule})"
                )
        lost = self.outage.healthy & ~self.layout.live
        if lost.any():
            edge = lost[network.from_bus] != lost[network.to_bus]
            culprits = [s for s in steps if s.action in ("trip", "open") and edge[network.link_index.get(s.switch, 0)]]
            by = ", ".join(f"{s.action} {s.switch} by rule {s.rule}" for s in culprits)
            buses = ", ".join(network.bus_ids[bus] for bus in np.flatnonzero(lost)[:5])
            found.append(f"{lost.sum()} healthy buses lose their supply ({buses}), after {by}")
        return found


def _has_new_loop(layout: Layout) -> bool:
    if not layout.chords:
        return False
    without_ties = layout
    for tie in np.flatnonzero(layout.closed & ~layout.network.normally_closed).tolist():
        without_ties = without_ties.open(tie)
    return len(layout.chords) > len(without_ties.chords)
