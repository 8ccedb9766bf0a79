"""A comparison on the map. Gains point up and are blue, losses point down and are red."""

from __future__ import annotations

from qgis.core import QgsVectorLayer

from ....spec.text import tr
from ..symbols import BLUE, GREEN, INK, RED, SKY, marker, set_labels, set_rules
from .common import Summary, text_literal, worst_on_top


def style(layer: QgsVectorLayer, name: str, summary: Summary) -> None:
    """Show each point's change, ringed if its facility is another, and the facilities that came or went."""
    if name == "facilities":
        set_rules(
            layer,
            (tr("Newly used"), "\"change\" = 'opened'", marker("square", GREEN, 7)),
            (tr("No longer used"), "\"change\" = 'dropped'", marker("square", "0,0,0,0", 7, RED, 0.7)),
            (tr("Used in both"), "\"change\" = 'kept'", marker("square", "0,0,0,0", 6, "#777777", 0.4)),
        )
        before, after = 'round("before_load")', 'round("after_load")'
        change = f"if({before} IS {after}, NULL, concat('\\n', {before}, ' → ', {after}))"
        set_labels(layer, f'concat("name", {change})', strong=True, gap_mm=4)
        return
    down, gone = marker("equilateral_triangle", RED, 7.5), marker("cross_fill", INK, 7.5, "white")
    down.setAngle(180)
    gone.setAngle(45)
    set_rules(
        layer,
        (tr("Another facility"), '"facility_changed" = 1', marker("circle", "0,0,0,0", 9, INK, 0.4)),
        (tr("No longer served"), "\"change\" = 'cut off'", gone),
        (tr("Slower, or fewer served"), "\"change\" IN ('slower', 'fewer served')", down),
        (
            tr("Quicker, or more served"),
            "\"change\" IN ('quicker', 'more served')",
            marker("equilateral_triangle", SKY, 7.5),
        ),
        (tr("Served again"), "\"change\" = 'reached'", marker("star", BLUE, 9)),
        (tr("Only in one result"), "\"change\" IN ('added', 'removed')", marker("diamond", "white", 6)),
    )
    worst_on_top(layer)
    minutes = f"if(\"change_min\" > 0, '+', '') || format({text_literal(tr('%1 min'))}, round(\"change_min\", 1))"
    people = 'concat(round("before_served"), \' → \', round("after_served"))'
    label = f"CASE WHEN \"change\" IN ('slower', 'quicker') THEN {minutes} WHEN \"change\" != 'same' THEN {people} END"
    set_labels(layer, label, gap_mm=5.5)  # clear of the ring, which would hide a minus sign
