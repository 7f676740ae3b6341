"""Some mistakes in a script crash the engine, and the process with it. So a copy of the process tries it first."""

import faulthandler
import mmap
import os
import signal
import sys
import tempfile
import threading
import warnings
from pathlib import Path

from expert.errors import InputError
from expert.formats.opendss.engine import Engine
from expert.formats.opendss.script import Script

PLACE_BYTES = 4096


def rehearse(master: Path) -> None:
    """Raise `InputError` if the script crashes the engine. Any other fault is left for the real reading to report."""
    if sys.platform == "win32" or threading.active_count() > 1:  # a fork among threads can deadlock
        return
    with mmap.mmap(-1, PLACE_BYTES) as place, tempfile.TemporaryDirectory(prefix="expert-restore-") as scratch:
        try:
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of numpy's idle threads
                child = os.fork()
            if not child:
                _try(master, place, scratch)
            status = _wait(child)
        except OSError:
            return
        if os.WIFSIGNALED(status):
            where = os.fsdecode(place[:].partition(b"\0")[0])
            raise InputError(
                f"{where}: OpenDSS crashes here. Look, on this line and before it, for a misspelt property, a node or "
                "winding that cannot exist, or a meter or control with no element"
            )


def _wait(child: int) -> int:
    try:
        return os.waitpid(child, 0)[1]
    except KeyboardInterrupt:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        raise


def _try(master: Path, place: mmap.mmap, scratch: str) -> None:
    def reach(where: str) -> None:
        text = os.fsencode(where)[-PLACE_BYTES + 1 :] + b"\0"
        place[: len(text)] = text

    try:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        faulthandler.disable()
        tempfile.tempdir = scratch
        engine = Engine()
        Script(engine, lambda *_: None).read(master, reach)
        reach(f"{master}: on solving the circuit")
        engine.dss.Solution.SolveDirect()
    finally:
        os._exit(0)
