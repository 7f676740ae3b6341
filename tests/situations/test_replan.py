"""Replanning from the middle of a plan."""

import random

import pytest

import expert
from expert.restoration.situations.replanning import replan
from tests.situations.judges import awkward_case, judge_replan, moves, some_place
from tests.support.networks import tiny

CASE = tiny("S#a/b/c/d/e T#f U#g e^f e~g")
# The tie to d has room for b's load only once e is moved to U.
TRANSFER = tiny(
    "S#a/b T#d/e U#f b~d e~f",
    loads={"b": 600, "e": 500},
    links={"T#d": {"capacity_kva": 900}, "U#f": {"capacity_kva": 700}},
    faults=[{"bus": "a"}],
)


def replanned(case, fault, until, **changes):
    """Plan, carry on up to a step, and replan."""
    loaded = expert.load_case(case)
    first = expert.restore(loaded, fault and [{"bus": fault}])
    plan = replan(loaded, first.to_dict(), moves(first).index(until) if until else len(first.steps), **changes)
    judge_replan(case, plan.to_dict())
    return plan


def test_a_stuck_tie_gives_way_to_another():
    assert moves(replanned(CASE, "c", "close e^f", stuck=["e^f"])) == ["close e~g"]


def test_a_switch_opened_outside_the_order_is_not_closed_without_a_word():
    case = expert.load_case(tiny("S#a/b T#c/d", faults=[{"bus": "b"}]))
    first = expert.restore(case)
    plan = replan(case, first, len(first.steps), open=["c/d"])
    assert moves(plan) == ["close c/d"]
    assert "Confirm that nobody is at work" in plan.steps[0].reason and "(d)" in plan.steps[0].reason
    assert any("closes c/d" in warning for warning in plan.warnings)
    assert not replan(case, first, len(first.steps) - 1).warnings


def test_a_switch_that_will_not_open_widens_the_block_and_the_breaker_stays_tripped():
    plan = replanned(CASE, "c", "open b/c", stuck=["b/c"])
    assert plan.faulted_buses == ["b", "c"]
    assert moves(plan)[0] == "open a/b" and moves(plan)[-2:] == ["close S#a", "close e^f"]


def test_a_breaker_that_will_not_reclose_leaves_its_feeder_to_the_ties():
    plan = replanned(tiny("S#a/b T#c a~c"), "b", "close S#a", stuck=["S#a"])
    assert moves(plan) == ["close a~c"]


def test_a_second_fault_trips_the_feeder_that_supplies_it_now():
    plan = replanned(CASE, "c", None, faults=[{"link": "d/e"}])
    assert moves(plan) == ["trip T#f", "open d/e", "tag d/e", "close T#f"]
    assert plan.faults == ({"bus": "c"}, {"link": "d/e"})


def test_a_second_fault_in_a_dead_section_trips_nothing():
    plan = replanned(CASE, "c", "close e^f", faults=[{"bus": "d"}])
    assert (moves(plan), plan.precautions) == (["open d/e", "tag d/e", "close e^f"], [])


def test_a_tag_stays_though_it_is_now_inside_the_block():
    plan = replanned(CASE, "c", "close e^f", faults=[{"bus": "d"}])
    network = plan.replay.network
    assert plan.replay.outage.tagged[network.link_index["c/d"]]


def test_load_cut_off_for_a_transfer_comes_back_before_any_heavier_load():
    plan = replanned(TRANSFER, None, "close e~f", stuck=["e~f"])
    assert (moves(plan), plan.unrestored_buses) == (["close d/e"], ["b"])


def test_a_transfer_that_can_be_neither_finished_nor_undone_is_a_warning():
    plan = replanned(TRANSFER, None, "close e~f", stuck=["e~f", "d/e"])
    assert any(warning.startswith("500 kW that the earlier steps cut off") for warning in plan.warnings)


def test_generation_that_tripped_earlier_is_not_counted_on():
    generators = [{"bus": "b", "p_kw": 400}]
    drawing, links = "S#a/b a/c T#d b^d c~d", {"T#d": {"capacity_kva": 900}}
    case = tiny(drawing, loads={"b": 600, "c": 400}, links=links, generators=generators)
    assert replanned(case, "a", None).unrestored_buses == ["c"]
    loaded = expert.load_case(case)
    first = expert.restore(loaded, [{"bus": "a"}])
    assert moves(replan(loaded, first, len(first.steps), disable=["GERACAO_AUSENTE"])) == ["close c~d"]


def test_switching_outside_the_order_counts_as_done():
    assert moves(replanned(CASE, "c", "close e^f", closed=["e~g"])) == []


def test_settings_and_locks_carry_over():
    case = expert.load_case(CASE)
    first = expert.restore(case, [{"bus": "c"}], {"alpha": {"voltage": 0.5}}, locked=["e^f"])
    plan = replan(case, first.to_dict(), 1, settings={"max_transfers": 0})
    assert (plan.settings.alpha.voltage, plan.settings.max_transfers, moves(plan)[-1]) == (0.5, 0, "close e~g")


def test_a_changed_case_and_a_missing_rule_file_are_warned_of(tmp_path):
    (rules := tmp_path / "policy.py").write_text("DISABLE = ['MAX_CARREG']")
    first = expert.restore(expert.load_case(CASE), [{"bus": "c"}], rules=[rules]).to_dict()
    plan = replan(expert.load_case(tiny("S#a/b/c/d/e T#f U#g e^f e~g", load_kw=120)), first, 2)
    assert "case has changed" in plan.warnings[0] and "policy.py" in plan.warnings[1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"done": 9}, "has 7 steps, so give 0 to 7, not 9"),
        ({"done": -1}, "give 0 to 7"),
        ({"done": "2"}, "give 0 to 7"),
        ({"stuck": ["c/x"]}, "stuck: the case has no switch 'c/x'; did you mean"),
        ({"faults": [{"bus": "x"}]}, "names the bus 'x'"),
        ({"closed": ["c/d"]}, "'c/d' is tagged open"),
        ({"result": {"format": 1}}, "is not a result"),
        ({"result": {"format": 2, "steps": []}}, "has format 2"),
        ({"result": {"format": 1, "faults": [], "steps": [{"action": "kick"}]}}, "steps.0.action"),
        (
            {"result": {"format": 1, "faults": [], "steps": [{"action": "open", "switch": "x"}]}},
            "does not fit the case",
        ),
        ({"result": {"format": 1, "faults": [], "steps": [{"action": "open", "switch": "e~g"}]}}, "switch was open"),
    ],
)
def test_a_request_that_contradicts_the_case_is_refused(changes, message):
    case = expert.load_case(CASE)
    arguments = {"result": expert.restore(case, [{"bus": "c"}]), "done": 0 if "result" in changes else 6} | changes
    with pytest.raises(expert.InputError, match=message):
        replan(case, **arguments)


@pytest.mark.parametrize("seed", [*range(12), 110, 168])
def test_seeded_chains_of_mishaps(seed):
    case, rng = awkward_case(seed), random.Random(seed)
    loaded = expert.load_case(case)
    plan = expert.restore(loaded)
    for done in range(0, len(plan.steps) + 1, 3):
        same = replan(loaded, plan, done)
        assert same.outage_kw.mode - same.restored_kw.mode <= plan.outage_kw.mode - plan.restored_kw.mode + 1e-6
    for _ in range(2):
        done = rng.randint(0, len(plan.steps))
        sticks = done < len(plan.steps) and rng.random() < 0.6
        mishap = {"stuck": [plan.steps[done].switch]} if sticks else {"faults": [some_place(case, rng)]}
        plan = replan(loaded, plan, done, **mishap)
        judge_replan(case, plan.to_dict())
