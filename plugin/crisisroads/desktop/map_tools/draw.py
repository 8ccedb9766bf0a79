"""Drawing a hazard zone, a district, a closure line or a turn."""

from __future__ import annotations

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QKeyEvent

from ...spec.errors import InputError
from ...spec.layers import MARKS
from ...spec.text import tr
from ..dialogs.mark import last_values, remember
from ..plan.editing import Editor, Mark
from .base import EditTool, extent_of


class DrawTool(EditTool):
    """Left clicks add corners, and a right click ends the shape."""

    def __init__(self, canvas: QgsMapCanvas, editor: Editor) -> None:
        super().__init__(canvas, editor)
        self._corners: list[QgsPointXY] = []

    def deactivate(self) -> None:
        self._corners = []
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if self._corners:
            self.band.setToGeometry(self.sketch([*self._corners, event.mapPoint()]), None)

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._corners.append(event.snapPoint())
        elif self._corners:
            corners, self._corners = self._corners, []
            self.band.reset()
            self.attempt(lambda: self.finish(corners, event))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._corners = []
            self.band.reset()

    def sketch(self, corners: list[QgsPointXY]) -> QgsGeometry:
        """Return the shape so far."""
        raise NotImplementedError

    def finish(self, corners: list[QgsPointXY], event: QgsMapMouseEvent) -> None:
        """Make the mark."""
        raise NotImplementedError


class ClosureTool(DrawTool):
    """Draws a line along a street or across streets."""

    def sketch(self, corners: list[QgsPointXY]) -> QgsGeometry:
        return QgsGeometry.fromPolylineXY(corners)

    def finish(self, corners: list[QgsPointXY], event: QgsMapMouseEvent) -> None:
        if not self.sketch(corners).length() > 0:
            raise InputError(tr("Click at least two points, then right-click."))
        line = self.picker.to_plan(self.sketch(corners))
        line.convertToMultiType()
        self.editor.add("closures", [Mark({"name": self.next_name("closures"), "extent": extent_of(event)}, line)])


class TurnTool(ClosureTool):
    """Draws a line from one road into another, and then asks whether that turn is banned or free."""

    def finish(self, corners: list[QgsPointXY], event: QgsMapMouseEvent) -> None:
        if not self.sketch(corners).length() > 0:
            raise InputError(tr("Click at least two points, then right-click."))
        self.band.setToGeometry(self.sketch(corners), None)
        line = self.picker.to_plan(self.sketch(corners))
        line.convertToMultiType()
        start: dict[str, object] = {"name": self.next_name("turns"), "rule": "banned"}
        self.ask("turns", start, lambda values: self.editor.add("turns", [Mark(values, line)]))


class ZoneTool(DrawTool):
    """Draws an outline, and then opens the form of a hazard zone or a district."""

    def __init__(self, canvas: QgsMapCanvas, editor: Editor, layer: str) -> None:
        super().__init__(canvas, editor)
        self._layer = layer

    def sketch(self, corners: list[QgsPointXY]) -> QgsGeometry:
        return QgsGeometry.fromPolygonXY([corners])

    def finish(self, corners: list[QgsPointXY], event: QgsMapMouseEvent) -> None:
        outline = self.sketch(corners).makeValid() if len(corners) > 2 else QgsGeometry()
        outline.convertGeometryCollectionToSubclass(QgsWkbTypes.GeometryType.PolygonGeometry)
        if not outline.area() > 0:
            raise InputError(tr("Click at least three corners, then right-click."))
        self.band.setToGeometry(outline, None)
        area = self.picker.to_plan(outline)
        area.convertToMultiType()

        def add(values: dict[str, object]) -> None:
            self.editor.add(self._layer, [Mark(values, area)])
            remember(MARKS[self._layer], values)

        start = {"closed": True} if self._layer == "hazards" else {}
        self.ask(self._layer, {**start, **last_values(MARKS[self._layer]), "name": self.next_name(self._layer)}, add)
