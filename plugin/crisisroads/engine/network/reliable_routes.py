"""Bi-objective shortest paths: routes that trade time against the chance of being passable."""

import heapq
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, climb, offsets_of, ranges
from ..graph.forest import Forest
from .graph import Network
from .paths import Routes

CERTAIN = 50.0  # the risk, -log(chance of surviving), that stands for a sure failure
QUICKEST, SAFEST = 1e-10, 1e13  # minutes for a unit of risk, at which the other measure only breaks ties
SAME = 1e-12
MOST_CELLS = 12_000_000  # points times sites times routes
MOST_SITE_LABELS = 3_000_000

Tree = tuple[Ints, Ints]  # for each entry, the entry before it (-1 at the root) and the arc between them


@dataclass(frozen=True)
class RouteTable:
    """Route k from site j to point i is at `[i, j, k]`; a later one is slower and safer. Time is infinite if none.

    A route is the cheapest at its `price`. If that is NaN, it ends at the entry `leaf` of the site's tree of labels.
    """

    time_min: Floats
    survive: Floats
    price: Floats
    leaf: Ints


class RouteFinder:
    """Finds routes from sites to points. `table` starts with the quickest and the safest of each pair."""

    def __init__(self, network: Network, sites: Ints, points: Ints, step: Callable[[], None]) -> None:
        self._network, self._sites, self._points, self._step = network, sites, points, step
        self._time = network.arc_min
        self._risk = -np.log(np.maximum(1 - network.fail_prob[network.arcs.piece], np.exp(-CERTAIN)))
        self._labels: list[Tree] = []
        self._forests: dict[float, Forest] = {}  # by price
        ends = [self._at_price(price) for price in ((QUICKEST, SAFEST) if self._risk.any() else (QUICKEST,))]
        self.table = _non_dominated(ends)
        self.complete = self.table.time_min.shape[2] == 1  # whether it holds every route that no other beats

    def add_blends(self, blends: Sequence[float], in_time: Callable[[], bool]) -> None:
        """Add the best routes at some multiples of the price of risk at which the two ends break even."""
        table = self.table
        if self.complete:
            return
        two = np.isfinite(table.time_min[:, :, 1])
        risk = -np.log(np.maximum(table.survive[two], np.exp(-CERTAIN)))
        even = float(np.median(np.diff(table.time_min[two]) / -np.diff(risk)))
        self.table = _non_dominated([table, *(self._at_price(even * blend) for blend in blends if in_time())])

    def add_all(self, most_labels: float, in_time: Callable[[], bool]) -> None:
        """Find every route that no other beats, unless that takes more labels, memory or time than allowed."""
        if self.complete or len(self._sites) * self._network.node_count > most_labels:
            return
        arcs = self._network.arcs
        leaving: list[list[tuple[int, int, float, float]]] = [[] for _ in range(self._network.node_count)]
        columns = (arcs.tail, arcs.head, self._time, self._risk)
        for arc, (tail, head, time, risk) in enumerate(zip(*(column.tolist() for column in columns), strict=True)):
            leaving[tail].append((arc, head, time, risk))
        trees, found, width = [], [], 1
        for site in range(len(self._sites)):
            labels = self._set_labels(site, leaving, min(most_labels, MOST_SITE_LABELS), in_time)
            if labels is None:
                return
            most_labels -= len(labels)
            node, parent, arc_in = labels[:, 2:].T.astype(np.int64)
            order = np.argsort(node, kind="stable")
            first, last = (np.searchsorted(node[order], self._points, side=side) for side in ("left", "right"))
            width = max(width, int((last - first).max()))
            if width * len(self._points) * len(self._sites) > MOST_CELLS:
                return
            trees.append((parent, arc_in))
            found.append([(order[a:b], labels[order[a:b], :2]) for a, b in zip(first, last, strict=True)])
        shape = (len(self._points), len(self._sites), width)
        table = RouteTable(np.full(shape, np.inf), np.zeros(shape), np.full(shape, np.nan), np.zeros(shape, np.int64))
        for site, routes in enumerate(found):
            for point, (leaves, values) in enumerate(routes):
                at = (point, site, slice(len(leaves)))
                table.time_min[at], table.survive[at], table.leaf[at] = values[:, 0], np.exp(-values[:, 1]), leaves
        self.table, self._labels, self.complete = _non_dominated([table]), trees, True

    def trace(self, point: Ints, site: Ints, route: Ints) -> Routes:
        """Follow some routes of the table over the network."""
        price, leaf = self.table.price[point, site, route], self.table.leaf[point, site, route]
        lists = [(np.empty(0, dtype=np.int64),) * 3]  # some of the routes, their numbers of arcs, and those arcs
        for value, forest in self._forests.items():
            rows = np.flatnonzero(price == value)
            arcs, offsets = forest.trace(site[rows], point[rows])
            lists.append((rows, np.diff(offsets), arcs))
        for root, (parent, arc) in enumerate(self._labels):
            self._step()
            rows = np.flatnonzero(np.isnan(price) & (site == root))
            arcs, offsets = climb(parent, leaf[rows])
            counts = np.diff(offsets)
            lists.append((rows, counts, arc[arcs[ranges(offsets[1:] - 1, counts, np.full(len(rows), -1))]]))
        rows, counts, arcs = (np.concatenate(column) for column in zip(*lists, strict=True))
        return Routes(arcs, offsets_of(counts), self._network).take(np.argsort(rows))

    def _at_price(self, price: float) -> RouteTable:
        arcs, cost = self._network.arcs, self._time + price * self._risk
        forest = self._forests[price] = Forest(
            arcs.tail, arcs.head, cost, self._network.node_count, self._sites, self._points, lambda _: self._step()
        )
        totals = forest.totals(self._time + 1j * self._risk)[:, :, None]  # one complex sum carries both
        leaf = np.zeros(totals.shape, dtype=np.int64)
        return RouteTable(totals.real, np.exp(-totals.imag), np.full(totals.shape, price), leaf)

    def _set_labels(
        self, site: int, leaving: list[list[tuple[int, int, float, float]]], most: float, in_time: Callable[[], bool]
    ) -> Floats | None:
        """Return the non-dominated paths of a site as rows of time, risk, node, parent row and arc (Martins, 1984)."""
        known = self.table.time_min[:, site]
        latest = known[np.isfinite(known)].max(initial=0) * (1 + 1e-9) + 1e-9  # that of the slowest safest route
        least = [np.inf] * len(leaving)
        waiting = [(0.0, 0.0, int(self._sites[site]), -1, -1)]
        labels: list[tuple[float, float, int, int, int]] = []
        while waiting:
            time, risk, node, _, _ = label = heapq.heappop(waiting)
            if risk >= least[node]:
                continue
            row, least[node] = len(labels), risk - SAME
            if row % 4096 == 0:
                self._step()
                if row > most or not in_time():
                    return None
            labels.append(label)
            for arc, head, arc_time, arc_risk in leaving[node]:
                if risk + arc_risk < least[head] and time + arc_time <= latest:
                    heapq.heappush(waiting, (time + arc_time, risk + arc_risk, head, row, arc))
        return np.array(labels, dtype=np.float64)


def _non_dominated(tables: list[RouteTable]) -> RouteTable:
    """Join tables, and keep for each pair the routes that are safer than all quicker ones."""
    time, survive, price, leaf = (
        np.concatenate([getattr(table, name) for table in tables], axis=2)
        for name in ("time_min", "survive", "price", "leaf")
    )
    order = np.lexsort((-survive, np.round(time, 9)), axis=2)
    ranked = np.take_along_axis(survive, order, axis=2)
    keep = np.isfinite(np.take_along_axis(time, order, axis=2))
    keep[:, :, 1:] &= ranked[:, :, 1:] > np.maximum.accumulate(ranked, axis=2)[:, :, :-1] + SAME
    first = np.argsort(~keep, axis=2, kind="stable")[:, :, : keep.sum(axis=2).max(initial=1)]
    order, keep = np.take_along_axis(order, first, axis=2), np.take_along_axis(keep, first, axis=2)
    time, survive, price, leaf = (np.take_along_axis(values, order, axis=2) for values in (time, survive, price, leaf))
    return RouteTable(np.where(keep, time, np.inf), np.where(keep, survive, 0), price, leaf)
