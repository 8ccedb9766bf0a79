"""Result tables that are put together row by row."""

from typing import Any

import numpy as np
import pandas as pd

from ....spec.layers import Layer
from ...storage.geopackage import make_table

Rows = list[dict[str, Any]]


def table_of(layer: Layer, rows: Rows) -> pd.DataFrame:
    """Make a layer's table. Each row has every field, and its `geometry` if the layer has one."""
    shapes = np.array([row["geometry"] for row in rows] if layer.geometry else [], dtype=object)
    return make_table(layer, shapes, **{field.name: [row[field.name] for row in rows] for field in layer.fields})
