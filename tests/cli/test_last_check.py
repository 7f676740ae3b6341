"""Whatever a user's rule does, an unsafe plan is not given out, and a broken limit is not kept quiet."""

import pytest

from tests.support.networks import tiny

CASE = tiny(
    "S#h/a/b/c T#d/e/f/g U#k b^d a~k e~k",
    links={"f/g": {"locked": True}, "T#d": {"capacity_kva": 1000}},
    faults=[{"bus": "a"}],
)


@pytest.mark.parametrize(
    ("steps", "breach"),
    [
        ([("restore", "close", "a~k")], "energises the fault"),
        ([("restore", "close", "a/b")], "closes a tagged switch"),
        ([("restore", "open", "f/g")], "operates a link that has no operable switch"),
        ([("open", "close", "e~k")], "comes before all tags are placed"),
        ([("restore", "close", "e~k")], "makes a loop, or a path between sources"),
        ([("restore", "open", "e/f"), ("restore", "close", "e/f")], "moves the switch twice"),
        ([("trip", "open", "b/c")], "comes before the protection has tripped"),
        ([("trip", "trip", "b/c")], "trips a switch that is no breaker"),
        ([("restore", "close", "nowhere")], "names no link of the case"),
        ([("restore", "open", "e/f")], "2 healthy buses lose their supply (f, g)"),
        ([("trip", "trip", "U#k")], "lose their supply (k)"),
    ],
)
def test_an_unsafe_step_is_refused_with_its_breach_and_its_rule(cli, rule_file, steps, breach):
    facts = ", ".join(
        f"Step(phase={p!r}, action={action!r}, switch={switch!r}, order=-1)" for p, action, switch in steps
    )
    error = cli("run", CASE, *rule_file('Goal(name="REDUZ")', f"self.declare({facts})"), "--json", status=1)
    assert "unsafe plan" in error
    assert any(breach in line and "MINHA_REGRA" in line for line in error.splitlines()), error


@pytest.mark.parametrize(
    ("name", "breach"), [("ABRE_NF", "switch a/b is left closed"), ("ISOLA_CHAVE", "switch a~k is left untagged")]
)
def test_a_rule_of_isolation_that_is_replaced_by_an_idle_one(cli, rule_file, name, breach):
    error = cli("run", CASE, *rule_file("Fault()", "pass", name), status=1)
    assert f"the fault is not isolated: {breach} (see rule {name})" in error


@pytest.mark.parametrize(
    ("conditions", "breach"),
    [
        ('AS.fact << Step(action="tag", switch="a~k")', "switch a~k is left untagged"),
        ("AS.fact << Fault(), salience=1000", "switch a/b is left closed"),
    ],
)
def test_a_rule_that_retracts_what_isolation_needs(cli, rule_file, conditions, breach):
    assert breach in cli("run", CASE, *rule_file(conditions, 'self.retract(matched["fact"])'), status=1)


def test_no_file_is_written_for_an_unsafe_plan(cli, tmp_path):
    cli("run", CASE, "--disable", "ABRE_NF", "--csv", "order.csv", status=1)
    assert [path.name for path in tmp_path.iterdir()] == ["case.json"]


def test_a_limit_that_a_rule_lets_through_is_the_first_warning(cli, rule_file):
    options = [CASE | {"settings": {"max_loading_pct": 45, "max_transfers": 0}}]
    assert cli("run", *options, "--json")["status"] == "none"
    options += rule_file("Flow()", "pass", "MAX_CARREG", "Constraint")
    result = cli("run", *options, "--json")
    assert result["status"] == "restored"
    assert result["warnings"][0].startswith("LIMIT BROKEN") and "at link T#d (limit 45%" in result["warnings"][0]
    assert cli("run", *options).splitlines()[2].startswith("Warning: LIMIT BROKEN")


@pytest.mark.parametrize(("name", "live"), [("CONFIRMA_DESLIGADO", "a"), ("DISPARA", "e")])
def test_each_fault_is_cleared_or_confirmed_dead_before_a_switch_is_touched(cli, name, live):
    case = tiny("S/h/a/b T#d/e/f", faults=[{"bus": "a"}, {"bus": "e"}])
    assert cli("run", case, "--json")["steps"][0]["reason"].startswith("Confirm that the section is dead")
    assert f"comes while the fault at bus {live} has supply" in cli("run", case, "--disable", name, status=1)
