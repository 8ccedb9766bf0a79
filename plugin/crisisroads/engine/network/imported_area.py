"""The ground whose roads were imported."""

import numpy as np
import shapely

from .roads import Roads

STATED_SHARE = 0.9  # of the junctions. A stated area that holds fewer is not that of these roads, as in a merged file


def imported_area(roads: Roads, stated_wkt: str | None) -> tuple[shapely.Geometry, bool]:
    """Return the area in the roads' metres, and whether it is the one that the import stated, not their convex hull."""
    nodes = np.concatenate([roads.tail, roads.head])
    xy = roads.metric.xy[np.concatenate([roads.metric.first, roads.metric.last])]
    stated = shapely.from_wkt(stated_wkt, on_invalid="ignore")
    area = shapely.transform(shapely.segmentize(stated, 0.01), roads.projection)
    within = shapely.intersects_xy(area, xy[np.bincount(nodes)[nodes] > 2])
    if stated is not None and within.sum() >= STATED_SHARE * len(within):
        return area, True
    return shapely.convex_hull(shapely.linestrings(roads.metric.xy)), False
