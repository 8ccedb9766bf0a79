"""The areas to which evacuation orders are broadcast. Build one `Zoning` for a run, once its marks are attached.

Homes in one of the planner's districts are an area. The others are grouped by contiguity-constrained Ward
clustering. Neighbours are the edges of the homes' Delaunay triangulation, each ranked by the greatest road that it
crosses. Clusters merge across no main road first, then across tertiary roads, and so on, while they stay under a size
limit. So a block between main roads stays whole unless it has too many people, and the greater a road, the likelier
it is a boundary. Water and motorways are never crossed.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ...arrays import Floats, Ints, Objects, sums
from ...network.barriers import WaterLines
from ...network.roads import Roads
from ...shapes import as_area, as_shores, cut_at_180
from ..common.study import Study
from .area_borders import AreaParams, Borders, Rank, district_of, neighbours
from .area_names import bounds_of, district_name, name_areas, streets_of
from .area_shapes import draw_areas


@dataclass(frozen=True)
class Areas:
    """Arrays by label: MultiPolygons in degrees, unique names, and two texts that are None where nothing is named."""

    shapes: Objects
    names: Objects
    bounds: Objects
    streets: Objects


class Zoning:
    """Groups a run's homes into areas, and later draws and names the final ones. Homes are in the roads' metres."""

    def __init__(self, study: Study) -> None:
        self.roads, self.params = study.plan.roads, study.tuning[AreaParams]
        marks = study.marks("districts", required=False)
        given = marks.table[marks.usable]
        metric = shapely.transform(given.geometry.to_numpy(), self.roads.projection)
        self.districts = np.array([as_area(shape) for shape in metric], dtype=object)
        self.district_names = [district_name(cell) for cell in given["name"].to_numpy(dtype=object, na_value=None)]
        self.water = self.roads.waters if study.barriers is None else study.barriers.water

    def district_of(self, xy: Floats) -> Ints:
        """Return the number of the planner's district that each spot belongs to, or -1."""
        return district_of(self.districts, xy, self.params.border_m)

    def group_homes(self, xy: Floats, people: Ints, most_people: int) -> Ints:
        """Number each home's area from 0. Only a district or a single spot has more than `most_people`."""
        spots, spot = np.unique(xy, axis=0, return_inverse=True)
        label = self.district_of(spots)
        free = np.flatnonzero(label < 0)
        clusters = np.arange(len(free))
        if len(free) > self.params.few_homes:
            clusters = self._cluster(spots[free], sums(spot, people, len(spots))[free], most_people)
        label[free] = len(self.district_names) + clusters
        return np.unique(label, return_inverse=True)[1][spot]

    def describe_areas(self, xy: Floats, people: Ints, label: Ints, point_names: Objects) -> Areas:
        """Draw and name the areas 0, 1, ... of `label`. `point_names` has the evacuee point of each home."""
        if not len(xy):
            return Areas(*np.empty((4, 0), dtype=object))
        spots, spot = np.unique(xy, axis=0, return_inverse=True)
        borders = Borders(self.roads, self.water + _drawn_shores(self.roads), self.districts, spots, self.params)
        shapes = draw_areas(borders, spots, spot, label)
        streets = streets_of(self.roads, shapes, self.params)
        district_names = np.array([*self.district_names, None], dtype=object)[borders.district[spot]]
        names = name_areas(self.roads, shapes, streets, xy, people, label, district_names, point_names)
        in_degrees = cut_at_180(shapely.transform(shapes, self.roads.projection.back))
        return Areas(
            np.array([as_area(shape) for shape in in_degrees], dtype=object),
            names,
            bounds_of(borders, shapes),
            np.array([", ".join(sorted(inside, key=str.casefold)) or None for inside in streets], dtype=object),
        )

    def _cluster(self, spots: Floats, people: Floats, most_people: int) -> Ints:
        borders = Borders(self.roads, self.water, self.districts, spots, self.params)
        params, total, xy = self.params, people.sum(), borders.anchors(spots)
        most_areas = int(np.clip(total / params.city_area_people, params.town_areas, params.city_areas))
        size = min(max(np.sqrt(params.size_factor * total), total / most_areas, params.least_people), most_people)
        large = min(params.large_factor * size, most_people)

        one, other = neighbours(xy)
        clusters = _Clusters(xy, people, np.column_stack([one, other]), borders.parting(xy[one], xy[other]))
        for highest in (Rank.NONE, Rank.STREET, Rank.TERTIARY, Rank.SECONDARY, Rank.PRIMARY):
            small = params.small_share if highest <= Rank.TERTIARY else params.small_share**2
            clusters.merge(
                highest, large, smaller_than=max(small * size, params.least_people), within_m=params.compact_m
            )
            if highest <= Rank.STREET:  # a block of about the right size is not split
                clusters.merge(highest, min(size / params.small_share, large), within_m=params.compact_m)
        clusters.merge(Rank.PRIMARY, most_people, smaller_than=max(params.small_share**3 * size, params.least_people))
        clusters.merge(Rank.GAP, most_people, smaller_than=params.least_people)
        clusters.merge(Rank.OPEN_COUNTRY, large, down_to=most_areas)
        return clusters.label


def _drawn_shores(roads: Roads) -> WaterLines:
    """Return the shores that only the base map knows. They part no homes, but no area is drawn beyond them."""
    if roads.map_areas is None:
        return WaterLines.of(None, roads.projection)
    waters = roads.map_areas.geometry[roads.map_areas["kind"] != "park"]
    shores = [as_shores(as_area(shape)) for shape in waters]
    return WaterLines.of(
        pd.DataFrame({"geometry": shores, "name": None, "edge": "shore"}, dtype=object), roads.projection
    )


class _Clusters:
    """Ward's agglomerative clustering along the edges of a graph, by rounds of reciprocal nearest neighbours."""

    def __init__(self, xy: Floats, people: Floats, edges: Ints, rank: Ints) -> None:
        self.xy, self.people, self.edges, self.rank = xy, people, edges, rank
        self.label = np.arange(len(xy))

    def merge(
        self,
        highest: Rank,
        most_people: float,
        *,
        smaller_than: float = np.inf,
        within_m: float = np.inf,
        down_to: int = 1,
    ) -> None:
        """Merge neighbours across ranks up to `highest`, until `down_to` clusters are left.

        One of the two must be `smaller_than`, and their centres `within_m` of each other.
        """
        weight = np.maximum(self.people, 1e-3)
        while (count := self.label.max() + 1) > down_to:
            people, mass = sums(self.label, self.people, count), sums(self.label, weight, count)
            centre = np.column_stack([sums(self.label, weight * axis, count) / mass for axis in self.xy.T])
            one, other = self.label[self.edges].T
            between = one != other
            self.edges, self.rank, one, other = self.edges[between], self.rank[between], one[between], other[between]
            allowed = (self.rank <= highest) & (people[one] + people[other] <= most_people)
            allowed &= np.minimum(people[one], people[other]) < smaller_than
            distance_m = np.hypot(*(centre[one] - centre[other]).T)
            allowed &= distance_m <= within_m
            if not allowed.any():
                return
            one, other = one[allowed], other[allowed]
            cost = distance_m[allowed] ** 2 / (1 / mass[one] + 1 / mass[other])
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
