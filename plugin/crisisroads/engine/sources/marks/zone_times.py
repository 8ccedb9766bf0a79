"""When each zone arrives: from a column of minutes, seconds or hours, or from dates and times of day."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....spec.errors import InputError
from ....spec.fields import column_key, own_name
from ....spec.layers import FROM_MIN
from ....spec.sources import GRADE, MINUTES_IN, TIMES, time_unit
from ....spec.text import tr
from ...arrays import Floats, Objects
from ..dates import date_readings
from ..numbers import as_text, each_value, is_no_data, tidy
from .growth import Outlines
from .rows import MarkRows

DAY_MIN = 1440
LONGEST_STEP_MIN = 7 * DAY_MIN  # outlines that are usually further apart are maps of several events or surveys

_SERIAL_DAYS = (36_526, 73_050)  # the years 2000 to 2099
_ARRIVAL = re.compile(r"(?:from|arrival|arrives|arr|eta|onset)(?:time)?(.*)")
_SAYS_ARRIVAL = re.compile(
    r"arriv|onset|llegada|chegada|ankunft|eintreff|رسیدن|(?<!ex)p[eé]r[ií]m|progression|isochron|polygondate"
    r"|(?:burn|front|spread)(?:date|time)|^(?:arr|eta)(?:date|time|utc|local|$)"
)
_BOOKKEEPING = re.compile(
    r"creat|edit|updat|modif|survey|digiti|publi|issued|approv|adopt|effective|revis|expir|until|^end|sent|upload|^maj"
    r"|actualiz|atualiz|aktualis|bearbeit|erfass|erstell|geändert|levantam|relev|ویرایش|ثبت"
)
_PLAIN_DATE = re.compile(r"(?:acq|obs)?(?:date|day|fecha|día|data|jour|datum|tag|تاریخ)")
_PLAIN_TIME = re.compile(r"\w*(?:time|hora|heure|zeit|ساعت)(?:utc|local)?")
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?:[:h]|\.(?=\d\d ?uhr))(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.\d+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:(?!min|s)[a-z]{1,4})?(?:(?P<sign>[+-])(?P<ahead>\d\d):?(?P<and_minutes>\d\d)?)?"
)
_CLOCK_PARTS = ("hour", "minute", "second", "ahead", "and_minutes")
_ZONE_NAME = re.compile(r"(?<=[\dM]) (?![AP]M|UTC|GMT)[A-Z]{3,4}$")  # as in "13:00 PDT"
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t_ ]?(\d{4}(?:\d\d)?z?)?", re.IGNORECASE)
_ZONED = re.compile(r"(?::\d\d(?:\.\d+)?\s*(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)|^\d+)$", re.IGNORECASE)


@dataclass(frozen=True)
class Timeline:
    """One or two `columns` of dates or times of day, with each way to read them as minutes since the earliest."""

    columns: tuple[str, ...]
    readings: list[Floats]


def arrival_column(unused: list[str]) -> str | None:
    """Guess the column of arrival times, in whatever unit."""
    found = ((column, _ARRIVAL.fullmatch(column_key(column))) for column in unused if column_key(column) != "from")
    return next((column for column, match in found if match and (not match[1] or time_unit(match[1]))), None)


def in_minutes(times: list[Any], rows: MarkRows) -> list[Any]:
    """Convert a column's arrival times from the unit that the user or its name gives."""
    column, options = rows.columns[FROM_MIN.name], rows.options
    unit = TIMES.check(options.times) or _unit_in_name(column)
    if not unit and column_key(column) != column_key(FROM_MIN.label) and any(times):
        text = tr("{source}: the times were read as minutes. If they are seconds or hours, say so (--times).")
        rows.monitor.warn(text.format(source=f"{rows.source} ({column})"))
    return [time and time * MINUTES_IN[unit or "minutes"] for time in times]


def _unit_in_name(column: str) -> str | None:
    named = _ARRIVAL.fullmatch(column_key(column))
    return time_unit(named[1] if named else re.split(r"[\W_]+", column.strip(" )]"))[-1])


def holds_clock_times(cells: pd.Series) -> bool:
    """Tell whether a column holds dates or times of day."""
    return bool(_dates(cells)) or _times_of_day(cells) is not None


def dated_minutes(rows: MarkRows, shapes: Objects) -> Floats | None:
    """Return the minutes of dated outlines, having recorded their columns and said which time is minute 0."""
    column, options = rows.columns.get(FROM_MIN.name), rows.options
    if column is None and (FROM_MIN.name in options.fields or options.values.get(FROM_MIN.name) is not None):
        return None
    outlines = Outlines(shapes)
    timelines = list(_timelines(rows, outlines))
    if column:
        timeline = next((one for one in timelines if column in one.columns), None)
    else:
        named = (one for one in timelines if any(map(_says_arrival, one.columns)))
        growing = (one for one in timelines if _may_be_steps(one) and any(outlines.grow(at) for at in one.readings))
        timeline = next(named, None) or next(growing, None)
    if timeline is None:
        return None
    facts = {"column": " + ".join(timeline.columns)}
    if TIMES.check(options.times):
        text = tr("{source}: the column “{column}” holds dates or times of day, so give no unit for it (--times).")
        raise InputError(text.format(source=rows.source, **facts))
    readings = [at for at in timeline.readings if outlines.grow(at)] or timeline.readings
    readings = [at for at in readings if np.nanmax(at) <= 2 * min(map(np.nanmax, readings))]
    minutes = np.min(readings, axis=0)
    if np.nanmax(minutes) > FROM_MIN.maximum:
        text = tr("{source}: the dates in the column “{column}” lie years apart, so they are no times of arrival.")
        if FROM_MIN.name in options.fields:
            raise InputError(text.format(source=rows.source, **facts))
        rows.warn(text, **facts)
        rows.columns.pop(FROM_MIN.name, None)
        return None
    if not all(np.array_equal(at, minutes, equal_nan=True) for at in readings):
        text = tr(
            "{source}: the column “{column}” does not show which time comes first, so each zone takes its earliest "
            "reading. To settle it, write the times like 2026-08-14 13:45."
        )
        rows.warn(text, **facts)
    text = tr(
        "{source}: the zones arrive by the column “{column}”. Minute 0 is {start}, and the last comes at minute "
        "{last:,g}. If they are all there from the start, choose no column for the arrival (--field from_min=)."
    )
    first = rows.table[list(timeline.columns)].iloc[[int(np.nanargmin(minutes))]]
    rows.warn(
        text, start=" ".join(_as_written(first[name]) for name in first), last=round(np.nanmax(minutes), 1), **facts
    )
    if rows.columns.get(GRADE.name) in timeline.columns:
        del rows.columns[GRADE.name]
    rows.columns |= zip((FROM_MIN.name, "date"), reversed(timeline.columns), strict=False)
    return minutes


def _says_arrival(column: str) -> bool:
    key = column_key(own_name(column))
    return bool(_SAYS_ARRIVAL.search(key)) and not _is_bookkeeping(column)


def _is_bookkeeping(column: str) -> bool:
    return bool(_BOOKKEEPING.search(column_key(own_name(column))))


def _may_be_steps(timeline: Timeline) -> bool:
    steps = (np.diff(np.unique(at[~np.isnan(at)])) for at in timeline.readings)
    is_quick = any(len(step) and np.median(step) <= LONGEST_STEP_MIN for step in steps)
    return is_quick and not any(map(_is_bookkeeping, timeline.columns))


def _timelines(rows: MarkRows, outlines: Outlines) -> Iterator[Timeline]:
    """Give the columns of dates and of times: first the pairs of a day and a time that belong together."""
    table, taken = rows.table, rows.columns.get(FROM_MIN.name)
    guessed = None if GRADE.name in rows.options.fields else rows.columns.get(GRADE.name)  # as 1345 may be
    columns = [*filter(None, [taken, guessed]), *rows.unused()]
    dates = {column: readings for column in columns if (readings := _dates(table[column]))}
    days = [column for column in dates if (dates[column][0].dropna() == dates[column][0].dropna().dt.normalize()).all()]
    clocks = {column: at for column in columns if (at := _times_of_day(table[column])) is not None}
    for day in (day for day in days if day == taken or not _is_bookkeeping(day)):
        for column in (column for column in columns if column == taken or not _is_bookkeeping(column)):
            is_plain = bool(_PLAIN_TIME.fullmatch(column_key(column)))
            may_be_bare = is_plain and not rows.options.times and (column != taken or _says_arrival(day))
            at = _times_of_day(table[column], bare=True) if may_be_bare else clocks.get(column)
            if at is None:
                continue
            pair = Timeline((day, column), [_since_first(_elapsed(one) + np.nan_to_num(at)) for one in dates[day]])
            is_its_day = day == taken or _says_arrival(day) or _PLAIN_DATE.fullmatch(column_key(day))
            is_its_time = column == taken or _says_arrival(column) or is_plain
            if (is_its_day and is_its_time) or any(outlines.grow(reading) for reading in pair.readings):
                yield pair
    for column, readings in dates.items():
        is_zoned = any(_ZONED.search(_spelt_out(cell) or "") for cell in table[column].drop_duplicates())
        yield Timeline((column,), [_since_first(_elapsed(one, is_zoned=is_zoned)) for one in readings])
    for column, at in clocks.items():
        times = np.unique(at[~np.isnan(at)])
        if times[-1] - times[0] >= DAY_MIN:  # hours that run on past 24
            yield Timeline((column,), [_since_first(at)])
            continue
        after_longest_gap = times[np.argmax(np.diff(times, prepend=times[-1] - DAY_MIN))]
        smallest = at[np.nanargmin(np.where(np.isnan(at), np.nan, outlines.areas))]
        starts = {times[0], after_longest_gap} | ({smallest} if outlines.grow((at - smallest) % DAY_MIN) else set())
        yield Timeline((column,), [(at - start) % DAY_MIN for start in sorted(starts)])


def _dates(cells: pd.Series) -> list[pd.Series]:
    first = next((as_text(cell) or "" for cell in cells if not is_no_data(cell)), "")
    if _says_arrival(heading := str(cells.name)) and _are_serial_days(cells):
        cells = cells.rename(f"{heading} date")  # under which `date_readings` knows them
    if name := _ZONE_NAME.search(first):  # the same for all, or the cells that keep theirs cannot be read
        cells = cells.astype(object).map(lambda cell: (as_text(cell) or "").removesuffix(name[0]))
    return date_readings(cells.astype(object).map(_spelt_out) if first and _spelt_out(first) != first else cells)


def _are_serial_days(cells: pd.Series) -> bool:
    """Tell a spreadsheet's dates that have lost their format. As minutes, they would all come after a month."""
    days = pd.to_numeric(cells.astype(str).str.replace(",", "."), errors="coerce").dropna()
    is_short = days.between(*_SERIAL_DAYS).all() and (days % 1).any() and days.max() - days.min() < 60
    return bool(is_short and not _unit_in_name(str(cells.name)))


def _spelt_out(cell: Any) -> str | None:
    """Write 202608141345, and seconds since 1970, as `date_readings` knows them. Either is too large for a minute."""
    text = as_text(cell)
    if text and (compact := _COMPACT.fullmatch(text)) and len(text) != 10:
        return "{}-{}-{}".format(*compact.groups()) + (f"T{compact[4].upper()}" if compact[4] else "")
    return f"{text}000" if text and text.isdecimal() and len(text) == 10 else text


def _elapsed(dates: pd.Series, *, is_zoned: bool = False) -> Floats:
    """Return local times as minutes. Those that came with a time zone may lie on both sides of a change of clocks."""
    if is_zoned:
        return np.array([np.nan if pd.isna(moment) else moment.to_pydatetime().timestamp() / 60 for moment in dates])
    return ((dates - dates.min()) / pd.Timedelta(minutes=1)).to_numpy(dtype=float)


def _since_first(minutes: Floats) -> Floats:
    return np.round(minutes - np.nanmin(minutes), 4)


def _times_of_day(cells: pd.Series, *, bare: bool = False) -> Floats | None:
    """Read a whole column as minutes after midnight, NaN where a cell has no digit. With `bare`, 1345 is a time too."""
    if not _says_arrival(str(cells.name)) and all(str(cell).startswith("1:") for cell in cells.dropna()):
        return None  # a flood of 1:20 years lies within that of 1:50
    with suppress(ValueError):
        minutes = each_value(cells, lambda cell: _time_of_day(cell, bare=bare)).astype(float)
        return None if np.isnan(minutes).all() else minutes
    return None


def _time_of_day(cell: Any, *, bare: bool) -> float:
    text = tidy(as_text(cell) or "").lower()
    if not re.search(r"\d", text):
        return np.nan
    if bare and text.isdecimal():
        text = f"{int(text) // 100}:{int(text) % 100:02}"
    found = _CLOCK.fullmatch(text)
    if not found or not (found["minute"] or found["half"]):
        raise ValueError(cell)
    hour, minute, second, *offset = (int(found[part] or 0) for part in _CLOCK_PARTS)
    hour = hour % 12 + 12 * (found["half"] == "p") if found["half"] else hour
    return 60 * hour + minute + second / 60 + (60 * offset[0] + offset[1]) * (1 if found["sign"] == "-" else -1)


def _as_written(cell: pd.Series) -> str:
    """Quote a column's only cell, or its date if it is a mere number."""
    text = _spelt_out(cell.iloc[0]) or ""
    if re.fullmatch(r"\d+(?:[.,]\d+)?", text) and (readings := _dates(cell) or date_readings(cell.rename("date"))):
        moment = readings[0].iloc[0].to_pydatetime()
        return f"{moment.astimezone():%Y-%m-%d %H:%M %z}" if len(text) == 13 and text.isdecimal() else str(moment)
    return re.sub(r"(?<=\d)T(?=\d)", " ", text.removesuffix(" 00:00:00"))
