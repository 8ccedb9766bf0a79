"""The marking actions, shared by the toolbar and the dock, and the map tools behind them."""

from __future__ import annotations

from qgis.core import QgsApplication
from qgis.gui import QgsMapToolPan
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ...spec.layers import MARKS, POINT_MARKS
from ...spec.text import tr
from ..styles.symbols import mark_icon
from ..widgets import delete
from ..workspace import Workspace
from .base import EditTool
from .block import BlockTool
from .change import ChangeTool
from .draw import DrawTool
from .place import PlaceTool
from .pointer import PointerTool


def _tool_kinds() -> dict[str, tuple[type[EditTool], str]]:
    """Give each tool's class and its hint, in the order of the toolbar."""
    place = tr("Click on the map. Shift-click repeats the last values without the form.")
    block = tr(
        "Click a road to shut the street there; with Ctrl, only that line; with Shift, in one direction. Click a "
        "blocked or closed road to open it."
    )
    closure = tr(
        "Click along a street or across streets, then right-click. With Ctrl, only the lines that it meets; with "
        "Shift, in one direction."
    )
    district = tr("Click the district's corners, then right-click. Evacuation orders go out by its name.")
    turn = tr("To ban or free a turn, click the road before it, the junction and the road after. Then right-click.")
    return {
        **{name: (PlaceTool, place) for name in POINT_MARKS if name != "cleared"},
        "blocked": (BlockTool, block),
        "closures": (DrawTool, closure),
        "hazards": (DrawTool, tr("Click the zone's corners, then right-click.")),
        "districts": (DrawTool, district),
        "turns": (DrawTool, turn),
        "edit": (ChangeTool, tr("Drag a mark to move it, or click it to edit its values.")),
        "delete": (ChangeTool, tr("Click a mark to delete it.")),
    }


class MarkingTools(QObject):
    """`actions` and `tools` are keyed by layer name, "edit" and "delete"."""

    hint_changed = pyqtSignal(str)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        canvas, editor, theme = workspace.canvas, workspace.editor, QgsApplication.getThemeIcon
        self.actions: dict[str, QAction] = {}
        self.tools: dict[str, EditTool] = {}
        looks = {
            "edit": (theme("/mActionMoveFeaturePoint.svg"), tr("Move or edit")),
            "delete": (theme("/mActionDeleteSelected.svg"), tr("Delete")),
        }
        for key, (kind, hint) in _tool_kinds().items():
            icon, title = looks.get(key) or (mark_icon(key), tr(MARKS[key].title))
            self._add(key, kind(canvas, editor, key), icon, title, hint)

        self.pointer = PointerTool(canvas, workspace.results, workspace.spotlight)
        self.point_out = QAction(theme("/mActionSelect.svg"), tr("Show a point's routes"), self)
        self.point_out.setCheckable(True)
        self.point_out.triggered.connect(lambda: canvas.setMapTool(self.pointer))
        self.pointer.setAction(self.point_out)
        workspace.results.shown.connect(self._offer_pointer)

        self.undo = QAction(theme("/mActionUndo.svg"), tr("Undo"), self)
        self.redo = QAction(theme("/mActionRedo.svg"), tr("Redo"), self)
        self.undo.triggered.connect(workspace.guarded(editor.undo))
        self.redo.triggered.connect(workspace.guarded(editor.redo))
        editor.history_changed.connect(self._refresh)
        self._refresh()

    def _add(self, key: str, tool: EditTool, icon: QIcon, title: str, hint: str) -> None:
        action = self.actions[key] = QAction(icon, title, self)
        action.setCheckable(True)
        action.setToolTip(f"{title}\n{hint}")
        canvas = self._workspace.canvas
        action.triggered.connect(lambda on: canvas.setMapTool(tool) if on else canvas.unsetMapTool(tool))
        self.tools[key] = tool
        tool.setAction(action)
        tool.failed.connect(self._workspace.report)
        tool.activated.connect(lambda: self.hint_changed.emit(hint))
        tool.activated.connect(lambda: self._workspace.results.reveal(*([key] if key in MARKS else POINT_MARKS)))
        tool.deactivated.connect(self._workspace.results.reveal)
        tool.activated.connect(canvas.setFocus)
        tool.deactivated.connect(lambda: self.hint_changed.emit(""))

    def _offer_pointer(self) -> None:
        """After a run a click points at the answer, unless the planner is trying damage or uses a tool of QGIS's."""
        canvas = self._workspace.canvas
        if not self._workspace.results.is_live and isinstance(canvas.mapTool(), (PlaceTool, QgsMapToolPan, type(None))):
            canvas.setMapTool(self.pointer)

    def _refresh(self) -> None:
        editor, is_open = self._workspace.editor, self._workspace.session.path is not None
        for action, text in ((self.undo, editor.undo_text), (self.redo, editor.redo_text)):
            action.setEnabled(bool(text))
            action.setToolTip(f"{action.text()}: {text}" if text else action.text())
        for key, action in self.actions.items():
            action.setEnabled(is_open)
            if not is_open:
                self._workspace.canvas.unsetMapTool(self.tools[key])

    def close(self) -> None:
        """Take the tools off the canvas."""
        for tool in self.tools.values():
            tool.remove()
        self._workspace.canvas.unsetMapTool(self.pointer)
        delete(self.pointer)
