"""Latest departures and quickest routes on empty roads that close over time.

L(v) is the latest minute to leave node v, as `graph.latest_departure` finds it, and infinite at a shelter. A route that
leaves at t is open if it is at each node v by L(v) and out of each arc in time. Being earlier is never worse, so the
quickest open route is again a shortest path, found by A*.
"""

import heapq

import numpy as np

from ...arrays import Floats, Ints, offsets_of, reachable
from ...graph.latest_departure import ClosingGraph
from .tolerances import LEAST_SLACK_MIN


def latest_departures(roads: ClosingGraph, goals: Ints) -> Floats:
    """Return L for the best of some goals. It is minus infinity where minute 0 is too late."""
    # L is infinite wherever arcs that never close lead to a goal, so the search starts at the border of those nodes.
    lasting = np.isinf(roads.closes)
    is_safe = reachable(goals, roads.head[lasting], roads.tail[lasting], roads.count)
    border = roads.head[is_safe[roads.head] & ~is_safe[roads.tail]]
    return np.where(is_safe, np.inf, roads.search(border, np.where(is_safe, np.inf, LEAST_SLACK_MIN)).label)


class OpenRouteSearch:
    """The A* search for quickest open routes. It keeps the arcs as lists in the order of their tails, for speed."""

    def __init__(self, roads: ClosingGraph) -> None:
        arcs, self._tail = np.argsort(roads.tail, kind="stable"), roads.tail
        self._offsets = offsets_of(np.bincount(roads.tail, minlength=roads.count)).tolist()
        self._columns = [own.tolist() for own in (arcs, roads.head[arcs], roads.minutes[arcs], roads.closes[arcs])]

    def quickest(self, start: int, goal: int, leave_min: float, latest_min: Floats, rest_min: Floats) -> Ints:
        """Return the arcs of a route that leaves no later than L, given each node's L and least time to the goal."""
        offsets, (arcs, heads, minutes, closes) = self._offsets, self._columns
        latest, rest = latest_min.item, rest_min.item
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
        route = [reached[goal][1]]
        while (arc := reached[self._tail.item(route[-1])][1]) >= 0:
            route.append(arc)
        return np.array(route[::-1])
