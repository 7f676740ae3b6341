"""Worker processes, each on pipes of its own.

In the standard library's pools, one death breaks the whole pool or hangs it, and starting a worker imports the caller's
main script again. Here a death touches one known fault.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import weakref
from contextlib import suppress
from typing import Any

from expert.errors import ExpertError
from expert.sweep.job import Job
from expert.sweep.worker import Outcome

ATTEMPTS = 2
GRACE_S = 2
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Died(Exception):
    pass


class _Worker:
    def __init__(self) -> None:
        search_path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        self.job_key = ""
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-u", "-c", "from expert.sweep.worker import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(ONE_THREAD, "1") | {"PYTHONPATH": search_path},
            process_group=0 if os.name == "posix" else None,  # Ctrl-C is for the client, even while this one starts
        )

    def ask(self, request: Job | dict[str, str]) -> Outcome:
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            code = self.stop()
            raise _Died(f"exit status {code}" if code >= 0 else (signal.strsignal(-code) or "signal").lower()) from None

    def stop(self) -> int:
        with suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(GRACE_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
        code = self.process.wait()
        self.process.stdout.close()
        return code


class Crew:
    """As many workers as there are threads in `plan` at once. They stop on `close`, or when the crew is dropped."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._dismiss = weakref.finalize(self, _stop_all, self._all)

    def plan(self, job: Job, fault: dict[str, str]) -> Outcome:
        """If the worker dies, another tries. Raises `ExpertError` if no worker can take the job at all."""
        deaths: list[str] = []
        while len(deaths) < ATTEMPTS:
            worker = self._hire(fresh=bool(deaths))
            try:
                if worker.job_key != job.key:
                    if refusal := worker.ask(job).error:
                        raise ExpertError(f"a worker cannot take part: {refusal}")
                    worker.job_key = job.key
                outcome = worker.ask(fault)
            except _Died as death:
                deaths.append(str(death))
                with self._lock:
                    self._all.discard(worker)
            else:
                self._idle.append(worker)
                notices = tuple(f"A worker died ({cause}); its fault was planned again" for cause in deaths)
                return outcome._replace(notices=notices)
        if worker.job_key != job.key:
            raise ExpertError(f"worker processes die as they start ({deaths[-1]})")
        return Outcome(error=f"the worker died each of the {ATTEMPTS} times that this was tried ({deaths[-1]})")

    def close(self) -> None:
        with self._lock:
            self._dismiss()

    def _hire(self, fresh: bool) -> _Worker:
        with self._lock:
            if not self._dismiss.alive:
                raise ExpertError("the sweep was stopped")
            if self._idle and not fresh:
                return self._idle.pop()
            try:
                worker = _Worker()
            except OSError as error:
                raise ExpertError(f"a worker process cannot be started: {error}") from None
            self._all.add(worker)
            return worker


def _stop_all(workers: set[_Worker]) -> None:
    for worker in workers:
        with suppress(OSError):
            worker.process.stdin.close()
    for worker in workers:
        worker.stop()
