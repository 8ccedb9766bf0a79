"""A result to take away: a GeoPackage with its styles, and a QGIS project that carries it."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import QgsGeometry, QgsLayerTreeGroup, QgsProject, QgsReferencedRectangle, QgsVectorLayer

from ...common.products.drawing import Progress
from ...common.products.export_context import PACKED, ExportContext
from ...common.products.export_request import cannot_write
from ...common.products.tables import snapshot
from ...spec.layers import FORMAT_VERSION, INFO_TABLE
from ...spec.text import tr
from ..plan.geopackage import hold_open, open_layer
from .memory_layers import add_features
from .own_layers import LAYOUT_COPY, style_of, write_layer
from .scene import Scene, has_features
from .situation import situation_layout


def write_layers(scene: Scene, target: Path, scratch: Path, progress: Progress) -> None:
    """Write the result, the roads and the scenario's marks, each with its style.

    Only the chosen plan and level are written: without the plugin, all plans would lie on top of each other.
    """
    context, path = scene.context, scratch / "layers.gpkg"
    layers = {**scene.results, **{PACKED + name: layer for name, layer in scene.plan.items()}}
    for index, (name, layer) in enumerate(layers.items()):
        progress(0.15 + 0.5 * index / len(layers), tr("Copying {name}", name=layer.name()))
        write_layer(layer, path, name, f"DESCRIPTION={layer.name()}")
    write_layer(_facts(context), path, INFO_TABLE, f"IDENTIFIER={INFO_TABLE}")
    held = open_layer(path, next(iter(layers)))
    hold_open([held])  # saving a style would otherwise break the open readers
    for name, layer in layers.items():
        if layer.isSpatial():
            copy = open_layer(path, name)
            copy.importNamedStyle(style_of(layer))
            if problem := copy.saveStyleToDatabase(name, f"{context.title}. {context.subtitle}", True, ""):
                raise cannot_write(path, problem)
    snapshot(path, target)


def _facts(context: ExportContext) -> QgsVectorLayer:
    facts = {"kind": "result", "format_version": FORMAT_VERSION, "summary": _narrowed(context)}
    facts |= {key: value for key, value in context.plan_facts.items() if key in ("credit", "import")}
    table = QgsVectorLayer("None?field=key:string(0)&field=value:string(0)", INFO_TABLE, "memory")
    add_features(table, ([key, json.dumps(value, ensure_ascii=False), QgsGeometry()] for key, value in facts.items()))
    return table


def _narrowed(context: ExportContext) -> dict[str, Any]:
    """Return the summary of a file that holds only the chosen plan and level."""
    summary = dict(context.summary)
    if context.analysis.chart and context.front and context.front_plan is not None:
        front = [{**item, "drawn": index == context.front_plan} for index, item in enumerate(context.front)]
        summary = {**context.figures, context.analysis.chart.key: front, "selected": context.front_plan}
    return summary if context.level is None else {**summary, "level": context.level, "levels": [context.level]}


def add_to_project(project: QgsProject, group: QgsLayerTreeGroup, scene: Scene) -> None:
    """Put a scene's layers into a group. Those that its map leaves out come last, switched off."""
    rest = [layer for layer in (*scene.results.values(), *scene.plan.values()) if layer not in scene.shown]
    for layer in (*scene.shown, *filter(has_features, rest)):
        project.addMapLayer(layer, False)
        node = group.addLayer(layer)
        node.setExpanded(False)
        node.setCustomProperty(LAYOUT_COPY, "yes")
        node.setItemVisibilityChecked(layer in scene.shown)


def write_project(scene: Scene, path: Path, scratch: Path, progress: Progress, warnings: list[str]) -> None:
    """Write one file that holds the layers, their data and the situation map's layout."""
    project = QgsProject()
    attached = Path(project.createAttachedFile("layers.gpkg"))
    write_layers(scene, attached, scratch, progress)
    progress(0.7, tr("Writing the project"))
    packed = Scene(ExportContext(None, attached, {**scene.context.options, "layers": None}))
    project.setTitle(f"{scene.context.title}. {scene.context.subtitle}")
    project.setCrs(packed.crs)
    add_to_project(project, project.layerTreeRoot(), packed)
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(packed.extent(), packed.crs))
    project.layoutManager().addLayout(situation_layout(project, packed, warnings))
    if not project.write(str(path)):
        raise cannot_write(path, project.error())
