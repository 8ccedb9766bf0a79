"""Choosing a file or a layer of the project, and which of its columns mean what."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayerProxyModel, QgsVectorLayer, QgsVectorLayerFeatureSource
from qgis.gui import QgsFileWidget, QgsMapLayerComboBox, QgsProjectionSelectionWidget
from qgis.PyQt.QtCore import QSignalBlocker, pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QComboBox, QFormLayout, QLineEdit, QRadioButton, QWidget

from ...common.files import scratch_errors
from ...spec.errors import CrisisRoadsError, InputError
from ...spec.fields import match_columns
from ...spec.layers import LOCATION_FIELDS, MARKS
from ...spec.roads import SOURCE_FIELDS
from ...spec.sources import GRADE, readable_fields
from ...spec.text import tr
from ..engine_link.client import Feedback, Runtime
from ..engine_link.copies import write_features
from ..engine_link.jobs import Failed, Jobs
from ..file_names import file_stem
from ..forms import FoldedForm
from ..widgets import ChoiceBox, scroll_past_inputs

_ROAD_FILES = "*.pbf *.osm *.gz *.bz2 *.xml *.graphml *.shp *.zip *.gpkg *.geojson *.json *.fgb *.gdbtable"
_MARK_FILES = (
    "*.csv *.tsv *.txt *.xlsx *.xls *.ods *.shp *.zip *.gpkg *.gdbtable *.geojson *.json *.kml *.kmz *.gpx "
    "*.geojsonl *.ndjson *.jsonl *.cap *.xml *.tif *.tiff *.asc *.img *.flt *.nc *.nc4 *.grib *.grib2 *.grb *.grb2"
)


class SourcePicker(QWidget):
    """The source of roads or of one layer of marks. Its mapping is guessed and can be corrected."""

    changed = pyqtSignal()
    chosen = pyqtSignal()  # another file, layer or sheet; it comes before `changed`

    def __init__(self, target: str, jobs: Jobs, failed: Failed) -> None:
        super().__init__()
        self.is_raster = False
        self.filters: Sequence[Mapping[str, Any]] = ()  # those that the engine found on reading a file's columns
        self._target, self._jobs, self._failed = target, jobs, failed
        is_roads = target == "roads"
        self._fields = SOURCE_FIELDS if is_roads else readable_fields(MARKS[target]) + LOCATION_FIELDS
        self.columns: dict[str, QComboBox] = {}
        self._mapping = FoldedForm()
        self._guess: dict[str, str] = {}
        self._asked: dict[str, Any] | None = None  # the file whose columns are being read

        self.from_file, self.from_layer = QRadioButton(tr("File")), QRadioButton(tr("Layer of the project"))
        self.from_file.setChecked(True)
        self.file = QgsFileWidget()
        self.file.setFilter(
            f"{tr('Supported files')} ({_ROAD_FILES if is_roads else _MARK_FILES});;{tr('All files')} (*)"
        )
        self.layer = QgsMapLayerComboBox()
        self.layer.setFilters(
            QgsMapLayerProxyModel.Filter.LineLayer if is_roads else QgsMapLayerProxyModel.Filter.VectorLayer
        )
        if target in ("hazards", "evacuees"):
            self.layer.setFilters(self.layer.filters() | QgsMapLayerProxyModel.Filter.RasterLayer)
        self.whole_folder = QCheckBox(tr("All the rasters in its folder, each named by its time"))
        self.whole_folder.hide()
        self.part = QComboBox()
        self.part.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.crs = QgsProjectionSelectionWidget()
        self.crs.setOptionVisible(QgsProjectionSelectionWidget.CrsOption.CrsNotSet, True)
        self.crs.setNotSetText(tr("As the source says"))
        self.encoding = QLineEdit()
        self.encoding.setPlaceholderText(tr("Detected; or for example cp1256"))

        self.form = QFormLayout(self)
        self.form.addRow(self.from_file, self.file)
        self.form.addRow(self.from_layer, self.layer)
        self.form.addRow(tr("Layer or sheet"), self.part)
        self.form.addRow(tr("Coordinate system"), self.crs)
        self.form.addRow(tr("Text encoding"), self.encoding)
        self.form.addRow(self.whole_folder)
        self.form.addRow(self._mapping)
        self._offer_parts([])
        self.file.fileChanged.connect(self._file_chosen)
        self.layer.activated.connect(lambda: self.from_layer.setChecked(True))
        self.layer.layerChanged.connect(lambda: self._inspect() if self.from_layer.isChecked() else None)
        self.from_layer.toggled.connect(self._inspect)
        self.part.activated.connect(self._inspect)
        self.encoding.editingFinished.connect(self._encoding_typed)
        self.crs.crsChanged.connect(self.changed)
        self.whole_folder.toggled.connect(self.changed)

    def _encoding_typed(self) -> None:
        if self.encoding.isModified():
            self.encoding.setModified(False)
            if self.is_ready:
                self.changed.emit()
            else:  # the file may have been refused for want of it
                self._inspect()

    def _offer_parts(self, names: list[str], titles: Mapping[str, str] | None = None) -> None:
        self.part.clear()
        for name in names:
            self.part.addItem((titles or {}).get(name, name), name)
        self.part.setVisible(bool(names))
        self.form.labelForField(self.part).setVisible(bool(names))

    def _file_chosen(self) -> None:
        self._offer_parts([])
        if self.from_file.isChecked():
            self._inspect()
        else:
            self.from_file.setChecked(True)

    def _reading(self) -> dict[str, Any]:
        crs, from_file = self.crs.crs(), self.from_file.isChecked()
        return {
            "crs": (crs.authid() if crs.authid().startswith("EPSG") else crs.toWkt()) if crs.isValid() else None,
            "source_layer": (from_file and self.part.currentData()) or None,
            "encoding": (from_file and self.encoding.text().strip()) or None,
        }

    def _inspect(self) -> None:
        self.chosen.emit()
        self._show_mapping({})
        layer = self.layer.currentLayer()
        if self.from_layer.isChecked() and isinstance(layer, QgsVectorLayer):
            fields = [f for f in self._fields if not (f.internal or (layer.isSpatial() and f in LOCATION_FIELDS))]
            names = layer.fields().names()
            self._show_mapping(
                {"fields": [f.name for f in fields], "columns": names, "guess": match_columns(fields, names)}
            )
        elif self.from_layer.isChecked() and layer is not None:
            self._show_mapping({"raster": True})
        elif (wanted := self._wanted()) and not (self._asked and self._jobs.busy):
            self._asked = wanted
            self._jobs.call(tr("Reading the columns"), "inspect_source", wanted, self._answered, self._answered)

    def _wanted(self) -> dict[str, Any] | None:
        if self.from_file.isChecked() and Path(self.file.filePath()).is_file():
            return {"file": self.file.filePath(), "layer": self._target, **self._reading()}
        return None

    def _answered(self, answer: Mapping[str, Any] | CrisisRoadsError) -> None:
        """Take the answer, unless the user has chosen another source meanwhile: its columns would go unused."""
        asked, self._asked = self._asked, None
        if asked != self._wanted():
            if self._wanted():
                self._inspect()
        elif not isinstance(answer, CrisisRoadsError):
            if answer.get("parts") and not self.part.count():
                self._offer_parts(list(answer["parts"]), answer["parts"])
            self._show_mapping(answer)
        elif answer.details.get("layers") and not self.part.count():
            self._offer_parts(answer.details["layers"], answer.details.get("titles"))
            self._inspect()
        else:
            self._failed(answer)

    def _show_mapping(self, found: Mapping[str, Any]) -> None:
        self.form.removeRow(self._mapping)
        self._mapping, self.columns, self._guess = FoldedForm(), {}, dict(found.get("guess", {}))
        self.is_raster, self.filters = found.get("raster", False), found.get("filters", ())
        self.whole_folder.setVisible(self.is_raster and self._target == "hazards")
        titles = {"": tr("(none)"), **{column: column for column in found.get("columns", ()) if column}}
        for field in self._fields:
            if field.name in found.get("fields", ()):
                box = self.columns[field.name] = ChoiceBox(titles, wide=True)
                box.show_value(self._guess.get(field.name, ""))
                # A column that was guessed must be seen, or a wrong guess would pass unnoticed.
                self._mapping.add(replace(field, advanced=field.advanced and not box.currentIndex()), box)
                box.currentIndexChanged.connect(self.changed)
        scroll_past_inputs(self._mapping)
        self.form.addRow(self._mapping)
        self.changed.emit()

    def corrections(self) -> dict[str, str]:
        """Return the columns that the user chose. The engine guesses the rest, by their values too."""
        chosen = {name: box.currentData() or "" for name, box in self.columns.items()}
        return {name: column for name, column in chosen.items() if column != self._guess.get(name, "")}

    def show_guess(self, used: Mapping[str, str]) -> None:
        """Show the columns that the engine took for the fields that the user left alone."""
        for name in set(self.columns) - set(self.corrections()):
            box = self.columns[name]
            if (name != GRADE.name or name in used) and (index := box.findData(used.get(name, ""))) >= 0:
                with QSignalBlocker(box):
                    box.setCurrentIndex(index)
                self._guess[name] = box.currentData()

    @property
    def is_ready(self) -> bool:
        """Whether a source is chosen and its columns are known."""
        return bool(self.columns) or self.is_raster

    def name(self) -> str:
        """Name the source, for a plan's file."""
        if self.from_layer.isChecked() and (layer := self.layer.currentLayer()) is not None:
            return layer.name()
        return Path(self.file.filePath()).name.split(".")[0]

    def work(self, call: str, source_key: str, arguments: Mapping[str, Any]) -> Callable[[Runtime, Feedback], Any]:
        """Return the job that makes an engine call, with the source's path as the argument `source_key`."""
        arguments, client = {**arguments, **self._reading(), "fields": self.corrections()}, self._jobs.client
        layer, file = self.layer.currentLayer(), self.file.filePath()
        if layer is None if self.from_layer.isChecked() else not file:
            raise InputError(tr("Choose a file or a layer first."))
        if self.from_layer.isChecked() and not isinstance(layer, QgsVectorLayer):
            # A raster, which the engine reads from its own file. That of a NetCDF variable is part of an address.
            address = re.fullmatch(r'NETCDF:"?(.+?)"?:([^:]+)', layer.source(), re.IGNORECASE)
            file, arguments["source_layer"] = address.groups() if address else (layer.source(), None)
        if self.is_raster and self.whole_folder.isChecked():
            file = str(Path(file).parent)
        if self.from_file.isChecked() or not isinstance(layer, QgsVectorLayer):
            return lambda runtime, feedback: client.call(runtime, call, {**arguments, source_key: file}, feedback)

        # A snapshot, taken on the main thread, holds the layer's filter, joins and unsaved edits.
        snapshot, stem = QgsVectorLayerFeatureSource(layer), file_stem(layer.name())
        columns, crs, spatial = layer.fields(), layer.crs(), layer.isSpatial()

        def copy_and_call(runtime: Runtime, feedback: Feedback) -> Any:
            with scratch_errors(), tempfile.TemporaryDirectory(prefix="crisisroads-") as folder:
                path = Path(folder) / f"{stem}.gpkg"
                with closing(snapshot.getFeatures()) as features:  # or a cancel's traceback would keep it open
                    write_features(path, features, columns, crs, spatial=spatial, cancelled=feedback.cancelled)
                return client.call(runtime, call, {**arguments, source_key: str(path)}, feedback)

        return copy_and_call
