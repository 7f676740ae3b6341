"""The state of a network before any fault."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from expert.formats.validation import some
from expert.grid.case import Case
from expert.grid.flow import triangle
from expert.restoration.cautions import limit_warnings, old_violations
from expert.restoration.extremes import extremes, flow_figures, rounded, voltages_pu
from expert.restoration.outage import Survey
from expert.restoration.study import Study

FORMAT = 1


class Health:
    """What `check` finds."""

    def __init__(self, study: Study) -> None:
        network, layout, flow = study.network, study.normal, study.normal_flow
        outage = study.outage((), ())
        self.case, self.settings = study.case, study.settings
        self.worst = extremes(network, flow)
        self.losses_kw = triangle(flow.losses_kw)
        self.load_kw = outage.load_kw(outage.healthy)
        self.voltages_pu = voltages_pu(network, flow)
        self.switches = int(network.operable.sum())
        self.ties = int((network.operable & ~network.normally_closed).sum())
        self.warnings = [
            *old_violations(outage.limits, flow, "Past its limit in the normal state"),
            *limit_warnings([("in the normal state", Survey(outage, layout, outage.dead))]),
            *flow.notes,
        ]
        if dead := [network.bus_ids[bus] for bus in np.flatnonzero(outage.dead)]:
            self.warnings.append(
                f"No supply reaches {outage.load_kw(outage.dead).mode:g} kW in the normal state, at"
                f" {'bus' if len(dead) == 1 else 'buses'} {some(dead)}; every plan counts that as part of the outage"
            )
        if chords := [network.link_ids[chord] for chord in layout.chords]:
            loops = "a loop, or a path" if len(chords) == 1 else f"{len(chords)} loops, or paths"
            links = "link" if len(chords) == 1 else "links"
            self.warnings.append(f"The normal state has {loops} between sources, through {links} {some(chords)}")
        if not self.ties:
            self.warnings.append("The case has no operable tie (a normally open switch), so no outage can be restored")
        self.warnings += self.case.notes

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "name": self.case.name,
            "buses": len(self.case.buses),
            "links": len(self.case.links),
            "switches": self.switches,
            "ties": self.ties,
            "load_kw": rounded(self.load_kw),
            **flow_figures(self.worst, self.losses_kw),
            "warnings": list(self.warnings),
        }


def check(case: Case, settings: Mapping[str, Any] | None = None) -> Health:
    """Solve the normal state, and say what an engineer should know of it."""
    return Health(Study(case, settings))
