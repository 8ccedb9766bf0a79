"""Random failures on towns so small that every figure can be worked out by hand. People walk 72 m a minute."""

import pytest

from crisisroads.engine import api
from towns import mark, road, zone


def side_by_side(*ways):
    """Roads from (0, 0) to (1000, 0), each given as its minutes and its chance of failing."""
    return [
        road((0, 0), (500, 100 * i), (1000, 0), oneway=0, time_min=minutes, fail_prob=chance)
        for i, (minutes, chance) in enumerate(ways)
    ]


def test_the_range_leaves_out_a_twentieth_of_the_draws_at_each_end(make_plan):
    # The trip takes 1, 2, 3, 4 or 5 minutes with chances of 2.5%, 5%, 85%, 5% and 2.5%.
    roads = side_by_side((1, 0.975), (2, 925 / 975), (3, 75 / 925), (4, 25 / 75), (5, 0))
    plan = make_plan(roads, casualties=[mark(0, 0, count=1)], hospitals=[mark(1000, 0, capacity=1)])
    summary = api.run("stress", plan, draws=800, cores=1).summary
    assert [summary[key]["person_min"] for key in ("intact", "p05", "p95")] == [1, 2, 4]


@pytest.mark.parametrize("hold", [False, True])
def test_a_detour_keeps_the_walks_at_both_ends(make_plan, hold):
    ends = {"casualties": [mark(-72, 0, count=10)], "hospitals": [mark(1144, 0, capacity=10)]}
    summary = api.run("stress", make_plan(side_by_side((1, 1), (6, 0)), **ends), draws=2, hold=hold).summary
    person_min = [summary[key]["person_min"] for key in ("intact", "mean")]
    assert person_min == pytest.approx([10 * (1 + 1 + 2), 10 * (1 + 6 + 2)], rel=1e-3)


@pytest.mark.parametrize(("direction", "on_road_min"), [("outward", 3), ("inward", 7)])
def test_coverage_follows_the_direction_and_starts_with_the_hospitals_walk(make_plan, direction, on_road_min):
    ring = [road((0, 0), (1000, 0), oneway=1, time_min=3), road((1000, 0), (500, 300), (0, 0), oneway=1, time_min=7)]
    plan = make_plan(ring, hospitals=[mark(-144, 0)], casualties=[mark(1000, 0, count=10)])
    options = {"minutes": "20", "people": "casualties", "direction": direction}
    summary = api.run("stress", plan, analysis="coverage", draws=2, **options).summary
    assert summary["mean"]["person_min"] == pytest.approx(10 * (2 + on_road_min), rel=1e-3)


def test_of_each_front_of_stations_the_fewest_lost_calls_count(make_plan):
    # Two calls an hour of 30 minutes each are a load of 1. One vehicle then loses a half of them, and two a fifth.
    sites = [mark(900, 0, name="Near", vehicles=1), mark(0, 0, name="Far", vehicles=2)]
    street = [road((0, 0), (1000, 0), oneway=0, time_min=10)]
    plan = make_plan(street, sites=sites, casualties=[mark(1000, 0, calls_per_hour=2)])
    mean = api.run("stress", plan, analysis="stations", stations=1, service_min=30, draws=2).summary["mean"]
    assert (mean["lost_per_hour"], mean["travel_min_per_hour"]) == pytest.approx((0.4, 20))


def fork(make_plan, **marks):
    """A west road of 2 km and an east road of 6 km meet in the middle. A zone reaches the west end after two hours."""
    roads = [road((0, 0), (-2000, 0), name="West", oneway=0), road((0, 0), (6000, 0), name="East", oneway=0)]
    roads.append(road((0, 0), (0, 300), name="Drive", oneway=0))
    return make_plan(roads, hazards=[zone(-2200, -200, -1800, 200, closed=1, from_min=120)], **marks)


def test_the_road_to_the_hospital_that_stays_reachable_is_protected_although_its_loss_saves_travel(make_plan):
    hospitals = [mark(-2000, 0, capacity=9), mark(6000, 0, capacity=9)]
    plan = fork(make_plan, casualties=[mark(0, 300, count=5)], hospitals=hospitals)
    protect = api.run("priorities", plan, at_min=0).layers["protect"]
    assert protect["name"].tolist() == ["Drive", "East"]
    assert protect["effect"][1] == "People sent to hospitals that will be cut off: 5 more"


def test_the_road_of_those_whom_a_zone_will_reach_is_protected_although_others_would_take_their_beds(make_plan):
    casualties = [mark(-2000, 0, count=2), mark(0, 300, count=2)]
    plan = fork(make_plan, casualties=casualties, hospitals=[mark(6000, 0, capacity=2)])
    protect = api.run("priorities", plan, at_min=0).layers["protect"]
    assert protect["name"].tolist() == ["East", "West"]
    assert protect["effect"][1] == "People left where a zone will come: 2 more"
