"""What someone needs to know to help with a fault: versions, the engine's state and the plugin's log."""

from __future__ import annotations

import html
import platform
import re
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsProjUtils
from qgis.PyQt.QtCore import PYQT_VERSION_STR, QDateTime, QObject, Qt, qVersion

from ...spec.version import __version__
from . import process
from .runtime import find_runtime

MOST_ENTRIES = 100
_LIST_PACKAGES = (
    "import importlib.metadata as m; "
    "print(*sorted({f'{d.name} {d.version}' for d in m.distributions()}, key=str.lower), sep=', ')"
)


class LogRecorder(QObject):
    """Keeps the latest entries of one tab of QGIS's log panel, which offers no way to read them back."""

    def __init__(self, tag: str, parent: QObject) -> None:
        super().__init__(parent)
        self._tag = tag
        self.entries: deque[str] = deque(maxlen=MOST_ENTRIES)
        QgsApplication.messageLog().messageReceived.connect(self._note)

    def _note(self, message: str, tag: str, level: Any) -> None:
        if tag == self._tag or (tag == "Python error" and "crisisroads" in message):
            now = QDateTime.currentDateTime().toString(Qt.DateFormat.ISODate)
            self.entries.append(f"{now} {html.unescape(message)}")


def diagnostics(log: LogRecorder, worker_log: str, plan: Mapping[str, Any]) -> str:
    """Gather the report, in English for whoever maintains the plugin. It needs no working engine."""
    runtime = find_runtime()
    lines = [
        f"Crisis Roads {__version__}",
        f"QGIS {Qgis.version()}, Qt {qVersion()}, PyQt {PYQT_VERSION_STR}, Python {platform.python_version()}",
        f"GEOS {Qgis.geosVersion()}, PROJ {QgsProjUtils.projVersionMajor()}",
        f"System: {platform.platform()}, locale {QgsApplication.locale()}",
        f"Engine: {runtime.python if runtime else 'not set up'}",
    ]
    if runtime:
        lines += [f"Proxy: {'yes' if runtime.env else 'no'}", f"Packages: {_packages(runtime.python)}"]
    if plan:
        links = plan.get("import", {}).get("links")
        lines.append(f"Plan: format {plan.get('format_version')}, made by {plan.get('version')}, {links} links")
    text = "\n".join([*lines, "", "Log:", *log.entries, "", "The engine's output:", worker_log])
    return re.sub(r"(?<=://)[^/\s]+@", "***@", text).replace(str(Path.home() / "x")[:-1], "~/")


def _packages(python: str) -> str:
    """Ask a Python what it has installed. One that is broken says why."""
    return process.run([python, "-I", "-c", _LIST_PACKAGES], {}, lambda: False, timeout_s=10)[1].strip() or "unknown"
