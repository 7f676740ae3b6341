"""Plans how to restore supply after a fault in an electric distribution network. See docs/python.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from expert.errors import ExpertError, InputError, RuleError, UnsafePlanError
from expert.formats import apply_to_net, load_case
from expert.fuzzy import Fuzzy
from expert.grid.case import Case
from expert.restoration.health import check
from expert.restoration.plan import Plan
from expert.restoration.planner import restore

if TYPE_CHECKING:
    from expert.report.diagram import draw_plan
    from expert.report.order import order_csv
    from expert.report.page import report_html
    from expert.restoration.explain import explain
    from expert.restoration.explain.saved import explain_saved
    from expert.restoration.losses.planner import minimise_losses
    from expert.restoration.situations.replanning import replan
    from expert.restoration.situations.reversion import revert
    from expert.sweep import sweep_faults

__all__ = [
    "Case",
    "ExpertError",
    "Fuzzy",
    "InputError",
    "Plan",
    "RuleError",
    "UnsafePlanError",
    "apply_to_net",
    "check",
    "draw_plan",
    "explain",
    "explain_saved",
    "load_case",
    "minimise_losses",
    "order_csv",
    "replan",
    "report_html",
    "restore",
    "revert",
    "sweep_faults",
]

_ON_FIRST_USE = {
    "draw_plan": "report.diagram",
    "explain": "restoration.explain",
    "explain_saved": "restoration.explain.saved",
    "minimise_losses": "restoration.losses.planner",
    "order_csv": "report.order",
    "replan": "restoration.situations.replanning",
    "report_html": "report.page",
    "revert": "restoration.situations.reversion",
    "sweep_faults": "sweep",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module 'expert' has no attribute {name!r}")
    return getattr(import_module(f"expert.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
