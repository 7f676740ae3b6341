"""Opening and closing switches, against networkx."""

import random

import networkx as nx
import numpy as np
import pytest

import expert
from expert.grid.circuit import Circuit
from expert.grid.layout import ROOT, Layout
from expert.grid.network import Network
from tests.support.networks import random_case, tiny

GRID = "grid"  # a node that joins the sources


def graph_of(network, links):
    graph = nx.MultiGraph([(*network.ends[link], link) for link in links])
    graph.add_nodes_from(range(network.bus_count))
    graph.add_edges_from((GRID, bus, ROOT) for bus in network.source_bus.tolist())
    return graph


def walk(seed, loops):
    """The layouts on a random walk through the switch states, each with its closed links."""
    network, rng = Network.of(expert.load_case(random_case(seed, buses=13, ties=5, loops=loops))), random.Random(seed)
    layout, closed = Layout.normal(network), set(np.flatnonzero(network.normally_closed).tolist())
    for _ in range(25):
        yield layout, closed
        link = rng.randrange(network.link_count)
        layout, closed = (
            (layout.open(link), closed - {link}) if rng.random() < 0.35 else (layout.close(link), closed | {link})
        )


@pytest.mark.parametrize("loops", [0, 2])
@pytest.mark.parametrize("seed", range(8))
def test_supply_islands_and_loops(seed, loops):
    for layout, closed in walk(seed, loops):
        network, graph = layout.network, graph_of(layout.network, closed)
        parts = list(nx.connected_components(graph))
        assert set(np.flatnonzero(layout.closed)) == closed
        assert {GRID, *np.flatnonzero(layout.live)} in parts
        assert sorted(map(sorted, layout.islands())) == sorted(sorted(part) for part in parts if GRID not in part)
        assert len(layout.chords) == graph.number_of_edges() - len(graph) + len(parts)
        for link, ends in enumerate(network.ends):
            assert layout.joined(link) == nx.has_path(graph, *ends)
        assert (Layout.build(network, layout.closed).live == layout.live).all()


@pytest.mark.parametrize("loops", [0, 2])
@pytest.mark.parametrize("seed", range(8))
def test_subtrees_and_paths(seed, loops):
    for layout, closed in walk(seed, loops):
        network, branches = layout.network, closed - set(layout.chords)
        forest = graph_of(network, branches)
        assert nx.is_forest(forest) and set(layout.up) - {ROOT} == branches
        for top in [GRID, *(int(island[0]) for island in layout.islands())]:
            tree = nx.bfs_tree(forest, top)
            for above, bus in tree.edges:
                [link] = forest[above][bus]
                assert layout.up[layout.position[bus]] == link
                assert link == ROOT or set(layout.below(link)) == {bus, *nx.descendants(tree, bus)}
                assert set(layout.bus[layout.ancestors(layout.position[bus])]) == {bus, *nx.ancestors(tree, bus)} - {
                    GRID
                }
        for link in filter(layout.joined, set(range(network.link_count)) - branches):
            path = nx.utils.pairwise(nx.shortest_path(forest, *network.ends[link]))
            assert set(layout.loop(link)) == {key for a, b in path for key in forest[a][b]} - {ROOT}


@pytest.mark.parametrize("seed", range(5))
def test_sums_over_subtrees_and_paths(seed):
    for layout, closed in walk(seed, loops=1):
        tree = nx.bfs_tree(graph_of(layout.network, closed - set(layout.chords)), GRID)
        circuit, values = Circuit(layout), np.random.default_rng(seed).random(layout.network.bus_count)
        below = [values[[bus, *nx.descendants(tree, bus)]] for bus in circuit.bus]
        above = [values[[bus, *nx.ancestors(tree, bus) - {GRID}]] for bus in circuit.bus]
        assert circuit.below(values[circuit.bus]) == pytest.approx(list(map(sum, below)))
        assert circuit.along_path(values[circuit.bus]) == pytest.approx(list(map(sum, above)))
        assert circuit.greatest_along_path(values[circuit.bus]).tolist() == list(map(max, above))


def test_a_move_leaves_the_old_layout_as_it_was():
    for layout, _ in walk(0, loops=2):
        before = layout.rows.tolist(), layout.closed.tolist()
        for link in range(layout.network.link_count):
            layout.open(link), layout.close(link)
        assert (layout.rows.tolist(), layout.closed.tolist()) == before


def test_a_lost_source_leaves_an_island():
    network = Network.of(expert.load_case(tiny("S-a T-b")))
    layout = Layout.build(network, network.normally_closed, lost_sources=[network.bus_index["S"]])
    assert layout.live.tolist() == [False, False, True, True]
