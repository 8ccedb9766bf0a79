"""The interstop legs: the drives from each point to its nearest few, on which a shared trip may go on.

A search from every point over the whole network would grow with the square of the points. So the points are cut into
tiles, as in a k-d tree, and each tile is searched on the roads around it alone.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, offsets_of
from ...graph.forest import Forest
from ...graph.pair_tables import NearestFew
from ...network.graph import Network
from ...network.paths import Routes
from ..common.marks import Marks
from ..common.study import Study
from ..common.trips import TripMatrix
from .roads import DriveParams


class InterstopLegs(TripMatrix):
    """Leg k leads from `point[k]` to `other[k]` in `minutes[k]`, with the walks. Only those legs have `ways`."""

    def __init__(self, study: Study, network: Network, points: Marks, group: Ints) -> None:
        """Points of one `group` are joined, and those of -1 are not."""
        super().__init__(study, network, points, points)
        self._xy, self._params = network.node_xy, study.tuning[DriveParams]
        found = [
            self._search(tile, members, nodes)
            for members in (np.flatnonzero(group == own) for own in np.unique(group[group >= 0]))
            for tile, nodes in self._tiles(members)
        ]
        self.point, self.other, self.minutes, arcs, counts = (
            np.concatenate(column) for column in zip(*found, strict=True)
        )
        self._routes, self._keys = Routes(arcs, offsets_of(counts), network), self.point * len(group) + self.other
        self._order = np.argsort(self._keys)

    def ways(self, origin: Ints, destination: Ints) -> Routes:
        """Return the arcs of some legs."""
        leg = self._order[np.searchsorted(self._keys, origin * self.shape[0] + destination, sorter=self._order)]
        return self._routes.take(leg)

    def _tiles(self, members: Ints) -> Iterator[tuple[Ints, Bools]]:
        """Yield some points, and the nodes around them and their neighbours. A single tile gets every node."""
        if len(members) <= self._params.tile_points:
            yield members, np.ones(len(self._xy), dtype=bool)
            return
        xy = self._xy[self.origins.node[members]]
        near, pending = KDTree(xy).query(xy, self._params.neighbours + 1)[1], [np.arange(len(members))]
        while pending:
            tile = pending.pop()
            if len(tile) > self._params.tile_points:
                pending += np.array_split(tile[np.argsort(xy[tile, np.ptp(xy[tile], axis=0).argmax()])], 2)
                continue
            around = xy[np.append(tile, near[tile])]
            margin = self._params.tile_margin * np.ptp(around, axis=0).max() + 1
            low, high = around.min(axis=0) - margin, around.max(axis=0) + margin
            yield members[tile], np.asarray(((self._xy >= low) & (self._xy <= high)).all(axis=1))

    def _search(self, tile: Ints, members: Ints, nodes: Bools) -> tuple[Ints, Ints, Floats, Ints, Ints]:
        """Return a tile's legs: their points, others and minutes, and their arcs with how many each has."""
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
        nearest = NearestFew(len(tile), self._params.neighbours)
        for roots, times in forest.blocks():
            minutes = np.where(tile[roots, None] == others, np.inf, times.T + points.walk_min[others])
            nearest.add(np.arange(len(tile))[roots], np.arange(len(others)), minutes)
        cells = nearest.cells()
        steps, offsets = forest.trace(cells.row, cells.column)
        point = tile[cells.row]
        return point, others[cells.column], cells.value + points.walk_min[point], arcs[steps], np.diff(offsets)
