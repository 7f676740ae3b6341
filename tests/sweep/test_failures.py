import json
import os
import signal
from pathlib import Path

import pytest

from expert.sweep import sweep_faults

posix_only = pytest.mark.skipif(os.name != "posix", reason="it takes signals")
DIE = "os.kill(os.getpid(), 9)"


class Interruption(Exception):
    pass


def interrupt_at(count):
    def progress(done, _total):
        if done >= count:
            raise Interruption

    return progress


@posix_only
def test_a_failing_fault_or_a_killed_worker_loses_nothing_else(command, case_path, rule_file, one_by_one):
    rules = rule_file(
        BROKEN=('Fault(bus="a")', "1 / 0"),
        DEADLY=('Fault(bus="b")', DIE),
        UNLUCKY=('Fault(bus="c")', f"print('noise'); first_time() and {DIE}"),
    )
    done = command(case_path, "-j1", "--rules", rules, "--json", "--csv", "out.csv", "--report", "out.html")
    document = json.loads(done.stdout)
    assert done.exit_code == 1
    assert "2 of 13 faults could not be planned" in done.stderr and "planned again" in done.stderr
    errors = {failure["fault"]["bus"]: failure["error"] for failure in document["failures"]}
    assert list(errors) == ["a", "b"] and "BROKEN" in errors["a"] and "died" in errors["b"]
    expected = [result for result in one_by_one(case_path) if result["faults"][0].get("bus") not in errors]
    assert [(r["faults"], r["steps"]) for r in document["results"]] == [(r["faults"], r["steps"]) for r in expected]
    assert all(document["results"][spot["result"]]["faults"] == [spot["fault"]] for spot in document["ranking"])
    assert Path("out.csv").read_text(encoding="utf-8").count(",failed,") == 2
    assert "BROKEN" in Path("out.html").read_text(encoding="utf-8")


@posix_only
@pytest.mark.parametrize("signal_name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_sweep_resumes(signal_name, start, wait_for, command, case_path, rule_file, one_by_one):
    # The last fault hangs the first time; the others have been handed in by then, and at least some are stored.
    rules = rule_file(
        COUNT=("Fault()", "with open('planned', 'a') as log: log.write('.')"),
        HANG=('Fault(link="c~d")', "first_time(os.getpid()) and time.sleep(600)"),
    )
    Path("out.json").write_text("old")
    arguments = case_path, "-j1", "--rules", rules, "--output", "out.json"
    process = start("expert", "sweep", *arguments, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for("mark", process)
    process.send_signal(getattr(signal, signal_name))
    _, errors = process.communicate(timeout=60)  # this also waits for the worker, which holds the same pipe
    assert process.returncode and "Traceback" not in errors
    assert ("the same command resumes" in errors) == (signal_name == "SIGINT")
    assert Path("out.json").read_text() == "old"

    Path("planned").unlink()
    done = command(*arguments)
    planned = len(Path("planned").read_text())
    assert done.exit_code == 0 and planned < 13
    assert f"Resuming: {13 - planned} of 13" in done.stderr
    assert json.loads(Path("out.json").read_text())["results"] == one_by_one(case_path, rules=rules)


def test_saved_results_serve_only_the_same_input(case, rule_file):
    def saved(source=case, **options):
        seen = []

        def stop(done, _total):
            seen.append(done)
            raise Interruption

        with pytest.raises(Interruption):
            sweep_faults(source, **{"rules": rules, "state": "state", "on_progress": stop} | options)
        return seen[0]

    rules = rule_file(IDLE=("Fault()", "pass"))
    with pytest.raises(Interruption):
        sweep_faults(case, rules=rules, jobs=1, state="state", on_progress=interrupt_at(5))
    assert saved() == saved(jobs=2) == 5
    assert saved(case | {"loads": case["loads"][1:]}) == saved(settings={"max_transfers": 0}) == 0
    assert saved(disable=["MAX_DELTAV"]) == saved(time_limit_s=9) == saved(rules=()) == 0
    rule_file(IDLE=("Fault()", "return"))
    assert saved() == 0

    rule_file(IDLE=("Fault()", "pass"))
    assert saved() == 5
    [path] = Path("state").iterdir()
    path.write_bytes(b"junk" * 2000)
    notices = []
    assert saved(on_notice=notices.append) == 0
    assert "damaged" in notices[0]


def test_a_failure_while_writing_leaves_the_old_file(command, case_path, monkeypatch):
    def half(*_):
        yield "rank,"
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("expert.cli.sweep.sweep_csv", half)
    Path("out.csv").write_text("old")
    done = command(case_path, "-j1", "--csv", "out.csv")
    assert done.exit_code == 2 and "no space left" in done.stderr
    assert Path("out.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["cache", "case.json", "out.csv"]
    assert "Resuming: 13 of 13" in command(case_path).stderr


@pytest.mark.parametrize(
    "arguments",
    [
        *((option, "absent/out") for option in ("--output", "--csv", "--report")),
        ("--csv", "."),
        ("--output", "case.json"),
        ("--output", "same", "--csv", "same"),
        ("--state", "case.json/state"),
    ],
)
def test_a_path_that_cannot_be_written_fails_before_the_work(arguments, command, case_path, monkeypatch):
    monkeypatch.setattr("expert.sweep.runner.LocalPool", lambda _: pytest.fail("the work began"))
    done = command(case_path, *arguments)
    assert done.exit_code == 2 and done.stderr.startswith(f"error: {arguments[-1]}: ")
