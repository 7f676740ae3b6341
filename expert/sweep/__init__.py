"""Plans every distinct fault of some networks, and ranks their weak spots."""

from expert.sweep.findings import Failure, LimitingElement, NeededTie, WeakSpot
from expert.sweep.runner import sweep_faults
from expert.sweep.store import Sweep

__all__ = ["Failure", "LimitingElement", "NeededTie", "Sweep", "WeakSpot", "sweep_faults"]
