"""Hazard zones from shapes: widened, picked by a threshold, and timed."""

import re
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.fields import column_key, match_columns
from ....spec.layers import FROM_MIN, SOURCE_EDGE, SOURCE_EXTENT, THRESHOLD
from ....spec.sources import GRADE, MINUTES_IN, TIMES, time_unit
from ....spec.text import listing, tr
from ...arrays import Objects
from ...geometry import LocalProjection
from ..dates import date_readings
from ..numbers import as_text, is_no_data, parse_number, tidy
from .raster_cells import ROUNDING
from .rows import MarkRows

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")  # as intensities are written
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_NO_MEASURE = re.compile(r"(object|feature|ogc)?f?id\d*|shape.*|.*(area|length|perimeter)|year|index")
_ARRIVAL = re.compile(r"(?:from|arrival|arrives|arr|eta|onset)(?:time)?(.*)")


def prepare_zones(rows: MarkRows) -> None:
    """Take out the zones below the threshold. It may rewrite the table, the columns and the options of `rows`."""
    if rows.options.threshold is not None:
        keep_reaching(rows)
    elif (column := rows.columns.pop(GRADE.name, None)) and rows.table[column].nunique() > 1:
        text = tr(
            "{source}: all zones act alike, whatever their “{column}”. To take only those from some value on, "
            "give a threshold (--threshold)."
        )
        rows.warn(text, column=column)


def holds_clock_times(cells: pd.Series) -> bool:
    """Tell whether a column holds dates or times of day."""
    return bool(date_readings(cells))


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


def grade_column(table: pd.DataFrame, unused: list[str]) -> str | None:
    """Guess the column of depth or intensity: by its name, or as the only one of numbers."""
    graded = [column for column in unused if _is_graded(table[column])]
    measures = [column for column in graded if not _NO_MEASURE.fullmatch(column_key(column))]
    return match_columns([GRADE], graded).get(GRADE.name, measures[0] if len(measures) == 1 else None)


def _is_graded(cells: pd.Series) -> bool:
    try:
        return not np.isnan([_grade(cell) for cell in cells.drop_duplicates()]).all()
    except ValueError:
        return False


def _grade(cell: Any) -> float:
    """Read a number, a Roman intensity or a class such as “0.5 - 1 m”, which counts by the most that it holds."""
    if is_no_data(cell):
        return np.nan
    if not isinstance(cell, str):
        return parse_number(cell)
    text = tidy(cell).lower().replace("\N{EN DASH}", "-")
    if (numeral := text.rstrip("+").rpartition("-")[2].strip()) in _ROMAN:
        return _ROMAN.index(numeral) + 1
    text, mark = re.sub(r"\s*(m|cm|mm|ft|g)$", "", text), "," if "," in text else "."
    if re.fullmatch(rf"[>≥]=?\s*{_NUMBER}|{_NUMBER}\s*\+", text):
        return np.inf
    if found := re.fullmatch(rf"(?:<|{_NUMBER}\s*(?:-|to))\s*{_NUMBER}", text):
        return parse_number(found[2], mark) * (1 - 1e-5)  # a class “0.3 - 0.5” holds everything short of 0.5
    return parse_number(text, mark)


def keep_reaching(rows: MarkRows) -> None:
    """Keep only the zones whose depth or intensity reaches the threshold. Those that have none are listed."""
    if GRADE.name not in rows.columns:
        text = tr(
            "Say which column of {source} the threshold applies to (--field value=COLUMN). Its columns are: {columns}."
        )
        names = listing((name for name in rows.table.columns if name != "geometry"), 20)
        raise InputError(text.format(source=rows.source, columns=names))
    column, values = rows.columns[GRADE.name], np.empty(len(rows.table))
    for position, cell in enumerate(rows.table[column]):
        try:
            values[position] = _grade(cell)
        except ValueError:
            text = tr("{source}, {row}: “{value}” in the column “{column}” is not a number. Nothing was added.")
            raise InputError(
                text.format(source=rows.source, row=rows.labels([position])[0], value=as_text(cell), column=column)
            ) from None
    threshold = THRESHOLD.check(rows.options.threshold)
    reach = values >= threshold - ROUNDING * abs(threshold)
    if not reach.any():
        text = tr("No zone of {source} reaches {value:g} in the column “{column}”.")
        raise InputError(text.format(source=rows.source, column=column, value=threshold))
    text = tr("{source}: {n:,} of {total:,} zones reach {value:g} in the column “{column}”, and only those were added.")
    rows.warn(text, n=int(reach.sum()), total=len(reach), column=column, value=threshold)
    rows.set_aside(np.isnan(values), repeat(tr("It has no value to compare with the threshold.")))
    rows.table = rows.table[reach[~np.isnan(values)]]


def arrival_column(unused: list[str]) -> str | None:
    """Guess the column of arrival times, in whatever unit."""
    found = ((column, _ARRIVAL.fullmatch(column_key(column))) for column in unused if column_key(column) != "from")
    return next((column for column, match in found if match and (not match[1] or time_unit(match[1]))), None)


def in_minutes(times: list[Any], rows: MarkRows) -> list[Any]:
    """Convert a column's arrival times from the unit that the user or its name gives."""
    column, options = rows.columns[FROM_MIN.name], rows.options
    named = _ARRIVAL.fullmatch(column_key(column))
    unit = TIMES.check(options.times) or time_unit(named[1] if named else re.split(r"[\W_]+", column.strip(" )]"))[-1])
    if not unit and column_key(column) != column_key(FROM_MIN.label) and any(times):
        text = tr("{source}: the times were read as minutes. If they are seconds or hours, say so (--times).")
        rows.monitor.warn(text.format(source=f"{rows.source} ({column})"))
    return [time and time * MINUTES_IN[unit or "minutes"] for time in times]
