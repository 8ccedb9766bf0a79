"""Placing a mark."""

from __future__ import annotations

from functools import partial

from qgis.core import QgsGeometry
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsSnapIndicator
from qgis.PyQt.QtCore import Qt

from ..dialogs.mark import REQUIRED
from ..plan.editing import Editor
from .base import LEFT, EditTool


class PlaceTool(EditTool):
    """A click opens a new mark's form. Shift-click takes the last values without asking."""

    def __init__(self, canvas: QgsMapCanvas, editor: Editor, key: str) -> None:
        super().__init__(canvas, editor, key)
        self._snap = QgsSnapIndicator(canvas)

    def deactivate(self) -> None:
        self._snap.setVisible(False)
        super().deactivate()

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        event.snapPoint()
        self._snap.setMatch(event.mapPointMatch())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == LEFT:
            self.attempt(self._place, event)

    def _place(self, event: QgsMapMouseEvent) -> None:
        point, values = QgsGeometry.fromPointXY(event.snapPoint()), self.new_values()
        add = partial(self.add, self.picker.to_plan(point))
        complete = all(values.get(field) is not None for field in REQUIRED.get(self.key, ()))
        if complete and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            add(values)
        else:
            self.band.setToGeometry(point, None)
            self.ask(self.key, values, add)
