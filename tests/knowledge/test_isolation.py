"""Each rule of ISOLA and REDUZ, firing and silent. The fault is at bus a unless a test names another."""

import pytest

from expert import UnsafePlanError
from expert.restoration.facts import Bus, Folded, Island, Isolated, Protector
from expert.rules import Goal
from tests.support.firings import Run

LOCKED = {"locked": True}


def test_DEFEITO_BARRA():
    assert Run("S/a/b/c", "a c").declared("DEFEITO_BARRA", Bus, "id") == ["a", "c"]
    assert not Run("S/a/b", "a/b").of("DEFEITO_BARRA")


@pytest.mark.parametrize(
    ("drawing", "link", "fields", "faulted"),
    [
        ("S/a/b", "a/b", {"at": "from"}, ["b"]),
        ("S/a/b", "a/b", {"at": "to"}, ["a"]),
        ("S/a-b", "a-b", {}, ["a", "b"]),
        ("S/a/b", "a/b", LOCKED, ["a", "b"]),
        ("S/a S/b a~b", "a~b", {"at": "from"}, ["b"]),
        ("S/a/b", "a/b", {}, []),
        ("S/a S/b a~b", "a~b", LOCKED, []),
    ],
)
def test_DEFEITO_LIGACAO(drawing, link, fields, faulted):
    run = Run(drawing, link, links={link: fields})
    assert run.declared("DEFEITO_LIGACAO", Bus, "id") == faulted[:1] and run.plan.faulted_buses == faulted


def test_ISOLA_TRECHO():
    run = Run("S/b-a-c/d/e a/f", links={"c/d": LOCKED})
    assert sorted(run.declared("ISOLA_TRECHO", Bus, "id")) == ["b", "c", "d"]
    assert not Run("S/a/b a~c S/c", links={"a~c": LOCKED}).of("ISOLA_TRECHO")


def test_PROTECAO():
    assert Run("S#b#c/a#d").declared("PROTECAO", Protector, "switch") == ["b#c"]
    assert Run("S#b#c/a", links={"b#c": LOCKED}).declared("PROTECAO", Protector, "switch") == ["S#b"]
    assert Run("S#b/a/c#T").declared("PROTECAO", Protector, "switch") == ["S#b", "c#T"]
    assert not Run("S#a S#b a~b", "a~b").declared("PROTECAO", Protector, "switch")


@pytest.mark.parametrize("kind", ["breaker", "recloser", "fuse"])
def test_DISPARA(kind):
    run = Run("S#b/a b/c", "a c", links={"S#b": {"kind": kind}})
    assert run.steps("DISPARA") == run.steps()[:1] == ["trip S#b"] and f"nearest {kind}" in run.plan.steps[0].reason
    assert not Run("S/a#b").of("DISPARA")


def test_CONFIRMA_DESLIGADO():
    assert Run("S/a#b").plan.steps[0].reason.startswith("Confirm that the section is dead")
    assert not Run("S#a/b").of("CONFIRMA_DESLIGADO")


def test_ISOLA_LIGACAO():
    run = Run("S#a/b", "a/b")
    assert run.steps("ISOLA_LIGACAO") == ["open a/b", "tag a/b"] and "both ends" in run.reasons("ISOLA_LIGACAO")[0]
    assert Run("S#a S#b a~b", "a~b").steps() == ["tag a~b"]
    assert Run("S#a", "S#a").steps() == ["trip S#a", "tag S#a"]
    assert not Run("S#a/b", "a/b", links={"a/b": {"at": "from"}}).of("ISOLA_LIGACAO")


def test_ABRE_NF():
    steps = Run("S#b/a c/a a/d/e").steps("ABRE_NF")
    assert sorted(steps) == [f"{action} {switch}" for action in ("open", "tag") for switch in ("a/d", "b/a", "c/a")]
    assert not Run("S#a/b", "a b").of("ABRE_NF")


def test_ISOLA_CHAVE():
    assert sorted(Run("S#a T#b#c a~b c~a").steps("ISOLA_CHAVE")) == ["tag S#a", "tag a~b", "tag c~a"]
    assert not Run("S#b/a-c a~c T#d a~d b~d", links={"a~d": LOCKED}).of("ISOLA_CHAVE")


def test_CHAVE_TRAVADA():
    warnings = Run("S#a T#b a~b", links={"a~b": LOCKED}).plan.warnings
    assert any(warning.startswith("a~b is locked open") for warning in warnings)
    assert not Run("S#a T#b a~b").of("CHAVE_TRAVADA")


def test_RELIGA():
    assert Run("S#b/a").steps() == ["trip S#b", "open b/a", "tag b/a", "close S#b"]
    assert Run("S#b/a", links={"S#b": {"kind": "fuse"}}).reasons("RELIGA")[0].endswith("replace the fuse")
    assert Run("S#b/a b#c/d", "a d").steps("RELIGA") == ["close b#c", "close S#b"]
    assert not Run("S#a").of("RELIGA")


def test_SEPARA():
    run = Run("S#a/b-c a/d", loads={"c": 250})
    assert sorted(run.declared("SEPARA", Island, "buses")) == [("b", "c"), ("d",)]
    assert sorted(load.mode for load in run.declared("SEPARA", Island, "load_kw")) == [100, 350]
    assert not Run("S#a", facts=[Isolated(outage=Run("S#a").plan.replay.outage)]).of("SEPARA")


def test_BLOCO_DES():
    run = Run("S#e/a/b-c a/d")
    assert sorted(run.declared("BLOCO_DES", Bus, "id")) == ["b", "c", "d"]
    assert set(run.declared("BLOCO_DES", Bus, "state")) == {"dead"}
    assert not Run("S#b/a").of("BLOCO_DES")


def test_FINALIZA_DEF():
    run = Run("S#a/b/c")
    assert run.declared("FINALIZA_DEF", Goal, "name") == ["REDUZ"] and "200 kW" in run.reasons("FINALIZA_DEF")[0]
    assert not Run("S#a/b/c", disable=["SEPARA"]).of("FINALIZA_DEF")


def test_REDUZ_REDE():
    drawing = "S#a/b/c T#d/e/f d/g/h b~e"
    run = Run(drawing)
    [folded] = run.declared("REDUZ_REDE", Folded, "buses")
    assert [run.data["buses"][bus]["id"] for bus in folded] == ["f", "g", "h"]
    assert Run(drawing, disable=["REDUZ_REDE"]).steps() == run.steps()
    assert not Run(drawing, disable=["FINALIZA_DEF"]).of("REDUZ_REDE")


@pytest.mark.parametrize("strategy", ["exchange", "constructive", "destructive"])
def test_FINALIZA_REDUZ(strategy):
    assert Run("S#a/b", settings={"strategy": strategy}).declared("FINALIZA_REDUZ", Goal, "strategy") == [strategy]
    assert not Run("S#a/b", settings={"strategy": strategy}, disable=["FINALIZA_DEF"]).of("FINALIZA_REDUZ")


@pytest.mark.parametrize("rule", ["DEFEITO_BARRA", "ISOLA_TRECHO", "DISPARA", "ABRE_NF", "ISOLA_CHAVE", "RELIGA"])
def test_no_plan_is_given_without_a_rule_that_isolation_needs(rule):
    with pytest.raises(UnsafePlanError):
        Run("S#b/a-c/d T#e c~e d~e", disable=[rule])


def test_LIGACAO_TRAVADA():
    drawing = "S/a S/b a~b"
    (reason,) = Run(drawing, "a~b", links={"a~b": LOCKED}).reasons("LIGACAO_TRAVADA")
    assert reason.startswith("a~b is locked open")
    assert not Run(drawing, "a~b").of("LIGACAO_TRAVADA")


def test_AVISA_FONTE_INTERNA():
    (reason,) = Run("S/a/b", generators=[{"bus": "a", "p_kw": 50}]).reasons("AVISA_FONTE_INTERNA")
    assert "the generation at bus a" in reason
    assert not Run("S/a/b", generators=[{"bus": "b", "p_kw": 50}]).of("AVISA_FONTE_INTERNA")


def test_ORDENA_RELIGAMENTO():
    for weak in ("S#a", "T#c"):
        run = Run("S#a/b/c T#c b/d", "d", load_kw=400, kva={weak: 1000})
        assert run.of("ORDENA_RELIGAMENTO") and run.steps()[-1] == f"close {weak}"
    assert not Run("S#a/b/d", "d").of("ORDENA_RELIGAMENTO")
