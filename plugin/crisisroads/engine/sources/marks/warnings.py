"""Warnings about marks that were read without an error, but perhaps not as their author meant."""

import re
from collections.abc import Sequence

import shapely

from ....spec.fields import column_key, match_columns
from ....spec.layers import FACILITIES, LEVEL_PREFIX, STATUS, Layer
from ....spec.text import listing, tr
from ...arrays import Objects
from ..numbers import as_text, distinct_texts, each_value
from .capacities import free_columns, is_total
from .rows import MarkRows
from .words import is_dead, severity_of, status_of

# The figure without which a layer's marks mean little.
_MAIN_FIELD = {"casualties": "count", "hospitals": "capacity", "shelters": "capacity", "evacuees": "people"}
_FACILITY_NAMES = (
    "operational|functional|damage|occup|inuse|totalpopulation|currentpop|(free|avail).*(bed|cap|room|space)"
)
_TELLING_NAMES = {
    **dict.fromkeys(FACILITIES, _FACILITY_NAMES + "|(bed|cap|room|space).*(free|avail)"),
    "casualties": "triage|priorit|sever|urgen|acuity",
    "hazards": "arriv|^onset",
    **dict.fromkeys(("blocked", "closures"), "^end.*date|until|expir|پایان"),  # that could not be read as dates
}
_PASSABLE = ("reopened", "cleared", "passable", "lifted", "ended", "resolved")


def warn_of_guesses(rows: MarkRows, unused: Sequence[str]) -> None:
    """Warn where the guess had two columns to pick from, or found none for the layer's main figure."""
    layer, used, unused = rows.layer, rows.columns, [name for name in unused if not name.startswith("#")]
    guessed = [item for item in layer.fields if item.kind != "text" and item.name in used.keys() - rows.options.fields]
    if "capacity" in used and free_columns([used["capacity"]]):  # which no total can rival
        guessed = [item for item in guessed if item.name != "capacity"]
    for name, rival in match_columns(guessed, unused).items():
        text = tr(
            "{source}: both “{used}” and “{other}” could be the {field}. “{used}” was taken; choose the other "
            "if that is wrong (--field {field}=COLUMN)."
        )
        rows.warn(text, used=used[name], other=rival, field=name)
    main = _MAIN_FIELD.get(layer.name)
    has_other_demand = any(name == "calls_per_hour" or name.startswith(LEVEL_PREFIX) for name in used)
    if not main or main in used or main in rows.options.values or has_other_demand:
        return
    if layer.name == "hospitals" and (total := next(filter(is_total, unused), None)):
        text = tr(
            "{source}: “{column}” counts all of a hospital's beds, and was not taken as the free ones. Enter those "
            "for each hospital."
        )
        rows.warn(text, column=total)
        return
    named = (name for name in unused if not re.fullmatch("(?:object|f)?id", column_key(name)))
    if figures := [name for name in named if any(re.search(r"\d", str(cell)) for cell in rows.table[name])]:
        text = tr(
            "{source}: no column was taken as the {field}. If one of {columns} holds it, choose that one "
            "(--field {field}=COLUMN)."
        )
        rows.warn(text, field=main, columns=listing((f"“{name}”" for name in figures), 12))


def warn_of_unused(rows: MarkRows, unused: Sequence[str]) -> None:
    """Name the unused columns whose first rows look as if they would change the answer."""
    is_free = "capacity" in rows.columns and free_columns([rows.columns["capacity"]])
    for column in unused:
        if is_free and re.search("occup|inuse|bed", column_key(column)):
            continue
        if telling := _telling_values(rows.layer, column, distinct_texts(rows.table[column].head(20_000))[:200]):
            text = tr(
                "{source}: the column “{column}” holds {values} and was not used. If it matters, choose it for a "
                "field (--field), or choose the rows to keep (--keep COLUMN=VALUE)."
            )
            rows.warn(text, column=column, values=listing((f"“{cell}”" for cell in telling), 3))


def _telling_values(layer: Layer, column: str, cells: list[str]) -> list[str]:
    if layer.name in FACILITIES:
        telling = [cell for cell in cells if status_of(cell, column) in ("closed", "doubtful")]
    elif layer.name == "casualties":
        telling = [cell for cell in cells if severity_of(cell) is not None or is_dead(cell)]
    elif layer.name in ("blocked", "closures"):
        telling = [cell for cell in cells if column_key(cell) in _PASSABLE or status_of(cell, column) == "candidate"]
    else:
        telling = []
    if telling or layer.name not in _TELLING_NAMES or not re.search(_TELLING_NAMES[layer.name], column_key(column)):
        return telling
    return [cell for cell in cells if cell != "0" and status_of(cell, column) != "candidate"]


def warn_of_status(rows: MarkRows) -> None:
    """Say which facilities a list's own words closed, and which they leave in doubt."""
    cells = rows.cells(STATUS.name)
    found = each_value(cells, lambda cell: status_of(cell, str(cells.name)))
    texts = {
        "closed": tr("{source}: taken as closed, by the column “{column}”: {rows}."),
        "doubtful": tr("{source}: taken as open, although the column “{column}” leaves a doubt: {rows}."),
    }
    for status, text in texts.items():
        named = list(zip(rows.labels(found == status), map(as_text, cells[found == status]), strict=True))
        if any((cells.name, word) != (STATUS.name, status) for _, word in named):
            rows.warn(text, column=cells.name, rows=listing(f"{label}: {word}" for label, word in named))


def warn_of_shapes(shapes: Objects, rows: MarkRows) -> None:
    """Say that lines and polygons became points. For damage, that is much less than the shape shows."""
    others = int((shapely.get_type_id(shapes) > 0).sum())
    if others and rows.layer.name == "blocked":
        text = tr(
            "{source}: {n:,} shapes are not points, and each blocks only one spot, in its middle. To close all "
            "the roads that they cover, add them as hazard zones instead."
        )
        rows.warn(text, n=others)
    elif others:
        rows.warn(tr("{source}: {n:,} shapes are not single points; a point in each was used."), n=others)
