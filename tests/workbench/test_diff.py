from pathlib import Path

import pytest

import expert
from expert.sweep.faults import distinct_faults
from tests.support.networks import tiny

FORBID = """
    from experta import Rule
    from expert.rules import Forbidden, Rules

    class Mine(Rules):
        @Rule()
        def {name}(self):
            self.declare(Forbidden(switch="{switch}"))
"""


def causes(report):
    return [(cause["rule"], cause["change"], cause["alone"]) for each in report["results"] for cause in each["causes"]]


def test_the_changes_are_those_of_two_separate_runs_over_every_fault(write, rules):
    loads, rated = {"d": {"p_kw": 500, "name": "hospital"}}, {"S#c": {"ampacity_a": 65}}
    write("town.json", tiny("S#a/b S#c/d S#e b~c d~e", 500, loads, rated))
    report = rules("diff", "town.json", "--rules", "hospital.py", "--json")
    case = expert.load_case("town.json")
    assert [each["fault"] for each in report["results"]] == distinct_faults(case)
    for each in report["results"]:
        old, new = (expert.restore(case, [each["fault"]], rules=files) for files in ([], ["hospital.py"]))
        steps = [[(step.action, step.switch) for step in plan.steps] for plan in (old, new)]
        assert each["changed"] == (steps[0] != steps[1])
        assert each["difference"]["restored_kw"] == pytest.approx(new.restored_kw.mode - old.restored_kw.mode)
    assert causes(report) == [("KEEP_HOSPITAL", "added", True)] * report["changed"] != []


def test_a_rule_that_fires_to_no_effect_is_not_blamed(write, rules):
    idle, real = (write(f"{n}.py", FORBID.format(name=n, switch=s)) for n, s in (("IDLE", "T1"), ("REAL", "T5")))
    report = rules("diff", "teaching.json", "--rules", idle, "--rules", real, "--fault-bus", "B2", "--json")
    assert causes(report) == [("REAL", "added", True)]


def test_two_rules_that_would_each_do_are_both_named(write, rules):
    a, b = (write(f"{name}.py", FORBID.format(name=name, switch="T5")) for name in "AB")
    report = rules("diff", "teaching.json", "--rules", a, "--rules", b, "--fault-bus", "B2", "--json")
    assert causes(report) == [("A", "added", False), ("B", "added", False)]


def test_removed_and_replaced_rules_are_blamed_and_a_shared_file_is_not(write, rules):
    write("cheap.py", Path("remote.py").read_text().replace("800", "1"))
    old = ("diff", "teaching.json", "--fault-bus", "B2", "--json", "--base-rules", "remote.py")
    assert causes(rules(*old, "--rules", "cheap.py", "--disable", "MAX_CARREG_SE")) == [
        ("PREFER_REMOTE", "replaced", True)
    ]
    report = rules(*old, "--rules", "remote.py", "--disable", "FECHA_CHAVE", "--disable", "REDUZ_REDE")
    assert causes(report) == [("FECHA_CHAVE", "removed", True)]


def test_an_overridden_preference_is_blamed(write, rules):
    text = """
        from expert.rules import Rules

        class Mine(Rules):
            def quality_index(self, switching):
                return 10.0 if "T4" in repr(switching) else 0.0
    """
    report = rules("diff", "teaching.json", "--rules", write("q.py", text), "--fault-bus", "B2", "--json")
    assert causes(report) == [("quality_index()", "replaced", True)]


def test_an_unsafe_rule_base_is_shown_as_a_change_and_fails(rules):
    output = rules("diff", "teaching.json", "--disable", "ABRE_NF", "--fault-bus", "B2", status=1)
    assert "not isolated" in output
    assert "ABRE_NF (removed)" in output
    assert "nothing to compare" in rules("diff", "teaching.json", status=2)
