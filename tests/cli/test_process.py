"""What only a real process shows: its streams, its hash seed, a terminal and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.support.networks import CASES
from tests.support.oracle import Oracle

RUN = [sys.executable, "-m", "expert", "run"]
BARAN_WU = CASES / "baran-wu-33.json"
HARD = [BARAN_WU, "--fault-link", "2-3", "--json"]


def test_the_hash_seed_changes_nothing_and_only_the_result_is_printed():
    command = [*RUN, *HARD, "--set", "max_nodes=170"]
    first, second = (
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, capture_output=True, check=True)
        for seed in ("1", "2")
    )
    assert first.stdout == second.stdout and first.stderr == b""
    assert json.loads(first.stdout)["search"]["stopped_by"] == "budget"  # so the order of trying mattered


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_ctrl_c_on_a_terminal_gives_the_best_plan_so_far(rule_file):
    # A rule that takes its time keeps the search going, however fast the machine.
    rules = rule_file("Flow()", '__import__("time").sleep(0.01)')
    terminal, its_end = os.openpty()
    with subprocess.Popen(
        [*RUN, *HARD, *rules, "--time-limit", "60"],
        stdout=subprocess.PIPE,
        stderr=its_end,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    ) as process:
        os.close(its_end)
        with open(terminal, errors="replace") as shown:
            line = next(line for line in shown if "a plan that restores" in line and "restores 0 " not in line)
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate()[0])
    assert process.returncode == 0
    assert (result["search"]["complete"], result["search"]["stopped_by"]) == (False, "interrupt")
    assert result["restored_kw"][1] >= float(line.split("restores ")[1].split()[0])
    Oracle(json.loads(BARAN_WU.read_bytes()), result["faults"]).judge(result)


@pytest.mark.parametrize("goal", ["AVALIA", "ORDENA"])
def test_ctrl_c_before_a_plan_is_in_order_gives_isolation_alone(cli, rule_file, goal):
    result = cli("run", *HARD, *rule_file(f'Goal(name="{goal}")', "raise KeyboardInterrupt"))
    assert (result["status"], result["search"]["complete"]) == ("none", False)
    Oracle(json.loads(BARAN_WU.read_bytes()), result["faults"]).judge(result)
