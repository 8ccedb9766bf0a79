"""Times in the names of files and the titles of bands: dates, clock times, and numbers with or without a unit.

A name may hold other numbers too, so the time is the part that changes through the series. Whether `0130` is half past
one or a count is told by the whole series, whose steps are usually even in only one of the two readings.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from ...spec.sources import MINUTES_IN
from .numbers import tidy
from .raster_units import MINUTES_IN_UNIT, duration_unit
from .time_axis import DAY_MIN, Stamp, day_number, unix_stamp

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _MONTH_NAME = r"(?P<y>(?:19|20)\d\d)", rf"(?P<m>{'|'.join(_MONTHS)})[a-z]*"
_DATES = (  # each with whether the other order of day and month is as likely
    (rf"(?<!\d){_YEAR}(?P<s>[-_./ ]?)(?P<m>\d\d)(?P=s)(?P<d>\d\d)(?=(\d\d){{0,3}}(?!\d))", False),
    (rf"(?<!\d)(?P<d>\d\d?)[-_. ]?{_MONTH_NAME}[-_. ]?{_YEAR}", False),
    (rf"{_MONTH_NAME}[-_. ]?(?P<d>\d\d?)[-_., ]+{_YEAR}", False),
    (rf"(?<!\d)(?P<d>\d\d?)(?P<s>[-_./])(?P<m>\d\d?)(?P=s){_YEAR}(?!\d)", True),
)
_HALF = r"(?:[ _]?(?P<half>[ap]m)(?![a-z]))"
_CLOCKS = (  # those that cannot be anything else
    rf"(?<![\d:+])(?P<h>\d{{1,3}})[h:](?P<m>[0-5]\d)(?:[m:](?P<s>[0-5]\d))?(?!\d){_HALF}?",
    rf"(?<!\d)(?P<h>\d\d?)(?:[-_. ]?(?P<m>[0-5]\d))?{_HALF}",
    r"(?<!\d)(?P<h>[0-2]\d)(?P<m>[0-5]\d)?(?P<s>[0-5]\d)?[ _]?(?:z|utc|gmt|uhr)(?![a-z])",
)
_PARTED_CLOCK = r"(?<![\d.])(?P<h>\d\d)(?P<by>[-_ ])(?P<m>[0-5]\d)(?:(?P=by)(?P<s>[0-5]\d))?(?!\d)"
_AFTER_DATE = rf"@(?P<h>[0-2]\d|\d(?!\d))(?:[-_. :h]?(?P<m>[0-5]\d)(?:[-_. :m]?(?P<s>[0-5]\d))?)?(?!\d){_HALF}?"
_DATED_CLOCKS = (_AFTER_DATE, *_CLOCKS, r"(?<!\d)(?P<h>[0-2]\d)[-_ ]?(?P<m>[0-5]\d)(?!\d)")
_TIME_FOLLOWS = r"(?:[-_]?T)?\d"
_NUMBER, _WORD = r"\d+(?:\.\d+)?", r"[^\W\d_]+"


@dataclass(frozen=True)
class LabelTimes:
    """The moment of each label.

    Attributes:
        doubt: `clock` or `count`, if they were read so although the other reading is possible too.
        units: The words of `--times` that agree with the labels.
    """

    stamps: Sequence[Stamp]
    doubt: str = ""
    units: Sequence[str] = tuple(MINUTES_IN)


def label_times(labels: Sequence[str], unit: str | None) -> LabelTimes | None:
    """Read a time of its own from each label, if that can be done. `unit` is what the user says bare numbers count."""
    labels = [tidy(label) for label in labels]
    days, rests = _dates(labels)
    if days is None:
        return None
    if len(set(days)) > 1:
        times = (
            next(filter(None, (re.search(one, rest, re.IGNORECASE) for one in _DATED_CLOCKS)), None) for rest in rests
        )
        found: LabelTimes | None = _on_clock([_minutes(time) if time else 0.0 for time in times])
    else:
        found = _within_a_day(rests, unit, bool(days))
    if found and days and found.stamps[0].calendar == "clock":
        stamps = [
            Stamp(day * DAY_MIN + at.minute, None, "standard") for day, at in zip(days, found.stamps, strict=True)
        ]
        found = replace(found, stamps=stamps)
    return found if found and len({stamp.minute for stamp in found.stamps}) == len(labels) else None


def _dates(labels: Sequence[str]) -> tuple[list[int] | None, list[str]]:
    """Return each label's day, and the label with `@` for its date. The days are None if they are ambiguous."""
    for pattern, may_swap in _DATES:
        found = [list(re.finditer(pattern, label, re.IGNORECASE)) for label in labels]
        if not all(found) or len(set(map(len, found))) > 1:
            continue
        # Of a run's date and the valid date, the second changes, or else comes last.
        places = list(zip(*found, strict=True))
        dates = max(reversed(places), key=lambda place: len({match[0] for match in place}))
        readings = []
        for month, day in (("m", "d"), ("d", "m"))[: 1 + may_swap]:
            with suppress(ValueError):
                readings.append([day_number(int(at["y"]), _month(at[month]), int(at[day])) for at in dates])
        if readings:
            readings.sort(key=lambda days: max(days) - min(days))
            spans = [max(days) - min(days) for days in readings]
            if spans[0] != spans[-1] and spans[0] > 27:  # otherwise days follow each other, and not months
                return None, []
            return readings[0], [_without(at) for at in dates]
    return [], list(labels)


def _without(date: re.Match[str]) -> str:
    """Put `@` for the date, or `@@` where a T or the lack of a gap shows that a time of day follows."""
    before, after = date.string[: date.start()], date.string[date.end() :]
    gap = re.match(r"[-_., ]*T?(?=\d)|", after)
    rest = after[gap.end() :] if gap else after
    return f"{before} {'@@' if re.match(_TIME_FOLLOWS, after) else '@'}{rest}"


def _month(text: str) -> int:
    return int(text) if text.isdecimal() else _MONTHS.index(text.lower()) + 1


def _within_a_day(labels: Sequence[str], unit: str | None, is_dated: bool) -> LabelTimes | None:
    """Read labels whose date, if they have one, is the same."""
    is_marked = all("@@" in label for label in labels)
    minutes = _clock(labels, *_CLOCKS, *[_AFTER_DATE] * is_marked) or _parted_clock(labels, is_dated)
    if minutes:
        return _on_clock(minutes if is_dated else _past_midnight(minutes))
    numbers = _changing(labels, _NUMBER, alone=True)
    worded = _durations(labels)
    units = {_unit_beside(number) for number in numbers or ()}
    stated = units.pop() if len(units) == 1 else None
    if numbers and (not worded or stated == "hours") and (found := _clock_or_count(numbers, stated or unit, is_dated)):
        return found
    if worded:
        stamps = [Stamp(minute, 0.0) for minute in worded]
        return LabelTimes(stamps, units=[stated]) if stated else LabelTimes(stamps)
    if numbers and all(re.fullmatch(r"1\d{9}", number[0]) for number in numbers):
        return LabelTimes([unix_stamp(int(number[0])) for number in numbers])
    counts = _numbers_in(labels, unit)
    return LabelTimes([Stamp(minute, 0.0) for minute in counts]) if counts else None


def _changing(labels: Sequence[str], pattern: str, *, alone: bool = False) -> list[re.Match[str]] | None:
    """Find the one match of a pattern that differs between the labels. `alone` lets no label have more than another."""
    found = [list(re.finditer(pattern, label, re.IGNORECASE)) for label in labels]
    places = list(zip(*found, strict=False))
    changing = [place for place in places if len({at[0] for at in place}) > 1] if len(labels) > 1 else places[-1:]
    return list(changing[0]) if len(changing) == 1 and not (alone and len(set(map(len, found))) > 1) else None


def _clock(labels: Sequence[str], *patterns: str) -> list[float] | None:
    found = next(filter(None, (_changing(labels, pattern) for pattern in patterns)), None)
    return [_minutes(at) for at in found] if found else None


def _minutes(clock: re.Match[str]) -> float:
    parts = clock.groupdict()
    hour, minute, second = (int(parts.get(key) or 0) for key in "hms")
    if half := parts.get("half"):
        hour = hour % 12 + 12 * (half.lower() == "pm")
    return hour * 60 + minute + second / 60


def _parted_clock(labels: Sequence[str], is_dated: bool) -> list[float] | None:
    """Read `02-30` or `02 30 00`, unless it looks like a count beside the number of a run or a version."""
    if not (found := _changing(labels, "@" * is_dated + _PARTED_CLOCK)):
        return None
    hours, minutes = ({at[key] for at in found} for key in "hm")
    has_seconds = all(at["s"] for at in found) and hours == {"00"}
    runs = len(hours) > 1 and (len(minutes) > 1 or minutes <= {"00", "30"})
    return [_minutes(at) for at in found] if is_dated or has_seconds or runs else None


def _on_clock(minutes: Sequence[float], doubt: str = "", units: Sequence[str] = tuple(MINUTES_IN)) -> LabelTimes:
    return LabelTimes([Stamp(minute, 0.0, "clock") for minute in minutes], doubt, units)


def _past_midnight(minutes: Sequence[float]) -> list[float]:
    """Move the early times to the next day, if the series has one wide gap by day and none at midnight."""
    ordered = sorted(minutes)
    gaps = sorted((later - earlier, later) for earlier, later in pairwise(ordered))
    if not gaps or ordered[-1] >= DAY_MIN:
        return list(minutes)
    (widest, first), overnight = gaps[-1], ordered[0] + DAY_MIN - ordered[-1]
    usual = gaps[-2][0] if len(gaps) > 1 else overnight
    turns = widest >= 2 * max(usual, overnight) and overnight <= 2 * usual
    return [minute + DAY_MIN * (turns and minute < first) for minute in minutes]


def _clock_or_count(numbers: Sequence[re.Match[str]], unit: str | None, is_dated: bool) -> LabelTimes | None:
    """Read numbers such as 0130 or 01.30 as clock times if they are, or may be. None stands for a plain count."""
    texts = [number[0] for number in numbers]
    is_dotted = all(re.fullmatch(r"\d\d\.\d\d", text) for text in texts)
    digits = [text.replace(".", "") for text in texts] if is_dotted else texts
    if not all(map(str.isdecimal, digits)):
        return None
    width, counts = max(map(len, digits)), [int(text) for text in digits]
    if width <= 2:  # hours of the day show themselves only by passing midnight
        hours = [count * 60.0 for count in counts]
        passes = unit == "hours" and len(hours) > 2 and (turned := _past_midnight(hours)) != hours and _is_even(turned)
        return _on_clock(turned) if passes else None
    is_padded = width in (4, 6) and len(set(map(len, digits))) == 1
    fields = [
        re.fullmatch(r"(?P<h>\d\d)(?P<m>[0-5]\d)(?P<s>[0-5]\d)?", text.zfill(width + width % 2)) for text in digits
    ]
    if not all(fields):
        return None
    clock = [_minutes(at) for at in fields if at]
    clock = clock if is_dated else _past_midnight(clock)
    units = tuple(MINUTES_IN) if width > 4 else ("minutes", "hours")
    is_marked = is_padded and unit != "seconds" and all(at.string[: at.start()].endswith("T") for at in numbers)
    if _is_even(clock) and not _is_even(counts) and (is_padded or len(counts) > 3):
        return _on_clock(clock, units=units)
    if not is_padded or is_dotted or (_is_even(counts) and not _is_even(clock)):
        return None
    if is_marked or (_has_only_gaps(clock) and not _has_only_gaps(counts) and unit != "seconds"):
        return _on_clock(clock)
    if is_dated and unit is None:
        return _on_clock(clock, "clock")
    if unit in (None, "seconds") or max(counts) < 10 ** (width - 2):
        return None
    # Both readings remain. Take the one with more round times, or else the clock's, by which no zone comes later.
    plain = [float(text) * MINUTES_IN_UNIT[unit] for text in texts]
    if unit == "minutes" and sum(at % 30 == 0 for at in plain) > sum(at % 30 == 0 for at in clock):
        return LabelTimes([Stamp(minute, 0.0) for minute in plain], "count")
    return _on_clock(clock, "clock")


def _steps(times: Sequence[float]) -> set[int]:
    return {round((later - earlier) * 60) for earlier, later in pairwise(sorted(times))}


def _is_even(times: Sequence[float]) -> bool:
    return len(_steps(times)) <= 1


def _has_only_gaps(times: Sequence[float]) -> bool:
    """Tell whether the times are an even series from which some may be missing."""
    steps = _steps(times) - {0}
    return all(step % min(steps) == 0 for step in steps)


def _unit_beside(number: re.Match[str]) -> str | None:
    """Return the unit in `30min`, `30_min` or `hour_3`. A letter that stands apart may be a variable's name."""
    after = re.match(rf" ?({_WORD})|[-_]({_WORD}{_WORD})", number.string[number.end() :])
    before = re.search(rf"(?:^|[^\W\d][-_ ]+|[@.(] ?)({_WORD})[-_ =]?$", number.string[: number.start()])
    leads = before and len(before[1]) > 1 and before[1].lower() not in ("min", "sec", "seg")
    return (duration_unit(after[1] or after[2]) if after else None) or (
        duration_unit(before[1]) if before and leads else None
    )


def _durations(labels: Sequence[str]) -> list[float] | None:
    """Read numbers that state their units, also mixed as in `45min`, `1h` and `1h30`."""
    totals = []
    for label in labels:
        # Only after hours does a bare `m` mean minutes rather than metres.
        label = re.sub(r"(?<=\dh)(\d\d?)(?:m(?![a-z])|(?![\da-z]))", r"\1min", label, flags=re.IGNORECASE)
        found = ((float(at[0]), _unit_beside(at)) for at in re.finditer(_NUMBER, label))
        totals.append([value * MINUTES_IN_UNIT[unit] for value, unit in found if unit])
    if not all(totals):
        return None
    while len(labels) > 1 and all(len(parts) > 1 for parts in totals):  # such as the 6h of a design storm
        end = next((end for end in (0, -1) if len({parts[end] for parts in totals}) == 1), None)
        if end is None:
            break
        totals = [parts[1:] if end == 0 else parts[:-1] for parts in totals]
    minutes = [sum(parts) for parts in totals]
    return minutes if len(set(minutes)) > 1 or len(labels) == 1 else None


def _numbers_in(labels: Sequence[str], unit: str | None) -> list[float] | None:
    numbers = _changing(labels, _NUMBER, alone=True)
    return [float(number[0]) * MINUTES_IN[unit] for number in numbers] if numbers and unit else None
