"""The result on the map. A new one takes the place of the last; their files all stay beside the plan."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QDateTime, QObject, pyqtSignal

from ..spec.analyses import ANALYSES, Analysis
from ..spec.errors import InputError
from ..spec.layers import PLAN_LAYER, RESULT_LAYER
from ..spec.text import tr
from .features import file_of, free_path, open_layer, read_info
from .result_styles import style_result_layer
from .session import Session

STEPPED_ASIDE = "crisisroads/stepped_aside"


class Results(QObject):
    """Follows the result layers in the project. `summary` is empty when there are none."""

    changed = pyqtSignal()
    shown = pyqtSignal()  # a new result has just arrived

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.path: Path | None = None
        self.summary: dict[str, Any] = {}
        session.edited.connect(self._refresh)

    @property
    def analysis(self) -> Analysis:
        """The analysis of the shown result."""
        return ANALYSES[self.summary["analysis"]]

    @property
    def is_stale(self) -> bool:
        """Whether the plan has changed since the shown result was made."""
        return bool(self.summary) and self.summary["plan_revision"] != self.session.info.get("revision")

    def layers(self) -> dict[str, QgsVectorLayer]:
        """Return the result's layers that are in the project."""
        return self.session.tagged(RESULT_LAYER)

    def new_path(self, analysis: str) -> Path:
        """Name the file of the next run."""
        plan = self.session.require_path()
        stamp = QDateTime.currentDateTime().toString("yyyyMMdd-HHmmss")
        return free_path(plan.with_name(f"{plan.stem}_results"), f"{analysis}-{stamp}")

    def show(self, path: Path) -> None:
        """Put a result's layers on the map."""
        summary = read_info(path).get("summary", {})
        if summary.get("analysis") not in ANALYSES:
            raise InputError(tr("{path} is not a result that this version can show.", path=path))
        project = self.session.project
        project.removeMapLayers(
            [layer.id() for layer in project.mapLayers().values() if layer.customProperty(RESULT_LAYER)]
        )
        for index, declared in enumerate(ANALYSES[summary["analysis"]].outputs):
            layer = open_layer(path, declared.name, tr(declared.title))
            if index and not layer.featureCount():
                continue  # the first layer stays even if empty: it ties the result to the project
            layer.setCustomProperty(RESULT_LAYER, declared.name)
            layer.setReadOnly(True)
            style_result_layer(layer, declared, summary)
            project.addMapLayer(layer, False)
            self.session.group("results").addLayer(layer).setExpanded(False)
        for expanded in (False, True):  # the layer panel follows only a change
            self.session.group("results").setExpanded(expanded)
        self._refresh()
        self.shown.emit()

    def _refresh(self) -> None:
        layers = self.layers()
        path = file_of(next(iter(layers.values()))) if layers else None
        if path != self.path:
            summary = read_info(path).get("summary", {}) if path else {}
            self.path, self.summary = path, summary if summary.get("analysis") in ANALYSES else {}
        self._step_marks_aside(layers)
        self.changed.emit()

    def _step_marks_aside(self, layers: dict[str, QgsVectorLayer]) -> None:
        """Hide marks that a current result draws itself, such as its hospitals, and show them again after."""
        root = self.session.project.layerTreeRoot()
        for name, marks in self.session.tagged(PLAN_LAYER).items():
            hide, node = name in layers and not self.is_stale, root.findLayer(marks)
            if node and hide != bool(node.customProperty(STEPPED_ASIDE)):
                node.setItemVisibilityChecked(not hide)
                if hide:
                    node.setCustomProperty(STEPPED_ASIDE, "yes")
                else:
                    node.removeCustomProperty(STEPPED_ASIDE)
