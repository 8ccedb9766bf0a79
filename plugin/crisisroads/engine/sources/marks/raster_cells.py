"""The cells of rasters around a town. They are read block by block, so memory does not grow with the file."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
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
from ..crs import parse_crs
from ..curvilinear import different_grids, resampled
from ..raster_bands import LONLAT, Band, Raster, Window, choose_variable
from ..rasters import SourceGrid
from .locations import MARGIN_DEGREES, Town
from .options import MarkOptions, raster_params

# A 32-bit 0.7, or 56 times a scale of 0.01, may fall this share short of the number that it stands for.
ROUNDING = 2e-7
# What programs write for "no data" without declaring it: these codes, and anything as large as HUGE.
FILL_CODES = (255, 999, 9999, 32767, 65535, 99999, 999999, 2**31 - 1, 2**32 - 1, -999, -9999, -32767, -32768, -99999)
HUGE = 1e19
_MASK_CODE = 255  # beside nothing but 0, it is a mask's "yes"


@dataclass(frozen=True)
class Grid:
    """Where a window of cells lies. Each cell stands for `factor` by `factor` cells of the file."""

    shape: tuple[int, int]
    transform: tuple[float, ...]  # the six terms of the affine transform from columns and rows
    crs: pyproj.CRS
    goes_on: tuple[bool, ...]  # whether the file has more cells before the first column and row, and after the last
    factor: int = 1

    def place(self, column_row: Floats) -> Floats:
        """Turn positions counted in cells into coordinates."""
        return _apply(self.transform, column_row)

    def lonlat(self, column_row: Floats) -> Floats:
        """Turn positions counted in cells into longitudes and latitudes."""
        to_degrees = pyproj.Transformer.from_crs(self.crs, 4326, always_xy=True)
        return np.column_stack(to_degrees.transform(*self.place(column_row).T))

    @property
    def cell_m(self) -> float:
        """The longer side of a cell."""
        lon, lat = self.lonlat(np.array([(0.0, 1.0), (0.0, 0.0), (1.0, 0.0)])).T
        return float(max(pyproj.Geod(ellps="WGS84").line_lengths(lon, lat)))

    def coarser(self, factor: int) -> "Grid":
        """Return the grid whose cells each cover `factor` by `factor` of these."""
        a, b, c, d, e, f = self.transform
        shape = math.ceil(self.shape[0] / factor), math.ceil(self.shape[1] / factor)
        transform = a * factor, b * factor, c, d * factor, e * factor, f
        return replace(self, shape=shape, transform=transform, factor=self.factor * factor)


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

    `file` is the raster's position, and `position` the band's, among those that are read.
    """

    grid: Grid
    window: Window
    stored: NDArray[Any]
    band: Band
    file: int
    position: int

    def values(self) -> Floats:
        """Return what the cells stand for."""
        if (self.band.scale, self.band.offset) == (1, 0):
            return self.stored
        return self.stored.astype(np.float64) * self.band.scale + self.band.offset

    def reaches(self, values: Floats, threshold: float) -> Bools:
        """Tell which of this band's values are at `threshold` or above. Cells with no data are not."""
        return np.asarray(values >= np.float64(threshold - ROUNDING * (abs(threshold) + abs(self.band.offset))))


def read_blocks(
    source: SourceGrid, options: MarkOptions, town: Town, monitor: Monitor, most_cells: int
) -> Iterator[Block]:
    """Read every band of the rasters around the town, for a grid of about `most_cells` at most.

    Fill values are taken for no data. Unless the user names one, finding them takes a first pass over the cells.
    """
    rasters, name = list(source.rasters), source.path.name
    bands = [wanted_bands(raster, options) for raster in rasters]
    systems = [_system(raster, options.crs, town, name, monitor) for raster in rasters]
    if any(raster.centres for raster in rasters):
        most = min(raster_params(options).most_resampled_cells, limits.MOST_RASTER_VALUES // 4 // sum(map(len, bands)))
        x_scale = math.cos(math.radians(town.bounds[1])) if systems[0].is_geographic else None
        if not (rasters := resampled(rasters, _box(town, systems[0]), x_scale, most, monitor)):
            raise InputError(tr("{source} does not cover the roads.", source=name))
    windows = [_around(raster, crs, town) for raster, crs in zip(rasters, systems, strict=True)]
    for raster, (fine, _), own in zip(rasters, windows, bands, strict=True):
        if not _is_same(fine, windows[0][0]):
            raise different_grids(rasters[0], raster)
        limits.require_raster_values(math.prod(fine.shape), len(own) * len(rasters), name)

    def blocks() -> Iterator[Block]:
        for file, (raster, (fine, whole), own) in enumerate(zip(rasters, windows, bands, strict=True)):
            grid = fine.coarser(math.ceil(math.sqrt(math.prod(fine.shape) / most_cells)))
            reads = _reads(raster, grid, len(own), raster_params(options).values_a_read)
            stacks = raster.read(([own[k] for k in some], _within(whole, part, grid.factor)) for part, some in reads)
            for done, (stack, (part, some)) in enumerate(zip(stacks, reads, strict=True)):
                monitor.step((file + done / len(reads)) / len(rasters), tr("Reading the raster"))
                yield from (Block(grid, part, cells, own[k], file, k) for k, cells in zip(some, stack, strict=True))

    fills = _undeclared_fills(blocks(), name, monitor) if options.nodata is None else [NODATA.check(options.nodata)]
    for block in blocks():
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


def wanted_bands(raster: Raster, options: MarkOptions) -> list[Band]:
    """Return the band that the user chose, or else all that hold values of the chosen variable."""
    if (chosen := BAND.check(options.band)) and chosen > len(raster.bands):
        raise InputError(tr("{source} has only {n:,} bands.", source=raster.path.name, n=len(raster.bands)))
    if chosen:
        return [raster.bands[chosen - 1]]
    if len({band.variable for band in raster.bands}) > 1:
        variable = choose_variable(raster.path, raster.variables, options.source_layer)
        return [band for band in raster.bands if band.variable == variable]
    return [band for band in raster.bands if not band.is_alpha]


def _reads(raster: Raster, grid: Grid, bands: int, values_a_read: int) -> list[tuple[Window, range]]:
    """Part the grid and the bands into reads that follow the file's own blocks, each of which is unpacked whole."""
    (height, width), most = grid.shape, values_a_read // grid.factor**2
    together = bands if raster.by_pixel else int(np.clip(most // (height * width), 1, bands))
    rows = min(max(most // together // width, math.ceil(raster.block_rows / grid.factor)), height)
    columns = max(most // together // rows, 1)
    return [
        ((slice(row, row + rows), slice(column, column + columns)), range(band, min(band + together, bands)))
        for band, row, column in product(range(0, bands, together), range(0, height, rows), range(0, width, columns))
    ]


def _within(whole: Window, part: Window, factor: int) -> Window:
    """Return the file's cells for a part of the aggregated grid, where `whole` is the file's window for all of it."""
    rows, columns = (
        slice(outer.start + inner.start * factor, min(outer.start + inner.stop * factor, outer.stop))
        for outer, inner in zip(whole, part, strict=True)
    )
    return rows, columns


def _is_same(one: Grid, other: Grid) -> bool:
    corners, cell = np.array([(0.0, 0.0), one.shape[::-1]]), np.hypot(one.transform[0], one.transform[3])
    apart = np.abs(one.place(corners) - other.place(corners)).max()
    return one.shape == other.shape and one.crs == other.crs and bool(apart < cell / 100)


def _system(raster: Raster, named: str | None, town: Town, source: str, monitor: Monitor) -> pyproj.CRS:
    """Return the raster's coordinate system. The user's replaces a stated one only if that one misses the town."""
    name = raster.path.name
    if raster.transform.is_identity and not raster.centres:
        text = tr(
            "{source} has no georeference: nothing says where its cells lie. A NetCDF variable needs coordinates for "
            "its last two dimensions. A picture can be placed with QGIS's Georeferencer."
        )
        raise InputError(text.format(source=name))
    if not (named and raster.crs):
        if not (either := named or raster.crs):
            text = tr("{source} has no coordinate system (CRS). Name it (--crs EPSG:4326, for example).", source=name)
            raise InputError(text, ask="crs")
        return parse_crs(either)
    given, stated = parse_crs(named), parse_crs(raster.crs)
    if given.equals(stated, ignore_axis_order=True) or (raster.crs == LONLAT and given.is_geographic):
        return given
    if not (stated.is_geographic or stated.is_projected):  # such as a site's own grid, which says nothing
        return given
    if np.abs(_box(town, given) - _box(town, stated)).max() < (5e-5 if stated.is_geographic else 5):
        return stated  # another name for it, to within some metres
    facts = {"source": source, "stated": stated.name, "given": given.name}
    if raster.crs == LONLAT or _covers(raster, stated, town) or not _covers(raster, given, town):
        text = tr("{source} states the coordinate system “{stated}”, not “{given}”. Name none (--crs).")
        raise InputError(text.format(**facts))
    text = tr("{source} states the coordinate system “{stated}”, in which it misses the roads. “{given}” was used.")
    monitor.warn(text.format(**facts))
    return given


def _box(town: Town, crs: pyproj.CRS) -> Floats:
    around = np.array(town.bounds) + np.array([-1, -1, 1, 1]) * MARGIN_DEGREES / 10
    return np.array(pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(*around))


def _covers(raster: Raster, crs: pyproj.CRS, town: Town) -> bool:
    try:
        return bool(raster.centres or _around(raster, crs, town))
    except InputError:
        return False


def _around(raster: Raster, crs: pyproj.CRS, town: Town) -> tuple[Grid, Window]:
    """Return the window of cells that covers the town."""
    name, (height, width), whole, box = raster.path.name, raster.shape, raster.transform[:6], _box(town, crs)
    xs = _apply(whole, shapely.get_coordinates(shapely.box(0, 0, width, height)))[:, 0]
    turn = 360.0 if crs.is_geographic and xs.max() > 180 and box[2] < xs.min() else 0.0  # forecasts count from 0 to 360
    corners = shapely.get_coordinates(shapely.box(*box)) + np.array([turn, 0])
    columns, rows = np.nan_to_num(_apply((~raster.transform)[:6], corners)).T
    (top, bottom), (left, right) = (
        np.clip([np.floor(at.min()), np.ceil(at.max())], 0, size).astype(int).tolist()
        for at, size in ((rows, height), (columns, width))
    )
    if top == bottom or left == right:
        raise InputError(tr("{source} does not cover the roads.", source=name))
    (a, b, _, d, e, _), (c, f) = whole, _apply(whole, np.array([[left, top]]))[0]
    goes_on = left > 0, top > 0, right < width, bottom < height
    grid = Grid((bottom - top, right - left), (a, b, c - turn, d, e, f), crs, goes_on)
    return grid, (slice(top, bottom), slice(left, right))
