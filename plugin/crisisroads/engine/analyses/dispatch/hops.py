"""The drives from each point to its nearest few, on which a shared trip may go on.

A search from every point over the whole network would grow with the square of the points. So the points are cut into
tiles, as in a k-d tree, and each tile is searched on the roads around it alone.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, offsets_of, ranges
from ...graph.forest import Forest
from ...graph.pair_tables import LeastFew
from ...network.connectors import node_places
from ...network.graph import Network
from ...network.paths import Routes
from ..common.marks import Marks
from ..common.study import Study
from ..common.trips import Trips

NEIGHBOURS = 8  # the points to which a shared trip may go on from each
TILE_POINTS = 256
TILE_MARGIN = 0.25  # of a tile's width, on every side


class Hops(Trips):
    """Hop k leads from `point[k]` to `other[k]` in `minutes[k]`, with the walks. Only those hops have `ways`."""

    def __init__(self, study: Study, network: Network, points: Marks, group: Ints) -> None:
        """Points of one `group` are joined, and those of -1 are not."""
        super().__init__(study, network, points, points)
        self._xy = node_places(network)
        found = [
            self._search(tile, members, nodes)
            for members in (np.flatnonzero(group == own) for own in np.unique(group[group >= 0]))
            for tile, nodes in self._tiles(members)
        ]
        self.point, self.other, self.minutes, self._arcs, counts = (
            np.concatenate(column) for column in zip(*found, strict=True)
        )
        self._offsets, self._keys = offsets_of(counts), self.point * len(group) + self.other
        self._order = np.argsort(self._keys)

    def ways(self, origin: Ints, destination: Ints) -> Routes:
        """Return the arcs of some hops."""
        hop = self._order[np.searchsorted(self._keys, origin * self.shape[0] + destination, sorter=self._order)]
        counts = np.diff(self._offsets)[hop]
        return Routes(self.network, self._arcs[ranges(self._offsets[hop], counts)], offsets_of(counts))

    def _tiles(self, members: Ints) -> Iterator[tuple[Ints, Bools]]:
        """Yield some points, and the nodes around them and their neighbours. A single tile gets every node."""
        if len(members) <= TILE_POINTS:
            yield members, np.ones(len(self._xy), dtype=bool)
            return
        xy = self._xy[self.origins.node[members]]
        near, pending = KDTree(xy).query(xy, NEIGHBOURS + 1)[1], [np.arange(len(members))]
        while pending:
            tile = pending.pop()
            if len(tile) > TILE_POINTS:
                pending += np.array_split(tile[np.argsort(xy[tile, np.ptp(xy[tile], axis=0).argmax()])], 2)
                continue
            around = xy[np.append(tile, near[tile])]
            margin = TILE_MARGIN * np.ptp(around, axis=0).max() + 1
            low, high = around.min(axis=0) - margin, around.max(axis=0) + margin
            yield members[tile], np.asarray(((self._xy >= low) & (self._xy <= high)).all(axis=1))

    def _search(self, tile: Ints, members: Ints, nodes: Bools) -> tuple[Ints, Ints, Floats, Ints, Ints]:
        """Return a tile's hops: their points, others and minutes, and their arcs with how many each has."""
        network, points, number = self.network, self.origins, np.cumsum(nodes) - 1
        self.study.monitor.step(0.6, tr("Finding the quickest roads"))
        arcs = np.flatnonzero(nodes[network.arcs.tail] & nodes[network.arcs.head])
        others = members[nodes[network.ends(points.node[members])]]
        forest = Forest(
            number[network.arcs.tail[arcs]],
            number[network.arcs.head[arcs]],
            network.arc_min[arcs],
            int(nodes.sum()),
            number[network.starts(points.node[tile])],
            number[network.ends(points.node[others])],
        )
        nearest = LeastFew(len(tile), NEIGHBOURS)
        for roots, times in forest.blocks():
            minutes = np.where(tile[roots, None] == others, np.inf, times.T + points.walk_min[others])
            nearest.add(np.arange(len(tile))[roots], np.arange(len(others)), minutes)
        cells = nearest.cells()
        steps, offsets = forest.trace(cells.row, cells.column)
        point = tile[cells.row]
        return point, others[cells.column], cells.value + points.walk_min[point], arcs[steps], np.diff(offsets)
