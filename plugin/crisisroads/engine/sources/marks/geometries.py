"""Each row's geometry, and the list of the rows that are left out."""

from collections.abc import Iterable, Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.layers import BUFFER_M, Layer
from ....spec.text import listing, tr
from ...arrays import Objects
from ...monitor import Monitor
from ...shapes import as_area, as_lines, cut_at_180, inner_points, points_at
from ..crs import lonlat_geometry
from ..numbers import as_text
from .locations import Town, locate_rows, place_shapes
from .options import MarkOptions
from .warnings import warn_of_shapes
from .zones import buffered


def row_labels(table: pd.DataFrame, columns: Mapping[str, str]) -> Objects:
    """Name each row as its user finds it."""
    names = [as_text(cell) for cell in table[columns["name"]]] if "name" in columns else [None] * len(table)
    rows = zip(table.index, names, strict=True)
    return np.array([tr("row {n}", n=n) + (f" ({name})" if name else "") for n, name in rows], dtype=object)


def left_out(
    table: pd.DataFrame, columns: Mapping[str, str], layer: Layer, reasons: Iterable[str]
) -> list[dict[str, str]]:
    """List rows that are not added, each with its people."""
    rows, people = [], columns.get("people") or columns.get("count")
    for label, row, reason in zip(row_labels(table, columns), table.to_dict("records"), reasons, strict=False):
        number = as_text(row.get(people))
        name = as_text(row.get(columns.get("name"))) or label
        rows.append(
            {
                "layer": layer.name,
                "name": name,
                "reason": f"{reason} {tr('People: {n}.', n=number)}" if number else reason,
            }
        )
    return rows


def placed_rows(
    table: pd.DataFrame,
    columns: Mapping[str, str],
    source: str,
    layer: Layer,
    options: MarkOptions,
    town: Town,
    monitor: Monitor,
) -> tuple[pd.DataFrame, Objects, list[dict[str, str]]]:
    """Return the rows that have a place, their geometries, and the list of the others."""
    shapes, written = source_shapes(table, columns, source, options, town, monitor)
    geometry = _geometry(shapes, source, layer, options, monitor)
    kept = ~shapely.is_missing(geometry)
    reason = {
        "MultiPolygon": tr("It is not a polygon; widen it (--buffer-m)."),
        "MultiLineString": tr("It is not a line or a polygon.") if layer.name == "water" else tr("It is not a line."),
    }.get(str(layer.geometry), tr("It has no readable location."))
    if not kept.any():
        raise InputError(tr("No row of {source} can be used. {reason}", source=source, reason=reason))
    rejected = without_place(table[~kept], written[~kept], columns, source, layer, reason, monitor)
    table, geometry = table[kept], geometry[kept]
    far = ~town.holds(inner_points(geometry))
    if far.any() and layer.geometry == "Point":
        monitor.warn(
            tr(
                "{source}: {n:,} of {total:,} marks lie far from the roads; runs leave them out: {rows}.",
                source=source,
                n=int(far.sum()),
                total=len(far),
                rows=listing(row_labels(table[far], columns)),
            )
        )
    return table, geometry, rejected


def without_place(
    table: pd.DataFrame,
    written: Objects,
    columns: Mapping[str, str],
    source: str,
    layer: Layer,
    reason: str,
    monitor: Monitor,
) -> list[dict[str, str]]:
    """List the rows that could not be placed, quoting what they have `written` instead."""
    if len(table):
        rows = listing(row_labels(table, columns))
        monitor.warn(tr("{source}: not added, for want of a location: {rows}.", source=source, rows=rows))
    reasons = (tr("Its location “{text}” cannot be read.", text=text) if text else reason for text in written)
    return left_out(table, columns, layer, reasons)


def _water_shape(shape: shapely.Geometry | None) -> shapely.Geometry | None:
    """Return an area or lines. A mix of both becomes lines, so that neither is lost."""
    area, lines = as_area(shape), as_lines(shape)
    return as_lines(shapely.GeometryCollection([area.boundary, lines])) if area and lines else area or lines


def source_shapes(
    table: pd.DataFrame, columns: Mapping[str, str], source: str, options: MarkOptions, town: Town, monitor: Monitor
) -> tuple[Objects, Objects]:
    """Return each row's shape in degrees or None, and what is written where it could not be read."""
    if not isinstance(table, gpd.GeoDataFrame):
        return locate_rows(table, columns, source, options.crs, town, monitor)
    shapes, system = lonlat_geometry(table, source, options.crs, allow_strays=True)
    shapes = place_shapes(shapes, source, town, monitor) if system.is_geographic else shapes
    return shapes, np.full(len(table), "", dtype=object)


def _geometry(shapes: Objects, source: str, layer: Layer, options: MarkOptions, monitor: Monitor) -> Objects:
    """Give each shape the layer's kind of geometry, or None."""
    if layer.geometry == "MultiPolygon":
        if options.buffer_m is not None:
            shapes = buffered(shapes, BUFFER_M.check(options.buffer_m))
        return np.array([as_area(shape) for shape in cut_at_180(shapes)], dtype=object)
    if layer.name == "water":
        return np.array([_water_shape(shape) for shape in shapes], dtype=object)
    if layer.geometry == "MultiLineString":
        return np.array([as_lines(shape) for shape in shapes], dtype=object)
    warn_of_shapes(shapes, layer, source, monitor)
    # A point "on" a line is one of its vertices, often the junction at its end. Its middle is what it stands for.
    is_line = np.isin(
        shapely.get_type_id(shapes), (shapely.GeometryType.LINESTRING, shapely.GeometryType.MULTILINESTRING)
    )
    shapes = shapes.copy()
    shapes[is_line] = shapely.line_interpolate_point(shapes[is_line], 0.5, normalized=True)
    return points_at(inner_points(shapes))
