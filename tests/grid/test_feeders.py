"""Where a substation ends and its feeders begin, and so which ties are internal."""

import pytest

import expert
from expert.grid.feeders import NO_FEEDER, feeder_heads, tie_kind
from expert.grid.network import Network
from tests.support.networks import tiny

IDEAL = {"r_ohm": 0, "x_ohm": 0}
CONTACT = {"r_ohm": 0.001, "x_ohm": 0.001}


def network_of(drawing, kv=None, **more):
    """Its ties do not say their kind."""
    data = tiny(drawing, **more)
    for link in data["links"]:
        link.get("switch", {}).pop("tie", None)
    for bus in data["buses"]:
        bus["kv"] = (kv or {}).get(bus["id"], 10)
    return Network.of(expert.load_case(data))


@pytest.mark.parametrize(
    ("drawing", "more", "expected"),
    [
        ("S#a-b S#c", {}, {"S#a": "ab", "S#c": "c"}),
        ("b-a#S c#T d~b", {}, {"a#S": "ba", "c#T": "c"}),
        ("S-m#a-b m#c", {"kv": {"S": 110}}, {"m#a": "ab", "m#c": "c"}),
        ("S-m#a m#c", {"links": {"S-m": {"ratio": 1.02}}}, {"m#a": "a", "m#c": "c"}),
        ("S-h-m#a m#c", {"kv": {"S": 110, "h": 110}}, {"m#a": "a", "m#c": "c"}),
        ("S#a-l-k l-j", {"kv": dict.fromkeys("lkj", 0.4)}, {"S#a": "alkj"}),
        ("S-l S#a", {"kv": {"l": 0.4}}, {"S-l": "l", "S#a": "a"}),
        ("S/m#a-b m#c-d", {"links": dict.fromkeys(["S/m", "m#a", "m#c"], IDEAL)}, {"m#a": "ab", "m#c": "cd"}),
        ("S/m#a-b m#c-d", {"links": dict.fromkeys(["S/m", "m#a", "m#c"], CONTACT)}, {"m#a": "ab", "m#c": "cd"}),
        ("S#a-b a-c", {"links": {"S#a": IDEAL}}, {"S#a": "abc"}),
        ("S#a/b a/c", {"ohm": 0}, {"S#a": "abc"}),
    ],
    ids=[
        "two feeders",
        "links pointing inwards, and a dead bus",
        "a main transformer",
        "a regulator at the source",
        "a high-voltage line before the transformer",
        "a consumer's transformer",
        "a consumer's transformer on the busbar",
        "a second section of busbar",
        "switches with a contact resistance",
        "a feeder that forks after its breaker",
        "no impedances at all",
    ],
)
def test_feeders(drawing, more, expected):
    network, found = network_of(drawing, **more), {}
    for bus, head in zip(network.bus_ids, feeder_heads(network), strict=True):
        if head != NO_FEEDER:
            found[network.link_ids[head]] = found.get(network.link_ids[head], "") + bus
    assert found == expected


@pytest.mark.parametrize(
    ("tie", "kind"),
    [("b~c", "internal"), ("b~d", "external"), ("b~e", "external"), ("b~S", "external"), ("S~T", "external")],
)
def test_a_tie_is_internal_only_within_one_feeder(tie, kind):
    network = network_of(f"S#a-b a-c S#d T#e {tie}")
    assert [tie_kind(network, link) for link in range(network.link_count)] == [None] * 5 + [kind]


def test_the_kind_in_the_case_wins():
    network = Network.of(expert.load_case(tiny("S#a-b a-c T#d b~c b^d")))
    assert [tie_kind(network, link) for link in network.links(["b~c", "b^d"])] == ["external", "internal"]
