"""The way to take the result out of QGIS."""

from __future__ import annotations

from ...spec.text import tr
from ..dialogs.export import ExportDialog
from ..widgets import button
from ..workspace import Workspace
from .base import Panel


class ExportPanel(Panel):
    """One button for every product, which works while the result is current."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.export_button = button(tr("Export…"), self.opener(ExportDialog), "/mActionSaveAsPDF.svg")
        self.export_button.setToolTip(tr("A situation map, field sheets, a briefing report, or the data"))
        self.add(self.export_button)
        workspace.results.changed.connect(self._refresh)
        workspace.jobs.busy_changed.connect(self.export_button.setDisabled)
        self._refresh()

    def _refresh(self) -> None:
        results = self.workspace.results
        self.setEnabled(bool(results.summary) and not results.is_stale)
