"""The roads as a networkx graph, laid out as osmnx lays out its own."""

import networkx as nx
import numpy as np

from ...spec.layers import CRS
from .roads import ModeRoads


def to_networkx(view: ModeRoads) -> nx.MultiDiGraph:
    """Make a graph with an edge for each direction of each link. `travel_time` is in seconds, as in osmnx."""
    roads = view.roads
    graph = nx.MultiDiGraph(crs=CRS.lower(), simplified=True)
    links = np.flatnonzero(view.allowed)
    for nodes, vertices in ((roads.tail, roads.lines.first), (roads.head, roads.lines.last)):
        ends = zip(roads.node_ids[nodes[links]].tolist(), roads.lines.xy[vertices[links]].tolist(), strict=True)
        for node, (x, y) in ends:
            streets = graph.nodes[node]["street_count"] if node in graph else 0
            graph.add_node(node, x=x, y=y, street_count=streets + 1)

    for link, row in zip(links.tolist(), roads.table.iloc[links].itertuples(), strict=True):
        edge = {
            "osmid": link + 1,
            "oneway": not view.two_way[link],
            "length": row.length_m,
            "capacity_vph": row.capacity_vph,
            "fail_prob": row.fail_prob,
            **{key: getattr(row, key) for key in ("name", "highway") if isinstance(getattr(row, key), str)},
        }
        if view.mode != "walk":
            edge["lanes:forward"] = int(roads.lanes[0, link])
            edge |= {"lanes:backward": int(roads.lanes[1, link])} if view.two_way[link] else {}
        tail, head = int(row.from_node), int(row.to_node)
        graph.add_edge(
            tail, head, **edge, **_times(row.length_m, view.time_min[link]), reversed=False, geometry=row.geometry
        )
        if view.two_way[link]:
            if not np.isnan(row.capacity_back_vph):
                edge["capacity_vph"] = row.capacity_back_vph
            times = _times(row.length_m, view.back_min[link])
            graph.add_edge(head, tail, **edge, **times, reversed=True, geometry=row.geometry.reverse())
    return graph


def _times(length_m: float, time_min: float) -> dict[str, float]:
    times = {"travel_time": float(time_min * 60), "time_min": float(time_min)}
    return {**times, "speed_kph": float(length_m / time_min * 0.06)} if time_min > 0 else times
