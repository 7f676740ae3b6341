"""The shell's features as restoration settings, and its trail under the real rules."""

from functools import cache

import pytest

import expert
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from expert.shell import Engine, possibility
from expert.shell.search import ORDERS
from tests.support.networks import CASES, random_case, tiny
from tests.support.oracle import Oracle

STRATEGIES = ["exchange", "constructive", "destructive"]
TWO_TIES = "S#a/b/c T#d U#e b^d c~e"
FAULT = [{"link": "a/b"}]


def closed(plan):
    return [step.switch for step in plan.steps if step.action == "close" and step.rule != "RELIGA"]


@cache
def solved_cases():
    """Seeded cases that can be restored in full, each with its oracle and the worth of its best plan."""
    settings = {"max_transfers": 0, "importance": {"quality": 0}}
    oracles = [Oracle(random_case(seed, ties=4, stress=0.9) | {"settings": settings}) for seed in range(16)]
    return [(o, best) for o in oracles if (best := o.best(0))[0] == o.load_kw(o.outage) > 0]


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_search_order_reaches_the_plan_of_brute_force(strategy):
    assert len(solved_cases()) >= 5
    nodes = dict.fromkeys(ORDERS, 0)
    for oracle, best in solved_cases():
        for order in ORDERS:
            plan = expert.restore(expert.load_case(oracle.case), settings={"strategy": strategy, "search": order})
            assert oracle.worth(oracle.judge(plan.to_dict())) == best and plan.search.complete
            nodes[order] += plan.search.nodes
    assert len(set(nodes.values())) > 1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_backtracking_restores_memory_and_agenda_in_a_restoration(strategy, monkeypatch):
    states, returns, mark, return_to = {}, [], Engine.mark, Engine.return_to

    def state(engine):
        facts = {key: id(fact) for key, fact in engine.facts.items()}
        return facts, set(engine.facts.hidden), [due.key for due in engine.agenda.activations], engine.goals

    def marking(engine):
        made = mark(engine)
        states[id(made)] = made, state(engine)
        return made

    def returning(engine, target):
        returns.append(state(engine) != states[id(target)][1])
        return_to(engine, target)
        assert state(engine) == states[id(target)][1]
        assert set(state(engine)[2]) <= {due.key for due in engine.matcher.everything()}

    monkeypatch.setattr(Engine, "mark", marking)
    monkeypatch.setattr(Engine, "return_to", returning)
    case = expert.load_case(CASES / "baran-wu-33.json")
    expert.restore(case, [{"bus": "3"}], {"strategy": strategy, "max_nodes": 100})
    assert sum(returns) >= 10


def solutions(**settings):
    study = Study(expert.load_case(tiny(TWO_TIES)), {"switch_cost": {"external": 700}, **settings})
    return [solution.value for solution in Planner(study, FAULT, load_rules()).solutions()]


def test_an_alpha_relaxes_min_indice():
    assert [worth.cost.mode for worth in solutions(strategy="constructive")] == [600]
    best, *others = solutions(strategy="constructive", alpha={"merit": 0.5})
    assert [worth.cost.mode for worth in (best, *others)] == [600, 700]
    assert 0.5 <= possibility(others[0].merit, best.merit) < 0.9
    assert len(solutions(strategy="constructive", alpha={"merit": 0.9})) == 1


def test_min_improvement_trades_merit_for_nodes():
    case = expert.load_case(CASES / "kagan-oliveira.json")
    exact, rough = (expert.restore(case, settings={"strategy": "constructive", "min_improvement": m}) for m in (0, 1))
    assert rough.search.nodes < exact.search.nodes and rough.restored_kw == exact.restored_kw
    assert 0 <= exact.merit.displacement - rough.merit.displacement <= 1


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_either_comparison_decides_a_limit(strategy):
    # The cheap tie is loaded to (90, 90, 150)% of its rating: possible at alpha 1, but its displacement is 105%.
    data = tiny(TWO_TIES, loads={"b": {"p_kw": [900, 900, 1500]}, "c": 0}, links={"b^d": {"capacity_kva": 1005}})
    for comparison, tie in (("possibility", "b^d"), ("ranking", "c~e")):
        plan = expert.restore(expert.load_case(data), FAULT, {"strategy": strategy, "comparison": comparison})
        assert closed(plan) == [tie]


def test_a_word_of_the_users_own_changes_the_plan():
    case = expert.load_case(tiny(TWO_TIES, links={"b^d": {"capacity_kva": 210}}))
    assert closed(expert.restore(case, FAULT, {"importance": {"quality": "mp"}})) == ["b^d"]
    settings = {"words": {"vital": [8, 9, 10]}, "importance": {"quality": "vital"}}
    assert closed(expert.restore(case, FAULT, settings)) == ["c~e"]
