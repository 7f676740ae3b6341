"""The default strategy against brute force, and its behaviour when the budget ends first."""

import json
from itertools import pairwise

import pytest

import expert
from tests.support.networks import CASES, random_case, tiny
from tests.support.oracle import Oracle

COST_ONLY = {"importance": {"quality": 0}}
KINDS = {
    "plain": {},
    "fuzzy": {"fuzzy": True},
    "loops": {"loops": 1},
}


def planned(document, **settings):
    document["settings"] = document.get("settings", {}) | settings
    oracle, result = Oracle(document), expert.restore(expert.load_case(document)).to_dict()
    return oracle, result, oracle.judge(result)


@pytest.mark.parametrize("kind", KINDS)
def test_a_complete_search_equals_brute_force(kind):
    shed = transferred = 0
    for seed in range(30):
        document = random_case(seed, buses=12, ties=4, stress=0.7, priorities=True, **KINDS[kind])
        alpha = 0.6 if kind == "fuzzy" else 1
        oracle, result, closed = planned(document, **COST_ONLY, alpha={"voltage": alpha, "loading": alpha})
        assert result["search"]["complete"], seed
        assert oracle.worth(closed) == oracle.best(), seed
        shed += result["status"] == "partial"
        transferred += oracle.transfers(closed) > 0
    assert shed and transferred, "the sample must hold plans that shed load and plans that transfer it"


@pytest.mark.parametrize("max_transfers", [0, 1])
def test_the_cap_on_transfers_holds(max_transfers):
    for seed in range(100, 120):
        document = random_case(seed, buses=12, ties=4, stress=0.8, priorities=True)
        oracle, _, closed = planned(document, **COST_ONLY, max_transfers=max_transfers)
        assert oracle.worth(closed) == oracle.best(max_transfers), seed


def test_plans_are_sound_with_generation_and_with_the_quality_objective():
    for seed in range(200, 240):
        document = random_case(seed, buses=13, ties=4, stress=0.7, fuzzy=True, extras=True)
        oracle, result, closed = planned(document)
        assert result["merit"] == pytest.approx(oracle.merit(closed), abs=1e-4), seed


def test_a_chain_through_a_dead_island():
    _, result, closed = planned(tiny("S#a/b a/c T#d d~b b^c", faults=[{"bus": "a"}]))
    assert result["status"] == "restored"
    assert {"d~b", "b^c"} <= closed


def test_the_lower_priority_is_shed_and_the_limit_in_its_way_is_named():
    loads = {"b": 0, "ward": {"p_kw": 400, "priority": 5}, "mill": 500}
    links = {"d~b": {"capacity_kva": 600}}
    _, result, _ = planned(tiny("S#a/b/ward b/mill T#d d~b", loads=loads, links=links, faults=[{"bus": "a"}]))
    (obstacle,) = result["obstacles"]
    assert result["unrestored_buses"] == obstacle["buses"] == ["mill"]
    assert (obstacle["kind"], obstacle["limit"]["element"]) == ("limit", "d~b")


def test_load_that_no_tie_reaches_stays_dead_and_the_rest_is_restored():
    _, result, _ = planned(tiny("S#a/b a/c T#d d~b", faults=[{"bus": "a"}]))
    assert [(obstacle["buses"], obstacle["kind"]) for obstacle in result["obstacles"]] == [(["c"], "no_tie")]
    assert result["restored_kw"] == [100] * 3


@pytest.fixture(scope="module")
def hard():
    document = json.loads((CASES / "baran-wu-33.json").read_text(encoding="utf-8"))
    return document | {"faults": [{"link": "2-3"}], "settings": document["settings"] | COST_ONLY}


def test_each_plan_on_the_way_is_sound_and_better_than_the_last(hard):
    oracle, found = Oracle(hard), []
    plan = expert.restore(expert.load_case(hard), settings={"max_nodes": 600}, on_plan=found.append)
    worths = [oracle.worth(oracle.judge(each.to_dict())) for each in found]
    assert len(worths) > 1 and all(earlier < later for earlier, later in pairwise(worths))
    assert plan.steps == found[-1].steps
    assert not plan.search.complete and plan.search.stopped_by == "budget"


@pytest.mark.parametrize("max_nodes", [1, 7, 130])
def test_any_budget_gives_a_sound_plan(hard, max_nodes):
    _, result, _ = planned(dict(hard), max_nodes=max_nodes)
    assert not result["search"]["complete"]


def town(districts, houses, supply, links):
    """A row of districts behind a fault, each with switched houses of 5 kW."""
    row = [f"d{district}" for district in range(districts)]
    spurs = [f"d{district}/h{district}x{house}" for district in range(districts) for house in range(houses)]
    drawing, loads = " ".join(["S#a/" + "/".join(row), supply, *spurs]), dict.fromkeys(["a", "t", *row], 0)
    return tiny(drawing, load_kw=5, loads=loads, links=links, ohm=0.01, faults=[{"bus": "a"}])


def test_a_small_budget_sheds_whole_districts_and_not_house_by_house():
    document = town(8, 60, "T#t t~d0", {"t~d0": {"capacity_kva": 1300}})
    _, result, _ = planned(document, **COST_ONLY, max_nodes=160)
    assert 1200 <= result["restored_kw"][1] <= 1300


def test_a_small_budget_tries_every_tie_before_it_sheds_houses():
    ties = ["T~d2", "U~d3", "V~d8", "W~d9"]
    document = town(12, 40, " ".join(ties), {tie: {"capacity_kva": 550} for tie in ties})
    _, result, _ = planned(document, **COST_ONLY, max_nodes=600)
    assert result["restored_kw"][1] >= 4 * 400, "each tie has room for two districts"
