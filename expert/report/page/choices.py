"""The other plans that the page compares."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from typing import Any

from expert.errors import ExpertError
from expert.report.alternatives import ROWS
from expert.report.diagram.moments import isolates
from expert.restoration.alternatives import alternatives, restoring_steps
from expert.restoration.budget import default_nodes
from expert.restoration.plan import Plan

UNASKED = 3  # how many plans to look for if the user asked for none
BUDGET_SHARE = 0.2  # of the spare nodes: what that may take


def comparison(plan: Plan) -> dict[str, Any]:
    """The plans, this one first, and the table of their figures. No plans if none were looked for."""
    plans, notes = (plan.alternatives, []) if plan.alternatives else _unasked(plan)
    rows = []
    for title, figure, form, best in ROWS:
        if any(values := [figure(other) for other in plans]):
            texts = [format(value, form) for value in values]
            starred = format(best(values), form) if best and len(set(texts)) > 1 else None
            rows.append((title, [(text, text == starred) for text in texts]))
    return {"plans": plans, "notes": notes, "rows": rows, "operations": [restoring_steps(other) for other in plans]}


def spare_nodes(plan: Plan) -> int:
    """What a report's own searches share: the default budget, or the user's if less. None after Ctrl-C."""
    nodes = default_nodes(plan.planner.study)
    return min(nodes, plan.settings.max_nodes or nodes) * (plan.search.stopped_by != "interrupt")


def _unasked(plan: Plan) -> tuple[list[Plan], list[str]]:
    """A short search, if the plan itself came cheaply. It works on copies: a report leaves its plan as it was."""
    nodes = BUDGET_SHARE * spare_nodes(plan)
    if not isolates(plan) or not plan.search.complete or plan.search.nodes > nodes / 4:
        return [], []
    spare = copy(plan)
    spare.warnings, spare.planner = [], copy(plan.planner)
    spare.planner.budget, spare.planner.time_limit_s = replace(plan.planner.budget, max_nodes=nodes), None
    try:
        others = alternatives(spare, UNASKED)[1:]
    except ExpertError as error:  # a user's rule may fail on a branch that the plan never took
        return [plan], [f"The search for alternatives failed: {error}"]
    return [plan, *others], [note for note in spare.warnings if not note.startswith("Only ")]
