import csv
import io
import json
import shutil
from html.parser import HTMLParser

import pytest

from expert.report.spreadsheet import csv_text
from expert.report.sweep import sweep_csv, sweep_json, sweep_map, sweep_text
from expert.sweep import sweep_faults
from tests.support.networks import tiny

NAMES = {
    "a": "</script><script>document.title='run'</script>",
    "b": "=1+1;@SUM(A1)",
    "c": "[bold]{{7*7}}\u202e",
    "c~d": '"><img src=x onerror="document.title=\'run\'">',
}


@pytest.fixture(scope="module")
def sweep():
    case = tiny("S#a/b/c T#d c~d", loads={"a": 2000, "b": 200, "c": 300}, links={"c~d": {"capacity_kva": 350}})
    for row in (row for table in ("buses", "links", "loads") for row in case[table]):
        row |= {key: NAMES[row[key]] for key in ("id", "bus", "from", "to") if row.get(key) in NAMES}
    other = tiny("S#x/y", loads={"x": 150, "y": 50}, name="\x1b[2J\r=1\n")
    with sweep_faults([case | {"name": "-<b>town</b>"}, other], jobs=1) as found:
        yield found


def test_names_stay_text_on_the_terminal_and_whole_in_json(sweep):
    text = "".join(sweep_text(sweep, top=99))
    assert NAMES["a"] in text and "[bold]{{7*7}}" in text
    assert all(line.isprintable() for line in text.split("\n"))
    ranking = json.loads("".join(sweep_json(sweep)))["ranking"]
    assert {name for spot in ranking for name in spot["fault"].values()} >= set(NAMES.values())


@pytest.mark.parametrize("separator", ",;")
def test_no_cell_is_a_formula_in_any_locale(sweep, separator):
    text = "".join(sweep_csv(sweep))
    rows = list(csv.reader(io.StringIO(text), delimiter=separator))
    assert len(rows) == 1 + len(sweep) and "SUM(A1)" in text
    assert not [cell for row in rows for cell in row if cell.lstrip(' "').startswith(tuple("=+-@"))]


def test_a_negative_number_stays_a_number():
    assert csv_text([[-1.5, "-1.5", None, "a-b"]]) == "\ufeff-1.5,'-1.5,,a-b\r\n"


def test_names_add_no_element_to_the_map(sweep):
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, attributes: tags.append((tag, attributes)), texts.append
    parser.feed("".join(sweep_map(sweep)))
    assert not [tag for tag, attributes in tags if tag == "img" or {"src", "onerror"} & dict(attributes).keys()]
    assert {"-<b>town</b>", f"bus {NAMES['a']}", NAMES["c~d"]} <= set(texts)


def test_the_map_in_a_browser(sweep):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with playwright.sync_playwright() as driver:
        page, problems = driver.chromium.launch(executable_path=chromium).new_page(), []
        page.on("pageerror", lambda error: problems.append(error))
        page.on("request", lambda request: problems.append(request))
        page.set_content("".join(sweep_map(sweep)))
        town = page.locator("#case-0")
        assert page.title().startswith("Weak spots")
        assert town.locator(".mark.tie text").all_text_contents() == [f"{next(sweep.needed_ties()).faults}\u00d7"]
        assert town.locator(".mark.limit text").all_text_contents() == ["A"]
        grades = [town.locator(f'[data-link="{name}"][data-grade]') for name in ("S#a", "a/b", "b/c")]
        assert [grade.count() and int(grade.get_attribute("data-grade")) for grade in grades] == [3, 1, 0]

        town.locator("button[data-rank='3']").click()
        assert f"block of bus {NAMES['a']} leaves 200 kW unrestored" in town.locator(".story").text_content()
        town.locator('[data-link="S#a"]').first.dispatch_event("click")
        assert "on link S#a leaves 2200 kW unrestored" in town.locator(".story").text_content()

        before = town.locator(".network").bounding_box()["width"]
        town.get_by_label("Zoom in").click()
        assert town.locator(".network").bounding_box()["width"] > 1.2 * before
        assert not problems
