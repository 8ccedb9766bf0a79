"""A time for each direction, the walking pace and slow traffic."""

import pytest

from crisisroads.engine import api
from crisisroads.spec.analyses import resolve
from runs import free_plan
from towns import mark, road

HILL = [road((0, 0), (1000, 0), oneway=0, time_min=2, time_back_min=6)]


def test_each_direction_takes_its_own_time(minutes):
    assert minutes(HILL, (0, 0), (500, 0)) == pytest.approx(1, rel=1e-4)
    assert minutes(HILL, (500, 0), (0, 0)) == pytest.approx(3, rel=1e-4)
    against = [road((0, 0), (1000, 0), oneway=-1, time_min=2, time_back_min=6)]
    assert minutes(against, (1000, 0), (0, 0)) == pytest.approx(6)


@pytest.mark.parametrize(("direction", "km"), [("outward", 0.5), ("inward", 1 / 6)])
def test_a_service_area_follows_the_time_of_its_direction(make_plan, direction, km):
    plan = make_plan(HILL, hospitals=[mark(0, 0)])
    summary = api.run("coverage", plan, from_layer="hospitals", minutes="1", direction=direction).summary
    assert summary["road_km"] == pytest.approx(km, rel=1e-3)


def test_flows_and_graphs_take_the_time_of_their_direction(make_plan):
    plan = make_plan(HILL, evacuees=[mark(1000, 0, people=200)], shelters=[mark(0, 0, capacity=200)])
    assert free_plan(plan).summary["clearance_min"] == pytest.approx(6 + 200 / 2600 * 60, rel=1e-3)
    assert sorted(time for *_, time in api.to_graph(plan).edges(data="time_min")) == [2, 6]


def test_traffic_slows_the_drive_and_the_pace_the_walks(make_plan):
    plan = make_plan(HILL, casualties=[mark(0, 120)], hospitals=[mark(1000, 0)])
    assert api.run("matrix", plan, traffic_factor=1.5, walk_ms=2).summary["mean_min"] == pytest.approx(3 + 1, rel=1e-3)
    on_foot = api.run("matrix", plan, mode="walk", traffic_factor=1.5, walk_ms=2)
    assert on_foot.summary["mean_min"] == pytest.approx(1120 / 120, rel=1e-3)


def test_evacuees_go_by_car_also_in_a_trial():
    options = {"analysis": "shelters"}
    assert resolve("stress", options).check(options)["vehicle"] == "car"
    assert resolve("allocate", {}).check({})["vehicle"] == "emergency"
