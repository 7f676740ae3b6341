"""Fills the page's template."""

from __future__ import annotations

import json
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from expert.grid.limits import percent
from expert.report import text
from expert.report.diagram import Diagram, Scene
from expert.report.diagram.moments import is_grave, moment_scenes, step_scenes
from expert.report.order import order_rows
from expert.report.page.choices import comparison
from expert.report.page.frames import descriptions, frames
from expert.report.page.limits import gauges
from expert.report.page.profile import profiles
from expert.report.terminal import printable
from expert.restoration.faults import in_words
from expert.restoration.plan import Plan

MOST_FIRINGS = 2000


def report_html(plan: Plan) -> str:
    """The whole report of a plan: one page, with its styles and scripts inside."""
    moments, steps = moment_scenes(plan), step_scenes(plan)
    diagram = Diagram(plan.case, [*moments.values(), *steps])
    firings = plan.last_firing.path() if plan.last_firing else []
    return (
        _environment()
        .get_template("page/templates/report.html")
        .render(
            plan=plan,
            name=plan.case.name or plan.case.path or "Case",
            subject=" and ".join(map(in_words, plan.faults)),
            outcome=text.outcome(plan),
            order=order_rows(plan),
            parts=diagram.parts(moments["restored"]),
            data=_data(plan, diagram, moments, steps),
            profiles=profiles(plan, steps[-1]),
            gauges=gauges(plan),
            comparison=comparison(plan),
            firings=firings[:MOST_FIRINGS],
            firing_count=len(firings),
            provenance=_provenance(plan),
        )
    )


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("expert.report", "."),
        autoescape=True,
        finalize=lambda value: printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"percent": percent, "some": text.some, "as": format}
    environment.tests["grave"] = is_grave
    return environment


def _provenance(plan: Plan) -> str:
    settings, disabled = plan.planner.study.given_settings, plan.rulebase.disabled
    return " ".join(
        [
            f"Made by expert-restore {version('expert-restore')}"
            + f" from {plan.case.path}" * bool(plan.case.path)
            + ".",
            *[f"Settings: {json.dumps(settings, ensure_ascii=False, default=str)}."] * bool(settings),
            *[f"Rules disabled: {', '.join(disabled)}."] * bool(disabled),
        ]
    )


def _data(plan: Plan, diagram: Diagram, moments: dict[str, Scene], steps: list[Scene]) -> dict[str, Any]:
    """Frames 0 to n are before the first step and after each; the four moments follow."""
    scenes = [*steps, *moments.values()]
    captions = [
        ("Before step 1", "The switches as the plan finds them."),
        *(
            (f"After step {n} of {len(plan.steps)}", f"{s.action.capitalize()} {s.switch}: {s.reason}")
            for n, s in enumerate(plan.steps, 1)
        ),
        *((scene.title.capitalize(), scene.caption[0]) for scene in moments.values()),
    ]
    isolated = replace(moments["isolated"], title="", caption=())
    at_isolation = max((n for n, scene in enumerate(steps) if replace(scene, operated=()) == isolated), default=0)
    places = [*range(len(steps)), 0, at_isolation, at_isolation, len(plan.steps)]
    drawn = diagram.classes(Scene())
    return {
        "frames": [
            frame | {"title": title, "caption": printable(caption), "step": place}
            for frame, (title, caption), place in zip(frames(plan, diagram, scenes), captions, places, strict=True)
        ],
        "steps": [f"link {printable(step.switch)}" for step in plan.steps],
        "elements": descriptions(plan, dict(drawn)),
        "reasons": {},
    }
