"""Travel times on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import BLUE, VIOLET, line, set_labels, set_rules, set_symbol
from .common import Summary, formatted, widest_first

FEW_PAIRS = 12  # more straight lines between pairs with no route would hide the routes


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Let each origin's nearest trip stand out."""
    if name == "pairs":
        set_rules(
            layer,
            (tr("To the nearest"), '"rank" = 1', line(BLUE, 0.8)),
            (tr("To another"), '"rank" > 1', line("136,136,204,120", 0.25)),
        )
        widest_first(layer, "rank")
        minutes = formatted(tr("%1 min"), 'round("time_min", 1)')
        set_labels(layer, f'if("rank" = 1, {minutes}, NULL)', colour=BLUE, from_scale=30_000)
    else:
        is_faint = layer.featureCount() > FEW_PAIRS
        set_symbol(layer, line("106,61,154,50", 0.15, "dash") if is_faint else line(VIOLET, 0.3, "dash"))
