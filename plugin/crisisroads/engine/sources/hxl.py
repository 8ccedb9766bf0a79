"""The Humanitarian Exchange Language: a row of hashtags under the header, which says what each column holds."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from .numbers import is_blank

_TAG = re.compile(r"\s*#[a-z]\w*(\s*\+\s*\w+)*\s*", re.IGNORECASE)
# A column fits if its hashtag and attributes include all of these. The earlier fit counts.
_FIELDS = {
    "lat": ("#geo lat",),
    "lon": ("#geo lon",),
    "name": ("#loc name", "#loc", "#org name"),
    "count": ("#affected injured", "#affected wounded"),
    "people": ("#population total", "#population", "#affected displaced", "#inneed", "#affected"),
    "capacity": ("#capacity available", "#capacity beds", "#capacity"),
    "status": ("#status",),
    "severity": ("#severity",),
}


def is_tag_row(cells: Iterable[Any]) -> bool:
    """Tell a row that holds nothing but hashtags."""
    filled = [cell for cell in cells if not is_blank(cell)]
    return bool(filled) and all(isinstance(cell, str) and _TAG.fullmatch(cell) for cell in filled)


def without_tags(table: pd.DataFrame) -> pd.DataFrame:
    """Take the row of hashtags out of a table, and keep it for `tagged_columns`."""
    cells = table.drop(columns="geometry", errors="ignore")
    if table.empty or not is_tag_row(cells.iloc[0]):
        return table
    rest = table.iloc[1:]
    rest.attrs["hxl"] = {column: tag for column, tag in cells.iloc[0].items() if not is_blank(tag)}
    return rest


def tagged_columns(table: pd.DataFrame, field: str) -> list[str]:
    """Return the columns whose hashtags fit a field, best first. The hashtags may be the header itself."""
    tags = table.attrs.get("hxl") or {column: column for column in table.columns if _TAG.fullmatch(column)}
    parts = {column: set(re.split(r"[\s+]+", tag.strip().lower())) for column, tag in tags.items() if column in table}
    plainest = sorted(parts, key=lambda column: len(parts[column]))
    return [column for wanted in _FIELDS.get(field, ()) for column in plainest if set(wanted.split()) <= parts[column]]
