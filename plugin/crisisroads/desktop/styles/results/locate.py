"""Chosen sites on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import DARK_RED, mark_symbol, series_colour, set_labels, set_rules, set_symbol
from .common import Summary, alarm_ring, cause_in_words, formatted, style_routes, text_literal


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Colour each open site like its routes, leave the other sites hollow, and ring the people not served."""
    chosen = summary["chosen"]
    if name == "routes":
        style_routes(layer, "site", chosen)
    elif name == "sites":
        rules = [
            (site, f'"name" = {text_literal(site)}', mark_symbol("sites", series_colour(i), 2.0))
            for i, site in enumerate(chosen)
        ]
        set_rules(layer, *rules, (tr("Not chosen"), "\"state\" = 'not chosen'", mark_symbol("sites", "white", 0.8)))
        free, limited = (text_literal(text) for text in (tr("serves %1"), tr("serves %1 of at most %2")))
        load = f'if("capacity" IS NULL, format({free}, "load"), format({limited}, "load", "capacity"))'
        label = f"if(\"state\" = 'not chosen', NULL, \"name\" || '\\n' || {load})"
        set_labels(layer, label, size=9, strong=True, gap_mm=4)
    else:
        cause = cause_in_words(too_large=tr("too many for one site"), not_chosen=tr("no open site near"))
        set_symbol(layer, alarm_ring())
        set_labels(layer, formatted(tr("%1 not served: %2"), '"people"', cause), colour=DARK_RED, gap_mm=4)
