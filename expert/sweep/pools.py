"""Where faults are planned: the protocol, and the pool of local processes."""

import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol

from expert.sweep.crew import Crew
from expert.sweep.job import Job
from expert.sweep.worker import Outcome


class Pool(Protocol):
    def room(self) -> int:
        """How many faults may be under way or queued. It is asked often, so a pool may check its health here."""

    def submit(self, job: Job, fault: dict[str, str]) -> Any:
        """A future, with `add_done_callback`."""

    def outcome(self, future: Any) -> Outcome: ...

    def close(self) -> None: ...


class LocalPool:
    def __init__(self, jobs: int | None) -> None:
        self._jobs = jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()) or 1
        self._crew, self._threads = Crew(), ThreadPoolExecutor(self._jobs)

    def room(self) -> int:
        return 4 * self._jobs  # no worker waits while the client stores a result

    def submit(self, job: Job, fault: dict[str, str]) -> Any:
        return self._threads.submit(self._crew.plan, job, fault)

    def outcome(self, future: Any) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._crew.close()
        self._threads.shutdown()
