"""What all the panels share: the plan, its editor, its result, the jobs, and the way to tell the user."""

from __future__ import annotations

import html
from collections.abc import Callable, Iterable
from pathlib import Path

from qgis.core import Qgis, QgsCoordinateReferenceSystem, QgsGeometry, QgsMessageLog, QgsRectangle
from qgis.gui import QgisInterface
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QApplication, QDialog

from ..spec.errors import Cancelled, CrisisRoadsError, InputError
from ..spec.layers import CRS
from ..spec.text import tr, without_flags
from .coordinates import transformed, utm_crs
from .dialogs.setup import SetupDialog
from .dialogs.simulator import SimulatorDialog
from .engine_link.diagnostics import Log, diagnostics
from .engine_link.jobs import Jobs
from .language import orient
from .map_tools.area import AreaTool
from .plan.editing import Editor
from .plan.geopackage import is_damaged
from .plan.session import Session, is_ours
from .results.drafts import Drafts
from .results.shown import Results
from .results.spotlight import Spotlight
from .widgets import delete, scroll_past_inputs

TITLE = "Crisis Roads"
CLOSEST_SCALE = 4000


class Workspace(QObject):
    """The plugin's state in one QGIS window."""

    problem = pyqtSignal(str, object)  # the last error in full, which the message bar may cut short, and its cure

    def __init__(self, iface: QgisInterface) -> None:
        super().__init__()
        self.iface = iface
        self.canvas = iface.mapCanvas()
        self.session = Session()
        self.editor = Editor(self.session)
        self.results = Results(self.session)
        self.spotlight = Spotlight(self.canvas, self.results)
        self.jobs = Jobs(self.offer_setup)
        self.drafts = Drafts(self.jobs, self.results)
        self.log = Log(TITLE)
        self.dialog: QDialog | None = None
        self.setup_dialog: SetupDialog | None = None
        self.jobs.failed.connect(self.report)
        self.jobs.simulator_wanted.connect(self._offer_simulator)
        self.jobs.failed_in_dialog.connect(self._log_error)
        self.session.plan_changed.connect(self._plan_changed)
        self.session.watcher.held_back.connect(self._warn_against_copying)

    def _warn_against_copying(self) -> None:
        text = tr(
            "Your changes are saved, but another program or a full disk keeps the latest out of {name} itself. "
            "Close the plan before you copy it."
        )
        self.tell(text.format(name=self.session.require_path().name), Qgis.MessageLevel.Warning, 0)

    def _plan_changed(self) -> None:
        if self.jobs.busy and not self.jobs.installing:
            self.jobs.abandon()
            self.tell(tr("The running job was stopped, because its plan was closed."), Qgis.MessageLevel.Info)
        if self.session.path:
            self.jobs.warm_up(str(self.session.path))

    def close(self) -> None:
        """Stop all work and let go of the project."""
        self.jobs.close()
        self.log.close()
        self.spotlight.close()
        self.results.disconnect_project()
        self.session.disconnect_project()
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
        delete(self.setup_dialog)
        dialog = self.setup_dialog = SetupDialog(self.iface.mainWindow())

        def installed() -> None:
            self.tell(tr("The engine is ready."))
            then()

        def failed(error: CrisisRoadsError) -> None:
            if self.setup_dialog is None or isinstance(error, Cancelled):
                self.report(error)
            else:
                self.setup_dialog.show_failure(str(error))

        def install() -> None:
            python, bundle = (widget.filePath().strip() or None for widget in (dialog.python, dialog.bundle))
            self.jobs.install(python, installed, bundle, failed)

        dialog.accepted.connect(install)
        dialog.open()

    def _offer_simulator(self, then: Callable[[], None]) -> None:
        self.show_dialog(SimulatorDialog(self.jobs, then, self.iface.mainWindow()))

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
        self.tell(
            str(error), Qgis.MessageLevel.Warning if isinstance(error, InputError) else Qgis.MessageLevel.Critical, 10
        )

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
        boxes = [shape.boundingBox() for shape in shapes if not shape.isEmpty()]
        if boxes:
            west, south = min(box.xMinimum() for box in boxes), min(box.yMinimum() for box in boxes)
            self.zoom_to(
                QgsRectangle(west, south, max(box.xMaximum() for box in boxes), max(box.yMaximum() for box in boxes))
            )

    def zoom_to(self, extent: QgsRectangle) -> None:
        """Show an extent given in the plan's coordinates, with a margin."""
        crs = self.canvas.mapSettings().destinationCrs()
        box = transformed(
            QgsGeometry.fromRect(extent.buffered(1e-5)), QgsCoordinateReferenceSystem(CRS), crs
        ).boundingBox()
        box.scale(1.2)
        self.canvas.setExtent(box)
        if self.canvas.scale() < CLOSEST_SCALE:
            self.canvas.zoomScale(CLOSEST_SCALE)
        self.canvas.refresh()
