"""Crisis Roads: road-network crisis planning for QGIS.

QGIS enters through `classFactory`. Scripts use `crisisroads.engine.api`.
"""

from typing import Any

from .spec.version import __version__

__all__ = ["__version__", "classFactory"]


def classFactory(iface: Any) -> Any:
    """Return the plugin. The import waits until here because the engine runs without QGIS."""
    from .common.collector import uncollected

    with uncollected():
        from .desktop.language import choose_language
        from .desktop.plugin import CrisisRoadsPlugin

    choose_language()
    return CrisisRoadsPlugin(iface)
