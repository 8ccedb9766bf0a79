"""What the values of a raster of hazards are: by the unit that it states, and by options that must agree with it."""

import re
from dataclasses import dataclass, replace

from ....spec.errors import InputError
from ....spec.layers import THRESHOLD
from ....spec.sources import DEPTH, MM_IN, TIMES
from ....spec.text import listing, tr
from ...monitor import Monitor
from ..netcdf import is_water_depth
from ..raster_bands import Band, Raster
from ..raster_units import duration_unit, is_other_measure, length_unit
from ..rasters import SourceGrid
from .options import MarkOptions
from .raster_cells import wanted_bands

_NUMBER = replace(THRESHOLD, kind="real")


@dataclass(frozen=True)
class Values:
    """How to take the cells: as arrival times, as depths in one of `MM_IN`, or only by the threshold.

    `name` is what the zones are called after, and `unit` is that of the threshold, where it is worth saying.
    """

    name: str
    arrival: bool
    depth: str | None
    threshold: float | None
    unit: str = ""


def values_of(opened: SourceGrid, options: MarkOptions, monitor: Monitor) -> Values:
    """Check the options against the bands. With none, bands that say they are depths or arrival times are taken so."""
    source, first, depth = opened.path.name, opened.rasters[0], DEPTH.check(options.depth)
    bands = [band for raster in opened.rasters for band in wanted_bands(raster, options)]
    variable = (first.variable or bands[0].variable) if len(first.variables) > 1 else ""
    name, has_threshold = (
        f"{opened.path.stem} {variable}".strip(),
        options.threshold is not None and str(options.threshold) != "",
    )
    if options.arrival and (has_threshold or depth):
        raise InputError(
            tr("A raster of arrival times takes no threshold and no unit of depth (--threshold, --depth).")
        )
    if options.arrival or (not (has_threshold or depth) and all(map(_is_arrival, bands))):
        for band in bands:
            _require_time(band.unit, TIMES.check(options.times), source, monitor)
        return Values(name, True, None, None)
    units = {length_unit(band.unit) or band.unit: band.unit for band in bands if band.unit}
    if len(units) > 1:
        text = tr("{source} holds values in different units: {units}. Choose one file, or one band (--band).")
        raise InputError(text.format(source=source, units=listing(units.values())))
    unit, word = next(iter(units.items()), ("", ""))
    if depth:
        _require_length(word, depth, source, monitor)
    elif not has_threshold and all(map(is_water_depth, bands)):
        depth = unit
    elif not has_threshold:
        text = tr(
            "{source} is a raster. Say from which value a cell is in the zone (--threshold), or that its values "
            "are arrival times (--arrival)."
        )
        raise InputError(text.format(source=source))
    _mind_water_level(first, bool(depth), source, monitor)
    threshold = _threshold(options.threshold, depth or unit, source) if has_threshold else None
    is_small = threshold and 0 < threshold <= 3 and (unit == "%g" or threshold * MM_IN.get(unit, 1e9) < 300)
    if is_small and unit != "m" and not depth and not _with_unit(options.threshold):  # as if in metres, or in g
        text = tr(
            "{source} states its values in “{unit}”, so the threshold is {value:g} {unit}. Check that you meant it."
        )
        monitor.warn(text.format(source=source, unit=word, value=threshold))
    return Values(name, False, depth, threshold, unit if unit in (*MM_IN, "%g", "cm/s") and unit != "m" else "")


def _is_arrival(band: Band) -> bool:
    return bool(duration_unit(band.unit)) and "arriv" in band.meaning


def _with_unit(threshold: object) -> tuple[str, str] | None:
    parts = re.fullmatch(r"\s*([\d.,]+)\s*(\D+)", str(threshold))
    return (parts[1], unit) if parts and (unit := length_unit(parts[2])) else None


def _threshold(given: object, unit: str, source: str) -> float:
    """Return the threshold in the unit of the cells. A length may bring its own, as `30 cm` does."""
    number, own = _with_unit(given) or (given, None)
    try:
        value = _NUMBER.parse(number)
    except ValueError:
        value = None
    if value is None:
        text = tr("{source} is a raster, whose cells hold numbers. The threshold must be one too, not “{word}”.")
        raise InputError(text.format(source=source, word=given))
    if own and unit not in MM_IN:
        text = tr("{source} states no unit of length. Give the threshold as a bare number, in the unit of its cells.")
        raise InputError(text.format(source=source))
    return value * MM_IN[own] / MM_IN[unit] if own else value


def _require_length(word: str, depth: str, source: str, monitor: Monitor) -> None:
    if (stated := length_unit(word)) and stated != depth:
        text = tr("{source} states that its values are in “{word}”, not in {given}. Choose {unit} (--depth {unit}).")
        raise InputError(text.format(source=source, word=word, given=depth, unit=stated))
    if duration_unit(word) or is_other_measure(word):
        text = tr("{source} states that its values are in “{word}”, so they are no depths (--depth).")
        raise InputError(text.format(source=source, word=word))
    if word and not stated:
        _warn_of_unknown(word, depth, source, monitor)


def _require_time(word: str, times: str | None, source: str, monitor: Monitor) -> None:
    if (stated := duration_unit(word)) and times and stated != times:
        text = tr("{source} states its times itself, as “{word}”. They are not {unit}, so give no unit (--times).")
        raise InputError(text.format(source=source, word=word, unit=tr(times)))
    if length_unit(word) or is_other_measure(word):
        text = tr("{source} states that its values are in “{word}”, so they are no arrival times (--arrival).")
        raise InputError(text.format(source=source, word=word))
    if not (stated or times):
        text = tr("{source}: the times were read as minutes. If they are seconds or hours, say so (--times).")
        monitor.warn(text.format(source=source))
    elif word and times and not stated:
        _warn_of_unknown(word, tr(times), source, monitor)


def _warn_of_unknown(word: str, unit: str, source: str, monitor: Monitor) -> None:
    text = tr("{source} states the unit “{word}”, which is not known here. Its values were read as {unit}.")
    monitor.warn(text.format(source=source, word=word, unit=unit))


def _mind_water_level(raster: Raster, as_depth: bool, source: str, monitor: Monitor) -> None:
    if raster.depth_variable is None:
        return
    text = tr(
        "{source}: “{name}” is the water's level above a datum, not its depth.", source=source, name=raster.variable
    )
    if raster.depth_variable:
        text += " " + tr("For the depth, choose the layer “{name}” (--layer {name}).", name=raster.depth_variable)
        if as_depth:
            raise InputError(text)
    monitor.warn(text)
