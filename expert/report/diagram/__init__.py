"""One-line diagrams as SVG: a pure function of a case and a `Scene`.

`draw(case, scene)` gives one picture. `Diagram(case, scenes)` gives pictures that line up, and the CSS classes with
which a page can turn one of them into another. `draw_plan(plan, moment)` gives one of a plan's four moments.
"""

from expert.report.diagram.drawing import Diagram, draw
from expert.report.diagram.moments import MOMENTS, draw_plan
from expert.report.diagram.scene import Scene
from expert.report.terminal import printable

__all__ = ["MOMENTS", "Diagram", "Scene", "draw", "draw_plan", "printable"]
