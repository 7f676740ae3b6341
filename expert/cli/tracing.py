"""`--trace`."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from expert.errors import ExpertError
from expert.files import write_atomically
from expert.report.trace import trace_json, trace_lines
from expert.restoration.explain.recorder import Recorder


@contextmanager
def traced(path: str, as_json: bool) -> Iterator[Recorder]:
    """An observer for one run; give its `finish` the plan. A run that fails leaves its trace too.

    The path "-" prints text, on standard error if `as_json` has taken standard output.
    """
    recorder, failure = Recorder(), None
    try:
        yield recorder
    except ExpertError as error:
        failure = str(error)
        raise
    finally:
        if recorder.engine and (recorder.plan or failure):
            records = recorder.records(failure)
            if path == "-":
                click.echo("\n".join([*trace_lines(records), ""]), err=as_json)
            else:
                write_atomically(path, trace_json(records))
