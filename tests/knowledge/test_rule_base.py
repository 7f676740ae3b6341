"""The rules decide: take one away, and the plan changes."""

import importlib
import re
from pathlib import Path

import pytest

import expert
from expert.restoration.rules import Rules
from expert.shell import RuleBase
from tests.support.firings import Run
from tests.support.networks import CASES

STRATEGIES = ["exchange", "constructive", "destructive"]
TESTED_IN = {
    "test_isolation.py": ["isolation", "reduction"],
    "test_reconfiguration.py": ["reconfiguration", "constraints", "preferences", "sequencing"],
    "test_strategies.py": STRATEGIES,
}


@pytest.mark.parametrize("file", TESTED_IN)
def test_each_rule_has_a_test_of_its_own(file):
    tests = re.findall(r"def test_(\w+)", Path(__file__).with_name(file).read_text(encoding="utf-8"))
    names = RuleBase(Rules, *(importlib.import_module(f"knowledge.{module}") for module in TESTED_IN[file])).names
    assert names and set(names) <= {name for test in tests for name in test.split("_and_")}


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_without_FECHA_CHAVE_nothing_is_restored(strategy):
    case, settings = expert.load_case(CASES / "teaching.json"), {"strategy": strategy}
    whole, without = (expert.restore(case, settings=settings, disable=names) for names in ([], ["FECHA_CHAVE"]))
    assert (whole.status, without.status, without.restored_kw) == ("restored", "none", (0, 0, 0))
    assert without.steps == whole.steps[: len(without.steps)] and without.steps[-1].rule == "RELIGA"


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_without_MAX_DELTAV_a_low_voltage_is_accepted_under_a_warning(strategy):
    case, faults = expert.load_case(CASES / "baran-wu-33.json"), [{"link": "29-30"}]
    settings = {"strategy": strategy, "max_transfers": 0}
    assert expert.restore(case, faults, settings).status != "restored"
    plan = expert.restore(case, faults, {"strategy": strategy}, disable=["MAX_DELTAV"])
    assert plan.status == "restored" and plan.worst["drop"].value_pct.mode == pytest.approx(20.5, abs=0.05)
    assert plan.warnings[0].startswith("LIMIT BROKEN") and "voltage drop of 20.47%" in plan.warnings[0]


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(("third", "cost"), [("d~e", (2145, 2200, 2255)), ("d^e", (1755, 1800, 1845))])
def test_the_papers_costs(strategy, third, cost):
    assert Run(f"S#e/a/b a/c a/d b^e c^e {third}", settings={"strategy": strategy}).plan.cost == cost
