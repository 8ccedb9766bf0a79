"""The timing of one vehicle's trips. It is the search's inner loop, so it works on plain lists."""

from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from .problem import NEVER, DispatchProblem, LegTimes, Tours, Trip


class Tour(NamedTuple):
    """A vehicle's trips with their times. Slot i lies before trip i, and the last slot after all of them."""

    trips: list[Trip]
    places: list[int]  # where the vehicle is in each slot
    free: list[float]  # from when
    firsts: list[int]  # each trip's first point
    reach: list[float]  # each trip's approach
    slack: list[float]  # by how much the trips after each slot may be delayed
    counted: int  # how many trips there are up to the last that counts for the makespan
    makespan: float


class LegLists:
    """`LegTimes` as lists."""

    def __init__(self, legs: LegTimes, timed: bool) -> None:
        self.minutes: list[list[float]] = legs.minutes[0].tolist()
        self.latest: list[list[float]] = legs.latest[0].tolist() if timed else []
        self.last_start: list[list[float]] = legs.last_start.tolist() if timed else []
        self._legs = legs
        self._ways: dict[tuple[int, int], list[tuple[float, float]]] = {}

    def detour(self, origin: int, target: int, start: float) -> float:
        """Return the time of a leg whose quickest way has closed."""
        if start > self.last_start[origin][target]:
            return inf
        if (origin, target) not in self._ways:
            columns = (table[:, origin, target].tolist() for table in (self._legs.minutes, self._legs.latest))
            self._ways[origin, target] = sorted(zip(*columns, strict=True))
        return next(minutes for minutes, latest in self._ways[origin, target] if start <= latest)


class TourTimer:
    """Times tours. The levels up to `focus` count for the makespan, and none arrives after its level's `due`."""

    def __init__(self, problem: DispatchProblem, like: "TourTimer | None" = None) -> None:
        """`like` lends its tables, and must differ only in its vehicles."""
        self.problem, self.timed = problem, problem.is_timed
        self.approach: LegLists = like.approach if like else LegLists(problem.approach, self.timed)
        self.carry: LegLists = like.carry if like else LegLists(problem.carry, self.timed)
        self.level: list[int] = problem.level.tolist()
        self.home: list[int] = problem.home.tolist()
        self.focus = problem.levels - 1
        self.due = [NEVER] * problem.levels

    def time(self, vehicle: int, trips: Iterable[Trip]) -> Tour:
        """Time a vehicle's trips, and leave out those that would be late."""
        problem, timed, level, dues, focus = self.problem, self.timed, self.level, self.due, self.focus
        approach, carry, interstop = self.approach, self.carry, problem.interstop
        load_min, unload_min, longest_min = problem.load_min, problem.unload_min, problem.longest_min
        place, now, counted, makespan = self.home[vehicle], 0.0, 0, 0.0
        kept, places, free, firsts, reaches, slack = [], [place], [now], [], [], []
        for trip in trips:
            stops, destination = trip
            point = stops[0][0]
            reach = approach.minutes[place][point]
            if timed and now > approach.latest[place][point]:
                reach = approach.detour(place, point, now)
            first_leaves = leaves = now + reach + load_min
            if len(stops) > 1:
                for other, _ in stops[1:]:
                    minutes, latest = interstop.get((point, other), (inf, inf))
                    leaves = leaves + minutes + load_min if leaves <= latest else inf
                    point = other
            ride = carry.minutes[point][destination]
            due = dues[level[point]]
            if timed:
                if leaves > carry.latest[point][destination]:
                    ride = carry.detour(point, destination, leaves)
                due = min(due, carry.last_start[point][destination] + ride)
            arrival = leaves + ride
            if arrival > due or leaves - first_leaves + ride > longest_min:
                continue
            place, now = destination, arrival + unload_min
            kept.append(trip)
            places.append(place)
            free.append(now)
            firsts.append(stops[0][0])
            reaches.append(reach)
            slack.append(due - arrival)
            if level[point] <= focus:
                counted, makespan = len(kept), arrival
        least = NEVER
        slack.append(least)
        for slot in range(len(kept) - 1, -1, -1):
            if slack[slot] < least:
                least = slack[slot]
            slack[slot] = least
        return Tour(kept, places, free, firsts, reaches, slack, counted, makespan)

    def all(self, tours: Tours) -> list[Tour]:
        """Time every vehicle."""
        return [self.time(vehicle, trips) for vehicle, trips in enumerate(tours)]

    def makespan(self, tours: Tours) -> float:
        """Return the last arrival that counts."""
        return max((tour.makespan for tour in self.all(tours)), default=0.0)

    def exposure(self, tours: Iterable[Tour]) -> tuple[int, int]:
        """Return the exposure of some tours: that of their people, and how many vehicles are stranded."""
        last_resort, leave_by, levels = self.problem.last_resort, self.problem.leave_by, len(self.due)
        people = stranded = 0
        for tour in tours if last_resort or leave_by else ():
            for trip in tour.trips:
                if weight := last_resort.get(trip.destination):
                    people += trip.people * (levels - self.level[trip.stops[0][0]]) * weight
            stranded += tour.free[-1] > leave_by.get(tour.places[-1], inf)
        return people, stranded

    def waiting(self, tour: Tour) -> list[float]:
        """Tell whether a tour's vehicle is stranded, then add up the times of its people's delivery by level."""
        total = [0.0] * len(self.due)
        for trip, free in zip(tour.trips, tour.free[1:], strict=True):
            total[self.level[trip.stops[0][0]]] += trip.people * free
        return [self.exposure([tour])[1], *total]

    def swap_adjacent(self, vehicle: int, trips: Sequence[Trip]) -> tuple[list[Trip], bool]:
        """Swap neighbouring trips wherever people then arrive sooner and none is late. Tell whether any were."""
        trips, swapped = list(trips), False
        least = self.waiting(self.time(vehicle, trips))
        for slot in range(len(trips) - 1, 0, -1):
            if trips[slot] == trips[slot - 1]:
                continue
            tour = self.time(vehicle, [*trips[: slot - 1], trips[slot], trips[slot - 1], *trips[slot + 1 :]])
            if len(tour.trips) == len(trips) and (waiting := self.waiting(tour)) < least:
                trips, least, swapped = tour.trips, waiting, True
        return trips, swapped
