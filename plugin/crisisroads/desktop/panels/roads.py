"""The roads, and the report of their import."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QToolButton

from ...spec.layers import PLAN_LAYER
from ...spec.roads import describe_import, lack_of_rules
from ...spec.samples import CITY, SAMPLES
from ...spec.text import tr, without_flags
from ...spec.version import __version__
from ..dialogs.import_roads import ImportDialog
from ..dialogs.speeds import SpeedsDialog
from ..engine_link.runtime import profile_folder
from ..file_names import free_path
from ..plan.geopackage import read_info
from ..plan.road_overview import thin_from_afar
from ..styles.plan import road_views, style_roads
from ..widgets import ChoiceBox, Text, add_menu, button, row
from ..workspace import Workspace
from .base import Panel

_VIEW = "crisisroads/road_view"


class RoadsPanel(Panel):
    """Imports roads, or opens a plan or a sample."""

    sample_opened = pyqtSignal(str)
    warned = pyqtSignal()  # there is something to read here before going on
    finished = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        guarded = workspace.guarded
        self.import_button = button(tr("Import…"), self._import)
        self.open_button = button(tr("Open a plan…"), guarded(self._open))
        self.sample_button = QToolButton()
        self.sample_button.setText(tr("Open the sample"))
        self.sample_button.setPopupMode(QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self.sample_button.clicked.connect(guarded(self.open_sample))
        samples = {tr(sample.title): guarded(partial(self.open_sample, name)) for name, sample in SAMPLES.items()}
        add_menu(self.sample_button, samples)
        self.status = Text()
        self.warnings = Text(alert=True)
        self.again_button = button(tr("Import again…"), self.import_again)
        self.view = ChoiceBox(road_views(), wide=True)
        self.view.setToolTip(tr("What the map shows of the roads"))
        self.view.activated.connect(guarded(self._show_view))
        self.speeds_button = button(tr("Speeds…"), self.opener(SpeedsDialog))
        self.report_button = button(tr("Import report"), self._show_report)
        self._report_row = row(self.view, self.speeds_button, self.report_button)
        self._sources = row(self.import_button, self.open_button, self.sample_button)
        self.next_button = button(tr("Next: your question"), self.finished.emit)
        self.add(self._sources, self.status, self.warnings, self.again_button, self._report_row, self.next_button)
        self.session.plan_changed.connect(self._refresh)
        for widget in (self._sources, self.again_button, self.speeds_button, self.report_button):
            workspace.jobs.busy_changed.connect(widget.setDisabled)
        self._refresh()

    def _refresh(self) -> None:
        path = self.session.path
        self.next_button.setVisible(path is not None)
        self._report_row.setVisible("import" in self.session.info)
        roads = self.session.tagged(PLAN_LAYER).get("roads")
        self.view.show_value(None if roads is None else roads.customProperty(_VIEW))
        lack = lack_of_rules(self.session.info)
        self.warnings.say(lack)
        self.again_button.setVisible(bool(lack))
        if path is None:
            self.status.say(tr("Start here: import your town's streets, or try the sample."))
        else:
            self.status.say(tr("{name}: {n:,} links", name=path.name, n=self.session.layer("roads").featureCount()))

    def _show_view(self) -> None:
        roads = self.session.layer("roads")
        style_roads(roads, self.view.currentData())
        thin_from_afar(roads)
        roads.setCustomProperty(_VIEW, self.view.currentData())

    def show_plainly(self) -> None:
        """End any colouring of the import's warnings, which would be mistaken for damage."""
        if self.view.currentIndex() and self.session.path is not None:
            self.view.setCurrentIndex(0)
            self.workspace.attempt(self._show_view)

    def import_again(self) -> None:
        """Offer to import roads for the open plan's marks."""
        self._import(keep_marks=True)

    def _import(self, *, keep_marks: bool = False) -> None:
        workspace = self.workspace
        dialog = ImportDialog(workspace.canvas, self.session, workspace.jobs, workspace.iface.mainWindow())
        dialog.keep_marks.setChecked(keep_marks)
        dialog.imported.connect(lambda path: workspace.attempt(self._imported, path))
        workspace.show_dialog(dialog)

    def _imported(self, path: Path) -> None:
        self.workspace.show_plan(path)
        report = self.session.info["import"]
        self.warnings.say("\n".join(report["warnings"]))
        if report["warnings"]:
            self.warned.emit()
        if report["parts"] > 1:
            self.view.show_value("parts")
            self._show_view()
        self.workspace.tell(tr("The plan is saved as {path}.", path=path))

    def _open(self) -> None:
        folder = self.session.project.homePath()
        if name := QFileDialog.getOpenFileName(self, tr("Open a plan"), folder, "GeoPackage (*.gpkg)")[0]:
            self.workspace.show_plan(Path(name))

    def open_sample(self, name: str = CITY, then: Callable[[], None] = lambda: None) -> None:
        """Open an untouched copy of a sample. One that the user has marked is kept."""
        folder = profile_folder() / "samples"

        def show(path: Path) -> None:
            self.workspace.show_plan(path)
            self.sample_opened.emit(name)
            then()

        for path in sorted(folder.glob(f"{name}*.gpkg")):
            info = read_info(path)
            if (
                info.get("first_revision", "") == info.get("revision")
                and info.get("scenarios", []) == list(SAMPLES[name].scenarios)
                and info.get("version") == __version__
            ):
                show(path)
                return
        path = free_path(folder, name)
        self.workspace.jobs.call(
            tr("Opening the sample"), "create_sample", {"plan": str(path), "name": name}, lambda _: show(path)
        )

    def _show_report(self) -> None:
        report = self.session.info["import"]
        text = "\n\n".join([*describe_import(report), *report["warnings"], self.session.info.get("credit", "")])
        box = QMessageBox(QMessageBox.Icon.Information, tr("Import report"), "", parent=self)
        box.setTextFormat(Qt.TextFormat.PlainText)
        box.setText(without_flags(text.strip()))
        self.workspace.show_dialog(box)
