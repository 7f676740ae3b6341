"""The study and the rules of a request, made so that one mistake does not hide the others."""

from collections.abc import Callable, Mapping
from typing import Any

from expert.errors import InputError, noting
from expert.grid.case import Case
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from expert.shell import RuleBase


def set_up(
    case: Case, settings: Callable[[], Mapping[str, Any] | None], rules: Callable[[], RuleBase], problems: list[str]
) -> tuple[Study, RuleBase]:
    """What is wrong is added to `problems`, and a stand-in is given. Raises if the case itself allows none."""
    study = rulebase = None
    with noting(problems):
        study = Study(case, settings())
    with noting(problems):
        rulebase = rules()
    with noting(problems):
        return study or Study(case), rulebase or load_rules()
    raise InputError(dict.fromkeys(problems))
