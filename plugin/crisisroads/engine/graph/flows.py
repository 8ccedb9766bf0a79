"""Maximum flows, minimum cuts and minimum-cost flows, by OR-Tools.

Capacities, costs and supplies are whole numbers of 64 bits, so each caller chooses its own unit. Parallel arcs and
arcs without capacity are allowed. Where several flows are best, the order of the arcs decides which one is returned.
"""

from typing import Any

import numpy as np
from ortools.graph.python.max_flow import SimpleMaxFlow
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from ...spec.errors import solver_fault
from ..arrays import Bools, Ints, mask_of


class MaxFlowSolver:
    """A network whose maximum flow is wanted under many sets of capacities.

    Only the capacities that changed are passed on. The `value`, the flows and the cuts are those of the last `solve`.
    Flows and cuts are worked out only when they are asked for.
    """

    def __init__(self, tail: Ints, head: Ints, capacity: Ints, source: int, sink: int) -> None:
        self._source, self._sink, self._capacity = source, sink, capacity.copy()
        self._node_count = int(max(tail.max(initial=source), head.max(initial=sink))) + 1
        self._solver, self.value = SimpleMaxFlow(), 0
        self._arcs = self._solver.add_arcs_with_capacity(tail, head, capacity)
        self._solver.add_arc_with_capacity(source, sink, 0)  # OR-Tools gives no cut unless an arc names both nodes

    def solve(self, capacity: Ints | None = None) -> int:
        """Return the value of a maximum flow, under new capacities for all arcs if those are given."""
        if capacity is not None:
            changed = np.flatnonzero(capacity != self._capacity)
            self._solver.set_arcs_capacity(self._arcs[changed], capacity[changed])
            self._capacity[changed] = capacity[changed]
        _require_optimal(self._solver.solve(self._source, self._sink))
        self.value = int(self._solver.optimal_flow())
        return self.value

    def flows(self, arcs: Ints | slice = slice(None)) -> Ints:
        """Return what some arcs carry, by default all."""
        return np.asarray(self._solver.flows(self._arcs[arcs]))

    def source_side(self) -> Bools:
        """Mark the nodes on the source's side of the minimum cut that is nearest to the source."""
        return mask_of(self._solver.get_source_side_min_cut(), self._node_count)

    def sink_side(self) -> Bools:
        """Mark the nodes on the sink's side of the minimum cut that is nearest to the sink."""
        return mask_of(self._solver.get_sink_side_min_cut(), self._node_count)


def max_flow(tail: Ints, head: Ints, capacity: Ints, source: int, sink: int) -> MaxFlowSolver:
    """Solve for a maximum flow once. The solver that is returned has its value, its flows and its cuts."""
    solver = MaxFlowSolver(tail, head, capacity, source, sink)
    solver.solve()
    return solver


def min_cost_flow(tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints, *, partial: bool = False) -> Ints:
    """Return what each arc carries in the cheapest flow that meets the nodes' supplies. A negative one is a demand.

    With `partial` the supplies are only limits, and the flow is the cheapest of those that move the most.
    """
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tail, head, capacity, cost)
    solver.set_nodes_supplies(np.arange(len(supply)), supply)
    _require_optimal(solver.solve_max_flow_with_min_cost() if partial else solver.solve())
    return np.asarray(solver.flows(arcs))


def solve_transportation(supply: Ints, room: Ints, row: Ints, column: Ints, capacity: Ints, cost: Ints) -> Ints:
    """Send as much as possible from the rows to the columns, at the least cost, and return what each pair carries.

    Row i has `supply[i]`, column j takes up to `room[j]`, and pair k carries up to `capacity[k]` from `row[k]` to
    `column[k]`, at `cost[k]` a unit.
    """
    return min_cost_flow(row, len(supply) + column, capacity, cost, np.concatenate([supply, -room]), partial=True)


def _require_optimal(status: Any) -> None:
    if status != type(status).OPTIMAL:
        raise solver_fault(status.name)
