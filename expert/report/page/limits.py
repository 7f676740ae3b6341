"""The limits that bind a plan, each with the value that comes nearest to it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expert.grid.flow import Flow
from expert.grid.limits import NOISE_PCT, QUANTITIES, Limits, Reading, first_greatest
from expert.grid.network import Array
from expert.report.page.charts import Axis
from expert.report.text import TITLES, some
from expert.restoration.plan import Plan

MOST_OBSTACLES = 3
LEAST_SHARE = 0.5  # of its limit: a voltage rise under this binds nothing


class Gauge(NamedTuple):
    title: str
    when: str
    grade: str  # "good", "doubtful", "bad" or "blocking"
    verdict: str
    reading: Reading
    axis: Axis


def gauges(plan: Plan) -> list[Gauge]:
    """The tightest reading of each limit over the whole order, and then those that keep load dead."""
    found = [_gauge(reading, when, *_verdict(reading)) for reading, when in _tightest(plan)]
    blocked = [(obstacle, obstacle.reading) for obstacle in plan.obstacles if obstacle.reading]
    for obstacle, reading in [pair for pair in blocked if _is_drawable(pair[1])][:MOST_OBSTACLES]:
        when = f"if {obstacle.switch} fed {some(obstacle.buses[:1])}{' and beyond' * (len(obstacle.buses) > 1)}"
        found.append(_gauge(reading, when, "blocking", f"Not in the plan: keeps {obstacle.load_kw.mode:.0f} kW dead"))
    return found


def _is_drawable(reading: Reading) -> bool:
    return reading.solved and not reading.leaves_phases_dead


def _tightest(plan: Plan) -> Iterator[tuple[Reading, str]]:
    replay, limits = plan.replay, plan.replay.outage.limits
    moments = [("in the final state", replay.final), *((f"after step {n}", survey) for n, survey in replay.closings)]
    for quantity in QUANTITIES:
        # An old violation is always at what it is allowed, and would hide the limit that does bind.
        for among in (~limits.was_past[quantity], limits.was_past[quantity]):
            readings = [
                (_nearest(limits, flow, quantity, among, flow is survey.pickup), when)
                for when, survey in moments
                if survey.converged and among.any()
                for flow in survey.flows
            ]
            if readings:
                reading, when = max(readings, key=lambda pair: (not pair[0].holds, round(pair[0].value_pct.mode, 4)))
                if _is_drawable(reading) and _matters(reading):
                    yield reading, when


def _nearest(limits: Limits, flow: Flow, quantity: str, among: Array, at_pickup: bool) -> Reading:
    """Of some elements, the one that is furthest past what it is allowed, or else the highest."""
    excess = limits.excess_pct(flow, quantity)
    values = excess if (excess[among] > 0).any() else limits.measure(flow, quantity)
    return limits.read(flow, quantity, first_greatest(np.where(among, values, -np.inf)), at_pickup)


def _matters(reading: Reading) -> bool:
    """Not an old violation that is gone, a small rise, or a quantity that has no rating."""
    share = 1 if reading.borne_pct else LEAST_SHARE if reading.quantity == "rise" else 0
    return reading.value_pct.high > share * reading.limit_pct.mode + NOISE_PCT


def _verdict(reading: Reading) -> tuple[str, str]:
    if not reading.holds:
        return "bad", "LIMIT BROKEN"
    if reading.borne_pct is not None:
        return "doubtful", f"Past its limit before the plan, at {reading.borne_pct:.2f}%"
    if reading.value_pct.mode > reading.limit_pct.mode + NOISE_PCT:
        return "doubtful", "Holds only within the limit's tolerance"
    if reading.value_pct.high > reading.limit_pct.mode + NOISE_PCT:
        return "doubtful", "Holds, but could be passed"
    return "good", "Holds"


def _gauge(reading: Reading, when: str, grade: str, verdict: str) -> Gauge:
    title = f"{TITLES[reading.quantity]} at {QUANTITIES[reading.quantity].element} {reading.element}"
    axis = Axis.around([*reading.value_pct, *reading.limit_pct], max(0.15 * reading.limit_pct.mode, 0.1), 34, 392)
    return Gauge(title, when + ", at pickup" * reading.at_pickup, grade, verdict, reading, axis)
