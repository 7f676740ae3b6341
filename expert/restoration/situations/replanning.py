"""A new plan from the middle of an earlier one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from expert.errors import InputError, noting
from expert.grid.case import Case
from expert.restoration.faults import checked_places
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.preparation import set_up
from expert.restoration.situations.saved import Result, Saved
from expert.restoration.situations.situation import as_tuple
from expert.shell.rulebase import Source
from expert.shell.trace import Observer


def replanner(
    case: Case,
    saved: Saved,
    done: int,
    *,
    stuck: Iterable[str] = (),
    faults: Iterable[Mapping[str, str]] | None = None,
    open: Iterable[str] = (),
    closed: Iterable[str] = (),
    settings: Mapping[str, Any] | None = None,
    rules: Iterable[Source] | None = None,
    disable: Iterable[str] = (),
    time_limit_s: float | None = None,
    observers: Iterable[Observer] = (),
) -> Planner:
    problems: list[str] = []
    study, rulebase = set_up(case, lambda: saved.settings(settings), lambda: saved.rulebase(rules, disable), problems)
    new_faults = checked_places(study.network, as_tuple(faults), "fault", problems)
    with noting(problems):
        old_faults, situation = saved.progress(study.network, done, stuck, open, closed)
    if problems:
        raise InputError(problems)
    tags = [name for name, state in situation.now().items() if state == "tagged"]
    if tags and not (old_faults or situation.outages):
        raise InputError(
            f"{saved.label}: is a return whose tags are not all off yet ({', '.join(tags)}); take them off and count"
            " those steps as done, or replan the result that it reverts"
        )
    if not (old_faults or new_faults or situation.outages or situation.done):
        raise InputError(f"{saved.label}: has no fault, and nothing of it is done, so there is nothing to replan")
    planner = Planner(
        study, [*old_faults, *new_faults], rulebase, time_limit_s=time_limit_s, observers=observers, situation=situation
    )
    planner.cautions = tuple(saved.differences(study, rulebase))
    return planner


def replan(
    case: Case,
    result: Result,
    done: int,
    *,
    stuck: Iterable[str] = (),
    faults: Iterable[Mapping[str, str]] | None = None,
    open: Iterable[str] = (),
    closed: Iterable[str] = (),
    settings: Mapping[str, Any] | None = None,
    rules: Iterable[Source] | None = None,
    disable: Iterable[str] = (),
    time_limit_s: float | None = None,
) -> Plan:
    """Plan afresh from the state that the first `done` steps of an earlier result have led to. Its tags stay.

    `result` is a plan, its `to_dict()`, or the path of that as JSON. `stuck` switches stay as they are now. `faults`
    are added to the result's own. `open` and `closed` name switches that were moved outside the order. `settings` are
    laid over those of the result. The other arguments are those of `restore`; a plan lends its rules if none are given.
    """
    changes: dict[str, Any] = {"stuck": stuck, "faults": faults, "open": open, "closed": closed, "settings": settings}
    saved = Saved.read(result)
    return replanner(case, saved, done, rules=rules, disable=disable, time_limit_s=time_limit_s, **changes).run()
