"""A lower bound on the time at which an evacuation ends, from max flows over time.

Take any set A of origins and any set B of shelters. If E people are to be sheltered, at least

    need = E - (people outside A) - (room outside B)

of them go from A to B. By Ford and Fulkerson, the most that can do so by T, whatever the people and the room, is

    F(T) = max over static flows f from A to B of  T |f| - sum tau_a f_a,

which is one min-cost flow. So no solution ends before the least T with F(T) >= need. F is convex and piecewise linear,
and the discrete Newton method finds that T. The best pair of sets gives the optimum in fractions of people (Klinz's
criterion), and any pair gives a valid bound. So the sets may be guessed, and the LP's duals are the guess: an origin
with a low alpha has people left over, and a shelter with a low beta has room left over.
"""

import bisect

import numpy as np

from ...arrays import Bools, Floats
from ..clock import Clock
from .cuts import cut_bound
from .flows import TICKS_PER_MIN, StaticFlows, most_placed
from .problem import CONNECTOR_MIN, LARGE_FROM, Graph
from .routes import Route

# A is the origins with alpha below a level, and B the shelters with beta below 1 less it. Each level costs a few flows.
LEVELS = (0.5, 0.03, 0.97)
GOOD_RISE = 1.01  # a level that raises the bound by this factor spares the others. Higher: tighter, and slower
CUT_TIME_SHARE = 1 / 3  # the most that a large network's bound takes from the search for solutions


class LowerBound:
    """`minutes` holds for every solution that shelters `target` people, and rises as sets are tried."""

    def __init__(
        self, graph: Graph, target: int, clock: Clock, enough_min: float = np.inf, known_min: float = 0.0
    ) -> None:
        """Work out a first bound, from one that is known. One of `enough_min` needs no flows to raise it."""
        self.graph = graph
        self.target = target
        self.clock = clock
        self.flows = StaticFlows(graph)
        self.routes: list[Route] = []  # of the flows that raised the bound: a good solution needs much the same
        self._tried: set[bytes] = set()
        self.minutes = max(_longest_trip(graph, target), known_min)
        if self.minutes >= enough_min or (known_min and len(graph.open) >= LARGE_FROM):  # there it came from cuts too
            return
        if graph.is_large:
            self.minutes = cut_bound(graph, target, self.minutes, clock.share(CUT_TIME_SHARE))
        else:
            self.try_sets(graph.people > 0, graph.room > 0)

    def try_prices(self, origin_price: Floats, shelter_price: Floats) -> None:
        """Try the sets that a linear programme's prices of people and of room point to."""
        for level in () if self.graph.is_large else LEVELS:
            before = self.minutes
            self.try_sets(origin_price < level, shelter_price < 1 - level)
            if self.minutes > before * GOOD_RISE or self.clock.expired:
                return

    def try_sets(self, origins: Bools, shelters: Bools) -> None:
        """Raise the bound to the least time in which these origins can send these shelters what they must."""
        graph = self.graph
        origins = origins & (graph.people > 0)
        shelters = shelters & (graph.room > 0)
        need = self.target - int(graph.people[~origins].sum()) - int(graph.room[~shelters].sum())
        key = origins.tobytes() + shelters.tobytes()
        if need <= 0 or key in self._tried:
            return
        self._tried.add(key)
        # Sets that can deliver enough by the present bound cannot raise it.
        horizon = _on_tick(self.minutes)
        flow = self.flows.between(origins, shelters, horizon)
        if flow.rate * horizon - flow.on_road >= need:
            return

        # Each flow gives a tangent of F, and F grows no faster than the static max flow. If this flow has that rate
        # already, its tangent gives the answer. Otherwise Newton's steps overshoot once, then come down.
        most_per_min = self.flows.most_per_min(origins, shelters)
        while not flow.rate:
            horizon = _on_tick(2 * horizon + 1)
            flow = self.flows.between(origins, shelters, horizon)
        exact = flow.rate >= most_per_min and flow.rate * horizon - flow.on_road < need
        horizon = _on_tick((need + flow.on_road) / flow.rate)
        while not exact:
            self.clock.tick()
            flow = self.flows.between(origins, shelters, horizon)
            enough = _on_tick((need + flow.on_road) / flow.rate) if flow.rate else horizon
            exact = enough >= horizon
            horizon = min(enough, horizon)

        # Spreading any solution over CONNECTOR_MIN more makes it fit the connectors, so they cost it no more than that.
        self.minutes = max(self.minutes, horizon - CONNECTOR_MIN)
        self.routes += self.flows.routes(flow)


def _longest_trip(graph: Graph, target: int) -> float:
    """Return how long someone has to travel to find a place, even on empty roads."""
    nearest = graph.trip_min.min(axis=1)
    order = np.argsort(nearest)
    least = nearest[order[np.searchsorted(np.cumsum(graph.people[order]), target)]]  # if every shelter had room
    if most_placed(graph, least) >= target:
        return float(least)
    trips = np.unique(graph.trip_min[np.isfinite(graph.trip_min) & (graph.trip_min > least)])
    return float(trips[bisect.bisect_left(trips, target, key=lambda limit: most_placed(graph, limit))])


def _on_tick(minutes: float) -> float:
    return float(np.floor(minutes * TICKS_PER_MIN) / TICKS_PER_MIN)
