"""Follows the manual as a reader would: writes each file that it shows, runs each command, and compares the output."""

import doctest
import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

import expert
import expert.rules
from expert.cli import main

DOCS = Path(__file__).parents[2] / "docs"
BLOCK = re.compile(r'```(\w+)(?: title="(.*?)")?\n(.*?)```', re.DOTALL)
# What changes whenever a built-in rule is added or moved.
DRIFTING = re.compile(r"(?<=#)\d+|\d+ of \d+ built-in|\d+ rules in force")


def blocks(*pages):
    return [block for page in pages for block in BLOCK.findall((DOCS / page).read_text(encoding="utf-8"))]


def test_the_manual_can_be_followed_in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    commands = 0
    for language, title, text in blocks("writing-rules.md", "workbench.md"):
        if title:
            Path(title).write_text(text)
        elif language == "python":
            exec(text, names := {})
            assert names["plan"].status == "restored"
        for command, shown in re.findall(r"(?m)^\$ expert-restore (.*)\n((?:[^$].*\n|\n)*?)(?=\$ |\Z)", text):
            output = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False).output
            want, got = (DRIFTING.sub("N", each) for each in (shown, output))
            assert doctest.OutputChecker().check_output(want, got, doctest.ELLIPSIS), f"{command}\n{output}"
            commands += 1
    assert (
        commands == sum(text.count("$ expert-restore") for *_, text in blocks("writing-rules.md", "workbench.md")) > 0
    )


def test_the_guide_shows_the_example_files_as_they_are():
    shown = {title: text for _, title, text in blocks("writing-rules.md")}
    for name in ("hospital.py", "hospital.scenarios.json", "remote.py", "cold_load.py"):
        assert shown[name] == (DOCS / "examples" / "policies" / name).read_text()


@pytest.mark.parametrize("on_switch", [False, True])
def test_a_custom_attribute_keeps_plans_off_a_switch(on_switch, write, rules):
    write("railway.py", next(text for _, title, text in blocks("writing-rules.md") if title == "railway.py"))
    data = json.loads(Path("teaching.json").read_text())
    [tie] = (link for link in data["links"] if link["id"] == "T2")
    (tie["switch"] if on_switch else tie)["attributes"] = {"owner": "railway"}
    assert rules("check", "railway.py", "--case", write("owned.json", data)) == "No problems found.\n"
    for case, is_closed in (("teaching.json", True), ("owned.json", False)):
        plan = expert.restore(expert.load_case(case), [{"bus": "A4"}], rules=["railway.py"])
        assert any(step.switch == "T2" for step in plan.steps) == is_closed


def test_the_guide_names_all_that_is_public():
    guide = (DOCS / "writing-rules.md").read_text(encoding="utf-8").partition("## Reference")[2]
    assert [name for name in expert.rules.__all__ if not re.search(rf"[`(]{name}[`(]", guide)] == []
