"""The last drive of a vehicle that would end its day where the zones will reach it or cut it off."""

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...models.dispatch.problem import LegTimes
from ...models.dispatch.timetable import Leg
from ..common.marks import Marks
from .roads import Drives, Stages


class Withdrawals:
    """The `drives` from the exposed places to the others. Times count from when the vehicles set off.

    `leave_by` is each place's last minute to begin one: infinite where there is no need, or no way even at the start.
    """

    def __init__(self, stages: Stages, places: Marks, exposed: Bools) -> None:
        self.exposed = exposed
        self.drives: Drives | None = None
        self._legs = LegTimes.always(np.full((len(exposed), 1), np.inf))
        if (exposed & places.usable).any() and (~exposed & places.usable).any():
            origins, targets = (replace(places, fault=np.where(keep, places.fault, "")) for keep in (exposed, ~exposed))
            self.drives = Drives(stages, origins, targets)
            self._legs = self.drives.legs()
        last = self._legs.last_start.max(axis=1)
        self.leave_by: Floats = np.where(last >= 0, last, np.inf)

    def added_to(self, legs: list[Leg], homes: Ints, unload_min: float) -> tuple[list[Leg], Ints]:
        """Send each exposed vehicle to the nearest other place. Return all legs, and the place where each one ends."""
        last, ends, added = {leg.vehicle: leg for leg in legs}, homes.copy(), []
        ends[list(last)] = [leg.target for leg in last.values()]
        for vehicle in np.flatnonzero(self.exposed[ends]).tolist():
            trip, start = (last[vehicle].trip + 1, last[vehicle].end + unload_min) if vehicle in last else (0, 0.0)
            place = int(ends[vehicle])
            minutes = self._legs.by_way(place, slice(None), start)
            way, target = divmod(int(minutes.argmin()), minutes.shape[1])
            if np.isfinite(end := start + minutes[way, target]):
                latest, ends[vehicle] = self._legs.latest[way, place, target], target
                added.append(Leg(vehicle, trip, "withdrawal", place, target, way, start, end, 0, 0, latest))
        return sorted(legs + added, key=lambda leg: leg.vehicle), ends
