"""Centrelines as agencies publish them."""

import json

import geopandas as gpd
import pytest

from crisisroads.engine import api
from runs import free_plan
from towns import road, write

STREET = (0, 0), (400, 100), (1000, 0)


@pytest.fixture
def imported(tmp_path):
    """Import some roads. Return the links, and the report with its warnings as one text."""

    def call(*roads, **options):
        (tmp_path / "plan.gpkg").unlink(missing_ok=True)
        report = api.import_roads(write(tmp_path / "roads.geojson", list(roads)), tmp_path / "plan.gpkg", **options)
        return gpd.read_file(tmp_path / "plan.gpkg", layer="roads"), {**report, "said": " ".join(report["warnings"])}

    return call


@pytest.mark.parametrize(
    ("folder", "minutes"),
    [("directional-times", 9), ("overpass-joined", 6), ("not-a-road-driven", 9.6), ("overture-one-way", 4)],
)
def test_the_faults_roads_give_the_right_trips(fault, folder, minutes):
    assert api.run("allocate", fault(folder)).summary["mean_min"] == pytest.approx(minutes, abs=0.005)


def test_a_street_listed_for_each_direction_has_its_capacity_once(fault):
    clearance_min = 2 + 60 * 3000 / 1300  # two minutes of driving, and one lane of 1,300 an hour
    assert free_plan(fault("both-directions-listed")).summary["clearance_min"] == pytest.approx(clearance_min, abs=0.1)


@pytest.mark.parametrize(
    ("one", "other", "points", "links"),
    [
        ({}, {}, STREET[::-1], 1),
        ({"name": "Main St"}, {"name": "State Hwy 9"}, STREET, 1),
        ({}, {}, STREET[1:], 2),  # only a part
        ({"oneway": "yes"}, {"oneway": "-1"}, STREET[::-1], 1),
        ({"oneway": "yes"}, {"oneway": "yes"}, STREET[::-1], 4),
        ({"capacity_vph": 500}, {"capacity_vph": 500}, STREET, 4),
        ({"layer": 0}, {"layer": 1}, STREET, 2),
    ],
)
def test_which_lines_are_one_street(imported, one, other, points, links):
    assert imported(road(*STREET, **one), road(*points, **other))[1]["links"] == links


def test_twin_lines_with_different_times_are_told_of(imported):
    assert "capacities add up" in imported(road(*STREET, time_min=1), road(*STREET, time_min=2))[1]["said"]


@pytest.mark.parametrize(
    ("values", "fields", "there", "back"),
    [
        ({"FT_Minutes": 2, "TF_Minutes": 9}, {"time_min": "FT_Minutes"}, 2, 9),
        ({"AB_Time": 2, "BA_Time": 9}, {"time_min": "AB_Time"}, 2, 9),
        ({"minutes_ab": -1, "minutes_ba": 9}, {}, None, 9),
        ({"cost_s": 120, "reverse_cost_s": -120}, {}, 2, None),
        ({"cost": 2, "reverse_cost": 1e6}, {"time_min": "cost"}, 2, None),
        ({"cost": -1, "reverse_cost": 0.3, "kmh": 60}, {}, None, 1),
        ({"FT_KPH": 60, "TF_KPH": 30}, {}, 1, 2),
        ({"AB_MPH": 37.282, "BA_MPH": 18.641, "Dir": -1}, {}, None, 2),
    ],
)
def test_a_value_for_each_direction(minutes, values, fields, there, back):
    roads, ends = [road((0, 0), (1000, 0), **values)], [(0, 0), (1000, 0)]
    found = [minutes(roads, *trip, options={"fields": fields}) for trip in (ends, ends[::-1])]
    assert found == [time and pytest.approx(time, rel=1e-3) for time in (there, back)]


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"AB_TIME": 2, "BA_TIME": 9}, "“AB_TIME”, “BA_TIME”"),
        ({"STATUS": "Proposed"}, "“STATUS”"),
        ({"F_ELEV": 3.7, "T_ELEV": 4.1}, "“3.7”"),
    ],
)
def test_unused_columns_that_may_matter_are_named(imported, values, named):
    assert named in imported(road(*STREET, **values))[1]["said"]


@pytest.mark.parametrize("gap", [0, 0.4])
def test_ends_at_different_levels_stay_apart_even_within_the_joining_distance(imported, gap):
    over = [road((-500, 0), (0, 0), F_ZLEV=0, T_ZLEV=1), road((gap, 0), (500, 0), F_ZLEV=1, T_ZLEV=0)]
    under = [road((0, -500), (0, 0), F_ZLEV=0, T_ZLEV=0), road((0, gap), (0, 500), F_ZLEV=0, T_ZLEV=0)]
    report = imported(*over, *under, join_crossings=True)[1]
    assert (report["links"], report["parts"]) == (4, 2)


@pytest.mark.parametrize("codes", [(0.5968, 0.4032), ("N", "SW")])
def test_a_direction_that_holds_no_codes_is_dropped_with_a_note(imported, codes):
    report = imported(*(road((0, 0), (100, 99 * i), DIRECTION_=code) for i, code in enumerate(codes)))[1]
    assert (report["oneway_links"], "“DIRECTION_” was not used" in report["said"]) == (0, True)


def test_a_compass_direction_is_one_way_however_the_line_is_drawn(imported):
    roads = road((0, 0), (100, 9), direction="east"), road((200, 0), (100, 9), direction="east")
    links, _ = imported(*roads, road((0, 0), (0, 99), direction="two-way"))
    assert list(links["oneway"]) == [1, 1, 0]
    assert all(line.coords[0][0] < line.coords[-1][0] for line in links.geometry[:2])


@pytest.mark.parametrize(
    ("column", "classes", "expected"),
    [
        ("MTFCC", ("S1100", "S1400", "S1710", "H3010"), ["motorway", "residential", "footway"]),
        ("road_function", ("Motorway", "A Road", "Local Access Road"), ["motorway", "primary", "service"]),
    ],
)
def test_national_classes(imported, column, classes, expected):
    roads = (road((0, 0), (100, 99 * i), **{column: name, "class": "Unknown"}) for i, name in enumerate(classes))
    links, report = imported(*roads)
    assert (list(links["highway"]), report["oneway_links"]) == (expected, 0)


@pytest.mark.parametrize("as_text", [False, True])
def test_overtures_rules_hold_on_their_own_stretches(imported, as_text):
    rules = {
        "access_restrictions": [
            {"access_type": "denied", "when": {"heading": "forward"}, "between": [0.5, 1]},
            {"access_type": "denied", "when": {"mode": ["hgv"]}},
            {"access_type": "allowed", "when": {"recognized": ["as_private"]}, "between": [0, 0.5]},
        ],
        "speed_limits": [{"max_speed": {"value": 30, "unit": "mph"}}],
        "road_flags": [{"values": ["is_bridge"], "between": [0, 0.5]}],
        "names": {"primary": "Quay"},
    }
    values = {key: json.dumps(value) if as_text else value for key, value in rules.items()}
    links, _ = imported(road((0, 0), (500, 0), (1000, 0), subtype="road", **{"class": "motorway"}, **values))
    assert links[["name", "oneway", "bridge"]].to_numpy().tolist() == [["Quay", 0, 1], ["Quay", 1, 0]]
    assert list(links["access"].fillna("")) == ["emergency", ""]
    assert list(links["time_min"]) == pytest.approx([30 / 48.28] * 2, rel=1e-3)
    assert links.geometry[1].coords[0][0] > links.geometry[1].coords[-1][0]
