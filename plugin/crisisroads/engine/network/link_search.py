"""Which links some trips would take if more links, or fewer, were open to them. It tells why, and plans nothing.

The search keeps to the damage and to one-way rules, but knows no turn rules.
"""

import numpy as np

from ..arrays import Bools, Ints, owners_of, reachable
from ..graph.digraph import MultiSourceSearch
from .graph import Network

SEARCHED_NODES = 400_000  # beyond so many in all, several destinations share one search
WORTH_MIN = 0.1  # a link that is not open to the run must save this much to be taken


class LinkSearch:
    """The open pieces of a network, and those of some `extra` links that are not open to its mode of travel."""

    def __init__(self, network: Network, extra: Bools | bool = False) -> None:
        pieces, view = network.pieces, network.view
        is_open = (view.allowed | extra)[pieces.link] & (network.speed_factor > 0) & ~network.at_block
        ways = network.directions & is_open & ~network.is_turn
        ways[1] &= ~network.is_connector
        backward, piece = np.nonzero(ways)
        ends = np.array([pieces.tail[piece], pieces.head[piece]])
        self._tail, self._head = np.where(backward == 1, ends[::-1], ends)
        self._place, self._count = network.place, network.node_count
        self._link = np.where(network.is_connector[piece], -1, pieces.link[piece])
        self._minutes = network.both_min[backward, piece] + WORTH_MIN * ~view.allowed[pieces.link[piece]]

    def _arcs(self, inward: bool) -> tuple[Ints, Ints]:
        return (self._head, self._tail) if inward else (self._tail, self._head)

    def joins(self, roots: Ints, nodes: Ints, *, inward: bool) -> Bools:
        """Tell which of some nodes have a way from any of `roots`, or with `inward` to any."""
        return reachable(self._place[roots], *self._arcs(inward), self._count)[self._place[nodes]]

    def to_nearest(self, roots: Ints, nodes: Ints, *, inward: bool) -> Ints:
        """Return the links on the quickest ways between some nodes and the nearest of `roots`."""
        if not len(roots) or not len(nodes):
            return nodes[:0]
        search = MultiSourceSearch(*self._arcs(inward), self._place[roots], self._count)
        return self._links(search.ways_back(self._minutes, np.zeros(len(roots)), self._place[nodes])[1])

    def between(self, starts: Ints, ends: Ints) -> Ints:
        """Return the links on the quickest ways of some pairs.

        Where several destinations share a search, a pair counts only if its own is the nearest of them.
        """
        inward = len(np.unique(ends)) <= len(np.unique(starts))
        roots, leaves = self._place[[ends, starts] if inward else [starts, ends]]
        (near, far), (distinct, root) = self._arcs(inward), np.unique(roots, return_inverse=True)
        search, found = MultiSourceSearch(near, far, distinct, self._count), [starts[:0]]
        batch = np.arange(len(distinct)) % max(SEARCHED_NODES // self._count, 1)
        for number in np.unique(batch):
            own = np.flatnonzero(batch[root] == number)
            nodes, leaf = np.unique(leaves[own], return_inverse=True)
            _, arcs, offsets = search.ways_back(self._minutes, np.where(batch == number, 0, np.inf), nodes)
            reached = np.append(near[arcs], -1)[offsets[1:] - 1]
            found.append(arcs[np.isin(owners_of(offsets), leaf[reached[leaf] == roots[own]])])
        return self._links(np.concatenate(found))

    def _links(self, arcs: Ints) -> Ints:
        return np.setdiff1d(self._link[arcs], -1)
