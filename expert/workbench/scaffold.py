"""Starts a rule file, with a test that passes and a case to try it on."""

import json
import os
from pathlib import Path

from expert.errors import InputError
from expert.files import check_writable, write_atomically
from expert.workbench.samples import sample
from expert.workbench.scenarios import scenarios_beside

CASE = "teaching.json"
RULES = '''\
"""Local rules. A rule with the name of a built-in one replaces it."""

from experta import MATCH, Rule

from expert.rules import Link, Notice, Rules, Step

DISABLE = []  # the names of built-in rules to leave out


class Policy(Rules):
    @Rule(
        Step(phase="restore", switch=MATCH.switch),
        Link(id=MATCH.switch, remote=False),
    )
    def SEND_CREW(self, switch):
        """Warn of each switch that must be worked by hand to restore supply."""
        self.declare(Notice(about=switch))
        self.because("Send a crew to {switch}, which has no remote control")
'''
SCENARIOS = """\
{
  "format": 1,
  "case": "teaching.json",
  "scenarios": [
    {
      "name": "a manual tie needs a crew",
      "faults": [{"bus": "B2"}],
      "expect": {
        "status": "restored",
        "operations": ["close T5"],
        "fired": ["SEND_CREW"],
        "warnings": ["Send a crew to T5"]
      }
    }
  ]
}
"""


def start_rule_file(name: str) -> list[Path]:
    """Write the files and return their paths, the rule file first. Nothing is ever overwritten."""
    if not name.strip() or name.endswith(("/", os.sep)) or Path(name).name in ("", "..", ".py"):
        raise InputError(f"{name!r} is not a name for a rule file; try hospital.py")
    rules = Path(name if name.endswith(".py") else f"{name}.py")
    case, network = rules.with_name(CASE), sample(CASE).read_bytes()
    check_writable(rules)
    is_there = case.is_file() and case.read_bytes() == network
    if os.path.lexists(case) and not is_there:  # the user has changed it, and the test might not pass on it
        case = rules.with_name(f"{rules.stem}.{CASE}")
    scenarios = SCENARIOS.replace(json.dumps(CASE), json.dumps(case.name))
    files = {
        rules: RULES.encode(),
        scenarios_beside(rules): scenarios.encode(),
        **({} if is_there else {case: network}),
    }
    if taken := [path for path in files if os.path.lexists(path)]:
        raise InputError(f"{path}: is already there; choose another name or folder" for path in taken)
    for path, content in files.items():
        write_atomically(path, content)
    return list(files)
