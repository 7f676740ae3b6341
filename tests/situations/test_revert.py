"""The way back to the normal state."""

import random

import pytest

import expert
from expert.restoration.situations.replanning import replan
from expert.restoration.situations.reversion import revert
from tests.situations.judges import awkward_case, judge_replan, judge_return, moves
from tests.support.networks import tiny

CASE = tiny("S#a/b/c T#d c~d", faults=[{"bus": "b"}])


def reverted(case, *done, **options):
    loaded = expert.load_case(case)
    plan = revert(loaded, expert.restore(loaded), *done, **options)
    judge_return(case, plan.to_dict())
    return plan


def test_tags_come_off_and_each_section_is_opened_before_it_is_closed():
    plan = reverted(CASE)
    assert sorted(moves(plan)[:2]) == ["untag a/b", "untag b/c"]
    assert moves(plan)[2:] == ["close a/b", "open c~d", "close b/c"]
    assert "Step 4 briefly interrupts 100 kW until step 5, at c" in plan.warnings
    assert plan.steps[0].reason.startswith("Confirm that all work is finished (the fault at bus b)")


@pytest.mark.parametrize(("drawing", "first"), [("S#a/b", []), ("S#a/b T#c b~c", ["open b~c"])])
def test_generation_comes_back_together_with_the_load_that_it_needs(drawing, first):
    """Alone, the generator would export 500 kW through a link that is rated for 400."""
    more = {"loads": {"a": 0, "b": 300}, "generators": [{"bus": "a", "p_kw": 500}], "faults": [{"bus": "a"}]}
    plan = reverted(tiny(drawing, links={"S#a": {"capacity_kva": 400}}, **more))
    assert [move for move in moves(plan) if "untag" not in move] == [*first, "close a/b", "close S#a"]


def test_a_plan_that_was_given_up_is_undone_from_where_it_stopped():
    assert moves(reverted(CASE, 1)) == ["close S#a"]


def test_a_transfer_goes_back_only_when_there_is_room():
    links = {"T#d": {"capacity_kva": 900}, "U#f": {"capacity_kva": 700}}
    case = tiny("S#a/b T#d/e U#f b~d e~f", loads={"b": 600, "e": 500}, links=links, faults=[{"bus": "a"}])
    assert moves(reverted(case))[-4:] == ["open b~d", "close a/b", "open e~f", "close d/e"]


@pytest.mark.parametrize(("stuck", "left"), [("c~d", ["b/c", "c~d"]), ("b/c", ["b/c", "c~d"]), ("a/b", ["a/b", "c~d"])])
def test_a_stuck_switch_makes_no_loop_and_leaves_no_load_dead(stuck, left):
    plan = reverted(CASE, stuck=[stuck])
    assert (plan.displaced_switches, plan.unrestored_buses) == (left, [])
    assert stuck in plan.warnings[0]
    again = revert(expert.load_case(CASE), plan.to_dict(), freed=[stuck])
    assert judge_return(CASE, again.to_dict()) == {"S#a", "a/b", "b/c", "T#d"}


def test_a_switch_that_sticks_on_the_way_back_can_be_replanned():
    case, back = expert.load_case(CASE), reverted(CASE)
    plan = replan(case, back, 4, stuck=["b/c"])
    judge_replan(CASE, plan.to_dict())
    assert moves(plan) == ["close c~d"]
    with pytest.raises(expert.InputError, match="tags are not all off"):
        replan(case, back, 1)


def test_a_return_that_would_overload_before_generation_is_back_stops_short_and_goes_on_later():
    generators, links = [{"bus": "b", "p_kw": 500}], {"S#a": {"capacity_kva": 800}}
    case = tiny(
        "S#a/b/c T#d c~d", loads={"b": 600, "c": 400}, links=links, generators=generators, faults=CASE["faults"]
    )
    plan = reverted(case)
    assert (moves(plan)[-1], plan.displaced_switches) == ("close a/b", ["b/c", "c~d"])
    assert any("stops short" in warning and "at pickup" in warning for warning in plan.warnings)
    assert moves(revert(expert.load_case(case), plan)) == ["open c~d", "close b/c"]


def test_todays_abnormal_switching_stays_unless_it_is_to_go_too():
    case = expert.load_case(tiny("S#a/b/c T#d c~d S#e"))
    plan = expert.restore(case, [{"bus": "e"}], open=["b/c"], closed=["c~d"])
    assert moves(revert(case, plan)) == ["untag S#e", "close S#e"]
    assert "Abnormal before the plan, and left so: b/c, c~d" in revert(case, plan).warnings
    assert moves(revert(case, plan, to_normal=True))[-2:] == ["open c~d", "close b/c"]


def test_the_last_check_refuses_a_closing_while_a_tag_hangs():
    with pytest.raises(expert.UnsafePlanError, match="comes before all tags are removed"):
        reverted(CASE, disable=["RETIRA_ETIQUETA"])


def test_the_rules_make_the_order():
    plan = reverted(CASE, disable=["DEVOLVE_CHAVE"])
    assert plan.displaced_switches == ["a/b", "b/c", "c~d"]


@pytest.mark.parametrize("seed", range(16))
def test_seeded_returns_are_sound_and_complete_where_nothing_rests_on_generation(seed):
    case, rng = awkward_case(seed, loops=seed % 2), random.Random(seed)
    case["faults"] = [{"link": case["links"][seed % 4]["id"]}]
    steps = len(expert.restore(expert.load_case(case)).steps)
    plan = reverted(case, rng.choice([steps, steps, rng.randint(0, steps)]))
    assert not plan.displaced_switches or "generators" in case or seed % 2


@pytest.mark.parametrize("pattern", ["Operation(switch='c~d')", "Step(action='close', switch='b/c')"])
def test_a_return_that_a_users_rule_stops_names_the_rule_and_blames_no_limit(pattern, tmp_path):
    (tmp_path / "mine.py").write_text(
        f"from expert.rules import *\nclass Mine(Rules):\n    @Constraint({pattern})\n"
        "    def NOT_TODAY(self):\n        self.veto('no crew')\n",
        encoding="utf-8",
    )
    case = expert.load_case(CASE)
    warnings = " ".join(revert(case, expert.restore(case), rules=[tmp_path / "mine.py"]).warnings)
    assert "rule NOT_TODAY may also stand in the way (no crew)" in warnings
    assert "limits" not in warnings


@pytest.mark.parametrize(("carry_on", "more"), [(replan, {"faults": [{"bus": "z"}]}), (revert, {"freed": ["z"]})])
def test_every_mistake_in_a_request_is_given_at_once(carry_on, more):
    case = expert.load_case(CASE)
    with pytest.raises(expert.InputError) as raised:
        carry_on(case, expert.restore(case), 99, stuck=["y"], settings={"nope": 1}, disable=["NADA"], **more)
    assert len(raised.value.problems) == 5
    assert all(word in str(raised.value) for word in ("99", "'y'", "'z'", "nope", "NADA"))
