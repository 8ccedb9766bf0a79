"""Who can have a bed, whatever the vehicles: a transportation problem from the points to the destinations.

The sets of people who can be placed together form a matroid. So a maximum flow whose cost falls with severity places
the most of level 0, then the most of level 1, and so on. A second tier of costs keeps the exposure least.
"""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Columns, Floats, Ints, sums
from ...graph.flows import max_flow, solve_transportation
from .problem import DispatchProblem

COST_STEPS = 100_000  # the longest time, as a whole number


@dataclass(frozen=True)
class Quotas(Columns):
    """How many people go from a point to a destination."""

    point: Ints
    destination: Ints
    people: Ints

    def by_point(self, count: int) -> Ints:
        """Add up the people of each point."""
        return sums(self.point, self.people, count).astype(np.int64)

    def by_level(self, problem: DispatchProblem) -> tuple[int, ...]:
        """Add up the people of each level."""
        return problem.by_level(self.by_point(len(problem.people)))

    def exposure(self, problem: DispatchProblem) -> int:
        """Add up the exposure of the people at destinations of last resort."""
        return int(self.people @ problem.exposure_of(self.point, self.destination))

    def by_destination(self, count: int) -> Ints:
        """Add up the people of each destination."""
        return sums(self.destination, self.people, count).astype(np.int64)


def assign_beds(problem: DispatchProblem, cost: Floats, people: Ints, room: Ints) -> Quotas:
    """Place as many as possible, the most severe first, at the least cost. An infinite cost forbids a pair."""
    point, destination = np.nonzero(np.isfinite(cost) & (people > 0)[:, None] & (room > 0))
    if not len(point):
        return Quotas(point, destination, point)
    points, destinations = cost.shape
    rank = problem.level[point] - problem.level[point].min()
    weighted = cost[point, destination] * np.maximum(0.25**rank, 0.01)  # a milder level's travel counts for less
    steps = np.rint(weighted * (COST_STEPS / (weighted.max() or 1))).astype(np.int64)
    precedence = COST_STEPS * (min(points, destinations) + 1)  # more than any exchange of places can save
    if problem.last_resort:
        steps += precedence * problem.exposure_of(point, destination)
        precedence *= problem.levels * int(problem.weight.sum()) + 1
    unit = int(np.gcd.reduce(np.concatenate([people, room, problem.seats])))  # whole loads stay whole
    loads, price = people // unit, steps + rank * precedence
    sent = unit * solve_transportation(loads, room // unit, point, destination, loads[point], price)
    return Quotas(point, destination, sent).take(sent > 0)


def can_place(problem: DispatchProblem, allowed: Bools, carried: tuple[int, ...]) -> bool:
    """Tell whether so many of each level can be placed by the allowed pairs."""
    point, destination = np.nonzero(allowed)
    points, destinations = allowed.shape
    source, sink = points + destinations, points + destinations + 1
    levels = sink + 1 + np.arange(len(carried))
    tail = np.r_[np.full(len(levels), source), levels[problem.level], point, points + np.arange(destinations)]
    head = np.r_[levels, np.arange(points), points + destination, np.full(destinations, sink)]
    capacity = np.r_[carried, problem.people, problem.people[point], problem.room]
    return max_flow(tail, head, capacity, source, sink).value >= sum(carried)
