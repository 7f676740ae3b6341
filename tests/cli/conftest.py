import json

import pytest
from click.testing import CliRunner

from expert.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder. A dict among the arguments is saved there as case.json."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, status=0):
        words = []
        for argument in arguments:
            if isinstance(argument, dict):
                (tmp_path / "case.json").write_text(json.dumps(argument), encoding="utf-8")
            words.append("case.json" if isinstance(argument, dict) else str(argument))
        result = CliRunner().invoke(main, words, catch_exceptions=False)  # so a traceback fails the test
        assert result.exit_code == status, result.output
        assert not (result.stdout if status else result.stderr)
        return result.stderr if status else json.loads(result.stdout) if "--json" in words else result.stdout

    return invoke


@pytest.fixture
def rule_file(tmp_path):
    """Writes a user's file of one rule, and gives the options that load it."""

    def write(conditions, action, name="MINHA_REGRA", kind="Rule"):
        (tmp_path / "mine.py").write_text(
            "from experta import *\nfrom expert.rules import *\n\n"
            f"class Mine(Rules):\n    @{kind}({conditions})\n    def {name}(self, **matched):\n        {action}\n",
            encoding="utf-8",
        )
        return "--rules", tmp_path / "mine.py"

    return write
