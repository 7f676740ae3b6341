"""Plans and times beside the MILP's, on sampled faults. power-grid-model judges both."""

from random import Random
from statistics import median
from time import perf_counter
from typing import Any, NamedTuple

import expert
from benchmarks import networks
from benchmarks.milp import Milp
from expert.restoration.faults import isolation
from expert.restoration.study import Study
from expert.sweep.faults import distinct_faults
from tests.support.oracle import Oracle

FAULTS_PER_NETWORK = 20
MILP_LIMIT_S = 5.0
COST_ONLY = {"importance": {"quality": 0}}  # the MILP has no quality index


class Trial(NamedTuple):
    """`ours` and `milp` are (weighted kW, minus the cost). `milp` is None if it gave no plan within the limits."""

    ours: tuple[float, float]
    milp: tuple[float, float] | None
    complete: bool
    ours_s: float
    milp_s: float


def measure() -> dict[str, Any]:
    trials = {name: _trials(networks.public(name)) for name in networks.NAMES}
    trials["all"] = [trial for some in trials.values() for trial in some]
    return {name: _summary(some) for name, some in trials.items()}


def _trials(document: networks.Document) -> list[Trial]:
    case = expert.load_case(document)
    study, faults, trials = Study(case), distinct_faults(case), []
    Random(0).shuffle(faults)
    for fault in faults:
        outage = study.outage(*isolation(study.network, [fault]))
        milp = Milp(outage) if outage.weight_kw.any() else None
        if milp is None or not outage.dead[[end for tie in milp.space.ties for end in study.network.ends[tie]]].any():
            continue  # no load is lost, or no tie touches it: there is nothing to search
        started = perf_counter()
        result = expert.restore(case, [fault], COST_ONLY).to_dict()
        ours_s = perf_counter() - started
        closed, milp_s = milp.solve(MILP_LIMIT_S)
        oracle = Oracle(document, [fault])
        theirs = oracle.worth(closed) if closed is not None and not oracle.breaches(closed) else None
        trials.append(Trial(oracle.worth(oracle.judge(result)), theirs, result["search"]["complete"], ours_s, milp_s))
        if len(trials) == FAULTS_PER_NETWORK:
            break
    return trials


def _summary(trials: list[Trial]) -> dict[str, Any]:
    """`Oracle.judge` raises on an unsound plan of ours, so all of those that are counted are sound."""
    rivals = [(trial.ours, trial.milp) for trial in trials if trial.milp]
    return {
        "faults": len(trials),
        "complete": sum(trial.complete for trial in trials),
        "milp_within_limits": len(rivals),
        "milp_better": sum(milp > ours for ours, milp in rivals),
        "milp_worse": sum(milp < ours for ours, milp in rivals),
        "median_ms": round(1e3 * median(trial.ours_s for trial in trials), 1),
        "longest_s": round(max(trial.ours_s for trial in trials), 2),
        "milp_median_ms": round(1e3 * median(trial.milp_s for trial in trials), 1),
        "median_speedup": round(median(trial.milp_s / trial.ours_s for trial in trials), 1),
    }
