"""Where the package's own files and modules are."""

from __future__ import annotations

from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).resolve().parents[1]
REQUIREMENTS = PACKAGE / "requirements.txt"
# The ZIP and the wheel carry the resources inside the package; a checkout has them at its top.
RESOURCES = PACKAGE / "resources" if (PACKAGE / "resources").is_dir() else PACKAGE.parents[1] / "resources"
ICON = RESOURCES / "icons" / "crisisroads.svg"


def load_module(name: str) -> Any:
    """Import a module by its full name. QGIS watches `__import__`, not importlib, for what to unload with a plugin."""
    return __import__(name, fromlist=["__name__"])
