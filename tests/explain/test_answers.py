"""Each kind of answer, on networks small enough to reason about."""

import json

import pytest

import expert
from expert.report.explanation import explanation_lines, explanation_text
from expert.restoration.explain import explain, explain_switches
from tests.support.networks import CASES, tiny
from tests.support.oracle import Oracle

BARAN_WU = CASES / "baran-wu-33.json"
DRAWING = "S#a/b/c/d T#e/f-g/h f/k d~g c^a b~e h~a"  # with a fault at b, c^a is the cheap way to c and d


def plan_of(drawing=DRAWING, case=None, **arguments):
    return expert.restore(expert.load_case(tiny(drawing, **(case or {}))), [{"bus": "b"}], **arguments)


def test_baran_and_wu_refuses_the_other_tie(command, ask):
    asked = (BARAN_WU, "18-33", "--fault-link", "26-27")
    lines = command("explain", *asked).stdout.splitlines()
    assert "instead of 25-29 fails MAX_DELTAV, with a voltage drop of 24.9%" in lines[0] and len(lines) <= 7

    answer, oracle = ask(*asked), Oracle(json.loads(BARAN_WU.read_text()), [{"link": "26-27"}])
    [veto] = answer["trials"][0]["vetoes"]
    drops = oracle.flows.solve(oracle.isolated | {"18-33"})["drop"]
    assert veto["limit"]["element"] == max(drops, key=drops.get)
    assert veto["limit"]["value_pct"][1] == pytest.approx(max(drops.values()), abs=1e-3)
    assert (answer["verdict"], veto["limit"]["needed_alpha"]) == ("vetoed", None)
    assert (answer["rival"]["standing"], answer["rival"]["objective"]) == ("worse", "merit")


@pytest.mark.parametrize("strategy", ["exchange", "constructive", "destructive"])
def test_why_names_the_chain_and_the_rival(strategy):
    plan = plan_of(settings={"strategy": strategy})
    answer = explain(plan, "c^a")
    assert answer.chain[0].rule == "DEFEITO_BARRA" and answer.chain[-1].text.startswith("close c^a")
    assert answer.rival.switching == "close d~g"
    assert "cost 1000 against 600" in str(answer)
    assert explanation_lines(answer) == str(answer).splitlines()
    assert explain(plan, "d~g").rival.margin == answer.rival.margin == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("switch", "verdict"),
    [
        ("f-g", "no_switch"),
        ("d~g", "locked"),
        ("b~e", "tagged"),
        ("S#a", "tripped"),
        ("f/k", "lateral"),
        ("h~a", "both_ends_live"),
        ("c/d", "worse"),
    ],
)
def test_the_first_condition_that_fails(switch, verdict):
    assert explain(plan_of(case={"links": {"d~g": {"locked": True}}}), switch).verdict == verdict


def test_a_cap_of_no_transfers_is_not_slipped_past():
    plan = plan_of(settings={"max_transfers": 0})
    assert explain(plan, "g/h").verdict == "no_transfers"
    assert explain(plan, "h~a").rival is None


def test_a_users_prohibition_gives_its_author_and_reason(forbidding):
    plan = plan_of("S#a/b/c c^a", rules=[forbidding("c^a")])
    answer = explain(plan, "c^a")
    assert answer.verdict == "forbidden" and "a crew is at work there [CREW_AT_WORK]" in str(answer)
    assert "allow c^a, now forbidden: a crew is at work there" in explain(plan, bus="c").remedies[0]


def test_a_users_constraint_is_named(rule_file):
    rules = rule_file(
        "@Constraint(Operation(switch='c^a'))", "def NOT_AT_NIGHT(self):", "    self.veto('it is too dark there')"
    )
    answer = explain(plan_of(rules=[rules]), "c^a")
    assert answer.verdict == "vetoed" and answer.rival is None
    assert "fails NOT_AT_NIGHT: it is too dark there" in str(answer)
    assert explain(plan_of("S#a/b/c c^a", rules=[rules]), bus="c").verdict == "vetoed"


def test_a_plan_that_the_rules_miss_is_owned_up_to():
    answer = explain(plan_of(disable=["FECHA_CHAVE"]), "c^a")
    assert (answer.verdict, answer.rival.standing) == ("missed", "better")
    assert "disabled: FECHA_CHAVE" in str(answer)


def test_each_remedy_for_a_dead_bus_works():
    drawing, links = "S#a/b/c/d T#e d~e", {"d~e": {"ampacity_a": 11.3}}  # 200 kW at 10 kV is over 11.5 A
    plan = plan_of(drawing, {"links": links})
    answer = explain(plan, bus="c")
    limit = answer.trials[0].vetoes[0]
    assert (answer.verdict, limit.rule, limit.reading.element) == ("limit", "MAX_CARREG", "d~e")
    assert answer.remedies[0].startswith(f"Set alpha.loading={limit.alpha}")
    for settings in ({"alpha": {"loading": limit.alpha}}, {"max_loading_pct": limit.needed_limit_pct}):
        assert explain(plan_of(drawing, {"links": links}, settings=settings), bus="c").verdict == "restored"

    assert "unlock d~e" in explain(plan_of(drawing, {"links": {"d~e": {"locked": True}}}), bus="c").remedies[0]
    assert [explain(plan, bus=bus).verdict for bus in "ab"] == ["supplied", "faulted"]


def test_priority_and_transfers_are_remedies_only_where_they_help():
    rivals = {"links": {"T#e": {"ampacity_a": 13}}, "loads": {"c": 90}}
    plan = plan_of("S#a/b/c b/d T#e c~e d~e", rivals)
    assert any("Raise the priority" in remedy for remedy in explain(plan, bus="c").remedies)
    plan = plan_of("S#a/b/c T#e/f U#g c~e f~g", rivals, settings={"max_transfers": 0})
    remedies = explain(plan, bus="c").remedies
    assert any("max_transfers=2" in remedy for remedy in remedies)
    assert not plan_of("S#a/b/c T#e/f U#g c~e f~g", rivals, settings={"max_transfers": 2}).unrestored_buses
    assert not any("priority" in remedy for remedy in remedies)


@pytest.mark.parametrize("max_nodes", [0, 30, 200])
def test_a_batch_keeps_to_its_budget_and_says_what_it_skipped(max_nodes):
    case = expert.load_case(BARAN_WU)
    plan = expert.restore(case, [{"link": "26-27"}])
    before = plan.to_dict()
    answers = explain_switches(plan, [link.id for link in case.links], max_nodes)
    assert sum(answer.search["nodes"] for answer in answers.values() if answer.search) <= max_nodes
    assert answers["25-29"].chain and answers["18-33"].verdict == ("vetoed" if max_nodes else "not_tried")
    assert any(answer.verdict == "not_tried" for answer in answers.values())
    for answer in answers.values():
        assert answer.verdict != "not_tried" or "not solved again" in str(answer)
        assert ("cut short" in str(answer)) == bool(answer.search and not answer.search["complete"])
    assert plan.to_dict() == before


def test_a_planned_outage_is_explained_back_to_the_work(ask):
    answer = ask(BARAN_WU, "25-29", "--outage-link", "26-27", "--set", "max_nodes=50")
    assert "work is planned on link 26-27" in answer["chain"][0]["text"]
    assert ask(BARAN_WU, "25-29", "--fault-link", "26-27", "--lock", "25-29")["verdict"] == "locked"


def test_an_opendss_model(ask, tmp_path):
    pytest.importorskip("expert.formats.opendss.library")
    from tests.opendss.conftest import FEEDER

    (tmp_path / "Master.dss").write_text(FEEDER.replace("{more}", ""))
    assert ask("Master.dss", "Line.Tie", "--fault-bus", "a1")["chain"][-1]["rule"] == "FECHA_CHAVE"
    assert "would leave phases dead [FALTA_FASE]" in ask("Master.dss", "Line.Tie1", "--fault-bus", "a1")["text"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["33-18"], "did you mean '18-33'"),
        (["18"], "it is a bus"),
        (["--bus", "18-33"], "it is a link"),
        ([], "name one switch or one bus"),
        (["18-33", "--bus", "18"], "name one switch or one bus"),
        (["18-33", "--case", BARAN_WU], "is itself a case"),
    ],
)
def test_a_bad_question_is_refused(command, arguments, message):
    assert message in command("explain", BARAN_WU, *arguments, "--fault-link", "26-27", status=2).stderr


def test_a_reason_stays_text_on_the_terminal(rule_file):
    rules = rule_file("@Constraint(Operation(switch='c^a'))", "def ODD(self):", r"    self.veto('a\x1b[2J{b}')")
    text = explanation_text(explain(plan_of(rules=[rules]), "c^a"), derivation=True)
    assert "\x1b" not in text and "a\\x1b[2J{b}" in text


def test_a_line_with_no_switch_points_to_the_switches_next_to_it():
    answer = explain(plan_of("S#a/b-c/d d~S"), "b-c")
    assert answer.summary == "b-c is not operated: it has no switch of its own; next to it are a/b, c/d."


@pytest.mark.parametrize("action", ["modify(tie, operable=False)", "modify(tie, state='tagged')", "retract(tie)"])
def test_a_rule_that_takes_a_switch_out_of_use_is_named(rule_file, action):
    rules = rule_file(
        "import experta",
        "@Rule(Goal(name='REDUZ'), experta.AS.tie << Link(id='T2', operable=True, state='open'))",
        "def JAMMED(self, tie):",
        f"    self.{action}",
        "    self.because('it jams')",
    )
    plan = expert.restore(expert.load_case(CASES / "teaching.json"), rules=[rules])
    answer = explain(plan, "T2")
    assert (answer.verdict, answer.chain[-1].rule, answer.rival) == ("forbidden", "JAMMED", None)
    answer = explain(plan, bus="A6")
    assert not any(trial.rival for trial in answer.trials)
    assert any("allow T2, now forbidden: it jams [JAMMED]" in remedy for remedy in answer.remedies)


@pytest.mark.parametrize(
    ("condition", "action"),
    [
        ("Operation(switch='T2')", "self.veto('not T2')"),
        ("Operation(switch='T2')", "r = survey.read('loading', 'CB-C', 80); r.holds or self.reject(r)"),
    ],
)
def test_a_users_rule_in_the_way_is_the_first_remedy_and_is_named_once(rule_file, condition, action):
    rules = rule_file(
        f"@Constraint({condition}, Flow(converged=True, survey=MATCH.survey))",
        "def MINE(self, survey):",
        f"    {action}",
    )
    plan = expert.restore(expert.load_case(CASES / "teaching.json"), rules=[rules])
    first, *others = explain(plan, bus="A6").remedies
    assert first == "Lift the objection of MINE." and "MINE" not in "".join(others)


def test_a_closed_switch_is_compared_with_the_plans_that_open_it():
    plan = expert.restore(expert.load_case(BARAN_WU), [{"bus": "7"}])
    assert explain(plan, "6-26").summary == "6-26 stays closed: no plan that opens it is better."
