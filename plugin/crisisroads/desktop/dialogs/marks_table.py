"""The table of one layer's marks."""

from __future__ import annotations

from collections.abc import Sequence

from ...spec.layers import MARKS
from ...spec.text import tr
from ..table_editor import TableEditor
from ..widgets import Text, button
from ..workspace import Workspace
from .base import BaseDialog, Button


class MarksDialog(BaseDialog):
    """Every change is stored at once. The chosen row's mark flashes on the map."""

    def __init__(self, layer: str, workspace: Workspace, only: Sequence[int] = ()) -> None:
        super().__init__(tr(MARKS[layer].title), workspace.iface.mainWindow(), Button.Close)
        self.resize(720, 420)
        self.editor = TableEditor(MARKS[layer], workspace, only)
        self.all_button = button(tr("Show the other marks too"), self._show_all)
        self.buttons.button(Button.Close).setAutoDefault(False)
        hint = tr(
            "Type into one cell or into several selected ones, or paste from a spreadsheet. Cells that are copied "
            "with their headings and names go to the marks of those names."
        )
        self.add(Text(hint), self.editor, self.problem, self.all_button, self.buttons)
        table = self.editor.table
        self.all_button.setVisible(table.rowCount() < workspace.session.count(layer))
        table.cellClicked.connect(lambda line: workspace.flash(self.editor.mark(line).geometry))
        workspace.problem.connect(self.problem.say)
        workspace.session.edited.connect(self.problem.say)
        workspace.session.plan_changed.connect(self.reject)
        if only:
            workspace.zoom_to_all(self.editor.mark(line).geometry for line in range(table.rowCount()))

    def _show_all(self) -> None:
        self.editor.only.clear()
        self.editor.refresh()
        self.all_button.hide()
