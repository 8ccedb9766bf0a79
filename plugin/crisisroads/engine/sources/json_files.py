"""JSON of any kind. GDAL reads GeoJSON, Esri JSON and TopoJSON, wherever their features stand in the document."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from ...spec.errors import InputError
from ...spec.layers import CRS
from ...spec.text import tr
from .. import limits
from ..monitor import Monitor
from ..storage.gdal import GDAL_ERRORS, read_frame
from .decoding import decode
from .files import OpenOptions, SourceTable, reading
from .json_records import Record, find_records, records_table, with_lists_as_text
from .numbers import as_text
from .paging import warn_of_paging
from .vector import read_vector

_PACKED = re.compile(r'"(?:other_tags|all_tags|subtype)"\s*:')  # OpenStreetMap's and Overture's objects are read whole
_GAP = re.compile(r"[\s\x1e\x1a\x00]*")
_ESRI_SHAPES = {"x": "Point", "points": "Multipoint", "paths": "Polyline", "rings": "Polygon"}


def read_json(path: Path, scratch: Path, options: OpenOptions, monitor: Monitor) -> SourceTable:
    """Read the features or records of a JSON file, or of one with a JSON value on each line."""
    text = decode(limits.read_whole(path), path.name, options.encoding, monitor)
    options.require_count(text.count('"Feature"'), path.name)
    copy, layer, layers = scratch / f"{path.stem}.json", "", tuple[str, ...]()
    with reading(path, ValueError):
        document = _outline(text, copy)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "Topology":
        copy.write_text(text, encoding="utf-8")
        table = read_vector(copy, options, monitor)
        return replace(table, rows=table.rows if getattr(table.rows, "crs", True) else table.rows.set_crs(CRS))
    if kind in ("FeatureCollection", "Feature") or (isinstance(document, dict) and "coordinates" in document and kind):
        features = document.get("features") if kind == "FeatureCollection" else [document]
        if not isinstance(features, list):
            raise InputError(tr("{source} has no rows.", source=path.name))
        rows, about = (
            _geojson_rows(text, features, path, copy, options),
            document if kind == "FeatureCollection" else {},
        )
    else:
        document = _parse(text) if '"Feature"' in text else document
        records, layer, layers = find_records(document, path, options)
        options.require_count(len(records), path.name)
        rows, about = _rows(records, _holder(document, layer), path, copy, options), document
    if isinstance(about, dict):
        warn_of_paging(about if layer or kind else {}, rows, path.name, monitor)
    rows.index = pd.RangeIndex(1, len(rows) + 1)
    return SourceTable(rows if options.lines else with_lists_as_text(rows), layer or None, layers)


def _parse(text: str, **hooks: Any) -> Any:
    """Parse one value, or a sequence of them as a list."""
    decoder, values, end = json.JSONDecoder(strict=False, **hooks), list[Any](), 0
    while (start := _GAP.match(text, end).end()) < len(text) or not values:  # type: ignore[union-attr]
        value, end = decoder.raw_decode(text, start)
        values.append(value)
    return values[0] if len(values) == 1 else values


def _outline(text: str, copy: Path) -> Any:
    """Parse a document, but keep of each GeoJSON feature only its id, since GDAL reads the rest in less memory."""

    def reduce(item: Record) -> Record:
        return {"type": "Feature", "id": item.get("id")} if item.get("type") == "Feature" else item

    try:
        return _parse(text, object_hook=reduce)
    except ValueError:
        copy.write_text(text, encoding="utf-8")
        with suppress(*GDAL_ERRORS):  # which forgives some slips, such as a comma after an object's last value
            if '"FeatureCollection"' in text:
                read_frame(copy)
                return {"type": "FeatureCollection", "features": []}
        raise


def _holder(document: Any, layer: str) -> Record:
    """Return the object that holds a list of features, and states their coordinate system."""
    for key in layer.split(".")[:-1]:
        document = document[0] if isinstance(document, list) else document
        document = document.get(key, {}) if isinstance(document, dict) else {}
    document = next(iter(document), {}) if isinstance(document, list) and layer else document
    return document if isinstance(document, dict) else {}


def _rows(records: list[Record], holder: Record, path: Path, copy: Path, options: OpenOptions) -> pd.DataFrame:
    if any(record.get("type") == "Feature" for record in records):
        whole = {"type": "FeatureCollection", "crs": holder.get("crs"), "features": records}
        return _geojson_rows(json.dumps(whole), records, path, copy, options)
    if not records or not all(
        isinstance(record.get("attributes"), dict) and "type" not in record for record in records
    ):
        return records_table(records)
    table = records_table([record["attributes"] for record in records])
    shapes = [shape for record in records if isinstance(shape := record.get("geometry"), dict)]
    kind = next((kind for shape in shapes for key, kind in _ESRI_SHAPES.items() if key in shape), None)
    if kind is None:
        return table
    esri = {
        "geometryType": f"esriGeometry{kind}",
        "spatialReference": holder.get("spatialReference") or shapes[0].get("spatialReference") or {},
        "fields": [{"name": "row", "type": "esriFieldTypeInteger"}],
        "features": [
            {"attributes": {"row": row}, "geometry": record["geometry"]}
            for row, record in enumerate(records)
            if _is_placed(record.get("geometry"))
        ],
    }
    copy.write_text(json.dumps(esri), encoding="utf-8")
    placed = read_frame(copy, on_invalid="ignore").set_index("row").geometry
    return gpd.GeoDataFrame(table.infer_objects(), geometry=placed.reindex(table.index))


def _is_placed(shape: Any) -> bool:
    """Esri writes an empty point with null or “NaN” for its x."""
    return isinstance(shape, dict) and any(shape.get(key) not in (None, "NaN", []) for key in _ESRI_SHAPES)


def _geojson_rows(text: str, features: list[Any], path: Path, copy: Path, options: OpenOptions) -> pd.DataFrame:
    copy.write_text(text, encoding="utf-8")  # GDAL takes no other encoding
    is_packed = options.lines and _PACKED.search(text)
    nested = {} if is_packed else {"FLATTEN_NESTED_ATTRIBUTES": "YES", "NESTED_ATTRIBUTE_SEPARATOR": "."}
    rows = read_frame(copy, DATE_AS_STRING="YES", **nested, **options.for_gdal)
    # Without a word, GDAL passes over coordinates that are text, and over a feature whose type is misspelt.
    is_blank = "geometry" not in rows or (rows.geometry.is_empty | rows.geometry.isna()).any()
    if is_blank and re.search(r'"coordinates"\s*:\s*\[[\s\[]*"[-+\d]', text):
        message = tr("{path} has coordinates in quotation marks, which GeoJSON forbids. Write them as plain numbers.")
        raise InputError(message.format(path=path))
    if len(features) > len(rows):
        message = tr("Only {count:,} of the {total:,} features in {path} can be read. Each needs the type “Feature”.")
        raise InputError(message.format(count=len(rows), total=len(features), path=path))
    ids = [as_text(feature.get("id")) for feature in features if isinstance(feature, dict)]
    if "id" not in rows and options.columns is None and len(ids) == len(rows) and any(ids):
        rows.insert(0, "id", ids)  # GDAL makes a column only of ids that are text
    if not options.lines and isinstance(rows, gpd.GeoDataFrame) and len(rows) and rows.geometry.isna().all():
        return pd.DataFrame(rows.drop(columns="geometry"))  # a table, whose columns may hold coordinates
    return rows
