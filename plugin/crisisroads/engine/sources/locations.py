"""Where the rows of a table are: which columns, in which order and in which coordinate system."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from ...spec.errors import InputError
from ...spec.layers import CRS, LOCATION_FIELDS
from ...spec.text import listing, tr
from ..arrays import Bools, Floats, Objects
from ..monitor import Monitor
from .numbers import is_no_data, parse_number, tidy
from .vector import parse_crs, to_lonlat

MARGIN_DEGREES = 0.05
_ANGLE = re.compile(
    r"([NSEW-]?)\s*([\d.,]+)\s*(?:[°o]\s*(?:([\d.,]+)\s*['′]\s*(?:([\d.,]+)\s*(?:\"|′′|''))?)?)?\s*([NSEW]?)"  # noqa: RUF001
)


@dataclass(frozen=True)
class Town:
    """The box around a plan's roads, and the coordinate system that they came in."""

    bounds: tuple[float, float, float, float]
    source_crs: str | None = None

    def holds(self, lonlat: Floats) -> Bools:
        """Tell which points lie in the box or near it."""
        low, high = np.array(self.bounds[:2]) - MARGIN_DEGREES, np.array(self.bounds[2:]) + MARGIN_DEGREES
        return np.asarray(((lonlat >= low) & (lonlat <= high)).all(axis=1))


def locate_rows(
    table: pd.DataFrame,
    columns: Mapping[str, str],
    source: str,
    crs: str | None,
    town: Town,
    monitor: Monitor,
) -> Objects:
    """Return each row's geometry in longitude and latitude, by the reading that puts most rows in the town."""
    degrees = pyproj.CRS(CRS)
    systems = [parse_crs(crs)] if crs else [degrees, *([parse_crs(town.source_crs)] if town.source_crs else [])]
    pairs = [(columns[x], columns[y]) for x, y in (("lon", "lat"), ("x", "y")) if x in columns and y in columns]
    shapes = None
    readings: list[tuple[Floats, pyproj.CRS, tuple[str, str] | None]] = []
    for x, y in pairs:
        xy = np.array([[_coordinate(cell) for cell in table[column]] for column in (x, y)]).T
        for system in [*systems, degrees] if crs and x == columns.get("lon") else systems:
            readings += [
                (to_lonlat(xy, system), system, None),
                (to_lonlat(xy[:, ::-1], system), system, (x, y)),
            ]
    if not pairs and "wkt" in columns:
        shapes = shapely.from_wkt(
            [cell if isinstance(cell, str) else None for cell in table[columns["wkt"]]], on_invalid="ignore"
        )
        readings = [(to_lonlat(inner_points(shapes), system), system, None) for system in systems]
    if not readings:
        raise InputError(
            tr(
                "{source} has no coordinate columns. Name them {fields}, or choose them (--field lon=COLUMN "
                "--field lat=COLUMN). Its columns are: {columns}.",
                source=source,
                fields="/".join(field.name for field in LOCATION_FIELDS[:2]) + ", x/y",
                columns=listing(table.columns, 20),
            )
        )

    lonlat, system, swapped = max(readings, key=lambda reading: town.holds(reading[0]).sum())
    if not town.holds(lonlat).any() and (np.isnan(lonlat).all() or not (crs or "lon" in columns)):
        raise InputError(
            tr(
                "No row of {source} has coordinates near the roads, read either way round. If they are not "
                "longitude and latitude, name their coordinate system (--crs).",
                source=source,
            ),
            ask="crs",
        )
    if swapped:
        monitor.warn(
            tr(
                "{source}: “{x}” and “{y}” fit the roads only when swapped, and were read so.",
                source=source,
                x=swapped[0],
                y=swapped[1],
            )
        )
    if not crs and system is not degrees:
        monitor.warn(
            tr(
                "{source}: the coordinates were read in the roads' own system, {crs}.",
                source=source,
                crs=system.name,
            )
        )
    located = ~np.isnan(lonlat[:, 0])
    geometry = np.full(len(table), None)
    if shapes is None:
        geometry[located] = shapely.points(lonlat[located])
    else:
        geometry[located] = shapely.transform(shapes[located], lambda xy: to_lonlat(xy, system))
    return geometry


def inner_points(geometry: Objects) -> Floats:
    """Return a point on or inside each geometry: NaN where there is none."""
    xy = np.full((len(geometry), 2), np.nan)
    coordinates, index = shapely.get_coordinates(
        shapely.point_on_surface(shapely.make_valid(geometry)), return_index=True
    )
    xy[index] = coordinates
    return xy


def _coordinate(cell: Any) -> float:
    """Read a number, or degrees, minutes and seconds with a compass letter. NaN if it is neither."""
    if is_no_data(cell):
        return np.nan
    try:
        if not isinstance(cell, str):
            return parse_number(cell)
        text = tidy(cell)
        mark = "," if "," in text else "."
        angle = _ANGLE.fullmatch(text)
        if not angle:
            return parse_number(text, mark)
        size = sum(parse_number(part, mark) / 60**i for i, part in enumerate(angle.groups()[1:4]) if part)
        return -size if {angle[1], angle[5]} & {"S", "W", "-"} else size
    except ValueError:
        return np.nan
