"""The agenda: deductions and constraints in a total order, and the moves that wait for a choice point."""

from __future__ import annotations

from collections.abc import Iterable
from heapq import heappop, heappush
from typing import Any

from experta.abstract import Strategy

from expert.shell.memory import Memory
from expert.shell.production import Activation


class Agenda:
    def __init__(self, memory: Memory, activations: Iterable[Activation] = ()) -> None:
        self._memory = memory
        self._order: list[tuple[int, ...]] = []
        self._due: dict[tuple[int, ...], Activation] = {}
        self._moves: dict[tuple[int, ...], Activation] = {}
        for activation in activations:
            self.add(activation)

    def add(self, activation: Activation) -> None:
        if activation.rule.kind == "move":
            self._moves[activation.key] = activation
        elif activation.key not in self._due:
            self._due[activation.key] = activation
            heappush(self._order, activation.key)

    def get_next(self) -> Activation | None:
        """Take the next deduction or constraint that still stands."""
        while self._order:
            activation = self._due.pop(heappop(self._order))
            if activation.stands(self._memory):
                return activation
        return None

    def take(self, move: Activation) -> None:
        self._moves.pop(move.key, None)

    @property
    def activations(self) -> list[Activation]:
        """All that still stand, in the order of firing, moves last."""
        self._moves = {key: move for key, move in sorted(self._moves.items()) if move.stands(self._memory)}
        due = [self._due[key] for key in sorted(self._due)]
        return [*(activation for activation in due if activation.stands(self._memory)), *self._moves.values()]

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.activations))


class TotalOrder(Strategy):
    def _update_agenda(self, agenda: Agenda, added: Iterable[Activation], removed: Any) -> None:
        for activation in added:
            agenda.add(activation)

    update_agenda = _update_agenda  # without experta's watchers, which expect its own activations
