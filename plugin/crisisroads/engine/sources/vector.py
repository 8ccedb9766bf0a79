"""Layers that GDAL reads: shapefile, GeoPackage, GeoJSON and the like."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ...spec.errors import InputError
from ...spec.sources import TABLE_SUFFIXES
from ...spec.text import tr
from .. import limits
from ..monitor import Monitor
from ..storage.gdal import GDAL_ERRORS, layer_info, layer_kinds, read_frame
from .decoding import decode
from .files import OpenOptions, SourceTable, choose_layer, reading
from .numbers import as_text
from .shapefiles import check_parts, read_shapefile

LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gml")
_PACKED = re.compile(r'"(?:other_tags|all_tags|subtype)"\s*:')  # OpenStreetMap's and Overture's objects are read whole


def read_vector(path: Path, scratch: Path, options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Read the layer that was named. Without one, read the only layer that fits, or the default one."""
    if path.parent.suffix.lower() == ".gdb" and (path.name == "gdb" or path.suffix.lower().startswith(".gdb")):
        path = path.parent  # a file dialog cannot pick the folder itself
    require_count = limits.require_links if options.lines else limits.require_marks
    read: dict[str, Any] = {"on_invalid": "ignore", "max_features": options.max_rows, "columns": options.columns}
    suffix, layer, kinds = path.suffix.lower(), None, {}
    if suffix in (".shx", ".prj", ".cpg"):
        raise InputError(tr("{name} is only a part of a shapefile. Choose its .shp file.", name=path.name))
    if path.name.lower().endswith((".geojson", ".json", ".geojson.gz")):
        text = decode(limits.read_whole(path), path.name, options.encoding, monitor)
        require_count(text.count('"Feature"'), path.name)
        (scratch / "utf8.geojson").write_text(text, encoding="utf-8")  # GDAL takes no other encoding
        if not (options.lines and _PACKED.search(text)):
            read |= {"FLATTEN_NESTED_ATTRIBUTES": "YES", "NESTED_ATTRIBUTE_SEPARATOR": "."}
        rows = read_frame(scratch / "utf8.geojson", DATE_AS_STRING="YES", **read)
        if not options.lines and options.columns is None and "id" not in rows and '"id"' in text:
            with suppress(ValueError, AttributeError):  # GDAL makes a column only of ids that are text
                if any(ids := [as_text(feature.get("id")) for feature in json.loads(text).get("features", ())]):
                    rows.insert(0, "id", ids)
        if options.max_rows is None:
            _require_all_features(path, text, rows)
    elif suffix == ".shp":
        parts, count = check_parts(path)
        require_count(count, path.name)
        rows = read_shapefile(parts, options.encoding, monitor, **read)
    else:
        kinds = _layers_in(path)
        layer = _fitting_layer(path, kinds, options)
        require_count(layer_info(path, layer)["features"], path.name)
        rows = read_frame(path, layer=layer, **read)
    rows.index = pd.RangeIndex(1, len(rows) + 1)
    return SourceTable(rows, layer, tuple(kinds))


def _layers_in(path: Path) -> dict[str, str | None]:
    """List a file's layers. A file that GDAL cannot open may well be sound, if its ending is a foreign one."""
    try:
        return layer_kinds(path)
    except GDAL_ERRORS:
        if path.suffix.lower() in (*LAYER_SUFFIXES, *TABLE_SUFFIXES, ".gdb", ".gpx"):
            raise
    text = tr(
        "{name} is in a format that is not read here. If it is an archive, unpack it first. Otherwise open it in "
        "QGIS, and choose it as a layer of the project."
    )
    raise InputError(text.format(name=path.name))


def _fitting_layer(path: Path, kinds: dict[str, str | None], options: OpenOptions) -> str:
    fitting = [
        name for name, kind in kinds.items() if not options.lines or (kind and not re.search("Point|Polygon", kind))
    ]
    fitting = [name for name in fitting if kinds[name] or name == options.default_layer] or fitting
    names = fitting if fitting and not options.layer else list(kinds)
    return choose_layer(path, names, options.layer, options.default_layer)


def _require_all_features(path: Path, text: str, rows: pd.DataFrame) -> None:
    """Without a word, GDAL passes over a feature whose type is misspelt, and over coordinates that are text."""
    count, is_blank = len(rows), "geometry" not in rows or (rows.geometry.is_empty | rows.geometry.isna()).any()
    if is_blank and re.search(r'"coordinates"\s*:\s*\[[\s\[]*"[-+\d]', text):
        message = tr("{path} has coordinates in quotation marks, which GeoJSON forbids. Write them as plain numbers.")
        raise InputError(message.format(path=path))
    if text.count('"geometry"') > count:
        with reading(path, ValueError, AttributeError):
            written = len(json.loads(text).get("features", ()))
        if written > count:
            raise InputError(
                tr(
                    "Only {count:,} of the {total:,} features in {path} can be read. Each needs the type “Feature”.",
                    count=count,
                    total=written,
                    path=path,
                )
            )
