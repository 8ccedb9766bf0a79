"""Writing to a plan's GeoPackage with SQLite alone, which waits for other writers where GDAL would give up."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Iterable
from functools import partial

_IS_EMPTY, _HAS_ENVELOPE = 0b10000, 0b1110  # flags in a geometry's header; clause 2.1.3 of the standard


def checkpoint(database: sqlite3.Connection, wait_s: float) -> bool:
    """Move all that the write-ahead log holds into the file itself, and tell whether that succeeded.

    QGIS keeps an open GeoPackage in write-ahead mode, in which a change goes to a `-wal` file beside it. A reader that
    began before the change holds the move back until it ends, and is waited for up to `wait_s`.
    """
    database.execute(f"PRAGMA busy_timeout = {round(wait_s * 1000)}")
    is_busy, logged, moved = database.execute("PRAGMA wal_checkpoint(FULL)").fetchone()
    return not is_busy or 0 <= logged == moved


def allow_updates(database: sqlite3.Connection) -> None:
    """Define the functions of GDAL's that a spatial index's triggers call."""
    database.create_function("ST_IsEmpty", 1, lambda blob: blob and bool(blob[3] & _IS_EMPTY))
    for index, name in enumerate(("ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY")):
        database.create_function(name, 1, partial(_bound, index))


def copy_rows(source: sqlite3.Connection, target: sqlite3.Connection, tables: Iterable[str]) -> None:
    """Put the rows of one file's layers in place of another's, with their feature ids and any column that those lack.

    The caller commits.
    """
    allow_updates(target)
    for table in tables:
        _copy_table(source, target, table)


def _copy_table(source: sqlite3.Connection, target: sqlite3.Connection, table: str) -> None:
    described = source.execute(f"PRAGMA table_info({table})")
    kinds = {name: kind for _, name, kind, *_ in described}
    own = {name: name for name in kinds} | dict(zip(shape_column(source, table), shape_column(target, table)))
    present = {row[1].lower() for row in target.execute(f"PRAGMA table_info({table})")}
    for name, kind in kinds.items():
        if own[name].lower() not in present:
            target.execute(f"ALTER TABLE {table} ADD COLUMN {quoted(name)} {kind}")
    target.execute(f"DELETE FROM {table}")  # nosec B608  # declared or quoted
    old, new = (", ".join(map(quoted, names)) for names in (own, own.values()))
    rows = source.execute(f"SELECT {old} FROM {table}")  # nosec B608  # declared or quoted
    query = f"INSERT INTO {table} ({new}) VALUES ({', '.join('?' * len(own))})"  # nosec B608  # declared or quoted
    target.executemany(query, rows)
    forget_extent(target, table)


def forget_extent(database: sqlite3.Connection, table: str) -> None:
    """Note that a layer has changed. GDAL works out an extent that is not stored."""
    unknown = "min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL, last_change = strftime('%Y-%m-%dT%H:%M:%fZ')"
    query = f"UPDATE gpkg_contents SET {unknown} WHERE table_name = ?"  # nosec B608  # declared or quoted
    database.execute(query, (table,))


def shape_column(database: sqlite3.Connection, table: str) -> tuple[str, ...]:
    """Name the column of a layer's geometry, if it has one."""
    query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
    return database.execute(query, (table,)).fetchone() or ()


def quoted(name: str) -> str:
    """Quote a column's name for SQL."""
    return '"' + name.replace('"', '""') + '"'


def _bound(index: int, blob: bytes) -> float:
    """Return a geometry's least x, greatest x, least y or greatest y. GDAL stores them for all but points."""
    if blob[3] & _HAS_ENVELOPE:
        return struct.unpack_from("<d" if blob[3] & 1 else ">d", blob, 8 + 8 * index)[0]
    return struct.unpack_from("<d" if blob[8] else ">d", blob, 13 + 8 * (index // 2))[0]  # in the point's WKB
