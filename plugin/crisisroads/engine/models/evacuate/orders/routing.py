"""Convergent routes, by large neighbourhood search (ruin and recreate) with simulated annealing.

Time is left out. An arc that carries L people is busy for L / u minutes, a junction likewise, and a route is taken to
end after its trip plus the busiest of those on its way. Under deadlines, the rates that would just bring each hurried
origin out in time are added up in the same way, and what exceeds a capacity is taken to be lost.

Solutions compare by the people without a place, then extra groups, then the people lost, then whether routes fork,
then the end. A step removes the routes through a bottleneck and some neighbours, or cuts a few routes where others
join them. `grafting` then inserts the former again, and leads each branch on as a whole. Once every origin fits into
one shelter in time, a step may overbook shelters, under a penalty that rises while they stay so. That lets two trees
trade branches over several steps.

The first search has dear forks. But a town with few ways out may have no forest that fits its shelters. So if forks
remain, or people are lost, a second search starts with cheap forks and charges ever more for them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....arrays import Bools, Floats, sums
from ...clock import Clock
from ..problem import Graph
from ..routes import Route
from ..tolerances import LEAST_SLACK_MIN
from .forest import Forest, Group, Path
from .grafting import BARRING_FORK_PRICE, Grafter, Prices
from .prices import Subgraph
from .streets import Streets

# Comparing solutions.
NORM = 20  # of the ends, weighted by people. Higher is nearer the last arrival, and gives the search less to follow
TRIP_WEIGHT = 0.3  # a minute of the mean trip, against a minute of the end
FORK_SHARE = 0.025  # of the end, which each fork must save where there are any
FORK_LOST_SHARE = 0.05  # of those lost to a deadline, which each fork must save

# Each pair is a share of the end, at the start of a search and at its close.
TEMPERATURES = (0.015, 0.002)
DEAR_FORKS, CHEAP_FORKS = (1.0, 1.0), (0.003, 0.03)

# A step's prices are drawn between these.
POWERS = (4.0, 16.0)  # of congestion. High avoids the worst arc, low also spreads the load
FULL_PRICES = (0.0005, 0.07)
EJECTION_PRICES = (0.002, 0.2)
SHELTER_NOISE = 0.1  # the most that is added to a shelter's price
PRICED_FORK_CHANCE, EJECTION_CHANCE = 0.4, 0.3  # that a step's forks cost about their charge, and that it ejects

# The penalty of overbooking everyone, times the end.
OVERBOOKING, LEAST_OVERBOOKING, MOST_OVERBOOKING = 3.0, 0.5, 100.0
OVERBOOKING_STEP = 1.01  # its factor after each step: up if a shelter is overbooked, or else down
OVERBOOKING_IN_PATHS = 3.0  # times as much in a path's price, since later paths seldom make room

# Ruining. Removals suit routes with forks best, and cuts suit trees.
REMOVAL_CHANCES = (0.35, 0.75)  # that a step removes whole routes, without forks and with. The other steps cut
MOST_REMOVED, MOST_CUTS = 7, 4
SHARED_ARC_CHANCES = (0.5, 0.25, 0.25)  # that the removed share a sore arc, any arc or the shelter
RELATED = 0.05  # times the distance, for origins that share it
AIMED_CHANCE, AIMED_JOINS = 0.6, 3  # that a cut is at one of so many joins before the sore arc
UPROOT_CHANCE = 0.2  # that a cut removes a route from its origin on, and cuts all that join it up to there
LEAST_BLAME = 0.5  # times the mean, added to each origin's chance to be chosen

# How far the search goes.
MOST_WORK = 3.6e7  # in `Grafter.work`
TRIAL_SHARE, FORKS_IN_SIGHT = 0.45, 2  # the share of it after which the first search gives up if it has more forks
SECOND_SEARCH_SHARE = 0.85
STEPS_AN_ORIGIN = 60  # at most, which ends a small town's search
NEAR_ENOUGH = 1.02  # times the free plan's end
WIDE_EVERY = 10  # steps, of which one searches the wide graph
FEW_ARCS = 2500  # and with fewer arcs than this, all do


class Score(NamedTuple):
    """A solution's worth. Less is better, and earlier items come first."""

    unplaced: int
    splits: int
    lost: int
    has_forks: bool
    minutes: float


class Verdict(NamedTuple):
    """A solution's `score`, and what guides the search: a smooth end with the trips, and each origin's `blame`."""

    score: Score
    smooth_min: float
    end_min: float
    overload: float  # the geometric mean, over the people, of that of their worst road in a rush
    forks: int
    overbooked: float  # as a share of everyone
    blame: Floats
    part: Subgraph
    busy_min: Floats  # of each arc of `part`
    is_at_fork: Bools

    def guide(self, fork_share: float, overbooking: float) -> tuple[int, int, int, float]:
        """Return what the annealing minimises, under these penalties."""
        return *self.score[:3], self.smooth_min * (1 + fork_share * self.forks) * (1 + overbooking * self.overbooked)


def _between(ends: tuple[float, float], share: float) -> float:
    """Interpolate geometrically."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)


class Router:
    """The search for one set of routes."""

    def __init__(
        self,
        graph: Graph,
        streets: Streets,
        known: list[Route],
        free_min: float,
        spread_min: float,
        seed: int,
        clock: Clock,
        *,
        allow_forks: bool = False,
    ) -> None:
        """`known` routes and the free plan's end `free_min` guide the search. `allow_forks` lets forks save time."""
        self.graph, self.streets, self.clock = graph, streets, clock
        self.spread_min, self.allow_forks = spread_min, allow_forks
        self.free_min = max(free_min, spread_min, LEAST_SLACK_MIN)
        self.rng = np.random.default_rng(seed)
        self.forest = Forest(graph)
        self.grafter = Grafter(self.forest, streets, known, clock)
        self._origins = np.flatnonzero(self.forest.people)
        self._best = Score(int(self.forest.people.sum()) + 1, 0, 0, False, 0.0)
        self._best_forks = 0
        self._kept: list[Path] = []

    def improve(self, start: list[Group], effort: float = 1.0) -> list[Group]:
        """Search from a solution, which may be empty, and return the best."""
        if not len(self._origins):
            return []
        if self.allow_forks:
            self._search(start, effort, CHEAP_FORKS)
        else:
            self._search(start, effort, DEAR_FORKS, TRIAL_SHARE)
            if (self._best.has_forks or self._best.lost) and effort and not self.clock.expired:
                self._search(start, effort * SECOND_SEARCH_SHARE, CHEAP_FORKS)
        return self.forest.groups_of(self._kept)

    def _search(self, start: list[Group], effort: float, fork_shares: tuple[float, float], trial: float = 1.0) -> None:
        """Anneal. It goes on beyond its `trial` share only if a solution without forks or losses is in sight."""
        forest, grafter, rng = self.forest, self.grafter, self.rng
        current = latest = self._begin(start, fork_shares)
        enough_min = NEAR_ENOUGH * self.free_min + TRIP_WEIGHT * grafter.nearest_min[self._origins].mean()
        began, overbooking, step = grafter.work, OVERBOOKING, 0
        while True:
            if latest.score < self._best and not latest.overbooked:
                self._best, self._best_forks, self._kept = latest.score, latest.forks, forest.every_path()[0]
            if latest is current:
                forest.keep()
            else:
                forest.undo()
            if not effort or self.clock.expired or (not any(self._best[:-1]) and self._best.minutes <= enough_min):
                return
            done = max((grafter.work - began) / MOST_WORK, step / (STEPS_AN_ORIGIN * len(self._origins))) / effort
            is_in_sight = self._best_forks <= FORKS_IN_SIGHT and not (self._best.splits or self._best.lost)
            if done >= (1 if is_in_sight else trial):
                return

            step += 1
            fork_share = _between(fork_shares, done)
            prices = self._prices(current, fork_share, None if any(current.score[:3]) else overbooking)
            is_wide = grafter.is_small and (step % WIDE_EVERY == 0 or len(grafter.wide.arcs) < FEW_ARCS)
            self._ruin(current)
            grafter.complete(grafter.wide if is_wide else grafter.narrow, prices, rng)
            latest = self._judge()

            *counts, minutes = current.guide(fork_share, overbooking)
            allowance = 1 + _between(TEMPERATURES, done) * rng.exponential()
            if latest.guide(fork_share, overbooking) <= (*counts, minutes * allowance):
                current = latest
            overbooking *= OVERBOOKING_STEP if current.overbooked else 1 / OVERBOOKING_STEP
            overbooking = min(max(overbooking, LEAST_OVERBOOKING), MOST_OVERBOOKING)

    def _begin(self, start: list[Group], fork_shares: tuple[float, float]) -> Verdict:
        """Make the first solution. Under deadlines, that by the ways that stay open longest may be better."""
        fork = BARRING_FORK_PRICE if fork_shares == DEAR_FORKS else fork_shares[0]
        power, full = _between(POWERS, 1 / 2), _between(FULL_PRICES, 1 / 2)
        prices = Prices(self.free_min, power, full, fork, np.zeros(len(self.graph.room)))
        verdict = self._restart(start, prices)
        if self.graph.has_deadlines and not start:
            self.forest.keep()
            latest = self._restart(start, replace(prices, latest_only=True, overload=np.inf))
            if latest.score < verdict.score:
                return latest
            self.forest.undo()
        return verdict

    def _restart(self, start: list[Group], prices: Prices) -> Verdict:
        """Take up a solution, which may be empty, and complete it."""
        forest, grafter = self.forest, self.grafter
        for origin in self._origins.tolist():
            forest.put(origin, [])
        for group in start:
            route = group.route
            path = Path(route.origin, route.shelter, group.people, route.arcs, group.hurry_per_min)
            forest.put(route.origin, [*forest.paths[route.origin], path])
        grafter.admit([group.route.arcs for group in start])
        if not grafter.is_small:
            grafter.complete(grafter.narrow, prices)
        grafter.complete(grafter.wide, prices)
        return self._judge()

    def _prices(self, verdict: Verdict, fork_share: float, overbooking: float | None) -> Prices:
        """Draw the prices of a step."""
        rng = self.rng
        return Prices(
            verdict.end_min,
            power=rng.uniform(*POWERS),
            full=_between(FULL_PRICES, rng.random()),
            fork=fork_share * rng.lognormal() if rng.random() < PRICED_FORK_CHANCE else BARRING_FORK_PRICE,
            shelters=SHELTER_NOISE * rng.random() ** 3 * rng.random(len(self.graph.room)),
            overload=verdict.overload,
            overbooking=overbooking and OVERBOOKING_IN_PATHS * overbooking,
            ejection=_between(EJECTION_PRICES, rng.random()) if rng.random() < EJECTION_CHANCE else None,
        )

    def _ruin(self, verdict: Verdict) -> None:
        """Pick an origin by its blame. Remove some routes near it, or cut them where others join."""
        rng, origins, forest = self.rng, self._origins, self.forest
        weight = verdict.blame[origins] + LEAST_BLAME * verdict.blame[origins].mean()
        seed = int(rng.choice(origins, p=weight / weight.sum()))
        xy = self.streets.origin_xy
        distance = np.hypot(*(xy - xy[seed]).T) * rng.lognormal(0, 1 / self.grafter.batch, len(xy))
        if rng.random() < REMOVAL_CHANCES[verdict.forks > 0]:
            for path in forest.paths[seed][:1]:
                arc = rng.choice(
                    [self._sore_arc(path, verdict), rng.choice(path.arcs), path.arcs[-1]], p=SHARED_ARC_CHANCES
                )
                distance[forest.users(arc)] *= RELATED
            count = rng.integers(2, MOST_REMOVED + 1) * self.grafter.batch
            for origin in origins[np.argsort(distance[origins])[:count]].tolist():
                forest.put(origin, [])
            return
        cuts = []
        for origin in origins[np.argsort(distance[origins])[: rng.integers(1, MOST_CUTS + 1)]].tolist():
            for path in forest.paths[origin]:
                joins = np.flatnonzero(np.diff(forest.load[path.arcs], prepend=0) > 0)
                if origin == seed and rng.random() < AIMED_CHANCE:
                    joins = joins[joins <= (path.arcs == self._sore_arc(path, verdict)).argmax()][-AIMED_JOINS:]
                at = joins[rng.integers(len(joins))]
                cuts.append((path.arcs[0 if rng.random() < UPROOT_CHANCE else at : at + 1], path.shelter))
        for arcs, shelter in cuts:
            forest.cut(arcs, shelter)

    def _sore_arc(self, path: Path, verdict: Verdict) -> int:
        """Return a path's busiest arc, or as often, one by which it leaves a fork."""
        part = verdict.part
        at = part.position[path.arcs]
        forks = np.flatnonzero(verdict.is_at_fork[at])
        return path.arcs.item(
            self.rng.choice(forks) if len(forks) and self.rng.integers(2) else verdict.busy_min[at].argmax()
        )

    def _judge(self) -> Verdict:
        """Work out the ends of the present routes, and all that follows from them."""
        graph, forest, part = self.graph, self.forest, self.grafter.narrow
        paths, arcs, starts = forest.every_path()
        left, excess = forest.left, (-forest.room).clip(0)
        blame = left / np.maximum(graph.people, 1)
        at, load = part.position[arcs], forest.load[part.arcs]
        busy_min, (forks, is_at_fork) = part.stress(load), part.forks(load)
        if not paths:
            score = Score(int(left.sum()), 0, 0, False, 0.0)
            return Verdict(score, 0.0, self.free_min, 1.0, 0, 0.0, blame, part, busy_min, is_at_fork)
        origin, shelter = np.array([(path.origin, path.shelter) for path in paths]).T
        people, hurry = np.array([(path.people, path.hurry_per_min) for path in paths]).T
        trip = np.add.reduceat(graph.time_min[arcs], starts)
        ends = trip + np.maximum(np.maximum.reduceat(busy_min[at], starts), self.spread_min)
        end_min = max(float(ends.max()), LEAST_SLACK_MIN)
        overload = np.ones(len(paths))
        if hurry.any():
            overload = (np.maximum.reduceat(part.stress(forest.hurry[part.arcs])[at], starts) * (hurry > 0)).clip(1)
        lost = 1 - 1 / overload
        self.grafter.work += len(arcs) / 2 + len(part.arcs) / 2

        lateness = (ends / end_min) ** NORM
        fault = lateness + lost + np.maximum.reduceat(is_at_fork[at], starts) + (excess[shelter] > 0)
        travel_min = TRIP_WEIGHT * float(trip @ people / people.sum())
        smooth_min = end_min * float(lateness @ people / people.sum()) ** (1 / NORM)
        score = Score(
            unplaced=int(left.sum()),
            splits=len(paths) - len(set(origin.tolist())),
            lost=round(float(lost @ people) * (1 + FORK_LOST_SHARE * forks)),
            has_forks=bool(forks) and not self.allow_forks,
            minutes=(end_min + travel_min) * (1 + FORK_SHARE * forks),
        )
        usual_overload = float(np.exp(np.log(overload) @ people / people.sum()))
        overbooked = float(excess.sum() / people.sum())
        blame = blame + sums(origin, fault, len(blame))
        return Verdict(
            score,
            smooth_min + travel_min,
            end_min,
            usual_overload,
            forks,
            overbooked,
            blame,
            part,
            busy_min,
            is_at_fork,
        )
