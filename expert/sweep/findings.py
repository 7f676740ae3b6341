"""What a sweep finds, and what each result adds to it. Loads are at the most possible demand."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from expert.grid.case import Case
from expert.grid.limits import QUANTITIES

CAUSES = {
    "no_tie": "no tie reaches it",
    "forbidden": "a rule forbids the switch",
    "behind": "behind other dead buses",
    "not_chosen": "no plan was found",
}


class WeakSpot(NamedTuple):
    """One fault, and what its plan leaves without supply."""

    rank: int
    case: int  # its place among the cases, from 0
    fault: dict[str, str]
    result: int  # its place among the results, from 0
    status: str
    unrestored_kw: float  # on healthy buses
    unrestored_customers: int | None  # None if the case counts no customers
    faulted_kw: float  # in the faulted block, which waits for the repair
    faulted_customers: int | None
    outage_kw: float
    restored_kw: float
    cause: str  # of most of the unrestored load
    ties: list[str]  # those that the plan closes
    complete: bool  # if not, a better plan may exist


class LimitingElement(NamedTuple):
    case: int
    quantity: str  # "drop", "rise", "loading" or "source"
    element: str
    faults: int  # in how many it keeps load dead
    blocked_kw: float  # that load, summed over those faults


class NeededTie(NamedTuple):
    case: int
    tie: str
    faults: int  # how many plans close it
    restored_kw: float  # all that those plans restore


class Failure(NamedTuple):
    case: int
    fault: dict[str, str]
    error: str


def limit_in_words(quantity: str, element: str) -> str:
    return f"{QUANTITIES[quantity].title} at {QUANTITIES[quantity].element} {element}"


class Assessor:
    """Reads the results of one case."""

    def __init__(self, case: Case) -> None:
        self._ties = {link.id for link in case.links if link.switch and link.switch.normal == "open"}
        self._counts_customers = any(load.customers is not None for load in case.loads)
        self._kw: dict[str, float] = {}
        self._customers = Counter[str]()
        for load in case.loads:
            kw = load.p_kw[1] if isinstance(load.p_kw, tuple) else load.p_kw
            self._kw[load.bus] = self._kw.get(load.bus, 0) + kw
            self._customers[load.bus] += load.customers or 0

    def figures(self, result: Mapping[str, Any]) -> dict[str, Any]:
        """The fields of a `WeakSpot` that its result alone decides."""
        outage_kw, restored_kw = result["outage_kw"][1], result["restored_kw"][1]
        closed = (step["switch"] for step in result["steps"] if step["action"] == "close")
        causes: dict[str, float] = {}
        for obstacle in _loaded(result["obstacles"]):
            limit, kind = obstacle["limit"], obstacle["kind"]
            cause = (
                limit_in_words(limit["quantity"], limit["element"]) if limit else CAUSES.get(kind, obstacle["reason"])
            )
            if kind != "behind" or not causes:  # what lies behind is dead for the same cause as what lies before
                causes[cause] = causes.get(cause, 0) + obstacle["load_kw"][1]
        return {
            "status": result["status"],
            "unrestored_kw": round(outage_kw - restored_kw, 3),
            "unrestored_customers": self._customers_at(result["unrestored_buses"]),
            "faulted_kw": round(sum((self._kw.get(bus, 0) for bus in result["faulted_buses"]), 0.0), 3),
            "faulted_customers": self._customers_at(result["faulted_buses"]),
            "outage_kw": outage_kw,
            "restored_kw": restored_kw,
            "cause": max(causes, key=causes.__getitem__, default=""),
            "ties": [switch for switch in closed if switch in self._ties],
            "complete": result["search"]["complete"],
        }

    def _customers_at(self, buses: Iterable[str]) -> int | None:
        return sum(self._customers[bus] for bus in buses) if self._counts_customers else None


def blocked_kw(result: Mapping[str, Any]) -> dict[tuple[str, str], float]:
    """By quantity and element, the load of the islands that this limit keeps dead."""
    blocked: dict[tuple[str, str], float] = {}
    for obstacle in _loaded(result["obstacles"]):
        if limit := obstacle["limit"]:
            key = limit["quantity"], limit["element"]
            blocked[key] = blocked.get(key, 0) + obstacle["load_kw"][1]
    return blocked


def _loaded(obstacles: Iterable[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    """Those with load; the ones that only lie behind others come last."""
    yield from sorted((o for o in obstacles if o["load_kw"][1] > 0), key=lambda o: o["kind"] == "behind")
