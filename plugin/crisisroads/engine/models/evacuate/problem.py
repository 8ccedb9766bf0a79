"""The input of an evacuation, and the graph with the shortest-path searches that its solvers share."""

import itertools
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
from scipy import sparse

from ...arrays import Bools, Floats, Ints, components, mask_of
from ...graph.digraph import Digraph, MultiSourceSearch, joined
from ...graph.forest import Forest
from ...graph.forest_params import ForestParams
from ...graph.latest_departure import ClosingGraph
from ...params import Tuning
from ..highs import incidence
from .deadlines import OpenRouteSearch, latest_departures
from .params import ScheduleParams
from .routes import Route
from .tolerances import CONNECTOR_MIN, LEAST_SLACK_MIN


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
    closes_min: Floats | None  # by when each arc, each origin's walk and each shelter's walk must be left
    params: ScheduleParams
    tuning: Tuning  # has the parameters of the other methods that the schedule calls on

    @cached_property
    def graph(self) -> "EvacuationGraph":
        """The graph that the solvers share."""
        return EvacuationGraph(self)


class EvacuationGraph:
    """The problem's arcs, then a connector for each origin, then one for each shelter.

    A connector is the walk between a mark, which has a node of its own, and its road. If the graph `has_deadlines`,
    some arcs close, and `people` leaves out those who are too late even on empty roads.
    """

    def __init__(self, problem: EvacuationProblem) -> None:
        self.people, self.room, self.params, self.tuning = problem.people, problem.room, problem.params, problem.tuning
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
        self.closes_min = np.full(len(self.tail), np.inf) if problem.closes_min is None else problem.closes_min
        self.has_deadlines = bool(np.isfinite(self.closes_min[self.open]).any())
        self._routes: dict[tuple[int, int, bool], Route] = {}  # by origin, shelter, and whether it is the latest
        self.to_shelters_min = lru_cache(32)(self._to_shelters_min)
        if self.has_deadlines:
            self.people = self.people * (self.last_min > 0).any(axis=1)

    @cached_property
    def _to_shelters(self) -> MultiSourceSearch:
        return MultiSourceSearch(self.head[self.open], self.tail[self.open], self.shelters, self.node_count)

    @cached_property
    def _forest(self) -> Forest:
        roads, roots, params = self._roads(), self.shelters[self.room > 0], self.tuning[ForestParams]
        return Forest(roads.head, roads.tail, roads.minutes, roads.count, roots, self.origins, params=params)

    def _roads(self) -> ClosingGraph:
        arcs = self.open
        return ClosingGraph(
            self.tail[arcs], self.head[arcs], self.time_min[arcs], self.closes_min[arcs], self.node_count
        )

    @cached_property
    def _open_routes(self) -> OpenRouteSearch:
        return OpenRouteSearch(self._roads())

    @cached_property
    def _latest(self) -> dict[int, Floats]:
        """Each node's latest departure for each shelter with room. Those that lasting roads join share one search."""
        roads, shelters = self._roads(), np.flatnonzero(self.room)
        lasting, connectors = np.isinf(roads.closes), self.first_shelter_connector + shelters
        part = components(roads.tail[lasting], roads.head[lasting], self.node_count, strong=True)
        group = part[np.where(np.isinf(self.closes_min[connectors]), self.tail[connectors], self.head[connectors])]
        found = {one: latest_departures(roads, self.shelters[shelters[group == one]]) for one in np.unique(group)}
        return {shelter: found[one] for shelter, one in zip(shelters.tolist(), group, strict=True)}

    @cached_property
    def _latest_to_any(self) -> Floats:
        return reduce(np.maximum, self._latest.values(), np.full(self.node_count, -np.inf))

    def _open_route(self, origin: int, shelter: int, leave_min: float) -> Route:
        """Return the quickest route that is open to someone who leaves then, no later than the latest departure."""
        start, goal, rest_min = self.origins.item(origin), self.shelters.item(shelter), self.to_shelters_min(shelter)
        return self.route(
            self.open[self._open_routes.quickest(start, goal, leave_min, self._latest[shelter], rest_min)]
        )

    @cached_property
    def last_min(self) -> Floats:
        """The last minute to leave each origin for each shelter on empty roads; minus infinity if there is none."""
        last = np.full((len(self.people), len(self.room)), -np.inf if self.has_deadlines else np.inf)
        for shelter, latest in self._latest.items() if self.has_deadlines else ():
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
        against = Digraph(self.head[self.open], self.tail[self.open], self.node_count)
        return joined(against.matrix(self.time_min[self.open]), self.shelters, self.origins).T

    def _to_shelters_min(self, *shelters: int) -> Floats:
        """Return the least time from each node to any of some shelters, or by default to any that has room."""
        is_root = mask_of(shelters, len(self.room)) if shelters else self.room > 0
        return self._to_shelters.costs(self.time_min[self.open], np.where(is_root, 0, np.inf))

    @cached_property
    def earliest_min(self) -> Floats:
        """The first minute at which anyone can be at each node."""
        sweep = MultiSourceSearch(self.tail[self.open], self.head[self.open], self.origins, self.node_count)
        return sweep.costs(self.time_min[self.open], np.where(self.people > 0, 0, np.inf))

    def latest_min(self, horizon_min: float) -> Floats:
        """Return the last minute to leave each node for a shelter, by a horizon that may be infinite."""
        rest = self.to_shelters_min()
        latest = np.subtract(horizon_min, rest, out=np.full(len(rest), -np.inf), where=np.isfinite(rest))
        return np.minimum(latest, self._latest_to_any) if self.has_deadlines else latest

    def usable_min(self, horizon_min: float, arcs: Ints) -> Floats:
        """Return for how long some arcs can be entered by people who reach a shelter by the horizon."""
        first = self.earliest_min[self.tail[arcs]]
        last = np.minimum(self.closes_min[arcs], self.latest_min(horizon_min)[self.head[arcs]]) - self.time_min[arcs]
        return np.subtract(last, first, out=np.zeros(len(last)), where=(last > first) & (self.per_min[arcs] > 0))

    def quickest_routes(self, origin: Ints, shelter: Ints) -> list[Route]:
        """Return the quickest route that is open at the start, for each of some pairs that have one."""
        keys = [(i, j, False) for i, j in zip(origin.tolist(), shelter.tolist(), strict=True)]
        new = np.array([k for k in np.argsort(shelter) if keys[k] not in self._routes], dtype=np.int64)
        if len(new):
            arcs, offsets = self._forest.trace(np.cumsum(self.room > 0)[shelter[new]] - 1, origin[new], from_leaf=True)
            for k, (start, end) in zip(new, itertools.pairwise(offsets.tolist()), strict=True):
                route = self.route(self.open[arcs[start:end]])
                if route.last_min < LEAST_SLACK_MIN:
                    route = self._open_route(route.origin, route.shelter, LEAST_SLACK_MIN / 2)
                self._routes[keys[k]] = route
        return [self._routes[key] for key in keys]

    def latest_route(self, quickest: Route) -> Route:
        """Return the quickest of the routes between the same marks that stay open longest."""
        origin, shelter = quickest.origin, quickest.shelter
        leave_min = self.last_min[origin, shelter] - LEAST_SLACK_MIN / 2
        if quickest.last_min >= leave_min:
            return quickest
        if (origin, shelter, True) not in self._routes:
            self._routes[origin, shelter, True] = self._open_route(origin, shelter, float(leave_min))
        return self._routes[origin, shelter, True]

    def cheapest_ways(self, cost: Floats, at_shelter: Floats) -> tuple[Floats, Ints, Ints]:
        """Return each origin's least cost to any shelter, the arcs of those ways end to end, and where each begins."""
        least, arcs, offsets = self._to_shelters.ways_back(cost[self.open], at_shelter, self.origins)
        return least, self.open[arcs], offsets

    def mark_rows(self, routes: list[Route]) -> sparse.csr_array:
        """Return the matrix that adds the people of some routes up by origin, and then by shelter."""
        origin, shelter = np.array([(route.origin, route.shelter) for route in routes]).T
        return sparse.vstack([incidence(origin, len(self.people)), incidence(shelter, len(self.room))])

    def route(self, arcs: Ints) -> Route:
        """Make the route of arcs that lead from connector to connector."""
        clock = np.concatenate([[0.0], np.cumsum(self.time_min[arcs])])
        origin = int(arcs[0] - self.first_connector)
        shelter = int(arcs[-1] - self.first_shelter_connector)
        last_min = float((self.closes_min[arcs] - clock[1:]).min()) if self.has_deadlines else np.inf
        return Route(origin, shelter, arcs, clock[:-1], float(clock[-1]), last_min)
