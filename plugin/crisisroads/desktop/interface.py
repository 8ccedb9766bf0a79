"""The plugin's part of the QGIS window: dock, toolbar and menu."""

from __future__ import annotations

from qgis.gui import QgisInterface
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..spec.paths import ICON
from ..spec.text import tr
from .map_tools.marking import MarkingTools
from .panels.dock import Dock
from .results.redraw import RedrawManager
from .widgets import delete
from .workspace import TITLE, Workspace


class Interface:
    """Adds everything to the window; `remove` takes it all away again."""

    def __init__(self, iface: QgisInterface) -> None:
        self.iface = iface
        self.workspace = Workspace(iface)
        self.marking = MarkingTools(self.workspace)
        dock = self._dock = Dock(self.workspace, self.marking)
        iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        self._redraw = RedrawManager(self.workspace.canvas, self.workspace.results, dock)
        self.workspace.jobs.busy_changed.connect(self._redraw.suspend_previews)

        show = QAction(QIcon(str(ICON)), tr("Show the Crisis Roads panel"), dock)
        dock.setToggleVisibilityAction(show)
        self.setup_action = QAction(tr("Set up the engine…"), dock)
        self.setup_action.triggered.connect(lambda: self.workspace.offer_setup())
        self.diagnostics_action = QAction(tr("Copy diagnostics"), dock)
        self.diagnostics_action.triggered.connect(lambda: self.workspace.copy_diagnostics())
        self.help_action = QAction(tr("Help"), dock)
        self.help_action.triggered.connect(lambda: dock.open_help())
        self._menu = (show, self.setup_action, self.diagnostics_action, self.help_action)
        for action in self._menu:
            iface.addPluginToMenu(TITLE, action)
        self.toolbar = iface.addToolBar(TITLE)
        self.toolbar.setObjectName("CrisisRoadsToolbar")
        marking = self.marking
        self.toolbar.addActions([show, marking.point_out, *marking.actions.values(), marking.undo, marking.redo])

        self.workspace.session.plan_changed.connect(self._show_with_plan)
        self.workspace.session.restore()

    @property
    def dock(self) -> Dock:
        """The dock, with its panels built."""
        self._dock.fill()
        return self._dock

    def _show_with_plan(self) -> None:
        if self.workspace.session.path:
            self.dock.setUserVisible(True)

    def remove(self) -> None:
        """Stop all work and leave the window as it was. The project's layers stay."""
        if self._dock.is_filled:
            self._dock.result.player.stop()
        self._redraw.close()
        self.workspace.close()
        self.marking.close()
        # QGIS takes the emptied menu out of sight, but never deletes it.
        menus = [item.menu() for item in self.iface.pluginMenu().actions() if item.text() == TITLE]
        for action in self._menu:
            self.iface.removePluginMenu(TITLE, action)
        self.iface.mainWindow().removeToolBar(self.toolbar)
        self.iface.removeDockWidget(self._dock)
        for item in (*menus, self.toolbar, self._dock, self.workspace):
            delete(item)
