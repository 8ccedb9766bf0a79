"""Turn-by-turn directions, and class speeds changed in a plan."""

from xml.etree import ElementTree

import pytest

from crisisroads.engine import api
from crisisroads.engine.storage.geopackage import write_info
from places import unpack_format_1
from towns import mark, road

RING = [(1000, 480), (1020, 500), (1000, 520), (980, 500)]
TOWN = [
    road((0, 0), (400, 0), (1000, 0), (1500, 0), name="High Street"),
    road((400, 0), (400, -300), name="Side Street"),
    road((1000, 0), (1000, 480), name="Mill <Lane>"),
    road(*RING, RING[0], junction="roundabout"),
    road((1020, 500), (1500, 500), name="East Road"),
    road((1000, 520), (1000, 1000), name="North Road"),
    road((1000, 1000), (900, 2000), name="Left Road"),
    road((1000, 1000), (1100, 2000)),
]


def test_a_track_says_where_to_turn_and_how_far_to_go(make_plan, tmp_path):
    plan = make_plan(TOWN, casualties=[mark(100, -40)], hospitals=[mark(1100, 2000, beds=1)])
    api.run("allocate", plan, out=tmp_path / "result.gpkg")
    api.export(plan, tmp_path / "result.gpkg", tmp_path / "routes.gpx")
    track = ElementTree.parse(tmp_path / "routes.gpx").find("{*}trk")
    expected = [
        "Walk 40 m to the road.",
        "Head east: High Street, 900 m.",
        "Turn left: Mill <Lane>, 480 m.",
        "At the roundabout, take exit 2: North Road, 540 m.",
        "Keep right: 1.0 km.",
        "Arrive.",
    ]
    assert [item.text for item in track.findall("{*}trkseg/{*}trkpt/{*}desc")] == expected
    assert track.find("{*}desc").text.endswith("5. Keep right: 1.0 km.\n6. Arrive.")


def test_a_class_speed_changes_only_the_links_that_follow_it(make_plan, command):
    roads = [
        road((0, 0), (1000, 0), highway="residential"),
        road((1000, 0), (2000, 0), highway="residential", speed=60),
    ]
    plan = make_plan(roads, casualties=[mark(0, 0)], hospitals=[mark(2000, 0)])
    assert api.run("matrix", plan).summary["mean_min"] == pytest.approx(2.4 + 1, rel=1e-4)
    assert command("speeds", plan, "residential=10", "primary=50")[1]["links"] == {"residential": 1, "primary": 0}
    assert api.run("matrix", plan).summary["mean_min"] == pytest.approx(6 + 1, rel=1e-4)
    for wrong in ("lane=10", "residential=0", "residential"):
        assert command("speeds", plan, wrong)[0] == 2


def test_a_plan_of_format_1_from_openstreetmap_says_what_cars_lack(tmp_path):
    plan = unpack_format_1(tmp_path) / "plan.gpkg"
    write_info(plan, {"credit": "© OpenStreetMap contributors (ODbL)"})
    for vehicle, count in (("car", 1), ("emergency", 0)):
        warnings = api.run("matrix", plan, vehicle=vehicle).summary["warnings"]
        assert sum("Import the roads again" in text for text in warnings) == count
