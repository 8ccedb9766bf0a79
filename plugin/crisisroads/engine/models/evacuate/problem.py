"""What an evacuation is asked, and the graph that its solvers share."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from ...arrays import Bools, Floats, Ints
from ...graph.digraph import Digraph, Sweep, joined
from ...graph.forest import Forest
from .deadlines import LEAST_SLACK_MIN, Deadlines
from .routes import Route

# The walk between a mark and its road has no capacity. It is an arc that passes everybody within this time.
CONNECTOR_MIN = 1e-4
LARGE_FROM = 150_000  # arcs; from here on, a min-cost flow or a tree for each shelter takes too long
TOWN_FROM = 5_000  # arcs; from here on they take long enough for a first search without them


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
    closes_min: Floats | None = None  # by when each arc, each origin's walk and each shelter's walk must be left
    coarse: bool = False  # whether to search it as a large network, whatever its size, and in one slot

    @cached_property
    def graph(self) -> "Graph":
        """The graph that the solvers share."""
        return Graph(self)


@dataclass(frozen=True)
class Tree:
    """The cheapest way from every node to one shelter."""

    cost: Floats  # of each open arc
    distance: Floats
    onward: Ints


class Graph:
    """The problem's arcs, then a connector for each origin, then one for each shelter. Each mark has a node of its own.

    If it `has_deadlines`, some arcs close, and `people` leaves out those who are too late even on empty roads.
    """

    def __init__(self, problem: EvacuationProblem) -> None:
        self.people, self.room = problem.people, problem.room
        origins = len(self.people)
        shelters = len(self.room)
        roads = len(problem.tail)
        self.node_count = problem.node_count + origins + shelters
        self.origins = problem.node_count + np.arange(origins)
        self.shelters = problem.node_count + origins + np.arange(shelters)
        self.first_connector = roads
        self.first_shelter_connector = roads + origins
        self.tail = np.concatenate([problem.tail, self.origins, problem.shelter_node])
        self.head = np.concatenate([problem.head, problem.origin_node, self.shelters])
        self.time_min = np.concatenate([problem.time_min, problem.origin_walk_min, problem.shelter_walk_min])
        self.per_min = np.concatenate([problem.per_min, self.people / CONNECTOR_MIN, self.room / CONNECTOR_MIN])
        self.per_min = np.minimum(self.per_min, self.people.sum() / CONNECTOR_MIN)
        self.open = np.flatnonzero((self.per_min > 0) & (self.tail != self.head))
        self.is_large = problem.coarse or len(self.open) >= LARGE_FROM
        self.closes_min = np.full(len(self.tail), np.inf) if problem.closes_min is None else problem.closes_min
        self.has_deadlines = bool(np.isfinite(self.closes_min[self.open]).any())
        self.deadlines = Deadlines(self)
        self._routes: dict[tuple[int, int, bool], Route] = {}  # by origin, shelter, and whether it is the latest
        if self.has_deadlines:
            self.people = self.people * (self.last_min > 0).any(axis=1)

    @cached_property
    def _against(self) -> Digraph:
        """Trees grow from the shelters against the traffic."""
        return Digraph(self.head[self.open], self.tail[self.open], self.node_count)

    @cached_property
    def _to_shelters(self) -> Sweep:
        return Sweep(self.head[self.open], self.tail[self.open], self.shelters, self.node_count)

    @cached_property
    def _from_origins(self) -> Sweep:
        return Sweep(self.tail[self.open], self.head[self.open], self.origins, self.node_count)

    @cached_property
    def _forest(self) -> Forest:
        arcs = self.open
        roots = self.shelters[self.room > 0]
        return Forest(self.head[arcs], self.tail[arcs], self.time_min[arcs], self.node_count, roots, self.origins)

    def tree(self, shelter: int, cost: Floats) -> Tree:
        """Grow a shelter's tree under these costs of the arcs."""
        cost = cost[self.open]
        matrix = self._against.matrix(cost)
        return Tree(cost, *csgraph.dijkstra(matrix, indices=self.shelters[shelter], return_predecessors=True))

    @cached_property
    def quickest(self) -> dict[int, Tree]:
        """The tree of least times of each shelter that has room."""
        return {j: self.tree(j, self.time_min) for j in np.flatnonzero(self.room).tolist()}

    @cached_property
    def last_min(self) -> Floats:
        """The last minute to leave each origin for each shelter on empty roads; minus infinity if there is none."""
        last = np.full((len(self.people), len(self.room)), -np.inf if self.has_deadlines else np.inf)
        for shelter, latest in self.deadlines.latest.items() if self.has_deadlines else ():
            last[:, shelter] = latest[self.origins]
        return last

    @cached_property
    def trip_min(self) -> Floats:
        """The least time from each origin to each shelter: infinite without a route in time, people or room.

        Where closing roads force a detour, it is exact for each origin's nearest shelter, and a lower bound otherwise.
        """
        times = np.full((len(self.people), len(self.room)), np.inf)
        with_room = np.flatnonzero(self.room)
        for roots, block in self._forest.blocks():
            times[:, with_room[roots]] = block
        if self.has_deadlines:
            times[self.last_min < 0] = np.inf
            origin = np.flatnonzero(np.isfinite(times).any(axis=1))
            while len(origin):
                nearest = times[origin].argmin(axis=1)
                times[origin, nearest] = [route.time_min for route in self.quickest_routes(origin, nearest)]
                origin = origin[times[origin].argmin(axis=1) != nearest]
        return times

    def is_hurried(self, route: Route) -> bool:
        """Tell whether every way between a route's marks closes."""
        return bool(self.last_min[route.origin, route.shelter] < np.inf)

    def joined(self) -> Bools:
        """Tell where `trip_min` is finite, without working it out."""
        return joined(self._against.matrix(self.time_min[self.open]), self.shelters, self.origins).T

    def to_shelters_min(self, shelters: Bools) -> Floats:
        """Return the least time from each node to any of some shelters."""
        return self._to_shelters.costs(self.time_min[self.open], np.where(shelters, 0, np.inf))

    def from_origins_min(self, origins: Bools) -> Floats:
        """Return the least time to each node from any of some origins."""
        return self._from_origins.costs(self.time_min[self.open], np.where(origins, 0, np.inf))

    def rest_min(self, shelters: Bools) -> Floats:
        """Return the least time from entering each arc to any of some shelters."""
        return self.time_min + self.to_shelters_min(shelters)[self.head]

    def through_min(self, origins: Bools, shelters: Bools) -> Floats:
        """Return the least time of a trip over each arc, from any of some origins to any of some shelters."""
        return self.from_origins_min(origins)[self.tail] + self.rest_min(shelters)

    def quickest_routes(self, origin: Ints, shelter: Ints) -> list[Route]:
        """Return the quickest route that is open at the start, for each of some pairs that have one."""
        keys = [(i, j, False) for i, j in zip(origin.tolist(), shelter.tolist(), strict=True)]
        new = np.array([k for k in np.argsort(shelter) if keys[k] not in self._routes], dtype=np.int64)
        if len(new):
            arcs, offsets = self._forest.trace(np.cumsum(self.room > 0)[shelter[new]] - 1, origin[new], from_leaf=True)
            for k, (start, end) in zip(new, itertools.pairwise(offsets.tolist()), strict=True):
                route = self.route(self.open[arcs[start:end]])
                if route.last_min < LEAST_SLACK_MIN:
                    route = self.route(self.deadlines.way(route.origin, route.shelter, LEAST_SLACK_MIN / 2))
                self._routes[keys[k]] = route
        return [self._routes[key] for key in keys]

    def latest_route(self, quickest: Route) -> Route:
        """Return the quickest of the routes between the same marks that stay open longest."""
        origin, shelter = quickest.origin, quickest.shelter
        leave_min = self.last_min[origin, shelter] - LEAST_SLACK_MIN / 2
        if quickest.last_min >= leave_min:
            return quickest
        if (origin, shelter, True) not in self._routes:
            self._routes[origin, shelter, True] = self.route(self.deadlines.way(origin, shelter, float(leave_min)))
        return self._routes[origin, shelter, True]

    def cheapest_routes(self, cost: Floats, at_shelter: Floats, below: Floats) -> list[Route]:
        """Find each origin's cheapest route to any shelter, and return those that cost less than its `below`."""
        least, arcs, offsets = self._to_shelters.ways_back(cost[self.open], at_shelter, self.origins)
        return [self.route(self.open[arcs[offsets[i] : offsets[i + 1]]]) for i in np.flatnonzero(least < below)]

    def trace(self, origin: int, tree: Tree) -> Route:
        """Follow a tree from an origin that it reaches."""
        path = [int(self.origins[origin])]
        while (node := int(tree.onward[path[-1]])) >= 0:
            path.append(node)
        nodes = np.array(path)
        return self.route(self.open[self._against.arcs(nodes[1:], nodes[:-1], tree.cost)])

    def route(self, arcs: Ints) -> Route:
        """Make the route of arcs that lead from connector to connector."""
        clock = np.concatenate([[0.0], np.cumsum(self.time_min[arcs])])
        origin = int(arcs[0] - self.first_connector)
        shelter = int(arcs[-1] - self.first_shelter_connector)
        last_min = float((self.closes_min[arcs] - clock[1:]).min()) if self.has_deadlines else np.inf
        return Route(origin, shelter, arcs, clock[:-1], float(clock[-1]), last_min)
