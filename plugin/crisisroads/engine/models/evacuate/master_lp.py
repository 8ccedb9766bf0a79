"""The path-based LP that shelters as many as possible by one horizon T, solved by row and column generation.

Arrival times are cut into slots of D minutes. x_rk people take route r at an even rate and arrive in slot k. They
leave in a window of w_rk minutes, which is D unless time 0 or the route's last departure cuts it short, so deadlines
need no rows. R and the small costs c_rk are in `slots`.

    maximise    sum (1 - c_rk / R) x_rk                                                       dual
    subject to  sum of x_rk over the routes from origin i             <= P_i                  alpha_i
                sum of x_rk over the routes to shelter j              <= C_j                  beta_j
                sum of (D / w_rk) x_rk over those entering a at t     <= D u_a,   x >= 0      gamma_at

Routes keep their true times, so a capacity row belongs to one arc a at one instant t. The dual is

    minimise    sum P_i alpha_i + sum C_j beta_j + sum D u_a gamma_at,     alpha, beta, gamma >= 0
    subject to  alpha_i + beta_j + (D / w_rk) (sum of gamma_at over the rows that r meets in slot k) >= 1 - c_rk / R

HiGHS holds the restricted master problem, as a minimisation of sum (c_rk - R) x_rk. Each round adds the rows that its
solution violates (`separation`) and the routes whose dual constraint is violated (`pricing`). Slots and heuristic
pricing both restrict the true problem, so a shortfall here proves nothing: it only steers the search.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from ...arrays import Floats, Ints, least_of_each, matches
from ..clock import Clock
from ..faults import solver_fault
from ..highs import new_solver
from ..milp import GRACE_S, solve_milp
from .pricing import Duals, price_routes
from .problem import Graph
from .routes import Departure, Route, Visits
from .separation import violated_rows
from .slots import REWARD, Slots

# Tolerances.
SHORTEST_WINDOW_MIN = 1e-5  # a shorter window is closed, since D / w would be huge
NOBODY = 1e-6  # fewer people are the solver's rounding
NO_PRICE = 1e-9  # and so is a lower dual
SERVED = 0.2  # a shortfall that rounding to whole people makes good
LEAST_WORTH = 0.01  # a route with less of 1 - alpha - beta is held back by people or room, and not by time

# Column generation.
DETOUR_PRICES = (1.0, 0.05, 0.002)  # for a minute's detour, by turns. High finds short routes, low ways round queues
OPEN_SHARES = (0.9, 0.2)  # of a slot, by turns. High finds routes that last, low those that close soon
MOST_ROUNDS = 60  # More: fewer horizons are wrongly given up, but hopeless ones take longer
STALL = 0.01  # stop when a turn of all detour prices moves the shortfall by less than this share. Lower: as above
# Where an inherited row lies, as a share of a slot before its end. A single slot is long, and only its late part is
# shared by all routes. The skew keeps rows off the round instants at which windows begin and end.
ROW_PLACE, SINGLE_SLOT_ROW_PLACE, ROW_SKEW = 0.5, 0.2, 0.987

# Simplifying and rounding. More rounds take longer. Higher charges give fewer departures, by longer routes.
SHORTENING_ROUNDS = 3
REWEIGHTING_ROUNDS = 3
ROUTE_CHARGE, DEPARTURE_CHARGE = 30, 3  # about what using a route, and a slot of it, costs, in the units of c
INTEGER_ROUNDS = 4  # of the MILP, each with the rows that the last one violated
INTEGER_LEAST_S = 0.01  # for each of them, once the time is up

# `work` counts arcs searched. A simplex iteration counts as one arc for so many non-zeros, and a solve has an overhead.
NONZEROS_AN_ARC = 300
ITERATIONS_A_SOLVE = 50

_STATUS = highspy.HighsModelStatus


@dataclass(frozen=True)
class LpSolution:
    """A solution in fractions of people, with the duals alpha and beta, which lie between 0 and 1."""

    departures: list[Departure]
    shortfall: float
    gain_per_min: float  # an estimate of how many more each minute of a later horizon would shelter
    origin_price: Floats
    shelter_price: Floats
    tight_arc: Ints  # arcs with a binding row, and the time from entering each to a shelter
    tight_rest_min: Floats


class MasterLp:
    """One horizon's restricted master problem. `work` measures the effort spent on it, the same on every machine."""

    def __init__(self, graph: Graph, target: float, slots: Slots, clock: Clock) -> None:
        self.graph = graph
        self.target = target
        self.slots = slots
        self.clock = clock
        self.work = 0.0

        # The columns, by route and then by slot.
        self._routes: dict[bytes, Route] = {}
        self._trip = np.empty(0)
        self._cost = np.empty(0)
        self._from, self._until = np.empty((0, slots.count)), np.empty((0, slots.count))
        self._people: Floats = np.empty((0, slots.count))

        # The rows: one for each mark (origins, then shelters), then one for each arc and instant so far.
        self._marks = len(graph.people) + len(graph.room)
        self._arc = np.empty(0, dtype=np.int64)
        self._instant = np.empty(0)
        self._prices: Floats = np.empty(0)
        self._highs = new_solver(presolve="off")  # so that each solve starts from the last basis
        limits = np.concatenate([graph.people, graph.room]).astype(np.float64)
        self._add_rows(limits, sparse.csr_array((self._marks, 0)))

    def add_routes(self, routes: Iterable[Route]) -> int:
        """Add a column for each slot of the routes that are new and short enough, and return their number."""
        latest = self.slots.horizon_min - SHORTEST_WINDOW_MIN
        fresh = {
            route.key: route
            for route in routes
            if route.time_min < latest and route.last_min > 0 and self.graph.people[route.origin]
            if route.key not in self._routes
        }
        if not fresh:
            return 0
        new = list(fresh.values())
        first = len(self._routes)
        count = self.slots.count
        self._routes |= fresh
        trip = np.array([route.time_min for route in new])
        start, until = self.slots.windows(trip, np.array([route.last_min for route in new]))
        self._trip = np.concatenate([self._trip, trip])
        self._from, self._until = np.vstack([self._from, start]), np.vstack([self._until, until])

        # Each column has a 1 for its origin and its shelter, and D / w in the capacity rows that it meets.
        size = len(new) * count
        row, column, value = self._coefficients(new, first, self._arc, self._instant)
        ends = np.repeat([[route.origin, len(self.graph.people) + route.shelter] for route in new], count, axis=0)
        rows = np.concatenate([ends.ravel(), self._marks + row])
        columns = np.concatenate([np.repeat(np.arange(size), 2), column - first * count])
        values = np.concatenate([np.ones(2 * size), value])
        matrix = sparse.csc_array((values, (rows, columns)), shape=(self._marks + len(self._arc), size))

        cost = self.slots.costs(trip, start, until).ravel() - REWARD
        self._cost = np.concatenate([self._cost, cost])
        upper = np.where(until - start >= SHORTEST_WINDOW_MIN, np.inf, 0).ravel()
        self._highs.addCols(size, cost, np.zeros(size), upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        return len(new)

    def inherit_rows(self, arc: Ints, rest_min: Floats) -> None:
        """Start with a row in each slot for the arcs that were binding in an earlier programme."""
        slots = self.slots
        place = ROW_PLACE if slots.count > 1 else SINGLE_SLOT_ROW_PLACE
        instant = (slots.ends - rest_min[:, None] - place * (slots.ends - slots.starts) * ROW_SKEW).ravel()
        self._add_capacity_rows(np.repeat(arc, slots.count)[instant > 0], instant[instant > 0])

    def solve(self, most_work: float) -> LpSolution:
        """Generate rows and columns until everyone is served, or the shortfall stalls."""
        shortfalls: list[float] = []
        for turn in range(MOST_ROUNDS):
            self._run()
            arc, instant = self._violated_rows()
            shortfalls.append(self.target - self._people.sum())
            served = shortfalls[-1] < SERVED
            if _stalled(shortfalls) or (served and not len(arc)) or self.work > most_work or self.clock.expired:
                break
            detour_price, open_share = DETOUR_PRICES[turn % len(DETOUR_PRICES)], OPEN_SHARES[turn % len(OPEN_SHARES)]
            routes = [] if served else self.price(detour_price, open_share)
            self._add_capacity_rows(arc, instant)
            self.add_routes(routes)
        self._generate_rows(most_work)
        return self._solution()

    def simplify(self, most_work: float) -> LpSolution:
        """Look for shorter trips, and then for a solution with fewer departures."""
        # Price detours at what they truly cost in c, over a whole slot.
        true_price = self.slots.slot_min / self.slots.horizon_min / REWARD
        for _ in range(SHORTENING_ROUNDS):
            if self.work > most_work or not self.add_routes(self.price(true_price, OPEN_SHARES[0])):
                break
            self._generate_rows(most_work)

        # Slope scaling: spread a fixed charge over the people who now share it, so that small departures empty.
        for _ in range(REWEIGHTING_ROUNDS):
            on_route = self._people.sum(axis=1, keepdims=True)
            charge = (ROUTE_CHARGE / (on_route + 1) + DEPARTURE_CHARGE / (self._people + 1)).ravel()
            self._highs.changeColsCost(len(charge), np.arange(len(charge), dtype=np.int32), self._cost + charge)
            self._generate_rows(most_work)
        return self._solution()

    def solve_in_integers(self) -> list[Departure]:
        """Solve the root node of the MILP over the routes in use. Some may be left, and a road may overflow."""
        highs = self._highs
        columns = np.arange(self._people.size, dtype=np.int32)
        idle = columns[np.repeat(self._people.sum(axis=1) <= NOBODY, self.slots.count)]
        highs.changeColsBounds(len(idle), idle, np.zeros(len(idle)), np.zeros(len(idle)))
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), dtype=np.uint8))
        for _ in range(INTEGER_ROUNDS):
            # Only the number sheltered matters, so a gap of half a person is none.
            values = solve_milp(
                highs,
                self.clock,
                gap=0,
                least_s=INTEGER_LEAST_S,
                presolve="on",
                mip_abs_gap=REWARD / 2,
                mip_max_nodes=1,
            ).values
            if values is None:
                break
            self._people = np.round(values).reshape(-1, self.slots.count)
            arc, instant = self._violated_rows()
            if not len(arc):
                break
            self._add_capacity_rows(arc, instant)
        return self._departures()

    def _generate_rows(self, most_work: float) -> None:
        """Solve, and add violated rows until there are none or the work or the time is used up."""
        while True:
            self._run()
            arc, instant = self._violated_rows()
            if not len(arc) or self.work > most_work or self.clock.expired:
                return
            self._add_capacity_rows(arc, instant)

    def _run(self) -> None:
        """Solve the master as it stands, and read x and the duals."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self.clock.left(), GRACE_S))
        highs.run()
        if highs.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kModelEmpty, _STATUS.kTimeLimit):
            highs.clearSolver()  # a warm start can go astray where a fresh one does not
            highs.run()
        solution = highs.getSolution()
        if self._routes and not solution.value_valid and highs.getModelStatus() != _STATUS.kTimeLimit:
            raise solver_fault(highs.getModelStatus())
        self._people = np.zeros(self._from.shape)
        self._prices = np.zeros(highs.getNumRow())
        if self._routes and solution.value_valid:
            self._people = np.array(solution.col_value).reshape(-1, self.slots.count).clip(0)
            self._prices = -np.array(solution.row_dual) / REWARD
        iterations = max(highs.getInfo().simplex_iteration_count, 0) + ITERATIONS_A_SOLVE
        self.work += iterations * highs.getNumNz() / NONZEROS_AN_ARC

    def _add_rows(self, limits: Floats, matrix: sparse.csr_array) -> None:
        lower = np.full(len(limits), -np.inf)
        self._highs.addRows(len(limits), lower, limits, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def _add_capacity_rows(self, arc: Ints, instant: Floats) -> None:
        """Hold the rate into each arc at an instant to its capacity."""
        row, column, value = self._coefficients(list(self._routes.values()), 0, arc, instant)
        matrix = sparse.csr_array((value, (row, column)), shape=(len(arc), self._from.size))
        self._add_rows(self.graph.per_min[arc] * self.slots.slot_min, matrix)
        self._arc, self._instant = np.concatenate([self._arc, arc]), np.concatenate([self._instant, instant])

    def _coefficients(self, routes: list[Route], first: int, arc: Ints, instant: Floats) -> tuple[Ints, Ints, Floats]:
        """Return row, column and D / w wherever these routes, numbered from `first`, enter an arc at its instant."""
        slots = self.slots
        visits = Visits.of(routes)
        visit, row = matches(visits.arc, arc)
        route = first + visits.route[visit]

        # Whoever enters the arc at that instant set out at `left`, which fixes the slot of arrival.
        left = instant[row] - visits.enter_min[visit]
        slot = slots.of_arrival(left + self._trip[route])
        keep = (left > 0) & (slot >= 0) & (left <= np.array([item.last_min for item in routes])[visits.route[visit]])
        column = (route * slots.count + slot)[keep]
        window = np.maximum((self._until - self._from).ravel()[column], SHORTEST_WINDOW_MIN)
        return row[keep], column, slots.slot_min / window

    def _violated_rows(self) -> tuple[Ints, Floats]:
        used = np.nonzero(self._people > NOBODY)
        streams = (used[0], self._people[used], self._from[used], self._until[used])
        return violated_rows(list(self._routes.values()), *streams, self.graph.per_min, self.slots)

    def duals(self) -> list[Floats]:
        """Return alpha, beta and gamma."""
        return np.split(self._prices, [len(self.graph.people), self._marks])

    def price(self, detour_price: float, open_share: float) -> list[Route]:
        """Return routes that promise a profit under the present duals."""
        alpha, beta, gamma = self.duals()
        priced = np.flatnonzero(gamma > NO_PRICE)
        duals = Duals(alpha, beta, self._arc[priced], self._instant[priced], gamma[priced] * self.slots.slot_min)
        routes, trees = price_routes(self.graph, self.slots, duals, detour_price, open_share, self.clock)
        self.work += trees * len(self.graph.open)
        return routes

    def _departures(self) -> list[Departure]:
        routes = list(self._routes.values())
        return [
            Departure(routes[i], float(self._people[i, k]), float(self._from[i, k]), float(self._until[i, k]))
            for i, k in zip(*np.nonzero(self._people > NOBODY), strict=True)
        ]

    def _solution(self) -> LpSolution:
        departures = self._departures()
        alpha, beta, gamma = self.duals()

        # The value's slope in the horizon: streams that run to the very end would run on, each at its worth.
        gain = sum(
            item.people / (item.until_min - item.from_min) * worth
            for item in departures
            if item.safe_min > self.slots.horizon_min - SHORTEST_WINDOW_MIN
            and (worth := 1 - alpha[item.route.origin] - beta[item.route.shelter]) > LEAST_WORTH
        )

        # Each binding arc, with the least time that a route in use still takes from there.
        visits = Visits.of([item.route for item in departures])
        rest = np.array([item.route.time_min for item in departures])[visits.route] - visits.enter_min
        tight = np.flatnonzero(np.isin(visits.arc, self._arc[gamma.nonzero()]))
        tight = tight[least_of_each(visits.arc[tight], rest[tight])]
        shortfall = float(self.target - self._people.sum())
        return LpSolution(departures, shortfall, float(gain), alpha, beta, visits.arc[tight], rest[tight])


def _stalled(shortfalls: list[float]) -> bool:
    """Tell whether a whole turn of the detour prices has left the shortfall much as it was."""
    turn = len(DETOUR_PRICES)
    last = shortfalls[-1]
    return len(shortfalls) > turn and all(abs(last - earlier) < STALL * last for earlier in shortfalls[-1 - turn :])
