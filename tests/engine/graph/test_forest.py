"""Searches on contracted graphs, and tables that come in parts, against networkx and whole tables."""

import networkx as nx
import numpy as np
import pytest

from crisisroads.engine.arrays import owners_of, sums
from crisisroads.engine.graph.digraph import Digraph, MultiSourceSearch, joined
from crisisroads.engine.graph.forest import Forest
from crisisroads.engine.graph.forest_params import ForestParams
from crisisroads.engine.graph.pair_tables import Flags, NearestFew


def random_graph(seed, count=150):
    """Mostly two-way arcs between near numbers, with twins, loops, ties, free arcs and nodes that nothing reaches."""
    random = np.random.default_rng(seed)
    a = random.integers(count, size=3 * count // 2)
    b = (a + random.integers(0, 9, len(a))) % count
    back = random.random(len(a)) < 0.8
    tail, head = np.append(a, b[back]), np.append(b, a[back])
    cost = random.integers(0, 9, len(tail)) * 1.0 if seed % 2 else random.uniform(0.1, 5, len(tail))
    return tail, head, cost, count, random.integers(count, size=7), random.integers(count, size=40)


def plain_costs(tail, head, cost, count, roots, leaves):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(count))
    graph.add_weighted_edges_from(item for item in zip(tail, head, cost, strict=True) if np.isfinite(item[2]))
    reached = [nx.single_source_dijkstra_path_length(graph, root) for root in roots]
    return np.array([[costs.get(leaf, np.inf) for costs in reached] for leaf in leaves])


@pytest.mark.parametrize("seed", range(24))
def test_a_contracted_graph_keeps_its_costs_and_gives_whole_simple_ways(seed):
    memory = {"batch_cells": 300, "kept_bytes": 100} if seed % 4 < 2 else {}
    params = ForestParams(round_work=(0, 1500)[seed % 3 == 0], round_work_per_arc=0, **memory)
    tail, head, cost, count, roots, leaves = graph = random_graph(seed)
    trees, expected = Forest(*graph, params=params), plain_costs(*graph)
    assert trees._contraction.in_core.sum() < 0.75 * count
    assert np.hstack([block for _, block in trees.blocks()]) == pytest.approx(expected)

    leaf, root = np.nonzero(np.isfinite(expected))
    arcs, offsets = trees.trace(root, leaf)
    other = np.random.default_rng(0).random(len(cost))
    assert sums(owners_of(offsets), cost[arcs], len(leaf)) == pytest.approx(expected[leaf, root])
    assert sums(owners_of(offsets), other[arcs], len(leaf)) == pytest.approx(trees.totals(other)[leaf, root])
    assert (np.isinf(trees.totals(other)) == np.isinf(expected)).all()
    backward = np.split(trees.trace(root, leaf, from_leaf=True)[0], offsets[1:-1])
    for way, back, start, end in zip(np.split(arcs, offsets[1:-1]), backward, roots[root], leaves[leaf], strict=True):
        nodes = [start, *head[way]]
        assert nodes == [*tail[way], end] and len(set(nodes)) == len(nodes)
        assert list(back) == list(way[::-1])


@pytest.mark.parametrize("from_leaf", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_times_carried_down_the_trees_equal_those_of_each_traced_way(seed, from_leaf):
    graph, random = random_graph(seed), np.random.default_rng(seed)
    duration, closes = random.random(len(graph[0])), random.choice([2, 5, 9, np.inf], len(graph[0]))
    trees = Forest(*graph, params=ForestParams(round_work=0, round_work_per_arc=0, batch_cells=300))
    leaf, root = np.nonzero(np.isfinite(plain_costs(*graph)))
    arcs, offsets = trees.trace(root, leaf, from_leaf=from_leaf)
    ways = np.split(arcs, offsets[1:-1])
    minutes, latest = trees.timed(duration, closes, from_leaf=from_leaf)[:, leaf, root]
    assert minutes == pytest.approx([duration[way].sum() for way in ways])
    assert latest == pytest.approx([(closes[way] - duration[way].cumsum()).min(initial=np.inf) for way in ways])


def test_more_entries_than_a_byte_can_tell_apart_are_refused():
    with pytest.raises(ValueError, match="255"):
        ForestParams(most_entries=256)


@pytest.mark.parametrize("seed", range(6))
def test_one_layout_serves_any_costs(seed):
    tail, head, cost, count, roots, leaves = random_graph(seed)
    cost[::9] = np.inf
    expected = plain_costs(tail, head, cost, count, roots, leaves)
    assert (np.isfinite(expected) == joined(Digraph(tail, head, count).matrix(cost), roots, leaves).T).all()

    at_root, sweep = np.array([np.inf, 0, 1, 2, 3, 4, 5]), MultiSourceSearch(tail, head, roots, count)
    least, arcs, offsets = sweep.ways_back(cost, at_root, leaves)
    assert least == pytest.approx((expected + at_root).min(axis=1))
    assert (sweep.costs(cost, at_root)[leaves] == least).all()
    for way, leaf, total in zip(np.split(arcs, offsets[1:-1]), leaves, least, strict=True):
        nodes = [leaf, *tail[way]]
        assert nodes[:-1] == list(head[way])
        assert total == pytest.approx(cost[way].sum() + at_root[roots == nodes[-1]].min(initial=np.inf))


@pytest.mark.parametrize("by_rows", [False, True])
def test_parts_of_a_table_give_what_the_whole_does(by_rows):
    table = np.random.default_rng(0).choice([1, 2, 3, np.inf], (30, 21), p=[0.1, 0.05, 0.05, 0.8])
    table[:, 5], rows, columns = np.inf, np.arange(30), np.delete(np.arange(21), 5)
    least, flags = NearestFew(30, 4), Flags(30, 21)
    for some in np.array_split(rows if by_rows else columns, 6):
        part = (some, columns) if by_rows else (rows, some)
        least.add(*part, table[np.ix_(*part)])
        flags.add(*part, np.isfinite(table[np.ix_(*part)]))
    first = [(i, j) for i in rows for j in np.argsort(table[i], kind="stable")[:4] if np.isfinite(table[i, j])]
    assert list(zip(least.cells().row, least.cells().column, strict=True)) == first
    assert (least.greatest == np.sort(table)[:, 3]).all()
    assert (flags[rows] == np.isfinite(table)).all() and (flags.any_in_column() == np.isfinite(table).any(axis=0)).all()
