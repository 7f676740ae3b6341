"""`expert-restore revert`."""

from functools import partial
from typing import Any

import click

from expert.cli import options
from expert.cli.output import Output
from expert.cli.request import result_options
from expert.formats import load_case
from expert.restoration.situations.reversion import reverter
from expert.restoration.situations.saved import Saved


@click.command()
@result_options
@click.option("--done", type=int, metavar="N", help="How many steps of RESULT were carried out, if not all.")
@click.option("--freed", multiple=True, metavar="ID", help="A stuck or locked switch that may be operated again.")
@click.option("--to-normal", is_flag=True, help="Also put back the switches that were given as --open or --closed.")
@click.option("--trace", "trace_path", metavar="FILE", help="Write each firing as JSON Lines; - prints it as text.")
@click.option("--csv", "csv_path", metavar="FILE", help="Write the switching order as CSV.")
@options.json_option
def revert(
    case_path: str,
    result_path: str,
    alternative: int,
    rule_paths: tuple[str, ...],
    trace_path: str | None,
    csv_path: str | None,
    as_json: bool,
    **changes: Any,
) -> None:
    """Plan the steps back to the normal state, once all repairs and work are over.

    RESULT is the last plan that was carried out, as it was printed with --json. Its settings carry over; give its
    --rules again.
    """
    case, saved = load_case(case_path), Saved.read(result_path, alternative)
    output = Output(alternative_count=None, trace_path=trace_path, report_path=None, csv_path=csv_path, as_json=as_json)
    planner = partial(reverter, case, saved, rules=rule_paths, **changes)
    output.plan_and_show(planner, inputs=[case_path, result_path, *rule_paths])
