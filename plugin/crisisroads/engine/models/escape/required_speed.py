"""How fast people must go to stay ahead of the closing roads, as a multiple of their usual speed."""

import numpy as np

from ...arrays import Floats, Ints
from ...graph.latest_departure import LatestRoutes

SLACK_MIN = 1e-6  # whoever leaves at exactly the last minute gets out, whatever the rounding


def speed_for(needed_min: Floats, left_min: Floats) -> Floats:
    """Return the multiple that fits a trip into the time left: infinite if none is left."""
    no_time = np.where((needed_min <= 0) & (left_min >= 0), 0.0, np.inf)
    return np.divide(needed_min, left_min, out=no_time, where=left_min > 0)


def speed_along(forest: LatestRoutes, nodes: Ints, before_min: Floats, ready_min: float) -> Floats:
    """Return the least multiple for trips that take `before_min` to a node, and follow the forest from there."""
    graph, least = forest.graph, np.zeros(len(nodes))
    trip, arc = np.arange(len(nodes)), forest.critical_arc[nodes]
    while (goes_on := arc >= 0).any():
        trip, arc = trip[goes_on], arc[goes_on]
        needed_min = before_min[trip] + forest.minutes[nodes[trip]] - forest.minutes[graph.head[arc]]
        least[trip] = np.maximum(least[trip], speed_for(needed_min, graph.closes[arc] - ready_min))
        arc = forest.critical_arc[graph.head[arc]]
    return least
