"""The layers of a GeoPackage, and its table of facts."""

import json
import sqlite3
import struct
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...common.geopackage import checkpoint
from ...spec.errors import InputError
from ...spec.fields import Field
from ...spec.layers import ATTACHMENTS, CRS, INFO_TABLE, Layer
from ...spec.text import tr
from ..arrays import Objects
from . import gdal

COLUMN_TYPES = {"int": "Int64", "real": "float64", "bool": "Int64"}
WRITERS_S, READERS_S = 30.0, 5.0  # how long a change to a plan waits for other programs


def make_table(layer: Layer, geometry: Any = (), /, **columns: Any) -> pd.DataFrame:
    """Make a table with all the layer's fields in their types. Columns that are not given are empty."""
    count = max([len(geometry), *(len(column) for column in columns.values())])
    return _table(layer, geometry, columns, count) if count else _empty_table(layer).copy()


def table_of_rows(layer: Layer, rows: Sequence[tuple[Any, ...]]) -> pd.DataFrame:
    """Make a table of rows that each hold a geometry, and then a value for each of the layer's fields."""
    geometry, *columns = np.array(rows, dtype=object).reshape(-1, 1 + len(layer.fields)).T
    return make_table(layer, geometry, **{item.name: cells for item, cells in zip(layer.fields, columns, strict=True)})


@lru_cache(maxsize=64)
def _empty_table(layer: Layer) -> pd.DataFrame:
    """Most layers of a plan are empty, and a table takes longer to build than to copy."""
    return _table(layer, (), {}, 0)


def _table(layer: Layer, geometry: Any, columns: Mapping[str, Any], count: int) -> pd.DataFrame:
    data = {field.name: _column(field, columns.get(field.name), count) for field in layer.fields}
    if layer.geometry is None:
        return pd.DataFrame(data)
    return gpd.GeoDataFrame(data, geometry=gpd.array.from_shapely(geometry, crs=CRS))


def _column(field: Field, given: Any, count: int) -> Any:
    if field.kind not in COLUMN_TYPES:
        return pd.Series(np.full(count, None) if given is None else np.asarray(given), dtype=object)
    values = np.full(count, np.nan) if given is None else np.asarray(given)
    if values.dtype == object:
        return pd.Series(values).astype("Float64").astype(COLUMN_TYPES[field.kind]).array
    return values.astype(np.float64) if field.kind == "real" else pd.array(values, dtype="Int64")


def write_layer(draft: Path, layer: Layer, table: pd.DataFrame, *, indexed: bool = True) -> None:
    """Write one layer of a draft, replacing one of its name. Version 1.2 opens without a warning in every QGIS.

    A draft is synced once, when it is whole, so GDAL need not wait for the disk at each of its steps.
    """
    gdal.write_frame(
        draft,
        table,
        {"OGR_SQLITE_SYNCHRONOUS": "OFF", "OGR_SQLITE_JOURNAL": "MEMORY"},
        layer=layer.name,
        driver="GPKG",
        geometry_type=layer.geometry,
        promote_to_multi=False,
        dataset_options=None if draft.exists() else {"VERSION": "1.2"},
        layer_options={"SPATIAL_INDEX": "YES" if indexed else "NO"},
    )


def geometry_blobs(shapes: Objects) -> list[str | None]:
    """Encode shapes as clause 2.1.3 of the GeoPackage standard has it, in hexadecimal. Points need no envelope."""
    srs = int(CRS.partition(":")[2])
    headers = [struct.pack("<2sBBi", b"GP", 0, 0b0001, srs)] * len(shapes)
    boxed = np.flatnonzero(shapely.get_type_id(shapes) > 0)
    for i, (west, south, east, north) in zip(boxed, shapely.bounds(shapes[boxed]).tolist(), strict=True):
        headers[i] = struct.pack("<2sBBi4d", b"GP", 0, 0b0011, srs, west, east, south, north)
    bodies = shapely.to_wkb(shapes, output_dimension=2, byte_order=1).tolist()
    return [body and (header + body).hex() for header, body in zip(headers, bodies, strict=True)]


@contextmanager
def connect(path: Path) -> Iterator[sqlite3.Connection]:
    """Open an existing file for one transaction."""
    uri = path.resolve().as_uri().replace("file://", "file:///" if path.drive.startswith("\\\\") else "file://", 1)
    with closing(sqlite3.connect(uri + "?mode=rw", uri=True)) as connection, connection:
        yield connection


@contextmanager
def amending(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a finished file for one transaction, after any other writer's. The file alone then holds the change."""
    with connect(path) as database:
        database.execute("PRAGMA temp_store = MEMORY")  # triggers make SQLite keep a journal for each row
        begin_writing(database)
        yield database
        database.commit()
        with suppress(sqlite3.OperationalError):  # the change is then still safe in the log
            checkpoint(database, READERS_S)


def begin_writing(database: sqlite3.Connection) -> None:
    """Take the lock that only one writer can hold. Readers carry on."""
    database.execute(f"PRAGMA busy_timeout = {round(WRITERS_S * 1000)}")
    database.execute("BEGIN IMMEDIATE")


@contextmanager
def editing(draft: Path) -> Iterator[sqlite3.Connection]:
    """Open a draft for one transaction, which takes in changes of the schema and does not wait for the disk."""
    with connect(draft) as database:
        database.executescript("PRAGMA synchronous = OFF; PRAGMA journal_mode = MEMORY; BEGIN")
        yield database


def has_table(database: sqlite3.Connection, name: str) -> bool:
    """Tell whether a file has a table."""
    return bool(database.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone())


def write_info(draft: Path, info: Mapping[str, Any]) -> None:
    """Store facts about a draft, each as JSON."""
    with editing(draft) as database:
        database.execute(
            f"CREATE TABLE IF NOT EXISTS {INFO_TABLE} "
            "(fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, key TEXT UNIQUE, value TEXT)"
        )
        database.execute(
            "INSERT OR IGNORE INTO gpkg_contents (table_name, data_type, identifier) VALUES (?, 'attributes', ?)",
            (INFO_TABLE, INFO_TABLE),
        )
        database.executemany(
            f"INSERT OR REPLACE INTO {INFO_TABLE} (key, value) VALUES (?, ?)",
            [(key, json.dumps(value, ensure_ascii=False)) for key, value in info.items()],
        )


def read_info(path: Path, *, attachments: bool = False) -> dict[str, Any]:
    """Read the facts; there are none in a GeoPackage from elsewhere. A result's `attachments` can be very large."""
    if not path.is_file():
        raise InputError(tr("There is no file {path}.", path=path))
    try:
        with connect(path) as database:
            if not has_table(database, INFO_TABLE):
                return {}
            rows = database.execute(f"SELECT key, value FROM {INFO_TABLE}")  # nosec B608  # a constant
            return {key: json.loads(value) for key, value in rows if attachments or key != ATTACHMENTS}
    except (sqlite3.Error, ValueError, TypeError) as error:
        raise InputError(
            tr("{path} is damaged, locked or not a GeoPackage ({cause}).", path=path, cause=error)
        ) from error
