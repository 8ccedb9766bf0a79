"""The directions that blocks and closure lines shut to vehicles: on links, and on the pieces of one run."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Columns, Floats, Ints, matches
from ..geometry import Pieces
from .snapping import LinkLocations


@dataclass(frozen=True)
class ShutStretches(Columns):
    """Item `owner[i]` shuts `link[i]` between two fractions: as drawn if `sense` is 1, backward if -1, else both."""

    owner: Ints
    link: Ints
    start: Floats
    end: Floats
    sense: Ints

    @property
    def ends(self) -> LinkLocations:
        """Where the roads must be split."""
        return LinkLocations(self.owner, self.link, self.start) + LinkLocations(self.owner, self.link, self.end)

    def on(self, pieces: Pieces) -> "ShutWays":
        """Find the stretches among pieces that were split at their `ends`."""
        near = np.flatnonzero(np.isin(pieces.link, self.link))
        own, found = matches(self.link, pieces.link[near])
        middle = (pieces.start + pieces.end)[near[found]] / 2
        inside = (self.start[own] <= middle) & (middle <= self.end[own])
        own, piece = own[inside], near[found[inside]]
        row, backward = np.nonzero(np.column_stack([self.sense[own] >= 0, self.sense[own] <= 0]))
        return ShutWays(self.owner[own[row]], piece[row], backward == 1)


@dataclass(frozen=True)
class ShutWays(Columns):
    """Item `owner[i]` shuts one direction of `piece[i]` to vehicles."""

    owner: Ints
    piece: Ints
    backward: Bools
