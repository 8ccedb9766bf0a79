"""Drawing a hazard zone, a district, a closure line or a turn."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent

from ...spec.errors import InputError
from ...spec.layers import MARKS
from ...spec.text import tr
from ..plan.editing import Editor
from .base import EditTool


class DrawTool(EditTool):
    """Left clicks add corners, and a right click ends the shape. All but a closure then open their form."""

    def __init__(self, canvas: QgsMapCanvas, editor: Editor, key: str) -> None:
        super().__init__(canvas, editor, key)
        self._is_area = MARKS[key].geometry == "MultiPolygon"
        self._corners: list[QgsPointXY] = []

    def deactivate(self) -> None:
        self._corners = []
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._corners:
            self.band.setToGeometry(self._sketch([*self._corners, event.mapPoint()]), None)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.snapPoint())
        elif self._corners:
            corners, self._corners = self._corners, []
            self.band.reset()
            self.attempt(self._finish, corners, event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._corners = []
            self.band.reset()

    def _sketch(self, corners: list[QgsPointXY]) -> QgsGeometry:
        return QgsGeometry.fromPolygonXY([corners]) if self._is_area else QgsGeometry.fromPolylineXY(corners)

    def _finish(self, corners: list[QgsPointXY], event: QgsMapMouseEvent) -> None:
        shape = self._sketch(corners)
        if self._is_area:
            shape = shape.makeValid() if len(corners) > 2 else QgsGeometry()
            shape.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
            if not shape.area() > 0:
                raise InputError(tr("Click at least three corners, then right-click."))
        elif not shape.length() > 0:
            raise InputError(tr("Click at least two points, then right-click."))
        stored = self.picker.to_plan(shape)
        stored.convertToMultiType()
        if self.key == "closures":
            self.shut(stored, self.next_name(self.key), event)
            return
        values = {"closed": True, **self.new_values()} if self.key == "hazards" else self.new_values()
        if self.key == "turns":  # each starts as a ban, whatever the last was
            values = {"name": values["name"], "rule": "banned"}
        self.band.setToGeometry(shape, None)
        self.ask(self.key, values, lambda entered: self.add(stored, entered))
