"""Loading rules in layers."""

import pytest
from experta import DefFacts, KnowledgeEngine, Rule

from expert import InputError, RuleError
from expert.shell import Engine, RuleBase
from tests.shell.toys import A, fired, idle

FILE = """
from experta import Rule
from expert.shell import Engine

class Parent(Engine):
    @Rule()
    def ONE(self):
        "the parent's"

class Child(Parent):
    @Rule()
    def ONE(self):
        "the child's"
"""


class Base(Engine):
    ONE = idle()
    TWO = idle()


def reasons(rulebase):
    engine = rulebase.engine()
    engine.reset()
    return [firing.reason for firing in fired(engine)]


def test_a_later_layer_or_a_subclass_replaces_a_rule_of_its_name(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(FILE)
    assert reasons(RuleBase(Base, path)) == ["rule TWO", "the child's"]
    path.write_text(FILE + "DISABLE = ['TWO']")
    assert reasons(RuleBase(Base, tmp_path)) == ["the child's"]


def test_disabling():
    assert reasons(RuleBase(Base, disable=["ONE"])) == ["rule TWO"]
    with pytest.raises(InputError, match="did you mean 'TWO'"):
        RuleBase(Base, disable=["two"])


def test_a_plain_experta_class_loads():
    class Plain(KnowledgeEngine):
        @DefFacts()
        def given(self):
            yield A(1, tags={"colour": "red"})

        @Rule(A(1, tags__colour="red"))
        def SEEN(self):
            """It is red."""

    assert reasons(RuleBase(Plain)) == ["It is red."]


def test_an_engine_made_without_a_rule_base_says_so():
    with pytest.raises(RuleError, match=r"RuleBase\(Base\).engine\(\)"):
        Base()
