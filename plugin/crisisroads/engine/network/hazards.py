"""What hazard zones do to the stretches of road inside them."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, Objects
from ..geometry import Pieces, fraction_along
from .roads import Roads
from .snapping import SAME_SPOT_M, Touches


@dataclass(frozen=True)
class Zones:
    """Hazard polygons in the roads' metres, with their effects. A closed zone has a speed factor of 0."""

    shapes: Objects
    speed_factor: Floats
    capacity_factor: Floats
    fail_per_km: Floats
    kept_open: Ints  # links that no zone closes

    def crossings(self, roads: Roads) -> Touches:
        """Find where links enter and leave the zones."""
        borders = shapely.boundary(self.shapes)
        zone, link = roads.tree.query(borders, predicate="intersects")
        xy, hit = shapely.get_coordinates(shapely.intersection(roads.shapes[link], borders[zone]), return_index=True)
        return Touches(np.arange(len(hit)), link[hit], fraction_along(roads.shapes[link[hit]], shapely.points(xy)))

    def effects(self, roads: Roads, pieces: Pieces) -> tuple[Floats, Floats, Floats]:
        """Return the speed factor, capacity factor and failure rate of pieces cut at the `crossings`.

        Where zones overlap the lowest factor holds, and failure rates add up.
        """
        speed, capacity, rate = (
            np.ones(len(pieces.link)),
            np.ones(len(pieces.link)),
            np.zeros(len(pieces.link)),
        )
        near: Bools = np.zeros(len(roads.tail), dtype=bool)
        near[roads.tree.query(self.shapes)[1]] = True
        candidates = np.flatnonzero(near[pieces.link])
        middles = shapely.line_interpolate_point(
            roads.shapes[pieces.link[candidates]],
            (pieces.start + pieces.end)[candidates] / 2,
            normalized=True,
        )
        # The tolerance keeps a road that runs along a border inside, whatever the rounding.
        zone, inside = shapely.STRtree(middles).query(self.shapes, predicate="dwithin", distance=SAME_SPOT_M / 10)
        lifted = (self.speed_factor[zone] == 0) & np.isin(pieces.link[candidates[inside]], self.kept_open)
        np.minimum.at(speed, candidates[inside], np.where(lifted, 1.0, self.speed_factor[zone]))
        np.minimum.at(capacity, candidates[inside], self.capacity_factor[zone])
        np.add.at(rate, candidates[inside], self.fail_per_km[zone])
        return speed, capacity, rate
