"""The load flow, against power-grid-model, published figures and the balance of power."""

import json
import random

import numpy as np
import pytest

import expert
from expert.grid import flow as flow_module
from expert.grid.flow import DEAD_PCT, Demand, Sweep
from expert.grid.layout import Layout
from expert.grid.network import BASE_KVA, Network
from tests.support.networks import CASES, random_case, tiny
from tests.support.power_flow import HIGH, LOW, MODE, PowerFlow

TOLERANCE_PCT = 1e-3  # 1e-5 pu


def solve(data, toggled=(), idle=()):
    """The flow and the layout with some switches out of their normal state."""
    network = Network.of(expert.load_case(data))
    layout = Layout.normal(network)
    for link in network.links(toggled).tolist():
        layout = layout.open(link) if layout.closed[link] else layout.close(link)
    demand = Demand.of(network, tuple(data.get("settings", {}).get("load_spread_pct", (0, 0))))
    return Sweep().solve(layout, demand._replace(idle=np.isin(network.bus_ids, idle))), layout


def assert_agrees(data, toggled=(), idle=()):
    flow, layout = solve(data, toggled, idle)
    network = layout.network
    closed = {network.link_ids[link] for link in np.flatnonzero(layout.closed)}
    assert flow.converged
    for row, level in zip(range(len(flow.losses_kw)), (MODE, LOW, HIGH), strict=False):
        expected = PowerFlow(data).solve(closed, level, idle)
        for quantity, ids, absent in (
            ("drop", network.bus_ids, DEAD_PCT),
            ("rise", network.bus_ids, DEAD_PCT),
            ("loading", network.link_ids, 0),
            ("source", network.source_ids, 0),
        ):
            values = [expected[quantity].get(element, absent) for element in ids]
            relative = 0 if absent else 1e-4
            assert flow.of(quantity)[row] == pytest.approx(values, abs=TOLERANCE_PCT, rel=relative), quantity
        assert flow.losses_kw[row] == pytest.approx(expected["losses_kw"], rel=1e-4, abs=1e-3)
    return flow


def with_transformers(data, seed):
    """The same network with each bus at a voltage level of its own, other source voltages, and ratings in kVA."""
    rng = random.Random(seed)
    kv = {bus["id"]: rng.choice([0.4, 10, 33]) for bus in data["buses"]}
    for bus in data["buses"]:
        bus["kv"] = kv[bus["id"]]
    for link in data["links"]:
        scale = (kv[link["to"]] / 10) ** 2
        link |= {"r_ohm": link["r_ohm"] * scale, "x_ohm": link["x_ohm"] * scale, "b_us": link["b_us"] / scale}
        link |= {"ratio": rng.uniform(0.97, 1.03), "capacity_kva": rng.uniform(1000, 5000)}
    for source in data["sources"]:
        source["v_pu"] = rng.uniform(0.98, 1.05)
    data["shunts"][0]["p_kw"] = 40
    return data


@pytest.mark.parametrize("loops", [0, 1, 3])
@pytest.mark.parametrize("extras", [False, True])
def test_random_networks(loops, extras):
    for seed in range(12):
        assert_agrees(random_case(seed, buses=14, loops=loops, extras=extras, fuzzy=seed % 2))


@pytest.mark.parametrize("loops", [0, 2])
def test_random_networks_of_transformers_with_any_switches_moved(loops):
    for seed in range(25):
        data = with_transformers(random_case(seed, buses=14, loops=loops, extras=True, stress=0.6), seed)
        switches = [link["id"] for link in data["links"] if "switch" in link]
        assert_agrees(data, random.Random(seed).sample(switches, seed % 5))


@pytest.mark.parametrize("name", ["teaching", "baran-wu-33", "mantovani-136", "kagan-oliveira"])
def test_the_cases(name):
    data = json.loads((CASES / f"{name}.json").read_bytes())
    assert_agrees(data)
    assert_agrees(data, [link["id"] for link in data["links"] if link.get("switch", {}).get("normal") == "open"])


def test_baran_and_wus_published_figures():
    health = expert.check(expert.load_case(CASES / "baran-wu-33.json"))
    assert health.losses_kw.mode == pytest.approx(202.68, abs=0.005)
    assert min(health.voltages_pu.items(), key=lambda item: item[1]) == ("18", pytest.approx(0.9131, abs=5e-5))


def test_high_demand_meets_low_generation_and_only_crisp_loads_are_spread():
    data = tiny("S-a-b", loads={"a": 1000, "b": {"p_kw": [100, 200, 900]}}, settings={"load_spread_pct": [-5, 25]})
    data["generators"] = [{"bus": "b", "p_kw": [0, 500, 2000]}]
    data["sources"][0]["capacity_kva"] = 100
    flow = assert_agrees(data)
    assert flow.source_pct[:, 0] == pytest.approx([1200 - 500, 2000 - 1050, 2150], rel=0.03)


def test_tripped_generation_is_left_out():
    data = tiny("S-a-b", generators=[{"bus": "a", "p_kw": 300}, {"bus": "b", "p_kw": 900, "q_kvar": 200}])
    assert assert_agrees(data, idle=["b"]).rise_pct.max() < assert_agrees(data).rise_pct.max()


def test_a_generator_does_not_hold_up_an_island():
    flow = assert_agrees(tiny("S-a/b-c", generators=[{"bus": "b", "p_kw": 900}]), ["a/b"])
    assert flow.drop_pct[0, 2:].tolist() == [DEAD_PCT, DEAD_PCT]


def test_a_loop_of_ideal_switches_shares_the_load():
    data = tiny("S/a/b S/b", ohm=0, links={"S/a": {"capacity_kva": 100}, "S/b": {"capacity_kva": 100}})
    flow, _ = solve(data)
    assert flow.converged and flow.loading_pct[0] == pytest.approx([100, 0, 100], abs=1e-3)


@pytest.mark.parametrize("loops", [0, 2])
def test_the_sources_give_the_load_and_the_losses(loops):
    for seed in range(20):
        data = with_transformers(random_case(seed, extras=True, loops=loops), seed)
        flow, layout = solve(data)
        given_kw = BASE_KVA * flow.phasors.carried_pu[0, layout.position[layout.network.source_bus]].real.sum()
        shunt = data["shunts"][0]
        shunt_kw = shunt["p_kw"] * (1 - flow.drop_pct[0, layout.network.bus_index[shunt["bus"]]] / 100) ** 2
        net_kw = sum(load["p_kw"] for load in data["loads"]) - sum(unit["p_kw"] for unit in data["generators"])
        assert given_kw == pytest.approx(net_kw + shunt_kw + flow.losses_kw[0], abs=0.01)


@pytest.mark.parametrize(("share", "converged"), [(0.98, True), (1.02, False)])
def test_a_line_carries_up_to_its_theoretical_limit(share, converged):
    most_kw = 1e3 * 10**2 / (2 * (10 + abs(10 + 10j)))  # V^2 / 2(R + |Z|), at unity power factor
    flow, _ = solve(tiny("S-a", ohm=10, load_kw=share * most_kw))
    assert flow.converged == converged and np.isfinite(flow.drop_pct).all() and flow.drop_pct.argmax() == 1


def wide_angles(p_kw, **more):
    """A ring of reactances, as in a transmission network."""
    data = tiny("S-a-b-c-d-S", ohm=0.2, loads={"a": 0, "b": p_kw, "c": p_kw, "d": 0}, **more)
    for link in data["links"]:
        link["x_ohm"] = 10
    return data


@pytest.fixture
def newton_calls(monkeypatch):
    calls, real = [], flow_module.solve_by_newton
    monkeypatch.setattr(flow_module, "solve_by_newton", lambda *given: calls.append(given) or real(*given))
    return calls


def test_newton_solves_a_mesh_that_the_sweep_cannot(newton_calls):
    generators = [{"bus": bus, "p_kw": 0, "q_kvar": 1500} for bus in "abcd"]
    flow = assert_agrees(wide_angles(4000, generators=generators, settings={"load_spread_pct": [-5, 1]}))
    assert len(newton_calls) == 1 and not flow.notes


def test_a_solution_under_the_nose_comes_with_a_warning():
    shunts = [{"bus": bus, "q_kvar": -1500} for bus in "abcd"]
    lighter, heavier = (assert_agrees(wide_angles(p_kw, shunts=shunts)) for p_kw in (4000, 4100))
    assert heavier.drop_pct.max() < lighter.drop_pct.max()  # more load raises the voltage
    warnings = expert.check(expert.load_case(wide_angles(4000, shunts=shunts))).warnings
    assert any("stable only under voltage control" in warning for warning in warnings)


def test_newton_finds_no_solution_where_there_is_none(newton_calls):
    data = wide_angles(3500)
    assert PowerFlow(data).solve({link["id"] for link in data["links"]}) is None
    assert not solve(data)[0].converged and len(newton_calls) == 1


@pytest.mark.parametrize("drawing", ["S-a-b-c", "S-a-b-c-S"])
def test_an_ordinary_collapse_does_not_wait_for_newton(newton_calls, drawing):
    assert not solve(tiny(drawing, ohm=10, load_kw=2000))[0].converged
    assert not newton_calls
