"""A zone acts from its minute."""

import numpy as np
import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from towns import mark, road, zone

STREET = [road((0, 0), (1000, 0), time_min=5)]
TIDE = [zone(-99, 36, 300, 200, closed=1, from_min=10), zone(-99, -50, 600, 200, closed=1, from_min=20)]


def test_every_analysis_can_look_at_the_roads_of_one_minute(make_plan):
    plan = make_plan(STREET, hazards=TIDE, casualties=[mark(500, 0, count=1)], hospitals=[mark(1000, 0, capacity=1)])
    assert [api.run("allocate", plan, at_min=minute).summary["assigned"] for minute in (0, 19, 20, None)] == [
        1,
        1,
        0,
        0,
    ]
    assert api.run("damage", plan, at_min=20).summary["closed_km"] == pytest.approx(0.6, rel=1e-3)


def test_roads_and_walks_get_their_last_minute(make_plan):
    evacuees = [mark(100, 144, people=1), mark(400, 0, people=1), mark(900, 72, people=1)]
    plan = make_plan(STREET, hazards=TIDE, evacuees=evacuees, shelters=[mark(200, 72, capacity=3, refuge=1)])
    study = Study(open_plan(plan), ANALYSES["evacuate"].check({}), api.Monitor())
    origins, shelters = study.marks("evacuees"), study.marks("shelters")
    network = study.attach((origins, "origin"), (shelters, "destination"), timed=True)
    assert network.length_m[network.closes_min == 20].sum() == pytest.approx(600, rel=1e-3)
    assert np.isfinite(network.both_min).all()
    # At 72 m a minute, the first is out of the early zone after 1.5 minutes, and the refuge is a minute from its road.
    assert [*origins.walk_by_min, *shelters.walk_by_min] == pytest.approx([8.5, 20, np.inf, 9], rel=1e-3)
