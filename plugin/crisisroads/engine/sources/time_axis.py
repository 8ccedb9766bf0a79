"""When a band is valid, as CF's time coordinates and GRIB state it."""

import re
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import accumulate

from .raster_units import MINUTES_IN_UNIT, duration_unit

DAY_MIN = 1440

_SINCE = re.compile(
    r"since\s+(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:(Z|UTC|GMT)?\s*(?:([+-]?)(\d\d?):?(\d\d)?)?)",
    re.IGNORECASE,
)
_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_EVEN_YEARS = {  # the calendars of climate models, whose years are all alike
    **dict.fromkeys(("noleap", "365_day"), _MONTHS),
    **dict.fromkeys(("all_leap", "366_day"), (31, 29, *_MONTHS[2:])),
    "360_day": (30,) * 12,
}


@dataclass(frozen=True)
class Stamp:
    """A moment, in minutes on a scale that all the moments of a series share.

    Attributes:
        reference: The moment from which the file counts, if it has one.
        calendar: CF's name for the calendar whose days the scale counts; `clock` for times of day with no date; and
            empty for the time since the start of the event.
        zone_min: How far the file's clock is ahead of UTC, if it says so. The scale is then in UTC.
        unit: The unit of the file's numbers, among `MINUTES_IN_UNIT`, if it states one.
        word: What the file says, to quote it.
        ends_period: Whether the values are the greatest since the moment before.
    """

    minute: float
    reference: float | None = None
    calendar: str = ""
    zone_min: int | None = None
    unit: str | None = None
    word: str = ""
    ends_period: bool = False

    def clock(self, minute: float) -> str:
        """Write a minute of this scale as a date and a time of day."""
        day, second = divmod(round((minute + (self.zone_min or 0)) * 60), DAY_MIN * 60)
        time = (datetime.min + timedelta(seconds=second)).strftime("%H:%M:%S").removesuffix(":00")
        if self.calendar == "clock":
            return time
        zone = "" if self.zone_min is None else " UTC"
        if self.zone_min:
            zone += f"{'+' if self.zone_min > 0 else '-'}{abs(self.zone_min) // 60:02}:{abs(self.zone_min) % 60:02}"
        year, month, day = _date(day, self.calendar)
        return f"{year:04}-{month:02}-{day:02} {time}{zone}"


def day_number(year: int, month: int, day: int, calendar: str = "standard") -> int:
    """Count the days up to a date. CF's standard calendar is the Julian one until 1582."""
    if months := _EVEN_YEARS.get(calendar):
        return year * sum(months) + sum(months[: month - 1]) + day - 1
    is_julian = calendar in ("standard", "gregorian") and (year, month, day) < (1582, 10, 15)
    before = year - (month < 3)
    return date(year, month, day).toordinal() + (before // 100 - before // 400 - 2 if is_julian else 0)


def _date(day: int, calendar: str) -> tuple[int, ...]:
    if not (months := _EVEN_YEARS.get(calendar)):
        return date.fromordinal(min(max(day, 1), date.max.toordinal())).timetuple()[:3]
    (year, day), starts = divmod(day, sum(months)), [0, *accumulate(months)]
    month = bisect_right(starts, day)
    return year, month, day - starts[month - 1] + 1


def unix_stamp(seconds: float, reference: float | None = None) -> Stamp:
    """Return the moment so many seconds after 1970 began."""
    epoch = day_number(1970, 1, 1) * DAY_MIN
    return Stamp(epoch + seconds / 60, None if reference is None else epoch + reference / 60, "standard", 0)


def cf_stamp(value: float, units: str, calendar: str = "standard", *, ends_period: bool = False) -> Stamp | None:
    """Read a number in a unit such as “hours” or “days since 2026-02-03 06:00”."""
    if not (unit := duration_unit(units)) or not abs(minutes := value * MINUTES_IN_UNIT[unit]) < 1e10:
        return None
    if MINUTES_IN_UNIT[unit] > 1:  # a fraction of a day is seldom exact
        minutes = round(minutes * 60) / 60
    if not (since := _SINCE.search(units)):
        return Stamp(minutes, 0.0, unit=unit, word=units, ends_period=ends_period)
    hour, minute, second = (float(part or 0) for part in since.group(4, 5, 6))
    try:
        day = day_number(int(since[1]), int(since[2]), int(since[3]), calendar)
    except ValueError:  # such as the year 0: the steps are still known
        day, calendar = day_number(int(since[1]), 1, 1, "noleap"), "noleap"
    zone = (int(since[9] or 0) * 60 + int(since[10] or 0)) * (-1 if since[8] == "-" else 1)
    epoch = day * DAY_MIN + hour * 60 + minute + second / 60 - zone
    return Stamp(epoch + minutes, epoch, calendar, zone if since[7] or since[9] else None, unit, units, ends_period)


def band_stamp(tags: Mapping[str, str], file_tags: Mapping[str, str]) -> Stamp | None:
    """Read a band's time from GDAL's tags. A GeoTIFF that was made of a NetCDF or GRIB file keeps them."""
    valid, reference = (re.match(r"\s*(-?\d+)", tags.get(f"GRIB_{key}_TIME", "")) for key in ("VALID", "REF"))
    if valid:
        return unix_stamp(int(valid[1]), int(reference[1]) if reference else None)
    stamps = []
    for key, value in tags.items():
        if (axis := key.removeprefix("NETCDF_DIM_")) != key and re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", value):
            units, calendar = file_tags.get(f"{axis}#units", ""), file_tags.get(f"{axis}#calendar", "standard")
            is_maximum = axis == "timemax" or f"{axis}: max" in tags.get("cell_methods", "")  # the first is SFINCS's
            if stamp := cf_stamp(float(value), units, calendar.lower(), ends_period=is_maximum):
                stamps.append(stamp)
    dated, leads = [stamp for stamp in stamps if stamp.calendar], [stamp for stamp in stamps if not stamp.calendar]
    if len(dated) == len(leads) == 1:  # the time of a forecast's run, and the time since then
        run, lead = dated[0], leads[0]
        return Stamp(run.minute + lead.minute, run.minute, run.calendar, run.zone_min, lead.unit, lead.word)
    return max(stamps, key=lambda stamp: stamp.minute, default=None)
