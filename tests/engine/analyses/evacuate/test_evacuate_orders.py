"""Evacuation orders, against answers worked out by hand, the free plan, and rules that hold in every town."""

import itertools

import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.evacuate import areas
from crisisroads.engine.analyses.evacuate.params import EvacuationBudgetParams
from crisisroads.spec.analyses.evacuate_answer import answer
from crisisroads.spec.errors import InputError
from evacuate_towns import EvacuationTown
from order_towns import NEVER, OrderTown
from places import DATA
from runs import free_plan
from towns import grid, mark, road, zone

DISCHARGE = 0.9  # of a road's capacity, once people queue
FATES = ("evacuated", "without_roof", "caught")

DRAFTS_AT_ONCE = EvacuationBudgetParams(first_draft_s=0, report_every_s=0)


def street(*points, vph=600, minutes=1, **values):
    return road(*points, **{"oneway": 0, "time_min": minutes, "capacity_vph": vph, **values})


def orders(plan, /, **options):
    return api.run("evacuate", plan, **{"spread_min": 10, **options})


def fates(result):
    return tuple(result.summary[key] for key in FATES)


def taken(result):
    return [rung["measure"] for rung in result.summary["ladder"] if rung["taken"]]


@pytest.fixture
def folder(tmp_path, command):
    """Make a plan of a folder in tests/data/faults on the command line, and return the figures of one run."""
    numbers = itertools.count()

    def run(name, *flags, evacuees="evacuees", scenario=None):
        plan, files = tmp_path / f"{next(numbers)}.gpkg", DATA / "faults" / name
        only = ("--scenario", scenario) if scenario else ()
        command("import", files / "roads.geojson", plan)
        command("add", plan, "evacuees", files / f"{evacuees}.geojson")
        command("add", plan, "shelters", files / "shelters.geojson")
        command("add", plan, "hazards", files / f"{scenario or 'hazards'}.geojson", *only)
        status, summary, _ = command("run", "evacuate", plan, *flags, *only)
        assert status == 0
        return summary

    return run


@pytest.mark.parametrize(
    ("name", "right"), [("no-room-means-stay", [300, 600, 0]), ("queue-on-dry-ground", [1500, 0, 0])]
)
def test_nobody_is_kept_in_danger_for_want_of_room_or_to_spare_a_dry_street_its_queue(folder, name, right):
    summary = folder(name, "--spread-min", 10)
    assert [summary[key] for key in FATES] == right


def test_a_later_zone_or_fewer_rivals_shelter_no_fewer(folder):
    name, flags = "orders-later-zone-saves-fewer", ("--orders", "--spread-min", 10)
    late, early = (folder(name, *flags, scenario=scenario)["evacuated"] for scenario in ("late", "early"))
    assert late >= max(early, folder(name, *flags, scenario="late", evacuees="only-e3")["evacuated"]) > 126


def test_a_beach_that_cannot_all_be_saved_costs_the_town_nobody(folder):
    name, flags = "orders-lose-savable-people", ("--orders", "--spread-min", 10)
    assert folder(name, *flags)["evacuated"] > folder(name, *flags, evacuees="town_only")["evacuated"] == 540


def test_lanes_off_one_road_get_an_answer(folder):
    summary = folder("orders-over-capacity", "--orders", "--spread-min", 10)
    assert summary["evacuated"] + summary["caught"] == 120 and summary["evacuated"] > 60


def test_suggested_contraflow_shelters_no_fewer_when_the_zones_come_later(folder):
    name, flags = "contraflow-later-zone-saves-fewer", ("--suggest-contraflow", 2)
    assert folder(name, *flags, scenario="late")["evacuated"] >= folder(name, *flags, scenario="early")["evacuated"] > 0


@pytest.mark.parametrize("seed", [*range(18), 66, 252, 276])
def test_any_tiny_town_gets_orders_that_keep_the_rules(seed, make_plan):
    town = OrderTown(seed)
    town.check(api.run("evacuate", town.plan(make_plan), **town.options))


@pytest.mark.parametrize("seed", [2, 3, 32, 54])
def test_orders_save_about_as_many_as_the_free_plan_on_roads_that_carry_as_much(seed, make_plan):
    town = OrderTown(seed, plain=True)
    plan, wet = town.plan(make_plan), [str(spot) for spot in town.people if town.closes(spot) < NEVER]
    points = free_plan(plan, capacity_factor=DISCHARGE).layers["evacuees"].set_index("name").loc[wet]
    caught = orders(plan, spread_min=0, give_way_vph=3000).summary["caught"]
    assert points["people"].sum() - caught >= 0.95 * points["evacuated"].sum()


def test_nobody_is_too_slow_where_all_set_off_at_once(make_plan):
    left = orders(OrderTown(147, plain=True).plan(make_plan), spread_min=0).layers["stranded"]
    assert set(left["cause"]) == {"crowded"}


def test_room_that_the_endangered_cannot_reach_goes_to_the_others(make_plan):
    town = OrderTown(467)
    left = api.run("evacuate", town.plan(make_plan), **town.options).layers["stranded"]
    assert "at_home" not in set(left["fate"]) and "safe_ground" in set(left["fate"])


def test_only_roads_that_carry_anyone_have_a_load(make_plan):
    town = OrderTown(479)
    assert api.run("evacuate", town.plan(make_plan), **town.options).layers["road_load"]["share"].max() < NEVER


def test_a_run_with_no_time_to_weigh_orders_does_not_claim_that_none_gains(make_plan):
    summary = orders(EvacuationTown(2).plan(make_plan), time_limit=1e-3).summary
    assert "too short to weigh orders" in answer(summary)


def test_the_same_seed_gives_the_same_orders(make_plan):
    plan = EvacuationTown(2).plan(make_plan)
    one, other = (orders(plan, seed=5) for _ in range(2))
    assert one.summary["ladder"] == other.summary["ladder"]
    assert all(one.layers[name].equals(other.layers[name]) for name in ("departures", "areas", "queues"))


def one_road(make_plan, people=600, room=5000, minute=None, **marks):
    """It carries 20 people a minute, and they are out of the zone after 1 of its 5 minutes."""
    hazards = [zone(-99, -99, 200, 99, closed=1, from_min=minute)] if minute else []
    ends = {
        "evacuees": [mark(0, 0, name="Beach", people=people)],
        "shelters": [mark(1000, 0, name="Hall", capacity=room)],
    }
    return make_plan([street((0, 0), (1000, 0), minutes=5, name="High")], hazards=hazards, **{**ends, **marks})


@pytest.mark.parametrize("spread_min", [0, 10])
def test_one_road_takes_its_queue_plus_its_length_and_needs_no_plan(make_plan, spread_min):
    result = orders(one_road(make_plan), spread_min=spread_min, ready_min=7)
    summary, queue_min = result.summary, 600 / (DISCHARGE * 20)
    expected = [7 + 5 + queue_min, 7 + 5 + 0.9 * queue_min]
    assert [summary["clearance_min"], summary["ninety_min"]] == pytest.approx(expected, abs=0.4)
    assert (taken(result), summary["warnings"], summary["officers"]) == (["nearest"], [], 0)
    assert summary["lower_bound_min"] <= summary["free_min"] == pytest.approx(7 + 5 + 30, abs=0.01)
    assert result.layers["areas"]["order"].tolist() == ["Beach: leave now for Hall."]


def test_a_queue_loses_only_those_who_are_still_in_it_when_the_zone_comes(make_plan):
    result = orders(one_road(make_plan, minute=21), spread_min=0)
    assert result.summary["evacuated"] == pytest.approx(20 * DISCHARGE * 20, abs=4)
    assert result.layers["stranded"][["fate", "cause"]].to_numpy().tolist() == [["caught", "crowded"]]
    assert result.summary["order_by_min"] == pytest.approx(20 - 600 / (DISCHARGE * 20), abs=0.4)


@pytest.mark.parametrize(
    "options", [{}, {"spread_min": 0}, {"spread_min": None}, {"mode": "walk"}, {"shadow_percent": 50}]
)
def test_an_order_at_its_last_minute_saves_everyone_and_a_later_one_does_not(make_plan, options):
    plan = one_road(make_plan, minute=150)
    minute = orders(plan, **options).summary["order_by_min"]
    assert [bool(orders(plan, ready_min=minute + late, **options).summary["caught"]) for late in (0, 2)] == [
        False,
        True,
    ]


def test_room_that_the_caught_leave_empty_goes_to_those_without_a_roof(make_plan):
    result = orders(one_road(make_plan, people=100, room=30, minute=6))  # half of them set off too late
    assert fates(result) == (30, 20, 50)
    assert sorted(result.layers["stranded"]["cause"]) == ["full", "slow_start"]
    assert sum("wait there for word of a shelter" in text for text in result.layers["areas"]["order"]) == 1


def test_a_point_too_large_for_one_road_out_is_split_to_save_lives(make_plan):
    roads = [street((0, 0), (400, 0)), street((0, 0), (-800, 0), minutes=2)]
    ends = {"evacuees": [mark(0, 0, people=600)], "shelters": [mark(x, 0, capacity=600) for x in (400, -800)]}
    result = orders(make_plan(roads, hazards=[zone(-99, -99, 99, 99, closed=1, from_min=20)], **ends))
    assert fates(result) == (600, 0, 0) and result.summary["unplanned_caught"] > 200


def test_areas_are_told_their_shelters_where_the_nearest_would_jam(make_plan):
    roads = [street((0, 0), (400, 0), vph=3000), street((400, 0), (800, 0), vph=300)]
    roads.append(street((0, 0), (-2000, 0), vph=300, minutes=4))
    evacuees = [mark(x, 0, name=name, people=500, joins="spot") for x, name in ((0, "West"), (400, "East"))]
    shelters = [mark(800, 0, name="Near", capacity=1000), mark(-2000, 0, name="Far", capacity=1000)]
    result = orders(make_plan(roads, evacuees=evacuees, shelters=shelters))
    assert taken(result) == ["shelter"] and result.layers["junctions"].empty
    assert result.layers["areas"]["order"].tolist() == ["East: leave now for Near.", "West: leave now for Far."]
    expected = [1 + 900 / 9, 2.5 + 450 / 9]  # a lane passes 9 people a minute
    assert [result.summary["unplanned_ninety_min"], result.summary["ninety_min"]] == pytest.approx(expected, rel=0.03)


def test_those_with_time_to_spare_wait_for_their_wave(make_plan):
    roads = [street((0, 0), (400, 0), vph=1500), street((400, 0), (800, 0), vph=300)]
    evacuees = [mark(x, 0, name=name, people=300, joins="spot") for x, name in ((0, "Beach"), (400, "Hill"))]
    hazards = [zone(-99, -99, 390, 99, closed=1, from_min=38)]
    result = orders(make_plan(roads, evacuees=evacuees, shelters=[mark(800, 0, capacity=600)], hazards=hazards))
    assert fates(result) == (600, 0, 0) and result.summary["unplanned_caught"] > 0 and "waves" in taken(result)
    first, second = result.layers["areas"].itertuples()
    assert (first.name, first.wave, second.wave) == ("Beach", "A", "B") and "Hill: wait " in second.order
    assert [wave["from_min"] for wave in result.summary["waves"]] == [0, second.from_min]


def test_a_route_is_binding_where_the_quickest_closes_too_soon(make_plan):
    roads = [street((0, 0), (400, 0), name="Lane"), street((400, 0), (1200, 0), name="Shore")]
    roads += [
        street((400, 0), (400, 400), (1200, 400), (1200, 0), minutes=4, name="Ridge"),
        street((1200, 0), (9000, 0)),
    ]
    ends = {"evacuees": [mark(0, 0, name="Farm", people=50)], "shelters": [mark(1200, 0, name="Hall", capacity=50)]}
    result = orders(make_plan(roads, hazards=[zone(700, -99, 900, 99, closed=1, from_min=5)], **ends))
    assert fates(result) == (50, 0, 0) and result.summary["routes_binding"]
    assert result.layers["areas"]["order"].tolist() == ["Farm: leave now for Hall, only by way of Lane, Ridge."]
    assert result.layers["junctions"][["need", "instruction"]].to_numpy().tolist() == [
        ["sign", "For Hall: north on Ridge."]
    ]


def test_contraflow_is_weighed_but_taken_only_on_a_road_that_is_offered(make_plan):
    plan = one_road(make_plan)
    weighed, offered = orders(plan), orders(plan, contraflow="1")
    assert weighed.layers["contraflow"].empty and offered.layers["contraflow"]["road"].tolist() == ["High"]
    assert weighed.summary["ladder"][-1]["ninety_min"] == pytest.approx(offered.summary["ninety_min"])
    assert offered.summary["contraflow_gain_min"] == pytest.approx(300 / (DISCHARGE * 20), abs=0.5)


def test_neighbours_load_the_roads_and_need_no_room(make_plan):
    roads = [street((0, 0), (400, 0), vph=1500), street((400, 0), (2000, 0), minutes=4)]
    ends = {"evacuees": [mark(0, 0, people=600)], "shelters": [mark(2000, 0, capacity=600)]}
    result = orders(make_plan(roads, **ends), shadow_percent=50)
    assert fates(result) == (600, 0, 0)
    # The narrow road passes all 900, and the two streams take turns until about the end.
    full_min = 900 / (DISCHARGE * 20)
    assert result.layers["bottlenecks"]["full_min"].max() == pytest.approx(full_min)
    assert result.summary["clearance_min"] == pytest.approx(4 + full_min, rel=0.03)


def test_a_point_too_large_for_any_shelter_is_split_into_named_groups(make_plan):
    roads = [street((0, 0), (400, 0)), street((0, 0), (-400, 0))]
    shelters = [mark(400, 0, capacity=300), mark(-400, 0, capacity=300)]
    result = orders(make_plan(roads, evacuees=[mark(0, 0, name="Town", people=500)], shelters=shelters))
    assert sorted(result.layers["orders"]["name"]) == ["Town, group 1", "Town, group 2"]
    assert fates(result) == (500, 0, 0)


def test_a_crowd_leaves_from_the_streets_of_its_own_district(make_plan):
    district = zone(-50, -50, 250, 450, name="West")
    ends = {"evacuees": [mark(200, 200, people=3000, spread_m=250)], "shelters": [mark(1000, 1000, capacity=3000)]}
    result = orders(make_plan(grid(11, 100), districts=[district], **ends))
    starts = shapely.get_point(result.layers["departures"].geometry.to_numpy(), 0)
    assert result.layers["areas"]["name"].tolist() == ["West"] and len(set(starts)) > 5
    assert shapely.contains(shapely.geometry.shape(district["geometry"]), starts).all()


def test_orders_without_shelters_lead_out_of_the_zone(make_plan):
    result = orders(one_road(make_plan, minute=60, shelters=[]))
    assert result.layers["areas"]["order"].tolist() == ["Beach: leave now for safe ground (Exit: High)."]
    assert fates(result) == (600, 0, 0)


def test_orders_go_only_to_the_chosen_shelters_and_on_foot_too(make_plan):
    result = orders(EvacuationTown(2).plan(make_plan), choose=2, mode="walk")
    assert set(result.layers["orders"]["shelter"]) <= set(result.summary["chosen"])
    assert len(result.summary["chosen"]) == 2


def test_nobody_to_move_gives_no_orders(make_plan):
    result = orders(one_road(make_plan, room=0))
    assert result.summary["status"] == "infeasible" and result.layers["orders"].empty and fates(result) == (0, 600, 0)


def test_an_early_result_of_orders_has_its_routes_and_draws_no_areas(make_plan, monkeypatch):
    calls, drafts, describe = [], [], areas.Zoning.describe_areas
    monkeypatch.setattr(areas.Zoning, "describe_areas", lambda *given: calls.append(1) or describe(*given))
    last = orders(
        EvacuationTown(2).plan(make_plan), monitor=api.Monitor(on_draft=drafts.append), params=[DRAFTS_AT_ONCE]
    )
    assert drafts[0].layers["departures"]["people"].sum() == drafts[0].summary["evacuated"] == last.summary["evacuated"]
    assert drafts[0].layers["areas"].empty and len(last.layers["areas"]) and len(calls) == 1


@pytest.mark.parametrize("ordered", [False, True])
def test_the_suggested_contraflow_is_the_best_single_street(ordered, make_plan):
    roads = [
        street((0, 0), (400, 0), vph=1400, name="Wide"),
        street((400, 0), (600, 0), name="Neck"),
        street((600, 0), (800, 0), name="Neck"),
    ]
    roads += [street((0, 0), (0, 400), (800, 400), (800, 0), vph=100, minutes=3, name="Lane")]
    plan = make_plan(roads, evacuees=[mark(0, 0, people=1000)], shelters=[mark(800, 0, capacity=1000)])
    result = orders(plan, suggest_contraflow=1, orders=ordered)
    gains = [orders(plan, contraflow=ids, orders=ordered).summary["contraflow_gain_min"] for ids in ("1", "2,3", "4")]
    assert list(result.layers["contraflow"]["road"]) == ["Neck"]
    assert result.summary["contraflow_gain_min"] == pytest.approx(max(gains), rel=0.02) and max(gains) > 15
    with pytest.raises(InputError, match="needs travel by car"):
        orders(plan, suggest_contraflow=1, mode="walk")


def test_the_summary_says_when_it_rests_on_assumed_capacities(make_plan):
    def is_assumed(**values):
        roads = [road((0, 0), (100, 0), oneway=0, **values), road((0, 0), (-400, 0), oneway=0, **values)]
        shelters = [mark(100, 0, capacity=900), mark(-400, 0, capacity=900)]
        result = free_plan(make_plan(roads, evacuees=[mark(0, 0, people=900)], shelters=shelters))
        return result.summary["capacity_assumed"]

    assert is_assumed() and not is_assumed(capacity_vph=600)


def test_an_early_result_is_whole_and_leaves_no_trace_in_the_last(make_plan):
    plan, drafts = EvacuationTown(2).plan(make_plan), []
    last = free_plan(plan, monitor=api.Monitor(on_draft=drafts.append), params=[DRAFTS_AT_ONCE]).summary
    first = drafts[0]
    assert first.layers["departures"]["people"].sum() == first.summary["evacuated"] == last["evacuated"]
    assert first.summary["clearance_min"] > last["clearance_min"] and first.summary["status"] == "feasible"
    assert "early solution" in first.summary["warnings"][0] and last["warnings"] == free_plan(plan).summary["warnings"]
