"""The chance of being cut off on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import RED, marker, set_labels, set_rules
from .common import Summary, formatted, worst_on_top


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Ring each point: the larger and darker, the likelier."""
    chance = '"cut_off_prob"'
    set_rules(
        layer,
        (tr("Under 1%"), f"{chance} < 0.01", marker("circle", "0,0,0,0", 5, "#999999", 0.3)),
        (tr("1% to 5%"), f"{chance} >= 0.01 AND {chance} < 0.05", marker("circle", "#fde0b0", 6.5, RED, 0.3)),
        (tr("5% to 20%"), f"{chance} >= 0.05 AND {chance} < 0.2", marker("circle", "#f0954a", 8.5, RED, 0.3)),
        (tr("20% or more"), f"{chance} >= 0.2", marker("circle", "#7a2400", 11, "white", 0.3)),
    )
    worst_on_top(layer)
    words = formatted(tr("%1% chance of being cut off"), f"round(100 * {chance})")
    set_labels(layer, f"if({chance} >= 0.01, {words}, NULL)", colour="#7a2400", strong=True, gap_mm=4.5)
