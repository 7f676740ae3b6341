"""Time and peak memory of a whole `expert-restore run`, against the size of the network."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import expert
from benchmarks import networks
from expert.grid.feeders import NO_FEEDER, feeder_heads
from expert.grid.network import Network

COPIES = (1, 3, 10)
FEEDERS = 3
# The child reads its own peak, since what the kernel reports to a parent includes the parent's size at the fork.
RUN = """
import atexit, sys
from expert.cli import main
atexit.register(lambda: print(*(line for line in open("/proc/self/status") if "VmHWM" in line), file=sys.stderr))
main()
"""


def measure() -> dict[str, Any]:
    town, rows = networks.simbench_urban(), {}
    heads = _largest_feeders(town)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "case.json"
        for copies in COPIES:
            path.write_text(json.dumps(networks.tiled(town, copies)), encoding="utf-8")
            seconds, peaks_mb = zip(*(_run(path, link) for link in heads), strict=True)
            rows[copies * len(town["buses"])] = max(seconds), max(peaks_mb)
    first_s, first_mb = next(iter(rows.values()))
    return {
        f"{buses} buses": {
            "longest_s": round(seconds, 2),
            "peak_mb": round(peak_mb),
            "time_ratio": round(seconds / first_s, 1),
            "memory_ratio": round(peak_mb / first_mb, 1),
        }
        for buses, (seconds, peak_mb) in rows.items()
    }


def _largest_feeders(document: networks.Document) -> list[str]:
    """A fault at the head of one of these is the largest outage that one medium-voltage fault can make."""
    network = Network.of(expert.load_case(document))
    heads = feeder_heads(network).tolist()
    largest = sorted(set(heads) - {NO_FEEDER}, key=lambda head: -heads.count(head))[:FEEDERS]
    return [network.link_ids[head] for head in largest]


def _run(path: Path, link: str) -> tuple[float, float]:
    started = perf_counter()
    command = [sys.executable, "-c", RUN, "run", str(path), "--fault-link", link, "--json"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    return perf_counter() - started, int(finished.stderr.split()[-2]) / 1024
