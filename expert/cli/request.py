"""What a user asks to have planned: the options that `run` and the commands like it share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import cached_property, wraps
from typing import Any

import click
from experta import Fact

from expert.cli import options
from expert.grid.case import Case
from expert.restoration.planner import Planner, planner_for
from expert.restoration.situations.situation import Situation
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
    outage_buses: tuple[str, ...] = ()
    outage_links: tuple[str, ...] = ()
    open: tuple[str, ...] = ()
    closed: tuple[str, ...] = ()
    locked: tuple[str, ...] = ()

    @property
    def situation(self) -> Situation:
        outages = options.given_faults(self.outage_buses, self.outage_links)
        return Situation.of(open=self.open, closed=self.closed, locked=self.locked, outages=outages)

    @cached_property
    def case(self) -> Case:
        return options.case_with(self.case_path, self.settings)

    def planner(self, facts: Iterable[Fact] = (), observers: Iterable[Observer] = ()) -> Planner:
        return planner_for(
            self.case,
            options.given_faults(self.fault_buses, self.fault_links),
            self.settings,
            self.rule_paths,
            self.disable,
            time_limit_s=self.time_limit_s,
            facts=facts,
            observers=observers,
            situation=self.situation,
        )


def request_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the argument CASE and the planning options, which it receives as one `request`."""

    @options.case_argument
    @options.fault_options
    @click.option("--outage-bus", "outage_buses", multiple=True, metavar="ID", help="A bus to take out for work.")
    @click.option("--outage-link", "outage_links", multiple=True, metavar="ID", help="A link to take out for work.")
    @options.today_options
    @options.settings_option
    @options.rule_options
    @options.time_limit_option
    @wraps(command)
    def gather(**given: Any) -> None:
        command(Request(**{field.name: given.pop(field.name) for field in fields(Request)}), **given)

    return gather


def result_options(command: Callable[..., None]) -> Callable[..., None]:
    """The arguments CASE and RESULT, and the options of each command that carries on from an earlier result."""
    plan_help = "Which of the alternatives in RESULT was followed, if not the first."
    for decorator in (
        options.rule_options,
        options.settings_option,
        click.option("--stuck", "--lock", "stuck", multiple=True, metavar="ID", help="A switch that cannot be moved."),
        click.option("--plan", "alternative", type=int, default=1, metavar="N", help=plan_help),
        click.argument("result_path", metavar="RESULT"),
        options.case_argument,
    ):
        command = decorator(command)
    return command
