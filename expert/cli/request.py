"""What a user asks to have planned: the options that `run` and the commands like it share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any

from experta import Fact

from expert.cli import options
from expert.formats import load_case
from expert.grid.case import Case
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from expert.shell.trace import Observer


@dataclass
class Request:
    case_path: str
    fault_buses: tuple[str, ...]
    fault_links: tuple[str, ...]
    settings: dict[str, Any]
    rule_paths: tuple[str, ...]
    disable: tuple[str, ...]
    time_limit_s: float | None

    @cached_property
    def case(self) -> Case:
        return load_case(self.case_path)

    def planner(self, facts: Iterable[Fact] = (), observers: Iterable[Observer] = ()) -> Planner:
        study, faults = Study(self.case, self.settings), options.given_faults(self.fault_buses, self.fault_links)
        rulebase = load_rules(self.rule_paths, self.disable)
        return Planner(study, faults, rulebase, time_limit_s=self.time_limit_s, facts=facts, observers=observers)


def request_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the argument CASE and the planning options, which it receives as one `request`."""

    @options.case_argument
    @options.fault_options
    @options.settings_option
    @options.rule_options
    @options.time_limit_option
    @wraps(command)
    def gather(**given: Any) -> None:
        command(Request(**{field.name: given.pop(field.name) for field in fields(Request)}), **given)

    return gather
