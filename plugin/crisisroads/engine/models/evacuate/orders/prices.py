"""A part of the graph, with what a static load asks of its arcs and junctions."""

import numpy as np
from scipy.sparse import csgraph

from ....arrays import Bools, Floats, Ints
from ....graph.digraph import Digraph
from ..problem import Graph
from .streets import Streets


class Subgraph:
    """Some open arcs and every open door. Arrays have an item for each of `arcs`, and `position` leads to it."""

    def __init__(self, graph: Graph, streets: Streets, arcs: Ints) -> None:
        self.arcs = arcs = np.union1d(arcs, graph.open[graph.open >= graph.first_connector])
        self.position = np.full(len(graph.tail), -1)
        self.position[arcs] = np.arange(len(arcs))
        self.time_min = graph.time_min[arcs]
        self.head = graph.head[arcs]
        signs = streets.signs[arcs]
        sign = np.unique(signs.indices)
        _, junction, ways = np.unique(streets.sign_junction[sign], return_inverse=True, return_counts=True)
        is_choice = ways[junction] > 1  # a junction with one way out cannot fork
        self._signs, self._sign_junction = signs[:, sign[is_choice]], junction[is_choice]
        self._arcs_of_signs = self._signs.T.tocsr()
        self.shelter_doors = np.flatnonzero(arcs >= graph.first_shelter_connector)
        self.shelter = arcs[self.shelter_doors] - graph.first_shelter_connector

        ends = np.concatenate([graph.shelters, graph.tail[arcs], self.head])
        self._nodes, number = np.unique(ends, return_inverse=True)
        self._shelters, tail, head = np.split(number, np.cumsum([len(graph.shelters), len(arcs)]))
        self._against = Digraph(head, tail, len(self._nodes))

        _, self._junction, approaches = np.unique(streets.junction[arcs], return_inverse=True, return_counts=True)
        self._junctions = len(approaches)
        self._rank = streets.rank[arcs]
        merging = np.flatnonzero((streets.junction[arcs] >= 0) & (approaches[self._junction] > 1))
        self._merging = merging[np.argsort(self._rank[merging])]
        self._own = 1 / graph.per_min[arcs]
        self._major = 1 / streets.major_per_min[arcs]
        self._minor = 1 / streets.minor_per_min[arcs]

    def stress(self, load: Floats, more: float | Floats = 0.0) -> Floats:
        """Return the load over the capacity, of each arc or the junction at its end, if that arc alone carried `more`.

        For a load of people it is in minutes, and for people a minute it is a share.
        """
        stress = (load + more) * self._own
        used = self._merging[load[self._merging] > 0]  # by rank
        junction, count = self._junction[used], self._junctions
        top = np.zeros(count, dtype=np.int64)
        top[junction] = self._rank[used]  # the last, and so the highest, stays
        as_minor = load[used] * self._minor[used]
        as_ranked = np.where(self._rank[used] == top[junction], load[used] * self._major[used], as_minor)

        # Only an arc that meets another stream shares its junction.
        arcs = self._merging
        arcs = arcs[np.bincount(junction, minlength=count)[self._junction[arcs]] > (load[arcs] > 0)]
        more = more[arcs] if isinstance(more, np.ndarray) else more
        at, own, minor = self._junction[arcs], load[arcs], self._minor[arcs]
        if_major = np.bincount(junction, as_minor, count)[at] - own * minor + (own + more) * self._major[arcs]
        if_minor = np.bincount(junction, as_ranked, count)[at] + more * minor
        stress[arcs] = np.maximum(stress[arcs], np.where(self._rank[arcs] >= top[at], if_major, if_minor))
        return stress

    def signs_in_use(self, load: Floats) -> Bools:
        """Tell which of this graph's signs a load implies."""
        return np.asarray(self._arcs_of_signs @ load > 0)

    def _ways_in_use(self, in_use: Bools) -> Ints:
        """Count, for each sign, those of its junction that are in use."""
        return np.bincount(self._sign_junction, in_use)[self._sign_junction]

    def forking(self, load: Floats) -> Floats:
        """Count the junctions to which each arc would give a further way out."""
        in_use = self.signs_in_use(load)
        return np.asarray(self._signs @ (~in_use & (self._ways_in_use(in_use) > 0)))

    def forks(self, load: Floats) -> tuple[int, Bools]:
        """Count the ways out beyond each junction's first, and tell which arcs leave such a junction."""
        in_use = self.signs_in_use(load)
        is_forked = in_use & (self._ways_in_use(in_use) > 1)
        return int(is_forked.sum()) - len(set(self._sign_junction[is_forked].tolist())), self._signs @ is_forked > 0

    def parted_from(self, signs_before: Bools, load: Floats) -> Ints:
        """Return the graph's arcs that leave a junction by an old sign, where this load has added a new one."""
        has_new = self._ways_in_use(self.signs_in_use(load) & ~signs_before) > 0
        return np.asarray(self.arcs[self._signs @ (signs_before & has_new) > 0])

    def tree(self, cost: Floats) -> Ints:
        """Return each node's next one on the cheapest way to any shelter."""
        matrix = self._against.matrix(cost)
        return np.asarray(csgraph.dijkstra(matrix, indices=self._shelters, return_predecessors=True, min_only=True)[1])

    def trace(self, start: int, onward: Ints, cost: Floats) -> Ints:
        """Return the graph's arcs from one of its nodes along a tree: none if the tree does not reach it."""
        here = int(self._nodes.searchsorted(start))
        if here == len(self._nodes) or self._nodes[here] != start:
            return self.arcs[:0]
        path, step = [here], onward.item
        while (node := step(path[-1])) >= 0:
            path.append(node)
        nodes = np.array(path)
        return self.arcs[self._against.arcs(nodes[1:], nodes[:-1], cost)]
