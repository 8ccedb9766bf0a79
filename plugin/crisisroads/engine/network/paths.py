"""Quickest times and routes between two sets of nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...spec.errors import InputError
from ...spec.text import tr
from ..arrays import Floats, Ints, offsets_of, ranges, sums
from ..geometry import Polylines
from ..graph.forest import Forest
from ..graph.paths import Paths
from ..monitor import Monitor
from .graph import Network


@dataclass(frozen=True)
class Routes(Paths):
    """Paths over the arcs of a network."""

    network: Network

    @classmethod
    def of(cls, network: Network, ways: Sequence[Ints]) -> "Routes":
        """Gather routes that are given one by one."""
        counts = np.array([len(way) for way in ways], dtype=np.int64)
        return cls(np.concatenate([counts[:0], *ways]), offsets_of(counts), network)

    @property
    def length_m(self) -> Floats:
        """Each route's length."""
        return sums(self.owner, self.network.length_m[self.network.arcs.piece[self.arcs]], len(self))

    def lines(self, starts: Floats, ends: Floats) -> Polylines:
        """Draw each route along the streets, from its mark at `starts` to its mark at `ends`."""
        steps = self.network.arc_lines(self.arcs)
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
    """The quickest ways from `origins` to `destinations`. A time is infinite where no route leads.

    The trees grow from the smaller side, against the traffic if that is the destinations.
    """

    def __init__(self, network: Network, origins: Ints, destinations: Ints, monitor: Monitor) -> None:
        self._network, self._monitor, self._shape = network, monitor, (len(origins), len(destinations))
        origins, destinations = network.starts(origins), network.ends(destinations)
        self._reversed = len(destinations) < len(origins)
        self._roots, self._leaves = (destinations, origins) if self._reversed else (origins, destinations)
        self._progress = 0.2, 0.4, tr("Finding the quickest roads")

    @cached_property
    def _forest(self) -> Forest:
        network, arcs = self._network, self._network.arcs
        tail, head = (arcs.head, arcs.tail) if self._reversed else (arcs.tail, arcs.head)
        graph = tail, head, network.arc_min, network.node_count
        return Forest(*graph, self._roots, self._leaves, self._step, network.forest_params)

    def _step(self, done: float) -> None:
        start, share, text = self._progress
        self._monitor.step(start + share * done, text)

    def blocks(self) -> Iterator[tuple[slice, slice, Floats]]:
        """Yield the table of times in parts, each with its rows and columns, so that it need never be held whole."""
        for roots, times in self._forest.blocks():
            yield (slice(None), roots, times) if self._reversed else (roots, slice(None), times.T)
        self._progress = 0.6, 0.0, self._progress[2]

    @cached_property
    def time_min(self) -> Floats:
        """The whole table, by origin and destination."""
        require_pairs(*self._shape, self._network.forest_params.most_cells)
        table = np.empty(self._shape)
        for rows, columns, times in self.blocks():
            table[rows, columns] = times
        return table

    def totals(self, by_piece: Floats) -> Floats:
        """Add a value of the pieces up along every quickest way, by origin and destination."""
        require_pairs(*self._shape, self._network.forest_params.most_cells)
        table = self._forest.totals(by_piece[self._network.arcs.piece])
        return table if self._reversed else table.T

    def timed(self, arc_min: Floats, closes_min: Floats) -> Floats:
        """Return two tables by origin and destination: each way's minutes, and its latest start before arcs close."""
        table = self._forest.timed(arc_min, closes_min, from_leaf=self._reversed)
        return table if self._reversed else table.transpose(0, 2, 1)

    def routes(self, origin: Ints, destination: Ints) -> Routes:
        """Trace the routes of some reachable pairs, given as indexes into the origins and destinations."""
        root, leaf = (destination, origin) if self._reversed else (origin, destination)
        self._progress = 0.8, 0.0, tr("Tracing the routes")
        return Routes(*self._forest.trace(root, leaf, from_leaf=self._reversed), self._network)


def require_pairs(origins: int, destinations: int, most: int) -> None:
    """Stop at a table that is too large to hold."""
    if origins * destinations > most:
        raise InputError(
            tr(
                "{a:,} origins and {b:,} destinations make more than {most:,} pairs. Split the job by district.",
                a=origins,
                b=destinations,
                most=most,
            )
        )
