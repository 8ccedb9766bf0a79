"""Reading a plan: roads and marks in one GeoPackage."""

import hashlib
import marshal
import sqlite3
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ...common.collector import uncollected
from ...common.geopackage import quoted, shape_column
from ...common.upgrade import CHANGES, former_defaults
from ...spec.base_map import MAP_AREAS, MAP_NAMES
from ...spec.errors import InputError
from ...spec.fields import LARGEST_WHOLE
from ...spec.kept import is_kept
from ...spec.layers import CRS, MARKS, OSM_TURNS, OSM_WATER, ROADS, Layer, require_plan
from ...spec.roads import lanes_from_capacity
from ...spec.scenarios import Row, fingerprint, holding
from ...spec.text import listing, tr
from .. import limits
from ..network.roads import Roads
from .gdal import GDAL_ERRORS, read_frame
from .geopackage import (
    COLUMN_TYPES,
    connect,
    has_table,
    make_table,
    read_info,
)

_ByScenario = dict[str | None, tuple[pd.DataFrame, str]]


@dataclass(frozen=True)
class Plan:
    """Roads and marks in memory. Each table of marks is indexed by feature id."""

    roads: Roads
    marks: Mapping[str, pd.DataFrame]
    info: Mapping[str, Any]
    known: dict[str, _ByScenario] = field(default_factory=dict)  # by layer; it lasts while the layer is unchanged

    def held(self, name: str, scenario: str | None) -> tuple[pd.DataFrame, str]:
        """Return the marks of a layer that hold in a scenario, and their fingerprint."""
        known = self.known.setdefault(name, {})
        if scenario not in known:
            rows = holding(plain_rows(self.marks[name]), scenario)
            table = self.marks[name].loc[[row["fid"] for row in rows]]
            for column, value in (former_defaults(MARKS[name], self.info) if name in MARKS else {}).items():
                table[column] = [str(row[column] or "").strip() or value for row in rows]
            known[scenario] = table, fingerprint(rows, scenario)
        return known[scenario]


def plan_info(path: Path) -> dict[str, Any]:
    """Return the facts of a plan, having checked that it is one that this version can read."""
    info = read_info(path)
    require_plan(info, path)
    return info


def open_plan(path: Path) -> Plan:
    """Read a plan. Its roads come from memory if they have not changed since the last call."""
    info = plan_info(path)
    with connect(path) as database:
        digests = {name: _digest(database, layer) for name, layer in MARKS.items()}
    loaded = {name: _load_marks(path.resolve(), name, digest) for name, digest in digests.items()}
    marks = {name: table for name, (table, _) in loaded.items()}
    for name, table in marks.items():
        limits.require_marks(len(table), tr("The layer {layer}", layer=name))
    return Plan(open_roads(path, info), marks, info, {name: known for name, (_, known) in loaded.items()})


def _digest(database: sqlite3.Connection, layer: Layer) -> str | None:
    """Hash a layer as it is stored, which is far quicker than reading it as a table. None if it is sound and empty."""
    try:
        if layer.since > 1 and not has_table(database, layer.name):
            return None
        columns = _read_columns(database, layer)
        query = f"SELECT {', '.join(map(quoted, columns))} FROM {layer.name}"  # nosec B608  # declared or quoted
        rows = database.execute(query).fetchall()
    except sqlite3.Error:  # reading the layer then says what is wrong with it
        return uuid.uuid4().hex
    if not rows and all(item.name in columns for item in layer.fields if item.since == 1):
        return None
    # Later versions of marshal also record which objects are shared.
    return hashlib.sha256(marshal.dumps((columns, rows), 2)).hexdigest()


def _read_columns(database: sqlite3.Connection, layer: Layer) -> list[str]:
    """Name the columns of a layer of marks that runs read: all but those kept from a user's file."""
    described = database.execute(f"PRAGMA table_info({layer.name})")
    own = shape_column(database, layer.name)
    return [name for _, name, *_, is_key in described if is_key or name in own or not is_kept(name)]


@lru_cache(maxsize=len(MARKS) + 2)
def _load_marks(path: Path, name: str, digest: str | None) -> tuple[pd.DataFrame, _ByScenario]:
    if not digest:
        return make_table(MARKS[name]), {}
    with connect(path) as database:
        columns = _read_columns(database, MARKS[name])
    return read_layer(path, MARKS[name], columns), {}


def open_roads(path: Path, info: Mapping[str, Any]) -> Roads:
    """Read a plan's roads, or take them from memory."""
    with connect(path) as database:
        query = "SELECT count(*) FROM sqlite_master WHERE name LIKE 'crisisroads_roads_%'"
        watched = database.execute(query).fetchone()[0] == len(CHANGES)
    # A program that rewrites the whole layer drops the triggers, and the revision then proves nothing.
    return _load_roads(path.resolve(), info["roads_revision"] if watched else uuid.uuid4().hex)


@lru_cache(maxsize=1)
def _load_roads(path: Path, revision: str) -> Roads:
    table = read_layer(path, ROADS)
    if table.empty:
        raise InputError(tr("The plan {path} has no roads. Import them again.", path=path))
    limits.require_links(len(table), path)
    table["fail_prob"] = table["fail_prob"].fillna(0.0)
    table["modes"] = table["modes"].fillna("both")
    faults = {
        "geometry": (shapely.get_type_id(table.geometry.to_numpy()) != 1) | table.geometry.is_empty,
        "from_node": table["from_node"].isna(),
        "to_node": table["to_node"].isna(),
        "oneway": ~table["oneway"].isin([0, 1]),
        "modes": ~table["modes"].isin(ROADS.field("modes").choices),
    }
    for name in ("length_m", "time_min", "capacity_vph", "fail_prob"):
        faults[name] = ~pd.to_numeric(table[name], errors="coerce").between(0, ROADS.field(name).maximum)
    back_min = pd.to_numeric(table["time_back_min"], errors="coerce")
    faults["time_back_min"] = table["time_back_min"].notna() & ~back_min.between(0, LARGEST_WHOLE)
    faults["access"] = table["access"].notna() & ~table["access"].isin(["", *ROADS.field("access").choices])
    for name, least in (("lanes_forward", 1), ("lanes_backward", table["oneway"] != 1)):
        faults[name] = table[name].notna() & ~(pd.to_numeric(table[name], errors="coerce") >= least)
    for name, wrong in faults.items():
        if wrong.any():
            raise InputError(
                tr(
                    "Roads: {field} is missing or out of range in feature {ids}. Correct it in the attribute "
                    "table, or import the layer again to have it worked out.",
                    field=name,
                    ids=listing(table.index[np.asarray(wrong)]),
                )
            )
    _fill_lanes(table, read_info(path).get("import", {}))
    water = read_layer(path, OSM_WATER)
    map_areas = read_layer(path, MAP_AREAS) if water.empty else None
    return Roads(table, water, read_layer(path, OSM_TURNS), read_layer(path, MAP_NAMES), map_areas)


def _fill_lanes(table: pd.DataFrame, report: Mapping[str, Any]) -> None:
    """Give lanes to the roads of an earlier format, and to those that were drawn by hand without any."""
    worked_back = cache(partial(lanes_from_capacity, report))
    driven, along = table["modes"] != "walk", table["capacity_vph"]
    for name, vph, has_lanes in (
        ("lanes_forward", along, driven),
        ("lanes_backward", table["capacity_back_vph"].fillna(along), driven & (table["oneway"] == 0)),
    ):
        if (empty := has_lanes & table[name].isna()).any():
            table.loc[empty, name] = list(map(worked_back, table["highway"][empty].tolist(), vph[empty].tolist()))


def read_layer(path: Path, layer: Layer, columns: list[str] | None = None) -> pd.DataFrame:
    """Read one layer of a plan or result, or some of its columns. What the file's format did not have yet is empty."""
    if layer.since > 1:
        with connect(path) as database:
            if not has_table(database, layer.name):
                return make_table(layer)
    try:
        with uncollected():
            table = read_frame(
                path, layer=layer.name, columns=columns, fid_as_index=True, force_2d=True, on_invalid="ignore"
            )
    except GDAL_ERRORS as error:
        raise InputError(
            tr(
                "The layer {layer} of {path} cannot be read: {cause}",
                layer=layer.name,
                path=path,
                cause=error,
            )
        ) from error
    absent = [item for item in layer.fields if item.name not in table]
    if missing := [item.name for item in absent if item.since == 1]:
        raise InputError(
            tr(
                "The layer {layer} of {path} has lost its field {names}.",
                layer=layer.name,
                path=path,
                names=listing(missing),
            )
        )
    for item in absent:
        table[item.name] = np.nan if item.kind in COLUMN_TYPES else None
    if isinstance(table, gpd.GeoDataFrame) and table.crs not in (None, CRS):
        return table.to_crs(CRS)
    return table


def plain_rows(table: pd.DataFrame) -> list[Row]:
    """Return a layer's marks as `spec.scenarios` takes them."""
    columns = {
        str(name): table[name].to_numpy(dtype=object, na_value=None).tolist() for name in table if name != "geometry"
    }
    if "geometry" in table:
        columns["wkb"] = shapely.to_wkb(table.geometry.to_numpy(), byte_order=1).tolist()
    columns["fid"] = table.index.tolist()
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
