"""Smaller symbols for a printed map of many points, which cannot be zoomed."""

from __future__ import annotations

import math
from collections.abc import Iterable

from qgis.core import (
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsRenderContext,
    QgsSimpleLineSymbolLayer,
    QgsSimpleMarkerSymbolLayer,
    QgsSymbolLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ..styles.symbols import drive, sized

ROOMY_POINTS = 20  # with more, the symbols' areas shrink in proportion
LEAST_SHRINK, LEAST_THINNING = 0.55, 0.65  # of markers, and of wide lines
SMALL_MARKER_MM, SMALLEST_DRIVEN_MM = 2.3, 1.9  # none shrinks below these; the second is for sizes that tell a number
LARGE_SIGN_MM, THINNEST_ROUTE_MM = 5.0, 0.45


def is_points(layer: QgsMapLayer) -> bool:
    """Tell whether a layer holds points."""
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry


def shrink_if_crowded(layers: Iterable[QgsVectorLayer]) -> None:
    """Draw markers smaller when there are many, or those of a town's centre would hide each other."""
    styled = [layer for layer in layers if layer.renderer()]
    points = [layer for layer in styled if is_points(layer)]
    share = max(
        LEAST_SHRINK, math.sqrt(ROOMY_POINTS / max(sum(layer.featureCount() for layer in points), ROOMY_POINTS))
    )
    for layer in styled if share < 1 else ():
        for symbol in layer.renderer().symbols(QgsRenderContext()):
            if layer in points:
                _shrink_marker(symbol, share)
            elif isinstance(symbol, QgsLineSymbol):
                _shrink_line(symbol, max(share, LEAST_THINNING))


def _shrink_marker(symbol: QgsMarkerSymbol, share: float) -> None:
    driven, factor = symbol.dataDefinedSize(), min(max(share, SMALL_MARKER_MM / (symbol.size() or 1)), 1)
    symbol.setSize(symbol.size() * factor)
    if driven.isActive():
        size = f"({driven.asExpression()})"
        sized(symbol, f"max({size} * {share}, min({size}, {SMALLEST_DRIVEN_MM}))")
    for part in symbol.symbolLayers():
        if isinstance(part, QgsSimpleMarkerSymbolLayer):
            part.setStrokeWidth(part.strokeWidth() * factor)


def _shrink_line(symbol: QgsLineSymbol, factor: float) -> None:
    """Thin a route's band, or it would swallow the markers at its ends. Signs on it shrink as well."""
    key = QgsSymbolLayer.Property.PropertyStrokeWidth
    for part in symbol.symbolLayers():
        if isinstance(part.subSymbol(), QgsMarkerSymbol) and part.subSymbol().size() > LARGE_SIGN_MM:
            _shrink_marker(part.subSymbol(), factor)
        elif isinstance(part, QgsSimpleLineSymbolLayer) and part.width() >= 1:
            part.setWidth(part.width() * factor)
            if (driven := part.dataDefinedProperties().property(key)).isActive():
                drive(part, StrokeWidth=f"max(({driven.asExpression()}) * {factor}, {THINNEST_ROUTE_MM})")
