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


def copy_rows(
    source: sqlite3.Connection, target: sqlite3.Connection, tables: Iterable[str], *, replacing: bool = False
) -> None:
    """Add the rows that GDAL wrote in one file to the same layers of another, with any column that those lack.

    With `replacing`, they take the place of the rows there and keep their feature ids. The caller commits.
    """
    allow_updates(target)
    for table in tables:
        _copy_table(source, target, table, replacing)


def _copy_table(source: sqlite3.Connection, target: sqlite3.Connection, table: str, replacing: bool) -> None:
    described = source.execute(f"PRAGMA table_info({table})")
    kinds = {name: kind for _, name, kind, _, _, is_key in described if replacing or not is_key}
    own = {name: name for name in kinds} | dict(zip(_shape_column(source, table), _shape_column(target, table)))
    present = {row[1].lower() for row in target.execute(f"PRAGMA table_info({table})")}
    for name, kind in kinds.items():
        if own[name].lower() not in present:
            target.execute(f"ALTER TABLE {table} ADD COLUMN {_quoted(name)} {kind}")
    if replacing:
        target.execute(f"DELETE FROM {table}")  # nosec B608  # declared or quoted
    old, new = (", ".join(map(_quoted, names)) for names in (own, own.values()))
    rows = source.execute(f"SELECT {old} FROM {table}")  # nosec B608  # declared or quoted
    query = f"INSERT INTO {table} ({new}) VALUES ({', '.join('?' * len(own))})"  # nosec B608  # declared or quoted
    target.executemany(query, rows)
    # GDAL works out an extent that is not stored.
    unknown = "min_x = NULL, min_y = NULL, max_x = NULL, max_y = NULL, last_change = strftime('%Y-%m-%dT%H:%M:%fZ')"
    query = f"UPDATE gpkg_contents SET {unknown} WHERE table_name = ?"  # nosec B608  # declared or quoted
    target.execute(query, (table,))


def _shape_column(database: sqlite3.Connection, table: str) -> tuple[str, ...]:
    query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
    return database.execute(query, (table,)).fetchone() or ()


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _bound(index: int, blob: bytes) -> float:
    """Return a geometry's least x, greatest x, least y or greatest y. GDAL stores them for all but points."""
    if blob[3] & _HAS_ENVELOPE:
        return struct.unpack_from("<d" if blob[3] & 1 else ">d", blob, 8 + 8 * index)[0]
    return struct.unpack_from("<d" if blob[8] else ">d", blob, 13 + 8 * (index // 2))[0]  # in the point's WKB
