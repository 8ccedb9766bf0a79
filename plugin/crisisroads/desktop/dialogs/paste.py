"""The dialog that shows what a paste will change."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QTableWidget, QTableWidgetItem, QVBoxLayout, QWidget

from ...spec.choices import in_words
from ...spec.layers import Layer
from ...spec.scenarios import Row
from ...spec.text import listing, tr
from ..forms import as_typed
from ..language import orient
from ..pasting import Paste, name_of
from ..widgets import Text, heading

MOST_LISTED = 12


class PasteDialog(QDialog):
    """Lists each value that changes, and all that is left out. Storing it is left to whoever listens."""

    def __init__(self, paste: Paste, layer: Layer, marks: Sequence[Row], parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("Paste"))
        self.resize(640, 440)
        changes = []
        for line, values in paste.edits.items():
            mark = marks[line] if line < len(marks) else {}
            name = name_of(layer, mark) if mark else tr("New row")
            grades = [in_words(field, mark[field.name]) for field in layer.fields if field.name == "severity" and mark]
            for field in map(layer.field, values):
                before, after = (as_typed(in_words(field, row.get(field.name))) for row in (mark, values))
                changes.append((" · ".join(filter(None, [name, *grades])), field.title, before, after))
        self.table = QTableWidget(len(changes), 4)
        self.table.setHorizontalHeaderLabels([tr(layer.singular), tr("Column"), tr("Before"), tr("After")])
        for line, texts in enumerate(changes):
            for column, text in enumerate(texts):
                self.table.setItem(line, column, QTableWidgetItem(text))
        self.table.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.table.setTabKeyNavigation(False)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.resizeColumnsToContents()
        self.table.horizontalHeader().setStretchLastSection(True)

        count = heading(tr("Values that will change: {n:,}.", n=len(changes)))
        by_position = tr("The rows go by their position, from the selected cell. Check that each meets its mark.")
        self.how = Text(tr("The rows were matched to the marks by name.") if paste.by_name else by_position)
        self.left_out = Text(left_out(paste), alert=True)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.apply_button = buttons.addButton(tr("Apply"), QDialogButtonBox.ButtonRole.AcceptRole)
        self.apply_button.setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        for widget in (count, self.how, self.left_out, self.table, buttons):
            layout.addWidget(widget)
        orient(self)


def left_out(paste: Paste) -> str:
    """Name the rows and the columns that a paste does not use."""
    lines = []
    if paste.unmatched:
        text = tr("These rows match no mark, and are left out: {rows}. Add new marks from a file.")
        lines.append(text.format(rows=listing(paste.unmatched, MOST_LISTED)))
    if paste.unused:
        text = tr("These headings are not the table's, so their columns are left out: {headings}.")
        lines.append(text.format(headings=listing(paste.unused, MOST_LISTED)))
    return "\n".join(lines)
