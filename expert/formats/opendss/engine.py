"""An OpenDSS engine of one's own, kept from touching anything outside itself."""

import json
import threading
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from tempfile import TemporaryDirectory
from typing import Any

from expert.formats.opendss.library import DSSException, prime

PROTECTION = {"fuse": "fuse", "recloser": "recloser", "relay": "breaker"}  # by class, the kind of switch
UNSETTLED = 485  # the engine's error for controls that are still moving

# The engine keeps these for the whole process, so a host program gets its own values back.
_PERMISSIONS = ("AllowChangeDir", "AllowDOScmd", "AllowEditor", "AllowForms")
_lock = threading.RLock()


class Engine:
    def __init__(self) -> None:
        with _restricted():
            self.dss: Any = prime.NewContext()
        # The library never frees a context, so at least its circuit must go.
        weakref.finalize(self, self.dss.Basic.ClearAll).atexit = False
        self.disarmed: set[str] = set()

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """For running a user's commands: no shell, editor or change of directory, and any output is thrown away."""
        with _restricted(), TemporaryDirectory(prefix="expert-restore-", ignore_cleanup_errors=True) as scratch:
            self.dss.Basic.DataPath(scratch)
            yield

    def run(self, command: str) -> None:
        self.dss.Text.Command(command)

    def replay(self, commands: Iterable[str]) -> None:
        with self.guarded():
            for command in commands:
                self.perform(command)

    def perform(self, command: str) -> None:
        """Run a command of the model. Its own solves only set where the controls start, so they need not settle."""
        if command == "clear":
            self.disarmed.clear()
        if command not in ("solve", "allocateloads"):
            return self.run(command)
        self.disarm()
        try:
            self.run(command)
        except DSSException as error:
            if error.args[0] != UNSETTLED:
                raise

    def disarm(self) -> None:
        """Keep protection from tripping in a solve, which would change the switch states behind the plan's back."""
        for kind in (*PROTECTION, "fault"):
            for name in self.enabled(kind):
                self.activate(name).Enabled(False)
                self.disarmed.add(name)

    def names(self, kind: str) -> list[str]:
        """The full name of each element of a class, disabled ones too, which First and Next would skip."""
        self.dss.Basic.SetActiveClass(kind)
        return [f"{kind}.{name}" for name in self.dss.ActiveClass.AllNames()] if self.dss.ActiveClass.Count() else []

    def enabled(self, kind: str) -> list[str]:
        return [name for name in self.names(kind) if self.activate(name).Enabled()]

    def activate(self, name: str) -> Any:
        self.dss.Circuit.SetActiveElement(name)
        return self.dss.CktElement

    def text(self, key: str) -> str:
        """A property of the active element."""
        return self.dss.Properties.Value(key)

    def numbers(self, key: str) -> list[float]:
        return [float(number) for number in self.text(key).strip("[]() ").replace(",", " ").split()]

    def stated(self, kind: str) -> dict[str, dict[str, Any]]:
        """By full name, the properties that the model gives each object of a class."""
        self.dss.Basic.SetActiveClass(kind)
        objects = json.loads(self.dss.ActiveClass.ToJSON().replace(":Nan", ":NaN").replace(":+Inf", ":Infinity"))
        return {f"{kind}.{given['Name']}": given for given in objects}


def complaint(error: DSSException) -> str:
    """The engine's message on one line."""
    return f"OpenDSS says: {' '.join(str(error.args[1]).split())[:400]} (error {error.args[0]})"


@cache
def vocabulary(of: str) -> tuple[str, ...]:
    """The names of the engine's "Command"s or "Option"s, in the order that decides an abbreviation."""
    executive = prime.Executive
    return tuple(getattr(executive, of)(n + 1).lower() for n in range(getattr(executive, f"Num{of}s")()))


@cache
def properties(kind: str) -> tuple[str, ...]:
    """The names of a class's properties, in order."""
    with _lock:
        probe = _probe()
        with suppress(DSSException):  # a control with nothing to control is refused, but it exists
            probe.run(f"new {kind}.probe")
        probe.dss.Basic.SetActiveClass(kind)
        probe.dss.ActiveClass.First()
        return tuple(name.lower() for name in probe.dss.Element.AllPropertyNames())


@cache
def _probe() -> Engine:
    engine = Engine()
    engine.replay(["new circuit.probe"])
    return engine


@contextmanager
def _restricted() -> Iterator[None]:
    with _lock:
        before = {name: getattr(prime.Basic, name)() for name in _PERMISSIONS}
        try:
            for name in _PERMISSIONS:
                getattr(prime.Basic, name)(False)
            yield
        finally:
            for name, allowed in before.items():
                getattr(prime.Basic, name)(allowed)
