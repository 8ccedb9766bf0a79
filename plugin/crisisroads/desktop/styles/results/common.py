"""Pieces that the styles of several analyses share."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRendererCategory,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsVectorLayer,
)

from ....spec.layers import SEVERITY
from ....spec.text import tr
from ..symbols import (
    DARK_RED,
    RED,
    by_grade_of_feature,
    draw_in_order,
    line,
    marker,
    series_colour,
    set_labels,
    stacked,
)

THINNEST_MM, WIDEST_MM = 0.35, 2.0


def text_literal(text: str) -> str:
    """Quote text for an expression."""
    return QgsExpression.quotedString(text)


def colour_by(layer: QgsVectorLayer, field: str, names: Iterable[str], symbol: Callable[[str], QgsSymbol]) -> None:
    """Give each facility the colour of its place in `names`, so that it has the same one in every layer."""
    present = layer.uniqueValues(layer.fields().indexOf(field))
    categories = [
        QgsRendererCategory(name, symbol(series_colour(i)), name) for i, name in enumerate(names) if name in present
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def largest(layer: QgsVectorLayer, field: str) -> float:
    """Return a field's largest value, or 1 in place of none and of 0, so that sizes can be divided by it."""
    return layer.maximumValue(layer.fields().indexOf(field)) or 1


def alarm_ring(tint: str = "255,232,220,70") -> QgsMarkerSymbol:
    """Make the ring around a point that is not served. A white edge sets it off from closed roads."""
    return stacked(marker("circle", tint, 7, "white", 1.4), marker("circle", "0,0,0,0", 7, RED, 0.7))


def band(layer: QgsVectorLayer, field: str, scale_field: str = "") -> Callable[[str], QgsLineSymbol]:
    """Return a maker of lines whose width grows with a field, up to the largest value of `scale_field` or its own."""
    most = largest(layer, scale_field or field)

    def make(colour: str) -> QgsLineSymbol:
        symbol = line(colour, 1.0)
        width = f'scale_linear("{field}", 0, {most}, {THINNEST_MM}, {WIDEST_MM})'
        symbol.setDataDefinedWidth(QgsProperty.fromExpression(width))
        return symbol

    return make


def widest_first(layer: QgsVectorLayer, field: str) -> None:
    """Draw thin lines over wide ones, so that none is hidden, and among equals the more severe."""
    draw_in_order(layer, f'-"{field}"', *_severity(layer))


def worst_on_top(layer: QgsVectorLayer) -> None:
    """Draw the more severe casualties over the milder."""
    draw_in_order(layer, *_severity(layer))


def _severity(layer: QgsVectorLayer) -> list[str]:
    return [f'"{SEVERITY.name}"'] if SEVERITY.name in layer.fields().names() else []


def cause_in_words(**own: str) -> str:
    """Return an expression for a few words on why a point is not served. `own` are an analysis's further causes."""
    causes = {
        "left_out": tr("off the roads"),
        "no_road": tr("no road"),
        "cut_off": tr("cut off"),
        "too_far": tr("too far"),
        "full": tr("no room"),
        "severity": tr("too severe"),
        "last_resort": tr("safer at home"),
        "too_late": tr("too late"),
        "too_few": tr("too few vehicles"),
        "no_vehicle": tr("no vehicle"),
        **own,
    }
    cases = " ".join(f"WHEN \"cause\" = '{cause}' THEN {text_literal(text)}" for cause, text in causes.items())
    return f"CASE {cases} END"


def style_people_left(layer: QgsVectorLayer, cause: str, people: str = '"people"', *, graded: bool = False) -> None:
    """Ring each point, and label it with the expressions `people` and `cause`, and their grade if `graded`."""
    if graded:
        people = f"concat({people}, {by_grade_of_feature(lambda grade: f' {grade.word.lower()} ({grade.code})')})"
    ring = alarm_ring("0,0,0,0") if graded else alarm_ring()  # a tint would fade the colour of the grade inside it
    layer.setRenderer(QgsSingleSymbolRenderer(ring))
    label = f"format({text_literal(tr('%1 left: %2'))}, {people}, {cause})"
    set_labels(layer, label, colour=DARK_RED, strong=True, gap_mm=4)
