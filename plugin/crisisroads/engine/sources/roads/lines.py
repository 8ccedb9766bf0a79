"""Roads as a source gives them, before cleaning; and line files as such a source."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pandas.api.types import infer_dtype

from ....spec.errors import InputError
from ....spec.fields import match_columns
from ....spec.layers import Layer
from ....spec.roads import SOURCE_FIELDS
from ....spec.text import tr
from ...arrays import Ints
from ...geometry import Polylines
from ...monitor import Monitor
from ...params import Params
from ..access import WAY_TAGS
from ..crs import lonlat_geometry
from ..files import OpenOptions, reading
from ..filters import Keep
from ..opening import read_table
from ..osm_layers import is_osm_layer, layer_values, with_tag_columns
from .centrelines import Centrelines, RoadColumns
from .osm_water import water_of_layer
from .row_filters import RoadFilters

_TYPES = shapely.GeometryType
_MAY_HOLD_LINES = (_TYPES.LINESTRING, _TYPES.MULTILINESTRING, _TYPES.GEOMETRYCOLLECTION)


@dataclass(frozen=True)
class ImportOptions:
    """How to read roads. `api.import_roads` takes these as keywords.

    Attributes:
        fields: Maps names of `SOURCE_FIELDS`, such as `time_min` or `oneway`, to columns. The rest are guessed.
        crs: The source's coordinate system, such as `EPSG:32719`.
        source_layer: The layer to read, where the file has several.
        encoding: The source's text encoding, such as `cp1256`.
        oneway_codes: Maps the source's own codes to `forward`, `backward` or `both`.
        join_m: A line's end this close to another line is joined to it; 1 m unless given.
        join_crossings: Whether lines that cross without a shared vertex are joined too.
        speeds_kmh: By road class, in place of the default speeds.
        lane_vph: By road class, in place of the default capacities of a lane.
        overpass_url: Another server for OpenStreetMap's roads.
        nominatim_url: Another server for the names of places.
        cache_folder: Where downloads are kept and reused. Without it, none are.
        afresh: Downloads again what `cache_folder` holds, and renews it.
        radius_km: Downloads a circle around a place, instead of its outline.
        keep: Takes only the lines that have one of these values in a column, as in `{"passable": ["yes"]}`. They are
            open, whatever that column says. It is refused for OpenStreetMap's own formats and GraphML.
        params: Tuning in place of the defaults. Its classes may change in any release.

    Example:
        >>> _ = Path("lane.geojson").write_text(
        ...     '{"type": "Feature", "properties": {"DRIVE": 3},'
        ...     ' "geometry": {"type": "LineString", "coordinates": [[7.0, 50.0], [7.01, 50.0]]}}'
        ... )
        >>> _ = api.import_roads("lane.geojson", "lane.gpkg", fields={"time_min": "DRIVE"})
        >>> [minutes for _, _, minutes in api.to_graph("lane.gpkg").edges(data="time_min")]
        [3.0, 3.0]
    """

    fields: Mapping[str, str] = field(default_factory=dict)
    crs: str | None = None
    source_layer: str | None = None
    encoding: str | None = None
    oneway_codes: Mapping[str, str] = field(default_factory=dict)
    join_m: float | None = None
    join_crossings: bool = False
    speeds_kmh: Mapping[str, float] = field(default_factory=dict)
    lane_vph: Mapping[str, float] = field(default_factory=dict)
    overpass_url: str | None = None
    nominatim_url: str | None = None
    cache_folder: str | None = None
    afresh: bool = False
    radius_km: float | None = None
    keep: Keep = field(default_factory=dict)
    params: Sequence[Params] = ()


@dataclass
class SourceLines:
    """Lines in longitude and latitude. Line i belongs to row `feature[i]` of `values`.

    The columns of `values` are named as `SOURCE_FIELDS` and hold what the source wrote. `node_ids` names the
    node at each vertex, where the source does so.

    OpenStreetMap gives more. Its speeds are limits (`has_limits`), and `values` also holds those of `way_values` and
    each `way`'s id. `node_tags` are those of barriers, fords and signals; `restrictions` are as Overpass sends them.
    """

    name: str
    lines: Polylines
    feature: Ints
    values: pd.DataFrame
    node_ids: Ints | None = None
    from_osm: bool = False
    skipped: Counter[str] = field(default_factory=Counter)
    columns: dict[str, str] = field(default_factory=dict)
    crs: str | None = None
    places: pd.DataFrame | None = None
    water: pd.DataFrame | None = None
    base_map: dict[Layer, pd.DataFrame] = field(default_factory=dict)
    has_limits: bool = False
    may_repeat: bool = False  # whether one street may be listed twice
    oneway_candidates: str = ""  # the unused columns that could tell directions, in words
    facts: dict[str, Any] = field(default_factory=dict)  # for the report
    node_tags: dict[int, Mapping[str, Any]] = field(default_factory=dict)
    restrictions: list[dict[str, Any]] = field(default_factory=list)


def read_line_layer(path: Path, options: ImportOptions, monitor: Monitor) -> pd.DataFrame:
    """Read the rows of a shapefile, GeoPackage, GeoJSON or other line layer, with any packed tags as columns."""
    wanted = OpenOptions(options.source_layer, options.encoding, "roads", lines=True)
    rows = read_table(path, wanted, monitor).rows
    with reading(path):
        return with_tag_columns(rows)


def read_line_file(path: Path, options: ImportOptions, monitor: Monitor) -> SourceLines:
    """Read a line layer as roads."""
    layer = _road_columns(read_line_layer(path, options, monitor), path.name, options, monitor)
    table, filters = layer.table, RoadFilters(layer, options.keep, path.name)
    if layer.is_tagged:  # a value that the user keeps is open, whatever its tag says
        table = table.assign(**{name: table[name].mask(rows) for name, rows in filters.reopened.items()})
    columns = {item.name: layer.columns[item.name] for item in SOURCE_FIELDS if item.name in layer.columns}
    source = lines_of_table(table, path.name, columns, options.crs)
    filters.warn(monitor)
    for state, rows in filters.states.items():
        source.values[state] = rows | (source.values[state].notna() if state in source.values else False)
    if not filters.kept.all():
        kept = np.flatnonzero(filters.kept[source.feature])
        source.skipped[tr("not among the rows to keep")] = len(np.unique(source.feature[~filters.kept[source.feature]]))
        source.lines, source.feature = source.lines.take(kept), source.feature[kept]
        # The other rows stay as blanks, so that a message gives a feature the number that it has in the file.
        source.values = source.values.astype(object)
        source.values.loc[~filters.kept] = None
    facts = {"filters": filters.offers()}
    return replace(source, may_repeat=True, oneway_candidates=filters.oneway_candidates(), facts=facts)


def inspect_line_file(path: Path, options: ImportOptions, monitor: Monitor) -> dict[str, Any]:
    """Tell a line layer's columns, the guess of each field's column, and the filters."""
    table = read_line_layer(path, options, monitor)
    layer = _road_columns(table, path.name, options, monitor)
    columns = [column for column in table.columns if column != "geometry"]
    return {
        "columns": columns,
        "fields": [item.name for item in SOURCE_FIELDS],
        "guess": {name: column for name, column in layer.own_columns().items() if column in columns},
        "filters": RoadFilters(layer, options.keep, path.name).offers(),
    }


def _road_columns(table: pd.DataFrame, name: str, options: ImportOptions, monitor: Monitor) -> RoadColumns:
    """Return a layer with any columns that had to be worked out, and the column for each field."""
    if not isinstance(table, gpd.GeoDataFrame) or table.empty:
        return RoadColumns(table, {}, [], set())
    if not is_osm_layer(table):
        return Centrelines(table, name, options.fields, options.oneway_codes, monitor).result()
    names = table.columns.drop(table.geometry.name)
    columns = match_columns(SOURCE_FIELDS, names, options.fields)
    unused = [column for column in names if column not in columns.values()]
    # Few ways have any one tag. A column that is filled throughout, or is named a status, is somebody's own.
    sparse = {column for column in unused if table[column].isna().any() and "status" not in column.lower()}
    return RoadColumns(table, columns, unused, sparse | {*WAY_TAGS}, _is_tagged(table, columns))


def _is_tagged(table: pd.DataFrame, columns: Mapping[str, str]) -> bool:
    return is_osm_layer(table) and columns.get("highway") == "highway" and "modes" not in columns


def _without_lists(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Write the lists of GeoJSON and the like as OpenStreetMap writes several values, A;B, and objects as text."""

    def flat(cell: Any) -> Any:
        if isinstance(cell, list | np.ndarray):
            return ";".join(map(str, cell)) or None
        return str(cell) if isinstance(cell, dict) else cell

    mixed = (name for name in table if table[name].dtype == object and infer_dtype(table[name]) == "mixed")
    return table.assign(**{name: table[name].map(flat) for name in mixed})


def lines_of_table(table: pd.DataFrame, name: str, columns: dict[str, str], named_crs: str | None) -> SourceLines:
    """Take the lines of a layer apart, with the column of each field."""
    if (
        not isinstance(table, gpd.GeoDataFrame)
        or not np.isin(shapely.get_type_id(table.geometry.array), _MAY_HOLD_LINES).any()
    ):
        raise InputError(tr("{source} holds no lines. Roads must come from a line layer.", source=name))
    table = _without_lists(table)
    geometry, crs = lonlat_geometry(table, name, named_crs)
    if "from_node" in columns and "to_node" in columns:
        several = shapely.get_type_id(geometry) == _TYPES.MULTILINESTRING
        geometry[several] = shapely.line_merge(geometry[several], directed=True)
    parts, feature = geometry, np.arange(len(geometry))
    while (shapely.get_type_id(parts) >= _TYPES.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        feature = feature[whole]
    usable = (shapely.get_type_id(parts) == _TYPES.LINESTRING) & (shapely.get_num_coordinates(parts) > 1)
    values = pd.DataFrame({item: table[column].to_numpy() for item, column in columns.items()}, index=range(len(table)))
    lines_drawn = len(pd.unique(feature[usable]))
    from_osm = _is_tagged(table, columns)
    if from_osm:
        tagged = layer_values(table)
        values = tagged.combine_first(values.drop(columns=["access", "ford"], errors="ignore").astype(object))
        usable &= values["modes"].notna().to_numpy()[feature]
    skipped = Counter(
        {
            tr("empty, or not a line"): len(table) - lines_drawn,
            tr("not a road in use"): lines_drawn - len(pd.unique(feature[usable])),
        }
    )
    lines = Polylines.from_shapely(parts[usable])
    is_osm_data = from_osm or columns.get("highway") == "fclass"  # the column of Geofabrik's shapefiles
    water = water_of_layer(table, geometry) if is_osm_layer(table) else None
    return SourceLines(
        name,
        lines,
        feature[usable],
        values,
        from_osm=from_osm,
        skipped=skipped,
        columns=columns,
        crs=crs.to_wkt(),
        water=water,
        has_limits=is_osm_data and columns.get("speed_kmh", "maxspeed") == "maxspeed" and "speed_mph" not in columns,
    )
