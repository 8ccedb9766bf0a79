"""Tick boxes for the values of the columns that may say which rows of a source count."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from qgis.PyQt.QtCore import QSignalBlocker, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import QTreeWidget, QTreeWidgetItem, QWidget

from ...spec.filters import column_title, value_title
from ...spec.text import tr
from ..widgets import heading, stack

VALUE = Qt.ItemDataRole.UserRole
MOST_LINES = 7  # that are sure to show; more may have to be scrolled to


class RowFilterBox(QWidget):
    """Shows a report's `filters`. Only the columns in which the user changed a tick become the option `keep`."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        title = tr("Rows to keep")
        self.tree = QTreeWidget()
        self.tree.setHeaderHidden(True)
        self.tree.setIndentation(12)
        self.tree.setAccessibleName(title)
        self.tree.itemChanged.connect(self._ticked)
        label = heading(title)
        label.setWordWrap(False)  # or a layout would give it, and all beside it, every pixel that they ask for
        stack(self, label, self.tree)
        self.keep: dict[str, list[str]] = {}
        self._shown: Sequence[Mapping[str, Any]] = ()
        self.hide()

    def forget(self) -> None:
        """Start afresh, for another source."""
        self.keep = {}
        self.show_filters(())

    def show_filters(self, filters: Sequence[Mapping[str, Any]]) -> None:
        """List the columns and their values. Boxes that are there already stay in their places."""
        if _layout(filters) != _layout(self._shown):
            with QSignalBlocker(self.tree):
                self.tree.clear()
                for found in filters:
                    self._add(found)
            lines = min(sum(1 + len(found["values"]) for found in filters), MOST_LINES)
            self.tree.setMinimumHeight(lines * max(self.tree.sizeHintForRow(0), 0) + 2 * self.tree.frameWidth() + 2)
        self._shown = filters
        self.setVisible(bool(filters))

    def _add(self, found: Mapping[str, Any]) -> None:
        column = QTreeWidgetItem(self.tree, [column_title(found["column"])])
        column.setData(0, VALUE, found["column"])
        for value in found["values"]:
            title = tr("{value} ({n:,})", value=value_title(value["value"], found["dates"]), n=value["rows"])
            item = QTreeWidgetItem(column, [title])
            item.setData(0, VALUE, value["value"])
            item.setCheckState(0, Qt.CheckState.Checked if value["kept"] else Qt.CheckState.Unchecked)
        column.setExpanded(True)

    def _ticked(self, item: QTreeWidgetItem) -> None:
        column = item.parent()
        boxes = map(column.child, range(column.childCount()))
        ticked = [box.data(0, VALUE) for box in boxes if box.checkState(0) == Qt.CheckState.Checked]
        self.keep[column.data(0, VALUE)] = ticked
        self.changed.emit()


def _layout(filters: Sequence[Mapping[str, Any]]) -> dict[str, list[tuple[str, int]]]:
    return {found["column"]: [(value["value"], value["rows"]) for value in found["values"]] for found in filters}
