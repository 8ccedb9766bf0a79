"""What hazard zones do to the stretches of road inside them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ..arrays import Floats, Ints, Objects, group_min, mask_of
from ..geometry import Pieces, fraction_along
from .roads import ModeRoads, Roads
from .snapping import SAME_SPOT_M, LinkLocations


@dataclass(frozen=True)
class Zones:
    """Hazard polygons in the roads' metres, with their effects. A closed zone has a speed factor of 0."""

    shapes: Objects
    speed_factor: Floats
    capacity_factor: Floats
    fail_per_km: Floats
    kept_open: Ints  # links that no zone closes
    closes_min: Floats  # when each closes later on; infinite if it never does, or is closed already
    max_kmh: Floats  # infinite where a zone sets no highest speed

    @cached_property
    def _sides(self) -> tuple[Objects, Ints]:
        """The straight sides of all zones, and the zone of each. Cutting a line with a whole border is far slower."""
        parts, zone = shapely.get_parts(self.shapes, return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        side = np.flatnonzero(ring[1:] == ring[:-1])
        return shapely.linestrings(np.stack([xy[side], xy[side + 1]], axis=1)), zone[part[ring[side]]]

    def crossings(self, roads: Roads) -> LinkLocations:
        """Find where links enter and leave the zones."""
        _, link, at = _meetings(self._sides[0], roads.tree)
        return LinkLocations(np.arange(len(link)), link, at)

    def effects(self, view: ModeRoads, pieces: Pieces) -> tuple[Floats, Floats, Floats, Floats]:
        """Return the speed factor, capacity factor, failure rate and closing time of pieces cut at the `crossings`.

        Where zones overlap the lowest factor and the first closing hold, and failure rates add up. A highest speed
        becomes the factor that brings a link's faster direction down to it.
        """
        roads = view.roads
        speed, capacity, rate = (np.full(len(pieces.link), harmless) for harmless in (1.0, 1.0, 0.0))
        zone, piece = pieces_inside(self.shapes, roads, pieces)
        kept_open = np.isin(pieces.link[piece], self.kept_open)
        lifted, closes = (self.speed_factor[zone] == 0) & kept_open, np.full(len(speed), np.inf)
        np.minimum.at(closes, piece, np.where(kept_open, np.inf, self.closes_min[zone]))
        np.minimum.at(speed, piece, np.where(lifted, 1.0, self.speed_factor[zone]))
        capped = np.isfinite(self.max_kmh[zone]) & (view.mode == "drive")
        link = pieces.link[piece[capped]]
        least_min = roads.length_m[link] * 0.06 / self.max_kmh[zone[capped]]
        own_min = np.minimum(view.time_min[link], view.back_min[link])
        np.minimum.at(
            speed, piece[capped], np.divide(own_min, least_min, out=np.ones(len(link)), where=own_min * least_min > 0)
        )
        np.minimum.at(capacity, piece, self.capacity_factor[zone])
        np.add.at(rate, piece, self.fail_per_km[zone])
        return speed, capacity, rate, closes

    def deadlines(self, start: Floats, end: Floats) -> tuple[Ints, Floats, Floats]:
        """List what straight walks must meet: a walk, a share of its length, and the minute by which that is done."""
        closing, (sides, owner) = np.flatnonzero(np.isfinite(self.closes_min)), self._sides
        zone, ends_inside = shapely.STRtree(shapely.points(end)).query(self.shapes[closing], predicate="intersects")
        moving, closes_later = np.flatnonzero((start != end).any(axis=1)), np.isfinite(self.closes_min[owner])
        walks = shapely.linestrings(np.stack([start[moving], end[moving]], axis=1))
        side, crosses, share = _meetings(sides[closes_later], shapely.STRtree(walks))
        return (
            np.concatenate([ends_inside, moving[crosses]]),
            np.concatenate([np.ones(len(zone)), share]),
            self.closes_min[np.concatenate([closing[zone], owner[closes_later][side]])],
        )

    def last_start_min(self, start: Floats, end: Floats, minutes: Floats) -> Floats:
        """Return the last minute at which each straight walk may begin, to be out of every zone before it closes."""
        walk, share, closes_min = self.deadlines(start, end)
        return group_min(walk, closes_min - share * minutes[walk], len(start), np.inf)


def pieces_inside(shapes: Objects, roads: Roads, pieces: Pieces) -> tuple[Ints, Ints]:
    """Pair polygons with the pieces inside them. The pieces must have been cut at their borders."""
    near = mask_of(roads.tree.query(shapes)[1], len(roads.tail))
    candidates = np.flatnonzero(near[pieces.link])
    middles = shapely.line_interpolate_point(
        roads.shapes[pieces.link[candidates]], (pieces.start + pieces.end)[candidates] / 2, normalized=True
    )
    # The tolerance keeps a road that runs along a border inside, whatever the rounding.
    zone, inside = shapely.STRtree(middles).query(shapes, predicate="dwithin", distance=SAME_SPOT_M / 10)
    return zone, candidates[inside]


def points_inside(shapes: Objects, roads: Roads, lonlat: Floats) -> tuple[Ints, Ints]:
    """Pair polygons with the points inside them or on their edge. A point with no location is in none."""
    placed = np.flatnonzero(np.isfinite(lonlat).all(axis=1) & (len(shapes) > 0))
    zone, point = shapely.STRtree(shapely.points(roads.projection(lonlat[placed]))).query(shapes, "intersects")
    return zone, placed[point]


def _meetings(sides: Objects, lines: shapely.STRtree) -> tuple[Ints, Ints, Floats]:
    """List where sides meet lines: the side, the line, and the fraction of that line."""
    side, line = lines.query(sides, predicate="intersects")
    xy, hit = shapely.get_coordinates(shapely.intersection(lines.geometries[line], sides[side]), return_index=True)
    return side[hit], line[hit], fraction_along(lines.geometries[line[hit]], shapely.points(xy))
