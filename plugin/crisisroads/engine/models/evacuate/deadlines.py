"""Latest departures and quickest routes on empty roads that close over time.

Everyone must have left arc a by close(a). Nothing opens again, so the latest minute to leave a node v for a shelter is

    L(v) = max over arcs a = (v, w) of  min(close(a), L(w)) - tau_a,        L = infinity at the shelter,

which Dijkstra's search finds backwards. A route that leaves at t is open if it is at each node v by L(v) and out of
each arc in time. Being earlier is never worse, so the quickest open route is again a shortest path, found by A*.
"""

import heapq
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csgraph

from ...arrays import Bools, Floats, Ints, adjacency, components, offsets_of
from .tolerances import LEAST_SLACK_MIN

if TYPE_CHECKING:
    from .problem import Graph

Steps = tuple[list[int], list[int], list[int], list[float], list[float]]  # offsets; each arc, far end, time and close


class Deadlines:
    """The searches of one graph whose arcs close."""

    def __init__(self, graph: "Graph") -> None:
        self.graph = graph
        self._lasting = graph.open[np.isinf(graph.closes_min[graph.open])]

    def _steps(self, near: Ints, far: Ints) -> Steps:
        graph = self.graph
        arcs = graph.open[np.argsort(near[graph.open], kind="stable")]
        offsets = offsets_of(np.bincount(near[arcs], minlength=graph.node_count))
        times = graph.time_min[arcs].tolist(), graph.closes_min[arcs].tolist()
        return offsets.tolist(), arcs.tolist(), far[arcs].tolist(), *times

    @cached_property
    def _forward(self) -> Steps:
        return self._steps(self.graph.tail, self.graph.head)

    @cached_property
    def latest(self) -> dict[int, Floats]:
        """L for each shelter with room. Shelters that lasting roads join both ways share one search."""
        graph = self.graph
        tail, head = graph.tail[self._lasting], graph.head[self._lasting]
        shelters = np.flatnonzero(graph.room)
        connectors = graph.first_shelter_connector + shelters
        part = components(tail, head, graph.node_count, strong=True)
        group = part[np.where(np.isinf(graph.closes_min[connectors]), graph.tail[connectors], graph.head[connectors])]
        against, steps = adjacency(head, tail, graph.node_count), self._steps(graph.head, graph.tail)
        latest: dict[int, Floats] = {}
        for one in np.unique(group):
            members = shelters[group == one]
            hops = csgraph.dijkstra(against, indices=graph.shelters[members], min_only=True)
            latest |= dict.fromkeys(members.tolist(), self._search_back(np.isfinite(hops), steps))
        return latest

    def _search_back(self, is_safe: Bools, steps: Steps) -> Floats:
        """Spread L from the nodes where it is infinite. It is minus infinity where minute 0 is too late."""
        graph = self.graph
        offsets, _, tails, minutes, closes = steps
        latest = np.where(is_safe, np.inf, -np.inf).tolist()
        entering = graph.open[is_safe[graph.head[graph.open]] & ~is_safe[graph.tail[graph.open]]]
        waiting = [(-np.inf, node) for node in np.unique(graph.head[entering]).tolist()]
        while waiting:
            key, node = heapq.heappop(waiting)
            if -key < latest[node]:
                continue
            for k in range(offsets[node], offsets[node + 1]):
                leave = min(closes[k], -key) - minutes[k]
                if leave > latest[tails[k]] and leave > LEAST_SLACK_MIN:
                    latest[tails[k]] = leave
                    heapq.heappush(waiting, (-leave, tails[k]))
        return np.array(latest)

    @cached_property
    def latest_to_any(self) -> Floats:
        """L for whichever shelter allows most."""
        latest = np.full(self.graph.node_count, -np.inf)
        for one in self.latest.values():
            np.maximum(latest, one, out=latest)
        return latest

    def way(self, origin: int, shelter: int, leave_min: float) -> Ints:
        """Return the arcs of the quickest route that is open to someone who leaves then, no later than L."""
        graph = self.graph
        offsets, arcs, heads, minutes, closes = self._forward
        latest, rest = self.latest[shelter].item, graph.to_shelters_min(shelter).item
        start, goal = int(graph.origins[origin]), int(graph.shelters[shelter])
        reached = {start: (0.0, -1)}  # the time from leaving, and the last arc
        waiting = [(0.0, 0.0, start)]
        while (item := heapq.heappop(waiting))[2] != goal:
            _, since, node = item
            if since > reached[node][0]:
                continue
            for k in range(offsets[node], offsets[node + 1]):
                head, then = heads[k], since + minutes[k]
                if leave_min + then <= min(closes[k], latest(head)) and then < reached.get(head, (np.inf,))[0]:
                    reached[head] = then, arcs[k]
                    heapq.heappush(waiting, (then + rest(head), then, head))
        way = [reached[goal][1]]
        while (arc := reached[graph.tail.item(way[-1])][1]) >= 0:
            way.append(arc)
        return np.array(way[::-1])
