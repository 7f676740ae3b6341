"""The words that a sweep's outputs share."""

from collections import Counter
from collections.abc import Mapping

from expert.sweep import Sweep, WeakSpot

OUTCOMES = {
    "restored": "fully restored",
    "partial": "partly restored",
    "none": "not restored",
    "no_outage": "with no healthy load cut off",
    "failed": "FAILED",
}
CUT_SHORT = "The search was cut short, so a better plan may exist."


def case_labels(sweep: Sweep) -> list[str]:
    """Each case's name; where that does not tell it from the others, its path or number."""
    names = Counter(case.name for case in sweep.cases)
    return [
        case.name if case.name and names[case.name] == 1 else case.path or f"case {number}"
        for number, case in enumerate(sweep.cases, 1)
    ]


def place(fault: Mapping[str, str]) -> str:
    [(kind, name)] = fault.items()
    return f"{kind} {name}"


def leaves_load_dead(spot: WeakSpot) -> bool:
    return spot.unrestored_kw > 0 or spot.faulted_kw > 0 or bool(spot.unrestored_customers)


def cause(spot: WeakSpot) -> str:
    return spot.cause or ("only the faulted block" if spot.faulted_kw > 0 else "")


def kw(value: float) -> str:
    return f"{value:.1f}" if 0 < value < 10 else f"{value:.0f}"


def summary(sweep: Sweep, case: int) -> str:
    counts, total = sweep.counts(case), sweep.fault_counts[case]
    outcomes = ", ".join(f"{counts[key]} {words}" for key, words in OUTCOMES.items() if counts[key])
    cut_short = f" The search was cut short in {counts['cut_short']}." if counts["cut_short"] else ""
    return f"{total} fault{'s' * (total != 1)}: {outcomes}.{cut_short}"
