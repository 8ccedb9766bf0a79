"""Hazard zones from rasters: where a value is reached, and when.

Each cell belongs to one zone, that of the minute at which it is first reached. Zones never lift, so nothing is lost.
"""

from collections.abc import Callable, Iterable
from typing import Any

import geopandas as gpd
import numpy as np

from ....spec.errors import InputError
from ....spec.layers import FROM_MIN, MAX_KMH, ZONE_EFFECTS
from ....spec.sources import MM_IN, STEP_MIN, TIMES
from ....spec.text import tr
from ...arrays import Bools, Floats
from ...monitor import Monitor
from ..raster_units import MINUTES_IN_UNIT, duration_unit
from ..rasters import SourceGrid
from ..time_axis import DAY_MIN, cf_stamp
from .locations import Town
from .options import MarkOptions, raster_params
from .raster_cells import ROUNDING, Block, Grid, aggregate, read_blocks, wanted_bands
from .raster_outlines import extent_columns, outlines, simple_enough
from .raster_times import require_minutes, say_minute_zero, series_of
from .raster_values import Values, values_of

ROUND_STEPS_MIN = (0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 360, 720, 1440, 10_080)
# The highest km/h in water w mm deep, as the terms of w², w and 1, and the depth that stops a car: Pregnolato, Ford,
# Wilkinson and Dawson (2017), doi:10.1016/j.trd.2017.06.020.
KMH_BY_DEPTH, IMPASSABLE_MM = (0.0009, -0.5529, 86.9448), 300
DEPTH_STEP_MM, TIMED_DEPTH_STEP_MM = 10, 50  # depths are rounded up to these, or there would be a zone for each cell
CLOSED_MM = IMPASSABLE_MM + 1  # the class of the cells that reach the threshold

Moments = Iterable[tuple[float, Block]]


def raster_zones(opened: SourceGrid, options: MarkOptions, town: Town, monitor: Monitor) -> gpd.GeoDataFrame:
    """Outline the zones of a raster, or of a folder of them, around the town. Each carries the raster's extent."""
    source, values = opened.path.name, values_of(opened, options, monitor)
    if values.arrival:
        grid, minutes = _arrivals(opened, options, town, monitor)
        return _timed_zones(grid, minutes, None, values.name, True, source, options, monitor)
    series = series_of(opened, options, monitor)
    blocks = read_blocks(series.grid, options, town, monitor, raster_params(options).most_zone_cells)
    moments = ((series.minutes[block.file][block.position], block) for block in blocks)
    if values.depth or (threshold := values.threshold) is None:
        return _depth_zones(moments, values, series.is_timed, source, options, monitor)
    last, first, greatest = _first_reached(moments, lambda block, cells: [block.reaches(cells, threshold)])
    if np.isinf(first).all():
        raise InputError(tr("No cell of {source} around the roads reaches {value:g}.", source=source, value=threshold))
    if threshold == 0 and (greatest == 0).any():
        monitor.warn(
            tr("{source}: cells of 0 reach a threshold of 0. If they are dry, give one such as 0.01.", source=source)
        )
    name = f"{values.name} ≥ {threshold:g} {values.unit}".strip()
    return _timed_zones(last.grid, first[0], greatest, name, series.is_timed, source, options, monitor)


def _timed_zones(
    grid: Grid,
    minutes: Floats,
    greatest: Floats | None,
    name: str,
    timed: bool,
    source: str,
    options: MarkOptions,
    monitor: Monitor,
) -> gpd.GeoDataFrame:
    """Outline the cells of each minute. A raster that tells no time gives one zone, with none."""
    most_borders = raster_params(options).most_borders
    grid, minutes = simple_enough(grid, minutes, most_borders, source, monitor)
    times, shapes = outlines(grid, minutes, alone=not timed)
    columns: dict[str, Any] = {"name": [name], **extent_columns(grid, greatest, most_borders)}
    if timed:
        columns |= {"name": [tr("{name}, minute {n:g}", name=name, n=time) for time in times], FROM_MIN.name: times}
        if not any(item.name in options.values for item in (*ZONE_EFFECTS, MAX_KMH)):
            columns["closed"] = True
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=grid.crs)


def _depth_zones(
    moments: Moments, values: Values, timed: bool, source: str, options: MarkOptions, monitor: Monitor
) -> gpd.GeoDataFrame:
    """Outline, for each minute, the cells that are deeper than ever before, by their class of depth."""
    unit, step = values.depth or "m", TIMED_DEPTH_STEP_MM if timed else DEPTH_STEP_MM
    threshold = IMPASSABLE_MM / MM_IN[unit] if values.threshold is None else values.threshold
    levels, mm_in_unit = [*range(step, CLOSED_MM, step), CLOSED_MM], MM_IN[unit] * (1 - ROUNDING)
    most_borders = raster_params(options).most_borders

    def at_least(block: Block, depths: Floats) -> list[Bools]:
        closed = block.reaches(depths, threshold)
        return [*(closed | (depths > np.float64((level - step) / mm_in_unit)) for level in levels[:-1]), closed]

    last, first, greatest = _first_reached(moments, at_least if timed else lambda *_: [])
    if timed:  # a cell that passes several classes in one step enters only the deepest
        grid, first = simple_enough(last.grid, first, most_borders, source, monitor)
        found = [
            (minute, level, shape)
            for level, own, deeper in zip(levels, first, [*first[1:], np.inf], strict=True)
            for minute, shape in zip(*outlines(grid, np.where(own < deeper, own, np.inf)), strict=True)
        ]
    else:
        mm = np.minimum(np.ceil(greatest * (mm_in_unit / step)) * step, IMPASSABLE_MM)
        mm[last.reaches(greatest, threshold)] = CLOSED_MM
        grid, worst_first = simple_enough(last.grid, np.where(mm > 0, -mm, np.inf), most_borders, source, monitor)
        found = [(0.0, -round(level), shape) for level, shape in zip(*outlines(grid, worst_first), strict=True)]
    if not found:
        raise InputError(tr("No cell of {source} around the roads is under water.", source=source))
    rows, extent = [], extent_columns(grid, greatest, most_borders)
    for minute, level, shape in sorted(found, key=lambda zone: zone[:2]):
        name = f"{values.name} ≥ {threshold:g} {unit}" if level == CLOSED_MM else f"{values.name} {level / 10:g} cm"
        row = {"name": name, "closed": level == CLOSED_MM, "geometry": shape, **extent}
        if level != CLOSED_MM:
            row[MAX_KMH.name] = round(float(np.polyval(KMH_BY_DEPTH, level)), 2)
        if timed:
            row |= {"name": tr("{name}, minute {n:g}", name=name, n=minute), FROM_MIN.name: minute}
        rows.append(row)
    return gpd.GeoDataFrame(rows, crs=grid.crs)


def _first_reached(moments: Moments, tests: Callable[[Block, Floats], list[Bools]]) -> tuple[Block, Floats, Floats]:
    """Find the first minute at which each cell passes each of some tests; infinite if it never does.

    Return the last block, those minutes by test, and each cell's greatest value.
    """
    first: Any = None
    for minute, block in moments:
        values = aggregate(block.values(), block.grid.factor, np.fmax)
        passed = tests(block, values)
        if first is None:
            first = np.full((len(passed), *block.grid.shape), np.inf, dtype=np.float32)
            greatest = np.full(block.grid.shape, np.nan)
        for minutes, passes in zip(first[:, *block.window], passed, strict=True):
            np.minimum(minutes, minute, out=minutes, where=passes)
        np.fmax(greatest[block.window], values, out=greatest[block.window])
    return block, first, greatest


def _arrivals(opened: SourceGrid, options: MarkOptions, town: Town, monitor: Monitor) -> tuple[Grid, Floats]:
    """Return each cell's earliest arrival in minutes. Rounding is downward, so that no zone comes late."""
    first: Any = None
    source, params = opened.path.name, raster_params(options)
    for block in read_blocks(opened, options, town, monitor, params.most_zone_cells):
        unit = duration_unit(block.band.unit) or TIMES.check(options.times) or "minutes"
        values = block.values()
        earliest = aggregate(np.where(values >= 0, values, np.inf), block.grid.factor, np.minimum).astype(np.float64)
        first = np.full(block.grid.shape, np.inf) if first is None else first
        np.minimum(first[block.window], earliest * MINUTES_IN_UNIT[unit], out=first[block.window])
    if (bands := sum(len(wanted_bands(raster, options)) for raster in opened.rasters)) > 1:
        text = tr("{source} has {n:,} bands, and each cell's earliest time was taken. To take one, choose it (--band).")
        monitor.warn(text.format(source=source, n=bands))
    if (first == 0).any():
        monitor.warn(
            tr(
                "{source}: {n:,} cells hold 0, and are in the zone from the start. If 0 means never, make it the "
                "“Value for no data” (--nodata 0).",
                source=source,
                n=int((first == 0).sum()),
            )
        )
    reached, step = np.isfinite(first), STEP_MIN.check(options.step_min)
    if not reached.any():
        raise InputError(tr("No cell of {source} around the roads has an arrival time.", source=source))
    if (
        epoch := cf_stamp(0, block.band.unit)
    ) and epoch.calendar:  # a date that is long past, such as 1970, is no start
        zero = 0.0 if first.min() < DAY_MIN else float(np.floor(first.min()))
        first -= zero
        say_minute_zero(epoch, epoch.minute + zero, source, monitor)
    times = np.unique(first[reached])
    require_minutes(times.max(), source)
    if not step and len(times) > params.most_moments:
        step = next(step for step in ROUND_STEPS_MIN if len(np.unique(times // step)) <= params.most_moments)
        monitor.warn(tr("{source}: arrival times were rounded down to steps of {n:g} min.", source=source, n=step))
    return block.grid, np.floor(first * (1 + ROUNDING) / step) * step if step else first
