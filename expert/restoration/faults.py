"""Checks the faults that a user gives, and finds what isolating them takes, without the rules."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from expert.errors import InputError, suggestion
from expert.grid.network import Network

Faults = tuple[dict[str, str], ...]


def checked_faults(network: Network, faults: Iterable[Mapping[str, Any]] | None) -> Faults:
    """The faults given, or else the case's own."""
    case = network.case
    where = case.path or case.name or "case"
    if isinstance(faults, Mapping | str) or not isinstance(faults, Iterable | None):
        raise InputError('faults: expected a list such as [{"bus": "7"}]')
    given = list(case.faults if faults is None else faults)
    if not given:
        raise InputError(f'{where}: no fault is given; use --fault-bus or --fault-link, or add "faults" to the case')
    known, problems = {"bus": network.bus_index, "link": network.link_index}, []
    for fault in given:
        if not isinstance(fault, Mapping) or len(fault) != 1 or not fault.keys() <= known.keys():
            problems.append(f'faults: {fault!r} is not {{"bus": id}} or {{"link": id}}')
            continue
        [(kind, name)] = fault.items()
        if not isinstance(name, str):
            problems.append(f"faults: the {kind} id {name!r} must be a string")
        elif network.spelt(kind, name) not in known[kind]:
            other = "link" if kind == "bus" else "bus"
            hint = f"; it is a {other}" if network.spelt(other, name) in known[other] else _nearest(name, known[kind])
            problems.append(f"{where}: the fault names the {kind} {name!r}, which is not in the case{hint}")
    if problems:
        raise InputError(problems)
    return tuple({kind: network.spelt(kind, name)} for fault in given for kind, name in fault.items())


def _nearest(name: str, known: Mapping[str, int]) -> str:
    spellings = (name.lower(), name.strip(), "-".join(reversed(name.split("-"))))
    return suggestion(next((spelling for spelling in spellings if spelling in known), name), known)


def in_words(fault: Mapping[str, str]) -> str:
    return f"the fault at bus {fault['bus']}" if "bus" in fault else f"the fault on link {fault['link']}"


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
