"""Layers that GDAL reads as they are: shapefile, GeoPackage, GML and the like."""

import re
from pathlib import Path

import pandas as pd

from ...spec.errors import InputError
from ...spec.sources import TABLE_SUFFIXES
from ...spec.text import tr
from ..monitor import Monitor
from ..storage.gdal import GDAL_ERRORS, layer_info, layer_kinds, read_frame
from .files import OpenOptions, SourceTable, choose_layer
from .kinds import Head
from .markup import read_xml
from .paging import warn_of_paging
from .shapefiles import check_parts, read_shapefile

LAYER_SUFFIXES = (".shp", ".gpkg", ".geojson", ".json", ".fgb", ".kml", ".gml")


def read_vector(path: Path, options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Read the layer that was named. Without one, read the only layer that fits, or the default one."""
    if path.parent.suffix.lower() == ".gdb" and (path.name == "gdb" or path.suffix.lower().startswith(".gdb")):
        path = path.parent  # a file dialog cannot pick the folder itself
    suffix, layer, kinds = path.suffix.lower(), None, {}
    if suffix in (".shx", ".prj", ".cpg"):
        raise InputError(tr("{name} is only a part of a shapefile. Choose its .shp file.", name=path.name))
    if suffix == ".shp":
        parts, count = check_parts(path)
        options.require_count(count, path.name)
        rows = read_shapefile(parts, options.encoding, monitor, **options.for_gdal)
    else:
        head = Head.of(path)
        kinds = _layers_in(path, head, monitor)
        layer = _fitting_layer(path, kinds, options)
        options.require_count(layer_info(path, layer)["features"], path.name)
        rows = read_frame(path, layer=layer, **options.for_gdal)
        if head.root == "FeatureCollection" and len(kinds) == 1:  # a WFS server's reply
            about = dict(re.findall(r"""\s(numberMatched|next)=["']([^"']*)""", head.text))
            warn_of_paging(about, rows, path.name, monitor)
    rows.index = pd.RangeIndex(1, len(rows) + 1)
    return SourceTable(rows, layer, tuple(kinds))


def _layers_in(path: Path, head: Head, monitor: Monitor) -> dict[str, str | None]:
    """List a file's layers. A file that GDAL cannot open may well be sound."""
    try:
        kinds = layer_kinds(path)
    except GDAL_ERRORS:
        if head.root:
            read_xml(path, None, monitor)  # stops if it is broken
            text = tr(
                "{name} is XML of a kind that is not read here: it begins with <{tag}>. Ask for the data as CSV, "
                "GeoJSON or KML."
            )
        elif head.suffix in (*LAYER_SUFFIXES, *TABLE_SUFFIXES, ".gdb", ".gpx"):
            raise
        else:
            text = tr(
                "{name} is in a format that is not read here. If it is an archive, unpack it first. Otherwise open it "
                "in QGIS, and choose it as a layer of the project."
            )
        raise InputError(text.format(name=path.name, tag=head.root)) from None
    if head.root == "gpx":  # which always has five layers
        filled = [name for name in kinds if len(read_frame(path, layer=name, max_features=1, on_invalid="ignore"))]
        return {name: kinds[name] for name in filled or ["waypoints"]}
    return kinds


def _fitting_layer(path: Path, kinds: dict[str, str | None], options: OpenOptions) -> str:
    fitting = [
        name for name, kind in kinds.items() if not options.lines or (kind and not re.search("Point|Polygon", kind))
    ]
    fitting = [name for name in fitting if kinds[name] or name == options.default_layer] or fitting
    fitting = [
        name for name in fitting if not name.endswith("_points") or f"{name[:-7]}s" not in fitting
    ]  # of GPX lines
    names = fitting if fitting and not options.layer else list(kinds)
    return choose_layer(path, names, options.layer, options.default_layer)
