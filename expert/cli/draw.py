"""`expert-restore draw`."""

import os
from pathlib import Path

import click

from expert.cli.paths import check_outputs
from expert.cli.progress import progress_shown
from expert.cli.request import Request, request_options
from expert.errors import InputError
from expert.files import write_atomically, write_folder_atomically
from expert.report import diagram
from expert.report.diagram.moments import MOMENTS, draw_moments
from expert.report.text import outcome, wrapped
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study


@click.command()
@request_options
@click.option("-o", "--output", "target", metavar="PATH", help="A file that ends in .svg, or a folder for all moments.")
@click.option("--moment", type=click.Choice(MOMENTS), help="Draw only this moment.  [default for a file: restored]")
@click.option("--schematic", is_flag=True, help="Ignore the coordinates, and lay the feeders out afresh.")
def draw(request: Request, target: str | None, moment: str | None, schematic: bool) -> None:
    """Draw the one-line diagram as SVG: normal, with the fault isolated, reduced, and restored.

    With no --output, one diagram is printed. With no fault, it is that of the normal state.
    """
    has_fault = bool(request.fault_buses or request.fault_links or request.case.faults or request.situation.outages)
    is_folder = bool(target) and _is_folder(str(target))
    moments = [moment] if moment else ["normal"] if not has_fault else list(MOMENTS) if is_folder else ["restored"]
    if target is not None:
        _check(request, target, [f"{name}.svg" for name in moments] if is_folder else [])

    if has_fault or moments != ["normal"]:
        planner = request.planner()
        with progress_shown(planner):
            plan = planner.run(interruptible=True)
        pictures = draw_moments(plan, moments, schematic)
        warnings = [line for warning in plan.warnings for line in wrapped("Warning: ", warning)]
        click.echo("\n".join([outcome(plan), *warnings]), err=True)
    else:
        pictures = {"normal": _healthy(request, schematic)}

    if target is None:
        click.echo(pictures[moments[0]].encode(), nl=False)
    elif is_folder:
        write_folder_atomically(target, {f"{name}.svg": svg.encode() for name, svg in pictures.items()})
    else:
        write_atomically(target, pictures[moments[0]])


def _healthy(request: Request, schematic: bool) -> str:
    """The network with no fault, and its switches as they are today."""
    network = Study(request.case, request.settings).network
    load_rules(request.rule_paths, request.disable)  # they play no part, but a mistake in them is still told
    today = request.situation.checked(network)
    ties = {link.id for link in request.case.links if link.switch and link.switch.normal == "open"}
    scene = diagram.Scene(open=ties.difference(today.closed).union(today.open), operated=[*today.open, *today.closed])
    return diagram.Diagram(request.case, [scene], schematic=schematic).svg(scene)


def _is_folder(target: str) -> bool:
    if os.path.exists(target):
        return os.path.isdir(target)
    return target.endswith(("/", os.sep)) or not Path(target).suffix


def _check(request: Request, target: str, names: list[str]) -> None:
    """`names` are the files to put in a folder; none if the target is itself the file."""
    if not names and Path(target).suffix.lower() not in (".svg", ""):
        raise InputError(f"{target}: diagrams are SVG; give a file that ends in .svg, or a folder")
    paths = [os.path.join(target, name) for name in names] if os.path.isdir(target) else [target]
    check_outputs(paths, [request.case_path, *request.rule_paths])
