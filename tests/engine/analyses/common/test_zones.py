"""A zone is unsafe, a walk is a real walk, and an input that changes nothing is named."""

import pytest

from crisisroads.engine import api
from crisisroads.spec.analyses import ANALYSES
from towns import grid, mark, road, zone

STREET = [road((0, 0), (1000, 0), time_min=5)]
WALK_MIN = 1 / 72  # for a metre


def warned(result, text):
    return [warning for warning in result.summary["warnings"] if text in warning]


def test_a_hospital_in_the_flood_is_left_out_and_listed(fault):
    summary = api.run("allocate", fault("facility-in-closed-zone")).summary
    assert (summary["hospitals"], summary["mean_min"]) == ({"Hilltop": 4}, pytest.approx(4, abs=0.005))
    assert [(row["name"], "inside the closed zone" in row["reason"]) for row in summary["rejected"]] == [
        ("Riverside", True)
    ]


def test_a_refuge_is_used(fault):
    result = api.run("allocate", fault("facility-in-closed-zone", hospitals={"refuge": "yes"}))
    assert result.summary["hospitals"] == {"Riverside": 4, "Hilltop": 0}
    assert "Riverside" in warned(result, "refuges lie inside a closed zone")[0]


@pytest.mark.parametrize(
    ("analysis", "layer", "options", "key"),
    [
        ("evacuate", "shelters", {}, "chosen"),
        ("shelters", "shelters", {}, "chosen"),
        ("stations", "sites", {"stations": 1, "vehicles": 1, "period_h": 9}, "sites"),
        ("locate", "sites", {"choose": 1}, "chosen"),
        ("coverage", "sites", {"from_layer": "sites"}, "facilities"),
    ],
)
def test_no_analysis_uses_a_facility_in_a_closed_zone_even_a_required_one(make_plan, analysis, layer, options, key):
    facilities = [mark(100, 60, name="Wet", capacity=500, status="required"), mark(900, 0, name="Dry", capacity=500)]
    people = {"evacuees": [mark(0, 0, people=400)], "casualties": [mark(0, 0, count=2)]}
    plan = make_plan(STREET, hazards=[zone(50, 20, 150, 100, closed=1)], **people, **{layer: facilities})
    summary = api.run(analysis, plan, **options).summary
    assert (summary[key], [row["name"] for row in summary["rejected"]]) == (["Dry"], ["Wet"])


def test_a_facility_in_any_other_zone_is_named_and_one_on_a_closed_zones_edge_is_safe(make_plan):
    hazards = [zone(-50, -50, 150, 100, name="Ash", speed_factor=0.5), zone(800, 20, 950, 90, closed=1)]
    hospitals = [mark(100, 10, name="Dusty", capacity=1), mark(900, 20, name="Edge", capacity=1)]
    result = api.run(
        "allocate", make_plan(STREET, hazards=hazards, hospitals=hospitals, casualties=[mark(500, 0, count=2)])
    )
    assert result.summary["hospitals"] == {"Dusty": 1, "Edge": 1}
    assert "Dusty (Ash)" in warned(result, "inside a hazard zone")[0]
    assert result.layers["doubts"].query("kind == 'in_zone'")["name"].tolist() == ["Dusty"]


def test_closed_bridges_are_counted_and_can_be_kept_open(make_plan):
    roads = [road((0, 0), (100, 0)), road((200, 0), (300, 0)), road((100, 0), (100, 10), (100, 300))]
    roads += [road((100, y), (200, y), bridge=1, name=f"Span {y}") for y in (0, 10, 300)]
    marks = {"casualties": [mark(0, 0, count=1)], "hospitals": [mark(300, 0, capacity=1)]}
    plan = make_plan(roads, hazards=[zone(120, -50, 180, 350, closed=1)], **marks)
    result = api.run("allocate", plan)
    assert result.summary["assigned"] == 0 and warned(result, "Bridges that a zone closes: 2.")
    assert sorted(result.layers["doubts"]["name"]) == ["Span 0", "Span 10", "Span 300"]
    result = api.run("allocate", plan, keep_bridges=True)
    assert (result.summary["assigned"], result.summary["warnings"]) == (1, [])


def test_people_behind_a_flood_are_cut_off_and_that_is_no_success(fault):
    result = api.run("allocate", fault("walk-crosses-water"))
    left = result.layers["unassigned"]
    assert (result.summary["assigned"], left["people"].tolist(), left["cause"].tolist()) == (0, [3], ["cut_off"])
    assert "Flood" in left["reason"][0] and result.summary["warnings"][0].startswith("Nobody is served")
    words = ANALYSES["allocate"].describe(result.summary)
    assert words[0].startswith("No answer") and "Proven optimal." not in words


BANKS = [*STREET, road((0, 300), (1000, 300), time_min=5), road((0, 0), (0, 300), time_min=1, bridge=1)]


@pytest.mark.parametrize(
    "barrier",
    [
        {"water": [road((-50, 50), (1100, 50))]},
        {"water": [road((-50, 60), (1100, 60), edge="shore")]},
        {"hazards": [zone(50, 40, 1100, 60, closed=1)]},
    ],
)
def test_a_mark_takes_the_farther_road_on_its_own_bank(minutes, barrier):
    assert minutes(BANKS, (600, 100), (1000, 0)) == pytest.approx(100 * WALK_MIN + 2, rel=1e-3)
    assert minutes(BANKS, (600, 100), (1000, 0), **barrier) == pytest.approx(200 * WALK_MIN + 3 + 1 + 5, rel=1e-3)


def test_a_mark_in_the_water_comes_ashore_and_a_walk_may_pass_a_lakes_end(minutes):
    sea_to_the_north = [road((1100, 50), (-50, 50), edge="shore")]
    assert minutes(STREET, (600, 100), (1000, 0), water=sea_to_the_north) == pytest.approx(100 * WALK_MIN + 2, rel=1e-3)
    lake = [road((550, 40), (550, 60), (650, 60), (650, 40), (550, 40), edge="shore")]
    assert (
        160 * WALK_MIN
        < minutes([road((0, 0), (1000, 0), time_min=0)], (600, 100), (1000, 0), water=lake)
        < 180 * WALK_MIN
    )


@pytest.mark.parametrize(
    ("analysis", "table", "options"),
    [
        ("evacuate", "stranded", {}),
        ("locate", "unserved", {"choose": 1}),
        ("coverage", "people", {"from_layer": "sites"}),
    ],
)
def test_every_analysis_calls_a_mark_beyond_a_river_cut_off(make_plan, analysis, table, options):
    plan = make_plan(
        STREET,
        water=[road((-900, 50), (1900, 50), name="Elqui")],
        casualties=[mark(500, 100, name="Far", count=2), mark(100, 0, count=2)],
        evacuees=[mark(500, 100, name="Far", people=2), mark(100, 0, people=2)],
        shelters=[mark(0, 0, capacity=9)],
        sites=[mark(0, 0)],
    )
    (row,) = api.run(analysis, plan, **options).layers[table].query("name == 'Far'").itertuples()
    assert (row.cause, row.reason) == ("cut_off", "Cut off: the walk to a road crosses water (Elqui).")


def test_people_in_a_zone_are_reached_by_a_road_kept_open_only_at_their_door(minutes):
    damage = {"hazards": [zone(400, -200, 600, 200, closed=1)], "cleared": [mark(500, 0)]}
    assert minutes(STREET, (500, 20), (0, 0), **damage) == pytest.approx(20 * WALK_MIN + 2.5, rel=1e-3)
    assert minutes(STREET, (500, 150), (0, 0), **damage) is None
    assert minutes(STREET, (500, 20), (0, 0), hazards=damage["hazards"]) is None


@pytest.mark.parametrize(
    ("marks", "options", "text"),
    [
        ({"hazards": [zone(50, 50, 150, 150, name="Pond", closed=1)]}, {}, "touch no road, so they change none: Pond"),
        ({"hazards": [zone(-9, -9, 150, 150, name="Mist", closed=0)]}, {}, "leave the roads as they are: Mist"),
        ({"cleared": [mark(100, 0, name="Dry")]}, {}, "so they change nothing: Dry"),
        ({}, {"keep_bridges": True}, "No closed zone covers a bridge"),
    ],
)
def test_an_input_with_no_effect_is_named(make_plan, marks, options, text):
    assert warned(api.run("damage", make_plan(grid(2), **marks), **options), text)


def test_a_bridge_that_is_kept_open_has_no_deadline(make_plan):
    roads = [road((0, 0), (400, 0)), road((400, 0), (600, 0), bridge=1), road((600, 0), (1000, 0))]
    ends = {"evacuees": [mark(0, 0, people=10)], "shelters": [mark(1000, 0, capacity=10)]}
    plan = make_plan(roads, hazards=[zone(450, -50, 550, 50, closed=1, from_min=5)], **ends)
    runs = (api.run("evacuate", plan, ready_min=10, keep_bridges=keep) for keep in (False, True))
    assert [run.summary["evacuated"] for run in runs] == [0, 10]


def test_a_mark_just_beyond_the_reach_of_a_road_is_left_out(make_plan):
    casualties = [mark(100, 95, name="Near", count=1), mark(200, 105, name="Far", count=2)]
    plan = make_plan([road((0, 0), (400, 0))], casualties=casualties, hospitals=[mark(400, 0, capacity=9)])
    result = api.run("allocate", plan, snap_m=100)
    assert result.summary["assigned"] == 1 and list(result.layers["rejected"]["name"]) == ["Far"]
