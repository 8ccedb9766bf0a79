"""What an evacuation is asked, what it answers, and the graph that its solvers share."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ..arrays import Floats, Ints, offsets_of, ranges

# The walk between a mark and its road has no capacity. It is an arc that passes everybody within this time.
DOOR_MIN = 1e-4


@dataclass(frozen=True)
class EvacuationProblem:
    """Arcs with their times and capacities, origins with people, and shelters with room."""

    node_count: int
    tail: Ints
    head: Ints
    time_min: Floats
    per_min: Floats  # people that may enter the arc in a minute; 0 closes it
    origin_node: Ints
    origin_walk_min: Floats
    people: Ints
    shelter_node: Ints
    shelter_walk_min: Floats
    room: Ints


@dataclass(frozen=True, eq=False)
class Route:
    """A way through a `Graph`: out of the origin's door, along roads, and in at the shelter's."""

    origin: int
    shelter: int
    arcs: Ints
    enter_min: Floats  # from leaving to entering each arc
    time_min: float

    @cached_property
    def key(self) -> bytes:
        """What is equal for equal routes."""
        return self.arcs.tobytes()


@dataclass(frozen=True)
class Departure:
    """People who set out on one route at an even rate. Nobody waits on the way."""

    route: Route
    people: float
    from_min: float
    until_min: float

    @property
    def safe_min(self) -> float:
        """When the last of them arrives."""
        return self.until_min + self.route.time_min


def clearance_of(departures: list[Departure]) -> float:
    """Return when the last person arrives."""
    return max((item.safe_min for item in departures), default=0.0)


@dataclass(frozen=True)
class Watch:
    """A search's deadline on the monotonic clock, and its callbacks. They may raise to stop the search."""

    deadline: float = np.inf
    tick: Callable[[], None] = lambda: None
    found: Callable[[int, float], None] = lambda evacuated, clearance_min: None
    overdue: Callable[[], None] = lambda: None  # hears that some part of the search met its deadline

    @property
    def seconds_left(self) -> float:
        """The time to the deadline, negative after it."""
        self.tick()
        return self.deadline - time.monotonic()

    @property
    def expired(self) -> bool:
        """Whether the deadline has passed."""
        if self.seconds_left > 0:
            return False
        self.overdue()
        return True

    def share(self, fraction: float) -> "Watch":
        """Give one part of a search this fraction of the time that is left."""
        return replace(self, deadline=time.monotonic() + fraction * self.seconds_left)


@dataclass(frozen=True)
class Tree:
    """The cheapest way from every node to one shelter."""

    cost: Floats  # of each arc
    distance: Floats
    onward: Ints


class Graph:
    """The problem's arcs, then a door for each origin, then one for each shelter. Each mark has a node of its own."""

    def __init__(self, problem: EvacuationProblem) -> None:
        self.people, self.room = problem.people, problem.room
        origins, shelters, roads = len(self.people), len(self.room), len(problem.tail)
        self.node_count = problem.node_count + origins + shelters
        self.origins = problem.node_count + np.arange(origins)
        self.shelters = problem.node_count + origins + np.arange(shelters)
        self.first_door, self.first_shelter_door = roads, roads + origins
        self.tail = np.concatenate([problem.tail, self.origins, problem.shelter_node])
        self.head = np.concatenate([problem.head, problem.origin_node, self.shelters])
        self.time_min = np.concatenate([problem.time_min, problem.origin_walk_min, problem.shelter_walk_min])
        self.per_min = np.concatenate([problem.per_min, self.people / DOOR_MIN, self.room / DOOR_MIN])
        self.per_min = np.minimum(self.per_min, self.people.sum() / DOOR_MIN)
        self.open = np.flatnonzero((self.per_min > 0) & (self.tail != self.head))

        # Trees grow from the shelters against the traffic. Parallel arcs share one cell of the matrix.
        keys = self.head[self.open] * self.node_count + self.tail[self.open]
        self._sorted = self.open[np.argsort(keys, kind="stable")]
        self._keys, self._first, self._parallel = np.unique(np.sort(keys), return_index=True, return_counts=True)
        self._columns = (self._keys % self.node_count).astype(np.int32)
        self._rows = offsets_of(np.bincount(self._keys // self.node_count, minlength=self.node_count)).astype(np.int32)

    def tree(self, shelter: int, cost: Floats) -> Tree:
        """Grow a shelter's tree under these costs of the arcs."""
        cells = np.minimum.reduceat(cost[self._sorted], self._first) if len(self._first) else np.empty(0)
        matrix = sparse.csr_array((cells, self._columns, self._rows), shape=(self.node_count, self.node_count))
        return Tree(cost, *csgraph.dijkstra(matrix, indices=self.shelters[shelter], return_predecessors=True))

    @cached_property
    def quickest(self) -> dict[int, Tree]:
        """The tree of least times of each shelter that has room."""
        return {j: self.tree(j, self.time_min) for j in np.flatnonzero(self.room).tolist()}

    @cached_property
    def trip_min(self) -> Floats:
        """The least time from each origin to each shelter: infinite without a route, people or room."""
        times = np.full((len(self.people), len(self.room)), np.inf)
        for shelter, tree in self.quickest.items():
            times[:, shelter] = tree.distance[self.origins]
        return times

    def trace(self, origin: int, tree: Tree) -> Route:
        """Follow a tree from an origin that it reaches."""
        path = [int(self.origins[origin])]
        while (node := int(tree.onward[path[-1]])) >= 0:
            path.append(node)
        nodes = np.array(path)
        cell = np.searchsorted(self._keys, nodes[1:] * self.node_count + nodes[:-1])
        arcs = self._sorted[self._first[cell]]
        for step in np.flatnonzero(self._parallel[cell] > 1):
            twins = self._sorted[self._first[cell[step]] :][: self._parallel[cell[step]]]
            arcs[step] = twins[np.argmin(tree.cost[twins])]
        return self.route(arcs)

    def route(self, arcs: Ints) -> Route:
        """Make the route of arcs that lead from door to door."""
        clock = np.concatenate([[0.0], np.cumsum(self.time_min[arcs])])
        origin, shelter = int(arcs[0] - self.first_door), int(arcs[-1] - self.first_shelter_door)
        return Route(origin, shelter, arcs, clock[:-1], float(clock[-1]))


@dataclass(frozen=True)
class Visits:
    """Each passage of some routes over an arc, route by route."""

    route: Ints
    arc: Ints
    enter_min: Floats

    @classmethod
    def of(cls, routes: list[Route]) -> "Visits":
        """List every passage."""
        return cls(
            np.repeat(np.arange(len(routes)), np.array([len(route.arcs) for route in routes], dtype=np.int64)),
            np.concatenate([np.empty(0, dtype=np.int64), *(route.arcs for route in routes)]),
            np.concatenate([np.empty(0), *(route.enter_min for route in routes)]),
        )

    def narrowest(self, per_min: Floats) -> "Visits":
        """Drop each arc whose whole traffic also passes a neighbour that is no wider: it cannot overflow alone."""
        joined = self.route[1:] == self.route[:-1]
        needless = np.zeros(len(per_min), dtype=bool)
        after, before = np.full(len(self.arc), -1), np.full(len(self.arc), -1)
        after[:-1][joined], before[1:][joined] = self.arc[1:][joined], self.arc[:-1][joined]
        # Only one of the two comparisons admits equals, so that two arcs never stand in for each other.
        for neighbour, narrower in ((after, np.less_equal), (before, np.less)):
            one = np.full(len(per_min), -1)
            one[self.arc] = neighbour
            one[self.arc[neighbour != one[self.arc]]] = -1
            needless |= (one >= 0) & narrower(per_min[one], per_min)
        keep = ~needless[self.arc]
        return Visits(self.route[keep], self.arc[keep], self.enter_min[keep])


def matches(left: Ints, right: Ints) -> tuple[Ints, Ints]:
    """Return every pair of positions at which the two arrays hold the same value."""
    order = np.argsort(right, kind="stable")
    first, last = np.searchsorted(right[order], left, "left"), np.searchsorted(right[order], left, "right")
    return np.repeat(np.arange(len(left)), last - first), order[ranges(first, last - first)]
