import re
import xml.etree.ElementTree as ET
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path
from random import Random

import networkx as nx
import pytest

from expert.errors import InputError
from expert.formats import load_case
from expert.grid.case import Bus, Case, Link, Load, Source, Switch
from expert.report.diagram import Diagram, Scene, draw, printable

CASES = Path(__file__).parents[2] / "cases"
SVG = "{http://www.w3.org/2000/svg}"
ISOLATED = Scene(tagged=["S1", "S2", "T3"], faults=[{"bus": "A3"}], faulted_buses=["A2", "A3"])
RESTORED = replace(ISOLATED, open=["S3", "T4", "T5"], operated=["S3", "T1", "T2"])


@pytest.fixture(scope="module")
def teaching():
    return load_case(CASES / "teaching.json")


def network(lines, places=None, sources=("0",), kv=None):
    """Links as words: a-b a line, a=b a closed switch, a/b a tie, a~b an ideal closed switch."""
    links = []
    for number, word in enumerate(lines):
        a, sign, b = re.split("([-=/~])", word)
        switch = None if sign == "-" else Switch(normal="open" if sign == "/" else "closed")
        links.append(Link(id=f"L{number}", from_bus=a, to_bus=b, r_ohm=0.1 * (sign != "~"), switch=switch))
    ids = dict.fromkeys([*sources, *(end for link in links for end in (link.from_bus, link.to_bus))])
    at = {bus: (places or {}).get(bus, (None, None)) for bus in ids}
    return Case(
        buses=tuple(Bus(id=bus, kv=(kv or {}).get(bus, 11), x=x, y=y) for bus, (x, y) in at.items()),
        sources=tuple(Source(id=f"source {bus}", bus=bus) for bus in sources),
        links=tuple(links),
    )


def random_case(seed):
    """With loops, parallel links, dead buses, and coordinates that are absent, partial or shared."""
    random = Random(seed)
    count = random.randint(2, 40)
    pairs = [(random.randrange(max(0, bus - 6), bus), bus) for bus in range(1, count)]
    pairs += [random.sample(range(count), 2) for _ in range(random.randint(0, 6))]
    lines = [random.choice("--==~/").join(map(str, random.sample(pair, 2))) for pair in pairs] + ["x-y"] * (seed % 2)
    share = random.choice([0, 0.6, 1])
    places = {str(bus): (random.randint(0, 7), random.randint(0, 7)) for bus in range(count) if random.random() < share}
    return network(lines, places, sources=["0", str(count - 1)][: random.randint(1, 2)])


def points_of(path):
    return [complex(*map(float, pair.split())) for pair in path.get("d")[1:].split("L")]


def geometry(svg):
    """Each bus's point and each link's course, read back from the picture."""
    buses, links = {}, {}
    for group in ET.fromstring(svg).iter(f"{SVG}g"):
        for path in group.findall(f"{SVG}path"):
            if group.get("data-bus") and path.get("class") == "band":
                buses[group.get("data-bus")] = points_of(path)[0]
            elif group.get("data-link") and path.get("class") in ("from", "to"):
                links.setdefault(group.get("data-link"), []).extend(points_of(path))
    return buses, links


def test_feeders_follow_the_switches(teaching):
    diagram = Diagram(teaching, [ISOLATED, RESTORED])
    normal, isolated, restored = (diagram.classes(scene) for scene in (Scene(), ISOLATED, RESTORED))
    assert len({normal["bus"][f"{feeder}1"] for feeder in "ABCD"}) == 4
    assert {bus for bus, kind in isolated["bus"].items() if kind == "dead"} == {"A4", "A5", "A6", "A7"}
    assert isolated["bus"]["A3"] == "faulted fault"
    assert restored["bus"]["A5"] == normal["bus"]["A1"]
    assert restored["bus"]["A7"] == normal["bus"]["C1"]
    assert {"open", "tagged", "from-faulted"} <= set(restored["link"]["T3"].split())
    assert {"closed", "operated"} <= set(restored["link"]["T2"].split())


def test_scenes_differ_only_in_their_classes(teaching):
    diagram = Diagram(teaching, [ISOLATED, RESTORED])
    picture, classes = ET.fromstring(diagram.svg(ISOLATED)), diagram.classes(RESTORED)
    for kind in classes:
        for element in picture.findall(f".//*[@data-{kind}]"):
            element.set("class", classes[kind][element.get(f"data-{kind}")])
    restyled, drawn = (svg.find("*[@class='network']") for svg in (picture, ET.fromstring(diagram.svg(RESTORED))))
    assert ET.tostring(restyled) == ET.tostring(drawn)


@pytest.mark.parametrize("seed", range(40))
def test_any_network_is_drawn_whole_and_true(seed):
    case, random = random_case(seed), Random(seed)
    opened = [link.id for link in case.links if link.switch and random.random() < 0.3]
    faulted = random.choice(case.buses).id
    faults = [{"bus": faulted}, {"link": random.choice(case.links).id}]
    scene = Scene(open=opened, operated=opened[:2], tagged=opened[2:4], faults=faults, faulted_buses=[faulted])
    svg = draw(case, scene)
    assert svg == draw(random_case(seed), scene)
    assert "nan" not in svg

    buses, links = geometry(svg)
    assert (buses, links) == geometry(draw(case))
    assert buses.keys() == {bus.id for bus in case.buses}
    assert all(abs(a - b) > 5 for a, b in combinations(buses.values(), 2))
    classes = Diagram(case).classes(Scene())["bus"]
    for link in case.links:
        for bus, end in ((link.from_bus, links[link.id][0]), (link.to_bus, links[link.id][-1])):
            gap = buses[bus] - end
            assert abs(gap.real if classes[bus] == "station" else gap) < 0.2  # a busbar is met anywhere along it

    graph = nx.Graph((link.from_bus, link.to_bus) for link in case.links if link.id not in opened)
    graph.add_edges_from(("grid", source.bus) for source in case.sources)
    graph.remove_nodes_from([faulted])
    dead = {bus for bus, kind in Diagram(case).classes(scene)["bus"].items() if "dead" in kind}
    assert dead == buses.keys() - nx.node_connected_component(graph, "grid") - {faulted}


@pytest.mark.parametrize("seed", range(8))
def test_a_radial_schematic_has_no_crossings(seed):
    random = Random(seed)
    case = network([f"{random.randrange(bus)}={bus}" for bus in range(1, 60)])
    _, links = geometry(draw(case))
    cells = {}
    for link in case.links:
        for a, b in pairwise(links[link.id]):
            steps = round(abs(b - a) / 2)
            for step in range(steps):
                point = a + (b - a) * step / steps
                cells.setdefault((round(point.real / 2), round(point.imag / 2)), set()).add(link)
    for sharing in cells.values():
        assert set.intersection(*({link.from_bus, link.to_bus} for link in sharing))


def test_longitude_and_latitude_keep_their_shape_and_a_stray_point_is_ignored():
    places = {"0": (18, 60), "1": (18.02, 60), "2": (18.02, 60.01), "3": (18, 60.01), "4": (18, 60.02), "5": (0, 0)}
    buses, _ = geometry(draw(network(["0-1", "1-2", "2-3", "3-4", "4-5"], places)))
    east, north = buses["1"] - buses["0"], buses["2"] - buses["1"]
    assert north == pytest.approx(-1j * east, rel=0.01)  # at 60 degrees, two of longitude make one of latitude
    assert east.real > 0
    assert abs(buses["5"] - buses["4"]) < 2 * abs(east)


def test_end_switches_lie_on_their_line():
    places = {"0": (0, 0), "a": (0, 0), "b": (5, 0), "1": (5, 0)}
    buses, _ = geometry(draw(network(["0~a", "a-b", "b~1"], places)))
    assert buses["0"].real < buses["a"].real < buses["b"].real < buses["1"].real
    assert len({point.imag for point in buses.values()}) == 1


def test_folding_fades_a_spur_and_keeps_a_through_line():
    case = network(["0-1", "1-2", "2-3", "1-4", "4-5", "5/3"])
    classes = Diagram(case).classes(Scene(folded=["2", "4", "5"]))
    assert {link for link, kind in classes["link"].items() if "folded" in kind} == {"L3", "L4", "L5"}


def test_a_large_network_shows_the_feeders_concerned():
    lines, kv = ["a9/b9", "b5/c5", "c9/d9"], {}
    for feeder in "abcd":
        for number in range(10):
            bus = f"{feeder}{number}"
            lines.append(f"{f'{feeder}{number - 1}' if number else 0}={bus}")
            houses = [f"{bus}.{house}" for house in range(30)]
            lines += [f"{a}-{b}" for a, b in pairwise([bus, *houses])]
            kv |= dict.fromkeys(houses, 0.4)
    case = network(lines, kv=kv)
    svg = draw(case, Scene(faults=[{"bus": "a3.7"}], operated=["L0"]))
    medium_voltage = {f"{feeder}{number}" for feeder in "ab" for number in range(10)}
    assert geometry(svg)[0].keys() == {"0", "c5", *medium_voltage, *(f"a3.{house}" for house in range(30))}
    assert "52 of the network's 1,241 buses" in svg
    assert ">+30<" in svg


def test_names_stay_text():
    names = ['<script>"&</script>', "bell\x07", "bell\\u0007", "\ud800\u202e]]>", "São João $id", "a\nb"]
    case = Case(
        name=names[0],
        buses=tuple(Bus(id=name, kv=11) for name in names),
        sources=(Source(id=names[3], bus=names[0]),),
        links=tuple(
            Link(id=a, from_bus=a, to_bus=b, r_ohm=1, switch=Switch(normal="closed")) for a, b in pairwise(names)
        ),
        loads=tuple(Load(bus=name, p_kw=1, name=name) for name in names),
    )
    scene = Scene(title="".join(names), tagged=names[:2], faults=[{"bus": names[3]}, {"link": names[0]}])
    svg = draw(case, scene)
    root = ET.fromstring(svg.encode())
    assert not list(root.iter(f"{SVG}script"))
    assert all(character.isprintable() for character in svg.replace("\n", ""))
    ids = {element.get("data-bus") for element in root.findall(".//*[@data-bus]")}
    assert ids == Diagram(case).classes(scene)["bus"].keys() == set(map(printable, names))
    assert len(ids) == len(names)
    assert names[4] in ids


def test_unknown_ids_are_all_reported(teaching):
    with pytest.raises(InputError, match=r"(?s)tagged: unknown link 'S99'.*faults: unknown bus 'Z1'"):
        draw(teaching, Scene(tagged=["S99"], faults=[{"bus": "Z1"}]))


def test_a_lone_bus_is_drawn():
    assert geometry(draw(network([])))[0].keys() == {"0"}
