"""Explains a plan from what really fired. What the search never tried is put to the same rules, not guessed."""

from __future__ import annotations

from collections.abc import Iterable
from math import isfinite

from expert.errors import InputError, suggestion
from expert.grid.network import Network
from expert.restoration.budget import FEWEST_NODES, default_nodes
from expert.restoration.explain.answer import Explanation
from expert.restoration.explain.buses import explain_bus
from expert.restoration.explain.inquiry import Inquiry
from expert.restoration.explain.switches import SwitchQuestion
from expert.restoration.plan import Plan
from expert.restoration.provenance import made_with

__all__ = ["Explanation", "explain", "explain_switches"]

NODES_FOR_TRIALS = 20  # beside the plan's own budget; few, as a node of a large OpenDSS model is slow


def explain(plan: Plan, switch: str | None = None, *, bus: str | None = None) -> Explanation:
    """Why the plan operates a switch or leaves it alone; or why a bus ends supplied or dead.

    It may solve the problem again, and so take about as long as a plan may.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"expected a plan from restore(), not {type(plan).__name__}")
    about, name = subject(plan.replay.network, switch, bus)
    nodes = plan.planner.budget.max_nodes
    nodes = nodes if isfinite(nodes) else max(plan.search.nodes, default_nodes(plan.planner.study))
    nodes = max(int(nodes), FEWEST_NODES) + NODES_FOR_TRIALS
    if about == "switch":
        return explain_switches(plan, [name], nodes)[name]
    answer = explain_bus(Inquiry(plan, nodes), plan.replay.network.bus_index[name])
    answer.made_with = made_with(plan)
    return answer


def explain_switches(plan: Plan, switches: Iterable[str], max_nodes: int) -> dict[str, Explanation]:
    """Explain many switches with about `max_nodes` nodes of search in all.

    All get their cheap reasons first. If the nodes run out, the later ones are not solved again, and say so.
    """
    inquiry, network = Inquiry(plan, max_nodes), plan.replay.network
    links = {name: network.link_index[subject(network, name, None)[1]] for name in switches}
    questions = {name: SwitchQuestion(inquiry, link) for name, link in links.items()}
    unsettled = [question for question in questions.values() if question.ways]
    for question in unsettled:
        question.swap()
    for count, question in enumerate(unsettled):
        question.solve(inquiry.nodes_left // (len(unsettled) - count))
    origin = made_with(plan)
    for question in questions.values():
        question.answer.made_with = origin
    return {name: question.answer for name, question in questions.items()}


def subject(network: Network, switch: str | None, bus: str | None) -> tuple[str, str]:
    """What is asked about, "switch" or "bus", and its id as the case spells it."""
    if (switch is None) == (bus is None):
        raise InputError("name one switch or one bus to explain")
    about, kind, name = ("switch", "link", switch) if bus is None else ("bus", "bus", bus)
    if not isinstance(name, str):
        raise InputError(f"the {about} id {name!r} must be a string")
    known = {"link": network.link_index, "bus": network.bus_index}
    if (spelt := network.spelt(kind, name)) in known[kind]:
        return about, spelt
    turned = "-".join(reversed(name.split("-")))
    spellings = (turned, f"line.{name.lower()}")  # OpenDSS ids begin with their class
    hint = suggestion(next((each for each in spellings if each in known[kind]), name), known[kind])
    if kind == "link" and network.spelt("bus", name) in known["bus"]:
        hint = "; it is a bus, so ask with --bus"
    elif kind == "bus" and network.spelt("link", name) in known["link"]:
        hint = "; it is a link"
    raise InputError(f"{network.case.path or network.case.name or 'case'}: there is no {about} {name!r}{hint}")
