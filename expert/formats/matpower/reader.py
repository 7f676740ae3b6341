"""From MATPOWER's tables to a case."""

import math
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from expert.errors import InputError
from expert.formats.draft import Draft
from expert.formats.matpower.interpreter import INDEXES, Interpreter
from expert.formats.text import read_text
from expert.grid.case import Case
from expert.grid.values import LARGEST, SMALLEST

Row = dict[str, float]
COLUMNS = {
    "bus": ("idx_bus", "BUS_I BUS_TYPE PD QD GS BS VA BASE_KV"),
    "gen": ("idx_gen", "GEN_BUS PG QG VG GEN_STATUS"),
    "branch": ("idx_brch", "F_BUS T_BUS BR_R BR_X BR_B RATE_A TAP SHIFT BR_STATUS"),
}
PQ, PV, REFERENCE, ISOLATED = 1, 2, 3, 4


def read_matpower(path: Path) -> Case:
    text, notes = read_text(path)
    program = Interpreter(text, str(path))
    program.run()
    base_mva, tables = _checked_tables(program)
    draft = Draft(str(path), str(path))
    names = program.variables.get(f"{program.prefix}bus_name")
    if not isinstance(names, list) or len(names) != len(tables["bus"]) or not all(isinstance(n, str) for n in names):
        names = []
    if all(name.isascii() for name in names):
        notes = []  # any other text is in comments, where the code page cannot matter
    phases = _phases(base_mva, tables["bus"], draft)
    kv = _add_buses(tables["bus"], names, phases, draft)
    _add_generators(tables, phases, draft)
    _add_branches(tables["branch"], kv, base_mva, phases, draft)
    draft.note(
        "Every branch is taken to have a switch at both ends, and limits come from the settings, not VMIN or VMAX"
    )
    if len(program.variables.get(f"{program.prefix}dcline", ())):
        draft.note("DC lines are left out")
    if not draft.tables["sources"]:
        raise InputError(f"{path}: there is no source: no bus of type 3 has a generator in service")
    return draft.finish(path.stem, "MATPOWER", notes)


def _checked_tables(program: Interpreter) -> tuple[float, dict[str, list[Row]]]:
    problems, tables = [], {}
    base = program.variables.get(f"{program.prefix}baseMVA")
    base_mva = base.item() if isinstance(base, np.ndarray) and base.size == 1 else 0
    if not SMALLEST <= base_mva <= LARGEST:
        problems.append("baseMVA: " + ("is missing" if base is None else "must be a number above 0"))
    for table, (index, names) in COLUMNS.items():
        columns = {name: INDEXES[index][name] - 1 for name in names.split()}
        matrix, needed = program.variables.get(program.prefix + table), max(columns.values()) + 1
        if not isinstance(matrix, np.ndarray) or matrix.shape[1] < needed:
            problems.append(f"{table}: " + ("is missing" if matrix is None else f"needs at least {needed} columns"))
            continue
        values, labels = matrix[:, list(columns.values())], list(columns)
        if table == "branch":
            values[np.isposinf(values[:, labels.index("RATE_A")]), labels.index("RATE_A")] = 0
        for row, column in np.argwhere(~(np.abs(values) <= LARGEST)):
            problems.append(
                f"{table} row {row + 1}: {labels[column]}: must be a finite number, not {values[row, column]}"
            )
        tables[table] = [dict(zip(labels, row, strict=True)) for row in values.tolist()]
    if len(tables) == len(COLUMNS):
        problems += _reference_problems(tables)
    if problems:
        raise InputError(f"{program.label}: {program.prefix}{problem}" for problem in problems)
    return base_mva, tables


def _reference_problems(tables: dict[str, list[Row]]) -> list[str]:
    problems, known = [], set()
    for n, bus in enumerate(tables["bus"], 1):
        if bus["BUS_I"] in known or not bus["BUS_I"].is_integer():
            problems.append(
                f"bus row {n}: BUS_I: must be a whole number that no other bus has, not {bus['BUS_I']:.12g}"
            )
        if bus["BUS_TYPE"] not in (PQ, PV, REFERENCE, ISOLATED):
            problems.append(f"bus row {n}: BUS_TYPE: must be 1, 2, 3 or 4, not {bus['BUS_TYPE']:g}")
        if bus["BASE_KV"] and bus["BASE_KV"] < SMALLEST:
            problems.append(f"bus row {n}: BASE_KV: must be above 0, not {bus['BASE_KV']:g}")
        known.add(bus["BUS_I"])
    for table, column in (("gen", "GEN_BUS"), ("branch", "F_BUS"), ("branch", "T_BUS")):
        rows = enumerate(tables[table], 1)
        problems += [
            f"{table} row {n}: {column}: unknown bus {r[column]:.12g}" for n, r in rows if r[column] not in known
        ]
    return problems


def _phases(base_mva: float, buses: list[Row], draft: Draft) -> int:
    """3 if the file gives one phase of three, which shows as bases such as 50/3 MVA and 12/sqrt(3) kV; otherwise 1."""

    def was_divided(value: float, divisor: float) -> bool:
        return abs(value * divisor - round(value * divisor, 3)) < 1e-9 < abs(value - round(value, 6))

    if not all(was_divided(bus["BASE_KV"], math.sqrt(3)) for bus in buses):
        return 1
    if was_divided(base_mva, 3):
        draft.note("The bases are those of one phase, so powers are multiplied by 3 and voltages by the root of 3")
        return 3
    draft.note("BASE_KV looks like a phase voltage, but is read as line to line, and powers as three-phase totals")
    return 1


def _add_buses(buses: list[Row], names: list[str], phases: int, draft: Draft) -> dict[float, float]:
    kv = {}
    for n, bus in enumerate(buses):
        name = f"{bus['BUS_I']:.0f}"
        if bus["BUS_TYPE"] == ISOLATED:
            draft.note("Isolated buses (type 4) are left out, with all that is connected to them", name)
            continue
        if not bus["BASE_KV"]:
            draft.note("BASE_KV is 0 and is taken as 1 kV, so ohms and amperes are not real, at bus", name)
        kv[bus["BUS_I"]] = (bus["BASE_KV"] or 1) * math.sqrt(phases)
        draft.add("buses", {"id": name, "kv": kv[bus["BUS_I"]], "attributes": {"name": names[n]} if names else None})
        if bus["PD"] or bus["QD"]:
            draft.add_demand(name, complex(bus["PD"], bus["QD"]) * phases)
        if bus["GS"] or bus["BS"]:
            draft.add_power("shunts", name, complex(bus["GS"], -bus["BS"]) * phases)
    return kv


def _add_generators(tables: dict[str, list[Row]], phases: int, draft: Draft) -> None:
    running = defaultdict(list)
    for unit in tables["gen"]:
        if unit["GEN_STATUS"] > 0:
            running[unit["GEN_BUS"]].append(unit)
        else:
            draft.note("Generators that are out of service are left out, at bus", f"{unit['GEN_BUS']:.0f}")
    for bus in tables["bus"]:
        name, units = f"{bus['BUS_I']:.0f}", running.get(bus["BUS_I"], [])
        if bus["BUS_TYPE"] == REFERENCE and units:
            draft.add("sources", {"id": f"S{name}", "bus": name, "v_pu": units[-1]["VG"]})
            draft.angle_degree[name] = bus["VA"]
        elif bus["BUS_TYPE"] == REFERENCE:
            draft.note("A reference bus with no generator in service is not a source", name)
        for unit in units:
            mva = complex(unit["PG"], unit["QG"]) * phases
            if bus["BUS_TYPE"] == PV:
                draft.add_regulating(name, mva, unit["VG"])
            elif bus["BUS_TYPE"] == PQ:
                draft.add_power("generators", name, mva)


def _add_branches(branches: list[Row], kv: dict[float, float], base_mva: float, phases: int, draft: Draft) -> None:
    uses: Counter[str] = Counter()
    for branch in branches:
        if branch["F_BUS"] not in kv or branch["T_BUS"] not in kv:
            continue
        start, end = f"{branch['F_BUS']:.0f}", f"{branch['T_BUS']:.0f}"
        uses[name := f"{start}-{end}"] += 1
        name += f"#{uses[name]}" if uses[name] > 1 else ""
        base_ohm = kv[branch["T_BUS"]] ** 2 / (base_mva * phases)
        draft.shift_degree[name] = branch["SHIFT"]
        link = {
            "id": name,
            "from": start,
            "to": end,
            "r_ohm": branch["BR_R"] * base_ohm,
            "x_ohm": branch["BR_X"] * base_ohm,
            "b_us": branch["BR_B"] / base_ohm * 1e6,
            "ratio": 1 / (branch["TAP"] or 1),
            "capacity_kva": branch["RATE_A"] * 1e3 * phases or None,
            "switch": {"normal": "closed" if branch["BR_STATUS"] else "open"},
        }
        draft.add("links", link)
