"""Grids that give the place of every cell. An even one gets an affine transform, and any other is resampled."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import tee
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...spec.errors import InputError
from ...spec.text import tr
from ..arrays import Floats, Ints
from ..monitor import Monitor
from .raster_bands import Raster, Reads, Window

MOST_CELLS = 16_000_000  # of a curvilinear grid, whose coordinates are held whole
EVEN_WITHIN = 0.05  # of a cell's side
FINER_BY = 8  # a resampled cell's side goes so many times into that of the model's small cells


def fit_affine(centres: Floats, rows: Ints, columns: Ints, *, is_single: bool) -> Any:
    """Return the transform that puts the cells of some rows and columns at their x and y, if there is one.

    `is_single` says that the coordinates were stored in 32 bits, which may be coarse beside a cell.
    """
    from rasterio import Affine

    known = np.isfinite(centres).all(axis=0)
    column, row = (index[known] + 0.5 for index in np.meshgrid(columns, rows))
    terms, xy = np.column_stack([column, row, np.ones(len(row))]), centres[:, known].T
    solution, _, rank, _ = np.linalg.lstsq(terms, xy)
    if rank < 3 or not np.linalg.det(solution[:2]):
        return None
    off = terms @ solution - xy
    off -= np.clip(off, *np.array([[-1], [1]]) * np.spacing(np.abs(xy).max(axis=0).astype(np.float32)) * is_single)
    return Affine(*solution.T.ravel()) if np.abs(off @ np.linalg.inv(solution[:2])).max() <= EVEN_WITHIN else None


def resampled(
    rasters: Sequence[Raster], box: Floats, x_scale: float | None, most_cells: int, monitor: Monitor
) -> list[Raster]:
    """Lay an even grid over the part of a curvilinear one that is in `box`. Each cell takes the nearest value.

    All the rasters must have the same cells. If they are in degrees, `x_scale` is the length of a degree of longitude
    beside one of latitude. Nothing is returned if the box holds no cell.
    """
    from rasterio import Affine
    from scipy.spatial import KDTree

    first = rasters[0]
    if math.prod(first.shape) > MOST_CELLS:
        text = tr("{source} is an uneven grid of more than {most:,} cells, which is the limit. Cut out your area.")
        raise InputError(text.format(source=first.path.name, most=MOST_CELLS))
    if not first.centres:
        raise different_grids(first, next(raster for raster in rasters if raster.centres))
    centres = first.centres()
    for other in rasters[1:]:
        if not (other.centres and np.array_equal(other.centres(), centres, equal_nan=True)):
            raise different_grids(first, other)
    if x_scale and box[2] < np.nanmin(centres[0]):  # forecasts count from 0 to 360
        centres[0] -= 360
    x_scale = x_scale or 1.0
    centres[0] *= x_scale
    low, high = box.reshape(2, 2) * [x_scale, 1]
    sides = np.fmax(*(_sides(centres, axis) for axis in (1, 2)))
    near = np.logical_and(*((at > low[k] - 2 * sides) & (at < high[k] + 2 * sides) for k, at in enumerate(centres)))
    if not near.any():
        return []
    window = _around(*np.nonzero(near))
    centres, near = centres[:, *window], near[window]
    reach = float(sides[window][near].max())
    small = float(np.nanpercentile(np.fmin(*(_sides(centres, axis) for axis in (1, 2)))[near], 1))
    points, cell = _with_ghosts(centres)
    low, high = np.maximum(low, points.min(axis=0)), np.minimum(high, points.max(axis=0))
    if (low >= high).any():
        return []
    side = max(small / FINER_BY, math.sqrt(np.prod(high - low) / most_cells))
    if side > small:
        text = tr("{source} is an uneven grid that had to be sampled coarsely, so its smallest cells may be missed.")
        monitor.warn(text.format(source=first.path.name))
    # Two cells more than the box show that the data goes on beyond it.
    xs, ys = (
        np.arange(low[0] - 2 * side, high[0] + 3 * side, side),
        np.arange(high[1] + 2 * side, low[1] - 3 * side, -side),
    )
    nearest = KDTree(points).query(np.stack(np.meshgrid(xs, ys), axis=-1), distance_upper_bound=2 * reach)[1]
    found = np.append(cell, -1)[nearest]
    row, column = np.divmod(found, centres.shape[2])
    row, column = np.where(found < 0, -1, row + window[0].start), column + window[1].start
    transform = Affine(side / x_scale, 0, (xs[0] - side / 2) / x_scale, 0, -side, ys[0] + side / 2)
    even: dict[str, Any] = {
        "transform": transform,
        "shape": row.shape,
        "block_rows": 1,
        "by_pixel": False,
        "centres": None,
    }
    return [replace(raster, read=partial(_read, raster, row, column), **even) for raster in rasters]


def different_grids(one: Raster, other: Raster) -> InputError:
    """Make the error for a series whose files do not share their cells."""
    text = tr("{one} and {other} have different grids. Resample them to one.")
    return InputError(text.format(one=one.path.name, other=other.path.name))


def _sides(centres: Floats, axis: int) -> NDArray[np.float32]:
    return np.hypot(*(np.gradient(at, axis=axis - 1).astype(np.float32) for at in centres))


def _around(rows: Ints, columns: Ints) -> Window:
    return slice(int(rows.min()), int(rows.max()) + 1), slice(int(columns.min()), int(columns.max()) + 1)


def _with_ghosts(centres: Floats) -> tuple[Floats, Ints]:
    """Return the centres and a ring of ghost cells around them, each with its cell's position, or -1 for a ghost.

    Ground that is nearest to a ghost lies outside the grid.
    """
    padded = np.pad(centres, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
    is_cell = np.isfinite(padded[0] + padded[1])
    points = [padded[:, is_cell].T]
    for axis, way in ((1, 1), (1, -1), (2, 1), (2, -1)):
        ghosts = (2 * np.roll(padded, way, axis) - np.roll(padded, 2 * way, axis))[:, ~is_cell].T
        points.append(ghosts[np.isfinite(ghosts).all(axis=1)])
    cells = np.flatnonzero(is_cell[1:-1, 1:-1])
    return np.vstack(points), np.pad(cells, (0, sum(map(len, points[1:]))), constant_values=-1)


def _read(raster: Raster, row: Ints, column: Ints, reads: Reads) -> Iterator[NDArray[Any]]:
    def source(window: Window) -> Window:
        inside = row[window] >= 0
        return _around(row[window][inside], column[window][inside]) if inside.any() else (slice(0, 1), slice(0, 1))

    asked, passed = tee((bands, window, source(window)) for bands, window in reads)
    stacks = raster.read((bands, part) for bands, _, part in passed)
    for (bands, window, (rows, columns)), stack in zip(asked, stacks, strict=True):
        inside = row[window] >= 0
        cells = np.full((len(bands), *inside.shape), np.nan, dtype=stack.dtype)
        cells[:, inside] = stack[:, row[window][inside] - rows.start, column[window][inside] - columns.start]
        yield cells
