import json
from collections import defaultdict

import pytest
import shapely

from crisisroads.engine import api
from crisisroads.spec.roads import WALK_M_PER_MIN, WALKERS_PER_M_HOUR
from runs import free_plan
from towns import grid, lonlat, mark, road, zone

# Two people ride in a vehicle, so 600 vehicles an hour are 20 people a minute.
STREET = {"oneway": 0, "time_min": 5, "capacity_vph": 600}


@pytest.fixture
def street(make_plan):
    def make(people=1000, room=5000, properties=None, **marks):
        return make_plan(
            [road((0, 0), (1000, 0), name="High Street", **{**STREET, **(properties or {})})],
            **{
                "evacuees": [mark(0, 0, name="Beach", people=people)],
                "shelters": [mark(1000, 0, name="Hill", capacity=room)],
                **marks,
            },
        )

    return make


def causes(result):
    return result.layers["stranded"].set_index("name")["cause"].to_dict()


def test_one_street_takes_its_queue_plus_its_length_and_is_proven(street):
    result = free_plan(street())
    summary, (row,) = result.summary, result.layers["departures"].to_dict("records")
    assert (summary["status"], summary["gap"], summary["evacuated"], summary["stranded"]) == ("optimal", 0, 1000, 0)
    assert [summary[key] for key in ("clearance_min", "lower_bound_min", "nearest_min")] == pytest.approx(
        [55] * 3, 1e-5
    )
    assert (row["origin"], row["shelter"], row["people"], row["via"]) == ("Beach", "Hill", 1000, "High Street")
    assert (row["from_min"], row["until_min"]) == pytest.approx((0, 50))
    for point in summary["safe_over_time"]:
        assert point["plan"] == pytest.approx(max(point["minute"] - 5, 0) * 20, abs=0.51)
    load = result.layers["road_load"][["from_min", "until_min", "people_per_hour", "share"]]
    assert load.to_numpy().tolist() == [pytest.approx([0, 50, 1200, 1])]
    assert result.layers["bottlenecks"]["full_min"].tolist() == pytest.approx([50])


@pytest.mark.parametrize(
    ("options", "marks", "minutes"),
    [
        ({"persons_per_vehicle": 4}, {}, 30),
        ({"capacity_factor": 0.5}, {}, 105),
        ({}, {"hazards": [zone(-50, -50, 1050, 50, capacity_factor=0.25, speed_factor=0.5)]}, 210),
    ],
)
def test_vehicles_and_damage_change_the_capacity(street, options, marks, minutes):
    assert free_plan(street(**marks), **options).summary["clearance_min"] == pytest.approx(minutes)


def test_walkers_go_against_a_one_way_street_at_the_capacity_of_its_width(make_plan):
    plan = make_plan(
        [road((1000, 0), (0, 0), oneway=1, width_m=2)],
        evacuees=[mark(0, 100, people=3000)],
        shelters=[mark(1000, 0, capacity=3000)],
    )
    minutes = 1100 / WALK_M_PER_MIN + 3000 / (2 * WALKERS_PER_M_HOUR / 60)
    assert free_plan(plan, mode="walk").summary["clearance_min"] == pytest.approx(minutes, rel=1e-3)
    assert causes(free_plan(plan)) == {"Evacuee point 1": "no_road"}


def test_a_farther_shelter_relieves_the_road_to_the_nearest(make_plan):
    plan = make_plan(
        [road((0, 0), (1000, 0), **STREET), road((0, 0), (-3000, 0), **{**STREET, "time_min": 15})],
        evacuees=[mark(0, 0, people=1000)],
        shelters=[mark(1000, 0, name="Near", capacity=1000), mark(-3000, 0, name="Far", capacity=1000)],
    )
    summary = free_plan(plan).summary
    # 20 (T - 5) + 20 (T - 15) = 1000
    assert (summary["clearance_min"], summary["nearest_min"]) == pytest.approx((35, 55))
    assert (summary["shelters"], summary["status"]) == ({"Near": 600, "Far": 400}, "optimal")


def test_near_people_use_a_shared_road_before_the_far_ones_reach_it(make_plan):
    plan = make_plan(
        [road((0, 0), (1000, 0), **{**STREET, "time_min": 20}), road((1000, 0), (2000, 0), **STREET)],
        evacuees=[mark(0, 0, name="Far", people=400), mark(1000, 0, name="Near", people=400)],
        shelters=[mark(2000, 0, capacity=800)],
    )
    result = free_plan(plan)
    assert result.summary["clearance_min"] == pytest.approx(45, rel=1e-4)
    assert len(result.layers["departures"]) == 2


def test_people_at_the_door_of_a_shelter_need_no_road(street):
    result = free_plan(street(evacuees=[mark(1000, 0, people=700)]))
    assert (result.summary["evacuated"], result.summary["status"]) == (700, "optimal")
    assert result.summary["clearance_min"] == pytest.approx(0, abs=1e-3)
    assert result.layers["road_load"].empty


def test_each_point_with_people_left_says_why(make_plan):
    plan = make_plan(
        [
            *grid(4, capacity_vph=600),
            road((600, 0), (900, 0), **STREET),
            road((600, 600), (900, 600), **{**STREET, "capacity_vph": 0}),
            road((5000, 0), (9000, 0), **STREET),
        ],
        evacuees=[
            mark(0, 0, name="Many", people=150),
            mark(900, 0, name="Behind a block", people=7),
            mark(900, 600, name="Behind a gate", people=5),
            mark(5000, 0, name="Island", people=3),
            mark(0, 3000, name="At sea", people=2),
            mark(200, 0, name="Uncounted"),
        ],
        shelters=[
            mark(0, 600, name="School", capacity=100),
            mark(200, 600, name="No number"),
            mark(400, 600, name="Shut", capacity=900, status="closed"),
        ],
        blocked=[mark(750, 0)],
    )
    result = free_plan(plan)
    assert causes(result) == {
        "Many": "full",
        "Behind a block": "cut_off",
        "Behind a gate": "no_capacity",
        "Island": "no_road",
        "At sea": "left_out",
    }
    assert (result.summary["evacuated"], result.summary["stranded"]) == (100, 67)
    assert {item["name"] for item in result.summary["rejected"]} == {"At sea", "Uncounted", "No number", "Shut"}
    assert free_plan(plan, default_capacity=30).summary["shelters"] == {"School": 100, "No number": 30}


@pytest.mark.parametrize("options", [{}, {"contraflow": "1"}])
@pytest.mark.parametrize(("room", "cause"), [(None, "no_shelter"), (0, "full")])
def test_when_nobody_can_be_sheltered_there_is_no_clearance_time(street, tmp_path, room, cause, options):
    result = free_plan(street(room=room), out=tmp_path / "out.gpkg", **options)
    summary = json.loads(json.dumps(result.summary, allow_nan=False))
    assert (summary["status"], summary["stranded"], summary["clearance_min"]) == ("infeasible", 1000, None)
    assert causes(result) == {"Beach": cause}


def test_the_nearest_shelter_rule_can_leave_people_whom_the_plan_shelters(make_plan):
    plan = make_plan(
        [
            road((0, 0), (1000, 0), **{**STREET, "oneway": 1, "time_min": 9}),
            road((2000, 0), (1000, 0), **{**STREET, "oneway": 1}),
            road((2000, 0), (4000, 0), **{**STREET, "time_min": 7}),
        ],
        evacuees=[mark(0, 0, name="West", people=100), mark(2000, 0, name="East", people=100)],
        shelters=[mark(1000, 0, capacity=100), mark(4000, 0, name="Large", capacity=101)],
    )
    summary = free_plan(plan).summary
    assert (summary["evacuated"], summary["nearest_evacuated"]) == (200, 100)
    assert any("100 more would be left" in warning for warning in summary["warnings"])


def test_choosing_one_shelter_can_leave_an_island_without(make_plan):
    plan = make_plan(
        [road((0, 0), (4000, 0), **STREET), road((0, 3000), (4000, 3000), **STREET)],
        evacuees=[mark(0, 0, name="Town", people=90), mark(0, 3000, name="Island", people=10)],
        shelters=[mark(4000, 3000, name="Hut", capacity=500), mark(4000, 0, name="Hall", capacity=100)],
    )
    result = free_plan(plan, choose=1)
    assert (result.summary["chosen"], causes(result)) == (["Hall"], {"Island": "not_chosen"})
    assert result.layers["shelters"]["open"].tolist() == [0, 1]


def test_contraflow_gives_a_street_the_lanes_of_both_directions(street):
    result = free_plan(street(), contraflow="1")
    figures = [result.summary[key] for key in ("clearance_min", "no_contraflow_min", "contraflow_gain_min")]
    assert (figures, result.summary["status"]) == (pytest.approx([30, 55, 25]), "optimal")
    (row,) = result.layers["contraflow"].to_dict("records")
    assert (row["links"], row["capacity_per_hour"]) == ("1", pytest.approx(2400))
    assert shapely.get_coordinates(row["geometry"])[-1] == pytest.approx(lonlat(1000, 0))


def test_a_bottleneck_is_one_row_whose_roads_can_be_given_to_contraflow(make_plan):
    plan = make_plan(
        [road((x + 500, 0), (x, 0), name="Long Street", **STREET) for x in (1000, 0, 500)],
        evacuees=[mark(0, 0, people=1000)],
        shelters=[mark(1500, 0, capacity=1000)],
    )
    (row,) = free_plan(plan).layers["bottlenecks"].itertuples()
    assert (row.road, row.links, row.people) == ("Long Street", "2,3,1", 1000)
    assert free_plan(plan, contraflow=row.links).summary["contraflow_gain_min"] == pytest.approx(25)


def test_contraflow_turns_an_inbound_carriageway_around_for_that_run_only(make_plan):
    plan = make_plan(
        [
            road((0, 0), (500, 30), (1000, 0), **{**STREET, "oneway": 1}),
            road((1000, 0), (500, -30), (0, 0), **{**STREET, "oneway": 1}),
        ],
        evacuees=[mark(0, 0, people=1000)],
        shelters=[mark(1000, 0, capacity=1000)],
    )
    assert free_plan(plan, contraflow="2").summary["clearance_min"] == pytest.approx(30)
    assert free_plan(plan).summary["clearance_min"] == pytest.approx(55)
    useless = free_plan(plan, contraflow="1")
    assert (useless.summary["contraflow_gain_min"], len(useless.layers["contraflow"])) == (0, 0)
    assert any("No gain" in warning for warning in useless.summary["warnings"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"choose": 4}, "only 3 are usable"),
        ({"choose": 1}, "2 are required: A, B"),
        ({"choose": 0}, "--choose"),
        ({"contraflow": "99"}, "no feature 99"),
        ({"contraflow": "1", "mode": "walk"}, "needs travel by car"),
    ],
)
def test_impossible_requests_name_their_cause(street, options, message):
    statuses = {"A": "required", "B": "required", "C": "candidate", "D": "closed"}
    plan = street(shelters=[mark(1000, 0, name=name, capacity=9, status=status) for name, status in statuses.items()])
    with pytest.raises(api.InputError, match=message):
        free_plan(plan, **options)


def test_points_without_people_are_refused(street):
    with pytest.raises(api.InputError, match="No evacuee point has any people"):
        free_plan(street(people=0))


@pytest.fixture
def crowded(make_plan):
    return make_plan(
        grid(5, capacity_vph=600),
        evacuees=[mark(0, y, people=500) for y in (0, 200, 400)],
        shelters=[mark(800, y, capacity=900) for y in (0, 400, 800)],
    )


@pytest.mark.parametrize("options", [{}, {"choose": 2}, {"contraflow": "1,2,3,4"}])
def test_a_time_limit_still_gives_a_whole_plan_and_a_true_bound(crowded, options):
    hurried, full = (free_plan(crowded, time_limit=limit, **options).summary for limit in (0.001, 1000))
    assert hurried["evacuated"] == 1500
    assert hurried["lower_bound_min"] <= full["clearance_min"] <= hurried["clearance_min"]
    assert any("time limit" in warning for warning in hurried["warnings"])
    assert all("streets right at these marks" in warning for warning in full["warnings"])


def test_the_best_so_far_is_passed_on_and_can_stop_the_search(crowded):
    seen = []
    free_plan(crowded, monitor=api.Monitor(on_best=seen.append))
    assert len(seen) > 1 and seen == sorted(seen, key=lambda item: -item["clearance_min"])

    def cancel(fraction, text):
        if text.startswith("Scheduling"):
            raise api.Cancelled

    with pytest.raises(api.Cancelled):
        free_plan(crowded, monitor=api.Monitor(cancel))


def test_the_road_load_accounts_for_every_departure(crowded):
    result = free_plan(crowded)
    load, rows = result.layers["road_load"], result.layers["departures"]
    net = defaultdict(float)
    for row in load.itertuples():
        people = row.people_per_hour * (row.until_min - row.from_min) / 60
        net[row.geometry.coords[0]] -= people
        net[row.geometry.coords[-1]] += people
    ends = sorted(round(people) for people in net.values() if abs(people) > 0.01)
    assert ends == [-500, -500, -500, *sorted(n for n in result.summary["shelters"].values() if n)]
    assert load["share"].max() == pytest.approx(1)
    assert rows["people"].sum() == result.summary["safe_over_time"][-1]["plan"] == 1500


def test_the_command_line_prints_the_fixed_names(street, command):
    flags = "--persons-per-vehicle", 2.5, "--choose", 1, "--no-orders"
    status, summary, _ = command("run", "evacuate", street(), *flags)
    assert (status, summary["evacuated"], summary["stranded"]) == (0, 1000, 0)
    assert (summary["clearance_min"], summary["lower_bound_min"]) == pytest.approx((45, 45), rel=1e-5)
