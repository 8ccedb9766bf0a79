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
from .runtime import find_runtime

MOST_ENTRIES = 100


class Log(QObject):
    """Keeps the latest entries of one tab of QGIS's log panel, which offers no way to read them back."""

    def __init__(self, tag: str) -> None:
        super().__init__()
        self._tag = tag
        self.entries: deque[str] = deque(maxlen=MOST_ENTRIES)
        QgsApplication.messageLog().messageReceived.connect(self._note)

    def close(self) -> None:
        """Stop listening."""
        QgsApplication.messageLog().messageReceived.disconnect(self._note)

    def _note(self, message: str, tag: str, level: Any) -> None:
        if tag == self._tag or (tag == "Python error" and "crisisroads" in message):
            self.add(html.unescape(message))

    def add(self, text: str) -> None:
        """Keep an entry, with its time."""
        self.entries.append(f"{QDateTime.currentDateTime().toString(Qt.DateFormat.ISODate)} {text}")


def diagnostics(log: Log, worker_log: str, plan: Mapping[str, Any]) -> str:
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
        lines += [f"Proxy: {'yes' if runtime.env else 'no'}", f"Packages: {_packages(Path(runtime.python))}"]
    if plan:
        links = plan.get("import", {}).get("links")
        lines.append(f"Plan: format {plan.get('format_version')}, made by {plan.get('version')}, {links} links")
    text = "\n".join([*lines, "", "Log:", *log.entries, "", "The engine's output:", worker_log])
    return re.sub(r"(?<=://)[^/\s]+@", "***@", text).replace(str(Path.home() / "x")[:-1], "~/")


def _packages(python: Path) -> str:
    """List what an environment holds, from the names of its folders."""
    root = python.parent.parent
    folders = [*root.glob("lib/python*/site-packages"), root / "Lib" / "site-packages"]
    for folder in list(folders):  # it may borrow the packages of another
        for link in folder.glob("*.pth"):
            folders += [folder / line for line in link.read_text(errors="replace").splitlines() if _is_path(line)]
    found = {item.stem.replace("-", " ") for folder in folders for item in folder.glob("*.dist-info")}
    return ", ".join(sorted(found, key=str.lower)) or "unknown"


def _is_path(line: str) -> bool:
    return bool(line.strip()) and not line.startswith(("#", "import"))
