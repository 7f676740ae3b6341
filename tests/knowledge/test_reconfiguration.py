"""Each rule that the strategies share, firing and silent: the first state, constraints, preferences and order."""

import pytest

from expert.restoration.facts import Imposed, Pending
from expert.rules import Appraisal, Candidate, Flow, Forbidden, Goal, Operation, State, Tariff, Violation
from tests.support.firings import Run
from tests.support.oracle import Oracle

ONE_TIE = "S#a/b T#c b~c"
TWO_TIES = "S#a/b/c T#d U#e b^d c~e"
TRANSFER = "S#a/b T-c/d U#e b~c d~e"
WEAK = {"b~c": {"r_ohm": 100}}


def breaches(run, rule):
    return {(reading.quantity, reading.element) for reading in run.declared(rule, Violation, "reading")}


def test_INICIA_RECONF():
    run = Run(TWO_TIES, facts=[Forbidden(switch="b^d")])
    assert [state.operated for state in run.declared("INICIA_RECONF", State, "switching")] == [set()]
    assert run.reasons("INICIA_RECONF") == ["1 tie may be closed"]
    assert not Run(TWO_TIES, disable=["FINALIZA_REDUZ"]).of("INICIA_RECONF")


def test_IMPOE_MANOBRA():
    run = Run(TWO_TIES, facts=[Imposed(switch="c~e")])
    assert run.restoring == run.steps("IMPOE_MANOBRA") == ["close c~e"]
    assert not Run(TWO_TIES).of("IMPOE_MANOBRA")


def test_FLUXO():
    run = Run(ONE_TIE, kva={"T#c": 400})
    loadings = run.declared("FLUXO", Flow, "loading")
    assert [reading.value_pct.mode for reading in loadings[:2]] == pytest.approx([25, 50], abs=0.2)
    assert [reading.element for reading in run.declared("FLUXO", Flow, "drop")[:2]] == ["c", "b"]
    on_paper = Run(TWO_TIES, settings={"strategy": "destructive"})
    assert any(state.layout.chords for state in on_paper.declared("FECHA_CHAVE", State, "switching"))
    assert not any(survey.layout.chords for survey in on_paper.declared("FLUXO", Flow, "survey"))


def test_FINALIZA_RECONF():
    run = Run(ONE_TIE)
    assert repr(run.declared("FINALIZA_RECONF", Candidate, "switching")[-1]) == "<close b~c>"
    assert set(run.declared("FINALIZA_RECONF", Goal, "name")) == {"AVALIA"}
    assert not any(
        final.operated for final in Run(ONE_TIE, links=WEAK).declared("FINALIZA_RECONF", Candidate, "switching")
    )


def near_the_limit(**settings):
    """The tie gives a drop of 7.6%."""
    return Run(ONE_TIE, settings=settings, links={"b~c": {"r_ohm": 69.3}})


def test_MAX_DELTAV():
    run = near_the_limit()
    assert breaches(run, "MAX_DELTAV") == {("drop", "b")} and run.plan.status == "none"
    run = near_the_limit(alpha={"voltage": 0.7})
    assert not run.of("MAX_DELTAV") and run.plan.status == "restored"


def test_MAX_DELTAV_on_a_rise():
    def with_generation(p_kw):
        return Run(ONE_TIE, links={"b~c": {"r_ohm": 20}}, generators=[{"bus": "b", "p_kw": p_kw}])

    run = with_generation(400)
    assert breaches(run, "MAX_DELTAV") == {("rise", "b")} and run.plan.status == "none"
    assert not with_generation(300).of("MAX_DELTAV")


@pytest.mark.parametrize(
    ("rule", "quantity", "element"), [("MAX_CARREG", "loading", "T#c"), ("MAX_CARREG_SE", "source", "T")]
)
def test_MAX_CARREG_and_MAX_CARREG_SE(rule, quantity, element):
    run = Run(ONE_TIE, kva={element: 198})
    assert breaches(run, rule) == {(quantity, element)} and run.plan.status == "none"
    run = Run(ONE_TIE, kva={element: 202})
    assert not run.of(rule) and run.plan.status == "restored"
    run = Run(ONE_TIE, kva={element: 198}, disable=[rule])
    assert run.plan.status == "restored" and run.plan.warnings[0].startswith("LIMIT BROKEN")


def test_a_limit_must_hold_before_generation_returns():
    run = Run(ONE_TIE, kva={"T#c": 198}, generators=[{"bus": "b", "p_kw": 100}])
    assert run.plan.status == "none" and "at pickup" in run.reasons("MAX_CARREG")[0]


def test_an_old_violation_is_reported_and_may_not_get_worse():
    elsewhere = Run(f"{ONE_TIE} T#d", kva={"T#d": 50})
    assert elsewhere.plan.status == "restored" and not elsewhere.of("MAX_CARREG")
    assert any(text.startswith("Already past") and "T#d" in text for text in elsewhere.plan.warnings)
    assert Run(ONE_TIE, kva={"T#c": 50}).plan.status == "none"


def test_SEM_SOLUCAO():
    run = Run(ONE_TIE, links={"b~c": {"r_ohm": 300}}, disable=["MAX_DELTAV"])
    assert run.reasons("SEM_SOLUCAO")[0].endswith("no solution, weakest at bus b") and run.plan.status == "none"
    run = Run(ONE_TIE, links=WEAK, disable=["MAX_DELTAV"])
    assert not run.of("SEM_SOLUCAO") and run.plan.status == "restored"


def test_MIN_INDICE():
    """Both ties cost the same, so only the quality index of the finished plan tells them apart."""
    drawing, kva = "S#a/b T#c U#d b~c b~d", {"T#c": 250, "U#d": 210}
    run = Run(drawing, kva=kva)
    assert [firing.vetoes for firing in run.of("MIN_INDICE")] == [False, True] and run.restoring == ["close b~c"]
    unpruned = Run(drawing, kva=kva, disable=["MIN_INDICE"])
    assert unpruned.restoring == run.restoring and unpruned.plan.search.nodes > run.plan.search.nodes
    assert not Run(drawing, disable=["INDICE_MERITO"]).of("MIN_INDICE")


def test_CUSTO_CHAVES():
    assert Run(TWO_TIES).declared("CUSTO_CHAVES", Tariff, "cost") == [
        (28.5, 29.2, 30),
        (585, 600, 615),
        (975, 1000, 1025),
    ]
    assert Run(TWO_TIES, settings={"switch_cost": {"internal": 2000}}).restoring == ["close c~e"]
    run = Run(TWO_TIES, facts=[Tariff(kind="external", cost=7)])
    assert run.declared("CUSTO_CHAVES", Tariff, "kind") == ["open", "internal"] and run.plan.cost == (7, 7, 7)


def test_INDICE_MERITO():
    run = Run(ONE_TIE, kva={"T#c": 260}, links={"b~c": {"r_ohm": 60}})
    # Both loads are fed through a link at 80%; one of them is at 0.935 pu.
    assert run.declared("INDICE_MERITO", Appraisal, "quality_index")[-1] == pytest.approx((7 + (10 + 7) / 2) / 2)
    assert run.plan.merit == pytest.approx(Oracle(run.data).merit({"T#c", "b~c"}))
    assert not Run(ONE_TIE, disable=["FINALIZA_RECONF"]).of("INDICE_MERITO")


def test_importance_decides_between_cost_and_quality():
    def chosen(**importance):
        return Run(TWO_TIES, kva={"T#d": 310}, settings={"importance": importance}).restoring

    assert chosen(quality=0) == ["close b^d"] and chosen(cost=0) == ["close c~e"]


def test_FINALIZA_AVALIA():
    run = Run("S#a/b T#c U#d b~c b~d", kva={"T#c": 250, "U#d": 210})
    assert len(run.of("INDICE_MERITO")) == 2  # and one of the two is vetoed
    assert run.declared("FINALIZA_AVALIA", Goal, "name") == ["ORDENA"]


def test_INICIA_ORDEM():
    run = Run(TRANSFER, kva={"T-c": 250})
    assert sorted(run.declared("INICIA_ORDEM", Pending, "switch")[-2:]) == ["b~c", "d~e"]
    assert not run.declared("INICIA_ORDEM", State, "switching")[-1].operated
    assert not Run(TRANSFER, disable=["FINALIZA_AVALIA"]).of("INICIA_ORDEM")


def test_ORDENA_FECHAMENTO():
    assert Run(TRANSFER, kva={"T-c": 250}).restoring == ["open c/d", "close d~e", "close b~c"]
    assert Run("S#a/b a/c T#d b~d c~d", loads={"c": 300}).restoring == ["close c~d", "close b~d"]
    assert Run("S#a/b a/c T#d b~d c~b", loads={"c": 300}).restoring == ["close b~d", "close c~b"]
    assert not Run("S#a/b").of("ORDENA_FECHAMENTO")


SWAP = {"drawing": "S#a/b T-c/d U-e/f b~c d~e f~c", "loads": {"b": 50, "c": 0, "d": 200, "e": 0, "f": 150}}
SWAP["kva"] = {"T-c": 210, "U-e": 210}  # room for b only if d and f change feeders, and neither can go first


def test_ORDENA_ABERTURA():
    run = Run(**SWAP)
    Oracle(run.data).judge(run.plan.to_dict())
    assert run.plan.status == "restored" and run.restoring[0] == "open c/d"
    assert run.reasons("ORDENA_ABERTURA") == ["c/d is opened early, to make room"]
    assert Run(**SWAP, disable=["ORDENA_ABERTURA"]).plan.status == "none"
    assert not Run(TRANSFER, kva={"T-c": 250}).of("ORDENA_ABERTURA")


def test_an_interrupted_transfer_is_finished_before_the_outage_is_fed():
    assert Run(**SWAP).restoring == ["open c/d", "open e/f", "close f~c", "close d~e", "close b~c"]


def test_ORDEM_INSEGURA():
    vetoes = Run(**SWAP).of("ORDEM_INSEGURA")
    assert vetoes and all(veto.vetoes and veto.reason.startswith("in this order, loading") for veto in vetoes)
    assert Run(**SWAP, disable=["ORDEM_INSEGURA"]).plan.warnings[0].startswith("LIMIT BROKEN after step")
    assert not Run(ONE_TIE).of("ORDEM_INSEGURA")


def test_FINALIZA_ORDEM():
    run = Run(TRANSFER, kva={"T-c": 250})
    ends = [firing for firing in run.plan.last_firing.path() if firing.rule == "FINALIZA_ORDEM"]
    assert [any(isinstance(fact, Goal) for fact in firing.retracted) for firing in ends] == [False, False, True]
    assert sum(isinstance(fact, Operation) for fact in run.plan.facts) == len(run.restoring)
    assert not Run(TRANSFER, disable=["INICIA_ORDEM"]).of("FINALIZA_ORDEM")
