"""A small network, rule files that make trouble, and the command in this process or another."""

import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
from click.testing import CliRunner

from expert import load_case, restore
from expert.cli import main
from expert.sweep.faults import distinct_faults
from tests.support.networks import tiny

RULE_FILE = """\
import os, time
from pathlib import Path
from experta import MATCH, Rule
from expert.rules import Fault, Forbidden, Link, Rules

def first_time(text=""):
    mark = Path({folder!r}, "mark")
    if mark.exists():
        return False
    mark.write_text(str(text))
    return True

class Own(Rules):
"""
RULE = '''
    @Rule({pattern})
    def {name}(self):
        """A test's rule."""
        {action}
'''


@pytest.fixture(autouse=True)
def _own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def case():
    """Two feeders. The tie can carry c alone, and nothing else reaches e."""
    loads = {bus: {"p_kw": kw, "customers": count} for bus, kw, count in LOADS}
    return tiny("S#a/b/c T#d/e c~d", loads=loads, links={"c~d": {"capacity_kva": 350}}, name="town")


LOADS = [("a", 100, 1), ("b", 200, 2), ("c", 300, 3), ("d", 40, 4), ("e", 50, 500)]


@pytest.fixture
def case_path(case):
    Path("case.json").write_text(json.dumps(case), encoding="utf-8")
    return "case.json"


@pytest.fixture
def one_by_one():
    """What a sweep must give: each fault planned alone, in this process."""

    def plan(source, **options):
        case = load_case(source)
        return [json.loads(json.dumps(restore(case, [f], **options).to_dict())) for f in distinct_faults(case)]

    return plan


@pytest.fixture
def rule_file(tmp_path):
    """Takes NAME=(pattern, action). An action can ask `first_time(text)`, which leaves the text in the file `mark`."""

    def write(**rules):
        texts = (RULE.format(name=name, pattern=pattern, action=action) for name, (pattern, action) in rules.items())
        Path("own.py").write_text(RULE_FILE.format(folder=str(tmp_path)) + "".join(texts), encoding="utf-8")
        return "own.py"

    return write


@pytest.fixture
def command():
    return lambda *arguments: CliRunner().invoke(main, ["sweep", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def start():
    """Runs a module in a process, which ends with the test."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, "-m", *arguments], **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
    for process in started:
        process.communicate()


@pytest.fixture
def wait_for():
    def wait(path, process):
        """The text of a file, once the process has written it."""
        for _ in range(6000):
            if Path(path).exists() and (text := Path(path).read_text()):
                return text
            assert process.poll() is None, process.communicate()
            time.sleep(0.02)
        pytest.fail(f"{path} never came")

    return wait
