"""The plugin as QGIS sees it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from qgis.core import QgsApplication

from ..common.collector import uncollected
from .processing.provider import Provider

if TYPE_CHECKING:
    from qgis.gui import QgisInterface

    from .interface import Interface


class CrisisRoadsPlugin:
    """`iface` is None under `qgis_process`, which only calls `initProcessing`."""

    def __init__(self, iface: QgisInterface | None) -> None:
        self.iface = iface
        self.provider: Provider | None = None
        self.ui: Interface | None = None

    def initProcessing(self) -> None:
        """Register the algorithms."""
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        """Add the dock, the toolbar and the menu."""
        with uncollected():
            from .interface import Interface

            self.initProcessing()
            self.ui = Interface(self.iface)

    def unload(self) -> None:
        """Undo both, and stop the workers."""
        if self.ui:
            self.ui.remove()
        if self.provider:
            self.provider.client.stop()
            QgsApplication.processingRegistry().removeProvider("crisisroads")
        self.ui = self.provider = None
