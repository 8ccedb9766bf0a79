"""Checks that an allocation keeps to the beds and the severities, and that its totals are true."""

import numpy as np

from ...spec.text import tr
from ..arrays import Bools, Floats, Ints
from ..graph.pair_tables import Flags
from . import require


def check_allocation(
    *,
    point: Ints,
    hospital: Ints,
    sent: Ints,
    people: Ints,
    beds: Floats,
    allowed: Bools | Flags,
    severity: Ints,
    max_severity: Floats,
    trip_min: Floats,
    max_min: float | None,
    person_min: float,
) -> None:
    """Check that `sent[k]` people can go from `point[k]` to `hospital[k]`, and that the totals are true."""
    left = people - np.bincount(point, weights=sent, minlength=len(people))
    free = beds - np.bincount(hospital, weights=sent, minlength=len(beds))
    require(sent > 0, tr("a route carries nobody"))
    require(left >= 0, tr("more people leave a point than are there"))
    require(free >= 0, tr("a hospital is over its capacity"))
    require(severity[point] <= max_severity[hospital], tr("a hospital gets a severity that it does not take"))
    require(max_min is None or trip_min <= max_min + 1e-6, tr("a trip is longer than allowed"))
    could_go = allowed[left > 0]
    require(~could_go[:, free > 0], tr("someone is left although a bed is free"))
    mildest = np.full(len(beds), np.inf)
    np.minimum.at(mildest, hospital, severity[point])
    require(
        ~(could_go & (severity[left > 0, None] > mildest)),
        tr("a milder case has the bed of a more severe one"),
    )
    require(np.isclose(sent @ trip_min, person_min), tr("the total time does not add up"))
