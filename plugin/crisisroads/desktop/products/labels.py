"""The names of the points on a printed map, which QGIS's labelling engine places.

Paper cannot be zoomed, so a point gets its name at any scale. QGIS tries positions at only one distance from a point,
and drops a label that fits in none. It is therefore asked again at growing distances, with the marks and the names
so far as obstacles. Each name is pinned where it found room, and a callout joins it to its mark.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import (
    QgsCallout,
    QgsExpression,
    QgsExpressionContextUtils,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLabelObstacleSettings,
    QgsLayoutItemMap,
    QgsLayoutMeasurement,
    QgsMapRendererCustomPainterJob,
    QgsMapSettings,
    QgsNullSymbolRenderer,
    QgsPalLayerSettings,
    QgsProject,
    QgsProperty,
    QgsRectangle,
    QgsRenderContext,
    QgsSimpleLineCallout,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QImage, QPainter

from ...spec.analyses.base import DOUBTS
from ...spec.layers import POINT_MARKS
from ...spec.text import tr
from ..styles.symbols import GREY, HARD_OBSTACLE, INK, at_any_scale, drive_labels, edited_labels, line, stacked
from .crowding import is_points
from .items import text_format
from .memory_layers import add_features, spot
from .scene import Scene, drawn

GAPS_MM = (0.8, 2.5, 4.5, 7, 10, 13, 16, 20, 24, 29, 35, 42)  # between a mark and its name
CLEARANCE_MM = 0.3
DPI = 288  # of the trials. QGIS rounds type to whole pixels, which a quarter of a point is at this resolution.
MOST_UNASKED = 120  # of a layer's points in view; more are named only at the scales that their style says
MOST_ROUTES = 2000  # of a layer in view; more lines are a pattern that a name may cover
FEW_NAMES, MANY_NAMES = 12, 30  # with more, not counting short texts, the type is smaller
SHORT_LETTERS = 10  # such as a row's number or some minutes
SLIGHT_OBSTACLE = 0.001  # a label may cover it, but prefers another place
FIRST, IDLE, PLAIN, LAST = 9, 7, 4, 0  # priorities. One of 10 would be allowed to cover a mark.
MOST_CROSSING = 4  # if more ordinary names lack a place, their crossing callouts would only confuse
# Each trial has the routes' weight as obstacles, whether a callout may pass under another name, and a gap. So a name
# goes up to 24 mm off rather than cover a route.
_TRIALS = [
    *((HARD_OBSTACLE, False, gap_mm) for gap_mm in GAPS_MM if gap_mm <= 24),
    *((SLIGHT_OBSTACLE, may_cross, gap_mm) for may_cross in (False, True) for gap_mm in GAPS_MM),
]
_KEY = QgsPalLayerSettings.Property
# The fields of the layer of names. Those in capitals drive the label's property of that name.
_FIELDS = ("text", "callout", "Priority", "Size", "Bold", "Color", "LabelDistance", "PositionX", "PositionY")
_ALIGNED_TO_MARK = """if(abs("PositionX" - $x) < @map_scale / 1000, 'Center', if("PositionX" > $x, 'Left', 'Right'))"""


@dataclass(frozen=True)
class _Label:
    """A mark in the map's metres, and what is written by it, which may be nothing."""

    at: tuple[float, float]
    radius_mm: float
    text: str = ""
    priority: float = LAST
    points: float = 8
    bold: bool = False
    colour: str = INK

    def row(self, gap_mm: float, x: float | None = None, y: float | None = None) -> tuple[Any, ...]:
        """Return the values of `_FIELDS`. The callout spares the mark's middle, where a dot tells a grade of triage."""
        look = self.priority, self.points, int(self.bold), self.colour
        return self.text, 0.7 * self.radius_mm, *look, self.radius_mm + gap_mm, x, y, spot(self.at)


def name_points(view: QgsLayoutItemMap, scene: Scene) -> list[str]:
    """Name the points of a map so that no name covers a mark or another name. Return a note if some found no room."""
    view.setLabelMargin(QgsLayoutMeasurement(0.6))
    settings = view.mapSettings(view.extent(), view.rect().size() * (DPI / 25.4), DPI, False)
    mm = view.extent().width() / view.rect().width()  # in the map's metres
    in_view = QgsFeatureRequest(view.extent())
    in_view.setDestinationCrs(view.crs(), settings.transformContext())
    some = QgsFeatureRequest(in_view)
    some.setLimit(MOST_ROUTES + 1)
    names, taken, routes = _names(view), _obstacles(view, "Polygon"), _obstacles(view, "LineString")
    settings.setLayers([names, taken, routes])
    marks: list[_Label] = []
    for layer in scene.ours(view.layers()):
        marks += _marks(layer, scene, settings, in_view)
        is_line = layer.geometryType() == QgsWkbTypes.GeometryType.LineGeometry
        if is_line and layer not in scene.plan.values() and len(found := drawn(layer, some)) <= MOST_ROUTES:
            lines = {route.geometry().asWkb(): route.geometry() for route in found}  # each only once
            add_features(routes, ([shape.simplify(mm / 2)] for shape in lines.values()))
    add_features(taken, ([spot(mark.at).buffer(mark.radius_mm * mm, 3)] for mark in marks))

    wanted, pinned, boxes = _merged(marks), [], list[QgsGeometry]()
    # The more important names get their places first, at whatever distance.
    for least, most in ((FIRST, math.inf), (IDLE, FIRST), (PLAIN, IDLE), (LAST, PLAIN)):
        waiting = [label for label in wanted if least <= label.priority < most]
        for weight, may_cross, gap_mm in _TRIALS:
            if not waiting or (may_cross and least < FIRST and len(waiting) > MOST_CROSSING):
                break
            with edited_labels(routes) as labels:
                labels.obstacleSettings().setFactor(weight)
            is_detour = weight == HARD_OBSTACLE and gap_mm > 5  # which a short text is not worth, as it hides little
            tried = [label for label in waiting if not is_detour or len(label.text) > SHORT_LETTERS]
            for label, box in _placed(names, tried, gap_mm, settings) if tried else ():
                # QGIS lets a callout cross a label, and can keep a label's first position although it is taken.
                callout = QgsGeometry.fromRect(box).shortestLine(spot(label.at))
                under = QgsFeatureRequest(box.buffered(-CLEARANCE_MM * mm / 2))
                under.setFlags(QgsFeatureRequest.Flag.ExactIntersect)
                if (may_cross or not any(map(callout.intersects, boxes))) and not list(taken.getFeatures(under)):
                    waiting.remove(label)
                    boxes.append(QgsGeometry.fromRect(box))
                    pinned.append(label.row(gap_mm, box.center().x(), box.center().y()))
                    add_features(taken, ([part.buffer(CLEARANCE_MM * mm, 1)] for part in (boxes[-1], callout)))
    names.dataProvider().truncate()
    add_features(names, pinned)
    with edited_labels(names) as labels:
        labels.displayAll = True
    with edited_labels(routes) as labels:  # the names of streets and towns meet the same obstacles
        labels.obstacleSettings().setFactor(SLIGHT_OBSTACLE)
    view.setLayers([names, taken, routes, *view.layers()])
    note = tr("Names that found no room: {n:,}. Choose larger paper or a smaller area.", n=len(wanted) - len(pinned))
    return [note] if len(pinned) < len(wanted) else []


def _placed(
    names: QgsVectorLayer, labels: Sequence[_Label], gap_mm: float, settings: QgsMapSettings
) -> list[tuple[_Label, QgsRectangle]]:
    """Return the labels that QGIS can place at one distance from their marks, each with its box."""
    names.dataProvider().truncate()
    # Slightly larger than in print, since a coarse picture rounds the type up.
    add_features(names, (replace(label, points=label.points + 0.25).row(gap_mm) for label in labels))
    unseen = QImage(1, 1, QImage.Format.Format_ARGB32_Premultiplied)
    with QPainter(unseen) as painter:
        job = QgsMapRendererCustomPainterJob(settings, painter)
        job.renderSynchronously()
    results = job.takeLabelingResults()
    boxes = {found.featureId: QgsRectangle(found.labelRect) for found in results.allLabels() if not found.isUnplaced}
    return [(label, boxes[fid]) for label, fid in zip(labels, sorted(names.allFeatureIds())) if fid in boxes]


def _marks(layer: QgsVectorLayer, scene: Scene, settings: QgsMapSettings, in_view: QgsFeatureRequest) -> list[_Label]:
    """List a layer's markers, or the labelled signs on its lines and areas, and switch its own labels off."""
    is_plain = layer.labelsEnabled() and isinstance(layer.labeling(), QgsVectorLayerSimpleLabeling)
    labels = layer.labeling().settings() if is_plain else None  # the user's own rules are left to QGIS
    signs = labels if labels and labels.geometryGeneratorEnabled and not is_points(layer) else None
    if not layer.renderer() or not (signs or is_points(layer)):
        return []
    if labels:
        with edited_labels(layer) as own:
            own.drawLabels = False
            own.obstacleSettings().setIsObstacle(False)
    rendering, renderer, marks = QgsRenderContext.fromMapSettings(settings), layer.renderer().clone(), []
    values = rendering.expressionContext()
    values.appendScope(QgsExpressionContextUtils.layerScope(layer))
    renderer.startRender(rendering, layer.fields())
    features = list(layer.getFeatures(in_view))
    for feature in features:
        values.setFeature(feature)
        symbols = renderer.symbolsForFeature(feature, rendering)
        shape = QgsExpression(signs.geometryGenerator).evaluate(values) if signs else feature.geometry()
        if symbols and shape and settings.extent().contains(at := shape.centroid().asPoint()):
            bounds = (symbol.bounds(QPointF(), rendering, feature) for symbol in symbols)
            radius_mm = signs.dist if signs else max(max(b.width(), b.height()) for b in bounds) * 25.4 / DPI / 2
            marks.append((feature, _Label((round(at.x(), 1), round(at.y(), 1)), radius_mm)))
    renderer.stopRender(rendering)
    few = len(marks) <= MOST_UNASKED
    worded = (_worded(mark, layer, f, rendering, scene, few=few) if labels else mark for f, mark in marks)
    return [mark for mark in worded if mark.text or not signs]


def _worded(
    mark: _Label, layer: QgsVectorLayer, feature: QgsFeature, rendering: QgsRenderContext, scene: Scene, *, few: bool
) -> _Label:
    """Give a mark the text and the type of its layer's label. If that is empty, one of `few` points has its name."""
    labels, values, text = layer.labeling().settings(), rendering.expressionContext(), None
    values.setFeature(feature)
    is_hidden = labels.scaleVisibility and 0 < labels.minimumScale < rendering.rendererScale()
    if (few and layer in scene.plan.values()) or not is_hidden:
        written = at_any_scale(labels).fieldName
        text = QgsExpression(written if labels.isExpression else QgsExpression.quotedColumnRef(written)).evaluate(
            values
        )
    listed = scene.context.facility_layer
    is_idle = listed and layer is scene.results[listed.layer] and feature[listed.name] not in scene.busy
    is_place = is_points(layer) and layer is not scene.results.get(DOUBTS.name) and "name" in layer.fields().names()
    driven, style = labels.dataDefinedProperties(), labels.format()
    mark = replace(mark, points=driven.valueAsDouble(_KEY.Size, values, style.size())[0])
    if text:
        mark = replace(
            mark,
            text=str(text).strip(),
            priority=min(driven.valueAsDouble(_KEY.Priority, values, labels.priority)[0], FIRST),
            bold=driven.valueAsBool(_KEY.Bold, values, style.font().bold())[0],
            colour=driven.valueAsColor(_KEY.Color, values, style.color())[0].name(),
        )
    elif few and is_place and (not is_idle or layer in map(scene.results.get, POINT_MARKS)):
        mark = replace(mark, text=str(feature["name"] or "").strip(), priority=PLAIN)
    return replace(mark, priority=IDLE if text else LAST, bold=False, colour=GREY) if is_idle else mark


def _merged(marks: Sequence[_Label]) -> list[_Label]:
    """Make one label of all that is said of a spot."""
    radii: dict[tuple[float, float], float] = defaultdict(float)
    groups, merged = defaultdict(list), []
    for mark in marks:
        radii[mark.at] = max(radii[mark.at], mark.radius_mm)
        if mark.text:  # the number of a table's row stays apart from the names
            groups[mark.at, mark.text.isdecimal()].append(mark)
    count = sum(len(group[0].text) > SHORT_LETTERS or len(group) > 1 for group in groups.values())
    largest = 6.0 if count > MANY_NAMES or len(groups) > 3 * MANY_NAMES else 6.5 if count > FEW_NAMES else math.inf
    for (at, is_number), group in groups.items():
        texts = list(dict.fromkeys(mark.text for mark in group))
        texts = [text for text in texts if not any(other.startswith((f"{text}: ", f"{text}\n")) for other in texts)]
        chief, text = max(group, key=lambda mark: mark.priority), (", " if is_number else "\n").join(texts)
        merged.append(replace(chief, radius_mm=radii[at], text=text, points=min(chief.points, largest)))
    return merged


def _names(view: QgsLayoutItemMap) -> QgsVectorLayer:
    """Make the layer of the names. Their text is a field's value, so it is never read as an expression or as HTML."""
    labels, style, callout = QgsPalLayerSettings(), text_format(8), QgsSimpleLineCallout()
    style.buffer().setEnabled(True)
    style.buffer().setSize(0.6)
    labels.setFormat(style)
    labels.fieldName, labels.autoWrapLength = "text", 32
    labels.obstacleSettings().setIsObstacle(False)
    callout.setLineSymbol(stacked(line("white", 0.45), line(INK, 0.17)))  # the white edge tells it from a street
    callout.dataDefinedProperties().setProperty(QgsCallout.Property.OffsetFromAnchor, QgsProperty.fromField("callout"))
    callout.setEnabled(True)
    labels.setCallout(callout)
    fields = "".join(f"&field={name}:{'string(0)' if name in ('text', 'Color') else 'double'}" for name in _FIELDS)
    layer = _layer(f"Point?crs={view.crs().authid()}{fields}", labels)
    drive_labels(layer, **{name: f'"{name}"' for name in _FIELDS[2:]})
    drive_labels(layer, Hali="'Center'", Vali="'Half'", MultiLineAlignment=_ALIGNED_TO_MARK)
    return layer


def _obstacles(view: QgsLayoutItemMap, kind: str) -> QgsVectorLayer:
    labels = QgsPalLayerSettings()
    labels.drawLabels = False
    labels.obstacleSettings().setFactor(HARD_OBSTACLE)
    labels.obstacleSettings().setType(QgsLabelObstacleSettings.ObstacleType.PolygonWhole)
    return _layer(f"{kind}?crs={view.crs().authid()}", labels)


def _layer(source: str, labels: QgsPalLayerSettings) -> QgsVectorLayer:
    layer = QgsVectorLayer(source, "", "memory")
    layer.setRenderer(QgsNullSymbolRenderer())
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)
    return QgsProject.instance().addMapLayer(layer, False)
