"""`expert-restore check`."""

from typing import Any

import click

from expert.cli.options import case_argument, case_with, echo_json, json_option, settings_option
from expert.report.text import health_text
from expert.restoration import health


@click.command()
@case_argument
@settings_option
@json_option
def check(case_path: str, settings: dict[str, Any], as_json: bool) -> None:
    """Validate a case, and solve its normal state."""
    found = health.check(case_with(case_path, settings), settings)
    if as_json:
        echo_json(found.to_dict())
    else:
        click.echo(health_text(found))
