"""A source's unused columns, as text under names that the plan's layer can hold."""

import itertools
import json
import re
import unicodedata
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd

from ....spec.fields import column_key
from ....spec.kept import CLASH_SUFFIX, heads_ids, is_kept
from ....spec.layers import Layer
from ....spec.text import listing, tr
from ...monitor import Monitor
from ..numbers import as_text

MOST_COLUMNS = 100  # in one layer
LONGEST_HEADING = 60
_FORMAT_MADE = {"struckthrough", "shapelength", "shapeleng", "shapearea", "shapestlength", "shapestarea"}
_KML_MADE = {"tessellate", "extrude", "visibility", "altitudemode", "draworder", "icon", "styleurl"}

Texts = list[str | None]


def kept_columns(
    others: pd.DataFrame, layer: Layer, present: Mapping[str, str], source: str, monitor: Monitor
) -> dict[str, tuple[str, Texts]]:
    """Return the heading and the texts of each column to keep, by its name in the plan.

    `present` has the SQL type of each column that the layer has. A heading that differs from one of those only in
    case or punctuation goes into that column.
    """
    keys = {column_key(str(heading)) for heading in others}
    useless = _FORMAT_MADE | {column_key(item.name) for item in layer.fields if item.internal}
    useless |= _KML_MADE if "tessellate" in keys else set()
    held = [name for name in present if is_kept(name)]
    taken = {name.casefold() for name in present if present[name].upper()[:4] != "TEXT"}
    kept: dict[str, tuple[str, Texts]] = {}
    wanted = [heading for heading in others if column_key(str(heading)) not in useless]
    spellings = {name.casefold(): name for name in held}
    by_key = {
        column_key(name): name for name in held if name.casefold() not in {_cleaned(h).casefold() for h in wanted}
    }
    for heading in wanted:
        name = _cleaned(heading) if is_kept(_cleaned(heading)) else _cleaned(heading) + CLASH_SUFFIX
        name = spellings.get(name.casefold()) or by_key.get(column_key(name) or "?", name)
        numbered = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
        name = next(spellings.get(text.casefold(), text) for text in numbered if text.casefold() not in taken)
        texts = cell_texts(others[heading])
        if name in held or any(texts) or others.empty:
            taken.add(name.casefold())
            kept[name] = heading, texts
    new = sorted((name for name in kept if name not in held), key=lambda name: not heads_ids(name))
    if extra := new[max(MOST_COLUMNS - len(held), 0) :]:
        text = tr("{source}: a layer keeps at most {n} other columns, so these were not kept: {columns}.")
        monitor.warn(text.format(source=source, n=MOST_COLUMNS, columns=listing(extra)))
    return {name: column for name, column in kept.items() if name not in extra}


def _cleaned(heading: object) -> str:
    """Put a heading on one line, without the marks that would turn the text around it or end a quoted name."""
    text = re.sub("[\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]", "", unicodedata.normalize("NFC", str(heading)))
    words = re.sub(r"[\x00-\x1f\x7f]", " ", text).replace('"', "”").split()
    return " ".join(words)[:LONGEST_HEADING].strip() or "#"


def cell_texts(cells: pd.Series) -> Texts:
    """Write a column as text. What a file has as text stays as it is, leading zeros and all."""
    return [(cell.strip() or None) if type(cell) is str else _text(cell) for cell in cells.tolist()]


def _text(cell: Any) -> str | None:
    if isinstance(cell, (list, tuple, np.ndarray)):
        return ", ".join(filter(None, map(_text, cell))) or None
    if isinstance(cell, dict):
        return json.dumps(cell, ensure_ascii=False, default=str) if cell else None
    if cell is None or isinstance(cell, bytes) or pd.isna(cell) is True:
        return None
    if isinstance(cell, datetime):  # in the order that sorts and filters as text
        return cell.isoformat(" ", "seconds" if cell.second else "minutes").removesuffix(" 00:00")
    return cell.isoformat() if isinstance(cell, date) else as_text(cell)
