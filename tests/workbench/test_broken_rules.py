"""A user's broken rule stops the run, and the error points into their file."""

import pytest

import expert

FILE = """
    from experta import *
    from expert.rules import *

    class Mine(Rules):
        max_firing_s = {limit_s}

        @Rule(AS.bus << Bus(id="A1"), {condition})
        def MINE(self, bus):
            {action}
"""


def restore(write, action, condition=""):
    file = write("mine.py", FILE.format(action=action, condition=condition, limit_s=0.05 if "while" in action else 15))
    return expert.restore(expert.load_case("teaching.json"), rules=[file])


@pytest.mark.parametrize(
    ("action", "condition", "line", "words"),
    [
        ("1 / 0", "", 9, "ZeroDivisionError"),
        ("while True: pass", "", 9, "does not return"),
        ("self.modify(bus, kv=bus['kv'] + 1)", "", 7, "loops for ever"),
        ("self.declare(Forbidden(switch='T55'))", "", 9, "did you mean 'T5'"),
        ("self.declare(Surcharge(switch='T5'))", "", 9, "needs cost"),
        ("self.declare(Surcharge(switch='T5', cost='high'))", "", 9, "not 'high'"),
        ("self.declare(Tariff(kind='open', cost=float('inf')))", "", 9, "not inf"),
        ("self.declare(ColdLoad(bus='Z', factor=-1))", "", 9, "does not have; needs a factor above zero"),
        ("self.declare(ColdLoad(bus='A4', factor=2))", "Operation()", 9, "too late"),
        ("self.veto('never')", "salience=1000", 7, "before the fault is isolated"),
    ],
)
def test_the_error_has_the_name_the_line_and_the_facts(action, condition, line, words, write, monkeypatch):
    monkeypatch.setattr("expert.shell.engine.FIRINGS_WITHOUT_CHOICE", 100)
    with pytest.raises(expert.RuleError) as caught:
        restore(write, action, condition)
    first, matched, *_ = str(caught.value).splitlines()
    assert first.startswith(f"mine.py:{line}: rule MINE ") and words in first
    assert matched.startswith("  matched Bus(id='A1'")


def test_sound_policies_pass(write):
    assert restore(write, "self.declare(Tariff(kind='open', cost=[1, 2, 3]))").cost.mode == 1602
    assert restore(write, "self.veto('no switching in a storm')").status == "none"
    again = "self.declare(Surcharge(switch='T1', cost=5))"
    assert restore(write, again, "OR(Fault(), Operation())").cost.mode == pytest.approx(1634.2)


def test_a_method_that_a_built_in_rule_calls_is_named_too(write):
    text = """
        from expert.rules import Rules

        class Mine(Rules):
            def merit(self, cost, quality_index):
                return 1 / 0
    """
    with pytest.raises(expert.RuleError, match=r"^mine\.py:5: in merit\(\), from\n.*raised ZeroDivisionError"):
        expert.restore(expert.load_case("teaching.json"), rules=[write("mine.py", text)])


@pytest.mark.parametrize(
    ("member", "message"),
    [
        ("def merit(self, cost, quality_index): return 'good'", r"merit\(\) must return a finite number or Fuzzy"),
        ("def merit(self, cost): return cost", r"merit\(\) must take \(self, cost, quality_index\)"),
        ("def quality_index(self, switching): pass", r"quality_index\(\) must return a finite number, not None"),
        ("def __init__(self, size): pass", r"__init__\(\) raised TypeError"),
        ("def __init__(self): pass", r"__init__\(\) must call super"),
        ("given = DefFacts()(lambda self: (yield 1 / 0))", r"<lambda>\(\) raised ZeroDivisionError"),
    ],
)
def test_a_broken_method_is_blamed_and_not_its_caller(member, message, write):
    text = f"from experta import *\nfrom expert.rules import *\nclass Mine(Rules):\n    {member}\n"
    with pytest.raises(expert.RuleError, match=rf"^mine\.py:4: {message}"):
        expert.restore(expert.load_case("teaching.json"), rules=[write("mine.py", text)])


def test_a_merit_may_be_a_plain_number(write, rules):
    text = "from expert.rules import Rules\nclass Mine(Rules):\n    def merit(self, cost, index): return -cost.mode"
    plan = expert.restore(expert.load_case("teaching.json"), rules=[write("mine.py", text)])
    assert tuple(plan.merit) == (-plan.cost.mode,) * 3
    both = ("--base-rules", "mine.py", "--rules", "mine.py", "--rules", "hospital.py")
    output = rules("diff", "teaching.json", "--fault-bus", "D1", *both, "--json")
    assert "KEEP_HOSPITAL" in str(output) and "merit()" not in str(output)


def test_matched_facts_are_spelt_as_in_a_rule(write):
    with pytest.raises(expert.RuleError) as caught:
        restore(write, "1 / 0")
    assert "frozendict" not in str(caught.value) and "attributes" not in str(caught.value)


def test_a_constraint_that_only_returns_is_warned_of(write, rules):
    text = FILE.format(action="return False", condition="", limit_s=15).replace("@Rule", "@Constraint")
    assert "mine.py:8: warning: rule MINE: rules nothing out" in rules("check", write("mine.py", text))


def test_a_misspelt_override_is_warned_of(write, rules):
    text = "from expert.rules import Rules\nclass Mine(Rules):\n    def merrit(self, cost, index): return 1"
    assert "mine.py:3: warning: nothing calls merrit(); did you mean 'merit'?" in rules("check", write("mine.py", text))
