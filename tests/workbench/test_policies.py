"""The guide's three policies, under each strategy, against a brute force that has been told the same policy."""

import random
from copy import deepcopy

import networkx as nx
import pytest

import expert
from tests.support.networks import random_case
from tests.support.oracle import Oracle

STRATEGIES = ("exchange", "constructive", "destructive")


class Hospital(Oracle):
    def states(self, max_transfers):
        return (closed for closed in super().states(max_transfers) if self.obeys(closed))

    def obeys(self, closed):
        graph = self.graph(self.normal)
        graph.remove_nodes_from(source["bus"] for source in self.case["sources"])
        [bus] = (load["bus"] for load in self.case["loads"] if load.get("name") == "hospital")
        feeder = nx.node_connected_component(graph, bus)
        opened = (set(self.ends[key]) for key in self.isolated - closed)
        return not any(ends <= self.healthy and ends & feeder for ends in opened)


class Remote(Oracle):
    def cost(self, closed):
        journeys = sum(not self.switches[key]["remote"] for key in closed ^ self.isolated)
        return [point + 800 * journeys for point in super().cost(closed)]


class ColdLoad(Oracle):
    def __init__(self, case):
        super().__init__(case)
        cold = deepcopy(case)
        for load in (load for load in cold["loads"] if load["bus"] in self.outage):
            load["p_kw"], load["q_kvar"] = 1.3 * load["p_kw"], 1.3 * load["q_kvar"]
        self.cold = Oracle(cold)
        self.cold.before = self.before

    def breaches(self, *arguments, **options):
        return super().breaches(*arguments, **options) + self.cold.breaches(*arguments, **options)


def town(seed):
    case, rng = random_case(seed, buses=10, stress=1.3), random.Random(seed)
    rng.choice(case["loads"])["name"] = "hospital"
    for link in (link for link in case["links"] if "switch" in link):
        link["switch"]["remote"] = rng.random() < 0.5
    return case | {"settings": {"importance": {"quality": 0}}}


def whole_islands(oracle):
    """The best that the constructive strategy looks for: no transfer, and each island fed in full or not at all."""
    islands = list(nx.connected_components(oracle.graph(oracle.isolated).subgraph(oracle.outage)))
    for closed in sorted(oracle.states(0), key=oracle.worth, reverse=True):
        live = oracle.live(closed)
        if all(part <= live or not part & live for part in islands) and not oracle.breaches(closed, slack_pct=1e-5):
            return oracle.worth(closed)


def obeyed(file, kind, seed):
    """Whether the policy made a difference."""
    case = town(seed)
    oracle = kind(case)
    best = oracle.best()
    for strategy in STRATEGIES:
        plan = expert.restore(expert.load_case(case), settings={"strategy": strategy}, rules=[file])
        closed = oracle.judge(plan.to_dict())
        if strategy == "destructive" and best[0] < oracle.load_kw(oracle.outage):
            # When the outage does not fit, this strategy does not try every way to shed load.
            assert whole_islands(oracle)[0] <= oracle.worth(closed)[0] <= best[0]
        else:
            assert oracle.worth(closed) == (whole_islands(oracle) if strategy == "constructive" else best), strategy
        assert plan.cost.mode == pytest.approx(oracle.cost(closed)[1])
        assert kind is not Hospital or oracle.obeys(closed)
    return best != Oracle(case).best()


@pytest.mark.parametrize(
    ("file", "kind", "seeds"),
    [
        ("hospital.py", Hospital, (36, 38)),
        ("remote.py", Remote, (0, 39)),
        ("cold_load.py", ColdLoad, (2, 14)),
    ],
)
def test_each_strategy_obeys_the_policy_and_loses_no_more_than_it_must(file, kind, seeds, bench):
    for seed in seeds:
        assert obeyed(file, kind, seed), "this seed was chosen because the policy bites"


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_their_scenarios_pass_under_each_strategy(strategy, rules):
    report = rules("test", ".", "--set", f"strategy={strategy}", "--json")
    fired = {row["name"] for row in report["coverage"] if row["firings"]}
    assert len(report["scenarios"]) == 6
    assert ("SECCIONA" in fired, "ESCOLHE_MALHA" in fired) == (strategy == "constructive", strategy == "destructive")
