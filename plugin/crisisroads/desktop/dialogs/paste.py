"""The dialog that shows what a paste will change."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtWidgets import QWidget

from ...spec.choices import in_words
from ...spec.layers import Layer
from ...spec.scenarios import Row
from ...spec.text import listing, tr
from ..forms import as_typed
from ..pasting import Paste, name_of
from ..widgets import CompactTable, Text, fill_table, heading
from .base import BaseDialog

MOST_LISTED = 12


class PasteDialog(BaseDialog):
    """Lists each value that changes, and all that is left out. Storing it is left to whoever listens."""

    def __init__(self, paste: Paste, layer: Layer, marks: Sequence[Row], parent: QWidget) -> None:
        super().__init__(tr("Paste"), parent)
        self.resize(640, 440)
        changes = []
        for line, values in paste.edits.items():
            mark = marks[line] if line < len(marks) else {}
            name = name_of(layer, mark) if mark else tr("New row")
            grades = [in_words(field, mark[field.name]) for field in layer.fields if field.name == "severity" and mark]
            for field in map(layer.field, values):
                before, after = (as_typed(in_words(field, row.get(field.name))) for row in (mark, values))
                changes.append((" · ".join(filter(None, [name, *grades])), field.title, before, after))
        self.table = CompactTable()
        fill_table(self.table, [tr(layer.singular), tr("Column"), tr("Before"), tr("After")], changes)
        self.table.resizeColumnsToContents()
        self.table.horizontalHeader().setStretchLastSection(True)

        count = heading(tr("Values that will change: {n:,}.", n=len(changes)))
        by_position = tr("The rows go by their position, from the selected cell. Check that each meets its mark.")
        self.how = Text(tr("The rows were matched to the marks by name.") if paste.by_name else by_position)
        self.left_out = Text(left_out(paste), alert=True)
        self.apply_button = self.accept_button(tr("Apply"))
        self.apply_button.setDefault(True)
        self.add(count, self.how, self.left_out, self.table, self.buttons)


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
