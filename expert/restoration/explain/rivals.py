"""Another plan beside the plan: on which objective they differ, and by how much."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from expert.restoration.extremes import DIGITS, rounded
from expert.restoration.facts import Operation
from expert.restoration.plan import Plan
from expert.restoration.worth import Worth

MOST_OPERATIONS = 6


def operations_of(plan: Plan) -> list[tuple[str, str]]:
    """The action and switch of each step that restores supply."""
    chosen = {(fact["action"], fact["switch"]) for fact in plan.facts if isinstance(fact, Operation)}
    return [(step.action, step.switch) for step in plan.steps if (step.action, step.switch) in chosen]


def listed(operations: list[tuple[str, str]]) -> str:
    rest = len(operations) - MOST_OPERATIONS
    shown = operations if rest <= 1 else operations[:MOST_OPERATIONS]
    return ", ".join(map(" ".join, shown)) + (f" and {rest} more" if rest > 1 else "")


def _worth(plan: Plan) -> Worth:
    return Worth(float(plan.replay.outage.weight_kw[plan.replay.layout.live].sum()), plan.merit, plan.cost)


@dataclass(frozen=True)
class Rival:
    plan: Plan
    objective: str | None  # the first on which it differs from the chosen plan: "load", "merit" or "cost"
    margin: float  # by how much it is worse on that; negative if it is better
    standing: str  # "worse", "equal" or "better"
    switching: str
    outcome: str

    @classmethod
    def of(cls, other: Plan, chosen: Plan) -> Rival:
        theirs, mine = _worth(other), _worth(chosen)
        standing = "equal" if theirs.key == mine.key else "worse" if theirs.key > mine.key else "better"
        word = "less" if standing == "worse" else "more"
        objective: str | None
        if theirs.restored_kw != mine.restored_kw:
            objective, margin = "load", mine.restored_kw - theirs.restored_kw
            actual_kw = other.restored_kw.mode, chosen.restored_kw.mode
            is_weighted = abs(actual_kw[1] - actual_kw[0] - margin) > 0.01
            amount = f"{word} of the load that has priority" if is_weighted else f"{_figure(margin, 0)} kW {word}"
            outcome = f"restores {amount}: {actual_kw[0]:.0f} against {actual_kw[1]:.0f} kW{' in all' * is_weighted}"
        elif theirs.merit.rank() != mine.merit.rank():
            objective, margin = "merit", mine.merit.displacement - theirs.merit.displacement
            outcome = f"restores as much, at {_figure(margin, 2)} {word} merit: {_merits(other, chosen)}"
        elif standing != "equal":
            objective, margin = "cost", theirs.cost.mode - mine.cost.mode
            outcome = f"restores as much at the same merit, and costs {other.cost.mode:g} against {chosen.cost.mode:g}"
        else:
            objective, margin = None, 0.0
            outcome = "is equal in load, merit and cost; of equals, the search keeps the first that it meets"
        return cls(other, objective, margin, standing, _switching(other, chosen), outcome)

    def to_dict(self) -> dict[str, Any]:
        plan = self.plan
        return {
            "operations": [{"action": action, "switch": switch} for action, switch in operations_of(plan)],
            "standing": self.standing,
            "objective": self.objective,
            "margin": round(self.margin, DIGITS),
            "restored_kw": rounded(plan.restored_kw),
            "cost": rounded(plan.cost),
            "quality_index": round(plan.quality_index, DIGITS),
            "merit": rounded(plan.merit),
        }


def _figure(margin: float, digits: int) -> str:
    """Never a bare zero, for a margin that did decide."""
    return f"{abs(margin):.{digits}f}" if abs(margin) >= 10**-digits else f"{abs(margin):.1g}"


def _merits(other: Plan, chosen: Plan) -> str:
    cost = f"cost {other.cost.mode:g} against {chosen.cost.mode:g}" if other.cost != chosen.cost else "the same cost"
    if other.quality_index == chosen.quality_index:
        return f"{cost}, the same quality index"
    digits = 2 if abs(other.quality_index - chosen.quality_index) >= 0.01 else 4
    return f"{cost}, quality index {other.quality_index:.{digits}f} against {chosen.quality_index:.{digits}f}"


def _switching(other: Plan, chosen: Plan) -> str:
    """A long plan is told by how it differs."""
    theirs, mine = operations_of(other), operations_of(chosen)
    added, dropped = [step for step in theirs if step not in mine], [step for step in mine if step not in theirs]
    if len(theirs) <= MOST_OPERATIONS or len(added) + len(dropped) >= len(theirs):
        return listed(theirs) or "isolation only"
    parts = [f"{word} {listed(steps)}" for word, steps in (("with", added), ("without", dropped)) if steps]
    return f"this plan {'; '.join(parts)}"
