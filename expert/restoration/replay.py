"""The last check, outside the rules: carries a plan's steps out on the whole network."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from expert.errors import UnsafePlanError
from expert.grid.layout import Layout
from expert.grid.network import Array
from expert.restoration.faults import Faults, in_words, isolation
from expert.restoration.outage import Survey
from expert.restoration.situations.present import Present
from expert.restoration.steps import Step
from expert.restoration.study import Study
from expert.words import counted


class Replay:
    """Raises `UnsafePlanError` for a breach of isolation, order or no harm. Limits are only measured."""

    actions: tuple[str, ...] = ("trip", "open", "tag", "close")

    def __init__(
        self,
        study: Study,
        faults: Faults,
        steps: Sequence[Step],
        load_factor: Array | None = None,
        heeded: Collection[str] = (),
    ) -> None:
        """`heeded` is what the precautions before the first step are about."""
        self.network = network = study.network
        self._fault = self._block = isolation(network, faults)
        self._tags: set[int] = set()
        self._last: dict[int, str] = {}
        self.interrupted = self.idle = np.zeros(network.bus_count, bool)  # idle: its generation may not be back
        if isinstance(study, Present):
            self._block = isolation(network, [*faults, *study.situation.outages])
            self._tags, self._last, self.idle = set(study.tags), dict.fromkeys(study.tripped, "trip"), study.resting
        self.must_tag = self._block[1] | self._tags
        self.outage = outage = study.outage(self._block[0], self.must_tag)
        self.closings: list[tuple[int, Survey]] = []  # by step number
        self._begin()
        self.start = self.layout

        breaches = []
        first_by_hand = next((step for step in steps if step.action != "trip"), None)
        for number, step in enumerate(steps, 1):
            link = network.link_index.get(step.switch)
            loops = len(self.layout.chords)
            live_faults = self._live_faults(faults, heeded) if step is first_by_hand else []
            found = ["names no link of the case"] if link is None else self._carry_out(number, step.action, link)
            found = found or live_faults
            breaches += [f"step {number} ({step.action} {step.switch}, by rule {step.rule}) {text}" for text in found]
            if not breaches and self._shifts_load(step.action, len(self.layout.chords) < loops):
                self.closings.append((number, self._survey(load_factor)))
        if breaches := breaches + self._left_undone(steps):
            raise UnsafePlanError("\n  ".join(["the rules made an unsafe plan, so none is given:", *breaches]))
        self.final = Survey(outage, self.layout, self.idle)

    def interruptions(self) -> Iterator[str]:
        """Warnings of the healthy load that loses its supply for a moment."""
        if self.interrupted.any():
            load_kw = self.outage.load_kw(self.interrupted)
            buses = counted(self.interrupted.sum(), "bus")
            yield f"Transfers briefly interrupt {load_kw:.0f} kW of healthy load, on {buses}"

    def _begin(self) -> None:
        self.layout = self.outage.unisolated(frozenset(self._block[0]))
        for tripped in self._last:
            self.layout = self.layout.open(tripped)
        self._untripped = self.outage.layout

    def _shifts_load(self, action: str, parts_a_loop: bool) -> bool:
        """Whether the limits are measured after this step."""
        return action == "close"

    def _survey(self, load_factor: Array | None) -> Survey:
        is_cold = (self.layout.live & self.outage.dead).any()
        return Survey(self.outage, self.layout, self.idle, load_factor if is_cold else None)

    def _plain_checks(self, action: str, link: int) -> dict[str, bool]:
        """Those that hold for every kind of order."""
        is_closed, moves = bool(self.layout.closed[link]), action not in ("tag", "untag")
        return {
            "is not an action of this kind of plan": action not in self.actions,
            "operates a link that has no operable switch": moves and not self.network.operable[link],
            f"finds the switch {'closed' if is_closed else 'open'}": (action in ("trip", "open")) != is_closed,
            "moves the switch twice": moves and self._last.get(link) in ("open", "close"),
            "closes a tagged switch": action == "close" and link in self._tags,
        }

    def _carry_out(self, number: int, action: str, link: int) -> list[str]:
        is_early = action == "open" and self._feeds(*self._fault) and self._protected()
        checks = self._plain_checks(action, link) | {
            "trips a switch that is no breaker, recloser or fuse": action == "trip"
            and not self.network.protective[link],
            "comes before the protection has tripped": is_early,
            "comes before all tags are placed": action == "close" and not self.must_tag <= self._tags,
        }
        if action == "tag":
            self._tags.add(link)
        elif action == "close":
            self.layout = self.layout.close(link)
            self._untripped = self.layout if self._is_untripped(link) else self._untripped.close(link)
            checks["makes a loop, or a path between sources"] = new_loops(self.layout, self.network.normally_closed) > 0
            checks["energises the fault"] = self._feeds(*self._block)
        else:
            self.layout = self.layout.open(link)
            if action == "open" and link not in self.must_tag:
                self._untripped = self.layout if self._is_untripped(link) else self._untripped.open(link)
                self.interrupted = self.interrupted | (self.outage.healthy & ~self._untripped.live)
                self.idle = self.idle | self.interrupted
        if action != "tag":
            self._last[link] = action
        return [text for text, failed in checks.items() if failed]

    def _live_faults(self, faults: Faults, heeded: Collection[str]) -> list[str]:
        """Before anyone touches a switch, each fault must have been cleared, or else be confirmed dead."""
        return [
            f"comes while {in_words(fault)} has supply: nothing has tripped for it, and nobody is asked to confirm that"
            " it is dead (see rules DISPARA and CONFIRMA_DESLIGADO)"
            for fault in faults
            if in_words(fault) not in heeded and self._feeds(*isolation(self.network, [fault]))
        ]

    def _is_untripped(self, link: int) -> bool:
        """Whether the network is as it would be with isolation done and no device tripped, but for this link."""
        differing = np.flatnonzero(self.layout.closed != self._untripped.closed).tolist()
        return differing in ([], [link])

    def _feeds(self, buses: Collection[int], edge: Collection[int]) -> bool:
        return self._reaches(buses, edge, self.layout.live, self.layout.closed)

    def _protected(self) -> bool:
        network = self.network
        closed = network.normally_closed & ~network.protective
        if not network.protective.any():
            return False
        live = np.zeros(network.bus_count, bool)
        sources = [bus for bus in network.source_bus.tolist() if not self.outage.faulted[bus]]
        live[list(network.flood(sources, closed))] = True
        return not self._reaches(*self._fault, live, closed)

    def _reaches(self, buses: Collection[int], edge: Collection[int], live: Array, closed: Array) -> bool:
        ends = self.network.ends
        return bool(live[list(buses)].any()) or any(closed[link] and live[ends[link][0]] for link in edge)

    def _left_undone(self, steps: Sequence[Step]) -> list[str]:
        network, found = self.network, []
        for link in sorted(self.must_tag):
            if self.layout.closed[link] or link not in self._tags:
                state = "closed" if self.layout.closed[link] else "untagged"
                rule = "ABRE_NF" if self.layout.closed[link] else "ISOLA_CHAVE"
                what, rule = ("fault", rule) if link in self._fault[1] else ("work", "DELIMITA_OBRA")
                found.append(
                    f"the {what} is not isolated: switch {network.link_ids[link]} is left {state} (see rule {rule})"
                )
        return found + self._harm(self.outage.healthy, steps)

    def _harm(self, owed: Array, steps: Sequence[Step]) -> list[str]:
        network, lost = self.network, owed & ~self.layout.live
        if not lost.any():
            return []
        edge = lost[network.from_bus] != lost[network.to_bus]
        culprits = [s for s in steps if s.action in ("trip", "open") and edge[network.link_index.get(s.switch, 0)]]
        by = ", ".join(f"{s.action} {s.switch} by rule {s.rule}" for s in culprits) or "the steps done earlier"
        buses = ", ".join(network.bus_ids[bus] for bus in np.flatnonzero(lost)[:5])
        return [f"{lost.sum()} healthy buses lose their supply ({buses}), after {by}"]


def new_loops(layout: Layout, usual: Array) -> int:
    """How many of its loops, and paths between sources, pass through a link that is not in the mask."""
    if not layout.chords:
        return 0
    without_ties = layout
    for tie in np.flatnonzero(layout.closed & ~usual).tolist():
        without_ties = without_ties.open(tie)
    return len(layout.chords) - len(without_ties.chords)
