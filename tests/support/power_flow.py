"""The load flow of a format-1 dict by power-grid-model, as plain dicts."""

import math

import numpy as np
from power_grid_model import PowerGridModel, initialize_array
from power_grid_model.errors import PowerGridError

LOW, MODE, HIGH = 0, 1, 2


def at_level(value, level):
    return value[level] if isinstance(value, list) else value


class PowerFlow:
    def __init__(self, case):
        self.case = case
        self.node = {bus["id"]: number for number, bus in enumerate(case["buses"])}
        self.kv = {bus["id"]: bus["kv"] for bus in case["buses"]}
        self.spread = case.get("settings", {}).get("load_spread_pct", [0, 0])

    def demand(self, value, level):
        return (
            value[level] if isinstance(value, list) else value * (1 + [self.spread[0], 0, self.spread[1]][level] / 100)
        )

    def solve(self, closed, level=MODE, idle=(), lost=()):
        """Percentages by element for "drop", "rise", "loading" and "source", and "losses_kw"; None if it diverges.

        Generators on `idle` buses are off, and so are sources on `lost` ones.
        """
        case, node = self.case, self.node
        links = [link for link in case["links"] if link["id"] in closed]
        sources = [source for source in case["sources"] if source["bus"] not in lost]
        if not sources:
            return {"drop": {}, "rise": {}, "loading": {}, "source": {}, "losses_kw": 0}
        loads = [
            (u["bus"], self.demand(u["p_kw"], level), self.demand(u.get("q_kvar", 0), level)) for u in case["loads"]
        ]
        for unit in case.get("generators", []):
            if unit["bus"] not in idle:
                loads.append((unit["bus"], *(-at_level(unit.get(key, 0), 2 - level) for key in ("p_kw", "q_kvar"))))
        rows = {
            "node": [{"u_rated": 1e3 * kv} for kv in self.kv.values()],
            "generic_branch": [self._branch(link) for link in links],
            "source": [{"node": node[s["bus"]], "status": 1, "u_ref": s.get("v_pu", 1), "sk": 1e14} for s in sources],
            "sym_load": [
                {"node": node[bus], "status": 1, "type": 0, "p_specified": 1e3 * p_kw, "q_specified": 1e3 * q_kvar}
                for bus, p_kw, q_kvar in loads
            ],
            "shunt": [self._shunt(shunt) for shunt in case.get("shunts", [])],
        }
        try:
            solved = PowerGridModel(_arrays(rows)).calculate_power_flow(error_tolerance=1e-7, max_iterations=40)
        except PowerGridError:
            return None
        volts = {bus: float(row["u_pu"]) for bus, row in zip(node, solved["node"], strict=True) if row["energized"]}
        branches = solved["generic_branch"] if links else []
        return {
            "drop": {bus: 100 - 100 * pu for bus, pu in volts.items()},
            "rise": {bus: 100 * pu - 100 for bus, pu in volts.items()},
            "loading": {link["id"]: _loading_pct(link, row) for link, row in zip(links, branches, strict=True)},
            "source": {
                source["id"]: float(row["s"]) / 10 / source.get("capacity_kva", math.inf)
                for source, row in zip(sources, solved["source"], strict=True)
            },
            "losses_kw": sum(float(row["p_from"] + row["p_to"]) for row in branches) / 1e3,
        }

    def _branch(self, link):
        ends = {
            "from_node": self.node[link["from"]],
            "to_node": self.node[link["to"]],
            "from_status": 1,
            "to_status": 1,
        }
        r_ohm = max(link.get("r_ohm", 0), 1e-7 * self.kv[link["to"]] ** 2 * (not link.get("x_ohm")))
        series = {"r1": r_ohm, "x1": link.get("x_ohm", 0), "g1": 0, "b1": 1e-6 * link.get("b_us", 0)}
        return ends | series | {"k": 1 / link.get("ratio", 1), "theta": 0, "sn": 1}

    def _shunt(self, shunt):
        siemens_per_kw = 1e-3 / self.kv[shunt["bus"]] ** 2
        admittance = {"g1": shunt.get("p_kw", 0) * siemens_per_kw, "b1": -shunt.get("q_kvar", 0) * siemens_per_kw}
        return {"node": self.node[shunt["bus"]], "status": 1, "g0": 0, "b0": 0} | admittance


def _loading_pct(link, row):
    by_current = max(row["i_from"], row["i_to"]) / link.get("ampacity_a", math.inf)
    return 100 * float(max(by_current, max(row["s_from"], row["s_to"]) / 1e3 / link.get("capacity_kva", math.inf)))


def _arrays(rows):
    arrays, first_id = {}, 0
    for kind, items in rows.items():
        if items:
            array = arrays[kind] = initialize_array("input", kind, len(items))
            array["id"] = first_id + np.arange(len(items))
            first_id += len(items)
            for key in items[0]:
                array[key] = [item[key] for item in items]
    return arrays
