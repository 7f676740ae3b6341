"""Stops an action that never returns. A thread looks in twice a second, so a firing only signs in and out."""

from __future__ import annotations

import os
import sys
import threading
import time
from contextlib import suppress
from traceback import walk_stack
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from expert.shell.engine import Engine
    from expert.shell.trace import Firing

TICK_S = 0.5
WAITING_FACTOR = 8  # an action that uses no CPU may only be starved of it, so it gets this many times as long
DEBUGGERS = ("bdb", "pydevd", "_pydevd")


class Overrun(BaseException):
    """Raised inside the action. No `except Exception` in it can catch this."""


class Watchdog:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._watched: dict[Firing, tuple[int, float]] = {}  # its thread, and its limit in seconds
        self._lock = threading.Lock()
        self._awake = False

    def act(self, engine: Engine, firing: Firing, limit_s: float) -> None:
        """Run a firing's action. If that takes too long, `firing.overran` is set and `Overrun` ends it."""
        action, bindings = firing.activation.rule.action, firing.activation.bindings
        self._watched[firing] = threading.get_ident(), limit_s
        try:
            if not self._awake:
                self._wake()
            action.function(engine, **action.arguments(bindings))
        finally:
            self._watched.pop(firing, None)
            if firing.overran:
                with self._lock:  # so that an exception on its way lands here, and not in the caller's later work
                    time.sleep(0)
        if firing.overran:
            raise Overrun

    def _wake(self) -> None:
        with self._lock:
            if not self._awake:
                self._awake = True
                with suppress(RuntimeError):  # where no thread can start, rules run unwatched
                    threading.Thread(target=self._patrol, name="rule watchdog", daemon=True).start()

    def _patrol(self) -> None:
        # Ticks are counted, and not the clock, which runs on while a process is suspended.
        seen: dict[Firing, tuple[int, float]] = {}  # at which tick, and at what CPU time
        tick = 0
        while True:
            time.sleep(TICK_S)
            tick, cpu_s = tick + 1, time.process_time()
            with self._lock:
                self._awake = False  # before looking, so that a firing that starts now is seen or wakes another
                watched = self._watched.copy()
                if not watched:
                    return
                self._awake = True
                seen = {f: seen.get(f, (tick, cpu_s)) for f, (thread, _) in watched.items() if not _debugged(thread)}
                for firing, (first_tick, first_cpu_s) in seen.items():
                    thread, limit_s = watched[firing]
                    waited_s = (tick - first_tick) * TICK_S
                    if min(waited_s, cpu_s - first_cpu_s) > limit_s or waited_s > WAITING_FACTOR * limit_s:
                        self._interrupt(firing, thread)

    def _interrupt(self, firing: Firing, thread: int) -> None:
        import ctypes

        firing.overran = True
        if firing in self._watched:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overrun))


def _debugged(thread: int) -> bool:
    top = sys._current_frames().get(thread)
    return top is not None and any(str(f.f_globals.get("__name__")).startswith(DEBUGGERS) for f, _ in walk_stack(top))


WATCHDOG = Watchdog()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=WATCHDOG.forget)  # a child inherits no thread
