"""Door-to-door trips between two layers of marks."""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Objects
from ..checks.routes import check_routes
from ..network.graph import Network
from ..network.paths import QuickestPaths
from .study import Marks, Study

TIME_SLACK_MIN = 1e-9  # a trip of exactly the limit is within it, whatever the rounding


class Trips:
    """`time_min[i, j]` from origin i to destination j, with the walks. Infinite if either is left out."""

    def __init__(self, study: Study, network: Network, origins: Marks, destinations: Marks) -> None:
        self.study, self.network, self.origins, self.destinations = study, network, origins, destinations
        self._rows, self._columns = np.flatnonzero(origins.usable), np.flatnonzero(destinations.usable)
        self._paths = QuickestPaths(network, origins.node[self._rows], destinations.node[self._columns], study.monitor)
        self.time_min: Floats = np.full((len(origins.names), len(destinations.names)), np.inf)
        self.time_min[np.ix_(self._rows, self._columns)] = self._paths.time_min
        self.time_min += origins.walk_min[:, None]
        self.time_min += destinations.walk_min

    def within(self, max_min: float | None) -> Floats:
        """Return the times, infinite beyond the limit."""
        return np.where(
            self.time_min <= (np.inf if max_min is None else max_min + TIME_SLACK_MIN), self.time_min, np.inf
        )

    def walk_m(self, origin: Ints, destination: Ints) -> Floats:
        """Return the distance walked off the road at both ends of each trip."""
        return self.origins.walk_m[origin] + self.destinations.walk_m[destination]

    def routes(self, origin: Ints, destination: Ints) -> tuple[Objects, dict[str, Any]]:
        """Return the checked route of each pair: its line, and the columns of `TRIP_FIELDS`."""
        starts, ends = self.origins, self.destinations
        routes = self._paths.routes(np.searchsorted(self._rows, origin), np.searchsorted(self._columns, destination))
        time_min = self.time_min[origin, destination]
        on_road_min = time_min - starts.walk_min[origin] - ends.walk_min[destination]
        check_routes(
            self.network,
            self.study.blocks,
            routes.arcs,
            routes.offsets,
            starts.node[origin],
            ends.node[destination],
            on_road_min,
        )
        walk_m = self.walk_m(origin, destination)
        columns = {
            "time_min": time_min,
            "length_m": routes.total(self.network.length_m) + walk_m,
            "walk_m": walk_m,
        }
        return routes.lines(starts.lonlat[origin], ends.lonlat[destination]).to_shapely(), columns
