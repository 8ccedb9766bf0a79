"""The cheapest place for some people in a few tours: a trip of their own, or seats on a trip that is made anyway."""

from bisect import bisect_left
from functools import lru_cache, partial
from math import inf
from random import Random

import numpy as np

from .params import DispatchParams
from .problem import NEVER, Trip
from .tours import Tour, TourTimer

Offer = tuple[float, int, int, int, Trip]  # the cost a person, the vehicle, the slot, the trips replaced, the trip


class _Onward(dict[int, float]):
    """The least time from one point, by way of one of some destinations, to each next point."""

    def __init__(self, timer: TourTimer, point: int, destinations: tuple[int, ...]) -> None:
        self._ways = [(timer.carry.minutes[point][d], timer.approach.minutes[d], d) for d in destinations]

    def __missing__(self, following: int) -> float:
        self[following] = least = min([ride + back[following] for ride, back, _ in self._ways])
        return least

    def destination(self, following: int) -> int:
        """Return the destination that gives the least time."""
        return next(d for ride, back, d in self._ways if ride + back[following] == self[following])


class Inserter:
    """Prices a tour by its time, and steeply by its makespan beyond `target`. `unit` is the time of a usual trip."""

    def __init__(self, timer: TourTimer, params: DispatchParams, rng: Random, unit: float, trips_a_tour: float) -> None:
        # This weighs a vehicle's whole time against its time beyond the target. Long tours are easy to even out, so
        # what counts there is the total.
        self.weight = float(np.clip(0.15 * trips_a_tour, 0.3, 3.0))
        self.timer, self.params, self.rng, self.unit, self.target = timer, params, rng, unit, inf
        self._evenness = 0.0
        self._seats: list[int] = timer.problem.seats.tolist()
        self._nearest: dict[int, list[int]] = {}
        self._onward_of = lru_cache(3000)(partial(_Onward, timer))

    def aim(self, target: float) -> None:
        """Set the target."""
        self.target, self._evenness = target, self.params.evenness / max(target, self.unit)

    def penalty(self, makespan: float) -> float:
        """Return the price of a vehicle's makespan."""
        excess = makespan - self.target
        evenness = self._evenness * makespan * makespan
        return evenness + excess + excess * excess / self.unit if excess > 0 else evenness

    def cost(self, tour: Tour) -> float:
        """Return the price of a tour."""
        return self.weight * tour.free[-1] + self.penalty(tour.makespan)

    def insert(self, tours: dict[int, Tour], room: list[int], point: int, people: int, *, sparing: bool) -> int:
        """Put up to a load of a point's people into one of the tours. Return how many, and take up their room.

        If `sparing`, a destination of last resort is tried only where no other will do.
        """
        if sparing:
            others = [0 if place in self.timer.problem.last_resort else free for place, free in enumerate(room)]
            if count := self._insert(tours, others, room, point, people):
                return count
        return self._insert(tours, room, room, point, people)

    def _insert(self, tours: dict[int, Tour], room: list[int], all_room: list[int], point: int, people: int) -> int:
        """Choose among the destinations with `room`, and take the people off `all_room`."""
        chance, params, blink = self.rng.random, self.params, self.params.blink_chance
        if point not in self._nearest:
            times = self.timer.problem.carry.minutes[0, point]
            self._nearest[point] = np.argsort(times, kind="stable")[: np.isfinite(times).sum()].tolist()
        open_to = [destination for destination in self._nearest[point] if room[destination]]
        if not open_to:
            return 0
        tried = [destination for destination in open_to if chance() > blink][: params.destinations_tried] or open_to[:1]
        if people > 1 and chance() < params.small_load_chance:
            people = self.rng.randint(1, people)
        offers: list[Offer] = []
        loads: dict[int, dict[int, tuple[int, ...]]] = {}  # by seats, the destinations for each size of load
        shares = point in self.timer.problem.onward
        for vehicle, tour in tours.items():
            if offers and chance() < blink:
                continue
            if (seats := self._seats[vehicle]) not in loads:
                sizes = loads[seats] = {}
                for destination in tried:
                    size = min(people, seats, room[destination])
                    sizes[size] = (*sizes.get(size, ()), destination)
            for size, destinations in loads[seats].items():
                cost, slot, destination = self._own_trip(tour, point, destinations)
                if cost < inf:
                    offers.append((cost / size, vehicle, slot, 0, Trip(((point, size),), destination)))
            if seats > 1 and (shares or point in tour.firsts):
                offers += self._spare_seats(vehicle, tour, room, point, people)

        # An offer is an estimate where roads close, so the tour is timed again before it is taken.
        for _, vehicle, slot, replaced, trip in sorted(offers):
            before = tours[vehicle].trips
            trips = [*before[:slot], trip, *before[slot + replaced :]]
            if len((tour := self.timer.time(vehicle, trips)).trips) == len(trips):
                count = trip.people - (before[slot].people if replaced else 0)
                tours[vehicle] = tour
                all_room[trip.destination] -= count
                return count
        return 0

    def _own_trip(self, tour: Tour, point: int, destinations: tuple[int, ...]) -> tuple[float, int, int]:
        """Return the cost, the slot and the destination of the best new trip."""
        timer, problem, penalty = self.timer, self.timer.problem, self.penalty
        approach, carry, timed = timer.approach, timer.carry, timer.timed
        trips, places, free, firsts, reaches, slack, counted, makespan = tour
        minutes, rides, standing_min = approach.minutes, carry.minutes[point], problem.load_min + problem.unload_min
        counts, due = timer.level[point] <= timer.focus, timer.due[timer.level[point]]
        first, best = bisect_left(slack, standing_min), (inf, 0, 0)

        # With no deadline of its own, a trip that goes before others costs only by their delay.
        if not timed and due == NEVER and first < counted:
            onward = self._onward_of(point, destinations)
            slots = zip(places[first:counted], firsts[first:], reaches[first:], strict=False)
            delays = [minutes[place][point] + onward[following] - reach for place, following, reach in slots]
            if slack[first] < NEVER / 2:
                spare = zip(delays, slack[first:], strict=False)
                delays = [delay if delay + standing_min <= allowed else inf for delay, allowed in spare]
            if (delay := min(delays)) < inf:
                slot, delay = first + delays.index(delay), delay + standing_min
                best = self.weight * delay + penalty(makespan + delay), slot, onward.destination(firsts[slot])
            first = counted

        for slot in range(first, len(trips) + 1):
            place, now = places[slot], free[slot]
            reach = minutes[place][point]
            if timed and now > approach.latest[place][point]:
                reach = approach.detour(place, point, now)
            if (leaves := now + reach + problem.load_min) > due:
                continue
            for destination in destinations:
                arrival = leaves + rides[destination]
                if timed and leaves > carry.latest[point][destination]:
                    arrival = leaves + carry.detour(point, destination, leaves)
                delay = arrival + problem.unload_min - now
                if slot < len(trips):
                    delay += minutes[destination][firsts[slot]] - reaches[slot]
                if delay <= slack[slot] and arrival <= due and self.weight * delay < best[0]:
                    after = makespan + delay if slot < counted else arrival if counts else makespan
                    if (cost := self.weight * delay + penalty(after)) < best[0]:
                        best = cost, slot, destination
        return best[0] - penalty(makespan), best[1], best[2]

    def _spare_seats(self, vehicle: int, tour: Tour, room: list[int], point: int, people: int) -> list[Offer]:
        """List the trips that stop at the point already, or could stop there too."""
        timer, problem, seats = self.timer, self.timer.problem, self._seats[vehicle]
        legs, shares, offers = problem.interstop, point in problem.onward, []
        for slot, trip in enumerate(tour.trips):
            stops, destination = trip
            if stops[0][1] == seats or not (shares or stops[0][0] == point):
                continue
            count = min(people, seats - trip.people, room[destination])
            if not count:
                continue
            if any(stop == point for stop, _ in stops):
                fuller = tuple((stop, boards + count * (stop == point)) for stop, boards in stops)
                offers.append((0.0, vehicle, slot, 1, Trip(fuller, destination)))
                continue
            if count < (people % seats or seats) and self.rng.random() > self.params.split_chance:
                continue
            for at in range(len(stops) + 1):
                before, after = stops[at - 1][0] if at else -1, stops[at][0] if at < len(stops) else -1
                if (before >= 0 and (before, point) not in legs) or (after >= 0 and (point, after) not in legs):
                    continue
                into = legs[before, point][0] if before >= 0 else timer.approach.minutes[tour.places[slot]][point]
                onward = legs[point, after][0] if after >= 0 else timer.carry.minutes[point][destination]
                if before < 0:
                    saved = tour.reach[slot]
                else:
                    saved = legs[before, after][0] if after >= 0 else timer.carry.minutes[before][destination]
                delay = into + problem.load_min + onward - saved
                if delay <= tour.slack[slot]:
                    steep = self.penalty(tour.makespan + delay * (slot < tour.counted)) - self.penalty(tour.makespan)
                    longer = Trip((*stops[:at], (point, count), *stops[at:]), destination)
                    offers.append(((self.weight * delay + steep) / count, vehicle, slot, 1, longer))
        return offers
