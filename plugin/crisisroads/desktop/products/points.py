"""The points that a printed map shows: where each lies on the page, how large it is, and what is to be said of it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from qgis.core import (
    Qgis,
    QgsExpression,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLayoutItemMap,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsPointXY,
    QgsProperty,
    QgsRenderContext,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QPointF, QSize, QSizeF
from qgis.PyQt.QtGui import QColor, QImage, QPainter, qAlpha

from ...spec.analyses.base import DOUBTS
from ...spec.base_map import MAP_NAMES
from ...spec.layers import POINT_MARKS
from ..styles.symbols import GREY, INK, at_any_scale
from .crowding import is_points
from .placing import ROUTE_CELL_MM, Box, Point
from .scene import Scene

NAMED_HERE = "named_here"  # the variable of a map whose points are named by `naming`, and not by QGIS
PX = 10  # to a millimetre, in the measuring of symbols and text
MOST_UNASKED = 120  # of a layer's points in view; more are named only at the scales that their style says
FAINT_ALPHA = 25
MOST_ROUTES = 8000  # of a layer; more lines are a pattern that a name may cover
SHORT_LETTERS = 10
PLAIN_PRIORITY = 4
_KEY = QgsPalLayerSettings.Property


@dataclass(frozen=True)
class Name:
    """What is to be written by a mark. `rank` orders names by importance, the least first."""

    mark: Box
    lines: tuple[str, ...]
    style: QgsTextFormat
    rank: float
    has_name: bool = False  # whether it begins with that of its point
    is_area: bool = False

    @property
    def is_short(self) -> bool:
        """Whether it is a number or the like, for which a letter would save no room."""
        parts = self.lines[0].split(", ")
        is_brief = len(self.lines[0]) <= SHORT_LETTERS or all(part.isdecimal() for part in parts)
        return len(self.lines) == 1 and is_brief and not (self.has_name and not parts[0].isdecimal())


class Points:
    """Reads a map item. Millimetres count from its upper left corner. It takes the labelling of points from QGIS."""

    def __init__(self, view: QgsLayoutItemMap, scene: Scene) -> None:
        self._view, self._scene = view, scene
        size = QSizeF(view.rect().width() * PX, view.rect().height() * PX)
        self._settings: QgsMapSettings = view.mapSettings(view.extent(), size, 25.4 * PX, False)
        self._spots: dict[Point, Box] = {}  # the marks at one spot count as one
        self._said: list[tuple[Point, Name]] = []
        lines = []
        ground = [layer for name, layer in scene.plan.items() if name not in POINT_MARKS]
        for layer in view.layers():
            if layer in scene.own or layer is scene.plan.get(MAP_NAMES.name) or layer.renderer() is None:
                continue
            labels = _labels_of(layer)
            if is_points(layer) or (labels and labels.geometryGeneratorEnabled):
                self._read(layer, labels)
            if layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry and layer not in ground:
                lines += [layer] if layer.featureCount() <= MOST_ROUTES else []
        self.routes = self._trace(lines)

    @property
    def marks(self) -> list[Box]:
        """The room that the symbols take."""
        return list(self._spots.values())

    def context(self) -> QgsRenderContext:
        """Make a context in which a millimetre is `PX` pixels."""
        rendering = QgsRenderContext.fromMapSettings(self._settings)
        rendering.setRendererScale(self._view.scale())
        return rendering

    def on_map(self, point: Point) -> QgsPointXY:
        """Return a place on the page in the map's coordinates."""
        return self._settings.mapToPixel().toMapCoordinatesF(point[0] * PX, point[1] * PX)

    def _on_page(self, point: QgsPointXY) -> Point:
        pixel = self._settings.mapToPixel().transform(point)
        return round(pixel.x() / PX, 2), round(pixel.y() / PX, 2)

    def _request(self, layer: QgsVectorLayer) -> QgsFeatureRequest:
        return QgsFeatureRequest().setFilterRect(self._settings.mapToLayerCoordinates(layer, self._view.extent()))

    def _read(self, layer: QgsVectorLayer, labels: QgsPalLayerSettings | None) -> None:
        rendering, renderer = self.context(), layer.renderer().clone()
        rendering.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
        renderer.startRender(rendering, layer.fields())
        shown = []
        for feature in layer.getFeatures(self._request(layer)):
            rendering.expressionContext().setFeature(feature)
            if found := self._sign(layer, feature, renderer.symbolsForFeature(feature, rendering), labels, rendering):
                shown.append((feature, *found))
        renderer.stopRender(rendering)
        for feature, spot, box in shown:
            rendering.expressionContext().setFeature(feature)
            name = labels and self._name(layer, feature, box, labels, rendering, few=len(shown) <= MOST_UNASKED)
            if name:
                self._said.append((spot, name))
            if name or is_points(layer):
                known = self._spots.get(spot, box)
                self._spots[spot] = Box(*map(min, box[:2], known[:2]), *map(max, box[2:], known[2:]))
        if labels:
            labels.dataDefinedProperties().setProperty(_KEY.Show, QgsProperty.fromExpression(f"@{NAMED_HERE} IS NULL"))
            layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))

    def _sign(
        self,
        layer: QgsVectorLayer,
        feature: QgsFeature,
        symbols: list[QgsMarkerSymbol],
        labels: QgsPalLayerSettings | None,
        rendering: QgsRenderContext,
    ) -> tuple[Point, Box] | None:
        """Return where a feature's marker is, or the sign on its line, if it is drawn inside the frame."""
        shape = feature.geometry()
        if labels and not is_points(layer):
            shape = QgsExpression(labels.geometryGenerator).evaluate(rendering.expressionContext())
        if not symbols or not isinstance(shape, QgsGeometry) or shape.isEmpty():
            return None
        place = self._settings.layerToMapCoordinates(layer, shape.centroid().asPoint())
        if not self._view.extent().contains(place):
            return None
        if labels and not is_points(layer):
            sides = [2 * labels.dist]
        else:
            bounds = [symbol.bounds(QPointF(), rendering, feature) for symbol in symbols]
            sides = [max(bound.width(), bound.height()) / PX for bound in bounds]
        spot = self._on_page(place)
        return spot, Box.around(*spot, max(sides), max(sides))

    def _name(
        self,
        layer: QgsVectorLayer,
        feature: QgsFeature,
        mark: Box,
        labels: QgsPalLayerSettings,
        rendering: QgsRenderContext,
        *,
        few: bool,
    ) -> Name | None:
        """Return a point's label. Paper cannot be zoomed, so a mark has at least its name at any scale."""
        scene, text = self._scene, None
        is_mark = layer in scene.plan.values()
        own = feature["name"] if "name" in layer.fields().names() else None
        if (few and is_mark) or not (labels.scaleVisibility and 0 < labels.minimumScale < self._view.scale()):
            written = at_any_scale(labels).fieldName
            expression = written if labels.isExpression else QgsExpression.quotedColumnRef(written)
            text = QgsExpression(expression).evaluate(rendering.expressionContext())
        style, priority = _look(labels, rendering)
        listed = scene.context.facility_layer
        is_idle = listed and layer is scene.results[listed.layer] and feature[listed.name] not in scene.busy
        is_a_mark = layer in map(scene.results.get, POINT_MARKS)
        is_a_place = is_points(layer) and layer is not scene.results.get(DOUBTS.name) and not is_idle
        if not text and few and (is_a_mark or is_a_place):
            text, style, priority = own, _plain(style, INK), PLAIN_PRIORITY
        if not (text and str(text).strip()):
            return None
        if is_idle:
            style, priority = _plain(style, GREY), 0
        lines = tuple(str(text).strip().splitlines())
        has_name = bool(own) and lines[0].startswith(str(own))
        return Name(mark, lines, style, is_mark / 2 - priority, has_name, is_area=layer is scene.plan.get("hazards"))

    def _trace(self, layers: list[QgsVectorLayer]) -> list[Point]:
        """Return points along the lines that some layers draw, by drawing them coarsely."""
        frame = self._view.rect()
        size = QSize(math.ceil(frame.width() / ROUTE_CELL_MM), math.ceil(frame.height() / ROUTE_CELL_MM))
        settings, image = QgsMapSettings(self._settings), QImage(size, QImage.Format.Format_ARGB32_Premultiplied)
        settings.setOutputSize(size)
        settings.setOutputDpi(25.4 / ROUTE_CELL_MM)
        settings.setLayers(layers)
        settings.setFlag(Qgis.MapSettingsFlag.DrawLabeling, False)
        settings.setFlag(Qgis.MapSettingsFlag.Antialiasing, True)
        settings.setBackgroundColor(QColor(0, 0, 0, 0))
        image.fill(0)
        painter = QPainter(image)
        QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
        painter.end()
        cells = itertools.product(range(size.width()), range(size.height()))
        inked = (cell for cell in cells if qAlpha(image.pixel(*cell)) > FAINT_ALPHA)
        return [((x + 0.5) * ROUTE_CELL_MM, (y + 0.5) * ROUTE_CELL_MM) for x, y in inked]

    def names(self) -> list[Name]:
        """List what is to be written, the most important first. All that is said of one spot is one text."""
        groups: dict[tuple[Point, bool], list[Name]] = {}
        for spot, name in self._said:
            is_number = name.lines[0].isdecimal()  # that of a row in a table, which must stay a number
            groups.setdefault((spot, is_number), []).append(name)
        names = []
        for (spot, is_number), group in groups.items():
            group.sort(key=lambda name: (not name.has_name, name.rank))
            lines = tuple(_distinct([line for name in group for line in name.lines], is_number))
            chief = min(group, key=lambda name: name.rank)
            names.append(replace(chief, mark=self._spots[spot], lines=(", ".join(lines),) if is_number else lines))
        return sorted(names, key=lambda name: name.rank)


def _labels_of(layer: QgsVectorLayer) -> QgsPalLayerSettings | None:
    """Return a layer's plain labelling. Rules and conditions of the user's own are left to QGIS."""
    if not layer.labelsEnabled() or not isinstance(layer.labeling(), QgsVectorLayerSimpleLabeling):
        return None
    labels = layer.labeling().settings()
    shown = labels.dataDefinedProperties().property(_KEY.Show)
    return labels if labels.drawLabels and (not shown.isActive() or NAMED_HERE in shown.asExpression()) else None


def _look(labels: QgsPalLayerSettings, rendering: QgsRenderContext) -> tuple[QgsTextFormat, float]:
    """Return the type and the priority of the label of the context's feature."""
    driven, values, style = (
        labels.dataDefinedProperties(),
        rendering.expressionContext(),
        QgsTextFormat(labels.format()),
    )
    font = style.font()
    font.setBold(driven.valueAsBool(_KEY.Bold, values, font.bold())[0])
    style.setFont(font)
    style.setSize(driven.valueAsDouble(_KEY.Size, values, style.size())[0])
    style.setColor(driven.valueAsColor(_KEY.Color, values, style.color())[0])
    return style, driven.valueAsDouble(_KEY.Priority, values, labels.priority)[0]


def _plain(style: QgsTextFormat, colour: str) -> QgsTextFormat:
    plain, font = QgsTextFormat(style), style.font()
    font.setBold(False)
    plain.setFont(font)
    plain.setColor(QColor(colour))
    return plain


def _distinct(lines: list[str], are_numbers: bool) -> Iterator[str]:
    """Leave out a line that only repeats the name with which another begins."""
    for line in dict.fromkeys(lines):
        if are_numbers or not any(other.startswith(f"{line}: ") for other in lines):
            yield line
