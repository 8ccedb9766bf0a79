"""Closures as road agencies list them: by their two ends, and with the direction that is shut."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.fields import column_key, own_name
from ....spec.layers import COMPASS, DIRECTION
from ....spec.text import listing, tr
from ...arrays import Objects
from ...network.stretches import road_between
from ..numbers import as_text, distinct_texts, is_no_data
from .locations import SAME_PLACE_DEGREES, Town, locate_ends
from .rows import MarkRows

_COMPASS_WORDS = (
    "north,northeast,east,southeast,south,southwest,west,northwest",
    "n,ne,e,se,s,sw,w,nw",
    "nb,neb,eb,seb,sb,swb,wb,nwb",
    "norte,noreste,este,sureste,sur,suroeste,oeste,noroeste",
    "nord,nordest,est,sudest,sud,sudouest,ouest,nordouest",
    "norden,nordosten,osten,südosten,süden,südwesten,westen,nordwesten",
    "شمال,شمالشرق,شرق,جنوبشرق,جنوب,جنوبغرب,غرب,شمالغرب",
)
_POINTS = {word: point for words in _COMPASS_WORDS for word, point in zip(words.split(","), COMPASS, strict=True)}
_HEADING = re.compile("dire[ck]tion|direcci|direzion|direção|richt(?:ung|ing)|sentido|kierunek|yön|جهت|方向")
_BOTH = re.compile(r"(?:both|all|two|bi|ambos|beide)(?:ways?|directions?|directional|sentidos|richtungen)?|undefined")


def direction_of(cell: Any) -> str | None:
    """Read the direction that is shut, as a choice of `DIRECTION`. None for words that do not tell it."""
    key = column_key(as_text(cell) or "")
    if _BOTH.fullmatch(key) or is_no_data(cell):
        return "both"
    if key == column_key("as_drawn"):
        return "as_drawn"
    words = re.split(r"[/&+,;]|\band\b", str(cell).lower())
    points = {_POINTS.get(column_key(word).removesuffix("only").removesuffix("bound")) for word in words}
    return None if None in points else points.pop() if len(points) == 1 else "both"


def direction_columns(table: pd.DataFrame, unused: list[str]) -> list[str]:
    """Find the columns that hold words such as westbound, and then any that are headed as directions."""
    texts = {column: distinct_texts(table[column].head(1000)) for column in unused}
    readable = [
        column
        for column, words in texts.items()
        if any(len(word) > 3 and direction_of(word) in COMPASS for word in words) and all(map(direction_of, words))
    ]
    # A bare "north" may as well be a district.
    sure = [name for name in readable if any(word.lower().endswith("bound") for word in texts[name])]
    headed = [column for column in unused if _HEADING.search(column_key(column))]
    return [*sure, *(column for column in headed if column in readable), *headed]


def directions(rows: MarkRows, shapes: Objects) -> list[str | None]:
    """Read the column of directions. Where it does not tell one, both ways are shut, with a warning.

    WZDx names a road's nominal direction, which a stretch of it need not have, and draws each line with the traffic.
    """
    found = [direction_of(cell) for cell in rows.cells(DIRECTION.name)]
    if _impact_column(rows):
        found = [_with_traffic(direction, shape) for direction, shape in zip(found, shapes, strict=True)]
    if unread := distinct_texts(rows.cells(DIRECTION.name)[pd.isna(found)]):
        text = tr(
            "{source}: the column “{column}” does not tell which way is shut where it holds {values}, so both ways "
            "are. To open one, change the mark's direction."
        )
        rows.warn(text, column=rows.columns[DIRECTION.name], values=listing(f"“{word}”" for word in unread))
    return [None if direction == "both" else direction for direction in found]


def warn_of_unknown_impact(rows: MarkRows) -> None:
    """Say which of WZDx's events are taken as closures, although the feed does not know what they do."""
    if (column := _impact_column(rows)) and (is_unknown := rows.table[column].map(is_no_data).to_numpy(bool)).any():
        text = tr("{source}: “{column}” does not say whether the road is shut in {rows}. It was taken as shut.")
        rows.warn(text, column=column, rows=listing(rows.labels(is_unknown)))


def _impact_column(rows: MarkRows) -> str | None:
    """Find the column by which a WZDx feed is known."""
    return next((column for column in rows.table.columns if column_key(own_name(column)) == "vehicleimpact"), None)


def _with_traffic(direction: str | None, shape: shapely.Geometry) -> str | None:
    if direction not in COMPASS or shapely.get_dimensions(shape) != 1:
        return direction
    (west, south), *_, (east, north) = shapely.get_coordinates(shape)
    bearing = np.radians(45 * COMPASS.index(direction))
    ahead = (east - west) * np.cos(np.radians(north)) * np.sin(bearing) + (north - south) * np.cos(bearing)
    return "as_drawn" if ahead > 0 else None


def join_ends(rows: MarkRows, town: Town) -> None:
    """Turn each row that gives a closure's two ends into the road between them."""
    shapes, ends = rows.table.geometry.to_numpy().copy(), locate_ends(rows, town)
    kinds, stops = shapely.get_type_id(shapes), {}
    if ends is not None:
        is_stretch = (kinds == shapely.GeometryType.POINT) & (shapely.distance(shapes, ends) > SAME_PLACE_DEGREES)
        stops = {i: shapely.get_coordinates([shapes[i], ends[i]]) for i in np.flatnonzero(is_stretch)}
    if _impact_column(rows):  # WZDx's multi-points are the ends of a stretch
        several = (kinds == shapely.GeometryType.MULTIPOINT) & (shapely.get_num_geometries(shapes) > 1)
        stops |= {i: shapely.get_coordinates(shapes[i]) for i in np.flatnonzero(several)}
    straight = []
    for i, lonlat in stops.items():
        roads = town.roads() if town.roads and town.holds(lonlat).any() else None
        parts = [part for pair in pairwise(lonlat) if roads and (part := road_between(roads, *pair)) is not None]
        is_traced = len(parts) == len(lonlat) - 1
        shapes[i] = shapely.LineString(np.concatenate(parts) if is_traced else lonlat)
        straight += [int(i)] if roads and not is_traced else []
    rows.table = rows.table.set_geometry(shapes, crs=rows.table.crs)
    if straight:
        text = tr(
            "{source}: no road runs between the two ends in {rows}, so a straight line joins them and cuts every road "
            "that it crosses. Check those on the map."
        )
        rows.warn(text, rows=listing(rows.labels(straight)))
