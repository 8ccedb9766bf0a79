"""A plan's people, destinations and vehicles, read and posed for the model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....spec import cures
from ....spec.analyses.dispatch import DESTINATIONS_OF
from ....spec.errors import InputError
from ....spec.text import tr
from ....spec.triage import MINOR, UNGRADED
from ...arrays import Floats, Ints, Objects
from ...models.dispatch.problem import DispatchProblem, DispatchSolution, LegTimes
from ...models.evacuate.quotas import Precedence, is_forced, quotas
from ..common.isolation import cut_off_nodes
from ..common.marks import Marks, joined, unique_names
from ..common.priority import ranks
from ..common.study import Study
from .bases import Bases
from .interstop import InterstopLegs
from .progress import require_few_trips, require_size
from .roads import Drives, Stages
from .safe_ground import safe_ground
from .transfers import Transfers
from .withdrawal import Withdrawals

ROUNDING_MIN = 1e-9
NO_ROOF_WEIGHT = 2  # of safe ground, where a shelter that will be cut off weighs 1. Ground that will be weighs 1 more


@dataclass(frozen=True)
class Request:
    """The evacuees whom another analysis wants fetched, in place of the plan's own numbers."""

    people: Ints  # by point
    fault: Objects  # by point: why it is left out, or None
    room: Ints  # by shelter
    by_min: float | None = None  # if given, only as many of the vehicles are used as finish by about then


class DispatchInputs:
    """The `problem` counts time from `ready_min`. Its bases are all the `places`, so place i is also its base i.

    The `destinations` are the plan's own `facilities`, and after them the drop-off points on safe `ground`.
    """

    def __init__(self, study: Study, request: Request | None = None, attached: Marks | None = None) -> None:
        """Safe ground is sought if there are no shelters, or if the points come `attached` from an earlier reading."""
        self.study, self.request, options = study, request, study.options
        self.ready_min, self.is_medical = float(options["ready_min"]), options["carry"] == "casualties"
        points = self.points = study.marks(options["carry"])
        facilities = self.facilities = study.marks(DESTINATIONS_OF[options["carry"]], required=not request)
        if request:
            self.people, self.severity = request.people, np.full(len(request.people), UNGRADED)
            points.fault[:] = request.fault
        else:
            self.people, self.severity = _casualties(study, points) if self.is_medical else _evacuees(study, points)
        if not self.people.any():
            raise InputError(
                tr("Nobody waits to be fetched. Enter the people at the points."), cure=cures.marks(points.layer)
            )
        room = study.capacities(
            facilities, tr("Its capacity is not given. Enter it, or set “Beds or room where not given”.")
        )
        self.endangered = study.hazards.endangers(points.lonlat)
        ground = self._attach(attached)
        destinations = self.destinations = joined(facilities, ground)
        self.is_ground = np.arange(len(destinations.names)) >= len(room)
        self.room = np.append(request.room if request else room, np.full(len(ground.names), self.people.sum()))
        highest = facilities.numbers("max_severity", empty=np.inf) if self.is_medical else np.inf
        self.takes = (self.severity[:, None] <= highest) & destinations.usable
        self.takes[np.ix_(~self.endangered, self.is_ground)] = False
        if options["at_min"] is None:
            study.hazards.warn_of_ignored_times(study.warnings)

        self.stages = Stages(study, self.network)
        self.places = self.bases.places()
        trips = min(self.people.sum(), self.room.sum()) / self.bases.seats.mean()
        ways = 1 + len(self.stages.shunning)
        require_size(len(points.names), trips, len(self.places.names), ways, options["time_limit"])
        self.approaches = Drives(self.stages, self.places, points)
        self.carries = Drives(self.stages, points, destinations)
        approach, carry = self.approaches.legs(), self.carries.legs()
        self.quickest_min = carry.minutes[0]  # whatever the severity
        waiting = self.people * np.isfinite(np.where(self.takes, self.quickest_min, np.inf)).any(axis=1)
        self.may_go, self._has_quotas, self._are_forced = self.takes.copy(), False, True
        last_resort = destinations.cut_off | self.is_ground
        if not self.is_medical and last_resort.any():
            waiting = self._hold_back(
                waiting, np.where(self.takes & (carry.last_start >= 0), self.quickest_min, np.inf)
            )
        open_min = np.where(approach.last_start >= 0, approach.minutes[0], np.inf)
        unfit = last_resort | ((self.room == 0) & bool(request))
        self.line_up, count = self.bases.line_up(open_min, waiting if waiting.any() else self.people, unfit)
        self.fleet = self.line_up[:count]
        seats = self.bases.seats[self.fleet]
        if count:
            require_few_trips(waiting, self.room, seats)

        self.withdrawals = Withdrawals(self.stages, self.places, self.bases.exposed(self.network, self.places))
        self.transfers = Transfers(self.stages, self.places, self.is_ground, self.withdrawals.exposed)
        self.interstop_drives: Drives | None = None
        rank = ranks(study, points, self.severity)
        level = np.searchsorted(np.unique(-rank[waiting > 0]), -rank) * (waiting > 0)
        may_share = (waiting > 0) & (self.severity <= MINOR.severity) & (not options["one_stop"])
        shares = may_share.sum() > 1 and seats.max(initial=0) > 1
        interstop = self._interstop_legs(np.where(may_share, level, -1), approach.minutes[0]) if shares else {}
        rows = np.concatenate([np.arange(len(self.room)), np.arange(len(self.places.names))])
        weight = destinations.cut_off + NO_ROOF_WEIGHT * self.is_ground
        self.problem = DispatchProblem(
            approach=LegTimes(approach.minutes[:, rows], approach.latest[:, rows]),
            carry=LegTimes(np.where(self.may_go, carry.minutes, np.inf), carry.latest),
            people=waiting,
            level=level,
            room=self.room * destinations.usable,
            base=self.fleet,
            seats=seats,
            load_min=options["load_min"],
            unload_min=options["unload_min"],
            longest_min=np.inf if options["max_min"] is None else options["max_min"] + ROUNDING_MIN,
            interstop=interstop,
            all_interstop=not interstop or may_share.sum() <= self.stages.params.neighbours + 1,
            last_resort={place: int(weight[place]) for place in np.flatnonzero(last_resort).tolist()},
            leave_by={row: last for row, last in enumerate(self.withdrawals.leave_by[rows].tolist()) if last < np.inf},
        )

    def _attach(self, attached: Marks | None) -> Marks:
        """Join all marks to the roads, and return the safe ground."""
        study, points, timed = self.study, self.points, self.study.options["at_min"] is None
        ground = Marks("safe_ground", np.empty(0, object), np.empty((0, 2)), pd.DataFrame(), np.empty(0, object))
        if not len(self.facilities.names):
            study.attach((attached := points, "both"), timed=timed)
        if attached:
            ground = safe_ground(study, attached, self.people)
            ground.names = unique_names([*self.facilities.names, *ground.names])[len(self.facilities.names) :]
        self.ground, self.bases = ground, Bases(study, self.facilities, ground)
        groups = [(marks, "both") for marks in (points, self.facilities, ground, self.bases.sites) if len(marks.names)]
        self.network = study.attach(*groups, timed=timed)  # type: ignore[arg-type]
        ground.cut_off[ground.usable] = cut_off_nodes(study, self.network, ground.node[ground.usable])
        return ground

    def keep_vehicles(self, count: int) -> None:
        """Make do with the first so many of the fleet."""
        self.fleet, self.problem = self.fleet[:count], self.problem.with_first(count)

    def unserved_by(self, found: DispatchSolution) -> Ints:
        """Return the people whom a solution leaves at each point."""
        return self.people - self.problem.people + self.problem.remaining(found.tours)[0]

    def _hold_back(self, waiting: Ints, trip_min: Floats) -> Ints:
        """Leave evacuees on safe ground at home, rather than send them, or others in their stead, to a last resort."""
        endangered, last_resort = self.endangered, self.destinations.cut_off
        trip_min = np.where(self.is_ground, np.inf, trip_min)  # the endangered come first for a roof too
        precedence = Precedence(endangered, self.points.cut_off & ~endangered, last_resort)
        quota, safe = quotas(trip_min, waiting, self.room, precedence).sum(axis=1), ~endangered & ~self.points.cut_off
        self.may_go[np.ix_(safe, last_resort)] = False
        rivals = safe & (waiting > 0) & np.isfinite(trip_min[:, ~last_resort]).any(axis=1)
        self._has_quotas, self._are_forced = (quota < waiting)[rivals].any(), is_forced(quota, waiting, rivals)
        return np.where(safe, quota, waiting)

    def is_faithful(self, carried: int) -> bool:
        """Tell whether a proof about `problem` holds for the plan.

        Some may have been held back for lack of room, and the drop-off points are only the likeliest ones.
        """
        is_whole = not self._has_quotas or (self._are_forced and carried == self.problem.people.sum())
        return is_whole and not self.is_ground.any()

    def shown_severity(self, severity: ArrayLike) -> Floats:
        """Return some severities as a layer's column, which is empty for evacuees."""
        return np.asarray(severity, dtype=float) * (1 if self.is_medical else np.nan)

    def place_of(self, row: Ints) -> Ints:
        """Return the places that some of the problem's places stand for."""
        return np.where(row < len(self.room), row, row - len(self.room))

    def _interstop_legs(self, level: Ints, approach_min: Floats) -> dict[tuple[int, int], tuple[float, float]]:
        """Join each point to its nearest of the same level. One that may not share a trip has the level -1."""
        legs = InterstopLegs(self.study, self.network, self.points, level)
        self.interstop_drives = Drives(self.stages, self.points, self.points, only=legs)
        point, other, minutes = legs.point, legs.other, legs.minutes

        # A stop lets a vehicle turn round. The bound needs that to be no short cut past a banned turn.
        spare = minutes[:, None] + ROUNDING_MIN
        fair = (approach_min.T[point] + spare >= approach_min.T[other]).all(axis=1)
        fair &= (spare + self.quickest_min[other] >= self.quickest_min[point]).all(axis=1)
        point, other, minutes = point[fair], other[fair], minutes[fair]
        latest = (
            self.interstop_drives.timed(0, point, other)[1] if self.stages.is_timed else np.full(len(point), np.inf)
        )
        timed = zip(minutes.tolist(), latest.tolist(), strict=True)
        return dict(zip(zip(point.tolist(), other.tolist(), strict=True), timed, strict=True))


def _casualties(study: Study, points: Marks) -> tuple[Ints, Ints]:
    """Return the people and their severities."""
    people = study.counts(points, "count")
    if study.options["no_car_percent"] is not None:
        study.monitor.warn(
            tr("“Evacuees without a car” was not used, since casualties are carried."), cures.option("no_car_percent")
        )
    return people, study.severities(points)


def own_counts(study: Study, points: Marks) -> Floats:
    """Return the evacuee points' own numbers of people without a car, NaN where there is none."""
    own = points.numbers("no_car")
    text = tr("These points have more people without a car than people: {names}. Edit them.")
    points.refuse(own > points.numbers("people"), text)
    if study.options["no_car_percent"] is not None:
        text = tr("These points keep their own count of people without a car: {names}.")
        study.warnings.warn_of(points, ~np.isnan(own), text)
    return own


def _evacuees(study: Study, points: Marks) -> tuple[Ints, Ints]:
    """Return those without a car, with a share rounded up at each point, and one severity for all."""
    everyone, own, percent = points.numbers("people"), own_counts(study, points), study.options["no_car_percent"]
    study.leave_out_uncounted(points, np.isnan(own) & np.isnan(everyone))
    if percent is None:
        text = tr("Everyone is fetched from {names}. If some have a car, fill in “Evacuees without a car”.")
        study.warnings.warn_of(points, np.isnan(own) & (everyone > 0), text, cures.option("no_car_percent"))
    share = np.ceil(np.round(everyone * (100 if percent is None else percent) / 100, 6))
    return np.nan_to_num(np.where(np.isnan(own), share, own)).astype(np.int64), np.full(len(own), UNGRADED)
