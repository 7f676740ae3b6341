"""Today's abnormal switch states and locks, given beside the case."""

import random

import pytest

import expert
from tests.situations.judges import awkward_case, edited, moves
from tests.support.networks import tiny
from tests.support.oracle import Oracle

CASE = tiny("S#a/b/c T#d U#e c~d c~e")


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_that_of_the_edited_case(seed):
    case, rng = awkward_case(seed, loops=False), random.Random(seed)
    switches = {link["id"]: link["switch"] for link in case["links"] if "switch" in link}
    opened, locked = rng.sample([key for key in switches if switches[key]["normal"] == "closed"], 2)
    closed = rng.choice([key for key in switches if switches[key]["normal"] == "open"])
    by_hand = edited(case, {opened: "open", closed: "closed"}, [locked])
    plan = expert.restore(expert.load_case(case), open=[opened], closed=[closed], locked=[locked])
    assert moves(plan) == moves(expert.restore(expert.load_case(by_hand)))
    Oracle(by_hand).judge(plan.to_dict())


def test_the_loaded_case_is_left_as_it_was():
    case = expert.load_case(CASE)
    before = expert.restore(case, [{"bus": "b"}]).to_dict()
    locked = expert.restore(case, [{"bus": "b"}], locked=["c~d", "c~e"]).to_dict()
    assert (locked["status"], locked["situation"]["locked"]) == ("none", ["c~d", "c~e"])
    assert locked["made_with"]["case"] == before["made_with"]["case"]
    assert expert.restore(case, [{"bus": "b"}]).to_dict() == before


def test_alternatives_keep_to_the_locks():
    case = expert.load_case(tiny("S#a/b/c T#d U#e c~d c^e", links={"c^e": {"r_ohm": 20}}))
    assert len(expert.restore(case, [{"bus": "b"}], alternatives=3).alternatives) == 2
    plans = expert.restore(case, [{"bus": "b"}], locked=["c~d"], alternatives=3).alternatives
    assert [moves(plan)[-1] for plan in plans] == ["close c^e"]


def test_energising_what_was_switched_off_today_needs_a_confirmation():
    plan = expert.restore(expert.load_case(tiny("S#a/b T#c/d")), [{"bus": "b"}], open=["c/d"])
    assert moves(plan)[-1] == "close c/d"
    assert "nobody is at work" in plan.precautions[0]
    assert any("c/d, which is abnormally open" in warning for warning in plan.warnings)


def test_every_contradiction_is_reported_at_once():
    case = expert.load_case(tiny("S#a-b/c"))
    with pytest.raises(expert.InputError) as caught:
        expert.restore(case, open=["a-b", "b/c"], closed=["b/c", "b/d"], locked="S#a", outages=[{"bus": "z"}])
    parts = ("'a-b' has no switch", "did you mean 'b/c'", "expected a list", "both open and closed", "bus 'z'")
    assert all(part in problem for part, problem in zip(parts, caught.value.problems, strict=True))


def test_an_unbalanced_model_is_solved_with_todays_switching(tmp_path):
    pytest.importorskip("expert.formats.opendss.library")
    lines = {"one": "s a", "two": "a b", "three": "s c", "four": "c d", "five": "c e", "tie": "b c", "back": "d b"}

    def model(*opened):
        script = ["new circuit.yard bus1=s basekv=12.47"]
        for name, ends in lines.items():
            script += ["new line.{} bus1={} bus2={} switch=yes r1=900 x1=900".format(name, *ends.split())]
        script += [f"new load.{bus} bus1={bus} kv=12.47 kw=500" for bus in "abcde"]
        script += ["set voltagebases=[12.47]", "calcvoltagebases", *(f"open line.{name} 1" for name in opened)]
        (path := tmp_path / f"{'-'.join(opened)}.dss").write_text("\n".join(script))
        return expert.load_case(path)

    fault = [{"link": "line.five"}]
    plan = expert.restore(model("tie", "back"), fault, open=["Line.Two"], closed=["line.back"])
    by_hand = expert.restore(model("tie", "two"), fault)
    assert plan.situation.open == ("line.two",)
    assert plan.voltages_pu == pytest.approx(by_hand.voltages_pu, abs=1e-5)
    assert plan.voltages_pu["b"] < plan.voltages_pu["d"] < plan.voltages_pu["a"]
