"""Faults in awkward places. The oracle judges each plan, and the order is spelt out where there is only one."""

import pytest

import expert
from expert.report.text import plan_text
from tests.situations.judges import awkward_case, moves
from tests.support.networks import tiny
from tests.support.oracle import Oracle


def judged(case, *faults):
    faults = [{"bus" if fault.isalnum() else "link": fault} for fault in faults]
    plan = expert.restore(expert.load_case(case), faults)
    Oracle(case, faults).judge(plan.to_dict())
    return plan


def test_a_fault_on_a_source_bus_says_to_isolate_the_source():
    plan = judged(tiny("S#a/b T#c b~c"), "S")
    assert moves(plan) == ["open S#a", "tag S#a", "close b~c"]
    assert any("source S isolated" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("both", ["tag b~c"]),
        ("to", ["trip S#a", "open a/b", "tag a/b", "tag b~c", "close S#a"]),
    ],
)
def test_a_fault_on_a_tie(at, expected):
    plan = judged(tiny("S#a/b T#c b~c", links={"b~c": {"at": at}}), "b~c")
    assert sorted(moves(plan)) == sorted(expected)


def test_a_fault_spreads_through_a_locked_switch():
    plan = judged(tiny("S#a/b/c/d T#e d~e", links={"b/c": {"locked": True}}), "b/c")
    assert (plan.faulted_buses, plan.status) == (["b", "c"], "restored")


@pytest.mark.parametrize("fault", ["b", "b~c"])
def test_an_isolation_that_rests_on_a_lock_says_so(fault):
    plan = judged(tiny("S#a/b T#c b~c", links={"b~c": {"locked": True}}), fault)
    assert any(warning.startswith("b~c is locked open") for warning in plan.warnings)


@pytest.mark.parametrize(("at", "faulted"), [("from", ["c"]), ("to", ["b"]), ("both", [])])
def test_a_switch_at_one_end_lets_the_fault_into_the_other(at, faulted):
    assert judged(tiny("S#a/b/c/d T#e d~e", links={"b/c": {"at": at}}), "b/c").faulted_buses == faulted


def test_a_fuse_blows_before_the_breaker_and_is_replaced():
    plan = judged(tiny("S#a/b/c", links={"a/b": {"kind": "fuse"}}), "c")
    assert moves(plan) == ["trip a/b", "open b/c", "tag b/c", "close a/b"]
    assert "replace the fuse" in plan.steps[-1].reason


def test_faults_in_series_leave_the_section_between_them_to_its_own_tie():
    plan = judged(tiny("S#a/b/c#d/e/f T#g c~g f~g"), "b", "e")
    assert plan.status == "restored"
    assert [move for move in moves(plan) if move.startswith("trip")] == ["trip S#a", "trip c#d"]


def test_a_fault_given_twice_counts_once():
    assert judged(tiny("S#a/b/c"), "b", "b").faults == ({"bus": "b"},)


@pytest.mark.parametrize("weak", ["S#a", "T#c"])
def test_in_a_normal_loop_the_side_that_can_carry_it_alone_is_reclosed_first(weak):
    case = tiny("S#a/b/c T#c b/d", load_kw=400, links={weak: {"capacity_kva": 1000}})
    plan = judged(case, "d")
    assert moves(plan)[-1] == f"close {weak}"


def test_where_neither_side_can_carry_the_loop_the_plan_says_so_first():
    case = tiny("S#a/b/c T#c b/d", load_kw=400, links={side: {"capacity_kva": 1000} for side in ("S#a", "T#c")})
    assert expert.restore(expert.load_case(case), [{"bus": "d"}]).warnings[0].startswith("LIMIT BROKEN after step 5")


def test_generation_neither_carries_a_restoration_nor_goes_unmentioned_in_the_block():
    generators = [{"bus": "b", "p_kw": 50}, {"bus": "c", "p_kw": 900}]
    case = tiny("S#a/b/c T#d c~d", loads={"c": 1000}, links={"c~d": {"capacity_kva": 500}}, generators=generators)
    plan = judged(case, "b")
    assert plan.status == "none"
    assert any("generation at bus b isolated" in warning for warning in plan.warnings)


def test_the_text_asks_once_to_confirm_that_the_section_is_dead():
    plan = judged(tiny("S/a/b"), "b")
    text = plan_text(plan)
    assert text.count("Confirm that the section is dead") == 1
    assert text.index("Confirm") < text.index("1. open")
    assert plan.steps[0].reason.startswith("Confirm that the section is dead")


@pytest.mark.parametrize("seed", [*range(30), 37, 880])
def test_seeded_awkward_cases(seed):
    case = awkward_case(seed)
    plan = expert.restore(expert.load_case(case))
    assert Oracle(case).judge(plan.to_dict()) is not None
