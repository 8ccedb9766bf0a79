"""The dialog that adds marks from a layer or a table."""

from __future__ import annotations

from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QWidget

from ..spec.layers import MARKS
from ..spec.text import tr
from .job_dialog import JobDialog
from .jobs import Jobs
from .session import Session
from .source_picker import SourcePicker


class AddDialog(JobDialog):
    """Has the engine read and check the marks. Storing them is left to whoever listens."""

    read = pyqtSignal(object)  # the engine's report, with its rows

    def __init__(self, layer: str, session: Session, jobs: Jobs, parent: QWidget) -> None:
        super().__init__(
            tr("Add from a layer or table: {title}", title=tr(MARKS[layer].title)), tr("Add"), jobs, parent
        )
        self.resize(540, 480)
        self._layer, self._session = layer, session
        self.picker = SourcePicker(layer, jobs, self.fail)
        self.body.addWidget(self.picker)
        self.body.addStretch()

    def start(self) -> None:
        """Read the chosen source."""
        arguments = {"plan": str(self._session.require_path()), "layer": self._layer}
        self.jobs.run(tr("Reading marks"), self.picker.work("read_marks", "file", arguments), self._done, self.fail)

    def _done(self, report: dict[str, Any]) -> None:
        self.accept()
        self.read.emit(report)
