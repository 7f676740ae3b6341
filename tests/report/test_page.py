"""The report's figures and the CSV order, with no browser."""

import csv
import io
import json
import re

import pytest
from click.testing import CliRunner

import expert
from expert.cli import main
from expert.report.diagram.moments import step_scenes
from expert.report.order import order_csv
from expert.report.page import report_html
from expert.report.page.limits import gauges
from expert.report.page.profile import profiles
from expert.restoration.losses.planner import minimise_losses
from expert.restoration.situations.replanning import replan
from expert.restoration.situations.reversion import revert
from tests.support.networks import CASES, random_case, tiny

RING = tiny("S#a/b/c T#d/e c~e b~d")


def data_of(html):
    return json.loads(re.search(r'id="data">(.*?)</script>', html)[1])


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def test_the_paper_s_figure_4_6():
    case = expert.load_case(CASES / "kagan-oliveira.json")
    plan = expert.restore(case, settings={"alpha": {"voltage": 0.7, "loading": 0.7}})
    [drop] = [gauge for gauge in gauges(plan) if gauge.reading.quantity == "drop"]
    assert drop.reading.value_pct == pytest.approx((7.60, 7.60, 9.74), abs=0.02)
    assert (drop.reading.limit_pct, drop.reading.alpha) == ((7.5, 7.5, 7.87), 0.7)
    assert drop.reading.possibility == pytest.approx(0.73, abs=0.01)
    assert drop.grade == "doubtful"
    [feeder], _ = profiles(plan, step_scenes(plan)[-1])
    assert feeder["lowest_pu"] == pytest.approx((1 - 0.0974, 1 - 0.076, 1 - 0.076), abs=2e-4)


def test_an_old_violation_does_not_hide_the_limit_that_binds():
    case = expert.load_case(tiny("S#a/b T#c b~c U#far", links={"U#far": {"r_ohm": 90}}))
    found = {gauge.reading.element: gauge.verdict for gauge in gauges(expert.restore(case, [{"bus": "a"}]))}
    assert found.keys() == {"b", "far"}
    assert found["b"] == "Holds"
    assert found["far"].startswith("Past its limit before the plan")


def test_a_limit_that_is_broken_or_keeps_load_dead_is_drawn():
    case = expert.load_case(tiny("S#a/b T#c b~c", links={"b~c": {"r_ohm": 90}}))
    blocked, broken = (expert.restore(case, [{"bus": "a"}], disable=rules) for rules in ([], ["MAX_DELTAV"]))
    assert gauges(blocked)[-1].verdict == "Not in the plan: keeps 100 kW dead"
    assert [gauge.verdict for gauge in gauges(broken)] == ["LIMIT BROKEN"]
    assert "b~c would give voltage drop" in " ".join(data_of(report_html(blocked))["reasons"]["bus b"])


def test_a_report_is_repeatable_and_leaves_its_plan_alone():
    plan = expert.restore(expert.load_case(RING), [{"bus": "a"}])
    before = plan.to_dict()
    assert report_html(plan) == report_html(plan)
    assert plan.to_dict() == before


@pytest.mark.parametrize("seed", range(5))
def test_any_plan_has_a_report(seed):
    case = expert.load_case(random_case(seed, stress=0.7 + seed / 20, fuzzy=True, extras=True, loops=seed % 2))
    plan = expert.restore(case, settings={"max_nodes": 100, "comparison": ("possibility", "ranking")[seed % 4 == 0]})
    html = report_html(plan)
    assert not re.search(r"\b(nan|NaN|inf|None)\b(?! of| were)", html.partition("<script>")[0])
    assert data_of(html)["reasons"].keys() >= {f"link {link.id}" for link in case.links if link.switch}


@pytest.mark.parametrize("kind", ["source", "leaf", "work", "replan", "revert", "losses"])
def test_each_kind_of_plan_has_a_report_and_an_order(kind):
    case = expert.load_case(tiny("S#a/b/c T#d/e c~e b~d", links={"b/c": {"r_ohm": 9}}))
    first = expert.restore(case, [{"bus": "a"}])
    plan, open_at_start, tagged_at_start = {
        "source": lambda: (expert.restore(case, [{"bus": "S"}]), {"c~e", "b~d"}, set()),
        "leaf": lambda: (expert.restore(case, [{"bus": "e"}]), {"c~e", "b~d"}, set()),
        "work": lambda: (expert.restore(case, outages=[{"bus": "b"}]), {"c~e", "b~d"}, set()),
        "replan": lambda: (replan(case, first, 4, stuck=["c~e"]), {"S#a", "a/b", "c~e", "b~d"}, {"S#a", "a/b"}),
        "revert": lambda: (
            revert(case, first),
            {"S#a", "a/b", "c~e", "b~d"} - {first.steps[-1].switch},
            {"S#a", "a/b"},
        ),
        "losses": lambda: (minimise_losses(case), {"c~e", "b~d"}, set()),
    }[kind]()
    data = data_of(report_html(plan))
    start = {key[5:]: words.split() for key, words in data["frames"][0]["classes"].items() if key.startswith("link")}
    assert {link for link, words in start.items() if "open" in words} == open_at_start
    assert {link for link, words in start.items() if "tagged" in words} == tagged_at_start
    assert data["steps"] == [f"link {row['switch']}" for row in rows_of(order_csv(plan))] != []


def test_run_writes_the_report_and_the_order(tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(tiny("S/a/b T#c b~c", faults=[{"bus": "a"}])))
    arguments = ["run", tmp_path / "case.json", "--json", "--report", tmp_path / "r.html", "--csv", tmp_path / "o.csv"]
    result = json.loads(CliRunner().invoke(main, list(map(str, arguments))).stdout)
    rows = rows_of((tmp_path / "o.csv").read_text(encoding="utf-8"))
    assert [{key: row[key] for key in ("action", "switch", "rule", "reason")} for row in rows] == result["steps"]
    assert rows[0]["warnings"].split(" | ") == result["warnings"] != []
    assert "<h1>All 100 kW of healthy load is restored.</h1>" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_no_cell_of_the_order_is_a_formula():
    text = json.dumps(RING).replace('"a/b"', '"=1+1"').replace('"b"', '"@SUM(A1)"').replace('"S#a"', '"-2;+3"')
    plan = expert.restore(expert.load_case(json.loads(text)), [{"bus": "a"}])
    cells = [cell for row in rows_of(order_csv(plan)) for cell in row.values()]
    assert {"'=1+1", "'@SUM(A1)"} <= set(cells)
    assert not any(re.search(r"(^|[;,])\s*[=+@-]", cell) for cell in cells)
