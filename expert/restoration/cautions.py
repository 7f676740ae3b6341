"""The warnings that follow from a plan's load flows."""

from collections.abc import Iterator, Sequence

import numpy as np

from expert.grid.flow import Flow
from expert.grid.limits import NOISE_PCT, QUANTITIES, Limits, Reading, first_greatest, percent
from expert.restoration.outage import Survey
from expert.restoration.replay import Replay
from expert.restoration.situations.present import Present

Moment = tuple[str, Survey]  # when, in words, and the flows then


def limit_warnings(moments: Sequence[Moment]) -> Iterator[str]:
    """Limits that the rules let through, then those that high demand or generation could pass. The worst of each."""
    breached: dict[str, tuple[Reading, str]] = {}
    at_risk: dict[str, tuple[Reading, str]] = {}
    for when, survey in moments:
        for reading in survey.breaches():
            _keep_worst(breached, reading, when)
        for flow in survey.flows if survey.converged else ():
            for reading in _at_risk(survey.outage.limits, flow, flow is survey.pickup):
                _keep_worst(at_risk, reading, when)
    for reading, when in breached.values():
        yield f"LIMIT BROKEN {when}: {reading}"
    for quantity, (reading, when) in at_risk.items():
        if quantity not in breached:
            yield f"A limit could be passed {when}: {reading}"


def _keep_worst(kept: dict[str, tuple[Reading, str]], reading: Reading, when: str) -> None:
    old = kept.get(reading.quantity)
    if old is None or reading.value_pct.high >= old[0].value_pct.high - NOISE_PCT:
        kept[reading.quantity] = reading, when


def _at_risk(limits: Limits, flow: Flow, at_pickup: bool) -> Iterator[Reading]:
    for quantity in QUANTITIES:
        greatest = np.where(limits.was_past[quantity], 0, flow.of(quantity).max(axis=0))
        if greatest.max(initial=0) > limits.limit_pct[quantity].mode + NOISE_PCT:
            yield limits.read(flow, quantity, first_greatest(greatest), at_pickup)


def unfinished_transfers(replay: Replay) -> Iterator[str]:
    """Healthy load that an earlier plan cut off, to transfer it, and that this one does not bring back."""
    outage = replay.outage
    if isinstance(outage.study, Present):
        load_kw = outage.load_kw(outage.study.owed & outage.dead & ~replay.layout.live)
        if load_kw.mode:
            yield f"{load_kw:.0f} kW that the earlier steps cut off, to transfer it, stays without supply"


def old_violations(limits: Limits, flow: Flow, lead: str) -> Iterator[str]:
    """The elements that were past a limit before the plan, and are in this flow too."""
    for quantity, kind in QUANTITIES.items():
        measured, limit_pct = limits.measure(flow, quantity), limits.limit_pct[quantity]
        past = limits.was_past[quantity] & (measured > limits.crisp_pct(limit_pct, quantity))
        if past.any():
            worst = limits.read(flow, quantity, first_greatest(np.where(past, measured, 0)))
            count = int(past.sum())
            others = f", the worst of {count}" if count > 1 else ""
            yield (
                f"{lead}: {kind.title} of {percent(worst.value_pct)} at {kind.element} {worst.element}{others}"
                f" (limit {limit_pct.mode:g}%)"
            )
