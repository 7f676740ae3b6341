"""A finished plan: its steps, and the figures of the state that they lead to."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from math import isclose
from typing import TYPE_CHECKING, Any

import numpy as np
from experta import Fact

from expert.fuzzy import ZERO, Fuzzy
from expert.grid.flow import triangle
from expert.grid.network import Array
from expert.restoration.cautions import limit_warnings, old_violations, unfinished_transfers
from expert.restoration.extremes import DIGITS, Extreme, extremes, flow_figures, rounded, voltages_pu
from expert.restoration.facts import Appraisal, Notice
from expert.restoration.faults import in_words
from expert.restoration.obstacles import obstacles
from expert.restoration.provenance import made_with
from expert.restoration.replay import Replay
from expert.restoration.situations.walkthrough import WorkReplay
from expert.restoration.steps import steps_in
from expert.shell.trace import Firing, author

if TYPE_CHECKING:
    from expert.restoration.planner import Planner

FORMAT = 1
STOPS = {"budget": "its node budget", "time": "its time limit", "interrupt": "an interrupt"}


@dataclass(frozen=True)
class Effort:
    complete: bool  # the strategy exhausted its space
    nodes: int
    load_flows: int
    rules_fired: int
    stopped_by: str | None = None  # "budget", "time" or "interrupt"


class Plan:
    """Every figure but cost, quality and merit comes from a replay of the steps, not from the rules that made them."""

    def __init__(self, planner: Planner, facts: Sequence[Fact], last_firing: Firing | None, search: Effort) -> None:
        study, faults, space = planner.study, planner.faults, planner.space
        self.case, self.settings, self.faults, self.search = study.case, study.settings, faults, search
        self.situation = planner.situation  # `case` has its switches as the plan finds them
        self.planner, self.rulebase, self.facts, self.last_firing = planner, planner.rulebase, facts, last_firing
        self.alternatives: list[Plan] = []  # if they were asked for: this plan first, then the others
        self.displaced_switches: list[str] = []  # of a revert: those that it does not put back
        self.steps = steps_in(facts)
        self.replay = replay = self._last_check(space.load_factor if space else None)
        outage, live = replay.outage, replay.layout.live

        self.faulted_buses = self._ids(outage.faulted)
        self.unrestored_buses = self._ids(outage.dead & ~live)
        self.outage_kw = outage.load_kw(outage.dead)
        self.restored_kw: Fuzzy = outage.load_kw(outage.dead & live)
        self.interrupted_kw: Fuzzy = outage.load_kw(replay.interrupted)
        self.obstacles = obstacles(replay, space, planner.engine.objections)
        self.worst: dict[str, Extreme] = extremes(study.network, replay.final.settled)
        self.losses_kw = triangle(replay.final.settled.losses_kw)

        appraisal: Any = next((fact for fact in reversed(facts) if isinstance(fact, Appraisal)), {})
        self.cost: Fuzzy = Fuzzy.of(appraisal.get("cost", ZERO))
        self.merit: Fuzzy = Fuzzy.of(appraisal.get("merit", ZERO))
        self.quality_index: float = float(appraisal.get("quality_index", 0))

        notices = [
            (fact.get("first"), firing.reason)
            for fact in facts
            if isinstance(fact, Notice) and (firing := author(fact))
        ]
        self.precautions = [text for first, text in notices if first]
        if self.precautions and self.steps:
            self.steps[0] = replace(
                self.steps[0], reason=" ".join([*self.precautions, f"Then: {self.steps[0].reason}"])
            )
        self.warnings = self._warnings([text for _, text in notices])

    @property
    def kind(self) -> str:
        if self.situation.outages and not self.faults:
            return "planned_outage"
        return "restoration" if self.faults or self.situation.done else "reconfiguration"

    @property
    def subject(self) -> str:
        """What the plan is for, in words."""
        work = (in_words(outage, "planned outage") for outage in self.situation.outages)
        return " and ".join([*map(in_words, self.faults), *work]) or "no fault"

    @property
    def status(self) -> str:
        if not self.outage_kw.mode:
            return "no_outage"
        if isclose(self.restored_kw.mode, self.outage_kw.mode, rel_tol=1e-9):
            return "restored"
        return "partial" if self.restored_kw.mode else "none"

    @property
    def voltages_pu(self) -> dict[str, float]:
        """By supplied bus, in the final state."""
        return voltages_pu(self.replay.network, self.replay.final.settled)

    def to_dict(self) -> dict[str, Any]:
        alternatives = {"alternatives": [plan._result() for plan in self.alternatives]} if self.alternatives else {}
        return {**self._result(), **alternatives, "made_with": made_with(self)}

    def _result(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "kind": self.kind,
            "status": self.status,
            "faults": [dict(fault) for fault in self.faults],
            "situation": self.situation.to_dict(),
            "faulted_buses": list(self.faulted_buses),
            "unrestored_buses": list(self.unrestored_buses),
            "steps": [step.to_dict() for step in self.steps],
            "outage_kw": rounded(self.outage_kw),
            "restored_kw": rounded(self.restored_kw),
            "interrupted_kw": rounded(self.interrupted_kw),
            "obstacles": [obstacle.to_dict() for obstacle in self.obstacles],
            "cost": rounded(self.cost),
            "merit": rounded(self.merit),
            "quality_index": round(self.quality_index, DIGITS),
            **flow_figures(self.worst, self.losses_kw),
            "search": asdict(self.search),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        return f"<Plan {self.status}: {self.restored_kw.mode:g} of {self.outage_kw.mode:g} kW, {len(self.steps)} steps>"

    def _last_check(self, load_factor: Array | None) -> Replay:
        heeded = {fact.get("about") for fact in self.facts if isinstance(fact, Notice) and fact.get("first")}
        check = WorkReplay if self.kind == "planned_outage" else Replay
        return check(self.planner.study, self.faults, self.steps, load_factor, heeded)

    def _ids(self, buses: Array) -> list[str]:
        return [self.replay.network.bus_ids[bus] for bus in np.flatnonzero(buses).tolist()]

    def _warnings(self, notices: list[str]) -> list[str]:
        replay = self.replay
        moments = [(f"after step {number}", survey) for number, survey in replay.closings]
        warnings = [*limit_warnings([*moments, ("in the final state", replay.final)]), *notices]
        warnings += [*self.planner.cautions, *unfinished_transfers(replay), *replay.interruptions()]
        warnings += old_violations(replay.outage.limits, replay.final.settled, "Already past its limit before the plan")
        if self.search.stopped_by:
            warnings.append(f"The search was stopped by {STOPS[self.search.stopped_by]}; a better plan may exist")
        return list(dict.fromkeys([*warnings, *replay.final.settled.notes, *self.case.notes]))
