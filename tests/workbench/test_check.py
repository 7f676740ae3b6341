import ast
import random
import re
from pathlib import Path

import pytest

import knowledge
from expert.restoration.rulebase import RULE_SETS
from expert.workbench.check import check_rules

# Each comment gives the severity and some words of the finding that belongs on its line.
FLAWED = """
from experta import AS, EXISTS, FORALL, MATCH, NOT, TEST, L, Rule
from expert.rules import (
    Bus, Forbidden, Goal, Link, Operation, Rules, Salience, Surcharge,
    Lod,  # error did you mean 'Load'
)
DISABLE = [
    "MAX_CARREG",
    "MAX_DELTA",  # error did you mean 'MAX_DELTAV'
]
SHARED = Link(
    remot=True,  # error did you mean 'remote'
)

class Flawed(Rules):
    @Rule(
        Goal(name="RECONFIG"),  # error nothing raises the goal 'RECONFIG'
        AS.link << Link(
            id=MATCH.switch,
            stat="open",  # error did you mean 'state'
            kind=L("fuse")
            | L("braker"),  # error did you mean 'breaker'
        ),
        Buss(  # error did you mean 'Bus'
            state="ded",  # error did you mean 'dead'
        ),
        Terminal(),  # error import it from expert.rules
        SHARED,
        TEST(lambda swich: True),  # error TEST uses the variable 'swich'
        NOT(Bus(id=MATCH.inner)),
    )
    def ONE(
        self,
        link,
        inner,  # error the action uses the variable 'inner'
    ):
        self.modify(link, sate="tagged")  # error no field 'sate'
        self.modify(link, state="taged")  # error did you mean 'tagged'
        self.declare(Forbidden(swtch="T1"))  # error no field 'swtch'
        self.declare(Surcharge(switch="T1"))  # error needs cost
        self.find(Bus, kV=11)  # error no field 'kV'
        print(link["idd"])  # error no field 'idd'
        print(self.settings.max_transfer)  # error no setting
        self.becuase("why")  # error did you mean 'because'
        self.because("{switch.x} {given:.0f}" if link else "{swich}", given=1)  # error uses {swich}
        self.veto("{")  # error cannot be filled in
        self.pursue("NOWHERE")  # error no rule works on the goal 'NOWHERE'

    @Rule(Bus(), salience=Salience.POLCY)  # error did you mean 'POLICY'
    def TWO(self): ...

    @Rule(Goal(name="RECONF", strategy="exchang"))  # error did you mean 'exchange'
    def THREE(self): ...

    @Rule(Goal(name=L("RECONF") | L("ORDEM")))  # error did you mean 'ORDENA'
    def FOUR(self): ...

    @Rule(Operation(switch=MATCH.switch))
    def MAX_CARREGSE(self, switch):  # warning beside MAX_CARREG_SE
        self.declare(Forbidden(switch=switch))  # warning fires later

    @Rule(
        EXISTS(Bus(), Link()),  # note EXISTS is right here
        FORALL(Bus(), Link()),  # note FORALL is right here
        NOT(Bus(), Link()),  # note NOT over several
    )
    def MIN_INDICE(self): ...  # note replaces

    @Rule(AS.link << Link(), AS.bus << Bus())
    def EDITS(self, link, bus):
        self.modify(bus, state="faulted", attributes__seen=True)
        self.modify(bus, kv=11)  # warning only other rules see this change to a Bus
        self.retract(link)  # warning declare Forbidden
        self.declare(Bus(id="new"))  # warning edit the case

    @Rule(Bus())
    def TWICE(self): ...

    @Rule(Bus())
    def TWICE(self): ...  # error already has a rule

    @Rule(Bus())
    def declare(self): ...  # error the engine has a method

    @Rule
    def BARE(self): ...  # error needs brackets
"""


def test_every_mistake_is_found_at_once_on_its_own_line(write, rules):
    report = rules("check", write("flawed.py", FLAWED), "--json", status=1)
    marks = (re.search(r"# (\w+) (.*)", line) for line in Path("flawed.py").read_text().splitlines())
    wanted = [(number, *mark.groups()) for number, mark in enumerate(marks, 1) if mark]
    assert [(f["line"], f["severity"]) for f in report["findings"]] == [(line, level) for line, level, _ in wanted]
    for finding, (_, _, words) in zip(report["findings"], wanted, strict=True):
        assert words in finding["message"]
        assert finding["file"] == "flawed.py"


@pytest.mark.parametrize("rule_set", RULE_SETS)
def test_the_built_in_rules_have_no_error(rule_set):
    assert [str(f) for f in check_rules(rule_set=rule_set) if f.severity == "error"] == []


@pytest.mark.parametrize("seed", range(12))
def test_a_field_misspelt_anywhere_in_a_real_rule_file_is_found_on_its_line(seed, bench):
    rng = random.Random(seed)
    text = Path(knowledge.__file__).with_name(rng.choice(["isolation.py", "sequencing.py", "exchange.py"])).read_text()
    facts = {"Bus", "Link", "Step", "Terminal", "Fault", "State", "Operation", "Prospect"}
    calls = [n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.Call) and getattr(n.func, "id", "") in facts]
    victim = rng.choice([keyword for call in calls for keyword in call.keywords if keyword.arg])
    lines = text.splitlines()
    line = lines[victim.lineno - 1]
    lines[victim.lineno - 1] = f"{line[: victim.col_offset]}x{line[victim.col_offset :]}"
    (bench / "copy.py").write_text("\n".join(lines))
    errors = [finding for finding in check_rules(["copy.py"]) if finding.severity == "error"]
    assert [(error.line, f"'x{victim.arg}'" in error.message) for error in errors] == [(victim.lineno, True)]


def test_notes_and_warnings_do_not_fail(write, rules):
    text = """
        from experta import *
        from expert.rules import *

        class Mine(KnowledgeEngine):
            @Rule(Goal(name="ISOLA"), EXISTS(Load(name="hospitl")), Link(attributes__crew="north"))
            def START(self):
                self.declare(Forbidden(switch="T55"))
                self.pursue(Goal(name="MINE", level=1))

            @Rule(Goal(name="MINE", level=1))
            def END(self):
                self.achieve()
    """
    assert rules("check", write("mine.py", text)).endswith("\n1 note.\n")
    output = rules("check", "mine.py", "--case", "teaching.json")
    for words in ("did you mean 'hospital'", "has attributes__crew", "id='T55'", "3 warnings, 1 note."):
        assert words in output


def test_disabling_the_rule_that_raises_a_goal_strands_the_rules_of_that_goal(rules):
    assert "rule REDUZ_REDE: nothing raises the goal 'REDUZ'" in rules("check", "--disable", "FINALIZA_DEF", status=1)


def test_files_that_cannot_run_do_not_hide_each_other(write, rules):
    files = write("a.py", "x = 1\ndef f(:"), write("b.py", "import absent_module\nraise SystemExit"), write("c.py", "")
    found = rules("check", *files, "--json", status=1)["findings"]
    assert [(f["file"], f["line"]) for f in found] == [("a.py", 2), ("b.py", 1), ("b.py", 2), ("c.py", 1)]
    assert "cannot be read" in rules("check", "absent.py", status=2)
