"""The trips from safe ground on to shelters that still have room, once a vehicle has fetched all its people."""

import heapq

import numpy as np

from ...arrays import Bools, Ints
from ...models.dispatch.problem import DispatchProblem
from ...models.dispatch.timetable import Leg
from ..common.marks import Marks
from .roads import Drives, Stages


class Transfers:
    """The `drives` among the places. Times count from when the vehicles set off."""

    def __init__(self, stages: Stages, places: Marks, is_ground: Bools, exposed: Bools) -> None:
        """`is_ground` is by destination. Nobody is taken on to an `exposed` place."""
        self._ground, self._roofs = np.flatnonzero(is_ground), np.flatnonzero(~is_ground & ~exposed[: len(is_ground)])
        self.drives = Drives(stages, places, places) if len(self._ground) and len(self._roofs) else None

    def added_to(self, legs: list[Leg], homes: Ints, problem: DispatchProblem) -> list[Leg]:
        """Add trips by list scheduling: the vehicle that is free first takes the load that would arrive soonest."""
        if not self.drives:
            return legs
        ground, roofs, times, added = self._ground, self._roofs, self.drives.legs(), []
        load, last_drop = np.zeros_like(problem.room), np.zeros(len(problem.room))
        last = {vehicle: (0.0, vehicle, home, 0) for vehicle, home in enumerate(homes.tolist())}
        for leg in (leg for leg in legs if leg.kind == "carry"):
            load[leg.target] += leg.aboard
            last_drop[leg.target] = max(last_drop[leg.target], leg.end + problem.unload_min)
            last[leg.vehicle] = leg.end + problem.unload_min, leg.vehicle, leg.target, leg.trip + 1
        queue = sorted(last.values())
        while queue:
            free, vehicle, place, trip = heapq.heappop(queue)
            start = np.maximum(free, last_drop[ground])
            there = start + times.at(place, ground, start)
            ride = times.at(ground[:, None], roofs, there[:, None] + problem.load_min)
            size = np.minimum(load[ground, None], (problem.room - load)[roofs]).clip(max=problem.seats[vehicle])
            arrival = np.where((size > 0) & (ride <= problem.longest_min), there[:, None] + ride, np.inf)
            i, j = np.unravel_index(arrival.argmin(), arrival.shape)
            if np.isinf(arrival[i, j]):
                continue
            stop, roof, people, loaded = int(ground[i]), int(roofs[j]), int(size[i, j]), there[i] + problem.load_min
            way, _, latest = times.quickest(place, stop, start[i])
            added.append(Leg(vehicle, trip, "return", place, stop, way, start[i], there[i], 0, people, latest))
            way, minutes, latest = times.quickest(stop, roof, loaded)
            added.append(Leg(vehicle, trip, "transfer", stop, roof, way, loaded, loaded + minutes, people, 0, latest))
            load[[stop, roof]] += -people, people
            heapq.heappush(queue, (loaded + minutes + problem.unload_min, vehicle, roof, trip + 1))
        return sorted(legs + added, key=lambda leg: leg.vehicle)
