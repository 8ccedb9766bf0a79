"""Words for a road that has no name: what it is, the street that it meets or lies near, and its district."""

import numpy as np
import pandas as pd
import shapely

from ...spec.roads import FERRY
from ...spec.text import tr
from ..arrays import Ints, Objects
from .districts import districts_at
from .roads import Roads, once_per_roads

NEAR_M = 400  # a street farther off helps nobody to find the road


def road_names(roads: Roads, links: Ints) -> Objects:
    """Return each link's name, or else a description such as “Service road off Mill Lane in Mosta”.

    `links` are positions in `roads.table`, not feature ids.
    """
    links = np.asarray(links, dtype=np.int64)
    names = _own_names(roads)[links]
    unnamed = pd.isna(names)
    if unnamed.any():
        distinct, position = np.unique(links[unnamed], return_inverse=True)
        names[unnamed] = _descriptions(roads, distinct)[position]
    return names


@once_per_roads
def _own_names(roads: Roads) -> Objects:
    return np.array([str(name or "").strip() or None for name in roads.cells("name")], dtype=object)


def _descriptions(roads: Roads, links: Ints) -> Objects:
    names = _own_names(roads)
    named = pd.notna(names)
    street_at = np.full(len(roads.node_ids), None, dtype=object)
    street_at[roads.tail[named]] = street_at[roads.head[named]] = names[named]
    first, last = street_at[roads.tail[links]], street_at[roads.head[links]]

    middles = shapely.line_interpolate_point(roads.metric.take(links).to_shapely(), 0.5, normalized=True)
    near, apart = np.full(len(links), None, dtype=object), np.flatnonzero(pd.isna(first) & pd.isna(last))
    if len(apart) and named.any():
        tree, streets = roads.index(named)
        found, nearest = tree.query_nearest(middles[apart], max_distance=NEAR_M, all_matches=False)
        near[apart[found]] = names[streets[nearest]]
    districts = districts_at(middles, roads.districts, roads.projection)
    spots = roads.projection.back(shapely.get_coordinates(middles)).tolist()
    rows = zip(_kinds(roads, links), first, last, near, districts, spots, strict=True)
    return np.array([_describe(*row) for row in rows], dtype=object)


def _describe(
    road: str, first: str | None, last: str | None, near: str | None, district: str | None, spot: list[float]
) -> str:
    if first and last and first != last:
        text = tr("{road} between {one} and {other}", road=road, one=first, other=last)
    elif first or last:
        text = tr("{road} off {street}", road=road, street=first or last)
    elif near:
        text = tr("{road} near {street}", road=road, street=near)
    elif district:
        return tr("{road} near {street}", road=road, street=district)
    else:
        return tr("{road} at {lat:.4f}, {lon:.4f}", road=road, lat=spot[1], lon=spot[0])
    return tr("{what} in {district}", what=text, district=district) if district else text


def _kinds(roads: Roads, links: Ints) -> list[str]:
    """Say what each link is: a bridge, tunnel, ford or roundabout, or else a road of its class."""
    by_class = {
        "motorway": tr("Motorway"),
        **dict.fromkeys(("trunk", "primary", "secondary"), tr("Main road")),
        **{f"{name}_link": tr("Slip road") for name in ("motorway", "trunk", "primary", "secondary", "tertiary")},
        **dict.fromkeys(("residential", "living_street"), tr("Side street")),
        **dict.fromkeys(("footway", "path", "pedestrian", "cycleway", "bridleway"), tr("Path")),
        "service": tr("Service road"),
        "track": tr("Track"),
        "steps": tr("Stairway"),
        FERRY: tr("Ferry"),
    }
    plain = tr("Road")
    kinds = np.array([by_class.get(name, plain) for name in roads.cells("highway")[links]], dtype=object)
    structures = {"roundabout": tr("Roundabout"), "ford": tr("Ford"), "tunnel": tr("Tunnel"), "bridge": tr("Bridge")}
    for field, word in structures.items():
        kinds[roads.column(field)[links] == 1] = word
    return list(kinds)
