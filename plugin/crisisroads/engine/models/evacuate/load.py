"""What a schedule does over time: the load on each road, and the people who are safe."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Ints, ranges, sums
from .routes import Departure, Visits
from .tolerances import LEAST_SLACK_MIN, NOBODY, OVERLOAD


@dataclass(frozen=True)
class RoadLoad:
    """Spells in which people enter an arc at an even rate, by arc and then by time. An arc's spells never overlap."""

    arc: Ints
    from_min: Floats
    until_min: Floats
    per_min: Floats

    @property
    def people(self) -> Floats:
        """How many enter in each spell."""
        return self.per_min * (self.until_min - self.from_min)

    def in_slices(self, slice_min: float) -> "RoadLoad":
        """Average over slices of time, and join an arc's successive slices where they are alike."""
        if not len(self.arc):
            return self
        # Cut each spell at the borders of the slices.
        first = (self.from_min // slice_min).astype(np.int64)
        counts = np.maximum(np.ceil(self.until_min / slice_min).astype(np.int64) - first, 1)
        spell = np.repeat(np.arange(len(first)), counts)
        index = ranges(first, counts)
        inside = np.minimum(self.until_min[spell], (index + 1) * slice_min)
        inside -= np.maximum(self.from_min[spell], index * slice_min)
        # Add up the pieces by arc and slice.
        stride = int(index.max()) + 2
        keys, cell = np.unique(self.arc[spell] * stride + index, return_inverse=True)
        rate = sums(cell, self.per_min[spell] * inside, len(keys)) / slice_min
        # Join runs of equal slices.
        alike = (np.diff(keys) == 1) & np.isclose(rate[1:], rate[:-1], rtol=OVERLOAD)
        starts, ends = np.append(True, ~alike) & (rate > NOBODY), np.append(~alike, True) & (rate > NOBODY)
        arc, index = np.divmod(keys, stride)
        return RoadLoad(arc[starts], index[starts] * slice_min, (index[ends] + 1.0) * slice_min, rate[starts])


def road_load(departures: list[Departure], road_count: int) -> RoadLoad:
    """Add up the departures on each of the first `road_count` arcs; the rest are connectors."""
    visits = Visits.of([item.route for item in departures])
    visits = visits.take(visits.arc < road_count)
    people, start, until = _columns(departures)[visits.route].T
    arc, instant, rate = visits.sweep(start, until, people / (until - start))
    spell = np.flatnonzero((np.diff(arc) == 0) & (np.diff(instant) > LEAST_SLACK_MIN) & (rate[:-1] > NOBODY))
    return RoadLoad(arc[spell], instant[spell], instant[spell + 1], rate[spell])


def safe_by(departures: list[Departure], minutes: Floats) -> Floats:
    """Count the people who have arrived by each of these times."""
    people, start, until = _columns(departures).T
    trip = np.array([item.route.time_min for item in departures])
    return np.clip((minutes[:, None] - trip - start) / (until - start), 0, 1) @ people


def _columns(departures: list[Departure]) -> Floats:
    return np.array([(item.people, item.from_min, item.until_min) for item in departures], dtype=float).reshape(-1, 3)
