"""Each row's geometry, in the kind that its layer takes."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.layers import BUFFER_M, CRS
from ....spec.text import listing, tr
from ...arrays import Bools, Objects
from ...shapes import as_area, as_areas, as_lines, cut_at_180, inner_points, points_at
from ..crs import lonlat_geometry
from .locations import Town, locate_rows, place_shapes
from .rows import UNREAD, MarkRows
from .warnings import warn_of_shapes
from .zones import buffered

LINE_TYPES = (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)


def locate(rows: MarkRows, town: Town) -> None:
    """Make the table a layer in degrees, with what could not be read as a place in the column `UNREAD`."""
    shapes, written = source_shapes(rows, town)
    table = pd.DataFrame(rows.table).drop(columns="geometry", errors="ignore").assign(**{UNREAD: written})
    rows.table = gpd.GeoDataFrame(table, geometry=gpd.array.from_shapely(shapes, crs=CRS))


def place_rows(rows: MarkRows, town: Town) -> Objects:
    """Set aside the located rows that have no shape of their layer's kind, and return the geometries of the others."""
    layer, written = rows.layer, rows.table.reindex(columns=[UNREAD])[UNREAD].fillna("").to_numpy(dtype=object)
    geometry = _geometry(rows.table.geometry.to_numpy(), rows)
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
    """Give each shape the layer's kind of geometry, or None. Lines among blocks stay lines."""
    layer, options = rows.layer, rows.options
    if layer.geometry == "MultiPolygon":
        if options.buffer_m is not None:
            shapes = buffered(shapes, BUFFER_M.check(options.buffer_m))
        return as_areas(cut_at_180(shapes))
    if layer.geometry == "MultiLineString":
        return np.array([*map(_water_shape if layer.name == "water" else as_lines, shapes)], dtype=object)
    is_line = np.isin(shapely.get_type_id(shapes), LINE_TYPES)
    is_closure = is_line & (layer.name == "blocked")
    warn_of_shapes(shapes[~is_closure], rows)
    # A point "on" a line is one of its vertices, often the junction at its end. Its middle is what it stands for.
    middles = shapes.copy()
    middles[is_line] = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    points = points_at(inner_points(middles))
    points[is_closure] = [*map(as_lines, shapes[is_closure])]
    return points
