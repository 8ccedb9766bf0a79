"""A directed graph that is laid out once, and then searched under many sets of costs."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Bools, Floats, Ints, adjacency, climb, least_of_each, offsets_of, ranges


class Digraph:
    """Parallel arcs share one cell of the matrix, which holds the least of their costs.

    The matrix is laid out directly, because scipy would add parallel arcs up and could drop zero costs.
    """

    def __init__(self, tail: Ints, head: Ints, count: int) -> None:
        keys = tail * count + head
        self._count = count
        self._order = np.argsort(keys, kind="stable")
        keys = keys[self._order]
        is_first = np.diff(keys, prepend=-1) > 0
        self._starts = np.append(np.flatnonzero(is_first), len(keys))
        self._keys = keys[is_first]
        self._first = self._order[is_first]
        self._twins = self._order[~is_first]
        self._twin_cell = np.cumsum(is_first)[~is_first] - 1
        self._heads = head[self._first].astype(np.int32)
        self._rows = offsets_of(np.bincount(tail[self._first], minlength=count)).astype(np.int32)

    def matrix(self, cost: Floats) -> sparse.csr_array:
        """Return the graph for `csgraph`, given each arc's cost. An infinite one closes the arc."""
        cells = cost[self._first]
        np.minimum.at(cells, self._twin_cell, cost[self._twins])
        return sparse.csr_array((cells, self._heads, self._rows), shape=(self._count, self._count))

    def arcs(self, tail: Ints, head: Ints, cost: Floats) -> Ints:
        """Return the cheapest arc from each of some nodes to a neighbour."""
        cell = np.searchsorted(self._keys, tail * self._count + head)
        arcs = self._first[cell]
        counts = self._starts[cell + 1] - self._starts[cell]
        if len(step := np.flatnonzero(counts > 1)):
            twins = self._order[ranges(self._starts[cell[step]], counts[step])]
            arcs[step] = twins[least_of_each(np.repeat(step, counts[step]), cost[twins])]
        return arcs


def joined(matrix: sparse.csr_array, roots: Ints, leaves: Ints) -> Bools:
    """Tell, by root and leaf, whether a way of finite cost leads there. Only the graph's strong parts are searched."""
    is_open = np.isfinite(matrix.data)
    starts = np.concatenate([[0], np.cumsum(is_open, dtype=np.int32)], dtype=np.int32)[matrix.indptr]
    graph = sparse.csr_array((matrix.data[is_open], matrix.indices[is_open], starts), shape=matrix.shape)
    count, part = csgraph.connected_components(graph, connection="strong")
    tails = np.repeat(part, np.diff(starts))
    heads = part[graph.indices]
    between = np.flatnonzero(tails != heads)
    parts, which = np.unique(part[roots], return_inverse=True)
    steps = csgraph.dijkstra(adjacency(tails[between], heads[between], count), indices=parts)
    return np.asarray(np.isfinite(steps[:, part[leaves]])[which])


class MultiSourceSearch:
    """Dijkstra's search from several roots at once, each with a cost of its own to start from."""

    def __init__(self, tail: Ints, head: Ints, roots: Ints, count: int) -> None:
        self._graph = Digraph(np.append(tail, np.full(len(roots), count)), np.append(head, roots), count + 1)
        self._start = count

    def costs(self, cost: Floats, at_root: Floats) -> Floats:
        """Return each node's least cost. An infinite cost closes an arc, or rules a root out."""
        return csgraph.dijkstra(self._graph.matrix(np.append(cost, at_root)), indices=self._start)[:-1]

    def ways_back(self, cost: Floats, at_root: Floats, leaves: Ints) -> tuple[Floats, Ints, Ints]:
        """Return some nodes' least costs, the arcs from each back to its root, end to end, and where each begins."""
        cost = np.append(cost, at_root)
        least, parent = csgraph.dijkstra(self._graph.matrix(cost), indices=self._start, return_predecessors=True)
        parent[parent == self._start] = -1
        nodes, offsets = climb(parent, leaves)
        return least[leaves], self._graph.arcs(parent[nodes].astype(np.int64), nodes, cost), offsets
