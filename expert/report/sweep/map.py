"""A sweep as one HTML page: each network with its weak spots marked, and the tables behind the marks."""

from bisect import bisect_left
from collections.abc import Iterator
from itertools import islice
from math import ceil, sqrt
from statistics import median_low
from string import ascii_uppercase
from typing import Any

from expert.grid.limits import QUANTITIES
from expert.grid.network import Network
from expert.report.diagram import Diagram, Scene, printable
from expert.report.sweep import wording
from expert.restoration.faults import isolation
from expert.sweep import LimitingElement, Sweep, WeakSpot
from expert.sweep.findings import limit_in_words

MOST_ROWS, MOST_LISTED, MOST_MARKED = 50, 15, 10


def sweep_map(sweep: Sweep, rank_by: str = "load") -> Iterator[str]:
    from expert.report.html import environment

    filters: dict[str, Any] = {"name": printable, "kw": wording.kw, "place": wording.place, "cause": wording.cause}
    template = environment("expert.report.sweep", filters).get_template("map.html")
    worst = list(islice(filter(wording.leaves_load_dead, sweep.ranking(rank_by)), MOST_LISTED))
    bounds = _bounds(sweep, rank_by)
    return template.generate(
        labels=wording.case_labels(sweep),
        summaries=[wording.summary(sweep, number) for number in range(len(sweep.cases))],
        rank_by=rank_by,
        worst=worst,
        bounds=bounds,
        sections=(_section(sweep, number, rank_by, bounds) for number in range(len(sweep.cases))),
        limit_in_words=limit_in_words,
        cut_short=wording.CUT_SHORT,
    )


def _measure(spot: WeakSpot, rank_by: str) -> float:
    return spot.unrestored_kw if rank_by == "load" else spot.unrestored_customers or 0


def _bounds(sweep: Sweep, rank_by: str) -> list[float]:
    """The top of each grade, in equal ratios from the median to the worst: a fault on a busbar dwarfs all others."""
    measures = [measure for spot in sweep.ranking(rank_by) if (measure := _measure(spot, rank_by)) > 0]
    if not measures:
        return []
    median, worst = median_low(measures), measures[0]
    lower = (ceil(median), ceil(sqrt(median * worst)))
    return sorted({*(bound for bound in lower if bound < worst), worst})


def _section(sweep: Sweep, number: int, rank_by: str, bounds: list[float]) -> dict[str, Any]:
    case = sweep.cases[number]
    network = Network.of(case)

    def own(found: Iterator[Any]) -> Iterator[Any]:
        return (item for item in found if item.case == number)

    spots = list(islice(filter(wording.leaves_load_dead, own(sweep.ranking(rank_by))), MOST_ROWS))
    marked = spots[:MOST_MARKED]
    limits = dict(zip(ascii_uppercase[:MOST_LISTED], own(sweep.limiting_elements()), strict=False))
    ties = list(islice(own(sweep.needed_ties()), MOST_LISTED))
    diagram = Diagram(case, [Scene(faults=[spot.fault for spot in marked])])
    drawn = diagram.classes(Scene())

    areas = []
    for spot in own(sweep.ranking(rank_by)):
        elements = [(kind, printable(name)) for kind, name in _area(network, spot)]
        if elements := [(kind, name) for kind, name in elements if name in drawn[kind]]:
            grade = bisect_left([0, *bounds], _measure(spot, rank_by))
            areas.append({"rank": spot.rank, "grade": grade, "text": printable(_story(spot)), "elements": elements})
    marks = [
        *(_mark("spot", str(spot.rank), *next(iter(spot.fault.items()))) for spot in marked),
        *(_mark("limit", letter, *_site(network, limit)) for letter, limit in islice(limits.items(), MOST_MARKED)),
        *(_mark("tie", f"{tie.faults}\u00d7", "link", tie.tie) for tie in ties[:MOST_MARKED]),
    ]
    return {
        "number": number,
        "notes": case.notes,
        "svg": diagram.svg(Scene(title="Weak spots")),
        "spots": spots,
        "spot_count": sum(map(wording.leaves_load_dead, own(sweep.ranking(rank_by)))),
        "limits": limits,
        "ties": ties,
        "failures": list(islice(own(sweep.failures()), MOST_ROWS)),
        "data": {"areas": areas, "marks": marks},
    }


def _area(network: Network, spot: WeakSpot) -> Iterator[tuple[str, str]]:
    """The buses and links at which a fault has this outcome."""
    yield from spot.fault.items()
    if "bus" in spot.fault:
        block, _ = isolation(network, [spot.fault])
        for bus in sorted(block):
            yield "bus", network.bus_ids[bus]
            for link, other in network.neighbours[bus]:
                switch = network.case.links[link].switch
                if switch and switch.at != "both":
                    if network.ends[link][switch.at == "from"] == bus:
                        yield "link", network.link_ids[link]
                elif bus < other and network.normally_closed[link] and not network.operable[link]:
                    yield "link", network.link_ids[link]


def _site(network: Network, limit: LimitingElement) -> tuple[str, str]:
    kind = QUANTITIES[limit.quantity].element
    if kind == "source":
        return "bus", network.case.sources[network.source_ids.index(limit.element)].bus
    return kind, limit.element


def _mark(style: str, text: str, kind: str, name: str) -> dict[str, Any]:
    return {"style": style, "text": text, "element": (kind, printable(name))}


def _story(spot: WeakSpot) -> str:
    customers = f" ({spot.unrestored_customers} customers)" if spot.unrestored_customers else ""
    where = f"in the block of bus {spot.fault['bus']}" if "bus" in spot.fault else f"on link {spot.fault['link']}"
    sentences = [
        f"Rank {spot.rank}: a fault {where} leaves {wording.kw(spot.unrestored_kw)} kW{customers} unrestored"
        + f"; main cause: {spot.cause}" * bool(spot.cause)
        + ".",
        f"Closing {', '.join(spot.ties)} restores {wording.kw(spot.restored_kw)} kW." * bool(spot.ties),
        f"The faulted block holds {wording.kw(spot.faulted_kw)} kW." * bool(spot.faulted_kw),
        wording.CUT_SHORT * (not spot.complete),
    ]
    return " ".join(filter(None, sentences))
