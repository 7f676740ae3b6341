import pickle
import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from expert.grid.flow import Demand, Sweep, solver_of
from expert.grid.layout import Layout
from expert.grid.network import Network

REVERSIBLE = "BatchEdit RegControl..* reversible=yes revvreg=122 revband=2 revthreshold=150 revdelay=5"
HOLDING = "Edit Generator.dg model=3 vpu=1.01 maxkvar=200 minkvar=-200 pvfactor=0.01"
SMART_INVERTER = """New XYCurve.vv npts=4 xarray=[.9 .99 1.01 1.1] yarray=[1 0 0 -1]
New PVSystem.pv bus1=b3 kv=12.47 kva=500 pmpp=400
New InvControl.pv mode=voltvar vvc_curve1=vv"""


def state(network, *switches):
    closed = network.normally_closed.copy()
    closed[network.links(f"line.{name}" for name in switches)] ^= True
    return Layout.build(network, closed)


def solve(case, *switches, spread_pct=(0, 0), **demand):
    network = Network.of(case)
    return solver_of(network).solve(state(network, *switches), Demand.of(network, spread_pct)._replace(**demand))


def assert_agrees(case, flow, judge, row=0):
    for number, bus in enumerate(case.buses):
        if max(judge.pu[bus.id]) < 0.1:
            assert flow.drop_pct[row, number] < -1000
        else:
            assert flow.drop_pct[row, number] == pytest.approx(100 - 100 * min(judge.pu[bus.id]), abs=0.01), bus.id
            assert flow.rise_pct[row, number] == pytest.approx(100 * max(judge.pu[bus.id]) - 100, abs=0.01), bus.id
    for number, link in enumerate(case.links):
        if link.ampacity_a or link.capacity_kva:
            expected = max(judge.loading_pct[name] for name in link.id.split("+"))
            assert flow.loading_pct[row, number] == pytest.approx(expected, abs=0.05), link.id
    assert flow.losses_kw[row] == pytest.approx(judge.losses_kw, rel=1e-3)


@pytest.mark.parametrize("more", ["", REVERSIBLE, HOLDING, SMART_INVERTER])
@pytest.mark.parametrize(
    ("switches", "commands"),
    [
        ((), ()),
        (("swa",), ("open line.swa 1", "disable generator.dg")),
        (("swa", "tie"), ("open line.swa 1", "close line.tie 2")),
        (("swb", "tie"), ("open line.swb 1", "close line.tie 2")),
        (("bra", "tie"), ("open line.bra 1", "close line.tie 2")),
    ],
)
def test_figures_are_those_of_opendss(load, direct, more, switches, commands):
    case = load(more)
    assert_agrees(case, solve(case, *switches), direct(*commands, more=more))


def test_low_and_high_demand_scale_every_load_even_a_fixed_one(load, direct):
    more = "Edit Load.b1 status=fixed\nSet loadmult=0.8"
    case = load(more)
    flow = solve(case, spread_pct=(-10, 25))
    for row, scale in enumerate((1, 0.9, 1.25)):
        scaled = (f"set loadmult={0.8 * scale}", f"edit load.b1 kw={500 * scale} kvar={200 * scale}")
        assert_agrees(case, flow, direct(*scaled, more=more), row)


def test_idle_generation_and_cold_load(load, direct):
    case = load()
    at = np.array([bus.id for bus in case.buses])
    flow = solve(case, idle=at == "a3", load_factor=np.where(at == "b3", 2.0, 1.0))
    assert_agrees(case, flow, direct("disable generator.dg", "edit load.b3 kw=800 kvar=300"))


@pytest.mark.parametrize("more", ["", REVERSIBLE, f"{REVERSIBLE}\n{HOLDING}", SMART_INVERTER])
def test_a_solve_owes_nothing_to_those_before_it(load, more):
    case = load(more)
    network, rng = Network.of(case), random.Random(7)
    trials = []
    for _ in range(14):
        opened = rng.choice(["bra", "brb", "swa", "swb", "swside"])
        switches = [opened] + ["tie"] * (opened != "swside" and rng.random() < 0.7)
        demand = Demand.of(network, rng.choice([(0, 0), (-80, 60), (0, 2000)]))
        trials.append((state(network, *switches), demand._replace(idle=np.full(network.bus_count, rng.random() < 0.3))))
    used = solver_of(network)
    for trial in trials:
        flow, alone = used.solve(*trial), pickle.loads(pickle.dumps(case.solver))(network).solve(*trial)
        assert (flow.converged, flow.notes) == (alone.converged, alone.notes)
        np.testing.assert_allclose(flow.drop_pct, alone.drop_pct, atol=1e-6, rtol=0)
        np.testing.assert_allclose(flow.loading_pct, alone.loading_pct, atol=1e-5, rtol=0)


def test_cases_and_threads_keep_apart(load):
    cases = [load(), load("Set loadmult=0.5")]
    jobs = [(case, *switches) for case in cases for switches in ((), ("swa", "tie"), ("brb",))]
    expected = [solve(*job).losses_kw[0] for job in jobs]
    assert len(set(expected)) == len(jobs)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda job: solve(*job).losses_kw[0], jobs * 5)) == pytest.approx(expected * 5, abs=1e-6)


def test_a_new_thread_can_plan_after_the_environment_has_grown(write):
    program = """
import os, sys, threading, expert
os.environ["BEFORE"] = "1"
case = expert.load_case(sys.argv[1])
os.environ.update({f"AFTER_{n}": "1" for n in range(2000)})
threading.Thread(target=lambda: print(expert.restore(case, [{"bus": "a1"}]).status, flush=True)).start()
"""
    done = subprocess.run([sys.executable, "-c", program, write()], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "restored\n")


def test_a_pickled_case_needs_no_file(load, tmp_path):
    case = load()
    expected = solve(case, "swa", "tie").losses_kw
    (tmp_path / "Master.dss").unlink()
    assert solve(pickle.loads(pickle.dumps(Network.of(case))).case, "swa", "tie").losses_kw == pytest.approx(expected)


def test_dead_phases_are_found_with_no_solve(load, direct, monkeypatch):
    case = load()
    monkeypatch.setattr("expert.formats.opendss.bench.Bench.solve", None)
    flow = solve(case, "swa", "tie1")
    judge = direct("open line.swa 1", "enable line.tie1", "disable generator.dg", "disable load.a3")
    starved = {bus for bus, pu in judge.pu.items() if min(pu) < 0.6 < max(pu)}
    assert {bus.id for bus, drop in zip(case.buses, flow.drop_pct[0], strict=True) if drop == 100} == starved
    assert "phases 1 and 3 at bus a3" in flow.notes[0]


def test_a_phase_cut_off_by_an_opening_does_not_hide_the_other_figures(load):
    case = load("""New Line.p1 bus1=b1.1 bus2=mix.1 phases=1 switch=yes
        New Line.p2 bus1=b0.2 bus2=mix.2 phases=1 switch=yes""")
    flow = solve(case, "p1", "swa", "tie")
    assert flow.drop_pct[0, Network.of(case).bus_index["mix"]] == 100
    assert flow.losses_kw[0] > 10


def test_a_regulator_fed_backwards_is_reported(load):
    assert not any("backwards" in note for note in solve(load(), "swa", "tie").notes)
    assert any("backwards and cannot reverse" in note for note in solve(load(), "bra", "tie").notes)
    assert any("reverse settings: transformer.rega" in note for note in solve(load(REVERSIBLE), "bra", "tie").notes)


def test_a_flow_with_no_solution_says_so(load):
    case = load("BatchEdit Load..* vminpu=0 vlowpu=0")
    assert not solve(case, spread_pct=(0, 5000)).converged
    assert solve(case).converged


def test_a_lost_source_is_switched_off(load):
    more = """New Vsource.second bus1=c0 basekv=12.47
        New Line.c1 bus1=c0 bus2=c1 switch=yes
        New Line.link bus1=c1 bus2=b3 switch=yes enabled=no"""
    network = Network.of(load(more))
    closed = state(network, "link", "brb").closed
    layout = Layout.build(network, closed, [network.bus_index["grid"]])
    flow = solver_of(network).solve(layout, Demand.of(network, (0, 0)))
    assert flow.converged
    assert flow.drop_pct[0, network.bus_index["bar"]] < -1000
    assert 0 < flow.drop_pct[0, network.bus_index["b1"]] < 2


def test_the_balanced_picture_is_close_on_a_balanced_model(load):
    case = load("Disable Load.a3c\nDisable Load.s1\nDisable Load.house")
    network = Network.of(case)
    exact, balanced = solve(case), Sweep().solve(Layout.normal(network), Demand.of(network, (0, 0)))
    np.testing.assert_allclose(balanced.drop_pct, exact.drop_pct, atol=0.5)
    np.testing.assert_allclose(balanced.loading_pct, exact.loading_pct, atol=1.5)
