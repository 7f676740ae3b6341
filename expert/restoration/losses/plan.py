"""A plan for minimum losses: a plan with no fault, whose steps each say what load they interrupt."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from expert.fuzzy import ZERO, Fuzzy
from expert.grid.flow import triangle
from expert.restoration.extremes import rounded
from expert.restoration.plan import Plan


class LossPlan(Plan):
    def __init__(self, *arguments: Any, **named: Any) -> None:
        super().__init__(*arguments, **named)
        study, outage = self.planner.study, self.replay.outage
        self.losses_before_kw = triangle(study.normal_flow.losses_kw)
        self.step_interrupted_kw: list[Fuzzy] = []  # by step: the load that it cuts off
        layout = outage.layout
        for number, step in enumerate(self.steps):
            link, before = study.network.link_index[step.switch], layout.live
            layout = layout.close(link) if step.action == "close" else layout.open(link)
            changed = before != layout.live
            load_kw, count = outage.load_kw(changed), int(changed.sum())
            verb = "brings back" if step.action == "close" else "interrupts"
            effect = f"{verb} {load_kw:.0f} kW on {count} bus{'es' * (count != 1)}" if count else f"{verb} no load"
            self.steps[number] = replace(step, reason=f"{step.reason}; {effect}")
            self.step_interrupted_kw.append(ZERO if step.action == "close" else load_kw)

    @property
    def subject(self) -> str:
        return "minimum losses"

    def to_dict(self) -> dict[str, Any]:
        result = super().to_dict()
        for step, load_kw in zip(result["steps"], self.step_interrupted_kw, strict=True):
            step["interrupted_kw"] = rounded(load_kw)
        if "max_transfers" not in self.settings.model_fields_set:
            result["made_with"]["settings"].pop("max_transfers", None)  # its default was not applied
        return result | {"losses_before_kw": rounded(self.losses_before_kw)}

    def __repr__(self) -> str:
        losses = f"{self.losses_before_kw.mode:.2f} to {self.losses_kw.mode:.2f} kW"
        return f"<LossPlan: losses from {losses}, {len(self.steps)} steps>"
