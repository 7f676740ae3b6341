"""A rule that raises, loops or never returns stops the run, and is named with its line and its facts."""

import io
import pdb
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from experta import AS, MATCH, TEST, P, Rule

from expert import InputError, RuleError
from expert.shell import Engine, Goal, Move, Search, engine, watchdog
from expert.shell.trace import Observer
from tests.shell.toys import A, B, fired, idle, start

LONG_S = 0.3  # several times what the hasty watchdog allows


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(watchdog, "TICK_S", 0.005)
    monkeypatch.setattr(engine, "WATCHDOG", watchdog.Watchdog())
    monkeypatch.setattr(Engine, "max_firing_s", 0.01)


def spin(self):
    while True:
        pass


def nap(self):
    while True:
        with suppress(Exception):
            time.sleep(0.001)


def swallow(self):
    with suppress(BaseException):
        spin(self)


def nest(self):
    start({"INNER": Rule()(spin), "max_firing_s": 1000}).run()


def run(action):
    start({"STUCK": Rule(A())(action)}, A(id="a1")).run()


@pytest.mark.parametrize("action", [spin, nap, swallow, nest])
def test_an_action_that_never_returns(hasty, action):
    with pytest.raises(RuleError, match=r"rule STUCK does not return.*\n  matched A\(id='a1'\)") as caught:
        run(action)
    file, line = str(caught.value).split(": ")[0].rsplit(":", 1)
    first = (spin if action is nest else action).__code__.co_firstlineno
    assert file == __file__ and int(line) - first in ((0,) if action is swallow else (1, 2, 3))


def test_only_the_stuck_thread_is_stopped(hasty):
    release = threading.Event()
    patient = start({"WAIT": Rule()(lambda self: release.wait(60)), "max_firing_s": 1000})
    with ThreadPoolExecutor(2) as pool:
        sane, stuck = pool.submit(fired, patient), pool.submit(run, spin)
        assert isinstance(stuck.exception(), RuleError)
        release.set()
        assert len(sane.result()) == 1


def test_an_action_that_declares_for_ever_is_stopped_by_count(monkeypatch):
    def flood(self):
        while True:
            self.declare(B(n=len(self.facts)))

    monkeypatch.setattr(engine, "FACTS_IN_ONE_FIRING", 500)
    with pytest.raises(RuleError, match=r"STUCK does not return: stopped after declaring \d+ facts"):
        run(flood)


def test_waiting_between_firings_is_not_counted(hasty):
    class Prompt(Observer):
        def will_fire(self, *_):
            time.sleep(LONG_S)

        fired = will_fire

    waiting = start({"R": idle(A())}, A())
    waiting.observers.append(Prompt())
    assert len(fired(waiting)) == 1


def test_nor_is_waiting_in_pdb_inside_an_action(hasty):
    class SlowTypist(io.StringIO):
        def readline(self):
            time.sleep(LONG_S)
            return "continue\n"

    def inspected(self):
        pdb.Pdb(stdin=SlowTypist(), stdout=io.StringIO(), nosigint=True, readrc=False).set_trace()
        self.declare(B())

    assert fired(start({"R": Rule()(inspected)}))[0].declared


def test_rules_that_feed_each_other_for_ever(monkeypatch):
    monkeypatch.setattr(engine, "FIRINGS_WITHOUT_CHOICE", 200)
    rules = {
        "ON": Rule(AS.fact << A(on=False))(lambda self, fact: self.modify(fact, on=True)),
        "OFF": Rule(AS.fact << A(on=True))(lambda self, fact: self.modify(fact, on=False)),
    }
    with pytest.raises(RuleError, match=r"rule ON loops for ever, with OFF.*\n  matched A\(on=False\)"):
        start(rules, A(on=False)).run()


@pytest.mark.parametrize(
    "rule",
    [
        Rule(A(n=MATCH.n))(lambda self, n: 1 / n),
        Rule(A(n=MATCH.n), TEST(lambda n: 1 / n))(lambda self: None),
        Move(Goal(), A(n=MATCH.n), bound=lambda n: 1 / n)(lambda self: None),
    ],
    ids=["action", "condition", "bound"],
)
def test_a_rule_that_raises(rule):
    broken = start({"DIVIDE": rule}, goals=["G"])
    broken.declare(A(n=0))
    with pytest.raises(RuleError, match=r"(?s)test_broken_rules.py:\d+: rule DIVIDE raised.*ZeroDivision.*A\(n=0\)"):
        Search(broken).next()


@pytest.mark.parametrize("conditions", [[B(n=P(lambda n: 1 / n))], [B(n=MATCH.n), TEST(lambda n: 1 / n)]])
def test_a_condition_that_raises_gives_the_facts_in_hand(conditions):
    with pytest.raises(RuleError, match=r"matched A\(n=2\)\n  matched B\(n=0\)$"):
        start({"DIVIDE": Rule(A(), *conditions)(lambda self: None)}, A(n=2), B(n=1), B(n=0)).run()


def test_one_goal_may_be_given_by_its_name_and_a_search_needs_a_reset():
    started = start({}, goals="TRAVEL")
    assert [goal["name"] for goal in started.goals] == ["TRAVEL"]
    with pytest.raises(InputError, match=r"reset\(\) first"):
        Search(started.rulebase.engine())
