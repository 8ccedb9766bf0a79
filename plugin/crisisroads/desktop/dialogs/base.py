"""What the plugin's dialogs share."""

from __future__ import annotations

from collections.abc import Callable

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QPushButton, QVBoxLayout, QWidget

from ...spec.errors import Cancelled, CrisisRoadsError
from ..language import orient
from ..widgets import Text

Button = QDialogButtonBox.StandardButton


class BaseDialog(QDialog):
    """Its accepting button calls `start`. If that raises an error, it stays open and says why in `problem`."""

    def __init__(self, title: str, parent: QWidget, buttons: Button = Button.Cancel) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        orient(self)
        self.column, self.problem, self.buttons = QVBoxLayout(self), Text(alert=True), QDialogButtonBox(buttons)
        self.buttons.accepted.connect(lambda: self.attempt(self.start))
        self.buttons.rejected.connect(self.reject)

    def add(self, *widgets: QWidget) -> None:
        """Add widgets at the end. Subclasses place `problem` and `buttons` too."""
        for widget in widgets:
            self.column.addWidget(widget)

    def accept_button(self, text: str) -> QPushButton:
        """Add the button that calls `start`."""
        return self.buttons.addButton(text, QDialogButtonBox.ButtonRole.AcceptRole)

    def start(self) -> None:
        """Check the inputs, and do what the dialog is for."""
        self.accept()

    def attempt(self, action: Callable[[], object]) -> None:
        """Do something, and show what the user can mend."""
        self.problem.say("")
        try:
            action()
        except CrisisRoadsError as error:
            self.fail(error)

    def fail(self, error: CrisisRoadsError) -> None:
        """Show why an action or a job did not succeed."""
        if not isinstance(error, Cancelled):
            self.problem.say(str(error))
            self.show()


def file_input(kinds: str = "", placeholder: str = "") -> QgsFileWidget:
    """Make an input for the path of a file, with a filter such as `ZIP (*.zip)`."""
    widget = QgsFileWidget()
    widget.setFilter(kinds)
    widget.lineEdit().setPlaceholderText(placeholder)
    return widget
