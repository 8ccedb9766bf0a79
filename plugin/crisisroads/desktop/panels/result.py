"""Step 4: the result in figures and tables."""

from __future__ import annotations

import html
import textwrap
from pathlib import Path

from qgis.core import QgsFeatureRequest
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QComboBox, QTableWidget, QTableWidgetItem

from ...spec.text import figure, tr
from ..features import values_of
from ..widgets import Text
from ..workspace import Workspace
from .base import Panel

MOST_ROWS = 500
_FID = Qt.ItemDataRole.UserRole
_ORDER = Qt.ItemDataRole.UserRole + 1


class _Cell(QTableWidgetItem):
    """Shows a value in words, and sorts by the value itself."""

    def __init__(self, value: object, fid: int) -> None:
        super().__init__(figure(value))
        self.setToolTip(f"<p>{html.escape(figure(value))}</p>")
        self.setData(_FID, fid)
        self.setData(_ORDER, value)
        if isinstance(value, (int, float)):
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def __lt__(self, other: _Cell) -> bool:
        mine, theirs = self.data(_ORDER), other.data(_ORDER)
        return theirs is not None and (mine is None or mine < theirs)


class ResultPanel(Panel):
    """Key figures, warnings, and a table for each result layer. A click on a row zooms to it."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(4, tr("Result"), workspace)
        self.stale, self.figures, self.warnings, self.more = Text(alert=True), Text(), Text(alert=True), Text()
        self.tables = QComboBox()
        self.table = QTableWidget()
        self.table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.table.verticalHeader().hide()
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.table.setFixedHeight(9 * (self.fontMetrics().height() + 6))
        self.table.itemClicked.connect(lambda cell: workspace.guarded(lambda: self._zoom(cell))())
        self.table.itemActivated.connect(self.table.itemClicked)
        self.tables.currentIndexChanged.connect(self._fill)
        self.add(self.stale, self.figures, self.warnings, self.tables, self.table, self.more)
        self._shown: tuple[Path | None, list[str]] | None = None
        workspace.results.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        results = self.workspace.results
        summary, layers = results.summary, results.layers()
        self.set_done(bool(summary) and not results.is_stale)
        self.stale.say(tr("The plan has changed since this result. Run again.") if results.is_stale else "")
        if self._shown == (results.path, sorted(layers)):
            return
        self._shown = (results.path, sorted(layers))
        self.figures.say("\n".join(results.analysis.describe(summary)) if summary else tr("No result yet."))
        notes = list(summary.get("warnings", ()))
        if summary.get("rejected"):
            notes.append(tr("Marks left out: {n:,}. The table of that name says why.", n=len(summary["rejected"])))
        self.warnings.say("\n".join(notes))
        self.tables.clear()
        for output in results.analysis.outputs if summary else ():
            if output.name in layers:
                self.tables.addItem(f"{tr(output.title)} ({layers[output.name].featureCount():,})", output.name)
        self.tables.setVisible(bool(summary))
        self.table.setVisible(bool(summary))

    def _fill(self) -> None:
        results, table = self.workspace.results, self.table
        table.setSortingEnabled(False)
        table.setRowCount(0)
        self.more.say("")
        layer = results.layers().get(self.tables.currentData())
        if layer is None or not results.summary:
            return
        output = next(output for output in results.analysis.outputs if output.name == self.tables.currentData())
        fields = [field for field in output.fields if not field.advanced]
        request = QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry).setLimit(MOST_ROWS)
        features = list(layer.getFeatures(request))
        table.setColumnCount(len(fields))
        table.setHorizontalHeaderLabels(["\n".join(textwrap.wrap(field.title, 10)) for field in fields])
        table.setRowCount(len(features))
        for line, feature in enumerate(features):
            values = values_of(feature)
            for column, field in enumerate(fields):
                table.setItem(line, column, _Cell(values.get(field.name), feature.id()))
        table.resizeColumnsToContents()
        for column, field in enumerate(fields):
            if field.name != "reason":
                table.setColumnWidth(column, min(table.columnWidth(column), 24 * self.fontMetrics().averageCharWidth()))
        table.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        table.setSortingEnabled(True)
        if layer.featureCount() > MOST_ROWS:
            self.more.say(tr("The first {n} rows. The layer's attribute table has them all.", n=MOST_ROWS))

    def _zoom(self, cell: QTableWidgetItem) -> None:
        layer = self.workspace.results.layers().get(self.tables.currentData())
        if layer is not None and (feature := layer.getFeature(cell.data(_FID))).hasGeometry():
            self.workspace.zoom_to(feature.geometry().boundingBox())
            self.workspace.canvas.flashGeometries([feature.geometry()], layer.crs())
