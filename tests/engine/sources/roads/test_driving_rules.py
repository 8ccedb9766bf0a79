"""Who may drive where in OpenStreetMap's data, and how long it takes."""

import geopandas as gpd
import osmium
import pytest

from crisisroads.engine import api
from crisisroads.engine.sources import tags
from crisisroads.engine.sources.access import node_access, way_values
from crisisroads.engine.sources.roads.osm_pbf import any_file_name
from crisisroads.spec.roads import describe_import
from osm_server import OsmServer, as_xml, node, restriction, way
from places import DATA
from towns import lonlat, mark, road

STREET = {"highway": "residential", "maxspeed": "75"}  # driven at a kilometre a minute


def town(middle=None, **direct):
    """From node 1 to node 3 it is 1 km directly, by node 2, and 3 km round."""
    spots = {1: (0, 0), 3: (1000, 0), 4: (0, 1000), 5: (1000, 1000)}
    nodes = [*(node(i, *xy) for i, xy in spots.items()), node(2, 500, 0, **(middle or {}))]
    return [*nodes, way(1, [1, 2, 3], **{**STREET, **direct}), way(2, [1, 4, 5, 3], **STREET)]


@pytest.fixture
def plan_of(make_plan, tmp_path):
    def make(elements, start=(0, 0), end=(1000, 0), **options):
        (tmp_path / "town.osm").write_bytes(as_xml(elements))
        return make_plan(tmp_path / "town.osm", options, casualties=[mark(*start)], hospitals=[mark(*end, beds=1)])

    return make


def time_of(plan, **options):
    return pytest.approx(api.run("matrix", plan, **options).summary["mean_min"], rel=1e-3)


@pytest.mark.parametrize(
    ("given", "modes", "access"),
    [
        ({"access": "private"}, "both", "emergency"),
        ({"access": "private", "motorcar": "yes"}, "both", "public"),
        ({"access": "yes", "motor_vehicle": "destination"}, "both", "destination"),
        ({"access": "private; yes"}, "both", "public"),
        ({"motor_vehicle": "no", "psv": "yes"}, "both", "emergency"),
        ({"motor_vehicle": "no"}, "walk", None),
        ({"highway": "busway"}, "both", "emergency"),
        ({"highway": "service", "service": "emergency_access"}, "both", "emergency"),
        ({"highway": "service", "service": "parking_aisle", "access": "yes"}, "both", "destination"),
        ({"highway": "service", "service": "driveway", "access": "private"}, "both", "emergency"),
        ({"highway": "track"}, "walk", None),
        ({"highway": "track", "motor_vehicle": "yes"}, "both", "public"),
        ({"highway": "pedestrian", "access": "yes"}, "walk", None),
        ({"highway": "pedestrian", "emergency": "yes"}, "both", "emergency"),
        ({"highway": "trunk", "motorroad": "yes"}, "drive", "public"),
        ({"area": "yes"}, None, None),
        ({"impassable": "yes"}, "walk", None),
        ({"status": "impassable"}, "walk", None),
        ({"highway": "motorway", "smoothness": "impassable"}, "drive", "barrier"),
    ],
)
def test_a_ways_tags_say_who_may_use_it(given, modes, access):
    values = way_values({"highway": "residential", **given}) or {}
    assert (values.get("modes"), values.get("access")) == (modes, access)


@pytest.mark.parametrize(
    ("given", "access"),
    [
        ({"barrier": "block", "access": "yes"}, "barrier"),
        ({"barrier": "bollard", "emergency": "yes"}, "emergency"),
        ({"barrier": "bollard", "motorcar": "yes"}, "public"),
        ({"barrier": "gate"}, "public"),
        ({"barrier": "gate", "locked": "yes", "access": "private"}, "barrier"),
        ({"barrier": "lift_gate", "access": "private"}, "emergency"),
    ],
)
def test_a_nodes_tags_say_who_may_pass(given, access):
    assert node_access(given) == access


@pytest.mark.parametrize(
    ("read", "written", "value"),
    [
        (tags.limit_kmh, "DE:zone30", 30),
        (tags.limit_kmh, "DE:zone:20", 20),
        (tags.limit_kmh, "GB:zone20", 32.19),
        (tags.limit_kmh, "RO:urban", 50),
        (tags.limit_kmh, "walk", 6),
        (tags.limit_kmh, "signals", None),
        (tags.width_m, "12'", 3.658),
        (tags.width_m, "6'6\"", 1.981),
        (tags.width_m, "['3', '4']", 3),
        (tags.duration_min, "1:45", 105),
        (tags.duration_min, "00:20:30", 20.5),
        (tags.duration_min, "PT1H5M", 65),
        (tags.duration_min, "soon", None),
    ],
)
def test_codes_and_units_are_read(read, written, value):
    assert read(written) == (value and pytest.approx(value, rel=1e-3))


def test_cars_keep_out_of_a_private_road(plan_of):
    plan = plan_of(town(access="private"))
    assert (time_of(plan), time_of(plan, vehicle="car")) == (1, 3)


def test_a_bollard_stops_vehicles_at_the_spot_and_no_walker(plan_of):
    elements = town({"barrier": "bollard"})
    plan = plan_of(elements)
    assert (time_of(plan), time_of(plan, mode="walk")) == (3, 1000 / 72)
    assert time_of(plan_of(elements, end=(490, 0))) == 0.49


def test_fords_close_together(plan_of):
    for elements in (town({"ford": "yes"}), town(ford="yes")):
        plan = plan_of(elements)
        assert (time_of(plan), time_of(plan, close_fords=True)) == (1, 3)


def test_an_impassable_way_is_closed_and_counted(tmp_path):
    folder, plan = DATA / "faults/osm-impassable", tmp_path / "plan.gpkg"
    report = api.import_roads(folder / "town.osm", plan)
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, folder / f"{layer}.csv")
    assert (time_of(plan), time_of(plan, mode="walk")) == (5, 2000 / 72)
    assert report["rules"]["impassable"] == 1 and "impassable" in " ".join(report["warnings"])


def test_a_ferry_is_named_until_it_is_allowed(plan_of):
    abroad = [node(8, 0, -90_000), way(5, [3, 8], route="ferry")]
    island = [node(6, 5000, 0), node(7, 9000, 0), way(3, [6, 7], **STREET)]
    plan = plan_of([*town(), *island, way(4, [3, 6], route="ferry", duration="00:20"), *abroad], end=(6000, 0))
    assert list(gpd.read_file(plan, layer="roads")["highway"]).count("ferry") == 1
    result = api.run("allocate", plan)
    assert "ferry" in result.layers["unassigned"]["reason"].iloc[0] and "--ferries" in str(result.summary["warnings"])
    assert time_of(plan, ferries=True, traffic_factor=2) == 2 + 20 + 2
    assert time_of(plan, ferries=True, mode="walk") == 2000 / 72 + 20


def test_limits_surfaces_and_delays_set_the_times(plan_of):
    uphill = town({"highway": "traffic_signals"}, **{"maxspeed:backward": "50"})
    assert time_of(plan_of(uphill)) == 1 + 4 / 60
    assert time_of(plan_of(uphill, (1000, 0), (0, 0))) == 1.5 + 4 / 60
    assert time_of(plan_of(town(surface="gravel"))) == 1.5
    side_street = [*town(highway="primary"), node(6, 500, -1000), way(3, [6, 2], **STREET)]
    assert time_of(plan_of(side_street, (500, -1000))) == 1.5 + 3 / 60


CROSSROADS = [
    *(node(i, *xy) for i, xy in enumerate([(0, 0), (0, -200), (-200, 0), (0, 200), (200, 0), (200, 200)], 1)),
    *(way(i, [i, 1], **STREET) for i in (2, 3, 4)),
    node(7, 200, 100, barrier="bollard"),
    way(5, [1, 5], **STREET),
    way(6, [5, 7, 6], **STREET),
    restriction(1, 2, 1, 3, "no_left_turn", **{"except": "emergency"}),
    restriction(2, 4, 1, 2, "only_straight_on"),
    restriction(3, 3, [5], 6, "no_left_turn"),
    restriction(4, 2, 1, 5, **{"restriction:conditional": "no_right_turn @ (07:00-09:00)"}),
    restriction(5, 2, 1, 99, "no_right_turn"),
    restriction(6, 2, 1, 4, **{"restriction:hgv": "no_straight_on"}),
]


@pytest.mark.parametrize("form", ["xml", "pbf", "download"])
def test_restrictions_and_barriers_come_from_every_form(form, tmp_path):
    source, plan = tmp_path / "town.osm", tmp_path / "plan.gpkg"
    source.write_bytes(as_xml(sorted(CROSSROADS, key=lambda item: ("nwr".index(item["type"][0]), item["id"]))))
    with any_file_name(), osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        for item in osmium.FileProcessor(source):
            writer.add(item)
    with OsmServer() as server:
        server.roads = CROSSROADS
        box = "bbox:{},{},{},{}".format(*lonlat(-300, -300), *lonlat(300, 300))
        report = api.import_roads({"xml": source, "pbf": f"{source}.pbf", "download": box}[form], plan, **server.urls)
    roads = gpd.read_file(plan, layer="roads", fid_as_index=True)

    def junctions(links):
        steps = list(map(int, links.split(",")))
        return tuple(max(0, roads.loc[abs(s), "to_node" if s > 0 else "from_node"]) for s in (-steps[0], *steps))

    bans = {junctions(row.links): row.cars_only for row in gpd.read_file(plan, layer="osm_turns").itertuples()}
    assert bans == {(2, 1, 3): 1, (4, 1, 3): 0, (4, 1, 4): 0, (4, 1, 5): 0, (3, 1, 5, 0): 0}
    text = " ".join(describe_import(report))
    assert "1 barriers, 3 turn restrictions" in text and "1 that hold only at times" in text
    assert sum(report["rules"]["unread_restrictions"].values()) == 3


def test_a_line_file_keeps_its_speed(make_plan):
    roads = [road((0, 0), (1000, 0), **STREET)]
    assert time_of(make_plan(roads, casualties=[mark(0, 0)], hospitals=[mark(1000, 0)])) == 0.8
