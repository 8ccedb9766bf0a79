"""The stretch of road between two places on it."""

import math

import numpy as np
import shapely
from shapely.ops import substring

from ..arrays import Floats
from ..graph.digraph import MultiSourceSearch
from .roads import Roads

BESIDE_M = 100.0  # how far from its road an end may lie
AS_NEAR_M = 5.0  # a road that is only so much further from an end than the nearest may be the one that is meant
MOST_WINDING = 5.0  # a way that is so many times longer than the straight line is not the road between them
OTHER_ROAD = 20.0  # what a metre counts off the road that has one name at both ends


def road_between(roads: Roads, start: Floats, end: Floats) -> Floats | None:
    """Trace the shortest way between two places in degrees, whatever the one-way rules. None if no road joins them.

    Where one named road passes both, the way keeps to it round a bend that a side street would cut off.
    """
    ends = shapely.points(roads.projection(np.array([start, end])))
    longest_m = MOST_WINDING * shapely.distance(*ends) + 2 * BESIDE_M
    links = np.sort(roads.tree.query(shapely.LineString(ends), predicate="dwithin", distance=longest_m / 2))
    links = links[roads.for_mode("drive").allowed[links]]
    shapes, names = roads.shapes[links], roads.cells("name")[links]
    apart_m = shapely.distance(shapes, ends[:, None])
    if apart_m.min(axis=1, initial=np.inf).max() > BESIDE_M:
        return None
    is_near = apart_m <= apart_m.min(axis=1, keepdims=True) + AS_NEAR_M
    shared = {*names[is_near[0]]} & {*names[is_near[1]]} - {None}
    is_named = np.array([name in shared for name in names])
    own = [
        int(np.argmin(np.where(near & (is_named | (not shared)), m, np.inf)))
        for near, m in zip(is_near, apart_m, strict=True)
    ]
    along_m, length_m = shapely.line_locate_point(shapes[own], ends), shapely.length(shapes)
    if own[0] == own[1]:
        return roads.projection.back(shapely.get_coordinates(substring(shapes[own[0]], *along_m)))

    nodes, (tail, head) = np.unique([roads.tail[links], roads.head[links]], return_inverse=True)
    weight = np.where(is_named, 1.0, OTHER_ROAD)
    exits = [np.array([tail[link], head[link]]) for link in own]
    to_exits = [weight[link] * np.array([m, length_m[link] - m]) for link, m in zip(own, along_m, strict=True)]
    search = MultiSourceSearch(np.append(tail, head), np.append(head, tail), exits[0], len(nodes))
    least, arcs, offsets = search.ways_back(np.tile(weight * length_m, 2), to_exits[0], exits[1])
    entry = int(np.argmin(least + to_exits[1]))
    if math.isinf(least[entry]):
        return None
    way = arcs[offsets[entry] : offsets[entry + 1]][::-1]
    first = np.append(tail, head)[way[0]] if len(way) else exits[1][entry]
    pieces = [
        substring(shapes[own[0]], along_m[0], 0 if first == tail[own[0]] else length_m[own[0]]),
        *(shapes[arc] if arc < len(links) else shapes[arc - len(links)].reverse() for arc in way),
        substring(shapes[own[1]], entry * length_m[own[1]], along_m[1]),
    ]
    line = shapely.remove_repeated_points(shapely.LineString(shapely.get_coordinates(pieces)))
    return roads.projection.back(shapely.get_coordinates(line)) if line.length <= longest_m else None
