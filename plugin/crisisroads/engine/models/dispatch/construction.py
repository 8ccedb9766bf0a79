"""First solutions by list scheduling: the vehicle that is free first takes the most fitting load that waits."""

import heapq

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..clock import Clock
from .params import DispatchParams
from .problem import NEVER, DispatchProblem, Tours, Trip
from .tours import TourTimer
from .transportation import Quotas


def list_schedule(
    timer: TourTimer, params: DispatchParams, tours: Tours, quotas: Quotas, rank: Floats | Ints, clock: Clock
) -> list[list[Trip]]:
    """Add trips for some quotas to the ends of the tours. Points of lower `rank` go first, and late ones are left."""
    problem, timed = timer.problem, timer.all(tours)
    point, destination, waiting = quotas.point, quotas.destination, quotas.people.copy()
    result = [list(tour.trips) for tour in timed]
    if not len(point):
        return result
    quickest = problem.approach.minutes[0]
    nearest = quickest.min(axis=0)[point]
    way_back = np.where(np.isfinite(quickest[destination, point]), quickest[destination, point], nearest)
    round_trip = way_back + problem.carry.minutes[0, point, destination]
    usual = (nearest + way_back) / 2 + params.long_first * round_trip
    worth_min = params.interstop_share * (round_trip + problem.load_min + problem.unload_min)
    loads = _Loads(problem, quotas, waiting, worth_min)

    queue = [(tour.free[-1], vehicle, tour.places[-1]) for vehicle, tour in enumerate(timed)]
    heapq.heapify(queue)
    by_place: dict[int, Ints] = {}  # the loads that may still be fetched from each place, the most fitting first
    while queue:
        clock.tick()
        now, vehicle, place = heapq.heappop(queue)
        if place not in by_place:
            by_place[place] = np.lexsort((quickest[place, point] - usual, rank[point]))
        window = params.window
        while True:
            rows, rest = by_place[place][:window], by_place[place][window:]
            reach = problem.approach.at(place, point[rows], now)
            ride = problem.carry.at(point[rows], destination[rows], now + reach + problem.load_min)
            possible = np.isfinite(reach + ride) & (ride <= problem.longest_min) & (waiting[rows] > 0)
            rows, reach, window = rows[possible], reach[possible], 2 * window
            by_place[place] = np.concatenate([rows, rest])  # time only advances, so the others are gone for good
            if len(rows) or not len(rest):
                break
        if not len(rows):
            continue
        best = np.lexsort((rows, reach - usual[rows], rank[point[rows]]))[0]
        trip, arrival = loads.board(int(rows[best]), int(problem.seats[vehicle]), now + float(reach[best]))
        result[vehicle].append(trip)
        heapq.heappush(queue, (arrival + problem.unload_min, vehicle, trip.destination))
    return result


def rush_schedule(
    timer: TourTimer, params: DispatchParams, usable: Bools, urgency: float, clock: Clock
) -> list[list[Trip]]:
    """Schedule some pairs of point and destination greedily, so as to carry many before the roads close.

    Within the most severe level in reach, a load is rated by the vehicle's time for each person. `urgency` is the power
    of the time to its deadline by which that is multiplied.
    """
    problem = timer.problem
    unserved, room = problem.people.copy(), problem.room.copy()
    result: list[list[Trip]] = [[] for _ in timer.home]
    queue = [(0.0, vehicle, place) for vehicle, place in enumerate(timer.home)]
    point, destination = _nearest(problem.carry.minutes[0], usable & (room > 0), params.rush_destinations)
    while queue and not clock.expired:
        now, vehicle, place = heapq.heappop(queue)
        reach = problem.approach.at(place, point, now)
        ride = problem.carry.at(point, destination, now + reach + problem.load_min)
        size = np.minimum(np.minimum(unserved[point], room[destination]), problem.seats[vehicle])
        rows = np.flatnonzero(np.isfinite(reach + ride) & (ride <= problem.longest_min) & (size > 0))
        if not len(rows):
            continue
        rows = rows[problem.level[point[rows]] == problem.level[point[rows]].min()]
        busy = (reach + ride)[rows] + problem.load_min + problem.unload_min
        spare = np.minimum(problem.carry.last_start[point[rows], destination[rows]], NEVER) - now
        best = int((busy / size[rows] * spare**urgency).argmin())
        trip = Trip(((int(point[rows[best]]), int(size[rows[best]])),), int(destination[rows[best]]))
        result[vehicle].append(trip)
        heapq.heappush(queue, (now + float(busy[best]), vehicle, trip.destination))
        unserved[point[rows[best]]] -= trip.people
        room[trip.destination] -= trip.people
        if not room[trip.destination]:
            point, destination = _nearest(problem.carry.minutes[0], usable & (room > 0), params.rush_destinations)
    return result


def _nearest(minutes: Floats, usable: Bools, count: int) -> tuple[Ints, Ints]:
    """Pair each point with its few nearest usable destinations."""
    nearest = np.argsort(np.where(usable, minutes, np.inf), axis=1)[:, :count]
    point, choice = np.nonzero(np.take_along_axis(usable, nearest, axis=1))
    return point, nearest[point, choice]


class _Loads:
    """Fills a vehicle from the quotas that still wait. A stop for a quota is made if it adds less than `worth_min`."""

    def __init__(self, problem: DispatchProblem, quotas: Quotas, waiting: Ints, worth_min: Floats) -> None:
        self._problem, self._quotas, self._waiting, self._worth_min = problem, quotas, waiting, worth_min
        pairs = zip(quotas.point.tolist(), quotas.destination.tolist(), strict=True)
        self._row = {pair: row for row, pair in enumerate(pairs)}

    def board(self, row: int, seats: int, now: float) -> tuple[Trip, float]:
        """Load at a quota's point, then the odd people of neighbours who go the same way. Return the arrival too."""
        problem, waiting = self._problem, self._waiting
        point, destination = int(self._quotas.point[row]), int(self._quotas.destination[row])
        stops = {point: min(seats, int(waiting[row]))}
        waiting[row] -= stops[point]
        first_leaves = leaves = now + problem.load_min
        arrival = leaves + float(problem.carry.at(point, destination, leaves))
        while spare := seats - sum(stops.values()):
            for other in problem.onward.get(point, ()):
                row = self._row.get((other, destination), -1)
                odd = int(waiting[row]) % seats if row >= 0 else 0
                minutes, latest = problem.interstop[point, other]
                if other in stops or not 0 < odd <= spare or leaves > latest:
                    continue
                then = leaves + minutes + problem.load_min
                later = then + float(problem.carry.at(other, destination, then))
                if later - arrival < self._worth_min[row] and later - first_leaves <= problem.longest_min:
                    point, leaves, arrival, stops[other] = other, then, later, odd
                    waiting[row] -= odd
                    break
            else:
                break
        return Trip(tuple(stops.items()), destination), arrival
