"""Casualties to hospitals on the map."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ....spec.triage import by_grade
from ..symbols import mark_symbol, set_labels
from .common import Summary, cause_in_words, colour_by, formatted, style_people_left, style_routes


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Colour routes and hospitals alike, and ring the people who are left."""
    if name == "routes":
        style_routes(layer, "hospital", summary["hospitals"])
    elif name == "hospitals":
        colour_by(layer, "name", summary["hospitals"], lambda colour: mark_symbol("hospitals", colour, 1.6))
        beds = formatted(tr("%1 of %2 beds"), '"load"', '"capacity"')
        set_labels(layer, f"\"name\" || '\\n' || {beds}", size=9, strong=True, gap_mm=4)
    else:
        cause = cause_in_words(full=tr("no beds"), no_hospital=tr("no hospital"))
        style_people_left(layer, cause, graded=bool(by_grade(summary.get("by_severity", ()))))
