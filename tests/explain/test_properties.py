"""On seeded random networks, each explanation is checked against brute force and power-grid-model."""

from functools import cache

import pytest

import expert
from expert.restoration.explain import explain, explain_switches
from tests.support.networks import random_case
from tests.support.oracle import LIMITS, Oracle
from tests.support.power_flow import HIGH, LOW, MODE

STRATEGIES = ("exchange", "exchange", "constructive", "exchange", "destructive")
SEEDS = range(20)


@cache
def study(seed):
    case = random_case(seed, buses=10, stress=1.3, fuzzy=seed % 2, priorities=seed % 3 == 0)
    case["settings"] = {"strategy": STRATEGIES[seed % 5], **({"importance": {"quality": 0}} if seed % 4 else {})}
    plan = expert.restore(expert.load_case(case))
    answers = explain_switches(plan, [link["id"] for link in case["links"]], 10**6)
    return Oracle(case), plan, {switch: answer.to_dict(derivation=True) for switch, answer in answers.items()}


def state(oracle, operations):
    return oracle.isolated ^ {operation["switch"] for operation in operations}


@pytest.mark.parametrize("seed", SEEDS)
def test_every_step_is_explained_back_to_a_fault(seed):
    oracle, plan, answers = study(seed)
    assert plan.steps
    for number, step in enumerate(plan.steps, 1):
        answer = answers[step.switch]
        firings = {firing["number"]: firing for firing in answer["derivation"]}
        assert number in [own["number"] for own in answer["steps"]]
        assert step.rule in [cause["rule"] for cause in answer["chain"]]
        assert len(answer["chain"]) <= 7

        reached, waiting = [], [step.firing.number]
        while waiting:
            firing = firings.pop(waiting.pop(), None)
            reached += firing["matched"] if firing else []
            waiting += firing["rests_on"] if firing else []
        assert oracle.case["faults"][0] in [fact["fields"] for fact in reached if fact["kind"] == "Fault"]
        first = next(firing for firing in answer["derivation"] if firing["number"] == answer["chain"][0]["number"])
        assert "Fault" in [fact["kind"] for fact in first["matched"]]


def check_veto(oracle, closed, limit):
    quantity, element = limit["quantity"], limit["element"]
    flows = [oracle.flows.solve(closed, level, lost=oracle.faulted) for level in (LOW, MODE, HIGH)]
    values = [flow[quantity][element] for flow in flows]
    low, mode, _ = triangle = [min(values), values[MODE], max(values)]
    assert limit["value_pct"] == pytest.approx(triangle, abs=2e-3)
    setting, (_, allowed, furthest), alpha = LIMITS[quantity]
    overlap = max(furthest - low, 0)
    assert limit["possibility"] == pytest.approx(overlap / (overlap + mode - allowed), abs=2e-3)

    def passes(**settings):
        other = Oracle(oracle.case | {"settings": oracle.settings | settings})
        return quantity not in [breach[0] for breach in other.breaches(closed, slack_pct=1e-4)]

    assert passes(**{setting: limit["needed_limit_pct"]})
    assert not passes(**{setting: limit["needed_limit_pct"] - 0.02})
    if limit["needed_alpha"] is None:
        assert not passes(alpha={alpha: 0})
    else:
        assert passes(alpha={alpha: limit["needed_alpha"]})
        assert not passes(alpha={alpha: min(limit["needed_alpha"] + 0.005, 1)})


def check_trials(oracle, trials):
    """Returns the limits that were checked."""
    limits = []
    for trial in trials:
        closed = state(oracle, trial["operations"])
        assert not oracle.has_new_loop(closed)
        broken = [veto["limit"] for veto in trial["vetoes"] if veto["limit"] and veto["limit"]["value_pct"]]
        for limit in broken:
            check_veto(oracle, closed, limit)
        limits += broken
        assert not trial["rival"] or not oracle.breaches(closed)
    return limits


def test_each_veto_equals_an_independent_load_flow():
    limits = []
    for oracle, _, answers in map(study, SEEDS):
        limits += check_trials(oracle, [trial for answer in answers.values() for trial in answer["trials"]])
    assert len(limits) >= 20
    assert {limit["quantity"] for limit in limits} >= {"drop", "loading"}
    assert {limit["needed_alpha"] is None for limit in limits} == {True, False}


@pytest.mark.parametrize("seed", SEEDS)
def test_each_rival_is_sound_and_its_figures_are_true(seed):
    oracle, plan, answers = study(seed)
    chosen = oracle.judge(plan.to_dict())
    for switch, answer in answers.items():
        if rival := answer["rival"]:
            closed = state(oracle, rival["operations"])
            assert (switch in closed) != (switch in chosen)
            assert not oracle.has_new_loop(closed) and not oracle.breaches(closed)
            assert oracle.healthy <= oracle.live(closed) and oracle.transfers(closed) <= 2
            assert rival["cost"] == pytest.approx(oracle.cost(closed))
            assert rival["restored_kw"][MODE] == pytest.approx(oracle.load_kw(oracle.live(closed) & oracle.outage))
            lost_kw = oracle.worth(chosen)[0] - oracle.worth(closed)[0]
            assert (rival["objective"] == "load") == bool(lost_kw)
            if lost_kw:
                assert rival["margin"] == pytest.approx(lost_kw)
            elif "importance" not in oracle.settings:
                low, mode, high = (a - b for a, b in zip(oracle.merit(chosen), oracle.merit(closed), strict=True))
                assert rival["margin"] == pytest.approx((low + 2 * mode + high) / 4, abs=1e-5)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 4 and STRATEGIES[seed % 5] == "exchange"])
def test_no_switching_beats_the_rival(seed):
    oracle, plan, answers = study(seed)
    chosen = oracle.judge(plan.to_dict())
    ranked = sorted(oracle.states(), key=oracle.worth, reverse=True)
    is_sound = cache(lambda closed: not oracle.breaches(set(closed), slack_pct=1e-5))
    for switch, answer in answers.items():
        others = (closed for closed in ranked if (switch in closed) != (switch in chosen))
        best = next((oracle.worth(closed) for closed in others if is_sound(frozenset(closed))), None)
        if not answer["rival"]:
            assert best is None, answer["text"]
        elif best:
            assert answer["search"]["complete"] and answer["rival"]["standing"] != "better"
            assert oracle.worth(state(oracle, answer["rival"]["operations"])) >= best, answer["text"]


def test_each_way_to_a_dead_bus_feeds_it_and_fails_as_stated():
    limits = []
    for oracle, plan, _ in map(study, SEEDS):
        for bus in plan.unrestored_buses[:2]:
            answer = explain(plan, bus=bus).to_dict()
            assert answer["remedies"] and answer["chain"]
            for trial in answer["trials"]:
                assert bus in oracle.live(state(oracle, trial["operations"]))
            limits += check_trials(oracle, answer["trials"])
    assert len(limits) >= 10
