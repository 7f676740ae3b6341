"""Each rule of the three strategies, firing and silent."""

from functools import partial

import pytest

from expert.restoration.destructive import Allowance, PaperTie
from expert.restoration.facts import Revision
from expert.restoration.space import Outline
from expert.rules import Forbidden, Operation, Prospect, State
from tests.support.firings import Run

ONE_TIE = "S#a/b/c T#d b~d"
TWO_TIES = "S#a/b/c T#d U#e b^d c~e"
TRANSFER = "S#a/b T-c/d U#e b~c d~e"
SHED = {"T#d": 250}  # room for b, but not for c too
SPLIT = {"T#d": 250, "U#e": 250}
STRATEGIES = ["exchange", "constructive", "destructive"]


def under(strategy, drawing, settings=None, **more):
    return Run(drawing, settings={"strategy": strategy, **(settings or {})}, **more)


exchange, constructive, destructive = (partial(under, strategy) for strategy in STRATEGIES)


def offered(run, rule):
    return set(zip(*(run.declared(rule, Prospect, field) for field in ("action", "switch")), strict=True))


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_FECHA_CHAVE(strategy):
    run = under(strategy, ONE_TIE)
    assert run.restoring == ["close b~d"] and run.declared("FECHA_CHAVE", State, "switching")[0].supplies("b")
    for run in (
        under(strategy, ONE_TIE, facts=[Forbidden(switch="b~d")]),
        under(strategy, ONE_TIE, links={"b~d": {"locked": True}}),
        under(strategy, "S#a/b T#d a~d"),
    ):
        assert not run.of("FECHA_CHAVE") and run.plan.status == "none"


@pytest.mark.parametrize("strategy", ["exchange", "destructive"])
def test_ABRE_CHAVE(strategy):
    run = under(strategy, ONE_TIE, kva=SHED)
    assert run.restoring == ["open b/c", "close b~d"] and run.steps("ABRE_CHAVE") == ["open b/c"]
    assert "at link T#d" in run.plan.steps[-2].reason and run.plan.unrestored_buses == ["c"]
    assert not under(strategy, ONE_TIE).of("ABRE_CHAVE")
    run = under(strategy, ONE_TIE, kva=SHED, facts=[Forbidden(switch="b/c")])
    assert "b/c" not in run.declared("ABRE_CHAVE", Operation, "switch") and run.plan.status == "none"


def test_PROCURA_SOCORRO():
    assert offered(exchange(TWO_TIES), "PROCURA_SOCORRO") == {("close", "b^d"), ("close", "c~e"), ("finish", None)}
    run = exchange(ONE_TIE, kva=SHED)
    looked_at = [firing.activation.bindings["survey"] for firing in run.of("PROCURA_SOCORRO")]
    assert run.of("MAX_CARREG") and looked_at and not any(survey.breaches() for survey in looked_at)


def test_PROCURA_ALIVIO():
    assert ("open", "c/d") in offered(exchange(TRANSFER, kva={"T-c": 250}), "PROCURA_ALIVIO")
    assert not offered(exchange(TRANSFER, {"max_transfers": 0}, kva={"T-c": 250}), "PROCURA_ALIVIO")
    assert not exchange(TRANSFER).of("PROCURA_ALIVIO")


def test_OUTRAS_CHAVES():
    drawing = "S#a/b " + " ".join(f"T#{bus} b^{bus}" for bus in "cdefghij") + " T#k b~k"
    weak = {f"b^{bus}": {"r_ohm": 100} for bus in "cdefghij"}
    run = exchange(drawing, links=weak)
    assert ("close", "b~k") in offered(run, "OUTRAS_CHAVES") and run.restoring == ["close b~k"]
    assert not exchange(TWO_TIES).of("OUTRAS_CHAVES")


def test_REVISA_PLANO():
    run = exchange(TWO_TIES, kva=SPLIT)
    assert not run.of("REVISA_PLANO")
    keep = tuple(fact for fact in run.plan.facts if isinstance(fact, Operation) and fact["switch"] != "c~e")
    engine = run.plan.planner.engine
    engine.return_to(run.plan.planner.root)
    engine.declare(Revision(keep=keep, outline=Outline(frozenset(), may_transfer=False, optimism=1.0)))
    engine.run()
    assert run.reasons("REVISA_PLANO") == ["starts again from <open b/c, close b^d>"]
    assert {fact["switch"]: fact.author.rule for fact in engine.find(Operation)} == {
        "b/c": "ABRE_CHAVE",
        "b^d": "FECHA_CHAVE",
    }


def test_SECCIONA():
    [state] = constructive(f"{TWO_TIES} c/f").declared("SECCIONA", State, "switching")
    assert repr(state) == "<open b/c>"
    assert not exchange(TWO_TIES).of("SECCIONA")


def test_RETROCEDE():
    run = constructive(ONE_TIE, kva=SHED)
    assert [firing.vetoes for firing in run.of("RETROCEDE")] == [True] and run.plan.status == "none"
    assert not constructive(ONE_TIE).of("RETROCEDE")


def test_RETROCEDE_lets_more_load_mend_a_high_voltage():
    more = {"links": {"b^d": {"r_ohm": 20}}, "generators": [{"bus": "b", "p_kw": 400}]}
    run = constructive(TWO_TIES, **more)
    assert [firing.vetoes for firing in run.of("RETROCEDE")] == [False] and run.restoring == ["close b^d"]


def test_PROCURA_BLOCO():
    run = constructive(TWO_TIES)
    assert {("close", "b^d"), ("close", "b/c"), ("finish", None)} <= offered(run, "PROCURA_BLOCO")
    assert constructive(TWO_TIES, kva={"T#d": 250, "U#e": 150}).plan.status == "none"  # b alone could be fed
    assert not exchange(TWO_TIES).of("PROCURA_BLOCO")


def test_MANTEM_ABERTA():
    assert constructive(TWO_TIES, kva=SPLIT).steps("MANTEM_ABERTA") == ["open b/c"]
    assert not constructive(TWO_TIES).declared("MANTEM_ABERTA", Operation, "switch")
    assert not exchange(TWO_TIES, kva=SPLIT).of("MANTEM_ABERTA")


def test_PREVE_TRANSFERENCIAS():
    for drawing, cap, counts in ((TWO_TIES, 5, [0, 1, 2]), (TWO_TIES, 1, [0, 1]), (ONE_TIE, 0, [0])):
        run = destructive(drawing, {"max_transfers": cap})
        assert run.declared("PREVE_TRANSFERENCIAS", Allowance, "transfers") == counts
    assert not exchange(TWO_TIES).of("PREVE_TRANSFERENCIAS")


def test_ESCOLHE_MALHA():
    run = destructive(TRANSFER, {"max_transfers": 1}, kva={"T-c": 250})
    ties = [[fact["switch"] for fact in f.declared if isinstance(fact, PaperTie)] for f in run.of("ESCOLHE_MALHA")]
    assert ties == [["b~c"], ["b~c", "d~e"]]
    assert not exchange(TRANSFER).of("ESCOLHE_MALHA")


def test_PROCURA_MALHA():
    run = destructive(TWO_TIES, {"max_transfers": 0}, kva=SPLIT)
    assert offered(run, "PROCURA_MALHA") == {("open", "b^d"), ("open", "b/c"), ("open", "c~e")}
    assert "the network is radial" in run.reasons("PROCURA_MALHA")
    assert not exchange(TWO_TIES).of("PROCURA_MALHA")


def test_MANTEM_FECHADA():
    assert sorted(destructive(TWO_TIES, kva=SPLIT).steps("MANTEM_FECHADA")) == ["close b^d", "close c~e"]
    assert destructive(TWO_TIES).steps("MANTEM_FECHADA") == ["close b^d"]
    assert not destructive("S#a/b").of("MANTEM_FECHADA")


def test_ACEITA_RADIAL():
    assert ("finish", None) in offered(destructive(ONE_TIE), "ACEITA_RADIAL")
    reasons = destructive(ONE_TIE, kva=SHED).reasons("ACEITA_RADIAL")
    assert reasons and not any(reason.startswith("<close b~d>") for reason in reasons)


def test_PROCURA_CORTE():
    assert ("open", "b/c") in offered(destructive(ONE_TIE, kva=SHED), "PROCURA_CORTE")
    assert not destructive(ONE_TIE).of("PROCURA_CORTE")
