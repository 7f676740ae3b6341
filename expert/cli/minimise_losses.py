"""`expert-restore minimise-losses`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from time import monotonic
from typing import Any, cast

import click

from expert.cli import options
from expert.cli.output import Output
from expert.cli.progress import _Progress
from expert.formats import load_case
from expert.report.losses import losses_text
from expert.restoration.facts import Candidate
from expert.restoration.losses.exchanges import losses_kw
from expert.restoration.losses.plan import LossPlan
from expert.restoration.losses.planner import LossPlanner, loss_planner
from expert.restoration.situations.situation import Situation
from expert.restoration.study import Study
from expert.shell import Solution


@click.command("minimise-losses")
@options.case_argument
@click.option("--open", multiple=True, metavar="ID", help="A switch that is open today.")
@click.option("--closed", multiple=True, metavar="ID", help="A switch that is closed today.")
@click.option("--lock", "locked", multiple=True, metavar="ID", help="A switch that may not be operated today.")
@options.settings_option
@options.rule_options
@options.time_limit_option
@click.option("--trace", "trace_path", metavar="FILE", help="Write each firing as JSON Lines; - prints it as text.")
@click.option("--report", "report_path", metavar="FILE", help="Write a self-contained HTML report.")
@click.option("--csv", "csv_path", metavar="FILE", help="Write the switching order as CSV.")
@options.json_option
def minimise_losses(
    case_path: str,
    settings: dict[str, Any],
    rule_paths: tuple[str, ...],
    disable: tuple[str, ...],
    time_limit_s: float | None,
    **wanted: Any,
) -> None:
    """Plan the switching that gives the healthy network its least losses.

    Faults in the case are ignored. There is no cap on transfers unless max_transfers is set.
    """
    situation = Situation.of(**{name: wanted.pop(name) for name in ("open", "closed", "locked")})
    output = Output(alternative_count=None, **wanted)
    output._check_paths([case_path, *rule_paths])
    study = Study(load_case(case_path), settings)
    with ExitStack() as stack:
        recorders = []
        if output.trace_path:
            from expert.cli.tracing import traced

            recorders.append(stack.enter_context(traced(output.trace_path, output.as_json)))
        planner = loss_planner(
            study, rule_paths, disable, time_limit_s=time_limit_s, observers=recorders, situation=situation
        )
        with _progress_shown(planner):
            plan = cast(LossPlan, planner.run(interruptible=True))
        for recorder in recorders:
            recorder.finish(plan)
    if output.as_json:
        options.echo_json(plan.to_dict())
    else:
        click.echo(losses_text(plan))
    output.write_files(plan)


class _LossProgress(_Progress):
    def solved(self, solution: Solution) -> None:
        for candidate in solution.find(Candidate) if solution.is_best else ():
            kw = losses_kw(candidate["switching"])
            self.unshown = f"{monotonic() - self.started:5.1f} s: a plan with losses of {kw:.2f} kW"


@contextmanager
def _progress_shown(planner: LossPlanner) -> Iterator[None]:
    progress = _LossProgress(planner)
    planner.engine.observers += [progress] * sys.stderr.isatty()
    try:
        yield
    finally:
        if progress.bar:
            progress.bar.stop()
