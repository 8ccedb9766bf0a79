"""The complete front, by branch and bound in the space of both objectives.

A branch fixes the open sites and the stations of the first few points, the busiest first. For several weightings of
the objectives, a lower bound on its weighted sum cuts off a half-plane; together they are its lower bound set. The
branch is pruned if no local nadir point, the corner between two neighbours on the front so far, lies in all of them.
Once every point has a station the loads are known, and dynamic programming merges the routes point by point. Nothing
that could improve the front is pruned, so the result is that of the epsilon-constraint method.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Columns, Floats, Ints
from ..clock import OutOfTime
from .front import Archive, non_dominated
from .problem import Solutions, StationProblem, Tick

BATCH_CELLS = 400_000  # in one array operation. More: less overhead, but pruning by an older front
MOST_GENES = 10_000_000  # solutions times points in a front that still fits in memory


@dataclass(frozen=True)
class _Branches(Columns):
    """A branch a row. Its assigned points cost at least `base` plus each station's busy chance times `exposed`."""

    sites: Ints  # branch, slot
    slot: Ints  # branch, assigned point
    load: Floats  # branch, slot
    base: Floats  # branch, direction
    exposed: Floats  # branch, slot, direction


def site_choices(problem: StationProblem) -> int:
    """Count the ways to choose the open sites."""
    return math.comb(int((~problem.required).sum()), problem.stations - int(problem.required.sum()))


def complete_front(archive: Archive, tick: Tick, most_work: float = math.inf) -> None:
    """Make the archive's front complete, or raise `OutOfTime`. It must hold a solution; the better, the quicker."""
    archive.bounded = False
    _FrontTree(archive, tick, most_work).run()


class _FrontTree:
    def __init__(self, archive: Archive, tick: Tick, most_work: float) -> None:
        self.problem = problem = archive.problem
        front = archive.front
        self.archive = archive
        self.tick = tick
        self.work_left = most_work
        self.done = 0.0
        self.order = np.argsort(-problem.calls, kind="stable")
        self.calls = problem.calls[self.order]
        span = (np.ptp(front.lost), np.ptp(front.travel)) if len(front) > 1 else problem.worst
        ratios = np.array(archive.params.weightings)
        self.per_lost, self.per_travel = ratios / (1 + ratios) / span[0], 1 / (1 + ratios) / span[1]

        # A point's cost by its best route is concave in the station's busy chance, so its chord lies below it.
        # The chord has a least length, so that its slope is not lost in rounding.
        sites = np.arange(len(problem.vehicles))
        busiest = np.maximum(problem.busy(np.full(len(sites), problem.worst[0]), sites), 1e-3)
        self.idle_cost = self._cost(np.zeros(len(sites)))
        rise = np.zeros(self.idle_cost.shape)
        np.subtract(self._cost(busiest), self.idle_cost, out=rise, where=np.isfinite(self.idle_cost))
        self.rise = rise / busiest[:, None]

    def _cost(self, busy: Floats) -> Floats:
        """Return each point's least cost from each site in each direction."""
        problem = self.problem
        lost = problem.calls[:, None, None] - problem.passing * (1 - busy)[:, None]
        weights = zip(self.per_lost, self.per_travel, strict=True)
        return np.stack([(a * lost + b * problem.travel).min(axis=2)[self.order] for a, b in weights], axis=-1)

    def _spend(self, cells: int) -> None:
        self.work_left -= cells + 20_000  # a step costs this many cells, however small its arrays
        if self.work_left < 0:
            raise OutOfTime
        self.tick(self.done)

    def run(self) -> None:
        problem = self.problem
        directions = len(self.per_lost)
        required = np.flatnonzero(problem.required).tolist()
        choices = itertools.combinations(np.flatnonzero(~problem.required).tolist(), problem.stations - len(required))
        size = max(1, BATCH_CELLS // (len(self.calls) * problem.stations * directions))
        while batch := [sorted([*required, *choice]) for choice in itertools.islice(choices, size)]:
            sites = np.array(batch)
            sites = sites[problem.covers(sites)]
            nothing = np.zeros((*sites.shape, directions))
            stack = [_Branches(sites, sites[:, :0], nothing[:, :, 0], nothing[:, 0], nothing)]
            while stack:
                branches = stack.pop()
                branches = branches.take(self._promising(self._lower_bounds(branches)))
                if branches.slot.shape[1] == len(self.calls):
                    for open_sites, slot, load in zip(branches.sites, branches.slot, branches.load, strict=True):
                        self._merge_routes(open_sites, slot, load)
                else:
                    children = self._children(branches)
                    rows = np.arange(len(children.sites))
                    stack += [children.take(rows[first : first + size]) for first in range(0, len(rows), size)]
            self.done += len(batch) / site_choices(problem)

    def _children(self, branches: _Branches) -> _Branches:
        """Give the next point each station that reaches it."""
        point = branches.slot.shape[1]
        parent, slot = np.nonzero(np.isfinite(self.idle_cost[point, branches.sites, 0]))
        new = branches.take(parent)
        rows = np.arange(len(parent))
        site = branches.sites[parent, slot]
        new.load[rows, slot] += self.calls[point]
        new.exposed[rows, slot] += self.rise[point, site]
        base = new.base + self.idle_cost[point, site]
        return _Branches(new.sites, np.column_stack([new.slot, slot]), new.load, base, new.exposed)

    def _lower_bounds(self, branches: _Branches) -> Floats:
        """Bound each branch's weighted sums from below."""
        first = branches.slot.shape[1]
        sites = branches.sites
        load = branches.load
        calls = self.calls[first:, None, None]
        busy = self.problem.busy(load, sites)
        self._spend(branches.exposed.size * (len(calls) + 1))
        bounds = branches.base + (busy[:, :, None] * branches.exposed).sum(axis=1)
        if not len(calls):
            return bounds
        # Erlang's loss is convex in the load up to one point and concave beyond it (Harel, 1990). So more calls raise
        # it at least at the lesser of two rates: that for the smallest point left, and that for all of them.
        with_point = self.problem.busy(load + calls, sites)
        with_all = self.problem.busy(load + calls.sum(), sites)
        rate = np.minimum((with_point[-1] - busy) / calls[-1], (with_all - busy) / calls.sum())
        cost = self.idle_cost[first:, sites] + with_point[..., None] * self.rise[first:, sites]
        cost += calls[..., None] * (rate[:, :, None] * branches.exposed)
        return bounds + cost.min(axis=2).sum(axis=0)

    def _promising(self, bounds: Floats) -> Bools:
        """Tell for which rows of lower bounds some local nadir point lies above them all."""
        front = self.archive.front
        worst = self.problem.worst
        slack = self.problem.slack
        lost, travel = np.r_[front.lost - slack[0], 2 * worst[0]], np.r_[2 * worst[1], front.travel - slack[1]]
        corners = self.per_lost[:, None] * lost + self.per_travel[:, None] * travel
        corners = corners[:, (corners >= bounds.min(axis=0, initial=np.inf)[:, None]).all(axis=0)]
        promising = np.zeros(len(bounds), dtype=bool)
        rows = np.flatnonzero((bounds <= corners.max(axis=1, initial=-np.inf)).all(axis=1))
        size = max(1, BATCH_CELLS // max(corners.size, 1))
        for first in range(0, len(rows), size):
            some = rows[first : first + size]
            self._spend(len(some) * corners.size // 8)  # eight comparisons count as a cell
            promising[some] = (bounds[some, :, None] <= corners).all(axis=1).any(axis=1)
        return promising

    def _merge_routes(self, sites: Ints, slot: Ints, load: Floats) -> None:
        """Offer every non-dominated choice of routes for one assignment of all points."""
        problem = self.problem
        order = self.order
        site = sites[slot]
        free = 1 - problem.busy(load, sites)[slot]
        losts = self.calls[:, None] - problem.passing[order, site] * free[:, None]
        travels = problem.travel[order, site]
        counts = problem.route_count[order, site]
        least = (losts[:, :, None] * self.per_lost + travels[:, :, None] * self.per_travel).min(axis=1)
        lost, travel = losts[counts == 1, 0].sum(keepdims=True), travels[counts == 1, 0].sum(keepdims=True)
        open_points = np.flatnonzero(counts > 1)
        steps = []
        # Extend the non-dominated labels by one point's routes at a time.
        for step, point in enumerate(open_points):
            self._spend(10 * len(lost) * int(counts[point]))  # sorting a label counts as ten cells
            lost = (lost[:, None] + losts[point, : counts[point]]).ravel()
            travel = (travel[:, None] + travels[point, : counts[point]]).ravel()
            rows = non_dominated(lost, travel)
            if len(rows) > 16:  # bounding fewer labels costs more than it saves
                rest = least[open_points[step + 1 :]].sum(axis=0)
                bounds = rest + lost[rows, None] * self.per_lost + travel[rows, None] * self.per_travel
                rows = rows[self._promising(bounds)]
            if not len(rows):
                return
            if (len(rows) + len(self.archive.front)) * len(order) > MOST_GENES:
                raise OutOfTime
            lost, travel = lost[rows], travel[rows]
            steps.append((point, rows))
        # Trace the labels that improve the front back to their routes.
        self._spend(0)
        rows = np.flatnonzero(self.archive.improved_by(lost, travel))
        if len(rows):
            route = np.zeros((len(rows), len(order)), dtype=np.int64)
            for point, kept in reversed(steps):
                rows, route[:, order[point]] = np.divmod(kept[rows], counts[point])
            each = (len(route), 1)
            self.archive.offer(Solutions(np.tile(sites, each), np.tile(site[np.argsort(order)], each), route))
