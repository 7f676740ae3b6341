"""A plan's scenes, and the `draw` command."""

import json
import xml.etree.ElementTree as ET

import networkx as nx
import pytest
from click.testing import CliRunner

import expert
from expert.cli import main
from expert.report.diagram import MOMENTS, Diagram, draw_plan
from expert.report.diagram.moments import step_scenes
from tests.support.networks import CASES, random_case, tiny

TEACHING = str(CASES / "teaching.json")


def having(svg, kind, word):
    groups = ET.fromstring(svg).findall(f".//*[@data-{kind}]")
    return {group.get(f"data-{kind}") for group in groups if word in group.get("class").split()}


def draw(*arguments):
    return CliRunner().invoke(main, ["draw", *map(str, arguments)])


def test_the_four_moments(teaching_plan):
    normal, isolated, reduced, restored = (draw_plan(teaching_plan, moment) for moment in MOMENTS)
    assert having(normal, "link", "open") == {"T1", "T2", "T3", "T4", "T5"}
    assert having(normal, "bus", "dead") == having(normal, "bus", "fault") == set()
    assert having(isolated, "link", "tagged") == having(restored, "link", "tagged") == {"S1", "S2", "T3"}
    assert having(isolated, "bus", "dead") == having(restored, "bus", "restored") == {"A4", "A5", "A6", "A7"}
    assert having(reduced, "bus", "folded") == {"B4", "B6", "B7"}
    assert having(restored, "link", "operated") == {"S3", "T1", "T2"}
    assert having(restored, "bus", "faulted") == {"A2", "A3"}
    with pytest.raises(expert.InputError, match="isolated"):
        draw_plan(teaching_plan, "isolate")


def test_the_readme_s_picture_is_what_the_product_draws(teaching_plan):
    picture = (CASES.parent / "docs/images/teaching-restored.svg").read_text(encoding="utf-8")
    for kind, word in (("link", "open"), ("link", "tagged"), ("link", "operated"), ("bus", "restored")):
        assert having(picture, kind, word) == having(draw_plan(teaching_plan), kind, word)


@pytest.mark.parametrize("seed", range(12))
def test_no_step_shows_a_bus_as_dead_that_a_source_reaches(seed):
    given = random_case(seed)
    plan = expert.restore(expert.load_case(given), settings={"max_nodes": 60})
    scenes = step_scenes(plan)
    diagram = Diagram(plan.case, scenes)
    opened = {link["id"] for link in given["links"] if link.get("switch", {}).get("normal") == "open"}
    tagged = set()
    for step, scene in zip([None, *plan.steps], scenes, strict=True):
        if step and step.action == "tag":
            tagged.add(step.switch)
        elif step:
            opened ^= {step.switch}
        graph = nx.Graph((link["from"], link["to"]) for link in given["links"] if link["id"] not in opened)
        graph.add_edges_from(("grid", source["bus"]) for source in given["sources"])
        live = nx.node_connected_component(graph, "grid") - {"grid"}
        classes = diagram.classes(scene)
        assert {bus for bus, words in classes["bus"].items() if words.split()[0] not in ("dead", "faulted")} == live
        assert {link for link, words in classes["link"].items() if "open" in words.split()} == opened
        assert {link for link, words in classes["link"].items() if "tagged" in words.split()} == tagged


def test_a_broken_limit_is_on_the_picture():
    case = expert.load_case(tiny("S#a/b T#c b~c", links={"b~c": {"r_ohm": 90}}))
    assert "LIMIT BROKEN" in draw_plan(expert.restore(case, [{"bus": "a"}], disable=["MAX_DELTAV"]))


def test_draw_writes_a_folder_a_file_or_standard_output(tmp_path, teaching_plan):
    assert draw(TEACHING, "-o", tmp_path / "all").exit_code == 0
    assert {path.stem: path.read_text() for path in (tmp_path / "all").iterdir()} == {
        moment: draw_plan(teaching_plan, moment) for moment in MOMENTS
    }
    assert draw(TEACHING, "--moment", "isolated", "--fault-bus", "D1", "-o", tmp_path / "one.svg").exit_code == 0
    assert having((tmp_path / "one.svg").read_text(), "bus", "fault") == {"D1"}
    result = draw(TEACHING, "--schematic")
    assert result.stdout == draw_plan(teaching_plan, schematic=True) != draw_plan(teaching_plan)
    assert "A limit could be passed" in result.stderr


def test_draw_needs_no_fault_for_the_normal_state():
    case = CASES / "baran-wu-33.json"
    assert len(having(draw(case).stdout, "link", "open")) == 5
    assert having(draw(case, "--open", "17-18").stdout, "bus", "dead") == {"18"}
    assert "no fault is given" in draw(case, "--moment", "restored").stderr
    assert "unknown setting" in draw(case, "--set", "alhpa=1").stderr


@pytest.mark.parametrize("target", ["missing/plan.svg", "plan.png", "case.svg"])
def test_draw_refuses_a_bad_target_before_planning(tmp_path, target):
    case = tmp_path / "case.svg"
    case.write_text(text := json.dumps(tiny("S#a/b")))
    result = draw(case, "--fault-bus", "unknown", "-o", tmp_path / target)
    assert result.exit_code == 2
    assert str(tmp_path / target) in result.stderr
    assert "unknown" not in result.stderr
    assert case.read_text() == text
