"""Carry a plan back to the pandapower network that it was made for."""

from collections.abc import Mapping
from typing import Any

from expert.errors import InputError
from expert.formats.pandapower.tables import LINK_TABLES, Net, name_rows


def apply_to_net(plan: Any, net: Any) -> None:
    """Put `net`, in place, in the final state of a plan, given as an object or as its result dict.

    Sets `closed` on switches, and `in_service` on branches that stand for a switch and on sources at a faulted bus.
    Raises `InputError`, and changes nothing, if the plan names an element that the net lacks.
    """
    result = plan.to_dict() if hasattr(plan, "to_dict") else plan
    if not isinstance(result, Mapping) or "steps" not in result:
        raise InputError("the first argument must be a plan, or its result dict")
    if not isinstance(net, Mapping) or not hasattr(net.get("bus"), "columns"):
        raise InputError("the second argument must be a pandapower net")
    tables = Net(net, "net")
    places = {name: key for key, name in name_rows(tables, *LINK_TABLES).items()}
    start = result.get("situation") or {}  # the net may not have been through today's switching, or the steps done
    closed = dict.fromkeys(start.get("open", ()), False) | dict.fromkeys(start.get("closed", ()), True)
    steps = (*start.get("done", ()), *result["steps"])
    closed |= {step["switch"]: step["action"] == "close" for step in steps if step["action"] != "tag"}
    if unknown := [name for name in closed if name not in places]:
        raise InputError(f"net: the plan operates {name!r}, which is not in this net" for name in unknown)
    for name, state in closed.items():
        table, index = places[name]
        net[table].at[index, "closed" if table == "switch" else "in_service"] = state
    faulted_ids = set(result.get("faulted_buses", ()))
    faulted = [index for (_, index), name in name_rows(tables, "bus").items() if name in faulted_ids]
    for table in ("ext_grid", "gen"):
        net[table].loc[net[table]["bus"].isin(faulted), "in_service"] = False
