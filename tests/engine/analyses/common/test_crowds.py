"""A crowd leaves by the streets around it, and a shelter fills by its gates."""

import pytest

from crisisroads.engine import api
from runs import free_plan
from towns import mark, road

# A 66 m driveway of 600 people an hour joins a main road of 3,000, which takes two minutes to the far end.
DRIVEWAY = road((0, 66), (0, 0), highway="service", capacity_vph=300, time_min=0.25)
MAIN = road((0, 0), (2000, 0), highway="primary", capacity_vph=1500, time_min=2)
ONE_CONNECTOR_MIN, ALL_STREETS_MIN = 150 + 2.25, 30 + 2.25


def village(make_plan, roads=(DRIVEWAY, MAIN), *, damage=None, **values):
    marks = {
        "evacuees": [mark(0, 66, name="Village", people=1500, **values)],
        "shelters": [mark(2000, 0, capacity=1500)],
    }
    return make_plan(list(roads), **marks, **(damage or {}))


def test_a_village_is_not_held_back_by_the_driveway_that_it_lies_on(make_plan):
    result = free_plan(village(make_plan))
    summary, (trip,) = result.summary, result.layers["departures"].itertuples()
    assert (summary["clearance_min"], summary["nearest_min"]) == pytest.approx((ALL_STREETS_MIN,) * 2, rel=1e-3)
    assert (summary["status"], summary["warnings"]) == ("optimal", [])
    assert (trip.time_min, trip.length_m, len(trip.geometry.coords)) == pytest.approx((2.25, 2066, 3), rel=1e-3)
    assert result.layers["bottlenecks"]["capacity_per_hour"].tolist() == [3000]


@pytest.mark.parametrize("values", [{"joins": "spot"}, {"spread_m": 30}])
def test_where_its_own_access_limits_the_answer_that_is_said_first_and_shown(make_plan, values):
    for analysis, options, key, expected in (
        ("evacuate", {"orders": False}, "clearance_min", pytest.approx(ONE_CONNECTOR_MIN, rel=1e-3)),
        ("evacuate", {"spread_min": 10}, "clearance_min", pytest.approx(150 / 0.9 + 2.25, rel=0.01)),  # in a queue
        ("shelters", {}, "people_per_hour", pytest.approx(600, rel=1e-3)),
    ):
        result = api.run(analysis, village(make_plan, **values), **options)
        assert result.summary[key] == expected and "split" not in result.summary["warnings"][0]
        assert "limited by the streets right at these marks" in result.summary["warnings"][0]
        (place,) = result.layers["doubts"].itertuples()
        assert (place.kind, place.name) == ("access", "Village") and "600 people an hour" in place.doubt


def test_a_shelter_fills_by_its_gates(make_plan):
    marks = {"evacuees": [mark(2000, 0, people=1500)], "shelters": [mark(0, 66, capacity=1500)]}
    plan = make_plan([DRIVEWAY, MAIN], **marks)
    assert free_plan(plan).summary["clearance_min"] == pytest.approx(ALL_STREETS_MIN, rel=1e-3)
    assert api.run("shelters", plan).summary["people_per_hour"] == pytest.approx(3000)
    assert api.run("shelters", plan, model="over-time").summary["people"] == pytest.approx(50 * 57.75)


def test_connectors_pass_no_block_and_no_bridge(make_plan):
    assert free_plan(village(make_plan, damage={"blocked": [mark(0, 30)]})).summary["evacuated"] == 0
    bridge = {**DRIVEWAY, "properties": {**DRIVEWAY["properties"], "bridge": 1}}
    summary = free_plan(village(make_plan, (bridge, MAIN))).summary
    assert summary["clearance_min"] == pytest.approx(ONE_CONNECTOR_MIN, rel=1e-3)


def test_other_traffic_cannot_use_a_crowds_connectors(make_plan):
    lane = road((0, 2066), (0, 66), highway="primary", capacity_vph=1500, time_min=2)
    evacuees = [mark(5, 60, people=500), mark(0, 2066, people=1000)]
    plan = make_plan([lane, DRIVEWAY, MAIN], evacuees=evacuees, shelters=[mark(2000, 0, capacity=1500)])
    assert free_plan(plan).summary["clearance_min"] == pytest.approx(100 + 4.25, rel=2e-3)


def test_a_road_always_lies_between_a_crowd_and_a_shelter(make_plan):
    steps = [road((x, 0), (x + 50, 0), capacity_vph=300, time_min=0.1) for x in range(0, 300, 50)]
    plan = make_plan(steps, evacuees=[mark(1, 5, people=5000)], shelters=[mark(299, 5, capacity=5000)])
    assert api.run("shelters", plan).summary["people_per_hour"] == pytest.approx(600)


def test_connectors_work_with_failures_contraflow_and_trials(make_plan):
    risky = [{**item, "properties": {**item["properties"], "fail_prob": 0.2}} for item in (DRIVEWAY, MAIN)]
    plan = village(make_plan, risky)
    assert api.run("shelters", plan, model="robust", loss_by_road=True).summary["people"] == pytest.approx(40 * 57.75)
    assert api.run("shelters", plan, model="robust", failed_links=1).summary["failed_roads"] == [2]
    assert free_plan(plan, contraflow="2").summary["clearance_min"] == pytest.approx(17.25, rel=1e-3)
    assert api.run("stress", plan, analysis="shelters", draws=3).summary["intact"]["people_per_hour"] == 3000
    assert [row["road_id"] for row in api.run("priorities", plan, analysis="shelters").summary["protect"]] == [2]
