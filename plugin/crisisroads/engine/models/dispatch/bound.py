"""Lower bounds on the last arrival of any solution that carries so many of each level. Roads are taken never to close.

The *work bound* divides the least total time of all trips by the number of vehicles V:

    V (T + unload) >= sum over trips of (approach + load + carry + unload).

Three kinds of constraint tie the points together, and Lagrangian relaxation prices them:

    lambda_d >= 0   the people at destination d       <= its room
    mu_a     >= 0   the trips that begin at place a   <= the trips that end there, or the vehicles of that base
    nu_l     >= 0   the people carried of level l     >= those asked for.

What remains is one small problem for each point. A trip with m people costs
g(m) = min over a, d of (approach + mu_a + load + carry + unload - mu_d + lambda_d m), which is concave and so at least
its chord from 1 to a full load. The cost of k trips with q people is then linear in k and q, and least at a corner of
their integer hull. On a shared trip, each person is instead charged a seat's share of a trip from their own point.
Any prices give a valid bound, and subgradient steps raise it.

The *bottleneck bound* is the least T at which everyone asked for has a place that a first trip can reach by T.
"""

from bisect import bisect_left

import numpy as np

from ...arrays import Floats, sums
from ..clock import Clock
from .problem import DispatchProblem
from .transportation import can_place

ROUNDING = 1e-9  # the share that is taken off a bound, for the rounding in its sums


class MakespanBounds:
    """Bounds for one problem with any fleet. The prices are kept from one call to the next."""

    def __init__(self, problem: DispatchProblem) -> None:
        self.grain = _grain(problem)
        self._prices: dict[bool, Floats] = {}

    def last_arrival(
        self, problem: DispatchProblem, carried: tuple[int, ...], reached: float, steps: int, clock: Clock
    ) -> float:
        """Return the best bound. `problem` differs from the first only in vehicles. None exceeds `reached`."""
        if not sum(carried):
            return 0.0
        arrival = problem.first_arrivals(timed=False)
        bound = 0.0
        for by_seat in (False, True) if np.ptp(problem.seats) else (False,):
            work = _WorkLagrangian(problem, np.isfinite(arrival), carried, by_seat=by_seat)
            value, self._prices[by_seat] = work.ascend(self._prices.get(by_seat), reached, steps, clock)
            bound = max(bound, value * (1 - ROUNDING))
        bound = bottleneck(problem, arrival, carried, bound, clock)
        return min(float(np.ceil(bound / self.grain) * self.grain) if self.grain else bound, reached)


def _grain(problem: DispatchProblem) -> int:
    """Return the number of which every time is a multiple, or 0 if they are not whole."""
    parts = problem.approach.minutes, problem.carry.minutes, [problem.load_min, problem.unload_min]
    times = np.concatenate([np.ravel(part) for part in (*parts, [leg[0] for leg in problem.interstop.values()])])
    times = times[np.isfinite(times)]
    return int(np.gcd.reduce(times.astype(np.int64))) if (times % 1 == 0).all() and times.max() < 2**53 else 0


def bottleneck(
    problem: DispatchProblem, arrival: Floats, carried: tuple[int, ...], known: float, clock: Clock
) -> float:
    """Raise a known bound to the bottleneck bound, by bisection."""
    if can_place(problem, arrival <= known, carried):
        return known
    times = np.unique(arrival[np.isfinite(arrival) & (arrival > known)])
    # Once the time is up, the bisection ends on the first time that has not been ruled out.
    first = bisect_left(times[:-1], True, key=lambda end: clock.expired or can_place(problem, arrival <= end, carried))
    return float(times[first])


class _WorkLagrangian:
    """The Lagrangian of the work bound.

    With `by_seat`, each vehicle's time is weighted by its seats, which suits a mixed fleet. Everyone is then charged a
    seat's share of the whole trip, and mu stays 0.
    """

    def __init__(
        self, problem: DispatchProblem, usable: np.ndarray, carried: tuple[int, ...], *, by_seat: bool
    ) -> None:
        rows = np.flatnonzero(usable.any(axis=1))
        self._problem, self._by_seat, self._seats = problem, by_seat, int(problem.seats.max())
        self._fleet = problem.seats.sum() / self._seats if by_seat else len(problem.seats)
        self._starts = np.bincount(problem.home, minlength=problem.approach.minutes.shape[1])
        in_use = np.concatenate([usable.any(axis=0), self._starts[len(problem.room) :] > 0])
        self._approach = np.where(in_use, problem.approach.minutes[0][:, rows].T, np.inf)
        self._carry = np.where(usable, problem.carry.minutes[0], np.inf)[rows] + problem.unload_min
        self._people, self._level = problem.people[rows], problem.level[rows]
        self._shares = np.isin(rows, [point for pair in problem.interstop for point in pair]) | by_seat
        self._carried = np.array(carried)
        self._optional = sums(self._level, self._people, problem.levels) > self._carried  # of each level
        self._room = np.minimum(problem.room, self._people.sum())

    def ascend(self, prices: Floats | None, reached: float, steps: int, clock: Clock) -> tuple[float, Floats]:
        """Raise the bound by deflected subgradient steps towards a known makespan. Return it with its prices.

        The step length is Polyak's, times a factor that shrinks whenever several steps in a row gain nothing.
        """
        unload_min, places = self._problem.unload_min, len(self._starts)
        # The prices of people are scaled to a load, so that all prices are of one size.
        load = min(self._seats, float(self._people.mean()))
        scale = np.concatenate([np.ones(places), np.full(len(self._room) + len(self._carried), 1 / load)])
        prices = np.zeros(len(scale)) if prices is None else prices
        best, best_prices, length, idle, direction = -np.inf, prices, 1.0, 0, np.zeros(len(scale))
        for _ in range(steps):
            value, slope = self._evaluate(*np.split(prices * scale, [places, places + len(self._room)]))
            idle += 1
            if value > best:
                best, best_prices, idle = value, prices, 0
            elif idle >= 8:
                length, idle = length * 0.6, 0
            direction = 0.6 * direction + np.where((prices <= 0) & (slope < 0), 0, slope * scale)
            shortfall = self._fleet * (reached + unload_min) - value
            if shortfall <= 0 or not direction.any() or clock.expired:
                break
            prices = np.maximum(prices + length * shortfall / (direction @ direction) * direction, 0)
        return best / self._fleet - unload_min, best_prices

    def _evaluate(self, mu: Floats, lam: Floats, nu: Floats) -> tuple[float, Floats]:
        """Return the Lagrangian's value and a subgradient."""
        people, seats, shares, load_min = self._people, self._seats, self._shares, self._problem.load_min
        rows, destinations = np.arange(len(people)), len(self._room)
        offers = self._approach + mu
        origin = offers.argmin(axis=1)
        trip = offers[rows, origin][:, None] + self._carry - mu[:destinations]

        # Two kinds of load span each point's choices: a single person, and a full one.
        full = np.minimum(people, seats)
        seat_share = np.where(shares[:, None] & (trip > 0), 1 / seats, 1.0)
        single_cost = trip * seat_share + lam
        full_cost = np.where(shares[:, None], single_cost * full[:, None], trip + lam * full[:, None])
        single, whole = single_cost.argmin(axis=1), full_cost.argmin(axis=1)

        # The corners, as stops and people: all in the fewest trips, all one by one, only full loads, and nobody.
        stops = np.array([-(-people // seats), people, people // seats, 0 * people], dtype=np.float64)
        taken = np.array([people, people, people // seats * seats, 0 * people], dtype=np.float64)
        fulls = np.where(full > 1, (taken - stops) / np.maximum(full - 1, 1), 0)
        singles = stops - fulls
        cost = singles * single_cost[rows, single] + fulls * full_cost[rows, whole] - nu[self._level] * taken
        cost += load_min * (taken / seats if self._by_seat else stops)
        cost[2:, ~self._optional[self._level]] = np.inf
        corner = cost.argmin(axis=0)
        singles, fulls, taken = singles[corner, rows], fulls[corner, rows], taken[corner, rows]

        single_trips = singles * seat_share[rows, single]
        full_trips = fulls * np.where(shares, seat_share[rows, whole] * full, 1)
        balance = sums(origin, single_trips + full_trips, len(mu)) - self._starts
        balance[:destinations] -= sums(single, single_trips, destinations) + sums(whole, full_trips, destinations)
        beds = sums(single, singles, destinations) + sums(whole, fulls * full, destinations) - self._room
        lacking = self._carried - sums(self._level, taken, len(nu))
        value = cost[corner, rows].sum() - mu @ self._starts - lam @ self._room + nu @ self._carried
        return float(value), np.concatenate([balance * (not self._by_seat), beds, lacking])
