"""The land beside reached roads, as polygons.

Points along all roads, reached or not, and points on land far from any road are triangulated once. An area's border
crosses each edge that joins a reached point to another: on a road where the reach ends, and elsewhere halfway or at
the margin. Borders in one triangulation cannot cross, so areas are valid, and those of rising limits are nested.
"""

from typing import Any, cast

import numpy as np
import pythoncdt
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from ..arrays import Bools, Floats, Ints, adjacency, components, group_max, mask_of, offsets_of, owners_of, ranges
from .graph import Network

MARGIN_M = 50.0
NARROW_M = 10.0  # the margin of bridges, tunnels and motorways, which give no access to the land beside them
STEP_M = 35.0  # between points along a road
SAME_POINT_M = 0.3
BLOCK_GAP_M = 1.0  # the two sides of a block are this far from it, so that each has a point of its own
EDGE_END = 0.005  # a border keeps this share of an edge from its ends, so that no two rings touch
M_PER_DEGREE = 111_195.0


class AreaMesh:
    """Draws any area that lies within `widest`. Reached roads are given as `ServiceArea.within` returns them.

    An area takes in the land up to `margin_m` from a reached road, but no more than halfway to an unreached one, and
    gaps between reached roads up to about four margins wide.
    """

    def __init__(self, network: Network, widest: Floats, margin_m: float = MARGIN_M) -> None:
        roads = network.view.roads
        # Metres by a plain scaling of degrees, which keeps a valid polygon valid on the way back.
        self._origin = roads.lines.xy[0]
        self._scale = M_PER_DEGREE * np.array([np.cos(np.radians(roads.lines.xy[:, 1].mean())), 1.0])
        self._piece, self._at, lonlat = _road_points(network, min(STEP_M, margin_m))
        xy = ((lonlat - self._origin + 180) % 360 - 180) * self._scale
        inside = self._is_reached(widest, slice(None))
        self._is_empty = not inside.any()
        if self._is_empty:
            return

        near = inside.copy()
        near[~inside] = np.isfinite(_distance(_tree(xy[inside]), xy[~inside], 6 * margin_m))
        follows = (np.diff(self._piece[near]) == 0) & (np.diff(np.flatnonzero(near)) == 1)
        self._has_next, self._has_previous = np.append(follows, False), np.append(False, follows)
        self._piece, self._at, xy, inside = self._piece[near], self._at[near], xy[near], inside[near]
        self._points_of_piece = offsets_of(np.bincount(self._piece, minlength=len(network.share)))
        tree = _tree(xy)
        twins = tree.query_pairs(SAME_POINT_M, output_type="ndarray")
        self._vertex = components(twins[:, 0], twins[:, 1], len(xy))
        self._points = np.argsort(self._vertex, kind="stable")
        self._points_of_vertex = offsets_of(np.bincount(self._vertex))
        first = self._points[self._points_of_vertex[:-1]]
        self._xy = np.concatenate([xy[first], _open_land(tree, xy[inside], margin_m)])

        narrow = (network.view.no_access | (roads.column("bridge") == 1))[network.pieces.link[self._piece]]
        self._margin = group_max(self._vertex, np.where(narrow, min(NARROW_M, margin_m), margin_m), len(self._xy), 0)
        self._sides = _triangulate(self._xy)

    def area(self, reached: Floats) -> shapely.MultiPolygon:
        """Return the land beside the reached roads, in longitude and latitude. It is empty if no road is reached.

        The work grows with this area, not with the mesh.
        """
        if self._is_empty:
            return shapely.MultiPolygon()
        count = len(self._xy)
        points = _items(self._points_of_piece, np.flatnonzero((reached >= 0).any(axis=0)))
        inside = mask_of(self._vertex[points[self._is_reached(reached, points)]], count)
        vertices = np.flatnonzero(inside)
        if not len(vertices):
            return shapely.MultiPolygon()

        # A border enters a triangle by the side that runs from inside to outside, and leaves by the side that runs
        # back, so it has the area on its left.
        sides = self._sides[vertices]
        here, ahead = owners_of(sides.indptr), sides.indices
        enters = ~inside[ahead]
        inner, outer, third = vertices[here[enters]], ahead[enters], sides.data[enters].astype(np.int64)
        edge = inner * count + outer
        leaves_by = np.where(inside[third], third * count + outer, inner * count + third)
        path, offsets = _cycles(np.searchsorted(edge, leaves_by))
        lonlat = self._crossings(edge, inside, reached) / self._scale + self._origin
        rings = shapely.linearrings(lonlat[path], indices=owners_of(offsets))

        # Each connected set of inside points is one polygon: one anticlockwise shell, and its holes.
        number = np.empty(count, dtype=np.int32)
        number[vertices] = np.arange(len(vertices))
        within = ~enters & (ahead > vertices[here])
        part = components(here[within], number[ahead[within]], len(vertices))[number[inner[path[offsets[:-1]]]]]
        order = np.lexsort((~shapely.is_ccw(rings), part))
        return shapely.multipolygons(shapely.polygons(rings[order], indices=part[order]))

    def _is_reached(self, reached: Floats, points: Ints | slice) -> Bools:
        (from_tail, from_head), at = reached[:, self._piece[points]], self._at[points]
        return np.asarray((at <= from_tail) | (1 - at <= from_head))

    def _crossings(self, edge: Ints, inside: Bools, reached: Floats) -> Floats:
        """Place the border on each edge, given in order as its inside vertex times their count plus the other."""
        inner, outer = np.divmod(edge, len(self._xy))
        span = self._xy[outer] - self._xy[inner]
        margin = self._margin[inner]
        share = margin / np.maximum(np.hypot(*span.T), margin + self._margin[outer])

        # Where a road steps from an inside point to an outside one, the border lies where the reach ends.
        points = self._points[_items(self._points_of_vertex, _distinct(inner))]
        onward, back = points[self._has_next[points]], points[self._has_previous[points]]
        start, end = np.concatenate([onward, back]), np.concatenate([onward + 1, back - 1])
        crossed = ~inside[self._vertex[end]]
        start, end = start[crossed], end[crossed]
        key = self._vertex[start] * len(self._xy) + self._vertex[end]
        on_road = np.searchsorted(edge, key).clip(max=len(edge) - 1)
        start, end, on_road = (column[edge[on_road] == key] for column in (start, end, on_road))
        (from_tail, from_head), at = reached[:, self._piece[start]], self._at[start]
        step = self._at[end] - at
        left = np.where(step > 0, from_tail - at, from_head - (1 - at))
        share[on_road] = 0.0
        np.maximum.at(share, on_road, left / np.abs(step))
        return self._xy[inner] + share.clip(EDGE_END, 1 - EDGE_END)[:, None] * span


def _triangulate(xy: Floats) -> sparse.csr_array:
    """Return the Delaunay triangles by their anticlockwise sides: `[a, b]` is the corner to the left of a to b."""
    mesh = pythoncdt.Triangulation(
        pythoncdt.VertexInsertionOrder.AUTO, pythoncdt.IntersectingConstraintEdges.NOT_ALLOWED, 0.0
    )
    mesh.insert_vertices(cast(Any, np.ascontiguousarray(xy)))  # numpy declares its buffers from Python 3.12 on
    # CDT's first three vertices are those of its own triangle around everything.
    corners = mesh.triangles_array(copy=False)["vertices"].astype(np.int32) - 3
    corners = corners[(corners[:, 0] >= 0) & (corners[:, 1] >= 0) & (corners[:, 2] >= 0)]
    ahead, third = (np.roll(corners, -turn, axis=1).ravel() for turn in (1, 2))
    sides = sparse.csr_array((third, (corners.ravel(), ahead)), shape=(len(xy), len(xy)))
    sides.sort_indices()
    return sides


def _items(offsets: Ints, lists: Ints) -> Ints:
    """Return the indexes of the items of some ragged lists."""
    return ranges(offsets[lists], offsets[lists + 1] - offsets[lists])


def _distinct(values: Ints) -> Ints:
    """Do as `np.unique`, whose hashing is many times slower than this sort."""
    ordered = np.sort(values, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def _distance(tree: KDTree, xy: Floats, most: float) -> Floats:
    """Return the distance to the nearest point of the tree, infinite beyond `most`."""
    return tree.query(xy, distance_upper_bound=most, workers=-1)[0]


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
    at = at.clip(gap * network.is_blocked[pieces.tail[piece]], 1 - gap * network.is_blocked[pieces.head[piece]])
    along = low[piece] + whole_m[piece] * pieces.start[piece] + drawn_m[piece] * at
    return piece, at, np.column_stack([np.interp(along, roads.measure, axis) for axis in roads.lines.xy.T])


def _open_land(roads: KDTree, reached_xy: Floats, margin_m: float) -> Floats:
    """Return points that no area holds: a belt two margins from the roads, and four corners around everything."""
    grid = np.round(reached_xy / margin_m).astype(np.int64)
    corner = grid.min(axis=0) - 3
    height = grid[:, 1].max() + 4 - corner[1]
    cells = on_road = _distinct((grid - corner) @ [height, 1])
    for step in (height, 1):
        cells = _distinct(cells[:, None] + step * np.arange(-3, 4))
    xy = (np.column_stack(np.divmod(cells, height)) + corner) * float(margin_m)
    # Points of a true grid lie on common circles, which leaves their triangles undecided.
    xy += np.random.default_rng(0).uniform(-0.01, 0.01, xy.shape) * margin_m
    # A cell on a road, or side by side with one, is too near without measuring.
    xy = np.delete(xy, np.searchsorted(cells, on_road + np.c_[[0, 1, -1, height, -height]]).ravel(), axis=0)
    distance = _distance(roads, xy, 3.2 * margin_m)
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
