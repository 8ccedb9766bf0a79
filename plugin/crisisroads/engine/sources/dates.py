"""Dates and times of day in a column."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from .numbers import as_text, tidy

_DATE = re.compile(
    r"\d{4}[-/.]\d\d?[-/.]\d|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?\b"
    r"|\d\d?[- ][^\W\d]{3,9}\.?[- ,]+\d\d|[^\W\d]{3,9}\.? \d\d?,? \d{4}"
)
_DIGIT = re.compile(r"\d")
_HEADING = re.compile("(?i)dat[eua]|fecha|تاریخ")
_SERIAL, _SERIAL_ZERO = re.compile(r"[3-7]\d{4}(?:[.,]\d+)?"), pd.Timestamp("1899-12-30")  # 1982 to 2119
_YEARS = (1800, 2261)  # earlier ones are of another calendar, and later ones stand for "never"
_EPOCH_MS = (6e11, 4.2e12)  # 1989 to 2103, as ArcGIS servers write dates


def now() -> pd.Timestamp:
    """Return the local time, as `date_readings` gives its dates."""
    return pd.Timestamp.now()


def date_readings(cells: pd.Series) -> list[pd.Series]:
    """Return the ways in which a whole column can be read as local times, with NaT for a cell that has no digit.

    There is none if it holds other numbers, and there are two if it does not show whether day or month comes first.
    """
    is_headed = bool(_HEADING.search(str(cells.name)))
    first = next((cell for cell in cells.drop_duplicates() if _DIGIT.search(str(cell))), None)
    if first is None or not _looks_like_date(_text(first, is_headed)):
        return []
    distinct = [cell for cell in cells.drop_duplicates().tolist() if _DIGIT.search(str(cell))]
    texts = [_text(cell, is_headed) for cell in distinct]
    if not all(map(_looks_like_date, texts)):
        return []
    readings: list[pd.Series] = []
    for day_first in (False,) if all(text[:4].isdecimal() for text in texts) else (True, False):
        with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):
            moments = dict(zip(distinct, _moments(texts, day_first), strict=True))
            reading = pd.to_datetime(pd.Series([moments.get(cell) for cell in cells.tolist()], cells.index))
            readings += [] if any(reading.equals(other) for other in readings) else [reading]
    return readings


def _text(cell: Any, is_headed: bool) -> str:
    """Write a cell as text. Under a heading that speaks of dates, a number may be 20260304 or a spreadsheet's day."""
    text = tidy(as_text(cell) or "")
    if is_headed and _SERIAL.fullmatch(text):
        return (_SERIAL_ZERO + pd.Timedelta(days=float(text.replace(",", ".")))).round("s").isoformat()
    return f"{text[:4]}-{text[4:6]}-{text[6:]}" if is_headed and len(text) == 8 and text.isdecimal() else text


def _looks_like_date(text: str) -> bool:
    return _EPOCH_MS[0] < int(text) < _EPOCH_MS[1] if text.isdecimal() else bool(_DATE.match(text))


def _moments(texts: list[str], day_first: bool) -> Iterator[datetime]:
    """Read the cells that are written like the first all at once, which is far quicker, and then the others."""
    is_plain = not texts[0][:4].isdecimal() and "%z" not in (form := guess_datetime_format(texts[0], day_first) or "%z")
    alike = pd.to_datetime(texts, format=form, errors="coerce").to_pydatetime() if is_plain else [None] * len(texts)
    return (_moment(text, None if pd.isna(read) else read, day_first) for text, read in zip(texts, alike, strict=True))


def _moment(text: str, moment: datetime | None, day_first: bool) -> datetime:
    if text.isdecimal():
        return datetime.fromtimestamp(int(text) / 1000)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        moment = moment or pd.to_datetime(text, dayfirst=day_first and not text[:4].isdecimal()).to_pydatetime()
        # pandas turns day and month round where they do not fit. Such a cell speaks against the whole reading.
        if (lead := re.match(r"(\d\d?)[-/.]\d", text)) and int(lead[1]) != (moment.day if day_first else moment.month):
            raise
    if moment.year < _YEARS[0]:
        raise ValueError(text)
    if moment.year > _YEARS[1]:
        return datetime(_YEARS[1], 1, 1)
    return moment.astimezone().replace(tzinfo=None) if moment.tzinfo else moment
