"""Cheapest paths from homes to destinations, one tree for each destination.

Where roads close, the quickest path need not be the one that stays open longest. With L(v) the latest minute to leave
node v for safety, an arc a = (v, w) gives up

    regret(a) = L(v) - (min(close(a), L(w)) - tau_a) >= 0

minutes, and a path without regret can be started at L. A high price on regret therefore yields the latest paths.
"""

import copy
from functools import cached_property

import numpy as np

from ....arrays import Floats, Ints
from ....graph.digraph import MultiSourceSearch
from ....graph.forest import Forest
from ....graph.forest_params import ForestParams
from ....graph.latest_departure import ClosingGraph
from ....graph.paths import Paths
from ..deadlines import latest_departures
from .problem import OrderProblem

REGRET_PRICE = 1000.0  # minutes of travel for each minute that a path closes sooner


class DestinationTrees:
    """The cheapest paths over some arcs. The tables are by home and destination."""

    def __init__(self, problem: OrderProblem, arcs: Ints, cost: Floats) -> None:
        streets, self._problem, self._arcs = problem.streets, problem, arcs
        ends = np.concatenate([streets.head[arcs], streets.tail[arcs], problem.destinations.node, problem.homes.node])
        nodes, number = np.unique(ends, return_inverse=True)
        head, tail, roots, leaves = np.split(number, np.cumsum([len(arcs), len(arcs), len(problem.destinations.node)]))
        self._forest = Forest(head, tail, cost[arcs], len(nodes), roots, leaves, params=problem.tuning[ForestParams])

    @cached_property
    def cost(self) -> Floats:
        """Each path's cost, infinite where none leads."""
        none = np.empty((len(self._problem.homes.node), 0))
        return np.hstack([none, *(block for _, block in self._forest.blocks())])

    @cached_property
    def times(self) -> Floats:
        """Each path's minutes on empty roads, and the last minute to start on it. Both mean nothing without one."""
        streets, arcs = self._problem.streets, self._arcs
        return self._forest.timed(streets.time_min[arcs], streets.closes_min[arcs], from_leaf=True)

    def trace(self, home: Ints, destination: Ints) -> Paths:
        """Return the paths of some pairs that have one."""
        arcs, offsets = self._forest.trace(destination, home, from_leaf=True)
        return Paths(self._arcs[arcs], offsets)


class Router:
    """Grows trees over the open arcs of a problem."""

    def __init__(self, problem: OrderProblem) -> None:
        streets = problem.streets
        self.problem = problem
        self.arcs = np.flatnonzero((streets.per_min > 0) & (streets.closes_min > 0) & (streets.tail != streets.head))

    def trees(self, cost: Floats) -> DestinationTrees:
        """Grow the trees under these costs of the arcs."""
        return DestinationTrees(self.problem, self.arcs, cost)

    @cached_property
    def quickest(self) -> DestinationTrees:
        """The trees of the quickest paths on empty roads."""
        return self.trees(self.problem.streets.time_min)

    def keep_near(self, *plans: Paths) -> None:
        """From now on, leave out the streets that lie far from every trip like those of some plans."""
        streets, arcs, params = self.problem.streets, self.arcs, self.problem.search_params
        tail, head, minutes = streets.tail[arcs], streets.head[arcs], streets.time_min[arcs]
        homes, goals = self.problem.homes.node, self.problem.destinations.node
        before = MultiSourceSearch(tail, head, homes, streets.node_count).costs(minutes, np.zeros(len(homes)))
        after = MultiSourceSearch(head, tail, goals, streets.node_count).costs(minutes, np.zeros(len(goals)))
        longest_min = max(paths.total(streets.time_min).max(initial=0) for paths in plans)
        arcs = arcs[before[tail] + minutes + after[head] <= params.detour * longest_min + params.detour_min]
        # So is a dead end without a home, whose only neighbour is the place from which it is entered.
        place, is_needed = streets.place, np.zeros(streets.node_count, dtype=bool)
        is_needed[place[np.append(homes, goals)]] = True
        is_needed[place[streets.tail[np.concatenate([paths.arcs for paths in plans])]]] = True
        for _ in range(4):  # the streets of a dead end are peeled off one by one, this far in
            ends = place[[streets.tail[arcs], streets.head[arcs]]]
            near, far = np.hstack([ends, ends[::-1]])[:, np.tile(ends[0] != ends[1], 2)]
            one = np.zeros(streets.node_count, dtype=np.int64)
            one[near] = far
            is_through = is_needed | (np.bincount(near[far != one[near]], minlength=len(one)) > 0)
            arcs = arcs[is_through[ends].all(axis=0)]
        self.arcs = arcs

    @cached_property
    def latest(self) -> list[Floats]:
        """L for any safety, and then for a roof if some destinations have none. Empty if no road closes."""
        streets, goals, arcs = self.problem.streets, self.problem.destinations, self.problem.streets.per_min > 0
        columns = streets.tail[arcs], streets.head[arcs], streets.time_min[arcs], streets.closes_min[arcs]
        roads = ClosingGraph(*columns, streets.node_count)
        kinds = [goals.node, goals.node[goals.has_roof]][: 1 + (goals.has_roof.any() and not goals.has_roof.all())]
        return [latest_departures(roads, nodes) for nodes in kinds] if streets.is_timed else []

    @cached_property
    def surcharges(self) -> list[Floats]:
        """Costs to add to the arcs: none for the quickest paths, and then one for the latest paths under each L."""
        streets, found = self.problem.streets, [np.zeros(len(self.problem.streets.tail))]
        never = 2 * streets.closes_min[np.isfinite(streets.closes_min)].max(initial=0) + streets.time_min.max(initial=0)
        for latest in self.latest:
            onward = np.minimum(streets.closes_min, latest[streets.head]) - streets.time_min
            found.append(REGRET_PRICE * (latest[streets.tail].clip(0, never) - onward.clip(0, never)).clip(0))
        return found

    def posed_anew(self, problem: OrderProblem, *, binding: bool) -> "Router":
        """Return a router over the same arcs for other homes, room and times. Unbound drivers know no latest paths."""
        other = copy.copy(self)
        other.problem, other.surcharges = problem, self.surcharges if binding else self.surcharges[:1]
        vars(other).pop("quickest", None)
        return other
