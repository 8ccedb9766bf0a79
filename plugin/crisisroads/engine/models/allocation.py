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
from ..arrays import Bools, Floats, Ints, offsets_of, ranges, sums

# Whole-number costs resolve the mean quickest trip into this many steps, so rounding costs under 0.0001%.
COST_STEPS = 1e6
ALL_PAIRS_UP_TO = 1_000_000
FEW = 8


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
    possible = np.isfinite(problem.time_min) & (problem.people > 0)[:, None] & (problem.beds > 0)
    if not possible.any():
        none = np.empty(0, dtype=np.int64)
        return Allocation(none, none, none, 0.0)
    level = np.unique(-problem.severity, return_inverse=True)[1]
    placed, offered = _most_placed(problem, possible, level)
    scale = _cost_scale(problem, problem.time_min[possible], sum(possible.shape) + len(placed) + 1)
    cost = np.where(possible, np.rint(problem.time_min * scale), np.inf)

    # A large problem starts with each point's nearest few hospitals, and gains the pairs that its prices favour.
    everything = np.count_nonzero(possible) <= ALL_PAIRS_UP_TO
    offered |= possible if everything else _cheapest_few(cost, np.inf)
    while True:
        point, hospital = np.nonzero(offered)
        flow = _least_cost_flow(problem, level, placed, point, hospital, cost[point, hospital])
        if everything:
            break
        at_point, at_hospital = _prices(problem, level, point, hospital, cost[point, hospital], flow)
        better = _cheapest_few(cost + at_point[:, None] - at_hospital, -0.5)
        if not better.any():
            break
        offered |= better
    used = flow > 0
    return Allocation(point[used], hospital[used], flow[used], float(flow @ problem.time_min[point, hospital]))


def _arcs(people: Ints, level: Ints, beds: Ints, point: Ints, hospital: Ints) -> tuple[Ints, Ints, Ints]:
    """Return tails, heads and capacities, the pairs first. Nodes: points, hospitals, severities and the sink."""
    points, first_level = len(people), len(people) + len(beds)
    tails = np.concatenate([point, first_level + level, points + np.arange(len(beds))])
    heads = np.concatenate([points + hospital, np.arange(points), np.full(len(beds), first_level + level.max() + 1)])
    return tails, heads, np.concatenate([people[point], people, beds])


def _most_placed(problem: AllocationProblem, possible: Bools, level: Ints) -> tuple[Ints, Bools]:
    """Count how many more get a bed as each severity joins those above it, and mark pairs that suffice for that.

    Points of one severity that can reach the same hospitals count as one here.
    """
    keys = np.column_stack([level.astype(">u4")[:, None].view(np.uint8), np.packbits(possible, axis=1)])
    _, example, group = np.unique(
        np.ascontiguousarray(keys).view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True
    )
    people = sums(group, problem.people, 0).astype(np.int64)
    kind, hospital = np.nonzero(possible[example])
    tails, heads, capacities = _arcs(people, level[example], problem.beds, kind, hospital)
    solver, sink = max_flow.SimpleMaxFlow(), int(heads[-1])
    arcs = solver.add_arcs_with_capacity(tails, heads, capacities)[: len(kind)]
    placed = [0]
    for node in range(sink - level.max() - 1, sink):
        supply = solver.add_arc_with_capacity(sink + 1, node, int(people.sum()))
        _require(solver.solve(sink + 1, sink), solver.OPTIMAL)
        placed.append(solver.optimal_flow())
        solver.set_arc_capacity(supply, placed[-1] - placed[-2])  # so that the last flow places these very numbers

    # Lay each group's people and its flows side by side on one axis: each overlap is a pair.
    _require(solver.solve(sink + 1, sink), solver.OPTIMAL)
    flow, order = solver.flows(arcs), np.argsort(group, kind="stable")
    kind, hospital, flow = kind[flow > 0], hospital[flow > 0], flow[flow > 0]
    point_ends, flow_ends = np.cumsum(problem.people[order]), np.cumsum(flow)
    flow_ends += (offsets_of(people) - offsets_of(sums(kind, flow, len(people)).astype(np.int64)))[kind]
    first, last = np.searchsorted(point_ends, flow_ends - flow, "right"), np.searchsorted(point_ends, flow_ends)
    enough = np.zeros(possible.shape, dtype=bool)
    enough[order[ranges(first, last - first + 1)], np.repeat(hospital, last - first + 1)] = True
    return np.diff(placed), enough & possible


def _least_cost_flow(
    problem: AllocationProblem, level: Ints, placed: Ints, point: Ints, hospital: Ints, cost: Floats
) -> Ints:
    tails, heads, capacities = _arcs(problem.people, level, problem.beds, point, hospital)
    solver = min_cost_flow.SimpleMinCostFlow()
    costs = np.pad(cost, (0, len(tails) - len(cost))).astype(np.int64)
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tails, heads, capacities, costs)
    solver.set_nodes_supplies(heads[-1] - np.arange(len(placed), -1, -1), np.append(placed, -placed.sum()))
    _require(solver.solve(), solver.OPTIMAL)
    return solver.flows(arcs[: len(point)])


def _prices(
    problem: AllocationProblem, level: Ints, point: Ints, hospital: Ints, cost: Floats, flow: Ints
) -> tuple[Floats, Floats]:
    """Return potentials of the points and the hospitals under which no offered pair would save anything.

    They are distances in the residual network, by Bellman and Ford. If no other pair would save either, the flow is
    optimal among all pairs.
    """
    points, hospitals = problem.time_min.shape
    sent, load = sums(point, flow, points), sums(hospital, flow, hospitals)
    used, waits = np.flatnonzero(flow), sent < problem.people
    at_hospital, at_level, at_sink = np.zeros(hospitals), np.zeros(level.max() + 1), 0.0
    while True:
        before = np.concatenate([at_hospital, at_level, [at_sink]])
        at_point = np.where(waits, at_level[level], np.inf)
        np.minimum.at(at_point, point[used], at_hospital[hospital[used]] - cost[used])
        np.minimum.at(at_hospital, hospital, at_point[point] + cost)
        np.minimum.at(at_level, level[sent > 0], at_point[sent > 0])
        at_sink = at_hospital[load < problem.beds].min(initial=at_sink)
        np.minimum(at_hospital, at_sink, out=at_hospital, where=load > 0)
        if (before == np.concatenate([at_hospital, at_level, [at_sink]])).all():
            return at_point, at_hospital


def _cheapest_few(cost: Floats, below: float) -> Bools:
    """Mark each row's cheapest few pairs, of those that cost less than `below`."""
    rows = np.flatnonzero(cost.min(axis=1) < below)[:, None]
    columns = np.argpartition(cost[rows[:, 0]], min(FEW, cost.shape[1]) - 1, axis=1)[:, :FEW]
    marked = np.zeros(cost.shape, dtype=bool)
    marked[rows, columns] = cost[rows, columns] < below
    return marked


def _cost_scale(problem: AllocationProblem, time_min: Floats, nodes: int) -> float:
    """Choose cost units a minute: fine enough for the quickest trips, coarse enough for exact sums."""
    if not time_min.any():
        return 1.0
    quickest = problem.time_min.min(axis=1)
    reached = np.isfinite(quickest)
    # With too few beds the plan may consist of the shortest trips alone, so average only those that fit.
    order = np.argsort(quickest[reached])
    fitting = np.diff(np.minimum(np.cumsum(problem.people[reached][order]), problem.beds.sum()), prepend=0)
    typical = np.average(quickest[reached][order], weights=fitting) or time_min[time_min > 0].min()
    return float(
        min(COST_STEPS / typical, 2.0**52 / (time_min.max() * nodes), 2.0**58 / (time_min.max() * problem.people.sum()))
    )


def _require(status: object, optimal: object) -> None:
    if status != optimal:
        raise EngineError(f"The flow solver stopped with the status {status}.")
