"""The commands, as a user chains them, and the schema of what they print."""

import json
from pathlib import Path

import jsonschema
import pytest
from click.testing import CliRunner

from expert.cli import main
from tests.support.networks import tiny

SCHEMA = json.loads((Path(__file__).parents[2] / "docs/schemas/result.schema.json").read_text())
CASE = tiny("S#a/b/c/d T#e U#f d^e d~f", load_kw=300, links={"d^e": {"r_ohm": 8}, "d~f": {"capacity_kva": 700}})
COMMANDS = {
    "fault": "run case.json --fault-bus b --alternatives 3",
    "partial": "run case.json --fault-link S#a --lock d^e",
    "today": "run case.json --fault-bus c --open c/d --closed d~f",
    "outage": "run case.json --outage-link b/c",
    "replan": "replan case.json fault.json --done 6 --stuck d^e",
    "second": "replan case.json fault.json --plan 2 --done 7 --fault-bus f",
    "revert": "revert case.json replan.json",
    "losses": "minimise-losses case.json --open a/b --closed d^e",
    "unloss": "revert case.json losses.json",
}


def command(line, exit_code=0):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result.stderr if exit_code else result.stdout


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("results"))
        Path("case.json").write_text(json.dumps(CASE))
        for name, line in COMMANDS.items():
            Path(f"{name}.json").write_text(command(f"{line} --json"))
        yield {name: json.loads(Path(f"{name}.json").read_text()) for name in COMMANDS}


def closed(schema):
    """The schema, refusing any field that it does not name."""
    if not isinstance(schema, dict):
        return schema
    return {key: closed(part) for key, part in schema.items()} | (
        {"additionalProperties": False} if "properties" in schema else {}
    )


def test_the_published_schema_is_the_commands():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    assert json.loads(command("schema result")) == SCHEMA


def test_results_of_every_kind_fit_the_schema_and_have_no_field_beyond_it(results):
    for result in results.values():
        jsonschema.validate(result, closed(SCHEMA))
    assert {result["kind"] for result in results.values()} == set(SCHEMA["properties"]["kind"]["enum"])
    assert results["partial"]["obstacles"][0]["limit"] and len(results["fault"]["alternatives"]) > 1


@pytest.mark.parametrize("change", [{"status": "fine"}, {"cost": [1]}, {"faults": [{"pole": "7"}]}, {"steps": [{}]}])
def test_the_schema_refuses_a_malformed_result(results, change):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(results["fault"] | change, SCHEMA)


def test_each_result_records_what_it_started_from(results):
    done = [{key: step[key] for key in ("action", "switch")} for step in results["fault"]["steps"][:6]]
    assert (results["replan"]["situation"]["done"], results["replan"]["situation"]["stuck"]) == (done, ["d^e"])
    assert results["second"]["situation"]["done"][-1] == {"action": "close", "switch": "d~f"}
    assert results["outage"]["situation"]["outages"] == [{"link": "b/c"}]
    assert (results["today"]["situation"]["open"], results["today"]["situation"]["closed"]) == (["c/d"], ["d~f"])


def test_the_text_shows_the_starting_point(results):
    text = command(COMMANDS["replan"])
    assert "Already done    trip S#a" in text and "Stuck           d^e" in text
    assert "Every switch is put back." in command(COMMANDS["revert"])
    assert "the planned outage on link b/c" in command(COMMANDS["outage"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("replan case.json fault.json --done 8 --stuck x", "no switch 'x'"),
        ("replan case.json fault.json --done 1 --plan 9", "has no plan 9"),
        ("replan case.json case.json --done 1", "is not a result"),
        ("replan case.json fault.json --done 1 --csv fault.json", "already an input"),
        ("revert case.json missing.json", "cannot be read"),
        ("revert case.json fault.json --freed d^e", "has no lock on 'd^e'"),
    ],
)
def test_bad_requests_exit_with_2(results, line, message):
    assert message in command(line, exit_code=2)
