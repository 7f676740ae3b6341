"""The answer to a click: why, or why not, for each switch that is drawn, and why a bus stays dead."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from expert.errors import ExpertError
from expert.report.diagram.moments import isolates
from expert.report.explanation import explanation_lines
from expert.report.page.choices import spare_nodes
from expert.report.terminal import printable
from expert.restoration.explain import Explanation, explain_switches
from expert.restoration.plan import Plan

# Of the spare nodes: for the plan's switches and the ties at the outage; for other ties; for the rest.
SHARES = (0.25, 0.08, 0.07)


def reasons(plan: Plan, drawn: Mapping[str, Collection[str]]) -> tuple[dict[str, list[str]], list[str]]:
    """Lines by element; and a note, if explaining met a better plan or failed."""
    switches = [link.id for link in plan.case.links if link.switch and printable(link.id) in drawn["link"]]
    lines = {f"link {switch}": _steps(plan, switch) for switch in switches}
    for obstacle in plan.obstacles:
        why = [f"It stays dead, in an island of {obstacle.load_kw.mode:.0f} kW.", f"Because: {obstacle.reason}."]
        lines |= {f"bus {bus}": why for bus in obstacle.buses if printable(bus) in drawn["bus"]}
    try:
        explanations = _explanations(plan, switches) if isolates(plan) else {}
    except ExpertError as error:  # a user's rule may fail on a branch that the plan never took
        explanations, notes = {}, [f"The switches could not be explained in full: {error}"]
    else:
        better = (found.rival for found in explanations.values() if found.rival and found.rival.standing == "better")
        notes = [f"Explaining met a better plan ({rival.switching}), which {rival.outcome}" for rival in better][:1]
    lines |= {f"link {switch}": explanation_lines(explanation) for switch, explanation in explanations.items()}
    return {printable(element): list(map(printable, some)) for element, some in lines.items()}, notes


def _explanations(plan: Plan, switches: list[str]) -> dict[str, Explanation]:
    network, outage = plan.replay.network, plan.replay.outage
    at_outage = ~outage.layout.closed & (outage.dead[network.from_bus] | outage.dead[network.to_bus])
    own = {step.switch for step in plan.steps}
    tiers: list[list[str]] = [[] for _ in SHARES]
    for switch in switches:
        link = network.link_index[switch]
        tiers[0 if switch in own or at_outage[link] else 2 if outage.layout.closed[link] else 1].append(switch)
    nodes = spare_nodes(plan)
    found = (explain_switches(plan, tier, int(share * nodes)) for tier, share in zip(tiers, SHARES, strict=True))
    return {switch: explanation for tier in found for switch, explanation in tier.items()}


def _steps(plan: Plan, switch: str) -> list[str]:
    own = [(number, step) for number, step in enumerate(plan.steps, 1) if step.switch == switch]
    lines = [f"Step {number}: {step.action}; {step.reason} [{step.rule}]" for number, step in own]
    return [f"{switch} is {'' if own else 'not '}operated by this plan.", *lines]
