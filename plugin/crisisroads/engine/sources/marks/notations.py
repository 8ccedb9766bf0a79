"""The ways in which a pair of numbers, or one cell, can stand for a place."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from ....spec.layers import CRS
from ....spec.text import tr
from ...arrays import Floats, Objects
from ...shapes import points_at
from ..numbers import is_no_data
from .coordinates import coordinate, place

TRIED_CELLS = 200
_ODK_VERTEX = re.compile(r"\s*(-?\d+\.?\d*) (-?\d+\.?\d*)(?: -?[\d.]+){0,2}\s*")
_WKT = re.compile(r"(?i)(?:SRID=4326;)?((?:MULTI)?(?:POINT|LINESTRING|POLYGON|GEOMETRYCOLLECTION)\b.*)", re.DOTALL)


@dataclass(frozen=True)
class Notation:
    """How numbers become coordinates in `system`. `decode` gets a column, and the town's coordinate on that axis.

    `note` tells the user of any notation that is not the plain one.
    """

    system: pyproj.CRS
    decode: Callable[[Floats, float], Floats] = lambda numbers, _: numbers
    note: str = ""


def packed_notations() -> list[Notation]:
    """List the ways of writing degrees as one number. Such lists often leave the sign out, so it is the town's."""

    def notation(decode: Callable[[Floats], Floats], form: str) -> Notation:
        note = tr("{source}: the coordinates fit the roads as {form}, and were read so.").replace("{form}", form)
        return Notation(pyproj.CRS(CRS), lambda numbers, near: np.copysign(decode(np.abs(numbers)), near), note)

    return [
        notation(lambda size: size, tr("degrees without their sign")),
        notation(lambda size: _sexagesimal(size / 100, 2), "DDMMSSss"),
        notation(lambda size: _sexagesimal(size, 2), "DDMMSS"),
        notation(lambda size: _sexagesimal(size, 1), "DDMM.mm"),
        notation(lambda size: size / 1e6, tr("millionths of a degree")),
        notation(lambda size: size / 1e7, tr("ten-millionths of a degree")),
    ]


def _sexagesimal(size: Floats, parts: int) -> Floats:
    """Unpack degrees that are followed by two digits of minutes, and with two `parts` also by two of seconds."""
    degrees = np.zeros(len(size))
    for _ in range(parts):
        size, sixtieths = np.divmod(size, 100)
        degrees = np.where(sixtieths <= 60, (sixtieths + degrees) / 60, np.nan)
    return size + degrees


def numbers_in(cells: pd.Series) -> Floats:
    """Read a column as coordinates on one axis, with NaN where it holds none."""
    return np.array([coordinate(cell) for cell in cells], dtype=np.float64)


def mostly(cells: pd.Series, is_so: Callable[[Any], bool]) -> bool:
    """Tell whether most of a column's first values pass a test."""
    tried = [cell for cell in cells.dropna().head(50 * TRIED_CELLS) if not is_no_data(cell)][:TRIED_CELLS]
    return 2 * sum(map(is_so, tried)) > len(tried)


def whole_places(cells: pd.Series, near_lat: float) -> Objects | None:
    """Read a column that has a whole place or shape in each cell. None unless most of its first cells do."""
    if not mostly(cells, lambda cell: _shape(cell, near_lat) is not None):
        return None
    return np.array([_shape(cell, near_lat) for cell in cells], dtype=object)


def _shape(cell: Any, near_lat: float) -> shapely.Geometry | None:
    """Read WKT, GeoJSON, ODK's trace or shape, or a single place."""
    text = cell.strip() if isinstance(cell, str) else ""
    if wkt := _WKT.fullmatch(text):
        return shapely.from_wkt(wkt[1], on_invalid="ignore")
    if text.startswith("{") and '"coordinates"' in text:
        return shapely.from_geojson(text, on_invalid="ignore")
    vertices = [_ODK_VERTEX.fullmatch(part) for part in text.rstrip("; ").split(";")]
    if len(vertices) > 1 and all(vertices):
        lonlat = [(float(vertex[2]), float(vertex[1])) for vertex in vertices if vertex]
        return shapely.Polygon(lonlat) if len(lonlat) > 3 and lonlat[0] == lonlat[-1] else shapely.LineString(lonlat)
    return points_at(np.array([place(cell, near_lat)]))[0]
