"""A destination and routes for each group of homes, in a static model that proposes plans to the simulation.

A column c sends all of one group to one destination along one tree. It occupies each resource r, a street or a
junction, for b_cr minutes. With x_r the sum of those over the chosen columns:

    minimise    sum of the columns' costs on empty roads  +  A sum (x_r / min(T, w_r))^4
                + the price of forks and of split areas  +  the price of those whom queues keep in a zone
    subject to  one column for each group,  and each destination's room

T is about how long the evacuation lasts, and w_r is the time for which r is of use before a zone closes the way. A
column is taken to lose the share 1 - w_r / x_r of its people at its worst resource. Routes part once for each street in
use beyond the junctions in use, so a fork is a fixed charge on the former and a refund on the latter.

Each round of column generation grows trees under the marginal costs of the present loads. Large neighbourhood search
then removes a few groups, inserts each again by its cheapest column, and accepts the result as in simulated annealing.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ....arrays import Floats, Ints, components, matches, offsets_of, owners_of, ranges, sums
from ....graph.digraph import Sweep
from ...clock import Clock
from .assignment import stay_cost, trip_costs
from .evaluation import MOST_OF_THEM
from .params import SearchParams
from .problem import Flows, Paths
from .routing import Router, Trees

NOTHING = 1e-9  # minutes on a resource that are the rounding of sums


@dataclass(frozen=True)
class _Columns:
    """Each column's rows of the first plan follow `paths` from number `first` on. Destination -1 is staying home."""

    group: Ints
    destination: Ints
    cost: Floats
    moving: Floats  # the people who set off in time
    load: sparse.csr_array  # those on each street
    first: Ints
    paths: Paths

    def __add__(self, other: "_Columns") -> "_Columns":
        columns = (np.append(getattr(self, name), getattr(other, name)) for name in ("group", "destination", "cost"))
        group, destination, cost = columns
        return _Columns(
            group,
            destination,
            cost,
            np.append(self.moving, other.moving),
            sparse.vstack([self.load, other.load], format="csr"),
            np.append(self.first, len(self.paths) + other.first),
            Paths.joined(self.paths, other.paths),
        )


class Search:
    """Improves a first plan, whose groups stay together. `background` is other traffic on each street."""

    def __init__(self, router: Router, plan: Flows, background: Floats, params: SearchParams, seed: int) -> None:
        self.router, self.problem, self.background, self.params = router, router.problem, background, params
        self.random = np.random.default_rng(seed)
        plan = self.plan = plan.take(np.argsort(plan.group, kind="stable"))
        self.rows = offsets_of(np.bincount(plan.group))
        self.people = sums(plan.group, plan.people, 0)
        self.area = self.problem.homes.area[plan.home[self.rows[:-1]]]
        groups, count = np.arange(len(self.people)), len(self.problem.streets.tail)
        stay = sums(plan.group, plan.people * stay_cost(self.problem, params)[plan.home], 0)
        at_home = _Columns(
            groups, 0 * groups - 1, stay, 0 * stay, sparse.csr_array((len(groups), count)), 0 * groups, Paths.joined()
        )
        self.columns = self._columns(groups, plan.destination[self.rows[:-1]], plan.paths) + at_home
        self.chosen = groups
        self.window_min = self._windows()

    def _windows(self) -> Floats:
        """Return w for each street, and then for each place."""
        streets, homes = self.problem.streets, self.problem.homes
        on_street, at_place = np.full(len(streets.tail), np.inf), np.full(streets.node_count, np.inf)
        if streets.is_timed:
            early = Sweep(streets.tail, streets.head, homes.node, streets.node_count).costs(
                np.where(streets.per_min > 0, streets.time_min, np.inf), homes.walk_min
            )
            late = np.minimum(streets.closes_min, self.router.latest[0][streets.head])
            on_street = (late - np.nan_to_num(early[streets.tail], posinf=0) - streets.time_min).clip(NOTHING)
            np.maximum.at(on_street, streets.street, on_street)
            at_place[:] = NOTHING
            np.maximum.at(at_place, streets.place[streets.head], np.where(np.isfinite(streets.per_min), on_street, 0))
        return np.append(on_street, at_place)

    def _rows_of(self, group: Ints) -> tuple[Ints, Ints]:
        """List the plan's rows of some groups, and where each group's begin."""
        counts = np.diff(self.rows)[group]
        return ranges(self.rows[group], counts), offsets_of(counts)

    def _columns(self, group: Ints, destination: Ints, paths: Paths) -> _Columns:
        """Make columns, given the paths of all their rows."""
        streets, homes, (rows, offsets) = self.problem.streets, self.problem.homes, self._rows_of(group)
        column, home, people = owners_of(offsets), self.plan.home[rows], self.plan.people[rows]
        elapsed = paths.elapsed(streets.time_min)
        last_min = np.minimum.reduceat(streets.closes_min[paths.arcs] - elapsed, paths.offsets[:-1])
        times = elapsed[paths.offsets[1:] - 1], last_min
        cost, in_time = trip_costs(self.problem, home, destination[column], *times, self.params)
        cost = np.minimum(
            cost, stay_cost(self.problem, self.params)[home] + self.params.caught_cost * ~homes.endangered[home]
        )
        on_street = np.flatnonzero(np.isfinite(streets.per_min[paths.arcs]))
        row, street = paths.owner[on_street], streets.street[paths.arcs[on_street]]
        load = sparse.csr_array(((people * in_time)[row], (column[row], street)), (len(group), len(streets.tail)))
        totals = (sums(column, people * values, len(group)) for values in (cost, in_time))
        return _Columns(group, destination, *totals, load, offsets[:-1], paths)

    def _price(self, trees: Trees) -> None:
        """Add each group's columns to its present destination, its cheapest few, and the cheapest safe ground."""
        plan, goals, count = self.plan, self.problem.destinations, self.params.destinations
        cost = np.add.reduceat(trees.cost[plan.home] * plan.people[:, None], self.rows[:-1])
        cost[(goals.room < self.people[:, None])] = np.inf
        offered = np.zeros(cost.shape, dtype=bool)
        for kind, most in ((goals.has_roof & ~goals.last_resort, count), (~goals.has_roof | goals.last_resort, 2)):
            offered |= kind & (np.where(kind, cost, np.inf).argsort(axis=1).argsort(axis=1) < most)
        offered |= self.columns.destination[self.chosen][:, None] == np.arange(len(goals.room))
        group, destination = np.nonzero(offered & np.isfinite(cost))
        rows, offsets = self._rows_of(group)
        if len(group):
            paths = trees.trace(plan.home[rows], destination[owners_of(offsets)])
            self.columns += self._columns(group, destination, paths)

    def _flows(self, chosen: Ints) -> Flows:
        """Return the plan of some columns."""
        columns = self.columns
        chosen = chosen[columns.destination[chosen] >= 0]
        rows, offsets = self._rows_of(columns.group[chosen])
        return replace(
            self.plan.take(rows),
            destination=columns.destination[chosen][owners_of(offsets)],
            paths=columns.paths.take(ranges(columns.first[chosen], np.diff(offsets))),
        )

    def propose(self, clock: Clock) -> list[Flows]:
        """Return the distinct plans that the rounds ended with, the most promising first."""
        params, streets, surcharges = self.params, self.problem.streets, self.router.surcharges
        found, tolls = {}, np.zeros(len(streets.tail))
        model = _Model(self)
        for turn in range(params.rounds):
            # Tolls are smoothed over the rounds, or routes would swing between two sets of streets.
            tolls += (model.tolls() - tolls) / min(turn, 2) if turn else 0
            noise = self.random.lognormal(0, params.toll_noise, len(tolls))
            surcharge = surcharges[turn % len(surcharges)]
            # Streets in use are cheaper, so that routes join, and going against their traffic is dear.
            in_use = model.load > 0
            ways = streets.place[streets.tail] * streets.node_count + streets.place[streets.head]
            back = streets.place[streets.head] * streets.node_count + streets.place[streets.tail]
            factor = np.where(
                in_use, 1, params.new_street_factor + params.oncoming_factor * np.isin(back, ways[in_use])
            )
            toll = params.least_toll ** self.random.random() * tolls * noise
            self._price(self.router.trees(streets.time_min * factor[streets.street] + toll[streets.street] + surcharge))
            self.chosen = _Model(self).improve(params.temperature * (1 - turn / params.rounds), clock)
            model = _Model(self)
            found[self.chosen.tobytes()] = self.chosen
            if len(self.columns.paths.arcs) > params.most_visits or clock.expired:
                break
        ranked = sorted(found.values(), key=lambda chosen: _Model(self, chosen, model.horizon_min).value())
        return [self._flows(chosen) for chosen in ranked]


class _Model:
    """The static model, with the junctions' main approaches and T as they are under some columns."""

    def __init__(self, search: Search, chosen: Ints | None = None, horizon_min: float | None = None) -> None:
        streets, columns, params = search.problem.streets, search.columns, search.params
        self.search, self.chosen = search, search.chosen if chosen is None else chosen
        count, load = len(streets.tail), columns.load[self.chosen].sum(axis=0) + search.background
        arc = np.flatnonzero(np.isfinite(streets.per_min) & (streets.per_min > 0))
        minutes = np.append(1 / streets.per_min[arc], streets.junction_minutes(load)[arc] + 10 * NOTHING)
        cells = np.tile(arc, 2), np.append(arc, count + streets.place[streets.head[arc]])
        self._usage = sparse.csr_array((minutes, cells), (count, count + streets.node_count))

        # Only the resources that some column uses get a number.
        busy = columns.load @ self._usage
        self._used, index = np.unique(busy.indices, return_inverse=True)
        self.busy = sparse.csr_array((busy.data, index, busy.indptr), (busy.shape[0], len(self._used)))
        self._base, self._window = (search.background @ self._usage)[self._used], search.window_min[self._used]
        if horizon_min is None:
            worst = self._worst(self.chosen, self._occupied(self.chosen))
            response_min = search.problem.response.minute_of(np.array([MOST_OF_THEM])).item()
            queue_min = np.quantile(worst, MOST_OF_THEM, weights=search.people, method="inverted_cdf")
            horizon_min = max(float(queue_min), response_min, 1.0)
        self.horizon_min = horizon_min
        self._scale = 1 / np.clip(self._window, horizon_min / 2, horizon_min)
        # The sum of powers is scaled to change as their norm does, so that bottlenecks in a row count as one.
        self.whole = search.people.sum() * horizon_min
        powers = max(((self._occupied(search.chosen) * self._scale) ** params.power).sum(), 1.0)
        self._weight = params.congestion_weight * self.whole / (params.power * powers)
        self._charge = self.whole * np.where(self._used < count, params.fork_share, -params.fork_share)
        self._split = params.split_share * horizon_min * sums(search.area, search.people, 0)
        self._street = np.flatnonzero(self._used < count)
        ends = streets.place[np.stack([streets.tail, streets.head])[:, self._used[self._street]]]
        self._ends = np.unique(ends, return_inverse=True)[1].reshape(2, -1)
        self.load = load

    def _occupied(self, chosen: Ints) -> Floats:
        return np.asarray(self._base + self.busy[chosen].sum(axis=0))

    def _worst(self, chosen: Ints, by_resource: Floats) -> Floats:
        """Return the highest value among the resources of each of some columns: 0 if it has none."""
        busy, worst = self.busy[chosen], np.zeros(len(chosen))
        np.maximum.at(worst, owners_of(busy.indptr), by_resource[busy.indices])
        return worst

    def _cost(self, minutes: Floats, resource: Ints | slice = slice(None)) -> Floats:
        congestion = self._weight * (minutes * self._scale[resource]) ** self.search.params.power
        return np.asarray(congestion + self._charge[resource] * (minutes > NOTHING))

    def value(self) -> float:
        """Return the objective of its own columns."""
        occupied = self._occupied(self.chosen)
        return self.total(self.chosen, occupied) + self.gridlock(occupied)

    def total(self, chosen: Ints, occupied: Floats) -> float:
        """Return the objective, but for gridlock."""
        search, columns = self.search, self.search.columns
        cost = columns.cost[chosen].sum() + self._cost(occupied).sum()
        if (occupied > self._window).any():
            lost = self._worst(chosen, 1 - self._window / np.maximum(occupied, self._window.clip(max=1e9)))
            cost += search.params.caught_cost * lost @ columns.moving[chosen]
        goals = len(search.problem.destinations.room) + 1
        return float(
            cost + self._split[np.unique(search.area * goals + columns.destination[chosen] + 1) // goals].sum()
        )

    def gridlock(self, occupied: Floats) -> float:
        """Return the price of the streets in use that form a ring, on which queues could wait for each other."""
        tail, head = self._ends[:, occupied[self._street] > NOTHING]
        part = components(tail, head, self._ends.max(initial=0) + 1, strong=True)
        return float(self.search.params.ring_share * self.whole * np.sqrt(np.count_nonzero(part[tail] == part[head])))

    def tolls(self) -> Floats:
        """Return what one more person on each street would add to the cost of congestion."""
        occupied, marginal = self._occupied(self.chosen), np.zeros(self._usage.shape[1])
        power = self.search.params.power
        marginal[self._used] = power * self._weight * self._scale * (occupied * self._scale) ** (power - 1)
        return np.asarray(self._usage @ marginal)

    def improve(self, temperature: float, clock: Clock) -> Ints:
        """Ruin and recreate, and return the best columns that were met."""
        search, columns, params, random = self.search, self.search.columns, self.search.params, self.search.random
        count, chosen = len(search.people), self.chosen.copy()
        order = np.argsort(columns.group, kind="stable")
        options = np.split(order, offsets_of(np.bincount(columns.group))[1:-1])
        blocks = [self.busy[own] for own in options]
        owners = [owners_of(block.indptr) for block in blocks]
        siblings = np.split(matches(search.area, search.area)[1], np.bincount(search.area)[search.area].cumsum()[:-1])
        room = np.append(search.problem.destinations.room, np.inf)
        is_timed = np.isfinite(self._window).any()

        def add(column: int, sign: int) -> None:
            cells = slice(*self.busy.indptr[column : column + 2])
            occupied[self.busy.indices[cells]] += sign * self.busy.data[cells]
            room[columns.destination[column]] -= sign * search.people[columns.group[column]]

        def cheapest(group: int) -> int:
            own, block, owner = options[group], blocks[group], owners[group]
            before, goal = occupied[block.indices], columns.destination[own]
            added = self._cost(before + block.data, block.indices) - self._cost(before, block.indices)
            cost = columns.cost[own] + np.bincount(owner, added, len(own))
            if is_timed:
                lost, excess = np.zeros(len(own)), before + block.data - self._window[block.indices]
                np.maximum.at(lost, owner, np.minimum(excess / np.maximum(block.data, NOTHING), 1))
                cost += params.caught_cost * lost * columns.moving[own]
            if len(placed := chosen[siblings[group]][chosen[siblings[group]] >= 0]):
                cost += self._split[search.area[group]] * (goal[:, None] != columns.destination[placed]).all(axis=1)
            return int(own[np.where(room[goal] >= search.people[group], cost, np.inf).argmin()])

        occupied = self._base.copy()
        for column in chosen:
            add(column, 1)
        best, least = chosen.copy(), self.total(chosen, occupied) + self.gridlock(occupied)
        present, worse = least, temperature * self.whole
        for step in range(params.steps * count):
            if step % count == 0 and clock.expired:
                break
            removed = np.union1d(random.integers(count, size=random.integers(params.most_removed)), step % count)
            if random.random() < 1 / 2:
                removed = np.union1d(removed, siblings[step % count][: params.most_removed])
            before = chosen[removed]
            for column in before:
                add(column, -1)
            chosen[removed] = -1
            for group in random.permutation(removed):
                chosen[group] = cheapest(group)
                add(chosen[group], 1)
            if (chosen[removed] == before).all():
                continue
            cost, most = self.total(chosen, occupied), present + worse * random.exponential()
            if cost < most and (cost := cost + self.gridlock(occupied)) < most:
                present = cost
                best, least = (chosen.copy(), cost) if cost < least else (best, least)
            else:
                for new, old in zip(chosen[removed], before, strict=True):
                    add(new, -1)
                    add(old, 1)
                chosen[removed] = before
        return best
