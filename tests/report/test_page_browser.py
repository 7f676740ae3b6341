"""The report as an operator uses it, in a real browser."""

import json
import re

import pytest

import expert
from expert.report.page import report_html
from tests.support.networks import CASES, tiny

HOSTILE = [
    "</script><script>alert(1)</script>",
    '"><img src=x onerror=alert(2)>',
    "<!-- {{ 7 * 7 }} &amp; ']]>",
    "__proto__",
    "São\\João",
]


@pytest.fixture
def report(page, teaching_html, tmp_path):
    (tmp_path / "plan.html").write_text(teaching_html, encoding="utf-8")
    page.goto((tmp_path / "plan.html").as_uri())
    return page


def having(page, kind, word):
    return set(page.locator(f".sheet [data-{kind}].{word}").evaluate_all(f"all => all.map(one => one.dataset.{kind})"))


def centre(page, selector):
    box = page.locator(selector).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def click(page, selector):
    page.mouse.click(*centre(page, selector))
    return page.inner_text("#detail")


def test_the_outcome_and_the_warnings_come_first(report, teaching_plan):
    assert report.inner_text("h1") == "All 2050 kW of healthy load is restored."
    assert report.locator("body > .warnings li").all_inner_texts() == [f"Warning: {w}" for w in teaching_plan.warnings]
    assert centre(report, "h1")[1] < centre(report, "body > .warnings")[1] < centre(report, ".sheet")[1] < 900
    assert report.locator("#voltage .spread[points]").count() == 2
    assert [report.locator(f"#limits .{part}").count() for part in ("value", "limit", "alpha")] == [3, 3, 3]
    assert "Plan 2" in report.inner_text("#alternatives")
    assert "DISPARA" not in report.inner_text("#trace")
    report.click("#trace summary")
    assert {step.rule for step in teaching_plan.steps} <= set(report.locator("#trace code").all_inner_texts())


def test_the_diagram_steps_through_the_plan(report, teaching_plan):
    opened, tagged = {"T1", "T2", "T3", "T4", "T5"}, set()
    for number, step in enumerate(teaching_plan.steps, 1):
        report.click("#next")
        (tagged if step.action == "tag" else opened).symmetric_difference_update([step.switch])
        assert (having(report, "link", "open"), having(report, "link", "tagged")) == (opened, tagged)
        assert having(report, "link", "operated") == {step.switch}
        assert report.inner_text("#caption").startswith(f"After step {number} of 10.")
    assert having(report, "bus", "dead") == set()
    assert report.is_disabled("#next")
    report.click("button:text-is('Isolated')")
    assert having(report, "bus", "dead") == {"A4", "A5", "A6", "A7"}
    report.keyboard.press("ArrowRight")
    assert "After step 8" in report.inner_text("#caption")
    report.click("#steps [data-frame='1']")
    report.click("#back")
    assert having(report, "bus", "dead") == having(report, "bus", "faulted") == set()
    assert "treat it as live" in report.inner_text("#caption")


def test_a_click_on_a_switch_says_why_or_why_not(report):
    assert re.search(r"S3 is opened in step \d+.*ABRE_CHAVE.*Without it", click(report, "[data-link=S3] .box"), re.S)
    assert "T3 is tagged" in click(report, "[data-link=T3] .box")
    assert "T4 stays open" in click(report, "[data-link=T4] .box")
    assert "F1 stays closed" in click(report, "[data-link=F1] .box")


def test_a_click_on_a_bus_gives_its_voltage_and_load_at_that_moment(report):
    power_flow = pytest.importorskip("tests.support.power_flow")
    case = json.loads((CASES / "teaching.json").read_text())
    [load] = [load for load in case["loads"] if load["bus"] == "A7"]
    opened_at = {"Restored": {"S1", "S2", "S3", "T3", "T4", "T5"}, "Normal": {"T1", "T2", "T3", "T4", "T5"}}
    for moment, opened in opened_at.items():
        report.click(f"button:text-is('{moment}')")
        shown = click(report, "[data-bus=A7] .dot")
        drop_pct = power_flow.PowerFlow(case).solve({link["id"] for link in case["links"]} - opened)["drop"]["A7"]
        assert float(re.search(r"([\d.]+) pu", shown)[1]) == pytest.approx(1 - drop_pct / 100, abs=1e-4)
        assert f"Load\n{power_flow.at_level(load['p_kw'], 1):.1f}" in shown
    report.click("button:text-is('Isolated')")
    assert "no supply" in report.inner_text("#detail")


def test_pan_and_zoom(report):
    first, last = "[data-link=S3] .box", "[data-link=T2] .box"
    (x, y), far = centre(report, first), centre(report, last)
    report.mouse.move(x, y)
    report.mouse.wheel(0, -120)
    report.wait_for_function("box => document.querySelector('.sheet > svg').viewBox.baseVal.x > 0")
    assert centre(report, first) == pytest.approx((x, y), abs=1)
    assert centre(report, last)[0] - x > 1.2 * (far[0] - x)

    report.mouse.down()
    report.mouse.move(x - 80, y + 40, steps=4)
    report.mouse.up()
    assert centre(report, first) == pytest.approx((x - 80, y + 40), abs=1)
    assert report.locator("#detail h3").count() == 0  # a drag is no click
    assert "Switch S3" in click(report, first)
    report.click("[data-zoom='0']")
    assert centre(report, last) == pytest.approx(far, abs=1)


def test_the_order_prints_alone_with_room_to_sign(report, teaching_plan):
    report.evaluate("window.print = () => {}")
    report.click("#print")
    report.emulate_media(media="print")
    report.set_viewport_size({"width": 700, "height": 1000})  # A4 within its margins
    assert report.locator("section:visible").evaluate_all("all => all.map(one => one.id)") == ["order"]
    assert teaching_plan.warnings[0] in report.inner_text("#order")
    assert report.locator("#order .name").all_inner_texts() == [step.switch for step in teaching_plan.steps]
    boxes = report.locator("#order td.sign").evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")
    assert len(boxes) == 30
    assert all(box["width"] > 75 and box["height"] > 45 and box["right"] <= 700 for box in boxes)
    assert len(re.findall(rb"/Type /Page\b", report.pdf(format="A4"))) == 1


def test_names_stay_text(page):
    text = json.dumps(tiny("S#a/b/c T#d c~d", loads={"b": {"p_kw": 10, "name": HOSTILE[1] + "\u202e\x07"}}))
    for old, new in zip(["a/b", "b", "c~d", "a", "S#a"], HOSTILE, strict=True):
        text = text.replace(json.dumps(old), json.dumps(new))
    case = expert.load_case(json.loads(text) | {"name": "</title>" + HOSTILE[0]})
    page.set_content(report_html(expert.restore(case, [{"bus": HOSTILE[3]}])))
    assert page.locator("script").count() == 2
    assert page.locator("img").count() == 0
    assert page.title().startswith("</title>" + HOSTILE[0])
    assert set(page.locator("#order .name").all_inner_texts()) == {HOSTILE[0], HOSTILE[2], HOSTILE[4]}
    for name in [*HOSTILE, HOSTILE[1]]:
        page.fill("#find input", name)
        page.keyboard.press("Enter")
        assert page.inner_text("#detail h3").endswith(f" {name}")
    assert HOSTILE[1] + r"\u202e\x07" in page.inner_text("#detail")
    assert "\u202e" not in page.content()
