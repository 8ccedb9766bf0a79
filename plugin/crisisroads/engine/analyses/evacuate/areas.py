"""The areas to which evacuation orders are broadcast. Build one `Zoning` for a run, once its marks are attached.

Homes in one of the planner's districts are an area. The others are grouped by contiguity-constrained Ward
clustering. Neighbours are the edges of the homes' Delaunay triangulation, each ranked by the greatest road that it
crosses. Clusters merge across no main road first, then across tertiary roads, and so on, while they stay under a size
limit. So a block between main roads stays whole unless it has too many people, and the greater a road, the likelier
it is a boundary. Water and motorways are never crossed.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.spatial import Delaunay

from ...arrays import Floats, Ints, Objects, least_of_each, sums
from ...shapes import as_area, cut_at_180
from .area_borders import AreaParams, Borders, Rank
from .area_names import bounds_of, name_areas, streets_of
from .area_shapes import draw_areas

if TYPE_CHECKING:
    from ..common.study import Study


@dataclass(frozen=True)
class Areas:
    """Arrays by label: MultiPolygons in degrees, unique names, and two texts that are None where nothing is named."""

    shapes: Objects
    names: Objects
    bounds: Objects
    streets: Objects


class Zoning:
    """Groups a run's homes into areas, and later draws and names the final ones. Homes are in the roads' metres."""

    def __init__(self, study: "Study", params: AreaParams | None = None) -> None:
        self.roads, self.params = study.plan.roads, params or AreaParams()
        marks = study.marks("districts", required=False)
        given = marks.table.geometry.to_numpy()[marks.usable]
        districts = np.array([as_area(shape) for shape in shapely.transform(given, self.roads.projection)], object)
        self.district_names = marks.names[marks.usable]
        water = self.roads.waters if study.barriers is None else study.barriers.water
        self.borders = Borders(self.roads, water, districts, self.params)

    def group_homes(self, xy: Floats, people: Ints, most_people: int) -> Ints:
        """Number each home's area from 0. Only a district or a single spot has more than `most_people`."""
        spots, spot = np.unique(xy, axis=0, return_inverse=True)
        label = self.borders.district_of(spots)
        free = np.flatnonzero(label < 0)
        clusters = np.arange(len(free))
        if len(free) > self.params.few_homes:
            clusters = self._cluster(self._anchors(spots[free]), sums(spot, people, len(spots))[free], most_people)
        label[free] = len(self.district_names) + clusters
        return np.unique(label, return_inverse=True)[1][spot]

    def describe_areas(self, xy: Floats, people: Ints, label: Ints, point_names: Objects) -> Areas:
        """Draw and name the areas 0, 1, ... of `label`. `point_names` has the evacuee point of each home."""
        if not len(xy):
            return Areas(*np.empty((4, 0), dtype=object))
        spots, spot = np.unique(xy, axis=0, return_inverse=True)
        district = self.borders.district_of(spots)
        anchors = self._anchors(spots)
        anchors = np.where((self.borders.district_of(anchors) == district)[:, None], anchors, spots)
        shapes = draw_areas(self.borders, spots, anchors, spot, label)
        streets = streets_of(self.roads, shapes, self.params)
        district_names = np.append(self.district_names, np.array(None))[district[spot]]
        names = name_areas(self.roads, shapes, streets, xy, people, label, district_names, point_names)
        in_degrees = cut_at_180(shapely.transform(shapes, self.roads.projection.back))
        return Areas(
            np.array([as_area(shape) for shape in in_degrees], dtype=object),
            names,
            bounds_of(self.borders, shapes),
            np.array([", ".join(sorted(inside, key=str.casefold)) or None for inside in streets], dtype=object),
        )

    def _anchors(self, spots: Floats) -> Floats:
        """Put each home on one side of every border: one on a main road steps toward its nearest side street."""
        step_m, spots = self.params.roadside_m, self.borders.ashore(spots)
        on_line = self.borders.on_line(spots)
        one, other = _neighbours(spots)
        home, inner = np.append(one, other), np.append(other, one)
        way = spots[inner] - spots[home]
        length_m = np.hypot(*way.T)
        keep = on_line[home] & ~on_line[inner] & (length_m > 0)
        home, inner, length_m = home[keep], inner[keep], length_m[keep]
        stepped = spots[home] + step_m * way[keep] / length_m[:, None]
        best = least_of_each(home, length_m + self.params.apart_m * self.borders.crossed(stepped, spots[inner]))
        anchors = spots + np.outer(on_line, (0.6 * step_m, 0.8 * step_m))
        anchors[home[best]] = stepped[best]
        return anchors

    def _cluster(self, xy: Floats, people: Floats, most_people: int) -> Ints:
        params, total = self.params, people.sum()
        most_areas = int(np.clip(total / params.city_area_people, params.town_areas, params.city_areas))
        mean_size = max(np.sqrt(params.size_factor * total), total / most_areas, params.least_people)
        size = min(params.size_slack * mean_size, most_people)

        one, other = _neighbours(xy)
        apart = np.hypot(*(xy[one] - xy[other]).T) > params.apart_m
        rank = np.maximum(self.borders.crossed(xy[one], xy[other]), apart * Rank.OPEN_COUNTRY)
        clusters = _Clusters(xy, people, np.column_stack([one, other]), rank)
        for highest in (Rank.NONE, Rank.TERTIARY, Rank.SECONDARY, Rank.PRIMARY):
            clusters.merge(highest, size)
        clusters.merge(Rank.PRIMARY, most_people, smaller_than=max(params.least_people, size / 4))
        clusters.merge(Rank.OPEN_COUNTRY, most_people, down_to=most_areas)
        return clusters.label


class _Clusters:
    """Ward's agglomerative clustering along the edges of a graph, by rounds of reciprocal nearest neighbours."""

    def __init__(self, xy: Floats, people: Floats, edges: Ints, rank: Ints) -> None:
        self.xy, self.people, self.edges, self.rank = xy, people, edges, rank
        self.label = np.arange(len(xy))

    def merge(self, highest: Rank, most_people: float, *, smaller_than: float = np.inf, down_to: int = 1) -> None:
        """Merge across ranks up to `highest`, where one of the two is `smaller_than`, while `down_to` are left."""
        weight = np.maximum(self.people, 1e-3)
        while (count := self.label.max() + 1) > down_to:
            people, mass = sums(self.label, self.people, count), sums(self.label, weight, count)
            centre = np.column_stack([sums(self.label, weight * axis, count) / mass for axis in self.xy.T])
            one, other = self.label[self.edges].T
            between = one != other
            self.edges, self.rank, one, other = self.edges[between], self.rank[between], one[between], other[between]
            allowed = (self.rank <= highest) & (people[one] + people[other] <= most_people)
            allowed &= np.minimum(people[one], people[other]) < smaller_than
            if not allowed.any():
                return
            one, other = one[allowed], other[allowed]
            cost = ((centre[one] - centre[other]) ** 2).sum(axis=1) / (1 / mass[one] + 1 / mass[other])
            # Ties are broken at random, or a regular grid would merge one pair in a round.
            order = np.lexsort((np.random.default_rng(0).random(len(cost)), cost * (1 + self.rank[allowed])))
            one, other, place = one[order], other[order], np.arange(len(order))
            best = np.full(count, len(order))
            np.minimum.at(best, np.append(one, other), np.append(place, place))
            pairs = np.flatnonzero((best[one] == place) & (best[other] == place))
            if down_to > 1:  # only the cheapest merges are needed
                pairs = pairs[: max((count - down_to) // 4, 1)]
            into = np.arange(count)
            into[other[pairs]] = one[pairs]
            self.label = np.unique(into, return_inverse=True)[1][self.label]


def _neighbours(xy: Floats) -> tuple[Ints, Ints]:
    """Return the edges of the Delaunay triangulation. The points are joggled, so they may lie in one line."""
    if len(xy) < 4:
        one, other = np.triu_indices(len(xy), 1)
        return one, other
    start, other = Delaunay(xy - xy.mean(axis=0), qhull_options="QJ").vertex_neighbor_vertices
    one = np.repeat(np.arange(len(xy)), np.diff(start))
    return one[one < other], other[one < other].astype(np.int64)
