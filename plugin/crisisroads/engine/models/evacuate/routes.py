"""The parts of a schedule: routes, and the people who set out on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Columns, Floats, Ints


@dataclass(frozen=True, eq=False)
class Route:
    """A way through an `EvacuationGraph`: out of the origin's connector, along roads, and in at the shelter's."""

    origin: int
    shelter: int
    arcs: Ints
    enter_min: Floats  # from leaving to entering each arc
    time_min: float
    last_min: float = np.inf  # the last departure that is out of every arc before it closes

    @cached_property
    def key(self) -> bytes:
        """What is equal for equal routes."""
        return self.arcs.tobytes()


@dataclass(frozen=True)
class Departure:
    """People who set out on one route at an even rate. Nobody waits on the way."""

    route: Route
    people: float
    from_min: float
    until_min: float

    @property
    def safe_min(self) -> float:
        """When the last of them arrives."""
        return self.until_min + self.route.time_min

    def later(self, minutes: float) -> "Departure":
        """Return it on a clock that started so much earlier."""
        route = replace(self.route, last_min=self.route.last_min + minutes)
        return Departure(route, self.people, self.from_min + minutes, self.until_min + minutes)


def people_of(departures: list[Departure]) -> int:
    """Count those who set out."""
    return round(sum(item.people for item in departures))


def clearance_of(departures: list[Departure]) -> float:
    """Return when the last person arrives."""
    return max((item.safe_min for item in departures), default=0.0)


@dataclass(frozen=True)
class Visits(Columns):
    """Each passage of some routes over an arc, route by route."""

    route: Ints
    arc: Ints
    enter_min: Floats

    @classmethod
    def of(cls, routes: list[Route]) -> "Visits":
        """List every passage."""
        return cls(
            np.repeat(np.arange(len(routes)), np.array([len(route.arcs) for route in routes], dtype=np.int64)),
            np.concatenate([np.empty(0, dtype=np.int64), *(route.arcs for route in routes)]),
            np.concatenate([np.empty(0), *(route.enter_min for route in routes)]),
        )

    def sweep(self, start: Floats, until: Floats, rate: Floats) -> tuple[Ints, Floats, Floats]:
        """Add up streams, one for each passage, that set out at a `rate` from `start` to `until`.

        Return the arc and the instant of every change, by arc and then by time, and the arc's rate from then on.
        An arc's changes add up to 0, so one running sum serves all.
        """
        arc, instant = np.tile(self.arc, 2), np.concatenate([start, until]) + np.tile(self.enter_min, 2)
        order = np.lexsort((instant, arc))
        return arc[order], instant[order], np.cumsum(np.concatenate([rate, -rate])[order])

    def narrowest(self, per_min: Floats) -> "Visits":
        """Drop each arc whose whole traffic also passes a neighbour that is no wider: it cannot overflow alone."""
        joined = self.route[1:] == self.route[:-1]
        needless = np.zeros(len(per_min), dtype=bool)
        after, before = np.full(len(self.arc), -1), np.full(len(self.arc), -1)
        after[:-1][joined], before[1:][joined] = self.arc[1:][joined], self.arc[:-1][joined]
        # Only one of the two comparisons admits equals, so that two arcs never stand in for each other.
        for neighbour, narrower in ((after, np.less_equal), (before, np.less)):
            # Find the one neighbour of each arc on this side, or -1 if its routes differ in that.
            one = np.full(len(per_min), -1)
            one[self.arc] = neighbour
            one[self.arc[neighbour != one[self.arc]]] = -1
            needless |= (one >= 0) & narrower(per_min[one], per_min)
        return self.take(~needless[self.arc])
