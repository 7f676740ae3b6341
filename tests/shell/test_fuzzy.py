"""Fuzzy numbers, against the paper's figures and against their definitions worked out on a grid."""

import math
import operator
import random
from itertools import product

import numpy as np
import pytest

from expert import InputError
from expert.shell import Fuzzy, possibility, weighted_mean, within


def triangle(rng, least=-10, most=10):
    return Fuzzy(*sorted(rng.uniform(least, most) for _ in range(3)))


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_has_the_support_and_mode_of_the_extension_principle(operation):
    rng = random.Random(1)
    for _ in range(100):
        a = triangle(rng)
        b = triangle(rng, *rng.choice([(0.1, 9), (-9, -0.1)])) if operation is operator.truediv else triangle(rng)
        values = operation(*np.meshgrid(np.linspace(a.low, a.high, 9), np.linspace(b.low, b.high, 9)))
        assert operation(a, b) == pytest.approx((values.min(), operation(a.mode, b.mode), values.max()))
        assert operation(a, -3) == operation(a, Fuzzy(-3, -3, -3))
        assert operation(3, b) == operation(Fuzzy(3, 3, 3), b)


def test_no_division_by_what_may_be_zero():
    with pytest.raises(ZeroDivisionError):
        1 / Fuzzy(-1, 1, 2)


def test_the_papers_costs():
    internal, external = Fuzzy(585, 600, 615), Fuzzy(975, 1000, 1025)
    assert sum([internal, internal, external]) == (2145, 2200, 2255)
    assert 3 * internal == (1755, 1800, 1845)
    assert (f"{internal}", f"{Fuzzy.of(2):.1f}") == ("600 (585 to 615)", "2.0")


def test_the_five_importance_words():
    points = [(0, 0.1, 0.2), (0.1, 0.3, 0.5), (0.2, 0.5, 0.8), (0.5, 0.7, 0.9), (0.8, 0.9, 1)]
    assert [Fuzzy.of(word) for word in ("mp", "p", "m", "i", "mi")] == points
    assert [Fuzzy.of(word) for word in ("very_low", "low", "medium", "high", "very_high")] == points


def test_words_of_a_users_own_stay_the_users():
    words = {"vital": [0.95, 1, 1], "m": [0.4, 0.5, 0.6]}
    assert [Fuzzy.of(word, words) for word in ("vital", "m", "i")] == [(0.95, 1, 1), (0.4, 0.5, 0.6), (0.5, 0.7, 0.9)]
    assert Fuzzy.of("m") == (0.2, 0.5, 0.8)
    with pytest.raises(InputError, match="did you mean 'vital'"):
        Fuzzy.of("vitel", words)


@pytest.mark.parametrize("value", [[3, 2, 1], [1, 2], [1, 2, 3, 4], math.nan, [1, math.nan, 3], None, "", [1, "x", 3]])
def test_what_is_no_triangle_is_refused(value):
    with pytest.raises(InputError):
        Fuzzy.of(value)


def test_the_papers_possibility():
    drop, limit = Fuzzy(7.60, 7.60, 9.74), Fuzzy(7.5, 7.5, 7.87)
    assert round(possibility(limit, drop), 2) == 0.73
    assert within(drop, limit, alpha=0.7)
    assert not within(drop, limit, alpha=0.75)
    assert not within(drop, limit)


def test_possibility_is_the_supremum_of_the_least_membership():
    rng, x = random.Random(2), np.linspace(-10, 10, 20_001)
    for _ in range(150):
        a, b, alpha = triangle(rng), triangle(rng), rng.random()
        of_a, of_b = (np.interp(x, points, [0, 1, 0]) for points in (a, b))
        assert possibility(a, b) == pytest.approx(np.minimum(of_a, np.maximum.accumulate(of_b)).max(), abs=0.01)
        assert within(b, a, alpha) == (possibility(a, b) >= alpha)


def test_crisp_numbers_compare_as_usual():
    assert [possibility(2, value) for value in (1, 2, 3)] == [1, 1, 0]
    for alpha, comparison in product((0, 0.3, 1), ("possibility", "ranking")):
        assert [within(value, 0.1, alpha, comparison) for value in (0.05, 0.1, 0.15)] == [True, True, False]
        assert within(5, math.inf, alpha, comparison)


def test_displacement_is_the_mean_of_the_areas_left_of_each_side():
    rng, levels = random.Random(3), np.linspace(0, 1, 101)
    for a in (triangle(rng, 0) for _ in range(20)):
        areas = [np.trapezoid(np.interp(levels, [0, 1], [foot, a.mode]), levels) for foot in (a.low, a.high)]
        assert a.displacement == pytest.approx(np.mean(areas))


def test_ranking_is_by_displacement_then_mode_then_spread():
    ascending = [Fuzzy(0, 6, 6), Fuzzy(3, 4, 9), Fuzzy(1, 5, 9), Fuzzy(4, 5, 6), Fuzzy(0, 1, 30)]
    assert sorted(random.Random(0).sample(ascending, 5), key=Fuzzy.rank) == ascending
    assert (Fuzzy.of(0.1) + 0.2).rank() == Fuzzy.of(0.3).rank()


def test_the_two_comparisons_can_differ_either_way():
    assert within((4, 5, 12), 6) and not within((4, 5, 12), 6, comparison="ranking")
    assert within((0, 7, 8), 6, comparison="ranking") and not within((0, 7, 8), 6)
    for wrong in ({"comparison": "rank"}, {"alpha": 1.5}):
        with pytest.raises(InputError):
            within(1, 2, **wrong)


def test_baas_and_kwakernaak_against_every_choice_of_weights_and_grades():
    rng = random.Random(4)
    for _ in range(100):
        grades = [triangle(rng) for _ in range(rng.randint(1, 4))]
        weights = [rng.choice([triangle(rng, 0, 1), Fuzzy.of("mp"), Fuzzy.of("mi")]) for _ in grades]
        choices = np.array([choice for choice in product(*weights) if any(choice)])
        means = choices @ np.array(list(product(*grades))).T / choices.sum(axis=1, keepdims=True)
        mode = np.average([grade.mode for grade in grades], weights=[weight.mode for weight in weights])
        assert weighted_mean(grades, weights) == pytest.approx((means.min(), mode, means.max()))


def test_a_weight_of_zero_turns_its_grade_off():
    assert weighted_mean([Fuzzy(1, 2, 3), Fuzzy.of(9)], [Fuzzy.of("mp"), Fuzzy.of(0)]) == pytest.approx((1, 2, 3))
    with pytest.raises(InputError):
        weighted_mean([Fuzzy.of(9)], [Fuzzy.of(0)])
