"""The chance of being cut off on the map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import RED, marker, set_labels, set_rules
from .common import text_literal, worst_on_top


def style(layer: QgsVectorLayer, name: str, summary: Mapping[str, Any]) -> None:
    """Ring each point: the larger and darker, the likelier."""
    classes = (
        (tr("Under 1%"), 0, 0.01, marker("circle", "0,0,0,0", 5, "#999999", 0.3)),
        (tr("1% to 5%"), 0.01, 0.05, marker("circle", "#fde0b0", 6.5, RED, 0.3)),
        (tr("5% to 20%"), 0.05, 0.2, marker("circle", "#f0954a", 8.5, RED, 0.3)),
        (tr("20% or more"), 0.2, 2, marker("circle", "#7a2400", 11, "white", 0.3)),
    )
    set_rules(
        layer,
        *((title, f'"cut_off_prob" >= {low} AND "cut_off_prob" < {high}', ring) for title, low, high, ring in classes),
    )
    worst_on_top(layer)
    words = text_literal(tr("%1% chance of being cut off"))
    label = f'if("cut_off_prob" >= 0.01, format({words}, round(100 * "cut_off_prob")), NULL)'
    set_labels(layer, label, colour="#7a2400", strong=True, gap_mm=4.5)
