"""Exports from inside QGIS. Each is made by another process, so QGIS never waits and a cancel is immediate."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsApplication

from ...common.products.drawing import QGIS_VARIABLE, draw
from ...common.products.export_request import ExportRequest
from ...spec.errors import Cancelled, InputError
from ...spec.text import tr
from ..engine_link.client import Client, Feedback, Runtime
from ..engine_link.jobs import Done, Failed
from ..engine_link.pythons import own_pythons
from ..file_names import free_path
from ..plan.geopackage import read_info
from ..results.layers import USER_STYLED
from .own_layers import style_of

if TYPE_CHECKING:
    from ..workspace import Workspace


def drawn_here(request: ExportRequest, feedback: Feedback, styles: Mapping[str, str] | None = None) -> dict[str, Any]:
    """Have a second process of this very QGIS draw a product. It blocks, and is safe on any thread."""
    chosen = os.environ.get(QGIS_VARIABLE)
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "QGIS_PREFIX_PATH": QgsApplication.prefixPath()}

    def progress(fraction: float, text: str) -> None:
        if feedback.cancelled():
            raise Cancelled
        feedback.progress(fraction, text)

    with request.whole_file(f"{os.getpid()}-{threading.get_native_id()}") as draft:
        report = draw(request, draft, [chosen] if chosen else own_pythons(), env, progress, styles)
    return {**report, "out": str(request.out), "warnings": [*request.unused(), *report["warnings"]]}


def written_by_engine(request: ExportRequest, client: Client, runtime: Runtime, feedback: Feedback) -> dict[str, Any]:
    """Have the engine write a workbook or a file for phones."""
    files = {"plan": str(request.plan), "result": str(request.result), "out": str(request.out)}
    return client.call(runtime, "export", {**files, **request.options}, feedback)


def checked_request(plan: Path, result: Path, out: Path, options: Mapping[str, Any]) -> ExportRequest:
    """Check an export. A file that QGIS may have open is read through QGIS's own connection."""
    return ExportRequest.checked(plan, result, out, options, read_info)


def export_shown(
    workspace: Workspace, out: Path, options: Mapping[str, Any], done: Done, failed: Failed | None = None
) -> None:
    """Start exporting the result on the map: the plan and level that are shown, in the user's own styles."""
    results, jobs = workspace.results, workspace.jobs
    workspace.session.require_saved()
    if results.path is None or not results.summary:
        raise InputError(tr("There is no result to export. Run an analysis first."))
    if results.is_stale:
        raise InputError(tr("The plan has changed since this result. Run again."))
    view = {"front_plan": results.plan, "level": results.level}
    request = checked_request(workspace.session.require_path(), results.path, out, {**options, **view})
    results.keep()
    title = tr("Exporting {name}", name=out.name)
    if not request.product.needs_qgis:
        jobs.run(
            title, lambda runtime, feedback: written_by_engine(request, jobs.client, runtime, feedback), done, failed
        )
        return
    restyled = {name: layer for name, layer in results.layers().items() if layer.customProperty(USER_STYLED)}
    styles = {name: style_of(layer).toString() for name, layer in restyled.items()}
    jobs.start(title, lambda feedback: drawn_here(request, feedback, styles), done, failed)


def open_in_designer(
    workspace: Workspace, options: Mapping[str, Any], done: Callable[[list[str]], None], failed: Failed | None = None
) -> None:
    """Add the situation map to the project as a layout, and open it.

    It draws a copy of the layers: on the dock's own, the next run would change the map under the old figures.
    """
    from ...common.products.export_context import ExportContext
    from .package import add_to_project
    from .scene import Scene
    from .situation import situation_layout

    results, project = workspace.results, workspace.session.project
    copy = free_path(results.folder() / "layouts", results.path.stem if results.path else "")
    view = {"product": "map", "front_plan": None, "level": None, "overwrite": False}
    page = ExportRequest.checked(copy, copy, copy.with_suffix(".pdf"), {**options, **view}).options

    def show(_: Any) -> None:
        scene = Scene(ExportContext(None, copy, page))
        warnings: list[str] = []
        layout, manager = situation_layout(project, scene, warnings), project.layoutManager()
        name, number = layout.name(), 1
        while manager.layoutByName(layout.name()):
            number += 1
            layout.setName(f"{name} ({number})")
        group = project.layerTreeRoot().addGroup(tr("Layout: {name}", name=layout.name()))
        group.setItemVisibilityChecked(False)
        group.setExpanded(False)
        add_to_project(project, group, scene)
        manager.addLayout(layout)
        workspace.iface.openLayoutDesigner(layout)
        done(warnings)

    export_shown(workspace, copy, {}, show, failed)
