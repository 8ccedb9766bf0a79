"""The GeoPackage of a plan or a result, as QGIS opens it."""

from __future__ import annotations

import json
import re
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from functools import lru_cache
from pathlib import Path
from typing import Any

from qgis.core import QgsFeature, QgsProviderRegistry, QgsVectorLayer
from qgis.PyQt.QtCore import QVariant

from ...common.upgrade import upgrade
from ...spec.errors import InputError
from ...spec.layers import ATTACHMENTS, INFO_TABLE, require_plan
from ...spec.text import tr

# QGIS takes these for parts of a layer's address, and GDAL hands a % code to SQLite, which decodes it. Either would
# open another file. A bare % is safe, and so is a bare | unless an archive's ending comes before it.
_MISREAD = re.compile(
    r"%[0-9a-f]{2}|\|(?:[a-z]+=|option:|credential:)| authcfg='|\.(?:zip|tar|t?gz).*?(?P<bar>\|)", re.IGNORECASE
)


def values_of(feature: QgsFeature) -> dict[str, Any]:
    """Return a feature's attributes, with None for NULL."""
    pairs = zip(feature.fields().names(), feature.attributes())
    return {name: None if isinstance(value, QVariant) and value.isNull() else value for name, value in pairs}


def is_openable(path: Path) -> bool:
    """Tell whether QGIS takes the path of a GeoPackage for what it is."""
    return not _MISREAD.search(str(path))


def require_openable(path: Path) -> None:
    """Stop if QGIS could not open a GeoPackage there."""
    if found := _MISREAD.search(str(path)):
        text = tr("QGIS cannot open {path}, because of the “{part}” in it. Give the file or folder another name.")
        raise InputError(text.format(path=path, part=found["bar"] or found[0]))


def layer_uri(path: Path, name: str) -> str:
    """Name one layer of a GeoPackage for QGIS."""
    require_openable(path)
    return QgsProviderRegistry.instance().encodeUri("ogr", {"path": str(path), "layerName": name})


def open_layer(path: Path, name: str, title: str = "") -> QgsVectorLayer:
    """Open one layer of a GeoPackage."""
    return QgsVectorLayer(layer_uri(path, name), title or name, "ogr", QgsVectorLayer.LayerOptions(False))


def hold_open(layers: Iterable[QgsVectorLayer]) -> None:
    """Put layers of one GeoPackage into update mode, which keeps the file in write-ahead mode while they live.

    QGIS switches to that mode at the first edit or filter, and that breaks any layer that is then open for reading.
    """
    for layer in layers:
        layer.dataProvider().enterUpdateMode()
        layer.reload()
        layer.triggerRepaint()


def sql_text(text: str) -> str:
    """Quote text for a layer's filter."""
    return "'" + text.replace("'", "''") + "'"


def file_of(layer: QgsVectorLayer) -> Path:
    """Return the file behind a layer."""
    return _file_at(layer.source())


@lru_cache
def _file_at(uri: str) -> Path:
    parts = QgsProviderRegistry.instance().decodeUri("ogr", uri)
    return Path(parts["path"] + (parts.get("vsiSuffix") or ""))  # QGIS splits a path after any “.zip” or “.gz”


def read_info(path: Path) -> dict[str, Any]:
    """Read the facts of a plan or result through QGIS's own connection. Any other file has none."""
    return info_of(open_layer(path, INFO_TABLE))


def info_of(table: QgsVectorLayer) -> dict[str, Any]:
    """Read the facts from their open table."""
    try:
        rows = table.getFeatures() if table.isValid() else ()
        return {row["key"]: json.loads(row["value"]) for row in rows if row["key"] != ATTACHMENTS}
    except (KeyError, TypeError, ValueError):
        return {}


def upgrade_plan(path: Path) -> bool:
    """Bring a plan of an earlier format up to date, and tell whether that changed it. Other files are left alone."""
    try:
        if not (path.is_file() and is_openable(path)):
            return False
        with closing(sqlite3.connect(path)) as database, database:
            query = f"SELECT key, value FROM {INFO_TABLE} WHERE key IN (?, ?)"  # nosec B608  # a constant
            facts = database.execute(query, ("kind", "format_version"))
            require_plan({key: json.loads(value) for key, value in facts}, path)
            return upgrade(database)
    except (sqlite3.Error, InputError, ValueError):  # a read-only plan opens as it is; opening others tells more
        return False


def is_damaged(path: Path) -> bool:
    """Tell whether a file begins as a GeoPackage does but cannot be read. Only for one that QGIS does not hold open."""
    try:
        with path.open("rb") as stream:
            if stream.read(15) != b"SQLite format 3":
                return False
        with closing(sqlite3.connect(path)) as database:
            return bool(database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok")
    except (OSError, sqlite3.OperationalError):  # missing, locked or read-only: opening it tells more
        return False
    except sqlite3.Error:
        return True
