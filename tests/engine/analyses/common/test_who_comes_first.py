"""The severe and those in a zone's way get the beds and the room, and a facility that will be cut off comes last."""

from itertools import pairwise

import pytest

from crisisroads.engine import api
from towns import feature, lonlat, mark, road, zone

BOTH_WAYS = pytest.mark.parametrize("orders", [True, False])
AT_ONCE = {"persons_per_vehicle": 1, "spread_min": 0}
DISCHARGE = 0.9  # of a road's capacity, where people queue as they do under orders


def street(*xs, **values):
    values = {"oneway": 0, "speed_kmh": 60, "capacity_vph": 1500, **values}
    return [road((a, 0), (b, 0), **values) for a, b in pairwise(xs)]


def ring(minute):
    """Water from x = -1000 to 4000, but for a dry patch around x = 2000."""
    outer, hole = (
        zone(*box)["geometry"]["coordinates"][0] for box in ((-999, -999, 4000, 999), (1700, -300, 2300, 300))
    )
    return feature("Polygon", [outer, hole], {"closed": 1, "from_min": minute})


def sent(result):
    return result.layers["departures"].groupby(["origin", "shelter"])["people"].sum().to_dict()


def left(result):
    return {row.name: (row.cause, row.people) for row in result.layers["stranded"].itertuples()}


@pytest.fixture
def island(make_plan):
    """Beach floods, School is ringed, and Hill and Arena lie beyond the water."""

    def make(beach=300, hill=0, arena=600, minute=120, way_out_vph=1500, more=(), **school):
        return make_plan(
            street(0, 2000) + street(2000, 7000, capacity_vph=way_out_vph) + street(7000, 8000, 9000),
            evacuees=[mark(0, 0, name="Beach", people=beach), mark(8000, 0, name="Hill", people=hill), *more],
            shelters=[
                mark(2000, 0, name="School", capacity=600, **school),
                mark(9000, 0, name="Arena", capacity=arena),
            ],
            hazards=[ring(minute)],
        )

    return make


def test_the_immediate_case_gets_the_near_hospital_by_every_way_in(fault, command):
    plan = fault("severe-rides-farthest")
    routes = api.run("allocate", plan).layers["routes"]
    assert dict(zip(routes["severity"], routes["hospital"], strict=True)) == {3: "Near", 1: "Far"}
    trips = [command("run", "allocate", plan, *flag)[1]["by_severity"][0] for flag in ((), ["--no-severe-nearest"])]
    assert [row["mean_min"] for row in trips] == pytest.approx([1, 15], abs=0.1)
    wrapped = command("run", "stress", plan, "--analysis", "allocate", "--draws", 2, "--no-severe-nearest")[1]
    assert wrapped["options"]["severe_nearest"] is False


def test_the_command_gives_orders_unless_told_not_to(fault, command):
    plan = fault("room-goes-to-the-safe")
    assert ["waves" in command("run", "evacuate", plan, *flag)[1] for flag in ((), ["--no-orders"])] == [True, False]


@BOTH_WAYS
@pytest.mark.parametrize("options", [{}, {"at_min": 0}, {"choose": 1}, {"contraflow": "1"}])
def test_the_room_goes_to_those_whom_the_zone_will_reach(fault, orders, options):
    result = api.run("evacuate", fault("room-goes-to-the-safe"), orders=orders, spread_min=10, **options)
    assert (sent(result), left(result)) == ({("Beach", "School"): 300}, {"Hill": ("full", 300)})
    assert orders or result.summary["status"] == "optimal"


@BOTH_WAYS
def test_the_room_of_the_one_shelter_that_opens_goes_to_them_too(make_plan, orders):
    evacuees = [mark(0, 0, name="Beach", people=300), mark(5000, 0, name="Hill", people=300)]
    shelters = [mark(6000, 0, name="A", capacity=400), mark(7000, 0, name="B", capacity=400)]
    hazards = [zone(-500, -500, 500, 500, closed=1, from_min=60)]
    plan = make_plan(street(0, 5000, 6000, 7000), evacuees=evacuees, shelters=shelters, hazards=hazards)
    result = api.run("evacuate", plan, choose=1, orders=orders, spread_min=10)
    assert sent(result) == {("Beach", "A"): 300, ("Hill", "A"): 100}


@BOTH_WAYS
def test_room_that_the_endangered_cannot_reach_in_time_goes_to_the_others(make_plan, orders):
    evacuees = [mark(0, 0, name="Beach", people=500), mark(5000, 0, name="Hill", people=500)]
    hazards = [zone(-500, -500, 1000, 500, closed=1, from_min=21)]  # 20 minutes at 10 people a minute
    roads = street(0, 5000, 6000, capacity_vph=600)
    plan = make_plan(roads, evacuees=evacuees, shelters=[mark(6000, 0, name="A", capacity=500)], hazards=hazards)
    found = sent(api.run("evacuate", plan, orders=orders, **AT_ONCE))
    assert found["Beach", "A"] == pytest.approx(200 * DISCHARGE**orders, abs=3) and sum(found.values()) == 500


@BOTH_WAYS
def test_a_road_that_closes_is_kept_for_the_endangered(make_plan, orders):
    evacuees = [mark(0, 0, name="Beach", people=500), mark(1500, 0, name="Hill", people=500)]
    hazards = [zone(-500, -500, 500, 500, closed=1, from_min=60), zone(2000, -500, 3000, 500, closed=1, from_min=23)]
    roads = street(0, 1500, 6000, 30_000, capacity_vph=600)
    plan = make_plan(roads, evacuees=evacuees, shelters=[mark(6000, 0, name="A", capacity=2000)], hazards=hazards)
    result = api.run("evacuate", plan, orders=orders, **AT_ONCE)
    if orders:  # an order cannot pick those at the head of the queue, so all of Beach stop short of the closing road
        assert (result.summary["caught"], result.summary["unplanned_caught"] > 800) == (0, True)
    else:
        assert sent(result)["Beach", "A"] >= 197


@BOTH_WAYS
@pytest.mark.parametrize("options", [{}, {"at_min": 0}, {"choose": 1}])
def test_nobody_goes_to_a_shelter_that_the_flood_will_ring_while_another_has_room(fault, orders, options):
    result = api.run("evacuate", fault("shelter-on-an-island"), orders=orders, **options)
    assert (sent(result), result.summary["cut_off_facilities"]) == ({("Beach", "Arena"): 300}, [])
    assert any("last resort" in text and "School" in text for text in result.summary["warnings"])
    assert result.layers["doubts"].query("kind == 'cut_off'")["name"].tolist() == ["School"]


@BOTH_WAYS
def test_it_takes_only_those_in_danger_who_have_no_other_place_and_the_answer_says_so(island, orders):
    result = api.run("evacuate", island(beach=500, hill=200, arena=300), orders=orders)
    assert sent(result) == {("Beach", "Arena"): 300, ("Beach", "School"): 200}
    assert left(result) == {"Hill": ("last_resort", 200)}
    assert result.analysis.headline(result.summary).endswith("The zones will cut off School.")


@BOTH_WAYS
def test_it_takes_those_who_would_be_caught_on_the_full_road_to_the_other(island, orders):
    """The road out passes 5 a minute, and whoever sets off after minute 36 is not through by minute 40."""
    result = api.run("evacuate", island(minute=40, way_out_vph=300), orders=orders, **AT_ONCE)
    assert result.summary["evacuated"] == 300
    assert sent(result)["Beach", "Arena"] == pytest.approx(180 * DISCHARGE**orders, abs=2 + 6 * orders)


@BOTH_WAYS
@pytest.mark.parametrize(("minute", "on_the_island"), [(120, 0), (40, 120)])
def test_without_shelters_ground_that_will_be_ringed_is_the_last_exit(make_plan, orders, minute, on_the_island):
    roads = street(0, 2000, name="Low") + street(2000, 2400, name="Low", capacity_vph=300)
    roads += street(2400, 9000, name="High", capacity_vph=300)
    plan = make_plan(roads, evacuees=[mark(0, 0, people=300)], hazards=[ring(minute)])
    summary = api.run("evacuate", plan, orders=orders, **AT_ONCE).summary
    assert summary["evacuated"] == 300
    assert any("will cut off" in text for text in summary["warnings"]) == bool(on_the_island)
    assert orders or summary["shelters"]["Exit: High"] == pytest.approx(300 - on_the_island, abs=2)


def test_those_who_live_on_the_island_may_use_it(island):
    result = api.run("evacuate", island(arena=300, more=[mark(2100, 0, name="Isle", people=50)]), orders=False)
    assert result.summary["shelters"] == {"School": 50, "Arena": 300}


def test_buses_too_take_nobody_from_safe_ground_to_it(island):
    plan = island(beach=100, hill=50, arena=50)
    result = api.run("dispatch", plan, carry="evacuees", vehicles=2)
    assert result.layers["destinations"].set_index("name")["load"].to_dict() == {"School": 50, "Arena": 50}
    assert result.layers["unassigned"][["name", "cause", "people"]].values.tolist() == [["Hill", "last_resort", 50]]


def test_a_dry_stretch_of_a_through_road_between_two_zones_is_an_island(make_plan):
    shelters = [mark(2000, 0, name="School", capacity=9), mark(9000, 0, name="Arena", capacity=9)]
    hazards = [zone(west, -500, east, 500, from_min=99) for west, east in ((-500, 1700), (2300, 4000))]
    plan = make_plan(street(0, 2000, 9000), evacuees=[mark(0, 0, people=9)], shelters=shelters, hazards=hazards)
    assert api.run("evacuate", plan, spread_min=10).summary["shelters"] == {"School": 0, "Arena": 9}


def test_a_refuge_is_used_like_any_shelter(island):
    summary = api.run("evacuate", island(refuge=1)).summary
    assert (summary["shelters"], summary["cut_off_facilities"]) == ({"School": 300, "Arena": 0}, [])


@pytest.mark.parametrize("method", ["exact", "genetic"])
@pytest.mark.parametrize("near", [2000, 3000], ids=["ringed", "under water"])
@pytest.mark.parametrize(("far_beds", "loads"), [(9, {"Near": 0, "Far": 5}), (3, {"Near": 2, "Far": 3})])
def test_a_hospital_that_a_later_zone_will_cut_off_is_the_last_resort(make_plan, method, near, far_beds, loads):
    hospitals = [mark(near, 0, name="Near", capacity=9), mark(9000, 0, name="Far", capacity=far_beds)]
    plan = make_plan(street(0, 2000, 9000), casualties=[mark(0, 0, count=5)], hospitals=hospitals, hazards=[ring(120)])
    assert api.run("allocate", plan, at_min=0, method=method).summary["hospitals"] == loads


@pytest.mark.parametrize(("dry_severity", "bed"), [(2, "Beach"), (3, "Hill")])
def test_the_last_bed_goes_by_severity_and_then_to_whom_a_later_zone_will_reach(make_plan, dry_severity, bed):
    casualties = [mark(0, 0, name="Beach", severity=2), mark(8000, 0, name="Hill", severity=dry_severity)]
    plan = make_plan(street(0, 9000), casualties=casualties, hospitals=[mark(9000, 0, capacity=1)], hazards=[ring(120)])
    assert api.run("allocate", plan, at_min=0).layers["routes"]["casualty"].tolist() == [bed]


SQUARE = [road((0, 0), (3000, 0), (3000, 3000), (0, 3000), (0, 0), oneway=0)]
SHORE = feature("LineString", [lonlat(*xy) for xy in ((3400, 300), (5000, 300), (5000, -300), (3400, -300))], {})


@pytest.mark.parametrize(
    ("spur", "water", "hazard", "is_cut_off"),
    [
        ((1500, 1500), [], (2400, 400, 2700, 600), True),
        ((4500, 0), [SHORE], (3300, -400, 3600, 400), True),
        ((4500, 0), [], (3300, -400, 3600, 400), False),
        ((1500, 1500), [], (-100, 1000, 100, 1200), False),
    ],
    ids=["amid the main roads", "on a peninsula", "at the edge of the import", "with a way round"],
)
def test_a_shelter_is_cut_off_only_where_the_data_show_it(make_plan, spur, water, hazard, is_cut_off):
    marks = {"evacuees": [mark(0, 0, people=9)], "shelters": [mark(*spur, capacity=9)], "water": water}
    plan = make_plan([*SQUARE, road((3000, 0), spur, oneway=0)], hazards=[zone(*hazard, from_min=99)], **marks)
    assert ("cut_off" in api.run("evacuate", plan).layers["doubts"]["kind"].tolist()) == is_cut_off
