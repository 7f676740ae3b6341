"""What a rule objected to, and the alpha or the limit that would let it through."""

from __future__ import annotations

from dataclasses import dataclass
from math import ceil, floor
from typing import Any

from experta import Fact

from expert.grid.limits import NOISE_PCT, QUANTITIES, Limits, Reading
from expert.restoration.extremes import DIGITS, rounded
from expert.restoration.facts import Flow, Violation
from expert.restoration.outage import Survey
from expert.restoration.rulebase import KNOWLEDGE
from expert.shell.trace import Firing, author

ALPHA_STEPS = 1000


@dataclass(frozen=True)
class Veto:
    rule: str
    reason: str
    reading: Reading | None = None
    alpha: float | None = None  # the highest at which this limit would hold at every element
    needed_limit_pct: float | None = None  # the least that would hold at the present alpha, for a limit in the settings
    is_users: bool = False  # a limit that a rule file objects to

    @classmethod
    def of(cls, firing: Firing) -> Veto:
        """From a firing that vetoed, or that declared a violation."""
        violation = next((fact for fact in (*firing.declared, *firing.matched) if isinstance(fact, Violation)), None)
        if violation is None or not isinstance(reading := violation.get("reading"), Reading):
            return cls(firing.rule, firing.reason)
        objector = author(violation) or firing
        if not reading.solved or reading.leaves_phases_dead:
            return cls(objector.rule, firing.reason, reading)
        return cls(
            objector.rule, firing.reason, reading, *_relaxations(reading, objector.matched), not is_built_in(objector)
        )

    @property
    def remedies(self) -> list[str]:
        """Each as a setting and its value."""
        if self.reading is None:
            return []
        kind = QUANTITIES[self.reading.quantity]
        settings = {f"alpha.{kind.alpha}": self.alpha, kind.limit: self.needed_limit_pct}
        return [f"{name}={value:g}" for name, value in settings.items() if value is not None]

    @property
    def is_policy(self) -> bool:
        """It is not about a limit, or the limit is the rule's own."""
        return self.reading is None or (self.is_users and not self.remedies)

    def to_dict(self) -> dict[str, Any]:
        if (reading := self.reading) is None:
            return {"rule": self.rule, "reason": self.reason, "limit": None}
        limit = {
            "quantity": reading.quantity,
            "element": reading.element,
            "value_pct": rounded(reading.value_pct) if reading.solved else None,
            "limit_pct": rounded(reading.limit_pct),
            "possibility": round(reading.possibility, DIGITS),
            "at_pickup": reading.at_pickup,
            "needed_alpha": self.alpha,
            "needed_limit_pct": self.needed_limit_pct,
        }
        return {"rule": self.rule, "reason": self.reason, "limit": limit}

    @property
    def objection(self) -> str:
        return f"fails {self.rule}: {self.reason.rstrip('.')}."

    @property
    def in_short(self) -> str:
        reading = self.reading
        if reading is None or not reading.solved or reading.leaves_phases_dead:
            return f"fails {self.rule}"
        return f"fails {self.rule}, with a {QUANTITIES[reading.quantity].title} of {reading.value_pct.mode:.1f}%"

    def __str__(self) -> str:
        text = self.objection
        if remedies := self.remedies:
            text += f" That would pass with {' or '.join(remedies)}{'; no alpha is low enough' * (self.alpha is None)}."
        return text


def is_built_in(firing: Firing) -> bool:
    return firing.activation.rule.action.function.__module__.partition(".")[0] == KNOWLEDGE


def _relaxations(reading: Reading, matched: list[Fact]) -> tuple[float | None, float | None]:
    survey: Survey | None = next((fact["survey"] for fact in matched if isinstance(fact, Flow)), None)
    if survey is None or reading.limit_pct != survey.outage.limits.limit_pct[reading.quantity]:
        # A rule's own limit, on one element.
        by_ranking = survey is not None and survey.outage.limits.by_ranking
        alpha = floor(reading.possibility * ALPHA_STEPS) / ALPHA_STEPS
        return alpha if 0 < alpha < reading.alpha and not by_ranking else None, None
    limits, quantity = survey.outage.limits, reading.quantity
    past = [limits.measure(flow, quantity)[limits.excess_pct(flow, quantity) > 0] for flow in survey.flows]
    if not any(map(len, past)):
        return None, None
    needed_pct = ceil(100 * (max(values.max(initial=0) for values in past) - NOISE_PCT / 2)) / 100
    return _highest_alpha(survey, reading), needed_pct


def _highest_alpha(survey: Survey, reading: Reading) -> float | None:
    """By bisection on the real check, as the element that is worst at one alpha need not be the worst at another."""
    study, quantity = survey.outage.study, reading.quantity
    before = [study.normal_flow, study.flow(survey.outage.layout)]

    def holds(step: int) -> bool:
        alpha = study.settings.alpha.model_copy(update={QUANTITIES[quantity].alpha: step / ALPHA_STEPS})
        limits = Limits(study.network, study.settings.model_copy(update={"alpha": alpha}), study.solver, before)
        return all(limits.excess_pct(flow, quantity).max() <= 0 for flow in survey.flows)

    low, high = 0, ceil(reading.alpha * ALPHA_STEPS)
    if not holds(low):
        return None
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low / ALPHA_STEPS
