"""Who can have a place, whatever the vehicles: flows from points to destinations.

The sets of people who can be placed together form a matroid. So a maximum flow whose cost falls with severity places
the most of level 0, then the most of level 1, and so on. A second tier of costs keeps the exposure least.
"""

from dataclasses import dataclass

import numpy as np
from ortools.graph.python import max_flow, min_cost_flow

from ...arrays import Bools, Floats, Ints, sums
from ..faults import require_solved
from .problem import DispatchProblem

COST_STEPS = 100_000  # the longest time, as a whole number
MILDER_WEIGHT = 0.25  # of a level's travel against that of the level before it
LEAST_WEIGHT = 0.01


@dataclass(frozen=True)
class Quotas:
    """How many people go from a point to a destination."""

    point: Ints
    destination: Ints
    people: Ints

    def where(self, keep: Bools) -> "Quotas":
        """Pick some of the quotas."""
        return Quotas(self.point[keep], self.destination[keep], self.people[keep])

    def by_point(self, count: int) -> Ints:
        """Add up the people of each point."""
        return sums(self.point, self.people, count).astype(np.int64)

    def exposure(self, problem: DispatchProblem) -> int:
        """Add up the exposure of the people at destinations of last resort."""
        return int(self.people @ problem.exposure_of(self.point, self.destination))

    def by_destination(self, count: int) -> Ints:
        """Add up the people of each destination."""
        return sums(self.destination, self.people, count).astype(np.int64)


def share_beds(problem: DispatchProblem, cost: Floats, people: Ints, room: Ints) -> Quotas:
    """Place as many as possible, the most severe first, at the least cost. An infinite cost forbids a pair."""
    point, destination = np.nonzero(np.isfinite(cost) & (people > 0)[:, None] & (room > 0))
    if not len(point):
        return Quotas(point, destination, point)
    points, destinations = cost.shape
    rank = problem.level[point] - problem.level[point].min()
    weighted = cost[point, destination] * np.maximum(MILDER_WEIGHT**rank, LEAST_WEIGHT)
    steps = np.rint(weighted * (COST_STEPS / (weighted.max() or 1))).astype(np.int64)
    precedence = COST_STEPS * (min(points, destinations) + 1)  # more than any exchange of places can save
    if problem.last_resort:
        steps += precedence * problem.exposure_of(point, destination)
        precedence *= problem.levels * int(problem.weight.sum()) + 1
    unit = int(np.gcd.reduce(np.concatenate([people, room, problem.seats])))  # whole loads stay whole

    flow = min_cost_flow.SimpleMinCostFlow()
    arcs = flow.add_arcs_with_capacity_and_unit_cost(
        point, points + destination, people[point] // unit, steps + rank * precedence
    )
    flow.set_nodes_supplies(np.arange(points + destinations), np.concatenate([people, -room]) // unit)
    require_solved(flow.solve_max_flow_with_min_cost())
    sent = np.asarray(flow.flows(arcs), dtype=np.int64) * unit
    return Quotas(point, destination, sent).where(sent > 0)


def can_place(problem: DispatchProblem, allowed: Bools, carried: tuple[int, ...]) -> bool:
    """Tell whether so many of each level can be placed by the allowed pairs."""
    point, destination = np.nonzero(allowed)
    points, destinations = allowed.shape
    source, sink = points + destinations, points + destinations + 1
    levels = sink + 1 + np.arange(len(carried))
    flow = max_flow.SimpleMaxFlow()
    flow.add_arcs_with_capacity(np.full(len(levels), source), levels, np.array(carried))
    flow.add_arcs_with_capacity(levels[problem.level], np.arange(points), problem.people)
    flow.add_arcs_with_capacity(point, points + destination, problem.people[point])
    flow.add_arcs_with_capacity(points + np.arange(destinations), np.full(destinations, sink), problem.room)
    require_solved(flow.solve(source, sink))
    return bool(flow.optimal_flow() >= sum(carried))
