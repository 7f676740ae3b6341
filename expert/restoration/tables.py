"""A network's elements as tables of facts. They are made once a case, and a fault loads none that it does not touch."""

from collections.abc import Iterable, Mapping
from typing import Any

from experta.utils import freeze

from expert.grid.case import Power
from expert.grid.feeders import NO_FEEDER, feeder_heads, tie_kind
from expert.grid.layout import Layout
from expert.grid.network import Network
from expert.restoration.facts import Bus, Generator, Link, Load, Source, Terminal
from expert.shell.memory import Table

NO_ATTRIBUTES = freeze({})


def tables_of(network: Network) -> list[Table]:
    return network.derived(_tables)


def _tables(network: Network) -> list[Table]:
    case = network.case
    feeder = [None if head == NO_FEEDER else network.link_ids[head] for head in feeder_heads(network).tolist()]
    froms, tos = [link.from_bus for link in case.links], [link.to_bus for link in case.links]

    def units(elements: Any, *names: str) -> dict[str, list[Any]]:
        return {
            **_columns(elements, "bus", "name", *names),
            "p_kw": [_mode(unit.p_kw) for unit in elements],
            "feeder": [feeder[network.bus_index[unit.bus]] for unit in elements],
        }

    columns = {
        Bus: {
            **_columns(case.buses, "id", "kv"),
            "state": ["supplied"] * network.bus_count,
            "feeder": feeder,
        },
        Link: _link_columns(network, feeder) | {"from_bus": froms, "to_bus": tos},
        Terminal: {
            "bus": froms + tos,
            "link": network.link_ids * 2,
            "other": tos + froms,
            "end": ["from"] * network.link_count + ["to"] * network.link_count,
        },
        Load: units(case.loads, "priority", "customers"),
        Generator: units(case.generators),
        Source: _columns(case.sources, "id", "bus", "capacity_kva"),
    }
    return [Table(kind, table, number) for number, (kind, table) in enumerate(columns.items())]


def _link_columns(network: Network, feeder: list[str | None]) -> dict[str, list[Any]]:
    links = network.case.links
    switches = [link.switch for link in links]
    normal = ["closed" if closed else "open" for closed in network.normally_closed.tolist()]
    position = Layout.normal(network).position.tolist()
    lower_ends = (max(ends, key=position.__getitem__) for ends in network.ends)
    return {
        "id": network.link_ids,
        "state": normal,
        "kind": [switch.kind if switch else "line" for switch in switches],
        "operable": network.operable.tolist(),
        "normal": normal,
        "tie": [tie_kind(network, link) if state == "open" else None for link, state in enumerate(normal)],
        "at": [switch.at if switch else "both" for switch in switches],
        "remote": [bool(switch and switch.remote) for switch in switches],
        "feeder": [feeder[bus] if state == "closed" else None for bus, state in zip(lower_ends, normal, strict=True)],
        "attributes": [_frozen(link.attributes, getattr(link.switch, "attributes", None)) for link in links],
    }


def _columns(elements: Iterable[Any], *names: str) -> dict[str, list[Any]]:
    columns = {name: [getattr(element, name) for element in elements] for name in names}
    return columns | {"attributes": [_frozen(element.attributes) for element in elements]}


def _frozen(attributes: Mapping[str, Any] | None, more: Mapping[str, Any] | None = None) -> Any:
    return freeze({**(attributes or {}), **(more or {})}) if attributes or more else NO_ATTRIBUTES


def _mode(power: Power) -> float:
    return power[1] if isinstance(power, tuple) else power
