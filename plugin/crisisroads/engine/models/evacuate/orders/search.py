"""A destination and routes for each group of homes, in a static model that proposes plans to the simulation.

Each group goes to one destination along one tree. A resource r, which is a street or a junction, needs x_r minutes to
pass all the people who use it:

    minimise    the groups' costs on empty roads  +  A sum (x_r / min(T, w_r))^8
                + the prices of forks, of rings, of split areas, and of those whom queues keep in a zone
    subject to  each destination's room

T is about how long the evacuation lasts, and A makes the sum of powers stand for everyone waiting as long as the worst
bottleneck. w_r is the time for which r is of use before a zone closes the way, and a group is taken to lose the share
1 - w_r / x_r of its people at its worst street. A fork needs an officer, and lets one branch's queue block the other.
Queues on a ring of streets can lock each other.

The method is large neighbourhood search. A step removes a few groups, mostly from a bottleneck. Each is inserted again
by a shortest-path tree, in which an arc costs what the whole group would add to the objective there. The result is
accepted as in simulated annealing.
"""

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Floats, Ints, components, sums
from ....graph.digraph import MultiSourceSearch
from ....graph.paths import Paths
from ...clock import Clock
from .assignment import stay_cost, trip_costs
from .evaluation import MOST_OF_THEM
from .problem import OrderPlan
from .routing import Router

NOTHING = 1e-6  # people or minutes that are the rounding of sums


@dataclass(frozen=True)
class _GroupOrder:
    """One group's order. Destination -1 is staying home. `load` is the people on each of its `streets`."""

    destination: int
    cost: float  # on empty roads
    moving: float  # the people who set off in time
    streets: Ints
    load: Floats
    paths: Paths


class RouteSearch:
    """Improves a first plan, whose groups stay together. `background` is other traffic on each street."""

    def __init__(self, router: Router, plan: OrderPlan, background: Floats) -> None:
        problem = router.problem
        self.params, self._rng = problem.search_params, np.random.default_rng(problem.seed)
        self.problem, self.plan = problem, plan.take(np.argsort(plan.group, kind="stable"))
        self.rows = np.split(np.arange(len(plan.home)), np.bincount(plan.group).cumsum()[:-1])
        self.people, self._stay = sums(plan.group, plan.people, 0), stay_cost(problem)
        self.area = problem.homes.area[self.plan.home[[rows[0] for rows in self.rows]]]

        # The search works on the streets near the trips alone, with numbers of their own.
        self._arcs = arcs = np.union1d(router.arcs, plan.paths.arcs)
        streets, node = problem.streets.part(arcs)
        self.streets, self._home, self._goal = streets, node[problem.homes.node], node[problem.destinations.node]
        self._tail, self._head = streets.place[streets.tail], streets.place[streets.head]
        self._surcharges = [extra[arcs] for extra in router.surcharges]
        self._sweep = MultiSourceSearch(streets.head, streets.tail, self._goal.clip(0), streets.node_count)
        ways = self._tail * streets.node_count + self._head
        order, back = np.argsort(ways), self._head * streets.node_count + self._tail
        found = order[np.searchsorted(ways[order], back).clip(max=len(arcs) - 1)]
        self._oncoming = np.where(ways[found] == back, streets.street[found], np.arange(len(arcs)))

        self._window = np.full(len(arcs), np.inf)
        if streets.is_timed:
            starts = MultiSourceSearch(streets.tail, streets.head, self._home[plan.home], streets.node_count)
            early = starts.costs(streets.time_min, problem.homes.walk_min[plan.home])[streets.tail]
            late = np.minimum(streets.closes_min, router.latest[0][problem.streets.head[arcs]])
            self._window = (late - np.nan_to_num(early, posinf=0) - streets.time_min).clip(NOTHING)
            np.maximum.at(self._window, streets.street, self._window)

        self._load = background[problem.streets.street[arcs]] * (streets.street == np.arange(len(arcs)))
        self._room = np.append(problem.destinations.room, np.inf)
        paths = Paths(np.searchsorted(arcs, self.plan.paths.arcs), self.plan.paths.offsets)
        self._trees = [self._tree(g, self.plan.destination[own[0]], paths.take(own)) for g, own in enumerate(self.rows)]
        for group, tree in enumerate(self._trees):
            self._place(group, tree, 1)
        self._rescale()

    def propose(self, clock: Clock) -> list[OrderPlan]:
        """Return the best plans of the last few stages of the search, the latest first."""
        params, found, clock = self.params, list[list[_GroupOrder]](), clock.share(self.params.time_share)
        work = len(self._arcs) + len(self.plan.paths.arcs) / len(self.rows) + params.step_work
        steps = int(min(params.steps * len(self.rows), params.most_work / work) / params.stages) + 1
        for stage in range(params.stages):
            self._rescale()
            self._anneal(steps, params.temperature * (1 - stage / params.stages), clock)
            if not found or any(ours is not theirs for ours, theirs in zip(self._trees, found[0], strict=True)):
                found.insert(0, self._trees.copy())
            if clock.expired:
                break
        return [self._flows(trees) for trees in found[: params.proposals]]

    def _flows(self, trees: list[_GroupOrder]) -> OrderPlan:
        goal = np.array([tree.destination for tree in trees])[self.plan.group]
        paths, plan = Paths.joined(*(tree.paths for tree in trees)), self.plan.take(goal >= 0)
        return replace(plan, destination=goal[goal >= 0], paths=Paths(self._arcs[paths.arcs], paths.offsets))

    def _tree(self, group: int, destination: int, paths: Paths) -> _GroupOrder:
        streets, home, people = self.streets, self.plan.home[self.rows[group]], self.plan.people[self.rows[group]]
        if destination < 0:
            return _GroupOrder(-1, float(self._stay[home] @ people), 0.0, home[:0], np.empty(0), paths)
        elapsed, goal = paths.elapsed(streets.time_min), np.full(len(home), destination)
        last_min = np.minimum.reduceat(streets.closes_min[paths.arcs] - elapsed, paths.offsets[:-1])
        cost, in_time = trip_costs(self.problem, home, goal, elapsed[paths.offsets[1:] - 1], last_min)
        cost = np.minimum(cost, 2 * self.params.caught_cost)  # one hopeless home need not rule its group's tree out
        load = streets.loads(paths, people * in_time)
        used = np.flatnonzero(load)
        return _GroupOrder(int(destination), float(cost @ people), float(in_time @ people), used, load[used], paths)

    def _place(self, group: int, tree: _GroupOrder, sign: int) -> None:
        load = self._load[tree.streets] + sign * tree.load
        self._load[tree.streets] = load * (load > NOTHING)
        self._room[tree.destination] -= sign * self.people[group]

    def _rescale(self) -> None:
        """Set T and A from the present plan."""
        on_street, at_place = self.streets.busy_min(self._load)
        busy = np.maximum(on_street, at_place[self._head])
        worst = [busy[tree.streets].max(initial=0) for tree in self._trees]
        queue_min = float(np.quantile(worst, MOST_OF_THEM, weights=self.people, method="inverted_cdf"))
        horizon_min = max(queue_min, self.problem.response.minute_of(np.array([MOST_OF_THEM])).item(), 1.0)
        self._scale = 1 / np.clip(self._window, horizon_min / 2, horizon_min)
        self._place_scale = np.full(self.streets.node_count, 1 / horizon_min)
        np.maximum.at(self._place_scale, self._head, self._scale)
        self._whole, powers = self.people.sum() * horizon_min, self._powers(on_street, at_place)
        self._weight = self.params.congestion_weight * self._whole / (8 * max(powers, 1.0))
        lost = sum(
            people - tree.moving for people, tree in zip(self.people, self._trees, strict=True) if tree.destination >= 0
        )
        lost_cost = self.params.caught_cost * (lost + self._queued_too_long(on_street))
        fork_cost = self.params.fork_share * self._whole + self.params.fork_loss_share * lost_cost
        self._fork = 0.0 if self.problem.allow_forks else fork_cost
        self._split = self.params.split_share * horizon_min * sums(self.area, self.people, 0)

    def _powers(self, on_street: Floats, at_place: Floats) -> float:
        return float(_eighth(on_street * self._scale).sum() + _eighth(at_place * self._place_scale).sum())

    def _queued_too_long(self, on_street: Floats) -> float:
        if not (on_street > self._window).any():
            return 0.0
        lost = (1 - self._window / on_street.clip(NOTHING)).clip(0)
        return float(sum(tree.moving * lost[tree.streets].max(initial=0) for tree in self._trees))

    def _value(self, below: float = np.inf) -> float:
        """Return the objective, or a part of it if that is already not `below` some value."""
        params, trees, (on_street, at_place) = self.params, self._trees, self.streets.busy_min(self._load)
        cost = sum(tree.cost for tree in trees) + self._weight * self._powers(on_street, at_place)
        orders = {(area, tree.destination) for area, tree in zip(self.area.tolist(), trees, strict=True)}
        cost += sum(self._split[area] for area, _ in orders)
        cost += params.caught_cost * self._queued_too_long(on_street)
        if cost > below:
            return float(cost)
        tail, head = self._tail[self._load > 0], self._head[self._load > 0]
        part = components(tail, head, self.streets.node_count, strong=True)
        forks, ring = len(tail) - np.count_nonzero(np.bincount(tail)), np.count_nonzero(part[tail] == part[head])
        return float(cost + self._fork * forks + self._whole * params.ring_share * np.sqrt(ring))

    def _arc_costs(self, people: float) -> Floats:
        """Return what a group that is not in the plan would add on each arc."""
        streets, params, load = self.streets, self.params, self._load
        minutes, on_street = streets.junction_minutes(load), load / streets.per_min
        at_place, after = sums(self._head, load * minutes, streets.node_count), on_street + people / streets.per_min
        powers = _eighth(after * self._scale) - _eighth(on_street * self._scale)
        before, scale = at_place[self._head], self._place_scale[self._head]
        powers += _eighth((before + people * minutes) * scale) - _eighth(before * scale)
        cost = self._weight * self._rng.uniform(params.least_toll, 1) * powers
        would_ring = (load[self._oncoming] > 0) & (load == 0) & np.isfinite(streets.per_min)
        cost += self._fork * streets.would_fork(load) + self._whole * params.ring_share * would_ring
        if streets.is_timed:
            late = np.minimum(people, (after - self._window).clip(0) * np.nan_to_num(streets.per_min, posinf=0))
            cost += params.caught_cost * self._rng.uniform(0, params.late_share) * late
        surcharge = self._surcharges[self._rng.integers(len(self._surcharges))]
        return np.asarray(cost[streets.street] + people * (streets.time_min + surcharge))

    def _insert(self, group: int, others: list[int]) -> _GroupOrder:
        """Return the cheapest tree for a group that is not in the plan, given its area's `others` destinations."""
        goals, homes, rows, people = self.problem.destinations, self.problem.homes, self.rows[group], self.people[group]
        home, weight = self.plan.home[rows], self.plan.people[rows]
        zeros, every = np.zeros(len(goals.room)), np.arange(len(goals.room))
        at_goal = people * trip_costs(self.problem, home[:1], every, zeros, zeros + np.inf)[0]
        at_goal[(self._room[:-1] < people) | (self._goal < 0)] = np.inf
        at_goal += self._split[self.area[group]] * (bool(others) & ~np.isin(every, others))
        at_goal = at_goal - at_goal.min() if np.isfinite(at_goal).any() else at_goal
        cost, stay = self._arc_costs(people), self._tree(group, -1, Paths.joined())
        while np.isfinite(at_goal).any():
            least, arcs, offsets = self._sweep.ways_back(cost, at_goal, self._home[home])
            if not np.isfinite(least).all():
                break
            goal = np.searchsorted(goals.node, self.problem.streets.head[self._arcs[arcs[offsets[1:] - 1]]])
            if (goal == goal[0]).all():
                tree = self._tree(group, goal[0], Paths(arcs, offsets))
                gives_way = not homes.endangered[home[0]] and least.min() > stay.cost and self._rng.random() < 1 / 2
                return stay if gives_way else tree
            at_goal = np.where(every == np.bincount(goal, weight).argmax(), 0, np.inf)
        return stay

    def _ruin(self) -> Ints:
        """Pick a few groups: those at a bottleneck, or else one and some of its area or of another destination."""
        rng, count, trees = self._rng, len(self._trees), self._trees
        first = rng.integers(count)
        if (kind := rng.integers(3)) == 0 and self._load.any():
            on_street, at_place = self.streets.busy_min(self._load)
            ahead = _eighth(at_place * self._place_scale)[self._head] * (on_street > 0)
            powers = _eighth(on_street * self._scale) + ahead
            arc = np.searchsorted(powers.cumsum(), rng.random() * powers.sum()).clip(max=len(powers) - 1)
            at = self._head == self._head[arc]
            related = np.flatnonzero([at[tree.streets].any() for tree in trees])
            first = rng.choice(related) if len(related) else first
        elif kind == 1:
            related = np.flatnonzero(self.area == self.area[first])
        else:
            goal = trees[rng.integers(count)].destination
            related = np.flatnonzero([tree.destination == goal for tree in trees])
        return np.union1d(rng.permutation(related)[: rng.integers(self.params.most_removed)], first)

    def _anneal(self, steps: int, temperature: float, clock: Clock) -> None:
        """Ruin and recreate until so many groups have been inserted, and end with the best plan that was met."""
        trees = self._trees

        def put(group: int, tree: _GroupOrder) -> None:
            self._place(group, trees[group], -1)
            self._place(group, tree, 1)
            trees[group] = tree

        best, least = trees.copy(), (present := self._value())
        while steps > 0 and not clock.expired:
            before = {group: trees[group] for group in self._rng.permutation(self._ruin()).tolist()}
            for group in before:
                put(group, self._tree(group, -1, Paths.joined()))
            for group in before:
                others = [trees[g].destination for g in np.flatnonzero(self.area == self.area[group])]
                put(group, self._insert(group, [goal for goal in others if goal >= 0]))
            steps -= len(before)
            most = present + temperature * self._whole * self._rng.exponential()
            if (cost := self._value(most)) < most:
                present = cost
                best, least = (trees.copy(), cost) if cost < least else (best, least)
            else:
                for group, tree in before.items():
                    put(group, tree)
        for group, tree in enumerate(best):
            put(group, tree)


def _eighth(values: Floats) -> Floats:
    return np.square(np.square(np.square(values)))
