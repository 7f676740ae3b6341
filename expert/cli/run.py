"""`expert-restore run`."""

import click

from expert.cli.output import Output, output_options
from expert.cli.request import Request, request_options


@click.command()
@request_options
@output_options
def run(request: Request, output: Output) -> None:
    """Plan the isolation of a fault and the restoration of supply.

    Faults given here replace those in the case.
    """
    output.plan_and_show(request.planner, inputs=[request.case_path, *request.rule_paths])
