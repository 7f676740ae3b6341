"""The trace, and explaining a trace or a result later."""

import json
import shutil
from pathlib import Path

import pytest

from expert.restoration.explain import recorder
from tests.support.networks import CASES

RUN = ("case.json", "--fault-link", "26-27", "--set", "max_nodes=100")


@pytest.fixture(autouse=True)
def case(tmp_path):
    return Path(shutil.copy(CASES / "baran-wu-33.json", tmp_path / "case.json"))


@pytest.fixture
def save(command):
    def run(*arguments):
        Path("result.json").write_text(command("run", *arguments, "--json", "--trace", "trace.jsonl").stdout)
        return read_trace()

    return run


def read_trace():
    return [json.loads(line) for line in Path("trace.jsonl").read_text().splitlines()]


def firings_in(trace):
    return {record["number"]: record for record in trace if record["type"] == "firing"}


def test_a_trace_holds_each_firing_and_changes_nothing(command, save):
    trace, result = save(*RUN), json.loads(command("run", *RUN, "--json").stdout)
    assert trace[0] == {"type": "header", "format": 1, "made_with": result["made_with"]}
    assert trace[-1]["result"] == result
    assert list(firings_in(trace)) == list(range(1, result["search"]["rules_fired"] + 1))
    assert save(*RUN) == trace

    # Played forward, the firings of the plan only match facts that hold, and end with its steps.
    memory, gone = {}, set()
    for firing in (record for record in firings_in(trace).values() if record["in_plan"]):
        assert gone.isdisjoint(fact["id"] for fact in firing["matched"])
        memory |= {fact["id"]: fact for fact in firing["declared"]}
        gone |= {fact["id"] for fact in firing["retracted"]}
    steps = [fact["fields"] for number, fact in memory.items() if fact["kind"] == "Step" and number not in gone]
    assert [step["switch"] for step in steps] == [step["switch"] for step in result["steps"]]


def test_a_long_trace_is_bounded_and_keeps_the_derivation(save, monkeypatch):
    monkeypatch.setattr(recorder, "FIRST_FIRINGS", 5)
    trace = save("case.json", "--fault-link", "2-3", "--set", "max_nodes=400")
    firings, summary, ending = firings_in(trace), trace[-2], trace[-1]
    assert sum(not firing["in_plan"] for firing in firings.values()) <= 5 + recorder.LAST_FIRINGS
    assert summary["left_out"] == ending["result"]["search"]["rules_fired"] - len(firings) > 1000
    assert sum(summary["by_rule"].values()) == summary["rules_fired"]
    for step, number in zip(ending["result"]["steps"], ending["step_firings"], strict=True):
        assert firings[number]["rule"] == step["rule"] and firings[number]["in_plan"]
    for firing in firings.values():
        assert not firing["in_plan"] or all(firings[number]["in_plan"] for number in firing["rests_on"])


def test_a_readable_trace_leaves_json_alone(command):
    assert "MAX_DELTAV: voltage drop of 24.85%" in command("run", *RUN, "--trace", "-").stdout
    both = command("run", *RUN, "--trace", "-", "--json")
    assert json.loads(both.stdout)["status"] == "restored" and "FECHA_CHAVE" in both.stderr


def test_a_failed_run_leaves_its_trace(command, rule_file):
    rules = rule_file("@Rule(Operation())", "def BROKEN(self):", "    1 / 0")
    command("run", *RUN, "--rules", rules, "--trace", "trace.jsonl", status=1)
    trace = read_trace()
    assert trace[-3]["rule"] == "BROKEN" and "ZeroDivisionError" in trace[-1]["message"]
    assert "gave no plan" in command("explain", "trace.jsonl", "25-29", status=2).stderr


@pytest.mark.parametrize(
    "options",
    [(), ("--set", "max_transfers=0", "--disable", "MAX_CARREG"), ("--lock", "14-15"), ("--time-limit", "60")],
)
def test_a_saved_run_is_explained_as_the_live_one(ask, save, options):
    save(*RUN, *options)
    live = ask(*RUN, *options, "18-33", "--derivation")
    assert ask("result.json", "18-33", "--derivation") == ask("trace.jsonl", "18-33", "--derivation") == live


def test_a_changed_case_is_told_and_the_record_still_answers(ask, save, case):
    save(*RUN)
    before, document = ask("trace.jsonl", "25-29", "--derivation"), json.loads(case.read_text())
    case.write_text(json.dumps(document | {"name": "renamed"}, indent=3))
    assert not ask("trace.jsonl", "25-29")["warnings"]

    document["loads"][0]["p_kw"] += 1
    case.write_text(json.dumps(document))
    after = ask("trace.jsonl", "25-29", "--derivation")
    assert "case.json has changed" in after["warnings"][0] and after["rival"] is None
    assert (after["chain"], after["derivation"]) == (before["chain"], before["derivation"])
    assert [cause["rule"] for cause in ask("result.json", "25-29")["chain"]] == ["FECHA_CHAVE"]
    assert ask("result.json", "18-33")["verdict"] == "unknown"

    case.unlink()
    assert "was not found" in ask("result.json", "25-29")["warnings"][0]
    assert ask("result.json", "18-33", "--case", CASES / "baran-wu-33.json")["verdict"] == "vetoed"


def test_a_rule_file_is_loaded_only_when_named(ask, save, forbidding):
    rules = forbidding("18-33")
    save(*RUN, "--rules", rules)
    assert not ask("result.json", "18-33", "--rules", rules)["warnings"]
    rules.write_text(rules.read_text() + "open('loaded', 'w').close()\n")
    answer = ask("trace.jsonl", "18-33")
    assert "name it with --rules" in answer["warnings"][0] and not Path("loaded").exists()
    assert answer["chain"][-1]["rule"] == "CREW_AT_WORK"
    assert "policy.py has changed" in ask("result.json", "18-33", "--rules", rules)["warnings"][0]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("trace.jsonl", '"format":1', '"format":2', "this version reads format 1"),
        ("trace.jsonl", '"type":"result"', '"type":"other"', "cut short"),
        ("trace.jsonl", '"rests_on":[]', '"rests_on":7', "rests_on"),
        ("result.json", '"switch": "25-29"', '"switch": 7', "steps.2.switch"),
    ],
)
def test_a_damaged_record_is_refused(command, save, name, old, new, message):
    save(*RUN)
    Path(name).write_text(Path(name).read_text().replace(old, new))
    assert message in command("explain", name, "25-29", status=2).stderr


def test_an_edited_result_is_not_passed_off_as_the_rules_own(command, ask, save):
    save(*RUN)
    assert (
        "--set does not apply"
        in command("explain", "result.json", "25-29", "--set", "alpha.voltage=1", status=2).stderr
    )
    Path("result.json").write_text(Path("result.json").read_text().replace('"25-29"', '"18-33"'))
    assert "does not give the saved plan" in ask("result.json", "18-33")["warnings"][0]
