"""The sea as an area, from a coast that has the water on its right.

An extract cuts a mainland's coast open. Each loose end is led straight away from the town to a frame far around it, so
that the lines part the frame into faces. A face is sea if it lies to the right of the coast, and next to no road lies
in it. So a broken coast leaves the sea unfilled, and never floods the town.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import shapely

from ..arrays import Floats, Objects
from ..shapes import as_area

GAP_DEGREES = 0.002  # loose ends this near each other, about 200 m, are joined
MOST_WET_SHARE = 0.02  # of the spots on roads: piers and causeways do lie in the sea


def sea_beside(coast: Sequence[shapely.LineString], on_land: Floats) -> shapely.MultiPolygon | None:
    """Return the sea around a town, or None if there is none. `on_land` are spots along its roads."""
    if not len(coast) or not len(on_land) or np.ptp(on_land[:, 0]) > 180:
        return None
    low, high = on_land.min(axis=0), on_land.max(axis=0)
    margin = max(0.3, *(high - low))  # in degrees
    frame = shapely.box(*np.maximum(low - margin, (-180, -89)), *np.minimum(high + margin, (180, 89)))
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(coast)), directed=True))
    closing = _closing_lines(lines[~shapely.is_closed(lines)], (low + high) / 2, 4 * margin)
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all([*lines, *closing, frame.boundary])]))
    faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]

    xy, owner = shapely.get_coordinates(lines, return_index=True)
    step = np.diff(xy, axis=0)
    real = _some(np.flatnonzero((owner[1:] == owner[:-1]) & step.any(axis=1)))
    middle, step = xy[real] + step[real] / 2, step[real]
    right = step[:, ::-1] * (1, -1) / np.hypot(*step.T)[:, None] * 1e-7  # about a centimetre
    spots = _some(on_land)
    wet, dry, roads = (_counts(faces, points) for points in (middle + right, middle - right, spots))
    is_sea = (wet > 2 * dry) & (roads <= MOST_WET_SHARE * len(spots))
    return as_area(shapely.union_all(faces[is_sea])) if is_sea.any() else None


def _closing_lines(unclosed: Objects, centre: Floats, far: float) -> list[shapely.LineString]:
    """Bridge the small gaps of a coast, and lead its other ends away from the centre."""
    starts, ends = shapely.get_point(unclosed, 0), shapely.get_point(unclosed, -1)
    end, start = shapely.STRtree(starts).query_nearest(ends, max_distance=GAP_DEGREES, all_matches=False)
    loose = shapely.get_coordinates(np.append(np.delete(starts, start), np.delete(ends, end)))
    angles = np.arctan2(*(loose - centre).T[::-1])
    beyond = loose + far * np.column_stack([np.cos(angles), np.sin(angles)])
    return [*shapely.shortest_line(ends[end], starts[start]), *map(shapely.LineString, zip(loose, beyond, strict=True))]


def _some(items: np.ndarray, most: int = 4000) -> np.ndarray:
    return items[:: len(items) // most + 1]


def _counts(faces: Objects, xy: Floats) -> np.ndarray:
    """Count the points in each face."""
    return np.bincount(shapely.STRtree(shapely.points(xy)).query(faces, predicate="contains")[0], minlength=len(faces))


def in_tiles(area: shapely.Geometry | None, most_vertices: int = 1500) -> Iterator[shapely.MultiPolygon]:
    """Halve an area until its pieces are small, so that a close view draws little more than it shows."""
    if area is None:
        return
    west, south, east, north = area.bounds
    if shapely.get_num_coordinates(area) <= most_vertices or max(east - west, north - south) < GAP_DEGREES:
        yield area
        return
    x, y = (west + east) / 2, (south + north) / 2
    by_x = ((west, south, x, north), (x, south, east, north))
    for half in by_x if east - west > north - south else ((west, south, east, y), (west, y, east, north)):
        parts = shapely.get_parts(shapely.intersection(area, shapely.box(*half)))
        parts = parts[shapely.area(parts) > 0]
        yield from in_tiles(shapely.multipolygons(parts) if len(parts) else None, most_vertices)


def in_short_lines(line: shapely.LineString, most_vertices: int = 500) -> list[shapely.LineString]:
    """Cut a line into pieces of few vertices, so that a spatial index finds little more than what is near."""
    xy = shapely.get_coordinates(line)
    return [shapely.linestrings(xy[i : i + most_vertices]) for i in range(0, len(xy) - 1, most_vertices - 1)]
