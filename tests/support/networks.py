"""Cases as format-1 dicts: tiny ones written in a line, and seeded random ones."""

import random
import re
from pathlib import Path

CASES = Path(__file__).parents[2] / "cases"
SIGNS = {
    "-": None,
    "/": {"normal": "closed"},
    "#": {"normal": "closed", "kind": "breaker"},
    "~": {"normal": "open", "tie": "external"},
    "^": {"normal": "open", "tie": "internal"},
}


def tiny(drawing, load_kw=100, loads=None, links=None, ohm=0.5, **more):
    """A case from a drawing such as "S#a/b-c T/d c~d".

    - is a line, / a closed switch, # a breaker, ~ an external tie and ^ an internal one. Link ids are as drawn: "a/b".
    Buses in upper case are sources; each other bus has `load_kw`, unless `loads` gives its kW or its fields.
    `links` adds fields to a link, or to its switch, by id.
    """
    case = {"format": 1, "links": []}
    for chain in drawing.split():
        parts = re.split(r"([-/#~^])", chain)
        for a, sign, b in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            link = {"id": a + sign + b, "from": a, "to": b, "r_ohm": ohm, "x_ohm": ohm}
            if SIGNS[sign]:
                link["switch"] = dict(SIGNS[sign])
            for key, value in (links or {}).get(link["id"], {}).items():
                (link["switch"] if key in ("at", "locked", "kind", "remote", "tie") else link)[key] = value
            case["links"].append(link)
    buses = list(dict.fromkeys(re.findall(r"\w+", drawing)))
    given = {bus: (loads or {}).get(bus, load_kw) for bus in buses if not bus.isupper()}
    case["buses"] = [{"id": bus, "kv": 10} for bus in buses]
    case["sources"] = [{"id": bus, "bus": bus} for bus in buses if bus.isupper()]
    case["loads"] = [{"bus": bus, **(kw if isinstance(kw, dict) else {"p_kw": kw})} for bus, kw in given.items() if kw]
    return case | more


def random_case(seed, buses=11, ties=3, stress=1.0, priorities=False, fuzzy=False, extras=False, loops=0):
    """A radial case with links pointing either way, and one fault near a source. `stress` scales the load.

    `extras` adds generators, capacitors, cable charging and off-nominal ratios; `loops` closes that many more links.
    """
    rng = random.Random(seed)
    sources = rng.randint(1, 2)
    names = [f"b{i}" for i in range(buses)]
    case = {"format": 1, "buses": [{"id": name, "kv": 10} for name in names], "links": [], "loads": []}
    case["sources"] = [
        {"id": f"s{i}", "bus": names[i], "capacity_kva": rng.choice([4000, 9000])} for i in range(sources)
    ]
    joined = set()

    def add(a, b, switch):
        joined.add(frozenset((a, b)))
        a, b = rng.sample([a, b], 2)
        link = {"id": f"{a}-{b}", "from": a, "to": b, "r_ohm": rng.uniform(0.2, 1.6), "x_ohm": rng.uniform(0.2, 1.2)}
        if rng.random() < 0.5:
            link["ampacity_a"] = rng.uniform(70, 220)
        if extras:
            link |= {"b_us": rng.choice([0, 300]), "ratio": rng.choice([1, 1, 1, 1, 0.99, 1.015])}
        case["links"].append(link | ({"switch": switch} if switch else {}))

    heads = range(sources, sources + rng.randint(2, 3))
    for i in range(sources, buses):
        if i in heads:
            add(names[i % sources], names[i], {"normal": "closed", "kind": rng.choice(["breaker", "switch"])})
        else:
            above = rng.randint(max(sources, i - 3), i - 1)
            add(names[above], names[i], {"normal": "closed"} if rng.random() < 0.8 else None)
        p_kw = round(rng.uniform(100, 600) * stress) if rng.random() < 0.9 else 0
        load = {"bus": names[i], "p_kw": p_kw, "q_kvar": round(p_kw * rng.uniform(0.1, 0.6))}
        if fuzzy:
            load["p_kw"] = [0.9 * p_kw, p_kw, 1.2 * p_kw]
        case["loads"].append(load | ({"priority": rng.choice([1, 1, 2, 5])} if priorities else {}))
    for count in range(ties + loops):
        pairs = [(a, b) for a in names[sources:] for b in names[sources:] if a < b and frozenset((a, b)) not in joined]
        tie = {"normal": "open", "tie": rng.choice(["internal", "external"])}
        add(*rng.choice(pairs), tie if count < ties else {"normal": "closed"})
    if extras:
        case["generators"] = [{"bus": bus, "p_kw": rng.randint(100, 1200)} for bus in rng.sample(names[sources:], 2)]
        case["shunts"] = [{"bus": rng.choice(names[sources:]), "q_kvar": -rng.randint(50, 400)}]
    near = rng.choice(case["links"][: len(heads) + 1])
    case["faults"] = [{"link": near["id"]} if rng.random() < 0.6 else {"bus": names[rng.choice(heads)]}]
    return case
