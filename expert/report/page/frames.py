"""What the page's script needs to step through a plan: at each moment, the classes of the diagram and the load flow."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from expert.grid.flow import DEAD_PCT, Flow
from expert.report.diagram import Diagram, Scene
from expert.report.diagram.moments import is_exposed, layout_of, normal_network
from expert.report.terminal import printable
from expert.restoration.plan import Plan

Changes = dict[str, Any]  # by "bus " or "link " and an id


def frames(plan: Plan, diagram: Diagram, scenes: Sequence[Scene]) -> Iterator[dict[str, Any]]:
    """For each scene, only what differs from the one before, which keeps a long plan's page small."""
    shown: dict[str, Changes] = {"classes": {}, "readings": {}}
    for scene in scenes:
        classes = diagram.classes(scene)
        layout = layout_of(plan, scene)
        is_live = is_exposed(plan, scene)
        flow = None if is_live and scene.faults else plan.planner.study.flow(layout)
        now = {
            "classes": {f"{kind} {name}": words for kind in classes for name, words in classes[kind].items()},
            "readings": dict(_readings(plan, flow if flow and flow.converged else None, classes)),
        }
        changes = {
            part: {key: value for key, value in values.items() if shown[part].get(key, ...) != value}
            for part, values in now.items()
        }
        shown = now
        unsupplied_kw = plan.replay.outage.load_kw(~layout.live & ~plan.replay.outage.faulted).mode
        danger = f"The {'fault' if scene.faults else 'place of work'} is not yet cut off: treat it as live. " * is_live
        supply = f"Healthy load without supply: {unsupplied_kw:.0f} kW." * bool(flow)
        yield changes | {"solved": bool(flow), "status": danger + supply}


def descriptions(plan: Plan, drawn: Mapping[str, Collection[str]]) -> dict[str, dict[str, Any]]:
    """What does not change about each element that is drawn: a heading, and rows of a name and a value."""
    case, network, study = plan.case, plan.replay.network, plan.planner.study
    rows: dict[str, list[tuple[str, str]]] = defaultdict(list)
    for load in case.loads:
        details = [load.name, load.customers and f"{load.customers} customers"]
        details.append(f"priority {load.priority:g}" * (load.priority != 1))
        rows[load.bus] += [("Serves", ", ".join(map(str, filter(None, details))))] * any(details)
    for source in case.sources:
        rows[source.bus].append(
            ("Source", source.id + (f", {source.capacity_kva:g} kVA" if source.capacity_kva else ""))
        )

    found = {}
    for number, bus in enumerate(case.buses):
        if printable(bus.id) in drawn["bus"]:
            load_kw, load_kvar = (
                plan.replay.outage.load_kw(network.buses([bus.id])),
                study.demand.load_pu[0, number].imag * 1000,
            )
            own = [("Load", f"{load_kw:.1f} kW, {load_kvar:.1f} kvar" if any(load_kw) or load_kvar else "none")]
            if network.generation_pu[0, number]:
                own.append(("Generation", f"{network.generation_pu[0, number].real * 1000:.1f} kW"))
            found[f"bus {printable(bus.id)}"] = _entry(f"Bus {bus.id}", [*own, *rows[bus.id]]) | {"kv": bus.kv}
    for link, usual in zip(case.links, normal_network(plan).case.links, strict=True):
        if printable(link.id) in drawn["link"]:
            ratings = [
                f"{value:g} {unit}" for value, unit in ((link.ampacity_a, "A"), (link.capacity_kva, "kVA")) if value
            ]
            own = [("Between", f"{link.from_bus} and {link.to_bus}"), *[("Rating", ", ".join(ratings))] * bool(ratings)]
            if switch := usual.switch:
                control = "; locked" if switch.locked else "; remote control" if switch.remote else ""
                own.append(("Normally", switch.normal + control))
            if link.id in (*plan.situation.locked, *plan.situation.stuck):
                own.append(("Today", "stuck" if link.id in plan.situation.stuck else "locked"))
            heading = f"{switch.kind.capitalize() if switch else 'Link'} {link.id}"
            found[f"link {printable(link.id)}"] = _entry(heading, own) | {"switch": bool(switch)}
    return found


def _entry(heading: str, rows: list[tuple[str, str]]) -> dict[str, Any]:
    return {"heading": printable(heading), "rows": [(name, printable(value)) for name, value in rows]}


def _readings(plan: Plan, flow: Flow | None, drawn: dict[str, dict[str, str]]) -> Iterator[tuple[str, Any]]:
    """A bus's voltage in per unit, or a link's loading in percent: one number or a triangle, or None."""
    network = plan.replay.network
    for kind, ids in (("bus", network.bus_ids), ("link", network.link_ids)):
        for number, name in enumerate(map(printable, ids)):
            if name not in drawn[kind]:
                continue
            levels = None
            if flow and kind == "bus" and flow.drop_pct[0, number] > DEAD_PCT / 2:
                levels = (1 - flow.drop_pct[:, number] / 100).round(4).tolist()
            elif flow and kind == "link" and flow.loading_pct[:, number].any():
                levels = flow.loading_pct[:, number].round(1).tolist()
            yield (
                f"{kind} {name}",
                levels and ([levels[0], min(levels), max(levels)] if len(set(levels)) > 1 else levels[:1]),
            )
