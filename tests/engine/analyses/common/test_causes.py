"""Why people are left without a place."""

import numpy as np

from crisisroads.engine.analyses.common.causes import had_road
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.monitor import Monitor
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from towns import mark, road


def test_each_point_is_judged_by_the_facilities_that_would_take_it(make_plan):
    """A block parts both points from the hospital on their road. The other hospital's road never met theirs."""
    plan = make_plan(
        [road((0, 0), (4000, 0)), road((0, 2000), (4000, 2000))],
        casualties=[mark(0, 0), mark(500, 0)],
        hospitals=[mark(4000, 0), mark(4000, 2000)],
        blocked=[mark(2000, 0)],
    )
    study = Study(open_plan(plan), ANALYSES["allocate"].check({}), Monitor())
    points, hospitals = study.marks("casualties"), study.marks("hospitals")
    network = study.attach((points, "origin"), (hospitals, "destination"))
    takes = np.eye(2, dtype=bool)
    found = had_road(network, points, np.arange(2), np.zeros(2, dtype=bool), hospitals.node, takes, inward=True)
    assert hospitals.usable.all() and found.tolist() == [True, False]
