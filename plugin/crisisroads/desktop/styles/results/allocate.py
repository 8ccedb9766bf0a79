"""Casualties to hospitals on the map."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ....spec.triage import by_grade
from ..symbols import mark_symbol, set_labels
from .common import band, cause_in_words, colour_by, style_people_left, text_literal, widest_first


def style(layer: QgsVectorLayer, name: str, summary: Mapping[str, Any]) -> None:
    """Colour routes and hospitals alike, and ring the people who are left."""
    if name == "routes":
        colour_by(layer, "hospital", summary["hospitals"], band(layer, "people"))
        widest_first(layer, "people")
    elif name == "hospitals":
        colour_by(layer, "name", summary["hospitals"], lambda colour: mark_symbol("hospitals", colour, 1.6))
        beds = text_literal(tr("%1 of %2 beds"))
        set_labels(layer, f'"name" || \'\\n\' || format({beds}, "load", "capacity")', size=9, strong=True, gap_mm=4)
    else:
        cause = cause_in_words(full=tr("no beds"), no_hospital=tr("no hospital"))
        style_people_left(layer, cause, graded=bool(by_grade(summary.get("by_severity", ()))))
