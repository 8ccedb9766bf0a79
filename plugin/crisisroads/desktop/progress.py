"""The progress of the running job, with its Cancel button."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from ..spec.text import tr
from .jobs import Jobs
from .widgets import Text, button, row


class ProgressRow(QWidget):
    """Shown only while a job runs."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.bar, self.text = QProgressBar(), Text()
        self.cancel_button = button(tr("Cancel"), jobs.cancel)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.text)
        layout.addWidget(row(self.bar, self.cancel_button))
        self.hide()
        jobs.busy_changed.connect(self.setVisible)
        jobs.stepped.connect(self._step)

    def _step(self, fraction: float, text: str) -> None:
        self.bar.setValue(round(100 * fraction))
        self.text.say(text)
