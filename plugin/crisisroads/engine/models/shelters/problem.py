"""What the shelter models take and give."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ...arrays import Bools, Floats, Ints, sums
from ...graph.digraph import MultiSourceSearch

TOLERANCE = 1e-6  # values within this share of each other count as equal
ROUNDING = 1e-9  # a smaller amount is the solver's rounding

Opened = tuple[int, ...]  # shelters, in rising order


@dataclass(frozen=True)
class FlowProblem:
    """Arcs with capacities in people an hour, and the nodes and walks of evacuee points and shelters.

    With no horizon a flow is worth its rate. With a horizon T it is worth the people who arrive by then when it is
    repeated along its paths: (T |f| - sum of time_a f_a) / 60 (Ford and Fulkerson). No origin is a shelter's node.
    """

    node_count: int
    tail: Ints
    head: Ints
    capacity: Floats
    time_min: Floats
    origin: Ints
    origin_min: Floats
    shelter: Ints
    shelter_min: Floats
    horizon_min: float | None = None

    @cached_property
    def entering(self) -> Floats:
        """The capacity of the arcs into each shelter."""
        return sums(self.head, self.capacity, self.node_count)[self.shelter]

    @cached_property
    def outward(self) -> MultiSourceSearch:
        """The search from the origins."""
        return MultiSourceSearch(self.tail, self.head, self.origin, self.node_count)

    def from_origins(self, time_min: Floats, walk_min: Floats) -> Floats:
        """Return each node's least time from any origin, with these times on the arcs and the origins' walks."""
        return self.outward.costs(time_min, walk_min)

    def first_arrival_min(self, time_min: Floats) -> Floats:
        """Return each shelter's least time from any origin, with these times on the arcs and both walks."""
        return self.from_origins(time_min, self.origin_min)[self.shelter] + self.shelter_min

    def to_shelters(self, time_min: Floats, walk_min: Floats) -> Floats:
        """Return each node's least time to any shelter. An infinite walk rules a shelter out."""
        return MultiSourceSearch(self.head, self.tail, self.shelter, self.node_count).costs(time_min, walk_min)


@dataclass(frozen=True)
class Flow:
    """A best flow into some shelters: people an hour on each arc, out of each origin and into each shelter.

    `price_min` proves it best: for how long each arc is in the minimum cut. That is 0 or 60 with no horizon, and
    the value equals the sum of capacity times price / 60.
    """

    value: float
    rate: Floats
    supply: Floats
    intake: Floats
    price_min: Floats

    def mean_so_far(self, problem: FlowProblem, on_arc: Floats, at_origin: Floats) -> Floats:
        """Return the mean time or distance that the traffic at each node has behind it, if it mixes evenly."""
        count = problem.node_count
        used = np.flatnonzero(self.rate)
        tail = problem.tail[used]
        head = problem.head[used]
        rate = self.rate[used]
        through = sums(head, rate, count) + sums(problem.origin, self.supply, count)
        spent = sums(head, rate * on_arc[used], count) + sums(problem.origin, self.supply * at_origin, count)
        inflow = sparse.csc_array((rate, (head, tail)), shape=(count, count))
        return np.atleast_1d(spsolve(sparse.diags_array(np.where(through > 0, through, 1.0)).tocsc() - inflow, spent))

    def mean_trip_min(self, problem: FlowProblem) -> float:
        """Return the mean time from an origin into a shelter."""
        on_the_way = self.rate @ problem.time_min + self.supply @ problem.origin_min + self.intake @ problem.shelter_min
        return float(on_the_way / self.intake.sum())

    def arrivals(self, problem: FlowProblem) -> Floats:
        """Return each shelter's part of the value."""
        if problem.horizon_min is None:
            return self.intake
        trip_min = self.mean_so_far(problem, problem.time_min, problem.origin_min)[problem.shelter]
        return self.intake * np.maximum(problem.horizon_min - trip_min - problem.shelter_min, 0) / 60


@dataclass(frozen=True)
class BendersCut:
    """No set of shelters is worth more than `constant` plus the `weight` of its members."""

    constant: float
    weight: Floats


@dataclass(frozen=True)
class Failures:
    """Any `count` roads may be lost. `road[a]` is the road that takes arc a with it, or -1 if the arc is safe."""

    count: int
    road: Ints

    def lost(self, roads: Ints) -> Bools:
        """Tell which arcs go with these roads."""
        return np.isin(self.road, roads)
