"""The minute of each band of a series: by the file's time axis, by titles or names, or by the user's options."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ....spec.errors import InputError
from ....spec.layers import FROM_MIN
from ....spec.sources import MINUTES_IN, STEP_MIN, TIMES
from ....spec.text import listing, tr
from ...monitor import Monitor
from ..raster_bands import Band, Raster
from ..rasters import SourceGrid
from ..time_axis import Stamp
from ..time_labels import LabelTimes, label_times
from .options import MarkOptions
from .raster_cells import wanted_bands

_TIME_TAG = re.compile(r"(netcdf_dim_)?(t|(valid_?|std)?(date|time|datetime)(_?stamp)?)", re.IGNORECASE)


@dataclass(frozen=True)
class Series:
    """The rasters to read, with the minute of each of their wanted bands. If they tell no time, all are 0."""

    grid: SourceGrid
    minutes: Sequence[Sequence[float]]
    is_timed: bool


def series_of(opened: SourceGrid, options: MarkOptions, monitor: Monitor) -> Series:
    """Time the bands. What the files state comes first, and an option must agree with it."""
    source, unit, step = opened.path.name, TIMES.check(options.times), STEP_MIN.check(options.step_min)
    bands = [wanted_bands(raster, options) for raster in opened.rasters]
    several = max(bands, key=len)
    if step and sum(map(len, bands)) == 1:
        raise InputError(
            tr("{source} has one band, so there are no minutes between bands (--step-min).", source=source)
        )
    times = _of_bands(bands, unit)
    if times and unit and len(several) == 1 and (named := label_times([one.path.stem for one in opened.rasters], unit)):
        axis, names = (np.diff([stamp.minute for stamp in each.stamps]) for each in (times, named))
        times = named if np.allclose(axis, names) else times  # the option is about the names, which agree with the axis
    if not times and (len(bands) > 1 or unit):
        if unit and step:
            raise InputError(tr("Time comes from the files' names (--times) or from the bands (--step-min), not both."))
        rasters, times = _of_names(opened, unit, monitor)
        opened, bands = replace(opened, rasters=rasters), [wanted_bands(raster, options) for raster in rasters]
        times = replace(times, stamps=[stamp for stamp, own in zip(times.stamps, bands, strict=True) for _ in own])
    if times:
        _require_agreement(times, unit, step, source)
        minutes = _from_zero(times.stamps, source, monitor)
        _warn_of_doubt(times, source, monitor)
    else:
        minutes = [position * (step or 0) for position in range(len(several))]
    if len(set(minutes)) < len(minutes) and not (times and times.stamps[0].ends_period):
        monitor.warn(
            tr("{source} has several bands for one moment, and each cell's greatest value was taken.", source=source)
            if times
            else tr(
                "{source} has {n:,} bands ({names}), and each cell's greatest value was taken. If they follow in time, "
                "give the minutes between them (--step-min); or choose one (--band).",
                source=source,
                n=len(several),
                names=listing(band.title for band in several),
            )
        )
    remaining = iter(minutes)
    return Series(opened, [[next(remaining) for _ in own] for own in bands], bool(times or step))


def require_minutes(last: float, source: str) -> None:
    """Stop at a time that no zone can have."""
    if last > FROM_MIN.maximum:
        raise InputError(
            tr(
                "{source} has a time of {n:,.0f} minutes. Times must count from the start of the event, not be dates.",
                source=source,
                n=last,
            )
        )


def say_minute_zero(stamp: Stamp, zero: float, source: str, monitor: Monitor) -> None:
    """Say which clock time the plan's minutes count from."""
    monitor.warn(tr("{source}: minute 0 is {clock}, by its own clock.", source=source, clock=stamp.clock(zero)))


def _of_bands(files: Sequence[Sequence[Band]], unit: str | None) -> LabelTimes | None:
    """Read the bands' time axis, or else the times in their titles or tags. One moment alone is no series."""
    bands = [band for own in files for band in own]
    stamps = [band.stamp for band in bands if band.stamp]
    if len(stamps) == len(bands) and len({bool(stamp.calendar) for stamp in stamps}) == 1:
        minutes = [stamp.minute for stamp in stamps]
        # Files that all start at one moment each count from their own start, and years apart are no forecast.
        starts = {own[0].stamp.minute for own in files if own[0].stamp}
        if len(starts) == len(files) and 0 < np.ptp(minutes) <= FROM_MIN.maximum:
            return LabelTimes(stamps, units=[stamp.unit for stamp in stamps if stamp.unit] or tuple(MINUTES_IN))
    keys = [key for key in bands[0].tags if _TIME_TAG.fullmatch(key)] if not stamps else []
    for labels in (*([band.tags.get(key, "") for band in bands] for key in keys), [band.title for band in bands]):
        is_numbering = all(str(band.number) in re.findall(r"\d+", own) for band, own in zip(bands, labels, strict=True))
        times = label_times(labels, None if is_numbering else unit) if len(bands) > 1 else None
        if times and np.ptp([stamp.minute for stamp in times.stamps]) <= FROM_MIN.maximum:
            return _quoting(times, labels)
    return None


def _quoting(times: LabelTimes, labels: Sequence[str]) -> LabelTimes:
    return replace(
        times, stamps=[replace(stamp, word=label) for stamp, label in zip(times.stamps, labels, strict=True)]
    )


def _of_names(opened: SourceGrid, unit: str | None, monitor: Monitor) -> tuple[tuple[Raster, ...], LabelTimes]:
    """Return the rasters that have a time in their names, and those times."""
    source, files = opened.path.name, [raster.path for raster in opened.rasters]
    rasters = tuple(raster for raster in opened.rasters if re.search(r"\d", raster.path.stem))
    stems = [raster.path.stem for raster in rasters]
    times = label_times(stems, unit) if len(rasters) > (not unit) else None
    if times is None:  # a grid of the greatest values often lies among those of the moments, with the run's numbers
        series = tuple(raster for raster in rasters if "max" not in raster.path.stem.lower())
        if 1 < len(series) < len(rasters):
            rasters, stems = series, [raster.path.stem for raster in series]
            times = label_times(stems, unit)
    if times is None and not unit and len(stems) > 1 and label_times(stems, "seconds"):
        text = tr(
            "{source} holds {n:,} rasters. Say what the number in each name counts (--times seconds, minutes or "
            "hours), or choose one file."
        )
        raise InputError(text.format(source=source, n=len(files)))
    if times is None:
        text = tr(
            "The names in {source} do not each hold one time of their own: {names}. Name the files like "
            "depth_30min.tif and depth_60min.tif, or choose one (--layer)."
        )
        raise InputError(text.format(source=source, names=listing(file.name for file in files)))
    if bare := [file.name for file in files if file.stem not in stems]:
        monitor.warn(
            tr("{source}: not read, for want of a time in the name: {names}.", source=source, names=listing(bare))
        )
    return rasters, _quoting(times, stems)


def _require_agreement(times: LabelTimes, unit: str | None, step: float | None, source: str) -> None:
    if unit and unit not in times.units:
        text = tr("{source} states its times itself, as “{word}”. They are not {unit}, so give no unit (--times).")
        raise InputError(text.format(source=source, word=times.stamps[-1].word, unit=tr(unit)))
    minutes = np.unique([stamp.minute for stamp in times.stamps])
    if step and not np.allclose(np.diff(minutes), step, rtol=0.002):
        text = tr(
            "{source} states its times itself: minutes {minutes}. They are not {step:g} min apart, so give no time "
            "between bands (--step-min)."
        )
        listed = listing(f"{minute:g}" for minute in np.round(minutes - minutes[0], 3))
        raise InputError(text.format(source=source, minutes=listed, step=step))


def _from_zero(stamps: Sequence[Stamp], source: str, monitor: Monitor) -> list[float]:
    """Count from the first moment, or from the file's reference time if that is at most one step before it."""
    first, moments = min(stamps, key=lambda stamp: stamp.minute), sorted({stamp.minute for stamp in stamps})
    step = moments[1] - moments[0] if len(moments) > 1 else np.inf
    zero = first.minute
    if first.reference is not None and 0 <= zero - first.reference <= (step + 1e-3 if first.calendar else np.inf):
        zero = first.reference
    if first.calendar:
        say_minute_zero(first, zero, source, monitor)
    require_minutes(moments[-1] - zero, source)
    began = {end: start for start, end in pairwise([zero, *moments])}
    return [round((began[stamp.minute] if stamp.ends_period else stamp.minute) - zero, 4) for stamp in stamps]


def _warn_of_doubt(times: LabelTimes, source: str, monitor: Monitor) -> None:
    if times.doubt == "clock":
        text = tr(
            "{source}: “{name}” was read as a time in hours and minutes, but may be a plain count. If it is, put the "
            "unit into the names, as in depth_200min.tif."
        )
    elif times.doubt:
        text = tr(
            "{source}: “{name}” was read as a plain count, but may be a time in hours and minutes. If it is, write "
            "the names like depth_02h00.tif."
        )
    else:
        return
    monitor.warn(text.format(source=source, name=max(times.stamps, key=lambda stamp: stamp.minute).word))
