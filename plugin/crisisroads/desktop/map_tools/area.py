"""Drawing an area for a dialog."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QKeyEvent

from ..overlay import POLYGON, Overlay
from ..styles.symbols import SKY
from .base import LEFT


class AreaTool(QgsMapTool):
    """Left clicks draw a polygon and a right click ends it. `drawn` carries it in map coordinates, or None."""

    drawn = pyqtSignal(object)  # whoever listens then unsets the tool

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self._points: list[QgsPointXY] = []
        self._overlay = Overlay(canvas)

    def deactivate(self) -> None:
        self._points = []
        self._overlay.clear()
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._points:
            band = self._overlay.bands[0] if self._overlay.bands else self._overlay.add(POLYGON, [], SKY, 2)
            band.setToGeometry(QgsGeometry.fromPolygonXY([[*self._points, event.mapPoint()]]), None)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == LEFT:
            self._points.append(event.snapPoint())
        else:
            self.drawn.emit(QgsGeometry.fromPolygonXY([self._points]) if len(self._points) > 2 else None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.drawn.emit(None)
