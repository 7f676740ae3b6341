"""Fuzzy limits, alpha cuts and old violations, on flows written by hand."""

import random

import numpy as np
import pytest

import expert
from expert.grid.flow import Flow, Sweep
from expert.grid.limits import Limits, first_greatest
from expert.grid.network import Network
from expert.grid.settings import parse_settings
from tests.support.networks import tiny

NETWORK = Network.of(expert.load_case(tiny("S-a-b")))


def flow(a=(0, 0, 0), b=(0, 0, 0), quantity="drop", converged=True):
    """With these (low, most possible, high) values at the last two elements of one quantity, and 0 elsewhere."""
    arrays = {name: np.zeros((3, count)) for name, count in (("drop", 3), ("rise", 3), ("loading", 2), ("source", 1))}
    arrays[quantity][:] = np.array([(0, 0, 0), a, b]).T[[1, 0, 2], -arrays[quantity].shape[1] :]
    return Flow(converged, *arrays.values(), np.zeros(3))


def limits(*before, **settings):
    return Limits(NETWORK, parse_settings(settings), Sweep(), [flow(), *before])


@pytest.mark.parametrize(("alpha", "holds"), [(1, False), (0.74, False), (0.72, True), (0, True)])
def test_the_papers_check(alpha, holds):
    reading = limits(alpha={"voltage": alpha}).tightest(flow(b=(7.6, 7.6, 9.74)), "drop")
    assert reading.holds == holds
    assert str(reading) == "voltage drop of 7.60% [7.60 to 9.74] at bus b (limit 7.5%, possibility 0.73)"


@pytest.mark.parametrize(
    ("quantity", "alpha", "edge", "furthest", "element"),
    [
        ("drop", "voltage", 7.5, 7.87, "b"),
        ("rise", "voltage", 5, 5.25, "b"),
        ("loading", "loading", 100, 105, "a-b"),
        ("source", "source", 100, 105, "S"),
    ],
)
def test_each_limit_has_its_default_and_its_own_alpha(quantity, alpha, edge, furthest, element):
    def holds(value, **alphas):
        reading = limits(alpha=alphas).tightest(flow(b=[value] * 3, quantity=quantity), quantity)
        assert reading.element == element
        return reading.holds

    halfway, others = (edge + furthest) / 2, {name: 0 for name in ("voltage", "loading", "source") if name != alpha}
    assert holds(edge) and not holds(edge + 0.001, **others)
    assert holds(halfway, **{alpha: 0.5}) and not holds(halfway + 0.001, **{alpha: 0.5})


def test_a_limit_holds_when_its_possibility_reaches_alpha():
    rng, grid, verdicts = random.Random(0), np.linspace(4, 12, 8001), []
    for _ in range(300):
        value, limit = (sorted(rng.uniform(5, 11) for _ in range(3)) for _ in range(2))
        alpha = rng.uniform(0.05, 1)
        # Zadeh's definition: the greatest min(value(x), limit(y)) over all x <= y.
        up_to = np.maximum.accumulate(np.interp(grid, value, [0, 1, 0]))
        expected = np.minimum(up_to, np.interp(grid, limit, [0, 1, 0])).max()
        measured = limits(max_voltage_drop_pct=limit, alpha={"voltage": alpha})
        reading = measured.tightest(flow(b=value), "drop")
        assert reading.possibility == pytest.approx(expected, abs=0.02)
        assert reading.holds == (reading.possibility >= alpha)
        verdicts.append(reading.holds)
    assert 50 < sum(verdicts) < 250


def test_the_least_value_may_come_at_high_demand():
    reading = limits(alpha={"voltage": 0.5}).tightest(flow(b=(7, 5.5, 4.5), quantity="rise"), "rise")
    assert reading.value_pct == (4.5, 5.5, 7) and reading.holds


@pytest.mark.parametrize(("high", "holds"), [(8.3, True), (9.5, False)])
def test_comparison_by_ranking_counts_the_high_end(high, holds):
    assert limits(comparison="ranking").tightest(flow(b=(7, 7.4, high)), "drop").holds == holds


@pytest.mark.parametrize(("now", "holds"), [(8, True), (9, True), (9.01, False)])
def test_an_old_violation_may_not_get_worse_than_in_any_earlier_state(now, holds):
    reading = limits(flow(b=[9] * 3), flow(b=[8.5] * 3)).read(flow(b=[now] * 3), "drop", 2)
    assert reading.holds == holds and str(reading).endswith("it bore 9.00% before)")


def test_an_old_violation_excuses_no_other_element():
    reading = limits(flow(b=[9] * 3)).tightest(flow(a=[7.6] * 3, b=[9] * 3), "drop")
    assert (reading.element, reading.holds, reading.borne_pct) == ("a", False, None)


def test_a_flow_with_no_solution_excuses_nothing():
    collapsed = flow(b=[40] * 3, converged=False)
    assert not limits(collapsed).tightest(flow(b=[9] * 3), "drop").holds
    assert str(limits().tightest(collapsed, "drop")) == "load flow with no solution, weakest at bus b"


def test_rounding_neither_picks_the_element_nor_hides_a_breach():
    assert first_greatest(np.array([1, 5, 5 + 1e-12])) == 1
    assert first_greatest(np.array([-1e-12, 1e-12])) == 1
