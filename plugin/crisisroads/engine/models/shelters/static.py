"""The greatest rate of flow into a set of shelters."""

import numpy as np

from ...arrays import Bools, Floats, Ints, components, sums
from ...graph.flows import MaxFlowSolver, min_cost_flow
from .approaches import approach_limits
from .params import ShelterParams
from .problem import BendersCut, Flow, FlowProblem, Opened


class StaticFlowSolver:
    """Max flows, in whole millionths of a person an hour where the capacities leave room for that.

    `max_rate[j]` is a rate that shelter j cannot exceed, and `max_value[j]` a value.
    """

    def __init__(self, problem: FlowProblem, params: ShelterParams) -> None:
        self.problem, self.params = problem, params
        self._scale = min(1e6, 1e15 / max(problem.capacity.sum(), 1.0))  # so that sums stay well below 2**63
        if len(problem.tail) > params.all_arcs_up_to:
            whole = np.rint(problem.capacity * self._scale).astype(np.int64)
            self.max_rate = approach_limits(problem, whole, params.approach_depth) / self._scale
        else:
            self.max_rate = problem.entering.copy()
        self.max_value = self.max_rate  # one array: with no horizon, a value is a rate
        self._source, self._sink = problem.node_count, problem.node_count + 1
        self._tail = np.concatenate([problem.tail, np.full(len(problem.origin), self._source), problem.shelter])
        self._head = np.concatenate([problem.head, problem.origin, np.full(len(problem.shelter), self._sink)])
        self._limit = np.zeros(len(self._tail), dtype=np.int64)
        self._solver = MaxFlowSolver(self._tail, self._head, self._limit, self._source, self._sink)

    def value(self, opened: Opened, capacity: Floats | None = None, room: Floats | None = None) -> float:
        """Return what the shelters are worth, with other capacities of the arcs or the shelters if those are given."""
        problem = self.problem
        members = list(opened)
        capacity = problem.capacity if capacity is None else capacity
        leaving = sums(problem.tail, capacity, problem.node_count)[problem.origin]
        into = np.zeros(len(problem.shelter))
        into[members] = leaving.sum() + 1 if room is None else room[members]
        self._limit = np.rint(np.concatenate([capacity, leaving + 1, into]) * self._scale).astype(np.int64)
        return self._solver.solve(self._limit) / self._scale

    def _crossing(self, near: Bools) -> Bools:
        return near[self.problem.tail] & ~near[self.problem.head]

    def _flow(self, value: float, whole: Ints) -> Flow:
        problem = self.problem
        rate, supply, intake = np.split(whole / self._scale, np.cumsum([len(problem.tail), len(problem.origin)]))
        return Flow(value, rate, supply, intake, np.where(self._crossing(~self._solver.sink_side()), 60.0, 0.0))

    def solve(self, opened: Opened, capacity: Floats | None = None) -> Flow:
        """Return any best flow."""
        return self._flow(self.value(opened, capacity), self._solver.flows())

    def cut_parts(self, opened: Opened, capacity: Floats | None = None) -> tuple[Floats, Bools]:
        """Return, for each of some shelters, a rate that it cannot exceed, and whether it adds that to any others.

        Both come from one minimum cut, whose sink side falls into connected components. A shelter that is alone in
        its component takes all that enters it, whichever others are open.
        """
        problem = self.problem
        members = list(opened)
        self.value(opened, capacity)
        intake = self._solver.flows(slice(-len(problem.shelter), None))[members] / self._scale
        behind = self._solver.sink_side()
        inner = behind[problem.tail] & behind[problem.head]
        part = components(problem.tail[inner], problem.head[inner], problem.node_count)[problem.shelter[members]]
        return sums(part, intake, 0)[part], np.bincount(part)[part] == 1

    def quickest(self, opened: Opened, capacity: Floats | None = None) -> Flow:
        """Return the best flow that takes the least time, since a plain max flow wanders."""
        problem = self.problem
        value = self.value(opened, capacity)
        minutes = np.concatenate([problem.time_min, problem.origin_min, problem.shelter_min])
        ticks = 1 + np.rint(minutes * 1e6 / max(minutes.max(), 1.0)).astype(np.int64)  # millionths of the longest
        if len(ticks) > self.params.all_arcs_up_to:
            # A flow that is best for some horizon, and has the full rate, needs no arc that lies on no route so short.
            through = self._quickest_through(ticks)
            first = through[-len(problem.shelter) :]
            horizon = 2 * int(first.max(where=np.isfinite(first), initial=1))
            # Start at twice the longest first arrival. Widen by half, until half of the network is in.
            while 2 * len(near := np.flatnonzero(through <= horizon)) < np.isfinite(through).sum():
                flow, too_slow = self._cheapest(near, ticks, horizon)
                if not too_slow:
                    return self._flow(value, flow)
                horizon += horizon // 2
        return self._flow(value, self._cheapest(np.arange(len(ticks)), ticks, 0)[0])

    def _quickest_through(self, ticks: Ints) -> Floats:
        """Return the time of the quickest open route over each arc, with those from the source and to the sink."""
        problem = self.problem
        cost = np.where(self._limit > 0, ticks, np.inf)
        roads, from_origin, to_shelter = np.split(cost, [len(problem.tail), -len(problem.shelter)])
        early = np.append(problem.from_origins(roads, from_origin), [0, np.inf])
        rest = np.append(problem.to_shelters(roads, to_shelter), [np.inf, 0])
        return early[self._tail] + cost + rest[self._head]

    def _cheapest(self, arcs: Ints, ticks: Ints, horizon: int) -> tuple[Ints, int]:
        """Send as much as the last max flow over some arcs, in the least time.

        Unless `horizon` is 0, an extra arc from the source to the sink takes that long. Return its flow too.
        """
        ends = np.array([np.append(self._tail[arcs], self._source), np.append(self._head[arcs], self._sink)])
        tail, head = np.unique(ends, return_inverse=True)[1].reshape(2, -1) if horizon else ends
        supply = np.zeros(head[-1] + 1, dtype=np.int64)
        supply[[tail[-1], head[-1]]] = self._solver.value, -self._solver.value
        capacity = np.append(np.minimum(self._limit[arcs], self._solver.value), self._solver.value if horizon else 0)
        carried = min_cost_flow(tail, head, capacity, np.append(ticks[arcs], horizon), supply)
        flow = np.zeros(len(ticks), dtype=np.int64)
        flow[arcs] = carried[:-1]
        return flow, carried[-1]

    def value_and_cuts(self, opened: Opened, capacity: Floats | None = None) -> tuple[float, list[BendersCut]]:
        """Return what the shelters are worth, and a Benders cut from the minimum cut nearest to either end."""
        problem = self.problem
        capacity = problem.capacity if capacity is None else capacity
        value = self.value(opened, capacity, self.max_rate)
        return value, [
            BendersCut(float(capacity[self._crossing(near)].sum()), self.max_rate * near[problem.shelter])
            for near in (self._solver.source_side(), ~self._solver.sink_side())
        ]
