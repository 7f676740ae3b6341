"""Runs the benchmarks: `python -m benchmarks [PART]...`, from the top of the checkout."""

import importlib
import json
import os

import click

PARTS = ("quality", "scale", "matcher", "tracing", "sweep")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
def main(parts: tuple[str, ...]) -> None:
    """Measure the parts named, or all of them. Nothing else should be running."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    for part in parts or PARTS:
        click.secho(part, bold=True)
        for name, figures in importlib.import_module(f"benchmarks.{part}").measure().items():
            click.echo(f"  {name}: {json.dumps(figures)}")


if __name__ == "__main__":
    main()
