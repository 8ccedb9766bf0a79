"""Hazard zones from shapes: widened, picked by a threshold, and timed."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.errors import InputError
from ....spec.fields import column_key, match_columns
from ....spec.layers import FROM_MIN, SOURCE_EDGE, SOURCE_EXTENT, THRESHOLD
from ....spec.sources import GRADE, MINUTES_IN, TIMES, time_unit
from ....spec.text import listing, tr
from ...arrays import Bools, Floats, Objects
from ...geometry import LocalProjection
from ...monitor import Monitor
from ..numbers import as_text, is_no_data, parse_number, tidy
from .options import MarkOptions
from .raster_cells import ROUNDING

_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")  # as intensities are written
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_JUST_BELOW = 1 - 1e-5  # a class “0.3 - 0.5” holds everything short of 0.5
_NO_MEASURE = re.compile(r"(object|feature|ogc)?f?id\d*|shape.*|.*(area|length|perimeter)|year|index")
_ARRIVAL = re.compile(r"(?:from|arrival|arrives|arr|eta|onset)(?:time)?(.*)")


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
        return parse_number(found[2], mark) * _JUST_BELOW
    return parse_number(text, mark)


def grades(table: pd.DataFrame, columns: Mapping[str, str], labels: Objects, source: str) -> Floats:
    """Read each zone's depth or intensity; NaN where it has none."""
    if GRADE.name not in columns:
        raise InputError(
            tr(
                "Say which column of {source} the threshold applies to (--field value=COLUMN). Its columns are: "
                "{columns}.",
                source=source,
                columns=listing((name for name in table.columns if name != "geometry"), 20),
            )
        )
    values = []
    for cell, label in zip(table[columns[GRADE.name]], labels, strict=True):
        try:
            values.append(_grade(cell))
        except ValueError:
            text = tr("{source}, {row}: “{value}” in the column “{column}” is not a number. Nothing was added.")
            raise InputError(
                text.format(source=source, row=label, value=as_text(cell), column=columns[GRADE.name])
            ) from None
    return np.array(values, dtype=float)


def reaching(values: Floats, column: str, source: str, options: MarkOptions, monitor: Monitor) -> Bools:
    """Tell which zones reach the threshold."""
    threshold = THRESHOLD.check(options.threshold)
    reach = values >= threshold - ROUNDING * abs(threshold)
    facts = {"source": source, "column": column, "value": threshold}
    if not reach.any():
        raise InputError(tr("No zone of {source} reaches {value:g} in the column “{column}”.", **facts))
    monitor.warn(
        tr(
            "{source}: {n:,} of {total:,} zones reach {value:g} in the column “{column}”, and only those were added.",
            n=int(reach.sum()),
            total=len(reach),
            **facts,
        )
    )
    return np.asarray(reach)


def arrival_column(unused: list[str]) -> str | None:
    """Guess the column of arrival times, in whatever unit."""
    found = ((column, _ARRIVAL.fullmatch(column_key(column))) for column in unused if column_key(column) != "from")
    return next((column for column, match in found if match and (not match[1] or time_unit(match[1]))), None)


def in_minutes(times: list[Any], column: str, source: str, options: MarkOptions, monitor: Monitor) -> list[Any]:
    """Convert a column's arrival times from the unit that the user or its name gives."""
    named = _ARRIVAL.fullmatch(column_key(column))
    unit = TIMES.check(options.times) or time_unit(named[1] if named else re.split(r"[\W_]+", column.strip(" )]"))[-1])
    if not unit and column_key(column) != column_key(FROM_MIN.label) and any(times):
        text = tr("{source}: the times were read as minutes. If they are seconds or hours, say so (--times).")
        monitor.warn(text.format(source=f"{source} ({column})"))
    return [time and time * MINUTES_IN[unit or "minutes"] for time in times]
