"""A table that never scrolls sideways."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QResizeEvent, QShowEvent
from qgis.PyQt.QtWidgets import QTableWidget

from .widgets import CompactTable

TEXT_CHARACTERS = 13  # a column of text may wrap at this width, unless a word is longer
LONGEST_WORD_CHARACTERS = 18
PADDING_PX = 10


class FittedTable(CompactTable):
    """Shows the most important columns that fit its width, and wraps their text rather than clip it."""

    def __init__(self) -> None:
        super().__init__()
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)  # or each fit would change the width
        self.setVerticalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.horizontalHeader().setMinimumSectionSize(1)
        self._by_importance: Sequence[int] = ()
        self._fitted_to = 0

    def fit(self, by_importance: Sequence[int]) -> None:
        """Lay the cells out, now or when they come into view."""
        self._by_importance, self._fitted_to = by_importance, 0
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self._fit()

    def _fit(self) -> None:
        room = self.viewport().width()
        if not self.isVisible() or room == self._fitted_to:
            return
        self._fitted_to = room
        widths: dict[int, int] = {}
        wanted: dict[int, int] = {}  # on top of that, for no wrapping
        for column in self._by_importance:
            least, whole = self._widths(column)
            if least > room and widths:
                break
            widths[column], wanted[column], room = least, whole - least, room - least
        share = min(room / (sum(wanted.values()) or 1), 1.0)
        spare = int(room - share * sum(wanted.values()))
        for column in range(self.columnCount()):
            self.setColumnHidden(column, column not in widths)
            if column in widths:
                self.setColumnWidth(column, widths[column] + int(share * wanted[column]) + spare // len(widths))
        self.resizeRowsToContents()

    def _widths(self, column: int) -> tuple[int, int]:
        """Return the least width at which a column reads well, and that at which nothing wraps."""
        metrics, cells = self.fontMetrics(), [self.item(line, column) for line in range(self.rowCount())]
        texts, character = {cell.text() for cell in cells}, metrics.averageCharWidth()
        icon = 0 if all(cell.icon().isNull() for cell in cells) else 3 * character
        whole = max(map(metrics.horizontalAdvance, texts), default=0)
        word = max(map(metrics.horizontalAdvance, {word for text in texts for word in text.split()}), default=0)
        least = min(whole, max(TEXT_CHARACTERS * character, min(word, LONGEST_WORD_CHARACTERS * character)))
        title = max(map(metrics.horizontalAdvance, self.horizontalHeaderItem(column).text().split("\n")))
        return max(least + icon, title) + PADDING_PX, max(whole + icon, title) + PADDING_PX
