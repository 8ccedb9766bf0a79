"""The open plan: its layers in the QGIS project, which is also where the session is remembered."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from qgis.core import QgsLayerTreeGroup, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QObject, pyqtSignal

from ...common.products.tables import read_rows
from ...common.upgrade import stamps_of
from ...spec.base_map import BASE_MAP, MAP_AREAS, MAP_LINES, MAP_NAMES, base_map_advice
from ...spec.errors import InputError
from ...spec.layers import (
    INFO_TABLE,
    MARKS,
    OSM_TURNS,
    OSM_WATER,
    PLAN_LAYER,
    POINT_MARKS,
    POPULATION,
    ROADS,
    SHAPE_MARKS,
    require_plan,
)
from ...spec.scenarios import Row, fingerprint, holding, scenario_of
from ...spec.text import tr
from ..styles.plan import style_plan_layer
from ..widgets import connect_once, single_shot
from .attribute_forms import configure_form
from .geopackage import file_of, hold_open, info_of, is_openable, open_layer, upgrade_plan
from .road_overview import thin_from_afar
from .watcher import PlanWatcher

_GROUP = "crisisroads/group"
_SCENARIO = ("crisisroads", "scenario")
_IMPORTED = (OSM_TURNS, OSM_WATER, POPULATION, *BASE_MAP)
_LAYERS = {layer.name: layer for layer in (ROADS, *_IMPORTED, *MARKS.values())}
# The project's groups from the top down, each with its layers. Results go between marks and roads.
_GROUPS = {
    "marks": POINT_MARKS,
    "results": (),
    "ground": (*SHAPE_MARKS, OSM_TURNS.name, MAP_NAMES.name, "roads", OSM_WATER.name, "population"),
    "base": (MAP_LINES.name, MAP_AREAS.name),
}
_SHOWN_IF_FILLED = ("turns", "closures", "water", "districts", *(layer.name for layer in _IMPORTED))


class Session(QObject):
    """Knows which plan and scenario are open. Layers are looked up each time: the user may remove any of them."""

    plan_changed = pyqtSignal()  # another plan is open, or none
    edited = pyqtSignal()  # anything about the open plan may have changed
    touched = pyqtSignal(set)  # the names of the layers that an edit wrote to
    altered = pyqtSignal()  # the user changed its contents or switched the scenario

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.project = QgsProject.instance()
        self.path: Path | None = None
        self.info: dict[str, Any] = {}
        self.scenario: str | None = None
        self.mode = "drive"  # that of the chosen analysis; the map tools pick only its roads
        self._writable: dict[str, QgsVectorLayer] = {}
        self._rows: dict[str, list[Row]] = {}
        self._stamps: dict[tuple[str, str | None], str] = {}  # fingerprints by layer and scenario
        self._later = single_shot(self, self.restore)
        self.watcher = PlanWatcher(self)
        self.watcher.polled.connect(self.take_in_others_edits)
        self.project.readProject.connect(self._later.start)
        self.project.layersRemoved.connect(self._later.start)
        self.project.cleared.connect(self.restore)

    def close(self) -> None:
        """Let go of the plan's file; its layers stay in the project."""
        self.watcher.watch(None)
        self._writable.clear()

    def tagged(self, key: str) -> dict[str, QgsVectorLayer]:
        """Return the project's layers that carry a custom property, by its value."""
        layers = self.project.mapLayers().values()
        ours = (layer for layer in layers if layer.customProperty(key) and layer.isValid())
        return {layer.customProperty(key): layer for layer in ours if is_openable(file_of(layer))}

    def restore(self) -> None:
        """Take up the plan whose layers are in the project, if any."""
        layers = self.tagged(PLAN_LAYER)
        path = file_of(next(iter(layers.values()))) if layers else None
        for layer in layers.values():
            connect_once(layer.afterCommitChanges, self.note_edit)
        if path != self.path:
            if path and upgrade_plan(path):
                _reload(layers, set(layers))  # a saved project's layers take in the fields that the upgrade gave them
                for name, layer in layers.items():
                    configure_form(layer, _LAYERS[name])
            self._take(path, self.project.readEntry(*_SCENARIO)[0] or None, _open_tables(path) if path else {})
            self.plan_changed.emit()
        self.edited.emit()

    def _take(self, path: Path | None, scenario: str | None, tables: Mapping[str, QgsVectorLayer]) -> None:
        self.path, self.info = path, info_of(tables[INFO_TABLE]) if path else {}
        self._writable.clear()
        self._rows.clear()
        self._stamps.clear()
        if path and self.info.get("kind") == "plan":
            self._writable = {name: layer for name, layer in tables.items() if layer.isValid()}
            hold_open([*self._writable.values(), *self.tagged(PLAN_LAYER).values()])
        self.scenario = scenario if path and scenario in self.scenarios else None
        self._filter_layers()
        self.watcher.watch(path if self._writable else None)

    def open(self, path: Path) -> None:
        """Show a plan in place of the open one."""
        upgrade_plan(path)
        tables = _open_tables(path)
        require_plan(info_of(tables[INFO_TABLE]), path)
        for name, table in tables.items():
            if not table.isValid() and (name not in MARKS or MARKS[name].since == 1):  # a read-only plan stays old
                raise InputError(tr("The layer {layer} of {path} cannot be opened.", layer=name, path=path))
        self.require_saved()
        root = self.project.layerTreeRoot()
        self.project.removeMapLayers([layer.id() for layer in self.project.mapLayers().values() if is_ours(layer)])
        for group in root.findGroups():
            if group.customProperty(_GROUP) and not group.findLayers():
                root.removeChildNode(group)
        self.project.removeEntry(*_SCENARIO)
        self._take(path, None, tables)
        for names in _GROUPS.values():
            for name in names:
                if name not in _SHOWN_IF_FILLED or open_layer(path, name).featureCount() > 0:
                    self.layer(name)
        shown = self.tagged(PLAN_LAYER)
        if OSM_WATER.name in shown and shown.keys() & set(_GROUPS["base"]):  # the base map draws the same water
            root.findLayer(shown[OSM_WATER.name]).setItemVisibilityChecked(False)
        if advice := base_map_advice(self.info):
            self.group("base").setName(advice)
        self.plan_changed.emit()
        self.edited.emit()

    def require_path(self) -> Path:
        """Return the open plan's file."""
        if self.path is None:
            raise InputError(tr("No plan is open. Import roads, or open the sample."))
        require_plan(self.info, self.path)
        return self.path

    def _open(self, name: str, title: str = "") -> QgsVectorLayer:
        layer = open_layer(self.require_path(), name, title)
        if not layer.isValid():
            raise InputError(tr("The layer {layer} of {path} cannot be opened.", layer=name, path=self.path))
        return layer

    def layer(self, name: str) -> QgsVectorLayer:
        """Return a layer of the plan, putting it back into the project if it is not there."""
        layer = self.tagged(PLAN_LAYER).get(name)
        if layer is None:
            layer = self._open(name, tr(_LAYERS[name].title))
            layer.setCustomProperty(PLAN_LAYER, name)
            configure_form(layer, _LAYERS[name])
            style_plan_layer(layer, name)
            if name == ROADS.name:
                thin_from_afar(layer)
            self.project.addMapLayer(layer, False)
            kind = next((kind for kind, names in _GROUPS.items() if name in names), "marks")
            order = [*_GROUPS[kind], name]
            group, earlier = self.group(kind), order[: order.index(name)]
            above = [node for node in group.findLayers() if node.layer().customProperty(PLAN_LAYER) in earlier]
            group.insertLayer(len(above), layer).setExpanded(False)
            connect_once(layer.afterCommitChanges, self.note_edit)
            self._filter_layers([name])
        return layer

    def writable(self, name: str) -> QgsVectorLayer:
        """Return a layer of the plan that is outside the project, and so has no filter."""
        if name not in self._writable:
            self._writable[name] = self._open(name)
        return self._writable[name]

    def group(self, kind: str) -> QgsLayerTreeGroup:
        """Return one of the plan's groups in the layer tree, making it if need be."""
        root = self.project.layerTreeRoot()
        found = {group.customProperty(_GROUP): group for group in root.findGroups()}
        if kind not in found:
            earlier = [found[other] for other in list(_GROUPS)[: list(_GROUPS).index(kind)] if other in found]
            place = root.children().index(earlier[-1]) + 1 if earlier else 0
            titles = {"marks": tr("Marks"), "results": tr("Result"), "ground": tr("Roads and zones")}
            # The base map goes under the user's own layers, which its sea would hide.
            found[kind] = root.addGroup(tr("Base map")) if kind == "base" else root.insertGroup(place, titles[kind])
            found[kind].setCustomProperty(_GROUP, kind)
        return found[kind]

    def rows(self, name: str) -> list[Row]:
        """Return a layer's marks of all scenarios."""
        if name not in self._rows:
            try:
                self._rows[name] = read_rows(self.require_path(), name)
            except InputError:  # no plan, or a damaged one, which the next run or edit reports
                return []
        return self._rows[name]

    def count(self, name: str) -> int:
        """Count a layer's marks in the current scenario."""
        return len(holding(self.rows(name), self.scenario))

    @property
    def scenarios(self) -> list[str]:
        """The names of the plan's scenarios."""
        used = sorted({scenario_of(row) or "" for name in MARKS for row in self.rows(name)} - {""})
        return list(dict.fromkeys([*self.info.get("scenarios", ()), *used]))

    def switch(self, scenario: str | None) -> None:
        """Show a scenario, and let the tools write to it. None is the common ground of all."""
        self.require_saved()
        self.scenario = scenario
        self.project.writeEntry(*_SCENARIO, scenario or "")
        self._filter_layers()
        self.edited.emit()
        self.altered.emit()

    def _filter_layers(self, names: Iterable[str] = MARKS) -> None:
        """Hide the marks that do not hold in the current scenario."""
        layers = self.tagged(PLAN_LAYER)
        for name in set(names) & set(MARKS) & set(layers):
            rows, before = self.rows(name), layers[name].subsetString()
            hidden = {row["fid"] for row in rows} - {row["fid"] for row in holding(rows, self.scenario)}
            subset = f"fid NOT IN ({', '.join(map(str, sorted(hidden)))})" if hidden else ""
            # A filter of the user's own is left alone for as long as no scenario needs one.
            if subset != before and (subset or before.startswith("fid NOT IN")):
                layers[name].setSubsetString(subset)

    def matches(self, summary: Mapping[str, Any]) -> bool:
        """Tell whether all that a result was made from is still as it was."""
        return all(
            stamp == self._stamp(name, summary["scenario"])
            for name, stamp in stamps_of(summary, self.info).items()
            if summary["plan_revision"] != self.info.get("revision")
        )

    def _stamp(self, name: str, scenario: str | None) -> str | None:
        if name == ROADS.name:
            return self.info.get("roads_revision")
        if (name, scenario) not in self._stamps:
            self._stamps[name, scenario] = fingerprint(self.rows(name), scenario)
        return self._stamps[name, scenario]

    def unsaved(self) -> list[str]:
        """Give the titles of the layers with edits that are not in the file yet."""
        return [layer.name() for layer in self.tagged(PLAN_LAYER).values() if layer.isModified()]

    def require_saved(self) -> None:
        """Stop if a layer has unsaved edits: the engine would not see them."""
        if names := self.unsaved():
            raise InputError(tr("The layer “{name}” has unsaved edits. Save or discard them first.", name=names[0]))

    def note_edit(self, names: Iterable[str] = tuple(_LAYERS), *, own: bool = False) -> None:
        """Take in a change to these layers of the plan's file, and tell everyone. `own` ones came by `writable`."""
        if self.path is None:
            return
        shown, names = self.tagged(PLAN_LAYER), set(names)
        if not own:
            _reload(self._writable, names)
        self._stamps = {key: stamp for key, stamp in self._stamps.items() if key[0] not in names}
        for name in names:
            self._rows.pop(name, None)
            if name not in shown and name in (*POINT_MARKS, *SHAPE_MARKS) and len(names) == 1:
                self.layer(name)
        self.touched.emit(names)
        self.info = info_of(self.writable(INFO_TABLE))
        gone = self.scenario and self.scenario not in self.scenarios
        if gone:
            self.scenario = None
        self._filter_layers(MARKS if gone else names)
        self.edited.emit()
        self.altered.emit()
        _reload(shown, names)  # these come last, so that a live run need not wait for them
        self.watcher.flush()

    def take_in_others_edits(self) -> None:
        """Follow a change that did not come through the plan's layers, such as one by the command line."""
        facts = info_of(self._writable[INFO_TABLE]) if INFO_TABLE in self._writable else {}
        changed = {key for key in ("revision", "roads_revision") if key in facts and facts[key] != self.info.get(key)}
        if changed:
            empty = [name for name in SHAPE_MARKS if not self.rows(name)]
            self.note_edit(_LAYERS if "roads_revision" in changed else MARKS)
            for name in filter(self.rows, empty):
                self.layer(name)


def _reload(layers: Mapping[str, QgsVectorLayer], names: set[str]) -> None:
    for name in names.intersection(layers):
        layers[name].reload()
        layers[name].updateFields()
        layers[name].triggerRepaint()


def _open_tables(path: Path) -> dict[str, QgsVectorLayer]:
    return {name: open_layer(path, name) for name in (INFO_TABLE, ROADS.name, *MARKS)}


def is_ours(layer: QgsVectorLayer) -> bool:
    """Tell whether a layer belongs to a plan or to a result."""
    return any(key.startswith("crisisroads/") for key in layer.customPropertyKeys())
