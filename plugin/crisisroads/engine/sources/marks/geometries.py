"""Each row's geometry, in the kind that its layer takes."""

import geopandas as gpd
import numpy as np
import shapely

from ....spec.errors import InputError
from ....spec.layers import BUFFER_M
from ....spec.text import listing, tr
from ...arrays import Bools, Objects
from ...shapes import as_area, as_lines, cut_at_180, inner_points, points_at
from ..crs import lonlat_geometry
from .locations import Town, locate_rows, place_shapes
from .rows import MarkRows
from .warnings import warn_of_shapes
from .zones import buffered

LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def place_rows(rows: MarkRows, town: Town) -> Objects:
    """Set aside the rows that have no place, and return the geometries of the others."""
    layer, (shapes, written) = rows.layer, source_shapes(rows, town)
    geometry = _geometry(shapes, rows)
    lost = shapely.is_missing(geometry)
    reason = {
        "MultiPolygon": tr("It is not a polygon; widen it (--buffer-m)."),
        "MultiLineString": tr("It is not a line or a polygon.") if layer.name == "water" else tr("It is not a line."),
    }.get(str(layer.geometry), tr("It has no readable location."))
    if lost.all():
        raise InputError(tr("No row of {source} can be used. {reason}", source=rows.source, reason=reason))
    set_aside_unplaced(rows, lost, written, reason)
    if layer.geometry == "Point" and (far := ~town.holds(inner_points(geometry[~lost]))).any():
        text = tr("{source}: {n:,} of {total:,} marks lie far from the roads; runs leave them out: {rows}.")
        rows.warn(text, n=int(far.sum()), total=len(far), rows=listing(rows.labels(far)))
    return geometry[~lost]


def set_aside_unplaced(rows: MarkRows, lost: Bools, written: Objects, reason: str) -> None:
    """Set aside the rows that could not be placed, quoting what they have `written` instead."""
    reasons = (tr("Its location “{text}” cannot be read.", text=text) if text else reason for text in written[lost])
    rows.set_aside(lost, reasons, tr("{source}: not added, for want of a location: {rows}."))


def _water_shape(shape: shapely.Geometry | None) -> shapely.Geometry | None:
    """Return an area or lines. A mix of both becomes lines, so that neither is lost."""
    area, lines = as_area(shape), as_lines(shape)
    return as_lines(shapely.GeometryCollection([area.boundary, lines])) if area and lines else area or lines


def source_shapes(rows: MarkRows, town: Town) -> tuple[Objects, Objects]:
    """Return each row's shape in degrees or None, and what is written where it could not be read."""
    if not isinstance(rows.table, gpd.GeoDataFrame):
        return locate_rows(rows, town)
    shapes, system = lonlat_geometry(rows.table, rows.source, rows.options.crs, allow_strays=True)
    shapes = place_shapes(shapes, rows, town) if system.is_geographic else shapes
    return shapes, np.full(len(shapes), "", dtype=object)


def _geometry(shapes: Objects, rows: MarkRows) -> Objects:
    """Give each shape the layer's kind of geometry, or None."""
    layer, options = rows.layer, rows.options
    if layer.geometry == "MultiPolygon":
        if options.buffer_m is not None:
            shapes = buffered(shapes, BUFFER_M.check(options.buffer_m))
        return np.array([as_area(shape) for shape in cut_at_180(shapes)], dtype=object)
    if layer.geometry == "MultiLineString":
        return np.array([*map(_water_shape if layer.name == "water" else as_lines, shapes)], dtype=object)
    warn_of_shapes(shapes, rows)
    # A point "on" a line is one of its vertices, often the junction at its end. Its middle is what it stands for.
    is_line = np.isin(shapely.get_type_id(shapes), LINE_TYPES)
    shapes = shapes.copy()
    shapes[is_line] = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    return points_at(inner_points(shapes))
