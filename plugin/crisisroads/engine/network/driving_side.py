"""The side of the road on which traffic keeps, read from the roads' geometry.

On a divided road, at a traffic island and on a roundabout, the oncoming carriageway lies to the right of a driver who
keeps left. So each one-way segment that has an opposite one close by casts a vote.
"""

import numpy as np

from ..arrays import Floats
from .roads import Roads


def keeps_left(roads: Roads, near: Floats, *, within_m: float = 25.0, most_links: int = 5000) -> bool:
    """Tell whether traffic keeps left, by the one-way links nearest to a spot in metres. With no vote it does not."""
    from scipy.spatial import KDTree  # slow to load

    links = np.flatnonzero(roads.oneway & roads.open_to("drive", "car"))
    nearest = np.argsort(np.hypot(*(roads.metric.xy[roads.metric.first[links]] - near).T))[:most_links]
    lines = roads.metric.take(links[nearest])
    xy = lines.xy[:, 0] + 1j * lines.xy[:, 1]
    is_segment = (np.diff(lines.owner) == 0) & (np.diff(xy) != 0)
    step = np.diff(xy)[is_segment]
    middle, heading = xy[:-1][is_segment] + step / 2, step / np.abs(step)

    # The heading counts as two more coordinates, so that one search finds what is both near and opposite.
    points = np.column_stack([middle.real, middle.imag, 2 * within_m * heading.real, 2 * within_m * heading.imag])
    distance, other = KDTree(points).query(points * (1, 1, -1, -1), distance_upper_bound=within_m)
    found = np.isfinite(distance)
    leftward_m = ((middle[other[found]] - middle[found]) / heading[found]).imag
    return bool(np.sign(leftward_m.round()).sum() < 0)
