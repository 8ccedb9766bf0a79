"""Cars and buses in one evacuation: nobody is counted twice, no room is given twice, and nobody is kept in danger."""

import random
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.evacuate.buses import fetch, reserved_room, without_car
from crisisroads.engine.checks.buses import check_together
from crisisroads.engine.checks.dispatch import DispatchRules, Drive, check_drives
from crisisroads.engine.monitor import Monitor
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses.evacuate import EVACUATE
from crisisroads.spec.errors import EngineError, InputError
from towns import grid, mark, road, zone

STREET = [road((x, 0), (x + 200, 0), oneway=0, time_min=1, name="High") for x in range(0, 2000, 200)]
FLOOD = zone(-100, -50, 500, 50, closed=1, from_min=60)
SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


class Town:
    """The buses' part alone, as an evacuation calls it."""

    def __init__(self, plan, **options):
        self.study = study = Study(open_plan(plan), EVACUATE.check(options), Monitor())
        origins, shelters = study.marks("evacuees"), study.marks("shelters", required=False)
        self.people, self.room = study.counts(origins, "people"), study.capacities(shelters, "")
        study.attach((origins, "origin"), (shelters, "destination"), crowds=True, timed=True)
        self.fetched = without_car(study, origins, self.people)

    def reserved(self, **more):
        return reserved_room(self.study, self.room, self.people, self.fetched, **more)

    def fetch(self, room=None, opened=None, delay=None, by_min=0.0, seconds=60):
        opened = np.ones(len(self.room), dtype=bool) if opened is None else np.array(opened)
        room = self.room if room is None else np.array(room)
        delay = np.zeros((2, len(self.study.plan.roads.tail))) if delay is None else delay
        return fetch(self.study, self.fetched, room, opened, delay, seconds, by_min)


def one_street(make_plan, room=500, **more):
    evacuees, shelters = [mark(0, 0, people=200, no_car=100)], [mark(2000, 0, name="School", capacity=room)]
    return make_plan(STREET, evacuees=evacuees, shelters=shelters, **more)


@pytest.mark.parametrize("orders", [True, False])
def test_a_school_receives_no_more_than_its_room_by_car_and_bus_together(make_plan, orders):
    shelters = [mark(400, 0, name="School", capacity=300), mark(2000, 0, name="Arena", capacity=1000)]
    plan = make_plan(STREET, evacuees=[mark(0, 0, people=600), mark(200, 0, people=400)], shelters=shelters)
    result = api.run("evacuate", plan, no_car_percent=30, buses=3, orders=orders)
    by_car = result.layers["departures"].groupby("shelter")["people"].sum()
    by_bus = result.layers["bus_trips"].groupby("destination")["people"].sum()[lambda load: load > 0]
    assert (by_car.sum(), by_bus.reindex(["School", "Arena"]).sum()) == (700, 300)
    loads = by_car.add(by_bus, fill_value=0)[["School", "Arena"]]
    assert loads["School"] <= 300 and loads.to_dict() == result.summary["shelters"]
    assert (result.summary["evacuated"], result.summary["by_bus"], result.summary["buses"]) == (1000, 300, 3)
    assert result.summary["clearance_min"] >= result.summary["last_bus_min"]


def test_a_share_is_whole_people_with_the_right_total_and_a_points_own_count_comes_first(make_plan):
    evacuees = [mark(x, 0, people=3) for x in range(0, 2000, 200)] + [mark(2000, 0, people=50, no_car=20)]
    plan = make_plan(STREET, evacuees=evacuees, shelters=[mark(0, 0, capacity=99)])
    assert Town(plan, no_car_percent=10).fetched.tolist() == [1] * 3 + [0] * 7 + [20]  # rounding up would fetch 10
    assert Town(plan).fetched.tolist() == [0] * 10 + [20] and not Town(plan, mode="walk").fetched.any()
    with pytest.raises(InputError, match="On foot nobody is fetched"):
        api.run("evacuate", plan, mode="walk", buses=2)


def test_short_room_goes_to_the_endangered_of_both_groups_and_then_in_fair_shares(make_plan):
    evacuees = [mark(0, 0, people=100, no_car=80), mark(1600, 0, people=1000, no_car=100)]
    town = Town(make_plan(STREET, evacuees=evacuees, shelters=[mark(2000, 0, capacity=300)], hazards=[FLOOD]))
    assert town.reserved().tolist() == [80 + 20]  # a tenth of the 200 places that the flooded leave
    assert town.reserved(choosing=True).tolist() == [80 + 20]


def test_no_room_is_kept_where_those_without_a_car_cannot_come(make_plan):
    evacuees = [mark(0, 0, people=100, no_car=100), mark(1600, 0, people=100)]
    shelters = [mark(200, 0, capacity=100), mark(2000, 0, capacity=100)]
    plan = make_plan(STREET, evacuees=evacuees, shelters=shelters, blocked=[mark(1100, 0)])
    assert Town(plan).reserved().tolist() == [100, 0]
    assert api.run("evacuate", plan, orders=False).summary["evacuated"] == 200


def test_buses_keep_to_the_open_shelters_and_to_the_room_that_is_left(make_plan):
    shelters = [mark(x, 0, capacity=500) for x in (200, 400, 2000)]
    town = Town(make_plan(STREET, evacuees=[mark(0, 0, people=100)], shelters=shelters), no_car_percent=100, buses=2)
    assert town.fetch([500, 30, 70], [False, True, True]).load.tolist() == [0, 30, 70]


def test_buses_sit_in_the_queues_and_never_drive_against_contraflow(make_plan):
    town, delay = Town(one_street(make_plan), buses=2, ready_min=7), np.zeros((2, len(STREET)))
    assert town.fetch().arrival_min.tolist() == pytest.approx([7 + 10 + 5 + 10] * 2)
    delay[0, 3], delay[1, 4] = 6, 2
    assert town.fetch(delay=delay).arrival_min.tolist() == pytest.approx([32 + 8] * 2)
    delay[1, 4] = np.inf
    assert town.fetch(delay=delay).left[["people", "cause"]].to_numpy().tolist() == [[100, "no_vehicle"]]


@pytest.mark.parametrize(("by_min", "hazards", "buses"), [(0, [], 2), (55, [], 1), (999, [FLOOD], 1)])
def test_with_no_fleet_as_few_buses_are_taken_as_end_with_the_cars(make_plan, by_min, hazards, buses):
    town = Town(one_street(make_plan, hazards=hazards))
    found = town.fetch(by_min=by_min)  # a first trip ends at minute 25, and a second at 55
    assert (found.figures["buses"], found.sheltered.tolist()) == (buses, [100])
    assert town.study.monitor.warnings[0].startswith(f"No buses were given. This takes {buses}")
    assert found.slack_min == pytest.approx(60 - 47.5 if hazards else np.inf, abs=0.01)  # out of the flood by 47.5


@pytest.mark.parametrize("minute", [30, 50])  # one bus would be too late, or have only 2.5 minutes to spare
def test_with_no_fleet_enough_buses_are_taken_to_beat_the_zone_with_a_margin(make_plan, minute):
    found = Town(one_street(make_plan, hazards=[zone(-100, -50, 500, 50, closed=1, from_min=minute)])).fetch(by_min=999)
    assert (found.figures["buses"], found.sheltered.tolist()) == (2, [100])


def test_the_buses_entered_at_a_site_are_the_fleet(make_plan):
    result = api.run("evacuate", one_street(make_plan, sites=[mark(200, 0, name="Depot", vehicles=1, seats=100)]))
    assert result.layers["buses"][["base", "seats", "trips"]].to_numpy().tolist() == [["Depot", 100, 1]]
    assert result.summary["last_bus_min"] == pytest.approx(1 + 5 + 10)


@pytest.mark.parametrize("room", [0, 30])
def test_the_endangered_without_room_are_driven_to_safe_ground_and_the_safe_stay(make_plan, room):
    evacuees = [mark(0, 0, people=100), mark(1800, 0, people=100)]
    plan = make_plan(STREET, evacuees=evacuees, shelters=[mark(2000, 0, capacity=30)], hazards=[FLOOD])
    found = Town(plan, no_car_percent=100, buses=3).fetch([room])
    assert (found.sheltered.tolist(), found.safe_ground.tolist()) == ([room, 0], [100 - room, 0])
    assert found.tables["dropoffs"].set_index("name")["load"]["Safe ground: High"] == 100 - room
    assert found.left[["people", "cause"]].to_numpy().tolist() == [[100, "full"]]


def test_without_shelters_the_buses_leave_the_zone(make_plan):
    plan = make_plan(STREET, evacuees=[mark(0, 0, people=200), mark(1800, 0, people=100)], hazards=[FLOOD])
    summary = api.run("evacuate", plan, no_car_percent=50, spread_min=10).summary
    assert (summary["evacuated"], summary["by_bus"]) == (300, 100)


def test_the_buses_count_in_the_shelters_times_and_in_the_last_minute_for_the_order(make_plan):
    result = api.run("evacuate", one_street(make_plan, hazards=[FLOOD]), buses=1, spread_min=0)
    summary, (school,) = result.summary, result.layers["shelters"].itertuples()
    assert (school.load, school.last_min) == (200, summary["last_bus_min"]) and school.first_min < 11
    # The cars could wait until minute 52. The second bus is out by 47.5, and by the cars' queue later.
    assert 60 - 47.5 - 5 < summary["order_by_min"] < 60 - 47.5
    assert summary["unplanned_ninety_min"] == summary["ninety_min"]
    assert result.layers["areas"][["people", "order"]].to_numpy().tolist() == [
        [200, "Around High: leave now for School. If you have no car, wait for the bus."]
    ]


def test_a_point_where_nobody_has_a_car_has_an_area_and_an_order(make_plan):
    evacuees = [mark(0, 0, name="Home", people=40, no_car=40), mark(1600, 0, name="Town", people=100)]
    plan = make_plan(STREET, evacuees=evacuees, shelters=[mark(2000, 0, name="School", capacity=200)])
    orders = api.run("evacuate", plan).layers["areas"]["order"].tolist()
    assert orders == ["Home: get ready now, and wait for the bus.", "Town: leave now for School."]


@pytest.mark.parametrize("orders", [True, False])
def test_room_that_the_buses_cannot_fill_goes_to_the_drivers(make_plan, orders):
    evacuees = [mark(0, 0, name="Beach", people=100, no_car=100), mark(1600, 0, name="Hill", people=100)]
    hazards = [zone(-100, -50, 500, 50, closed=1, from_min=20)]  # one load gets out, by minute 17.5
    plan = make_plan(STREET, evacuees=evacuees, shelters=[mark(2000, 0, capacity=100, vehicles=1)], hazards=hazards)
    result = api.run("evacuate", plan, orders=orders)
    assert [result.summary[key] for key in ("evacuated", "by_bus", "caught", "order_by_min")] == [100, 50, 50, None]
    left = result.layers["stranded"][["name", "people", "fate", "cause"]].to_numpy().tolist()
    assert left == [["Hill", 50, "at_home", "full"], ["Beach", 50, "caught", "too_few"]]


def test_the_room_is_shared_out_again_among_the_chosen_shelters(make_plan):
    evacuees = [mark(0, 0, people=100, no_car=100), mark(1600, 0, people=100)]
    shelters = [mark(200, 0, capacity=100), mark(2000, 0, capacity=100), mark(1800, 0, capacity=1)]
    plan = make_plan(STREET, evacuees=evacuees, shelters=shelters, blocked=[mark(1100, 0)])
    assert api.run("evacuate", plan, choose=2).summary["evacuated"] == 200


def test_the_shelter_that_opens_is_chosen_for_those_without_a_car_too(make_plan):
    evacuees = [mark(0, 0, people=100, no_car=100), mark(1600, 0, people=10)]
    shelters = [mark(2000, 0, name="Hut", capacity=200), mark(200, 0, name="School", capacity=200)]
    plan = make_plan(STREET, evacuees=evacuees, shelters=shelters, blocked=[mark(1100, 0)])
    assert api.run("evacuate", plan, choose=1).summary["shelters"] == {"School": 100}


def test_everyone_may_be_without_a_car(make_plan):
    plan = make_plan(STREET, evacuees=[mark(0, 0, people=100)], shelters=[mark(2000, 0, capacity=100)])
    summary = api.run("evacuate", plan, no_car_percent=100).summary
    assert (summary["evacuated"], summary["clearance_min"]) == (100, pytest.approx(25))


@pytest.mark.parametrize(("by_car", "by_bus", "load"), [(101, 99, 200), (99, 101, 200), (100, 100, 501)])
def test_the_checker_refuses_people_or_room_counted_twice(make_plan, by_car, by_bus, load):
    study = Town(one_street(make_plan)).study
    check_together(study.plan, study.options, *np.array([[100], [100], [500]]))
    with pytest.raises(EngineError):
        check_together(study.plan, study.options, *np.array([[by_car], [by_bus], [load]]))


@settings(SEEDED, max_examples=5)
@given(seed=st.integers(0, 10_000))
def test_in_any_town_with_time_the_room_is_filled_and_nobody_without_a_car_is_caught(make_plan, seed):
    rng = random.Random(seed)
    spots = rng.sample([(200 * x, 200 * y) for x in range(4) for y in range(4)], 5)
    plan = make_plan(
        grid(4),
        evacuees=[mark(*spot, people=rng.randint(1, 150)) for spot in spots],
        shelters=[mark(600, y, capacity=rng.randint(0, 250)) for y in (0, 600)],
        hazards=[zone(-50, -50, 300, 650, closed=1, from_min=500)],
    )
    town, wet = Town(plan, no_car_percent=rng.choice([5, 40, 100])), np.array([x < 300 for x, _ in spots])
    reserved = town.reserved()
    assert (reserved <= town.room).all() and reserved.sum() <= town.fetched.sum()
    assert (town.room - reserved).sum() <= (town.people - town.fetched).sum() or reserved.sum() == town.fetched.sum()
    found = town.fetch(reserved, seconds=0.1)
    assert found.load.tolist() == reserved.tolist()
    assert (found.sheltered + found.safe_ground)[wet].tolist() == town.fetched[wet].tolist()
    assert not found.safe_ground[~wet].any() and not (found.safe_ground.any() and found.sheltered[~wet].any())


def test_the_bus_routes_reach_phones_and_the_workbook(make_plan, tmp_path):
    plan, result = one_street(make_plan), tmp_path / "result.gpkg"
    api.run("evacuate", plan, buses=1, orders=False, out=result)
    api.export(plan, result, tmp_path / "routes.gpx")
    assert "<trk><name>Bus: Evacuee point 1 to School</name>" in (tmp_path / "routes.gpx").read_text(encoding="utf-8")
    api.export(plan, result, tmp_path / "result.xlsx")
    assert pd.read_excel(tmp_path / "result.xlsx", "Each bus's trips", engine="openpyxl")["On board"].tolist() == [
        0,
        50,
        0,
        50,
    ]


def test_one_bus_first_gets_everyone_out_of_the_flood_and_then_takes_them_on_to_the_shelter(make_plan):
    plan = make_plan(
        STREET,
        evacuees=[mark(0, 0, people=150)],
        shelters=[mark(2000, 0, name="School", capacity=120, vehicles=1)],
        hazards=[zone(-100, -50, 500, 50, closed=1, from_min=50)],
    )
    # By way of the school only two loads get out, by minutes 17.5 and 47.5. By way of safe ground three do, by 48.5.
    found = Town(plan, no_car_percent=100).fetch()
    assert (found.sheltered.tolist(), found.safe_ground.tolist(), found.load.tolist()) == ([120], [30], [120])
    result = api.run("dispatch", plan, carry="evacuees")
    assert result.summary["destinations"] == {"School": 120, "Safe ground: High": 30}
    assert (result.summary["carried"], result.summary["without_roof"]) == (150, 30)
    routes = result.layers["routes"].set_index("destination")
    assert routes.loc["School", ["people", "length_m"]].tolist() == pytest.approx([120, 2000], abs=1)
    assert result.summary["last_arrival_min"] == result.layers["trips"]["arrives_min"].max()


@pytest.mark.parametrize(("fetched_at", "boarding", "is_right"), [(9, 5, True), (3, 5, False), (9, 6, False)])
def test_the_checker_refuses_a_transfer_of_people_who_are_not_on_safe_ground_yet(fetched_at, boarding, is_right):
    one, home, roof, ground = np.ones(1), ("evacuees", 0), ("shelters", 0), ("shelters", 1)
    rules = DispatchRules("evacuees", "shelters", 9 * one, one, one > 0, 9 * one, one).with_safe_ground(1)
    drives = [Drive(0, roof, home, 0, 2, 0, 5), Drive(0, home, ground, 2, 4, 5, 0)]
    drives += [Drive(1, roof, ground, 0, fetched_at, 0, boarding), Drive(1, ground, roof, 9, 12, boarding, 0)]
    with nullcontext() if is_right else pytest.raises(EngineError, match="more people are fetched than wait"):
        check_drives(drives, [roof, roof], np.array([9, 9]), rules, carried=5, last_arrival=12)


@settings(SEEDED, max_examples=5)
@given(seed=st.integers(0, 10_000))
def test_in_any_town_in_a_hurry_nobody_stays_on_safe_ground_while_there_is_room(make_plan, seed):
    rng = random.Random(seed)
    spots = rng.sample([(200 * x, 200 * y) for x in range(3) for y in range(6)], 4)
    plan = make_plan(
        grid(6),
        evacuees=[mark(*spot, people=rng.randint(1, 120)) for spot in spots],
        shelters=[mark(1000, y, capacity=rng.randint(0, 200)) for y in (0, 1000)],
        hazards=[zone(-50, -50, x, 1050, closed=1, from_min=rng.randint(10, 60)) for x in (100, 300)],
    )
    town = Town(plan, no_car_percent=100, buses=rng.randint(1, 3))
    found = town.fetch(seconds=0.1)
    assert (found.load <= town.room).all() and found.load.sum() == found.sheltered.sum()
    assert not found.safe_ground.any() or (found.load == town.room).all()
    assert found.arrival_people.sum() + found.left["people"].sum() == town.people.sum()


def test_nobody_is_set_down_on_a_one_way_street_that_only_the_zone_leads_to(make_plan):
    out = road((400, 0), (400, 200), (800, 200), (800, 0), oneway=1, time_min=0.1, name="Out")
    plan = make_plan([*STREET, out], evacuees=[mark(0, 0, people=50)], hazards=[FLOOD])
    assert Town(plan, no_car_percent=100).fetch().tables["dropoffs"]["name"].tolist() == ["Safe ground: High"]
