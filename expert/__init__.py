"""Plans how to restore supply after a fault in an electric distribution network."""

from expert.errors import ExpertError, InputError, RuleError, UnsafePlanError
from expert.formats import apply_to_net, load_case
from expert.fuzzy import Fuzzy
from expert.grid.case import Case
from expert.restoration.health import check
from expert.restoration.plan import Plan
from expert.restoration.planner import restore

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
    "load_case",
    "restore",
]
