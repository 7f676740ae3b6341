"""A sweep as tables for the terminal."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice

from rich.cells import cell_len

from expert.report.sweep.wording import CUT_SHORT, case_labels, cause, kw, leaves_load_dead, place, summary
from expert.report.terminal import printable
from expert.sweep import Sweep
from expert.sweep.findings import limit_in_words

NUMERIC = ("Rank", "Customers", "Faults")


def sweep_text(sweep: Sweep, rank_by: str = "load", top: int = 10) -> Iterator[str]:
    return (printable(line) + "\n" for line in _lines(sweep, rank_by, top))


def _lines(sweep: Sweep, rank_by: str, top: int) -> Iterator[str]:
    labels = case_labels(sweep)

    def of(case: int) -> str:
        return labels[case] if len(labels) > 1 else ""

    for number, (label, case) in enumerate(zip(labels, sweep.cases, strict=True)):
        yield f"{label}: {summary(sweep, number)}"
        yield from (f"Warning: {note}" for note in case.notes)
    failures = (
        {"Case": of(failure.case), "Fault": place(failure.fault), "Error": failure.error.partition("\n")[0]}
        for failure in sweep.failures()
    )
    yield from _table("Faults that could not be planned", failures, top)
    spots = (
        {
            "Rank": str(spot.rank),
            "Case": of(spot.case),
            "Fault": place(spot.fault),
            "Unrestored kW": kw(spot.unrestored_kw),
            "Customers": "" if spot.unrestored_customers is None else str(spot.unrestored_customers),
            "Restored kW": kw(spot.restored_kw),
            "Faulted kW": kw(spot.faulted_kw),
            "Main cause": cause(spot) + " *" * (not spot.complete),
        }
        for spot in filter(leaves_load_dead, sweep.ranking(rank_by))
    )
    yield from _table(f"Weak spots, by the {rank_by} that cannot be restored", spots, top)
    if any(not spot.complete for spot in islice(filter(leaves_load_dead, sweep.ranking(rank_by)), top)):
        yield f"* {CUT_SHORT}"
    limits = (
        {
            "Case": of(limit.case),
            "Limit": limit_in_words(limit.quantity, limit.element),
            "Faults": str(limit.faults),
            "Blocked kW": kw(limit.blocked_kw),
        }
        for limit in sweep.limiting_elements()
    )
    yield from _table("Limiting elements", limits, top)
    ties = (
        {"Case": of(tie.case), "Tie": tie.tie, "Faults": str(tie.faults), "Restored kW": kw(tie.restored_kw)}
        for tie in sweep.needed_ties()
    )
    yield from _table("Most needed ties", ties, top)


def _table(title: str, rows: Iterable[Mapping[str, str]], top: int) -> Iterator[str]:
    """An empty column is left out, and so is an empty table."""
    rows = iter(rows)
    shown = [{heading: printable(cell) for heading, cell in row.items()} for row in islice(rows, top)]
    if not shown:
        return
    more = sum(1 for _ in rows)
    yield from ("", title + f" (the first {top} of {top + more})" * bool(more))
    headings = {heading: heading for heading in shown[0] if any(row[heading] for row in shown)}
    widths = {heading: max(cell_len(row[heading]) for row in (headings, *shown)) for heading in headings}
    for row in (headings, *shown):
        cells = []
        for heading, width in widths.items():
            gap = " " * (width - cell_len(row[heading]))
            cells.append(gap + row[heading] if heading in NUMERIC or heading.endswith("kW") else row[heading] + gap)
        yield ("  " + "  ".join(cells)).rstrip()
