"""A raster and its bands, with what the file says of them. The cells stay on the disk, and are read by windows."""

import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import InputError
from ...spec.text import listing, tr
from ..arrays import Floats
from ..storage.gdal import open_raster
from .files import reading
from .raster_units import stated_unit
from .time_axis import Stamp, band_stamp

LONLAT = "OGC:CRS84"  # the system of a file that says "longitude and latitude", and names no datum

Window = tuple[slice, slice]  # rows and columns


@dataclass(frozen=True)
class Band:
    """A band, counted from 1. A cell stands for its number times `scale`, plus `offset`.

    Attributes:
        unit: In the file's own word.
        stamp: Its place on the file's time axis.
        variable: What it holds, in a file whose bands may hold different things, as GRIB's do.
    """

    number: int
    title: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    is_alpha: bool = False
    tags: Mapping[str, str] = field(default_factory=dict)
    stamp: Stamp | None = None
    variable: str = ""

    @property
    def meaning(self) -> str:
        """All that the file calls the band, in lower case and with spaces between the words."""
        names = (self.tags.get(key, "") for key in ("standard_name", "long_name", "NETCDF_VARNAME", "GRIB_COMMENT"))
        return " ".join([self.title, *names]).lower().replace("_", " ")


Reads = Iterable[tuple[Sequence[Band], Window]]


@dataclass(frozen=True)
class Raster:
    """One raster, or one variable of a file that holds several, as NetCDF does.

    Attributes:
        crs: If the file states one.
        transform: The affine transform from columns and rows, which with `shape` gives the extent.
        read: Gives the cells of some bands in a window, for each of several reads, with NaN for declared no data.
        block_rows: The height of the blocks that the file is packed in.
        by_pixel: Whether each block holds all the bands.
        variables: The name and the description of each variable that the file offers.
        centres: Gives the x and y of every cell, in place of `transform`, if the grid is curvilinear.
        depth_variable: If this variable is a water level, the one with its depth; empty if there is none.
    """

    path: Path
    crs: str | None
    transform: Any
    shape: tuple[int, int]
    bands: tuple[Band, ...]
    read: Callable[[Reads], Iterator[NDArray[Any]]]
    block_rows: int = 1
    by_pixel: bool = False
    variable: str = ""
    variables: Mapping[str, str] = field(default_factory=dict)
    centres: Callable[[], Floats] | None = None
    depth_variable: str | None = None


def describe(path: Path, dataset: Any, part: int | str | None = None, *, as_stored: bool = False) -> Raster:
    """Describe a data set that `open_raster` gave for these arguments."""
    facts = zip(dataset.descriptions, dataset.units, dataset.scales, dataset.offsets, dataset.colorinterp, strict=True)
    bands, of_file = [], dataset.tags()
    for n, (title, unit, scale, offset, colour) in enumerate(facts, 1):
        tags = dataset.tags(n)
        unit = stated_unit(unit, tags, of_file, title or "")
        stamp, variable = band_stamp(tags, of_file), tags.get("GRIB_ELEMENT", "")
        if re.match(r"\d+ \w+ ", tags.get("GRIB_COMMENT", "")):  # GDAL names a sum by its period, as in APCP03
            variable = variable.rstrip("0123456789")
        bands.append(
            Band(n, title or str(n), unit, scale or 1.0, offset, colour.name == "alpha", tags, stamp, variable)
        )
    return Raster(
        path,
        dataset.crs.to_wkt() if dataset.crs else None,
        dataset.transform,
        dataset.shape,
        tuple(bands),
        partial(_read, path, part, as_stored),
        dataset.block_shapes[0][0],
        dataset.profile.get("interleave") == "pixel",
    )


def _read(path: Path, part: int | str | None, as_stored: bool, reads: Reads) -> Iterator[NDArray[Any]]:
    import rasterio.errors

    with reading(path, rasterio.errors.RasterioError):
        with warnings.catch_warnings(action="ignore"):  # GDAL may know no georeference
            dataset = open_raster(path, part, as_stored=as_stored)
        with dataset:
            for bands, window in reads:
                spans = tuple((span.start, span.stop) for span in window)
                cells = dataset.read([band.number for band in bands], window=spans, masked=True)
                stored = cells.data.astype(np.result_type(cells.dtype, np.float32), copy=False)
                stored[cells.mask] = np.nan
                yield stored


def choose_variable(path: Path, variables: Mapping[str, str], wanted: str | None, default: str = "") -> str:
    """Return the variable that the user named in any letter case, the only one, or `default`. Otherwise ask."""
    if wanted is None and len(variables) == 1:
        return next(iter(variables))
    for fold in (str, lambda name: name.casefold().replace(" ", "")):
        if found := next((name for name in variables if fold(name) == fold(wanted or default)), None):
            return found
    titles = variable_titles(variables)
    text = tr("Say which layer of {path} to read (--layer): {names}.", path=path, names=listing(titles.values(), 30))
    raise InputError(text, layers=list(variables), titles=titles)


def variable_titles(variables: Mapping[str, str]) -> dict[str, str]:
    """Put each variable's description beside its name."""
    return {name: f"{name} ({about})" if about else name for name, about in variables.items()}
