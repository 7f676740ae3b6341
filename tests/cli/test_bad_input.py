"""Bad input: exit status 2, every problem at once, no traceback and nothing on standard output."""

import pytest

from tests.support.networks import tiny

MISTAKES = {  # (table, row, field): the value, and what is said of it
    ("links", 1, "to"): ("z", "link 'a/b': to: unknown bus 'z'"),
    ("links", 3, "id"): ("T#c", "link 'T#c': id: duplicate id"),
    ("links", 0, "r_ohms"): (1, "link 'S#a': r_ohms: unknown key; did you mean 'r_ohm'?"),
    ("loads", 0, "p_kw"): ([3, 2, 1], "load no. 1 at bus 'a': p_kw: must be in the order"),
    ("buses", 1, "kv"): (float("nan"), "bus 'a': kv: must be a finite number, not NaN"),
    ("links", 0, "ampacity_a"): (-5, "link 'S#a': ampacity_a: must be above 0, not -5"),
}


def case(*places, **more):
    data = tiny("S#a/b T#c b~c", faults=[{"bus": "a"}]) | more
    for table, row, field in places:
        data[table][row][field] = MISTAKES[table, row, field][0]
    return data


@pytest.fixture(params=[["run", "--json"], ["check"]], ids=" ".join)
def errors(request, cli):
    return lambda *arguments: cli(*request.param, *arguments, status=2).splitlines()


@pytest.mark.parametrize("place", MISTAKES)
def test_a_mistake_is_named_with_file_element_and_field(errors, place):
    [line] = errors(case(place))
    assert line.startswith(f"error: case.json: {MISTAKES[place][1]}")


def test_all_mistakes_are_given_at_once(errors):
    lines = errors(case(*MISTAKES, sources=[], settings={"alfa": 1}))
    expected = [words for _, words in MISTAKES.values()] + ["there is no source", "did you mean 'alpha'?"]
    assert [sum(words in line for line in lines) for words in expected] == [1] * len(lines)


def test_a_newer_format(errors):
    [line] = errors(case(format=2))
    assert line.startswith("error: case.json: format: 2 is newer than format 1")


def test_a_file_that_is_missing_or_is_broken_json(errors, tmp_path):
    [line] = errors("broken.json")
    assert line.startswith("error: broken.json: ")
    (tmp_path / "broken.json").write_text('{"format": 1,\n "buses" []}')
    [line] = errors("broken.json")
    assert line.startswith("error: broken.json: line 2, column 10: not valid JSON")


def test_loads_in_the_wrong_unit(errors):
    [line] = errors(tiny("S#a/b", load_kw=100_000, faults=[{"bus": "a"}]))
    assert "no solution" in line and "near bus b" in line and "units" in line


def test_bad_settings_on_the_command_line(errors):
    lines = errors(case(), "--set", "alpha.voltage=2", "--set", "stratgy=exchange", "--set", "importance.cost=mii")
    assert [line.split(": ")[1] for line in lines] == [
        "settings.alpha.voltage",
        "settings.stratgy",
        "settings.importance.cost",
    ]
    assert len(errors(case(), "--set", "alpha", "--set", "=1")) == 2


def test_mistakes_in_the_file_and_in_set_come_together(cli):
    assert len(cli("check", case(("links", 1, "to")), "--set", "alpha.voltage=2", status=2).splitlines()) == 2


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], ["case.json: no fault is given"]),
        (["--fault-bus", "A", "--fault-link", "b"], ["did you mean 'a'?", "it is a bus"]),
        (["--fault-bus=a", "--disable", "max_deltav", "--disable", "X"], ["did you mean 'MAX_DELTAV'?", "named 'X'"]),
        (["--fault-bus=a", "--rules", "none.py"], ["none.py: cannot be read"]),
        (
            ["--set=alfa=1", "--disable=X", "--open=Y", "--fault-bus=Z", "--time-limit=0"],
            ["settings.alfa", "named 'X'", "no switch 'Y'", "bus 'Z'", "time limit must be"],
        ),
        (["--fault-bus=a", "--time-limit", "0"], ["time limit must be"]),
        (["--fault-bus=a", "--time-limit", "nan"], ["time limit must be"]),
    ],
)
def test_bad_options_of_run(cli, options, expected):
    lines = cli("run", case(faults=[]), *options, status=2).splitlines()
    assert all(words in line for words, line in zip(expected, lines, strict=True))


@pytest.mark.parametrize("words", [["run"], ["plan"], ["run", "x", "--fault"], ["run", "x", "--time-limit", "soon"]])
def test_bad_usage(cli, words):
    assert "Usage:" in cli(*words, status=2)
