"""Marks from any layer or table."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import repeat
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.fields import column_key, match_columns
from ....spec.layers import (
    COUNT,
    DIRECTION,
    FROM_MIN,
    LEVEL_PREFIX,
    LOCATION_FIELDS,
    MARKS,
    MAX_KMH,
    PLACE_MARKS,
    Layer,
    level_field,
)
from ....spec.sources import END_FIELDS, GRADE, PRIORITY, readable_fields
from ....spec.text import listing, tr
from ...arrays import Bools, Objects
from ...monitor import Monitor
from ...shapes import as_shores
from ...storage.geopackage import make_table
from ..files import OpenOptions
from ..numbers import decimal_mark
from ..opening import read_table
from .capacities import free_capacities
from .casualties import colour_columns, set_aside_dead, split_by_colour, warn_of_direction
from .closures import directions, join_ends, warn_of_unknown_impact
from .columns import column_values, round_estimates
from .geometries import LINE_TYPES, locate, place_rows
from .guessing import guess_columns
from .locations import Town
from .options import MarkOptions
from .population_counts import zones_counted_once
from .reports import keep_latest_reports
from .row_filters import filter_rows, keep_near, warn_of_filters
from .rows import UNREAD, MarkRows
from .warnings import warn_of_guesses, warn_of_status, warn_of_unused
from .zones import in_minutes, prepare_zones, source_extents

ON_ROADS = ("blocked", "cleared")
_READ_APART = (GRADE, DIRECTION, *END_FIELDS)
TOTALS = ("total", "totals", "sum", "grandtotal", "جمع")


@dataclass(frozen=True)
class ReadMarks:
    """Marks ready for a plan. `layer` includes any `count_<level>` fields that the source had."""

    layer: Layer
    table: pd.DataFrame
    columns: dict[str, str]
    rejected: list[dict[str, str]]
    others: pd.DataFrame  # the source's columns that no field took, with a row for each mark
    excluded: pd.DataFrame  # the source's rows that do not count, as a layer in degrees if the marks have places
    filters: list[dict[str, Any]]  # the columns that may say which rows count, with their values
    people: dict[str, int] | None = None  # of a population: those `added`, `outside` the area, and `listed` as lost


def report_of(parts: list[ReadMarks], layer: str, monitor: Monitor) -> dict[str, Any]:
    """Say what was read, and what was not."""
    return {
        "layer": layer,
        "added": sum(len(part.table) for part in parts),
        "fields": parts[0].columns,
        "warnings": monitor.warnings,
        "rejected": [row for part in parts for row in part.rejected],
        "filters": parts[0].filters,
        **({"people": parts[0].people} if parts[0].people else {}),
    }


def open_options(layer: Layer, options: MarkOptions) -> OpenOptions:
    """Say what to take from a file for a layer of marks."""
    fields = (*readable_fields(layer), *LOCATION_FIELDS)
    names = [name for item in fields for name in (item.name, item.label, *item.aliases)]
    headings = frozenset(map(column_key, [*names, *options.fields.values()])) - {""}
    takes_grids = layer.name in ("hazards", "evacuees")
    return OpenOptions(options.source_layer, options.encoding, layer.name, headings, grids=takes_grids)


def read_source(path: Path, layer: Layer, options: MarkOptions, monitor: Monitor) -> MarkRows:
    """Read the rows of a file of marks that is no raster."""
    return MarkRows(read_table(path, open_options(layer, options), monitor).rows, path.name, layer, options, monitor)


def convert_by_shape(rows: MarkRows, town: Town) -> list[ReadMarks]:
    """Convert a user's rows to marks of their layer, and to closures where they are meant as blocks but are lines."""
    marks = convert_marks(rows, town, only_near=rows.layer.name != "hazards")
    if marks.layer.name != "blocked":
        return [marks]
    is_line = np.isin(shapely.get_type_id(marks.table.geometry.to_numpy()), LINE_TYPES)
    if not is_line.any():
        return [marks]
    rows.warn(tr("{source}: {n:,} lines were taken as closure lines."), n=int(is_line.sum()))
    parts = [
        replace(marks, layer=layer, table=_picked(marks.table, which), others=_picked(marks.others, which))
        for layer, which in ((marks.layer, ~is_line), (MARKS["closures"], is_line))
        if which.any()
    ]
    return [parts[0], *(replace(part, rejected=[]) for part in parts[1:])]


def _picked(table: pd.DataFrame, which: Bools) -> pd.DataFrame:
    return table[which].reset_index(drop=True)


def convert_marks(rows: MarkRows, town: Town, *, only_near: bool = False) -> ReadMarks:
    """Check and convert a source's rows. A wrong value stops everything; a row with no place is listed.

    Rows that do not count are taken out before their values are read. With `only_near`, so is most of a national list.
    """
    grades: list[str] = []
    if rows.layer.name == "casualties":
        rows = _with_levels(rows)
        if grades := colour_columns(rows):
            rows.options = replace(rows.options, fields={**rows.options.fields, COUNT.name: ""})
    layer, rows.columns = rows.layer, guess_columns(rows)
    if layer.geometry:
        locate(rows, town)
    decimal = decimal_mark(cell for column in _columns_of_figures(rows, grades) for cell in rows.table[column].tolist())
    is_register = bool(only_near and layer.geometry) and keep_near(rows, town)
    if layer.name in PLACE_MARKS:
        counts = grades or [rows.columns[name] for name in ("count", "people") if name in rows.columns]
        keep_latest_reports(rows, counts)
    doubtful = filter_rows(rows, grades)
    if len(rows.table):
        _reshape(rows, grades, town)
        warn_of_guesses(rows, rows.unused())
        _drop_unwanted(rows)
    geometry = place_rows(rows, town) if layer.geometry and len(rows.table) else np.empty(0, dtype=object)
    values = _values(rows, decimal)
    if "capacity" in rows.columns:
        values["capacity"] = free_capacities(values["capacity"], rows, decimal, is_register)
    if "people" in rows.columns:
        values["people"] = zones_counted_once(values["people"], rows)
    if DIRECTION.name in rows.columns:
        values[DIRECTION.name] = directions(rows, geometry)
    if layer.name == "water":
        geometry, values["edge"] = _water_lines(geometry, values.get("edge", [None] * len(geometry)))
    if layer.name == "hazards":
        values |= source_extents(rows.table)
    warn_of_unused(rows, warn_of_filters(rows, doubtful))
    others = pd.DataFrame(rows.table[rows.unused()]).reset_index(drop=True)
    marks = make_table(layer, geometry, **values)
    return ReadMarks(layer, marks, rows.columns, rows.rejected, others, _excluded(rows, town), rows.filters)


def _excluded(rows: MarkRows, town: Town) -> pd.DataFrame:
    """Gather the rows that do not count. An update knows a closure among them by the road between its ends."""
    table = pd.concat([part for part in rows.excluded if len(part)] or [rows.table.iloc[:0]])
    gone = replace(rows, table=table, monitor=Monitor(), columns=dict(rows.columns))
    if len(table) and rows.layer.name in ("blocked", "closures"):
        join_ends(gone, town)
    return gone.table.drop(columns=UNREAD, errors="ignore")


def _with_levels(rows: MarkRows) -> MarkRows:
    """Give the casualties a field for each of the source's `count_<level>` columns."""
    chosen = rows.options.fields
    headings = {str(column).strip().lower() for column in rows.table.columns if column not in chosen.values()}
    levels = sorted(name for name in headings | set(chosen) if name.startswith(LEVEL_PREFIX))
    return replace(rows, layer=replace(rows.layer, fields=(*rows.layer.fields, *map(level_field, levels))))


def _columns_of_figures(rows: MarkRows, grades: list[str]) -> list[str]:
    return [*grades, *(column for name, column in rows.columns.items() if name != "name")]


def _reshape(rows: MarkRows, grades: list[str], town: Town) -> None:
    """Give each mark a row of its own, with the shape that it stands for."""
    if grades:
        split_by_colour(rows, grades)
    if rows.layer.name in ("blocked", "closures"):
        warn_of_unknown_impact(rows)
        join_ends(rows, town)
    if rows.layer.name in ON_ROADS:
        rows.table = _each_point(rows.table)
    if rows.layer.name == "hazards":
        rows.options = replace(rows.options, crs=None)  # the shapes are in degrees by now
        prepare_zones(rows)


def _drop_unwanted(rows: MarkRows) -> None:
    """Take out totals and notes, and the dead."""
    if not rows.layer.geometry:  # elsewhere such rows have no location
        cells = rows.table[[column for name, column in rows.columns.items() if name != "name"]]
        is_note = ~cells.map(lambda cell: any(map(str.isdecimal, str(cell)))).any(axis=1)
        if "name" in rows.columns:
            is_note |= rows.cells("name").map(lambda cell: column_key(str(cell)) in TOTALS)
        if not is_note.all():
            reasons = repeat(tr("It is a total, or has no figures."))
            rows.set_aside(is_note.to_numpy(), reasons, tr("{source}: not added, as totals or notes: {rows}."))
    set_aside_dead(rows)


def _values(rows: MarkRows, decimal: str | None) -> dict[str, list[Any]]:
    """Read each field's values from its column, or take the one given for all."""
    table, layer, options, empty = rows.table, rows.layer, rows.options, [None] * len(rows.table)
    read = (item for item in readable_fields(layer) if item.name in rows.columns and item not in _READ_APART)
    values = {item.name: column_values(item, rows, decimal) for item in read}
    if PRIORITY.name in values:
        if "severity" in values:
            raise InputError(tr("Choose a column for the severity or for the priority, not for both."))
        values["severity"] = values.pop(PRIORITY.name)
    warn_of_direction(rows)
    round_estimates(values, rows)
    if "severity" in values and 0 < values["severity"].count(None) < len(table):
        ungraded = listing(rows.labels(pd.isna(values["severity"])))
        rows.warn(tr("{source}: no severity is given in {rows}, which count as minor."), rows=ungraded)
    if "status" in values:
        warn_of_status(rows)
    if FROM_MIN.name in values:
        values[FROM_MIN.name] = in_minutes(values[FROM_MIN.name], rows)
    match_columns(layer.fields, (), dict.fromkeys(options.values, ""))  # stops at a name that is no field
    for name, value in options.values.items():
        values.setdefault(name, [layer.field(name).check(value)] * len(table))
    if MAX_KMH.name in values:  # a zone with no other value would count as closed
        pairs = zip(values.get("closed", empty), values[MAX_KMH.name], strict=True)
        values["closed"] = [False if closed is None and kmh else closed for closed, kmh in pairs]
    if options.scenario:
        values["scenario"] = [options.scenario.strip()] * len(table)
    return {"name": empty, **values}


def _each_point(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Give each point of a multi-point a row: one spot in place of several would leave blocked roads open."""
    shapes = table.geometry.to_numpy()
    several = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOINT) & ~shapely.is_empty(shapes)
    if not several.any():
        return table
    return pd.concat([table[~several], table[several].explode()]).sort_index(kind="stable")


def _water_lines(shapes: Objects, edges: Iterable[str | None]) -> tuple[Objects, list[str]]:
    """Turn areas into their shores. A line is a river unless its row says otherwise."""
    is_area = shapely.get_dimensions(shapes) == 2
    lines = [as_shores(shape) if area else shape for shape, area in zip(shapes, is_area, strict=True)]
    kinds = ["shore" if area else edge or "river" for edge, area in zip(edges, is_area, strict=True)]
    return np.array(lines, dtype=object), kinds
