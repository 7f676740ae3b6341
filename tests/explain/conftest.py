import json

import pytest
from click.testing import CliRunner

from expert.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `expert-restore` in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def ask(command):
    return lambda *arguments: json.loads(command("explain", *arguments, "--json").stdout)


@pytest.fixture
def rule_file(tmp_path):
    def write(*lines, name="policy.py"):
        head = "from experta import MATCH, Rule\nfrom expert.rules import *\n\nclass Policy(Rules):\n"
        (tmp_path / name).write_text(head + "".join(f"    {line}\n" for line in lines))
        return tmp_path / name

    return write


@pytest.fixture
def forbidding(rule_file):
    return lambda switch: rule_file(
        "@Rule(Goal(name='REDUZ'))",
        "def CREW_AT_WORK(self):",
        f"    self.declare(Forbidden(switch={switch!r}))",
        "    self.because('a crew is at work there')",
    )
