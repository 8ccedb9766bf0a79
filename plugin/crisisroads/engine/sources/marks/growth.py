"""Whether a hazard's outlines grow in the order of some times."""

from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from ...arrays import Floats, Objects
from ...shapes import repaired

COVERED = 0.9  # of an outline lies in the next, if they grow
MOST_COMPARED = 20  # of a moment's outlines, the largest


class Outlines:
    """Polygons or closed lines, each taken with its holes, so that a band around an earlier outline holds that too."""

    def __init__(self, shapes: Objects) -> None:
        self._shapes = shapes

    @cached_property
    def _filled(self) -> Objects:
        parts, owner = shapely.get_parts(self._shapes, return_index=True)
        rings = np.where(shapely.get_dimensions(parts) == 2, shapely.get_exterior_ring(parts), parts)
        is_ring = shapely.is_closed(rings) & (shapely.get_num_coordinates(rings) > 3)
        xy, ring = shapely.get_coordinates(rings[is_ring], return_index=True)
        filled = np.full(len(self._shapes), shapely.MultiPolygon())
        if is_ring.any():
            polygons = shapely.polygons(shapely.linearrings(xy, indices=ring))
            shapely.multipolygons(polygons, indices=owner[is_ring], out=filled)
        return filled

    @cached_property
    def areas(self) -> Floats:
        """The area inside each."""
        return shapely.area(self._filled)

    def grow(self, minutes: Floats) -> bool:
        """Tell whether the outlines of each moment hold those of the moment before, and in the end more."""
        moments = np.unique(minutes[~np.isnan(minutes)])
        first, last = (self.areas[minutes == moments[end]].sum() for end in (0, -1))
        for before, after in pairwise(np.flatnonzero(minutes == moment) for moment in moments):
            largest = repaired(self._filled[before[np.argsort(self.areas[before])[-MOST_COMPARED:]]])
            near = np.unique(shapely.STRtree(self._filled[after]).query(largest)[1])
            later = shapely.union_all(repaired(self._filled[after[near]]))
            if shapely.area(shapely.intersection(largest, later)).sum() < COVERED * shapely.area(largest).sum():
                return False
        return bool(COVERED * last > first > 0)
