"""The process that draws one product. It speaks the worker's messages, and ends when its parent closes the pipe."""

from __future__ import annotations

import faulthandler
import os
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsLayout, QgsLayoutExporter, QgsProject

from ...common import messages
from ...common.products.content import area_orders, outcome
from ...common.products.drawing import Progress
from ...common.products.export_context import ExportContext
from ...common.products.export_request import ExportRequest, cannot_write
from ...common.products.tables import snapshot
from ...spec.analyses.buses import BUS_TRIPS, BUSES, DROPOFFS
from ...spec.analyses.dispatch import DESTINATIONS, DISPATCH, TRIPS, VEHICLES
from ...spec.analyses.evacuate import EVACUATE
from ...spec.errors import CrisisRoadsError, EngineError, InputError
from ...spec.text import tr
from ..file_names import file_stem
from ..plan.geopackage import is_openable
from .area_sheets import order_sheets
from .atlas import facility_sheets, square_sheets, write_atlas
from .clipping import cut_at_frames
from .notice import write_notice
from .package import write_layers, write_project
from .pages import Pages
from .public import write_public
from .report import write_report
from .run_sheets import write_run_sheets
from .scene import Scene
from .situation import situation_layout

OLDEST_QGIS = 32200


def main() -> None:
    """Read the request, draw it, answer, and leave at once: closing QGIS down in good order is slow and can crash."""
    faulthandler.enable()
    requests, replies = messages.take_pipes()
    message = messages.decode(requests.readline())
    plan, result, out, draft, scratch = (Path(message[key]) for key in ("plan", "result", "out", "draft", "scratch"))
    request = ExportRequest(plan, result, out, message["options"])
    application = QgsApplication([], True)
    application.initQgis()

    def send(line: bytes) -> None:
        replies.write(b"\n" + line)
        replies.flush()

    def progress(fraction: float, text: str) -> None:
        send(messages.encode(messages.PROGRESS, 0, fraction=fraction, text=text))

    progress(0.1, tr("Reading the result"))
    messages.end_with(requests)
    try:
        report = make_product(request, draft, scratch, message["styles"], progress)
        send(messages.encode(messages.RESULT, 0, value=report))
    except CrisisRoadsError as error:
        send(messages.encode_error(0, error))
    except OSError as error:
        send(messages.encode_error(0, cannot_write(out, error.strerror or error)))
    except Exception as error:
        text = tr("Crisis Roads failed ({cause}).", cause=repr(error))
        send(messages.encode_error(0, EngineError(text, log=traceback.format_exc())))
    os._exit(0)


def _copy(path: Path, folder: Path) -> Path:
    """Copy a GeoPackage under its own name, which messages use, or under one that QGIS can open."""
    copy = folder / path.name
    return snapshot(path, copy if is_openable(copy) else folder / f"{file_stem(path.stem)}.gpkg")


def make_product(
    request: ExportRequest, draft: Path, scratch: Path, styles: Mapping[str, str], progress: Progress
) -> dict[str, Any]:
    """Write a request's product to `draft`, and report on it."""
    if Qgis.QGIS_VERSION_INT < OLDEST_QGIS:
        raise InputError(tr("This is QGIS {version}. Install 3.22 or later.", version=Qgis.QGIS_VERSION))
    options = request.options
    # On copies, so that the user may go on editing and this QGIS touches no original.
    plan, result = _copy(request.plan, scratch / "plan"), _copy(request.result, scratch / "result")
    scene = Scene(ExportContext(plan, result, options), styles)
    QgsProject.instance().addMapLayers([*scene.results.values(), *scene.plan.values()], False)
    QgsProject.instance().setTitle(scene.context.title)
    facts: dict[str, Any] = {}
    warnings: list[str] = []
    if options["product"] == "map":
        progress(0.3, tr("Drawing the map"))
        _print(situation_layout(QgsProject.instance(), scene, warnings), draft, options["dpi"])
    elif options["product"] == "layers":
        write_layers(scene, draft, scratch, progress)
    elif options["product"] == "project":
        write_project(scene, draft, scratch, progress, warnings)
    elif options["product"] in ("public", "atlas"):
        pages = Pages(draft, scene.context)
        with pages.painter:
            if options["product"] == "atlas":
                _write_crews_sheets(scene, pages, progress)
            else:
                (write_notice if scene.context.analysis is EVACUATE else write_public)(scene, pages, progress, warnings)
        facts = {"pages": pages.count, "sheets": pages.sheets}
    else:
        facts = write_report(scene, draft, progress)
    _require_whole(draft, request.out)
    return {**outcome(scene.context, warnings), **facts}


def _write_crews_sheets(scene: Scene, pages: Pages, progress: Progress) -> None:
    """Write the atlas that suits the result."""
    context = scene.context
    if context.analysis is DISPATCH and context.summary["carried"]:
        write_run_sheets(scene, pages, progress, TRIPS, VEHICLES, DESTINATIONS)
        return
    sheets = order_sheets if area_orders(context) else facility_sheets if context.facilities else square_sheets
    write_atlas(scene, pages, sheets(scene, progress))
    if BUS_TRIPS.name in context.layers:
        write_run_sheets(scene, pages, lambda _, text: progress(0.95, text), BUS_TRIPS, BUSES, DROPOFFS)


def _print(layout: QgsLayout, path: Path, dpi: int) -> None:
    exporter, kind = QgsLayoutExporter(layout), path.suffix.lower()
    if kind != ".pdf" and layout.pageCollection().pageCount() > 1:
        raise InputError(tr("The template has several pages, and a picture holds one. Export a PDF instead."))
    if kind == ".png":
        settings = QgsLayoutExporter.ImageExportSettings()
        settings.dpi = dpi
        status = exporter.exportToImage(str(path), settings)
    else:
        settings = QgsLayoutExporter.PdfExportSettings() if kind == ".pdf" else QgsLayoutExporter.SvgExportSettings()
        if kind == ".svg":
            cut_at_frames(layout)
        settings.forceVectorOutput, settings.textRenderFormat = True, Qgis.TextRenderFormat.AlwaysText
        status = (exporter.exportToPdf if kind == ".pdf" else exporter.exportToSvg)(str(path), settings)
    if status != QgsLayoutExporter.ExportResult.Success:
        raise cannot_write(path, tr("QGIS could not draw it"))


def _require_whole(draft: Path, out: Path) -> None:
    """Qt says nothing when the disk fills up under a PDF or an SVG, so look at how the file ends."""
    ending = {".pdf": b"%%EOF", ".svg": b"</svg>"}.get(draft.suffix.lower(), b"")
    if ending and ending not in draft.read_bytes()[-64:]:
        raise cannot_write(out, tr("the disk may be full"))
