"""One test for each trap of experta 1.9.4 that docs/shell.md lists. The joins' index is in test_matcher.py."""

import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from experta import AS, EXISTS, FORALL, MATCH, NOT, TEST, Fact, Field, Rule

from expert import RuleError
from expert.shell import Engine, Frame, RuleBase, Slot
from tests.shell.toys import A, B, C, fired, idle, start


class Valve(Frame):
    id = Slot("its name")
    state = Slot("its position", "open", "shut")


class Gauge(Fact):
    bar = Field(int, mandatory=True)


def test_experta_imports_and_leaves_no_mark_on_the_host():
    program = """
import collections, logging
import expert.shell
from experta import Fact
assert Fact(x={"a": 1})["x"]["a"] == 1
assert not hasattr(collections, "Mapping")
assert not logging.root.handlers and logging.root.level == logging.WARNING
logging.basicConfig(format="host: %(message)s")
logging.warning("mine")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "host: mine\n")


@pytest.mark.parametrize("cancelled", range(8))
def test_a_cancelled_activation_never_fires(cancelled):
    rules = {f"R{n}": idle(A(), NOT(B(n=n))) for n in range(8)}
    rules["GUARD"] = Rule(A(), salience=1)(lambda self: self.declare(B(n=cancelled)))
    assert [firing.rule for firing in fired(start(rules, A()))] == ["GUARD"] + [
        f"R{n}" for n in range(8) if n != cancelled
    ]


def test_the_agenda_is_ordered_by_salience_then_place_then_oldest_facts():
    rng = random.Random(0)
    for _ in range(20):
        saliences = {name: rng.randint(0, 2) for name in rng.sample("PQRSTUVW", 8)}
        numbers = rng.sample(range(100), 5)
        engine = start({name: idle(A(n=MATCH.n), salience=salience) for name, salience in saliences.items()})
        engine.declare(*(A(n=n) for n in numbers))
        expected = [(name, n) for name in sorted(saliences, key=lambda name: -saliences[name]) for n in numbers]
        assert [(firing.rule, firing.matched[0]["n"]) for firing in fired(engine)] == expected


def test_a_fact_that_comes_and_goes_between_updates_leaves_nothing():
    flicker = Rule(A())(lambda self: self.retract(self.declare(B())))
    engine = start({"ONCE": idle(A(), NOT(B())), "FLICKER": flicker, "SEES": idle(B())}, A())
    assert [firing.rule for firing in fired(engine)] == ["ONCE", "FLICKER"]


@pytest.mark.parametrize(
    ("conditions", "facts", "matched"),
    [
        ([A(), EXISTS(B(), C())], [B()], []),
        ([A(x=1), EXISTS(B(), C())], [B(n=1), B(n=2), C()], [1]),
        ([A(x=MATCH.x), EXISTS(B(x=MATCH.x))], [B(x=2)], [2]),
        ([A(x=MATCH.x), FORALL(B(x=MATCH.x, y=MATCH.y), C(y=MATCH.y))], [B(x=1, y=5), B(x=2, y=6), C(y=6)], [2]),
        ([A(x=MATCH.x), NOT(B(x=MATCH.x, y=MATCH.y), C(y=MATCH.y))], [B(x=1, y=5), B(x=2, y=6), C(y=6)], [1]),
    ],
)
def test_exists_forall_and_not_over_a_join(conditions, facts, matched):
    engine = start({"R": idle(*conditions)}, A(x=1), A(x=2))
    engine.declare(*facts)
    assert [firing.matched[0]["x"] for firing in fired(engine)] == matched


def test_every_mistake_in_the_rules_is_named_on_loading():
    class Mistaken(Engine):
        FIELD = idle(Valve(stat="open"))
        VALUE = idle(Valve(state="opn"))
        UNBOUND = idle(Valve(id=MATCH.valve), TEST(lambda valv: valv))
        ACTION = Rule(Valve())(lambda self, id: None)

        @Rule(Valve())
        def YIELDS(self):
            yield Valve()

    with pytest.raises(RuleError) as caught:
        RuleBase(Mistaken)
    expected = ["did you mean 'state'", "did you mean 'open'", "did you mean 'valve'", "variable 'id'", "never run"]
    for line, words in zip(str(caught.value).splitlines(), expected, strict=True):
        assert words in line and ".py:" in line


def test_a_subclass_matches_its_parents_pattern():
    class ReliefValve(Valve):
        pass

    rules = {"ANY": idle(Valve(id=1)), "NONE": idle(NOT(Valve())), "RELIEF": idle(ReliefValve(id=2))}
    assert [firing.rule for firing in fired(start(rules, ReliefValve(id=1), Valve(id=2)))] == ["ANY"]


def test_the_trail_survives_a_duplicate():
    engine = start({}, A(n=1), A(n=2))
    before, mark = dict(engine.facts), engine.mark()
    assert engine.declare(A(n=1)) is None
    assert engine.modify(engine.find(A, n=2)[0], n=1) is None
    assert len(engine.find(A)) == 1
    engine.return_to(mark)
    assert dict(engine.facts) == before
    assert engine.declare(A(n=2)) is None


@pytest.mark.parametrize(("fact", "change"), [(Valve(state="open"), {"state": "ajar"}), (Gauge(bar=1), {"bar": "x"})])
def test_a_modify_that_fails_keeps_the_fact(fact, change):
    engine = start({}, fact)
    before = dict(engine.facts)
    with pytest.raises(ValueError, match=r"ajar|bar"):
        engine.modify(*engine.find(type(fact)), **change)
    assert dict(engine.facts) == before


def test_a_modify_to_a_value_that_cannot_be_hashed_keeps_the_fact():
    engine = start({}, Valve(id=1))
    with pytest.raises(TypeError):
        engine.modify(*engine.find(Valve), id=(1, [2]))
    assert len(engine.find(Valve, id=1)) == 1


def test_a_stale_handle_is_an_error_and_is_good_again_after_backtracking():
    class Twice(Engine):
        @Rule(AS.valve << Valve(state="open"))
        def SHUT(self, valve):
            self.modify(valve, state="shut")
            self.modify(valve, id="again")

    engine = start(Twice, valve := Valve(id="v", state="open"))
    before, mark = dict(engine.facts), engine.mark()
    with pytest.raises(RuleError, match=r"SHUT.*use the fact that it returns"):
        engine.run()
    engine.return_to(mark)
    assert dict(engine.facts) == before
    assert engine.modify(valve, id="w")["state"] == "open"


def test_engines_in_threads_keep_their_own_data():
    in_step = threading.Barrier(4, timeout=60)

    class Count(Engine):
        @Rule(AS.fact << A(owner=MATCH.owner, n=MATCH.n), TEST(lambda n: n < 30))
        def STEP(self, fact, owner, n):
            in_step.wait()  # all four are inside the same rule at once
            self.declare(B(owner=owner, n=n))
            self.modify(fact, n=n + 1)

    rulebase = RuleBase(Count)

    def count(owner):
        engine = rulebase.engine()
        engine.reset(A(owner=owner, n=0))
        engine.run()
        return [(fact["owner"], fact["n"]) for fact in engine.find(B)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(count, "wxyz")) == [[(owner, n) for n in range(30)] for owner in "wxyz"]
