"""The lines that may bound an area of an evacuation order: main roads, water and the planner's districts."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import Delaunay

from ....spec.text import tr
from ...arrays import Bools, Floats, Ints, Objects, group_max, least_of_each, mask_of
from ...network.barriers import WaterLines
from ...network.roads import Roads
from ...params import Params


class Rank(IntEnum):
    """What lies between two homes, from nothing to what no area spans."""

    NONE = 0
    STREET = 1
    TERTIARY = 2
    SECONDARY = 3
    PRIMARY = 4
    GAP = 5  # no street, as over a railway yard, or a river that the plan does not know
    OPEN_COUNTRY = 6  # or one of the planner's districts
    BARRIER = 7


ROAD_RANKS = {
    "tertiary": Rank.TERTIARY,
    "secondary": Rank.SECONDARY,
    "primary": Rank.PRIMARY,
    "trunk": Rank.PRIMARY,
    "motorway": Rank.BARRIER,
}


@dataclass(frozen=True)
class AreaParams(Params):
    """How homes are grouped into areas, and how those are drawn.

    Attributes:
        few_homes: Up to this many distinct homes are each an area.
        least_people: A smaller area joins a neighbour, if it has one.
        size_factor: N people get areas of about sqrt(size_factor * N): 6 areas for 1,000 people, 45 for 20,000.
        small_share: An area under this share of that size joins a neighbour. To do so across a secondary road it
            must be under the share's square, and to make a large area under its cube.
        large_factor: An area over this multiple of that size is large.
        town_areas: The most areas, until their mean size reaches `city_area_people`.
        city_area_people: From this mean size on, the count grows with the people.
        city_areas: The most areas of all, where barriers and the largest allowed size permit.
        compact_m: Two areas whose centres are farther apart are joined only if one is very small.
        gap_m: Ground this far from every street but a bridge is a gap in the town.
        apart_m: Homes farther apart than this have open country between them.
        margin_m: How far an area reaches beyond its homes, where nothing bounds it sooner.
        roadside_m: A home this near a line lies on it, and a street this near a boundary runs along it.
        border_m: A home this near a district belongs to it, since borders are drawn along streets. A block less than
            twice this wide is a verge or a promenade, and is shared with the homes beside it.
        ashore_m: A home farther than this from every shore is taken to be dry.
        most_bounds: How many roads and waters are named as an area's bounds.
        least_bound_m: A road or water that bounds an area for less is not named.
    """

    few_homes: int = 8
    least_people: int = 150
    size_factor: float = 10.0
    small_share: float = 0.65
    large_factor: float = 1.9
    town_areas: int = 48
    city_area_people: int = 5000
    city_areas: int = 150
    compact_m: float = 700.0
    gap_m: float = 70.0
    apart_m: float = 600.0
    margin_m: float = 180.0
    roadside_m: float = 2.0
    border_m: float = 20.0
    ashore_m: float = 500.0
    most_bounds: int = 5
    least_bound_m: float = 100.0


class Borders:
    """The roads above the ground and the water near some homes, as `lines` with their `ranks` and `names`.

    Side streets count only where most homes stand between them. Where homes are junctions, a boundary runs between
    the streets, so that both sides of one get the same order. `districts` are the planner's polygons, and `district`
    has that of each home, or -1. All is in the roads' metres.
    """

    def __init__(self, roads: Roads, water: WaterLines, districts: Objects, homes: Floats, params: AreaParams) -> None:
        self.roads, self.districts, self.params = roads, districts, params
        points = shapely.points(homes)
        self.district = district_of(districts, homes, params.border_m)
        inhabited = districts[np.setdiff1d(self.district, -1)]
        cells = np.unique(homes // params.apart_m, axis=0) * params.apart_m
        near = shapely.box(*(cells - 2 * params.margin_m).T, *(cells + params.apart_m + 2 * params.margin_m).T)
        links = np.unique(roads.tree.query(np.append(near, inhabited))[1])
        links = links[(roads.column("tunnel")[links] != 1) & ~roads.is_ferry[links]]
        ranks = pd.Series(roads.cells("highway")[links]).map(ROAD_RANKS).fillna(0).to_numpy(dtype=np.int64)
        if 2 * len(np.unique(roads.tree.query(points, "dwithin", params.roadside_m)[0])) < len(homes):
            ranks = np.maximum(ranks, Rank.STREET)
        links, ranks = links[ranks > Rank.NONE], ranks[ranks > Rank.NONE]
        self.lines = np.concatenate([roads.shapes[links], water.lines])
        self.ranks = np.append(ranks, np.full(len(water.lines), Rank.BARRIER))
        names = roads.cells("name")[links]
        names[pd.isna(names) & (ranks == Rank.BARRIER)] = tr("the motorway")
        # A shore's name does not help: that of a coast is its island's, and a river has its own line.
        self.names = np.append(names, np.where(water.is_shore, tr("the shore"), water.names))
        self.barriers = shapely.STRtree(self.lines[self.ranks == Rank.BARRIER])
        self.tree = shapely.STRtree(self.lines)
        corners, line = shapely.get_coordinates(water.lines[water.is_shore], return_index=True)
        keep = (line[1:] == line[:-1]) & (corners[1:] != corners[:-1]).any(axis=1)
        self._shore_ends = np.stack([corners[:-1][keep], corners[1:][keep]], axis=1)
        self._shores = shapely.STRtree(shapely.linestrings(self._shore_ends))

    def crossed(self, start: Floats, end: Floats) -> Ints:
        """Return the highest rank among the lines that each straight segment meets."""
        line, segment = _segments(start, end).query(self.lines, predicate="intersects")
        return group_max(segment, self.ranks[line], len(start), Rank.NONE).astype(np.int64)

    def parting(self, start: Floats, end: Floats) -> Ints:
        """Return the rank of what lies between each pair of homes."""
        params, length_m = self.params, np.hypot(*(end - start).T)
        apart = length_m > params.apart_m
        apart[_segments(start, end).query(self.districts, predicate="intersects")[1]] = True
        ranks = np.maximum(self.crossed(start, end), apart * Rank.OPEN_COUNTRY)
        long = np.flatnonzero((length_m > 2 * params.gap_m) & (ranks < Rank.GAP))
        pair, link = self.roads.tree.query(shapely.points((start[long] + end[long]) / 2), "dwithin", params.gap_m)
        on_ground = (self.roads.column("bridge") != 1) & (self.roads.column("tunnel") != 1) & ~self.roads.is_ferry
        ranks[np.delete(long, pair[on_ground[link]])] = Rank.GAP
        return ranks

    def anchors(self, spots: Floats) -> Floats:
        """Put each home ashore and on one side of every line: one on a main road steps toward its side street."""
        step_m, spots = self.params.roadside_m, self.ashore(spots, self.params.ashore_m)
        on_line = mask_of(self.tree.query(shapely.points(spots), "dwithin", step_m)[0], len(spots))
        one, other = neighbours(spots)
        home, inner = np.append(one, other), np.append(other, one)
        way = spots[inner] - spots[home]
        length_m = np.hypot(*way.T)
        keep = on_line[home] & ~on_line[inner]
        home, inner, length_m = home[keep], inner[keep], length_m[keep]
        stepped = spots[home] + step_m * way[keep] / length_m[:, None]
        best = least_of_each(home, length_m + self.params.apart_m * self.crossed(stepped, spots[inner]))
        anchors = spots + np.outer(on_line, (0.6 * step_m, 0.8 * step_m))
        anchors[home[best]] = stepped[best]
        return anchors

    def is_dry(self, blocks: Objects, inner: Floats) -> Bools:
        """Tell which blocks are land, by a spot inside each. One with a shore is judged however wide it is."""
        dry = (self.ashore(inner, self.params.ashore_m) == inner).all(axis=1)
        coastal = np.unique(self._shores.query(blocks, "dwithin", self.params.roadside_m)[0])
        dry[coastal] = (self.ashore(inner[coastal], None) == inner[coastal]).all(axis=1)
        return dry

    def ashore(self, xy: Floats, within_m: float | None) -> Floats:
        """Move the spots that lie in the water onto the nearest shore, if one is so near. The others stay."""
        points = shapely.points(xy)
        spot, piece = self._shores.query_nearest(points, max_distance=within_m)
        start, end = self._shore_ends[piece, 0], self._shore_ends[piece, 1]
        landward = (end - start)[:, ::-1] * (-1, 1) / np.hypot(*(end - start).T)[:, None]
        # Where a corner is nearest, both of its segments are, and the sum of their normals tells the side.
        normal, nearest = np.zeros_like(xy), xy.copy()
        np.add.at(normal, spot, landward)
        ways = shapely.shortest_line(points[spot], self._shores.geometries[piece])
        nearest[spot] = shapely.get_coordinates(ways)[1::2]
        wet = ((xy - nearest) * normal).sum(axis=1) < 0
        return np.where(wet[:, None], nearest + self.params.roadside_m * normal, xy)


def _segments(start: Floats, end: Floats) -> shapely.STRtree:
    return shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))


def district_of(districts: Objects, xy: Floats, within_m: float = 0.0) -> Ints:
    """Return the smallest district that holds each spot, else the smallest that is so near, else -1."""
    found, points = np.full(len(xy), -1), shapely.STRtree(shapely.points(xy))
    for reach_m in (within_m, 0.0):
        district, spot = points.query(districts, "dwithin", reach_m)
        smallest = least_of_each(spot, shapely.area(districts)[district])
        found[spot[smallest]] = district[smallest]
    return found


def neighbours(xy: Floats) -> tuple[Ints, Ints]:
    """Return the edges of the Delaunay triangulation. The points are joggled, so they may lie in one line."""
    if len(xy) < 4:
        one, other = np.triu_indices(len(xy), 1)
        return one, other
    start, other = Delaunay(xy - xy.mean(axis=0), qhull_options="QJ").vertex_neighbor_vertices
    one = np.repeat(np.arange(len(xy)), np.diff(start))
    return one[one < other], other[one < other].astype(np.int64)
