"""Lighting up the routes of one point or row, and dimming the rest of the map."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from qgis.core import (
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...spec.layers import PLACE_MARKS, PLAN_LAYER, RESULT_LAYER
from ..overlay import LINE, POINT, POLYGON, Overlay
from ..plan.geopackage import values_of
from ..widgets import connect_once
from .shown import Results

LIT = "#1a1a8c"
SAME_PLACE_DEGREES = 1e-7
MOST_SELECTED = 50
_NAMES_NO_MARK = ("road", "via", "reason")  # the text fields of routes that name neither end


class Spotlight(QObject):
    """Follows QGIS's selection on the result's layers and on the marks, and whatever else calls `light`."""

    lit = pyqtSignal(str, int)  # a result layer's name, and the feature's id
    cleared = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, results: Results, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._results = canvas, results
        self._overlay = Overlay(canvas)
        self._view: tuple[Any, ...] = ()
        self.routes: list[QgsGeometry] = []
        results.changed.connect(self._follow_result)
        canvas.extentsChanged.connect(self._cover)
        canvas.destinationCrsChanged.connect(self.clear)

    def point_layers(self) -> list[QgsVectorLayer]:
        """List the layers whose points can be lit: the result's, and then the plan's."""
        if not self._results.summary:
            return []
        marks = [layer for name, layer in self._results.session.tagged(PLAN_LAYER).items() if name in PLACE_MARKS]
        own = [layer for layer in self._results.layers().values() if layer.geometryType() == POINT]
        return [*own, *marks]

    def light(self, layer: QgsVectorLayer, *features: QgsFeature) -> None:
        """Light features of the result or the plan up, with the routes that begin or end at them."""
        self.clear()
        own = [feature.geometry() for feature in features if feature.hasGeometry()]
        kind, draw = layer.geometryType(), partial(self._overlay.add, colour=LIT, icon_px=10, alpha=0)
        self.routes = own if kind == LINE else [route for item in features for route in self._routes_of(layer, item)]
        if not own and not self.routes:
            return
        self._overlay.add(POLYGON, [], "white", 0, alpha=165)  # the veil
        self._cover()
        draw(POLYGON, own if kind == POLYGON else [], width=2)
        draw(LINE, self.routes, width=4)
        if len(self.routes) <= MOST_SELECTED:  # more are stretches of road rather than trips
            draw(POINT, [end for route in self.routes for end in _ends(route)], width=2)
        draw(POINT, own if kind == POINT else [], width=3, icon_px=26)
        if name := layer.customProperty(RESULT_LAYER):
            self.lit.emit(name, features[0].id())

    def clear(self) -> None:
        """Show the whole map again."""
        if self.is_on:
            self._overlay.clear()
            self.routes = []
            self.cleared.emit()

    @property
    def is_on(self) -> bool:
        """Whether something is lit."""
        return bool(self._overlay.bands)

    def _cover(self) -> None:
        if self.is_on:
            box = self._canvas.extent()
            box.scale(3)
            self._overlay.bands[0].setToGeometry(QgsGeometry.fromRect(box), None)

    def _routes_of(self, layer: QgsVectorLayer, feature: QgsFeature) -> Iterator[QgsGeometry]:
        """Find a result's feature in the routes by its name, which is unique in a run, and a mark by its place."""
        analysis, own = self._results.analysis, layer.customProperty(RESULT_LAYER)
        layers = self._results.layers()
        for name, routes in ((name, layers[name]) for name in analysis.routes or () if name in layers):
            if not own:
                box = feature.geometry().boundingBox().buffered(SAME_PLACE_DEGREES)
                near = (route.geometry() for route in routes.getFeatures(QgsFeatureRequest(box)))
                yield from (route for route in near if any(box.contains(end.asPoint()) for end in _ends(route)))
                continue
            declared = next(output for output in analysis.outputs if output.name == name)
            fields = [item.name for item in declared.fields if item.kind == "text" and item.name not in _NAMES_NO_MARK]
            label = values_of(feature).get("name")
            if analysis.facilities and analysis.service and analysis.service.facility in fields:
                is_facility = own == analysis.facilities.layer
                fields = [field for field in fields if (field == analysis.service.facility) == is_facility]
                label = feature[analysis.facilities.name] if is_facility else label
            if label is not None and fields:
                tests = (QgsExpression.createFieldEqualityExpression(field, str(label)) for field in fields)
                yield from (route.geometry() for route in routes.getFeatures(" OR ".join(tests)))

    def _follow_result(self) -> None:
        results = self._results
        view = (results.path, results.plan, results.level, results.is_stale)
        if view != self._view:
            self._view = view
            self.clear()
        for layer in (*self.point_layers(), *results.layers().values()):
            connect_once(layer.selectionChanged, self._follow_selection)

    def _follow_selection(self) -> None:
        layer: QgsVectorLayer = self.sender()
        self.clear()
        if self._results.summary and 0 < layer.selectedFeatureCount() <= MOST_SELECTED:
            self.light(layer, *layer.selectedFeatures())


def _ends(route: QgsGeometry) -> list[QgsGeometry]:
    if route.isEmpty():
        return []
    return [QgsGeometry(route.vertexAt(i)) for i in (0, route.constGet().nCoordinates() - 1)]
