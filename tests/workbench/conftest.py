import json
import shutil
from pathlib import Path
from textwrap import dedent

import pytest
from click.testing import CliRunner

from expert.cli import main

ROOT = Path(__file__).parents[2]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """A user's folder, with the teaching case and the guide's policies in it."""
    for file in (ROOT / "cases" / "teaching.json", *(ROOT / "docs" / "examples" / "policies").glob("*.*")):
        shutil.copy(file, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def write(bench):
    def write(name, content):
        (bench / name).write_text(dedent(content).lstrip("\n") if isinstance(content, str) else json.dumps(content))
        return name

    return write


@pytest.fixture
def rules(bench):
    """Runs `expert-restore rules ...` there, and checks its exit status."""

    def rules(*arguments, status=0, typed=None):
        result = CliRunner().invoke(main, ["rules", *arguments], input=typed, catch_exceptions=False)
        assert result.exit_code == status, result.output
        if "--json" not in arguments or status == 2:
            return result.output
        return [*map(json.loads, result.stdout.splitlines())] if arguments[0] == "debug" else json.loads(result.stdout)

    return rules
