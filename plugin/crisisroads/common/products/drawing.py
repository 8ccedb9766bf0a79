"""Having a product drawn by QGIS's own Python, in a process with no window that can be ended at any moment."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ...spec.errors import EngineError, InputError
from ...spec.paths import PACKAGE
from ...spec.text import tr
from .. import messages
from ..child import Child
from ..files import scratch_folder, temporary_env
from .export_request import ExportRequest

QGIS_VARIABLE = "CRISISROADS_QGIS_PYTHON"  # a Python that can import qgis
START_TIMEOUT_S = 120

Progress = Callable[[float, str], None]  # called often, and may raise to stop the drawing


def draw(
    request: ExportRequest,
    draft: Path,
    pythons: Iterable[str],
    env: Mapping[str, str],
    progress: Progress,
    styles: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Write `draft` with the first of `pythons` that has QGIS. `styles` holds QML for some result layers."""
    files = {"plan": str(request.plan), "result": str(request.result), "out": str(request.out), "draft": str(draft)}
    tried = []
    for python in pythons:
        with scratch_folder() as scratch:
            body = {**files, "options": dict(request.options), "styles": dict(styles or {}), "scratch": scratch}
            own = dict.fromkeys(("QGIS_CUSTOM_CONFIG_PATH", "XDG_RUNTIME_DIR"), scratch) | temporary_env(scratch)
            if sys.platform not in ("win32", "darwin"):  # there, Qt's offscreen platform finds no fonts
                own |= {"QT_QPA_PLATFORM": "offscreen", "QT_QPA_PLATFORMTHEME": "", "DISPLAY": ""}
            try:
                child = Child([python, str(PACKAGE / "start_drawing.py")], {**env, **own})
            except OSError:
                tried.append(python)
                continue
            try:
                line = messages.encode(messages.REQUEST, 0, **body)
                threading.Thread(target=child.send, args=(line,), daemon=True).start()  # it may never read
                if (answer := _follow(child, progress)) is not None:
                    return answer
            finally:
                child.kill()
        last = child.output(wait_s=1).strip().rpartition("\n")[2]
        tried.append(f"{python}: {last[-200:]}" if last else python)
    raise InputError(
        tr(
            "This product is drawn by QGIS, and no Python with QGIS was found (tried: {tried}). Install QGIS 3.22 or "
            "later, or set {variable} to its Python. XLSX, GPX and KML need no QGIS.",
            tried="; ".join(tried) or tr("none"),
            variable=QGIS_VARIABLE,
        )
    )


def _follow(child: Child, progress: Progress) -> dict[str, Any] | None:
    """Return the drawing's report, or None if this Python cannot start QGIS."""
    step, started, deadline = (0.02, tr("Starting QGIS")), False, time.monotonic() + START_TIMEOUT_S
    while (started or time.monotonic() < deadline) and (line := child.next_line()) != b"":
        if line and line.startswith(b'{"type"') and line.endswith(b"\n"):
            message, started = messages.decode(line), True
            if message["type"] == messages.ERROR:
                raise messages.decode_error(message)
            if message["type"] == messages.RESULT:
                return message["value"]
            step = (message["fraction"], message["text"])
        progress(*step)
    if started:
        text = tr("QGIS stopped while drawing; it may have run out of memory. No file was written or changed.")
        raise EngineError(text, log=child.output(wait_s=1))
    return None
