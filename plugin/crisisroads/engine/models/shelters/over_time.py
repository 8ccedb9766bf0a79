"""The most people who reach a set of shelters by a horizon T: a temporally repeated flow (Ford and Fulkerson).

    maximise    T |f| - sum time_a f_a     over static flows f from the origins to the open shelters, 0 <= f_a <= u_a
    dual        minimise sum u_a y_a,  y >= 0,  where every route takes at least T with time_a + y_a on each arc

The walks count as times too, and since rates are by the hour, values are divided by 60. For any y, what is left of T
after a shelter's quickest tolled route bounds the worth of each unit of flow into it. That bounds every open set.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, sums
from ..clock import Clock
from ..highs import DEVEX, Variables, add_columns, add_rows, new_solver, solve_lp
from .params import ShelterParams
from .problem import ROUNDING, BendersCut, Flow, FlowProblem, Opened
from .static import StaticFlowSolver

LEAST_MIN = 1e-6  # every arc costs at least this, so that no flow runs in circles


class FlowOverTimeSolver:
    """Max flows over time, each one min-cost circulation.

    HiGHS's dual simplex starts from the last basis, which in a city is several times quicker than solving afresh
    with OR-Tools, and it gives the prices that the Benders cuts and the bottlenecks need. In a city an arc joins
    the LP only when those prices call for it.
    """

    def __init__(self, problem: FlowProblem, horizon_min: float, clock: Clock, params: ShelterParams) -> None:
        self.problem, self.params = problem, params
        self._horizon = horizon_min
        # Only arcs on some route that is in time can help.
        early = problem.from_origins(problem.time_min, problem.origin_min)
        rest = problem.to_shelters(problem.time_min, problem.shelter_min)
        in_time = early[problem.tail] + problem.time_min + rest[problem.head] < horizon_min
        useful = np.flatnonzero(in_time & (problem.tail != problem.head))

        # The greatest rate into each shelter, from one cut where that settles it.
        static = StaticFlowSolver(replace(problem, capacity=problem.capacity * in_time), params)
        rate, is_sure = static.cut_parts(tuple(range(len(problem.shelter))))
        self.max_rate = np.minimum(static.max_rate, rate)
        for j in np.flatnonzero(~is_sure).tolist():
            if clock.left():
                self.max_rate[j] = static.value((j,))
        self.max_value = self._weights(early)

        # The LP starts with a connector for each origin and each shelter.
        usable = problem.capacity[problem.capacity > 0]
        self._unit = float(np.median(usable)) if len(usable) else 1.0
        self._solver = new_solver(**DEVEX)
        self._row = np.full(problem.node_count + 1, -1)  # of each node; the last stands for the world outside
        self._cost = np.empty(0)
        self._limit = np.empty(0)
        self._kept = useful[:0]
        self._connectors = len(problem.origin) + len(problem.shelter)
        self._add_columns(
            np.append(np.full(len(problem.origin), -1), problem.shelter),
            np.append(problem.origin, np.full(len(problem.shelter), -1)),
            np.append(problem.origin_min, problem.shelter_min - horizon_min),
        )
        self._waiting = np.zeros(len(in_time), dtype=bool)
        if np.count_nonzero(np.bincount(problem.tail[useful])) > params.all_nodes_up_to:
            self._waiting[useful] = True
        else:
            self._admit(useful)

    def _add_columns(self, tail: Ints, head: Ints, minutes: Floats, least_min: float = -np.inf) -> None:
        """Add arcs that are closed as yet, and a row for each node that is new."""
        ends, column = np.append(head, tail), np.tile(np.arange(len(tail)), 2)
        inside, first = ends >= 0, self._solver.getNumRow()
        new = np.unique(ends[inside & (self._row[ends] < 0)])
        self._row[new] = first + np.arange(len(new))
        shape = first + len(new), len(tail)
        sign = np.repeat([1.0, -1.0], len(tail))
        cells = sparse.csc_array((sign[inside], (self._row[ends[inside]], column[inside])), shape)
        add_rows(self._solver, sparse.csr_array((len(new), 0)), 0, 0)
        add_columns(self._solver, Variables(len(tail), np.maximum(minutes, least_min), upper=0), cells)
        self._cost = np.append(self._cost, minutes)
        self._limit = np.pad(self._limit, (0, len(tail)))

    def _admit(self, arcs: Ints) -> None:
        problem = self.problem
        self._add_columns(problem.tail[arcs], problem.head[arcs], problem.time_min[arcs], LEAST_MIN)
        self._kept = np.append(self._kept, arcs)
        self._waiting[arcs] = False

    def _weights(self, early: Floats) -> Floats:
        """Bound each shelter's arrivals by its top rate from its first arrival on."""
        spare_min = self._horizon - early[self.problem.shelter] - self.problem.shelter_min
        return self.max_rate * np.maximum(spare_min, 0) / 60

    def _run(self, opened: Opened, capacity: Floats, room: Floats | None = None) -> None:
        problem = self.problem
        members = list(opened)
        leaving = sums(problem.tail, capacity, problem.node_count)[problem.origin]
        entering = sums(problem.head, capacity, problem.node_count)[problem.shelter]
        into = np.zeros(len(problem.shelter))
        into[members] = (entering + self._unit if room is None else room)[members]
        while True:
            limit = np.concatenate([leaving + self._unit, into, capacity[self._kept]]) / self._unit
            changed = np.flatnonzero(limit != self._limit).astype(np.int32)
            self._solver.changeColsBounds(len(changed), changed, np.zeros(len(changed)), limit[changed])
            self._limit = limit
            solve_lp(self._solver)
            if not self._waiting.any() or not len(arcs := self._price_arcs(capacity, into > 0)):
                return
            self._admit(arcs)

    def _price_arcs(self, capacity: Floats, is_open: Bools) -> Ints:
        """Return the waiting arcs of routes with a negative reduced cost. If there are none, the flow is optimal."""
        problem = self.problem
        at_connector = -np.minimum(self._solver.getSolution().col_dual[len(problem.origin) : self._connectors], 0)
        tolled = np.maximum(problem.time_min, LEAST_MIN) + self._prices(capacity)
        early, arcs, offsets = problem.outward.ways_back(tolled, problem.origin_min, problem.shelter[is_open])
        in_time = early + (problem.shelter_min + at_connector)[is_open] < self._horizon - LEAST_MIN
        arcs = arcs[np.repeat(in_time, np.diff(offsets))]
        return np.unique(arcs[self._waiting[arcs]])

    def _prices(self, capacity: Floats) -> Floats:
        price = np.zeros(len(capacity))
        price[self._kept] = -np.array(self._solver.getSolution().col_dual[self._connectors :])
        return np.where(capacity > 0, np.where(price > ROUNDING, price, 0), self._horizon)

    def _cut(self, capacity: Floats) -> BendersCut:
        """Charge the prices as tolls in minutes. Any prices give a true bound; the solver's give a tight one."""
        problem = self.problem
        price = self._prices(capacity)
        early = problem.from_origins(problem.time_min + price, problem.origin_min)
        return BendersCut(float(capacity @ price) / 60, self._weights(early))

    def value(self, opened: Opened, capacity: Floats | None = None) -> float:
        """Return what the shelters are worth."""
        self._run(opened, self.problem.capacity if capacity is None else capacity)
        return max(-float(self._cost @ self._solver.getSolution().col_value), 0.0) * self._unit / 60

    def solve(self, opened: Opened, capacity: Floats | None = None) -> Flow:
        """Return a best flow."""
        problem = self.problem
        capacity = problem.capacity if capacity is None else capacity
        self._run(opened, capacity)
        columns = np.array(self._solver.getSolution().col_value)
        columns = np.where(columns > ROUNDING, columns, 0) * self._unit
        rate = np.zeros(len(capacity))
        supply, intake, rate[self._kept] = np.split(columns, [len(problem.origin), self._connectors])
        return Flow(max(0.0, -float(self._cost @ columns) / 60), rate, supply, intake, self._prices(capacity))

    quickest = solve  # a best flow over time never wanders

    def value_and_cuts(self, opened: Opened, capacity: Floats | None = None) -> tuple[float, list[BendersCut]]:
        """Return what the shelters are worth, and one or two Benders cuts."""
        capacity = self.problem.capacity if capacity is None else capacity
        value = self.value(opened, capacity)
        cuts = [self._cut(capacity)]
        if len(opened) > 1:
            # With each connector a little too narrow, the prices move from a shelter's own roads to its connector,
            # so this bound falls when the shelter is dropped. The narrowing is just above the solver's tolerance.
            self._run(opened, capacity, self.max_rate * (1 - 1e-4))
            cuts.append(self._cut(capacity))
        return value, cuts
