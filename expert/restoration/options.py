"""The options of one state in the order of trying. Each is made only when its turn comes, since few ever are."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from expert.fuzzy import Fuzzy
from expert.grid.network import Array
from expert.restoration.space import Option

Entry = tuple[Option, Any]  # an option, and the need that it answers


@dataclass(eq=False, slots=True, repr=False)
class Options:
    """The arrays are by number, and `order` holds the numbers that are still to be tried."""

    restorable_kw: Array
    least_cost: Array
    make: Callable[[int], Entry]
    order: Array

    @classmethod
    def ranked(cls, restorable_kw: Array, least_cost: Array, make: Callable[[int], Entry], wanted: Array) -> Options:
        """The most load first, then the least cost, then as they stand in `wanted`."""
        order = np.lexsort((least_cost[wanted, 1].round(6), -restorable_kw[wanted]))
        return cls(restorable_kw, least_cost, make, wanted[order])

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> Options:
        listed = list(entries)
        restorable_kw = np.array([option.restorable_kw for option, _ in listed])
        least_cost = np.array([option.least_cost for option, _ in listed]).reshape(-1, 3)
        return cls.ranked(restorable_kw, least_cost, listed.__getitem__, np.arange(len(listed)))

    def split(self, most: int) -> tuple[list[Entry], Options]:
        """The first few, and the rest. One alone is not worth holding back."""
        count = most + (len(self) == most + 1)
        return [self.make(number) for number in self.order[:count].tolist()], replace(self, order=self.order[count:])

    def best_case(self) -> tuple[float, Fuzzy]:
        """The most load that any could restore, and the least that it could cost."""
        restorable_kw = self.restorable_kw[self.order]
        leaders = self.order[restorable_kw == restorable_kw[0]]
        return float(restorable_kw[0]), Fuzzy(*self.least_cost[leaders].min(axis=0).tolist())

    def __len__(self) -> int:
        return len(self.order)

    def __repr__(self) -> str:
        return f"<{len(self)} options>"
