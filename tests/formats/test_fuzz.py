"""Any input gives a case or an InputError. Set FUZZ_ROUNDS for a longer run."""

import io
import json
import os
import random
import re
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

from expert.errors import InputError
from expert.formats import case_to_dict, load_case
from expert.formats.saving import json_text, save_case

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "300"))
ODD_VALUES = [
    None,
    True,
    0,
    -1,
    2,
    1e308,
    1e-300,
    1e12,
    10**400,
    float("nan"),
    "",
    "1",
    "\ud800",
    [],
    {},
    [[1]],
    {"a": 1},
]
ODD_BYTES = b"""0 -1 1e999 1e-320 NaN " ' , ; : . ( ) [ ] { } = % ^ / \\ ... end \xff \x00 \xef\xbb\xbf 1,234""".split()
pytestmark = pytest.mark.filterwarnings("error")


def mangle(data, rng):
    pieces = re.findall(rb"[\w.]+|.", data, re.DOTALL)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces))
        pieces[at : at + rng.choice([0, 1, 1, 1, 8])] = [rng.choice(rng.choice([ODD_BYTES, pieces, [b"", b"\n"]]))]
    return b"".join(pieces)


def mutate(document, rng):
    def places(value):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield value, key
            if isinstance(item, dict | list):
                yield from places(item)

    document = json.loads(json.dumps(document))
    for owner, key in rng.sample(list(places(document)), rng.randint(1, 3)):
        if isinstance(owner, dict) and rng.random() < 0.2:
            owner[rng.choice(["id", "bus", "x", "\n"])] = owner.pop(key)
        else:
            owner[key] = rng.choice(ODD_VALUES)
    return document


def fuzz(make, rounds=ROUNDS):
    """What is accepted must also be a case that can be written and read again."""
    accepted = 0
    for seed in range(rounds):
        case = None
        with suppress(InputError):
            case = load_case(make(random.Random(seed)))
        if case:
            accepted += 1
            assert load_case(json.loads(json_text(case_to_dict(case)).encode())).links == case.links
    assert 0 < accepted < rounds


def written(path, data):
    path.write_bytes(data)
    return path


def test_json_values(document):
    fuzz(lambda rng: mutate(document, rng))


def test_json_text(document, tmp_path):
    fuzz(lambda rng: written(tmp_path / "a.json", mangle(json.dumps(document).encode(), rng)))


def test_matpower(tmp_path):
    text = Path(__file__).with_name("feeder.m").read_bytes().replace(b"40 1  -100", b"40 2  -100")
    text = re.sub(b" +", b" ", text).replace(b"10 0];", b"10 0; 40 0 0 1 -1 1 1 1 1 0];")
    fuzz(lambda rng: written(tmp_path / "a.m", mangle(text, rng)))


def test_pandapower_tables():
    def table(*rows):
        return {"columns": list(rows[0]), "index": list(range(len(rows))), "data": [list(row.values()) for row in rows]}

    rating = {"sn_mva": 25, "vn_hv_kv": 110, "vn_lv_kv": 20, "vk_percent": 12, "vkr_percent": 0.3, "pfe_kw": 9}
    tap = {"tap_side": "hv", "tap_pos": 1, "tap_neutral": 0, "tap_step_percent": 1.5, "shift_degree": 150}
    cable = {"length_km": 1, "r_ohm_per_km": 0.2, "x_ohm_per_km": 0.1, "max_i_ka": 0.3, "parallel": 1}
    net = {
        "version": "2.14",
        "f_hz": 50,
        "bus": table(*({"name": "a", "vn_kv": kv, "in_service": True, "geo": None} for kv in (110, 20, 20))),
        "ext_grid": table({"bus": 0, "vm_pu": 1}),
        "trafo": table({"hv_bus": 0, "lv_bus": 1} | rating | tap),
        "line": table({"from_bus": 1, "to_bus": 2, "in_service": True} | cable),
        "switch": table({"bus": 1, "element": 0, "et": "l", "closed": True, "type": "CB"}),
        "load": table({"bus": 2, "p_mw": 1, "q_mvar": 0.2, "customers": 3}),
        "gen": table({"bus": 2, "p_mw": 0.5, "vm_pu": 1.0}),
        "shunt": table({"bus": 2, "q_mvar": 0.5, "vn_kv": 20}),
    }
    fuzz(lambda rng: mutate(net, rng))


def test_csv(document, tmp_path):
    save_case(load_case(document), tmp_path)
    files = {path: path.read_bytes() for path in sorted(tmp_path.iterdir())}

    def make(rng):
        victim = rng.choice(list(files))
        for path, data in files.items():
            path.write_bytes(mangle(data, rng) if path == victim else data)
        return tmp_path

    fuzz(make)


def test_workbook(document, tmp_path):
    save_case(load_case(document), tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}

    def make(rng):
        victim, content = rng.choice(list(parts)), io.BytesIO()
        with zipfile.ZipFile(content, "w") as archive:
            for name, data in parts.items():
                archive.writestr(name, mangle(data, rng) if name == victim else data)
        return written(tmp_path / "a.xlsx", content.getvalue())

    fuzz(make, ROUNDS // 6)
