"""The latest departure from every node, on arcs that close.

An arc a = (v, u) takes t_a and must be left by c_a. Nothing reopens, so waiting never helps, and

    L(v) = max over arcs a = (v, u) of min(L(u), c_a) - t_a,    L = the horizon at a root.

The right side never exceeds L(u) and grows with it, so Dijkstra's label-setting search holds, backwards from the roots
and with the largest label first. The horizon may be infinite. If it is finite and later than any trip, then among the
routes that meet no deadline at all, the one with the largest label is the quickest.

To time routes that are already known against the same arcs, see `Paths.timed`.
"""

import heapq
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common.collector import uncollected
from ..arrays import Floats, Ints, climb, offsets_of


@dataclass(frozen=True)
class ClosingGraph:
    """Arcs with their travel times, and the minutes by which they must be left: infinite if they never close."""

    tail: Ints
    head: Ints
    minutes: Floats
    closes: Floats
    count: int
    horizon: float = np.inf

    @cached_property
    def _incoming(self) -> tuple[list[int], list[tuple[int, int, float, float]]]:
        """The arcs in the order of their heads, and where each node's begin. The search is quicker on lists."""
        arc = np.argsort(self.head, kind="stable")
        columns = (column.tolist() for column in (arc, self.tail[arc], self.minutes[arc], self.closes[arc]))
        with uncollected():
            return offsets_of(np.bincount(self.head, minlength=self.count)).tolist(), list(zip(*columns, strict=True))

    def only(self, arcs: Ints) -> "ClosingGraph":
        """Return the graph in which all other arcs are closed."""
        closes = np.full(len(self.closes), -np.inf)
        closes[arcs] = self.closes[arcs]
        return replace(self, closes=closes)

    def search(self, roots: Ints, to_beat: Floats | None = None) -> "LatestRoutes":
        """Label the nodes from which a root can be reached. With `to_beat`, only where the label is larger."""
        first, incoming = self._incoming
        label: list[float] = [-np.inf] * self.count if to_beat is None else to_beat.tolist()
        for root in roots.tolist():
            label[root] = self.horizon
        heap = [(-self.horizon, root, -1) for root in np.unique(roots).tolist()]
        settled: list[float] = []
        with uncollected():
            while heap:
                key, node, _ = entry = heapq.heappop(heap)
                if (latest := -key) < label[node]:
                    continue
                settled += entry
                for arc, tail, minutes, closes in incoming[first[node] : first[node + 1]]:
                    if (offer := (latest if latest < closes else closes) - minutes) > label[tail]:
                        label[tail] = offer
                        heapq.heappush(heap, (-offer, tail, arc))
        keys, nodes, arcs = np.array(settled, dtype=np.float64).reshape(-1, 3).T
        order, labels, first_arc = nodes.astype(np.int64), np.full(self.count, -np.inf), np.full(self.count, -1)
        labels[order], first_arc[order] = -keys, arcs
        return LatestRoutes(self, order, labels, first_arc)


@dataclass(frozen=True)
class LatestRoutes:
    """The forest of the routes to the roots that can be begun latest. All arrays but `order` go by node."""

    graph: ClosingGraph
    order: Ints  # the nodes that have a route, each after the next node on it
    label: Floats  # L, or minus infinity with no route
    arc: Ints  # the first arc of the route, or -1

    @cached_property
    def _totals(self) -> tuple[Floats, Ints, Ints]:
        """Each route's minutes, root and critical arc, by pointer jumping: each round doubles the arcs taken in."""
        graph, ahead = self.graph, np.where(self.arc >= 0, self._onward, np.arange(self.graph.count))
        minutes, closes = np.append(graph.minutes, 0.0)[self.arc], np.append(graph.closes, np.inf)
        critical = np.where(np.isfinite(closes[self.arc]), self.arc, -1)
        while (self.arc[ahead] >= 0).any():
            minutes = minutes + minutes[ahead]
            critical = np.where(closes[critical] < closes[critical[ahead]], critical, critical[ahead])
            ahead = ahead[ahead]
        has_route = self.label > -np.inf
        return np.where(has_route, minutes, np.inf), np.where(has_route, ahead, -1), critical

    @property
    def _onward(self) -> Ints:
        return np.append(self.graph.head, -1)[self.arc]

    @property
    def minutes(self) -> Floats:
        """How long each route takes."""
        return self._totals[0]

    @property
    def root(self) -> Ints:
        """Where each route ends, or -1."""
        return self._totals[1]

    @property
    def critical_arc(self) -> Ints:
        """Of each route's arcs that close first, the last, or -1. No arc before it can be more pressing."""
        return self._totals[2]

    def trace(self, nodes: Ints) -> tuple[Ints, Ints]:
        """Return the arcs of some nodes' routes end to end, and where each route begins."""
        passed, offsets = climb(self._onward, nodes)
        return self.arc[passed], offsets

    def carried(self, starting: Floats) -> Floats:
        """Return what passes along each arc, given what starts at each node."""
        total, onward = starting.tolist(), self._onward.tolist()
        moving = self.order[self.arc[self.order] >= 0]
        for node in moving[::-1].tolist():
            total[onward[node]] += total[node]
        load = np.zeros(len(self.graph.head))
        load[self.arc[moving]] = np.array(total)[moving]
        return load
