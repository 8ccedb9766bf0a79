"""Who gets the room and the seats, which destinations are a last resort, and where the vehicles end their day."""

import random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from crisisroads.engine import api
from crisisroads.engine.analyses.dispatch import progress
from crisisroads.engine.analyses.dispatch.roads import DriveParams
from crisisroads.engine.models.dispatch.params import FleetParams
from crisisroads.engine.models.dispatch.solve import DispatchSolver
from runs import AS_IF_LARGE
from towns import grid, mark, road, zone

INSTANT = {"load_min": 0, "unload_min": 0}
STREET = [road((x, 0), (x + 200, 0), oneway=0, time_min=1) for x in range(0, 2000, 200)]
SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


def carried(result):
    return dict(result.layers["points"][["name", "carried"]].to_numpy())


@pytest.mark.parametrize("options", [{}, {"at_min": 0}])
def test_those_in_the_flood_get_the_room(fault, options):
    result = api.run("dispatch", fault("buses-leave-the-flooded"), carry="evacuees", **options)
    assert carried(result) == {"in flood": 100, "on the hill": 0} and result.summary["status"] == "optimal"
    assert result.summary["by_severity"] == [] and result.layers["trips"]["severity"].isna().all()


@pytest.mark.parametrize(("beds", "expected"), [(1, [1, 0, 0]), (2, [1, 1, 0]), (3, [1, 1, 1])])
def test_the_more_severe_keep_the_beds_and_within_a_severity_the_flooded_come_first(make_plan, beds, expected):
    spots = {"Severe": (600, 3), "Flooded": (2000, 2), "Dry": (200, 2)}
    plan = make_plan(
        STREET,
        casualties=[mark(x, 0, name=name, count=1, severity=severity) for name, (x, severity) in spots.items()],
        hospitals=[mark(0, 0, capacity=beds, vehicles=1)],
        hazards=[zone(1700, -50, 2100, 50, closed=1, from_min=200)],
    )
    result = api.run("dispatch", plan, **INSTANT)
    assert list(carried(result).values()) == expected
    assert [(row["severity"], row["carried"]) for row in result.summary["by_severity"]] == [(3, 1), (2, beds - 1)]
    assert result.layers["trips"].query("people == 0")["destination"].tolist() == list(spots)[:beds]


@pytest.mark.parametrize("options", [{}, {"at_min": 0}])
def test_nobody_is_taken_to_the_island_while_there_is_room_elsewhere(fault, options):
    result = api.run("dispatch", fault("shelter-on-an-island"), carry="evacuees", vehicles=6, **options)
    assert result.summary["destinations"] == {"School": 0, "Arena": 300} and result.summary["status"] == "optimal"
    assert result.summary["cut_off_facilities"] == [] and result.layers["sites"]["name"].tolist() == ["Arena"]


def test_an_island_that_is_a_refuge_is_used_like_any_other(fault):
    plan = fault("shelter-on-an-island", shelters={"refuge": 1})
    assert api.run("dispatch", plan, carry="evacuees", vehicles=6).summary["destinations"]["School"] == 300


def test_the_island_takes_only_those_without_room_elsewhere_and_its_buses_drive_out(island):
    shelters = [mark(x, 0, name=name, capacity=200) for x, name in ((400, "School"), (2000, "Arena"))]
    plan = island(120, evacuees=[mark(0, 0, people=300)], shelters=shelters)
    result = api.run("dispatch", plan, carry="evacuees", vehicles=6)
    assert result.summary["destinations"] == {"School": 100, "Arena": 200}
    assert result.summary["cut_off_facilities"] == ["School"]
    last = result.layers["trips"].groupby("vehicle").last(skipna=False)
    assert set(last["destination"]) == {"Arena"} and (last["people"] == 0).sum() == 2
    assert result.summary["trips"] == 6 and not any("no way out" in text for text in result.summary["warnings"])


@pytest.fixture
def island(make_plan):
    """A street whose first 700 m flood, but for a ring of dry ground round the clinic at 400 m."""

    def make(minute, **marks):
        flood = zone(-100, -300, 700, 300, closed=1, from_min=minute)
        flood["geometry"]["coordinates"] += zone(350, -50, 450, 50)["geometry"]["coordinates"]
        return make_plan(STREET, hazards=[flood], **marks)

    return make


def test_the_mild_go_to_the_island_and_the_severe_to_the_hospital_that_stays_reachable(island):
    plan = island(
        500,
        casualties=[mark(200, 0, name=f"Grade {grade}", count=1, severity=grade) for grade in (1, 3)],
        hospitals=[mark(400, 0, name="Clinic", capacity=9), mark(2000, 0, name="General", capacity=1)],
    )
    routes = api.run("dispatch", plan, vehicles=2).layers["routes"]
    assert dict(routes[["origin", "destination"]].to_numpy()) == {"Grade 1": "Clinic", "Grade 3": "General"}


def test_short_trips_to_the_island_save_those_for_whom_the_long_trip_leaves_no_time(island):
    plan = island(
        8.6,
        casualties=[mark(200, 0, count=3, severity=2)],
        hospitals=[mark(400, 0, name="Clinic", capacity=9, vehicles=1), mark(2000, 0, name="General", capacity=9)],
    )
    # Two round trips of 2 min, and the third load is out of the zone at minute 7.5.
    summary = api.run("dispatch", plan, seats=1, **INSTANT).summary
    assert summary["destinations"] == {"Clinic": 2, "General": 1}


def test_idle_vehicles_leave_a_depot_that_will_flood_and_a_trapped_one_is_named(island):
    marks = {
        "hospitals": [mark(2000, 0, name="General", capacity=9)],
        "sites": [mark(0, 0, name="Depot", vehicles=2)],
        "casualties": [mark(1800, 0, count=1)],
    }
    result = api.run("dispatch", island(60, **marks), **INSTANT)
    [drive] = result.layers["trips"].query("vehicle == 'Ambulance 2'").itertuples()
    assert (drive.origin, drive.destination, drive.people) == ("Depot", "General", 0)
    assert drive.leave_by_min == pytest.approx(60 - 3.5, abs=0.01) and result.summary["vehicles_used"] == 1
    marks |= {"hospitals": [mark(400, 0, capacity=9), *marks["hospitals"]], "casualties": [mark(200, 0, count=1)]}
    # With 2 min to load at minute 1, only the clinic can be reached by minute 4, and no way is left after it.
    warnings = api.run("dispatch", island(4, **marks), load_min=2).summary["warnings"]
    assert any("no way out in time: Ambulance 1." in text for text in warnings)


@st.composite
def tiny_towns(draw):
    """On a grid of nine junctions: three groups of casualties, two hospitals, and a zone over one or two junctions."""
    spots = draw(st.permutations([(x, y) for x in (0, 200, 400) for y in (0, 200, 400)]))
    groups = [mark(*at, count=draw(st.integers(1, 2)), severity=draw(st.integers(1, 3))) for at in spots[:3]]
    x, y = draw(st.sampled_from([*spots[:3], *spots[5:]]))
    beds, minute = draw(st.tuples(st.integers(1, 3), st.integers(1, 3))), draw(st.sampled_from([3, 8, 30]))
    return groups, spots[3:5], beds, (x - 50, y - 50, x + 50, y + 50), minute, draw(st.integers(1, 2))


def test_people_add_up_and_a_later_zone_or_more_room_never_makes_a_proven_answer_worse(make_plan):
    options = {
        **INSTANT,
        "params": [FleetParams(curve_factors=(1,), curve_up_to=0)],
    }  # other fleets take most of the time
    compared = []

    def solve(groups, places, beds, box, minute, vehicles):
        hospitals = [mark(*at, capacity=n, vehicles=v) for at, n, v in zip(places, beds, (vehicles, 0), strict=True)]
        hazards = [zone(*box, closed=1, from_min=minute)]
        result = api.run(
            "dispatch", make_plan(grid(3), casualties=groups, hospitals=hospitals, hazards=hazards), **options
        )
        summary, layers = result.summary, result.layers
        assert summary["carried"] + summary["left"] == sum(group["properties"]["count"] for group in groups)
        assert summary["left"] == layers["unassigned"]["people"].sum()
        totals = layers["destinations"]["load"], layers["routes"]["people"], layers["vehicles"]["carried"]
        assert [column.sum() for column in totals] == [summary["carried"]] * 3
        assert (layers["destinations"]["load"] <= list(beds)).all()
        # The objective, the less the better, worked out from the layers.
        flooded = [group["geometry"] == mark(box[0] + 50, box[1] + 50)["geometry"] for group in groups]
        rank = [2 * group["properties"]["severity"] + wet for group, wet in zip(groups, flooded, strict=True)]
        points = layers["points"].assign(rank=rank)
        ends = layers["routes"].merge(points, left_on="origin", right_on="name").groupby("rank")["last_arrival_min"]
        order = sorted(set(rank), reverse=True)
        times = ends.max().reindex(order, fill_value=0).cummax().round(4)
        return summary["status"] == "optimal", [*-points.groupby("rank")["carried"].sum()[order], *times]

    @settings(SEEDED, max_examples=6)
    @given(tiny_towns())
    def check(town):
        groups, places, beds, box, minute, vehicles = town
        before = solve(*town)[1]
        roomier = beds[0] + 2, beds[1]
        for change in ((beds, box, minute + 20), (roomier, box, minute)):
            proven, after = solve(groups, places, *change, vehicles)
            assert not proven or after <= before
            compared.append(proven)

    check()
    assert sum(compared) >= 6


@pytest.fixture
def crowded(make_plan):
    rng, streets = random.Random(0), grid(7)
    for street in streets:
        street["properties"] |= {"time_min": rng.uniform(0.5, 2), "oneway": int(rng.random() < 0.15)}
    spots = [(rng.uniform(0, 1200), 200 * rng.randrange(7) + 9) for _ in range(60)]
    return make_plan(
        streets,
        evacuees=[mark(*spot, people=2) for spot in spots],
        shelters=[mark(1200, y, capacity=70, vehicles=2) for y in (0, 1200)],
        hazards=[zone(-50, -50, x, 1250, closed=1, from_min=minute) for x, minute in ((300, 20), (700, 45))],
    )


def posed(plan, monkeypatch, *params, **settings):
    seen, start = [], DispatchSolver.__init__
    monkeypatch.setattr(DispatchSolver, "__init__", lambda *given: (seen.append(given[1]), start(*given))[1])
    api.run(
        "dispatch", plan, carry="evacuees", load_min=0.5, time_limit=0.001, params=[*params, DriveParams(**settings)]
    )
    return seen[0]


@pytest.mark.parametrize("contracted", [False, True])
def test_drives_timed_along_the_trees_equal_those_traced_one_by_one(crowded, monkeypatch, contracted):
    params = AS_IF_LARGE if contracted else ()
    traced = posed(crowded, monkeypatch, *params)
    folded = posed(crowded, monkeypatch, *params, most_traced=0)
    for one, other in ((traced.approach, folded.approach), (traced.carry, folded.carry)):
        assert np.allclose(one.minutes, other.minutes) and np.allclose(one.latest, other.latest) and one.is_timed


def test_interstop_legs_found_tile_by_tile_are_nearly_all_of_those_on_the_whole_network(crowded, monkeypatch):
    whole = posed(crowded, monkeypatch).interstop
    tiled = posed(crowded, monkeypatch, tile_points=8).interstop
    assert sum(tiled.get(pair) == pytest.approx(leg) for pair, leg in whole.items()) > 0.9 * len(whole) > 300


def test_a_case_beyond_the_time_limit_or_the_memory_is_refused_with_the_way_out():
    progress.require_size(20_000, 100, 1, 2, time_limit=10)
    with pytest.raises(api.InputError, match=r"60,000 points takes about 22 s, and the time limit is 10 s.*Raise it"):
        progress.require_size(60_000, 100, 5, 2, time_limit=10)
    with pytest.raises(api.InputError, match=r"limit is about 20,400 points. Add nearby points together"):
        progress.require_size(100_000, 100, 50, 13, time_limit=9999)
