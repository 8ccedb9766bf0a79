"""The ground on which a value is reached, from the contour lines of a map.

The lines of one level part the map into faces that lie above and below it by turns. Which are above shows in where
the other levels' lines lie. A line that the map's edge has cut is closed along that edge.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
from shapely.ops import substring

from ...arrays import Bools, Floats, Objects
from ...geometry import LocalProjection
from ...shapes import repaired

NEAR = 0.002  # of the map's size or a line's length: an end this near to the edge, or to the other end, meets it
DISSENT = 0.1  # if more of the other levels' lines lie on the wrong side, open lines are no contours

Transform = Callable[[Floats], Floats]


class OpenContourError(ValueError):
    """The lines do not tell on which side of them the higher ground lies."""


def line_parts(shapes: Objects) -> Objects:
    """Return the distinct lines in some shapes, with pieces joined and with small gaps in rings closed."""
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shapes)))
    parts = parts[(shapely.get_dimensions(parts) == 1) & (shapely.length(parts) > 0)]
    parts = shapely.from_wkb(np.unique(shapely.to_wkb(shapely.normalize(parts))))
    is_ring = shapely.is_closed(parts)
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(parts[~is_ring])))
    for i, line in enumerate(joined):
        if 0 < shapely.Point(line.coords[0]).distance(shapely.Point(line.coords[-1])) < NEAR * line.length:
            joined[i] = shapely.LineString([*line.coords, line.coords[0]])
    return np.concatenate([parts[is_ring], joined])


class ContourMap:
    """Lines in degrees, with their levels. It works in coordinates in which the map's edges are upright."""

    def __init__(self, shapes: Objects, levels: Floats) -> None:
        by_level = {level: line_parts(shapes[levels == level]) for level in np.unique(levels)}
        lines = np.concatenate(list(by_level.values()))
        self.levels = np.repeat(list(by_level), [len(own) for own in by_level.values()])
        self.is_open = ~shapely.is_closed(lines)
        upright, self._back = _upright(lines, _ends(lines))
        self.lines = shapely.transform(lines, upright)
        self._bounds = shapely.total_bounds(self.lines)
        self._size = float((self._bounds[2:] - self._bounds[:2]).max())

    @cached_property
    def extent(self) -> shapely.Polygon:
        """The ground that the map covers, in degrees."""
        return self._in_degrees(self.frame)

    def ground_from(self, level: float) -> shapely.Geometry:
        """Return the ground that lies at one of the map's levels or above, in degrees."""
        return self._in_degrees(self._ground_from(level))

    def is_cut(self, ground: shapely.Geometry) -> bool:
        """Tell whether some ground reaches the map's edge."""
        return bool(shapely.dwithin(ground, self.extent.exterior, 1e-6))

    def _in_degrees(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shapely.segmentize(shape, self._size / 25), self._back)

    @cached_property
    def frame(self) -> shapely.Polygon:
        """The map's edge. On a side where it cuts no line, it lies somewhere beyond them all."""
        on_side = _on_sides(_ends(self.lines), shapely.get_coordinates(self.lines))
        is_cut = on_side[on_side.sum(axis=1) == 1].any(axis=0)
        is_cut |= on_side[~(on_side & is_cut).any(axis=1)].any(axis=0)  # a corner on sides that cut nothing else
        return shapely.box(*(self._bounds + ~is_cut * np.array([-1, -1, 1, 1]) * self._size))

    def _ground_from(self, level: float) -> shapely.Geometry:
        own = self.levels == level
        sides = repaired(np.array([self._one_side(line) for line in self.lines[own]], dtype=object))
        sides = sides[shapely.area(sides) > 0]
        borders = shapely.union_all([self.frame.exterior, *shapely.boundary(sides)])
        faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(borders)))
        is_odd = _is_odd(sides, shapely.point_on_surface(faces))
        high = faces[is_odd if self._odd_is_high(level, sides) else ~is_odd]
        # Contours never cross. Rings that do are those of two hazards, and the ground in both is no hollow.
        rings = repaired(np.array([*map(self._one_side, self.lines[own & ~self.is_open])], dtype=object))
        one, other = shapely.STRtree(rings).query(rings, "overlaps")
        ground = shapely.union_all([*high, *shapely.intersection(rings[one], rings[other])])
        higher = self.levels > level
        if not shapely.intersects(ground, self._middles[higher]).all():  # as where a peak's lower lines are not drawn
            ground = shapely.union(ground, self._ground_from(self.levels[higher].min()))
        return ground

    @cached_property
    def _middles(self) -> Objects:
        return shapely.line_interpolate_point(self.lines, 0.5, normalized=True)

    def _one_side(self, line: shapely.LineString) -> shapely.Polygon:
        """Return what a ring encloses, or the ground on either side of a line that runs from edge to edge."""
        corners = list(line.coords)
        if not line.is_closed:
            edge, ends = self.frame.exterior, shapely.points([corners[-1], corners[0]])
            if shapely.distance(edge, ends).max() > NEAR * self._size:
                raise OpenContourError
            corners += substring(shapely.LineString(edge), *shapely.line_locate_point(edge, ends)).coords
        return shapely.Polygon(corners if len(set(corners)) > 2 else None)

    def _odd_is_high(self, level: float, sides: Objects) -> bool:
        """Let the other levels' lines vote, by their length. Without a vote, a ring encloses the higher ground."""
        is_odd, votes = _is_odd(sides, self._middles), shapely.length(self.lines) * (self.levels != level)
        if not self.is_open.any():  # a ring that lies apart says nothing: it may be that of another peak
            hulls = shapely.STRtree(shapely.convex_hull(self.lines))
            nested = [hulls.query(sides, predicate)[1] for predicate in ("contains", "within")]
            votes *= np.isin(np.arange(len(votes)), np.concatenate(nested))
        against = votes[is_odd != (self.levels > level)].sum()
        minority = min(against, votes.sum() - against)
        if self.is_open[self.levels == level].any() and minority >= DISSENT * votes.sum():
            raise OpenContourError
        return bool(2 * against <= votes.sum())


def _ends(lines: Objects) -> Floats:
    return shapely.get_coordinates(shapely.boundary(lines))


def _on_sides(ends: Floats, xy: Floats) -> Bools:
    """Tell for each end whether it lies on the west, south, east and north side of the box around some points."""
    low, high = xy.min(axis=0), xy.max(axis=0)
    return np.abs(np.tile(ends, 2) - np.concatenate([low, high])) <= NEAR * (high - low).max()


def _upright(lines: Objects, ends: Floats) -> tuple[Transform, Transform]:
    """Find the coordinates in which all ends lie on the lines' box, and the way back. A projected grid lies askew."""
    hull = shapely.get_coordinates(shapely.convex_hull(shapely.multilinestrings(lines)))
    projection = LocalProjection(hull)
    sides = np.diff(projection(hull), axis=0)
    turns = [np.array([[x, -y], [y, x]]) / np.hypot(x, y) for x, y in sides]
    fitting = [_on_sides(projection(ends) @ turn, projection(hull) @ turn).any(axis=1).sum() for turn in turns]
    if max(fitting) < len(ends) or _on_sides(ends, hull).any(axis=1).all():
        return np.asarray, np.asarray
    turn = turns[int(np.argmax(fitting))]
    return lambda lonlat: projection(lonlat) @ turn, lambda xy: projection.back(xy @ turn.T)


def _is_odd(areas: Objects, points: Objects) -> Bools:
    """Tell which points lie in an odd number of the areas."""
    return np.bincount(shapely.STRtree(points).query(areas, "contains")[1], minlength=len(points)) % 2 == 1
