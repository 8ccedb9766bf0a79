"""From a spot on one link to the whole street there, by the rule of `common.carriageways`."""

import numpy as np
import shapely

from ...common.carriageways import REACH_M, Cut, Link, street_cuts
from .roads import Roads, once_per_roads

_FIELDS = ("name", "highway", "modes", "access", "oneway", "bridge", "tunnel", "layer")


@once_per_roads
def cuts_at(roads: Roads, link: int, along_m: float) -> list[Cut]:
    """Return the cuts of a block that shuts the street at this distance along a link. Their keys are links."""
    seed = _link(roads, link)
    (x, y), (dx, dy) = seed.point_at(along_m), seed.heading_at(along_m)
    across = shapely.LineString([(x + side * dy, y - side * dx) for side in (-REACH_M, REACH_M)])
    nearby = np.sort(roads.tree.query(across, predicate="intersects")).tolist()
    return street_cuts(seed, along_m, [_link(roads, other) for other in nearby])


def _link(roads: Roads, link: int) -> Link:
    xy = roads.metric.xy[roads.metric.offsets[link] : roads.metric.offsets[link + 1]].tolist()
    return Link.of(link, xy, {name: roads.cells(name)[link] for name in _FIELDS})
