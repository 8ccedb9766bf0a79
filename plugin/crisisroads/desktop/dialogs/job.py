"""A dialog that stays open while its job runs, so that a wrong input can be mended in place."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFrame, QScrollArea, QVBoxLayout, QWidget

from ...spec.errors import Cancelled, CrisisRoadsError
from ..engine_link.jobs import Jobs
from ..progress import ProgressRow
from ..widgets import Text, stack


class JobDialog(QDialog):
    """Subclasses fill `body` and start their job in `start`."""

    def __init__(self, title: str, action: str, jobs: Jobs, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.jobs = jobs
        self.problem = Text(alert=True)
        content, scroll = QWidget(), QScrollArea()
        self.body = stack(content)
        scroll.setWidget(content)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.start_button = buttons.addButton(action, QDialogButtonBox.ButtonRole.AcceptRole)
        self.start_button.setDefault(True)
        buttons.accepted.connect(self._start)
        buttons.rejected.connect(self.reject)
        jobs.busy_changed.connect(self.start_button.setDisabled)
        self.column = QVBoxLayout(self)
        for widget in (scroll, self.problem, ProgressRow(jobs), buttons):
            self.column.addWidget(widget)

    def _start(self) -> None:
        self.problem.say("")
        try:
            self.start()
        except CrisisRoadsError as error:
            self.fail(error)

    def start(self) -> None:
        """Check the inputs and start the job."""
        raise NotImplementedError

    def fail(self, error: CrisisRoadsError) -> None:
        """Show why the job did not succeed."""
        if not isinstance(error, Cancelled):
            self.problem.say(str(error))
            self.show()
