"""A pool on a Dask cluster.

Each thread of a Dask worker drives a worker process of ours. So threads share neither the interpreter's lock nor a rule
engine, and a fault that crashes its process takes no Dask worker with it.
"""

from collections.abc import Callable
from concurrent.futures import CancelledError
from time import monotonic
from typing import Any

from expert.errors import ExpertError, InputError
from expert.formats.extras import install_command
from expert.sweep.crew import Crew
from expert.sweep.job import Job
from expert.sweep.worker import Outcome

CONNECT_S = 10
CENSUS_EVERY_S = 1
PATIENCE_S = 300  # with no worker at all; a batch queue can be slow to start them


class _Post:
    """A job on one Dask worker. Its processes end when Dask forgets it, as it does when the client goes."""

    def __init__(self, job: Job) -> None:
        self.job, self.crew = job, Crew()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Post, (self.job,)


def plan_fault(post: _Post, fault: dict[str, str]) -> Outcome:
    return post.crew.plan(post.job, fault)


class ClusterPool:
    def __init__(self, address: str, jobs: int | None, notify: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(f"a sweep on a scheduler needs an extra: {install_command('dask')}") from None
        if not isinstance(address, str) or not address.strip():
            raise InputError("the scheduler's address must be a text such as tcp://HOST:8786")
        try:
            self._client = Client(address, timeout=CONNECT_S, set_as_default=False, name="expert-restore")
        except (ValueError, TypeError) as error:
            raise InputError(f"{address}: is not a scheduler's address, such as tcp://HOST:8786: {error}") from None
        except (OSError, RuntimeError) as error:
            raise ExpertError(f"{address}: no Dask scheduler can be reached there: {error}") from None
        self._address, self._jobs, self._notify = address, jobs, notify
        self._post: tuple[str, Any] = "", None
        self._threads: dict[str, int] | None = None  # by worker
        self._counted = self._staffed = monotonic()

    def room(self) -> int:
        if self._threads is None or monotonic() - self._counted > CENSUS_EVERY_S:
            self._census()
        return self._jobs or max(1, 3 * sum((self._threads or {}).values()))

    def submit(self, job: Job, fault: dict[str, str]) -> Any:
        try:
            if self._post[0] != job.key:
                # A task and not scattered data, so that Dask can make it again if the workers that hold it die.
                self._post = job.key, self._client.submit(_Post, job, pure=False)
            return self._client.submit(plan_fault, self._post[1], fault, pure=False)
        except Exception as error:
            raise self._broken(error) from None

    def outcome(self, future: Any) -> Outcome:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return Outcome(error="each Dask worker that was given this fault died")
        except ExpertError:
            raise
        except (Exception, CancelledError) as error:
            raise self._broken(error) from None

    def close(self) -> None:
        try:
            if self._threads and self._client.status == "running":
                self._census()
        except ExpertError:
            pass
        finally:
            self._client.close()

    def _census(self) -> None:
        try:
            threads = self._client.nthreads()
        except Exception as error:
            raise self._broken(error) from None
        for worker in sorted((self._threads or {}).keys() - threads.keys()):
            self._notify(f"The Dask worker {worker} is gone; its faults go to the others")
        if not threads and self._threads != {}:
            self._notify(f"The scheduler at {self._address} has no worker; waiting up to {PATIENCE_S} s for one")
        self._threads, self._counted = threads, monotonic()
        if threads:
            self._staffed = self._counted
        elif self._counted - self._staffed > PATIENCE_S:
            raise ExpertError(f"{self._address}: no worker came; start one with: dask worker {self._address}")

    def _broken(self, error: BaseException) -> ExpertError:
        if self._client.status != "running" or isinstance(error, OSError):
            return ExpertError(f"{self._address}: the connection to the scheduler was lost")
        cause = (str(error).strip().splitlines() or [""])[0]
        return ExpertError(
            f"{self._address}: the cluster failed ({type(error).__name__}: {cause}). Check that the scheduler and each"
            " worker are running, with the same releases of Python, Dask and expert-restore as this machine"
        )
