import sys

import pytest

from expert.errors import InputError
from expert.formats import case_to_dict, load_case
from expert.grid.layout import Layout
from expert.grid.network import Network
from expert.restoration.study import Study


def links(case):
    return {link.id: link for link in case.links}


def notes(case):
    return "\n".join(case.notes)


def test_elements(load):
    case = load()
    found = links(case)
    assert {name for name, link in found.items() if link.switch and link.switch.normal == "open"} == {
        "line.tie",
        "line.tie1",
    }
    assert found["line.a1"].switch is None
    assert (found["line.a1"].r_ohm, found["line.a1"].x_ohm) == pytest.approx((0.9, 1.2))
    assert found["line.side"].attributes["phases"] == [2]
    assert found["transformer.rega+transformer.regb+transformer.regc"].attributes["phases"] == [1, 2, 3]
    assert not Layout.normal(Network.of(case)).chords
    assert sum(load.p_kw for load in case.loads) == pytest.approx(2490)
    assert [(unit.name, round(unit.p_kw)) for unit in case.generators] == [("generator.dg", 150)]
    assert {bus.id: bus.kv for bus in case.buses}["house"] == pytest.approx(0.208)


@pytest.mark.parametrize(
    "mark",
    [
        "Open Line.SwB 1",
        "open line.swb terminal=2",
        "Disable Line.SwB",
        "Line.SwB.enabled=no",
        "New SwtControl.c SwitchedObj=Line.SwB SwitchedTerm=1 Action=open",
        "New SwtControl.c SwitchedObj=Line.SwB SwitchedTerm=1 Normal=open State=open",
        "New Recloser.c MonitoredObj=Line.SwB State=open",
    ],
)
def test_every_way_to_mark_a_tie(load, mark):
    case = load(mark)
    assert links(case)["line.swb"].switch.normal == "open"
    assert {bus.id: bus.kv for bus in case.buses}["b3"] == pytest.approx(12.47)


def test_protection_makes_switches_and_never_trips(load):
    case = load("""New Recloser.r MonitoredObj=Line.a1 MonitoredTerm=2
        New Fuse.f MonitoredObj=Line.side RatedCurrent=1
        New Relay.b MonitoredObj=Line.BrB
        New Fuse.unused MonitoredObj=Line.b1 enabled=no
        New SwtControl.l SwitchedObj=Line.SwB Lock=yes
        New Fault.old bus1=b3 phases=3
        Solve""")
    switches = {name: link.switch for name, link in links(case).items()}
    assert [(switches[n].kind, switches[n].at, switches[n].normal) for n in ("line.a1", "line.side", "line.brb")] == [
        ("recloser", "to", "closed"),
        ("fuse", "from", "closed"),
        ("breaker", "both", "closed"),
    ]
    assert switches["line.b1"] is None
    assert switches["line.swb"].locked
    assert "fault.old" in notes(case)


@pytest.mark.parametrize(
    ("line", "ampacity_a"),
    [
        ("", None),
        ("normamps=400", 400),
        ("linecode=bare", None),
        ("linecode=bare normamps=400", 400),
        ("linecode=bare\n~ norma=400", 400),
        ("linecode=bare\nBatchEdit Line.x normamps=400", 400),
        ("linecode=rated", 400),
        ("linecode=main", 300),
    ],
)
def test_a_stated_rating_is_told_from_the_default(load, line, ampacity_a):
    case = load(f"New Linecode.bare r1=1\nNew Linecode.rated normamps=400\nNew Line.x bus1=b3 bus2=x {line}")
    assert links(case)["line.x"].ampacity_a == ampacity_a


def test_a_transformer_with_no_kva_has_no_rating(load):
    found = links(
        load("""New Transformer.bare buses=[b3 x] kvs=[12.47 12.47]
        New Transformer.rated buses=[b3 y] kvs=[12.47 12.47] kvas=[1000 1000]""")
    )
    assert found["transformer.bare"].capacity_kva is None
    assert found["transformer.rated"].capacity_kva == pytest.approx(1100)


@pytest.mark.parametrize("bases", ["", "Set voltagebases=[69]\nCalcVoltageBases"])
def test_missing_voltage_bases_come_from_the_nameplates(load, feeder_text, bases):
    case = load(text=feeder_text.partition("Set voltagebases")[0] + bases)
    kv = {bus.id: bus.kv for bus in case.buses}
    assert (kv["grid"], kv["s1"], kv["house"]) == pytest.approx((69, 12.47, 0.208), rel=1e-3)
    assert "voltage base" in notes(case)


def test_other_series_elements(load):
    case = load("""New Reactor.choke bus1=b3 bus2=x1 r=0.1 x=2
        New Capacitor.series bus1=x1 bus2=x2 cuf=2000
        New Transformer.three windings=3 buses=[x2 x3 x4] kvs=[12.47 12.47 0.208] kvas=[500 500 500]
        New AutoTrans.auto buses=[x3 x5] conns=[series wye] kvs=[12.47 4.16] kvas=[500 500] xhx=2
        New Line.four bus1=x4.1.2.3.4 bus2=x6.1.2.3.4 phases=4 length=0.01
        New Reactor.earth bus1=x4.4 phases=1 r=1 x=0
        New Load.x bus1=x6.1.4 phases=1 kv=0.12 kw=1""")
    found, network = links(case), Network.of(case)
    assert found["reactor.choke"].x_ohm == pytest.approx(2)
    assert found["capacitor.series"].x_ohm < 0
    assert (found["transformer.three"].to_bus, found["transformer.three#3"].to_bus) == ("x3", "x4")
    assert Layout.normal(network).live.all()
    assert Study(case).normal_flow.drop_pct.max() < 5  # the neutral is no phase


def test_what_is_left_out_is_reported(load):
    case = load("""Disable Load.b1
        New Load.export bus1=b1 kv=12.47 kw=-50
        Open Line.b3 1
        Open Line.SwA 1 3
        Set mode=daily""")
    for expected in ("load.b1", "load.export", "taken for a tie", "some phases only", "snapshot"):
        assert expected in notes(case)
    assert links(case)["line.swa"].switch.locked


def test_no_conversion_to_format_1(load):
    with pytest.raises(InputError, match="unbalanced"):
        case_to_dict(load())


def test_a_missing_extra_gives_the_install_command(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "opendssdirect", None)
    monkeypatch.delitem(sys.modules, "expert.formats.opendss.library")
    with pytest.raises(InputError, match=r'python\S* -m pip install "opendssdirect[.-]py>=[\d.]+"$'):
        load_case(write())


@pytest.mark.parametrize(
    ("ends", "is_reversed"),
    [
        ("bus1=a3 bus2=b3", False),
        ("bus1=a3 bus2=b3.2.3.1", False),
        ("bus1=a3.3.2.1 bus2=b3.3.2.1", False),
        ("bus1=a3 bus2=b3.2.1.3", True),
        ("bus1=a3.1.3.2 bus2=b3", True),
    ],
)
def test_a_tie_that_reverses_the_phase_sequence_is_reported(load, ends, is_reversed):
    found = [note for note in load(f"New Line.x {ends} switch=yes enabled=no").notes if "phase sequence" in note]
    assert [note.endswith(": line.x.") for note in found] == [True] * is_reversed


def test_load_growth_is_reported(load):
    assert "year" not in notes(load())
    assert "grown to year 5" in notes(load("Set year=5"))
