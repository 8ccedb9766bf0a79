"""The open plan: its layers in the QGIS project, which is also where the session is remembered."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ..spec.errors import InputError
from ..spec.layers import MARKS, PLAN_LAYER, POINT_MARKS, POPULATION, ROADS, require_plan
from ..spec.text import tr
from .attribute_forms import configure_form
from .features import file_of, open_layer, read_info
from .plan_styles import style_plan_layer

_GROUP = "crisisroads/group"
_LAYERS = {layer.name: layer for layer in (ROADS, POPULATION, *MARKS.values())}
# The project's groups from the top down, each with its layers. Results go between marks and roads.
_GROUPS = {"marks": POINT_MARKS, "results": (), "ground": ("hazards", "roads", "population")}


class Session(QObject):
    """Knows which plan is open. Layers are looked up each time, because the user may remove any of them."""

    plan_changed = pyqtSignal()  # another plan is open, or none
    edited = pyqtSignal()  # the open plan's contents changed

    def __init__(self) -> None:
        super().__init__()
        self.project = QgsProject.instance()
        self.path: Path | None = None
        self.info: dict[str, Any] = {}
        self._watched: set[str] = set()
        self._has_log = False
        self._later = QTimer(self)
        self._later.setSingleShot(True)
        self._later.timeout.connect(self.restore)
        self.project.readProject.connect(self._restore_soon)
        self.project.layersRemoved.connect(self._restore_soon)
        self.project.cleared.connect(self.restore)

    def disconnect_project(self) -> None:
        """Stop following the project; its layers stay."""
        self._later.stop()
        self.project.readProject.disconnect(self._restore_soon)
        self.project.layersRemoved.disconnect(self._restore_soon)
        self.project.cleared.disconnect(self.restore)
        for layer in self.tagged(PLAN_LAYER).values():
            if layer.id() in self._watched:
                layer.afterCommitChanges.disconnect(self.note_edit)

    def _restore_soon(self, *_: Any) -> None:
        self._later.start(0)

    def tagged(self, key: str) -> dict[str, QgsVectorLayer]:
        """Return the project's layers that carry a custom property, by its value."""
        layers = self.project.mapLayers().values()
        return {layer.customProperty(key): layer for layer in layers if layer.customProperty(key) and layer.isValid()}

    def restore(self) -> None:
        """Take up the plan whose layers are in the project, if any."""
        layers = self.tagged(PLAN_LAYER)
        path = file_of(next(iter(layers.values()))) if layers else None
        self.info = read_info(path) if path else {}
        self._has_log = False
        self._watched &= set(self.project.mapLayers())
        for layer in layers.values():
            self._watch(layer)
        if path != self.path:
            self.path = path
            self.plan_changed.emit()
        self.edited.emit()

    def open(self, path: Path) -> None:
        """Show a plan in place of the open one."""
        info = read_info(path)
        require_plan(info, path)
        if not open_layer(path, ROADS.name).isValid():
            raise InputError(tr("The roads of {path} cannot be read. The file is damaged.", path=path))
        self.require_saved()
        root = self.project.layerTreeRoot()
        stale = [layer.id() for layer in self.project.mapLayers().values() if is_ours(layer)]
        self.project.removeMapLayers(stale)
        for group in root.findGroups():
            if group.customProperty(_GROUP) and not group.findLayers():
                root.removeChildNode(group)
        self.path, self.info, self._has_log = path, info, False
        for names in _GROUPS.values():
            for name in names:
                if name != POPULATION.name or open_layer(path, name).isValid():
                    self.layer(name)
        self.plan_changed.emit()
        self.edited.emit()

    def require_path(self) -> Path:
        """Return the open plan's file."""
        if self.path is None:
            raise InputError(tr("No plan is open. Import roads, or open the sample."))
        require_plan(self.info, self.path)
        return self.path

    def layer(self, name: str) -> QgsVectorLayer:
        """Return a layer of the plan, putting it back into the project if it is not there."""
        layer = self.tagged(PLAN_LAYER).get(name)
        if layer is None:
            layer = open_layer(self.require_path(), name, tr(_LAYERS[name].title))
            if not layer.isValid():
                raise InputError(tr("The layer {layer} of {path} cannot be opened.", layer=name, path=self.path))
            layer.setCustomProperty(PLAN_LAYER, name)
            configure_form(layer, _LAYERS[name])
            style_plan_layer(layer, name)
            self.project.addMapLayer(layer, False)
            kind = next((kind for kind, names in _GROUPS.items() if name in names), "marks")
            order = [*_GROUPS[kind], name]
            group = self.group(kind)
            above = [
                node
                for node in group.findLayers()
                if node.layer().customProperty(PLAN_LAYER) in order[: order.index(name)]
            ]
            group.insertLayer(len(above), layer).setExpanded(False)
            self._watch(layer)
        return layer

    def group(self, kind: str) -> QgsLayerTreeGroup:
        """Return one of the plan's groups in the layer tree, making it if need be."""
        root = self.project.layerTreeRoot()
        found = {group.customProperty(_GROUP): group for group in root.findGroups()}
        if kind not in found:
            earlier = [found[other] for other in list(_GROUPS)[: list(_GROUPS).index(kind)] if other in found]
            titles = {"marks": tr("Marks"), "results": tr("Result"), "ground": tr("Roads and zones")}
            found[kind] = root.insertGroup(root.children().index(earlier[-1]) + 1 if earlier else 0, titles[kind])
            found[kind].setCustomProperty(_GROUP, kind)
        return found[kind]

    def count(self, name: str) -> int:
        """Count a layer's marks, even if the user has removed it from the project."""
        if self.path is None:
            return 0
        layer = self.tagged(PLAN_LAYER).get(name)
        return max(0, (open_layer(self.path, name) if layer is None else layer).featureCount())

    def require_saved(self) -> None:
        """Stop if a layer has edits that are not in the file yet: the engine would not see them."""
        for layer in self.tagged(PLAN_LAYER).values():
            if layer.isModified():
                raise InputError(
                    tr("The layer “{name}” has unsaved edits. Save or discard them first.", name=layer.name())
                )

    def _watch(self, layer: QgsVectorLayer) -> None:
        if layer.id() not in self._watched:
            self._watched.add(layer.id())
            layer.afterCommitChanges.connect(self.note_edit)

    def note_edit(self) -> None:
        """Tell everyone that the plan's file has changed."""
        if self.path:
            # The first write gives the file a write-ahead log, which the other layers' readers must reopen to see.
            had_log, self._has_log = self._has_log, self.path.with_name(f"{self.path.name}-wal").exists()
            for layer in self.tagged(PLAN_LAYER).values() if self._has_log and not had_log else ():
                layer.reload()
            self.info = read_info(self.path)
        self.edited.emit()


def is_ours(layer: QgsVectorLayer) -> bool:
    """Tell whether a layer belongs to a plan or to a result."""
    return any(key.startswith("crisisroads/") for key in layer.customPropertyKeys())
