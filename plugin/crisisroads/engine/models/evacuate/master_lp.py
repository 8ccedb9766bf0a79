"""The path-based LP that shelters as many as possible by one horizon T, solved by row and column generation.

Arrival times are cut into slots of D minutes. x_rk people take route r at an even rate and arrive in slot k. They
leave in a window of w_rk minutes, which is D unless time 0 or the route's last departure cuts it short, so deadlines
need no rows. R is a large reward, and the small cost c_rk prefers short trips and early arrivals.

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

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ....spec.errors import solver_fault
from ...arrays import Floats, Ints, least_of_each, matches
from ..clock import Clock
from ..highs import STATUS, Variables, add_columns, add_rows, make_whole, new_solver, run_lp
from ..milp import GRACE_S, solve_milp
from .pricing import REWARD, RowPrices, price_routes
from .problem import EvacuationGraph
from .routes import Departure, Route, Visits
from .separation import violated_rows
from .slots import Slots
from .tolerances import NOBODY, SERVED_WITHIN, SHORTEST_WINDOW_MIN, SLIVER_MIN


@dataclass(frozen=True)
class LpSolution:
    """A solution in fractions of people, which shelters `shortfall` fewer than its target."""

    departures: list[Departure]
    shortfall: float
    is_feasible: bool  # false if the work or the time ran out while some road still overflowed
    tight_arc: Ints  # arcs with a binding row, and the time from entering each to a shelter
    tight_rest_min: Floats

    @property
    def serves_all(self) -> bool:
        """Whether it is feasible and shelters its target."""
        return self.is_feasible and self.shortfall < SERVED_WITHIN


class MasterLp:
    """One horizon's restricted master problem. `work` measures the effort spent on it, the same on every machine."""

    def __init__(self, graph: EvacuationGraph, target: float, slots: Slots, clock: Clock) -> None:
        self.graph = graph
        self.target = target
        self.slots = slots
        self.clock = clock
        self.work = 0.0

        # The columns are ordered by route and then by slot.
        self._routes: dict[bytes, Route] = {}
        self._trip = np.empty(0)
        self._from, self._until = np.empty((0, slots.count)), np.empty((0, slots.count))
        self._people: Floats = np.empty((0, slots.count))

        # There is a row for each origin, then for each shelter, then for each arc and instant so far.
        self._marks = len(graph.people) + len(graph.room)
        self._arc = np.empty(0, dtype=np.int64)
        self._instant = np.empty(0)
        self._prices: Floats = np.empty(0)
        self._highs = new_solver(presolve="off")  # so that each solve starts from the last basis
        add_rows(self._highs, sparse.csr_array((self._marks, 0)), -np.inf, np.append(graph.people, graph.room))

    def add_routes(self, routes: Iterable[Route]) -> None:
        """Add a column for each slot of the routes that are new and short enough."""
        latest = self.slots.horizon_min - SHORTEST_WINDOW_MIN
        fresh = {
            route.key: route
            for route in routes
            if route.time_min < latest and route.last_min > 0 and self.graph.people[route.origin]
            if route.key not in self._routes
        }
        if not fresh:
            return
        new = list(fresh.values())
        first = len(self._routes)
        count = self.slots.count
        self._routes |= fresh
        trip = np.array([route.time_min for route in new])
        start, until = self.slots.windows(trip, np.array([route.last_min for route in new]))
        self._trip = np.concatenate([self._trip, trip])
        self._from, self._until = np.vstack([self._from, start]), np.vstack([self._until, until])

        # Each column has a 1 for its origin and its shelter, and D / w in the capacity rows that it meets.
        row, column, value = self._coefficients(new, first, self._arc, self._instant)
        on_arcs = sparse.csr_array((value, (row, column - first * count)), shape=(len(self._arc), start.size))
        matrix = sparse.vstack([sparse.kron(self.graph.mark_rows(new), np.ones((1, count)), "csr"), on_arcs]).tocsc()

        mean_arrival = (start + until) / 2 + trip[:, None]
        minutes = trip[:, None] + self.graph.params.lateness_cost * mean_arrival
        cost = minutes.ravel() / self.slots.horizon_min - REWARD
        upper = np.where(until - start >= SHORTEST_WINDOW_MIN, np.inf, 0).ravel()
        add_columns(self._highs, Variables(len(cost), cost, upper=upper), matrix)

    def inherit_rows(self, earlier: LpSolution) -> None:
        """Start with a row in each slot for the arcs that were binding in an earlier solution."""
        # The row lies near the middle of a slot, but off the round instants at which windows begin and end. A single
        # slot is long, and only its late part is shared by all routes.
        slots = self.slots
        before_end = (0.4935 if slots.count > 1 else 0.1974) * (slots.ends - slots.starts)
        instant = (slots.ends - earlier.tight_rest_min[:, None] - before_end).ravel()
        self._add_capacity_rows(np.repeat(earlier.tight_arc, slots.count)[instant > 0], instant[instant > 0])

    def solve(self, most_work: float) -> LpSolution:
        """Generate rows and columns until everyone is served or the shortfall stalls, and then only rows."""
        params, shortfalls, is_pricing = self.graph.params, list[float](), True
        for turn in itertools.count():
            self._run()
            arc, instant = self._violated_rows()
            shortfalls.append(shortfall := self.target - self._people.sum())
            recent = np.array(shortfalls[-1 - len(params.detour_prices) :])
            if turn >= len(params.detour_prices) and (abs(recent - shortfall) < params.stall_share * shortfall).all():
                is_pricing = False
            # The last quarter of the work is kept for the rows that make the solution feasible.
            wants_routes = is_pricing and shortfall >= SERVED_WITHIN and self.work < 0.75 * most_work
            if not (wants_routes or len(arc)) or self.work > most_work or self.clock.expired:
                break
            routes = self.price(turn) if wants_routes else []
            self._add_capacity_rows(arc, instant)
            self.add_routes(routes)
        return self._solution()

    def solve_in_integers(self) -> LpSolution:
        """Solve the root node of the MILP over the routes in use. Some may be left, and a road may overflow."""
        highs, columns = self._highs, np.arange(self._people.size)
        idle = columns[np.repeat(self._people.sum(axis=1) <= NOBODY, self.slots.count)]
        highs.changeColsBounds(len(idle), idle, np.zeros(len(idle)), np.zeros(len(idle)))
        make_whole(highs, columns)
        for _ in range(self.graph.params.integer_rounds):
            # Only the number sheltered matters, so a gap of half a person is none.
            answer = solve_milp(highs, self.clock, gap=0, presolve="on", mip_abs_gap=REWARD / 2, mip_max_nodes=1)
            if answer.values is None:
                break
            self._people = np.round(answer.values).reshape(-1, self.slots.count)
            arc, instant = self._violated_rows()
            if not len(arc):
                break
            self._add_capacity_rows(arc, instant)
        return self._solution()

    def _run(self) -> None:
        """Solve the master as it stands, and read x and the duals."""
        highs = self._highs
        status = run_lp(highs, max(self.clock.left(), GRACE_S))
        solution = highs.getSolution()
        self._prices = np.zeros(highs.getNumRow())
        if status == STATUS.kTimeLimit or not self._routes:
            # The dual simplex method's iterate may be far from feasible, so the last round's solution stands.
            self._people = np.pad(self._people, ((0, len(self._from) - len(self._people)), (0, 0)))
        elif solution.value_valid:
            self._people = np.array(solution.col_value).reshape(-1, self.slots.count).clip(0)
            self._prices = -np.array(solution.row_dual) / REWARD
        else:
            raise solver_fault(status)
        # A simplex iteration costs about as much as searching one arc for every 100 non-zeros. A round's other steps
        # cost about as much as 50 iterations.
        self.work += (max(highs.getInfo().simplex_iteration_count, 0) + 50) * highs.getNumNz() / 100

    def _add_capacity_rows(self, arc: Ints, instant: Floats) -> None:
        """Hold the rate into each arc at an instant to its capacity."""
        row, column, value = self._coefficients(list(self._routes.values()), 0, arc, instant)
        matrix = sparse.csr_array((value, (row, column)), shape=(len(arc), self._from.size))
        add_rows(self._highs, matrix, -np.inf, self.graph.per_min[arc] * self.slots.slot_min)
        self._arc, self._instant = np.concatenate([self._arc, arc]), np.concatenate([self._instant, instant])

    def _coefficients(self, routes: list[Route], first: int, arc: Ints, instant: Floats) -> tuple[Ints, Ints, Floats]:
        """Return row, column and D / w wherever these routes, numbered from `first`, enter an arc at its instant."""
        slots = self.slots
        visits = Visits.of(routes)
        on_rows = np.flatnonzero(np.isin(visits.arc, arc, kind="table"))
        visit, row = matches(visits.arc[on_rows], arc)
        visit = on_rows[visit]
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

    def price(self, turn: int) -> list[Route]:
        """Return routes that promise a profit under the present duals."""
        alpha, beta, gamma = self.duals()
        priced = np.flatnonzero(gamma > SLIVER_MIN)
        duals = RowPrices(alpha, beta, self._arc[priced], self._instant[priced], gamma[priced] * self.slots.slot_min)
        routes, trees = price_routes(self.graph, self.slots, duals, turn)
        self.work += trees * len(self.graph.open)
        return routes

    def _solution(self) -> LpSolution:
        routes, gamma = list(self._routes.values()), self.duals()[2]
        departures = [
            Departure(routes[i], float(self._people[i, k]), float(self._from[i, k]), float(self._until[i, k]))
            for i, k in zip(*np.nonzero(self._people > NOBODY), strict=True)
        ]

        # Find each binding arc, with the least time that a route in use still takes from there.
        visits = Visits.of([item.route for item in departures])
        rest = np.array([item.route.time_min for item in departures])[visits.route] - visits.enter_min
        tight = np.flatnonzero(np.isin(visits.arc, self._arc[np.flatnonzero(gamma)]))
        tight = tight[least_of_each(visits.arc[tight], rest[tight])]
        shortfall = float(self.target - self._people.sum())
        return LpSolution(departures, shortfall, not len(self._violated_rows()[0]), visits.arc[tight], rest[tight])
