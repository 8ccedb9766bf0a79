"""The dialog that makes a plan from roads."""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsCsException, QgsGeometry, QgsSettings
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFileWidget, QgsMapCanvas
from qgis.PyQt.QtCore import QStandardPaths, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QCheckBox,
    QFormLayout,
    QGridLayout,
    QGroupBox,
    QLabel,
    QLineEdit,
    QRadioButton,
    QSpinBox,
    QTabWidget,
    QWidget,
)

from ...common.products.tables import read_facts, reading
from ...common.speeds import class_speeds
from ...spec.errors import CrisisRoadsError, InputError
from ...spec.roads import DIRECTIONS, JOIN_CROSSINGS, JOIN_M, RADIUS_KM, ROAD_CLASSES, lane_capacities_to_keep
from ...spec.text import tr
from ..coordinates import in_degrees
from ..engine_link.jobs import Jobs
from ..engine_link.runtime import profile_folder
from ..file_names import file_stem, free_path
from ..forms import Form
from ..map_tools.area import AreaTool
from ..plan.geopackage import require_openable
from ..plan.merge_edits import merge_edits
from ..plan.session import Session
from ..widgets import ChoiceBox, Text, button, stack
from .job import JobDialog
from .row_filters import RowFilterBox
from .source_picker import SourcePicker

_LAST_SOURCE = "crisisroads/last_import"


class ImportDialog(JobDialog):
    """Downloads an area from OpenStreetMap, or reads a file or layer."""

    imported = pyqtSignal(object)  # the new plan's path

    def __init__(self, canvas: QgsMapCanvas, session: Session, jobs: Jobs, parent: QWidget) -> None:
        super().__init__(tr("Import roads"), tr("Import"), jobs, parent)
        self.resize(580, 620)
        self._canvas, self._session = canvas, session
        self._polygon: QgsGeometry | None = None
        self.area_tool = AreaTool(canvas)
        self.area_tool.setParent(self)
        self.area_tool.drawn.connect(self._take_polygon)
        self.area_tool.deactivated.connect(self.show)

        self.picker = SourcePicker("roads", jobs, self.fail)
        self.joining = Form((JOIN_M, JOIN_CROSSINGS))
        self.picker.form.insertRow(6, self.joining)
        self.rows = RowFilterBox()
        self.rows_button = button(tr("Choose the rows to keep"), lambda: self.attempt(self._read_filters))
        self.rows_button.hide()
        file_page = QWidget()
        stack(file_page, self.picker, self.rows_button, self.rows).addStretch()
        self.tabs = QTabWidget()
        self.tabs.addTab(self._download_page(), tr("From OpenStreetMap"))
        self.tabs.addTab(file_page, tr("From a file or layer"))
        self.codes: dict[str, ChoiceBox] = {}
        self._codes_box = QGroupBox(tr("What do the one-way codes mean?"))
        self._codes_form = QFormLayout(self._codes_box)
        self._codes_box.hide()
        self.picker.chosen.connect(self._forget_source)
        self.picker.changed.connect(self._show_filters)

        self.plan = QgsFileWidget()
        self.plan.setStorageMode(QgsFileWidget.StorageMode.SaveFile)
        self.plan.setFilter("GeoPackage (*.gpkg)")
        self.plan.lineEdit().setPlaceholderText(tr("A new file in {folder}", folder=self._folder()))
        self.keep_marks = QCheckBox(tr("Copy the marks of the open plan"))
        self.keep_marks.setEnabled(session.path is not None)
        saving = QFormLayout()
        saving.addRow(tr("Save the plan as"), self.plan)
        saving.addRow(self.keep_marks)
        self.column.insertLayout(1, saving)
        self.column.insertWidget(2, self._codes_box)
        self.body.addWidget(self.tabs)
        self.body.addWidget(self._defaults_box())
        self.body.addStretch()
        self._recall()

    def _recall(self) -> None:
        """Start from the last source, and from the speeds and capacities that the open plan has now."""
        last = json.loads(QgsSettings().value(_LAST_SOURCE, "{}"))
        self.place.setText(last.get("place", ""))
        self.tabs.setCurrentIndex(last.get("tab", 0))
        if Path(last.get("file", "")).is_file():
            self.picker.file.setDefaultRoot(str(Path(last["file"]).parent))
            if last.get("plan") == str(self._session.path):
                self.picker.file.setFilePath(last["file"])
        report = self._session.info.get("import", {})
        for name, usual in report.get("defaults", {}).items():
            if name in self.speeds:
                self.speeds[name].setValue(round(usual["speed_kmh"]))
        for name, vph in lane_capacities_to_keep(report).items():
            self.lanes[name].setValue(round(vph))
        if self._session.path is not None:
            with suppress(CrisisRoadsError), reading(self._session.path) as database:  # a damaged plan has none to give
                for name, kmh in class_speeds(database).items():
                    self.speeds[name].setValue(round(kmh))

    def _forget_source(self) -> None:
        self._ask_codes({})
        self.rows.forget()

    def _show_filters(self) -> None:
        """Offer a file's rows to keep. A layer of the project must be copied for that, so it waits to be asked."""
        if self.picker.from_file.isChecked():
            self.rows.show_filters(self.picker.filters)
        self.rows_button.setVisible(self.picker.from_layer.isChecked() and self.rows.isHidden())

    def _read_filters(self) -> None:
        layer = self.picker.layer.currentLayer()

        def done(found: Mapping[str, Any]) -> None:
            if self.picker.from_layer.isChecked() and self.picker.layer.currentLayer() is layer:
                self.rows.show_filters(found["filters"])
                self._show_filters()
                if not found["filters"]:
                    raise InputError(tr("No column of this layer has few enough values to choose rows by."))

        work = self.picker.work("inspect_source", "file", {"layer": "roads"})
        self.jobs.run(tr("Reading the columns"), work, done, self.fail)

    def _remember(self, plan: Path) -> None:
        source = {"tab": self.tabs.currentIndex(), "place": self.place.text(), "file": self.picker.file.filePath()}
        QgsSettings().setValue(_LAST_SOURCE, json.dumps({**source, "plan": str(plan)}))

    def _download_page(self) -> QWidget:
        self.by_place, self.by_extent, self.by_polygon = (
            QRadioButton(text) for text in (tr("Place name"), tr("What the map shows now"), tr("A polygon"))
        )
        self.by_place.setChecked(True)
        self.place = QLineEdit()
        self.place.setPlaceholderText(tr("For example: La Serena, Chile"))
        self.place.textEdited.connect(lambda: self.by_place.setChecked(True))
        self.draw_button = button(tr("Draw it on the map"), self._draw, "/mActionCapturePolygon.svg")
        self.draw_button.setToolTip(tr("Click its corners, then right-click."))
        self.fresh = QCheckBox(tr("Download afresh, even if this area was downloaded before"))
        page = QWidget()
        layout = QFormLayout(page)
        layout.addRow(self.by_place, self.place)
        self.radius = Form([RADIUS_KM])
        layout.addRow("", self.radius)
        layout.addRow(self.by_extent)
        layout.addRow(self.by_polygon, self.draw_button)
        layout.addRow(self.fresh)
        layout.addRow(Text(tr("Needs the internet. Include the hospitals and the roads to them in the area.")))
        return page

    def _defaults_box(self) -> QWidget:
        box = QgsCollapsibleGroupBoxBasic(tr("Defaults where the source gives no speed or capacity"))
        grid = QGridLayout(box)
        for column, title in enumerate((tr("Road class"), tr("km/h"), tr("Vehicles an hour a lane"))):
            grid.addWidget(QLabel(title), 0, column)
        self.speeds: dict[str, QSpinBox] = {}
        self.lanes: dict[str, QSpinBox] = {}
        for line, (name, usual) in enumerate(ROAD_CLASSES.items(), 1):
            grid.addWidget(QLabel(name), line, 0)
            for column, boxes, value, most in (
                (1, self.speeds, usual.speed_kmh, 300),
                (2, self.lanes, usual.lane_vph, 10_000),
            ):
                boxes[name] = QSpinBox()
                boxes[name].setRange(1, most)
                boxes[name].setValue(int(value))
                grid.addWidget(boxes[name], line, column)
        box.setCollapsed(True)
        return box

    def _folder(self) -> Path:
        documents = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.DocumentsLocation)
        return Path(self._session.project.homePath() or Path(documents) / "Crisis Roads")

    def _draw(self) -> None:
        self.hide()
        self._canvas.setMapTool(self.area_tool)

    def _take_polygon(self, polygon: QgsGeometry | None) -> None:
        self._canvas.unsetMapTool(self.area_tool)
        if polygon is not None:
            try:
                self._polygon = self._in_degrees(polygon)
            except CrisisRoadsError as error:
                self.fail(error)
                return
            self.by_polygon.setChecked(True)
            self.draw_button.setText(tr("Drawn. Draw it again"))

    def _in_degrees(self, area: QgsGeometry) -> QgsGeometry:
        try:
            return in_degrees(area, self._canvas.mapSettings().destinationCrs())
        except QgsCsException:
            raise InputError(tr("That area of the map is nowhere on Earth. Zoom in to your town.")) from None

    def _download_source(self) -> str:
        if self.by_place.isChecked():
            if not self.place.text().strip():
                raise InputError(tr("Type the name of a town or district."))
            return f"place:{self.place.text().strip()}"
        area = self._polygon
        if self.by_extent.isChecked():
            area = self._in_degrees(QgsGeometry.fromQPolygonF(self._canvas.mapSettings().visiblePolygon()).convexHull())
        if area is None:
            raise InputError(tr("Draw the polygon first."))
        return f"polygon:{area.asWkt(7)}"

    def _plan_path(self, name: str) -> Path:
        typed = self.plan.filePath().strip()
        if not typed:
            return free_path(self._folder(), file_stem(name))
        path = self._folder() / (typed if typed.lower().endswith(".gpkg") else f"{typed}.gpkg")
        if path.exists():
            raise InputError(tr("{path} exists already. Choose a new name, so that nothing is lost.", path=path))
        return path

    def start(self) -> None:
        """Import into a new plan."""
        self._session.require_saved()
        downloading = self.tabs.currentIndex() == 0
        place = self.place.text().split(",")[0] if self.by_place.isChecked() else ""
        path = self._plan_path((place or "plan") if downloading else self.picker.name())
        require_openable(path)
        base = self._session.path if self.keep_marks.isChecked() else None
        arguments: dict[str, Any] = {
            "plan": str(path),
            "marks_from": str(base) if base else None,
            "speeds_kmh": {name: box.value() for name, box in self.speeds.items()},
            "lane_vph": {name: box.value() for name, box in self.lanes.items()},
        }

        at_start = read_facts(base) if base else {}

        def done(_: Any) -> None:
            if base:
                try:
                    self._session.require_saved()
                    merge_edits(base, path, at_start)
                except InputError:
                    path.unlink()  # it lacks some of the user's work, and must not be taken for the plan
                    raise
            self._remember(path)
            self.accept()
            self.imported.emit(path)

        if downloading:
            arguments["source"] = self._download_source()
            arguments["cache_folder"] = str(profile_folder() / "cache")
            arguments.update(self.radius.values(), afresh=self.fresh.isChecked())
            arguments["overpass_url"] = QgsSettings().value("crisisroads/overpass_url", "") or None
            arguments["nominatim_url"] = QgsSettings().value("crisisroads/nominatim_url", "") or None
            self.jobs.call(tr("Importing roads"), "import_roads", arguments, done, self.fail)
            return
        arguments.update(self.joining.values(), keep=self.rows.keep)
        arguments["oneway_codes"] = {code: box.currentData() for code, box in self.codes.items() if box.currentData()}
        self.jobs.run(tr("Importing roads"), self.picker.work("import_roads", "source", arguments), done, self.fail)

    def fail(self, error: CrisisRoadsError) -> None:
        """Show the cause, and ask about any one-way codes that were not understood."""
        if "oneway_codes" in error.details:
            self._ask_codes(error.details["oneway_codes"])
            error = InputError(tr("Some one-way codes are unknown. Say what each means, or choose another column."))
        if error.details.get("ask") == RADIUS_KM.name:
            self.radius.inputs[RADIUS_KM.name].setFocus()
        super().fail(error)

    def _ask_codes(self, meanings: dict[str, str | None]) -> None:
        layout = self._codes_form
        while layout.rowCount():
            layout.removeRow(0)
        titles = (tr("Choose…"), tr("One-way, as drawn"), tr("One-way, against the drawing"), tr("Two-way"))
        choices = dict(zip((None, *DIRECTIONS), titles))
        self.codes = {code: ChoiceBox(choices, wide=True) for code in meanings}
        for code, box in self.codes.items():
            box.show_value(meanings[code])
            layout.addRow(Text(code), box)
        self._codes_box.setVisible(bool(meanings))
