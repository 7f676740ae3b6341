"""Other plans for the same faults: the rules are run again, with some switches of the plans so far forbidden."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from math import isfinite
from time import monotonic
from typing import NamedTuple

from experta import Fact

from expert.errors import InputError
from expert.restoration.facts import Appraisal, Forbidden, Imposed, Operation
from expert.restoration.plan import Plan
from expert.restoration.steps import Step
from expert.shell import Solution

LEAST_SHARE = 0.5  # of the first plan's load: a plan that restores less is no alternative to it
MOST_SEARCHES, LONG_SEARCHES = 40, 8  # the budget is enough for this many that end at once, or that never would
FEWEST_NODES = 20  # what setting a search up is counted as


class Marks(NamedTuple):
    """What plans are compared on, at the most possible demand. Less is better."""

    dead_kw: float
    cost: float
    lack_of_quality: float
    drop_pct: float
    loading_pct: float

    @classmethod
    def of(cls, plan: Plan, weighted: bool = False) -> Marks:
        restored_kw = _weighted_kw(plan) if weighted else plan.restored_kw.mode
        worst = (plan.worst[quantity].value_pct.mode for quantity in ("drop", "loading"))
        return cls(*(round(mark, 6) for mark in (-restored_kw, plan.cost.mode, -plan.quality_index, *worst)))

    def covers(self, other: Marks, margins: tuple[float, ...] = (0,) * 5) -> bool:
        """Whether the other is better in nothing, or by no more than these margins."""
        return all(mine <= theirs + margin for mine, theirs, margin in zip(self, other, margins, strict=True))


def alternatives(plan: Plan, count: int, interruptible: bool = False) -> list[Plan]:
    """Up to `count` plans, this one first, of which none is as good as another in every respect.

    It takes at most one more budget. If fewer are found, `plan.warnings` says so. If `interruptible`, Ctrl-C ends the
    search for them and not the program.
    """
    if isinstance(count, bool) or not isinstance(count, int) or count < 1:
        raise InputError(f"the number of alternatives must be a whole number from 1 up, not {count!r}")
    found, interrupted = {_operations(plan): plan}, plan.search.stopped_by == "interrupt"
    try:
        if count > 1 and _weighted_kw(plan) > 0 and not interrupted:
            for solution in _solutions(plan):
                switches = frozenset(operation["switch"] for operation in solution.find(Operation))
                if switches not in found:
                    found[switches] = plan.planner.plan(solution)
    except KeyboardInterrupt:
        if not interruptible:
            raise
        interrupted = True
    others = sorted(list(found.values())[1:], key=lambda other: (_worth(other), Marks.of(other)))
    chosen = _choose(plan, others, count)
    notes = _notes(plan, others, len(chosen), count, interrupted)
    plan.warnings += [note for note in notes if note not in plan.warnings]
    return chosen


def _solutions(plan: Plan) -> Iterator[Solution]:
    """What the rules make under one set of forbidden switches after another, smallest change first."""
    first, floor_kw = plan.planner, LEAST_SHARE * _weighted_kw(plan)
    nodes = first.budget.max_nodes
    seconds = first.time_limit_s
    deadline = monotonic() + seconds if seconds else None
    most_nodes, least_nodes = max(nodes / LONG_SEARCHES, FEWEST_NODES), max(nodes / MOST_SEARCHES, FEWEST_NODES)
    waiting = deque([*_simpler(plan), *_without_one(frozenset(), plan.facts)])
    tried: set[frozenset[str]] = {frozenset()}
    while waiting and nodes > 0 and len(tried) <= MOST_SEARCHES:
        forbidden = waiting.popleft()
        if forbidden in tried:
            continue
        tried.add(forbidden)
        time_limit_s = min(deadline - monotonic(), seconds / LONG_SEARCHES) if deadline and seconds else None
        if time_limit_s is not None and time_limit_s <= 0:
            return
        planner = first.again(
            [Forbidden(switch=switch) for switch in sorted(forbidden)],
            {"max_nodes": int(most_nodes)} if isfinite(nodes) else {},
            time_limit_s=time_limit_s,
        )
        planner.cautions = first.cautions
        for solution in planner.solutions():
            if _restored_kw(solution) >= floor_kw:
                yield solution
        if isfinite(nodes):
            nodes -= max(planner.budget.nodes, least_nodes)
        if planner.best and _restored_kw(planner.best) >= floor_kw:
            waiting += _without_one(forbidden, planner.best.facts)


def _without_one(forbidden: frozenset[str], facts: Sequence[Fact]) -> list[frozenset[str]]:
    """Each way to forbid one more switch of a plan: its ties first, since they change it most."""
    imposed = {fact["switch"] for fact in facts if isinstance(fact, Imposed)}
    operations = [fact for fact in facts if isinstance(fact, Operation) and fact["switch"] not in imposed]
    operations.sort(key=lambda operation: (operation["action"] != "close", operation["switch"]))
    return [forbidden | {operation["switch"]} for operation in operations]


def _simpler(plan: Plan) -> Iterator[frozenset[str]]:
    """What to forbid for a plan with less switching: every transfer, or all ties but some of this plan's."""
    space = plan.planner.space
    if space is None:
        return
    ids = space.network.link_ids
    imposed = {fact["switch"] for fact in plan.facts if isinstance(fact, Imposed)}
    operations = [fact for fact in plan.facts if isinstance(fact, Operation)]
    if any(operation["transfer"] for operation in operations):
        yield frozenset(ids[link] for link in (space.is_transfer & space.can_open).nonzero()[0]) - imposed
    used = _ties(plan)
    if len(used) > 1:
        unused = frozenset(ids[tie] for tie in space.ties) - used
        yield from (unused | {tie} for tie in sorted(used - imposed)[:3])


def _choose(plan: Plan, others: list[Plan], count: int) -> list[Plan]:
    """The best plans that each gain something noticeable on the rest; other ties come before other open points."""
    eligible = [other for other in others if not _covers(other, plan)]
    front = [a for a in eligible if not any(_covers(b, a) and not _covers(a, b) for b in eligible)]
    chosen = [plan]
    for wants_other_ties in (True, False):
        for other in front:
            is_alike = wants_other_ties and any(_ties(other) == _ties(kept) for kept in chosen)
            is_idle = any(_covers(kept, other, _margins(kept, other)) or _covers(other, kept) for kept in chosen)
            if len(chosen) < count and not is_alike and not is_idle:
                chosen.append(other)
    return [plan, *(other for other in front if other in chosen)]


def _margins(kept: Plan, other: Plan) -> Marks:
    """The gains that are too small to offer a plan for. It takes more to make up for load left dead."""
    load_kw = 0.02 * kept.outage_kw.mode
    if _weighted_kw(other) < _weighted_kw(kept):
        return Marks(load_kw, 0.1 * kept.cost.mode, 0.25, 0.5, 5)
    return Marks(load_kw, 0.01 * kept.cost.mode, 0.02, 0.02, 0.2)


def _notes(plan: Plan, others: list[Plan], found: int, count: int, interrupted: bool) -> Iterator[str]:
    mine = Marks.of(plan, weighted=True)
    for other in others:
        theirs = Marks.of(other, weighted=True)
        if theirs != mine and theirs.covers(mine):
            operations = ", ".join(f"{step.action} {step.switch}" for step in restoring_steps(other))
            yield (
                f"The search for alternatives met a plan that is no worse than this one in any respect: {operations}."
                f" It restores {other.restored_kw.mode:.0f} kW at cost {other.cost.mode:g}, with a drop of"
                f" {theirs.drop_pct:.2f}%" + f" and a loading of {theirs.loading_pct:.1f}%" * (theirs.loading_pct > 0)
            )
            break
    if interrupted and count > 1:
        yield f"The search for alternatives was interrupted, with {found} of the {count} plans asked for"
    elif found < count:
        yield (
            f"Only {found} of the {count} plans asked for could be found: each other plan that was met"
            " restores too little, or is no real trade-off against those given"
        )


def restoring_steps(plan: Plan) -> list[Step]:
    """The steps that carry out the plan's operations, without those of isolation."""
    switches = _operations(plan)
    return [step for step in plan.steps if step.switch in switches and step.action in ("open", "close")]


def _covers(a: Plan, b: Plan, margins: tuple[float, ...] = (0,) * 5) -> bool:
    """By load as it is shown, or by load weighted by priority."""
    return any(Marks.of(a, weighted).covers(Marks.of(b, weighted), margins) for weighted in (False, True))


def _operations(plan: Plan) -> frozenset[str]:
    return frozenset(fact["switch"] for fact in plan.facts if isinstance(fact, Operation))


def _ties(plan: Plan) -> frozenset[str]:
    return frozenset(f["switch"] for f in plan.facts if isinstance(f, Operation) and f["action"] == "close")


def _worth(plan: Plan) -> tuple[float, ...]:
    return next(fact["worth"].key for fact in reversed(plan.facts) if isinstance(fact, Appraisal))


def _weighted_kw(plan: Plan) -> float:
    return float(plan.replay.outage.weight_kw[plan.replay.layout.live].sum())


def _restored_kw(solution: Solution) -> float:
    return solution.value.restored_kw if solution.value else 0.0
