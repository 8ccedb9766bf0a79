"""The dialog that adds marks from a layer or a table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from qgis.core import QgsGeometry, QgsMapLayerProxyModel
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QFormLayout, QGroupBox, QSplitter, QVBoxLayout, QWidget

from ...spec.errors import CrisisRoadsError, InputError
from ...spec.layers import (
    BUFFER_M,
    CELL_M,
    FROM_MIN,
    MARKS,
    MAX_KMH,
    PLAN_LAYER,
    SCENARIO,
    ZONE_EFFECTS,
    ZONE_THRESHOLD,
)
from ...spec.sources import DEPTH, RASTER_OPTIONS, TIMES
from ...spec.text import tr
from ..coordinates import in_degrees
from ..engine_link.jobs import Jobs
from ..forms import Form
from ..plan.session import Session
from ..widgets import single_shot, stack
from .job import JobDialog
from .preview import Preview
from .source_picker import SourcePicker
from .update_box import UpdateBox

SETTLE_MS = 300  # typing pauses this long before the preview is renewed


class AddDialog(JobDialog):
    """Has the engine read and check the marks. Storing them is left to whoever listens."""

    read = pyqtSignal(object)  # the engine's report, with its patch

    def __init__(self, layer: str, session: Session, jobs: Jobs, parent: QWidget) -> None:
        super().__init__(
            tr("Add from a layer or table: {title}", title=tr(MARKS[layer].title)), tr("Add"), jobs, parent
        )
        self.resize(1000, 620)
        self._layer, self._session = layer, session
        self.picker = SourcePicker(layer, jobs, self.fail)
        self.body.addWidget(self.picker)
        self._stop_preview: Callable[[], None] = lambda: None
        self._settled = single_shot(self, self._look)
        if layer == "evacuees":
            self.body.addWidget(self._population_box())
        elif layer == "hazards":
            self.body.addWidget(self._zone_box())
        self.body.addStretch()

        self.preview, halves = Preview(lambda: session.tagged(PLAN_LAYER).get("roads")), QSplitter()
        halves.addWidget(self.column.itemAt(0).widget())
        halves.addWidget(self.preview)
        halves.setSizes([520, 480])
        self.column.insertWidget(0, halves, 1)
        self.updating, self._is_previewed = UpdateBox(), False
        self.column.insertWidget(1, self.updating)
        self.updating.setVisible(any(map(session.rows, [layer, *["closures"] * (layer == "blocked")])))
        self.updating.changed.connect(self._changed)
        self.updating.tick.toggled.connect(lambda on: self.start_button.setText(tr("Update") if on else tr("Add")))
        self.picker.changed.connect(self._source_changed)
        self.picker.chosen.connect(self.preview.filters.forget)
        self.preview.filters.changed.connect(self._changed)
        for form in self.findChildren(Form):
            form.changed.connect(self._changed)
        session.altered.connect(self._plan_altered)
        self.finished.connect(self._end_preview)
        self.finished.connect(self.preview.release)
        self._source_changed()

    def _source_changed(self) -> None:
        self.updating.offer(self._unused_columns())
        if self._layer == "hazards":
            self.raster.setVisible(self.picker.is_raster)
        elif self._layer == "evacuees" and self.picker.is_raster:
            self.population.setChecked(True)
        self._changed()

    def _mapped(self) -> dict[str, str]:
        return {name: box.currentData() for name, box in self.picker.columns.items() if box.currentData()}

    def _unused_columns(self) -> list[str]:
        boxes, used = list(self.picker.columns.values())[:1], self._mapped().values()
        return [box.itemData(i) for box in boxes for i in range(1, box.count()) if box.itemData(i) not in used]

    def _plan_altered(self) -> None:
        if self.isVisible():  # the preview no longer shows what would change
            self._changed()

    def _changed(self) -> None:
        self._is_previewed = False
        self._stop_preview()
        self._settled.start(SETTLE_MS)

    def _look(self) -> None:
        """Preview the source as the form stands."""
        if not self.picker.is_ready:
            self.preview.say(tr("Choose a source to see its marks here before they are added."))
            return
        self.preview.say(tr("Reading marks"))
        try:
            work = self.picker.work("preview_marks", "file", self._arguments(for_preview=True))
        except CrisisRoadsError as error:
            self.preview.say(str(error))
        else:
            self._stop_preview = self.jobs.aside(
                tr("Preview"), work, self._show_preview, lambda error: self.preview.say(str(error))
            )
            self.destroyed.connect(self._stop_preview)

    def _show_preview(self, report: dict[str, Any]) -> None:
        if "people" not in report:
            self.picker.show_guess(report["fields"])
        self.preview.show_marks(report)
        self.updating.follow(report)
        self._is_previewed = True

    def _end_preview(self) -> None:
        self._settled.stop()
        self._stop_preview()

    def _population_box(self) -> QWidget:
        self.population = QGroupBox(tr("This is a population layer: take only the people in an area"))
        self.population.setCheckable(True)
        self.population.setChecked(False)
        self.area, self.cells = QgsMapLayerComboBox(), Form([CELL_M])
        self.area.setFilters(QgsMapLayerProxyModel.Filter.PolygonLayer)
        self.area.setLayer(self._session.tagged(PLAN_LAYER).get("hazards"))
        self.population.toggled.connect(self._changed)
        self.area.layerChanged.connect(self._changed)
        layout = QFormLayout(self.population)
        layout.addRow(tr("Area (its selected polygons, or all)"), self.area)
        layout.addRow(self.cells)
        return self.population

    def _zone_box(self) -> QWidget:
        self.shaping = Form([ZONE_THRESHOLD, TIMES, BUFFER_M])
        self.shaping.inputs[ZONE_THRESHOLD.name].setPlaceholderText(tr("optional, such as 0.3, 30 cm or High"))
        self.raster = Form([field for field in RASTER_OPTIONS if field is not TIMES])
        times, depth = self.shaping.inputs[TIMES.name], self.raster.inputs[DEPTH.name]
        for box, unset in ((times, tr("As the source says")), (depth, tr("(none)"))):
            box.insertItem(0, unset, "")
            box.setCurrentIndex(0)
        effects = (*ZONE_EFFECTS, MAX_KMH)
        self.effects = Form([*(replace(field, default=field.kind == "bool" or None) for field in effects), FROM_MIN])
        for field in effects[1:]:
            self.effects.inputs[field.name].textEdited.connect(lambda: self.effects.inputs["closed"].setChecked(False))
        fallback, page = QGroupBox(tr("Where the source has no column for it")), QWidget()
        QVBoxLayout(fallback).addWidget(self.effects)
        stack(page, self.shaping, self.raster, fallback)
        return page

    def _arguments(self, *, for_preview: bool = False) -> dict[str, Any]:
        arguments: dict[str, Any] = {"plan": str(self._session.require_path()), "layer": self._layer}
        arguments["keep"] = dict(self.preview.filters.keep)
        arguments.update(self.updating.arguments(for_preview=for_preview))
        if MARKS[self._layer].geometry and SCENARIO.name not in self._mapped():
            arguments["scenario"] = self._session.scenario
        if self._layer == "hazards":
            effects = {name: value for name, value in self.effects.values().items() if value is not None}
            if self._mapped().keys() & {field.name for field in (*ZONE_EFFECTS, MAX_KMH)}:
                del effects["closed"]  # the source says what its zones do
            arguments.update(self.shaping.values(), values=effects)
            arguments.update(self.raster.values() if self.picker.is_raster else {})
        elif self._layer == "evacuees" and self.population.isChecked():
            arguments.update(self.cells.values(), within=f"polygon:{self._area().asWkt(8)}")
        return arguments

    def start(self) -> None:
        """Read the chosen source. An update's changes must have been shown first."""
        if self.updating.tick.isChecked() and not self._is_previewed:
            raise InputError(tr("Nothing is updated until the preview lists the changes. See what it says."))
        work = self.picker.work("read_marks", "file", self._arguments())
        self._end_preview()
        self.jobs.run(tr("Reading marks"), work, self._done, self.fail)

    def _area(self) -> QgsGeometry:
        layer = self.area.currentLayer()
        if layer is None or not layer.featureCount():
            raise InputError(tr("Choose a layer that holds the area, or draw a hazard zone first."))
        features = layer.getSelectedFeatures() if layer.selectedFeatureCount() else layer.getFeatures()
        area = QgsGeometry.unaryUnion([feature.geometry().makeValid() for feature in features if feature.hasGeometry()])
        return in_degrees(area, layer.crs())

    def _done(self, report: dict[str, Any]) -> None:
        self.accept()
        self.read.emit(report)
