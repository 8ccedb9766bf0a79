"""The shapes of marks: any geometry as a point, as lines or as an area."""

import numpy as np
import shapely

from .arrays import Floats, Objects

NEAR_180 = 150  # degrees of longitude


def inner_points(geometry: Objects) -> Floats:
    """Return a point on or inside each geometry: NaN where there is none."""
    xy = np.full((len(geometry), 2), np.nan)
    points = np.array(geometry, dtype=object)
    others = shapely.get_type_id(points) != shapely.GeometryType.POINT
    points[others] = shapely.point_on_surface(shapely.make_valid(points[others]))
    coordinates, index = shapely.get_coordinates(points, return_index=True)
    xy[index] = np.where(np.isfinite(coordinates).all(axis=1, keepdims=True), coordinates, np.nan)
    return xy


def points_at(xy: Floats) -> Objects:
    """Make Points, and None where the coordinates are NaN."""
    return np.where(np.isnan(xy[:, 0]), np.array(None), shapely.points(xy))


def repaired(shapes: Objects) -> Objects:
    """Make the invalid shapes valid. GEOS would rebuild the others too, which takes seconds if one has many holes."""
    shapes, invalid = shapes.copy(), ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return shapes


def as_area(shape: shapely.Geometry | None) -> shapely.MultiPolygon | None:
    """Return the valid polygons that a geometry holds, or None."""
    parts = shapely.get_parts(shapely.get_parts(repaired(np.array([shape], dtype=object))))
    polygons = [part for part in parts if isinstance(part, shapely.Polygon) and not part.is_empty]
    return shapely.MultiPolygon(polygons) if polygons else None


def as_areas(shapes: Objects) -> Objects:
    """Do `as_area` for many shapes. Those that are valid polygons already are done all at once."""
    kinds, areas = shapely.get_type_id(shapes), shapely.force_2d(shapes)
    is_single, is_multi = (kinds == kind for kind in (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON))
    is_sound = (is_single | is_multi) & shapely.is_valid(shapes) & ~shapely.is_empty(shapes)
    if (which := is_single & is_sound).any():
        areas[which] = shapely.multipolygons(areas[which], indices=np.arange(which.sum()))
    areas[~is_sound] = [*map(as_area, areas[~is_sound])]
    return areas


def as_lines(shape: shapely.Geometry | None) -> shapely.MultiLineString | None:
    """Return the lines of some length that a geometry holds, or None."""
    parts = shapely.get_parts(shapely.get_parts(shapely.force_2d(shape)))
    lines = [part for part in parts if isinstance(part, shapely.LineString) and part.length > 0]
    return shapely.MultiLineString(lines) if lines else None


def as_shores(area: shapely.MultiPolygon | None, *, island: bool = False) -> shapely.MultiLineString | None:
    """Return the rings of a body of water, or of an island, directed so that the water lies on their right."""
    return as_lines(shapely.boundary(shapely.orient_polygons(area, exterior_cw=not island)))


def cut_at_180(shapes: Objects) -> Objects:
    """Cut areas that lie across the 180th meridian in two. As they come, they run the long way round the Earth."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for i in np.flatnonzero(
        ((east - west > 180) | (east > 180) | (west < -180)) & (shapely.get_dimensions(shapes) == 2)
    ):
        lon = shapely.get_coordinates(shapes[i])[:, 0]
        if (np.abs(lon) > NEAR_180).all() and not (np.abs(lon) == 180).all():
            whole = as_area(shapely.transform(shapes[i], lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]])))
            before, beyond = (shapely.intersection(whole, shapely.box(x, -90, x + 180, 90)) for x in (0, 180))
            halves = [before, shapely.transform(beyond, lambda xy: xy - (360, 0))]
            shapes[i] = as_area(shapely.GeometryCollection(halves))
    return shapes
