"""The side of the road, as the roads' geometry tells it."""

import numpy as np
import pytest

from crisisroads.engine.network.driving_side import keeps_left
from crisisroads.engine.storage.plan import open_plan
from towns import grid, road

# Both are drawn for traffic that keeps right: eastward on the southern carriageway, and anticlockwise.
DIVIDED = [[(0, 0), (100, 0), (200, 0)], [(200, 12), (100, 12), (0, 12)]]
ROUNDABOUT = [[(10 * np.cos(angle), 10 * np.sin(angle)) for angle in np.linspace(0, 2 * np.pi, 13)]]


@pytest.mark.parametrize("lines", [DIVIDED, ROUNDABOUT], ids=["divided road", "roundabout"])
@pytest.mark.parametrize("mirror", [1, -1])
def test_the_mirror_image_of_traffic_that_keeps_right_keeps_left(lines, mirror, make_plan):
    plan = make_plan([road(*((x, mirror * y) for x, y in line), oneway=1) for line in lines])
    assert keeps_left(open_plan(plan).roads, np.zeros(2)) == (mirror < 0)


def test_traffic_keeps_right_where_no_road_is_one_way(make_plan):
    assert not keeps_left(open_plan(make_plan(grid(2))).roads, np.zeros(2))
