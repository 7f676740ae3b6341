"""The `expert-restore` command. Each subcommand is a module here, imported only when it is used."""

import importlib
import os
import sys
from typing import Any

import click

from expert.collector import seldom_collecting
from expert.errors import ExpertError, InputError
from expert.report.terminal import printable

COMMANDS = (
    "run",
    "check",
    "explain",
    "replan",
    "revert",
    "sweep",
    "draw",
    "minimise-losses",
    "rules",
    "convert",
    "schema",
)
SPELLINGS = {"minimize-losses": "minimise-losses"}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        name = SPELLINGS.get(cmd_name, cmd_name)
        if name not in COMMANDS:
            return None
        module = name.replace("-", "_")
        return getattr(importlib.import_module(f"expert.cli.{module}"), module)

    @seldom_collecting()
    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show is no failure
        try:
            return super().invoke(ctx)
        except ExpertError as error:
            if os.environ.get("EXPERT_RESTORE_TRACEBACK"):
                raise
            problems = error.problems if isinstance(error, InputError) else [str(error)]
            for problem in problems:
                click.echo("error: " + "\n".join(map(printable, problem.split("\n"))), err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="expert-restore")
def main() -> None:
    """Plan, and explain, how to restore supply after a fault in a distribution network."""
