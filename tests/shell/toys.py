"""Problems with no electricity in them, and a short way to write rules."""

import random
from itertools import pairwise

import networkx as nx
from experta import AS, MATCH, NOT, Fact, Rule

from expert.shell import Constraint, Engine, Frame, Goal, Move, RuleBase, Slot


class A(Fact):
    pass


class B(Fact):
    pass


class C(Fact):
    pass


def start(rules, *facts, goals=()):
    """A reset engine, from a class or from a dict of rules by name."""
    engine = RuleBase(type("Toy", (Engine,), rules) if isinstance(rules, dict) else rules).engine()
    engine.reset(*facts, goals=goals)
    return engine


def idle(*conditions, **options):
    """A deduction that does nothing."""
    return Rule(*conditions, **options)(lambda self: None)


def fired(engine):
    """Run, and return every firing so far."""
    engine.run()
    return engine.last_firing.path() if engine.last_firing else []


class Road(Frame):
    start = Slot("a town")
    end = Slot("a town")
    km = Slot("its length")
    least_left_km = Slot("from its end to the destination, or less")


class At(Frame):
    town = Slot("where the driver is")
    km = Slot("driven so far")


class Left(Frame):
    town = Slot("a town that is not to be entered again")


class Flood(Frame):
    town = Slot("a town that cannot be entered")


class Fuel(Frame):
    km = Slot("the longest trip")


class Trip(Engine):
    @Move(
        Goal(name="TRAVEL"),
        AS.at << At(town=MATCH.start, km=MATCH.so_far),
        Road(start=MATCH.start, end=MATCH.end, km=MATCH.km, least_left_km=MATCH.left),
        NOT(Left(town=MATCH.end)),
        contingency=Flood(town=MATCH.end),
        bound=lambda so_far, km, left: so_far + km + left,
        rank=lambda km: km,
    )
    def DRIVE(self, at, start, end, so_far, km):
        self.declare(Left(town=start))
        self.modify(at, town=end, km=so_far + km)

    @Rule(Goal(name="TRAVEL", to=MATCH.town), At(town=MATCH.town, km=MATCH.km))
    def ARRIVE(self, km):
        self.appraise(km)
        self.achieve()

    @Constraint(At(km=MATCH.km), Fuel(km=MATCH.most))
    def RANGE(self, km, most):
        if km > most:
            self.veto("{km} km on fuel for {most}")


def trip(roads, to, *facts):
    """An engine at town 0. Each road is (start, end, km), and may end with an estimate of what is left."""
    given = [Road(start=a, end=b, km=km, least_left_km=sum(left)) for a, b, km, *left in roads]
    return start(Trip, At(town=0, km=0), *given, *facts, goals=[Goal(name="TRAVEL", to=to)])


def route(solution):
    return [0, *(move.activation.bindings["end"] for move in solution.moves)]


def random_map(seed, towns=8):
    """A connected graph, and its roads to the last town with estimates that are never too high, but erratic."""
    rng, graph = random.Random(seed), nx.gnm_random_graph(towns, towns + 3, seed)
    graph.add_edges_from(pairwise(rng.sample(range(towns), towns)))
    nx.set_edge_attributes(graph, {edge: rng.randint(1, 30) for edge in graph.edges}, "weight")
    left = nx.single_source_dijkstra_path_length(graph, towns - 1)
    roads = [(a, b, km, left[b] * rng.uniform(0.5, 1)) for a, b, km in graph.to_directed().edges(data="weight")]
    return graph, roads
