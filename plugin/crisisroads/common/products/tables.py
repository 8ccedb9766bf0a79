"""Reading a GeoPackage's tables with SQLite alone, so that the engine and QGIS see the very same values."""

from __future__ import annotations

import json
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ...spec.errors import InputError
from ...spec.layers import INFO_TABLE
from ...spec.scenarios import Row
from ...spec.text import tr

Point = tuple[float, float]

_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_POINT, _LINE = 1, 2


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """Open a file that must exist, without changing its contents."""
    if not path.is_file():
        raise InputError(tr("There is no file {path}.", path=path))
    try:
        # A read-only connection could not clear away the write-ahead log that opening a plan makes.
        with closing(sqlite3.connect(path.absolute())) as database:  # or `file:` would begin an address
            database.execute("PRAGMA query_only = 1")
            yield database
    except sqlite3.Error as error:
        raise InputError(
            tr("{path} is damaged, locked or not a GeoPackage ({cause}).", path=path, cause=error)
        ) from error


def snapshot(path: Path, copy: Path) -> Path:
    """Copy a file as it is at one moment, with what its write-ahead log holds, into a single file."""
    copy.parent.mkdir(exist_ok=True)
    with reading(path) as source, closing(sqlite3.connect(copy)) as target:
        source.backup(target)
        target.execute("PRAGMA journal_mode = DELETE")
    return copy


def table_names(path: Path) -> set[str]:
    """Name a file's tables."""
    with reading(path) as database:
        return {name for (name,) in database.execute("SELECT name FROM sqlite_master")}


def read_facts(path: Path) -> dict[str, Any]:
    """Read the facts of a plan or a result. Any other GeoPackage has none."""
    try:
        return {row["key"]: json.loads(row["value"]) for row in read_rows(path, INFO_TABLE)}
    except (KeyError, TypeError, ValueError):
        return {}


def read_rows(path: Path, table: str) -> list[Row]:
    """Read a table, with each geometry as `wkb`. One that is missing has no rows."""
    if table not in table_names(path):
        return []
    with reading(path) as database:
        return rows_in(database, table)


def rows_in(database: sqlite3.Connection, table: str) -> list[Row]:
    """Read a table of an open file, with each geometry as `wkb`."""
    shape = database.execute("SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?", (table,))
    column = (shape.fetchone() or [None])[0]
    cursor = database.execute(f'SELECT * FROM "{table}"')  # nosec B608  # a declared name
    names = [item[0] for item in cursor.description]
    rows = [dict(zip(names, values)) for values in cursor]
    for row in rows:
        blob = row.pop(column, None)
        row["wkb"] = blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if blob else None
    return list(rows)


def vertices(wkb: bytes | None) -> list[Point]:
    """Return the vertices of a flat point or line, and none for any other geometry."""
    if not wkb:
        return []
    order = "<" if wkb[0] else ">"
    kind = struct.unpack_from(f"{order}I", wkb, 1)[0]
    if kind not in (_POINT, _LINE):
        return []
    return [(x, y) for x, y in struct.iter_unpack(f"{order}2d", wkb[5 if kind == _POINT else 9 :]) if x == x]
