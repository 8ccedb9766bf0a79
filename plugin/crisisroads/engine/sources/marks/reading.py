"""Marks from any layer or table."""

from collections.abc import Iterable, Mapping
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
from ....spec.layers import FROM_MIN, LEVEL_PREFIX, LOCATION_FIELDS, MAX_KMH, Layer, level_field
from ....spec.sources import GRADE, PRIORITY, readable_fields
from ....spec.text import listing, tr
from ...arrays import Objects
from ...monitor import Monitor
from ...shapes import as_shores
from ...storage.geopackage import make_table
from ..files import OpenOptions
from ..numbers import decimal_mark
from ..opening import read_table
from .casualties import by_colour, the_dead, warn_of_direction
from .columns import column_values
from .geometries import left_out, placed_rows, row_labels
from .guessing import guess_columns, source_fields
from .locations import Town
from .options import MarkOptions
from .warnings import warn_of_guesses, warn_of_repeats, warn_of_status, warn_of_unused
from .zones import grades, in_minutes, reaching, source_extents

ON_ROADS = ("blocked", "cleared")
TOTALS = ("total", "totals", "sum", "grandtotal", "جمع")


@dataclass(frozen=True)
class ReadMarks:
    """Marks ready for a plan. `layer` includes any `count_<level>` fields that the source had."""

    layer: Layer
    table: pd.DataFrame
    columns: dict[str, str]
    rejected: list[dict[str, str]]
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


def read_source(path: Path, layer: Layer, options: MarkOptions, monitor: Monitor) -> pd.DataFrame:
    """Read the rows of a file of marks that is no raster."""
    return read_table(path, open_options(layer, options), monitor).rows


def convert_marks(
    table: pd.DataFrame, source: str, layer: Layer, options: MarkOptions, town: Town, monitor: Monitor
) -> ReadMarks:
    """Check and convert a source's rows. A wrong value stops everything; a row with no place is listed."""
    chosen = options.fields
    if layer.name == "casualties":
        headings = {str(column).strip().lower() for column in table.columns if column not in chosen.values()}
        levels = sorted(name for name in headings | set(chosen) if name.startswith(LEVEL_PREFIX))
        layer = replace(layer, fields=(*layer.fields, *map(level_field, levels)))
        if (counts := by_colour(table, chosen, source, monitor)) is not None:
            table, chosen = counts, {**chosen, "count": "count", "severity": "severity"}
    if layer.name in ON_ROADS and isinstance(table, gpd.GeoDataFrame):
        table = _each_point(table)
    all_columns, columns = source_fields(table, layer)[1], guess_columns(table, source, layer, chosen, monitor)
    warn_of_guesses(layer, all_columns, columns, chosen, options.values, source, monitor)
    warn_of_unused(table, layer, [name for name in all_columns if name not in columns.values()], source, monitor)
    decimal = decimal_mark(cell for name, column in columns.items() if name != "name" for cell in table[column])

    table, rejected = _wanted_rows(table, columns, source, layer, options, monitor)
    geometry: Objects = np.empty(0, dtype=object)
    if layer.geometry and len(table):
        table, geometry, lost = placed_rows(table, columns, source, layer, options, town, monitor)
        rejected += lost
    values = _values(table, columns, source, layer, options, decimal, monitor)
    if layer.name == "water":
        geometry, values["edge"] = _water_lines(geometry, values.get("edge", [None] * len(geometry)))
    if layer.name == "hazards":
        values |= source_extents(table)
    marks = make_table(layer, geometry, **values)
    if layer.geometry == "Point" and layer.name not in (*ON_ROADS, "casualties"):  # those repeat for each severity
        warn_of_repeats(marks, source, monitor)
    return ReadMarks(layer, marks, columns, rejected)


def _wanted_rows(
    table: pd.DataFrame, columns: dict[str, str], source: str, layer: Layer, options: MarkOptions, monitor: Monitor
) -> tuple[pd.DataFrame, list[dict[str, str]]]:
    """Set aside the dead, the zones below the threshold, and totals and notes."""
    if options.threshold is not None:
        graded = grades(table, columns, row_labels(table, columns), source)
        reason = tr("It has no value to compare with the threshold.")
        reach = reaching(graded, columns[GRADE.name], source, options, monitor)
        return table[reach], left_out(table[np.isnan(graded)], columns, layer, repeat(reason))
    if (column := columns.pop(GRADE.name, None)) and table[column].nunique() > 1:
        monitor.warn(
            tr(
                "{source}: all zones act alike, whatever their “{column}”. To take only those from some value on, "
                "give a threshold (--threshold).",
                source=source,
                column=column,
            )
        )
    if not layer.geometry:  # elsewhere such rows have no location
        cells = table[[column for name, column in columns.items() if name != "name"]]
        is_note = ~cells.map(lambda cell: any(map(str.isdecimal, str(cell)))).any(axis=1)
        if "name" in columns:
            is_note |= table[columns["name"]].map(lambda cell: column_key(str(cell)) in TOTALS)
        if is_note.any() and not is_note.all():
            reason, rows = tr("It is a total, or has no figures."), listing(row_labels(table[is_note], columns))
            monitor.warn(tr("{source}: not added, as totals or notes: {rows}.", source=source, rows=rows))
            return table[~is_note], left_out(table[is_note], columns, layer, repeat(reason))
    dead, reason = the_dead(table, columns), tr("It is tagged as dead, and takes no bed.")
    if dead.any() and dead.all():
        raise InputError(tr("No row of {source} can be used. {reason}", source=source, reason=reason))
    if dead.any():
        rows = listing(row_labels(table[dead], columns))
        monitor.warn(tr("{source}: not added, because they are tagged as dead: {rows}.", source=source, rows=rows))
    return table[~dead], left_out(table[dead], columns, layer, repeat(reason))


def _values(
    table: pd.DataFrame,
    columns: Mapping[str, str],
    source: str,
    layer: Layer,
    options: MarkOptions,
    decimal: str | None,
    monitor: Monitor,
) -> dict[str, list[Any]]:
    """Read each field's values from its column, or take the one given for all."""
    labels, empty = row_labels(table, columns), [None] * len(table)
    values = {
        item.name: column_values(item, table[columns[item.name]], labels, source, decimal, monitor)
        for item in readable_fields(layer)
        if item.name in columns and item is not GRADE
    }
    if PRIORITY.name in values and values.setdefault("severity", values[PRIORITY.name]) is not values.pop(
        PRIORITY.name
    ):
        raise InputError(tr("Choose a column for the severity or for the priority, not for both."))
    warn_of_direction(table, columns, source, monitor)
    if "severity" in values and 0 < values["severity"].count(None) < len(table):
        rows = listing(label for label, value in zip(labels, values["severity"], strict=True) if value is None)
        monitor.warn(tr("{source}: no severity is given in {rows}, which count as minor.", source=source, rows=rows))
    if "status" in values:
        warn_of_status(table[columns["status"]], labels, source, monitor)
    if FROM_MIN.name in values:
        values[FROM_MIN.name] = in_minutes(values[FROM_MIN.name], columns[FROM_MIN.name], source, options, monitor)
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
