"""Earlier runs of the open plan: showing one again, or comparing two."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QAbstractItemView, QTreeWidget, QTreeWidgetItem

from ...spec.analyses import ANALYSES
from ...spec.errors import InputError
from ...spec.text import tr
from ..plan.geopackage import read_info
from ..widgets import Text, button
from ..workspace import Workspace
from .job import JobDialog

MOST_RUNS = 40
_PATH = Qt.ItemDataRole.UserRole


class HistoryDialog(JobDialog):
    """Lists the newest runs first, with the latest two of one analysis selected."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(tr("Earlier runs"), tr("Compare the two"), workspace.jobs, workspace.iface.mainWindow())
        self.resize(820, 400)
        self._results = results = workspace.results
        results.keep()
        self.runs = QTreeWidget()
        self.runs.setRootIsDecorated(False)
        self.runs.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.runs.setHeaderLabels([tr("When"), tr("Analysis"), tr("Scenario"), tr("State"), tr("Answer")])
        kinds = []
        newest = sorted(results.folder().glob("*.gpkg"), key=lambda path: path.stem.partition("-")[2], reverse=True)
        for path in newest[:MOST_RUNS]:
            summary = read_info(path).get("summary", {})
            if summary.get("analysis") in ANALYSES:
                analysis = ANALYSES[summary["analysis"]]
                when = summary["created"][:19]
                state = tr("current") if workspace.session.matches(summary) else tr("out of date")
                figures = analysis.describe(summary)[0]
                item = QTreeWidgetItem(self.runs, [when, tr(analysis.title), summary["scenario"] or "", state, figures])
                item.setData(0, _PATH, str(path))
                kinds.append(analysis.name)
                item.setSelected(kinds[0] == analysis.name and kinds.count(analysis.name) <= 2)
        for column in range(self.runs.columnCount()):
            self.runs.resizeColumnToContents(column)
        self.show_button = button(tr("Show the selected run"), workspace.guarded(self._show_run))
        self.runs.itemDoubleClicked.connect(self.show_button.click)
        hint = Text(tr("Select two runs of one analysis to see what changed from the earlier to the later."))
        for widget in (hint, self.runs, self.show_button):
            self.body.addWidget(widget)

    def _selected(self, count: int) -> list[str]:
        items = sorted(self.runs.selectedItems(), key=self.runs.indexOfTopLevelItem, reverse=True)
        if len(items) != count:
            raise InputError(tr("Select one run.") if count == 1 else tr("Select two runs; Ctrl-click adds one."))
        return [item.data(0, _PATH) for item in items]

    def _show_run(self) -> None:
        self._results.show(Path(self._selected(1)[0]))
        self.accept()

    def start(self) -> None:
        """Compare the selected runs."""
        (before, after), out = self._selected(2), self._results.new_path("compare")

        def done(_: object) -> None:
            self.accept()
            self._results.show(out)

        self.jobs.call(tr("Comparing"), "compare", {"before": before, "after": after, "out": str(out)}, done, self.fail)
