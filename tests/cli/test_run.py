"""`run`, as a user runs it."""

import json
import re

import pytest

import expert
from expert.restoration import planner
from tests.support.networks import CASES, tiny
from tests.support.oracle import Oracle

TEACHING, BARAN_WU = CASES / "teaching.json", CASES / "baran-wu-33.json"
TWO_TIES = tiny("S#a/b/c T#d U#e b^d c~e", faults=[{"bus": "a"}])
TRIPLES = "outage_kw restored_kw interrupted_kw cost merit max_voltage_drop_pct max_loading_pct losses_kw"


def closed(result):
    return [step["switch"] for step in result["steps"] if step["rule"] == "FECHA_CHAVE"]


def test_the_result_is_true_and_is_that_of_the_python_call(cli):
    result = cli("run", TEACHING, "--json")
    Oracle(json.loads(TEACHING.read_bytes())).judge(result)
    assert (result["format"], result["status"], result["faults"]) == (1, "restored", [{"bus": "A3"}])
    assert all(len(result[field]) == 3 and result[field] == sorted(result[field]) for field in TRIPLES.split())
    assert result["search"].keys() >= {"complete", "nodes", "load_flows", "rules_fired"}
    assert result == expert.restore(expert.load_case(TEACHING)).to_dict()


def test_the_text_gives_the_same_plan_on_one_screen(cli):
    text, result = cli("run", TEACHING), cli("run", TEACHING, "--json")
    lines, flat = text.splitlines(), " ".join(text.split())
    assert len(lines) <= 40 and max(map(len, lines)) <= 120
    assert "All 2050 kW of healthy load is restored" in lines[0] and lines[2].startswith("Warning: ")
    for number, step in enumerate(result["steps"], 1):
        assert "{}. {action} {switch} {reason} [{rule}]".format(number, **step) in flat
    for title, kind, name in (("Voltage drop", "bus", "max_voltage_drop"), ("Loading", "link", "max_loading")):
        low, mode, high = result[f"{name}_pct"]
        assert f"{title} {mode:.2f}% [{low:.2f} to {high:.2f}] at {kind} {result[f'{name}_at']}" in flat
    assert f"Cost {result['cost'][1]:g}" in flat and f"Merit {result['merit'][1]:.2f}" in flat


@pytest.mark.parametrize(
    ("drawing", "status", "left", "words"),
    [
        ("S#a/b T#d b~d", "restored", [], "All 100 kW"),
        ("S#a/b a/c T#d b~d", "partial", ["c"], "Left dead +100 kW at c"),
        ("S#a/b", "none", ["b"], "None of the 100 kW"),
        ("S#b/a", "no_outage", [], "No healthy load loses"),
    ],
)
def test_every_answer_has_exit_status_0(cli, drawing, status, left, words):
    result = cli("run", tiny(drawing), "--fault-bus", "a", "--json")
    assert (result["status"], result["unrestored_buses"]) == (status, left)
    assert re.search(words, cli("run", tiny(drawing), "--fault-bus", "a"))


def test_several_faults_on_the_command_line_replace_those_in_the_file(cli):
    result = cli("run", TWO_TIES, "--fault-link", "a/b", "--fault-bus", "d", "--json")
    assert result["faults"] == [{"bus": "d"}, {"link": "a/b"}] and closed(result) == ["c~e"]
    Oracle(TWO_TIES, result["faults"]).judge(result)


def test_set_is_laid_over_the_files_settings(cli):
    data = TWO_TIES | {"settings": {"switch_cost": {"internal": 2000, "external": 1500}}}
    assert cli("run", data, "--json")["cost"] == [1500] * 3
    assert cli("run", data, "--set", "switch_cost.open=0", "--json")["cost"] == [1500] * 3
    assignments = ["switch_cost.internal=1", "switch_cost.internal=[.5]", "switch_cost.internal=[5, 6, 7]"]
    assert cli("run", data, *(f"--set={text}" for text in assignments), "--json")["cost"] == [5, 6, 7]


@pytest.mark.parametrize("value", ["constructive", '"constructive"', " constructive "])
def test_a_value_is_json_or_a_bare_word(cli, value):
    result = cli("run", TEACHING, "--set", f"strategy={value}", "--set", "alpha.voltage=.9", "--json")
    assert "MANTEM_ABERTA" in {step["rule"] for step in result["steps"]}


def test_disable(cli):
    assert cli("run", TEACHING, "--disable", "FECHA_CHAVE", "--json")["status"] == "none"
    lines = cli("run", BARAN_WU, "--fault-link", "29-30", "--disable", "MAX_DELTAV").splitlines()
    assert "All 620 kW" in lines[0] and lines[2].startswith("Warning: LIMIT BROKEN")


def test_a_users_rules_change_the_plan_from_a_file_or_a_folder(cli, rule_file, tmp_path):
    rules = rule_file('Link(id=MATCH.id, tie="internal")', 'self.declare(Forbidden(switch=matched["id"]))')
    assert closed(cli("run", TWO_TIES, "--json")) == ["b^d"]
    assert closed(cli("run", TWO_TIES, *rules, "--json")) == ["c~e"]
    assert closed(cli("run", TWO_TIES, "--rules", tmp_path, "--json")) == ["c~e"]
    assert closed(cli("run", TWO_TIES, *rules, "--disable", "MINHA_REGRA", "--json")) == ["b^d"]


@pytest.mark.parametrize(
    ("action", "words"), [("1 / 0", "MINHA_REGRA raised ZeroDivisionError"), ("1 +", "SyntaxError")]
)
def test_a_broken_rule_has_exit_status_1_and_is_named_with_its_line(cli, rule_file, action, words):
    error = cli("run", TWO_TIES, *rule_file("Fault()", action), "--json", status=1)
    assert "mine.py:7: " in error and words in error


def test_a_time_limit_replaces_the_node_budget(cli, monkeypatch):
    monkeypatch.setattr(planner, "default_nodes", lambda study: 2)
    assert cli("run", TEACHING, "--json")["search"]["stopped_by"] == "budget"
    assert cli("run", TEACHING, "--time-limit", "3600", "--json")["search"]["complete"]


def test_with_no_time_at_all_the_fault_is_still_isolated(cli):
    result = cli("run", TWO_TIES, "--time-limit", "1e-9", "--json")
    Oracle(TWO_TIES).judge(result)
    assert not result["search"]["complete"] and "stopped by its time limit" in result["warnings"][-1]


def test_a_loaded_case_serves_many_calls():
    calls = [
        {"faults": [{"bus": "D1"}]},
        {"settings": {"load_spread_pct": [-5, 25], "strategy": "constructive"}},
        {"disable": ["MAX_DELTAV", "MAX_CARREG"]},
        {"faults": [{"bus": "A3"}, {"bus": "B2"}], "settings": {"max_loading_pct": 60, "max_nodes": 20}},
        {},
    ]
    fresh = [expert.restore(expert.load_case(TEACHING), **call).to_dict() for call in calls]
    case = expert.load_case(TEACHING)
    assert [expert.restore(case, **call).to_dict() for call in calls * 2] == fresh * 2
    assert expert.check(case).to_dict() == expert.check(expert.load_case(TEACHING)).to_dict()
