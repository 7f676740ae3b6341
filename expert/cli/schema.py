"""The `schema` command."""

import json

import click


@click.command()
@click.argument("kind", type=click.Choice(["case", "result"]))
def schema(kind: str) -> None:
    """Print the JSON Schema of a case or a result."""
    if kind == "case":
        from expert.formats.native import case_schema

        document = case_schema()
    else:
        from expert.restoration.result_schema import result_schema

        document = result_schema()
    click.echo(json.dumps(document, indent=2))
