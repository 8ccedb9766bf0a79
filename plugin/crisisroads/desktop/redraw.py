"""Keeping the map quick to redraw, and true to layers that change while it is being drawn."""

from __future__ import annotations

from qgis.core import QgsVectorLayerSimpleLabeling
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject

from ..spec.layers import MARKS, PLAN_LAYER, RESULT_LAYER
from .results import Results

_RESTING = "crisisroads/names_resting"


class Redrawer(QObject):
    """QGIS may cache a drawing that began before a layer changed. So such layers are drawn once more afterwards."""

    def __init__(self, canvas: QgsMapCanvas, results: Results, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._session = canvas, results.session
        self._doubtful = False
        results.changed.connect(self._note_change)
        canvas.scaleChanged.connect(self._rest_street_names)
        results.session.plan_changed.connect(self._rest_street_names)
        canvas.mapCanvasRefreshed.connect(self._redraw)

    def _rest_street_names(self) -> None:
        """Switch the street names off at scales that hide them anyway.

        QGIS draws every labelled layer again whenever any label changes, and the roads are by far the slowest.
        """
        roads = self._session.tagged(PLAN_LAYER).get("roads")
        if roads is None or not isinstance(roads.labeling(), QgsVectorLayerSimpleLabeling):
            return
        names = roads.labeling().settings()
        hidden = bool(names.scaleVisibility and 0 < names.minimumScale < self._canvas.scale())
        if roads.labelsEnabled() if hidden else roads.customProperty(_RESTING):
            roads.setLabelsEnabled(not hidden)
            roads.setCustomProperty(_RESTING, "yes" if hidden else "")

    def _note_change(self) -> None:
        self._doubtful = self._doubtful or self._canvas.isDrawing()

    def _redraw(self) -> None:
        if self._doubtful:
            self._doubtful = False
            marks = [layer for name, layer in self._session.tagged(PLAN_LAYER).items() if name in MARKS]
            for layer in (*marks, *self._session.tagged(RESULT_LAYER).values()):
                layer.triggerRepaint()
