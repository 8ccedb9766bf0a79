"""Who is not carried and why, and what else a planner must hear of a solution."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.dispatch import DESTINATIONS, TRIPS, UNASSIGNED, VEHICLES
from ....spec.text import listing, tr
from ...models.dispatch.problem import NEVER
from ..common.causes import Causes, had_road, unserved_table
from .schedule import Schedule

TIGHT_MIN = 5


def warn_of_schedule(schedule: Schedule) -> None:
    """Say what was assumed of the fleet, who has no roof, and where the zones press or part the vehicles."""
    legs, problem, monitor = schedule.legs, schedule.inputs.problem, schedule.inputs.study.monitor
    schedule.inputs.bases.tell(schedule.inputs.places, schedule.inputs.fleet)
    _warn_of_safe_ground(schedule)
    if tight := int((legs["latest"] - legs["start"] < TIGHT_MIN).sum()):
        text = tr(
            "Drives with less than {minutes} min to spare before a zone closes: {n:,}. Check “Leave by” in their table."
        )
        monitor.warn(text.format(minutes=TIGHT_MIN, n=tight), cures.table(TRIPS.name))
    if (stranded := schedule.inputs.withdrawals.exposed[schedule.ends]).any():
        text = tr(
            "Vehicles that end where the zones will reach them or cut them off, with no way out in time: {names}."
        )
        monitor.warn(text.format(names=listing(sorted(schedule.names[stranded]))), cures.table(VEHICLES.name))
    lasting, ever = (problem.approach.last_start > limit for limit in (NEVER, -NEVER))
    used = zip(schedule.found.tours, stranded, schedule.ends.tolist(), strict=True)
    ends = [end for trips, is_stranded, end in used if trips and not is_stranded and end == trips[-1].destination]
    waiting = problem.people * lasting.any(axis=0)
    if parted := int((2 * (lasting @ waiting) < ever @ waiting)[ends].sum()):
        text = tr("Vehicles that the zones part from most of the points: {n:,}. The others take longer for it.")
        monitor.warn(text.format(n=parted), cures.table(VEHICLES.name))


def _warn_of_safe_ground(schedule: Schedule) -> None:
    inputs, monitor, cure = schedule.inputs, schedule.inputs.study.monitor, cures.table(DESTINATIONS.name)
    islands = inputs.is_ground & inputs.destinations.cut_off & (schedule.load > 0)
    text = tr("As a last resort, buses leave {n:,} people on ground that the zones will cut off: {names}.")
    inputs.study.warnings.warn_of(inputs.destinations, islands, text, cure, n=int(schedule.load @ islands))
    if schedule.without_roof and len(inputs.facilities.names):
        text = tr("Taken by bus to safe ground, as no shelter within reach has room: {n:,}. They still need a roof.")
        monitor.warn(text.format(n=schedule.without_roof), cure)


def people_left(schedule: Schedule) -> pd.DataFrame:
    """Say for each point with people left what stands in their way."""
    inputs = schedule.inputs
    unserved, spare_room = inputs.unserved_by(schedule.found), inputs.problem.room - schedule.load
    problem = replace(inputs.problem, people=inputs.people)  # with those who were held back
    points, rows = inputs.points, np.flatnonzero(unserved)
    takes = inputs.takes[rows]
    ride_min = np.where(takes, inputs.quickest_min[rows], np.inf)
    reaches = np.asarray(np.isfinite(ride_min).any(axis=1))
    before = had_road(inputs.network, points, rows, reaches, inputs.destinations.node, takes, inward=True)
    allowed = np.isfinite(ride_min) & (ride_min <= problem.longest_min)
    fetched, in_time = (np.isfinite(problem.first_arrivals(timed=timed))[rows] for timed in (False, True))
    has_room = allowed & (spare_room > 0)
    stuck = not len(inputs.fleet) and problem.is_timed
    causes: Causes = {
        "no_destination": (
            ~(inputs.destinations.usable & (inputs.endangered[rows, None] | ~inputs.is_ground)).any(axis=1),
            tr("Every hospital or shelter was left out.")
            if len(inputs.facilities.names)
            else tr("No road leads out of the zones."),
        ),
        "severity": (~takes.any(axis=1), tr("No hospital takes this severity.")),
        "no_road": (~before, tr("No road leads to a place that takes them, even without damage.")),
        "cut_off": (~reaches, tr("Cut off by blocked roads or a closed zone.")),
        "too_far": (~allowed.any(axis=1), tr("No place that takes them is within the longest trip allowed.")),
        "last_resort": (
            ~(has_room & inputs.may_go[rows]).any(axis=1) & has_room.any(axis=1),
            tr("Only shelters that the zones will cut off have room, and no zone reaches these people."),
        ),
        "no_vehicle": (
            ~fetched.any(axis=1) & (allowed & (problem.room > 0)).any(axis=1) & (not stuck),
            tr("No vehicle has a road to them from its base."),
        ),
        "too_late": (
            (fetched.any(axis=1) | stuck) & ~in_time.any(axis=1),
            tr("A zone closes before any vehicle can get there and away again."),
        ),
        "full": (
            ~(in_time & (spare_room > 0)).any(axis=1),
            tr("Every place that they can reach and that takes them is full."),
        ),
        "too_few": (True, tr("No vehicle was free while the way was still open. More vehicles would help.")),
    }
    if len(rows):
        inputs.study.monitor.warn(tr("People not carried: {n:,}.", n=int(unserved.sum())), cures.table(UNASSIGNED.name))
    return unserved_table(UNASSIGNED, points, unserved, causes, severity=inputs.shown_severity(inputs.severity))
