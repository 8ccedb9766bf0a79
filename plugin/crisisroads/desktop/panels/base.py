"""What the dock's panels and pages have."""

from __future__ import annotations

from collections.abc import Callable

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QScrollArea, QWidget

from ..widgets import scroll_area, stack
from ..workspace import Workspace


class Panel(QWidget):
    """Widgets, one under the other."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.session = workspace, workspace.session
        self.rows = stack(self)
        self.rows.setSpacing(4)

    def add(self, *widgets: QWidget) -> None:
        """Add widgets at the end."""
        for widget in widgets:
            self.rows.addWidget(widget)

    def opener(self, dialog: Callable[[Workspace], QDialog]) -> Callable[[], None]:
        """Return what a button calls to show a dialog of this class."""
        return self.workspace.guarded(lambda: self.workspace.show_dialog(dialog(self.workspace)))


def step_page(*panels: QWidget) -> QScrollArea:
    """Make the page of one step's panels. It scrolls up and down, never sideways."""
    content = QWidget()
    column = stack(content, *panels)
    column.setContentsMargins(4, 6, 4, 4)
    column.addStretch()
    page = scroll_area(content)
    page.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return page
