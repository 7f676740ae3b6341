"""`expert-restore explain`."""

import click

from expert.cli import options
from expert.cli.output import Output, alternatives_option, output_options
from expert.cli.request import Request, request_options
from expert.errors import InputError
from expert.formats import load_case
from expert.grid.network import Network
from expert.report.explanation import explanation_text
from expert.restoration import explain as explaining
from expert.restoration.explain.archive import is_saved
from expert.restoration.explain.saved import explain_saved

FOR_A_SAVED_RUN = {"case_path", "switch", "bus", "derivation", "case_now", "rule_paths", "as_json"}


@click.command()
@request_options
@click.argument("switch", required=False)
@click.option("--bus", metavar="ID", help="Explain a bus: why it is still dead, and what would have to change.")
@click.option("--derivation", is_flag=True, help="Also give every firing behind the answer, with its facts.")
@click.option("--case", "case_now", metavar="PATH", help="For a saved result or trace: where its case is now.")
@alternatives_option
@output_options
def explain(
    request: Request, output: Output, switch: str | None, bus: str | None, derivation: bool, case_now: str | None
) -> None:
    """Say why the plan operates SWITCH, or why it does not.

    CASE may also be a result saved from --json, or a trace saved with --trace.
    """

    def show(answer: explaining.Explanation) -> None:
        if output.as_json:
            options.echo_json(answer.to_dict(derivation))
        else:
            click.echo(explanation_text(answer, derivation))

    if is_saved(request.case_path):
        _refuse_planning_options(request.case_path)
        case = load_case(case_now) if case_now else None
        show(explain_saved(request.case_path, switch, bus=bus, case=case, rules=request.rule_paths))
        return
    network = Network.of(request.case)
    if case_now:
        raise InputError(f"--case goes with a saved result or trace, and {request.case_path} is itself a case")
    explaining.subject(network, switch, bus)
    plan = output.plan(request.planner, inputs=[request.case_path, *request.rule_paths])
    show(explaining.explain(plan, switch, bus=bus))
    output.write_files(plan)


def _refuse_planning_options(path: str) -> None:
    context = click.get_current_context()
    problems = [
        f"{parameter.opts[0]} does not apply to {path}, which is a saved run"
        for parameter in context.command.params
        if parameter.name not in FOR_A_SAVED_RUN
        and context.get_parameter_source(str(parameter.name)) is click.core.ParameterSource.COMMANDLINE
    ]
    if problems:
        raise InputError(problems)
