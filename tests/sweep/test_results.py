import csv
import json
from pathlib import Path

import pytest

from expert import InputError
from expert.report.sweep import sweep_csv, sweep_json, sweep_map, sweep_text
from expert.sweep import LimitingElement, NeededTie, sweep_faults
from tests.support.networks import random_case, tiny


def test_results_do_not_depend_on_the_number_of_workers(one_by_one):
    cases = [random_case(seed, buses=8, ties=2, stress=2, fuzzy=bool(seed)) for seed in range(2)]
    settings, outputs = {"alpha": {"voltage": 0.7}}, []
    expected = [result for case in cases for result in one_by_one(case, settings=settings)]
    assert {"restored", "none"} <= {result["status"] for result in expected}
    for jobs in (1, 3):
        with sweep_faults(cases, settings, jobs=jobs) as sweep:
            assert list(sweep.results()) == expected
            outputs.append(["".join(write(sweep)) for write in (sweep_text, sweep_json, sweep_csv, sweep_map)])
    assert outputs[0] == outputs[1]


def test_weak_spots_limits_and_ties_are_those_worked_by_hand(case):
    progress = []
    with sweep_faults(case, jobs=1, on_progress=lambda *counts: progress.append(counts)) as sweep:
        spots = [(*s.fault.values(), s.unrestored_kw, s.unrestored_customers, s.cause) for s in sweep.ranking()]
        overload, no_tie = "loading at link c~d", "no tie reaches it"
        assert spots[:6] == [
            ("S", 300, 3, overload),
            ("S#a", 300, 3, overload),
            ("a", 200, 2, overload),
            ("a/b", 200, 2, overload),
            ("d", 50, 500, no_tie),
            ("d/e", 50, 500, no_tie),
        ]
        assert {spot[1] for spot in spots[6:]} == {0}
        assert [spot.unrestored_customers for spot in sweep.ranking("customers")][:7] == [500, 500, 3, 3, 2, 2, 0]
        assert list(sweep.limiting_elements()) == [LimitingElement(0, "loading", "c~d", 4, 1000)]
        assert list(sweep.needed_ties()) == [NeededTie(0, "c~d", 8, 6 * 300 + 2 * 90)]
        results = list(sweep.results())
        assert all(results[spot.result]["faults"] == [spot.fault] for spot in sweep.ranking())
    assert progress == [(done, 13) for done in range(14)]


def test_several_cases_are_ranked_together(command, case_path, one_by_one):
    Path("village.json").write_text(json.dumps(tiny("S#x", load_kw=250, name="village")))
    done = command(case_path, "village.json", "-j1", "--output", "all.json", "--csv", "all.csv", "--top", 3)
    assert done.exit_code == 0
    document = json.loads(Path("all.json").read_text())
    assert document["results"] == one_by_one(case_path) + one_by_one("village.json")
    assert [(case["name"], case["faults"]) for case in document["cases"]] == [("town", 13), ("village", 3)]
    with open("all.csv", encoding="utf-8-sig", newline="") as file:
        rows = [(row["case"], row["fault_id"], float(row["unrestored_kw"])) for row in csv.DictReader(file)]
    assert len(rows) == 16
    assert rows[1:5] == [("town", "S#a", 300), ("village", "S", 250), ("village", "S#x", 250), ("town", "a", 200)]
    assert ["3", "village", "bus", "S", "250"] in [line.split()[:5] for line in done.stdout.splitlines()]
    assert not list(Path("cache").rglob("*.sqlite*"))


def test_all_bad_input_is_reported_at_once(case_path):
    with pytest.raises(InputError) as raised:
        sweep_faults([case_path, "absent.json", case_path], rules="absent.py", time_limit_s=-1)
    for words in ("absent.json", "more than once", "absent.py", "time limit"):
        assert any(words in problem for problem in raised.value.problems)


def test_an_opendss_model_is_swept_with_its_data_files(one_by_one):
    pytest.importorskip("expert.formats.opendss.library")
    Path("shape.csv").write_text("1\n0.5\n")
    Path("model.dss").write_text(
        "new circuit.c bus1=s basekv=12.47\nnew loadshape.day npts=2 interval=1 mult=(file=shape.csv)\n"
        "new line.a bus1=s bus2=a switch=yes\nnew line.b bus1=s bus2=b switch=yes\n"
        "new line.tie bus1=a bus2=b switch=yes enabled=false\nnew load.a bus1=a kv=12.47 kw=100 daily=day\n"
    )
    expected = one_by_one("model.dss")
    assert "restored" in {result["status"] for result in expected}
    # With the file gone, the worker is as one on another machine.
    with sweep_faults("model.dss", jobs=1, on_progress=lambda *_: Path("shape.csv").unlink(True)) as sweep:
        assert list(sweep.results()) == expected
