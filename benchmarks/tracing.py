"""What `--trace FILE` adds to a run, in CPU time. The target is at most 25%."""

import gc
import io
import json
import tempfile
from contextlib import redirect_stdout
from pathlib import Path
from statistics import median
from time import process_time
from typing import Any

from expert.cli import main

CASES = Path(__file__).parents[1] / "cases"
TARGET_RATIO = 1.25
RUNS = {  # the case, the faulted link, and how many times to repeat it
    "short": ("baran-wu-33", "26-27", 51),
    "medium": ("baran-wu-33", "3-4", 15),
    "hard": ("baran-wu-33", "5-6", 7),
    "long": ("baran-wu-33", "29-30", 3),
}


def measure() -> dict[str, Any]:
    """The whole command from reading the case to printing, without Python's start, which would flatter the ratio."""
    runs = {}
    with tempfile.TemporaryDirectory() as folder:
        trace = Path(folder, "trace.jsonl")
        for name, (case, link, repeats) in RUNS.items():
            plain = ["run", str(CASES / f"{case}.json"), "--fault-link", link]
            # They take turns and are compared in pairs, so that a busy spell of the machine slows both.
            pairs = [(_cpu_s(plain), _cpu_s([*plain, "--trace", str(trace)])) for _ in range(repeats)]
            untraced_s, traced_s = map(median, zip(*pairs, strict=True))
            runs[name] = {
                "rules_fired": json.loads(trace.read_text().splitlines()[-2])["rules_fired"],
                "untraced_s": round(untraced_s, 4),
                "traced_s": round(traced_s, 4),
                "ratio": round(median(traced / untraced for untraced, traced in pairs), 3),
                "trace_bytes": trace.stat().st_size,
            }
    return {"ratio": max(run["ratio"] for run in runs.values()), "target_ratio": TARGET_RATIO, "runs": runs}


def _cpu_s(arguments: list[str]) -> float:
    gc.collect()  # or one run pays for the other's garbage
    start = process_time()
    with redirect_stdout(io.StringIO()):
        main(arguments, standalone_mode=False)
    return process_time() - start


if __name__ == "__main__":
    print(json.dumps(measure(), indent=1))
