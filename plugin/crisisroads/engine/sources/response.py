"""A planner's own response curve, from a table of times and of the shares of people who set off.

The times are points or intervals such as `15-30`. The shares are fractions or percents, and either cumulative or those
of each interval.
"""

import re
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from ...spec import cures
from ...spec.errors import InputError
from ...spec.response import RESPONSE, Points
from ...spec.sources import MINUTES_IN, time_unit
from ...spec.text import listing, tr
from ..arrays import Floats, Ints
from ..monitor import Monitor
from .files import OpenOptions
from .numbers import as_text, decimal_mark, is_no_data, number_or_nan, tidy
from .opening import read_table
from .tags import duration_min

DAY_MIN = 1440  # times with no unit that end later than this are seconds
LONGEST_MIN = 3 * DAY_MIN
ROUNDING = 0.02  # by how much rounded shares may miss their whole

_KNOWN = {"time", "minute", "minutes", "timemin", "share", "percent", "cumulative", "cumulativeprobability"}
_TIME = r"time|elapsed|period|^interval|minute|second|hour|\b(t|mins?|secs?|hrs?|from|start|to|until|end)\b|زمان|دقیقه"
_SHARE = r"%|percent|pct|share|fraction|proportion|probab|درصد|سهم"
_CUMULATIVE = r"[ck]umul|\bcum\b|\bcdf\b|تجمعی"
_IN_EACH = r"\b(each|per(?! cent)|interval|period|during)\b|بازه"
_START, _END = r"^(from|start)|\bstart\W*(\w{1,7}\W*)?$", r"^(to|until|end)\b|\bend\b"
_PERSIAN_UNITS = {"ثانیه": "seconds", "دقیقه": "minutes", "ساعت": "hours"}


@dataclass(frozen=True)
class _Column:
    """A column's heading, and its cells by row number."""

    source: str
    heading: str
    cells: dict[int, Any]

    def says(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.heading.lower().replace("_", " ")))

    def numbers(self, texts: list[str]) -> Floats:
        """Read a number of 0 or more from each row's text."""
        decimal = decimal_mark(texts)
        numbers = np.array([number_or_nan(text, decimal) for text in texts])
        for (row, cell), number in zip(self.cells.items(), numbers, strict=True):
            if not 0 <= number < np.inf:
                message = tr("{source}, row {row}: “{value}” must be a number, 0 or more, with no mark for thousands.")
                raise _error(message.format(source=self.source, row=row, value=_text(cell)))
        return numbers


def read_response(path: Path, monitor: Monitor) -> Points:
    """Read a curve that runs from minute 0 and share 0 to share 1."""
    times, shares = _columns(path, monitor)
    starts, minutes = _minutes(times, monitor)
    order = np.argsort(minutes, kind="stable")
    minutes = minutes[order]
    left, is_cumulative = _cumulative(shares, order, in_intervals=starts is not None)
    if starts is not None:  # nobody sets off between one interval and the next
        earliest = np.maximum(starts[order], np.append(0, minutes[:-1]))
        minutes, left = np.column_stack([earliest, minutes]).ravel(), np.append(0, left.repeat(2)[:-1])
    elif not is_cumulative and len(minutes) > 1 and (times.says(_START) or (minutes[0] == 0 and left[0] > 0)):
        minutes, left = np.append(minutes, 2 * minutes[-1] - minutes[-2]), np.append(0, left)
    elif not is_cumulative and not times.says(_END):
        text = tr(
            "{source}: each time was read as the end of its interval. If it is the start, name the column “From”."
        )
        monitor.warn(text.format(source=path.name), cure=cures.option(RESPONSE.name))
    points = list(dict.fromkeys([(0.0, 0.0), *zip(minutes.round(6).tolist(), left.round(9).tolist(), strict=True)]))
    when, share = zip(*points, strict=True)
    if when[last := share.index(1)] > LONGEST_MIN:
        text = tr("{source}: people would take over {days} days to set off. Check the unit in the times' heading.")
        raise _error(text.format(source=path.name, days=LONGEST_MIN // DAY_MIN))
    return when[: last + 1], share[: last + 1]


def _error(text: str) -> InputError:
    return InputError(text, cure=cures.option(RESPONSE.name))


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        return "{}:{:02}:{:02}".format(*divmod(int(cell.total_seconds()) // 60, 60), cell.seconds % 60)
    return "" if is_no_data(cell) else tidy(f"{cell:.10f}" if isinstance(cell, float) else as_text(cell) or "")


def _is_figure(cell: Any) -> bool:
    return bool(re.fullmatch(r"[-+]?[.,]?\d[^a-z]*((to|e)[^a-z]+)?[a-z]{0,7}", _text(cell).lower()))


def _figure_columns(path: Path, monitor: Monitor) -> list[_Column]:
    """Read the columns that hold figures. They may lack headings, and have titles above and a total or notes below."""
    table = read_table(path, OpenOptions(headings=frozenset(_KNOWN), spreadsheet=True), monitor).rows
    headings = [re.sub(r"#\d+$", "", name) for name in table.columns]
    rows = dict(zip(table.index.tolist(), table.to_numpy().tolist(), strict=True))
    if sum(map(_is_figure, headings)) > 1:
        rows, headings = {min(rows, default=2) - 1: headings, **rows}, [""] * len(headings)
    body: dict[int, list[Any]] = {}
    for row, cells in rows.items():
        texts = list(filter(None, map(_text, cells)))
        if any(map(_is_figure, cells)):
            body |= {} if re.match(r"total|sum|جمع", texts[0].lower()) else {row: cells}
        elif not body and len(texts) > 1:
            headings = list(map(_text, cells))
    columns = (_Column(path.name, name, {row: body[row][i] for row in body}) for i, name in enumerate(headings))
    return [column for column in columns if any(map(_is_figure, column.cells.values()))]


def _columns(path: Path, monitor: Monitor) -> tuple[_Column, _Column]:
    """Tell the times and the shares by their headings, or else by their order."""
    columns = _figure_columns(path, monitor)
    timed = [column for column in columns if column.says(_TIME) and not column.says(f"{_SHARE}|{_CUMULATIVE}")]
    times = next(iter([c for c in timed if c.says(_END)] or [c for c in timed if _unit(c.heading)] or timed), None)
    times = times or next((column for column in columns if not column.says(f"{_SHARE}|{_CUMULATIVE}")), None)
    others = [column for column in columns if column is not times and (len(columns) == 2 or column not in timed)]
    for pattern in (_CUMULATIVE, _SHARE):
        others = [column for column in others if column.says(pattern)] or others
    if times is None or not others or (len(columns) > 2 and not timed):
        text = tr("{source} needs two columns, such as “Minutes” and “Cumulative percent”, with a row for each time.")
        raise _error(text.format(source=path.name))
    if len(others) > 1:
        text = tr("{source} has several columns of shares: {names}. Keep only one.")
        raise _error(text.format(source=path.name, names=listing(f"“{column.heading}”" for column in others)))
    return times, others[0]


def _unit(text: str) -> str | None:
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])|['\u2019]s\b", " ", text))
    return next(filter(None, (time_unit(word) or _PERSIAN_UNITS.get(word) for word in reversed(words))), None)


def _minutes(times: _Column, monitor: Monitor) -> tuple[Floats | None, Floats]:
    """Return the starts of the intervals, if the cells are such, and the minute of each row."""
    texts = [_text(cell).lower() for cell in times.cells.values()]
    if all(re.fullmatch(r"\d+:\d\d(:\d\d)?", text) for text in texts):
        clock = np.array([duration_min(text) or 0 for text in texts]) / (60 if times.says(r"(?<!:)mm:ss") else 1)
        if clock.min() > 60:
            raise _error(
                tr("{source} seems to hold times of day. Give the minutes since the order.", source=times.source)
            )
        return None, clock
    spans = [re.split(r"(?<=\d)\s*(?:-|\u2013|to)\s*(?=\d)", re.sub(r"[^\W\d]+$", "", text)) for text in texts]
    starts, ends = (times.numbers([span[side] for span in spans]) for side in (0, -1))
    unit = _unit(times.heading) or next(filter(None, map(_unit, texts)), None)
    if unit is None:
        unit = "seconds" if ends.max() > DAY_MIN else "minutes"
        text = tr(
            "{source} does not name the unit of its times. They were read as {unit}, so that it ends at minute "
            "{last:g}. If that is wrong, name the unit in the heading, as in “Time (min)”."
        )
        last = ends.max() * MINUTES_IN[unit]
        monitor.warn(text.format(source=times.source, unit=tr(unit), last=last), cure=cures.option(RESPONSE.name))
    scale = np.array([MINUTES_IN[_unit(text) or unit] for text in texts])
    return np.minimum(starts, ends) * scale if any(len(span) > 1 for span in spans) else None, ends * scale


def _cumulative(shares: _Column, order: Ints, *, in_intervals: bool) -> tuple[Floats, bool]:
    """Return the share that has left by each row in `order`, and whether the table was cumulative itself."""
    texts = [_text(cell) for cell in shares.cells.values()]
    bare = [text.strip("%\N{ARABIC PERCENT SIGN} ") for text in texts]
    values, wholes = shares.numbers(bare)[order], (1, 100) if bare == texts else (100,)

    def is_whole(total: float) -> bool:
        return any(round(abs(total / whole - 1), 9) <= ROUNDING for whole in wholes)

    falls = np.flatnonzero(np.diff(values) < 0)
    if not len(falls) and is_whole(values[-1]):
        return values / values[-1], True
    # Rising shares that add up to the whole could as well be a cumulative curve that stops short.
    is_in_each = len(falls) or in_intervals or shares.says(_IN_EACH) or np.ptp(values) == 0
    if is_in_each and not shares.says(_CUMULATIVE) and is_whole(values.sum()):
        return values.cumsum() / values.sum(), False
    if len(falls) and (shares.says(_CUMULATIVE) or is_whole(values[-1])):
        text = tr("{source}, row {row}: the share who have left is less than at an earlier time.")
        raise _error(text.format(source=shares.source, row=list(shares.cells)[order[falls[0] + 1]]))
    text = tr(
        "{source}: the shares end at {last:g} and add up to {total:g}. Cumulative shares must end at 100% or 1. "
        "Those of each interval must add up to that, under a heading such as “Percent in each interval”."
    )
    raise _error(text.format(source=shares.source, last=values[-1], total=values.sum()))
