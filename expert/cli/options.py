"""The options that several commands share."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import click

from expert.errors import InputError, noting
from expert.formats import load_case
from expert.grid.case import Case
from expert.grid.settings import overlay, parse_settings

C = TypeVar("C", bound=Callable[..., Any])


def _together(*decorators: Callable[[Any], Any]) -> Callable[[C], C]:
    def apply(command: C) -> C:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Settings from KEY=VALUE texts, with dots for nesting. A value is JSON, or else a bare word."""
    settings: dict[str, Any] = {}
    problems = []
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            problems.append(f"--set {assignment}: expected KEY=VALUE, such as alpha.voltage=0.7")
            continue
        value = _value(text)
        for part in reversed(key.strip().split(".")):
            value = {part: value}
        settings = overlay(settings, value)
    if problems:
        raise InputError(problems)
    return settings


def _value(text: str) -> Any:
    for read in (json.loads, float):  # JSON has no .7
        with suppress(ValueError, RecursionError):
            return read(text)
    return text.strip()


def case_with(case_path: str, settings: Mapping[str, Any]) -> Case:
    """Load a case. If it is bad, the mistakes in the settings that go with it are given in the same breath."""
    problems: list[str] = []
    with noting(problems):
        return load_case(case_path)
    with noting(problems):
        parse_settings(settings)
    raise InputError(problems)


def given_faults(fault_buses: Iterable[str], fault_links: Iterable[str]) -> list[dict[str, str]] | None:
    """The faults on the command line; None, for the case's own, if there are none."""
    return [*({"bus": bus} for bus in fault_buses), *({"link": link} for link in fault_links)] or None


def echo_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=1, allow_nan=False))


case_argument = click.argument("case_path", metavar="CASE")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
settings_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    callback=lambda _context, _option, assignments: parse_assignments(assignments),
    help="Override a setting, such as alpha.voltage=0.7.",
)
fault_options = _together(
    click.option("--fault-bus", "fault_buses", multiple=True, metavar="ID", help="A faulted bus."),
    click.option("--fault-link", "fault_links", multiple=True, metavar="ID", help="A faulted link."),
)
today_options = _together(
    click.option("--open", multiple=True, metavar="ID", help="A switch that is open today."),
    click.option("--closed", multiple=True, metavar="ID", help="A switch that is closed today."),
    click.option("--lock", "locked", multiple=True, metavar="ID", help="A switch that may not be operated today."),
)
rule_options = _together(
    click.option("--rules", "rule_paths", multiple=True, metavar="PATH", help="A rule file, or a folder of them."),
    click.option("--disable", multiple=True, metavar="RULE", help="Leave a rule out."),
)
time_limit_option = click.option(
    "--time-limit", "time_limit_s", type=float, metavar="SECONDS", help="Search by the clock, not by the node budget."
)
