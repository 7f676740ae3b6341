"""A plan as scenes: the paper's four moments, and the state after each step."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from expert.errors import InputError, suggestion
from expert.grid.layout import Layout
from expert.grid.network import Array
from expert.report.diagram.drawing import Diagram
from expert.report.diagram.scene import Scene
from expert.report.text import outcome, some
from expert.restoration.facts import Folded
from expert.restoration.faults import in_words

if TYPE_CHECKING:
    from expert.restoration.plan import Plan

MOMENTS = ("normal", "isolated", "reduced", "restored")


def draw_plan(plan: Plan, moment: str = "restored", *, schematic: bool = False) -> str:
    """The network as SVG, when "normal", "isolated", "reduced" or "restored". `schematic` ignores the coordinates."""
    if moment not in MOMENTS:
        raise InputError(f"unknown moment {moment!r}{suggestion(str(moment), MOMENTS)}")
    return draw_moments(plan, [moment], schematic)[moment]


def draw_moments(plan: Plan, moments: Iterable[str], schematic: bool) -> dict[str, str]:
    """By moment. They share one sheet, so that they line up."""
    scenes = moment_scenes(plan)
    diagram = Diagram(plan.case, scenes.values(), schematic=schematic)
    lead = f"{plan.case.name}: " if plan.case.name else ""
    return {name: diagram.svg(replace(scenes[name], title=lead + scenes[name].title)) for name in moments}


def moment_scenes(plan: Plan) -> dict[str, Scene]:
    network, outage = plan.replay.network, plan.replay.outage
    isolated = Scene(
        title="fault isolated",
        caption=[
            f"With {' and '.join(map(in_words, plan.faults)) or 'no fault'} isolated,"
            f" {plan.outage_kw.mode:.0f} kW of healthy load has no supply."
        ],
        open=_ids(network.link_ids, ~outage.layout.closed),
        tagged=_ids(network.link_ids, outage.tagged),
        faults=plan.faults,
        faulted_buses=plan.faulted_buses,
    )
    folded = {network.bus_ids[bus] for fact in plan.facts if isinstance(fact, Folded) for bus in fact["buses"]}
    reduced = replace(
        isolated,
        title="reduced network",
        caption=[f"{len(folded):,} of {network.bus_count:,} buses are folded away: no plan can change their supply."],
        folded=folded,
    )
    final = step_scenes(plan)[-1]
    changed = set(final.open or ()).symmetric_difference(isolated.open or ())
    operations = [f"{step.action} {step.switch}" for step in plan.steps if step.switch in changed]
    restored = replace(
        final,
        title="restored" if plan.status == "restored" else "after the plan",
        caption=[
            outcome(plan) + f" After isolation: {some(operations)}." * bool(operations),
            *(warning for warning in plan.warnings if is_grave(warning)),
        ],
        operated=changed,
        restored=_ids(network.bus_ids, outage.dead & plan.replay.layout.live),
    )
    normal = Scene(title="normal state", caption=["Every switch is in its normal position."])
    return dict(zip(MOMENTS, (normal, isolated, reduced, restored), strict=True))


def step_scenes(plan: Plan) -> list[Scene]:
    """Before the first step, and after each. They are found backwards from the end, so a plan may start anywhere."""
    network = plan.replay.network
    opened = _ids(network.link_ids, ~plan.replay.layout.closed)
    tagged = _ids(network.link_ids, plan.replay.outage.tagged) | {s.switch for s in plan.steps if s.action == "tag"}
    place = Scene(faults=plan.faults, faulted_buses=plan.faulted_buses)
    scenes = []
    for step in reversed(plan.steps):
        scenes.append(replace(place, open=opened, tagged=tagged, operated=[step.switch]))
        if step.action == "tag":
            tagged = tagged - {step.switch}
        else:
            opened = opened ^ {step.switch}
    scenes = [replace(place, open=opened, tagged=tagged), *reversed(scenes)]
    # While a source can still reach the fault, nothing there may be drawn as dead.
    for number, scene in enumerate(scenes):
        if not feeds_fault(plan, layout_of(plan, scene)):
            break
        scenes[number] = replace(scene, faulted_buses=())
    return scenes


def layout_of(plan: Plan, scene: Scene) -> Layout:
    network = plan.replay.network
    if scene.open is None:
        return Layout.normal(network)
    closed = np.ones(network.link_count, bool)
    closed[network.links(scene.open)] = False
    if (closed == plan.replay.layout.closed).all():
        return plan.replay.layout
    return Layout.build(network, closed, set(network.buses(plan.faulted_buses).tolist()))


def feeds_fault(plan: Plan, layout: Layout) -> bool:
    outage, live = plan.replay.outage, layout.live
    return bool((live & outage.faulted).any() or (outage.tagged & layout.closed & live[layout.network.from_bus]).any())


def is_grave(warning: str) -> bool:
    """Whether a warning must be on every picture of the plan."""
    return warning.startswith("LIMIT BROKEN")


def _ids(ids: list[str], mask: Array) -> frozenset[str]:
    return frozenset(ids[number] for number in np.flatnonzero(mask).tolist())
