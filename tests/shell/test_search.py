"""The searches, on toy problems whose answers networkx and itertools know."""

import random
from itertools import combinations, permutations

import networkx as nx
import pytest
from experta import AS, MATCH, NOT, TEST, Rule

from expert import InputError, RuleError
from expert.shell import Budget, Constraint, Engine, Fuzzy, Goal, Move, Objective, Search, possibility, within
from expert.shell.search import ORDERS
from tests.shell.toys import A, B, C, Fuel, random_map, route, start, trip

# Each order reaches town 9 first by another way.
FOUR_WAYS = [(0, 1, 5), (1, 2, 5), (2, 9, 5), (0, 3, 1), (3, 9, 20), (0, 9, 30), (0, 4, 2), (4, 5, 2), (5, 9, 2)]


def everything():
    return Objective(prunes=False)


@pytest.mark.parametrize(
    ("order", "first"),
    [("depth_first", [0, 1, 2, 9]), ("evaluated", [0, 3, 9]), ("breadth_first", [0, 9]), ("best_first", [0, 4, 5, 9])],
)
def test_each_order_finds_its_own_solution_first(order, first):
    assert route(Search(trip(FOUR_WAYS, 9), order=order).next()) == first


@pytest.mark.parametrize("order", ORDERS)
def test_each_order_gives_every_solution_once_and_prunes_to_the_best(order):
    for seed in range(8):
        graph, roads = random_map(seed)
        plain, pruned = Search(trip(roads, 7), everything(), order), Search(trip(roads, 7), order=order)
        solutions = list(plain)
        assert sorted(map(route, solutions)) == sorted(nx.all_simple_paths(graph, 0, 7))
        assert pruned.best().value == nx.dijkstra_path_length(graph, 0, 7)
        assert plain.complete and pruned.complete and pruned.budget.nodes < plain.budget.nodes
        measure = {"breadth_first": lambda s: len(s.moves), "best_first": lambda s: s.value}.get(order)
        if measure:
            assert list(map(measure, solutions)) == sorted(map(measure, solutions))


def test_the_first_solution_of_a_star_is_optimal_and_an_estimate_saves_nodes():
    informed, blind = Budget(), Budget()
    for seed in range(40):
        graph, roads = random_map(seed, towns=14)
        for budget, known in ((informed, roads), (blind, [road[:3] for road in roads])):
            first = Search(trip(known, 13), order="best_first", budget=budget).next()
            assert first.value == nx.path_weight(graph, route(first), "weight") == nx.dijkstra_path_length(graph, 0, 13)
    assert informed.nodes < 0.6 * blind.nodes


def test_a_star_holds_back_a_solution_whose_bound_flattered_it():
    choose = Move(Goal(), A(bound=MATCH.bound, true=MATCH.true), bound=lambda bound: bound)
    rules = {"CHOOSE": choose(lambda self, true: self.appraise(true) or self.achieve())}
    for anytime, values in ((False, [5]), (True, [9, 5])):
        engine = start(rules, A(bound=1, true=9), A(bound=4, true=5), goals=["G"])
        assert [solution.value for solution in Search(engine, order="best_first", anytime=anytime)] == values


@pytest.mark.parametrize("order", ORDERS)
def test_further_solutions_resume_where_the_search_stopped(order):
    _, roads = random_map(3)
    whole, asked, starved = (Search(trip(roads, 7), everything(), order) for _ in range(3))
    expected = list(map(route, whole))
    assert [route(asked.next()) for _ in expected] == expected and asked.next() is None
    found, starved.budget.max_nodes = [], 0
    while not starved.complete:
        starved.budget.max_nodes += 3
        found += map(route, starved)
        assert starved.budget.nodes <= starved.budget.max_nodes
    assert found == expected
    assert whole.engine.rules_fired == asked.engine.rules_fired == starved.engine.rules_fired


def test_a_constraint_cuts_its_branch_off():
    assert [s.value for s in Search(trip(FOUR_WAYS, 9, Fuel(km=20)), everything())] == [15, 6]
    hopeless = Search(trip(FOUR_WAYS, 9, Fuel(km=5)))
    assert hopeless.best() is None and hopeless.complete


class Pick(Engine):
    @Move(Goal(name="PICK"), A(item=MATCH.item), NOT(B(item=MATCH.item)), combine="item")
    def TAKE(self, item):
        self.declare(B(item=item))
        if len(self.find(B)) == self.goals[0]["count"]:
            self.achieve()

    @Move(Goal(name="PICK"), salience=-1)
    def GIVE_UP(self):
        self.achieve()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("arrangements", "expected"), [(False, combinations), (True, permutations)])
def test_arrangements_or_combinations(order, arrangements, expected):
    engine = start(Pick, *(A(item=item) for item in "abcde"), goals=[Goal(name="PICK", count=3)])
    picks = [tuple(fact["item"] for fact in s.find(B)) for s in Search(engine, None, order, arrangements=arrangements)]
    assert sorted(picks) == list(expected("abcde", 3))


def test_a_less_salient_move_waits_until_no_other_applies():
    engine = start(Pick, A(item=1), A(item=2), goals=[Goal(name="PICK", count=3)])
    assert [[move.rule for move in s.moves] for s in Search(engine)] == [["TAKE", "TAKE", "GIVE_UP"]]


def offered(values, objective, **move):
    """The values of the solutions, when each value is one branch."""
    choose = Move(Goal(), A(value=MATCH.value), **move)(lambda self, value: self.appraise(value) or self.achieve())
    return [s.value for s in Search(start({"CHOOSE": choose}, *(A(value=v) for v in values), goals=["G"]), objective)]


@pytest.mark.parametrize("move", [{}, {"bound": lambda value: value}])
def test_improvements_too_small_to_matter_are_pruned(move):
    values = [100, 99, 95, 94, 120, 90, 80]
    assert offered(values, Objective(), **move) == [100, 99, 95, 94, 90, 80]
    assert offered(values, Objective(min_improvement=5), **move) == [100, 94, 80]
    assert offered(values[::-1], Objective(maximise=True, min_improvement=10), **move) == [80, 120]


def test_min_improvement_saves_nodes_and_loses_no_more_than_itself():
    exact, rough = Budget(), Budget()
    for seed in range(20):
        graph, roads = random_map(seed, towns=10)
        Search(trip(roads, 9), budget=exact).best()
        found = Search(trip(roads, 9), Objective(min_improvement=10), budget=rough).best()
        assert 0 <= found.value - nx.dijkstra_path_length(graph, 0, 9) <= 10
    assert rough.nodes < exact.nodes


@pytest.mark.parametrize(("alpha", "modes"), [(1, [8, 9]), (0.7, [8, 7.5, 9]), (0.4, [8, 7.5, 7, 9]), (0.2, None)])
def test_an_alpha_admits_solutions_that_are_possibly_as_good(alpha, modes):
    merits = [Fuzzy(mode - 1, mode, mode + 1) for mode in (8, 7.5, 7, 6.5, 9)]
    assert [possibility(merit, merits[0]) for merit in merits] == [1, 0.75, 0.5, 0.25, 1]
    objective = Objective(maximise=True, alpha=alpha)
    assert [merit.mode for merit in offered(merits, objective)] == (modes or [8, 7.5, 7, 6.5, 9])
    assert objective.best == merits[-1]


def test_fuzzy_values_are_minimised_by_rank():
    rng = random.Random(0)
    values = [Fuzzy(*sorted(rng.sample(range(1000), 3))) for _ in range(30)]
    assert offered(values, Objective())[-1] == min(values, key=lambda v: v[0] + 2 * v[1] + v[2])


@pytest.mark.parametrize(
    ("how", "allowed"),
    [({}, ["skewed up"]), ({"alpha": 0.5}, ["skewed up", "skewed down"]), ({"comparison": "ranking"}, ["skewed down"])],
)
def test_a_constraint_may_use_either_comparison(how, allowed):
    class Lift(Engine):
        @Move(Goal(), A(name=MATCH.name, kg=MATCH.kg))
        def LOAD(self, name, kg):
            self.declare(B(name=name, kg=kg))
            self.achieve()

        @Constraint(B(kg=MATCH.kg), TEST(lambda kg: not within(kg, 6, **how)))
        def MAX_WEIGHT(self):
            self.veto()

    loads = {"skewed up": Fuzzy(4, 5, 12), "skewed down": Fuzzy(0, 7, 8), "heavy": Fuzzy(7, 8, 9)}
    engine = start(Lift, *(A(name=name, kg=kg) for name, kg in loads.items()), goals=["G"])
    assert [solution.find(B)[0]["name"] for solution in Search(engine)] == allowed


def test_operators_create_facts_and_sub_goals():
    class Hanoi(Engine):
        @Move(Goal(name="TOWER", n=MATCH.n, pegs=MATCH.pegs), TEST(lambda n: n > 0))
        def SPLIT(self, n, pegs):
            a, b, c = pegs
            clear, cover = (Goal(name="TOWER", n=n - 1, pegs=order) for order in (a + c + b, c + b + a))
            self.achieve(clear, Goal(name="DISC", pegs=a + b), cover)

        @Rule(Goal(name="TOWER", n=0))
        def EMPTY(self):
            self.achieve()

        @Rule(Goal(name="DISC", pegs=MATCH.pegs))
        def LIFT(self, pegs):
            self.declare(A(number=len(self.find(A)), pegs=pegs))
            self.achieve()

    (solution,) = Search(start(Hanoi, goals=[Goal(name="TOWER", n=4, pegs="xyz")]))
    pegs = {"x": [4, 3, 2, 1], "y": [], "z": []}
    for source, target in (fact["pegs"] for fact in solution.find(A)):
        pegs[target].append(pegs[source].pop())
        assert pegs[target] == sorted(pegs[target], reverse=True)
    assert len(pegs["y"]) == 4 and len(solution.find(A)) == 15 and not solution.find(Goal)


def test_a_goal_waits_for_its_sub_goals_and_may_be_modified():
    class Errands(Engine):
        @Rule(AS.goal << Goal(name="COOK", shopped=False))
        def PLAN(self, goal):
            self.modify(goal, shopped=True)
            self.pursue("BREAD", "MILK")

        @Rule(Goal(name=MATCH.name), NOT(Goal(shopped=False)))
        def DO(self, name):
            self.because("{name}")
            self.achieve()

    solution = Search(start(Errands, goals=[Goal(name="COOK", shopped=False), "EAT"])).next()
    assert [firing.reason for firing in solution.firings[1:]] == ["BREAD", "MILK", "COOK", "EAT"]
    assert not solution.find(Goal)


def test_visit_once_ends_a_search_that_could_go_round_for_ever():
    class Ring(Engine):
        @Move(Goal(), AS.at << A(n=MATCH.n), B(step=MATCH.step))
        def STEP(self, at, n, step):
            self.modify(at, n=(n + step) % 12)
            self.visit_once((n + step) % 12)

    search = Search(start(Ring, A(n=0), B(step=4), B(step=6), goals=["G"]), budget=Budget(1000))
    assert search.next() is None and search.complete
    assert search.visited == {0, 2, 4, 6, 8, 10}


def test_any_will_do_stops_at_the_first_solution():
    assert offered([3, 2, 1], everything(), any_will_do=True) == [3]
    assert offered([3, 2, 1], everything(), any_will_do=True, rank=lambda value: value) == [1]


def test_halt_cannot_slip_a_solution_past_the_constraints():
    rules = {
        "SNEAK": Move(Goal())(lambda self: self.achieve()),
        "HALT": Rule(NOT(Goal()))(lambda self: self.declare(C()) and self.halt()),
        "NO_C": Constraint(C())(lambda self: self.veto()),
    }
    search = Search(start(rules, goals=["G"]))
    with pytest.raises(RuleError, match=r"HALT.*cannot end a search"):
        search.next()
    assert search.next() is None and not search.complete


def test_bad_arguments_are_refused():
    with pytest.raises(InputError, match="did you mean 'best_first'"):
        Search(trip(FOUR_WAYS, 9), order="bestfirst")
    for wrong in ({"alpha": 2}, {"min_improvement": -1}):
        with pytest.raises(InputError):
            Objective(**wrong)
