"""Lighting up the routes of one point or row, and dimming the rest of the map.

It draws over the map, so no layer's style changes and nothing is drawn again.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpression,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...spec.layers import CRS, PLACE_MARKS, PLAN_LAYER, RESULT_LAYER
from ..plan.geopackage import values_of
from .shown import Results

VEIL = QColor(255, 255, 255, 165)
LIT = QColor("#1a1a8c")
SAME_PLACE_DEGREES = 1e-7
MOST_SELECTED = 50
_KIND = QgsWkbTypes.GeometryType
_NAMES_NO_MARK = ("road", "via", "reason")  # the text fields of routes that name neither end


class Spotlight(QObject):
    """Follows QGIS's selection on the result's layers and on the marks, and whatever else calls `light`."""

    lit = pyqtSignal(str, int)  # a result layer's name, and the feature's id
    cleared = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, results: Results) -> None:
        super().__init__()
        self._canvas, self._results = canvas, results
        self._bands: list[QgsRubberBand] = []
        self._watched: dict[str, QgsVectorLayer] = {}
        self._view: tuple[Any, ...] = ()
        self.routes: list[QgsGeometry] = []
        results.changed.connect(self._follow_result)
        canvas.extentsChanged.connect(self._cover)
        canvas.destinationCrsChanged.connect(self.clear)

    def close(self) -> None:
        """Leave the map and the layers as they were."""
        self.clear()
        self._canvas.extentsChanged.disconnect(self._cover)
        self._canvas.destinationCrsChanged.disconnect(self.clear)
        for layer in self._watched.values():
            with suppress(RuntimeError):  # the layer is gone
                layer.selectionChanged.disconnect(self._follow_selection)

    def point_layers(self) -> list[QgsVectorLayer]:
        """List the layers whose points can be lit: the result's, and then the plan's."""
        if not self._results.summary:
            return []
        marks = [layer for name, layer in self._results.session.tagged(PLAN_LAYER).items() if name in PLACE_MARKS]
        own = [layer for layer in self._results.layers().values() if layer.geometryType() == _KIND.PointGeometry]
        return [*own, *marks]

    def light(self, layer: QgsVectorLayer, *features: QgsFeature) -> None:
        """Light features of the result or the plan up, with the routes that begin or end at them."""
        self.clear()
        own = [feature.geometry() for feature in features if feature.hasGeometry()]
        is_line = layer.geometryType() == _KIND.LineGeometry
        self.routes = own if is_line else [route for feature in features for route in self._routes_of(layer, feature)]
        if not own and not self.routes:
            return
        self._band(_KIND.PolygonGeometry, [], VEIL, 0).setFillColor(VEIL)
        self._cover()
        if layer.geometryType() == _KIND.PolygonGeometry:
            self._band(_KIND.PolygonGeometry, own, LIT, 2)
        self._band(_KIND.LineGeometry, self.routes, LIT, 4)
        if len(self.routes) <= MOST_SELECTED:  # more are stretches of road rather than trips
            self._band(_KIND.PointGeometry, [end for route in self.routes for end in _ends(route)], LIT, 2)
        if layer.geometryType() == _KIND.PointGeometry:
            self._band(_KIND.PointGeometry, own, LIT, 3).setIconSize(26)
        if name := layer.customProperty(RESULT_LAYER):
            self.lit.emit(name, features[0].id())

    def clear(self) -> None:
        """Show the whole map again."""
        for band in self._bands:
            self._canvas.scene().removeItem(band)
        if self._bands:
            self._bands, self.routes = [], []
            self.cleared.emit()

    @property
    def is_on(self) -> bool:
        """Whether something is lit."""
        return bool(self._bands)

    def _band(self, kind: Any, shapes: list[QgsGeometry], colour: QColor, width: int) -> Any:
        band = QgsRubberBand(self._canvas, kind)
        band.setStrokeColor(colour)
        band.setFillColor(QColor(0, 0, 0, 0))
        band.setWidth(width)
        band.setIconSize(10)
        if shapes:
            band.setToGeometry(QgsGeometry.collectGeometry(shapes), QgsCoordinateReferenceSystem(CRS))
        self._bands.append(band)
        return band

    def _cover(self) -> None:
        if self._bands:
            box = self._canvas.extent()
            box.scale(3)
            self._bands[0].setToGeometry(QgsGeometry.fromRect(box), None)

    def _route_layers(self) -> dict[str, QgsVectorLayer]:
        layers = self._results.layers()
        return {name: layers[name] for name in self._results.analysis.routes or () if name in layers}

    def _routes_of(self, layer: QgsVectorLayer, feature: QgsFeature) -> Iterator[QgsGeometry]:
        """Find a result's feature in the routes by its name, which is unique in a run, and a mark by its place."""
        analysis, own = self._results.analysis, layer.customProperty(RESULT_LAYER)
        for name, routes in self._route_layers().items():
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
        layers = {layer.id(): layer for layer in (*self.point_layers(), *results.layers().values())}
        for key in layers.keys() - self._watched.keys():
            layers[key].selectionChanged.connect(self._follow_selection)
        present = results.session.project.mapLayers()
        self._watched = {key: layer for key, layer in {**self._watched, **layers}.items() if key in present}

    def _follow_selection(self) -> None:
        layer: QgsVectorLayer = self.sender()
        self.clear()
        if self._results.summary and 0 < layer.selectedFeatureCount() <= MOST_SELECTED:
            self.light(layer, *layer.selectedFeatures())


def _ends(route: QgsGeometry) -> list[QgsGeometry]:
    if route.isEmpty():
        return []
    return [QgsGeometry(route.vertexAt(i)) for i in (0, route.constGet().nCoordinates() - 1)]
