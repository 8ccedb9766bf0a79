"""The allocations that are optimal for every objective so far: a face of the flow polytope.

By complementary slackness, a flow is optimal exactly if it uses no arc of positive reduced cost and fills every arc of
negative reduced cost. One stage's potentials thus give the next stage its constraints, and that is again a min-cost
flow. No weights are involved, so no gain in a later objective can outweigh a loss in an earlier one.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...graph.pair_tables import Cells

HALF_STEP = 0.5  # reduced costs are whole, so one beyond this is not zero


@dataclass(frozen=True)
class NodePotentials:
    """One stage's node potentials. `rate` is each point's cost units a minute: 0 where its travel does not count."""

    rate: Floats
    at_point: Floats
    at_hospital: Floats
    at_level: Floats
    at_sink: float

    def reduced_cost(self, point: Ints, hospital: Ints, time_min: Floats) -> Floats:
        """Price some pairs. The arguments broadcast, and a pair of infinite time is infinitely dear."""
        possible = np.isfinite(time_min)
        cost = np.where(possible, np.rint(np.where(possible, time_min, 0.0) * self.rate[point]), np.inf)
        return cost + self.at_point[point] - self.at_hospital[hospital]


class OptimalFace:
    """The flows that are still allowed: at first, all that place `placed[k]` people of each level k.

    `level` numbers each point's rank from the highest.
    """

    def __init__(self, people: Ints, beds: Ints, level: Ints, placed: Ints) -> None:
        self.people, self.beds, self.level, self.placed = people, beds, level, placed
        self.all_sent = np.zeros(len(people), dtype=bool)  # the points that may leave nobody
        self.filled = np.zeros(len(beds), dtype=bool)  # the hospitals that may keep no bed free
        self._stages: list[NodePotentials] = []

    def narrow(self, potentials: NodePotentials) -> None:
        """Keep only the flows that are optimal under these potentials too."""
        self.all_sent |= potentials.at_point > potentials.at_level[self.level] + HALF_STEP
        self.filled |= potentials.at_hospital < potentials.at_sink - HALF_STEP
        self.beds = np.where(~self.filled & (potentials.at_hospital > potentials.at_sink + HALF_STEP), 0, self.beds)
        self._stages.append(potentials)

    def admits(self, point: Ints, hospital: Ints, time_min: Floats) -> Bools:
        """Tell which pairs may carry people. The arguments broadcast."""
        admitted = np.isfinite(time_min) & (self.beds[hospital] > 0)
        for potentials in self._stages:
            admitted &= potentials.reduced_cost(point, hospital, time_min) < HALF_STEP
        return admitted

    def admitted(self, pairs: Cells) -> Cells:
        """Pick the pairs that may carry people."""
        return pairs.take(self.admits(pairs.row, pairs.column, pairs.value))
