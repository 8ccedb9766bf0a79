"""The grid's streets are 200 m apart, and take a minute each."""

import math

import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.dispatch import roads, schedule
from plain_dispatch import best_by_enumeration
from random_towns import RandomTown
from towns import grid, lonlat, mark, road, zone

INSTANT = {"load_min": 0, "unload_min": 0}


def left(result):
    return {row.name: (row.people, row.cause) for row in result.layers["unassigned"].itertuples()}


@pytest.fixture
def street(make_plan):
    """Five casualties three minutes from the hospital."""
    return make_plan(
        grid(4), casualties=[mark(600, 0, name="School", count=5)], hospitals=[mark(0, 0, name="General", capacity=9)]
    )


def test_one_ambulance_shuttles_with_its_loading_and_unloading(street):
    result = api.run("dispatch", street, vehicles=1, load_min=2, unload_min=4, ready_min=10, deadline_min=30)
    summary, trips = result.summary, result.layers["trips"]
    # A trip arrives after 3 + 2 + 3 minutes, and the next begins 4 later.
    assert trips["arrives_min"].tolist() == pytest.approx([13, 18, 25, 30, 37, 42])
    assert trips["people"].tolist() == [0, 2, 0, 2, 0, 1] and set(trips["vehicle"]) == {"Ambulance 1"}
    assert (summary["status"], summary["carried"], summary["left"], summary["trips"]) == ("optimal", 5, 0, 3)
    assert summary["last_arrival_min"] == pytest.approx(42) == summary["lower_bound_min"]
    assert summary["mean_arrival_min"] == pytest.approx((2 * 18 + 2 * 30 + 42) / 5)
    curve = {row["vehicles"]: row["last_arrival_min"] for row in summary["fleet_curve"]}
    assert [curve[n] for n in (1, 2, 3)] == pytest.approx([42, 30, 18]) and summary["fewest_vehicles"] == 2
    assert summary["arrivals_over_time"] == [{"name": "General", "steps": [[18, 2], [30, 4], [42, 5]]}]
    assert result.layers["arrivals"][["by_min", "arrived"]].to_numpy().tolist() == [[20, 2], [30, 4], [50, 5]]
    assert result.layers["vehicles"]["driven_km"][0] == pytest.approx(3.6, rel=1e-3)
    assert "To finish within 30 min takes a fleet of 2." in result.analysis.headline(summary)


def test_it_asks_for_the_fleet_and_says_when_no_fleet_meets_the_deadline(street):
    with pytest.raises(api.InputError, match="How many vehicles"):
        api.run("dispatch", street)
    summary = api.run("dispatch", street, vehicles=1, deadline_min=10).summary
    assert summary["fewest_vehicles"] is None and any("before minute 11" in text for text in summary["warnings"])


@pytest.mark.parametrize("seed", range(6))
def test_random_damaged_towns_agree_with_enumeration(seed, make_plan):
    town = RandomTown(seed, blocks=seed)
    rng, (*points, one, other, base) = town.rng, [town.place() for _ in range(6)]
    people, severity, beds = [2, rng.randint(1, 2), 1], [3, rng.choice([2, 3]), 2], [rng.randint(1, 3), 3]
    plan = make_plan(
        town.roads(),
        casualties=[town.mark(p, count=n, severity=s) for p, n, s in zip(points, people, severity, strict=True)],
        hospitals=[town.mark(one, capacity=beds[0]), town.mark(other, capacity=beds[1], max_severity=2)],
        sites=[town.mark(base, vehicles=2, seats=2)],
        blocked=[town.mark(place) for place in town.blocks],
    )
    first, there, back = (
        [[math.inf if t is None else t for t in row] for row in town.times(*ends)]
        for ends in (([base], points), (points, [one, other]), ([one, other], points))
    )
    there = [[row[0], row[1] if s <= 2 else math.inf] for row, s in zip(there, severity, strict=True)]
    rules = {"level": [3 - s for s in severity], "load": 1, "unload": 2}
    carried, ends = best_by_enumeration(first, there, back, people, beds, [(0, 2)] * 2, **rules)
    summary = api.run("dispatch", plan, load_min=1, unload_min=2).summary
    assert tuple(row["carried"] for row in summary["by_severity"]) == carried
    assert [summary["by_severity"][0]["last_arrival_min"] or 0, summary["last_arrival_min"] or 0] == pytest.approx(
        ends, rel=1e-5
    )


def test_the_severe_go_first_and_the_rest_are_listed_with_their_causes(make_plan):
    casualties = [
        mark(200, 0, name="Near", count=2, severity=1),
        mark(600, 600, name="Far", count=1, severity=3),
        mark(0, 600, name="Behind", count=4, severity=3),
        mark(400, 0, name="Worst", count=1, severity=9),
        mark(9000, 0, name="Field", count=7, severity=1),
    ]
    hospitals = [mark(0, 0, name="General", capacity=2, max_severity=3, vehicles=1)]
    plan = make_plan(grid(4), casualties=casualties, hospitals=hospitals, blocked=[mark(100, 600), mark(0, 500)])
    result = api.run("dispatch", plan, **INSTANT)
    assert result.layers["trips"]["destination"].tolist() == ["Far", "General", "Near", "General"]
    causes = {"Near": (1, "full"), "Behind": (4, "cut_off"), "Worst": (1, "severity"), "Field": (7, "left_out")}
    assert left(result) == causes and (result.summary["carried"], result.summary["left"]) == (2, 13)
    assert left(api.run("dispatch", plan, max_min=5))["Far"] == (1, "too_far")


@pytest.mark.parametrize(("severity", "options", "last"), [(1, {}, 6), (1, {"one_stop": True}, 10), (2, {}, 10)])
def test_only_minor_cases_share_a_trip(make_plan, severity, options, last):
    casualties = [mark(x, 0, count=1, severity=severity) for x in (400, 600)]
    plan = make_plan(grid(4), casualties=casualties, hospitals=[mark(0, 0, capacity=9, vehicles=1)])
    result = api.run("dispatch", plan, **INSTANT, **options)
    assert result.summary["last_arrival_min"] == pytest.approx(last) and result.layers["routes"]["people"].sum() == 2


def test_buses_fetch_those_without_a_car_from_their_depot(make_plan):
    evacuees = [mark(600, 0, name="Home", people=90, no_car=60), mark(0, 600, name="Beach", people=101)]
    plan = make_plan(
        grid(4),
        evacuees=evacuees,
        shelters=[mark(0, 0, name="Hall", capacity=500)],
        sites=[mark(600, 200, name="Depot", vehicles=1, seats=30), mark(200, 200, name="Unused")],
    )
    result = api.run("dispatch", plan, carry="evacuees", no_car_percent=10, **INSTANT)
    assert dict(result.layers["points"][["name", "carried"]].to_numpy()) == {"Home": 60, "Beach": 11}
    assert result.summary["last_arrival_min"] == pytest.approx(1 + 3 + 6 + 6)
    assert result.layers["sites"]["name"].tolist() == ["Depot"] and result.layers["trips"]["origin"][0] == "Depot"
    everyone = api.run("dispatch", plan, carry="evacuees", vehicles=2).summary
    assert everyone["carried"] == 161 and any("Everyone is fetched from Beach" in w for w in everyone["warnings"])


def test_a_total_fleet_waits_where_it_is_needed(make_plan):
    island = [road((5000, y), (5000, y + 2000), oneway=0, time_min=1) for y in (0, 2000)]
    hospitals = [mark(*at, name=name, capacity=50) for name, at in (("Main", (0, 0)), ("Island", (5000, 0)))]
    casualties = [mark(600, 0, count=12), mark(5000, 2000, name="Cove", count=2)]
    plan = make_plan(grid(4) + island, casualties=casualties, hospitals=hospitals, sites=[mark(200, 0, name="Yard")])
    result = api.run("dispatch", plan, vehicles=3)
    assert dict(result.layers["sites"][["name", "vehicles"]].to_numpy()) == {"Main": 2, "Island": 1}
    assert left(api.run("dispatch", plan, vehicles=3, from_sites=True)) == {"Cove": (2, "no_vehicle")}


@pytest.fixture
def flood(make_plan):
    """A zone closes the bottom row between the hospital and the school at minute 7. The beach lies in it."""
    casualties = [mark(600, 0, name="School", count=2, severity=3), mark(400, 0, name="Beach", count=3, severity=1)]
    hazards = [zone(150, -50, 450, 50, closed=1, from_min=7)]
    return make_plan(grid(4), casualties=casualties, hospitals=[mark(0, 0, capacity=9)], hazards=hazards)


def test_vehicles_keep_out_of_a_zone_once_it_has_closed(flood):
    result = api.run("dispatch", flood, vehicles=1, seats=1, **INSTANT)
    # The beach can be left at minutes 2 and, by the side street, 6. Only then does the school get its turn.
    assert left(result) == {"Beach": (1, "too_few")} and result.summary["most_carried"] == 5
    area = shapely.box(*lonlat(150, -50), *lonlat(450, 50))
    late = result.layers["trips"].query("from_min >= 7")
    assert len(late) == 4 and not late.intersects(area).any() and late["length_m"].max() == pytest.approx(1000, abs=2)
    assert result.summary["status"] == "feasible" and result.summary["left_by_fleet"][1] == {"vehicles": 2, "left": 0}
    # The second trip must be off the side street's first quarter by minute 7.
    assert result.layers["trips"]["leave_by_min"][3] == pytest.approx(6.75, abs=0.01)
    assert any("to spare before a zone closes" in text for text in result.summary["warnings"])
    assert left(api.run("dispatch", flood, vehicles=3, ready_min=6)) == {"Beach": (3, "too_late")}
    assert left(api.run("dispatch", flood, vehicles=3, at_min=8)) == {"Beach": (3, "cut_off")}
    assert not left(api.run("dispatch", flood, vehicles=1, at_min=3))


def test_the_checker_reads_the_zones_for_itself(flood, monkeypatch):
    def an_hour_more(*arguments, right=roads.Drives.timed):
        minutes, latest = right(*arguments)
        return minutes, latest + 60

    monkeypatch.setattr(roads.Drives, "timed", an_hour_more)
    with pytest.raises(api.EngineError, match="after it has closed"):
        api.run("dispatch", flood, vehicles=1, seats=1)


@pytest.mark.parametrize(
    ("index", "change", "fault"),
    [
        (0, {"boarding": 3}, "more people than it has seats"),
        (1, {"aboard": 1}, "do not add up"),
        (2, {"start": 11.5, "end": 14.5}, "leaves before it is ready"),
        (0, {"end": 2.0}, "time does not add up"),
        (4, {"boarding": 2}, "do not add up"),
    ],
)
def test_the_checker_withholds_a_wrong_timetable(street, monkeypatch, index, change, fault):
    def wrong(problem, tours, right=schedule.timetable):
        legs = right(problem, tours)
        return [*legs[:index], legs[index]._replace(**change), *legs[index + 1 :]]

    monkeypatch.setattr(schedule, "timetable", wrong)
    with pytest.raises(api.EngineError, match=fault):
        api.run("dispatch", street, vehicles=1)


def test_with_no_usable_hospital_nobody_is_carried_and_it_says_why(make_plan, tmp_path):
    plan = make_plan(grid(2), casualties=[mark(0, 0, name="School", count=2)], hospitals=[mark(200, 0)])
    result = api.run("dispatch", plan, vehicles=2, deadline_min=9, out=tmp_path / "none.gpkg")
    assert result.summary["carried"] == 0 and left(result) == {"School": (2, "no_destination")}
    assert api.run("dispatch", plan, vehicles=2, default_capacity=5).summary["carried"] == 2


def test_two_fleets_compare_point_by_point(street):
    one, three = (api.run("dispatch", street, vehicles=n, **INSTANT) for n in (1, 3))
    compared = api.compare(one, three)
    assert compared.summary["figures"]["last_arrival_min"]["difference"] == pytest.approx(6 - 18)
    assert compared.layers["points"]["change"].tolist() == ["quicker"]
