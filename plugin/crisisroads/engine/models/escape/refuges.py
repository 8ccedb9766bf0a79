"""The refuges that save most: maximal covering (Church and ReVelle) with room.

Point i has w_i people who are caught, and site j has room for r_j. Over the pairs in which i reaches j in time,

    maximise sum x_ij,  where  sum_j x_ij <= w_i,  sum_i x_ij <= r_j y_j,  x_ij <= w_i y_j,  sum_j y_j <= p,

with y binary, and 1 at the required sites. Points that reach the same sites are merged. For a given y this is a
transportation problem, so x can be whole. A greedy choice is the first incumbent.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, sums
from ...params import Params
from ..clock import Clock
from ..covering import merge_points
from ..highs import Variables, incidence, minimiser, solve_lp
from ..milp import TIGHT, solve_milp


@dataclass(frozen=True)
class RefugeParams(Params):
    """How the choice of refuges shares out the time that is left.

    Attributes:
        reach_share: For the searches that find who reaches each site.
        asked_share: For the MILP of the number of refuges that was asked for. The other numbers share the rest.
    """

    reach_share: float = 0.7
    asked_share: float = 0.6


@dataclass(frozen=True)
class RefugeProblem:
    """`spare_min` is by point and site, and NaN where the point does not get there in time."""

    spare_min: Floats
    people: Ints
    room: Floats  # infinite where there is no limit
    required: Bools
    examined: Bools  # of any other site it is not known whom it could save

    @cached_property
    def reaches(self) -> Bools:
        """Which point gets to which site in time."""
        return ~np.isnan(self.spare_min)

    @cached_property
    def merged(self) -> "RefugeProblem":
        """The same problem with one point for each set of sites in reach, and no times."""
        reaches, people = merge_points(self.reaches, self.people)
        return replace(self, spare_min=np.where(reaches, 0.0, np.nan), people=people.astype(np.int64))

    def send(self, opened: Bools) -> Ints:
        """Return the people by point and site: as many as possible, and with the most time to spare."""
        point, site = np.nonzero(self.reaches & opened)
        sent = np.zeros(self.spare_min.shape, dtype=np.int64)
        if len(point):
            spare_min = self.spare_min[point, site]
            # An augmenting path visits a site once, so one more person outweighs all the spare time that it costs.
            reward = (opened.sum() + 1) * spare_min.max() + 1
            rows = [(incidence(own, len(most)), 0, most) for own, most in ((point, self.people), (site, self.room))]
            solver = minimiser([Variables(len(point), -reward - spare_min)], rows)
            solve_lp(solver)
            sent[point, site] = np.rint(solver.getSolution().col_value)
        return sent

    def saves(self, opened: Bools) -> int:
        """Return how many people some sites save."""
        merged = self.merged
        if np.isinf(self.room[opened]).all():
            return int(merged.people @ merged.reaches[:, opened].any(axis=1))
        return int(merged.send(opened).sum())

    def saves_alone(self, existing: int) -> Floats:
        """Return what each site saves beyond the first ones, which are refuges already. NaN where it is not known."""
        site = np.arange(len(self.room))
        base = self.saves(site < existing)
        saved = np.minimum(self.people @ self.reaches, self.room)
        for k in site[(site >= existing) & (saved > 0) & (base > 0)]:
            saved[k] = self.saves((site < existing) | (site == k)) - base
        return np.where(self.examined, saved, np.nan)[existing:]


@dataclass(frozen=True)
class Refuges:
    """The best choice found of at most `most` sites, and an upper bound on what any such choice saves."""

    most: int
    opened: Bools
    saved: int
    bound: int


def choose_refuges(
    problem: RefugeProblem, existing: int, more: int, clock: Clock, params: RefugeParams
) -> tuple[Refuges, list[Refuges]]:
    """Return the best choice of at most so many `more` sites, and that for each number up to one more, while it helps.

    The first sites are `existing` refuges. The answers count only what the others add.
    """
    most, base = existing + more, problem.saves(np.arange(len(problem.room)) < existing)
    ceiling = problem.saves(np.ones(len(problem.room), dtype=bool))
    asked = _best(problem, most, ceiling, clock.share(params.asked_share))
    series: list[Refuges] = []
    for count in range(max(int(problem.required.sum()), 1), min(most + 1, len(problem.room)) + 1):
        found = asked if count == most else _best(problem, count, ceiling, clock.share(1 / max(most + 1 - count, 1)))
        if series and series[-1].saved >= found.saved:
            found = replace(series[-1], most=count, bound=found.bound)
        series.append(found)
        if found.saved == ceiling:
            break
    # Of choices that save as many, the first has the fewest sites.
    best = max([*(found for found in series if found.most <= most), asked], key=lambda found: found.saved)
    best = replace(best, most=most, bound=asked.bound)

    def added(found: Refuges) -> Refuges:
        bound = found.bound if problem.examined.all() else int(problem.people.sum())
        return Refuges(found.most - existing, found.opened[existing:], found.saved - base, bound - base)

    return added(best), [added(found) for found in series if found.most > existing]


def _best(problem: RefugeProblem, most: int, ceiling: int, clock: Clock) -> Refuges:
    opened = _greedy(problem.merged, most)
    saved, bound = problem.saves(opened), ceiling
    if saved < ceiling and clock.left():
        answer = solve_milp(_covering_milp(problem.merged, most), clock, **TIGHT)
        bound = int(min(ceiling, np.floor(1e-3 - answer.bound)))  # the margin is against rounding
        if answer.values is not None:
            opened = max(opened, answer.values[: len(opened)] > 0.5, key=problem.saves)
            saved = problem.saves(opened)
    return Refuges(most, opened, saved, max(bound, saved))


def _greedy(problem: RefugeProblem, most: int) -> Bools:
    """Open the required sites, and then each time the one that takes most of those who are left."""
    reaches, left = problem.reaches, problem.people.astype(np.float64)
    opened = np.zeros(len(problem.room), dtype=bool)
    while opened.sum() < most:
        takes = np.minimum(left @ reaches, problem.room) * ~opened
        owed = problem.required & ~opened
        if not (owed.any() or takes.any()):
            break
        site = owed.argmax() if owed.any() else takes.argmax()
        opened[site] = True
        if takes[site]:
            left *= 1 - reaches[:, site] * min(takes[site] / (left @ reaches[:, site]), 1.0)
    return opened


def _covering_milp(problem: RefugeProblem, most: int) -> object:
    """Set the MILP up, with the columns y and then x."""
    point, site = np.nonzero(problem.reaches)
    sites, pairs, by_site = len(problem.room), len(point), incidence(site, len(problem.room))
    room = np.minimum(problem.room, sums(site, problem.people[point], sites))
    rows = [
        (None, incidence(point, len(problem.people)), -np.inf, problem.people),
        (sparse.diags_array(-room), by_site, -np.inf, 0),
        (-by_site.multiply(problem.people[point]).T, sparse.eye_array(pairs), -np.inf, 0),
        (np.ones((1, sites)), None, -np.inf, most),
    ]
    y, x = Variables(sites, lower=problem.required, upper=1, whole=True), Variables(pairs, cost=-1)
    return minimiser([y, x], rows)
