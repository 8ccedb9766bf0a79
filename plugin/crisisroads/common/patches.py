"""Changes to a plan's marks as plain data, which the engine works out and either it or the dock writes.

A patch is a list of steps, and survives JSON. A step has an `action`, a `layer`, `columns` and `rows`:

    insert    Each row has a value for each column.
    update    Each row has a value for each column, and then the mark's feature id.
    delete    Each row has only the feature id.

The column `wkb` stands for the layer's geometry, and holds a GeoPackage geometry in hexadecimal.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Sequence
from typing import Any

from ..spec.errors import InputError
from ..spec.kept import is_kept
from ..spec.layers import INFO_TABLE
from ..spec.text import tr
from .geopackage import forget_extent, quoted, shape_column

Step = dict[str, Any]
Patch = list[Step]
_MOST_VALUES = 999  # in one statement, for SQLite before 3.32


def step(action: str, layer: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Step:
    """Make one step of a patch."""
    return {"action": action, "layer": layer, "columns": list(columns), "rows": rows}


def require_revision(database: sqlite3.Connection, revision: str | None) -> None:
    """Stop if the plan is no longer the one that a patch was worked out for. With None, any will do."""
    query = f"SELECT value FROM {INFO_TABLE} WHERE key = 'revision'"  # nosec B608  # a constant
    if revision and json.loads(database.execute(query).fetchone()[0]) != revision:
        raise InputError(tr("The plan was edited while the file was read, so nothing was updated. Try again."))


def apply_patch(database: sqlite3.Connection, patch: Patch) -> Patch:
    """Write a patch in the caller's transaction, after `allow_updates`. Return the patch that takes it back."""
    inverse = [_apply(database, **item) for item in patch]
    for layer in {item["layer"] for item in patch}:
        forget_extent(database, layer)
    return inverse[::-1]


def _apply(database: sqlite3.Connection, action: str, layer: str, columns: list[str], rows: list[Any]) -> Step:
    present = [row[1] for row in database.execute(f"PRAGMA table_info({layer})")]
    if action == "delete":
        before = _select(database, layer, present, [row[0] for row in rows])
        database.executemany(f"DELETE FROM {layer} WHERE rowid = ?", rows)  # nosec B608  # a declared name
        return step("insert", layer, present, [row[:-1] for row in before])
    if "wkb" in columns:
        at, columns = columns.index("wkb"), list(columns)
        (columns[at],) = shape_column(database, layer)
        rows = [(*row[:at], row[at] and bytes.fromhex(row[at]), *row[at + 1 :]) for row in rows]
    known = {name.lower() for name in present}
    for name in (name for name in columns if name.lower() not in known):  # a kept column, or a `count_<level>`
        database.execute(f"ALTER TABLE {layer} ADD COLUMN {quoted(name)} {'TEXT' if is_kept(name) else 'REAL'}")
    names, places = ", ".join(map(quoted, columns)), ", ".join("?" * len(columns))
    if action == "update":
        before = _select(database, layer, columns, [row[-1] for row in rows])
        database.executemany(f"UPDATE {layer} SET ({names}) = ({places}) WHERE rowid = ?", rows)  # nosec B608  # quoted
        return step("update", layer, columns, before)
    last = 0
    for some in _batches(rows, len(columns)):  # a statement for each row would take twice as long
        query = f"INSERT INTO {layer} ({names}) VALUES {', '.join([f'({places})'] * len(some))}"  # nosec B608  # quoted
        last = database.execute(query, [value for row in some for value in row]).lastrowid or 0
    is_restored = "fid" in columns
    fids = [row[columns.index("fid")] for row in rows] if is_restored else range(last - len(rows) + 1, last + 1)
    return step("delete", layer, (), [(fid,) for fid in fids])


def _batches(items: Sequence[Any], values_each: int) -> Iterator[Sequence[Any]]:
    size = max(_MOST_VALUES // values_each, 1)
    return (items[start : start + size] for start in range(0, len(items), size))


def _select(database: sqlite3.Connection, layer: str, columns: Sequence[str], fids: Sequence[int]) -> list[Any]:
    """Read some columns of some marks, each followed by its feature id."""
    rows, names = [], ", ".join(map(quoted, columns))
    for some in _batches(fids, 1):
        query = f"SELECT {names}, rowid FROM {layer} WHERE rowid IN ({', '.join('?' * len(some))})"  # nosec B608  # quoted
        rows += database.execute(query, some).fetchall()
    return rows
