"""A layer of the plan as a table in which many marks are edited at once."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qgis.core import QgsGeometry
from qgis.PyQt.QtCore import QModelIndex, Qt
from qgis.PyQt.QtGui import QKeySequence
from qgis.PyQt.QtWidgets import (
    QAction,
    QApplication,
    QComboBox,
    QLabel,
    QStyledItemDelegate,
    QTableWidgetItem,
    QWidget,
)

from ..spec.choices import choice_title, help_in_words, in_words
from ..spec.errors import InputError
from ..spec.fields import Field
from ..spec.kept import kept_fields
from ..spec.layers import STARTING_ROWS, Layer
from ..spec.scenarios import Row, holding
from ..spec.text import tr
from ..spec.triage import GRADES
from .dialogs.paste import PasteDialog, left_out
from .forms import as_typed
from .pasting import Edits, PasteReader, read_cell, table_fields
from .plan.editing import Mark
from .widgets import CompactTable, button, delete, row, stack
from .workspace import Workspace

MOST_LINES_IN_DOCK = 6


class _ChoiceDelegate(QStyledItemDelegate):
    """Offers a list for the cells that have few values."""

    def __init__(self, fields: Sequence[Field], parent: QWidget) -> None:
        super().__init__(parent)
        self._fields = fields

    def createEditor(self, parent: QWidget | None, option: Any, index: QModelIndex) -> QWidget:
        field = self._fields[index.column()]
        words = [tr("yes"), tr("no")] if field.kind == "bool" else list(map(choice_title, field.choices))
        words = [grade.title for grade in GRADES] if field.triage else words
        if not words:
            return super().createEditor(parent, option, index)
        box = QComboBox(parent)
        box.setEditable(field.triage)
        box.addItems([*words, ""])
        box.activated.connect(lambda: self.commitData.emit(box))
        return box


def _mark_of(stored: Row) -> Mark:
    values, shape = dict(stored), QgsGeometry()
    if wkb := values.pop("wkb"):
        shape.fromWkb(wkb)
    return Mark(values, shape, values.pop("fid"))


class TableEditor(QWidget):
    """Each cell is checked and saved as it is left, and can be undone like a mark. A paste is one such step."""

    def __init__(self, layer: Layer, workspace: Workspace, only: Sequence[int] = ()) -> None:
        super().__init__()
        self._layer, self._workspace, self.only = layer, workspace, set(only)
        self._fields: list[Field] = []
        self._rows: list[Row] = []
        self.preview: PasteDialog | None = None
        self.table = CompactTable(editable=True)
        self.table.setItemDelegate(_ChoiceDelegate(self._fields, self.table))
        self.table.itemChanged.connect(lambda cell: workspace.attempt(self._store, cell))
        paste = QAction(self.table)
        paste.setShortcut(QKeySequence.StandardKey.Paste)
        paste.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        paste.triggered.connect(workspace.guarded(self.paste))
        self.table.addAction(paste)
        self.paste_button = button(tr("Paste"), paste.trigger)
        self.remove_button = button(tr("Remove the rows"), workspace.guarded(self._remove))
        if layer.geometry:
            stack(self, self.table, row(self.paste_button, self.remove_button))
        else:
            example = workspace.guarded(lambda: self._add(len(STARTING_ROWS[layer.name])))
            self.start_button = button(tr("Start from an example"), example)
            self.add_button = button(tr("Add a row"), workspace.guarded(lambda: self._add(1)))
            buttons = row(self.start_button, self.add_button, self.remove_button, self.paste_button)
            stack(self, QLabel(tr(layer.title)), self.table, buttons)
        workspace.session.edited.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        """Show the stored values. A scenario's stand-in keeps the line of the mark that it stands in for."""
        session, table, before = self._workspace.session, self.table, self._rows
        rows = holding(session.rows(self._layer.name), session.scenario)
        rows = [values for values in rows if not self.only or self.only & {values["fid"], values.get("replaces")}]
        self._rows = sorted(rows, key=lambda values: values.get("replaces") or values["fid"])
        if (fields := [*table_fields(self._layer), *kept_fields(rows)]) != self._fields:
            self._show_headings(fields)
            before = []
        table.setRowCount(len(rows))
        for line, values in enumerate(self._rows):
            if before[line : line + 1] != [values]:
                self._show(line)
        if len(rows) != len(before):
            table.resizeColumnsToContents()
        if not self._layer.geometry:
            bars = table.horizontalHeader().sizeHint().height() + table.horizontalScrollBar().sizeHint().height() + 4
            table.setFixedHeight(
                bars + min(len(rows), MOST_LINES_IN_DOCK) * table.verticalHeader().defaultSectionSize()
            )
            table.setHidden(not rows)
            self.remove_button.setHidden(not rows)
            self.start_button.setHidden(bool(rows))

    def _show_headings(self, fields: Sequence[Field]) -> None:
        self._fields[:] = fields  # the delegate shares the list
        self.table.setColumnCount(len(fields))
        for column, field in enumerate(fields):
            title = QTableWidgetItem("\n".join(textwrap.wrap(field.title, 11, break_long_words=False)))
            title.setToolTip(help_in_words(field))
            self.table.setHorizontalHeaderItem(column, title)

    def _show(self, line: int) -> None:
        self.table.blockSignals(True)
        for column, field in enumerate(self._fields):
            if self.table.item(line, column) is None:
                self.table.setItem(line, column, QTableWidgetItem())
            self.table.item(line, column).setText(as_typed(in_words(field, self._rows[line].get(field.name))))
        self.table.blockSignals(False)

    def mark(self, line: int) -> Mark:
        """Return the mark of a line."""
        return _mark_of(self._rows[line])

    def _store(self, cell: QTableWidgetItem) -> None:
        """A value typed into one of several selected cells of a column goes into them all."""
        field, line = self._fields[cell.column()], cell.row()
        lines = {at for at, column in self._selected() if column == cell.column() and field.name != "name"}
        try:
            value = read_cell(field, cell.text())
            self._apply({at: {field.name: value} for at in (lines if line in lines else [line])}, self._rows)
        finally:
            self._show(line)

    def _selected(self) -> list[tuple[int, int]]:
        return [(index.row(), index.column()) for index in self.table.selectedIndexes()]

    def paste(self) -> None:
        """Take the cells on the clipboard, after showing what they change."""
        session, shown = self._workspace.session, {values["fid"] for values in self._rows}
        hidden = [
            mark for mark in holding(session.rows(self._layer.name), session.scenario) if mark["fid"] not in shown
        ]
        marks, text = [*self._rows, *hidden], QApplication.clipboard().text()
        layer = replace(self._layer, fields=tuple(self._fields))
        paste = PasteReader(layer, marks, len(shown)).read(text, self._selected())
        if not paste.edits:
            raise InputError("\n".join([tr("The pasted cells change nothing."), left_out(paste)]).strip())
        if len(self._selected()) == 1 and not {"\t", "\n"} & set(text.rstrip("\r\n")):  # as if it were typed
            self._apply(paste.edits, marks)
            return
        delete(self.preview)
        self.preview = PasteDialog(paste, layer, marks, self)
        self.preview.accepted.connect(self._workspace.guarded(lambda: self._apply(paste.edits, marks)))
        session.altered.connect(self.preview.reject)  # it would no longer show what changes
        self.preview.open()

    def _apply(self, edits: Edits, rows: Sequence[Row]) -> None:
        marks = {line: _mark_of(rows[line]) for line in edits if line < len(rows)}
        pairs = [(mark, mark.with_values(**edits[line])) for line, mark in marks.items()]
        new = [Mark(values, QgsGeometry()) for line, values in edits.items() if line not in marks]
        self._workspace.editor.change_all(self._layer.name, pairs, new)

    def _add(self, count: int) -> None:
        names = [field.name for field in table_fields(self._layer)]
        rows = [dict(zip(names, values)) for values in STARTING_ROWS[self._layer.name][:count]]
        if self._rows:
            rows[0]["name"] = f"{tr(self._layer.singular)} {len(self._rows) + 1}"
        self._workspace.editor.add(self._layer.name, [Mark(values, QgsGeometry()) for values in rows])

    def _remove(self) -> None:
        lines = sorted({line for line, _ in self._selected()})
        if not lines:
            raise InputError(tr("Click the row to remove first."))
        self._workspace.editor.delete(self._layer.name, [self.mark(line) for line in lines])
