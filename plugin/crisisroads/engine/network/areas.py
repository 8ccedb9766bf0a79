"""The land beside reached roads, as polygons.

Points along all roads, reached or not, and points on land far from any road are triangulated once. An area's border
crosses each edge that joins a reached point to another: on a road where the reach ends, and elsewhere halfway or at
the margin. Borders in one triangulation cannot cross, so areas are valid, and those of rising limits are nested.
"""

import numpy as np
import shapely
from scipy.sparse import csgraph
from scipy.spatial import Delaunay, KDTree

from ..arrays import Bools, Floats, Ints, adjacency, components, offsets_of, owners_of, ranges
from .graph import Network
from .reach import Reached

MARGIN_M = 50.0
NARROW_M = 10.0  # the margin of bridges, tunnels and motorways, which give no access to the land beside them
STEP_M = 35.0  # between points along a road
SAME_POINT_M = 0.3
BLOCK_GAP_M = 1.0  # the two sides of a block are this far from it, so that each has a point of its own
EDGE_END = 0.005  # a border keeps this share of an edge from its ends, so that no two rings touch
M_PER_DEGREE = 111_195.0


class AreaMesh:
    """Draws any area that lies within `widest`.

    An area takes in the land up to `margin_m` from a reached road, but no more than halfway to an unreached one, and
    gaps between reached roads up to about four margins wide.
    """

    def __init__(self, network: Network, widest: Reached, margin_m: float = MARGIN_M) -> None:
        roads = network.view.roads
        # Metres by a plain scaling of degrees, which keeps a valid polygon valid on the way back.
        self._origin = roads.lines.xy[0]
        self._scale = M_PER_DEGREE * np.array([np.cos(np.radians(roads.lines.xy[:, 1].mean())), 1.0])
        self._piece, self._at, lonlat = _road_points(network, min(STEP_M, margin_m))
        xy = ((lonlat - self._origin + 180) % 360 - 180) * self._scale
        inside = self._inside(widest)
        self._is_empty = not inside.any()
        if self._is_empty:
            return

        near = inside.copy()
        near[~inside] = np.isfinite(_tree(xy[inside]).query(xy[~inside], distance_upper_bound=6 * margin_m)[0])
        follows = np.flatnonzero((np.diff(self._piece[near]) == 0) & (np.diff(np.flatnonzero(near)) == 1))
        self._piece, self._at, xy, inside = self._piece[near], self._at[near], xy[near], inside[near]
        tree = _tree(xy)
        twins = tree.query_pairs(SAME_POINT_M, output_type="ndarray")
        self._vertex = components(twins[:, 0], twins[:, 1], len(xy))
        first = np.unique(self._vertex, return_index=True)[1]
        self._xy = np.concatenate([xy[first], _open_land(tree, xy[inside], margin_m)])

        narrow = (network.view.no_access | (roads.column("bridge") == 1))[network.pieces.link[self._piece]]
        self._margin = np.zeros(len(self._xy))
        np.maximum.at(self._margin, self._vertex, np.where(narrow, min(NARROW_M, margin_m), margin_m))
        self._steps = np.concatenate([follows, follows + 1]), np.concatenate([follows + 1, follows])
        self._triangles = Delaunay(self._xy).simplices.astype(np.int64)

    def area(self, reached: Reached) -> shapely.MultiPolygon:
        """Return the land beside the reached roads, in longitude and latitude. It is empty if no road is reached."""
        if self._is_empty:
            return shapely.MultiPolygon()
        count = len(self._xy)
        inside = np.zeros(count, dtype=bool)
        inside[self._vertex[self._inside(reached)]] = True
        if not inside.any():
            return shapely.MultiPolygon()

        # Corners run anticlockwise. A border enters by the side that runs from inside to outside, and leaves by the
        # side that runs back, so it has the area on its left.
        corners = inside[self._triangles]
        touched = corners[:, 0] | corners[:, 1] | corners[:, 2]
        here, corners = self._triangles[touched], corners[touched]
        ahead, corners_ahead = np.roll(here, -1, axis=1), np.roll(corners, -1, axis=1)
        enters, leaves, within = corners & ~corners_ahead, ~corners & corners_ahead, corners & corners_ahead
        edge = here[enters] * count + ahead[enters]
        order = np.argsort(edge)
        edge = edge[order]
        path, offsets = _cycles(np.searchsorted(edge, (ahead[leaves] * count + here[leaves])[order]))
        lonlat = self._crossings(edge, inside, reached) / self._scale + self._origin
        rings = shapely.linearrings(lonlat[path], indices=owners_of(offsets))

        # Each connected set of inside points is one polygon: one anticlockwise shell, and its holes.
        part = components(here[within], ahead[within], count)[edge[path[offsets[:-1]]] // count]
        order = np.lexsort((~shapely.is_ccw(rings), part))
        polygons = shapely.polygons(rings[order], indices=np.unique(part[order], return_inverse=True)[1])
        return shapely.multipolygons(polygons)

    def _inside(self, reached: Reached) -> Bools:
        return (self._at <= reached.from_tail[self._piece]) | (1 - self._at <= reached.from_head[self._piece])

    def _crossings(self, edge: Ints, inside: Bools, reached: Reached) -> Floats:
        """Place the border on each edge, given in order as its inside vertex times their count plus the other."""
        inner, outer = np.divmod(edge, len(self._xy))
        span = self._xy[outer] - self._xy[inner]
        margin = self._margin[inner]
        share = margin / np.maximum(np.hypot(*span.T), margin + self._margin[outer])

        start, end = self._steps
        point_inside = inside[self._vertex]
        crossed = point_inside[start] & ~point_inside[end]
        start, end = start[crossed], end[crossed]
        key = self._vertex[start] * len(self._xy) + self._vertex[end]
        on_road = np.searchsorted(edge, key).clip(max=len(edge) - 1)
        start, end, on_road = (column[edge[on_road] == key] for column in (start, end, on_road))
        piece, at, step = self._piece[start], self._at[start], self._at[end] - self._at[start]
        left = np.where(step > 0, reached.from_tail[piece] - at, reached.from_head[piece] - (1 - at))
        share[on_road] = 0.0
        np.maximum.at(share, on_road, left / np.abs(step))
        return self._xy[inner] + share.clip(EDGE_END, 1 - EDGE_END)[:, None] * span


def _tree(xy: Floats) -> KDTree:
    return KDTree(xy, balanced_tree=False, compact_nodes=False)


def _road_points(network: Network, step_m: float) -> tuple[Ints, Floats, Floats]:
    """Space points evenly along this mode's pieces. Return the piece of each, its fraction of it, and its place."""
    roads, pieces = network.view.roads, network.pieces
    low = roads.measure[roads.lines.first[pieces.link]]
    whole_m = roads.measure[roads.lines.last[pieces.link]] - low
    drawn_m = whole_m * network.share
    used = np.flatnonzero(network.view.allowed[pieces.link] & (drawn_m > 0))
    steps = np.ceil(drawn_m[used] / step_m).astype(np.int64)
    piece = np.repeat(used, steps + 1)
    at = ranges(np.zeros_like(steps), steps + 1) / np.repeat(steps, steps + 1)
    gap = np.minimum(BLOCK_GAP_M / drawn_m[piece], 0.25)
    at = at.clip(
        gap * np.isin(pieces.tail, network.blocked_nodes)[piece],
        1 - gap * np.isin(pieces.head, network.blocked_nodes)[piece],
    )
    along = low[piece] + whole_m[piece] * pieces.start[piece] + drawn_m[piece] * at
    return piece, at, np.column_stack([np.interp(along, roads.measure, axis) for axis in roads.lines.xy.T])


def _open_land(roads: KDTree, reached_xy: Floats, margin_m: float) -> Floats:
    """Return points that no area holds: a belt two margins from the roads, and four corners around everything."""
    cells = np.unique(np.round(reached_xy / margin_m) @ [1, 1j])
    for direction in (1, 1j):
        cells = np.unique(cells[:, None] + direction * np.arange(-3, 4))
    xy = np.column_stack([cells.real, cells.imag]) * margin_m
    # Points of a true grid lie on common circles, which slows the triangulation.
    xy += np.random.default_rng(0).uniform(-0.01, 0.01, xy.shape) * margin_m
    distance = roads.query(xy, distance_upper_bound=3.2 * margin_m)[0]
    (west, south), (east, north) = roads.mins - 10 * margin_m, roads.maxes + 10 * margin_m
    corners = [(west, south), (east, south), (east, north), (west, north)]
    return np.concatenate([xy[np.isfinite(distance) & (distance > 2 * margin_m)], corners])


def _cycles(following: Ints) -> tuple[Ints, Ints]:
    """List the cycles of a permutation end to end, with their offsets."""
    items = np.arange(len(following))
    cycle = components(items, following, len(items))
    first = np.unique(cycle, return_index=True)[1]
    # Leading each cycle's last item on to the next cycle's first makes one path of them all.
    chained = np.where(following == first[cycle], np.roll(first, -1)[cycle], following)
    path = csgraph.breadth_first_order(adjacency(items, chained, len(items)), first[0], return_predecessors=False)
    return path.astype(np.int64), offsets_of(np.bincount(cycle))
