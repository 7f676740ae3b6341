"""Shows a long search on the terminal: each better plan as it is found, and how much of the budget is spent."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite
from time import monotonic
from typing import Any

import click

from expert.restoration.facts import Candidate
from expert.restoration.planner import Planner
from expert.restoration.space import Switching
from expert.shell import Solution
from expert.shell.trace import Firing, Observer

QUIET_S = 0.3  # a search that ends sooner shows nothing
FIRINGS_BETWEEN_UPDATES = 64


def what_it_restores(final: Switching) -> str:
    outage = final.space.outage
    restored_kw, outage_kw = (outage.load_kw(outage.dead & mask).mode for mask in (final.layout.live, True))
    return f"that restores {restored_kw:.0f} of {outage_kw:.0f} kW at cost {final.cost.mode:g}"


class _Progress(Observer):
    def __init__(self, planner: Planner, describe: Callable[[Switching], str]) -> None:
        self.budget, self.started, self.describe = planner.budget, monotonic(), describe
        self.bar: Any = None
        self.unshown: str | None = None

    def solved(self, solution: Solution) -> None:
        for candidate in solution.find(Candidate) if solution.is_best else ():
            self.unshown = f"{monotonic() - self.started:5.1f} s: a plan {self.describe(candidate['switching'])}"

    def fired(self, firing: Firing) -> None:
        # A plan is shown only here, once the planner holds it, so that Ctrl-C never gives less than was shown.
        if self.unshown or firing.number % FIRINGS_BETWEEN_UPDATES == 0:
            self._update()

    def _update(self) -> None:
        elapsed_s = monotonic() - self.started
        if elapsed_s < QUIET_S:
            return
        if self.bar is None:
            from rich.console import Console
            from rich.progress import Progress

            self.bar = Progress(console=Console(stderr=True, highlight=False), transient=True, auto_refresh=False)
            self.task = self.bar.add_task("Searching; Ctrl-C takes the best plan so far", total=100)
            self.bar.start()
        if self.unshown:
            self.bar.console.print(self.unshown)
            self.unshown = None
        by_clock = elapsed_s / (self.budget.deadline - self.started) if isfinite(self.budget.deadline) else 0
        percent = int(100 * max(by_clock, self.budget.nodes / self.budget.max_nodes))
        if percent != self.bar.tasks[0].completed:
            self.bar.update(self.task, completed=percent, refresh=True)


@contextmanager
def progress_shown(planner: Planner, describe: Callable[[Switching], str] = what_it_restores) -> Iterator[None]:
    """Only when standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    progress = _Progress(planner, describe)
    planner.engine.observers.append(progress)
    try:
        yield
    finally:
        planner.engine.observers.remove(progress)
        if progress.bar:
            progress.bar.stop()
            click.echo(err=True)
