"""Plain JSON: where a document keeps its records, and the table that they make."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...spec.errors import InputError
from ...spec.fields import column_key, own_name
from ...spec.layers import CRS
from ...spec.text import listing, tr
from .files import OpenOptions, choose_layer
from .kinds import server_error

Record = dict[str, Any]

_SHAPES = ("Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "GeometryCollection")
_ABOUT = {"fields", "columns", "links", "meta", "metadata", "schema", "error", "errors", "warnings", "facetgroups"}


def find_records(document: Any, path: Path, options: OpenOptions) -> tuple[list[Record], str, tuple[str, ...]]:
    """Return a document's records, the dotted path of keys to them, and the paths of all its lists of records."""
    lists: dict[str, list[Record]] = defaultdict(list)
    for key, records in _lists(document, ""):
        lists[key] += records
    if not lists and isinstance(document, dict) and _fits([document], options):
        return [document], "", ()
    if not any(lists.values()) and (cause := _error_in(document)):
        raise server_error(path, cause)
    if not lists:
        text = tr("{path} is JSON, but holds no list of records or features, only {names}.")
        raise InputError(
            text.format(
                path=path, names=listing(document if isinstance(document, dict) and document else [str(document)[:40]])
            )
        )
    named = [
        key
        for key in lists
        if column_key(key.rpartition(".")[2]) == column_key(options.layer or options.default_layer) != ""
    ]
    if options.layer:
        names = [options.layer] if options.layer in lists else named
    else:
        fitting = [key for key, records in lists.items() if _fits(records, options)]
        names = [key for key in named if key in fitting] or _outermost(
            fitting or [key for key in lists if lists[key]] or [*lists][:1]
        )
    if "" in lists and not names:
        names = [""]
    key = names[0] if len(names) == 1 else choose_layer(path, names or [*lists], options.layer, "")
    return lists[key], key, tuple(filter(None, lists))


def _lists(item: Any, key: str) -> Iterator[tuple[str, list[Record]]]:
    """Give each list of records in `item`, also those within records."""
    if isinstance(item, list) and (records := _as_records(item)) is not None:
        yield key, records
        cells = (cell for record in records[:100] if "geometry" not in record for cell in record.items())
        for name in dict.fromkeys(name for name, value in cells if any(_lists({name: value}, key))):
            for record in records:
                yield from _lists({name: record.get(name)}, key)
    elif isinstance(item, dict) and not _is_shape(item):
        if (records := _as_table(item)) is not None:
            yield key, records
            return
        for name, value in item.items():
            if column_key(name) not in _ABOUT:
                yield from _lists(value, f"{key}.{name}" if key else name)


def _as_records(items: list[Any]) -> list[Record] | None:
    """Read a list of objects, or of rows whose first holds the columns' names."""
    if all(isinstance(item, dict) or item is None for item in items):
        return [item for item in items if item is not None]
    if all(isinstance(item, list) for item in items) and all(isinstance(name, str) for name in items[0]):
        return [dict(zip(items[0], row, strict=False)) for row in items[1:]]
    return None


def _as_table(item: Record) -> list[Record] | None:
    """Read rows whose columns are named apart, as by Socrata, or records that are keyed by their ids."""
    view = item["meta"].get("view") if isinstance(item.get("meta"), dict) else None
    columns = item.get("columns") or item.get("fields") or (isinstance(view, dict) and view.get("columns"))
    rows = item.get("data") or item.get("rows") or item.get("records")
    if isinstance(columns, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows):
        names = [
            str(column.get("name") or column.get("id") if isinstance(column, dict) else column) for column in columns
        ]
        return [dict(zip(names, row, strict=False)) for row in rows]
    values = list(item.values())
    if len(values) < 2 or not all(isinstance(value, dict) and value for value in values):
        return None
    if any(
        _is_shape(value)
        or any(isinstance(cell, list) and cell and isinstance(cell[0], dict) for cell in value.values())
        for value in values[:2]
    ):
        return None
    if all(value.keys() == values[0].keys() for value in values) and all(
        map(str.isdecimal, values[0])
    ):  # by columns, as pandas writes
        return [{name: cells[row] for name, cells in item.items()} for row in values[0]]
    return (
        [{"id": key, **value} for key, value in item.items()] if len(values[0].keys() & values[1].keys()) > 1 else None
    )


def _outermost(keys: list[str]) -> list[str]:
    return [
        key for key in keys if not any(key != other and (not other or key.startswith(f"{other}.")) for other in keys)
    ]


def _fits(records: list[Record], options: OpenOptions) -> bool:
    """Tell records that have a shape, or two of the known names."""
    cells = {name: value for record in records[:100] for name, value in _flat(record).items() if value is not None}
    names = {column_key(own_name(name)) for name in cells} & options.headings
    return len(names) > 1 or any(_is_shape(value) or name.startswith("geometry.") for name, value in cells.items())


def _error_in(document: Any) -> str | None:
    """Return the words of a server's refusal."""
    if not isinstance(document, dict):
        return None
    facts = {column_key(name): value for name, value in document.items()}
    told = [
        facts[key]
        for key in ("error", "errors", "exceptions", "fault", "message", "detail", "description")
        if facts.get(key)
    ]
    has_failed = any(map(facts.get, ("error", "errors", "exceptions", "fault"))) or facts.get("success") is False
    if not has_failed and not (told and not any(isinstance(value, list | dict) for value in facts.values())):
        return None
    cause = next((item for item in told if item is not True), "")
    cause = cause[0] if isinstance(cause, list) else cause
    return str(cause.get("message") or cause if isinstance(cause, dict) else cause) or "?"


def _is_shape(value: Any) -> bool:
    return (
        isinstance(value, dict) and value.get("type") in _SHAPES and ("coordinates" in value or "geometries" in value)
    )


def _flat(record: Record, prefix: str = "") -> Record:
    """Name the values of nested objects with dots. Shapes stay whole, also where they are written as text."""
    flat = {}
    for name, value in record.items():
        if isinstance(value, str) and value.startswith("{") and '"coordinates"' in value:
            with suppress(ValueError):
                value = json.loads(value)
        if isinstance(value, dict) and not _is_shape(value):
            flat.update(_flat(value, f"{prefix}{name}."))
        else:
            flat[prefix + name] = value
    return flat


def records_table(records: list[Record]) -> pd.DataFrame:
    """Make a table of records. Of its columns of GeoJSON shapes, the fullest and most detailed is the geometry."""
    if any("tags" in record and record.get("type") in ("node", "way", "relation") for record in records):
        # Overpass adds the bare nodes of its ways, and gives a way's middle under `center`.
        records = [{**record, **record.get("center", {})} for record in records if "tags" in record]
    table = pd.DataFrame([*map(_flat, records)], dtype=object)
    shapes = {name: [*map(_shape, table[name])] for name in table if any(map(_is_shape, table[name]))}
    if not shapes:
        return table.rename(columns={"geometry.x": "x", "geometry.y": "y"} if "x" not in table else {})
    best = max(
        shapes.values(), key=lambda own: (shapely.is_geometry(own).sum(), shapely.get_num_coordinates(own).sum())
    )
    return gpd.GeoDataFrame(table.drop(columns=[*shapes, "geometry"], errors="ignore"), geometry=best, crs=CRS)


def _shape(value: Any) -> shapely.Geometry | None:
    with suppress(ValueError, TypeError, LookupError, AttributeError, shapely.errors.ShapelyError):
        return shapely.geometry.shape(value) if _is_shape(value) else None
    return None


def with_lists_as_text(table: pd.DataFrame) -> pd.DataFrame:
    """Write a list of plain values with commas between them, and any other list or object as JSON."""

    def text(cell: Any) -> Any:
        cell = cell.tolist() if isinstance(cell, np.ndarray) else cell
        if isinstance(cell, list) and [*map(type, cell)] == [float, float]:  # a place, which is told by its decimals
            return f"{cell[0]:.8f}, {cell[1]:.8f}"
        if isinstance(cell, list) and not any(isinstance(item, list | dict) for item in cell):
            return ", ".join(str(item) for item in cell if item is not None) or None
        return json.dumps(cell, ensure_ascii=False, default=str) if isinstance(cell, list | dict) else cell

    nested = (
        name for name in table if table[name].dtype == object and {list, dict, np.ndarray} & {*map(type, table[name])}
    )
    return table.assign(**{name: pd.Series([*map(text, table[name])], table.index, object) for name in nested})
