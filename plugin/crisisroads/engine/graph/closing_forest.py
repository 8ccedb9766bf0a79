"""The cheapest ways of a forest, timed against arcs that close.

A stretch of way has a duration T and a latest start L. Two in a row have (T1 + T2, min(L1, L2 - T1)).
That is associative, so it can be carried down the trees like a sum, and no way has to be traced.
"""

import numpy as np

from ..arrays import Floats, Ints, owners_of, sums
from .forest import Forest


def time_ways(arcs: Ints, offsets: Ints, duration: Floats, closes: Floats) -> Floats:
    """Return the durations and the latest starts of some lists of arcs, as two rows."""
    owner, each = owners_of(offsets), duration[arcs]
    total, latest = np.append(0, each.cumsum()), np.full(len(offsets) - 1, np.inf)
    np.minimum.at(latest, owner, closes[arcs] - (total[1:] - total[offsets[owner]]))
    return np.array([sums(owner, each, len(latest)), latest])


class ClosingForest(Forest):
    """A forest whose arcs must each be left before it closes."""

    def timed(self, duration: Floats, closes: Floats, *, from_leaf: bool) -> Floats:
        """Return each way's duration and latest start, by leaf and root. Both mean nothing where no way leads."""

        def joined(upper: Floats, lower: Floats) -> Floats:
            first, second = (lower, upper) if from_leaf else (upper, lower)
            return np.array([first[0] + second[0], np.minimum(first[1], second[1] - first[0])])

        by_entry, by_link = (
            time_ways(*self._shrunk.unpack(ids, np.arange(len(ids) + 1), backward=from_leaf), duration, closes)
            for ids in (self._id, self._shrunk.core.id)
        )
        size, table = self._core_size, np.empty((2, len(self._leaves), len(self._roots)))
        tails, heads = np.divmod(self._key, size)
        for first in range(0, len(self._roots), self._batch):
            self._step(first / len(self._roots))
            trees = self._trees(first)
            count = len(trees.parent)
            ways = np.zeros((2, self._rows, count))
            ways[1] = np.inf
            for column, parent in enumerate(trees.parent):
                used, way = np.flatnonzero(parent[heads] == tails), ways[:, :size, column].copy()
                way[:, heads[used]] = by_link[:, used]
                above = np.where(parent < 0, np.arange(size), parent)
                while ((higher := above[above]) != above).any():  # pointer jumping
                    way, above = joined(way.take(above, axis=1), way), higher
                ways[:, :size, column] = way
            for start, end, _ in (sweep for sweep in self._sweeps if not sweep[2]):
                entry = self._first[start:end, None] + trees.choice[start - size : end - size]
                ways[:, start:end] = joined(ways[:, self._above[entry], np.arange(count)], by_entry[:, entry])
            table[:, :, first : first + count] = ways[:, self._leaves]
        return table
