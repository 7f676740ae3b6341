"""Alternative plans: each is sound, they differ, and none is beaten by another on every count."""

import json
from itertools import permutations

import pytest
from click.testing import CliRunner

import expert
from expert.cli import main
from expert.restoration.alternatives import alternatives
from tests.support.networks import CASES, random_case, tiny
from tests.support.oracle import Oracle

# The internal tie is the cheaper, and the external one gives the better voltage.
TRADE_OFF = tiny("S#a/b/c T#e U#f b^e c~f", links={"b^e": {"r_ohm": 12}}, faults=[{"bus": "a"}])


def marks(oracle, state):
    """By the oracle's own load flow. Less is better."""
    flow = oracle.flows.solve(state, lost=oracle.faulted)
    restored_kw = oracle.load_kw(oracle.live(state) & oracle.outage)
    worst = [max([0, *flow[quantity].values()]) for quantity in ("drop", "loading")]
    return [-restored_kw, oracle.cost(state)[1], -oracle.quality_index(state), *worst]


@pytest.mark.parametrize(
    ("strategy", "shape", "seeds"),  # most small cases have one plan or none, so these seeds are picked
    [
        ("exchange", {"stress": 1.4, "priorities": True}, (5, 15, 22)),
        ("exchange", {"extras": True, "fuzzy": True}, (5, 10, 17)),
        ("constructive", {}, (4, 7, 11)),
        ("destructive", {}, (7, 11, 20)),
    ],
)
def test_they_are_sound_distinct_and_not_dominated(case_of, strategy, shape, seeds):
    compared = 0
    for seed in seeds:
        data = random_case(seed, ties=4, **shape)
        oracle, plan = Oracle(data), expert.restore(case_of(data), settings={"strategy": strategy})
        plans = alternatives(plan, 4)
        states = [frozenset(oracle.judge(other.to_dict())) for other in plans]
        assert plans[0] is plan and len(set(states)) == len(states) <= 4
        for a, b in permutations([marks(oracle, state) for state in states], 2):
            assert any(mine < theirs - 1e-5 for mine, theirs in zip(a, b, strict=True)), (seed, a, b)
            compared += 1
    assert compared >= 6


def test_a_dearer_plan_is_offered_only_if_it_gains_something(case_of):
    plans = alternatives(expert.restore(case_of(TRADE_OFF)), 3)
    assert [plan.steps[-1].switch for plan in plans] == ["b^e", "c~f"]
    assert any("Only 2 of the 3" in warning for warning in plans[0].warnings)

    worse = tiny("S#a/b/c T#e U#f b^e c~f", links={"c~f": {"r_ohm": 12}}, faults=[{"bus": "a"}])
    assert len(alternatives(expert.restore(case_of(worse)), 3)) == 1


def test_the_users_rules_bind_every_alternative(case_of, tmp_path):
    rule_file = tmp_path / "policy.py"
    rule_file.write_text(
        "from expert.rules import Constraint, Operation, Rules\n"
        "class Policy(Rules):\n"
        "    @Constraint(Operation(switch='c~f'))\n"
        "    def NOT_THAT_TIE(self):\n"
        "        self.veto('it is under repair')\n"
    )
    plans = alternatives(expert.restore(case_of(TRADE_OFF), rules=[rule_file]), 3)
    assert [plan.steps[-1].switch for plan in plans] == ["b^e"]


def test_the_papers_two_plans_stand_side_by_side():
    case = expert.load_case(CASES / "kagan-oliveira.json")
    settings = {"alpha": {"voltage": 0.7, "loading": 0.7}, "max_transfers": 0, "max_nodes": 300}
    plans = expert.restore(case, settings=settings, alternatives=3).alternatives
    assert plans[0].cost.mode == 1800
    assert any(plan.cost.mode == 2200 and plan.quality_index > plans[0].quality_index for plan in plans)


@pytest.mark.parametrize("count", [0, -1, 1.5, True, "2"])
def test_a_bad_count_is_refused(case_of, count):
    with pytest.raises(expert.InputError, match="whole number"):
        alternatives(expert.restore(case_of(TRADE_OFF)), count)


def test_the_command_shows_them_as_a_table_and_as_json(case_of):
    command = ["run", str(case_of(TRADE_OFF).path), "--alternatives", "2"]
    result = json.loads(CliRunner().invoke(main, [*command, "--json"]).stdout)
    first, second = result["alternatives"]
    assert first["steps"] == result["steps"] and "c~f" in Oracle(TRADE_OFF).judge(second)

    lines = CliRunner().invoke(main, command).stdout.splitlines()
    assert ["Cost", "600.0*", "1000.0"] in [line.split() for line in lines]
    assert "Plan 2: close c~f" in lines and "Plan 2 in full" in lines


def test_an_interrupted_search_for_alternatives_says_so(monkeypatch):
    plan = expert.restore(expert.load_case(TRADE_OFF))

    def interrupt(*arguments, **named):
        raise KeyboardInterrupt

    monkeypatch.setattr(plan.planner, "again", interrupt)
    assert alternatives(plan, 3, interruptible=True) == [plan]
    assert plan.warnings[-1] == "The search for alternatives was interrupted, with 1 of the 3 plans asked for"


def test_each_alternative_of_a_replan_warns_that_the_case_has_changed():
    first = expert.restore(expert.load_case(TRADE_OFF)).to_dict()
    changed = expert.load_case(TRADE_OFF | {"shunts": [{"bus": "e", "q_kvar": 1}]})
    plans = alternatives(expert.replan(changed, first, 0), 2)
    assert [any("has changed" in warning for warning in plan.warnings) for plan in plans] == [True, True]
