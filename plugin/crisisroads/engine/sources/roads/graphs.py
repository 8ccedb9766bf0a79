"""osmnx graphs and their GraphML files as a source of roads."""

from collections import Counter, defaultdict
from itertools import accumulate, chain
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError  # nosec B405  # only the exception

import geopandas as gpd
import networkx as nx
import osmnx
import shapely

from ....spec.errors import InputError
from ....spec.fields import match_columns
from ....spec.roads import SOURCE_FIELDS
from ....spec.text import tr
from ... import limits
from .. import tags
from ..access import CAR_KEYS, matters, strictest_access, vehicle_oneway
from ..files import reading
from ..size_limits import SIZE_FIELDS
from .lines import ImportOptions, SourceLines, lines_of_table
from .osm import road_values

_SIDED = [(f"{key}forward", f"{key}backward") for key in ("lanes_", "abreast_", "maxspeed:")]
_OWN_FIELDS = ("capacity_vph", "fail_prob", "time_min", "closed_when", *SIZE_FIELDS.values())


def read_graphml(path: Path, options: ImportOptions) -> SourceLines:
    """Read a graph that osmnx saved."""
    with reading(path, ParseError, nx.NetworkXError, shapely.errors.ShapelyError, ValueError, KeyError, AttributeError):
        if _wkt_depth(limits.read_whole(path)) > 100:  # GEOS follows brackets until its stack overflows
            raise RecursionError
        graph = osmnx.load_graphml(path, node_dtypes={"osmid": str}, edge_dtypes={"oneway": str, "osmid": str})
        return lines_of_graph(graph, path.name, options)


def _wkt_depth(xml: bytes) -> int:
    """Return how deeply brackets are nested in any one element's text."""
    brackets = xml.translate(None, bytes(set(range(256)) - set(b"<()"))).split(b"<")
    return max(max(accumulate(1 if sign == ord("(") else -1 for sign in run), default=0) for run in set(brackets))


def lines_of_graph(graph: nx.MultiDiGraph, name: str, options: ImportOptions) -> SourceLines:
    """Make a line of each edge. The two directions of a two-way street become one."""
    rows: list[dict[str, Any]] = []
    unpaired: dict[tuple[Any, ...], list[dict[str, Any]]] = defaultdict(list)
    skipped, outright = 0, bool({"speed_kmh", "speed_mph"} & set(options.fields))
    for tail, head, edge in graph.edges(data=True):
        data = {key: ";".join(map(str, value)) if isinstance(value, list) else value for key, value in edge.items()}
        data |= {key: strictest_access(edge[key]) for key in CAR_KEYS if isinstance(edge.get(key), list) and edge[key]}
        row = road_values(data if "highway" in data or "route" in data else {"highway": "road", **data})
        if row is None:
            skipped += 1
            continue
        if not graph.is_directed() and str(data.get("from")) == str(head):
            tail, head = head, tail
        row |= {"from_node": tail, "to_node": head, "geometry": _edge_line(graph, tail, head, data, name)}
        row["way"] = data.get("osmid")
        row |= {field: data[field] for field in _OWN_FIELDS if field in data}
        row |= {field: data[key] for key, field in (("length", "length_m"), ("speed_kph", "speed_kmh")) if key in data}
        outright |= "speed_kph" in data
        if "travel_time" in data:
            row["time_min"] = float(data["travel_time"]) / 60
        row |= {field: data.get(key) for field, key in options.fields.items()}

        flag = ";".join(tags.words(data.get("oneway")))
        own_way = tags.ONEWAY_CODES.get(str(vehicle_oneway(data)))
        is_turned = data.get("reversed") is True or tags.ONEWAY_CODES.get(flag) == "backward"
        if own_way == "both" and flag != "false":
            row["oneway"] = "no"
        elif own_way in ("forward", "backward") and isinstance(data.get("reversed", False), bool):
            is_against = is_turned == (own_way == "forward")
            if is_against and flag == "false" and graph.is_directed():
                continue  # osmnx made this edge for a direction that vehicles may not take
            row["oneway"] = "-1" if is_against else "yes"
        elif flag in ("true", "false") and graph.is_directed():
            # osmnx has already turned the tags into edges, so an edge goes one way until its twin turns up.
            row["oneway"] = "yes"
            likeness = (round(float(row.get("length_m") or 0), 2), round(float(row.get("time_min") or 0), 4))
            if flag == "false" and unpaired[head, tail, *likeness]:
                twin = unpaired[head, tail, *likeness].pop()
                twin |= {"oneway": "no", "capacity_back_vph": row.get("capacity_vph")}
                continue
            if flag == "false":
                if data.get("reversed") is True:  # this edge runs against the way as it was drawn
                    for one, other in _SIDED:
                        row[one], row[other] = row.get(other), row.get(one)
                unpaired[tail, head, *likeness].append(row)
        elif tags.ONEWAY_CODES.get(flag) == "backward" or (not flag and graph.is_directed() and "osmid" not in data):
            row["oneway"] = "yes"  # osmnx turns a backward way round but keeps its tag; a bare edge goes one way
        rows.append(row)
    for row in chain.from_iterable(unpaired.values()):  # these stay one-way, but `lanes` counts both directions
        total, back = (tags.lane_count(row.get(key)) or 0 for key in ("lanes", "lanes_backward"))
        row["lanes"] = row.get("lanes_forward") or (total - back if total > back > 0 else total / 2)

    for name_of_field, key in options.fields.items():
        if key and not any(row[name_of_field] is not None for row in rows):
            raise InputError(tr("No edge of {source} has the attribute “{key}”.", source=name, key=key))
    if not rows:
        raise InputError(tr("{source} holds no roads that can be driven or walked.", source=name))
    table = gpd.GeoDataFrame(rows, crs=None if options.crs else graph.graph.get("crs"))
    match_columns(SOURCE_FIELDS, (), dict.fromkeys(options.fields, ""))  # stops at a name that is no field
    source = lines_of_table(
        table, name, {item.name: item.name for item in SOURCE_FIELDS if item.name in table}, options.crs
    )
    source.from_osm, source.columns = True, dict(options.fields)
    source.has_limits = not outright and any(row["way"] for row in rows)
    for column in table.columns.difference([*source.values, "geometry"]):
        source.values[column] = table[column].to_numpy()
    nodes = ((str(node), data) for node, data in graph.nodes(data=True) if matters(data))
    source.node_tags = {int(node): data for node, data in nodes if node.isdecimal()}
    source.skipped += Counter({tr("not a road in use"): skipped})
    return source


def _edge_line(graph: nx.MultiDiGraph, tail: Any, head: Any, data: dict[str, Any], name: str) -> shapely.LineString:
    try:
        start, end = (shapely.Point(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in (tail, head))
    except KeyError:
        raise InputError(tr("The nodes of {source} have no x and y. Save the graph with osmnx.", source=name)) from None
    line = data.get("geometry") or shapely.LineString([start, end])
    first = shapely.get_point(line, 0)
    return line if first.distance(start) <= first.distance(end) else line.reverse()
