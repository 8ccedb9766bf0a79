"""The choice between adding a file's rows and letting them update the plan's marks."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QCheckBox, QLabel, QWidget

from ...spec.kept import ID_COLUMN
from ...spec.layers import NAME
from ...spec.text import tr
from ...spec.updates import UPDATE
from ..widgets import ChoiceBox, row, stack


class UpdateBox(QWidget):
    """Until the user has chosen, it ticks itself when the preview finds that a list has come again."""

    changed = pyqtSignal()

    def __init__(self) -> None:
        super().__init__()
        self.tick, self.ids = QCheckBox(UPDATE.title), ChoiceBox()
        self.tick.setToolTip(tr(UPDATE.help))
        self.ids.setAccessibleName(ID_COLUMN.title)
        self._by = row(QLabel(ID_COLUMN.title), self.ids, widen=1)
        self._by.setEnabled(False)
        self._is_chosen = False
        stack(self, row(self.tick, self._by, widen=1))
        self.offer([])
        self.tick.toggled.connect(self._by.setEnabled)
        self.tick.clicked.connect(self._choose)
        self.ids.activated.connect(self._choose)

    def _choose(self) -> None:
        self._is_chosen = True
        self.changed.emit()

    def offer(self, columns: list[str]) -> None:
        """List the source's columns that could identify its rows."""
        titles = {"": tr("An id if there is one, else the name"), NAME.name: NAME.title}
        self.ids.offer(titles | {column: column for column in columns}, self.ids.currentData())

    def arguments(self, *, for_preview: bool) -> dict[str, Any]:
        """Return the options of the engine's call."""
        if for_preview and not self._is_chosen:
            return {"may_update": True}
        return {"update": True, ID_COLUMN.name: self.ids.currentData() or None} if self.tick.isChecked() else {}

    def follow(self, report: Mapping[str, Any]) -> None:
        """Show what the preview has taken the file for."""
        self.tick.setChecked("changes" in report)
