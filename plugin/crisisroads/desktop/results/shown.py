"""The result on the map. A new one takes the place of the last; their files stay beside the plan."""

from __future__ import annotations

from datetime import datetime
from pathlib import Path
from typing import Any

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...spec.analyses import Analysis
from ...spec.compare import RESULT_KINDS
from ...spec.errors import InputError
from ...spec.layers import INFO_TABLE, PLAN_LAYER, POINT_MARKS, RESULT_LAYER
from ...spec.text import tr
from ..file_names import free_path
from ..plan.geopackage import file_of, hold_open, open_layer, read_info
from ..plan.session import Session
from ..widgets import connect_once, single_shot
from .deletion import try_delete
from .layers import USER_STYLED, open_result_layer, repoint, view_filter

AUTO_HIDDEN = "crisisroads/stepped_aside"
DELETE_AGAIN_MS = 2000
_VIEW = ("crisisroads", "view")


class Results(QObject):
    """Follows the result layers in the project. `summary` is empty when there are none."""

    changed = pyqtSignal()
    shown = pyqtSignal()  # a new result has just arrived
    live_changed = pyqtSignal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self.session = session
        self.path: Path | None = None
        self.summary: dict[str, Any] = {}
        self.is_stale = False
        self.is_live = False  # whether a new result follows every edit
        self.plan: int | None = None  # which plan of a front is shown, and at which demand level
        self.level: str | None = None
        self._passing: Path | None = None  # a live run's file, which the next live run replaces
        self._draft: Path | None = None  # an early result of a search, which any other result replaces
        self._discarded: set[Path] = set()  # files that are still to be deleted
        self._delete_later = single_shot(self, self._delete_discarded)
        self._held: QgsVectorLayer | None = None
        self._revealed: set[str] = set()  # edited layers that the result does not read
        self._tool_layers: set[str] = set()  # the layers that the active tool works on
        self._touched: set[str] = set()  # the layers edited since the shown result came
        session.edited.connect(self._refresh)
        session.touched.connect(self._revealed.update)
        session.touched.connect(self._touched.update)
        session.project.projectSaved.connect(self.keep)

    def close(self) -> None:
        """Let go of the result's file."""
        self._held = None
        self._delete_discarded()

    @property
    def analysis(self) -> Analysis:
        """The analysis of the shown result."""
        return RESULT_KINDS[self.summary["analysis"]]

    @property
    def figures(self) -> dict[str, Any]:
        """The summary, with the figures of the shown plan."""
        return self.analysis.with_plan(self.summary, self.plan)

    def layers(self) -> dict[str, QgsVectorLayer]:
        """Return the result's layers that are in the project."""
        return self.session.tagged(RESULT_LAYER)

    def folder(self) -> Path:
        """Return the folder of the open plan's results."""
        plan = self.session.require_path()
        return plan.with_name(f"{plan.stem}_results")

    def new_path(self, analysis: str) -> Path:
        """Name the file of the next run."""
        return free_path(self.folder(), f"{analysis}-{datetime.now():%Y%m%d-%H%M%S-%f}")

    def reveal(self, *names: str) -> None:
        """Show these layers of marks, in place of the last ones, although the result has nothing to do with them."""
        self._tool_layers = set(names)
        self._hide_marks(self.layers())

    def set_live(self, live: bool) -> None:
        """Say whether a new result follows every edit."""
        self.is_live = live
        self.live_changed.emit()
        self._hide_marks(self.layers())

    def keep(self) -> None:
        """Keep the shown result's file, even if a live run made it."""
        self._passing = None

    def discard(self, path: Path) -> None:
        """Delete a live run's file, now or as soon as nothing holds it."""
        self._discarded.add(path)
        self._delete_discarded()

    def _delete_discarded(self) -> None:
        self._discarded = {path for path in self._discarded if not try_delete(path)}
        if self._discarded:
            self._delete_later.start(DELETE_AGAIN_MS)

    def show_draft(self, path: Path, *, is_wanted: bool) -> None:
        """Show an early result while its search goes on. After a cancel the last one stays."""
        if is_wanted and self.session.path and path.parent == self.folder():
            self.show(path)
            self._draft = path
        else:
            self.discard(path)

    def show(self, path: Path, *, passing: bool = False, summary: dict[str, Any] | None = None) -> None:
        """Put a result on the map, in the layers of the last one if that was of the same analysis.

        A `summary` that is at hand need not be read from the file.
        """
        summary = summary or read_info(path).get("summary", {})
        if summary.get("analysis") not in RESULT_KINDS:
            raise InputError(tr("{path} is not a result that this version can show.", path=path))
        self._discarded.discard(path)
        project, before = self.session.project, self.summary
        same_kind = before.get("analysis") == summary["analysis"]
        reused = self.layers() if same_kind else {}
        if not (same_kind and passing):
            self._revealed.clear()
        ours = [layer for layer in project.mapLayers().values() if layer.customProperty(RESULT_LAYER)]
        project.removeMapLayers([layer.id() for layer in ours if layer not in reused.values()])
        self._hold(path, summary, [])
        group, position = self.session.group("results"), 0
        for declared in RESULT_KINDS[summary["analysis"]].outputs:
            if declared.since > 1 and not open_layer(path, declared.name).isValid():  # an older result
                project.removeMapLayers([reused[declared.name].id()] if declared.name in reused else [])
                continue
            if declared.name in reused:
                repoint(reused[declared.name], path, declared, summary)
            # The first layer comes even if empty: it ties the result to the project.
            elif not position or open_layer(path, declared.name).featureCount() > 0:
                layer = project.addMapLayer(open_result_layer(path, declared, summary), False)
                group.insertLayer(min(position, len(group.children())), layer).setExpanded(False)
            else:
                continue
            position += 1
        for node in () if reused else (group, *group.children()):
            for expanded in (node is not group, node is group):  # the layer panel follows only a change
                node.setExpanded(expanded)

        if self._passing and passing and same_kind and before.get("scenario") == summary.get("scenario"):
            self.discard(self._passing)
        self.path, self.summary, self._passing = path, summary, path if passing else None
        self._touched.clear()
        self._tool_layers = self._tool_layers if passing else set()
        level = self.level if self.level in summary.get("levels", ()) else summary.get("level")
        self.choose(summary.get("selected"), level)
        if self._draft and self._draft != path:
            self.discard(self._draft)
            self._draft = None
        self.shown.emit()

    def choose(self, plan: int | None, level: str | None) -> None:
        """Show one plan of a front, at one demand level."""
        self.plan, self.level = plan, level
        self.session.project.writeEntry(*_VIEW, ["" if plan is None else str(plan), level or ""])
        layers = self.layers()
        for declared in self.analysis.outputs:
            if declared.name in layers and (subset := view_filter(declared, plan, level)):
                layers[declared.name].setSubsetString(subset)
        self._refresh()

    def _refresh(self) -> None:
        layers = self.layers()
        path = file_of(next(iter(layers.values()))) if layers else None
        if path != self.path:
            summary = read_info(path).get("summary", {}) if path else {}
            self.path, self.summary = path, summary if summary.get("analysis") in RESULT_KINDS else {}
            self._hold(path, summary, list(layers.values()))
            plan, level = [*self.session.project.readListEntry(*_VIEW)[0], "", ""][:2]
            self.plan, self.level, self._passing = int(plan) if plan else None, level or None, None
        for layer in layers.values():
            connect_once(layer.styleChanged, self._note_styling)
        self.is_stale = bool(self.summary) and not self.session.matches(self.summary)
        self._hide_marks(layers)
        self.changed.emit()

    def _hold(self, path: Path | None, summary: dict[str, Any], layers: list[QgsVectorLayer]) -> None:
        """Prepare a front's file for being filtered, along with those of its layers that are open already."""
        self._held = open_layer(path, INFO_TABLE) if path and "selected" in summary else None
        hold_open([] if self._held is None else [self._held, *layers])

    def _note_styling(self) -> None:
        layer: QgsVectorLayer = self.sender()
        layer.setCustomProperty(USER_STYLED, "yes")

    def _hide_marks(self, layers: dict[str, QgsVectorLayer]) -> None:
        """Hide the marks that a current result draws itself or has nothing to do with, and show them again after.

        Between an edit and its live result only the edited layers come back, or all would flash at every click.
        """
        root = self.session.project.layerTreeRoot()
        ours = bool(self.summary) and self.summary.get("scenario") == self.session.scenario
        for name, marks in self.session.tagged(PLAN_LAYER).items():
            current = ours and (not self.is_stale or (self.is_live and name not in self._touched))
            unread = name not in self.summary.get("inputs", ()) and name not in self._revealed | self._tool_layers
            drawn = name in layers or (ours and name in self.analysis.redraws and name not in self._tool_layers)
            hide, node = current and name in POINT_MARKS and (drawn or unread), root.findLayer(marks)
            if node and hide != bool(node.customProperty(AUTO_HIDDEN)):
                node.setItemVisibilityChecked(not hide)
                if hide:
                    node.setCustomProperty(AUTO_HIDDEN, "yes")
                else:
                    node.removeCustomProperty(AUTO_HIDDEN)
