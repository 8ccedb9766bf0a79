"""Pieces that the styles of several analyses share."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsGeometryGeneratorSymbolLayer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsRendererCategory,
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
    driven,
    edited_labels,
    label_at,
    line,
    marker,
    series_colour,
    set_labels,
    set_symbol,
    stacked,
)

Summary = Mapping[str, Any]  # of a result

THINNEST_MM, WIDEST_MM = 0.35, 2.0

text_literal = QgsExpression.quotedString


def formatted(text: str, *values: str) -> str:
    """Return the expression for a text whose %1, %2 and so on stand for the expressions `values`."""
    return f"format({text_literal(text)}, {', '.join(values)})"


def whole(field: str) -> str:
    """Return the expression for a field's value as a whole number, with its thousands separated."""
    return f'format_number("{field}", 0)'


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


def band(layer: QgsVectorLayer, field: str, colour: str, scale_field: str = "") -> QgsLineSymbol:
    """Make a line whose width grows with a field, up to the largest value of `scale_field` or its own."""
    width = f'scale_linear("{field}", 0, {largest(layer, scale_field or field)}, {THINNEST_MM}, {WIDEST_MM})'
    return driven(line(colour, 1.0), StrokeWidth=width)


def style_routes(layer: QgsVectorLayer, field: str, facilities: Iterable[str], **expressions: str) -> None:
    """Draw routes in their facility's colour, wider for more people. `expressions` drive more of their properties."""
    colour_by(layer, field, facilities, lambda colour: driven(band(layer, "people", colour), **expressions))
    widest_first(layer, "people")


def widest_first(layer: QgsVectorLayer, field: str) -> None:
    """Draw thin lines over wide ones, so that none is hidden, and among equals the more severe."""
    worst_on_top(layer, f'-"{field}"')


def worst_on_top(layer: QgsVectorLayer, *first: str) -> None:
    """Draw the more severe casualties over the milder, where the expressions `first` leave the order open."""
    draw_in_order(layer, *first, *([f'"{SEVERITY.name}"'] if SEVERITY.name in layer.fields().names() else []))


def with_marker_at(symbol: QgsLineSymbol, place: str, sign: QgsMarkerSymbol) -> QgsLineSymbol:
    """Put a marker on each line, at the point that an expression gives."""
    generator = QgsGeometryGeneratorSymbolLayer.create({"geometryModifier": place, "SymbolType": "Marker"})
    generator.setSubSymbol(sign)
    symbol.appendSymbolLayer(generator)
    return symbol


def label_beside(layer: QgsVectorLayer, expression: str, colour: str, from_scale: float) -> None:
    """Label lines that may be shorter than their text."""
    set_labels(layer, expression, colour=colour, from_scale=from_scale)
    label_at(layer, "line_interpolate_point($geometry, length($geometry) / 2)", 5)
    with edited_labels(layer) as labels:
        labels.priority = 7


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
    set_symbol(layer, alarm_ring("0,0,0,0") if graded else alarm_ring())  # a tint would fade the grade's colour
    set_labels(layer, formatted(tr("%1 left: %2"), people, cause), colour=DARK_RED, strong=True, gap_mm=4)
