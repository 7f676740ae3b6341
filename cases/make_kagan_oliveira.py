"""Write kagan-oliveira.json, a reconstruction of the study in section 4 of Kagan and Oliveira (1998).

The paper gives counts, ratings, feeder loads and results, but no network data. The map below is invented, and the
lengths and loads were fitted so that a load flow gives the paper's figures. Run: python cases/make_kagan_oliveira.py
"""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

KV = 13.8
KVAR_PER_KW = 0.45
HIGH_DEMAND = 1.25  # the paper's results have low = most possible, and a high end about a quarter above
R_OHM_PER_KM, X_OHM_PER_KM = 0.2, 0.38
FEEDER_KVA = 8000
LATERAL_KVA = 4000
TIE_KM = 0.5

# A place is a column letter and a row number on the map.
SUBSTATIONS = {"a6": ("SE1", 20000), "n11": ("SE2", 15000), "n1": ("SE3", 20000)}

# Each feeder's runs of line: (places, km a section, kW a bus, rating). A run starts at a place that is already fed.
FEEDERS = {
    "11": [
        ("a6 b6 c6 d6", 1.4, 91.5, FEEDER_KVA),
        ("c6 c7 c8 d8", 1.638, 150, LATERAL_KVA),
        ("d6 d5 d4", 3.2, 150, LATERAL_KVA),
        ("d6 e6 f6 g6", 0.5, 80, FEEDER_KVA),
        ("f6 f7 f8 g8 h8", 0.6, 309.9, LATERAL_KVA),
        ("f8 e8", 0.6, 309.9, LATERAL_KVA),
        ("f6 f5 f4 g4 h4", 0.6, 270, LATERAL_KVA),
        ("f4 e4", 0.6, 270, LATERAL_KVA),
        ("g6 h6 i6 j6 k6", 0.5, 148.5, FEEDER_KVA),
        ("i6 i7 i8", 0.5, 148.5, LATERAL_KVA),
        ("i6 i5 i4", 0.5, 148.5, LATERAL_KVA),
    ],
    "12": [("a6 a7 a8 a9 a10 b10 c10 d10", 1.0, 225.4, FEEDER_KVA), ("c10 c9", 1.0, 225.4, LATERAL_KVA)],
    "13": [
        ("a6 a5 a4 a3 a2 b2 c2 d2 e2", 0.8, 340.7, FEEDER_KVA),
        ("d2 d3", 0.8, 340.7, LATERAL_KVA),
        ("b2 b1 c1 d1", 0.8, 340.7, LATERAL_KVA),
    ],
    "21": [
        ("n11 m11 l11 k11 j11 i11 h11 g11 f11 e11 e10", 1.25, 306.5, FEEDER_KVA),
        ("g11 g10 g9", 0.8, 306.5, LATERAL_KVA),
        ("j11 j10 j9 j8", 0.8, 306.5, LATERAL_KVA),
    ],
    "22": [
        ("n11 n10 n9 n8 n7 n6", 1.424, 375.0, FEEDER_KVA),
        ("n9 m9 l9 k9", 0.8, 375.0, LATERAL_KVA),
        ("n7 m7 l7 k7", 0.8, 375.0, LATERAL_KVA),
        ("n8 o8", 0.8, 375.0, LATERAL_KVA),
    ],
    "31": [
        ("n1 m1 l1 k1 j1 i1 h1 g1 f1 f2", 0.7, 415.3, FEEDER_KVA),
        ("h1 h2 h3", 0.8, 415.3, LATERAL_KVA),
        ("j1 j2 j3", 0.8, 415.3, LATERAL_KVA),
    ],
    "32": [
        ("n1 n2 n3 n4 n5", 0.9, 430.4, FEEDER_KVA),
        ("n3 m3 l3 k3", 0.8, 430.4, FEEDER_KVA),
        ("l3 l4 k4 j4", 0.8, 430.4, LATERAL_KVA),
        ("n5 m5 l5", 0.8, 430.4, LATERAL_KVA),
    ],
    "33": [
        ("n1 o1 p1 p2 p3 p4 p5 p6 o6", 0.8, 366.3, FEEDER_KVA),
        ("p3 q3", 0.8, 366.3, LATERAL_KVA),
        ("p5 q5", 0.8, 366.3, LATERAL_KVA),
    ],
}
SWITCHES = ["d6 e6", "f6 f7", "g6 h6", "f6 f5", "i6 i5", "c2 d2", "i11 h11", "i1 h1"]
TIES = {
    "internal": "d8-e8 d4-e4 h8-i8 h4-i4 d1-d2 l5-l4",
    "external": "g9-g8 j8-i8 k7-k6 j4-i4 h3-h4 c9-c8 d3-d4 d10-e10 e2-f2 k9-j9 n6-n5 j3-k3 o6-n6",
}
FAULT = "f6"


def build() -> dict[str, Any]:
    """The case. Switches take the paper's abbreviations: NF is normally closed, NA normally open."""
    ids = {place: name for place, (name, _) in SUBSTATIONS.items()}
    links: list[dict[str, Any]] = []
    loads: list[dict[str, Any]] = []

    def join(start: str, end: str, km: float, kva: int, name: str = "", **switch: str) -> None:
        link = {"id": name or f"{ids[start]}-{ids[end]}", "from": ids[start], "to": ids[end]}
        impedance = {"r_ohm": round(R_OHM_PER_KM * km, 4), "x_ohm": round(X_OHM_PER_KM * km, 4)}
        links.append(link | impedance | {"capacity_kva": kva} | ({"switch": switch} if switch else {}))

    for feeder, runs in FEEDERS.items():
        for places, km, kw, kva in runs:
            for start, end in pairwise(places.split()):
                ids[end] = str(len(ids) + 1)
                if start in SUBSTATIONS:
                    join(start, end, km, kva, f"CB{feeder}", normal="closed", kind="breaker")
                elif f"{start} {end}" in SWITCHES:
                    join(start, end, km, kva, f"NF{SWITCHES.index(f'{start} {end}') + 1}", normal="closed")
                else:
                    join(start, end, km, kva)
                loads.append({"bus": ids[end], "p_kw": _demand(kw), "q_kvar": _demand(kw * KVAR_PER_KW)})
    ties = [(kind, pair.split("-")) for kind, pairs in TIES.items() for pair in pairs.split()]
    for number, (kind, (start, end)) in enumerate(ties, 1):
        join(start, end, TIE_KM, LATERAL_KVA, f"NA{number}", normal="open", tie=kind)
    return {
        "format": 1,
        "name": "kagan-oliveira (reconstruction)",
        "origin": "A reconstruction of the study in Kagan and Oliveira 1998, whose network data were never published: "
        "the counts, substation and feeder ratings and feeder loads are the paper's; all else is invented or fitted",
        "buses": [{"id": bus, "kv": KV, "x": ord(at[0]) - ord("a"), "y": int(at[1:])} for at, bus in ids.items()],
        "sources": [{"id": name, "bus": name, "capacity_kva": kva} for name, kva in SUBSTATIONS.values()],
        "links": links,
        "loads": loads,
        "faults": [{"bus": ids[FAULT]}],
    }


def _demand(value: float) -> list[float]:
    return [round(value * factor, 1) for factor in (1, 1, HIGH_DEMAND)]


def _rows(value: Any) -> str:
    """One element a line, so that a change reads well in a diff."""
    if not isinstance(value, list):
        return json.dumps(value)
    return "[\n" + ",\n".join(f"  {json.dumps(row)}" for row in value) + "\n ]"


if __name__ == "__main__":
    fields = ",\n".join(f' "{key}": {_rows(value)}' for key, value in build().items())
    Path(__file__).with_name("kagan-oliveira.json").write_text(f"{{\n{fields}\n}}\n", encoding="utf-8")
