"""One symbol for each kind of thing, and labels. Colours are Okabe and Ito's; shapes tell kinds apart in grey."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from qgis.core import (
    QgsExpression,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerLineSymbolLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsProperty,
    QgsRenderContext,
    QgsRuleBasedRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayer,
    QgsSymbolLayerUtils,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QIcon

from ...spec.triage import DELAYED, GRADES, IMMEDIATE, MINOR, UNGRADED, Grade

AnySymbol = TypeVar("AnySymbol", bound=QgsSymbol)

BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#56b4e9",
    "#d55e00",
    "#f0e442",
)
INK, GREY, SLATE, DARK_RED = "#222222", "#555555", "#6f6a85", "#a63200"
AMBER, VIOLET = "#b07800", "#6a3d9a"  # roads that a hazard impairs; roads that are open but cut off
# Far apart in CIELAB, and clear of the reds and oranges of alarms. Pale blue comes late, as it could be a river.
_SERIES = (
    *(BLUE, GREEN, PINK, "#332288", "#999933", "#882255", "#44aa99", "#aa4499", "#117733", "#666699"),
    *("#663300", SKY, "#88ccaa", "#444444", "#55bb22", "#8888ff", "#dd9977", "#ff77ff", "#223300", "#888866"),
    *("#8811aa", "#995555", "#442255", "#337788", "#77bb66", "#aaaaee", "#ff33aa", "#005544", "#003355", "#0055dd"),
    *("#99bb00", "#2299ff", "#558800", "#552233", "#776622", "#ff6699", "#7755aa", "#660066", "#bb0055", "#00cccc"),
)
SERIES_LENGTH = len(_SERIES)
HARD_OBSTACLE = 2.0  # QGIS's greatest weight, which only a label of the highest priority may cover
MOST_OBSTACLES = 500  # of a layer whose labels are out of scale; more would slow the map down
ABOVE_LABELS = "rendering/renderAboveLabels"
GRADE = f'clamp({MINOR.severity}, coalesce("severity", {UNGRADED}), {IMMEDIATE.severity})'  # that a feature is drawn as

# Shape, fill, size in millimetres, and the shape of a white sign on it.
_MARKERS = {
    "casualties": ("circle", ORANGE, 3.0, None),
    "hospitals": ("square", BLUE, 4.2, "cross"),
    "blocked": ("octagon", INK, 3.8, "cross2"),
    "cleared": ("octagon", GREEN, 3.4, "arrowhead"),
    "hazards": ("hexagon", RED, 4.0, None),
    "evacuees": ("pentagon", YELLOW, 3.2, None),
    "shelters": ("equilateral_triangle", GREEN, 4.4, None),
    "sites": ("diamond", PINK, 3.6, None),
}


def series_colour(index: int) -> str:
    """The colour of the facility at this place in a list. None is a colour of casualties or alarms."""
    return _SERIES[index % SERIES_LENGTH]


def marker(shape: str, fill: str, size: float, outline: str = INK, width: float = 0.2) -> QgsMarkerSymbol:
    """Make a plain marker."""
    properties = {"name": shape, "color": fill, "size": size, "outline_color": outline, "outline_width": width}
    return QgsMarkerSymbol.createSimple(properties)


def line(colour: str, width: float, style: str = "solid") -> QgsLineSymbol:
    """Make a plain line."""
    return QgsLineSymbol.createSimple(
        {"color": colour, "width": str(width), "line_style": style, "capstyle": "round", "joinstyle": "round"}
    )


def stacked(symbol: AnySymbol, top: QgsSymbol) -> AnySymbol:
    """Draw a plain symbol on top of another."""
    symbol.appendSymbolLayer(top.symbolLayer(0).clone())
    return symbol


def made_of(kind: type[AnySymbol], *parts: QgsSymbolLayer) -> AnySymbol:
    """Make a symbol of some layers, the lowest first. Passing them to its constructor crashes QGIS 3.22."""
    symbol = kind.createSimple({})
    for part in parts:
        symbol.appendSymbolLayer(part.clone())
    symbol.deleteSymbolLayer(0)
    return symbol


def with_signs(symbol: QgsLineSymbol, sign: QgsMarkerSymbol, *, on_top: bool = False, **where: object) -> QgsLineSymbol:
    """Put markers on each line, turned with it. `where` are properties of QGIS's marker line, such as `placement`."""
    signs = QgsMarkerLineSymbolLayer.create({"placement": "centralpoint", **where})
    signs.setSubSymbol(sign)
    signs.setRenderingPass(int(on_top))  # over all lines of the layer
    symbol.appendSymbolLayer(signs)
    return symbol


def drive(part: QgsSymbolLayer, **expressions: str) -> None:
    """Let expressions give some properties of a symbol's layer, such as `FillColor`."""
    for name, expression in expressions.items():
        key = getattr(QgsSymbolLayer.Property, f"Property{name}")
        part.setDataDefinedProperty(key, QgsProperty.fromExpression(expression))


def driven(symbol: AnySymbol, **expressions: str) -> AnySymbol:
    """Let expressions give some properties of a symbol's lowest layer."""
    drive(symbol.symbolLayer(0), **expressions)
    return symbol


def thinner_from_afar(symbol: QgsLineSymbol) -> QgsLineSymbol:
    """Let a line grow thinner towards the scale of a city, where streets would run together."""
    return driven(symbol, StrokeWidth=f"{symbol.width()} * clamp(0.45, 25000 / @map_scale, 1.3)")


def fill(colour: str, outline: str, width: float = 0.2, **more: str) -> QgsFillSymbol:
    """Make a plain fill. `more` are further properties of QGIS's simple fill."""
    return QgsFillSymbol.createSimple({"color": colour, "outline_color": outline, "outline_width": str(width), **more})


def mark_symbol(kind: str, colour: str = "", scale: float = 1.0) -> QgsMarkerSymbol:
    """Make the symbol of a kind of mark."""
    shape, usual, size, sign = _MARKERS[kind]
    symbol = marker(shape, colour or usual, size * scale, "white" if sign else INK, 0.3 if sign else 0.2)
    return stacked(symbol, marker(sign, "white", size * scale * 0.5, "white", 0.7 * scale)) if sign else symbol


def grade_symbol(grade: Grade, size: float = 3.0) -> QgsMarkerSymbol:
    """Make the symbol of casualties of one grade. A dot tells it without its colour: white, dark, or none."""
    symbol = marker("circle", grade.fill, size)
    dot = {IMMEDIATE: "white", DELAYED: INK}.get(grade)
    return stacked(symbol, marker("circle", dot, size * 0.35, "0,0,0,0")) if dot else symbol


@cache
def grade_icon(grade: Grade) -> QIcon:
    """Draw a grade for a list or a table."""
    return QgsSymbolLayerUtils.symbolPreviewIcon(grade_symbol(grade, 3.6), QSize(16, 16))


def closure_symbol() -> QgsLineSymbol:
    """Make the symbol of a closure line: a barrier's dark and white bars."""
    return stacked(line(INK, 1.1), line("white", 0.5, "dash"))


def district_symbol() -> QgsFillSymbol:
    """Make the symbol of a district: the dashes and dots of an administrative border."""
    return fill(SLATE, SLATE, 0.35, style="no", outline_style="dash dot")


def turn_symbol(colour: str, width: float = 0.8) -> QgsLineSymbol:
    """Make the symbol of a turn: a line with an arrow at its end."""
    head = marker("arrowhead", colour, 4 * width, colour, width)
    return with_signs(line(colour, width), head, placement="lastvertex")


def mark_icon(kind: str) -> QIcon:
    """Draw a kind of mark for a button."""
    if kind in _MARKERS:
        symbol = mark_symbol(kind, scale=5.6 / _MARKERS[kind][2])
    elif kind == "districts":
        symbol = district_symbol()
    else:
        symbol = turn_symbol(RED) if kind == "turns" else closure_symbol()
    return QgsSymbolLayerUtils.symbolPreviewIcon(symbol, QSize(24, 24))


def set_symbol(layer: QgsVectorLayer, symbol: QgsSymbol) -> None:
    """Draw all of a layer with one symbol."""
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def set_rules(layer: QgsVectorLayer, *rules: tuple[str, str, QgsSymbol]) -> None:
    """Draw a layer by rules, each a legend label, a filter and a symbol."""
    # Clones belong to C++ alone. QGIS 3.44 crashes when a rule made in Python outlives its renderer.
    root = QgsRuleBasedRenderer.Rule(None).clone()
    for label, expression, symbol in rules:
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, expression, label).clone())
    layer.setRenderer(QgsRuleBasedRenderer(root))


def draw_in_order(layer: QgsVectorLayer, *expressions: str) -> None:
    """Draw features over those with lower values. Each expression breaks the ties of the one before."""
    clauses = [QgsFeatureRequest.OrderByClause(expression, True, True) for expression in expressions]
    layer.renderer().setOrderBy(QgsFeatureRequest.OrderBy(clauses))
    layer.renderer().setOrderByEnabled(True)


def by_grade_of_feature(text: Callable[[Grade], str]) -> str:
    """Return an expression for a text that depends on the feature's grade."""
    cases = (f"WHEN {GRADE} = {grade.severity} THEN {QgsExpression.quotedString(text(grade))}" for grade in GRADES)
    return f"CASE {' '.join(cases)} END"


@contextmanager
def edited_labels(layer: QgsVectorLayer) -> Iterator[QgsPalLayerSettings]:
    """Give the settings of a layer's labels, and apply what was changed in them."""
    settings = layer.labeling().settings()
    yield settings
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))


def drive_labels(layer: QgsVectorLayer, **expressions: str) -> None:
    """Let expressions give some properties of a layer's labels, such as `Priority`."""
    with edited_labels(layer) as labels:
        for name, expression in expressions.items():
            key = getattr(QgsPalLayerSettings.Property, name)
            labels.dataDefinedProperties().setProperty(key, QgsProperty.fromExpression(expression))


def label_at(layer: QgsVectorLayer, place: str, gap_mm: float) -> None:
    """Put the labels of lines or areas around the point that an expression gives."""
    with edited_labels(layer) as labels:
        labels.geometryGenerator, labels.geometryGeneratorEnabled = place, True
        labels.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
        labels.placement, labels.mergeLines, labels.dist = QgsPalLayerSettings.Placement.AroundPoint, False, gap_mm


def label_worst_first(layer: QgsVectorLayer) -> None:
    """Where a layer's labels compete for room, let those of milder casualties give way. Not for `strong` ones."""
    drive_labels(layer, Priority=f"{layer.labeling().settings().priority - MINOR.severity} + {GRADE}")


def sized(symbol: QgsMarkerSymbol, expression: str) -> QgsMarkerSymbol:
    """Let an expression give a marker's size."""
    symbol.setDataDefinedSize(QgsProperty.fromExpression(expression))
    return symbol


def set_labels(
    layer: QgsVectorLayer,
    expression: str,
    *,
    colour: str = INK,
    size: float = 8,
    strong: bool = False,
    from_scale: float = 0,
    gap_mm: float = 2.5,
    quiet: bool = False,
) -> None:
    """Label a layer, from a map scale inwards if one is given. The text is never read as HTML.

    Labels keep clear of the points of labelled layers, unless they are `strong` and have no other place; the screen
    then draws the point over them. `quiet` labels give way to all others.
    """
    text = QgsTextFormat()
    font = text.font()
    font.setBold(strong)
    text.setFont(font)
    text.setSize(size)
    text.setColor(QColor(colour))
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.8)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.setFormat(text)
    settings.priority = 10 if strong else 1 if quiet else 4
    settings.scaleVisibility, settings.minimumScale = bool(from_scale), from_scale
    if layer.renderer() and isinstance(next(iter(layer.renderer().symbols(QgsRenderContext())), None), QgsLineSymbol):
        settings.placement, settings.mergeLines = QgsPalLayerSettings.Placement.Curved, True
        settings.obstacleSettings().setIsObstacle(False)
    else:
        settings.dist, settings.autoWrapLength = gap_mm, 28
        is_mark = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry and not quiet
        settings.obstacleSettings().setIsObstacle(is_mark)
        settings.obstacleSettings().setFactor(HARD_OBSTACLE)
        layer.setCustomProperty(ABOVE_LABELS, is_mark)
        if is_mark and from_scale:
            # A point whose label is out of scale is no obstacle, but one whose label is empty is.
            settings.fieldName = f"if(@map_scale > {from_scale}, NULL, {expression})"
            too_many = QgsProperty.fromExpression(f"$id > {MOST_OBSTACLES}")
            settings.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.ScaleVisibility, too_many)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def at_any_scale(settings: QgsPalLayerSettings) -> QgsPalLayerSettings:
    """Return settings of `set_labels` without their limit of scale."""
    free = QgsPalLayerSettings(settings)
    free.scaleVisibility = False
    free.dataDefinedProperties().setProperty(QgsPalLayerSettings.Property.ScaleVisibility, QgsProperty())
    if limited := re.fullmatch(r"if\(@map_scale > [\d.]+, NULL, (.*)\)", settings.fieldName, re.DOTALL):
        free.fieldName = limited[1]
    return free
