"""Asking for consent to install the engine."""

from __future__ import annotations

from qgis.gui import QgsFileWidget
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QFormLayout, QWidget

from ...spec.text import tr
from ..engine_link.platforms import DISK_MB, DOWNLOAD_MB, python_label, this_system
from ..engine_link.runtime import engine_home
from ..language import orient
from ..widgets import Text


class SetupDialog(QDialog):
    """Says what will be installed and where. Accepting it is the consent."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Set up the Crisis Roads engine"))
        orient(self)
        self.setMinimumWidth(460)
        self.python = QgsFileWidget()
        self.python.lineEdit().setPlaceholderText(tr("Found automatically"))
        self.bundle = QgsFileWidget()
        self.bundle.setFilter("ZIP (*.zip)")
        self.bundle.lineEdit().setPlaceholderText(tr("None: download the packages"))
        self.problem = Text(alert=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.install_button = buttons.addButton(tr("Install"), QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QFormLayout(self)
        layout.addRow(
            Text(
                tr(
                    "Crisis Roads needs its solvers: osmnx, OR-Tools, SciPy and a few more. They are downloaded once "
                    "from the Python Package Index: about {download} MB, which take {disk} MB of disk. After that it "
                    "works offline. With no internet, choose an offline bundle that was made for this computer.\n\n"
                    "QGIS's own Python is not changed. Everything goes into:\n{folder}",
                    download=DOWNLOAD_MB[this_system()],
                    disk=DISK_MB,
                    folder=engine_home(),
                )
            )
        )
        layout.addRow(tr("Offline bundle"), self.bundle)
        layout.addRow(python_label(), self.python)
        layout.addRow(self.problem)
        layout.addRow(buttons)

    def show_failure(self, text: str) -> None:
        """Come back with the cause, and with the choices as they were, for another try."""
        self.problem.say(text)
        self.install_button.setText(tr("Try again"))
        self.resize(self.width(), self.heightForWidth(self.width()))
        self.show()  # not modal, so that the proxy can be set meanwhile
