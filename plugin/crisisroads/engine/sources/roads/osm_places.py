"""The hospitals, shelters and sites that OpenStreetMap offers, with where each lies and how many it may hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ....spec.layers import OSM_PLACES
from ....spec.places import estimated_room
from ...arrays import Objects
from ...geometry import LocalProjection, Polylines
from ...network.districts import districts_at
from ...storage.geopackage import make_table
from .osm_map import BaseMap
from .osm_water import area_m2

PLACE_TAGS = {
    ("amenity", "hospital"): "hospitals",
    ("healthcare", "hospital"): "hospitals",
    ("amenity", "school"): "shelters",
    ("leisure", "stadium"): "shelters",
    ("leisure", "park"): "shelters",
    ("amenity", "fire_station"): "sites",
    ("emergency", "ambulance_station"): "sites",
}


def is_place(tags: Mapping[str, Any]) -> bool:
    """Tell whether an object could serve as a hospital, shelter or site."""
    return any(tags.get(key) == value for key, value in PLACE_TAGS)


@dataclass
class _Place:
    name: str | None
    kind: str
    layer: str
    capacity: int | None
    area_m2: float | None
    estimate: int | None
    shape: shapely.Geometry


class PlaceCollector:
    """Gathers the places of one source."""

    def __init__(self) -> None:
        self._places: list[_Place] = []

    def add(self, tags: Mapping[str, Any], shape: shapely.Geometry) -> None:
        """Add an object. One that is no place is passed over."""
        if not is_place(tags) or shape.is_empty:
            return
        (_, kind), layer = next(item for item in PLACE_TAGS.items() if tags.get(item[0][0]) == item[0][1])
        beds = str(tags.get("beds") or tags.get("capacity:beds") or "")
        capacity = int(beds) if layer == "hospitals" and beds.isdecimal() and len(beds) < 6 else None
        shape = shapely.make_valid(shape)
        area = round(area_m2(shape)) or None
        indoors = kind == "school" and tags.get("building", "no") not in ("no", "roof")  # a stadium is mostly pitch
        room = estimated_room(area, indoors=indoors) if area and layer == "shelters" else None
        self._places.append(_Place(tags.get("name"), kind, layer, capacity, area, room, shape))

    def table(self, lines: Polylines, streets: Objects, base_map: BaseMap) -> pd.DataFrame:
        """Return the places as points. `streets` has the name of each of the roads' `lines`, if any."""
        places, points = self._distinct()
        if not places:
            return make_table(OSM_PLACES)
        own = ("name", "kind", "layer", "capacity", "area_m2", "estimate")
        columns = {name: np.array([getattr(place, name) for place in places], dtype=object) for name in own}
        projection = LocalProjection(shapely.get_coordinates(points))
        spots, around = shapely.transform(points, projection), base_map.districts_around(points)
        district = np.where(pd.isna(around), districts_at(spots, base_map.names(), projection), around)

        named, street = np.flatnonzero(pd.notna(streets)), np.full(len(places), None, dtype=object)
        tree = shapely.STRtree(lines.take(named).projected(projection).to_shapely())
        found, nearest = tree.query_nearest(spots, max_distance=500, all_matches=False)  # in metres
        street[found] = streets[named[nearest]]
        return make_table(OSM_PLACES, points, district=district, street=street, **columns)

    def _distinct(self) -> tuple[list[_Place], Objects]:
        """One that lies in the grounds of its like is the same place, which holds as many as the roomier of them."""
        places = sorted(self._places, key=lambda place: -place.shape.area)
        shapes = np.array([place.shape for place in places], dtype=object)
        points = shapely.point_on_surface(shapes)
        kept = dict(enumerate(places))
        for outer, inner in sorted(shapely.STRtree(points).query(shapes, predicate="intersects").T.tolist()):
            if outer < inner and outer in kept and inner in kept:
                host, guest = kept[outer], kept[inner]
                if guest.kind == host.kind and (not guest.name or not host.name or guest.name == host.name):
                    host.name, host.capacity = host.name or guest.name, host.capacity or guest.capacity
                    host.estimate = max(host.estimate or 0, guest.estimate) if guest.estimate else host.estimate
                    del kept[inner]
        return list(kept.values()), points[list(kept)]
