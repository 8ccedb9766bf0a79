"""The operators of NSGA-II and MOICA. A chromosome is the open sites, and a route from one of them to each point."""

from bisect import bisect_right

import numpy as np

from ...arrays import Bools, Floats, Ints
from .params import OperatorParams
from .problem import Solutions, StationProblem


class GeneticOperators:
    """Makes and changes solutions at random. Every solution that it returns is feasible."""

    def __init__(self, problem: StationProblem, params: OperatorParams, seed: int) -> None:
        self.problem, self._params = problem, params
        self.random = np.random.default_rng(seed)
        self.point_count, self.site_count = problem.route_count.shape
        prices = np.array(params.risk_weights) * problem.worst[1] / problem.worst[0]
        self._route = np.array([(problem.travel - price * problem.passing).argmin(axis=2) for price in prices])
        self._cost = np.array([(problem.travel - price * problem.passing).min(axis=2) for price in prices])
        times = problem.time_min[:, :, 0]
        self._distance = times + (times[np.isfinite(times)].mean() or 1.0) / 10  # so that far ones are drawn too

    def draw(self, count: int) -> Solutions:
        """Make solutions with random sites, and routes that are sensible but for a random share, mostly small."""
        unset = np.zeros((count, self.point_count), dtype=np.int64)
        sites = self._top(self.random.random((count, self.site_count)))
        solutions = self._repair(Solutions(sites, unset, unset.copy()), unset == 0)
        self._redraw(solutions, self.random.random(unset.shape) < self.random.random((count, 1)) ** 3)
        return solutions

    def cross(self, first: Solutions, second: Solutions, share: Floats) -> Solutions:
        """Make children that have about `share` of their sites and routes from the second parent."""
        count, stations = first.open.shape
        rows = np.arange(count)[:, None]
        # In a random order, the first parent's sites up to a cut, then the second's that are not among them.
        priority = np.zeros((count, self.site_count))
        priority[rows, second.open] = 1 + self.random.random((count, stations))
        shuffled = self.random.permuted(first.open, axis=1)
        priority[rows, shuffled] += 2 * (np.arange(stations) >= self.random.binomial(stations, share)[:, None])
        priority[rows, first.open] += priority[rows, first.open] >= 1
        sites = self._top(priority)
        in_first, in_second = self._is_open(sites, first.site), self._is_open(sites, second.site)
        other = in_second & (~in_first | (self.random.random(first.site.shape) < share[:, None]))
        child = Solutions(sites, np.where(other, second.site, first.site), np.where(other, second.route, first.route))
        return self._repair(child, ~(in_first | in_second))

    def mutate(self, solutions: Solutions, which: Bools, rate: float = 0.0) -> None:
        """In the solutions `which`, move a site or redraw a route, and each other route with the chance `rate`."""
        rows = np.flatnonzero(which)
        movable = self.problem.required.sum() < self.problem.stations < self.site_count
        moves = (self.random.random(len(rows)) < self._params.site_move_chance) & movable
        if moves.any():
            self._move_site(solutions, rows[moves])
        rows = rows[~moves]
        genes = np.zeros(solutions.site.shape, dtype=bool)
        genes[rows] = self.random.random((len(rows), self.point_count)) < rate
        genes[rows, self.random.integers(self.point_count, size=len(rows))] = True
        self._redraw(solutions, genes)

    def _move_site(self, solutions: Solutions, rows: Ints) -> None:
        old = solutions.take(rows)
        each = np.arange(len(rows))
        priority = self.random.random((len(rows), self.site_count))
        priority[each[:, None], old.open] += 1
        leaves = (priority[each[:, None], old.open] - 2 * self.problem.required[old.open]).argmax(axis=1)
        priority[each, old.open[each, leaves]] = -1
        sites = self._top(priority)
        # The new site would get only the old one's points, unless those nearer to it are routed anew as well.
        points = np.arange(self.point_count)
        nearest = np.take_along_axis(sites, self._distance[:, sites].argmin(axis=2).T, axis=1)
        drawn = ~self._is_open(old.open, nearest) & (self._distance[points, nearest] < self._distance[points, old.site])
        anew = drawn | ~self._is_open(sites, old.site)
        anew |= self.random.random((len(rows), 1)) < self._params.reroute_chance
        solutions.put(rows, self._repair(Solutions(sites, old.site, old.route), anew))

    def _top(self, priority: Floats) -> Ints:
        """Open the required sites and those of most priority, or known good ones if these leave a point out."""
        problem = self.problem
        order = np.argsort(np.where(problem.required, -np.inf, -priority), axis=1, kind="stable")
        sites = np.sort(order[:, : problem.stations], axis=1)
        sites[~problem.covers(sites)] = problem.covering
        return sites

    def _is_open(self, sites: Ints, site: Ints) -> Bools:
        opened = np.zeros((len(sites), self.site_count), dtype=bool)
        np.put_along_axis(opened, sites, True, axis=1)
        return np.take_along_axis(opened, site, axis=1)

    def _repair(self, solutions: Solutions, genes: Bools) -> Solutions:
        """Give these points their best open station and route, by a weight on risk that is drawn for each solution."""
        row, point = np.nonzero(genes)
        weight = self.random.integers(len(self._route), size=len(solutions))[row]
        site = solutions.open[row, self._cost[weight[:, None], point[:, None], solutions.open[row]].argmin(axis=1)]
        solutions.site[row, point] = site
        solutions.route[row, point] = self._route[weight, point, site]
        return solutions

    def _redraw(self, solutions: Solutions, genes: Bools) -> None:
        """Give these points a random route from a random open station, a near one more often."""
        row, point = np.nonzero(genes)
        noise = self.random.lognormal(0, self._params.redraw_noise, (len(row), self.problem.stations))
        site = solutions.open[row, (self._distance[point[:, None], solutions.open[row]] * noise).argmin(axis=1)]
        solutions.site[row, point] = site
        solutions.route[row, point] = self.random.integers(self.problem.route_count[point, site])


def repeats(solutions: Solutions, earlier: Solutions) -> Bools:
    """Tell which solutions equal one of `earlier`, or one before them."""
    both = earlier + solutions
    first = dict[bytes, int]()
    rows = np.hstack([both.open, both.site, both.route])
    return np.array([first.setdefault(row.tobytes(), i) != i for i, row in enumerate(rows)])[len(earlier) :]


def rank_and_crowding(lost: Floats, travel: Floats) -> tuple[Ints, Floats]:
    """Return each solution's layer of non-domination, from 0, and the room round it in that layer (Deb et al., 2002).

    A repeat of a solution's values goes to the next layer.
    """
    order = np.lexsort((travel, lost))
    rank = np.empty(len(lost), dtype=np.int64)
    least = list[float]()
    for row, value in zip(order.tolist(), travel[order].tolist(), strict=True):
        rank[row] = layer = bisect_right(least, value)
        least[layer : layer + 1] = [value]
    order = np.lexsort((lost, rank))
    along = (lost / (np.ptp(lost[rank == 0]) or 1.0) - travel / (np.ptp(travel[rank == 0]) or 1.0))[order]
    inner = rank[order][2:] == rank[order][:-2]
    crowding = np.full(len(lost), np.inf)
    crowding[order[1:-1][inner]] = (along[2:] - along[:-2])[inner]
    return rank, crowding
