"""One-line diagrams as SVG: a pure function of a case and a `Scene`.

`draw(case, scene)` gives one picture. `Diagram(case, scenes)` gives pictures that line up, and the CSS classes with
which a page can turn one of them into another.
"""

from expert.report.diagram.drawing import Diagram, draw
from expert.report.diagram.markup import printable
from expert.report.diagram.scene import Scene

__all__ = ["Diagram", "Scene", "draw", "printable"]
