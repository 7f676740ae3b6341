"""What `--trace FILE` adds to a run, in CPU time."""

import gc
import io
import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

from expert.cli import main

CASE = Path(__file__).parents[1] / "cases" / "baran-wu-33.json"
FAULTED_LINKS = ("26-27", "3-4", "5-6", "29-30")  # from a short search to a long one
PAIRS = 15


def measure() -> dict[str, Any]:
    """Both for the whole process and without Python's start, which hides most of the cost in a short run."""
    runs = {}
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.jsonl")
        for link in FAULTED_LINKS:
            plain = ["run", str(CASE), "--fault-link", link]
            traced = [*plain, "--trace", str(trace)]
            runs[f"link {link}"] = {
                "ratio": _ratio(_process_s, plain, traced),
                "ratio_without_start": _ratio(_command_s, plain, traced),
                "rules_fired": json.loads(trace.read_text(encoding="utf-8").splitlines()[-2])["rules_fired"],
                "trace_kb": round(trace.stat().st_size / 1024),
            }
    return runs


def _ratio(cpu_s: Callable[[list[str]], float], plain: list[str], traced: list[str]) -> float:
    # They take turns and are compared in pairs, so that a busy spell of the machine slows both.
    return round(median(cpu_s(traced) / cpu_s(plain) for _ in range(PAIRS)), 2)


def _process_s(arguments: list[str]) -> float:
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "expert", *arguments], capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def _command_s(arguments: list[str]) -> float:
    gc.collect()  # or one run pays for the other's garbage
    start = process_time()
    with redirect_stdout(io.StringIO()):
        main(arguments, standalone_mode=False)
    return process_time() - start
