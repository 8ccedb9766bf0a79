"""Ruin and recreate under simulated annealing, for one level's makespan.

A step takes some trips out of a few tours and puts their people back one load at a time, along with some who have no
trip yet. It is never accepted if fewer are carried, or as many with more exposure. Otherwise it is judged by
`Inserter.cost`, whose target lies a little below the incumbent's makespan. Effort is counted in trips handled, not in
seconds, so a seed repeats its search.
"""

import math
from bisect import bisect_left
from collections import Counter
from random import Random

import numpy as np

from ...arrays import Bools
from ..clock import Clock
from .insertion import Inserter
from .params import DispatchParams, Effort
from .problem import SAME_SHARE, Tours, Trip
from .tours import Tour, TourTimer

USUAL_STEP = 120  # trips in a step's tours; a step with more counts as several


class RuinAndRecreate:
    """Improves tours for the timer's focus. Only the people of `wanted` points are added to them."""

    def __init__(
        self, timer: TourTimer, params: DispatchParams, tours: Tours, wanted: Bools, rng: Random, reserved: list[int]
    ) -> None:
        """`reserved` is room that the search must leave free."""
        self._timer, self._rng, self._wanted, self._reserved = timer, rng, wanted.tolist(), reserved
        self._params = params
        self._load(tours)
        trips = sum(len(tour.trips) for tour in self._tours)
        work = sum(tour.free[-1] for tour in self._tours)
        self._inserter = Inserter(timer, params, rng, work / max(trips, 1) or 1.0, trips / len(self._tours))
        self._best, self._record = list(self._tours), self._rank()

    def run(self, effort: Effort, clock: Clock, most: tuple[int, ...], exposure: int, bound: float) -> list[list[Trip]]:
        """Search until the effort is spent, or `most` are carried with this `exposure` and a makespan of `bound`."""
        timer, inserter, params = self._timer, self._inserter, self._params
        fewest_unserved = np.subtract(timer.problem.by_level(timer.problem.people), most).tolist()
        goal = fewest_unserved[: timer.focus + 1], (exposure, 0), bound * (1 + SAME_SHARE)
        own = sum(self._in_focus(trip) for tour in self._tours for trip in tour.trips)
        steps = min(effort.steps + effort.steps_a_trip * own, effort.most_steps)
        for _ in range(effort.rounds):
            before, done, count = self._record[:3], 0.0, 0
            while done < steps:
                unserved, (people, stranded), makespan, _ = self._record
                reached = (unserved[: timer.focus + 1], (max(people, exposure), stranded), makespan) <= goal
                if reached or (count % 20 == 0 and clock.expired):  # a look at the clock takes time too
                    return [tour.trips for tour in self._best]
                inserter.aim(makespan - inserter.unit * _between(params.target_margins, done / steps))
                temperature = inserter.unit * _between(params.temperatures, done / steps)
                done += max(self._step(temperature) / USUAL_STEP, 1)
                count += 1
            if self._record[:3] >= before:
                break
            self._load([tour.trips for tour in self._best])
        return [tour.trips for tour in self._best]

    def _load(self, tours: Tours) -> None:
        problem = self._timer.problem
        self._tours = self._timer.all(tours)
        unserved, room = problem.remaining([tour.trips for tour in self._tours])
        self._unserved: list[int] = unserved.tolist()
        self._unserved_by_level = list(problem.by_level(unserved))
        self._exposure = self._timer.exposure(self._tours)
        self._room: list[int] = (room - self._reserved).tolist()
        self._unserved_points = [point for point, count in enumerate(self._unserved) if count and self._wanted[point]]
        self._makespans = [tour.makespan for tour in self._tours]
        self._squares = sum(tour.free[-1] ** 2 for tour in self._tours)  # of equal makespans, the least wins
        self._server: dict[int, int] = {}  # a vehicle that has lately served each point
        for vehicle, tour in enumerate(self._tours):
            self._note(vehicle, tour)

    def _note(self, vehicle: int, tour: Tour) -> None:
        for stops, _ in tour.trips:
            for point, _ in stops:
                self._server[point] = vehicle

    def _rank(self) -> tuple[list[int], tuple[int, int], float, float]:
        return self._unserved_by_level, self._exposure, max(self._makespans), self._squares

    def _in_focus(self, trip: Trip) -> bool:
        return self._timer.level[trip.stops[0][0]] == self._timer.focus

    def _step(self, temperature: float) -> int:
        """Try one change. Return how many trips its tours had."""
        rng, inserter, level, params = self._rng, self._inserter, self._timer.level, self._params
        vehicles, seed = self._choose()
        tours = {vehicle: self._tours[vehicle] for vehicle in vehicles}
        size, room = sum(len(tour.trips) for tour in tours.values()), list(self._room)
        freed: Counter[int] = Counter()
        for stops, destination in self._ruin(tours, seed):
            for point, count in stops:
                freed[point] += count
                room[destination] += count

        change = dict(freed)  # of the unserved people at each point
        waiting, sparing = dict(freed), bool(self._timer.problem.last_resort) and rng.random() < params.sparing_chance
        for point in rng.sample(self._unserved_points, min(params.newcomers, len(self._unserved_points))):
            waiting[point] = freed[point] + self._unserved[point]
        for _ in range(params.most_removed * len(waiting) + params.newcomers + sum(freed.values())):
            if not waiting:
                break
            first = min(level[point] for point in waiting)
            point = rng.choice([point for point in waiting if level[point] == first])
            count = inserter.insert(tours, room, point, waiting[point], sparing=sparing)
            change[point] = change.get(point, 0) - count
            waiting[point] -= count
            if not count or not waiting[point] or -change[point] > params.most_removed * count:
                del waiting[point]

        unserved_by_level = list(self._unserved_by_level)
        for point, count in change.items():
            unserved_by_level[level[point]] += count
        changed = {vehicle: tour for vehicle, tour in tours.items() if tour is not self._tours[vehicle]}
        rise = sum(inserter.cost(tour) - inserter.cost(self._tours[vehicle]) for vehicle, tour in changed.items())
        new, old = self._timer.exposure(changed.values()), self._timer.exposure(self._tours[v] for v in changed)
        exposure = self._exposure[0] + new[0] - old[0], self._exposure[1] + new[1] - old[1]
        allowed = -temperature * math.log(1 - rng.random())
        if (unserved_by_level, exposure, rise) < (self._unserved_by_level, self._exposure, allowed):
            self._room, self._unserved_by_level, self._exposure = room, unserved_by_level, exposure
            self._accept(changed, change)
        return size

    def _accept(self, changed: dict[int, Tour], change: dict[int, int]) -> None:
        for vehicle, tour in changed.items():
            self._squares += tour.free[-1] ** 2 - self._tours[vehicle].free[-1] ** 2
            self._tours[vehicle], self._makespans[vehicle] = tour, tour.makespan
            self._note(vehicle, tour)
        for point, count in change.items():
            had = self._unserved[point]
            self._unserved[point] += count
            if self._wanted[point] and count and not had:
                self._unserved_points.append(point)
            elif self._wanted[point] and count and not self._unserved[point]:
                self._unserved_points.remove(point)
        if (rank := self._rank()) < self._record:
            self._best, self._record = list(self._tours), rank

    def _choose(self) -> tuple[list[int], int]:
        """Choose a step's vehicles, and a trip of the first to start from: -1 if it has none."""
        rng, makespans, count = self._rng, self._makespans, len(self._tours)
        first, size = rng.randrange(count), self._params.tours_a_step
        if rng.random() < self._params.late_chance:
            late = [vehicle for vehicle, makespan in enumerate(makespans) if makespan > self._inserter.target]
            first = rng.choice([makespans.index(max(makespans)), rng.choice(late or [first])])
        trips = self._tours[first].trips
        seed = rng.choice([slot for slot, trip in enumerate(trips) if self._in_focus(trip)] or [len(trips) - 1])
        others = rng.sample(range(count), min(count, size))
        if count > size and trips:
            point = trips[seed].stops[0][0]
            near = [self._server.get(other, first) for other in self._timer.problem.onward.get(point, ())]
            # Of a large fleet, those that pass the same places have most to exchange.
            place, destination = self._tours[first].places[seed : seed + 2]
            drawn = rng.sample(range(count), min(count, 6 * size))
            alike = [v for v in drawn if place in self._tours[v].places or destination in self._tours[v].places]
            alike.sort(key=makespans.__getitem__)
            earliest = min(drawn, key=makespans.__getitem__)
            share = size // 3
            others = [earliest, *rng.sample(near, min(share, len(near))), *alike[:share], *others]
        return list(dict.fromkeys([first, *others]))[:size], seed

    def _ruin(self, tours: dict[int, Tour], seed: int) -> list[Trip]:
        """Take trips out of the tours, and return them with any that are then late."""
        rng, timer, first = self._rng, self._timer, next(iter(tours))
        lists = {vehicle: tour.trips for vehicle, tour in tours.items()}
        count = rng.randint(1, self._params.most_removed)
        may_cross = len(tours) > 1 and seed >= 0 and rng.random() < self._params.cross_chance
        if may_cross and self._cross(tours, lists, seed):
            taken = []
        else:
            every = rng.random() < self._params.any_level_chance or timer.timed
            slots = [
                (vehicle, slot)
                for vehicle, trips in lists.items()
                for slot, trip in enumerate(trips)
                if every or timer.level[trip[0][0][0]] == timer.focus
            ]
            rng.shuffle(slots)
            if seed >= 0:
                slots = [(first, seed), *self._related(tours, slots, first, seed)]
            taken = list(dict.fromkeys(slots[: count + 1]))
        removed = [lists[vehicle][slot] for vehicle, slot in taken]
        for vehicle in dict.fromkeys(vehicle for vehicle, _ in taken):
            lists[vehicle] = [trip for slot, trip in enumerate(lists[vehicle]) if (vehicle, slot) not in taken]
        for vehicle, trips in lists.items():
            if trips is not tours[vehicle].trips:
                tours[vehicle] = timer.time(vehicle, trips)
                if len(tours[vehicle].trips) < len(trips):
                    removed += (Counter(trips) - Counter(tours[vehicle].trips)).elements()
        return removed

    def _related(
        self, tours: dict[int, Tour], slots: list[tuple[int, int]], first: int, seed: int
    ) -> list[tuple[int, int]]:
        """Order shuffled trips by one of several kinds of nearness to the seed."""
        timer, chance, kind = self._timer, self._rng.random, self._rng.randrange(5)
        place, destination = tours[first].places[seed : seed + 2]
        near = timer.problem.onward.get(tours[first].trips[seed].stops[0][0], ())

        def distance(item: tuple[int, int]) -> float:
            vehicle, slot = item
            point = tours[vehicle].trips[slot][0][0][0]
            if kind == 0:  # those that could take its place
                return 0 if point in near else timer.approach.minutes[place][point] * (1 + chance())
            if kind == 1:  # those that could use its beds
                return 0 if point in near else timer.carry.minutes[point][destination] * (1 + chance())
            if kind == 2:  # strings of trips from one tour after another
                return order[vehicle] + abs(slot - middles[vehicle]) * spread
            return -tours[vehicle].free[slot + 1] * (1 + chance()) if kind == 3 else 0  # the last ones, or any

        order = {vehicle: position for position, vehicle in enumerate(tours)}
        middles = {vehicle: chance() * len(tour.trips) for vehicle, tour in tours.items()} | {first: seed}
        spread = 2 * chance()
        return sorted(slots, key=distance)

    def _cross(self, tours: dict[int, Tour], lists: dict[int, list[Trip]], seed: int) -> bool:
        """Exchange the ends of the first tour and another, from about the same time on. Tell whether they fit."""
        one, *others = tours
        other, seats = self._rng.choice(others), self._timer.problem.seats
        cut = max(bisect_left(tours[other].free, tours[one].free[seed]) - self._rng.randint(0, 1), 0)
        ends = {one: lists[other][cut:], other: lists[one][seed:]}
        if seats[one] != seats[other] and any(trip.people > seats[v] for v, end in ends.items() for trip in end):
            return False
        lists[one], lists[other] = lists[one][:seed] + ends[one], lists[other][:cut] + ends[other]
        return True


def _between(ends: tuple[float, float], share: float) -> float:
    """Interpolate geometrically."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
