"""What the style sheet makes of the classes, in a real browser."""

from pathlib import Path

from expert.formats import load_case
from expert.report.diagram import Diagram, Scene

RESTYLE = """classes => {
    for (const kind in classes)
        for (const element of document.querySelectorAll(`[data-${kind}]`))
            element.setAttribute("class", classes[kind][element.dataset[kind]]);
}"""
RECORD_CLICKS = """() => {
    document.onclick = event => window.hit = {...event.target.closest("[data-bus],[data-link]").dataset};
}"""


def test_a_page_can_step_through_a_plan_and_take_clicks(page):
    case = load_case(Path(__file__).parents[2] / "cases" / "teaching.json")
    later = Scene(tagged=["S1", "S2", "T3"], operated=["S3"], faults=[{"bus": "A3"}], faulted_buses=["A2", "A3"])
    diagram = Diagram(case, [later])
    page.set_content(diagram.svg(Scene()))

    def style(selector, name):
        return page.locator(selector).evaluate("(element, name) => getComputedStyle(element)[name]", name)

    def callouts():
        return sorted(page.locator(".callout text:visible").all_text_contents())

    assert callouts() == []
    assert style("[data-link=S1] .box", "fill") != style("[data-link=T1] .box", "fill") == "rgb(255, 255, 255)"
    assert len({style(f"[data-bus={feeder}1] .dot", "markerStart") for feeder in "ABCD"}) == 4

    page.evaluate(RESTYLE, diagram.classes(later))
    assert callouts() == ["S1 tagged", "S2 tagged", "S3 closed", "T3 tagged", "fault A3"]
    assert page.locator(".network .cross:visible").count() == 3
    assert style("[data-link=A4-A5] .from", "strokeDasharray") != style("[data-link=CB-A] .from", "strokeDasharray")

    page.evaluate(RECORD_CLICKS)
    for selector, expected in (("[data-link=T4] .box", {"link": "T4"}), ("[data-bus=B5] .dot", {"bus": "B5"})):
        box = page.locator(selector).bounding_box()
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        assert page.evaluate("window.hit") == expected
