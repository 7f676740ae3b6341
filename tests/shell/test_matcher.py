"""The indexed matcher and the trail, on seeded random rules and facts."""

import random
from collections import Counter

import pytest
from experta import AND, EXISTS, FORALL, MATCH, NOT, OR, TEST, KnowledgeEngine, L, P, Rule, W

from benchmarks import matcher as benchmark
from expert.shell import RuleBase
from expert.shell.conditions import Pattern
from tests.shell.toys import A, B, C, start

KINDS, FIELDS, VALUES = (A, B, C), "xy", (0, 1, 2)


def random_fact(rng):
    return rng.choice(KINDS)(**{name: rng.choice(VALUES) for name in FIELDS if rng.random() < 0.95})


def random_conditions(rng, bound, nested, depth=0):
    """Conditions twice over: as experta's, and as functions from (facts, variables, ids) to the same extended."""
    conditions = [random_pattern(rng, bound) for _ in range(rng.randint(1, 2 if depth else 3))]
    if {"a", "b"} <= bound and rng.random() < 0.5:
        conditions.append((TEST(lambda a, b: a <= b), lambda _, v, ids: [(v, ids)] * (v["a"] <= v["b"])))
    for _ in range(rng.randint(0, 2 - depth)):
        conditions.append(random_group(rng, set(bound), nested, depth))
    return conditions


def random_pattern(rng, bound, may_bind=True):
    kind, fields, checks, known = rng.choice(KINDS), {}, {}, sorted(bound)
    for name in rng.sample(FIELDS, rng.randint(1, 2)):
        n, variable = rng.choice(VALUES), rng.choice("abc" if may_bind else known or [None])
        options = [
            (n, lambda value, _, n=n: value == n),
            (~L(n), lambda value, _, n=n: value != n),
            (L(n) | L(0), lambda value, _, n=n: value in (n, 0)),
            (P(lambda value, n=n: value >= n), lambda value, _, n=n: value >= n),
            (W(), lambda *_: True),
        ]
        if variable and rng.random() < 0.6:
            options = [(getattr(MATCH, variable), lambda value, v, w=variable: v.setdefault(w, value) == value)]
            bound.add(variable)
        fields[name], checks[name] = rng.choice(options)

    def extend(facts, variables, ids):
        for fact in facts:
            v = dict(variables)
            if type(fact) is kind and all(name in fact and check(fact[name], v) for name, check in checks.items()):
                yield v, (*ids, fact["__factid__"])

    return kind(**fields), extend


def random_group(rng, bound, nested, depth):
    kind = rng.choice([NOT, NOT, EXISTS, FORALL]) if nested else NOT
    if nested and rng.random() < 0.7:
        inner = random_conditions(rng, bound, nested, depth + 1)
    else:
        inner = [random_pattern(rng, bound, may_bind=nested)]
    inner += [random_pattern(rng, bound)] if kind is FORALL else []

    def extend(facts, variables, ids):
        if kind is FORALL:
            holds = all(solve(inner[1:], facts, v) for v, _ in solve(inner[:1], facts, variables))
        else:
            holds = bool(solve(inner, facts, variables)) == (kind is EXISTS)
        return [(variables, ids)] * holds

    return kind(*(element for element, _ in inner)), extend


def solve(conditions, facts, variables):
    matches = [(variables, ())]
    for _, extend in conditions:
        matches = [more for match in matches for more in extend(facts, *match)]
    return matches


def random_rules(rng, nested):
    """Rules by name, and their alternatives by (name, number)."""
    rules, ways = {}, {}
    for name in "PQR":
        own = [random_conditions(rng, set(), nested) for _ in range(rng.choice([1, 1, 2]) if nested else 1)]
        elements = [[element for element, _ in way] for way in own]
        if len(own) > 1:
            elements = [[OR(*(AND(*way) for way in elements))]]
        rules[name] = Rule(*elements[0], salience=rng.randint(0, 1))(_named(name))
        ways |= {(name, number): way for number, way in enumerate(own)}
    return rules, ways


def _named(name):
    def action(self):
        pass

    action.__name__ = name
    return action


def change(rng, engine):
    facts = [engine.facts[key] for key in sorted(engine.facts) if type(engine.facts[key]) in KINDS]
    if rng.random() < len(facts) / 16:
        engine.retract(rng.choice(facts))
    elif facts and rng.random() < 0.3:
        engine.modify(rng.choice(facts), x=rng.choice(VALUES))
    else:
        engine.declare(random_fact(rng))


def agenda(engine):
    engine.update_agenda()
    return [(due.rule.name, due.alternative.priority[-1], tuple(due.ids)) for due in engine.agenda.activations]


def test_activations_equal_those_of_expertas_own_matcher():
    compared = 0
    for seed in range(120):
        rng = random.Random(seed)
        rules, _ = random_rules(rng, nested=False)
        rules = {name: rule for name, rule in rules.items() if not _joins_a_kind_to_itself(rule)}
        ours, stock, standing = start(rules), type("Stock", (KnowledgeEngine,), rules)(), Counter()
        stock.reset()
        stock.running = True  # we take its matcher's reports ourselves, as its agenda loses cancellations
        for step in range(30):
            for engine in (ours, stock):
                change(random.Random(100 * seed + step), engine)
            came, went = stock.get_activations()
            standing.update(map(_stock_key, came))
            standing.subtract(map(_stock_key, went))
            ours.update_agenda()
            found = {_key(due.rule.name, due.facts, due.bindings) for due in ours.agenda.activations}
            assert found == set(+standing), (seed, step)
            compared += len(found)
    assert compared > 1500


def _joins_a_kind_to_itself(rule):
    """Stock experta confuses matches of the same facts in swapped places. Brute force, below, judges those."""
    return any(sum(type(element) is kind for element in rule) > 1 for kind in KINDS)


def _stock_key(activation):
    return _key(activation.rule.__name__, activation.facts, activation.context)


def _key(name, facts, bindings):
    return name, frozenset(fact["__factid__"] for fact in facts), tuple(bindings.get(variable) for variable in "abc")


def test_activations_equal_brute_force_and_each_fires_once_while_it_stands():
    compared = 0
    for seed in range(100):
        rng = random.Random(seed)
        rules, ways = random_rules(rng, nested=True)
        engine, spent = start(rules, *(random_fact(rng) for _ in range(5))), set()
        for step in range(15):
            for _ in range(rng.randint(1, 3)):
                change(rng, engine)
            facts = list(engine.facts.values())
            true = {(*name, ids) for name, way in ways.items() for _, ids in solve(way, facts, {})}
            spent &= true
            due = agenda(engine)
            assert sorted(due) == sorted(true - spent), (seed, step)
            engine.run(2)
            spent |= set(due[:2])
            compared += len(due)
    assert compared > 2000


def snapshot(engine):
    by_index = [[id(fact) for fact in engine.find(kind, x=x)] for kind in KINDS for x in VALUES]
    facts = {key: id(fact) for key, fact in engine.facts.items()}
    return facts, by_index, agenda(engine), list(map(id, engine.goals)), engine.value, engine.last_firing


@pytest.mark.parametrize("nested", [False, True])
def test_backtracking_to_any_mark_restores_memory_and_agenda(nested):
    for seed in range(40):
        rng = random.Random(seed)
        engine, marks = start(random_rules(rng, nested)[0], goals=["ROOT"]), []
        for _ in range(25):
            for _ in range(rng.randint(0, 4)):
                change(rng, engine)
            if rng.random() < 0.3:
                rng.choice([engine.pursue, engine.achieve])(*rng.sample("GH", rng.randint(0, 2)))
                engine.appraise(rng.random())
            engine.run(rng.randint(0, 2))
            if marks and rng.random() < 0.4:
                mark, expected = rng.choice(marks)
                engine.return_to(mark)
                assert snapshot(engine) == expected, seed
                assert all(engine.declare(fact.copy()) is None for fact in list(engine.facts.values()))
            else:
                marks.append((engine.mark(), snapshot(engine)))


def test_a_firing_looks_at_as_many_facts_in_a_large_network_as_in_a_small_one(monkeypatch):
    looks, extend = Counter(), Pattern.extend
    monkeypatch.setattr(Pattern, "extend", lambda *arguments: looks.update([buses]) or extend(*arguments))
    for buses in (30, 1000):
        engine = RuleBase(benchmark.Isolation).engine()
        engine.reset(*benchmark.feeder(buses))
        del looks[buses]
        engine.declare(benchmark.Bus(id=10, faulted=True))
        engine.run()
        assert engine.fired == benchmark.BLOCK
    assert looks[30] == looks[1000] > 0
