"""What the walk between a mark and its road may not cross: closed zones, rivers, open water and cordons."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from ..arrays import Bools, Columns, Floats, Ints, Objects, mask_of
from ..geometry import LocalProjection, places_along

TOUCH_M = 0.05  # a walk may begin or end on a barrier's very edge
BANK_M = 3.0  # a quay or a ford may be drawn this far beyond the water's edge


@dataclass(frozen=True)
class WaterLines(Columns):
    """Single lines in the roads' metres. A shore has the water on its right."""

    lines: Objects
    is_shore: Bools
    names: Objects

    @classmethod
    def of(cls, table: pd.DataFrame | None, projection: LocalProjection) -> "WaterLines":
        """Take a layer of water apart."""
        if table is None:
            return cls(np.empty(0, dtype=object), np.empty(0, dtype=bool), np.empty(0, dtype=object))
        parts, row = shapely.get_parts(table["geometry"].to_numpy(), return_index=True)
        row = row[is_line := shapely.get_type_id(parts) == shapely.GeometryType.LINESTRING]
        lines = shapely.transform(parts[is_line], projection)
        shapely.prepare(lines)
        names = table["name"].to_numpy(dtype=object, na_value=None)
        return cls(lines, table["edge"].isin(["shore"]).to_numpy()[row], names[row])


@dataclass(frozen=True)
class Barriers:
    """The closed zones are numbered first, then the lines of the water, and then the cordons."""

    zones: Objects
    water: WaterLines
    cordons: Objects  # closure lines that run along no street
    names: Objects  # of all barriers; water may have none
    kept_open: Ints  # links that no zone closes

    def __bool__(self) -> bool:
        return bool(len(self.zones) or len(self.water.lines) or len(self.cordons))

    def holds(self, xy: Floats) -> Bools:
        """Tell which points lie inside a closed zone or on its edge."""
        return mask_of(shapely.STRtree(shapely.points(xy)).query(self.zones, predicate="intersects")[1], len(xy))

    def crossed(self, mark: Floats, road: Floats, through_zones: Bools) -> Ints:
        """Return a barrier that each straight walk crosses, or -1. A mark that stands in the water may come ashore."""
        barrier = np.full(len(mark), -1)
        whole_walks = shapely.STRtree(_walks(mark, road, TOUCH_M))
        zone, walk = whole_walks.query(self.zones, predicate="intersects")
        barrier[walk[~through_zones[walk]]] = zone[~through_zones[walk]]
        cordon, walk = whole_walks.query(self.cordons, predicate="intersects")
        barrier[walk] = len(self.zones) + len(self.water.lines) + cordon

        walks = _walks(mark, road, BANK_M)
        line, walk = shapely.STRtree(walks).query(self.water.lines, predicate="intersects")
        stops, shore = ~self.water.is_shore[line], np.flatnonzero(self.water.is_shore[line])
        shores = self.water.lines[line[shore]]
        xy, hit = shapely.get_coordinates(shapely.intersection(shores, walks[walk[shore]]), return_index=True)
        along_m = shapely.line_locate_point(shores[hit], shapely.points(xy))
        behind, ahead = (places_along(shores[hit], along_m + step) for step in (-TOUCH_M, TOUCH_M))
        (shore_x, shore_y), (walk_x, walk_y) = (ahead - behind).T, (road - mark)[walk[shore[hit]]].T
        stops[shore[hit[shore_x * walk_y < shore_y * walk_x]]] = True  # it heads to the shore's right
        barrier[walk[stops]] = len(self.zones) + line[stops]
        return barrier


def _walks(mark: Floats, road: Floats, short_of_road_m: float) -> Objects:
    """Draw walks without their ends: None where nothing is left."""
    length = np.hypot(*(road - mark).T)
    heading = (road - mark) / np.maximum(length, TOUCH_M)[:, None]
    lines = shapely.linestrings(np.stack([mark + TOUCH_M * heading, road - short_of_road_m * heading], axis=1))
    return np.where(length > TOUCH_M + short_of_road_m, lines, np.array(None))
