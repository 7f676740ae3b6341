"""The reconstruction against section 4 of the paper."""

import json
import runpy
from collections import Counter
from pathlib import Path

import pytest

from expert.formats import load_case
from expert.grid.flow import Demand, Sweep
from expert.grid.layout import Layout
from expert.grid.network import Network

FILE = Path(__file__).parents[2] / "cases" / "kagan-oliveira.json"


@pytest.fixture(scope="module")
def network():
    return Network.of(load_case(FILE))


def flow(network, opened=(), closed=()):
    state = network.normally_closed.copy()
    state[network.links(opened)], state[network.links(closed)] = False, True
    return Sweep().solve(Layout.build(network, state), Demand.of(network, (0, 0)))


def test_the_file_is_what_the_script_makes():
    made = runpy.run_path(str(FILE.with_name("make_kagan_oliveira.py")))["build"]()
    assert json.loads(FILE.read_text(encoding="utf-8")) == made


def test_counts_and_feeder_loads(network):
    kinds = Counter(link.switch and (link.switch.tie or link.switch.normal) for link in network.case.links)
    assert (network.bus_count, kinds) == (114, {None: 95, "closed": 16, "internal": 6, "external": 13})
    loading_pct = flow(network).loading_pct[0, network.protective]
    assert loading_pct * 8 / 100 == pytest.approx([6.2, 2.0, 4.6, 5.3, 5.1, 6.1, 5.8, 4.1], abs=0.01)


@pytest.mark.parametrize(("third_tie", "drop_pct", "loading_pct"), [("NA9", 6.67, 82), ("NA3", 7.60, 91)])
def test_the_two_plans_give_the_papers_figures(network, third_tie, drop_pct, loading_pct):
    result = flow(network, opened=["NF1", "NF2", "NF3", "NF4"], closed=["NA1", "NA2", third_tie])
    assert result.drop_pct[0].max() == pytest.approx(drop_pct, abs=0.005)
    assert result.loading_pct[0].max() == pytest.approx(loading_pct, abs=0.1)
