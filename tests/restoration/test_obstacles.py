"""What a plan says of the load that it leaves dead."""

import pytest

import expert
from tests.support.networks import tiny

TRANSFER = "S#a/b T-c/d U#e b~c d~e"  # b fits on T only if d moves to U
POLICY = """
from experta import Rule
from expert.rules import Constraint, Forbidden, Link, Operation, Rules

class Policy(Rules):
    @{}
    def KEEP_D(self):
        "Leave d where it is."
        self.{}
"""


def obstacle(drawing, rules=(), **more):
    case = expert.load_case(tiny(drawing, **more))
    (only,) = expert.restore(case, [{"bus": "a"}], rules=rules).to_dict()["obstacles"]
    return only


@pytest.mark.parametrize(
    ("condition", "action", "is_named"),
    [
        ("Constraint(Operation(transfer=True))", "veto()", True),
        ("Rule(Link(id='c/d'))", "declare(Forbidden(switch='c/d'))", True),
        ("Rule(Link(id='d~e'))", "declare(Forbidden(switch='d~e'))", True),
        ("Rule(Link(id='T-c'))", "declare(Forbidden(switch='T-c'))", False),
    ],
)
def test_a_users_rule_that_bars_the_way_round_a_limit_is_named(tmp_path, condition, action, is_named):
    path = tmp_path / "policy.py"
    path.write_text(POLICY.format(condition, action))
    found = obstacle(TRANSFER, [path], links={"T-c": {"capacity_kva": 250}}, loads={"b": 100 if is_named else 300})
    assert found["kind"] == "limit" and found["limit"]["element"] == "T-c"
    assert ("rule KEEP_D may also stand in the way (Leave d where it is.)" in found["reason"]) == is_named


def test_load_that_counts_for_nothing_is_said_to():
    assert "priority 0" in obstacle("S#a/b T#c b~c", loads={"b": {"p_kw": 100, "priority": 0}})["reason"]
    assert "not above 0" in obstacle("S#a/b T#c b~c", loads={"b": -100})["reason"]


def test_the_limit_is_named_where_only_load_of_priority_0_would_fit():
    loads, links = {"b": {"p_kw": 10, "priority": 0}}, {"T#c": {"capacity_kva": 150}}
    found = obstacle("S#a/b/d T#c b~c", loads=loads, links=links)
    assert found["kind"] == "limit" and "110 kW" in found["reason"]
