"""Kept columns: those of a user's file that no field took. They stay with the marks as text, and no run reads them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Any

from .fields import Field, own_name
from .layers import LEVEL_PREFIX, MARKS

CLASH_SUFFIX = " (file)"
ID_COLUMN = Field(
    "id_column",
    "text",
    "Match the rows by",
    "The column that identifies a row, or name. Empty: an id column if one is found, otherwise the name.",
)

# The fields of every layer are reserved, since code that several layers share looks them up by name.
_RESERVED = {"fid", "geom", "geometry", "wkb", "rowid", "_rowid_"} | {
    field.name for layer in MARKS.values() for field in layer.fields
}
_ID_WORD = re.compile(
    r"\b(?:[a-z]?id|uuid|guid|ref|reference|referencia|référence|key|incident|incidente|case|caso|call|ticket|event|cad"
    r"|no|nr|num|number|nummer|numero|número|numéro|nº|code|codigo|código|codice|kode?|folio|sequence|serial"
    r"|номер|код|شناسه|شماره|کد|رقم|معرف|מספר|מזהה)\b"
    r"|(?:global|object|instance|incident|record|event|call|case)id\b|[a-z](?:nummer|nr)\b"
    r"|^#$|\w ?#$|№|n°|番号|编号|編號|번호"
)
_OTHER_NUMBER = re.compile(
    r"phone|\btel|mobil|contact|\bzip|\bpost|house|haus|\bunit\b|vehicle|^(?:no|num|number) of\b"
    r"|تلفن|تماس|هاتف|电话|電話"
)


@lru_cache(maxsize=4096)
def is_kept(column: str) -> bool:
    """Tell whether a column of a layer of marks is the user's own, and means nothing to a run."""
    name = column.lower()
    return name not in _RESERVED and (not name.startswith(LEVEL_PREFIX) or CLASH_SUFFIX in name)


def kept_fields(rows: Iterable[Mapping[str, Any]]) -> list[Field]:
    """Declare the kept columns that have a value in any of some marks of one layer."""
    rows = list(rows)
    names = [name for name in (rows[0] if rows else ()) if is_kept(name)]
    return [Field(name, "text", name) for name in names if any(row.get(name) not in (None, "") for row in rows)]


def heads_ids(column: str) -> bool:
    """Tell whether a heading says that its column numbers the rows."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.]", " ", own_name(column.replace(CLASH_SUFFIX, ""))).casefold().strip()
    return bool(_ID_WORD.search(spaced)) and not _OTHER_NUMBER.search(spaced)
