"""Rasters as a grid: one file, or a folder or ZIP with a file for each moment.

Opening reads what each file says of itself. The cells may be far too many for memory, so they are read by windows.
"""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..storage.gdal import open_raster
from .files import choose_layer, reading

RASTER_SUFFIXES = (".tif", ".tiff", ".asc", ".img", ".bil", ".nc", ".flt", ".grd", ".grib", ".grib2", ".grb2", ".jp2")

Window = tuple[slice, slice]  # rows and columns


@dataclass(frozen=True)
class Band:
    """A band, counted from 1. A cell stands for its number times `scale`, plus `offset`. `tags` hold any time axis."""

    number: int
    title: str
    unit: str
    scale: float
    offset: float
    is_alpha: bool
    tags: Mapping[str, str]


@dataclass(frozen=True)
class Raster:
    """One raster, or one variable of a file that holds several, as NetCDF does.

    Attributes:
        subdataset: The variable's position among the file's `variables`.
        crs: As WKT, if the file states one.
        transform: The affine transform from columns and rows, which with `shape` gives the extent.
        block_rows: The height of the blocks that the file is packed in.
        by_pixel: Whether each block holds all the bands.
    """

    path: Path
    variables: tuple[str, ...]
    subdataset: int | None
    crs: str | None
    transform: Any
    shape: tuple[int, int]
    bands: tuple[Band, ...]
    block_rows: int
    by_pixel: bool

    def read(self, reads: Iterable[tuple[Sequence[Band], Window]]) -> Iterator[NDArray[Any]]:
        """Give the cells of some bands in a window, for each of `reads`, with NaN for the declared no-data value."""
        import rasterio.errors

        with reading(self.path, rasterio.errors.RasterioError):
            with warnings.catch_warnings(action="ignore"):  # a file of several variables has no georeference itself
                dataset = open_raster(self.path, self.subdataset)
            with dataset:
                for bands, window in reads:
                    spans = tuple((span.start, span.stop) for span in window)
                    cells = dataset.read([band.number for band in bands], window=spans, masked=True)
                    stored = cells.data.astype(np.result_type(cells.dtype, np.float32), copy=False)
                    stored[cells.mask] = np.nan
                    yield stored


@dataclass(frozen=True)
class SourceGrid:
    """The rasters that `path` stands for, in the order of their names."""

    path: Path
    rasters: tuple[Raster, ...]


def rasters_among(files: Iterable[Path]) -> list[Path]:
    """Pick the rasters of a folder or an archive by their endings, without hidden files."""
    return sorted(file for file in files if file.suffix.lower() in RASTER_SUFFIXES and not file.name.startswith("."))


def read_grid(path: Path, files: Sequence[Path], variable: str | None) -> SourceGrid:
    """Describe the rasters that `path` stands for."""
    import rasterio.errors

    rasters = []
    for file in files:
        with reading(file, rasterio.errors.RasterioError), open_raster(file) as dataset:
            rasters.append(_describe(file, dataset, variable))
    return SourceGrid(path, tuple(rasters))


def try_grid(path: Path, variable: str | None) -> SourceGrid | None:
    """Describe a file whose ending does not tell its kind, if GDAL opens it as a raster."""
    import rasterio.errors

    try:
        dataset = open_raster(path)
    except rasterio.errors.RasterioError:
        return None
    with dataset:
        is_points = (path.suffix.lower(), dataset.driver) == (".txt", "XYZ")  # how GDAL sees a table of points
        return None if is_points else SourceGrid(path, (_describe(path, dataset, variable),))


def _describe(path: Path, dataset: Any, variable: str | None) -> Raster:
    names, part = [] if dataset.count else [name.rpartition(":")[2] for name in dataset.subdatasets], None
    if not dataset.count:
        part = names.index(choose_layer(path, names, variable, ""))
        dataset = open_raster(path, part)
    with dataset:
        facts = zip(
            dataset.descriptions, dataset.units, dataset.scales, dataset.offsets, dataset.colorinterp, strict=True
        )
        bands = tuple(
            Band(n, title or str(n), unit or "", scale or 1.0, offset, colour.name == "alpha", dataset.tags(n))
            for n, (title, unit, scale, offset, colour) in enumerate(facts, 1)
        )
        crs, by_pixel = dataset.crs.to_wkt() if dataset.crs else None, dataset.profile.get("interleave") == "pixel"
        return Raster(
            path, tuple(names), part, crs, dataset.transform, dataset.shape, bands, dataset.block_shapes[0][0], by_pixel
        )
