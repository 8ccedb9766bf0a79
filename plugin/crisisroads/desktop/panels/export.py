"""Step 5: taking the result out of QGIS."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtWidgets import QFileDialog

from ...spec.text import tr
from ..exports import save_map_image, save_result_copy
from ..widgets import button, row
from ..workspace import Workspace
from .base import Panel


class ExportPanel(Panel):
    """Saves the map as a picture, or the result's layers as a GeoPackage."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(5, tr("Export"), workspace)
        self.image_button = button(tr("Map as PNG…"), workspace.guarded(self._image), "/mActionSaveMapAsImage.svg")
        self.data_button = button(tr("Layers…"), workspace.guarded(self._data), "/mGeoPackage.svg")
        self.add(row(self.image_button, self.data_button))
        workspace.results.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        results = self.workspace.results
        self.setEnabled(bool(results.summary) and not results.is_stale)

    def _ask(self, kind: str, suffix: str) -> Path | None:
        start = str(self.session.require_path().parent)
        dialog = QFileDialog(self, tr("Export"), start, f"{kind} (*.{suffix})")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)
        return Path(dialog.selectedFiles()[0]) if dialog.exec() else None

    def _image(self) -> None:
        if path := self._ask("PNG", "png"):
            save_map_image(self.workspace.canvas.mapSettings(), self.workspace.results, path)
            self.workspace.tell(tr("Saved {path}.", path=path))

    def _data(self) -> None:
        if path := self._ask("GeoPackage", "gpkg"):
            save_result_copy(self.workspace.results, path)
            self.workspace.tell(tr("Saved {path}.", path=path))
