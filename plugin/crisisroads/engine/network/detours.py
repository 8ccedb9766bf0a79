"""Another road for a mark whose walk to its nearest would cross a barrier."""

from collections.abc import Sequence

import numpy as np
import shapely

from ..arrays import Bools, Floats, ranges
from ..geometry import places_along
from .barriers import Barriers
from .roads import Roads

FIRST_RADIUS_M = 125.0  # the search widens twofold from here, as most marks have a clear road close by
STEPS_PER_RADIUS = 12  # the places tried on a road lie this many to the radius


def clear_spot(
    roads: Roads, barriers: Barriers, xy: Floats, choices: Sequence[Bools], snap_m: float, *, through_zones: bool
) -> tuple[int, Floats] | None:
    """Return the nearest link and spot in reach with a clear walk, among the first of `choices` that has one."""
    point = shapely.points(xy)
    for among in choices:
        radius_m = FIRST_RADIUS_M / 2
        while radius_m < snap_m or radius_m < FIRST_RADIUS_M:
            radius_m *= 2
            links = roads.tree.query(point, predicate="dwithin", distance=min(radius_m, snap_m))
            links = np.sort(links[among[links]])
            shapes, step_m = roads.shapes[links], radius_m / STEPS_PER_RADIUS
            counts = (shapely.length(shapes) // step_m).astype(np.int64) + 2  # the last is the link's end
            link = np.concatenate([links, np.repeat(links, counts)])
            along_m = np.append(shapely.line_locate_point(shapes, point), ranges(0 * counts, counts) * step_m)
            spots = places_along(roads.shapes[link], along_m)
            walk_m = np.hypot(*(spots - xy).T)
            near = np.flatnonzero(walk_m <= min(radius_m, snap_m))
            marks = np.broadcast_to(xy, (len(near), 2))
            clear = near[barriers.crossed(marks, spots[near], np.full(len(near), through_zones)) < 0]
            if len(clear):
                best = clear[walk_m[clear].argmin()]
                return int(link[best]), spots[best]
    return None
