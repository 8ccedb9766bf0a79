"""The base map that OpenStreetMap gives: sea, lakes, rivers, parks, railways, and the names of towns and districts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.base_map import DISTRICTS, MAP_AREAS, MAP_LINES, MAP_NAMES, SMALL_DISTRICTS
from ....spec.layers import Layer
from ...arrays import Floats, Objects
from ...geometry import LocalProjection
from ...shapes import as_area, as_lines, as_shores
from ...storage.geopackage import table_of_rows
from ..sea import in_short_lines, in_tiles, sea_beside
from ..tags import WATER_TAGS

MAP_TAGS = {  # the first that fits decides
    **{tag: {"shore": "coast", "area": "water", "river": "river"}[kind] for tag, kind in WATER_TAGS.items()},
    ("waterway", "stream"): "stream",
    **{("railway", value): "railway" for value in ("rail", "light_rail", "narrow_gauge", "subway")},
    **{("leisure", value): "park" for value in ("park", "garden")},
    **{("landuse", value): "park" for value in ("recreation_ground", "village_green")},
    **{("place", value): "name" for value in (*DISTRICTS, *SMALL_DISTRICTS)},
}
AREA_KINDS = ("park", "water")  # from the bottom up
SAME_TOWN_DEGREES = 0.05  # a name that comes again this near, as an outline and as a point, is one town
FARTHEST_SCALES = dict(
    zip((*DISTRICTS, *SMALL_DISTRICTS), (5e6, 1e6, 300_000, 200_000, 200_000, 60_000, 30_000, 50_000), strict=True)
)
LETTER_M, LINE_M = 0.0019, 0.007  # the room that a name needs on the screen or the page
_KEYS = tuple(dict.fromkeys(key for key, _ in MAP_TAGS))


def map_kind(tags: Mapping[str, Any]) -> str | None:
    """Tell what an object is on the base map, as one of the values of `MAP_TAGS`. None if it is not drawn."""
    kind = next((MAP_TAGS[key, tags[key]] for key in _KEYS if key in tags and (key, tags[key]) in MAP_TAGS), None)
    if kind in (None, "coast"):
        return kind
    hidden = any(tags.get(key, "no") != "no" for key in ("tunnel", "covered", "service"))  # a `service` is a siding
    hidden |= tags.get("location") in ("underground", "indoor", "roof", "rooftop")
    return None if hidden or (kind == "name" and not tags.get("name")) else kind


def is_map_area(tags: Mapping[str, Any]) -> bool:
    """Tell whether the base map needs the area within an object's outlines, and not the lines themselves."""
    return map_kind(tags) in (*AREA_KINDS, "name")


class BaseMap:
    """Gathers the base map of one source. Objects that are not on it are passed over."""

    def __init__(self) -> None:
        self._areas: list[tuple[shapely.MultiPolygon, str | None, str]] = []
        self._lines: list[tuple[shapely.LineString, str | None, str]] = []
        self._towns: list[tuple[str, str, int | None, shapely.Geometry]] = []

    def add(self, tags: Mapping[str, Any], shape: shapely.Geometry) -> None:
        """Add an object. A lake or park that encloses nothing, as at an extract's edge, is left out."""
        kind = map_kind(tags)
        if kind is None or shape.is_empty:
            return
        area = as_area(shape) if shapely.get_dimensions(shape) == 2 else None
        if kind == "name":
            people = str(tags.get("population", "")).replace(",", "").replace(" ", "")
            population = int(people) if people.isdecimal() and len(people) < 10 else None
            self._towns.append((tags["name"], tags["place"], population, area or shape.centroid))
        elif area and kind in (*AREA_KINDS, "river"):
            self._areas.append((area, tags.get("name"), "park" if kind == "park" else "water"))
        elif kind not in AREA_KINDS:
            lines = as_shores(area, island=True) if area else as_lines(shape)
            self._lines += [
                (line, None if kind == "coast" else tags.get("name"), kind) for line in shapely.get_parts(lines)
            ]

    def names(self) -> pd.DataFrame:
        """Return each town and district once, at its own point if it has one."""
        spots: dict[str, list[shapely.Point]] = {}
        rows = []
        for name, kind, population, shape in sorted(self._towns, key=lambda town: town[3].area):
            spot, earlier = shape.point_on_surface(), spots.setdefault(name, [])
            if not (shape.area and shapely.dwithin(earlier, shape, SAME_TOWN_DEGREES).any()):
                earlier.append(spot)
                rows.append((spot, name, kind, population, None))
        rows.sort(key=lambda row: (list(FARTHEST_SCALES).index(row[2]), -(row[3] or 0), row[1]))
        return table_of_rows(MAP_NAMES, rows)

    def districts_around(self, points: Objects) -> Objects:
        """Return the smallest district whose outline holds each point, or None. A whole city says too little."""
        found = np.full(len(points), None, dtype=object)
        outlined = (town for town in self._towns if town[3].area and town[1] in DISTRICTS[1:])
        for name, _, _, shape in sorted(outlined, key=lambda town: -town[3].area):
            found[shapely.contains_xy(shape, shapely.get_coordinates(points))] = name
        return found

    def tables(self, on_land: Floats) -> dict[Layer, pd.DataFrame]:
        """Return the layers that are not empty. `on_land` are the longitudes and latitudes of spots along the roads."""
        sea = sea_beside([line for line, _, kind in self._lines if kind == "coast"], on_land)
        areas = sorted(self._areas, key=lambda row: AREA_KINDS.index(row[2]))
        pieces = [(piece, name, kind) for line, name, kind in self._lines for piece in in_short_lines(line)]
        tables = {
            MAP_AREAS: table_of_rows(MAP_AREAS, [*((tile, None, "sea") for tile in in_tiles(sea)), *areas]),
            MAP_LINES: table_of_rows(MAP_LINES, pieces),
            MAP_NAMES: _with_scales(self.names()),
        }
        return {layer: table for layer, table in tables.items() if len(table)}


def _with_scales(names: pd.DataFrame) -> pd.DataFrame:
    """Give each name the farthest scale at which it is clear of the greater ones, which come before it.

    So names can be drawn as symbols. As labels they would be laid out again whenever a result's labels change.
    """
    if names.empty:
        return names
    lonlat = shapely.get_coordinates(names.geometry.to_numpy())
    xy, half_m = LocalProjection(lonlat)(lonlat), (names["name"].str.len().to_numpy() + 2) * LETTER_M / 2
    scales = names["kind"].map(FARTHEST_SCALES).to_numpy(dtype=np.float64, copy=True)
    for i in range(1, len(names)):
        across, up = np.abs(xy[:i] - xy[i]).T
        touching = np.maximum(across / (half_m[:i] + half_m[i]), up / LINE_M)  # from this scale outwards
        scales[i] = touching[touching < scales[:i]].min(initial=scales[i])
    return names.assign(from_scale=scales.astype(np.int64))
