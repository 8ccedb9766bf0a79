"""A dialog that stays open while its job runs, so that a wrong input can be mended in place."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QWidget

from ..engine_link.jobs import Jobs
from ..progress import ProgressRow
from ..widgets import scroll_area, stack
from .base import BaseDialog, Button


class JobDialog(BaseDialog):
    """Subclasses fill `body` and start their job in `start`."""

    def __init__(self, title: str, action: str, jobs: Jobs, parent: QWidget) -> None:
        super().__init__(title, parent, Button.Close)
        self.jobs, content = jobs, QWidget()
        self.body = stack(content)
        self.start_button = self.accept_button(action)
        self.start_button.setDefault(True)
        jobs.busy_changed.connect(self.start_button.setDisabled)
        self.add(scroll_area(content), self.problem, ProgressRow(jobs), self.buttons)
