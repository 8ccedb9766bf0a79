"""The rivers, lakes and coast of OpenStreetMap, as the lines that stop a walk.

No walk crosses a `river`. A `shore` has the water on its right, as OpenStreetMap's coastline has. An outline whose wet
side cannot be told, because an extract cuts it open, is kept as a `river`.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from ....spec.layers import OSM_WATER
from ...arrays import Objects
from ...shapes import as_area, as_lines, as_shores
from ...storage.geopackage import table_of_rows
from ..numbers import as_text
from ..sea import in_short_lines
from ..tags import WATER_KEYS, WATER_TAGS, is_flowing, water_kind

Outline = list[tuple[float, float] | None]  # None where the source lacks a node

SMALLEST_POND_M2 = 2000  # people walk round a smaller one
_ELLIPSOID = pyproj.Geod(ellps="WGS84")


class WaterCollector:
    """Gathers the water of one source. Objects that are not such water are passed over."""

    def __init__(self) -> None:
        self._rows: list[tuple[shapely.MultiLineString, str | None, str]] = []

    def add_relation(self, tags: Mapping[str, Any], members: Iterable[tuple[str, Outline]]) -> None:
        """Add a multipolygon, given the role and outline of each way. Some ways may be missing."""
        if tags.get("type") != "multipolygon" or water_kind(tags) != "area":  # it may only list a river's ways
            return
        by_role: dict[str, list[shapely.LineString]] = {}
        for role, outline in members:
            by_role.setdefault(role, []).extend(runs_of(outline))
        lakes, loose = _rings(by_role.pop("outer", []))
        islands, more = _rings(by_role.pop("inner", []))
        self._add_area(tags, lakes, islands, [*loose, *more, *(line for lines in by_role.values() for line in lines)])

    def add_shape(self, tags: Mapping[str, Any], shape: shapely.Geometry | None) -> None:
        """Add an object that is already lines or polygons."""
        kind = water_kind(tags)
        if kind is None:
            return
        area, lines = as_area(shape) if shapely.get_dimensions(shape) == 2 else None, as_lines(shape)
        if kind == "area":
            lakes, loose = _rings(shapely.get_parts(lines))
            self._add_area(tags, [*lakes, *([area] if area else [])], [], loose)
        else:
            self._add(tags, kind, lines)
            self._add(tags, "shore", as_shores(area, island=kind == "shore"))

    def _add_area(
        self,
        tags: Mapping[str, Any],
        lakes: list[shapely.MultiPolygon],
        islands: list[shapely.MultiPolygon],
        loose: list[shapely.LineString],
    ) -> None:
        if lakes and not loose and not is_flowing(tags) and sum(map(area_m2, lakes)) < SMALLEST_POND_M2:
            return
        for lake in lakes:
            self._add(tags, "shore", as_shores(lake))
        for island in islands:
            self._add(tags, "shore", as_shores(island, island=True))
        self._add(tags, "river", shapely.MultiLineString(loose))

    def _add(self, tags: Mapping[str, Any], edge: str, lines: shapely.MultiLineString | None) -> None:
        for line in shapely.get_parts(lines):
            for piece in in_short_lines(line, 250):
                self._rows.append((shapely.multilinestrings([piece]), tags.get("name"), edge))

    def table(self) -> pd.DataFrame:
        """Return all that was gathered."""
        return table_of_rows(OSM_WATER, self._rows)


def water_of_layer(table: pd.DataFrame, shapes: Objects) -> pd.DataFrame:
    """Find the water in a layer whose columns are OpenStreetMap's tags."""
    water, found = WaterCollector(), np.zeros(len(table), dtype=bool)
    for key, value in WATER_TAGS:
        if key in table:
            found |= table[key].isin([value]).to_numpy()
    rows = table.loc[found, [key for key in ("name", *WATER_KEYS) if key in table]].to_dict("records")
    for row, shape in zip(rows, shapes[found], strict=True):
        water.add_shape({key: text for key, cell in row.items() if (text := as_text(cell))}, shape)
    return water.table()


def runs_of(outline: Outline) -> list[shapely.LineString]:
    """Return the stretches of an outline between its missing nodes."""
    runs = (list(run) for known, run in groupby(outline, bool) if known)
    return [shapely.linestrings(run) for run in runs if len(run) > 1]


def _rings(lines: Sequence[shapely.LineString]) -> tuple[list[shapely.MultiPolygon], list[shapely.LineString]]:
    """Join lines end to end. Return the area within each ring, and the lines that stay open."""
    closed, unclosed = [line for line in lines if line.is_closed], [line for line in lines if not line.is_closed]
    joined = [*closed, *shapely.get_parts(shapely.line_merge(shapely.MultiLineString(unclosed)))]
    areas = [as_area(shapely.Polygon(line)) for line in joined if line.is_closed and len(line.coords) > 3]
    return [area for area in areas if area], [line for line in joined if not line.is_closed]


def area_m2(area: shapely.Geometry) -> float:
    """Measure a shape of longitudes and latitudes. Lines and points have no area."""
    if shapely.get_dimensions(area) < 2:
        return 0.0
    return abs(_ELLIPSOID.geometry_area_perimeter(shapely.orient_polygons(area))[0])
