"""The cells of rasters around a town. They are read block by block, so memory does not grow with the file."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import NDArray

from ....spec.errors import InputError
from ....spec.sources import BAND, NODATA
from ....spec.text import tr
from ... import limits
from ...arrays import Bools, Floats
from ...monitor import Monitor
from ...storage.gdal import open_raster
from ..crs import parse_crs
from ..vector import choose_layer, reading
from .locations import MARGIN_DEGREES, Town
from .options import MarkOptions

VALUES_A_READ = 16_000_000
# A 32-bit 0.7, or 56 times a scale of 0.01, may fall this share short of the number that it stands for.
ROUNDING = 2e-7
# What programs write for "no data" without declaring it: these codes, and anything as large as HUGE.
FILL_CODES = (255, 999, 9999, 32767, 65535, 99999, 999999, 2**31 - 1, 2**32 - 1, -999, -9999, -32767, -32768, -99999)
HUGE = 1e19
_MASK_CODE = 255  # beside nothing but 0, it is a mask's "yes"

Window = tuple[slice, slice]  # rows and columns


@dataclass(frozen=True)
class Grid:
    """Where a window of cells lies. Each cell stands for `factor` by `factor` cells of the file."""

    shape: tuple[int, int]
    placing: tuple[float, ...]  # the six terms of the affine transform from columns and rows
    system: pyproj.CRS
    goes_on: tuple[bool, ...]  # whether the file has more cells before the first column and row, and after the last
    factor: int = 1

    def place(self, column_row: Floats) -> Floats:
        """Turn positions counted in cells into coordinates."""
        return _apply(self.placing, column_row)

    def lonlat(self, column_row: Floats) -> Floats:
        """Turn positions counted in cells into longitudes and latitudes."""
        to_degrees = pyproj.Transformer.from_crs(self.system, 4326, always_xy=True)
        return np.column_stack(to_degrees.transform(*self.place(column_row).T))

    @property
    def cell_m(self) -> float:
        """The longer side of a cell."""
        lon, lat = self.lonlat(np.array([(0.0, 1.0), (0.0, 0.0), (1.0, 0.0)])).T
        return float(max(pyproj.Geod(ellps="WGS84").line_lengths(lon, lat)))

    def coarser(self, factor: int) -> "Grid":
        """Return the grid whose cells each cover `factor` by `factor` of these."""
        a, b, c, d, e, f = self.placing
        shape = math.ceil(self.shape[0] / factor), math.ceil(self.shape[1] / factor)
        placing = a * factor, b * factor, c, d * factor, e * factor, f
        return replace(self, shape=shape, placing=placing, factor=self.factor * factor)


def _apply(affine: Sequence[float], xy: Floats) -> Floats:
    return np.column_stack([xy[:, 0] * a + xy[:, 1] * b + c for a, b, c in (affine[:3], affine[3:])])


def aggregate(cells: NDArray[Any], factor: int, how: np.ufunc) -> NDArray[Any]:
    """Reduce each `factor` by `factor` cells of the last two axes to one."""
    for axis in (-2, -1) if factor > 1 else ():
        lines = cells.swapaxes(0, axis)
        merged = lines[::factor].copy(order="K")
        for start in range(1, factor):
            more = lines[start::factor]
            how(merged[: len(more)], more, out=merged[: len(more)])
        cells = merged.swapaxes(0, axis)
    return cells


@dataclass(frozen=True)
class Block:
    """Some cells of one band, with NaN for no data. Once they are aggregated, they fill `window` of the grid.

    `file` and `band` are positions among those that are read.
    """

    grid: Grid
    window: Window
    stored: NDArray[Any]
    scale: float
    offset: float
    unit: str
    title: str
    file: int
    band: int

    def values(self) -> Floats:
        """Return what the cells stand for."""
        if (self.scale, self.offset) == (1, 0):
            return self.stored
        return self.stored.astype(np.float64) * self.scale + self.offset

    def reaches(self, values: Floats, threshold: float) -> Bools:
        """Tell which of this band's values are at `threshold` or above. Cells with no data are not."""
        return np.asarray(values >= np.float64(threshold - ROUNDING * (abs(threshold) + abs(self.offset))))


def read_blocks(
    files: Sequence[Path], source: str, options: MarkOptions, town: Town, monitor: Monitor, most_cells: int
) -> Iterator[Block]:
    """Read every band of the files around the town, for a grid of about `most_cells` at most.

    Fill values are taken for no data.
    """
    if options.nodata is None:
        fills = _undeclared_fills(_stored_blocks(files, source, options, town, monitor, most_cells), source, monitor)
    else:
        fills = [NODATA.check(options.nodata)]
    for block in _stored_blocks(files, source, options, town, monitor, most_cells):
        for fill in fills:  # nobody types a huge number to its last digit
            holds = np.abs(block.stored) >= np.float64(HUGE) if abs(fill) >= HUGE else block.stored == fill
            block.stored[holds] = np.nan
        yield block


def _undeclared_fills(blocks: Iterator[Block], source: str, monitor: Monitor) -> list[float]:
    """Find the usual codes for no data that stand far from all other values. Those near them are measurements."""
    counts: Counter[float] = Counter()
    greatest, least_code = 0.0, min(map(abs, FILL_CODES))
    for block in blocks:
        cells = block.stored.ravel()
        if np.fmin.reduce(cells) <= -least_code or np.fmax.reduce(cells) >= least_code:
            suspect = np.isin(cells, FILL_CODES) | (np.abs(cells) >= np.float64(HUGE))
            codes, times = np.unique(cells[suspect], return_counts=True)
            counts.update(dict(zip(codes.tolist(), times.tolist(), strict=True)))
            cells = cells[~suspect]
        greatest = max(greatest, float(np.fmax.reduce(cells, initial=0)))
    if greatest == 0 and {code for code in counts if code > 0} == {_MASK_CODE}:
        greatest = _MASK_CODE
        text = tr(
            "{source} holds only 0 and 255, and 255 was taken as a value. If it means no data, make it the "
            "“Value for no data” (--nodata 255)."
        )
        monitor.warn(text.format(source=source))
    fills = [code for code in counts if code < 0 or code > 2 * greatest]
    for code in fills:
        monitor.warn(
            tr(
                "{source}: {n:,} cells hold {value:g}, which looks like no data and was taken so. If it is a real "
                "value, name another for no data (--nodata).",
                source=source,
                n=counts[code],
                value=code,
            )
        )
    return fills


def _stored_blocks(
    files: Sequence[Path], source: str, options: MarkOptions, town: Town, monitor: Monitor, most_cells: int
) -> Iterator[Block]:
    import rasterio.errors
    import rasterio.windows

    chosen, first = BAND.check(options.band), None
    for position, path in enumerate(files):
        with reading(path, rasterio.errors.RasterioError), _opened(path, options.source_layer) as raster:
            fine, whole = _around(raster, path, options.crs, town)
            first = first or fine
            if fine.shape != first.shape or fine.system != first.system or not _same_place(fine, first):
                raise InputError(
                    tr(
                        "{one} and {other} have different grids. Resample them to one.",
                        one=files[0].name,
                        other=path.name,
                    )
                )
            if chosen and chosen > raster.count:
                raise InputError(tr("{source} has only {n:,} bands.", source=path.name, n=raster.count))
            bands = [chosen - 1] if chosen else [i for i, kind in enumerate(raster.colorinterp) if kind.name != "alpha"]
            limits.require_raster_values(math.prod(fine.shape), len(bands) * len(files), source)
            grid = fine.coarser(math.ceil(math.sqrt(math.prod(fine.shape) / most_cells)))
            facts = list(zip(raster.scales, raster.offsets, raster.units, raster.descriptions, strict=True))
            reads = _reads(raster, grid, len(bands))
            for done, (window, some) in enumerate(reads):
                monitor.step((position + done / len(reads)) / len(files), tr("Reading the raster"))
                spans = [
                    (start + span.start * grid.factor, start + min(span.stop * grid.factor, size))
                    for span, start, size in zip(window, (whole.row_off, whole.col_off), fine.shape, strict=True)
                ]
                cells = raster.read(
                    [bands[k] + 1 for k in some], window=rasterio.windows.Window.from_slices(*spans), masked=True
                )
                stored = cells.data.astype(np.result_type(cells.dtype, np.float32), copy=False)
                stored[cells.mask] = np.nan
                for k, one in zip(some, stored, strict=True):
                    scale, offset, unit, title = facts[bands[k]]
                    title = title or str(bands[k] + 1)
                    yield Block(grid, window, one, scale or 1.0, offset, unit or "", title, position, k)


def _reads(raster: Any, grid: Grid, bands: int) -> list[tuple[Window, range]]:
    """Part the grid and the bands into reads that follow the file's own blocks, each of which is unpacked whole.

    In a file that is interleaved by pixel, every block holds all bands.
    """
    (height, width), most = grid.shape, VALUES_A_READ // grid.factor**2
    by_pixel = raster.profile.get("interleave") == "pixel"
    together = bands if by_pixel else int(np.clip(most // (height * width), 1, bands))
    rows = min(max(most // together // width, math.ceil(raster.block_shapes[0][0] / grid.factor)), height)
    columns = max(most // together // rows, 1)
    return [
        ((slice(row, row + rows), slice(column, column + columns)), range(band, min(band + together, bands)))
        for band, row, column in product(range(0, bands, together), range(0, height, rows), range(0, width, columns))
    ]


def _same_place(one: Grid, other: Grid) -> bool:
    corners = np.array([(0.0, 0.0), one.shape[::-1]])
    cell = np.hypot(one.placing[0], one.placing[3])
    return bool(np.abs(one.place(corners) - other.place(corners)).max() < cell / 100)


def _opened(path: Path, variable: str | None) -> Any:
    """Open a raster, or one variable of a file that holds several, as NetCDF does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a missing georeference is reported later
        raster = open_raster(path)
        if raster.count:
            return raster
        with raster:
            names = [name.rpartition(":")[2] for name in raster.subdatasets]
        return open_raster(path, names.index(choose_layer(path, names, variable, "")))


def _around(raster: Any, path: Path, crs: str | None, town: Town) -> tuple[Grid, Any]:
    """Return the window of cells that covers the town."""
    import rasterio.windows

    if not (crs or raster.crs) or raster.transform.is_identity:
        raise InputError(tr("{source} has no coordinate system or no georeference.", source=path.name), ask="crs")
    system = parse_crs(crs or raster.crs.to_wkt())
    around = np.array(town.bounds) + np.array([-1, -1, 1, 1]) * MARGIN_DEGREES / 10
    box = np.array(pyproj.Transformer.from_crs(4326, system, always_xy=True).transform_bounds(*around))
    turn = 360.0 if system.is_geographic and raster.bounds.right > 180 and box[2] < raster.bounds.left else 0.0
    corners = shapely.get_coordinates(shapely.box(*box)) + np.array([turn, 0])  # forecasts count from 0 to 360
    columns, rows = _apply((~raster.transform)[:6], corners).T
    spans = [
        (int(np.clip(np.floor(at.min()), 0, size)), int(np.clip(np.ceil(at.max()), 0, size)))
        for at, size in ((np.nan_to_num(rows), raster.height), (np.nan_to_num(columns), raster.width))
    ]
    window = rasterio.windows.Window.from_slices(*spans)
    if not window.width * window.height:
        raise InputError(tr("{source} does not cover the roads.", source=path.name))
    a, b, _, d, e, _ = whole = raster.transform[:6]
    c, f = _apply(whole, np.array([[window.col_off, window.row_off]]))[0]
    (top, bottom), (left, right) = spans
    goes_on = left > 0, top > 0, right < raster.width, bottom < raster.height
    return Grid((window.height, window.width), (a, b, c - turn, d, e, f), system, goes_on), window
