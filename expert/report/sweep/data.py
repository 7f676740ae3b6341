"""A sweep for other programs."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from expert.report.spreadsheet import Cell, csv_lines
from expert.report.sweep.wording import case_labels
from expert.sweep import Sweep

FORMAT = 1
FIGURES = (
    "status",
    "unrestored_kw",
    "unrestored_customers",
    "faulted_kw",
    "faulted_customers",
    "outage_kw",
    "restored_kw",
    "cause",
)


def sweep_json(sweep: Sweep, rank_by: str = "load") -> Iterator[str]:
    """One object, with a line for each entry of its lists."""
    lists: dict[str, Iterable[Any]] = {
        "cases": (
            {"name": case.name, "path": case.path, "faults": sweep.fault_counts[number], **sweep.counts(number)}
            for number, case in enumerate(sweep.cases)
        ),
        "failures": (failure._asdict() for failure in sweep.failures()),
        "ranking": (spot._asdict() for spot in sweep.ranking(rank_by)),
        "limiting_elements": (element._asdict() for element in sweep.limiting_elements()),
        "needed_ties": (tie._asdict() for tie in sweep.needed_ties()),
        "results": sweep.results(),
    }
    yield f'{{"format": {FORMAT}'
    for key, entries in lists.items():
        yield f',\n"{key}": ['
        for number, entry in enumerate(entries):
            yield f"{',' * bool(number)}\n {json.dumps(entry, allow_nan=False)}"
        yield "\n]"
    yield "}\n"


def sweep_csv(sweep: Sweep, rank_by: str = "load") -> Iterator[str]:
    """A row for each fault, the worst first. Those that failed come last, with no rank."""
    return csv_lines(_rows(sweep, rank_by))


def _rows(sweep: Sweep, rank_by: str) -> Iterator[list[Cell]]:
    labels = case_labels(sweep)
    yield ["rank", "case", "fault_kind", "fault_id", *FIGURES, "ties", "search_complete"]
    for spot in sweep.ranking(rank_by):
        [fault], figures = spot.fault.items(), (getattr(spot, name) for name in FIGURES)
        yield [spot.rank, labels[spot.case], *fault, *figures, ", ".join(spot.ties), "yes" if spot.complete else "no"]
    for failure in sweep.failures():
        [fault], known = failure.fault.items(), {"status": "failed", "cause": failure.error}
        yield [None, labels[failure.case], *fault, *map(known.get, FIGURES), None, None]
