"""The non-dominated solutions: those that no other beats on both lost calls and travel."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Columns, Floats, Ints
from .params import StationParams
from .problem import Solutions, StationProblem


@dataclass(frozen=True)
class Front(Columns):
    """Solutions in the order of rising loss and falling travel."""

    solutions: Solutions
    lost: Floats
    travel: Floats

    def __len__(self) -> int:
        return len(self.lost)

    @property
    def knee(self) -> int:
        """The solution farthest below the line between the ends, or the one that loses least if none is below it."""
        return int(np.argmin(np.round(_unit(self.lost) + _unit(self.travel), 9)))  # rounding errors break no ties

    def best_sites(self, price: float) -> Ints:
        """Return the open sites of the solution with the least travel + price * lost."""
        return self.solutions.open[np.argmin(self.travel + price * self.lost)]

    def spaced(self, most: int, keep: int | None = None) -> Ints:
        """Choose `most` solutions, three or more: both ends, `keep` or the knee, and those in the widest gaps."""
        if len(self) <= most:
            return np.arange(len(self))
        along = _unit(self.lost) - _unit(self.travel)
        kept = {0, self.knee if keep is None else keep, len(self) - 1}
        gap = np.abs(along[:, None] - along[list(kept)]).min(axis=1)
        while len(kept) < most and gap.any():
            row = int(gap.argmax())
            kept.add(row)
            gap = np.minimum(gap, np.abs(along - along[row]))
        return np.array(sorted(kept))


def _unit(values: Floats) -> Floats:
    return (values - values.min()) / (np.ptp(values) or 1.0)


def non_dominated(lost: Floats, travel: Floats, slack: tuple[float, float] = (0.0, 0.0)) -> Ints:
    """Return the non-dominated rows, by rising loss. Of equal ones, the first is kept."""
    order = np.lexsort((travel, lost))
    least_before = np.concatenate([[np.inf], np.minimum.accumulate(travel[order])])[:-1]
    order = order[travel[order] < least_before - slack[1]]
    return order[np.diff(lost[order], append=np.inf) > slack[0]]


class Archive:
    """The front of all solutions that were offered to it. While `bounded`, a crowded front is thinned."""

    def __init__(self, problem: StationProblem, params: StationParams, *, bounded: bool = True) -> None:
        self.problem, self.params, self.bounded = problem, params, bounded
        sites, genes = (np.empty((0, width), dtype=np.int64) for width in (problem.stations, len(problem.calls)))
        self.front = Front(Solutions(sites, genes, genes), np.empty(0), np.empty(0))
        self.fresh: Bools = np.empty(0, dtype=bool)  # solutions whose neighbours nobody has looked at
        self.gains = 0

    def improved_by(self, lost: Floats, travel: Floats) -> Bools:
        """Tell which values no solution of the front equals or beats."""
        slack = self.problem.slack
        place = np.searchsorted(self.front.lost, lost + slack[0], side="right")
        return travel < np.concatenate([[np.inf], self.front.travel])[place] - slack[1]

    def offer(self, solutions: Solutions) -> tuple[Floats, Floats]:
        """Evaluate solutions, keep those that belong on the front, and return the lost and travel of all."""
        lost, travel = self.problem.evaluate(solutions)
        new, old = np.flatnonzero(self.improved_by(lost, travel)), self.front
        if len(new):
            both = old + Front(solutions, lost, travel).take(new)
            rows = non_dominated(both.lost, both.travel, self.problem.slack)
            most = max(200, self.params.archive_genes // len(self.problem.calls))
            if self.bounded and len(rows) > 1.5 * most:  # with this margin, thinning is rare
                rows = rows[both.take(rows).spaced(most)]
            self.front = both.take(rows)
            self.fresh = np.r_[self.fresh, np.ones(len(new), dtype=bool)][rows]
            self.gains += int((rows >= len(old)).sum())
        return lost, travel
