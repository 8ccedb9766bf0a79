"""Who is not carried, and why."""

import numpy as np
import pandas as pd

from ....spec import cures
from ....spec.analyses.dispatch import UNASSIGNED
from ....spec.text import tr
from ...arrays import Ints
from ...storage.geopackage import make_table
from ..common.causes import Causes, first_causes
from ..common.trips import has_road
from .inputs import Inputs


def people_left(inputs: Inputs, left: Ints, spare_room: Ints) -> pd.DataFrame:
    """Say for each point with people left what stands in their way."""
    problem, points, rows = inputs.problem, inputs.points, np.flatnonzero(left)
    takes = inputs.takes[rows]
    ride_min = np.where(takes, inputs.quickest_min[rows], np.inf)
    reaches = np.asarray(np.isfinite(ride_min).any(axis=1))
    reached_before, doubtful = reaches.copy(), points.usable[rows] & ~reaches & takes.any(axis=1)
    for severity in np.unique(inputs.severity[rows][doubtful]) if inputs.network.is_damaged else ():
        these = doubtful & (inputs.severity[rows] == severity)
        doors = inputs.destinations.node[takes[these.argmax()]]
        reached_before[these] = has_road(inputs.network.undamaged(), points, doors, inward=True)[rows[these]]
    allowed = np.isfinite(ride_min) & (ride_min <= problem.longest_min)
    fetched, in_time = (np.isfinite(problem.first_arrivals(timed=timed))[rows] for timed in (False, True))
    has_room = allowed & (spare_room > 0)
    stuck = not len(inputs.fleet) and problem.is_timed
    causes: Causes = {
        "no_destination": (not inputs.destinations.usable.any(), tr("Every hospital or shelter was left out.")),
        "severity": (~takes.any(axis=1), tr("No hospital takes this severity.")),
        "no_road": (~reached_before, tr("No road leads to a place that takes them, even without damage.")),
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
        inputs.study.monitor.warn(tr("People not carried: {n:,}.", n=int(left.sum())), cures.table(UNASSIGNED.name))
    return make_table(
        UNASSIGNED,
        points.points[rows],
        name=points.names[rows],
        people=left[rows],
        severity=inputs.severity[rows] if inputs.is_medical else np.full(len(rows), np.nan),
        **first_causes(causes, points, rows),
    )
