"""`expert-restore minimise-losses`."""

from typing import Any

import click

from expert.cli import options
from expert.cli.output import Output, output_options
from expert.report.losses import losses_text
from expert.restoration.losses.exchanges import losses_kw
from expert.restoration.losses.planner import LossPlanner, loss_planner
from expert.restoration.situations.situation import Situation
from expert.restoration.study import Study


@click.command("minimise-losses")
@options.case_argument
@options.today_options
@options.settings_option
@options.rule_options
@options.time_limit_option
@output_options
def minimise_losses(
    case_path: str,
    settings: dict[str, Any],
    rule_paths: tuple[str, ...],
    disable: tuple[str, ...],
    time_limit_s: float | None,
    output: Output,
    **today: Any,
) -> None:
    """Plan the switching that gives the healthy network its least losses.

    Faults in the case are ignored. There is no cap on transfers unless max_transfers is set.
    """

    def planner(**more: Any) -> LossPlanner:
        study, situation = Study(options.case_with(case_path, settings), settings), Situation.of(**today)
        return loss_planner(study, rule_paths, disable, time_limit_s=time_limit_s, situation=situation, **more)

    plan = output.plan(planner, [case_path, *rule_paths], lambda final: f"with losses of {losses_kw(final):.2f} kW")
    output.show(plan, losses_text)
