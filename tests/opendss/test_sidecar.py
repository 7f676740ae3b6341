import json
import random
import re

import pytest

import expert
from expert.errors import InputError

FULL = {
    "switches": {"Line.A3": {"kind": "recloser", "remote": True}, "swb": {"locked": True}},
    "ties": {"line.extra": {"from": "S1", "to": "b1", "tie": "external"}},
    "lines": {"line.tie": {"ampacity_a": 250}},
    "loads": {"Load.b3": {"priority": 10, "customers": 40}},
    "sources": {"source": {"capacity_kva": 9000}},
    "faults": [{"link": "Line.SwA"}],
    "settings": {"max_transfers": 0},
}


def test_everything_that_can_be_declared(load):
    case = load(beside=FULL)
    links = {link.id: link for link in case.links}
    assert (links["line.a3"].switch.kind, links["line.a3"].switch.at) == ("recloser", "from")
    assert links["line.swb"].switch.locked
    extra = links["line.extra"]
    assert (extra.switch.normal, extra.switch.tie, extra.attributes["phases"]) == ("open", "external", [2])
    assert links["line.tie"].ampacity_a == 250
    assert [(load.priority, load.customers) for load in case.loads if load.name == "load.b3"] == [(10, 40)]
    assert case.sources[0].capacity_kva == 9000
    assert (case.faults, case.settings) == (({"link": "line.swa"},), {"max_transfers": 0})


@pytest.mark.parametrize("end", ["b3_OPEN", "b3.11.12.13"])
def test_the_advice_on_a_hidden_tie_gives_the_plan_of_a_marked_one(load, feeder_text, end):
    text = re.sub(r"Open Line.Tie 2|New Line.Tie1.*", "", feeder_text).replace("bus2=b3 switch", f"bus2={end} switch")
    fault = [{"link": "line.swa"}]
    expected = expert.restore(load(), fault).to_dict()
    hidden = expert.restore(load(text=text), fault).to_dict()
    warnings = " ".join(hidden["warnings"])
    assert hidden["status"] == "none"
    assert "No tie was found" in warnings
    declared = expert.restore(load(text=text, beside=re.search(r"\{.*\}", warnings)[0]), fault).to_dict()
    assert [step["switch"] for step in declared["steps"]] == [step["switch"] for step in expected["steps"]]
    assert declared["losses_kw"] == pytest.approx(expected["losses_kw"], rel=1e-4)


@pytest.mark.parametrize(
    ("beside", "message"),
    [
        ({"tie": {}}, "tie: unknown key; did you mean 'ties'"),
        ({"switches": {"line.swq": {}}}, "line.swq: is not in the model; did you mean"),
        ({"switches": {"swa": {"lock": True}}}, "did you mean 'locked'"),
        ({"switches": {"swa": {}, "Line.SwA": {}}}, "more than once"),
        ({"switches": ["swa"], "ties": ["swa"]}, "both switches and ties"),
        ({"loads": {"b3": {"priority": -1}}}, "load.b3: priority: must be greater"),
        ({"ties": {"new": {"to": "b3"}}}, "needs 'from' and 'to'"),
        ({"ties": {"tie": {"to": "b33"}}}, "bus 'b33' is not in the model"),
        ({"ties": {"tie": {"to": "s1"}}}, "3 phase.* cannot end at 's1'"),
        ({"ties": {"tie": {"to": "a3"}}}, "both its ends"),
        ({"settings": {"max_transfer": 1}}, "unknown setting"),
        ({"faults": [{"bus": "nowhere"}]}, "unknown bus 'nowhere'"),
        ('{"ties": {},}', "line 1"),
        ("[]", "must be an object"),
    ],
)
def test_mistakes_are_named(load, beside, message):
    with pytest.raises(InputError, match=rf"Master\.restore\.json: .*{message}"):
        load(beside=beside)


def test_any_value_gives_a_case_or_a_clear_error(load):
    rng, outcomes = random.Random(3), set()
    junk = [None, [], {}, "", "b3.9", "a3.x", 'q"]', "é", -1, 1e300, True, ["swa"], [{}], {"to": 3}, {"": {}}]
    for _ in range(60):
        parent = document = json.loads(json.dumps(FULL))
        while isinstance(parent[key := rng.choice(list(parent))], dict) and rng.random() < 0.75:
            parent = parent[key]
        parent[key] = rng.choice(junk)
        try:
            outcomes.add(bool(load(beside=document)))
        except InputError as error:
            outcomes.add(False)
            assert "Master.restore.json" in str(error)
    assert outcomes == {True, False}
