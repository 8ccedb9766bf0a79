"""The table of one layer's marks."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QVBoxLayout

from ...spec.layers import MARKS
from ...spec.text import tr
from ..table_editor import TableEditor
from ..widgets import Text, button
from ..workspace import Workspace


class MarksDialog(QDialog):
    """Every change is stored at once. The chosen row's mark flashes on the map."""

    def __init__(self, layer: str, workspace: Workspace, only: Sequence[int] = ()) -> None:
        super().__init__(workspace.iface.mainWindow())
        self.setWindowTitle(tr(MARKS[layer].title))
        self.resize(720, 420)
        self._workspace, self._layer = workspace, layer
        self.editor, self.problem = TableEditor(MARKS[layer], workspace, only), Text(alert=True)
        self.all_button = button(tr("Show the other marks too"), self._show_all)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        self.buttons.rejected.connect(self.reject)
        self.buttons.button(QDialogButtonBox.StandardButton.Close).setAutoDefault(False)
        hint = tr(
            "Type into one cell or into several selected ones, or paste from a spreadsheet. Cells that are copied "
            "with their headings and names go to the marks of those names."
        )
        layout = QVBoxLayout(self)
        for widget in (Text(hint), self.editor, self.problem, self.all_button, self.buttons):
            layout.addWidget(widget)
        table = self.editor.table
        self.all_button.setVisible(table.rowCount() < workspace.session.count(layer))
        table.cellClicked.connect(self._flash)
        workspace.problem.connect(self._say)
        workspace.session.edited.connect(self._forget_problem)
        workspace.session.plan_changed.connect(self.reject)
        if only:
            workspace.zoom_to_all(self.editor.mark(line).geometry for line in range(table.rowCount()))

    def _say(self, problem: str) -> None:
        self.problem.say(problem)

    def _forget_problem(self) -> None:
        self.problem.say("")

    def _show_all(self) -> None:
        self.editor.only.clear()
        self.editor.refresh()
        self.all_button.hide()

    def _flash(self, line: int) -> None:
        crs = self._workspace.session.writable(self._layer).crs()
        self._workspace.canvas.flashGeometries([self.editor.mark(line).geometry], crs)
