"""A plan as scenes: the paper's four moments, and the state after each step."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from expert.errors import InputError, suggestion
from expert.grid.layout import Layout
from expert.grid.network import Array, Network
from expert.report.diagram.drawing import Diagram
from expert.report.diagram.scene import Scene
from expert.report.losses import losses_outcome
from expert.report.text import outcome, some
from expert.restoration.facts import Folded
from expert.restoration.losses.plan import LossPlan
from expert.restoration.situations.present import Present

if TYPE_CHECKING:
    from expert.restoration.plan import Plan

MOMENTS = ("normal", "isolated", "reduced", "restored")


def draw_plan(plan: Plan, moment: str = "restored", *, schematic: bool = False) -> str:
    """The network as SVG, when "normal", "isolated", "reduced" or "restored". `schematic` ignores the coordinates."""
    return draw_moments(plan, [moment], schematic)[moment]


def draw_moments(plan: Plan, moments: Iterable[str], schematic: bool) -> dict[str, str]:
    """By moment. They share one sheet, so that they line up."""
    scenes, moments = moment_scenes(plan), list(moments)
    if unknown := [str(name) for name in moments if name not in scenes]:
        raise InputError(f"this plan has no moment {name!r}{suggestion(name, scenes)}" for name in unknown)
    diagram = Diagram(normal_network(plan).case, scenes.values(), schematic=schematic)
    lead = f"{plan.case.name}: " if plan.case.name else ""
    return {name: diagram.svg(replace(scenes[name], title=lead + scenes[name].title)) for name in moments}


def normal_network(plan: Plan) -> Network:
    """A plan's own network has its switches as it found them. This one gives the same layout on every day."""
    study = plan.planner.study
    return study.original if isinstance(study, Present) else study.network


def headline(plan: Plan) -> str:
    """The outcome of any kind of plan, in a sentence."""
    return losses_outcome(plan).replace("no ", "No ", 1) if isinstance(plan, LossPlan) else outcome(plan)


def isolates(plan: Plan) -> bool:
    return plan.kind in ("restoration", "planned_outage")


def moment_scenes(plan: Plan) -> dict[str, Scene]:
    """A plan that isolates nothing has only the first and the last."""
    network, outage = plan.replay.network, plan.replay.outage
    normal = Scene(
        title="normal state",
        caption=["Every switch is in its normal position."],
        open=_ids(network.link_ids, ~normal_network(plan).normally_closed),
    )
    final, switches = _final(plan), _ids(network.link_ids, outage.layout.closed != plan.replay.layout.closed)
    operations = [f"{s.action} {s.switch}" for s in plan.steps if s.switch in switches and s.action != "untag"]
    restored = replace(
        final,
        title="restored" if plan.status == "restored" and plan.kind == "restoration" else "after the plan",
        caption=[
            headline(plan)
            + f" {'Beyond isolation' if isolates(plan) else 'Switching'}: {some(operations)}." * bool(operations),
            *filter(is_grave, plan.warnings),
        ],
        operated=switches,
        restored=_ids(network.bus_ids, outage.dead & plan.replay.layout.live),
    )
    if not isolates(plan):
        return {"normal": normal, "restored": restored}
    isolated = replace(
        final,
        title="fault isolated" if plan.faults else "isolation alone",
        caption=[f"With {plan.subject} isolated, {plan.outage_kw.mode:.0f} kW of healthy load has no supply."],
        open=_ids(network.link_ids, ~outage.layout.closed),
    )
    folded = {network.bus_ids[bus] for fact in plan.facts if isinstance(fact, Folded) for bus in fact["buses"]}
    reduced = replace(
        isolated,
        title="reduced network",
        caption=[f"{len(folded):,} of {network.bus_count:,} buses are folded away: no plan can change their supply."],
        folded=folded,
    )
    return dict(zip(MOMENTS, (normal, isolated, reduced, restored), strict=True))


def step_scenes(plan: Plan) -> list[Scene]:
    """Before the first step, and after each. They are found backwards from the end, so a plan may start anywhere."""
    scenes = [_final(plan)]
    for step in reversed(plan.steps):
        after = scenes[-1] = replace(scenes[-1], operated=[step.switch])
        if step.action in ("tag", "untag"):
            scenes.append(replace(after, operated=(), tagged={step.switch}.symmetric_difference(after.tagged)))
        else:
            scenes.append(replace(after, operated=(), open={step.switch}.symmetric_difference(after.open or ())))
    # While a source can still reach the fault, nothing there may be drawn as dead.
    return [replace(scene, faulted_buses=()) if is_exposed(plan, scene) else scene for scene in reversed(scenes)]


def layout_of(plan: Plan, scene: Scene) -> Layout:
    network = plan.replay.network
    closed = np.ones(network.link_count, bool)
    closed[network.links(scene.open or ())] = False
    lost_sources = set(network.buses(scene.faulted_buses).tolist())
    return Layout.build(network, closed, lost_sources)


def is_exposed(plan: Plan, scene: Scene) -> bool:
    """Whether the fault, or the place of work, is not yet cut off from every source."""
    network, outage = plan.replay.network, plan.replay.outage
    closed = np.ones(network.link_count, bool)
    closed[network.links(scene.open or ())] = False
    edge = np.flatnonzero(outage.tagged & closed)
    if not (scene.faults or scene.work) or not len(edge):
        return False
    return not network.flood(network.from_bus[edge].tolist(), closed).isdisjoint(network.source_bus.tolist())


def is_grave(warning: str) -> bool:
    """Whether a warning must be on every picture of the plan."""
    return warning.startswith("LIMIT BROKEN")


def _final(plan: Plan) -> Scene:
    ids = plan.replay.network.link_ids
    tagged = set(_ids(ids, plan.replay.outage.tagged))
    for step in plan.steps:
        if step.action in ("tag", "untag"):
            tagged = tagged | {step.switch} if step.action == "tag" else tagged - {step.switch}
    final = Scene(open=_ids(ids, ~plan.replay.layout.closed), tagged=tagged)
    if not isolates(plan):
        return final
    return replace(final, faults=plan.faults, work=plan.situation.outages, faulted_buses=plan.faulted_buses)


def _ids(ids: list[str], mask: Array) -> frozenset[str]:
    return frozenset(ids[number] for number in np.flatnonzero(mask).tolist())
