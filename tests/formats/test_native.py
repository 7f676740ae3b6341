import json
from pathlib import Path

import jsonschema
import pytest
from click.testing import CliRunner

from expert.cli.schema import schema
from expert.formats import case_to_dict, load_case
from expert.formats.limits import MAX_FILE_BYTES, MAX_ROWS

ROOT = Path(__file__).parents[2]
PUBLISHED = json.loads((ROOT / "docs/schemas/case.schema.json").read_text())
GONE = object()


def change(document, place, value):
    *inside, last = (int(key) if key.isdigit() else key for key in place.split("."))
    for key in inside:
        document = document[key]
    if value is GONE:
        del document[last]
    else:
        document[last] = value


def test_a_case_comes_back_as_it_was_written(document):
    assert case_to_dict(load_case(document)) == document


def test_a_case_shares_nothing_with_its_document(document):
    case = load_case(document)
    before = case_to_dict(case)
    document["settings"]["alpha"]["voltage"] = 0
    document["buses"][0]["attributes"]["zone"] = document["faults"][0]["bus"] = "x"
    assert case_to_dict(case) == before


MISTAKES = [
    ("buses.1.kv", float("nan"), "bus '2': kv: must be a finite number, not NaN"),
    ("buses.3.kv", "0.4", "bus '4': kv: must be a number, not '0.4'"),
    ("links.0.ampacity_a", -5, "link '1-2': ampacity_a: must be above 0, not -5"),
    ("links.2.capacity_kva", 0, "link 'T': capacity_kva: must be above 0, not 0; leave it out for no limit"),
    ("links.2.ratio", 34.5, "link 'T': ratio: must be at most 2, not 34.5; it is in per unit"),
    ("links.0.r_ohm", True, "link '1-2': r_ohm: must be a number, not true"),
    ("links.1.to", "2", "link 'L2': to: is the same bus as 'from', '2'"),
    ("links.3.id", "L2", "link 'L2': id: duplicate id; link no. 2 has it too"),
    ("links.0.switch.normal", "shut", "link '1-2': switch.normal: must be 'open' or 'closed', not 'shut'"),
    ("links.0.switch.lockd", True, "link '1-2': switch.lockd: unknown key; did you mean 'locked'?"),
    ("links.2.locked", True, "link 'T': locked: unknown key; it belongs inside 'switch'"),
    ("loads.1.p_kw", [3, 2, 1], "load no. 2 at bus 'Praça': p_kw: must be in the order [low, most possible, high]"),
    ("generators.0.p_kw", GONE, "generator no. 1 at bus '4': p_kw: is missing"),
    ("shunts.0.bus", "praça", "bus: unknown bus 'praça'; did you mean 'Praça'?"),
    ("sources.0.id", 7, "source no. 1 at bus '1': id: must be a text, in quotes, not 7"),
    ("buses.0.attributes", {"a": float("inf")}, "bus '1': attributes: must hold only"),
    ("faults.1.link", "9", "fault no. 2: link: unknown link '9'"),
    ("faults.0", {"bus": "1", "link": "T"}, 'fault no. 1: must be {"bus": id} or {"link": id}'),
    ("settings.alpha.voltage", 2, "settings.alpha.voltage: "),
    ("setings", {}, "setings: unknown key; did you mean 'settings'?"),
    ("format", GONE, "format: is missing"),
]


@pytest.mark.parametrize(("place", "value", "message"), [*MISTAKES, ("sources", [], "there is no source")])
def test_one_mistake_gives_one_problem(document, problems, place, value, message):
    change(document, place, value)
    [problem] = problems(document)
    assert message in problem


def test_all_mistakes_are_given_at_once_with_the_file(document, problems, tmp_path):
    for place, value, _ in MISTAKES:
        change(document, place, value)
    path = tmp_path / "bad.json"
    path.write_text(json.dumps(document).replace('"r_ohm": 0.5', '"r_ohm": 0.5, "r_ohm": 5'))
    found = problems(path)
    expected = [message for *_, message in MISTAKES] + ["link 'L2': r_ohm: is given more than once"]
    assert [message for message in expected if not any(message in problem for problem in found)] == []
    assert len(found) == len(expected)
    assert all(problem.startswith(f"{path}: ") for problem in found)


def test_a_misspelt_key_is_not_also_missing(document, problems):
    document["busses"] = document.pop("buses")
    document["loads"][1]["P_KW"] = document["loads"][1].pop("p_kw")
    assert [problem.split("; ")[-1] for problem in problems(document)] == [
        "did you mean 'buses'?",
        "did you mean 'p_kw'?",
    ]


def test_loops_and_dead_buses_are_valid(document):
    document["links"][3]["switch"]["normal"] = "closed"
    document["buses"].append({"id": "spare", "kv": 13.8})
    assert len(load_case(document).buses) == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ('{"format": 1,\n "buses": [', "line 2, column 12: not valid JSON: the file ends too soon"),
        ('{"format": 1,}', "no comma may follow"),
        ('{"format": 2, "nodes": []}', "2 is newer than format 1"),
        ("[1, 2]", "a case is an object"),
        ("[" * 200_000, "nested more than"),
        ('{"format": ' + "1" * 9000 + "}", "thousands of digits"),
        ('{"type":"header","format":1}\n{"type":"firing"}', "the trace of a run"),
    ],
    ids=range(8),
)
def test_what_is_not_a_case(problems, tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    [problem] = problems(tmp_path / "a.json")
    assert message in problem


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(document, tmp_path, encoding):
    (tmp_path / "a.json").write_bytes(json.dumps(document, ensure_ascii=False).encode(encoding))
    case = load_case(tmp_path / "a.json")
    assert case_to_dict(case) == document
    assert ["cp1252" in note for note in case.notes] == [True] * (encoding == "cp1252")


def test_a_stray_byte_does_not_spoil_every_name(document, problems, tmp_path):
    (tmp_path / "a.json").write_bytes(json.dumps(document, ensure_ascii=False).encode().replace(b"made", b"m\xe4de"))
    assert "line 1: is not UTF-8 like the rest" in problems(tmp_path / "a.json")[0]


def test_limits(document, problems, tmp_path):
    with (tmp_path / "huge.json").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    assert "larger than the limit" in problems(tmp_path / "huge.json")[0]
    document["buses"][0]["attributes"]["self"] = document["buses"][0]["attributes"]
    assert "nested more than" in problems(document)[0]
    document["buses"] = [{}] * (MAX_ROWS + 1)
    assert problems(document) == ["case: buses: has more than the limit of 1,000,000 elements"]


def test_the_published_schema_is_current():
    printed = json.loads(CliRunner().invoke(schema, ["case"]).stdout)
    assert printed == PUBLISHED, "run: expert-restore schema case > docs/schemas/case.schema.json"


def test_the_schema_agrees_with_the_reader(document):
    validator = jsonschema.Draft202012Validator(PUBLISHED)
    validator.check_schema(PUBLISHED)
    cases = [path for path in (ROOT / "cases").glob("*.json") if not path.name.endswith(".scenarios.json")]
    for valid in (document, *(json.loads(path.read_bytes()) for path in cases)):
        validator.validate(valid)
    beyond_a_schema = ("NaN", "same bus", "duplicate", "order", "unknown bus", "unknown link", "must hold")
    for place, value, message in MISTAKES:
        changed = json.loads(json.dumps(document))
        change(changed, place, value)
        assert validator.is_valid(changed) == any(word in message for word in beyond_a_schema), message


def test_a_voltage_in_volts_is_reported(document):
    document["buses"][0]["kv"] = 13800
    [note] = load_case(document).notes
    assert f"at bus {document['buses'][0]['id']}: if it is in volts" in note
