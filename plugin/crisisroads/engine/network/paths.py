"""Quickest times and routes between two sets of nodes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from ...spec.errors import InputError
from ...spec.text import tr
from ..arrays import Floats, Ints, cheapest_graph, offsets_of, owners_of, ranges, sums
from ..geometry import Polylines
from ..monitor import Monitor
from .graph import Network

MOST_CELLS = 100_000_000
BATCH_CELLS = 1_000_000  # trees times nodes in one call, small enough for progress and cancel to be felt
KEPT_CELLS = 300_000_000  # trees beyond this are grown again for the routes instead of being kept


@dataclass(frozen=True)
class Routes:
    """Route i follows the network's arcs `arcs[offsets[i]:offsets[i + 1]]`."""

    network: Network
    arcs: Ints
    offsets: Ints

    def total(self, by_piece: Floats) -> Floats:
        """Add a value of the pieces up along each route."""
        return sums(owners_of(self.offsets), by_piece[self.network.arcs.piece[self.arcs]], len(self.offsets) - 1)

    def lines(self, starts: Floats, ends: Floats) -> Polylines:
        """Draw each route along the streets, from its mark at `starts` to its mark at `ends`."""
        arcs = self.network.arcs
        steps = self.network.lines.take(arcs.piece[self.arcs], arcs.backward[self.arcs])
        borders = steps.offsets[self.offsets]
        offsets = offsets_of(np.diff(borders) + 2)
        xy = np.empty((offsets[-1], 2))
        xy[ranges(offsets[:-1] + 1, np.diff(borders))] = steps.xy
        xy[offsets[:-1]], xy[offsets[1:] - 1] = starts, ends
        keep = np.asarray((xy != np.roll(xy, -1, axis=0)).any(axis=1))
        keep[offsets[1:] - 1] = True
        keep[offsets[:-1]] |= np.diff(offsets_of(keep.astype(np.int64))[offsets]) < 2  # a line needs two vertices
        return Polylines(xy[keep], offsets_of(keep.astype(np.int64))[offsets])


class QuickestPaths:
    """`time_min[i, j]` from `origins[i]` to `destinations[j]`, infinite where no route leads.

    The trees grow from the smaller side, against the traffic if that is the destinations.
    """

    def __init__(self, network: Network, origins: Ints, destinations: Ints, monitor: Monitor) -> None:
        if len(origins) * len(destinations) > MOST_CELLS:
            raise InputError(
                tr(
                    "{a:,} origins and {b:,} destinations make more than {most:,} pairs. Split the job by district.",
                    a=len(origins),
                    b=len(destinations),
                    most=MOST_CELLS,
                )
            )
        self._network, self._monitor = network, monitor
        self._reversed = len(destinations) < len(origins)
        self._roots, self._leaves = (destinations, origins) if self._reversed else (origins, destinations)
        self._build_graph()
        self._batch = max(1, BATCH_CELLS // network.node_count)
        self._kept: dict[int, NDArray[np.int32]] = {}
        times = np.empty((len(self._roots), len(self._leaves)))
        for first in range(0, len(self._roots), self._batch):
            monitor.step(0.2 + 0.4 * first / len(self._roots), tr("Finding the quickest roads"))
            distances, parents = self._grow(first)
            times[first : first + self._batch] = distances[:, self._leaves]
            if first * network.node_count < KEPT_CELLS:
                self._kept[first] = parents
        self.time_min: Floats = times.T if self._reversed else times

    def _build_graph(self) -> None:
        arcs, count = self._network.arcs, self._network.node_count
        tail, head = (arcs.head, arcs.tail) if self._reversed else (arcs.tail, arcs.head)
        self._graph, self._arc = cheapest_graph(tail, head, self._network.time_min[arcs.piece], count)
        self._key = (tail * count + head)[self._arc]

    def _grow(self, first: int) -> tuple[Floats, NDArray[np.int32]]:
        roots = self._roots[first : first + self._batch]
        return csgraph.dijkstra(self._graph, indices=roots, return_predecessors=True)

    def routes(self, origin: Ints, destination: Ints) -> Routes:
        """Trace the routes of some reachable pairs, given as indexes into the origins and destinations."""
        root, leaf = (destination, origin) if self._reversed else (origin, destination)
        counts = np.zeros(len(root), dtype=np.int64)
        steps: list[tuple[Ints, int, Ints]] = []
        for first in np.unique(root // self._batch) * self._batch:
            self._monitor.step(0.8, tr("Tracing the routes"))
            parents = self._kept[first] if first in self._kept else self._grow(first)[1]
            pair = np.flatnonzero((root >= first) & (root < first + self._batch))
            node, depth = self._leaves[leaf[pair]], 0
            # All of the batch's routes climb their trees together, one arc at a time.
            while len(pair):
                parent = parents[root[pair] - first, node].astype(np.int64)
                on = parent >= 0
                pair, node, parent = pair[on], node[on], parent[on]
                steps.append((pair, depth, parent * self._network.node_count + node))
                counts[pair] += 1
                node, depth = parent, depth + 1
        offsets = offsets_of(counts)
        keys = np.empty(offsets[-1], dtype=np.int64)
        for pair, depth, key in steps:
            keys[offsets[pair] + depth if self._reversed else offsets[pair + 1] - 1 - depth] = key
        return Routes(self._network, self._arc[np.searchsorted(self._key, keys)], offsets)
