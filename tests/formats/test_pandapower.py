import copy
import json
import random
import sys

import pandapower as pp
import pandapower.networks as networks
import pandas as pd
import pytest
import simbench

from expert import check, replan, restore
from expert.errors import InputError
from expert.formats import apply_to_net, case_to_dict, load_case

pytestmark = pytest.mark.filterwarnings("ignore")
CABLE = {"r_ohm_per_km": 0.2, "x_ohm_per_km": 0.12, "c_nf_per_km": 250, "max_i_ka": 0.3}


@pytest.fixture(scope="module")
def template():
    """A transformer and a ring of three cables. Line 0 and transformer 0 both have a switch at bus 1."""
    net = pp.create_empty_network(name="ring")
    pp.create_buses(net, 4, [110, 20, 20, 20], name=["Grid", "Busbar", "Mill", "Farm"])
    pp.create_ext_grid(net, 0, 1.02)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV", tap_pos=-2, name="T1")
    for n, (start, end) in enumerate([(1, 2), (2, 3), (3, 1)]):
        pp.create_line_from_parameters(net, start, end, 4, **CABLE, name=f"Cable {n}")
    pp.create_switch(net, 1, 0, "t", type="CB", name="Incomer")
    pp.create_switch(net, 1, 0, "l", type="CB", name="Feeder")
    pp.create_switch(net, 2, 1, "l", name="Mill out")
    pp.create_switch(net, 3, 2, "l", closed=False, name="Tie")
    pp.create_loads(net, [2, 3], [2.0, 1.5], [0.5, 0.4])
    return net


@pytest.fixture
def net(template):
    return copy.deepcopy(template)


def difference_pu(net, ours):
    """The largest difference between pandapower's voltages and those of a check or a plan."""
    pp.runpp(net, numba=False)
    ids = {bus.attributes["pandapower"]: bus.id for bus in ours.case.buses if bus.attributes}
    voltages_pu = ours.voltages_pu
    return max(abs(voltages_pu[ids[f"bus {index}"]] - vm_pu) for index, vm_pu in net.res_bus.vm_pu.dropna().items())


PUBLIC = {
    "oberrhein": networks.mv_oberrhein,
    "cigre mv": lambda: networks.create_cigre_network_mv("all"),
    "cigre lv": networks.create_cigre_network_lv,
    "cigre hv": networks.create_cigre_network_hv,
    "case33bw": networks.case33bw,
    "simbench, with a loop": lambda: simbench.get_simbench_net("1-MV-rural--0-sw"),
}


@pytest.mark.parametrize("name", PUBLIC)
def test_voltages_equal_pandapowers(tmp_path, name):
    net = PUBLIC[name]()
    net.pop("profiles", None)
    pp.to_json(net, str(tmp_path / "net.json"))
    assert difference_pu(net, check(load_case(tmp_path / "net.json"))) < 2e-5


@pytest.mark.parametrize("seed", range(8))
def test_random_equipment(net, seed):
    rng = random.Random(seed)
    net.f_hz = rng.choice([50, 60])
    net.load["scaling"] = rng.uniform(0.5, 1.5)
    net.line[["parallel", "g_us_per_km"]] = rng.randint(1, 3), rng.uniform(0, 50)
    net.trafo[["parallel", "vn_lv_kv", "pfe_kw", "i0_percent"]] = rng.randint(1, 2), rng.uniform(20, 21), 90.0, 2.0
    net.trafo[["tap_side", "tap_step_degree"]] = rng.choice(["hv", "lv"]), rng.choice([0.0, 40.0])
    net.trafo["tap_changer_type"] = ["Ratio", None, "Symmetrical", "Ratio"][seed % 4]
    mv, lv, far, behind, off = pp.create_buses(net, 5, [20, 10, 20, 20, 20], in_service=[True] * 4 + [False])
    pp.create_transformer3w_from_parameters(
        net, 0, mv, lv, 110, 21, 10, 40, 25, 15, 11, 9, 12, 0.3, 0.3, 0.3, 30, 0.5,
        tap_side=["hv", "mv", "lv"][seed % 3], tap_pos=3, tap_neutral=0, tap_step_percent=1.2, tap_step_degree=0,
        tap_changer_type="Ratio", tap_at_star_point=seed % 2 == 1,
    )  # fmt: skip
    pp.create_switch(net, lv, 0, "t3")
    pp.create_switch(net, 3, behind, "b", z_ohm=0.3)
    pp.create_impedance(net, mv, far, 0.01, 0.03, 10, bf_pu=0.02, gt_pu=0.01)
    pp.create_line_from_parameters(net, 3, off, 9, **CABLE)
    pp.create_load(net, off, 1)
    pp.create_load(net, 2, 9, in_service=False)
    pp.create_motor(net, lv, 4, 0.85, efficiency_percent=92, loading_percent=80)
    pp.create_sgen(net, 3, 1, -0.2, scaling=rng.random())
    pp.create_storage(net, behind, rng.uniform(-1, 1), 5)
    pp.create_shunt(net, 2, -0.4, 0.01, vn_kv=21, step=2, max_step=2)
    pp.create_ward(net, far, 3, 1, 0.5, 0.2)
    pp.create_xward(net, mv, 1, 0.2, 0.1, 0.1, 2, 20, 1.01)
    pp.create_gen(net, far, 1, 1.02)
    pp.create_asymmetric_load(net, 3, 0.1, 0.2, 0.3, 0.1)
    assert difference_pu(net, check(load_case(net))) < 2e-6


def test_a_tap_table_stands_in_for_the_steps(net):
    step = {"id_characteristic": 0, "step": -2, "voltage_ratio": 0.95, "angle_deg": 0.0}
    net["trafo_characteristic_table"] = pd.DataFrame([step | {"vk_percent": 16.0, "vkr_percent": 0.5}])
    net.trafo[["tap_dependency_table", "id_characteristic_table"]] = True, 0
    assert difference_pu(net, check(load_case(net))) < 1e-6


def test_switches_sit_where_the_net_has_them(net):
    assert {link.id: (link.from_bus, link.to_bus) for link in load_case(net).links} == {
        "T1": ("Grid", "T1 at Busbar"),
        "Incomer": ("Busbar", "T1 at Busbar"),
        "Feeder": ("Busbar", "Cable 0 at Busbar"),
        "Cable 0": ("Cable 0 at Busbar", "Mill"),
        "Mill out": ("Mill", "Cable 1 at Mill"),
        "Cable 1": ("Cable 1 at Mill", "Farm"),
        "Tie": ("Farm", "Cable 2 at Farm"),
        "Cable 2": ("Cable 2 at Farm", "Busbar"),
    }


def test_ratings_and_columns_of_the_users_own(net):
    net.line[["parallel", "df"]], net.trafo["df"] = (2, 0.8), 0.9
    net.switch["locked"], net.load["priority"] = [False, False, True, False], [5, None]
    case = load_case(net)
    links = {link.id: link for link in case.links}
    assert (links["Cable 0"].ampacity_a, links["T1"].capacity_kva) == (480, 22_500)
    assert (links["Feeder"].switch.kind, links["Mill out"].switch.locked) == ("breaker", True)
    assert [load.priority for load in case.loads] == [5, 1]


def test_missing_and_repeated_names(net):
    net.bus["name"], net.line["name"] = [None, "0", "A", "A"], [None, "Tie", "x"]
    case = load_case(net)
    assert [bus.id for bus in case.buses[:4]] == ["bus0", "0 (bus1)", "A (bus2)", "A (bus3)"]
    assert {"line0", "Tie (line1)", "Tie (switch3)", "x"} < {link.id for link in case.links}


def test_a_line_out_of_service_is_a_tie_only_where_switches_do_not_mark_ties(net):
    pp.create_line_from_parameters(net, 1, 3, 1, **CABLE, in_service=False, name="Spare")
    assert next(link for link in load_case(net).links if link.id == "Spare").switch.locked
    net.switch = net.switch[:0]
    switches = {link.id: link.switch for link in load_case(net).links}
    assert (switches["Spare"].normal, switches["Spare"].locked, switches["Cable 0"].normal) == ("open", False, "closed")


def test_a_file_of_version_2(net, tmp_path):
    expected = case_to_dict(load_case(net))
    for table, columns in {"trafo": ["tap_changer_type", "df"], "line": ["g_us_per_km"], "switch": ["z_ohm"]}.items():
        net[table] = net[table].drop(columns=columns)
    net.version = net.format_version = "2.2.0"
    net["bus_geodata"] = pd.DataFrame({"x": [3.0], "y": [4.0]})
    saved = json.loads(pp.to_json(net))
    (tmp_path / "old.json").write_text(json.dumps(saved | {"_object": json.dumps(saved["_object"])}))
    expected["buses"][0] |= {"x": 3, "y": 4}
    assert case_to_dict(load_case(tmp_path / "old.json")) == expected


def test_a_module_that_a_file_names_is_not_imported(net, tmp_path, monkeypatch):
    (tmp_path / "named_by_the_file.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    saved = json.loads(pp.to_json(net))
    saved["_object"]["bus"]["_module"] = saved["_module"] = "named_by_the_file"
    assert load_case(saved).name == "ring"
    assert "named_by_the_file" not in sys.modules


def test_what_is_dropped_or_approximated_is_reported(net):
    pp.create_dcline(net, 2, 3, 0.1, 1, 0, 1, 1)
    pp.create_transformer(net, 0, 1, "25 MVA 110/20 kV")
    net.trafo[["shift_degree", "tap_changer_type"]] = [[150.0, None], [0.0, None]]
    net.load["const_z_p_percent"] = 30
    notes = " ".join(load_case(net).notes)
    assert [word for word in ("dcline", "Phase shifts", "tap position", "constant power") if word not in notes] == []


def test_all_bad_values_are_given_at_once(net, problems):
    net.line.loc[1, "length_km"], net.load.loc[0, "bus"], net.switch.loc[2, "bus"] = float("nan"), 99, 0
    assert problems(net) == [
        "net: switch 2 (Mill out): bus: bus 0 is not an end of line 1",
        "net: line 1 (Cable 1): length_km: has no value",
        "net: load 0: bus: there is no bus 99",
    ]


def test_a_plan_for_another_net_changes_nothing(net):
    with pytest.raises(InputError, match="'sw9', which is not in this net"):
        apply_to_net({"steps": [{"action": "open", "switch": name} for name in ("Feeder", "sw9")]}, net)
    assert net.switch.closed.tolist() == [True, True, True, False]


def test_generators_that_control_voltage_get_pandapowers_reactive_power():
    net = networks.create_cigre_network_hv()
    ours_mvar = [unit.q_kvar / 1e3 for unit in load_case(net).generators]
    pp.runpp(net, numba=False)
    assert ours_mvar == pytest.approx(net.res_gen.q_mvar.tolist(), abs=1e-3)


def test_a_plan_is_applied_to_the_switches(net):
    plan = restore(load_case(net), faults=[{"link": "Cable 0"}])
    apply_to_net(plan, net)
    assert net.switch.closed.tolist() == [True, False, False, True]
    assert difference_pu(net, plan) < 1e-6
    assert net.res_load.p_mw.tolist() == [0, 1.5]  # the cable has no switch at the mill


def test_a_plan_is_applied_to_lines_that_stand_for_switches():
    net = networks.case33bw()
    plan = restore(load_case(net), faults=[{"link": "line6"}], settings={"max_voltage_drop_pct": 10})
    apply_to_net(plan.to_dict(), net)
    assert difference_pu(net, plan) < 1e-6
    assert not net.line.in_service[6]
    assert net.res_load.p_mw.sum() == pytest.approx(net.load.p_mw.sum())


@pytest.mark.parametrize("done", [0, 2])
def test_what_a_plan_starts_from_is_applied_too(done):
    net = networks.case33bw()
    case = load_case(net)
    plan = restore(case, [{"link": "line25"}], {"max_voltage_drop_pct": 10}, open=["line10"], closed=["line34"])
    plan = replan(case, plan.to_dict(), done) if done else plan
    apply_to_net(plan, net)
    assert net.line.in_service[[10, 25, 34]].tolist() == [False, False, True]
    assert difference_pu(net, plan) < 1e-6
