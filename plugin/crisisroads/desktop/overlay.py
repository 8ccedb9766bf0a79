"""Shapes that are drawn over a map as rubber bands, so that no layer's style changes and nothing is drawn again."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt.QtGui import QColor

from ..spec.layers import CRS

_KIND = QgsWkbTypes.GeometryType
POINT, LINE, POLYGON = _KIND.PointGeometry, _KIND.LineGeometry, _KIND.PolygonGeometry


class Overlay:
    """Rubber bands that leave the map together. The map owns them until then."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self.bands: list[QgsRubberBand] = []

    def add(
        self, kind: int, shapes: Sequence[QgsGeometry], colour: str, width: int, *, icon_px: int = 20, alpha: int = 64
    ) -> QgsRubberBand:
        """Draw shapes that are given in the plan's coordinates. `alpha` is the opacity of their fill, up to 255."""
        band, fill = QgsRubberBand(self._canvas, kind), QColor(colour)
        fill.setAlpha(alpha)
        band.setStrokeColor(QColor(colour))
        band.setFillColor(fill)
        band.setWidth(width)
        band.setIconSize(icon_px)
        if shapes:
            band.setToGeometry(QgsGeometry.collectGeometry(shapes), QgsCoordinateReferenceSystem(CRS))
        self.bands.append(band)
        return band

    def clear(self) -> None:
        """Take all off the map."""
        while self.bands:
            self._canvas.scene().removeItem(self.bands.pop())
