"""What all the panels share: the plan, its editor, its result, the jobs, and the way to tell the user."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsGeometry, QgsMessageLog, QgsRectangle
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QDialog

from ..spec.errors import Cancelled, CrisisRoadsError, InputError
from ..spec.layers import CRS
from ..spec.text import tr, without_flags
from .coordinates import enclosing, from_degrees, in_degrees, utm_crs
from .dialogs.setup import SetupDialog, SimulatorDialog
from .engine_link.diagnostics import LogRecorder, diagnostics
from .engine_link.jobs import Jobs
from .language import orient
from .map_tools.area import AreaTool
from .plan.editing import Editor
from .plan.geopackage import is_damaged
from .plan.session import Session, is_ours
from .results.shown import Results
from .results.spotlight import Spotlight
from .widgets import delete, scroll_past_inputs

TITLE = "Crisis Roads"
CLOSEST_SCALE = 4000


class Workspace(QObject):
    """The plugin's state in one QGIS window. Deleting it, after `close`, ends its parts' connections to QGIS."""

    problem = pyqtSignal(str, object)  # the last error in full, which the message bar may cut short, and its cure

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__()
        self.iface = iface
        self.canvas, window = iface.mapCanvas(), iface.mainWindow()
        self.session = Session(self)
        self.editor = Editor(self.session)
        self.results = Results(self.session, self)
        self.spotlight = Spotlight(self.canvas, self.results, self)
        self.jobs = Jobs(self.offer_setup, self)
        self.log = LogRecorder(TITLE, self)
        self.dialog: QDialog | None = None
        self.setup_dialog: SetupDialog | None = None
        self.jobs.failed.connect(self.report)
        self.jobs.improved.connect(self._show_draft)
        self.jobs.simulator_wanted.connect(lambda then: self.show_dialog(SimulatorDialog(self.jobs, then, window)))
        self.jobs.failed_in_dialog.connect(self._log_error)
        self.session.plan_changed.connect(self._plan_changed)
        self.session.watcher.held_back.connect(self._warn_against_copying)

    def _warn_against_copying(self) -> None:
        text = tr(
            "Your changes are saved, but another program or a full disk keeps the latest out of {name} itself. "
            "Close the plan before you copy it."
        )
        self.tell(text.format(name=self.session.require_path().name), Qgis.MessageLevel.Warning, 0)

    def _show_draft(self, best: dict[str, Any]) -> None:
        if "draft" in best:
            self.results.show_draft(Path(best["draft"]), is_wanted=self.jobs.busy)

    def _plan_changed(self) -> None:
        if self.jobs.busy and self.jobs.is_for_plan:
            self.jobs.abandon()
            self.tell(tr("The running job was stopped, because its plan was closed."), Qgis.MessageLevel.Info)
        if self.session.path:
            self.jobs.warm_up(str(self.session.path))

    def close(self) -> None:
        """Stop all work and let go of the project."""
        self.jobs.close()
        self.spotlight.clear()
        self.results.close()
        self.session.close()
        self._drop_dialog()
        delete(self.setup_dialog)

    def _drop_dialog(self) -> None:
        if isinstance(self.canvas.mapTool(), AreaTool):  # the dialog's own, if it is waiting for a polygon
            self.canvas.unsetMapTool(self.canvas.mapTool())
        if self.dialog is not None and not sip.isdeleted(self.dialog):
            self.dialog.hide()  # which takes its drawings off the map
        delete(self.dialog)

    def show_dialog(self, dialog: QDialog) -> None:
        """Show a dialog in place of the last one. It is not modal, so the map stays usable.

        The last one must have no job running.
        """
        self._drop_dialog()
        self.dialog = dialog
        orient(dialog)
        scroll_past_inputs(dialog)
        dialog.show()

    def offer_setup(self, then: Callable[[], None] = lambda: None) -> None:
        """Ask to install the engine, and carry on with `then` once it is there."""

        def installed() -> None:
            self.tell(tr("The engine is ready."))
            then()

        delete(self.setup_dialog)
        self.setup_dialog = SetupDialog(self.jobs, installed, self.iface.mainWindow())
        self.setup_dialog.open()

    def guarded(self, action: Callable[[], object]) -> Callable[[], None]:
        """Wrap an action for a button, so that what the user can mend becomes a message."""
        return lambda: self.attempt(action)

    def attempt(self, action: Callable[..., object], *arguments: object) -> None:
        """Do something now, so that what the user can mend becomes a message."""
        try:
            action(*arguments)
        except CrisisRoadsError as error:
            self.report(error)

    def tell(self, text: str, level: Qgis.MessageLevel = Qgis.MessageLevel.Success, seconds: int = 5) -> None:
        """Show plain text on QGIS's message bar."""
        words = html.escape(without_flags(text), quote=False).replace("\n", "<br>")
        self.iface.messageBar().pushMessage(TITLE, words, level, seconds)

    def report(self, error: CrisisRoadsError) -> None:
        """Show an error, and put its technical details into the log."""
        if isinstance(error, Cancelled):
            self.tell(tr("Cancelled. Nothing was changed."), Qgis.MessageLevel.Info)
            return
        self.problem.emit(str(error), error.details.get("cure"))
        self._log_error(error)
        level = Qgis.MessageLevel.Warning if isinstance(error, InputError) else Qgis.MessageLevel.Critical
        self.tell(str(error), level, 10)

    def _log_error(self, error: CrisisRoadsError) -> None:
        if not isinstance(error, Cancelled):
            text = html.escape("\n".join([str(error), error.details.get("log", "")]).strip(), quote=False)
            QgsMessageLog.logMessage(text, TITLE, Qgis.MessageLevel.Warning, False)

    def copy_diagnostics(self) -> None:
        """Put the versions and the log on the clipboard."""
        QApplication.clipboard().setText(diagnostics(self.log, self.jobs.client.output(), self.session.info))
        self.tell(tr("Versions and the log are on the clipboard. Messages in the log may name your files and marks."))

    def show_plan(self, path: Path) -> None:
        """Open a plan and bring it into view."""
        # A file with a write-ahead log is open somewhere. Closing it here too would drop that program's locks.
        if not path.with_name(f"{path.name}-wal").exists() and is_damaged(path):
            raise InputError(tr("{path} is damaged or was not copied whole. Go back to a copy of it.", path=path))
        project = self.session.project
        # A CRS that suits the user's other layers stays; one that suited the last plan need not suit this.
        chosen_crs = project.crs().isValid() and not all(map(is_ours, project.mapLayers().values()))
        self.session.open(path)
        extent = self.session.layer("roads").extent()
        marked = self.session.layer("casualties")
        focus = marked.extent() if marked.featureCount() > 10 else extent

        def frame() -> None:
            if not chosen_crs or project.crs().isGeographic():  # degrees would draw the town squashed
                project.setCrs(utm_crs(extent.center()))
            self.zoom_to(focus)

        # QGIS sets the project's CRS and the extent from a first layer a moment after it is added.
        QTimer.singleShot(0, frame)

    def zoom_to_all(self, shapes: Iterable[QgsGeometry]) -> None:
        """Show shapes of the plan or the result, if any has a place."""
        if boxes := [shape.boundingBox() for shape in shapes if not shape.isEmpty()]:
            self.zoom_to(enclosing(boxes))

    def flash(self, shape: QgsGeometry) -> None:
        """Draw the eye to a shape of the plan."""
        self.canvas.flashGeometries([shape], QgsCoordinateReferenceSystem(CRS))

    def view(self) -> QgsRectangle:
        """Return what the map shows, in the plan's coordinates."""
        crs = self.canvas.mapSettings().destinationCrs()
        return in_degrees(QgsGeometry.fromRect(self.canvas.extent()), crs).boundingBox()

    def zoom_to(self, extent: QgsRectangle) -> None:
        """Show an extent given in the plan's coordinates, with a margin."""
        crs = self.canvas.mapSettings().destinationCrs()
        box = from_degrees(QgsGeometry.fromRect(extent.buffered(1e-5)), crs).boundingBox()
        box.scale(1.2)
        self.canvas.setExtent(box)
        if self.canvas.scale() < CLOSEST_SCALE:
            self.canvas.zoomScale(CLOSEST_SCALE)
        self.canvas.refresh()
