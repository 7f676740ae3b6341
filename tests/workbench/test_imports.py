"""A rule file may import the modules that lie beside it."""

import shutil
import sys
from pathlib import Path

import pytest

import expert
from expert.sweep.job import prepare

POLICY = """
from experta import Rule
from expert.rules import Fault, Forbidden, Rules
from {module} import *

class Mine(Rules):
    @Rule(Fault())
    def BARRED(self):
        self.declare(Forbidden(switch=TIE))
"""


def policy(folder, tie, module="ours"):
    helper = Path(folder, *module.split(".")).with_suffix(".py")
    helper.parent.mkdir(parents=True, exist_ok=True)
    helper.write_text(f"TIE = {tie!r}")
    Path(folder, "mine.py").write_text(POLICY.format(module=module))
    return f"{folder}/mine.py"


def ties_closed(*rules):
    plan = expert.restore(expert.load_case("teaching.json"), rules=rules)
    return {step.switch for step in plan.steps} & {"T1", "T2"}


@pytest.mark.parametrize("module", ["ours", "lists.ours"])
def test_each_load_reads_its_own_folder_afresh(module, rules):
    path = list(sys.path)
    assert ties_closed() == {"T1", "T2"}
    assert "T1" not in ties_closed(policy("a", "T1", module))
    assert "T2" not in ties_closed(policy("b", "T2", module))
    assert "T2" not in ties_closed(policy("a", "T2", module))
    assert rules("check", "a/mine.py") == "No problems found.\n"
    assert sys.path == path and module not in sys.modules and not list(Path().rglob("*.pyc"))


@pytest.mark.parametrize("given", ["a/mine.py", "a"])
def test_a_sweep_notices_an_edit_and_takes_the_module_to_its_workers(given, bench):
    jobs = []
    for tie in ("T2", "T1"):
        policy("a", tie, "lists.ours")
        jobs += [job for _, job in prepare(["teaching.json"], None, [given], [], None)]
    assert jobs[0].key != jobs[1].key
    assert [job.rules[0].is_here() for job in jobs] == [False, True]
    shutil.rmtree("a")
    (bench / "worker").mkdir()
    assert "T1" not in ties_closed(jobs[1].rules[0].copy_into(bench / "worker"))
