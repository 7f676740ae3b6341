"""A model in its engine, which can be set to any state and solved."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from expert.formats.opendss.controls import Controls
from expert.formats.opendss.engine import Engine
from expert.formats.opendss.library import DSSException
from expert.formats.opendss.units import Load

SOLVES_PER_BUILD = 200  # each solve leaves spent controls behind, which slow the next


class State(NamedTuple):
    """How a state differs from the normal one. Elements go by the engine's names."""

    switched: Mapping[str, tuple[int, ...]]  # the terminals that are open
    off: Collection[str]  # generators and sources
    dead_buses: Collection[str]
    load_kva: Sequence[complex]  # by load


class Recipe(NamedTuple):
    """All that it takes to build the model again, in any process."""

    commands: tuple[str, ...]
    controls: Controls
    opened: Mapping[str, tuple[int, ...]]  # by switch, its open terminals in the normal state
    loads: Sequence[Load]
    own_limits: tuple[int, int]  # the model's maxiterations and maxcontroliter, which the commands may raise
    moved: tuple[tuple[str, str], ...] = ()  # data files that are elsewhere on this machine: old path, new path

    def commands_here(self) -> Iterator[str]:
        for command in self.commands:
            for old, new in self.moved:
                command = command.replace(old, new)
            yield command


class Bench:
    """Every solve starts from the normal state's taps and capacitors, so none depends on the solves before it."""

    def __init__(self, recipe: Recipe, built: Engine | None = None) -> None:
        self.recipe = recipe
        self.engine = built or Engine()
        self._spoilt = built is None or recipe.controls.remember
        self._turn = 0
        self._switched: Collection[str] = ()
        self._off: Collection[str] = ()
        self._load_kva: Sequence[complex | None] = ()

    def _begin(self) -> None:
        self._switched, self._off, self._load_kva = (), (), [None] * len(self.recipe.loads)
        # The gain of a generator's voltage control is worked out once, and must be the normal state's.
        self._rewind(dead_buses=())
        self.engine.dss.Solution.SolveDirect()
        self.engine.dss.YMatrix.SetGeneratordQdV()

    def _rewind(self, dead_buses: Collection[str]) -> None:
        self.recipe.controls.rewind(self.engine, dead_buses, self._turn)
        self._turn += 1

    def solve(self, state: State) -> bool:
        """Whether the flow converged and the controls came to rest. The results are then in `engine`."""
        if self._spoilt or self._turn >= SOLVES_PER_BUILD:
            self.engine.replay(("clear", *self.recipe.commands_here()))
            self._turn = 0
        if not self._turn:
            self._begin()
        self._spoilt = True  # until this solve has ended well
        self._set(state)
        self._rewind(state.dead_buses)
        try:
            self.engine.dss.Solution.SolveDirect()  # a first guess that owes nothing to the last solve
            self.engine.dss.YMatrix.SolutionInitialized(True)
            self.engine.run("solve")
        except DSSException:
            return False
        converged = self.engine.dss.Solution.Converged()
        # Controls act only on a converged flow, so one that never converged has left them as they were.
        self._spoilt = self.recipe.controls.remember or not (
            converged or self.engine.dss.Solution.ControlIterations() == 1
        )
        return converged

    def advice(self) -> str:
        """What a user must set to repeat the last solve, if the model's own limits would cut it short."""
        solution = self.engine.dss.Solution
        used = solution.MostIterationsDone(), solution.ControlIterations() + 1
        if all(count <= limit for count, limit in zip(used, self.recipe.own_limits, strict=True)):
            return ""
        limits = f"maxiterations={solution.MaxIterations()} maxcontroliter={solution.MaxControlIterations()}"
        return f"To solve this state in OpenDSS, allow more iterations than the model does: set {limits}."

    def _set(self, state: State) -> None:
        engine = self.engine
        for name in sorted({*self._switched, *state.switched}):
            element, opened = engine.activate(name), state.switched.get(name, self.recipe.opened[name])
            for terminal in (1, 2):
                (element.Open if terminal in opened else element.Close)(terminal, 0)
        set_enabled(engine, (name for name in self._off if name not in state.off), True)
        set_enabled(engine, (name for name in state.off if name not in self._off), False)
        loads = engine.dss.Loads
        for load, old_kva, kva in zip(self.recipe.loads, self._load_kva, state.load_kva, strict=True):
            if kva != old_kva:
                loads.Idx(load.number)
                loads.kW(kva.real)
                loads.kvar(kva.imag)
        self._switched, self._off, self._load_kva = state.switched, state.off, state.load_kva


def set_enabled(engine: Engine, names: Iterable[str], enabled: bool) -> None:
    for name in names:
        engine.activate(name).Enabled(enabled)
