"""Moving, editing and deleting a mark."""

from __future__ import annotations

from dataclasses import replace

from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtWidgets import QApplication

from ...spec.layers import SHAPE_MARKS
from ..plan.editing import Editor, Mark
from .base import LEFT, EditTool


class ChangeTool(EditTool):
    """Drag a mark to move it, or click it to open its form. As the delete tool, a click deletes it."""

    def __init__(self, canvas: QgsMapCanvas, editor: Editor, key: str) -> None:
        super().__init__(canvas, editor, key)
        self._deletes = key == "delete"
        self._held: tuple[str, Mark] | None = None
        self._pressed_at = None
        self.setCursor(Qt.CursorShape.ArrowCursor)

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        self._held, self._pressed_at = None, event.originalPixelPoint()
        if event.button() == LEFT:
            self.attempt(lambda: setattr(self, "_held", self.picker.mark_at(event.mapPoint())))

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        self.attempt(lambda: self._light(event.mapPoint()))

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        held, self._held = self._held, None
        self.band.reset()
        if held:
            self.attempt(lambda: self._finish(*held, event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._held = None
            self.band.reset()
        super().keyPressEvent(event)

    def _light(self, point: QgsPointXY) -> None:
        self.band.reset()
        if self._held and self._held[0] not in SHAPE_MARKS and not self._deletes:
            self.band.setToGeometry(QgsGeometry.fromPointXY(point), None)
        elif found := self.picker.mark_at(point):
            self.band.setToGeometry(self.picker.to_map(found[1].geometry), None)

    def _finish(self, layer: str, mark: Mark, event: QgsMapMouseEvent) -> None:
        dragged = (event.originalPixelPoint() - self._pressed_at).manhattanLength() >= QApplication.startDragDistance()
        if self._deletes:
            if not dragged:
                self.editor.delete(layer, [mark])
        elif not dragged:
            self.ask(layer, dict(mark.values), lambda new: self.editor.change(layer, mark, mark.with_values(**new)))
        elif layer not in SHAPE_MARKS:
            point = event.snapPoint()
            road = self.picker.road_at(point) if layer in ("blocked", "cleared") else None
            place = self.picker.to_plan(QgsGeometry.fromPointXY(point))
            place = place if road is None else self.picker.spot_on(road, point)
            self.editor.change(layer, mark, replace(mark, geometry=place))
