from pathlib import Path

import pytest

import expert
from expert.restoration.planner import Planner
from expert.restoration.rulebase import load_rules
from expert.restoration.study import Study
from expert.shell.trace import Observer
from expert.workbench.debugger import Debugger
from expert.workbench.diagnosis import Question
from tests.support.networks import random_case


def planner_of(seed):
    case = expert.load_case(random_case(seed))
    return lambda observers: Planner(Study(case), None, load_rules(), observers=observers)


@pytest.mark.parametrize("seed", range(6))
def test_looking_at_every_step_changes_nothing(seed):
    plan, replies = planner_of(seed)([]).run(), []
    Debugger(["agenda", "facts", "why-not ABRE_CHAVE", "step"] * plan.search.rules_fired, replies.append).run(
        planner_of(seed)
    )
    events = [reply.data for reply in replies]
    fired = [event["rule"] for event in events if event["event"] == "fired"]
    assert fired == [event["agenda"][0]["rule"] for event in events if event["event"] == "agenda"]
    assert len(fired) == plan.search.rules_fired
    assert events[-1]["steps"] == [f"{step.action} {step.switch}" for step in plan.steps]


@pytest.mark.parametrize("seed", range(4))
def test_a_condition_is_blamed_exactly_when_the_matcher_finds_no_match(seed):
    verdicts = set()

    class Compare(Observer):
        def will_fire(self, engine, activation):
            matched = {found.rule for found in engine.matcher.everything()}
            for rule in engine.rulebase.productions:
                diagnosis, _ = Question(engine.rulebase, rule.name).ask(engine.facts, rule)
                verdicts.add((diagnosis.failed is None, rule in matched))

    planner_of(seed)([Compare()]).run()
    assert verdicts == {(True, True), (False, False)}


def test_a_breakpoint_stops_before_the_firing_with_those_values(rules):
    script = "# from a pipe\nbreak ABRE_NF id=S1\nc\nfacts Link state=tagged\nwhy-not ABRE_NF id=S2\nclear\nc\nstep\n"
    _, _, stop, facts, why, _, end, over = rules("debug", "teaching.json", "--json", typed=script)
    assert stop["rule"] == "ABRE_NF"
    assert [(row["rule"], "id='S2'" in row["fact"]) for row in facts["facts"]] == [("ABRE_NF", True)]
    assert why["rules"][0]["details"] == ["Link(id='S2') has state='tagged' [ABRE_NF]"]
    assert (end["status"], over["event"]) == ("restored", "over")


def test_a_broken_rule_can_be_looked_into(write, rules):
    write("broken.py", Path("cold_load.py").read_text().replace("1.3", "1 / 0"))
    output = rules("debug", "teaching.json", "--rules", "broken.py", "-c", "c", "-c", "facts Bus state=dead", status=1)
    assert "broken.py:10: rule COLD_LOAD" in output
    assert "id='A7'" in output


@pytest.mark.parametrize(
    "command", ["stop", "step x", "break", "break RELIGAR", "facts Buss", "why-not RELIGA x=1", '"']
)
def test_a_bad_command_ends_a_script_but_not_a_conversation(command, rules):
    assert "error: " in rules("debug", "teaching.json", "-c", command, status=2)
    replies = []
    Debugger([command, "continue"], replies.append, forgiving=True).run(planner_of(0))
    assert [reply.data["event"] for reply in replies] == ["stopped", "error", "finished"]


@pytest.mark.parametrize(
    ("condition", "detail"),
    [
        ('Load(name="Hospital")', "no Load has name='Hospital'; did you mean 'hospital'?"),
        ("Link(id=MATCH.id, remote=True)", "Link(id='T1') has remote=False"),
        ("Link(id=MATCH.id, attributes__crew=W())", "Link(id='T1') has no attributes__crew"),
        ('Link(id=MATCH.id, tie=~L("internal"))', "the value is 'internal'"),
        ("Step(switch=MATCH.id, phase='tag')", "there is no Step with switch='T1'"),
        ("NOT(Fault())", "there is Fault(bus='A3')"),
        ('TEST(lambda id: id == "T2")', "with id='T1'"),
    ],
)
def test_why_not_names_the_condition_and_what_was_there_instead(condition, detail, write, rules):
    text = f"""
        from experta import *
        from expert.rules import *

        class Mine(Rules):
            @Rule(Goal(name="REDUZ"), Link(id=MATCH.id, tie="internal"), {condition})
            def MINE(self): ...
    """
    [found] = rules("why-not", "teaching.json", "MINE", "--rules", write("mine.py", text), "--json")["rules"]
    assert (len(found["held"]), found["details"]) == (2, [detail])
    assert found["failed"].startswith(condition[:4])


def test_why_not_says_so_if_the_rule_did_fire(rules):
    assert rules("why-not", "teaching.json", "ABRE_NF", "--json")["firings"] == 2
    assert rules("why-not", "teaching.json", "ABRE_NF", "id=S2", "--json")["firings"] == 1
    assert "is disabled" in rules("why-not", "teaching.json", "RELIGA", "--disable", "RELIGA", status=2)


def test_why_not_shows_the_moment_when_a_fact_came_nearest(rules):
    [found] = rules("why-not", "teaching.json", "MAX_CARREG_SE", "--json")["rules"]
    assert found["details"][0].startswith("the Flow has source=<loading of")
    [found] = rules("why-not", "teaching.json", "SECCIONA", "--json")["rules"]
    assert found["details"] == ["the Goal has strategy='exchange' [FINALIZA_REDUZ]"]


def test_a_step_shows_what_changed(rules):
    output = rules("debug", "teaching.json", "-c", "break DISPARA", "-c", "c", "-c", "step")
    assert "  ~ Link(id='CB-A'): state 'closed' -> 'tripped'\n  + Step(phase='trip', action='trip'," in output


@pytest.mark.parametrize(
    ("typed", "shown"),
    [("Load p_kw=300", "p_kw=300"), ("Link remote=false", "remote=False"), ("Link tie=none", "tie=None")],
)
def test_a_value_need_not_be_typed_as_python_prints_it(rules, typed, shown):
    facts = rules("debug", "teaching.json", "--json", "-c", f"facts {typed}")[-1]["facts"]
    assert facts and all(shown in row["fact"] for row in facts)
