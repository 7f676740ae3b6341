"""Runs a planner, and gives its plan out in each of the forms that the user asked for."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any

import click

from expert.cli import options
from expert.cli.paths import check_outputs
from expert.cli.progress import progress_shown, what_it_restores
from expert.files import write_atomically
from expert.report.text import plan_text
from expert.restoration.plan import Plan
from expert.restoration.planner import Planner
from expert.restoration.space import Switching


@dataclass
class Output:
    trace_path: str | None
    report_path: str | None
    csv_path: str | None
    as_json: bool
    alternative_count: int | None = None

    def plan(
        self,
        make_planner: Callable[..., Planner],
        inputs: Iterable[str],
        describe: Callable[[Switching], str] = what_it_restores,
    ) -> Plan:
        """`make_planner` takes `observers`. No output may overwrite the `inputs`. `describe` words the progress."""
        paths = None if self.trace_path == "-" else self.trace_path, self.report_path, self.csv_path
        check_outputs(filter(None, paths), inputs)
        with ExitStack() as stack:
            recorders = []
            if self.trace_path:
                from expert.cli.tracing import traced

                recorders.append(stack.enter_context(traced(self.trace_path, self.as_json)))
            planner = make_planner(observers=recorders)
            with progress_shown(planner, describe):
                plan = planner.run(interruptible=True)
            for recorder in recorders:
                recorder.finish(plan)
        if self.alternative_count:
            from expert.restoration.alternatives import alternatives

            plan.alternatives = alternatives(plan, self.alternative_count, interruptible=True)
        return plan

    def show(self, plan: Plan, as_text: Callable[[Any], str] = plan_text) -> None:
        if self.as_json:
            options.echo_json(plan.to_dict())
        else:
            click.echo(as_text(plan))
            if plan.alternatives:
                from expert.report.alternatives import alternatives_text

                click.echo("\n" + alternatives_text(plan.alternatives))
        self.write_files(plan)

    def write_files(self, plan: Plan) -> None:
        if self.csv_path:
            from expert.report.order import order_csv

            write_atomically(self.csv_path, order_csv(plan))
        if self.report_path:
            from expert.report.page import report_html

            write_atomically(self.report_path, report_html(plan))


alternatives_option = click.option(
    "--alternatives",
    "alternative_count",
    type=click.IntRange(min=1),
    metavar="N",
    help="Also compare up to N distinct plans, none worse than another in every respect.",
)


def output_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for its output, which it receives, with `alternatives_option`, as one `output`."""

    @click.option("--trace", "trace_path", metavar="FILE", help="Write each firing as JSON Lines; - prints it as text.")
    @click.option("--report", "report_path", metavar="FILE", help="Write a self-contained HTML report.")
    @click.option("--csv", "csv_path", metavar="FILE", help="Write the switching order as CSV.")
    @options.json_option
    @wraps(command)
    def gather(*arguments: Any, **given: Any) -> None:
        output = Output(**{field.name: given.pop(field.name) for field in fields(Output) if field.name in given})
        command(*arguments, output=output, **given)

    return gather
