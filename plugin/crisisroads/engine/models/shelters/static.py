"""The greatest rate of flow into a set of shelters."""

import numpy as np
from ortools.graph.python import max_flow, min_cost_flow

from ...arrays import Bools, Floats, Ints, components, sums
from ..faults import require_solved
from .approaches import approach_limits
from .problem import Bound, Flow, FlowProblem, Opened

ALL_ARCS_UP_TO = 60_000  # in a larger network, shelters are bounded and traffic is traced near them first
FIRST_HORIZON = 2  # for that, times the longest of the shelters' quickest routes. Higher: fewer tries, larger ones
# OR-Tools takes whole numbers. Finer units are more exact, and leave less room below 2**63.
UNITS_A_PERSON = 1e6
MOST_UNITS = 1e15  # of all capacities together
TIME_STEPS = 1e6  # in the longest arc's time


class StaticFlows:
    """Max flows by OR-Tools, in whole millionths of a person an hour where the capacities leave room for that.

    `most_rate[j]` is a rate that shelter j cannot exceed, and `most[j]` a value.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self.problem = problem
        self._scale = min(UNITS_A_PERSON, MOST_UNITS / max(problem.capacity.sum(), 1.0))
        if len(problem.tail) > ALL_ARCS_UP_TO:
            whole = np.rint(problem.capacity * self._scale).astype(np.int64)
            self.most_rate = approach_limits(problem, whole) / self._scale
        else:
            self.most_rate = problem.entering.copy()
        self.most = self.most_rate  # one array: with no horizon, a value is a rate
        self._source, self._sink = problem.node_count, problem.node_count + 1
        self._tail = np.concatenate([problem.tail, np.full(len(problem.origin), self._source), problem.shelter])
        self._head = np.concatenate([problem.head, problem.origin, np.full(len(problem.shelter), self._sink)])
        self._limit = np.zeros(len(self._tail), dtype=np.int64)
        self._solver = max_flow.SimpleMaxFlow()
        self._arcs = self._solver.add_arcs_with_capacity(self._tail, self._head, self._limit)

    def _run(self, opened: Opened, capacity: Floats, room: Floats | None = None) -> float:
        problem = self.problem
        members = list(opened)
        leaving = sums(problem.tail, capacity, problem.node_count)[problem.origin]
        into = np.zeros(len(problem.shelter))
        into[members] = leaving.sum() + 1 if room is None else room[members]
        limit = np.rint(np.concatenate([capacity, leaving + 1, into]) * self._scale).astype(np.int64)
        changed = np.flatnonzero(limit != self._limit)
        self._solver.set_arcs_capacity(self._arcs[changed], limit[changed])
        self._limit = limit
        require_solved(self._solver.solve(self._source, self._sink))
        return self._solver.optimal_flow() / self._scale

    def _near_sides(self) -> tuple[Bools, Bools]:
        """Return the origins' side of the minimum cut nearest to them, and of the one nearest to the shelters."""
        least, most = np.zeros(self._sink + 1, dtype=bool), np.ones(self._sink + 1, dtype=bool)
        least[self._solver.get_source_side_min_cut()] = True
        most[self._solver.get_sink_side_min_cut()] = False
        return least, most

    def _crossing(self, near: Bools) -> Bools:
        return near[self.problem.tail] & ~near[self.problem.head]

    def _flow(self, value: float, whole: Ints) -> Flow:
        arcs = len(self.problem.tail)
        origins = len(self.problem.origin)
        rate, supply, intake = np.split(whole / self._scale, [arcs, arcs + origins])
        return Flow(value, rate, supply, intake, np.where(self._crossing(self._near_sides()[1]), 60.0, 0.0))

    def value(self, opened: Opened, capacity: Floats | None = None) -> float:
        """Return what the shelters are worth."""
        return self._run(opened, self.problem.capacity if capacity is None else capacity)

    def solve(self, opened: Opened, capacity: Floats | None = None) -> Flow:
        """Return any best flow."""
        return self._flow(self.value(opened, capacity), self._solver.flows(self._arcs))

    def cut_parts(self, opened: Opened, capacity: Floats | None = None) -> tuple[Floats, Bools]:
        """Return, for each of some shelters, a rate that it cannot exceed, and whether it adds that to any others.

        Both come from one minimum cut, which falls into parts. A shelter that is alone behind its part takes all
        that passes it, in any company.
        """
        problem = self.problem
        members = list(opened)
        self.value(opened, capacity)
        connectors = self._arcs[-len(problem.shelter) :][members]
        intake = self._solver.flows(connectors) / self._scale
        behind = ~self._near_sides()[1]
        inner = behind[problem.tail] & behind[problem.head]
        part = components(problem.tail[inner], problem.head[inner], problem.node_count)[problem.shelter[members]]
        return sums(part, intake, 0)[part], np.bincount(part)[part] == 1

    def quickest(self, opened: Opened, capacity: Floats | None = None) -> Flow:
        """Return the best flow that takes the least time, since a plain max flow wanders."""
        problem = self.problem
        value = self.value(opened, capacity)
        minutes = np.concatenate([problem.time_min, problem.origin_min, problem.shelter_min])
        ticks = 1 + np.rint(minutes * TIME_STEPS / max(minutes.max(), 1.0)).astype(np.int64)
        if len(ticks) > ALL_ARCS_UP_TO:
            # A flow that is best for some horizon, and has the full rate, needs no arc that lies on no route so short.
            through = self._quickest_through(ticks)
            first = through[-len(problem.shelter) :]
            horizon = FIRST_HORIZON * int(first.max(where=np.isfinite(first), initial=1))
            # Widen by half each time, until half of the network is in and nothing is saved any more.
            while 2 * len(near := np.flatnonzero(through <= horizon)) < np.isfinite(through).sum():
                flow, too_slow = self._cheapest(near, ticks, horizon)
                if not too_slow:
                    return self._flow(value, flow)
                horizon += horizon // 2
        return self._flow(value, self._cheapest(np.arange(len(ticks)), ticks, None)[0])

    def _quickest_through(self, ticks: Ints) -> Floats:
        """Return the time of the quickest open route over each arc, with those from the source and to the sink."""
        problem = self.problem
        cost = np.where(self._limit > 0, ticks, np.inf)
        roads, from_origin, to_shelter = np.split(cost, [len(problem.tail), -len(problem.shelter)])
        early = np.append(problem.from_origins(roads, from_origin), [0, np.inf])
        rest = np.append(problem.to_shelters(roads, to_shelter), [np.inf, 0])
        return early[self._tail] + cost + rest[self._head]

    def _cheapest(self, arcs: Ints, ticks: Ints, horizon: int | None) -> tuple[Ints, int]:
        """Send the last max flow over some arcs in the least time. Return too how much would take over `horizon`."""
        solver = min_cost_flow.SimpleMinCostFlow()
        total = self._solver.optimal_flow()
        ends = np.concatenate([[self._source, self._sink], self._tail[arcs], self._head[arcs]])
        ends = ends if horizon is None else np.unique(ends, return_inverse=True)[1]
        (source, sink) = ends[:2].tolist()
        (tail, head) = ends[2:].reshape(2, -1)
        added = solver.add_arcs_with_capacity_and_unit_cost(
            tail, head, np.minimum(self._limit[arcs], total), ticks[arcs]
        )
        bypass = None if horizon is None else solver.add_arc_with_capacity_and_unit_cost(source, sink, total, horizon)
        solver.set_node_supply(source, total)
        solver.set_node_supply(sink, -total)
        require_solved(solver.solve())
        flow = np.zeros(len(ticks), dtype=np.int64)
        flow[arcs] = solver.flows(added)
        return flow, 0 if bypass is None else solver.flow(bypass)

    def judge(self, opened: Opened, capacity: Floats | None = None) -> tuple[float, list[Bound]]:
        """Return what the shelters are worth, and the bounds on every other set that the minimum cuts give."""
        problem = self.problem
        capacity = problem.capacity if capacity is None else capacity
        value = self._run(opened, capacity, self.most_rate)
        return value, [
            Bound(float(capacity[self._crossing(near)].sum()), self.most_rate * near[problem.shelter])
            for near in self._near_sides()
        ]
