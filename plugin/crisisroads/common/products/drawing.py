"""Having a product drawn by QGIS's own Python, in a process with no window that can be ended at any moment."""

from __future__ import annotations

import contextlib
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import IO, Any

from ...spec import messages
from ...spec.errors import EngineError, InputError
from ...spec.paths import PACKAGE
from ...spec.text import tr
from ..files import scratch_folder, temporary_env
from .export_request import ExportRequest

QGIS_VARIABLE = "CRISISROADS_QGIS_PYTHON"  # a Python that can import qgis
START_TIMEOUT_S = 120
POLL_S = 0.05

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
            with (Path(scratch) / "log").open("w+b") as log:
                answer = _try(python, {**env, **own}, messages.encode(messages.REQUEST, 0, **body), log, progress)
                if answer is not None:
                    return answer
                log.seek(0)
                last = log.read().decode("utf-8", "replace").strip().rpartition("\n")[2]
        tried.append(f"{python}: {last[-200:]}" if last else python)
    raise InputError(
        tr(
            "This product is drawn by QGIS, and no Python with QGIS was found (tried: {tried}). Install QGIS 3.22 or "
            "later, or set {variable} to its Python. XLSX, GPX and KML need no QGIS.",
            tried="; ".join(tried) or tr("none"),
            variable=QGIS_VARIABLE,
        )
    )


def _try(
    python: str, env: Mapping[str, str], message: bytes, log: IO[bytes], progress: Progress
) -> dict[str, Any] | None:
    """Return the drawing's report, or None if this Python cannot start QGIS."""
    try:
        child = subprocess.Popen(  # nosec B603  # no shell: QGIS's Python and the plugin's own script
            [python, str(PACKAGE / "start_drawing.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=env,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError:
        return None
    lines: queue.Queue[bytes] = queue.Queue()

    def converse() -> None:
        if child.stdin and child.stdout:
            with contextlib.suppress(OSError, ValueError), child.stdout:
                child.stdin.write(message)
                child.stdin.flush()
                for line in child.stdout:
                    if line.startswith(b'{"type"') and line.endswith(b"\n"):
                        lines.put(line)
        lines.put(b"")

    threading.Thread(target=converse, daemon=True).start()
    try:
        return _follow(lines, log, progress)
    finally:
        with contextlib.suppress(OSError):
            if child.stdin:
                child.stdin.close()  # which also ends a Python that was started through a script
        child.kill()
        child.wait()


def _follow(lines: queue.Queue[bytes], log: IO[bytes], progress: Progress) -> dict[str, Any] | None:
    step, started, deadline = (0.02, tr("Starting QGIS")), False, time.monotonic() + START_TIMEOUT_S
    while started or time.monotonic() < deadline:
        progress(*step)
        try:
            line = lines.get(timeout=POLL_S)
        except queue.Empty:
            continue
        if not line and started:
            log.seek(0)
            text = tr("QGIS stopped while drawing; it may have run out of memory. No file was written or changed.")
            raise EngineError(text, log=log.read()[-4000:].decode("utf-8", "replace"))
        if not line:
            break
        message, started = messages.decode(line), True
        if message["type"] == messages.ERROR:
            raise messages.decode_error(message)
        if message["type"] == messages.RESULT:
            return message["value"]
        step = (message["fraction"], message["text"])
    return None
