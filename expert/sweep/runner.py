"""Hands out the faults that have no result yet, and stores each outcome as it comes."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from expert.errors import InputError
from expert.files import reason
from expert.grid.case import Case
from expert.sweep.cluster import ClusterPool
from expert.sweep.faults import distinct_faults, largest_first
from expert.sweep.fingerprint import digest
from expert.sweep.job import CaseSource, FilePath, Job, prepare
from expert.sweep.pools import LocalPool, Pool
from expert.sweep.store import Sweep
from expert.sweep.worker import Outcome

POLL_S = 0.5


class Task(NamedTuple):
    number: int  # its place in the whole sweep
    case: int
    job: Job
    fault: dict[str, str]


def sweep_faults(
    cases: CaseSource | Iterable[CaseSource],
    settings: Mapping[str, Any] | None = None,
    *,
    rules: FilePath | Iterable[FilePath] = (),
    disable: Iterable[str] = (),
    time_limit_s: float | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    state: FilePath | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    on_notice: Callable[[str], None] | None = None,
) -> Sweep:
    """Plan each distinct fault of one case or several, as `restore` would with the same arguments.

    `jobs` faults are planned at once: by default one for each processor, or for each thread of the Dask cluster at the
    address `scheduler`. With a folder as `state`, results are saved there and the same call resumes from them.
    `on_progress` is called with the number of faults done and their total, and `on_notice` with news such as the death
    of a worker.
    """
    if jobs is not None and (not isinstance(jobs, int) or jobs < 1):
        raise InputError(f"jobs must be a whole number above zero, not {jobs!r}")
    notify, progress = on_notice or (lambda _: None), on_progress or (lambda *_: None)
    prepared = prepare(_listed(cases), settings, _listed(rules), _listed(disable), time_limit_s)
    counts = [len(distinct_faults(case)) for case, _ in prepared]
    path = None if state is None else _folder(state) / f"{digest([job.key for _, job in prepared])[:32]}.sqlite"
    sweep = Sweep([case for case, _ in prepared], counts, path, notify)
    try:
        done, total = sweep.resumed, sum(counts)
        if done:
            notify(f"Resuming: {done} of {total} faults were planned before")
        with closing(LocalPool(jobs) if scheduler is None else ClusterPool(scheduler, jobs, notify)) as pool:
            progress(done, total)
            for task, outcome in _outcomes(pool, (task for task in _tasks(prepared) if not sweep._has(task.number))):
                sweep._add(task.number, task.case, task.fault, outcome)
                for notice in outcome.notices:
                    notify(notice)
                progress(done := done + 1, total)
        if sweep._input_was_bad():
            raise InputError(next(sweep.failures()).error.split("\n"))
    except BaseException:
        sweep.close(discard=not len(sweep))
        raise
    return sweep


def _listed(given: Any) -> list[Any]:
    is_one = isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def _folder(state: FilePath) -> Path:
    try:
        os.makedirs(state, mode=0o700, exist_ok=True)
    except (OSError, ValueError) as error:
        raise InputError(f"{state}: cannot hold the sweep's state: {reason(error)}") from None
    return Path(state)


def _tasks(prepared: Iterable[tuple[Case, Job]]) -> Iterator[Task]:
    start = 0
    for place, (case, job) in enumerate(prepared):
        faults = largest_first(case)
        yield from (Task(start + number, place, job, fault) for number, fault in faults)
        start += len(faults)


def _outcomes(pool: Pool, tasks: Iterator[Task]) -> Iterator[tuple[Task, Outcome]]:
    """In the order in which they end. Only a few tasks are out at a time, so nothing piles up."""
    running: dict[Any, Task] = {}
    ended: SimpleQueue[Any] = SimpleQueue()
    while True:
        for task in islice(tasks, max(0, pool.room() - len(running))):
            future = pool.submit(task.job, task.fault)
            running[future] = task
            future.add_done_callback(ended.put)
        if not running:
            return
        with suppress(Empty):
            future = ended.get(timeout=POLL_S)
            yield running.pop(future), pool.outcome(future)
