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
from ....spec.layers import FROM_MIN, LEVEL_PREFIX, LOCATION_FIELDS, MARKS, MAX_KMH, Layer, level_field
from ....spec.sources import GRADE, PRIORITY, readable_fields
from ....spec.text import listing, tr
from ...arrays import Bools, Objects
from ...monitor import Monitor
from ...shapes import as_shores
from ...storage.geopackage import make_table
from ..files import OpenOptions
from ..numbers import decimal_mark
from ..opening import read_table
from .casualties import by_colour, set_aside_dead, warn_of_direction
from .columns import column_values
from .geometries import LINE_TYPES, place_rows
from .guessing import guess_columns, source_fields
from .locations import Town
from .options import MarkOptions
from .rows import MarkRows
from .warnings import warn_of_guesses, warn_of_repeats, warn_of_status, warn_of_unused
from .zones import in_minutes, prepare_zones, source_extents

ON_ROADS = ("blocked", "cleared")
TOTALS = ("total", "totals", "sum", "grandtotal", "جمع")


@dataclass(frozen=True)
class ReadMarks:
    """Marks ready for a plan. `layer` includes any `count_<level>` fields that the source had."""

    layer: Layer
    table: pd.DataFrame
    columns: dict[str, str]
    rejected: list[dict[str, str]]
    others: pd.DataFrame  # the source's columns that no field took, with a row for each mark
    people: dict[str, int] | None = None  # of a population: those `added`, `outside` the area, and `listed` as lost


def report_of(parts: list[ReadMarks], layer: str, monitor: Monitor) -> dict[str, Any]:
    """Say what was read, and what was not."""
    return {
        "layer": layer,
        "added": sum(len(part.table) for part in parts),
        "fields": parts[0].columns,
        "warnings": monitor.warnings,
        "rejected": [row for part in parts for row in part.rejected],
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
    """Convert rows to marks of their layer, and to closures where they are meant as blocks but are lines."""
    if rows.layer.name != "blocked" or not (is_line := _is_line(rows)).any():
        return [convert_marks(rows, town)]
    rows.warn(tr("{source}: {n:,} lines were taken as closure lines."), n=int(is_line.sum()))
    parts = ((rows.table[~is_line], rows.layer), (rows.table[is_line], MARKS["closures"]))
    return [convert_marks(replace(rows, table=table, layer=layer), town) for table, layer in parts if len(table)]


def _is_line(rows: MarkRows) -> Bools:
    if isinstance(rows.table, gpd.GeoDataFrame):
        return np.isin(shapely.get_type_id(rows.table.geometry.to_numpy()), LINE_TYPES)
    column = match_columns(*source_fields(rows), rows.options.fields).get("wkt")
    cells = rows.table[column] if column else [""] * len(rows.table)
    return np.array(["LINESTRING" in str(cell).upper() for cell in cells], dtype=bool)


def convert_marks(rows: MarkRows, town: Town) -> ReadMarks:
    """Check and convert a source's rows. A wrong value stops everything; a row with no place is listed."""
    layer, chosen = rows.layer, rows.options.fields
    if layer.name == "casualties":
        headings = {str(column).strip().lower() for column in rows.table.columns if column not in chosen.values()}
        levels = sorted(name for name in headings | set(chosen) if name.startswith(LEVEL_PREFIX))
        layer = replace(layer, fields=(*layer.fields, *map(level_field, levels)))
        rows = by_colour(replace(rows, layer=layer))
    if layer.name in ON_ROADS and isinstance(rows.table, gpd.GeoDataFrame):
        rows.table = _each_point(rows.table)
    rows.columns = guess_columns(rows)
    if layer.name == "hazards":
        prepare_zones(rows)
    unused = [name for name in source_fields(rows)[1] if name not in rows.columns.values()]
    warn_of_guesses(rows, unused)
    warn_of_unused(rows, unused)
    decimal = decimal_mark(cell for name in rows.columns if name != "name" for cell in rows.cells(name))

    _drop_unwanted(rows)
    geometry = place_rows(rows, town) if layer.geometry and len(rows.table) else np.empty(0, dtype=object)
    values = _values(rows, decimal)
    if layer.name == "water":
        geometry, values["edge"] = _water_lines(geometry, values.get("edge", [None] * len(geometry)))
    if layer.name == "hazards":
        values |= source_extents(rows.table)
    marks = make_table(layer, geometry, **values)
    if layer.geometry == "Point" and layer.name not in (*ON_ROADS, "casualties"):  # those repeat for each severity
        warn_of_repeats(marks, rows)
    unused = [name for name in source_fields(rows)[1] if name not in rows.columns.values()]
    return ReadMarks(layer, marks, rows.columns, rows.rejected, rows.table[unused].reset_index(drop=True))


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
    read = (item for item in readable_fields(layer) if item.name in rows.columns and item is not GRADE)
    values = {item.name: column_values(item, rows, decimal) for item in read}
    if PRIORITY.name in values:
        if "severity" in values:
            raise InputError(tr("Choose a column for the severity or for the priority, not for both."))
        values["severity"] = values.pop(PRIORITY.name)
    warn_of_direction(rows)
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
