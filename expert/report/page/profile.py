"""The final voltage along each feeder whose supply the plan changes."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from expert.grid.feeders import NO_FEEDER
from expert.grid.flow import DEAD_PCT, triangle
from expert.grid.limits import first_greatest
from expert.report.diagram import Scene
from expert.report.diagram.markup import shortened
from expert.report.diagram.scene import State
from expert.report.diagram.sites import all_sites
from expert.report.page.charts import Axis
from expert.restoration.plan import Plan

MOST_FEEDERS, MOST_DOTS = 6, 150
NAME_PX = 28
LEFT_PX, RIGHT_PX, TOP_PX, BOTTOM_PX = 62, 600, 8, 190


def profiles(plan: Plan, final: Scene) -> tuple[list[dict[str, Any]], int]:
    """The charts, lowest voltage first, and how many more feeders changed. The network's worst feeder is among them."""
    network, flow = plan.replay.network, plan.replay.final.settled
    before, after = (State(network, scene).supply() for scene in (Scene(), final))
    feeders: dict[int, list[int]] = defaultdict(list)
    for bus, head in after.items():
        feeders[head].append(bus)
    feeders.pop(NO_FEEDER, None)
    if not flow.converged or not feeders:
        return [], 0
    drop_pct = flow.drop_pct[0].round(6)
    heads = sorted(feeders, key=lambda head: -drop_pct[feeders[head]].max())
    moved = plan.replay.outage.dead | plan.replay.interrupted
    changed = {
        head for bus in after if moved[bus] or before.get(bus) != after[bus] for head in (before.get(bus), after[bus])
    }
    heads = [head for head in heads if head in changed or head == heads[0]]
    shown = heads[:MOST_FEEDERS]

    voltage_pu = 1 - flow.drop_pct[:, [bus for head in shown for bus in feeders[head]]] / 100
    least_pu = 1 - plan.settings.max_voltage_drop_pct.high / 100
    y = Axis.around([least_pu, 1, voltage_pu.min(), voltage_pu.max()], 0.02, BOTTOM_PX, TOP_PX)
    return [_profile(plan, head, feeders[head], y) for head in shown], len(heads) - len(shown)


def _profile(plan: Plan, head: int, buses: list[int], y: Axis) -> dict[str, Any]:
    network, layout, study = plan.replay.network, plan.replay.layout, plan.planner.study
    voltage_pu = 1 - plan.replay.final.settled.drop_pct / 100
    mode, low, high = voltage_pu[0], voltage_pu.min(axis=0), voltage_pu.max(axis=0)
    parent: dict[int, int] = {}
    depth: dict[int, int] = defaultdict(int)
    for bus in sorted(buses, key=lambda bus: layout.position[bus]):
        link = int(layout.up[layout.position[bus]])
        parent[bus] = sum(network.ends[link]) - bus
        depth[bus] = depth[parent[bus]] + 1

    # The trunk runs through the lowest bus, and on to the lowest end beyond it.
    lowest = sorted(buses)[first_greatest(100 - 100 * mode[sorted(buses)])]
    start = layout.position[lowest]
    ends = [int(layout.bus[at]) for at in range(start, start + layout.size[start]) if layout.size[at] == 1]
    trunk = [min(ends, key=lambda bus: round(mode[bus], 8))]
    while trunk[-1] in parent:
        trunk.append(parent[trunk[-1]])
    trunk.reverse()
    x = Axis(0, max(depth.values()), LEFT_PX, RIGHT_PX)

    def line(along: list[int], values: np.ndarray) -> str:
        return " ".join(f"{x(depth[bus])},{y(values[bus])}" for bus in along)

    normal_pct = study.normal_flow.drop_pct[0]
    kept = [bus for bus in trunk if normal_pct[bus] > DEAD_PCT / 2]
    moved = plan.replay.outage.dead | plan.replay.interrupted
    sites = network.derived(all_sites).up  # without the buses that only hold an end switch
    dotted = [bus for bus in parent if moved[bus] and bus in sites and bus not in trunk]
    dotted = [*dotted[:: len(dotted) // MOST_DOTS + 1], *(bus for bus in trunk if bus in sites)]
    named = [lowest]
    for bus in trunk:
        if bus in sites and all(abs(x(depth[bus]) - x(depth[other])) >= NAME_PX for other in named):
            named.append(bus)
    return {
        "feeder": network.link_ids[head],
        "lowest": network.bus_ids[lowest],
        "lowest_pu": triangle(voltage_pu[:, lowest]),
        "y": y,
        "trunk": line(trunk, mode),
        "band": f"{line(trunk, low)} {line(trunk[::-1], high)}",
        "normal": line(kept, (1 - normal_pct / 100).clip(y.least, y.most)),
        "laterals": "".join(f"M{line([parent[bus], bus], mode)}" for bus in parent if bus not in trunk),
        "dots": [(x(depth[bus]), y(mode[bus]), network.bus_ids[bus], mode[bus], moved[bus]) for bus in dotted],
        "names": [(x(depth[bus]), shortened(network.bus_ids[bus], 12)) for bus in named],
    }
