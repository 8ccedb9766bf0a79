"""Casualties to hospitals, solved exactly.

Point i has P_i people, hospital j has C_j beds, and the trip takes t_ij. Choose whole x_ij with
sum_j x_ij <= P_i and sum_i x_ij <= C_j that place as many as possible, the severest first, and then
minimise sum x_ij t_ij (after Aghamohammadi, Mesgari and Khosravi, 2013).

The sets of people who can all get a bed form a matroid, so "as many as possible" and "severest first" never
conflict. One max flow for each severity gives the number to place from it, and one min-cost flow with those
numbers gives the plan. No penalty weights are involved.
"""

from dataclasses import dataclass

import numpy as np
from ortools.graph.python import max_flow, min_cost_flow

from ...spec.errors import EngineError
from ..arrays import Floats, Ints

# Whole-number costs resolve the mean quickest trip into this many steps, so rounding costs under 0.0001%.
COST_STEPS = 1e6


@dataclass(frozen=True)
class AllocationProblem:
    """`time_min[i, j]` is infinite where hospital j cannot take point i."""

    people: Ints
    severity: Ints
    beds: Ints
    time_min: Floats


@dataclass(frozen=True)
class Allocation:
    """`people[k]` go from `point[k]` to `hospital[k]`."""

    point: Ints
    hospital: Ints
    people: Ints
    person_min: float


def allocate_exact(problem: AllocationProblem) -> Allocation:
    """Return the optimal allocation."""
    points, hospitals = problem.time_min.shape
    possible = np.isfinite(problem.time_min) & (problem.people > 0)[:, None] & (problem.beds > 0)
    point, hospital = np.nonzero(possible)
    if not len(point):
        return Allocation(point, hospital, point, 0.0)
    time_min = problem.time_min[point, hospital]

    # Nodes: points, hospitals, one for each severity from the highest down, the sink and the source.
    levels, level = np.unique(-problem.severity, return_inverse=True)
    level_nodes = points + hospitals + np.arange(len(levels))
    sink = int(level_nodes[-1]) + 1
    tails = np.concatenate([point, level_nodes[level], points + np.arange(hospitals)])
    heads = np.concatenate([points + hospital, np.arange(points), np.full(hospitals, sink)])
    capacities = np.concatenate([problem.people[point], problem.people, problem.beds])
    placed = _placed_by_level(tails, heads, capacities, level_nodes, sink, int(problem.people.sum()))

    costs = np.zeros(len(tails), dtype=np.int64)
    costs[: len(point)] = np.rint(time_min * _cost_scale(problem, time_min, sink + 1))
    solver = min_cost_flow.SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    solver.set_nodes_supplies(np.append(level_nodes, sink), np.append(placed, -placed.sum()))
    _require(solver.solve(), solver.OPTIMAL)
    flow = solver.flows(arcs[: len(point)])
    used = flow > 0
    return Allocation(point[used], hospital[used], flow[used], float(flow @ time_min))


def _placed_by_level(tails: Ints, heads: Ints, capacities: Ints, level_nodes: Ints, sink: int, total: int) -> Ints:
    """Count how many more get a bed as each severity joins those above it."""
    solver = max_flow.SimpleMaxFlow()
    solver.add_arcs_with_capacity(tails, heads, capacities)
    placed = [0]
    for node in level_nodes:
        solver.add_arc_with_capacity(sink + 1, int(node), total)
        _require(solver.solve(sink + 1, sink), solver.OPTIMAL)
        placed.append(solver.optimal_flow())
    return np.diff(placed)


def _cost_scale(problem: AllocationProblem, time_min: Floats, nodes: int) -> float:
    """Choose cost units a minute: fine enough for the quickest trips, coarse enough for 64 bits."""
    if not time_min.any():
        return 1.0
    quickest = problem.time_min.min(axis=1)
    reached = np.isfinite(quickest)
    # With too few beds the plan may consist of the shortest trips alone, so average only those that fit.
    order = np.argsort(quickest[reached])
    fitting = np.diff(np.minimum(np.cumsum(problem.people[reached][order]), problem.beds.sum()), prepend=0)
    typical = np.average(quickest[reached][order], weights=fitting) or time_min[time_min > 0].min()
    return float(min(COST_STEPS / typical, 2.0**58 / (time_min.max() * max(nodes, problem.people.sum()))))


def _require(status: object, optimal: object) -> None:
    if status != optimal:
        raise EngineError(f"The flow solver stopped with the status {status}.")
