"""From a pandapower network to a case: what is connected to the buses, and what has no counterpart."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from expert.errors import InputError
from expert.formats.draft import Draft
from expert.formats.pandapower.network import OUT_OF_SERVICE, Network
from expert.formats.pandapower.tables import Net, Row, name_rows, unused
from expert.formats.pandapower.transformers import step_row
from expert.grid.case import Case

DEMAND_TABLES = ("load", "asymmetric_load", "motor", "storage", "ward", "xward")
# Equipment that would change the load flow. Costs, measurements, groups and results would not.
UNREAD_TABLES = ("controller", "dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc")


def read_pandapower(source: Mapping[str, Any], path: Path | None, notes: Iterable[str]) -> Case:
    label = str(path or "net")
    net, draft = Net(source, label), Draft(label, label if path else None)
    network = Network(net, draft)
    network.build()
    _add_sources(network)
    _add_demand(network)
    _add_generation(network)
    _add_shunts(network)
    for table in UNREAD_TABLES:
        if count := sum(row.in_service for row in net.rows(table)):
            draft.note("Not modelled, and left out", f"{count} in table {table}")
    if not draft.tables["sources"]:
        net.problems[f"{label}: there is no source: no ext_grid or slack gen is in service"] = None
    if net.problems:
        raise InputError(net.problems)
    return draft.finish(net.header.name or (path.stem if path else ""), "pandapower", notes)


def _connected(network: Network, *tables: str) -> Iterator[tuple[Row, str]]:
    """The rows that are in service, each with its bus."""
    for table in tables:
        for row in network.net.rows(table):
            bus = network.bus(row)
            if bus and row.in_service:
                yield row, bus
            else:
                network.draft.note(OUT_OF_SERVICE, row.label)


def _power_mva(row: Row, draft: Draft) -> complex:
    scaling = row.number("scaling", 1)
    if row.table.endswith("ward"):
        return complex(row.number("ps_mw"), row.number("qs_mvar"))
    if row.table == "motor":
        p_mw = row.number("pn_mech_mw") * row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
        return complex(p_mw, p_mw * math.tan(math.acos(min(row.positive("cos_phi"), 1)))) * scaling
    if row.table.startswith("asymmetric"):
        draft.note("The phases are added up and taken as balanced", row.label)
        return sum(complex(row.number(f"p_{n}_mw", 0), row.number(f"q_{n}_mvar", 0)) for n in "abc") * scaling
    return complex(row.number("p_mw"), row.number("q_mvar", 0)) * scaling


def _add_sources(network: Network) -> None:
    net, draft = network.net, network.draft
    ids = name_rows(net, "ext_grid", "gen")
    for row, bus in _connected(network, "ext_grid", "gen"):
        if row.table == "ext_grid" or row.flag("slack"):
            draft.add("sources", {"id": ids[row.key], "bus": bus, "v_pu": row.number("vm_pu", 1)})
            draft.angle_degree[bus] = row.number("va_degree", 0)
        else:
            result = net.table("res_gen").get(row.index)
            mva = complex(_power_mva(row, draft).real, result.number("q_mvar", 0) if result else 0)
            draft.add_regulating(bus, mva, row.number("vm_pu", 1), row.label)


def _add_demand(network: Network) -> None:
    draft = network.draft
    for row, bus in _connected(network, *DEMAND_TABLES):
        customers = round(row.number("customers")) if "customers" in row.values else None
        priority = row.number("priority", 1)
        draft.add_demand(bus, _power_mva(row, draft), row.label, priority=priority, customers=customers)
        if any(value for column, value in row.values.items() if str(column).startswith(("const_z", "const_i"))):
            draft.note("Voltage-dependent load is read as constant power", row.label)
        if row.table.endswith("ward"):
            draft.add_power("shunts", bus, complex(row.number("pz_mw", 0), row.number("qz_mvar", 0)), name=row.label)
        if row.table == "xward":
            inner = network.new_bus(f"{row.label} inside", bus)
            z_ohm = complex(row.number("r_ohm"), row.number("x_ohm"))
            network.add_link(unused(row.label, network.taken), bus, inner, z_ohm)
            draft.add_regulating(inner, 0j, row.number("vm_pu", 1), row.label)


def _add_generation(network: Network) -> None:
    for row, bus in _connected(network, "sgen", "asymmetric_sgen"):
        network.draft.add_power("generators", bus, _power_mva(row, network.draft), name=row.label)


def _add_shunts(network: Network) -> None:
    for row, bus in _connected(network, "shunt"):
        step = step_row(row, "shunt", "step_dependency_table", "step")
        mva = complex((step or row).number("p_mw", 0), (step or row).number("q_mvar"))
        scale = (1 if step else row.number("step", 1)) * (network.kv(bus) / row.positive("vn_kv", network.kv(bus))) ** 2
        network.draft.add_power("shunts", bus, mva * scale, name=row.label)
