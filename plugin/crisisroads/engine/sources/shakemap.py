"""ShakeMap's grid.xml: a row of text for each point of a regular grid in longitude and latitude."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree  # nosec B405  # see its use below

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import InputError
from ...spec.text import tr
from .. import limits
from .files import reading
from .raster_bands import LONLAT, Band, Raster, Reads, choose_variable

MOST_BYTES = limits.GB // 4  # the text is held whole. The grid of a great earthquake has under half as much.
_UNITS = {"pctg": "%g", "cms": "cm/s", "ms": "m/s"}


def is_shakemap(path: Path) -> bool:
    """Tell a ShakeMap grid by its first element."""
    with path.open("rb") as stream:
        return b"<shakemap_grid" in stream.read(4096)


def read_shakemap(path: Path, variable: str | None) -> Raster:
    """Read one variable, by default the intensity. Each point is the middle of a cell."""
    from rasterio import Affine

    limits.require_bytes(path.stat().st_size, MOST_BYTES, path)
    with reading(path, ElementTree.ParseError, LookupError, ValueError):
        # ElementTree loads no external entity, and Expat 2.4 and later stops entities that swell.
        root = ElementTree.parse(path).getroot()  # nosec B314  # as above
        fields = {field.attrib["name"]: field.attrib for field in root.iterfind("{*}grid_field")}
        units = {name: _UNITS.get(field.get("units", ""), field.get("units", "")) for name, field in fields.items()}
        variables = {name: unit for name, unit in units.items() if name.upper() not in ("LON", "LAT")}
        name = choose_variable(path, variables, variable, "MMI")
        columns = {name.upper(): int(field["index"]) - 1 for name, field in fields.items()}
        text = io.BytesIO(root.findtext("{*}grid_data", "").encode())
        lon, lat, values = np.loadtxt(text, usecols=[columns[key] for key in ("LON", "LAT", name.upper())], ndmin=2).T
        stated = root.findall("{*}grid_specification")[0].attrib
        height, width = int(stated["nlat"]), int(stated["nlon"])
        if len(values) != height * width or min(height, width) < 2:
            message = tr("{path} states a grid of {width:,} by {height:,} points, but holds {n:,}. Fetch it again.")
            raise InputError(message.format(path=path, width=width, height=height, n=len(values)))
        if np.ptp(lon) > 180 or lon.min() < -180:  # across the 180th meridian
            lon = lon % 360
        east, north = np.ptp(lon) / (width - 1), np.ptp(lat) / (height - 1)
        cells = np.full((1, height, width), np.nan)
        cells[0, np.rint((lat.max() - lat) / north).astype(int), np.rint((lon - lon.min()) / east).astype(int)] = values

    def read(reads: Reads) -> Iterator[NDArray[Any]]:
        return (cells[:, *window].copy() for _, window in reads)

    transform = Affine(east, 0, lon.min() - east / 2, 0, -north, lat.max() + north / 2)
    bands = (Band(1, name, units[name]),)
    return Raster(path, LONLAT, transform, (height, width), bands, read, variable=name, variables=variables)
