"""One slot's LP for a network that is too large for the simplex method: column generation under a quadratic penalty.

x_r people take route r at an even rate from time 0, and the last of them arrives at the horizon T. In people:

    sum of x_r T / (T - t_r) over the routes through arc a  <=  T u_a
    sum of x_r over the routes to shelter j  <=  C_j,        sum of x_r over the routes from origin i  <=  P_i

Those marks' rows hold with equality that are full in every placement of the most people. Each round minimises
c x + sum of w_k e_k^2 / 2 over x >= 0 by L-BFGS-B, where c is a small cost of travel, e_k is how far row k lies outside
its limits, and w_k is about 1 over its limit. w_k e_k is then the row's price. Unlike an LP's duals, these prices fall
on every crowded road at once, so one tree for all shelters finds a useful route for most origins. The marks' rows must
hold in the end, so they are shifted as in the method of multipliers. T starts near the lower bound, and rises whenever
the excess stalls.

Last, an interior-point method finds the exact mix of the routes in use that loads the fullest road least. The result is
only a proposal: the timetable fits it to the roads, and no bound rests on it.
"""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import optimize, sparse
from threadpoolctl import threadpool_limits

from ...arrays import Bools, Floats, Ints, sums
from ..clock import Clock
from ..highs import minimiser
from ..milp import GRACE_S
from .flows import StaticFlows, solve_transportation
from .problem import Graph
from .rounding import round_routes
from .routes import Departure, Route, Visits

# The horizon.
FIRST_MARGIN = 0.04  # above the lower bound
RISE = 0.02  # when the excess stalls. Higher: fewer rounds, and a later end
STALL, STALL_ROUNDS = 0.8, 5  # it has stalled if so many rounds leave this share of it
SMALL_EXCESS, SMALL_STALL = 0.02, 0.9  # an excess below this share of all people may shrink more slowly
FIRST_WATCHED_ROUND = 7  # before this, the marks' shifts make the excess grow whatever the horizon
SETTLED = 0.02  # the rounds end when no row lies further outside its limits, as a share
MOST_ROUNDS = 80
LAST_LP_SHARE = 0.08  # of the time, kept for the last LP

# The penalty. More iterations give truer prices, in fewer rounds a second.
ITERATIONS, CORRECTIONS = 60, 5  # of L-BFGS-B
TRAVEL_COST = 0.05  # c, for a trip as long as the horizon
MARK_WEIGHT = 40.0  # times w, since a mark is a single row where a crowded route has many
FIRST_SHIFTED_ROUND = 3  # before this, the excess says more about the seed than about the rows

# The routes.
DETOUR_PRICES = (3.0, 0.1, 10.0, 0.5, 30.0)  # by turns, times what a longer route loses by its shorter window
TOLL_FACTOR = 1.1  # stands for T / (T - t_r), which a tree cannot know
SHORTEST_WINDOW = 0.01  # of the horizon, for a route that takes about as long as that, or longer
UNUSED = 0.01  # people on a route that is dropped
MINOR = 0.002  # a route with a smaller share of its origin's people is left out of the last LP
WARM = 0.7  # and so is a road that is less full than this, since no route there may grow by more than the inverse
REWARD = 1000.0  # in that LP, for sheltering everybody, where doubling every load costs 1


@dataclass(frozen=True)
class _Rows:
    """The rows for some routes: one for each of `arcs`, then for each origin, then for each shelter."""

    matrix: sparse.csr_array
    limits: Floats
    arcs: Ints
    trip_min: Floats
    window_min: Floats


def _rows(graph: Graph, routes: list[Route], horizon_min: float) -> _Rows:
    trip = np.array([route.time_min for route in routes])
    window = np.maximum(horizon_min - trip, SHORTEST_WINDOW * horizon_min)
    visits = Visits.of(routes).narrowest(graph.per_min)
    is_used = np.bincount(visits.arc, minlength=len(graph.tail)) > 0
    arcs, row = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[visits.arc]
    origin, shelter = np.array([(route.origin, route.shelter) for route in routes]).T
    each = np.arange(len(routes))
    values = np.concatenate([(horizon_min / window)[visits.route], np.ones(2 * len(routes))])
    rows = np.concatenate([row, len(arcs) + origin, len(arcs) + len(graph.people) + shelter])
    limits = np.concatenate([graph.per_min[arcs] * horizon_min, graph.people, graph.room])
    matrix = sparse.csr_array((values, (rows, np.concatenate([visits.route, each, each]))), (len(limits), len(routes)))
    return _Rows(matrix, limits, arcs, trip, window)


def _always_full(graph: Graph) -> Bools:
    """Tell which origins, and then which shelters, lie on the minimum cut of the placement."""
    joined = np.isfinite(graph.trip_min)
    origin, shelter = np.nonzero(joined)
    sent = solve_transportation(graph.people, graph.room, origin, shelter, graph.people[origin], np.zeros(len(origin)))
    may_stay = sums(origin, sent, len(graph.people)) < graph.people
    while True:
        is_full = np.asarray(joined[may_stay].any(axis=0))
        displaced = origin[is_full[shelter] & (sent > 0) & ~may_stay[origin]]
        if not len(displaced):
            return np.concatenate([~may_stay, is_full])
        may_stay[displaced] = True


class PenaltyMethod:
    """The `routes` so far, and the people `sent` on each."""

    def __init__(self, graph: Graph, bound_min: float, clock: Clock) -> None:
        self.graph = graph
        self.clock = clock
        self.horizon_min = bound_min * (1 + FIRST_MARGIN)
        self.routes, self.sent = self._seed()
        self._is_full = _always_full(graph)
        self._shifts = np.zeros(len(self._is_full))

    def solve(self) -> list[Departure]:
        """Spread the traffic until it settles or the time is up, and return departures of whole people."""
        with threadpool_limits(1):  # the vectors are too short for threads, which also change the sums' last digits
            self._spread(self.clock.share(1 - LAST_LP_SHARE))
        return self._departures(self._least_load())

    def _seed(self) -> tuple[list[Route], Floats]:
        """Share people out by quickest routes, as far as each shelter's own streets pass them by the horizon."""
        graph, people = self.graph, self.graph.people
        origin, shelter = np.nonzero(np.isfinite(graph.trip_min) & (people > 0)[:, None])
        intake = StaticFlows(graph).most_into_each(self.clock.tick) * self.horizon_min
        room = np.minimum(graph.room, np.ceil(intake)).astype(np.int64)
        # Squares, because a few very long trips would set the end.
        sent = solve_transportation(people, room, origin, shelter, people[origin], graph.trip_min[origin, shelter] ** 2)
        used = (sent > 0) | (shelter == graph.trip_min.argmin(axis=1)[origin])
        return graph.quickest_routes(origin[used], shelter[used]), sent[used].astype(float)

    def _spread(self, clock: Clock) -> None:
        excesses: list[float] = []
        for turn in range(MOST_ROUNDS):
            rows = _rows(self.graph, self.routes, self.horizon_min)
            prices, excess = self._minimise(rows, is_shifted=turn >= FIRST_SHIFTED_ROUND)
            if (turn > FIRST_SHIFTED_ROUND and (excess <= SETTLED * rows.limits + UNUSED).all()) or clock.expired:
                break
            self._renew_routes(rows, prices, DETOUR_PRICES[turn % len(DETOUR_PRICES)])
            excesses += [excess.sum()] * (turn >= FIRST_WATCHED_ROUND)
            stall = SMALL_STALL if excess.sum() <= SMALL_EXCESS * self.sent.sum() else STALL
            if len(excesses) > STALL_ROUNDS and excesses[-1] > stall * excesses[-1 - STALL_ROUNDS]:
                self.horizon_min *= 1 + RISE
                excesses = excesses[1 - STALL_ROUNDS :]

    def _minimise(self, rows: _Rows, *, is_shifted: bool) -> tuple[Floats, Floats]:
        """Move people between the routes, and return each row's price and how far it lies outside its limits."""
        roads = len(rows.arcs)
        upper = rows.limits
        lower = np.where(np.append(np.zeros(roads, dtype=bool), self._is_full), upper, -np.inf)
        weights = np.where(np.arange(len(upper)) < roads, 1, MARK_WEIGHT) / np.maximum(upper, 1)
        shifts = np.append(np.zeros(roads), self._shifts)
        cost = TRAVEL_COST * rows.trip_min / self.horizon_min
        transposed = rows.matrix.T.tocsr()

        def outside(values: Floats) -> Floats:
            return values - values.clip(lower, upper)

        def value_and_gradient(sent: Floats) -> tuple[float, Floats]:
            excess = outside(rows.matrix @ sent + shifts)
            return float(cost @ sent + (weights * excess) @ excess / 2), cost + transposed @ (weights * excess)

        self.sent = optimize.fmin_l_bfgs_b(
            value_and_gradient, self.sent, bounds=[(0, None)] * len(cost), m=CORRECTIONS, maxiter=ITERATIONS
        )[0]
        values = rows.matrix @ self.sent
        excess = outside(values + shifts)
        if is_shifted:
            self._shifts = excess[roads:]
        return weights * excess, np.abs(outside(values))

    def _renew_routes(self, rows: _Rows, prices: Floats, detour_price: float) -> None:
        """Drop the routes that nobody takes, and add each origin's cheapest if its reduced cost is negative."""
        graph, horizon = self.graph, self.horizon_min
        on_roads, alpha, beta = np.split(prices, np.cumsum([len(rows.arcs), len(graph.people)]))
        tolls = np.zeros(len(graph.tail))
        tolls[rows.arcs] = on_roads
        mean_toll = on_roads @ rows.limits[: len(on_roads)] / max(self.sent.sum(), 1)
        minute_price = (TRAVEL_COST + detour_price * mean_toll) / horizon
        cheapest = graph.cheapest_routes(
            TOLL_FACTOR * tolls + minute_price * graph.time_min,
            np.where(graph.room > 0, beta - beta.min(), np.inf),
            np.where(graph.people > 0, np.inf, -np.inf),
        )

        def gains(route: Route) -> bool:
            share = route.time_min / horizon
            toll = tolls[route.arcs].sum() / max(1 - share, SHORTEST_WINDOW)
            return bool(TRAVEL_COST * share + toll + alpha[route.origin] + beta[route.shelter] < 0)

        kept = {route.key: (route, sent) for route, sent in zip(self.routes, self.sent, strict=True) if sent > UNUSED}
        renewed = {route.key: (route, 0.0) for route in cheapest if gains(route)} | kept
        if renewed:
            self.routes = [route for route, _ in renewed.values()]
            self.sent = np.array([sent for _, sent in renewed.values()])

    def _least_load(self) -> list[Departure]:
        """Shelter the most, at the least load factor L: no road carries more than L times its capacity."""
        is_major = self.sent > MINOR * self.graph.people[[route.origin for route in self.routes]]
        routes = [route for route, major in zip(self.routes, is_major, strict=True) if major]
        if not routes:
            return []
        rows = _rows(self.graph, routes, self.horizon_min)
        roads, sent = len(rows.arcs), self.sent[is_major]
        is_road = np.arange(len(rows.limits)) < roads

        # The last column is L times all people, which keeps the numbers alike.
        matrix = sparse.hstack([rows.matrix, -(rows.limits * is_road / sent.sum())[:, None]], format="csr")
        cost = np.append(TRAVEL_COST * rows.trip_min / self.horizon_min - REWARD, 1)
        held = ~is_road | (rows.matrix @ sent > WARM * rows.limits)
        columns = (np.zeros(len(cost)), np.append(sent / WARM, np.inf))
        solver = minimiser(cost, columns, matrix[held], (np.full(held.sum(), -np.inf), (rows.limits * ~is_road)[held]))
        solver.setOptionValue("solver", "ipm")
        solver.setOptionValue("time_limit", max(self.clock.left(), GRACE_S))
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            sent = np.array(solver.getSolution().col_value[: len(routes)])
        shares = zip(routes, sent.tolist(), rows.window_min.tolist(), strict=True)
        return [Departure(route, people, 0.0, until) for route, people, until in shares if people > UNUSED]

    def _departures(self, fractional: list[Departure]) -> list[Departure]:
        """Round, and stretch each route's window by the load on its fullest road, so that every road holds."""
        routes, people = round_routes(self.graph, [[item] for item in fractional])
        rows = _rows(self.graph, routes, self.horizon_min)
        on_roads = rows.matrix[: len(rows.arcs)]
        load = on_roads @ np.array(people) / rows.limits[: len(rows.arcs)]
        stretch = (on_roads > 0).multiply(load[:, None]).max(axis=0).toarray().ravel()
        spells = zip(routes, people, (stretch * rows.window_min).tolist(), strict=True)
        return [Departure(route, count, 0.0, until) for route, count, until in spells]
