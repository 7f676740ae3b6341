"""Files that version 1.0 wrote. Every later release must open them, so they are never made again."""

import json
from pathlib import Path

import jsonschema
import pytest

import expert

STORED = Path(__file__).with_name("format-1")
SCHEMAS = Path(__file__).parents[2] / "docs" / "schemas"


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def case():
    return expert.load_case(STORED / "case.json")


@pytest.mark.parametrize("kind", ["case", "result"])
def test_the_schemas_accept_them(kind):
    validator = jsonschema.Draft202012Validator(read(SCHEMAS / f"{kind}.schema.json"))
    assert not list(validator.iter_errors(read(STORED / f"{kind}.json")))


def test_the_result_keeps_its_fields(case):
    stored, fresh = read(STORED / "result.json"), expert.restore(case).to_dict()
    assert stored.keys() <= fresh.keys()
    assert fresh["restored_kw"] == stored["restored_kw"]


@pytest.mark.parametrize("name", ["result.json", "trace.jsonl"])
def test_they_are_explained(case, name):
    answer = expert.explain_saved(STORED / name, "S3", case=case).to_dict()
    assert answer["verdict"] == "operated"
    assert answer["chain"][-1]["rule"] == "ABRE_CHAVE"


def test_the_result_is_replanned_and_reverted(case):
    replanned = expert.replan(case, STORED / "result.json", done=8, stuck=["T1"])
    assert [(step.action, step.switch) for step in replanned.steps] == [("close", "T2")]
    assert not expert.revert(case, STORED / "result.json").to_dict()["displaced_switches"]
