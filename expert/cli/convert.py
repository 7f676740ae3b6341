"""The `convert` command."""

from pathlib import Path

import click

from expert.formats import case_to_dict, load_case
from expert.formats.saving import check_target, json_text, save_case


@click.command()
@click.argument("source", type=click.Path(path_type=Path, readable=False))
@click.argument("target", type=click.Path(path_type=Path, readable=False, allow_dash=True))
def convert(source: Path, target: Path) -> None:
    """Write a case as JSON, a workbook or CSV files.

    SOURCE is a case in JSON, a workbook, a folder of CSV files, pandapower JSON or a MATPOWER .m file.

    TARGET ends in .json or .xlsx, or has no suffix for a folder of CSV files; - prints JSON.
    """
    prints = str(target) in ("-", "/dev/stdout")
    if not prints:
        check_target(source, target)
    case = load_case(source)
    if prints:
        click.echo(json_text(case_to_dict(case)).encode(), nl=False)
    else:
        save_case(case, target)
        switches = [link.switch.normal for link in case.links if link.switch]
        click.echo(
            f"Wrote {target}: {len(case.buses)} buses, {len(case.links)} links, "
            f"{len(switches)} switches ({switches.count('open')} open), {len(case.loads)} loads."
        )
    for note in case.notes:
        click.echo(f"Warning: {note}", err=True)
