"""Contingencies, and replanning from the middle of a solution."""

import random

import networkx as nx
import pytest

from expert import InputError
from expert.shell import Objective, Replan, Search
from tests.shell.toys import Flood, Fuel, Road, random_map, route, trip

ROADS = [(0, 1, 1), (1, 2, 1), (2, 9, 1), (1, 3, 2), (3, 9, 2), (0, 4, 2), (4, 9, 2)]


@pytest.fixture
def planned():
    search = Search(trip(ROADS, 9))
    plan = search.best()
    assert route(plan) == [0, 1, 2, 9]
    return search, plan


@pytest.mark.parametrize(("done", "expected"), [(0, [0, 4, 9]), (1, [0, 1, 3, 9])])
def test_a_contingency_forces_a_new_plan_that_keeps_what_is_done(planned, done, expected):
    again = Replan(*planned, [Flood(town=2)], done=done)
    assert again.cause == "the contingency of DRIVE holds: Flood(town=2)"
    assert route(again.best()) == expected and again.complete


@pytest.mark.parametrize(("town", "done"), [(3, 0), (1, 2), (9, 3)])
def test_news_that_touches_no_coming_move_leaves_the_plan(planned, town, done):
    again = Replan(*planned, [Flood(town=town)], done=done)
    assert again.cause is None
    (kept,) = again
    assert route(kept) == [0, 1, 2, 9] and kept.find(Flood)


def test_an_opportunity_is_offered_after_the_plan_that_still_stands(planned):
    again = Replan(*planned, [Road(start=1, end=9, km=1, least_left_km=0)], done=1)
    assert list(map(route, again)) == [[0, 1, 2, 9], [0, 1, 9]]


def test_a_withdrawn_fact_or_a_constraint_forces_replanning_too(planned):
    again = Replan(*planned, withdrawn=[Road(start=2)], done=1)
    assert again.cause.startswith("DRIVE no longer applies") and route(again.best()) == [0, 1, 3, 9]
    again = Replan(*planned, [Fuel(km=2)], done=1)
    assert again.cause == "RANGE vetoes it: 3 km on fuel for 2" and again.best() is None and again.complete


def test_the_old_search_is_not_disturbed_and_no_solution_is_given_twice():
    search = Search(trip(ROADS, 9), Objective(prunes=False))
    again = Replan(search, search.next(), [Flood(town=4)])
    assert list(map(route, again)) == [[0, 1, 2, 9], [0, 1, 3, 9]]
    assert list(map(route, search)) == [[0, 1, 3, 9], [0, 4, 9]]


@pytest.mark.parametrize("order", ["depth_first", "best_first"])
def test_replanning_again_and_again_equals_dijkstra_from_where_the_driver_is(order):
    causes = 0
    for seed in range(30):
        rng, (graph, roads) = random.Random(seed), random_map(seed, towns=11)
        search, done, floods = Search(trip(roads, 10), order=order), 0, set()
        plan = search.best()
        while plan and done < len(plan.moves) and len(floods) < 4:
            done, town = rng.randint(done, len(plan.moves) - 1), rng.randint(1, 9)
            floods.add(town)
            driven, ahead = route(plan)[: done + 1], route(plan)[done + 1 :]
            search = Replan(search, plan, [Flood(town=town)], done=done)
            assert (search.cause is not None) == (town in ahead)
            causes += town in ahead
            passable = graph.subgraph(set(graph) - floods - set(driven) | {driven[-1]})
            left_km = nx.single_source_dijkstra_path_length(passable, driven[-1]).get(10)
            plan = search.best()
            assert (plan is None) == (left_km is None)
            if plan:
                assert route(plan)[: done + 1] == driven
                assert plan.value == nx.path_weight(graph, driven, "weight") + left_km
    assert causes >= 5


def test_a_request_that_contradicts_the_solution_is_refused(planned):
    for done in (-1, 4, "1"):
        with pytest.raises(InputError, match="from 0 to 3"):
            Replan(*planned, done=done)
    with pytest.raises(InputError, match=r"Road\(start=7\) cannot be withdrawn"):
        Replan(*planned, withdrawn=[Road(start=7)])
    with pytest.raises(InputError, match="another engine"):
        Replan(Search(trip(ROADS, 9)), planned[1])
    again = Replan(*planned, done=2)
    with pytest.raises(InputError, match="from 2 to 3"):
        Replan(again, again.next(), done=1)
