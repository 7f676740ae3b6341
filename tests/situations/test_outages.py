"""Planned outages."""

import pytest
from experta import MATCH, Rule

import expert
from expert.restoration.situations.replanning import replan
from expert.rules import Goal, Link, Rules, Step
from tests.situations.judges import awkward_case, judge_outage, judge_replan, moves
from tests.support.networks import tiny
from tests.support.oracle import Oracle

CASE = tiny("S#a/b/c/d T#e U#f d^e d~f", faults=[{"bus": "a"}])


def planned(case, **place):
    plan = expert.restore(expert.load_case(case), outages=[place])
    judge_outage(case, plan.to_dict())
    return plan


def test_load_is_moved_first_and_then_the_block_is_isolated_and_tagged():
    plan = planned(CASE, bus="b")
    assert moves(plan)[:3] == ["open b/c", "close d^e", "open a/b"]
    assert sorted(moves(plan)[3:]) == ["tag a/b", "tag b/c"]
    assert (plan.kind, plan.faults, plan.interrupted_kw.mode) == ("planned_outage", (), 200)


def test_a_link_is_taken_out_alone():
    assert moves(planned(CASE, link="b/c")) == ["open b/c", "close d^e", "tag b/c"]


def test_the_block_goes_off_early_if_its_load_is_in_the_way():
    # The losses of the detour to c overload the breaker while it still carries the block.
    case = tiny(
        "S#a/b/c a/d c^d",
        loads={"b": 400, "c": 400, "d": 0},
        links={"S#a": {"capacity_kva": 920}, "c^d": {"r_ohm": 12}},
    )
    assert moves(planned(case, bus="b"))[:3] == ["open a/b", "open b/c", "close c^d"]


def test_the_farthest_section_is_moved_first_so_that_none_waits():
    links = {tie: {"capacity_kva": 150} for tie in ("c~e", "d~f")}
    plan = planned(tiny("S#a/b/c/d T#e U#f c~e d~f", links=links), bus="b")
    assert moves(plan)[:4] == ["open c/d", "close d~f", "open b/c", "close c~e"]


def test_a_loop_is_parted_on_its_weak_side_first():
    for weak in ("S#a", "T#c"):
        plan = planned(tiny("S#a/b/c T#c", loads={"b": 900}, links={weak: {"capacity_kva": 800}}), bus="b")
        assert moves(plan)[0] == {"S#a": "open a/b", "T#c": "open b/c"}[weak]


def test_a_fault_during_the_work_is_cleared_first_and_the_block_isolated_with_it():
    case = expert.load_case(CASE)
    plan = replan(case, expert.restore(case, outages=[{"bus": "b"}]), 2, faults=[{"bus": "e"}])
    judge_replan(CASE, plan.to_dict())
    assert (moves(plan)[0], moves(plan)[-1], plan.faulted_buses) == ("trip T#e", "close d~f", ["b", "e"])


class Hasty(Rules):
    @Rule(Goal(name="REDUZ"), Link(id=MATCH.id, tie="external"))
    def PARALELO(self, id):
        self.declare(Step(phase="open", action="close", switch=id))


class Tripping(Rules):
    @Rule(Goal(name="REDUZ"))
    def DESARMA(self):
        self.declare(Step(phase="trip", action="trip", switch="U#f"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": [Hasty]}, "PARALELO.*makes a loop"),
        ({"rules": [Tripping]}, "DESARMA.*is not an action of this kind of plan"),
        ({"disable": ["OBRA_BARRA"]}, "the work is not isolated: switch a/b is left closed"),
    ],
)
def test_the_last_check_refuses_what_a_bad_rule_makes(options, message):
    with pytest.raises(expert.UnsafePlanError, match=message):
        expert.restore(expert.load_case(CASE), outages=[{"bus": "b"}], **options)


@pytest.mark.parametrize("seed", range(16))
def test_seeded_outages_are_sound_and_move_no_less_than_a_fault_would_restore(seed):
    case = awkward_case(seed)
    case["faults"] = [{"link": case["links"][seed % 4]["id"]}]
    plan = planned(case, **case["faults"][0])
    assert plan.outage_kw.mode == pytest.approx((oracle := Oracle(case)).load_kw(oracle.outage))
    assert plan.restored_kw.mode >= expert.restore(expert.load_case(case)).restored_kw.mode


def test_replanning_does_not_favour_load_that_the_plan_meant_to_leave_off():
    case = tiny("S#a/b/c T#d b~d", loads={"b": 300, "c": 200}, links={"b~d": {"capacity_kva": 400}})
    first = planned(case, bus="a")
    assert moves(first)[0] == "open b/c"
    plan = replan(expert.load_case(case), first, 1)
    judge_replan(case, plan.to_dict())
    assert moves(plan) == moves(first)[1:] and not any("cut off" in warning for warning in plan.warnings)


def test_the_load_that_waits_for_the_work_is_not_that_of_a_fault_elsewhere():
    plan = expert.restore(expert.load_case(CASE), [{"bus": "e"}], outages=[{"bus": "b"}])
    assert any("Its own 100 kW has no supply" in warning for warning in plan.warnings)


def test_without_the_rule_that_bounds_the_block_it_is_isolated_first_as_for_a_fault():
    plan = expert.restore(expert.load_case(CASE), outages=[{"bus": "b"}], disable=["DELIMITA_OBRA"])
    assert sorted(moves(plan)[:4]) == ["open a/b", "open b/c", "tag a/b", "tag b/c"]
    assert moves(plan)[4:] == ["close d^e"]
