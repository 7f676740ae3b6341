"""`expert-restore sweep`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import click

from expert.cli import options
from expert.cli.paths import check_outputs
from expert.errors import ExpertError, InputError
from expert.files import check_writable, write_atomically
from expert.report.sweep import sweep_csv, sweep_json, sweep_map, sweep_text
from expert.report.terminal import printable
from expert.sweep import sweep_faults

KEPT_DAYS = 30  # for the state of a sweep that nobody came back to


@click.command()
@click.argument("case_paths", metavar="CASE...", nargs=-1, required=True)
@options.settings_option
@options.rule_options
@options.time_limit_option
@click.option("--jobs", "-j", type=click.IntRange(min=1), metavar="N", help="Faults to plan at once [one a processor].")
@click.option("--scheduler", metavar="ADDRESS", help="Plan on the Dask cluster with this scheduler.")
@click.option("--state", metavar="FOLDER", help="Save results here, and keep them [a cache, until the sweep ends].")
@click.option("--rank-by", type=click.Choice(["load", "customers"]), default="load", help="What ranks the faults.")
@click.option("--top", type=click.IntRange(min=1), default=10, metavar="N", help="Rows in each printed table [10].")
@click.option("--output", "json_path", metavar="FILE", help="Write what --json prints.")
@click.option("--csv", "csv_path", metavar="FILE", help="Write the ranking of all faults as CSV.")
@click.option("--report", "report_path", metavar="FILE", help="Write a self-contained HTML map of the weak spots.")
@options.json_option
def sweep(
    case_paths: tuple[str, ...],
    rule_paths: tuple[str, ...],
    state: str | None,
    rank_by: str,
    top: int,
    json_path: str | None,
    csv_path: str | None,
    report_path: str | None,
    as_json: bool,
    **planning: Any,
) -> None:
    """Plan a fault on every block and every switchable line, and rank the weak spots.

    A time limit holds for each fault. If a sweep is interrupted, the same command resumes it.
    """
    writers = ((json_path, sweep_json), (csv_path, sweep_csv), (report_path, sweep_map))
    outputs = [(path, write) for path, write in writers if path is not None]
    check_outputs([path for path, _ in outputs], inputs=[*case_paths, *rule_paths])
    folder = _cache() if state is None else state
    with _progress_bar(can_resume=folder is not None) as advance, redirect_stdout(sys.stderr):  # a rule file may print
        found = sweep_faults(
            case_paths, rules=rule_paths, state=folder, on_progress=advance, on_notice=_notice, **planning
        )
    with found:
        for path, write in outputs:
            write_atomically(path, write(found, rank_by))
        for part in sweep_json(found, rank_by) if as_json else sweep_text(found, rank_by, top):
            click.echo(part, nl=False)
        total = sum(found.fault_counts)
        if failed := total - len(found):
            first = next(found.failures()).error
            raise ExpertError(f"{failed} of {total} faults could not be planned. The first: {first}")
        found.close(discard=state is None)


def _cache() -> Path | None:
    try:
        base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(base, "expert-restore", "sweeps")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        check_writable(folder / "state")
    except (OSError, RuntimeError, InputError):
        _notice("The cache folder cannot be written, so this sweep cannot be resumed; --state names another")
        return None
    for path in folder.glob("*.sqlite*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > KEPT_DAYS * 86400:
                path.unlink()
    return folder


def _notice(text: str) -> None:
    print(printable(text), file=sys.stderr)  # unlike click.echo, this goes above the progress bar


@contextmanager
def _progress_bar(can_resume: bool) -> Iterator[Callable[[int, int], None]]:
    """Drawn only on a terminal. If the sweep stops early, this says how far it came."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4)
    task = bar.add_task("Planning faults", total=None)

    def advance(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if sys.stderr.isatty():
            bar.start()  # no sooner: its thread would keep a reader from trying an OpenDSS script in a fork

    try:
        yield advance
    except (KeyboardInterrupt, ExpertError) as error:
        if can_resume and bar.tasks[0].completed and not isinstance(error, InputError):
            _notice(f"Stopped after {bar.tasks[0].completed} of {bar.tasks[0].total} faults; the same command resumes")
        raise
    finally:
        if bar.live.is_started:
            bar.stop()
