"""Bringing a plan of an earlier format up to date. The dock does it on opening, and the engine before it writes.

The upgrade adds the layers and fields that the plan lacks, and writes out the values that its empty cells stood for
where an empty cell now means something else. It changes no figure and no revision, and leaves results current.
"""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterator, Mapping
from functools import cache, partial
from typing import Any

from ..spec.analyses.base import DAMAGE_LAYERS
from ..spec.fields import Field
from ..spec.layers import CRS, FORMAT_VERSION, INFO_TABLE, MARKS, OSM_TURNS, OSM_WATER, ROADS, Layer
from ..spec.roads import lanes_from_capacity
from ..spec.scenarios import fingerprint, scenario_of
from .geopackage import allow_updates
from .products.tables import rows_in

CHANGES = ("INSERT", "UPDATE", "DELETE")
MIGRATED_STAMPS = "migrated_stamps"  # the plan's fact that maps fingerprints from before its upgrade to those after
_SQL_TYPES = {"int": "INTEGER", "bool": "INTEGER", "real": "REAL"}
_EMPTY_BEFORE_FORMAT_3 = {"extent": "link", "joins": "spot"}
# An edit of the lanes alone keeps the capacity of a lane. A direction that had none takes the other's.
_CAPACITY_FOLLOWS_LANES = """
CREATE TRIGGER IF NOT EXISTS crisisroads_lanes AFTER UPDATE OF lanes_forward, lanes_backward ON roads
WHEN OLD.lanes_forward IS NOT NULL
    AND (NEW.lanes_forward IS NOT OLD.lanes_forward OR NEW.lanes_backward IS NOT OLD.lanes_backward)
    AND NEW.capacity_vph IS OLD.capacity_vph AND NEW.capacity_back_vph IS OLD.capacity_back_vph
BEGIN
    UPDATE roads SET
        capacity_vph = capacity_vph * max(coalesce(lanes_forward, OLD.lanes_forward), 1) / max(OLD.lanes_forward, 1),
        capacity_back_vph = coalesce(capacity_back_vph, capacity_vph)
            * max(coalesce(lanes_backward, OLD.lanes_backward, OLD.lanes_forward), 1)
            / max(coalesce(nullif(OLD.lanes_backward, 0), OLD.lanes_forward), 1)
    WHERE rowid = NEW.rowid;
    UPDATE roads SET capacity_back_vph = NULL
    WHERE rowid = NEW.rowid AND (oneway = 1 OR capacity_back_vph = capacity_vph);
END
"""


def upgrade(database: sqlite3.Connection) -> bool:
    """Add what a plan lacks, in one transaction that the caller commits. Tell whether it lacked anything."""
    if _facts(database)["format_version"] == FORMAT_VERSION and not any(_additions(database)):
        return False
    if not database.in_transaction:
        database.execute("BEGIN IMMEDIATE")
    facts = _facts(database)
    for statement in list(_additions(database)):
        database.execute(statement)
    allow_updates(database)
    _fill_lanes(database, facts.pop("import", {}))
    if stamps := _fill_empty_cells(database, facts):
        facts[MIGRATED_STAMPS] = stamps
    for key, value in {**facts, "format_version": FORMAT_VERSION}.items():
        database.execute(f"DELETE FROM {INFO_TABLE} WHERE key = ?", (key,))  # nosec B608  # declared names
        query = f"INSERT INTO {INFO_TABLE} (key, value) VALUES (?, ?)"  # nosec B608  # declared names
        database.execute(query, (key, json.dumps(value)))
    return True


def former_defaults(layer: Layer, facts: Mapping[str, Any]) -> dict[str, str]:
    """Return, by field, what an empty cell stands for in a plan with these facts, where that is not today's default."""
    former = _EMPTY_BEFORE_FORMAT_3 if facts.get("format_version", FORMAT_VERSION) < 3 else {}
    return {field.name: former[field.name] for field in layer.fields if field.name in former}


def stamps_of(summary: Mapping[str, Any], plan_facts: Mapping[str, Any]) -> dict[str, str]:
    """Return the fingerprints of all that a stored result was made from, as they read in an upgraded plan.

    A result of an earlier format does not list the layers of damage that were empty, or that did not exist yet.
    """
    migrated = plan_facts.get(MIGRATED_STAMPS, {})
    unlisted = dict.fromkeys(DAMAGE_LAYERS, fingerprint((), None))
    return unlisted | {name: migrated.get(stamp, stamp) for name, stamp in summary.get("inputs", {}).items()}


def triggers(name: str) -> Iterator[str]:
    """Have SQLite renew the plan's revisions whenever any program edits a layer, and keep capacities to lanes."""
    keys = "'revision'" if name in MARKS else "'revision', 'roads_revision'"
    fresh = """'"' || hex(randomblob(16)) || '"'"""
    query = f"UPDATE {INFO_TABLE} SET value = {fresh} WHERE key IN ({keys})"  # nosec B608  # declared names
    for change in CHANGES:
        trigger = f"crisisroads_{name}_{change.lower()}"
        yield f"CREATE TRIGGER IF NOT EXISTS {trigger} AFTER {change} ON {name} BEGIN {query}; END"
    if name == ROADS.name:
        yield _CAPACITY_FOLLOWS_LANES


def _additions(database: sqlite3.Connection) -> Iterator[str]:
    for layer in (ROADS, OSM_WATER, OSM_TURNS, *MARKS.values()):
        present = {row[1].lower() for row in database.execute(f"PRAGMA table_info({layer.name})")}
        if present:
            new = (field for field in layer.fields if field.since > 1 and field.name not in present)
            yield from (f"ALTER TABLE {layer.name} ADD COLUMN {_column(field)}" for field in new)
        elif layer.since > 1:
            yield from (*_new_layer(layer), *triggers(layer.name))


def _facts(database: sqlite3.Connection) -> dict[str, Any]:
    query = f"SELECT key, value FROM {INFO_TABLE} WHERE key IN (?, ?, ?, ?)"  # nosec B608  # declared names
    keys = "format_version", "revision", "roads_revision", "import"
    return {key: json.loads(value) for key, value in database.execute(query, keys)}


def _fill_lanes(database: sqlite3.Connection, report: Mapping[str, Any]) -> None:
    """Write out the lanes that the capacities stood for."""
    database.create_function("lanes", 2, cache(partial(lanes_from_capacity, report)))
    database.execute(
        "UPDATE roads SET lanes_forward = lanes(highway, capacity_vph), lanes_backward = "
        "CASE oneway WHEN 0 THEN lanes(highway, CAST(coalesce(capacity_back_vph, capacity_vph) AS REAL)) END "
        "WHERE lanes_forward IS NULL AND modes IS NOT 'walk' AND typeof(capacity_vph) = 'real'"
    )
    database.execute(_CAPACITY_FOLLOWS_LANES)


def _fill_empty_cells(database: sqlite3.Connection, facts: Mapping[str, Any]) -> dict[str, str]:
    """Write the former defaults out. Return the new fingerprint for each one that this changes."""
    stamps = {}
    for layer in MARKS.values():
        if not (defaults := former_defaults(layer, facts)):
            continue
        before = rows_in(database, layer.name)
        for name, value in defaults.items():
            is_empty = f"trim(coalesce({name}, '')) = ''"
            query = f"UPDATE {layer.name} SET {name} = ? WHERE {is_empty}"  # nosec B608  # declared names
            database.execute(query, (value,))
        after = rows_in(database, layer.name)
        for scenario in {None, *map(scenario_of, before)}:
            stamps[fingerprint(before, scenario)] = fingerprint(after, scenario)
    return {old: new for old, new in stamps.items() if old != new}


def _column(field: Field) -> str:
    return f'"{field.name}" {_SQL_TYPES.get(field.kind, "TEXT")}'


def _new_layer(layer: Layer) -> Iterator[str]:
    """Declare an empty feature table, as clause 2.1 of the GeoPackage standard has it."""
    name, shape, srs = layer.name, str(layer.geometry).upper(), CRS.partition(":")[2]
    columns = ", ".join(map(_column, layer.fields))
    yield f"CREATE TABLE {name} (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, geom {shape}, {columns})"
    yield (
        "INSERT OR REPLACE INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
        f"VALUES ('{name}', 'features', '{name}', {srs})"
    )
    yield f"INSERT OR REPLACE INTO gpkg_geometry_columns VALUES ('{name}', 'geom', '{shape}', {srs}, 0, 0)"
