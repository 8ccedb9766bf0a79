"""Hazard zones from rasters: where a value is reached, and when.

Each cell belongs to one zone, that of the minute at which it is first reached. Zones never lift, so nothing is lost.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from ....spec.errors import InputError
from ....spec.layers import FROM_MIN, MAX_KMH, THRESHOLD, ZONE_EFFECTS
from ....spec.sources import DEPTH, MINUTES_IN, MM_IN, STEP_MIN, TIMES, time_unit
from ....spec.text import listing, tr
from ...arrays import Bools, Floats
from ...monitor import Monitor
from ..rasters import SourceGrid
from .locations import Town
from .options import MarkOptions, raster_params
from .raster_cells import ROUNDING, Block, Grid, aggregate, read_blocks, wanted_bands
from .raster_outlines import extent_columns, outlines, simple_enough

ROUND_STEPS_MIN = (0.1, 0.25, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 360, 720, 1440, 10_080)
# The highest km/h in water w mm deep, as the terms of w², w and 1, and the depth that stops a car: Pregnolato, Ford,
# Wilkinson and Dawson (2017), doi:10.1016/j.trd.2017.06.020.
KMH_BY_DEPTH, IMPASSABLE_MM = (0.0009, -0.5529, 86.9448), 300
DEPTH_STEP_MM, TIMED_DEPTH_STEP_MM = 10, 50  # depths are rounded up to these, or there would be a zone for each cell
CLOSED_MM = IMPASSABLE_MM + 1  # the class of the cells that reach the threshold

Moments = Iterable[tuple[float, Block]]


def raster_zones(opened: SourceGrid, options: MarkOptions, town: Town, monitor: Monitor) -> gpd.GeoDataFrame:
    """Outline the zones of a raster, or of a folder of them, around the town. Each carries the raster's extent."""
    path, source, threshold = opened.path, opened.path.name, THRESHOLD.check(options.threshold)
    if options.arrival and (threshold is not None or options.depth):
        raise InputError(
            tr("A raster of arrival times takes no threshold and no unit of depth (--threshold, --depth).")
        )
    if not (options.arrival or options.depth) and threshold is None:
        raise InputError(
            tr(
                "{source} is a raster. Say from which value a cell is in the zone (--threshold), or that its values "
                "are arrival times (--arrival).",
                source=source,
            )
        )
    if options.arrival:
        grid, minutes = _arrivals(opened, options, town, monitor)
        return _timed_zones(grid, minutes, None, path, options, monitor)
    moments = _moments(opened, options, town, monitor)
    if options.depth:
        return _depth_zones(moments, path, options, monitor)
    last, first, greatest = _first_reached(moments, lambda block, values: [block.reaches(values, threshold)])
    if np.isinf(first).all():
        raise InputError(tr("No cell of {source} around the roads reaches {value:g}.", source=source, value=threshold))
    if threshold == 0 and (greatest == 0).any():
        monitor.warn(
            tr("{source}: cells of 0 reach a threshold of 0. If they are dry, give one such as 0.01.", source=source)
        )
    return _timed_zones(last.grid, first[0], greatest, path, options, monitor)


def _timed_zones(
    grid: Grid, minutes: Floats, greatest: Floats | None, path: Path, options: MarkOptions, monitor: Monitor
) -> gpd.GeoDataFrame:
    """Outline the cells of each minute. A raster that tells no time gives one zone, with none."""
    name = path.stem if options.arrival else f"{path.stem} ≥ {THRESHOLD.check(options.threshold):g}"
    timed = bool(options.arrival or options.times or options.step_min)
    most_borders = raster_params(options).most_borders
    grid, minutes = simple_enough(grid, minutes, most_borders, path.name, monitor)
    times, shapes = outlines(grid, minutes, alone=not timed)
    columns: dict[str, Any] = {"name": [name], **extent_columns(grid, greatest, most_borders)}
    if timed:
        columns |= {"name": [tr("{name}, minute {n:g}", name=name, n=time) for time in times], FROM_MIN.name: times}
        if not any(item.name in options.values for item in (*ZONE_EFFECTS, MAX_KMH)):
            columns["closed"] = True
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=grid.crs)


def _depth_zones(moments: Moments, path: Path, options: MarkOptions, monitor: Monitor) -> gpd.GeoDataFrame:
    """Outline, for each minute, the cells that are deeper than ever before, by their class of depth."""
    unit, timed = DEPTH.check(options.depth), bool(options.times or options.step_min)
    threshold, step = THRESHOLD.check(options.threshold), TIMED_DEPTH_STEP_MM if timed else DEPTH_STEP_MM
    threshold = IMPASSABLE_MM / MM_IN[unit] if threshold is None else threshold
    levels, mm_in_unit = [*range(step, CLOSED_MM, step), CLOSED_MM], MM_IN[unit] * (1 - ROUNDING)
    most_borders = raster_params(options).most_borders

    def at_least(block: Block, depths: Floats) -> list[Bools]:
        closed = block.reaches(depths, threshold)
        return [*(closed | (depths > np.float64((level - step) / mm_in_unit)) for level in levels[:-1]), closed]

    last, first, greatest = _first_reached(moments, at_least if timed else lambda *_: [])
    if timed:  # a cell that passes several classes in one step enters only the deepest
        grid, first = simple_enough(last.grid, first, most_borders, path.name, monitor)
        found = [
            (minute, level, shape)
            for level, own, deeper in zip(levels, first, [*first[1:], np.inf], strict=True)
            for minute, shape in zip(*outlines(grid, np.where(own < deeper, own, np.inf)), strict=True)
        ]
    else:
        mm = np.minimum(np.ceil(greatest * (mm_in_unit / step)) * step, IMPASSABLE_MM)
        mm[last.reaches(greatest, threshold)] = CLOSED_MM
        grid, worst_first = simple_enough(last.grid, np.where(mm > 0, -mm, np.inf), most_borders, path.name, monitor)
        found = [(0.0, -round(level), shape) for level, shape in zip(*outlines(grid, worst_first), strict=True)]
    if not found:
        raise InputError(tr("No cell of {source} around the roads is under water.", source=path.name))
    rows, extent = [], extent_columns(grid, greatest, most_borders)
    for minute, level, shape in sorted(found, key=lambda zone: zone[:2]):
        name = f"{path.stem} ≥ {threshold:g} {unit}" if level == CLOSED_MM else f"{path.stem} {level / 10:g} cm"
        row = {"name": name, "closed": level == CLOSED_MM, "geometry": shape, **extent}
        if level != CLOSED_MM:
            row[MAX_KMH.name] = round(float(np.polyval(KMH_BY_DEPTH, level)), 2)
        if timed:
            row |= {"name": tr("{name}, minute {n:g}", name=name, n=minute), FROM_MIN.name: minute}
        rows.append(row)
    return gpd.GeoDataFrame(rows, crs=grid.crs)


def _moments(opened: SourceGrid, options: MarkOptions, town: Town, monitor: Monitor) -> Iterator[tuple[float, Block]]:
    """Give each block with its minute: by its file's name, by its band's position, or 0."""
    source, files = opened.path.name, {raster.path: raster for raster in opened.rasters}
    unit, step = TIMES.check(options.times), STEP_MIN.check(options.step_min)
    starts = dict.fromkeys(files, 0.0)
    if len(files) > 1 and not unit:
        raise InputError(
            tr(
                "{source} holds {n:,} rasters. Say what the number in each name counts (--times seconds, minutes or "
                "hours), or choose one file.",
                source=source,
                n=len(files),
            )
        )
    if unit and step:
        raise InputError(tr("Time comes from the files' names (--times) or from the bands (--step-min), not both."))
    if unit:
        numbers = _numbers_in_names(list(files), source, monitor)
        starts = {file: numbers[file] * MINUTES_IN[unit] for file in sorted(numbers, key=numbers.__getitem__)}
        _require_minutes(max(starts.values()), source)
    offsets, timed = list(starts.values()), replace(opened, rasters=tuple(files[file] for file in starts))
    for block in read_blocks(timed, options, town, monitor, raster_params(options).most_zone_cells):
        yield offsets[block.file] + block.position * (step or 0), block
    several = [band.title for band in max((wanted_bands(raster, options) for raster in timed.rasters), key=len)]
    if step and len(several) == 1:
        raise InputError(
            tr("{source} has one band, so there are no minutes between bands (--step-min).", source=source)
        )
    if len(several) > 1 and not step:
        monitor.warn(
            tr(
                "{source} has {n:,} bands ({names}), and each cell's greatest value was taken. If they follow in time, "
                "give the minutes between them (--step-min); or choose one (--band).",
                source=source,
                n=len(several),
                names=listing(several),
            )
        )


def _numbers_in_names(files: Sequence[Path], source: str, monitor: Monitor) -> dict[Path, float]:
    """Return the number in each file's name. Of several, it is the one that changes from file to file."""
    numbers = {file: [float(text) for text in re.findall(r"\d+(?:\.\d+)?", file.stem)] for file in files}
    bare = [file.name for file in files if not numbers[file]]
    numbers = {file: found for file, found in numbers.items() if found}
    places = list(zip(*numbers.values(), strict=False))
    changing = [place for place in places if len(set(place)) > 1] if len(numbers) > 1 else places[-1:]
    if len(changing) != 1 or len(set(map(len, numbers.values()))) > 1 or len(set(changing[0])) < len(numbers):
        raise InputError(
            tr(
                "The names in {source} do not each hold one time of their own: {names}. Name the files like "
                "depth_30.tif and depth_60.tif.",
                source=source,
                names=listing(file.name for file in files),
            )
        )
    if bare:
        monitor.warn(
            tr("{source}: not read, for want of a time in the name: {names}.", source=source, names=listing(bare))
        )
    return dict(zip(numbers, changing[0], strict=True))


def _require_minutes(last: float, source: str) -> None:
    if last > FROM_MIN.maximum:
        raise InputError(
            tr(
                "{source} has a time of {n:,.0f} minutes. Times must count from the start of the event, not be dates.",
                source=source,
                n=last,
            )
        )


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
        if not (unit := TIMES.check(options.times) or time_unit(block.band.unit)):
            text = tr("{source}: the times were read as minutes. If they are seconds or hours, say so (--times).")
            monitor.warn(text.format(source=source))
        values = block.values()
        earliest = aggregate(np.where(values >= 0, values, np.inf), block.grid.factor, np.minimum).astype(np.float64)
        first = np.full(block.grid.shape, np.inf) if first is None else first
        np.minimum(first[block.window], earliest * MINUTES_IN[unit or "minutes"], out=first[block.window])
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
    times = np.unique(first[reached])
    _require_minutes(times.max(), source)
    if not step and len(times) > params.most_moments:
        step = next(step for step in ROUND_STEPS_MIN if len(np.unique(times // step)) <= params.most_moments)
        monitor.warn(tr("{source}: arrival times were rounded down to steps of {n:g} min.", source=source, n=step))
    return block.grid, np.floor(first * (1 + ROUNDING) / step) * step if step else first
