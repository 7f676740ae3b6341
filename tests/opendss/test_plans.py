"""The whole product on an OpenDSS model. Each plan is replayed in OpenDSS directly."""

import json

import pytest
from click.testing import CliRunner

import expert
from expert.cli import main


def plan(case, link, **options):
    return expert.restore(case, [{"link": link}], **options).to_dict()


def closings(result):
    return [step["switch"] for step in result["steps"] if step["action"] == "close"]


def replayed(direct, result):
    commands = []
    for step in result["steps"]:
        verb = {"trip": "open", "open": "open", "close": "close"}.get(step["action"])
        commands += [f"enable {step['switch']}"] * (verb == "close")
        commands += [f"{verb} {step['switch']} {end}" for end in (1, 2) if verb]
    if "a3" in result["unrestored_buses"] + result["faulted_buses"]:
        commands.append("disable generator.dg")
    return direct(*commands)


@pytest.mark.parametrize("link", ["line.bra", "line.a1", "line.swa", "line.a3", "line.brb", "line.swb", "line.side"])
def test_a_plan_holds_in_opendss(load, direct, link):
    result = plan(load(), link)
    judge = replayed(direct, result)
    dead = {bus for bus, pu in judge.pu.items() if max(pu) < 0.1}
    assert dead == {*result["unrestored_buses"], *result["faulted_buses"]}
    assert result["max_voltage_drop_pct"][1] == pytest.approx(max(judge.drop_pct, 0), abs=0.01)
    assert judge.drop_pct < 7.5
    assert result["losses_kw"][1] == pytest.approx(judge.losses_kw, rel=1e-3)


def test_the_three_phase_tie_is_chosen(load):
    result = plan(load(), "Line.SwA")
    assert (result["status"], closings(result), result["faults"]) == ("restored", ["line.tie"], [{"link": "line.swa"}])


@pytest.mark.parametrize(("disable", "closed"), [([], []), (["FASE_INVERTIDA"], ["line.tie"])])
def test_a_tie_that_reverses_the_phase_sequence_is_refused(load, disable, closed):
    assert closings(plan(load("Edit Line.Tie bus2=b3.2.1.3"), "line.swa", disable=disable)) == closed


@pytest.mark.parametrize("disable", [[], ["FALTA_FASE"], ["FALTA_FASE", "MAX_DELTAV"]])
def test_a_tie_with_too_few_phases_is_refused_and_the_reason_given(load, disable):
    result = plan(load(beside={"switches": {"tie": {"locked": True}}}), "line.swa", disable=disable)
    assert result["status"] == "none"
    assert "would leave phases dead" in json.dumps(result)


def test_a_single_phase_tie_feeds_a_single_phase_lateral(load):
    result = plan(load(beside={"ties": {"back": {"from": "s1.2", "to": "b1.1"}}}), "line.swside")
    assert (result["status"], closings(result)) == ("restored", ["line.back"])


def test_a_stated_rating_vetoes_and_a_default_only_warns(load):
    heavy = "Edit Load.a3 kw=9000 kvar=0\nBatchEdit Transformer..* normhkva=90000\nBatchEdit Line.^[ab]\\d normamps=900"
    loose = {"max_voltage_drop_pct": 30}
    warned = plan(load(heavy), "line.swa", settings=loose)
    assert warned["status"] == "restored"
    assert any("only the OpenDSS default" in warning for warning in warned["warnings"])
    assert plan(load(f"{heavy}\nEdit Line.Tie normamps=400"), "line.swa", settings=loose)["status"] == "none"


def test_an_old_overload_does_not_block_unless_it_gets_worse(load):
    result = plan(load("New Line.thin bus1=bar bus2=c normamps=10\nNew Load.c bus1=c kv=12.47 kw=300"), "line.swb")
    assert result["status"] == "restored"
    assert any("Already past" in warning and "line.thin" in warning for warning in result["warnings"])
    assert plan(load("Edit Line.a1 normamps=10"), "line.swb")["status"] == "none"


def test_a_bank_of_single_phase_ties_closes_as_one(load):
    bank = "\n".join(f"New Line.t{n} bus1=a3.{n} bus2=b2.{n} phases=1 switch=yes enabled=no" for n in (1, 2, 3))
    result = plan(load(bank, beside={"switches": {"tie": {"locked": True}}}), "line.swa")
    assert closings(result) == ["line.t1+line.t2+line.t3"]


def test_the_command_takes_the_name_of_one_regulator_of_a_bank(write):
    done = CliRunner().invoke(main, ["run", str(write()), "--fault-link", "Transformer.RegB", "--json"])
    assert done.exit_code == 0, done.output
    assert set(json.loads(done.stdout)["faulted_buses"]) == {"a0", "a1", "a1r"}
