"""`expert-restore run`."""

import click

from expert.cli.output import Output, alternatives_option, output_options
from expert.cli.request import Request, request_options


@click.command()
@request_options
@alternatives_option
@output_options
def run(request: Request, output: Output) -> None:
    """Plan the isolation of a fault and the restoration of supply.

    Faults or planned outages given here replace the case's faults. For a planned outage nothing trips: load is moved
    first, and then the block is isolated and tagged.
    """
    output.show(output.plan(request.planner, inputs=[request.case_path, *request.rule_paths]))
