"""`expert-restore replan`."""

from functools import partial
from typing import Any

import click

from expert.cli import options
from expert.cli.output import Output, alternatives_option, output_options
from expert.cli.request import result_options
from expert.formats import load_case
from expert.restoration.situations.replanning import replanner
from expert.restoration.situations.saved import Saved


@click.command()
@result_options
@click.option("--done", type=int, required=True, metavar="N", help="How many steps of RESULT were carried out.")
@options.fault_options
@click.option("--open", multiple=True, metavar="ID", help="A switch that was opened outside the order.")
@click.option("--closed", multiple=True, metavar="ID", help="A switch that was closed outside the order.")
@options.time_limit_option
@alternatives_option
@output_options
def replan(
    case_path: str,
    result_path: str,
    alternative: int,
    fault_buses: tuple[str, ...],
    fault_links: tuple[str, ...],
    rule_paths: tuple[str, ...],
    output: Output,
    **changes: Any,
) -> None:
    """Plan afresh from the middle of a plan, when a switch sticks or a second fault occurs.

    RESULT is what run, replan or revert printed with --json. The new plan starts from the present state and keeps the
    tags. Faults given here are added to those of RESULT. Its settings carry over; give its --rules again.
    """
    case, saved = load_case(case_path), Saved.read(result_path, alternative)
    faults = options.given_faults(fault_buses, fault_links)
    planner = partial(replanner, case, saved, faults=faults, rules=rule_paths, **changes)
    output.show(output.plan(planner, inputs=[case_path, result_path, *rule_paths]))
