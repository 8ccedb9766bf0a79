"""The damaged network on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import ORANGE, PINK, RED, VIOLET, line, marker, set_rules, set_symbol, thinner_from_afar, with_signs
from .common import Summary


def style_damaged(layer: QgsVectorLayer) -> None:
    """Draw the damage that lies under every result."""
    head = marker("filled_arrowhead", RED, 3.4, "white", 0.25)
    kinds = (
        ("closed", tr("Closed road"), thinner_from_afar(line(RED, 0.45))),
        ("blocked", tr("Blocked road"), line(RED, 0.45, "dot")),
        ("one direction", tr("Road closed in this direction"), with_signs(line(RED, 0.45, "dash"), head)),
        ("slowed", tr("Slowed road"), thinner_from_afar(line("176,120,0,110", 0.3))),
        ("narrowed", tr("Narrowed road"), line("176,120,0,110", 0.3, "dash")),
        ("at risk", tr("Road at risk"), line("204,121,167,150", 0.3, "dash")),
    )
    present = layer.uniqueValues(layer.fields().indexOf("state"))
    set_rules(layer, *((title, f"\"state\" = '{state}'", symbol) for state, title, symbol in kinds if state in present))


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Show what is cut off, and the roads that may fail by their chance."""
    if name == "cut_off":
        set_symbol(layer, line(VIOLET, 0.7))
    else:
        set_rules(
            layer,
            (tr("1% to 5%"), '"fail_prob" >= 0.01 AND "fail_prob" < 0.05', line(ORANGE, 0.35)),
            (tr("5% to 20%"), '"fail_prob" >= 0.05 AND "fail_prob" < 0.2', line(PINK, 0.7)),
            (tr("20% or more"), '"fail_prob" >= 0.2', line("#882255", 1.1)),
        )
