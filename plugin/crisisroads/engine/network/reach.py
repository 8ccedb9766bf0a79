"""Service areas: the stretches of road within some minutes of some nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Floats, Ints
from ..geometry import Polylines
from ..graph.digraph import Digraph
from .graph import Network

COST_SLACK = 1e-9  # a place at exactly the limit is within it, whatever the rounding
LEAST_SHARE = 1e-7  # a shorter stretch is only rounding


@dataclass(frozen=True)
class BandStretches:
    """Parts of pieces, each between two fractions of its piece, in one band and nearest to one root."""

    network: Network
    piece: Ints
    start: Floats
    end: Floats
    band: Ints
    root: Ints
    near_cost: Floats
    far_cost: Floats

    @property
    def length_m(self) -> Floats:
        """Each stretch's length."""
        return self.network.length_m[self.piece] * (self.end - self.start)

    def lines(self) -> Polylines:
        """Draw the stretches, in longitude and latitude."""
        roads, pieces = self.network.view.roads, self.network.pieces
        first, share = pieces.start[self.piece], self.network.share[self.piece]
        return roads.lines.cut(
            roads.measure, pieces.link[self.piece], first + self.start * share, first + self.end * share
        )


@dataclass(frozen=True)
class ServiceArea:
    """Each node's least cost and the index of the root that gives it: infinite and -1 where there is none."""

    network: Network
    inward: bool
    node_cost: Floats
    node_root: Ints

    @cached_property
    def _entries(self) -> tuple[Floats, Ints]:
        """The cost at which each piece is joined by its tail, and in a second row by its head; and the root.

        A stub is joined by its open end.
        """
        network, arcs, count = self.network, self.network.arcs_with_stubs, len(self.network.share)
        near = arcs.head if self.inward else arcs.tail
        is_shut = network.is_blocked[near] | network.is_turn[arcs.piece] | np.isinf(arcs.pick(network.both_min))
        entry = np.where(is_shut, np.inf, self.node_cost[near])
        cell = arcs.piece + count * (arcs.backward != self.inward)
        least, root = np.full(2 * count, np.inf), np.full(2 * count, -1)
        np.minimum.at(least, cell, entry)
        best = entry == least[cell]
        root[cell[best]] = self.node_root[near[best]]
        return least.reshape(2, -1), root.reshape(2, -1)

    @property
    def _crossing_costs(self) -> Floats:
        """The cost of each piece that is joined by its tail, and by its head."""
        return self.network.both_min[::-1] if self.inward else self.network.both_min

    def within(self, limit: float) -> Floats:
        """Return each piece's share within a limit from its tail, and in a second row its head: -1 if that is not."""
        return np.array([_share(limit, *way) for way in zip(self._entries[0], self._crossing_costs, strict=True)])

    def stretches(self, limits: Floats) -> BandStretches:
        """Cut the roads at rising limits. Band k lies beyond `limits[k - 1]` and within `limits[k]`."""
        piece = np.flatnonzero(np.minimum(*self._entries[0]) <= limits[-1] + COST_SLACK)
        by_tail, by_head = (entry[piece] for entry in self._entries[0])
        up, down = self._crossing_costs[:, piece]
        # Each end serves the piece up to where the two costs meet.
        both = up + down
        meet = np.divide(by_head - by_tail + down, both, out=1.0 * (by_tail <= by_head), where=both > 0).clip(0, 1)
        entry, extent = np.concatenate([by_tail, by_head]), np.concatenate([meet, 1 - meet])
        root = self._entries[1][:, piece].ravel()
        backward, piece, cost = np.arange(len(entry)) >= len(piece), np.tile(piece, 2), np.concatenate([up, down])

        cuts = np.array([np.zeros(len(entry)), *(_share(limit, entry, cost).clip(0, extent) for limit in limits)])
        band, half = np.nonzero(np.diff(cuts, axis=0) > LEAST_SHARE)
        near, far, backward = cuts[band, half], cuts[band + 1, half], backward[half]
        return BandStretches(
            self.network,
            piece[half],
            start=np.where(backward, 1 - far, near),
            end=np.where(backward, 1 - near, far),
            band=band,
            root=root[half],
            near_cost=entry[half] + near * cost[half],
            far_cost=entry[half] + far * cost[half],
        )


def find_reach(
    network: Network, roots: Ints, start: Floats, *, inward: bool = False, limit: float = np.inf
) -> ServiceArea:
    """Spread from the nodes `roots`, each beginning at its `start` cost, such as the walk to the road.

    With `inward`, trips lead to the roots. Nodes beyond `limit` count as unreached.
    """
    graph, sources = _rooted(network, roots, start, inward)
    costs, _, source = csgraph.dijkstra(
        graph, indices=sources, min_only=True, return_predecessors=True, limit=limit + COST_SLACK
    )
    costs, source = costs[: network.node_count], source[: network.node_count].astype(np.int64)
    return ServiceArea(network, inward, costs, np.where(np.isfinite(costs), source - network.node_count, -1))


def own_reaches(network: Network, roots: Ints, start: Floats, *, inward: bool, limit: float) -> Iterator[ServiceArea]:
    """Yield the times that `find_reach` gives for each root alone. The graph, which costs most, is built once."""
    graph, sources = _rooted(network, roots, start, inward)
    for source in sources:
        costs = csgraph.dijkstra(graph, indices=source, limit=limit + COST_SLACK)[: network.node_count]
        yield ServiceArea(network, inward, costs, np.where(np.isfinite(costs), 0, -1))


def _rooted(network: Network, roots: Ints, start: Floats, inward: bool) -> tuple[sparse.csr_array, Ints]:
    """Give each root a node of its own, from which one arc carries its start cost. Return the graph and those nodes."""
    arcs, sources = network.arcs, network.node_count + np.arange(len(roots))
    near, far = (arcs.head, arcs.tail) if inward else (arcs.tail, arcs.head)
    roots = network.ends(roots) if inward else network.starts(roots)
    weight, count = np.append(network.arc_min, start), network.node_count + len(roots)
    return Digraph(np.append(near, sources), np.append(far, roots), count).matrix(weight), sources


def _share(limit: float, entry: Floats, cost: Floats) -> Floats:
    """Return the share of pieces that is travelled before the limit: -1 if they are joined after it."""
    shares, joined = np.full(len(cost), -1.0), np.flatnonzero(entry <= limit + COST_SLACK)
    share = np.divide(limit - entry[joined], cost[joined], out=np.ones(len(joined)), where=cost[joined] > 0)
    shares[joined] = share.clip(0, 1)
    return shares
