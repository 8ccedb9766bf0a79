"""The static flows behind an evacuation: who fits where, and what the roads carry by a horizon."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from ortools.graph.python import max_flow, min_cost_flow

from ...arrays import Bools, Floats, Ints, components, sums
from ..faults import require_solved
from .problem import Graph
from .routes import Route

# OR-Tools takes whole numbers. Finer units give tighter bounds, slower solves, and less room below 2**63.
TICKS_PER_MIN = 100_000
UNITS_PER_PERSON_MIN = 60_000  # whole for any capacity given in thousandths of a person an hour
MOST_UNITS = 2.0**56  # of all capacities together
COST_STEPS = 1000  # to a unit of the costs in `solve_transportation`


def _cheapest(tail: Ints, head: Ints, capacity: Ints, cost: Ints, source: int, sink: int, amount: int) -> Ints:
    """Send as much of `amount` as fits, at the least cost, and return each arc's flow."""
    solver = min_cost_flow.SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(tail.astype(np.int32), head.astype(np.int32), capacity, cost)
    solver.set_node_supply(source, amount)
    solver.set_node_supply(sink, -amount)
    require_solved(solver.solve_max_flow_with_min_cost())
    return solver.flows(arcs)


def solve_transportation(people: Ints, room: Ints, origin: Ints, shelter: Ints, most: Ints, cost: Floats) -> Ints:
    """Place as many as possible, up to `most[k]` from `origin[k]` in `shelter[k]`, at the least total cost."""
    n, q = len(people), len(room)
    flow = _cheapest(
        np.concatenate([origin, np.full(n, n + q), n + np.arange(q)]),
        np.concatenate([n + shelter, np.arange(n), np.full(q, n + q + 1)]),
        np.concatenate([most, people, room]),
        np.concatenate([np.round(cost * COST_STEPS), np.zeros(n + q)]).astype(np.int64),
        n + q,
        n + q + 1,
        int(people.sum()),
    )
    return flow[: len(origin)]


def most_placed(graph: Graph, within_min: float = np.inf, opened: Bools | bool = True) -> int:
    """Count how many can have a place in an open shelter that lies within this time of them."""
    origin, shelter = np.nonzero(np.isfinite(graph.trip_min) & (graph.trip_min <= within_min) & opened)
    return int(
        solve_transportation(
            graph.people, graph.room, origin, shelter, graph.people[origin], np.zeros(len(origin))
        ).sum()
    )


@dataclass(frozen=True)
class RepeatedFlow:
    """A static flow. Sent along its routes for as long as they end in time, it delivers `rate * T - on_road`."""

    rate: float
    on_road: float
    units: Ints  # on each open arc


class StaticFlows:
    """Flows in whole numbers. Times are rounded down and capacities up, so no true flow delivers more."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        arcs = graph.open
        self._scale = min(UNITS_PER_PERSON_MIN, MOST_UNITS / graph.per_min[arcs].sum())
        self._tail, self._head = graph.tail[arcs], graph.head[arcs]
        self._ticks = np.floor(graph.time_min[arcs] * TICKS_PER_MIN).astype(np.int64)
        self._units = self._in_units(graph.per_min[arcs])
        # A connector needs no more than its junction's roads carry, and small numbers keep the solver quick.
        road = arcs < graph.first_connector
        count = graph.node_count
        is_origin = ~road & (arcs < graph.first_shelter_connector)
        leaving = np.bincount(self._tail[~is_origin], self._units[~is_origin], count)
        self._units[is_origin] = np.minimum(self._units[is_origin], np.ceil(leaving[self._head[is_origin]]))

    def _in_units(self, per_min: Floats) -> Ints:
        return np.ceil(per_min * self._scale).astype(np.int64)

    def repeated(self, supply: Floats, intake: Floats, horizon_min: float) -> RepeatedFlow:
        """Find the flow that delivers most by the horizon, within a rate for each origin and each shelter.

        Ford and Fulkerson: a minute of flow is worth the horizon less its route's time. Here the rest of the supply
        takes a bypass that costs the horizon.
        """
        graph = self.graph
        source = self.graph.node_count
        sink = self.graph.node_count + 1
        # Each mark's rate is also held to what its connector passes.
        connectors = np.zeros(len(graph.tail), dtype=np.int64)
        connectors[graph.open] = self._units
        ends = np.minimum(np.concatenate([supply, intake]), graph.per_min[graph.first_connector :])
        limits = np.minimum(self._in_units(ends), connectors[graph.first_connector :])
        amount = int(limits[: len(supply)].sum())
        # The arcs: the graph's, from the source, to the sink, and the bypass.
        flow = _cheapest(
            np.concatenate([self._tail, np.full(len(supply), source), graph.shelters, [source]]),
            np.concatenate([self._head, graph.origins, np.full(len(intake), sink), [sink]]),
            np.concatenate([np.minimum(self._units, amount), np.minimum(limits, amount), [amount]]),
            np.concatenate([self._ticks, np.zeros(len(ends), dtype=np.int64), [round(horizon_min * TICKS_PER_MIN)]]),
            source,
            sink,
            amount,
        )
        units = flow[: len(self._tail)]
        on_road = float(units.astype(np.float64) @ self._ticks) / TICKS_PER_MIN
        return RepeatedFlow((amount - int(flow[-1])) / self._scale, on_road / self._scale, units)

    def between(self, origins: Bools, shelters: Bools, horizon_min: float) -> RepeatedFlow:
        """Find the max flow over time from some origins to some shelters, whatever their people and room."""
        return self.repeated(np.where(origins, np.inf, 0), np.where(shelters, np.inf, 0), horizon_min)

    def most_per_min(self, origins: Bools, shelters: Bools) -> float:
        """Return the highest rate at which the roads can bring people from some origins to some shelters."""
        return self._max_flow(origins, shelters).optimal_flow() / self._scale

    def _max_flow(self, origins: Bools, shelters: Bools) -> max_flow.SimpleMaxFlow:
        graph = self.graph
        source = self.graph.node_count
        sink = self.graph.node_count + 1
        solver = max_flow.SimpleMaxFlow()
        solver.add_arcs_with_capacity(
            np.where(np.isin(self._tail, graph.origins[origins]), source, self._tail),
            np.where(np.isin(self._head, graph.shelters[shelters]), sink, self._head),
            self._units,
        )
        require_solved(solver.solve(source, sink))
        return solver

    def most_into_each(self, tick: Callable[[], None]) -> Floats:
        """Return a rate that the roads cannot exceed into each shelter: in a large network, from one cut round all."""
        graph = self.graph
        source = self.graph.node_count
        sink = self.graph.node_count + 1
        if not graph.is_large:
            rates = np.zeros(len(graph.room))
            each = np.eye(len(graph.room), dtype=bool)
            for shelter in np.flatnonzero(graph.room):
                tick()
                rates[shelter] = self.most_per_min(graph.people > 0, each[shelter])
            return rates
        # Behind the minimum cut the network falls into parts, and a shelter gets at most what enters its part.
        solver = self._max_flow(graph.people > 0, graph.room > 0)
        behind = np.zeros(sink + 1, dtype=bool)
        behind[[*solver.get_sink_side_min_cut(), *graph.shelters]] = True
        inner = behind[self._tail] & behind[self._head]
        crossing = ~behind[self._tail] & behind[self._head]
        part = components(self._tail[inner], self._head[inner], source)
        return sums(part[self._head[crossing]], self._units[crossing], source)[part[graph.shelters]] / self._scale

    def routes(self, flow: RepeatedFlow) -> list[Route]:
        """Decompose a flow into routes, following the fullest arcs first."""
        graph = self.graph
        used = np.flatnonzero(flow.units)
        left = dict(zip(graph.open[used].tolist(), flow.units[used].tolist(), strict=True))
        head = dict(zip(left, self._head[used].tolist(), strict=True))
        leaving: dict[int, list[int]] = defaultdict(list)
        for arc in sorted(left, key=left.__getitem__):
            leaving[int(graph.tail[arc])].append(arc)
        routes = []
        for origin in graph.origins.tolist():
            while leaving[origin]:
                path = list[int]()
                seen = {}
                node = origin
                while leaving[node] and node not in seen:
                    seen[node] = len(path)
                    path.append(leaving[node][-1])
                    node = head[path[-1]]
                if node in seen:  # a loop of arcs that take no time
                    path = path[seen[node] :]
                else:
                    routes.append(graph.route(np.array(path)))
                # Take the path's bottleneck off all its arcs.
                amount = min(left[arc] for arc in path)
                for arc in path:
                    left[arc] -= amount
                    if not left[arc]:
                        leaving[int(graph.tail[arc])].pop()
        return routes
