"""`check`, as a user runs it."""

import json

import pytest

from tests.support.networks import CASES, tiny
from tests.support.power_flow import HIGH, LOW, MODE, PowerFlow

BARAN_WU = CASES / "baran-wu-33.json"


def test_the_figures_are_those_of_the_normal_state(cli):
    data = json.loads((CASES / "teaching.json").read_bytes())
    closed = {link["id"] for link in data["links"] if link.get("switch", {}).get("normal") != "open"}
    flows = [PowerFlow(data).solve(closed, level) for level in (LOW, MODE, HIGH)]
    result = cli("check", data, "--json")
    assert result["losses_kw"] == pytest.approx([flow["losses_kw"] for flow in flows], abs=0.01)
    for name, quantity in (("max_voltage_drop", "drop"), ("max_loading", "loading"), ("max_source_loading", "source")):
        assert result[f"{name}_pct"] == pytest.approx([max(flow[quantity].values()) for flow in flows], abs=1e-3)
        assert result[f"{name}_at"] == max(flows[MODE][quantity], key=flows[MODE][quantity].get)
    assert (result["buses"], result["ties"], result["warnings"]) == (25, 5, [])


def test_the_text(cli):
    text = " ".join(cli("check", BARAN_WU).split())
    assert "is valid: 33 buses, 37 links" in text and "Losses 202.68 kW" in text and "8.69% at bus 18" in text


def test_set(cli):
    [warning] = cli("check", BARAN_WU, "--set", "max_voltage_drop_pct=8", "--json")["warnings"]
    assert warning.startswith("Past its limit in the normal state: voltage drop of 8.69% at bus 18")
    [warning] = cli("check", BARAN_WU, "--set", "load_spread_pct=[0,25]", "--json")["warnings"]
    assert warning.startswith("A limit could be passed in the normal state")


@pytest.mark.parametrize(
    ("drawing", "words"),
    [
        ("S-a", "no operable tie"),
        ("S-a~b", "No supply reaches 100 kW in the normal state, at bus b;"),
        ("S-a~b-c-d-e-f-g-h", "No supply reaches 700 kW in the normal state, at buses b, c, d, e, f and 2 more;"),
        ("S-a-b-S a~c-S", "has a loop, or a path between sources, through link a-b"),
        ("S-a-T S-b-T a~b", "has 2 loops, or paths between sources, through links a-T, b-T"),
    ],
)
def test_what_is_odd_is_a_warning(cli, drawing, words):
    [warning] = cli("check", tiny(drawing), "--json")["warnings"]
    assert words in warning


def test_a_network_of_one_bus(cli):
    assert cli("check", tiny("S"), "--json")["max_voltage_drop_pct"] == [0, 0, 0]
