import os
import random
import subprocess
import sys

import pytest

from expert.errors import InputError
from expert.formats import load_case
from expert.formats.opendss.library import prime as dss
from expert.formats.opendss.syntax import words


def load_kw(case):
    return sum(load.p_kw for load in case.loads)


def test_a_model_made_on_windows_opens(write, tmp_path):
    folder = tmp_path / "Sub Folder (old)"
    folder.mkdir()
    (folder / "Loads.DSS").write_bytes(
        "! caf\xe9\r\nNew Loadshape.s npts=2 mult=(file=SHAPE.csv)\r\nNew Loadshape.t npts=2 csvfile=.\\shape.CSV\r\n"
        "Redirect ..\\MORE\r\n".encode("cp1252")
    )
    (folder / "Shape.csv").write_text("1\n0.5\n")
    (tmp_path / "more.dss").write_text("New Load.x bus1=b1 kv=12.47 kw=7 daily=s", encoding="utf-16")
    (tmp_path / "last.dss").write_text("New Load.y bus1=b1 kv=12.47 kw=3", encoding="utf-8-sig")
    (tmp_path / "XY.csv").write_text("b1, 3, 4\n")
    more = 'Redirect "sub folder (OLD)\\loads.dss"\nCompile (C:\\Users\\me\\Last.dss)\nMakeBusList\nBusCoords xy.CSV'
    case = load_case(write(more))
    assert load_kw(case) == pytest.approx(2500)
    assert [(bus.id, bus.x, bus.y) for bus in case.buses if bus.x] == [("b1", 3, 4)]
    assert any("C:\\Users\\me\\Last.dss" in note for note in case.notes)


def test_two_files_that_differ_only_in_case_are_not_guessed_between(load, tmp_path):
    for name in ("x.dss", "X.dss"):
        (tmp_path / name).write_text("")
    if len(list(tmp_path.iterdir())) == 1:
        pytest.skip("this file system ignores case")
    with pytest.raises(InputError, match="spell it exactly"):
        load("Redirect x.DSS")


def test_comments_variables_and_abbreviations(load):
    case = load("""/* New Load.no bus1=b1 kv=12.47 kw=1000
        New Load.never bus1=b1 kv=12.47 kw=1000 */
        var @kw=5 @bus=b1
        n object=Load.x bus1=@bus.1 phases=1 kv=7.2 // kw=1000
        m kw=@kw ! kw=1000
        Load.b1.kw=(500 5 +)""")
    assert load_kw(case) == pytest.approx(2500)


def test_planning_writes_nothing_and_runs_nothing(write, tmp_path, monkeypatch, capfd):
    marker = tmp_path / "marker"
    path = write(f"""DOScmd touch {marker}
        dos touch {marker}
        Set editor="touch {marker}" datapath="{tmp_path}" recorder=yes log=yes tracecontrol=yes querylog=yes
        CD "{tmp_path}"
        New EnergyMeter.m Line.a1 1 action=save
        New Monitor.m Line.a1 1 0 save
        New Loadshape.s npts=2 mult=[1 2] act=dblsave
        Generator.dg.debugtrace=yes
        Edit RegControl.regA debug=yes
        Set demandinterval=yes overloadreport=yes
        Solve mode=yearly number=8760
        Show voltages
        Export currents "{marker}"
        Save circuit dir="{tmp_path}"
        FileEdit Master.dss
        Plot circuit
        Dump
        Help""")
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    monkeypatch.chdir(elsewhere)
    allowed = dss.Basic.AllowChangeDir(), dss.Basic.AllowEditor()
    case = load_case(path)
    assert sorted(tmp_path.rglob("*")) == [path, elsewhere]
    assert os.getcwd() == str(elsewhere)
    assert capfd.readouterr() == ("", "")
    assert any("skipped: doscmd, show, export, save" in note for note in case.notes)
    assert (dss.Basic.AllowChangeDir(), dss.Basic.AllowEditor()) == allowed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("New Line.x bus1=a3 bus2=x colour=red", "OpenDSS says: .*colour"),
        ("New Line.x bus1=a3 bus2=x linecode=none_such", "OpenDSS says: .*none_such"),
        ("Nwe Line.x", "unknown command 'Nwe'"),
        ("Redirect absent.dss", "there is no file 'absent.dss'"),
        ("Redirect Master.dss", "redirects to itself"),
        ("Edit Generator.dg userm=model.so", "usermodel would load"),
        ("New Line.x phases=1e9", "must be from 1 to 100"),
        ("Rephase StartLine=Line.side", "not supported"),
    ],
)
def test_an_error_has_its_file_and_line(load, tmp_path, line, message):
    (tmp_path / "part.dss").write_text(f"! one\n\n{line}\n")
    with pytest.raises(InputError, match=rf"part\.dss: line 3: .*{message}"):
        load("Redirect part.dss")


@pytest.mark.parametrize(("text", "message"), [("", "defines no circuit"), ("New Line.x", "line 1"), ("\0\1", "text")])
def test_a_file_that_is_no_master(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text=text)


@pytest.mark.skipif(sys.platform == "win32", reason="it takes a fork")
def test_a_line_that_crashes_the_engine_is_named(write):
    path = write("New Load.x bus1=a3.-1 phases=1 kv=7.2\nSolve")
    line = path.read_text().splitlines().index("Solve") + 1
    done = subprocess.run([sys.executable, "-m", "expert", "check", path], capture_output=True, text=True)
    assert done.returncode == 2
    assert f"line {line}: OpenDSS" in " ".join(done.stderr.split())


def test_words_are_split_as_the_engine_splits_them():
    rng = random.Random(1)
    pieces = ["a", "b.1", "2e3", " ", " ", "\t", "=", " = ", ",", "[1 2]", "(x=y)", '"p q"', "'r'", "!", "//", "/"]
    for _ in range(2000):
        line = "".join(rng.choices(pieces, k=rng.randint(1, 9)))
        dss.Parser.CmdString(line)
        expected = []
        while (word := (dss.Parser.NextParam(), dss.Parser.StrValue()))[1]:
            expected.append(word)
        assert [word[:2] for word in words(line)] == expected, line


def test_a_damaged_script_gives_a_case_or_a_clear_error(load, feeder_text):
    rng, outcomes = random.Random(5), set()
    junk = ["", "0", "-1", "1e30", "nan", "[", '"', "=", "é", "a3.9", "@x", "bus1=", "phases=2", "enabled=no", "\n"]
    for _ in range(80):
        parts = feeder_text.replace("=", "= ").split(" ")
        for _ in range(rng.randint(1, 2)):
            parts[rng.randrange(len(parts))] = rng.choice(junk)
        try:
            outcomes.add(bool(load(text=" ".join(parts))))
        except InputError as error:
            outcomes.add(False)
            assert "Master.dss" in str(error)
    assert outcomes == {True, False}
