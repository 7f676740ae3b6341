"""The constructive and the destructive strategy, against brute force and the paper's study."""

import json

import pytest

import expert
from expert.restoration.facts import Forbidden, Imposed, Surcharge
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from tests.support.networks import CASES, random_case, tiny
from tests.support.oracle import Oracle

BOTH = ["constructive", "destructive"]
DESTRUCTIVE = {"strategy": "destructive"}
TWO_TIES = "S#a/b/c/d T#e U#f b^e d~f"


def closed_ties(plan):
    return sorted(step.switch for step in plan.steps if step.action == "close" and step.rule != "RELIGA")


def restorable(seeds, **shape):
    """Seeded cases whose whole outage can be restored, each with its oracle and the states that do so."""
    for seed in seeds:
        data = random_case(seed, **shape) | {"settings": {"max_transfers": 0}}
        oracle = Oracle(data)
        outage_kw = oracle.load_kw(oracle.outage)
        full = [s for s in oracle.states(0) if oracle.load_kw(oracle.live(s) & oracle.outage) == outage_kw]
        sound = [state for state in full if not oracle.breaches(state, slack_pct=1e-5)]
        if outage_kw and sound:
            yield data, oracle, sound


@pytest.mark.parametrize("shape", [{"ties": 4, "stress": 0.8}, {"ties": 4, "stress": 1.1, "fuzzy": True}])
def test_both_reach_the_merit_of_brute_force(case_of, shape):
    cases = list(restorable(range(30), **shape))
    assert len(cases) >= 8
    for data, oracle, sound in cases:
        best = max(map(oracle.merit, sound), key=lambda merit: merit[0] + 2 * merit[1] + merit[2])
        for strategy in BOTH:
            result = expert.restore(case_of(data), settings={"strategy": strategy}).to_dict()
            oracle.judge(result)
            assert result["status"] == "restored" and result["search"]["complete"]
            assert result["merit"] == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("strategy", BOTH)
def test_the_papers_study(strategy):
    case = expert.load_case(CASES / "kagan-oliveira.json")
    kinds = {link.id: link.switch.tie for link in case.links if link.switch}

    strict = expert.restore(case, settings={"strategy": strategy})
    assert sorted(kinds[tie] for tie in closed_ties(strict)) == ["external", "internal", "internal"]
    assert strict.replay.final.tightest("drop").value_pct.mode < 7.5
    assert strict.cost == (2145, 2200, 2255) and strict.status == "restored"

    relaxed = expert.restore(case, settings={"strategy": strategy, "alpha": {"voltage": 0.7, "loading": 0.7}})
    assert [kinds[tie] for tie in closed_ties(relaxed)] == ["internal"] * 3
    drop = relaxed.replay.final.tightest("drop")
    assert 7.5 < drop.value_pct.mode < 7.65 and drop.possibility == pytest.approx(0.73, abs=0.005)
    assert relaxed.quality_index < strict.quality_index and strict.search.complete and relaxed.search.complete


@pytest.mark.parametrize("shape", [{"stress": 1.5, "priorities": True}, {"extras": True}, {"loops": 1, "stress": 1.3}])
def test_destructive_plans_are_sound_and_restore_no_less_than_constructive(case_of, shape):
    for seed in range(15):
        data = random_case(seed, **shape)
        oracle, case = Oracle(data), case_of(data)
        final = oracle.judge(expert.restore(case, settings=DESTRUCTIVE).to_dict())
        other = oracle.judge(expert.restore(case, settings={"strategy": "constructive"}).to_dict())
        assert oracle.worth(final)[0] >= oracle.worth(other)[0]


def test_a_transfer_makes_room_within_the_cap(case_of):
    data = tiny("S#a/b T-c/d U#e b~c d~e", links={"T-c": {"capacity_kva": 250}}, faults=[{"bus": "a"}])
    plan = expert.restore(case_of(data), settings=DESTRUCTIVE)
    Oracle(data).judge(plan.to_dict())
    assert closed_ties(plan) == ["b~c", "d~e"] and plan.interrupted_kw.mode == 100
    assert expert.restore(case_of(data), settings=DESTRUCTIVE | {"max_transfers": 0}).status == "none"


def test_islands_that_cannot_be_fed_stay_dead_and_the_rest_is_restored(case_of):
    links = {"c~t": {"capacity_kva": 50}}
    data = tiny("S#a/b a/c a/d a/e a/f T#t b~t c~t e~t", loads={"e": 0}, links=links, faults=[{"bus": "a"}])
    plan = expert.restore(case_of(data), settings=DESTRUCTIVE)
    assert closed_ties(plan) == ["b~t"] and plan.unrestored_buses == ["c", "d", "e", "f"]


def test_an_island_with_no_load_is_used_only_as_a_bridge(case_of):
    for drawing, ties in (("b^c c^t", ["b^c", "c^t"]), ("b^c c^t b~t", ["b~t"])):
        data = tiny(f"S#a/b a/c T#t {drawing}", loads={"c": 0}, faults=[{"bus": "a"}])
        assert closed_ties(expert.restore(case_of(data), settings=DESTRUCTIVE)) == ties


def test_a_loop_of_the_normal_state_is_left_as_it_is(case_of):
    data = tiny("S#a/b/c/d/b T#e U#f c~e d~f", faults=[{"bus": "a"}])
    plan = expert.restore(case_of(data), settings=DESTRUCTIVE)
    assert plan.status == "restored" and {"b/c", "c/d", "d/b"} <= Oracle(data).judge(plan.to_dict())


@pytest.mark.parametrize(
    ("fact", "ties"),
    [
        (Forbidden(switch="d~f"), ["b^e"]),
        (Forbidden(switch="b^e"), ["d~f"]),
        (Surcharge(switch="b^e", cost=500), ["d~f"]),
        (Imposed(switch="d~f"), ["d~f"]),
        (Imposed(switch="b/c"), ["b^e", "d~f"]),
    ],
)
def test_policy_facts_are_honoured(case_of, fact, ties):
    data = tiny(TWO_TIES, faults=[{"bus": "a"}])
    plan = Planner(Study(case_of(data), DESTRUCTIVE), None, load_rules(), facts=[fact]).run()
    Oracle(data).judge(plan.to_dict())
    assert closed_ties(plan) == ties and plan.status == "restored"


@pytest.mark.parametrize("rule", ["FECHA_CHAVE", "ABRE_CHAVE"])
def test_nothing_is_restored_without_its_operators(case_of, rule):
    case = case_of(tiny(TWO_TIES, faults=[{"bus": "a"}]))
    assert expert.restore(case, settings=DESTRUCTIVE, disable=[rule]).status == "none"


def test_a_small_budget_still_restores_load():
    path, faults = CASES / "baran-wu-33.json", [{"link": "2-3"}]
    plan = expert.restore(expert.load_case(path), faults, DESTRUCTIVE | {"max_nodes": 40})
    Oracle(json.loads(path.read_text(encoding="utf-8")), faults).judge(plan.to_dict())
    assert plan.status == "partial" and plan.search.stopped_by == "budget"
