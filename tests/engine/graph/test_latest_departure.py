"""The latest-departure search on seeded random graphs, against the enumeration of all simple paths."""

import networkx as nx
import numpy as np
import pytest

from crisisroads.engine.graph.latest_departure import ClosingGraph

NODES, ROOTS = 8, np.array([0, 1])


def random_graph(seed, horizon):
    """Draw arcs of whole minutes, so that sums are exact and ties are common. Two in five never close."""
    rng = np.random.default_rng(seed)
    tail, head = rng.integers(NODES, size=(2, 18))
    closes = np.where(rng.random(18) < 0.4, np.inf, rng.integers(30, size=18))
    return ClosingGraph(tail, head, rng.integers(6, size=18).astype(float), closes, NODES, horizon)


def latest_start(graph, arcs):
    clock = np.cumsum(graph.minutes[arcs])
    return min([graph.horizon - graph.minutes[arcs].sum(), *(graph.closes[arcs] - clock)])


def enumerated(graph):
    roads = nx.MultiDiGraph()
    roads.add_nodes_from(range(NODES))
    roads.add_edges_from(zip(graph.tail.tolist(), graph.head.tolist(), range(len(graph.tail)), strict=True))
    latest = np.where(np.isin(np.arange(NODES), ROOTS), graph.horizon, -np.inf)
    for node in range(len(ROOTS), NODES):
        for path in nx.all_simple_edge_paths(roads, node, ROOTS.tolist()):
            latest[node] = max(latest[node], latest_start(graph, [arc for _, _, arc in path]))
    return latest


@pytest.mark.parametrize("horizon", [1000.0, np.inf])
@pytest.mark.parametrize("seed", range(25))
def test_each_node_gets_the_latest_start_of_any_path_and_a_route_that_allows_it(seed, horizon):
    graph = random_graph(seed, horizon)
    routes = graph.search(ROOTS)
    assert (routes.label == enumerated(graph)).all()
    assert ((routes.root >= 0) == (routes.label > -np.inf)).all()

    arcs, offsets = routes.trace(routes.order)
    for node, route in zip(routes.order, np.split(arcs, offsets[1:-1]), strict=True):
        assert [node, *graph.head[route]] == [*graph.tail[route], routes.root[node]]
        assert routes.root[node] in ROOTS
        assert latest_start(graph, route) == routes.label[node]
        assert graph.minutes[route].sum() == routes.minutes[node]
        closing = route[np.isfinite(graph.closes[route])][::-1]
        assert routes.critical_arc[node] == min(closing, key=graph.closes.item, default=-1)
    assert (routes.carried(np.ones(NODES)) == np.bincount(arcs, minlength=len(graph.tail))).all()


@pytest.mark.parametrize("seed", range(10))
def test_labels_that_do_not_beat_a_floor_are_left_out(seed):
    graph = random_graph(seed, 1000.0)
    latest = enumerated(graph)
    assert (graph.search(ROOTS, np.full(NODES, 8.0)).label == np.where(latest > 8, latest, -np.inf)).all()


@pytest.mark.parametrize("seed", range(10))
def test_a_graph_of_only_some_arcs_uses_no_other(seed):
    graph, kept = random_graph(seed, 1000.0), slice(12)
    smaller = ClosingGraph(graph.tail[kept], graph.head[kept], graph.minutes[kept], graph.closes[kept], NODES, 1000.0)
    assert (graph.only(np.arange(12)).search(ROOTS).label == enumerated(smaller)).all()
