"""Where a run's data ends: at the edge of a hazard's raster, and at the edge of the imported roads.

Ground that the data does not cover is unknown, not safe.
"""

from collections.abc import Callable

import numpy as np
import shapely

from ....spec import cures
from ....spec.layers import FACILITIES, IMPORTED_AREA, SOURCE_EXTENT
from ....spec.text import tr
from ...arrays import Bools, Floats, Objects, mask_of
from ...network.extents import wet_edges
from ...network.hazards import points_inside
from ...network.imported_area import imported_area
from ...network.roads import Roads
from ...storage.plan import Plan
from .marks import Marks
from .warnings import Warnings

NEAR_EDGE_M = 50.0  # a dead end this near the edge of the imported area may be a road that the import cut


class RasterEdges:
    """Where the zones reach the edge of their rasters, whatever minute the run looks at. See `network.extents`."""

    def __init__(
        self,
        zones: Marks,
        fingerprint: str,
        roads: Roads,
        shapes: Objects,
        closes: Bools,
        is_unsafe: Callable[[Floats], Bools],
        warnings: Warnings,
    ) -> None:
        """Take all zones, their shapes in the roads' metres, which close roads, and a test for points inside those."""
        self._zones, self._roads, self._is_unsafe, self._warnings = zones, roads, is_unsafe, warnings
        extents = np.where(zones.usable, zones.values(SOURCE_EXTENT.name), np.array(None))
        key = "wet edges", fingerprint, tuple(zones.table.index)
        self._edges = roads.remembered(key, lambda: wet_edges(roads, shapes, extents, closes)) if any(extents) else []
        # Where nothing closes roads, `escape` takes every zone as an area to leave.
        unsafe = [edge.unknown for edge in self._edges if closes[edge.zones].any() or not closes.any()]
        self.unknown: Objects = np.array(unsafe, dtype=object)  # where an unsafe zone may go on

    def holds(self, marks: Marks) -> Bools:
        """Tell which marks lie on unknown ground, and in no unsafe zone."""
        found = mask_of(points_inside(self.unknown, self._roads, marks.lonlat)[1], len(marks.names))
        found[found] = ~self._is_unsafe(marks.lonlat[found])
        return found

    def tell(self, attached: list[Marks]) -> None:
        """Say which rasters end too soon, and name the facilities that lie beyond."""
        for marks in attached:
            if marks.layer in FACILITIES and (beyond := self.holds(marks) & marks.usable).any():
                text = tr(
                    "These lie beyond the edge of the hazard's raster, and may well be reached by it: {names}. Check "
                    "them, and close any that is not safe."
                )
                self._warnings.warn_of(marks, beyond, text, first=True)
                self._warnings.mark("unknown", marks.names[beyond], marks.lonlat[beyond], unknown_reason())
        for edge in self._edges:
            self._warnings.warn(edge.warning(self._zones.names[edge.zones[0]]), first=True, cure=cures.marks("hazards"))


def unknown_reason() -> str:
    """Say why a mark is not known to be safe."""
    return tr("It lies beyond the edge of the hazard's raster.")


def no_known_way() -> str:
    """Say why people whose way out leaves the data are not counted as safe."""
    return tr("Their only way out in time leads beyond the hazard's raster or the imported roads, to unknown ground.")


class ImportEdge:
    """The `area` whose roads were imported, in their metres, and the dead `ends` at which the import may have cut one.

    A download or an extract states its area. Otherwise it is the roads' convex hull, and `is_stated` is false: a dead
    end there may as well be at a coast.
    """

    def __init__(self, plan: Plan) -> None:
        roads = plan.roads
        nodes = np.concatenate([roads.tail, roads.head])
        xy: Floats = roads.metric.xy[np.concatenate([roads.metric.first, roads.metric.last])]
        degree = np.bincount(nodes)[nodes]
        self.area, self.is_stated = imported_area(roads, plan.info.get("import", {}).get(IMPORTED_AREA))
        inner = shapely.buffer(self.area, -NEAR_EDGE_M)
        self.ends = nodes[degree == 1][~shapely.contains_xy(inner, xy[degree == 1])]
