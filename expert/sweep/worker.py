"""What runs inside a worker process: it takes a job, then faults, and answers each in turn."""

import gc
import json
import os
import pickle
import shutil
import signal
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from time import process_time
from typing import IO, Any, NamedTuple

from expert.errors import ExpertError, InputError
from expert.restoration.planner import restore
from expert.sweep.job import Attachment, Job, installation

LONG_S = 1


class Outcome(NamedTuple):
    result: str | None = None  # as JSON
    error: str | None = None
    is_bad_input: bool = False
    notices: tuple[str, ...] = ()


class _Desk:
    def __init__(self) -> None:
        self.installation = installation()
        self.copies: dict[str, str] = {}  # by the client's path
        self.folders: list[str] = []

    def take(self, job: Job) -> Outcome:
        if job.installation != self.installation:
            raise ExpertError(f"it has {self.installation}, but the sweep began on {job.installation}")
        self.clear()
        for data_file in job.data_files:
            self._place(data_file)
        self.job, self.case = job, job.unpack_case(self.copies)
        return Outcome()

    def plan(self, fault: dict[str, str]) -> Outcome:
        job = self.job
        # Rule files are loaded afresh for each fault, so that nothing they remember can carry over to the next.
        rules = [self._place(rule) for rule in job.rules]
        plan = restore(
            self.case, [fault], job.settings, rules=rules, disable=job.disable, time_limit_s=job.time_limit_s
        )
        result = json.dumps(plan.to_dict(), allow_nan=False, separators=(",", ":"))
        for path, copy in self.copies.items():
            result = result.replace(json.dumps(copy)[1:-1], json.dumps(path)[1:-1])
        return Outcome(result)

    def answer(self, request: Job | dict[str, str]) -> Outcome:
        try:
            return self.take(request) if isinstance(request, Job) else self.plan(request)
        except (Exception, SystemExit) as error:
            text = str(error) if isinstance(error, ExpertError) else f"{type(error).__name__}: {error}"
            for path, copy in self.copies.items():
                text = text.replace(copy, path)
            return Outcome(error=text, is_bad_input=isinstance(error, InputError))

    def clear(self) -> None:
        self.copies.clear()
        while self.folders:
            shutil.rmtree(self.folders.pop(), ignore_errors=True)

    def _place(self, attachment: Attachment) -> str:
        """The original while it is here and unchanged, as it may read files beside it; else a copy."""
        if attachment.path not in self.copies and not attachment.is_here():
            self.folders.append(tempfile.mkdtemp(prefix="expert-restore-"))
            self.copies[attachment.path] = attachment.copy_into(Path(self.folders[-1]))
        return self.copies.get(attachment.path, attachment.path)


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move aside, so that a rule that prints or reads cannot disturb them.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    desk, inbox = _Desk(), SimpleQueue[Any]()
    threading.Thread(target=_listen, args=(requests, inbox, desk), daemon=True).start()
    while True:
        started_s = process_time()
        outcome = desk.answer(inbox.get())
        with suppress(BrokenPipeError):
            pickle.dump(outcome, answers)
            answers.flush()
        if process_time() - started_s > LONG_S:
            gc.collect()  # or what a long search left behind would add to the next one's peak


def _listen(requests: IO[bytes], inbox: SimpleQueue[Any], desk: _Desk) -> None:
    """When the client goes, however it goes, so does this process, even in the middle of a fault."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        desk.clear()
        os._exit(0)
