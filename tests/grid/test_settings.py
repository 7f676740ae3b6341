"""Settings: how they are laid over each other, and what a mistake in them says."""

import pytest

from expert import InputError
from expert.grid.settings import Section, Settings, overlay, parse_settings

MISTAKES = [
    ({"max_transfer": 1}, "max_transfer: unknown setting; did you mean 'max_transfers'?"),
    ({"alpha": {"voltag": 1}}, "alpha.voltag: unknown setting; did you mean 'voltage'?"),
    ({"voltage": 0.7}, "voltage: unknown setting; did you mean 'alpha.voltage'?"),
    ({"alpha": {"strategy": "exchange"}}, "alpha.strategy: unknown setting; did you mean 'strategy'?"),
    ({"alpha": {"loading": 1.5}}, "alpha.loading: must be at most 1, not 1.5"),
    ({"alpha": {"source": True}}, "alpha.source: must be a number, not True"),
    ({"alpha": {"merit": float("nan")}}, "alpha.merit: must be a finite number, not nan"),
    ({"switch_cost": 600}, "switch_cost: must be an object with any of open, internal, external, not 600"),
    ({"max_voltage_drop_pct": [9, 8, 7]}, "max_voltage_drop_pct: must be in the order [low, most possible, high]"),
    ({"max_voltage_rise_pct": "5%"}, "max_voltage_rise_pct: must be a number from 0 up or [low, most possible, high]"),
    ({"max_loading_pct": -1}, "max_loading_pct: must be a number from 0 up"),
    ({"max_source_loading_pct": [90, 100]}, "max_source_loading_pct: must be a number from 0 up or [low,"),
    ({"load_spread_pct": [5, 25]}, "load_spread_pct, value 1: must be at most 0, not 5"),
    ({"quality": {"voltage_grades": [1]}}, "quality.voltage_grades: must be a list such as [1, 7, 10], not [1]"),
    ({"quality": {"loading_bands_pct": 70}}, "quality.loading_bands_pct: must be a list such as [70, 90], not 70"),
    ({"quality": {"voltage_weight": 1e308}}, "quality.voltage_weight: must be at most 1e+12, not 1e+308"),
    ({"importance": {"cost": "mii"}}, "importance.cost: unknown word 'mii'; did you mean 'mi'?"),
    ({"importance": {"quality": "zzz"}}, "importance.quality: unknown word 'zzz'; use a number, or one of "),
    ({"words": 3}, "words: must be an object, not 3"),
    ({"cost_scale": 1e-320}, "cost_scale: must be at least 1e-06, not 1e-320"),
    ({"max_transfers": 1.5}, "max_transfers: must be a whole number, not 1.5"),
    ({"max_nodes": 0}, "max_nodes: must be at least 1, not 0"),
    ({"strategy": "best"}, "strategy: must be 'exchange', 'constructive' or 'destructive', not 'best'"),
]
CONTRADICTIONS = [
    ({"quality": {"voltage_bands_pu": [0.95, 0.9]}}, "quality: the lower edge of a band comes first"),
    ({"quality": {"voltage_weight": 0, "loading_weight": 0}}, "quality: both weights are 0"),
]


def problems(given):
    with pytest.raises(InputError) as caught:
        parse_settings(given)
    return caught.value.problems


@pytest.mark.parametrize(("given", "message"), MISTAKES + CONTRADICTIONS)
def test_one_mistake_gives_one_problem(given, message):
    [problem] = problems(given)
    assert problem.startswith(f"settings.{message}")


def test_all_mistakes_are_given_at_once():
    together = {}
    for given, _ in MISTAKES:
        together = overlay(together, given)
    assert sorted(problems(together)) == sorted(problems(given)[0] for given, _ in MISTAKES)


def test_no_value_in_any_place_raises_anything_but_an_input_error():
    odd = [None, True, "", -1, 10**400, float("inf"), [], [[]], ["a", 1, 2], [1] * 4, {1: 1}, {"x": {}}, object()]
    for key, default in Settings():
        for value in odd:
            inner = [{name: value} for name, _ in default] if isinstance(default, Section) else [{"x": value}]
            for given in (value, *inner):
                assert all(text.startswith("settings") for text in problems({key: given, "unknown": 1, 7: 1}))


def test_what_is_accepted():
    given = {"max_loading_pct": 120, "max_nodes": 1e4, "words": {"vital": [0.9, 1, 1]}, "importance": {"cost": "vital"}}
    settings = parse_settings(given)
    assert settings.max_loading_pct == (120, 120, 120) and settings.max_nodes == 10_000
    assert (settings.importance.cost, settings.importance.quality) == ("vital", "m")


def test_an_overlay_goes_section_by_section_and_changes_neither_side():
    base, over = {"alpha": {"voltage": 0.7, "loading": 0.8}, "load_spread_pct": [-5, 25]}, {"alpha": {"loading": 1}}
    assert overlay(base, over) == {"alpha": {"voltage": 0.7, "loading": 1}, "load_spread_pct": [-5, 25]}
    assert base["alpha"] == {"voltage": 0.7, "loading": 0.8} and over == {"alpha": {"loading": 1}}
