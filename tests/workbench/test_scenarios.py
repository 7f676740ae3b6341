import json
from pathlib import Path

import pytest


def scenario(expect, **more):
    return {
        "case": "teaching.json",
        "scenarios": [{"name": "one", "faults": [{"bus": "D1"}], "expect": expect, **more}],
    }


def test_the_built_in_scenarios_pass_and_fire_most_rules(rules):
    report = rules("test", "--json")
    fired = [row["name"] for row in report["coverage"] if row["firings"]]
    assert {"ISOLA_TRECHO", "ABRE_NF", "FECHA_CHAVE", "ABRE_CHAVE", "MAX_DELTAV", "MAX_CARREG_SE"} <= set(fired)
    assert len(fired) > 0.75 * len(report["coverage"])


def test_a_new_rule_file_passes_its_check_and_its_test(rules, bench):
    (bench / "my rules").mkdir()
    assert "rules test 'my rules/2nd-try.py'" in rules("new", "my rules/2nd-try")
    assert rules("check", "my rules/2nd-try.py", "--case", "my rules/teaching.json") == "No problems found.\n"
    assert "1 of 1 local rules" in rules("test", "my rules/2nd-try.py")
    assert "SEND_CREW did not fire" in rules("test", "my rules/2nd-try.py", "--disable", "SEND_CREW", status=1)


def test_new_overwrites_nothing(rules, bench):
    before = (bench / "hospital.py").read_text()
    assert "already there" in rules("new", "hospital.py", status=2)
    assert (bench / "hospital.py").read_text() == before
    (bench / "teaching.json").write_text("{}")
    rules("new", "other.py")
    rules("test", "other.py")
    assert (bench / "teaching.json").read_text() == "{}"
    assert "no folder" in rules("new", "absent/other.py", status=2)


@pytest.mark.parametrize(
    ("key", "right", "wrong"),
    [
        ("status", "restored", "partial"),
        ("operations", ["close T5", "close T4", "open S7"], []),
        ("steps", ["trip CB-D", "open S10", "tag S10", "tag CB-D", "open S7", "close T4", "close T5"], ["close T5"]),
        ("untouched", ["T1"], ["S7"]),
        ("unrestored_buses", [], ["D2"]),
        ("restored_kw", 1500, 0),
        ("cost", 2029.2, 2029),
        ("fired", ["MAX_CARREG"], ["RELIGA"]),
        ("not_fired", ["RELIGA"], ["MAX_CARREG"]),
        ("warnings", ["800"], ["no such words"]),
    ],
)
def test_each_expectation_can_pass_and_can_fail(key, right, wrong, write, rules):
    rules("test", write("right.json", scenario({key: right})))
    [result] = rules("test", write("wrong.json", scenario({key: wrong})), "--json", status=1)["scenarios"]
    assert len(result["failures"]) == 1


def test_a_rule_that_raises_fails_its_scenario_unless_that_is_expected(write, rules):
    write("broken.py", Path("remote.py").read_text().replace("cost=800", "cost=1 / 0"))
    output = rules("test", write("a.json", scenario({"status": "restored"})), "--rules", "broken.py", status=1)
    assert "broken.py:10: rule PREFER_REMOTE" in output
    rules("test", write("b.json", scenario({"error": "ZeroDivisionError"})), "--rules", "broken.py")
    rules("test", "b.json", status=1)


def test_coverage_counts_firings_and_names_a_rule_that_never_fired(write, rules):
    links = json.loads(Path("teaching.json").read_text())["links"]
    manual = sum("switch" in link and not link["switch"].get("remote") for link in links)
    write("a.json", scenario({"status": "no_outage"}, faults=[{"link": "B6-B7"}]))
    arguments = ("test", "a.json", "--rules", "remote.py", "--rules", "cold_load.py")
    firings = {row["name"]: row["firings"] for row in rules(*arguments, "--json")["coverage"]}
    assert (firings["PREFER_REMOTE"], firings["COLD_LOAD"]) == (manual, 0)
    assert "never fired: COLD_LOAD (cold_load.py:7)" in rules(*arguments)


def test_bad_scenarios_are_all_reported_before_any_is_run(write, rules):
    files = [
        write("a.json", scenario({"not_fired": ["RELIGAR"], "untouched": ["T55"]})),
        write("b.json", scenario({"operation": [], "steps": ["shut T1"]}) | {"rules": ["hospital.py"]}),
        write("c.json", scenario({})),
        write("d.json", scenario({"status": "none"}, faults=[{"bus": "Z"}])),
        write("e.json", "[1,"),
    ]
    output = rules("test", *files, status=2)
    for words in ("'RELIGA'", "'T5'", "'operations'", "'shut T1'", "loads no code", "expects nothing", "'Z'", "e.json"):
        assert words in output


def test_a_scenario_file_loads_no_code_and_a_rule_file_brings_only_its_own(write, rules):
    assert "is its rule file named" in rules("test", "remote.scenarios.json", status=2)
    rules("test", "remote.scenarios.json", "--rules", "remote.py")
    assert "4 passed" in rules("test", "remote.py", "cold_load.py")
    rules("test", "remote.py", "--rules", "cold_load.py", status=1)
    assert "is a case" in rules("test", "teaching.json", status=2)
    for arguments in (("check", "teaching.json"), ("test", "remote", "--rules", "teaching.json")):
        assert "is data, not a rule file" in rules(*arguments, status=2)
    assert "has no scenarios" in rules("test", write("lone.py", ""), status=2)
    assert "it reads 1" in rules("test", write("new.json", scenario({"status": "none"}) | {"format": 2}), status=2)
