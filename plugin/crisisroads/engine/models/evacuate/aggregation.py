"""Demand aggregation: many small origins are clustered for the LP, whose size would otherwise grow with their number.

A sample of them lead. Every other one joins the leader nearest by road, and the LP sees only the leaders, each with the
people of its cluster. Its departures are then dealt out to the members, who drive towards their leader until they meet
its route. That is only a proposal: the timetable keeps what fits on the true routes, and no bound rests on it.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ...arrays import Ints, sums
from ...graph.digraph import MultiSourceSearch
from .problem import EvacuationProblem
from .routes import Departure, Route
from .tolerances import CONNECTOR_MIN


class Aggregation:
    """Clusters the small origins. In its `graph`, each origin's people are moved to that origin's `leader`."""

    def __init__(self, problem: EvacuationProblem) -> None:
        graph = self.graph = self._whole = problem.graph
        self.leader = np.arange(len(graph.people))
        self._ways: dict[int, Ints] = {}  # from each member's junction to its leader's
        nearest, params = graph.trip_min.min(axis=1), problem.params
        small = np.flatnonzero((graph.people > 0) & (graph.people <= params.small_origin) & np.isfinite(nearest))
        if len(small) < max(params.aggregate_from, params.clusters):
            return

        # The leaders are an even sample by shelter and distance, with at most one at a junction.
        small = small[np.lexsort((nearest[small], graph.trip_min[small].argmin(axis=1)))]
        leaders = small[:: len(small) // params.clusters]
        roots, first = np.unique(problem.origin_node[leaders], return_index=True)
        leader_at = dict(zip(roots.tolist(), leaders[first].tolist(), strict=True))
        sweep = MultiSourceSearch(graph.head[graph.open], graph.tail[graph.open], roots, graph.node_count)
        minutes, arcs, offsets = sweep.ways_back(
            graph.time_min[graph.open], np.zeros(len(roots)), problem.origin_node[small]
        )
        for k in np.flatnonzero(np.isfinite(minutes)):
            way = self._ways[small[k]] = graph.open[arcs[offsets[k] : offsets[k + 1]]]
            self.leader[small[k]] = leader_at[graph.head[way[-1]] if len(way) else problem.origin_node[small[k]]]
        self.graph = replace(problem, people=sums(self.leader, graph.people, len(self.leader)).astype(np.int64)).graph

    @property
    def is_used(self) -> bool:
        """Whether any origins are clustered."""
        return self.graph is not self._whole

    def disaggregate(self, departures: list[Departure]) -> list[Departure]:
        """Deal the leaders' departures out to their members, the earliest to the nearest."""
        dealt = [item for item in departures if item.route.origin not in self._ways]
        rows = defaultdict(list)
        for item in sorted(departures, key=lambda item: item.safe_min):
            rows[item.route.origin].append(item)
        taken: dict[int, float] = defaultdict(float)
        for member in self._ways:
            leader, people = self.leader[member], int(self._whole.people[member])
            k = np.searchsorted(np.cumsum([row.people for row in rows[leader]]), taken[leader] + people / 2)
            taken[leader] += people
            if k < len(rows[leader]):
                # The member keeps the row's times of arrival, and so its place on the roads that they share.
                row = rows[leader][k]
                route = self._joining(member, row.route)
                lag = row.route.time_min - route.time_min
                until = max(min(row.until_min + lag, route.last_min), CONNECTOR_MIN)
                dealt.append(Departure(route, people, min(max(row.from_min + lag, 0), until - CONNECTOR_MIN), until))
        return dealt

    def _joining(self, member: int, route: Route) -> Route:
        graph = self._whole
        own = np.append(graph.first_connector + member, self._ways[member])
        meets = graph.head[own][:, None] == graph.tail[route.arcs]
        step = meets.any(axis=1).argmax()
        return graph.route(np.concatenate([own[: step + 1], route.arcs[meets[step].argmax() :]]))
