"""One slot's LP for more origins than the simplex method can handle: column generation under a quadratic penalty.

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

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from threadpoolctl import threadpool_limits

from ...arrays import Floats, Ints, sums
from ..clock import Clock
from ..highs import STATUS, Variables, minimiser, run_lp
from ..milp import GRACE_S
from .params import PenaltyParams
from .pricing import REWARD
from .problem import EvacuationGraph
from .rounding import round_routes
from .routes import Departure, Route, Visits
from .static_flows import place, placement_cut, road_cut


@dataclass(frozen=True)
class _PenaltyRows:
    """The rows for some routes: one for each of `arcs`, then for each origin, then for each shelter."""

    matrix: sparse.csr_array
    limits: Floats
    arcs: Ints
    trip_min: Floats
    window_min: Floats


def _rows(graph: EvacuationGraph, routes: list[Route], horizon_min: float) -> _PenaltyRows:
    trip = np.array([route.time_min for route in routes])
    window = np.maximum(horizon_min - trip, graph.tuning[PenaltyParams].least_window_share * horizon_min)
    visits = Visits.of(routes).narrowest(graph.per_min)
    is_used = np.bincount(visits.arc, minlength=len(graph.tail)) > 0
    arcs, row = np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[visits.arc]
    on_arcs = sparse.csr_array(((horizon_min / window)[visits.route], (row, visits.route)), (len(arcs), len(routes)))
    matrix = sparse.vstack([on_arcs, graph.mark_rows(routes)])
    limits = np.concatenate([graph.per_min[arcs] * horizon_min, graph.people, graph.room])
    return _PenaltyRows(matrix, limits, arcs, trip, window)


class PenaltyMethod:
    """Column generation under a quadratic penalty. It keeps the `routes` so far, and the people `sent` on each."""

    def __init__(self, graph: EvacuationGraph, bound_min: float, clock: Clock) -> None:
        self.graph, self.params = graph, graph.tuning[PenaltyParams]
        self.clock = clock
        self.horizon_min = bound_min * (1 + self.params.first_margin)
        self.routes, self.sent = self._seed()
        # These origins and shelters are full in every placement of the most people.
        near, origins = placement_cut(graph).source_side()[:-2], len(graph.people)
        self._is_full = np.append(~near[:origins], near[origins:])
        self._shifts = np.zeros(len(self._is_full))

    def solve(self) -> list[Departure]:
        """Spread the traffic until it settles or the time is up, and return departures of whole people."""
        with threadpool_limits(1):  # the vectors are too short for threads, which also change the sums' last digits
            self._spread(self.clock.share(self.params.time_share))
        return self._departures(self._least_load())

    def _seed(self) -> tuple[list[Route], Floats]:
        """Share people out by quickest routes, as far as each shelter's own streets pass them by the horizon."""
        graph, people = self.graph, self.graph.people
        origin, shelter = np.nonzero(np.isfinite(graph.trip_min) & (people > 0)[:, None])
        # Beyond the minimum cut the network falls into parts, and a shelter gets at most what enters its part.
        carried, plenty = np.minimum(graph.per_min * self.horizon_min, people.sum()), people.sum() + 1
        _, arcs, part = road_cut(graph, carried[graph.open], people + plenty, graph.room + plenty)
        intake = sums(part[graph.head[arcs]], carried[arcs], graph.node_count)[part[graph.shelters]]
        room = np.minimum(graph.room, np.ceil(intake)).astype(np.int64)
        # The trips are squared, because a few very long trips would set the end.
        sent = place(people, room, origin, shelter, graph.trip_min[origin, shelter] ** 2)
        used = (sent > 0) | (shelter == graph.trip_min.argmin(axis=1)[origin])
        return graph.quickest_routes(origin[used], shelter[used]), sent[used].astype(float)

    def _spread(self, clock: Clock) -> None:
        params, excesses = self.params, list[float]()
        for turn, detour_price in zip(range(params.rounds), itertools.cycle(params.detour_prices)):
            rows = _rows(self.graph, self.routes, self.horizon_min)
            prices, excess = self._minimise(rows, is_shifted=turn >= params.unshifted_rounds)
            is_settled = (excess <= params.settled_share * rows.limits + params.least_people).all()
            if (turn > params.unshifted_rounds and is_settled) or clock.expired:
                break
            self._renew_routes(rows, prices, detour_price)

            # Just after the shifts begin, they make the excess grow whatever the horizon.
            if turn > 2 * params.unshifted_rounds:
                excesses.append(excess.sum())
            cycle = len(params.detour_prices)
            if len(excesses) > cycle and excesses[-1] > params.stall_share * excesses[-1 - cycle]:
                self.horizon_min *= 1 + params.rise
                excesses = excesses[1 - cycle :]

    def _minimise(self, rows: _PenaltyRows, *, is_shifted: bool) -> tuple[Floats, Floats]:
        """Move people between the routes, and return each row's price and how far it lies outside its limits."""
        roads = len(rows.arcs)
        upper = rows.limits
        lower = np.where(np.append(np.zeros(roads, dtype=bool), self._is_full), upper, -np.inf)
        weights = np.where(np.arange(len(upper)) < roads, 1, self.params.mark_weight) / np.maximum(upper, 1)
        shifts = np.append(np.zeros(roads), self._shifts)
        cost = self.params.travel_cost * rows.trip_min / self.horizon_min
        transposed = rows.matrix.T.tocsr()

        def outside(values: Floats) -> Floats:
            return values - values.clip(lower, upper)

        def value_and_gradient(sent: Floats) -> tuple[float, Floats]:
            excess = outside(rows.matrix @ sent + shifts)
            return float(cost @ sent + (weights * excess) @ excess / 2), cost + transposed @ (weights * excess)

        self.sent = optimize.fmin_l_bfgs_b(
            value_and_gradient, self.sent, bounds=[(0, None)] * len(cost), m=5, maxiter=self.params.iterations
        )[0]
        values = rows.matrix @ self.sent
        excess = outside(values + shifts)
        if is_shifted:
            self._shifts = excess[roads:]
        return weights * excess, np.abs(outside(values))

    def _renew_routes(self, rows: _PenaltyRows, prices: Floats, detour_price: float) -> None:
        """Drop the routes that nobody takes, and add each origin's cheapest if its reduced cost is negative."""
        graph, horizon = self.graph, self.horizon_min
        on_roads, alpha, beta = np.split(prices, np.cumsum([len(rows.arcs), len(graph.people)]))
        tolls = np.zeros(len(graph.tail))
        tolls[rows.arcs] = on_roads
        mean_toll = on_roads @ rows.limits[: len(on_roads)] / max(self.sent.sum(), 1)
        minute_price = (self.params.travel_cost + detour_price * mean_toll) / horizon
        # The factor on the tolls stands for T / (T - t_r), which a tree cannot know.
        cost, at_shelter = 1.1 * tolls + minute_price * graph.time_min, np.where(graph.room, beta - beta.min(), np.inf)
        least, arcs, offsets = graph.cheapest_ways(cost, at_shelter)
        reached = np.flatnonzero(np.isfinite(least) & (graph.people > 0))
        cheapest = [graph.route(arcs[offsets[i] : offsets[i + 1]].copy()) for i in reached]

        def gains(route: Route) -> bool:
            share = route.time_min / horizon
            toll = tolls[route.arcs].sum() / max(1 - share, self.params.least_window_share)
            return bool(self.params.travel_cost * share + toll + alpha[route.origin] + beta[route.shelter] < 0)

        kept = {
            route.key: (route, sent)
            for route, sent in zip(self.routes, self.sent, strict=True)
            if sent > self.params.least_people
        }
        renewed = {route.key: (route, 0.0) for route in cheapest if gains(route)} | kept
        if renewed:
            self.routes = [route for route, _ in renewed.values()]
            self.sent = np.array([sent for _, sent in renewed.values()])

    def _least_load(self) -> list[Departure]:
        """Shelter the most, at the least load factor L: no road carries more than L times its capacity."""
        is_major = self.sent > self.params.minor_share * self.graph.people[[route.origin for route in self.routes]]
        routes = [route for route, major in zip(self.routes, is_major, strict=True) if major]
        if not routes:
            return []
        rows = _rows(self.graph, routes, self.horizon_min)
        roads, sent = len(rows.arcs), self.sent[is_major]
        is_road = np.arange(len(rows.limits)) < roads
        held = ~is_road | (rows.matrix @ sent > self.params.warm_share * rows.limits)

        # The last column is L times all people, which keeps the numbers alike.
        cost = self.params.travel_cost * rows.trip_min / self.horizon_min - REWARD
        variables = [Variables(len(routes), cost, upper=sent / self.params.warm_share), Variables(1, cost=1)]
        on_load = -(rows.limits * is_road / sent.sum())[held, None]
        constraints = [(rows.matrix[held], on_load, -np.inf, (rows.limits * ~is_road)[held])]
        solver = minimiser(variables, constraints, solver="ipm")
        if run_lp(solver, max(self.clock.left(), GRACE_S)) == STATUS.kOptimal:
            sent = np.array(solver.getSolution().col_value[: len(routes)])
        shares = zip(routes, sent.tolist(), rows.window_min.tolist(), strict=True)
        return [
            Departure(route, people, 0.0, until) for route, people, until in shares if people > self.params.least_people
        ]

    def _departures(self, fractional: list[Departure]) -> list[Departure]:
        """Round, and stretch each route's window by the load on its fullest road, so that every road holds."""
        routes, people = round_routes(self.graph, [[item] for item in fractional])
        rows = _rows(self.graph, routes, self.horizon_min)
        on_roads = rows.matrix[: len(rows.arcs)]
        load = on_roads @ np.array(people) / rows.limits[: len(rows.arcs)]
        stretch = (on_roads > 0).multiply(load[:, None]).max(axis=0).toarray().ravel()
        spells = zip(routes, people, (stretch * rows.window_min).tolist(), strict=True)
        return [Departure(route, count, 0.0, until) for route, count, until in spells]
