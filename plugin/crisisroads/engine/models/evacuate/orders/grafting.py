"""The recreate step: origins without a path, and branches that were cut, are led to shelters by cheapest paths.

An arc costs its time, a convex price of congestion, and a price for each fork that it would make. Under dear forks a
path that meets a tree follows it. A shelter without room costs a split, or if it may be overbooked, a price a person.

Most searches use only the `narrow` graph of the arcs that some path has used so far. The `wide` ones add to those.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arrays import Bools, Floats, Ints
from ...clock import Clock
from ..routes import Route
from ..tolerances import LEAST_SLACK_MIN
from .forest import Forest, Path
from .prices import Subgraph
from .streets import Streets

# Each price dwarfs those before it. The first two are shares of the end, and the others minutes.
MOST_CONGESTION, BARRING_FORK_PRICE, CLOSING_PRICE, SPLIT_PRICE = 100.0, 1e4, 1e9, 1e12
TRIP_PRICE = 0.5  # of a minute that everyone travels
HURRIED_TRIP_PRICE = 1.0  # of anyone's minute under deadlines, where a detour uses up the time to leave

# `work` counts arcs searched, the same on every machine.
WORK_A_SEARCH, WORK_A_PATH, WORK_A_TIMED_PATH = 2000, 150, 600
WIDE_ARCS = 25_000  # in a larger network, the wide graph has only those on trips no longer than the longest
MOST_WIDE_WORK = 6e6  # for inserting everyone by the wide graph. With more, only those left without a path search it
MOST_TREES = 150  # for inserting everyone; with more origins, several share a tree


@dataclass(frozen=True)
class Prices:
    """What one step pays. All but the `power` of congestion are shares of `end_min`."""

    end_min: float
    power: float
    full: float  # for an arc that is busy until the end
    fork: float
    shelters: Floats
    overload: float = 1.0  # the rate of those in a hurry, over an arc's capacity, at which it counts as full
    latest_only: bool = False  # whether to keep to the ways that stay open longest, which converge by themselves
    overbooking: float | None = None  # if everyone were overbooked. None: nobody may be
    ejection: float | None = None  # for a fork of the first path, which then cuts the paths that it parts from


class Grafter:
    """Completes a forest. Trees are shared by a `batch` of origins."""

    def __init__(self, forest: Forest, streets: Streets, known: list[Route], clock: Clock) -> None:
        """Start the narrow graph with some `known` routes and the quickest ones."""
        self.forest, self.streets, self.clock = forest, streets, clock
        graph = self.graph = forest.graph
        origins = np.flatnonzero(forest.people)
        self.work = 0.0
        self.batch = max(-(-len(origins) // MOST_TREES), 1)
        self.nearest_min = graph.trip_min.min(axis=1)
        self._everyone = max(int(forest.people.sum()), 1)
        self._last_min = graph.last_min.max(axis=1)
        self._rest_min = graph.to_shelters_min()[graph.head]

        quickest = graph.quickest_routes(origins, graph.trip_min[origins].argmin(axis=1))
        arcs = np.concatenate([graph.open[:0], *(route.arcs for route in known + quickest)])
        self.narrow = Subgraph(graph, streets, np.intersect1d(arcs, graph.open))
        self.wide = Subgraph(graph, streets, self._useful_arcs())
        self.is_small = len(self.wide.arcs) * min(len(origins), MOST_TREES) <= MOST_WIDE_WORK

    def _useful_arcs(self) -> Ints:
        graph = self.graph
        if len(graph.open) <= WIDE_ARCS or graph.has_deadlines:
            return graph.open
        through_min = (graph.earliest_min[graph.tail] + graph.time_min + self._rest_min)[graph.open]
        longest_min = graph.trip_min[np.isfinite(graph.trip_min)].max(initial=0) + LEAST_SLACK_MIN
        limit_min = max(longest_min, np.partition(through_min, WIDE_ARCS)[WIDE_ARCS])
        return np.union1d(graph.open[through_min <= limit_min], self.narrow.arcs)

    @cached_property
    def _stays_open_longest(self) -> Bools:
        """Which arcs attain the latest minute to leave their tail."""
        graph, latest = self.graph, self.graph.deadlines.latest_to_any
        leave_min = np.minimum(graph.closes_min, latest[graph.head]) - graph.time_min
        return np.asarray(leave_min >= latest[graph.tail] - LEAST_SLACK_MIN / 2)

    def admit(self, ways: list[Ints]) -> None:
        """Let the narrow searches use these arcs too."""
        arcs = np.concatenate([self.narrow.arcs[:0], *ways])
        if (self.narrow.position[arcs] < 0).any():
            self.narrow = Subgraph(self.graph, self.streets, np.append(self.narrow.arcs, arcs))
            self.work += 4 * len(self.narrow.arcs)

    def complete(self, part: Subgraph, prices: Prices, rng: np.random.Generator | None = None) -> None:
        """Lead every branch, and as many people as find room, to a shelter. The largest go first, or about so."""
        forest, found = self.forest, list[Ints]()
        stuck = np.zeros(len(forest.people), dtype=bool)
        while True:
            self.clock.tick()
            branches = forest.branches()
            waiting = np.flatnonzero(forest.left * ~stuck * (prices.overbooking is not None or forest.room.any()))
            if not (branches or len(waiting)):
                return self.admit(found)
            sizes = np.append([sum(path.people for path in paths) for paths in branches], forest.left[waiting])
            turn = int((sizes * (rng.lognormal(0, 1, len(sizes)) if rng else 1)).argmax())
            now = prices if prices.ejection is None else replace(prices, fork=prices.ejection)
            signs_before = None if prices.ejection is None else part.signs_in_use(forest.load[part.arcs])
            if turn < len(branches):
                ways = self._graft(branches[turn], branches, part, now)
            else:
                # Those that share a tree go by their trips instead, so that the trees grow outwards.
                batch = waiting[[turn - len(branches)]]
                if self.batch > 1:
                    batch = waiting[np.argsort(self.nearest_min[waiting], kind="stable")[: self.batch]]
                ways, unreached = self._plant(batch, branches, part, now)
                stuck[unreached] = True
            found += ways
            if signs_before is not None:
                forest.cut(part.parted_from(signs_before, forest.load[part.arcs]), at_merge=True)
                prices = replace(prices, ejection=None)

    def _costs(
        self, part: Subgraph, origins: Ints, people: float, most: int, branches: list[list[Path]], prices: Prices
    ) -> Floats:
        """Price each arc for some `people` from origins that are alike, of whom the `most` must stay together."""
        graph, forest = self.graph, self.forest
        load = forest.load[part.arcs]
        share = part.stress(load, people) / prices.end_min
        minute_price = HURRIED_TRIP_PRICE if graph.has_deadlines else TRIP_PRICE * people / self._everyone
        cost = minute_price * part.time_min + prices.fork * prices.end_min * part.forking(load)
        if graph.has_deadlines:
            # Nobody is out of an arc sooner than their least trip less what remains of it.
            soonest_min = np.maximum(self.nearest_min[origins].max() - self._rest_min[part.arcs], 0)
            last = np.minimum(graph.closes_min[part.arcs] - soonest_min, self._last_min[origins].min())
            overload = part.stress(forest.hurry[part.arcs], people / np.maximum(last, LEAST_SLACK_MIN))
            share = np.maximum(share, overload / prices.overload)
            is_shunned = last <= 0
            if prices.latest_only:
                is_shunned |= ~self._stays_open_longest[part.arcs]
            cost += CLOSING_PRICE * is_shunned
        share = np.minimum(share, (MOST_CONGESTION / prices.full) ** (1 / prices.power))
        cost += prices.full * prices.end_min * share**prices.power

        room = forest.room[part.shelter]
        if prices.overbooking is None:
            at_shelter = np.where(room >= most, 0, np.where(room > 0, SPLIT_PRICE * (2 - room / most), np.inf))
        else:
            at_shelter = prices.overbooking * prices.end_min * (most - room).clip(0, most) / self._everyone
        cost[part.shelter_doors] += at_shelter + prices.end_min * prices.shelters[part.shelter]

        # A branch that is still cut leads nowhere.
        ends = part.position[[path.arcs[-1] for paths in branches for path in paths]]
        cost[ends[ends >= 0]] = np.inf
        self.work += len(part.arcs) + WORK_A_SEARCH
        return np.asarray(cost)

    def _path(self, origin: int, people: int, arcs: Ints) -> Path | None:
        """Make a whole path, unless it closes before anyone is through."""
        self.work += WORK_A_TIMED_PATH if self.graph.has_deadlines else WORK_A_PATH
        last_min = self.graph.route(arcs).last_min if self.graph.has_deadlines else np.inf
        shelter = arcs.item(-1) - self.graph.first_shelter_connector
        return Path(origin, shelter, people, arcs, people / last_min) if last_min > LEAST_SLACK_MIN else None

    def _graft(self, paths: list[Path], branches: list[list[Path]], part: Subgraph, prices: Prices) -> list[Ints]:
        """Lead a branch on as one, and return its new arcs. Paths that cannot go that way are removed."""
        graph, forest = self.graph, self.forest
        people = sum(path.people for path in paths)
        cost = self._costs(part, np.array([path.origin for path in paths]), people, people, branches, prices)
        is_behind = np.zeros(graph.node_count, dtype=bool)
        is_behind[graph.head[np.concatenate([path.arcs for path in paths])]] = True
        cost[is_behind[part.head]] = np.inf
        onward = part.trace(graph.head.item(paths[0].arcs[-1]), part.tree(cost), cost)
        fits = len(onward) and (
            prices.overbooking is not None or forest.room[onward[-1] - graph.first_shelter_connector] >= people
        )
        for path in paths:
            forest.swap(path, self._path(path.origin, path.people, np.append(path.arcs, onward)) if fits else None)
        return [onward]

    def _plant(
        self, batch: Ints, branches: list[list[Path]], part: Subgraph, prices: Prices
    ) -> tuple[list[Ints], list[int]]:
        """Give some origins paths along one tree. Return their arcs, and the origins that have no way."""
        graph, forest, left = self.graph, self.forest, self.forest.left
        most = int(left[batch].max())
        cost = self._costs(part, batch, max(most, left[batch].sum() / 2), most, branches, prices)
        self.work += WORK_A_SEARCH * (len(batch) - 1)
        tree, ways, unreached = part.tree(cost), list[Ints](), list[int]()
        for origin in batch.tolist():
            arcs = part.trace(graph.origins.item(origin), tree, cost)
            if len(arcs) and not self._path(origin, 1, arcs):
                arcs = self._latest(origin, arcs.item(-1) - graph.first_shelter_connector)
            if not len(arcs):
                unreached.append(origin)
                continue
            room = forest.room.item(arcs[-1] - graph.first_shelter_connector)
            people = min(left.item(origin), room) if prices.overbooking is None else left.item(origin)
            # The tree knows nothing of those who have followed it, so who would split or fork waits for the next.
            if ways and (people < left[origin] or part.forking(forest.load[part.arcs])[part.position[arcs]].any()):
                continue
            if path := self._path(origin, people, arcs):
                forest.put(origin, [*forest.paths[origin], path])
                ways.append(arcs)
            else:
                unreached.append(origin)
        return ways, unreached

    def _latest(self, origin: int, shelter: int) -> Ints:
        """Return the way that stays open longest: to this shelter, or else to any with room."""
        graph = self.graph
        last = np.where(np.isfinite(graph.trip_min[origin]) & (self.forest.room > 0), graph.last_min[origin], -np.inf)
        if last.max() <= 0:
            return graph.open[:0]
        shelter = shelter if last[shelter] > 0 else int(last.argmax())
        return graph.latest_route(graph.quickest_routes(np.array([origin]), np.array([shelter]))[0]).arcs
