"""Names the case, settings and rule base that made a plan."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from expert.restoration.plan import Plan


def made_with(plan: Plan) -> dict[str, Any]:
    return {"case": {"name": plan.case.name, "path": plan.case.path}, "disabled": list(plan.rulebase.disabled)}
