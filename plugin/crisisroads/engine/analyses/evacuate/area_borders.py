"""The lines that may bound an area of an evacuation order: main roads, water and the planner's districts."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import shapely

from ...arrays import Bools, Floats, Ints, Objects, least_of_each
from ...network.barriers import Water
from ...network.roads import Roads


class Rank(IntEnum):
    """What lies between two homes, from nothing to what no area spans."""

    NONE = 0
    TERTIARY = 1
    SECONDARY = 2
    PRIMARY = 3
    OPEN_COUNTRY = 4
    BARRIER = 5


ROAD_RANKS = {
    "tertiary": Rank.TERTIARY,
    "secondary": Rank.SECONDARY,
    "primary": Rank.PRIMARY,
    "trunk": Rank.PRIMARY,
    "motorway": Rank.BARRIER,
}


@dataclass(frozen=True)
class AreaParams:
    """How homes are grouped into areas, and how those are drawn.

    Attributes:
        few_homes: Up to this many distinct homes are each an area.
        least_people: A smaller area joins a neighbour, if it has one.
        size_factor: N people get areas of about sqrt(size_factor * N): 5 areas for 1,000 people, 35 for 50,000.
        size_slack: An area grows to at most this multiple of the mean size, unless the count forces it.
        town_areas: The most areas, until their mean size reaches `city_area_people`.
        city_area_people: From this mean size on, the count grows with the people.
        city_areas: The most areas of all, where barriers and the largest allowed size permit.
        apart_m: Homes farther apart than this have open country between them.
        margin_m: How far an area reaches beyond its homes, where nothing bounds it sooner.
        roadside_m: A home this near a line lies on it, and a street this near a boundary runs along it.
        ashore_m: A spot farther than this from every shore is taken to be dry.
        most_bounds: How many roads and waters are named as an area's bounds.
        least_bound_m: A road or water that bounds an area for less is not named.
    """

    few_homes: int = 8
    least_people: int = 150
    size_factor: float = 40.0
    size_slack: float = 1.4
    town_areas: int = 40
    city_area_people: int = 5000
    city_areas: int = 150
    apart_m: float = 600.0
    margin_m: float = 180.0
    roadside_m: float = 2.0
    ashore_m: float = 500.0
    most_bounds: int = 5
    least_bound_m: float = 100.0


class Borders:
    """Main roads above the ground, and water, as `lines` in the roads' metres, with their `ranks` and `names`.

    `districts` are the planner's polygons, in the same metres.
    """

    def __init__(self, roads: Roads, water: Water, districts: Objects, params: AreaParams) -> None:
        self.districts, self.params = districts, params
        ranks = roads.table["highway"].map(ROAD_RANKS).to_numpy(dtype=np.float64, na_value=Rank.NONE)
        links = np.flatnonzero((ranks > Rank.NONE) & (roads.column("tunnel") != 1))
        self.lines = np.concatenate([roads.shapes[links], water.lines])
        self.ranks = np.append(ranks[links], np.full(len(water.lines), Rank.BARRIER)).astype(np.int64)
        self.names = np.concatenate([roads.cells("name")[links], water.names])
        self.tree = shapely.STRtree(self.lines)
        corners, shore = shapely.get_coordinates(water.lines[water.is_shore], return_index=True)
        keep = (shore[1:] == shore[:-1]) & (corners[1:] != corners[:-1]).any(axis=1)
        self._shore_ends = np.stack([corners[:-1][keep], corners[1:][keep]], axis=1)
        self._shores = shapely.STRtree(shapely.linestrings(self._shore_ends))

    def crossed(self, start: Floats, end: Floats) -> Ints:
        """Return the highest rank among the lines that each straight segment meets."""
        segments = shapely.STRtree(shapely.linestrings(np.stack([start, end], axis=1)))
        line, segment = segments.query(self.lines, predicate="intersects")
        ranks = np.zeros(len(start), dtype=np.int64)
        np.maximum.at(ranks, segment, self.ranks[line])
        return ranks

    def on_line(self, xy: Floats) -> Bools:
        """Tell which spots lie on a main road or at the water's edge."""
        near = shapely.STRtree(shapely.points(xy)).query(self.lines, "dwithin", self.params.roadside_m)[1]
        return np.isin(np.arange(len(xy)), near)

    def ashore(self, xy: Floats) -> Floats:
        """Move the spots that lie in the water onto the nearest shore. The others stay."""
        points = shapely.points(xy)
        spot, piece = self._shores.query_nearest(points, max_distance=self.params.ashore_m)
        start, end = self._shore_ends[piece, 0], self._shore_ends[piece, 1]
        landward = (end - start)[:, ::-1] * (-1, 1) / np.hypot(*(end - start).T)[:, None]
        # Where a corner is nearest, both of its segments are, and the sum of their normals tells the side.
        normal, nearest = np.zeros_like(xy), xy.copy()
        np.add.at(normal, spot, landward)
        nearest[spot] = shapely.get_coordinates(shapely.shortest_line(points[spot], self._shores.geometries[piece]))[
            1::2
        ]
        wet = ((xy - nearest) * normal).sum(axis=1) < 0
        return np.where(wet[:, None], nearest + self.params.roadside_m * normal, xy)

    def district_of(self, xy: Floats) -> Ints:
        """Return the smallest district that holds each spot, or -1."""
        district, spot = shapely.STRtree(shapely.points(xy)).query(self.districts, predicate="intersects")
        smallest = least_of_each(spot, shapely.area(self.districts)[district])
        found = np.full(len(xy), -1)
        found[spot[smallest]] = district[smallest]
        return found
