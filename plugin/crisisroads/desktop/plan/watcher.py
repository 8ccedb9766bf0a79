"""Keeping the open plan's one file whole, and noticing what other programs write to it."""

from __future__ import annotations

import time
from pathlib import Path

from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...common.geopackage import checkpoint
from ...common.products.tables import reading
from ...spec.errors import InputError
from ..widgets import single_shot

WAIT_S = 0.25  # for the map or the engine to end a read that began before an edit
POLL_MS, RETRY_MS = 1000, 50


class PlanWatcher(QObject):
    """Moves each change from QGIS's write-ahead log into the file, so that a plain copy of the file has it.

    The dock's own edits are moved at once. Polling finds those of scripts, of other plugins and of other programs.
    """

    polled = pyqtSignal()  # the file is there, and anyone may have changed it
    held_back = pyqtSignal()  # the file has lacked a change for too long

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.patience_s = 30.0  # longer than it takes to draw or load the largest plan
        self._path: Path | None = None
        self._behind_since: float | None = None
        self._has_told = False
        self._timer = single_shot(self, self._poll)

    def watch(self, path: Path | None) -> None:
        """Turn to another plan, or to none."""
        self._path, self._behind_since, self._has_told = path, None, False
        self._timer.stop()
        if path:
            self._timer.start(POLL_MS)

    def flush(self) -> None:
        """Make the file whole now, or as soon as its readers allow."""
        self._checkpoint(WAIT_S if self._behind_since is None else 0)

    def _poll(self) -> None:
        self._checkpoint(0)
        if self._path and self._path.is_file():
            self.polled.emit()

    def _checkpoint(self, wait_s: float) -> None:
        if self._path is None:
            return
        try:
            with reading(self._path) as database:
                is_whole = checkpoint(database, wait_s)
        except InputError:  # the disk is full, or the file is locked, read-only or gone
            is_whole = not self._path.with_name(f"{self._path.name}-wal").exists()
        if is_whole:
            self._behind_since, self._has_told = None, False
        elif self._behind_since is None:
            self._behind_since = time.monotonic()
        elif not self._has_told and time.monotonic() - self._behind_since > self.patience_s:
            self._has_told = True
            self.held_back.emit()
        self._timer.start(POLL_MS if is_whole or self._has_told else RETRY_MS)
