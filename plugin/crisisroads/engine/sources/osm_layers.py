"""OpenStreetMap data as a line layer: what QGIS, ogr2ogr, QuickOSM and Overpass turbo make of it.

Such a layer holds rivers, fences and railways beside the roads, and GDAL packs most tags into one column.
"""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from ...spec.errors import InputError
from ...spec.text import tr
from .access import WAY_TAGS, is_way_tag, way_values
from .numbers import as_text
from .tags import ROAD_TAGS, WATER_KEYS

PACKED_COLUMNS = ("other_tags", "all_tags")
_PAIR = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def is_osm_layer(table: pd.DataFrame) -> bool:
    """Tell such a layer by its columns."""
    return "highway" in table and bool(
        {*PACKED_COLUMNS, "osm_id", "full_id", "@id", "waterway", "railway", "barrier"} & set(table.columns)
    )


def with_tag_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Give each tag that matters for a road or for water a column of its own."""
    packed = next((name for name in PACKED_COLUMNS if name in table), None)
    if packed is None:
        return table
    tags = [_unpack(cell) for cell in table[packed]]
    present = {key for row in tags for key in row}
    keys = dict.fromkeys((*ROAD_TAGS, *sorted(filter(is_way_tag, present)), *WATER_KEYS))
    missing = [key for key in keys if key not in table and key.replace(":", "_") not in table]
    return table.assign(**{key: np.array([row.get(key) for row in tags], dtype=object) for key in missing})


def _unpack(cell: Any) -> dict[str, Any]:
    if isinstance(cell, dict):
        return cell
    text = as_text(cell) or ""
    if not text.startswith("{"):
        return {key: re.sub(r"\\(.)", r"\1", value) for key, value in _PAIR.findall(text)}
    try:
        return json.loads(text)
    except ValueError:
        raise InputError(tr("The tags “{text}” are cut short. Import the .osm or .pbf file.", text=text[:60])) from None


def layer_values(table: pd.DataFrame) -> pd.DataFrame:
    """Return `way_values` for each line. Its `modes` is empty where it is no road, or is closed to all."""
    spellings = {column: key for key in (*WAY_TAGS, "oneway") for column in (key, key.replace(":", "_"))}
    keys = {column: spellings.get(column, column) for column in table if column in spellings or is_way_tag(column)}
    kind = table[list(keys)].astype(str).groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()
    rows = table[list(keys)].iloc[np.unique(kind, return_index=True)[1]].to_dict("records")
    tags = ({keys[str(column)]: text for column, cell in row.items() if (text := as_text(cell))} for row in rows)
    values = pd.DataFrame([{"modes": None, "access": None, **(way_values(row) or {})} for row in tags], dtype=object)
    return values.iloc[kind].reset_index(drop=True)
