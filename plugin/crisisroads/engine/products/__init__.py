"""Exports. The engine writes workbooks and files for phones itself, and has QGIS's own Python draw the rest."""

import os
import re
import shutil
import sys
import time
from pathlib import Path
from typing import Any

from ...common.products.content import outcome
from ...common.products.drawing import QGIS_VARIABLE, draw
from ...common.products.export_context import ExportContext
from ...common.products.export_request import ExportRequest
from ..monitor import Monitor
from ..storage.drafts import own_draft


def make_product(request: ExportRequest, monitor: Monitor) -> dict[str, Any]:
    """Write a request's file whole or not at all, and report on it."""
    started, context = time.monotonic(), ExportContext(request.plan, request.result, request.options)
    report = outcome(context)
    with own_draft(request.out), request.whole_file(os.getpid()) as draft:
        if request.product.needs_qgis:
            report = draw(request, draft, qgis_pythons(), _qgis_env(), monitor.step)
        elif request.format == "zip":
            from .scenario import write_scenario

            report |= write_scenario(context, draft)
        elif request.format == "xlsx":
            from .workbook import write_workbook

            write_workbook(context, draft, monitor)
        else:
            from .gpx_kml import write_gpx, write_kml

            report |= (write_gpx if request.format == "gpx" else write_kml)(context, draft, monitor)
    for warning in (*request.unused(), *report["warnings"]):
        monitor.warn(warning)
    return {
        "out": str(request.out),
        "product": request.product.name,
        **report,
        "warnings": list(monitor.warnings),
        "seconds": time.monotonic() - started,
    }


def qgis_pythons() -> list[str]:
    """List the Pythons that may have QGIS, the likeliest first."""
    if chosen := os.environ.get(QGIS_VARIABLE):
        return [chosen]
    programs = [Path(found) for found in map(shutil.which, ("qgis", "qgis_process")) if found]
    paths = [program.resolve().with_name("python3") for program in programs]
    if sys.platform == "win32":
        paths += _newest_first(Path(os.environ.get("PROGRAMFILES", "C:/Program Files")), "QGIS*/bin/python-qgis*.bat")
        for root in (Path("C:/"), Path.home() / "AppData/Local/Programs"):  # for all users, and for this one
            paths += _newest_first(root, "OSGeo4W*/bin/python-qgis*.bat")
    for pattern in ("python", "bin/python3"):
        paths += _newest_first(Path("/Applications"), f"QGIS*.app/Contents/MacOS/{pattern}")
    paths += [Path("/usr/bin/python3"), *(Path(folder) / "python3" for folder in os.get_exec_path())]
    return list(dict.fromkeys(str(path) for path in paths if path.is_file()))


def _newest_first(root: Path, pattern: str) -> list[Path]:
    """Sort by the numbers in the names, so that QGIS 3.40 comes before 3.8."""
    return sorted(root.glob(pattern), key=lambda path: [*map(int, re.findall(r"\d+", str(path)))], reverse=True)


def _qgis_env() -> dict[str, str]:
    """Return the environment without what points at the engine's own packages and their data."""

    def is_engines(name: str, value: str) -> bool:
        return name.startswith(("GDAL_", "PROJ_", "PYTHONPATH")) and "site-packages" in value

    dropped = ("PYTHONHOME", "PYTHONEXECUTABLE", "VIRTUAL_ENV", "__PYVENV_LAUNCHER__")
    return {name: value for name, value in os.environ.items() if name not in dropped and not is_engines(name, value)}
