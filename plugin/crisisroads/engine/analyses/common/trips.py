"""The origin-destination matrix between two layers of marks, with the walks to and from the roads."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Ints, Objects
from ...checks.routes import check_routes
from ...graph.pair_tables import Part
from ...network.graph import Network
from ...network.paths import QuickestPaths, Routes, require_pairs
from ...network.reach import find_reach
from .marks import Marks
from .study import Study

TIME_SLACK_MIN = 1e-9  # a trip of exactly the limit is within it, whatever the rounding


def within(time_min: Floats, max_min: float | None) -> Floats:
    """Return times, infinite beyond the limit."""
    return time_min if max_min is None else np.where(time_min <= max_min + TIME_SLACK_MIN, time_min, np.inf)


def has_road(network: Network, points: Marks, facilities: Ints, *, inward: bool) -> Bools:
    """Tell which points have a road from any of some nodes, or with `inward` to any."""
    reach = find_reach(network, facilities, np.zeros(len(facilities)), inward=inward)
    nodes = network.starts(points.node) if inward else network.ends(points.node)
    return np.isfinite(reach.node_cost[nodes]) & points.usable


class TripMatrix:
    """Times from origins to destinations, with the walks. They are infinite if either is left out."""

    def __init__(
        self, study: Study, network: Network, origins: Marks, destinations: Marks, searched: Network | None = None
    ) -> None:
        """The routes are driven on `network`, but may be `searched` on a copy of it with other speeds."""
        self.study, self.network, self.origins, self.destinations = study, network, origins, destinations
        self.shape = len(origins.names), len(destinations.names)
        self._rows, self._columns = np.flatnonzero(origins.usable), np.flatnonzero(destinations.usable)
        nodes = origins.node[self._rows], destinations.node[self._columns]
        self._paths = QuickestPaths(searched or network, *nodes, study.monitor)

    def parts(self) -> Iterator[Part]:
        """Go through the times between the usable marks, a few rows or columns at a time."""
        from_min, to_min = self.origins.walk_min[self._rows], self.destinations.walk_min[self._columns]
        for rows, columns, times in self._paths.blocks():
            yield self._rows[rows], self._columns[columns], times + from_min[rows, None] + to_min[columns]

    @cached_property
    def time_min(self) -> Floats:
        """The whole table, by origin and destination."""
        require_pairs(*self.shape, self.network.forest_params.most_cells)
        table = np.full(self.shape, np.inf)
        for rows, columns, times in self.parts():
            table[np.ix_(rows, columns)] = times
        return table

    def length_m(self) -> Floats:
        """Return the whole table of the trips' lengths."""
        table = np.full(self.shape, np.inf)
        table[np.ix_(self._rows, self._columns)] = self._paths.totals(self.network.length_m)
        return table + self.origins.walk_m[:, None] + self.destinations.walk_m

    def walk_m(self, origin: Ints, destination: Ints) -> Floats:
        """Return the distance walked off the road at both ends of each trip."""
        return self.origins.walk_m[origin] + self.destinations.walk_m[destination]

    def ways(self, origin: Ints, destination: Ints) -> Routes:
        """Return the arcs of each pair's route."""
        routes = self._paths.routes(np.searchsorted(self._rows, origin), np.searchsorted(self._columns, destination))
        return replace(routes, network=self.network)

    def timed(self, origin: Ints, destination: Ints, closes_min: Floats) -> Floats:
        """Return the minutes on the road of many pairs, and their latest starts there before the arcs close."""
        table = self._paths.timed(self.network.arc_min, closes_min)
        return table[:, np.searchsorted(self._rows, origin), np.searchsorted(self._columns, destination)]

    def routes(self, origin: Ints, destination: Ints, time_min: Floats | None = None) -> tuple[Objects, dict[str, Any]]:
        """Return each pair's route, checked against its time: its line, and the columns of `TRIP_FIELDS`."""
        routes = self.ways(origin, destination)
        time_min = self.time_min[origin, destination] if time_min is None else time_min
        self.check(routes, origin, destination, time_min)
        return self.draw(routes, origin, destination, time_min)

    def check(self, routes: Routes, origin: Ints, destination: Ints, time_min: Floats) -> None:
        """Hand some pairs' routes to the checker. Their times include the walks."""
        ends = self.origins.node[origin], self.destinations.node[destination]
        on_road_min = time_min - self.origins.walk_min[origin] - self.destinations.walk_min[destination]
        check_routes(self.network, self.study.blocks, routes.arcs, routes.offsets, *ends, on_road_min)

    def draw(self, routes: Routes, origin: Ints, destination: Ints, time_min: Floats) -> tuple[Objects, dict[str, Any]]:
        """Return the lines of some pairs' routes, and the columns of `TRIP_FIELDS`."""
        starts, ends, walk_m = self.origins, self.destinations, self.walk_m(origin, destination)
        columns = {
            "time_min": time_min,
            "length_m": routes.length_m + walk_m,
            "walk_m": walk_m,
        }
        return routes.lines(starts.lonlat[origin], ends.lonlat[destination]).to_shapely(), columns
