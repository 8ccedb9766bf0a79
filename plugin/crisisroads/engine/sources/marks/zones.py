"""Hazard zones from shapes: timed, picked by a threshold or outlined by contours, and widened."""

from dataclasses import replace
from itertools import repeat
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.layers import CRS, FROM_MIN, MAX_KMH, SOURCE_EDGE, SOURCE_EXTENT, ZONE_EFFECTS
from ....spec.sources import GRADE
from ....spec.text import tr
from ...arrays import Ints, Objects
from ...geometry import LocalProjection
from ..filters import RowFilters
from ..numbers import as_text
from .contours import ContourMap, OpenContourError, line_parts
from .grades import Grading, classes_of, compare_with_threshold, grade_column
from .rows import MarkRows
from .zone_times import arrival_column, dated_minutes, holds_clock_times, in_minutes

__all__ = [
    "arrival_column",
    "buffered",
    "grade_column",
    "holds_clock_times",
    "in_minutes",
    "prepare_zones",
    "source_extents",
]


def prepare_zones(rows: MarkRows) -> None:
    """Time the zones, and keep the ground that reaches the threshold. It rewrites the table, columns and options."""
    shapes = rows.table.geometry.to_numpy()
    if (minutes := dated_minutes(rows, shapes)) is not None:
        rows.table = rows.table.assign(**{rows.columns[FROM_MIN.name]: minutes})
        rows.options = replace(rows.options, times="minutes")
    are_lines = shapely.get_dimensions(shapes).max(initial=0) == 1
    has_rings = are_lines and shapely.is_closed(line_parts(shapes)).any()
    is_widened = rows.options.buffer_m is not None
    if as_text(rows.options.threshold) is None:
        if has_rings and not is_widened:
            _fill_outlines(rows, shapes)
        _offer_classes(rows)
    elif are_lines and not is_widened:
        _fill_contours(rows, shapes, compare_with_threshold(rows))
    else:
        _keep_reaching(rows, compare_with_threshold(rows))
        if has_rings:
            text = tr(
                "{source}: only a strip along each line was added. If the lines are contours, do not widen them "
                "(--buffer-m), and the ground inside them is taken."
            )
            rows.warn(text)


def buffered(shapes: Objects, distance_m: float) -> Objects:
    """Widen shapes in longitude and latitude by a distance on the ground."""
    lonlat = shapely.get_coordinates(shapes)
    if not len(lonlat):
        return shapes
    projection = LocalProjection(lonlat)
    wide = shapely.buffer(shapely.transform(shapely.segmentize(shapes, 0.01), projection), distance_m, quad_segs=16)
    return shapely.transform(wide, projection.back)


def source_extents(table: pd.DataFrame) -> dict[str, list[Any]]:
    """Keep the extents of zones that were outlined from a raster, also if they come by way of a file or Processing."""
    names = (item.name for item in (SOURCE_EXTENT, SOURCE_EDGE) if item.name in table)
    return {name: [as_text(cell) for cell in table[name]] for name in names}


def _set_shapes(rows: MarkRows, shapes: list[shapely.Geometry | None]) -> None:
    rows.table = rows.table.set_geometry(gpd.array.from_shapely(shapes, crs=CRS))


def _offer_classes(rows: MarkRows) -> None:
    """Say that graded zones act alike without a threshold, and offer their classes as a filter."""
    if not (column := rows.columns.pop(GRADE.name, None)) or any(one["column"] == column for one in rows.filters):
        return
    rows.filters += RowFilters.of(rows.table, [column], {}, (), rows.source).offers()
    if rows.table[column].nunique() > 1:
        text = tr(
            "{source}: all zones act alike, whatever their “{column}”. To take only those from some value on, "
            "give a threshold (--threshold)."
        )
        rows.warn(text, column=column)


def _require_reached(rows: MarkRows, grading: Grading) -> None:
    if not grading.reach.any():
        text = tr("No zone of {source} reaches {value} in the column “{column}”. It holds: {classes}.")
        facts = {"column": rows.columns[GRADE.name], "value": grading.title, "classes": classes_of(rows)}
        raise InputError(text.format(source=rows.source, **facts))


def _keep_reaching(rows: MarkRows, grading: Grading) -> None:
    """Keep only the zones whose depth or intensity reaches the threshold. Those that have none are listed."""
    _require_reached(rows, grading)
    reach, is_empty = grading.reach, np.isnan(grading.values)
    text = tr("{source}: {n:,} of {total:,} zones reach {value} in the column “{column}”, and only those were added.")
    facts = {"n": int(reach.sum()), "total": len(reach), "column": rows.columns[GRADE.name], "value": grading.title}
    if (short := ~reach & ~is_empty).any() and not pd.api.types.is_numeric_dtype(rows.cells(GRADE.name)):
        text += " " + tr("Left out: {classes}.")
    rows.warn(text, classes=classes_of(rows, short), **facts)
    rows.set_aside(is_empty, repeat(tr("It has no value to compare with the threshold.")))
    rows.table = rows.table[reach[~is_empty]]


def _fill_outlines(rows: MarkRows, shapes: Objects) -> None:
    """Take timed rings as the ground inside them. Graded ones are contours, which need a threshold."""
    if FROM_MIN.name in rows.columns:
        lines = [line_parts(shapes[i : i + 1]) for i in range(len(shapes))]
        areas = [shapely.build_area(shapely.union_all(own)) if shapely.is_closed(own).all() else None for own in lines]
        _set_shapes(rows, areas)
    elif GRADE.name in rows.columns:
        text = tr(
            "{source} holds lines. If they are contours, say from which value the ground is in the zone (--threshold). "
            "If the hazard lies along them, widen them (--buffer-m)."
        )
        raise InputError(text.format(source=rows.source))


def _fill_contours(rows: MarkRows, shapes: Objects, grading: Grading) -> None:
    """Replace contour lines by the ground that reaches the threshold, for each time and scenario."""
    is_line = (shapely.length(shapes) > 0) & ~np.isnan(grading.values)
    rows.set_aside(~is_line, repeat(tr("It is not a contour line with a value.")))
    shapes, grading = shapes[is_line], replace(grading, values=grading.values[is_line])
    _require_reached(rows, grading)
    keys = rows.table[[rows.columns[name] for name in (FROM_MIN.name, "scenario") if name in rows.columns]]
    group = pd.factorize(pd.Series([str(key) for key in keys.to_numpy().tolist()]))[0]
    zones: dict[int, shapely.Geometry] = {}
    extents: dict[int, shapely.Polygon] = {}
    for members in (np.flatnonzero(group == k) for k in np.unique(group[grading.reach])):
        contours = ContourMap(shapes[members], grading.values[members])
        for row in _outermost_lines(rows, members, grading):
            try:
                zones[row] = contours.ground_from(grading.values[row])
            except OpenContourError:
                text = tr(
                    "{source}: the lines of {level} are open, and do not show on which side the hazard lies. Add the "
                    "map's polygons or its grid instead. If the hazard lies along the lines, widen them (--buffer-m)."
                )
                raise InputError(text.format(source=rows.source, level=classes_of(rows, [row]))) from None
            if contours.is_cut(zones[row]):
                extents[row] = contours.extent
    by_level = rows.table[rows.unused()].astype(str).groupby(grading.values).nunique()
    rows.table = rows.table.iloc[list(zones)].drop(columns=by_level.columns[by_level.max() == 1])  # a line's style
    _set_shapes(rows, list(zones.values()))
    if extents:  # the ground beyond is unknown
        areas = np.array([extents.get(row) for row in zones], dtype=object)
        texts = shapely.to_wkt([areas, shapely.boundary(areas)], rounding_precision=7)
        rows.table = rows.table.assign(**{SOURCE_EXTENT.name: texts[0], SOURCE_EDGE.name: texts[1]})
    name = f"{Path(rows.source).stem} ≥ {grading.title}"
    rows.options = replace(rows.options, values={"name": name, **rows.options.values})


def _outermost_lines(rows: MarkRows, members: Ints, grading: Grading) -> list[int]:
    """Choose the contour that bounds the zone, and each higher one whose row gives its ground another effect."""
    members = members[np.argsort(grading.values[members], kind="stable")]
    levels = grading.values[members]
    below = levels[levels <= grading.threshold + grading.slack]
    members = members[levels >= (below[-1] if len(below) else levels[0])]
    if not len(below):
        text = tr(
            "{source}: the lowest contour is {level}, and the ground within it was added. Ground beyond it may reach "
            "{value} too; to know, add the map's grid instead."
        )
    elif below[-1] < grading.threshold - grading.slack:
        text = tr(
            "{source} has no contour of {value}. The ground within the next lower one, {level}, was added, since any "
            "of it may reach that value."
        )
    else:
        text = tr("{source}: the lines were taken as contours, and the ground that reaches {value} was added.")
    rows.warn(text, level=classes_of(rows, [members[0]]), value=grading.title)
    effects = [rows.columns[item.name] for item in (*ZONE_EFFECTS, MAX_KMH) if item.name in rows.columns]
    return list(members[~rows.table[effects].iloc[members].duplicated().to_numpy()] if effects else members[:1])
