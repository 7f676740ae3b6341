"""Checks the faults that a user gives, and finds what isolating them takes, without the rules."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from expert.errors import InputError, suggestion
from expert.grid.network import Network

Faults = tuple[dict[str, str], ...]


def checked_faults(network: Network, faults: Iterable[Mapping[str, Any]] | None) -> Faults:
    """The faults given, or else the case's own."""
    case = network.case
    problems: list[str] = []
    checked = checked_places(network, case.faults if faults is None else faults, "fault", problems)
    if problems or not checked:
        where = case.path or case.name or "case"
        raise InputError(
            problems or f'{where}: no fault is given; use --fault-bus or --fault-link, or add "faults" to the case'
        )
    return checked


def checked_places(network: Network, places: Iterable[Mapping[str, Any]], noun: str, problems: list[str]) -> Faults:
    """Faults or outages, each once, as the case spells them. What is wrong is added to `problems`."""
    if isinstance(places, Mapping | str) or not isinstance(places, Iterable):
        problems.append(f'{noun}s: expected a list such as [{{"bus": "7"}}]')
        return ()
    where = network.case.path or network.case.name or "case"
    known, found = {"bus": network.bus_index, "link": network.link_index}, []
    for place in places:
        if not isinstance(place, Mapping) or len(place) != 1 or not place.keys() <= known.keys():
            problems.append(f'{noun}s: {place!r} is not {{"bus": id}} or {{"link": id}}')
            continue
        [(kind, name)] = place.items()
        if not isinstance(name, str):
            problems.append(f"{noun}s: the {kind} id {name!r} must be a string")
        elif network.spelt(kind, name) not in known[kind]:
            other = "link" if kind == "bus" else "bus"
            hint = f"; it is a {other}" if network.spelt(other, name) in known[other] else nearest(name, known[kind])
            problems.append(f"{where}: the {noun} names the {kind} {name!r}, which is not in the case{hint}")
        else:
            found.append((kind, network.spelt(kind, name)))
    return tuple({kind: name} for kind, name in dict.fromkeys(found))


def nearest(name: str, known: Collection[str]) -> str:
    """A suggestion for an id that is not known."""
    spellings = (name.lower(), name.strip(), "-".join(reversed(name.split("-"))))
    return suggestion(next((spelling for spelling in spellings if spelling in known), name), known)


def in_words(fault: Mapping[str, str], noun: str = "fault") -> str:
    return f"the {noun} at bus {fault['bus']}" if "bus" in fault else f"the {noun} on link {fault['link']}"


def isolation(network: Network, faults: Iterable[Mapping[str, str]]) -> tuple[set[int], set[int]]:
    """The faulted buses, and the operable switches that must end open and tagged."""
    starts, tagged = [], set()
    for fault in faults:
        if "bus" in fault:
            starts.append(network.bus_index[fault["bus"]])
            continue
        link = network.link_index[fault["link"]]
        switch = network.case.links[link].switch
        if switch and switch.at != "both":
            starts.append(network.ends[link][switch.at == "from"])
        elif network.operable[link]:
            tagged.add(link)
        elif network.normally_closed[link]:
            starts.append(network.ends[link][0])
    faulted = network.flood(starts, network.normally_closed & ~network.operable)
    mask = np.zeros(network.bus_count, bool)
    mask[list(faulted)] = True
    edge = network.operable & (mask[network.from_bus] != mask[network.to_bus])
    return faulted, tagged | set(np.flatnonzero(edge).tolist())
