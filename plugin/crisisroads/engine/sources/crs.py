"""Coordinate systems: from the one that a source is in to longitude and latitude."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from ...spec.errors import InputError
from ...spec.layers import CRS
from ...spec.text import tr
from ..arrays import Floats, Objects


def parse_crs(text: str) -> pyproj.CRS:
    """Read a coordinate system that the user named."""
    try:
        return pyproj.CRS.from_user_input(text)
    except pyproj.exceptions.CRSError:
        raise InputError(tr("“{crs}” is not a coordinate system. Give one such as EPSG:4326.", crs=text)) from None


def to_lonlat(xy: Floats, crs: pyproj.CRS) -> Floats:
    """Convert coordinates. Those that are nowhere on Earth become NaN."""
    if not crs.equals(CRS):
        try:
            transformer = pyproj.Transformer.from_crs(crs, CRS, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                tr(
                    "The coordinate system “{crs}” has no place on Earth. Name the real one (--crs).",
                    crs=crs.name,
                ),
                ask="crs",
            ) from None
        xy = np.column_stack(transformer.transform(xy[:, 0], xy[:, 1]))
    return np.where((np.abs(xy) <= (180, 90)).all(axis=1, keepdims=True), xy, np.nan)


def lonlat_geometry(
    table: gpd.GeoDataFrame, source: str, crs: str | None, *, allow_strays: bool = False
) -> tuple[Objects, pyproj.CRS]:
    """Return a layer's geometry in longitude and latitude, and the system that it was in.

    With `allow_strays`, shapes that are nowhere on Earth become None, as long as they are the minority.
    """
    system = parse_crs(crs) if crs else table.crs
    if system is None or system.name.lower().startswith("undefined"):
        raise InputError(
            tr(
                "{source} has no coordinate system (CRS). Name it (--crs EPSG:4326, for example).",
                source=source,
            ),
            ask="crs",
        )

    if not crs and system.is_projected and _looks_like_degrees(table.total_bounds):
        raise InputError(
            tr(
                "{source} states the coordinate system {crs}, but its coordinates look like longitude and latitude. "
                "Name the right one (--crs EPSG:4326, for example).",
                source=source,
                crs=system.name,
            ),
            ask="crs",
        )

    shapes = table.geometry.to_numpy().copy()
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    lonlat = to_lonlat(xy, system)
    is_stray = np.isnan(lonlat[:, 0])
    strays = np.unique(owner[is_stray])
    if len(strays) and not (allow_strays and 2 * len(strays) < len(shapes)):
        raise InputError(
            tr(
                "{source} has coordinates such as {x:g}, {y:g}, which do not fit its coordinate system "
                "({crs}). Name the right one (--crs).",
                source=source,
                x=xy[is_stray][0, 0],
                y=xy[is_stray][0, 1],
                crs=system.name,
            ),
            ask="crs",
        )
    if np.array_equal(lonlat, xy) and not shapely.has_z(shapes).any():
        return shapes, system
    shapes[strays] = None
    return shapely.transform(shapes, lambda _: lonlat[~np.isin(owner, strays)]), system


def _looks_like_degrees(bounds: Floats) -> bool:
    """In metres or feet, such a layer would be the size of a table top and lie at the system's very origin."""
    size = bounds[2:] - bounds[:2]
    return bool((np.abs(bounds) <= (180, 90, 180, 90)).all() and 0 < size.max() < 3)
