"""The drives between two layers of marks, on roads that may close.

Way 0 is the quickest with every road still open. Each later way spends the least time on the roads that have closed by
some minute: it goes round them, or from a point among them it takes the quickest way out. Every way has the last minute
at which it may begin, to be off each of its roads in time.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Floats, Ints, Objects
from ...checks.deadlines import DeadlineCheck
from ...checks.routes import passing_times
from ...models.dispatch.problem import LegTimes
from ...network.graph import Network
from ...params import Params
from ..common.marks import Marks
from ..common.study import Study
from ..common.trips import TripMatrix
from ..common.walks import walk_by_min

SHUNNED = 10_000  # times its own, the time that a search counts for a road that has closed
ROUNDING_MIN = 1e-7  # whoever leaves at exactly the last minute gets through


@dataclass(frozen=True)
class DriveParams(Params):
    """The settings for finding the drives that the model may choose from.

    Attributes:
        most_stages: The most minutes of closing that each get a way of their own round the closed roads.
        most_traced: The most drives that are timed one by one. More are timed along the shortest-path trees.
        neighbours: The nearest points to which a shared trip may go on from each.
        tile_points: The most points whose neighbours are sought in one search.
        tile_margin: How far that search reaches beyond them on every side, as a share of their extent.
    """

    most_stages: int = 12
    most_traced: int = 2_000
    neighbours: int = 8
    tile_points: int = 256
    tile_margin: float = 0.25


class Stages:
    """A network, and `shunning` copies of it on which the roads that have closed by some minutes are very slow."""

    def __init__(self, study: Study, network: Network) -> None:
        self.study, self.network, self.params = study, network, study.tuning[DriveParams]
        minutes = np.unique(network.closes_min[np.isfinite(network.closes_min) & (network.speed_factor > 0)])
        if len(minutes) > self.params.most_stages:
            minutes = minutes[np.linspace(0, len(minutes) - 1, self.params.most_stages).round().astype(int)]
        slower = (np.where(network.closes_min <= minute, SHUNNED, 1) for minute in minutes)
        self.shunning = [replace(network, speed_factor=network.speed_factor / factor) for factor in slower]
        self.is_timed = bool(np.isfinite(study.zones.closes_min).any())

    def walk_by_min(self, marks: Marks, *, inward: bool) -> Floats:
        """Return the last minute at which each mark's walk may begin: to its road, or `inward` from there."""
        if not self.is_timed or self.network.connectors:  # marks with connectors keep their walks' times
            return marks.walk_by_min
        return walk_by_min(self.network, self.study.zones, marks, inward=inward)

    @cached_property
    def deadlines(self) -> DeadlineCheck:
        """The checker's own reading of when the roads close."""
        return DeadlineCheck(self.study.plan, self.study.options, self.network, self.study.obstacles.kept_open)


class Drives:
    """The ways from some marks to others, with the walks at both ends."""

    def __init__(self, stages: Stages, origins: Marks, targets: Marks, only: TripMatrix | None = None) -> None:
        """With `only`, those are the sole ways."""
        self._stages, self._origins, self._targets = stages, origins, targets
        networks = stages.network, *stages.shunning
        staged = (TripMatrix(stages.study, stages.network, origins, targets, searched) for searched in networks)
        self.trips, self._has_trees = [only] if only else list(staged), only is None
        self._leave_by = stages.walk_by_min(origins, inward=False)
        self._enter_by = stages.walk_by_min(targets, inward=True)

    def legs(self) -> LegTimes:
        """Return every pair's ways. Their latest starts count from the minute at which the vehicles set off."""
        quickest = self.trips[0].time_min
        if not self._stages.is_timed:
            return LegTimes.always(quickest)
        minutes, latest = np.full((2, len(self.trips), *quickest.shape), np.inf)
        origin, target = np.nonzero(np.isfinite(quickest))
        for way in range(len(self.trips)):
            if not len(origin):
                break
            minutes[way, origin, target], latest[way, origin, target] = self.timed(way, origin, target)
            closes = np.isfinite(latest[way, origin, target])
            origin, target = origin[closes], target[closes]
        return LegTimes(minutes, latest)

    def timed(self, way: int, origin: Ints, target: Ints) -> tuple[Floats, Floats]:
        """Return the minutes of some drives, and their latest starts counted from when the vehicles set off."""
        network, trips, walk_min = self._stages.network, self.trips[way], self._origins.walk_min[origin]
        closes_min = network.closes_min[network.arcs.piece]
        if self._has_trees and len(origin) > self._stages.params.most_traced:
            minutes, start = trips.timed(origin, target, closes_min)
        else:
            minutes, start = trips.ways(origin, target).timed(network.arc_min, closes_min)
        on_road, latest = walk_min + minutes, np.minimum(self._leave_by[origin], start - walk_min)
        latest = np.minimum(latest, self._enter_by[target] - on_road) - self._stages.study.options["ready_min"]
        return on_road + self._targets.walk_min[target], latest + ROUNDING_MIN

    def lines(self, way: Ints, origin: Ints, target: Ints, start: Floats, end: Floats) -> tuple[Objects, Floats]:
        """Return the lines and lengths of some drives, checked against their roads and the zones' times."""
        lines, length_m = np.full(len(way), None), np.zeros(len(way))
        for stage in np.unique(way).tolist():
            these = np.flatnonzero(way == stage)
            lines[these], columns = self.trips[stage].routes(origin[these], target[these], (end - start)[these])
            length_m[these] = columns["length_m"]
            if self._stages.is_timed:
                self._check_in_time(stage, origin[these], target[these], start[these], end[these])
        return lines, length_m

    def _check_in_time(self, way: int, origin: Ints, target: Ints, start: Floats, end: Floats) -> None:
        deadlines, origins, targets = self._stages.deadlines, self._origins, self._targets
        routes = self.trips[way].ways(origin, target)
        passed_min = passing_times(routes.network, routes.arcs, routes.offsets, start + origins.walk_min[origin])
        deadlines.check_roads(routes.arcs, passed_min)
        deadlines.check_walks(origins.walks(origin), start, inward=False)
        deadlines.check_walks(targets.walks(target), end - targets.walk_min[target], inward=True)
