"""Dates and times of day in a column."""

import re
import warnings
from contextlib import suppress
from datetime import date, datetime
from typing import Any

import pandas as pd

from .numbers import as_text, is_no_data, tidy

_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b"
    r"|\d\d?[- ][^\W\d]{3,9}\.?[- ,]+\d\d|[^\W\d]{3,9}\.? \d\d?,? \d{4}"
)
_YEARS = (1800, 2261)  # earlier ones are of another calendar, and later ones stand for "never"
_EPOCH_MS = (6e11, 4.2e12)  # 1989 to 2103, as ArcGIS servers write dates


def now() -> pd.Timestamp:
    """Return the local time, as `date_readings` gives its dates."""
    return pd.Timestamp.now()


def date_readings(cells: pd.Series) -> list[pd.Series]:
    """Return the ways in which a whole column can be read as local times, with NaT for an empty cell.

    There is none if it holds anything else, and there are two if it does not show whether day or month comes first.
    """
    first = next((cell for cell in cells if not is_no_data(cell)), None)
    if first is None or not _looks_like_date(first):
        return []
    distinct = [cell for cell in cells.drop_duplicates() if not is_no_data(cell)]
    if not all(map(_looks_like_date, distinct)):
        return []
    readings: list[pd.Series] = []
    for day_first in (True, False):
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            moments = pd.Series({cell: _moment(cell, day_first) for cell in distinct}, dtype=object)
            reading = pd.to_datetime(cells.astype(object).map(moments))
            readings += [] if any(reading.equals(other) for other in readings) else [reading]
    return readings


def _looks_like_date(cell: Any) -> bool:
    if isinstance(cell, date):
        return True
    text = tidy(as_text(cell) or "")
    return _EPOCH_MS[0] < int(text) < _EPOCH_MS[1] if text.isdecimal() else bool(_DATE.match(text))


def _moment(cell: Any, day_first: bool) -> datetime:
    text = tidy(as_text(cell) or "")
    if text.isdecimal():
        return datetime.fromtimestamp(int(text) / 1000)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = pd.to_datetime(text, dayfirst=day_first and not text[:4].isdecimal()).to_pydatetime()
        # pandas turns day and month round where they do not fit. Such a cell speaks against the whole reading.
        if (lead := re.match(r"(\d\d?)[-/.]\d", text)) and int(lead[1]) != (moment.day if day_first else moment.month):
            raise
    if moment.year < _YEARS[0]:
        raise ValueError(text)
    if moment.year > _YEARS[1]:
        return datetime(_YEARS[1], 1, 1)
    return moment.astimezone().replace(tzinfo=None) if moment.tzinfo else moment
