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

        by_entry, by_core_arc = (
            time_ways(*self._contraction.unpack(ids, np.arange(len(ids) + 1), backward=from_leaf), duration, closes)
            for ids in (self._id, self._contraction.core.id)
        )
        return self._fold(by_core_arc, by_entry, joined, at_root=(0, np.inf), unreached=(0, np.inf))
