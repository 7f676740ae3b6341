"""`expert-restore revert`."""

from functools import partial
from typing import Any

import click

from expert.cli.output import Output, output_options
from expert.cli.request import result_options
from expert.formats import load_case
from expert.restoration.situations.reversion import reverter
from expert.restoration.situations.saved import Saved


@click.command()
@result_options
@click.option("--done", type=int, metavar="N", help="How many steps of RESULT were carried out, if not all.")
@click.option("--freed", multiple=True, metavar="ID", help="A stuck or locked switch that may be operated again.")
@click.option("--to-normal", is_flag=True, help="Also put back the switches that were given as --open or --closed.")
@output_options
def revert(
    case_path: str, result_path: str, alternative: int, rule_paths: tuple[str, ...], output: Output, **changes: Any
) -> None:
    """Plan the steps back to the normal state, once all repairs and work are over.

    RESULT is the last plan that was carried out, as it was printed with --json. Its settings carry over; give its
    --rules again.
    """
    case, saved = load_case(case_path), Saved.read(result_path, alternative)
    planner = partial(reverter, case, saved, rules=rule_paths, **changes)
    output.show(output.plan(planner, inputs=[case_path, result_path, *rule_paths]))
