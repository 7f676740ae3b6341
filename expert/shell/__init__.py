"""FCDP, the shell of Kagan and Oliveira (1998) for fuzzy constrained decision problems. It knows no electricity."""

from expert.shell import compat  # noqa: F401  (before anything imports experta)

# isort: split
from expert.fuzzy import Fuzzy, possibility, weighted_mean, within
from expert.shell.engine import Engine
from expert.shell.facts import Frame, Goal, Slot
from expert.shell.objective import Objective
from expert.shell.replan import Replan
from expert.shell.rulebase import RuleBase
from expert.shell.rules import Constraint, Move
from expert.shell.search import Budget, Search, Solution

__all__ = [
    "Budget",
    "Constraint",
    "Engine",
    "Frame",
    "Fuzzy",
    "Goal",
    "Move",
    "Objective",
    "Replan",
    "RuleBase",
    "Search",
    "Slot",
    "Solution",
    "possibility",
    "weighted_mean",
    "within",
]
