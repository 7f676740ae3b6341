"""A real Dask scheduler and workers, each bound to loopback."""

import json
import os
import socket
import subprocess
import sys

import pytest

from expert import ExpertError, InputError
from expert.sweep import sweep_faults

distributed = pytest.importorskip("distributed")

# Dask serves HTTP even with no dashboard, and on every interface unless it is told otherwise.
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def cluster(start, wait_for, tmp_path):
    """The address, and the workers by process id. They run in a folder where the client's relative paths are not."""
    folder = tmp_path / "elsewhere"
    folder.mkdir()
    options = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    options["env"] = os.environ | {"TMPDIR": str(folder)}
    scheduler = start("dask", "scheduler", *LOOPBACK, "--port", "0", "--scheduler-file", "address.json", **options)
    address = json.loads(wait_for(folder / "address.json", scheduler))["address"]
    assert address.startswith("tcp://127.0.0.1:")
    workers = [start("dask", "worker", address, *LOOPBACK, "--no-nanny", "--nthreads", "1", **options) for _ in "ab"]
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    return address, {worker.pid: worker for worker in workers}


@pytest.mark.skipif(os.name != "posix", reason="it takes each process's parent")
def test_rules_reach_two_workers_and_one_may_die(cluster, start, wait_for, case_path, rule_file, one_by_one, tmp_path):
    address, workers = cluster
    log = tmp_path / "parents"
    rules = rule_file(
        NO_TIE=('Fault(bus="a")', 'self.declare(Forbidden(switch="c~d"))'),
        SIGN=("Fault()", f"with open({str(log)!r}, 'a') as log: print(os.getppid(), file=log)"),
        HANG=('Fault(bus="b")', "first_time(os.getppid()) and time.sleep(600)"),
    )
    process = start("expert", "sweep", case_path, "--scheduler", address, "--rules", rules, "--json")
    killed = int(wait_for("mark", process))
    workers[killed].kill()
    output, errors = process.communicate(timeout=120)
    assert process.returncode == 0, errors
    assert "is gone" in errors
    assert {killed, *map(int, log.read_text().split())} == set(workers)
    results = json.loads(output)["results"]
    assert results == one_by_one(case_path, rules=rules)
    assert [r["status"] for r in results if r["faults"] in ([{"bus": "a"}], [{"link": "a/b"}])] == ["none", "partial"]


def test_a_scheduler_that_does_not_answer_is_named(case, monkeypatch):
    monkeypatch.setattr("expert.sweep.cluster.CONNECT_S", 0.2)
    with socket.socket() as own:  # bound, so that the port is nobody else's, but not listening
        own.bind(("127.0.0.1", 0))
        port = own.getsockname()[1]
        with pytest.raises(ExpertError, match=f"{port}: no Dask scheduler can be reached"):
            sweep_faults(case, scheduler=f"tcp://127.0.0.1:{port}")
        with pytest.raises(InputError, match="is not a scheduler's address"):
            sweep_faults(case, scheduler=f"tpc://127.0.0.1:{port}")
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r'pip install "dask\[distributed\]'):
            sweep_faults(case, scheduler=f"tcp://127.0.0.1:{port}")
