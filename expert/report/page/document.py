"""Fills the page's template."""

from __future__ import annotations

import json
from typing import Any

from jinja2 import Environment

from expert.report import html, text
from expert.report.diagram import Diagram, Scene
from expert.report.diagram.moments import headline, is_grave, isolates, moment_scenes, normal_network, step_scenes
from expert.report.order import order_rows
from expert.report.page.choices import comparison
from expert.report.page.frames import descriptions, frames
from expert.report.page.limits import gauges
from expert.report.page.profile import profiles
from expert.report.page.reasons import reasons
from expert.report.terminal import printable
from expert.restoration.plan import Plan
from expert.restoration.provenance import made_with

MOST_FIRINGS = 2000


def report_html(plan: Plan) -> str:
    """The whole report of a plan: one page, with its styles and scripts inside."""
    moments, steps = moment_scenes(plan), step_scenes(plan)
    diagram = Diagram(normal_network(plan).case, [*moments.values(), *steps])
    drawn = diagram.classes(Scene())
    why, notes = reasons(plan, drawn)
    firings = plan.last_firing.path() if plan.last_firing else []
    data = {
        "frames": _frames(plan, diagram, moments, steps),
        "steps": [f"link {printable(step.switch)}" for step in plan.steps],
        "elements": descriptions(plan, drawn),
        "reasons": why,
    }
    template = _environment().get_template("report.html")
    return template.render(
        plan=plan,
        isolates=isolates(plan),
        name=plan.case.name or plan.case.path or "Case",
        outcome=headline(plan),
        start=list(text.starting_point(plan.situation)),
        order=order_rows(plan),
        moments=list(moments),
        parts=diagram.parts(moments["restored"]),
        data=data,
        profiles=profiles(plan, steps[-1]),
        gauges=gauges(plan),
        comparison=comparison(plan),
        notes=notes,
        firings=firings[:MOST_FIRINGS],
        firing_count=len(firings),
        made_with=made_with(plan),
        settings=json.dumps(plan.planner.study.given_settings, ensure_ascii=False, default=dict),
    )


def _environment() -> Environment:
    environment = html.environment("expert.report.page", {"some": text.some, "as": format})
    environment.tests["grave"] = is_grave
    return environment


def _frames(plan: Plan, diagram: Diagram, moments: dict[str, Scene], steps: list[Scene]) -> list[dict[str, Any]]:
    """Frames 0 to n are before the first step and after each; the moments follow, each with the step that it is at."""
    scenes = [*steps, *moments.values()]
    captions = [
        ("Before step 1", "The switches as the plan finds them."),
        *(
            (f"After step {n} of {len(plan.steps)}", f"{s.action.capitalize()} {s.switch}: {s.reason}")
            for n, s in enumerate(plan.steps, 1)
        ),
        *((scene.title.capitalize(), scene.caption[0]) for scene in moments.values()),
    ]
    # Planned work moves load before it isolates, so no step of it may give the isolated state.
    states = [(scene.open, scene.tagged) for scene in steps]
    at_step = [states.index(state) if (state := (s.open, s.tagged)) in states else 0 for s in moments.values()]
    places = [*range(len(steps)), *at_step[:-1], len(plan.steps)]
    return [
        frame | {"title": title, "caption": printable(caption), "step": place}
        for frame, (title, caption), place in zip(frames(plan, diagram, scenes), captions, places, strict=True)
    ]
