"""The beds and the room that are free, which a register's totals are not."""

import re
from collections.abc import Sequence

import numpy as np

from ....spec.fields import column_key
from ....spec.text import tr
from ..numbers import distinct_texts
from .columns import column_values
from .rows import MarkRows

_PLACES = "(?:beds?|cap(?:acity)?|room|spaces?|places|camas|lits|betten|leitos|تخت|ظرفیت)"


def _heading(words: str) -> re.Pattern[str]:
    return re.compile(f"(?:num(?:berof)?|noof)?{_PLACES}?(?:{words}){_PLACES}?")


_FREE = _heading("free|avail|available|vacant|empty|remaining|spare|libres|disponibles|freie?|livres|خالی")
_TAKEN = _heading("occupied|occupants|occupancy|inuse|used|currentpop(?:ulation)?|ocupadas|occupés|belegte?")
_TOTAL = _heading("total(?:es)?|all|licensed|staffed|installed|certified|gesamt|کل|(?<=bed)capacity")
_REGISTERS = ("capacitybeds", "numbeds")  # healthsites' and others' count of all beds


def _key(column: str) -> str:
    return column_key(re.sub(r"\(.*?\)", "", column))  # without a unit, as in "Beds (No.)/Free"


def free_columns(columns: Sequence[str]) -> list[str]:
    """Return the columns whose headings say that they count what is free."""
    return [column for column in columns if _FREE.fullmatch(_key(column))]


def is_total(column: str) -> bool:
    """Tell whether a heading says that it counts all beds or room."""
    return bool(_TOTAL.fullmatch(_key(column)))


def total_columns(columns: Sequence[str]) -> list[str]:
    """Return the columns that count all beds or room, if another counts what is taken."""
    has_taken = any(_TAKEN.fullmatch(_key(column)) for column in columns)
    return [column for column in columns if has_taken and is_total(column)]


def free_capacities(
    capacities: list[int | None], rows: MarkRows, decimal: str | None, is_register: bool
) -> list[int | None]:
    """Take what is occupied off a total, where the list has both. Warn of a hospital's total that stands alone."""
    column, item = rows.columns["capacity"], rows.layer.field("capacity")
    if free_columns([column]) or "capacity" in rows.options.fields:
        return capacities
    for taken in (name for name in rows.unused() if _TAKEN.fullmatch(_key(name))):
        # An "occupancy" may as well be a rate.
        if _key(taken) != "occupancy" and all(text.isdecimal() for text in distinct_texts(rows.table[taken])):
            text = tr("{source}: what is free was worked out as “{total}” less “{taken}”.")
            rows.warn(text, total=column, taken=taken)
            occupied = column_values(item, rows.with_column("capacity", taken), decimal)
            free = np.maximum(np.array(capacities, dtype=np.float64) - np.array(occupied, dtype=np.float64), 0)
            rows.columns["occupied"] = taken
            return [None if np.isnan(number) else int(number) for number in free]
    if rows.layer.name == "hospitals" and (is_register or _TOTAL.fullmatch(key := _key(column)) or key in _REGISTERS):
        text = tr(
            "{source}: “{column}” seems to count all of a hospital's beds, and was taken as the free ones. Change each "
            "number to the beds that are free."
        )
        rows.warn(text, column=column)
    return capacities
