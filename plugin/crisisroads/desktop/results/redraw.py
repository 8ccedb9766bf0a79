"""Keeping the map quick to redraw, and true to layers that change while it is being drawn."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsVectorLayer, QgsVectorLayerSimpleLabeling
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtXml import QDomElement

from ...spec.layers import MARKS, PLAN_LAYER, RESULT_LAYER, ROADS
from .shown import Results

_SUSPENDED = "crisisroads/names_resting"  # on a layer whose labels are suspended; saved projects have this key


class RedrawManager(QObject):
    """Suspends hidden labels and previews, and repeats a drawing that a change has overtaken."""

    def __init__(self, canvas: QgsMapCanvas, results: Results, parent: QObject) -> None:
        super().__init__(parent)
        self._canvas, self._results, self._session = canvas, results, results.session
        self._may_be_stale = self._previews_off = False
        results.changed.connect(self._note_change)
        canvas.mapCanvasRefreshed.connect(self._redraw)
        for signal in (canvas.scaleChanged, self._session.plan_changed, results.live_changed):
            signal.connect(self._suspend_hidden_labels)
        self._session.project.writeMapLayer.connect(self._save_with_labels)

    def close(self) -> None:
        """Switch all suspended labels on again."""
        for layer in self._session.tagged(PLAN_LAYER).values():
            _suspend_labels(layer, False)

    def suspend_previews(self, busy: bool) -> None:
        """During a live run, keep QGIS from drawing the map's surroundings, which the result would outdate."""
        off = busy and self._results.is_live and (self._previews_off or self._canvas.previewJobsEnabled())
        if off != self._previews_off:
            self._previews_off = off
            self._canvas.setPreviewJobsEnabled(not off)

    def _note_change(self) -> None:
        self._may_be_stale = self._may_be_stale or self._canvas.isDrawing()

    def _redraw(self) -> None:
        """QGIS may cache a drawing that began before a layer changed, so such layers are drawn once more."""
        if self._may_be_stale:
            self._may_be_stale = False
            marks = [layer for name, layer in self._session.tagged(PLAN_LAYER).items() if name in MARKS]
            for layer in (*marks, *self._session.tagged(RESULT_LAYER).values()):
                layer.triggerRepaint()

    def _suspend_hidden_labels(self) -> None:
        """QGIS draws every labelled layer again when any label changes, even one whose labels are out of scale.

        Such labels are switched off: always for the roads, which are by far the slowest, and for marks in live mode.
        """
        for name, layer in self._session.tagged(PLAN_LAYER).items():
            if isinstance(layer.labeling(), QgsVectorLayerSimpleLabeling):
                labels = layer.labeling().settings()
                hidden = bool(labels.scaleVisibility and 0 < labels.minimumScale < self._canvas.scale())
                _suspend_labels(layer, hidden and (name == ROADS.name or self._results.is_live))

    def _save_with_labels(self, layer: QgsMapLayer, element: QDomElement) -> None:
        """A project may be opened where the plugin is not there to switch the labels on."""
        if layer.customProperty(_SUSPENDED):
            element.setAttribute("labelsEnabled", "1")


def _suspend_labels(layer: QgsVectorLayer, suspend: bool) -> None:
    """Labels that the user switched off stay off."""
    if layer.labelsEnabled() if suspend else layer.customProperty(_SUSPENDED):
        layer.setLabelsEnabled(not suspend)
        layer.setCustomProperty(_SUSPENDED, "yes" if suspend else "")
