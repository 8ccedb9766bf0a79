"""Blocks and closure lines that shut one direction."""

import itertools
import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.network import directions
from crisisroads.spec.errors import EngineError
from places import DATA
from random_towns import RandomTown
from runs import free_plan
from towns import lonlat, mark, road, zone

WEST, EAST = (0, 0), (1000, 0)
# A street of one minute, and a way round of five.
LOOP = [
    road(WEST, EAST, name="High Street", oneway=0, time_min=1, capacity_vph=600),
    road(WEST, (0, 600), (1000, 600), EAST, name="Ring Road", oneway=0, time_min=5, capacity_vph=600),
]
AVENUE = [
    road((0, 0), (20, -8), (980, -8), (1000, 0), name="Avenue", highway="primary", oneway=1, time_min=1),
    road((1000, 0), (980, 8), (20, 8), (0, 0), name="Avenue", highway="primary", oneway=1, time_min=1),
    LOOP[1],
]


def there_and_back(plan, **options):
    """The minutes eastwards and westwards, and the warnings."""
    runs = [
        api.run("matrix", plan, from_layer=a, to_layer=b, **options).summary
        for a, b in itertools.permutations(("casualties", "hospitals"))
    ]
    return pytest.approx([summary["mean_min"] for summary in runs], abs=1e-3), " ".join(runs[0]["warnings"])


@pytest.fixture
def town(make_plan):
    def make(roads=LOOP, west=WEST, east=EAST, **marks):
        ends = {"casualties": [mark(*west, count=1)], "hospitals": [mark(*east, capacity=5)]}
        return make_plan(roads, **ends, **marks)

    return make


def test_the_fault_s_trip_goes_the_open_way(tmp_path):
    folder, plan = DATA / "faults" / "closure-one-direction", tmp_path / "plan.gpkg"
    api.import_roads(folder / "roads.geojson", plan)
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, folder / f"{layer}.csv")
    closures = json.loads((folder / "closures.geojson").read_text())
    for direction, minutes in (("west", 2), ("east", 4)):
        closures["features"][0]["properties"] |= {"direction": direction, "scenario": direction}
        (tmp_path / "closures.geojson").write_text(json.dumps(closures))
        api.add_marks(plan, "closures", tmp_path / "closures.geojson")
        routes = api.run("allocate", plan, scenario=direction).layers["routes"]
        assert routes["time_min"].tolist() == pytest.approx([minutes], abs=0.01)


@pytest.mark.parametrize("roads", [LOOP, AVENUE], ids=["street", "dual carriageway"])
@pytest.mark.parametrize(
    ("layer", "shape", "direction", "minutes"),
    [
        ("blocked", mark(500, -8), "west", [1, 5]),
        ("blocked", mark(500, -8), "southeast", [5, 1]),
        ("blocked", mark(500, -8), "both", [5, 5]),
        ("closures", road((200, -8), (800, -8)), "as_drawn", [5, 1]),
        ("closures", road((800, -8), (200, -8)), "as_drawn", [1, 5]),
        ("closures", road((200, -8), (800, -8)), "west", [1, 5]),
        ("closures", road((500, -40), (500, 40)), "east", [5, 1]),
    ],
)
def test_only_the_named_direction_is_shut(town, roads, layer, shape, direction, minutes):
    plan = town(roads, **{layer: [{**shape, "properties": {"direction": direction}}]})
    assert there_and_back(plan) == (minutes, "")


@pytest.mark.parametrize(
    ("layer", "shape", "direction"),
    [
        ("blocked", mark(500, 0), "north"),
        ("blocked", mark(500, 0), "as_drawn"),
        ("closures", road((200, 0), (800, 0)), "south"),
        ("closures", road((500, -40), (500, 40)), "as_drawn"),
    ],
)
def test_a_direction_that_cannot_tell_shuts_both_ways_and_says_so(town, layer, shape, direction):
    minutes, warned = there_and_back(
        town(**{layer: [{**shape, "properties": {"name": "Works", "direction": direction}}]})
    )
    assert minutes == [5, 5]
    assert "both are shut to vehicles at: Works" in warned


def test_a_bend_does_not_flip_a_line(town):
    corners = [(0, 0), (600, 0), (600, 150), (300, 150), (300, 300), (1000, 300)]  # the third leg runs back west
    roads = [road(a, b, oneway=0, time_min=1) for a, b in itertools.pairwise(corners)]
    for drawn in (corners, corners[::-1]):
        plan = town(roads, east=corners[-1], closures=[road(*drawn, direction="west")])
        assert there_and_back(plan)[0] == [5, None]


def test_parts_that_are_drawn_towards_each_other_keep_their_own_ways(town):
    parts = [[lonlat(100, 0), lonlat(500, 0)], [lonlat(900, 0), lonlat(500, 0)]]
    closure = {**road(direction="as_drawn"), "geometry": {"type": "MultiLineString", "coordinates": parts}}
    assert there_and_back(town(closures=[closure]))[0] == [5, 5]


def test_a_mark_against_a_one_way_road_is_named(town):
    minutes, warned = there_and_back(
        town(AVENUE, blocked=[mark(500, -8, name="Works", direction="west", extent="link")])
    )
    assert minutes == [1, 1]
    assert "so they stop nobody: Works" in warned


def test_traffic_that_passes_on_a_road_beside_is_named_only_if_it_goes_the_closed_way(town):
    roads = [*LOOP, road(WEST, (20, 15), (980, 15), EAST, name="Lane", oneway=0, time_min=2)]
    for direction, is_named in (("east", True), ("west", False)):
        plan = town(roads, blocked=[mark(500, 0, direction=direction, extent="link")])
        assert ("runs close past" in " ".join(api.run("allocate", plan).summary["warnings"])) == is_named


def test_walkers_pass_and_a_line_across_is_no_cordon(town):
    plan = town(blocked=[mark(300, 0, direction="east")], closures=[road((500, -40), (500, 40), direction="east")])
    assert there_and_back(plan, mode="walk")[0] == there_and_back(town(), mode="walk")[0].expected


def test_a_road_kept_open_does_not_lift_it(town):
    plan = town(blocked=[mark(500, 0, direction="east")], cleared=[mark(400, 0)])
    assert there_and_back(plan)[0] == [5, 1]


def test_damage_counts_the_kilometres_and_draws_the_closed_way(town):
    result = api.run("damage", town(closures=[road((200, 0), (800, 0), direction="west")]))
    figures = [result.summary[key] for key in ("blocks", "one_direction_km", "cut_off_km")]
    assert figures == pytest.approx([1, 0.6, 0], abs=1e-3)
    (row,) = result.layers["damaged"].itertuples()
    assert row.state == "one direction"
    assert row.geometry.coords[0][0] > row.geometry.coords[-1][0]


def test_a_dead_end_that_cannot_be_left_is_cut_off(town):
    plan = town([*LOOP, road(EAST, (1400, 0), oneway=0, time_min=1)], blocked=[mark(1100, 0, direction="west")])
    assert api.run("damage", plan).summary["cut_off_km"] == pytest.approx(0.3, abs=1e-3)


def test_priorities_clear_it_only_for_those_whom_it_stops(town):
    east, west = (town(blocked=[mark(500, 0, name="Works", direction=way)]) for way in ("east", "west"))
    (row,) = api.run("priorities", east, analysis="allocate").layers["clear"].itertuples()
    assert (row.name, row.travel_saved) == ("Works", pytest.approx(4))
    assert shapely.length(row.geometry) > 0
    assert api.run("priorities", west, analysis="allocate").layers["clear"].empty


def test_a_service_area_reaches_up_to_the_block(make_plan):
    plan = make_plan(LOOP[:1], hospitals=[mark(*WEST)], blocked=[mark(400, 0, direction="east")])
    reached = {way: api.run("coverage", plan, direction=way).layers["reached"] for way in ("outward", "inward")}
    assert [lines.to_crs(32632).length.sum() for lines in reached.values()] == pytest.approx([400, 1000], abs=1)


def test_an_ambulance_comes_back_another_way(town):
    trips = api.run("dispatch", town(blocked=[mark(500, 0, direction="west")]), vehicles=1).layers["trips"]
    assert trips["length_m"].tolist() == pytest.approx([2200, 1000], abs=1)


@pytest.fixture
def crowd(make_plan):
    def make(roads=LOOP[:1], **marks):
        ends = mark(*WEST, people=1200, joins="spot"), mark(*EAST, capacity=2000, joins="spot")
        return make_plan(roads, evacuees=ends[:1], shelters=ends[1:], **marks)

    return make


@pytest.mark.parametrize("orders", [False, True])
def test_an_evacuation_the_open_way_takes_as_long_as_before(crowd, orders):
    plans = crowd(), crowd(blocked=[mark(500, 0, direction="west")])
    before, after = (api.run("evacuate", plan, orders=orders).summary["clearance_min"] for plan in plans)
    assert after == pytest.approx(before, rel=0.01)


def test_contraflow_neither_takes_closed_lanes_nor_opens_a_closed_direction(crowd):
    assert free_plan(crowd(), contraflow="1").summary["contraflow_gain_min"] > 0
    closed_lanes = crowd(closures=[road(WEST, EAST, direction="west")])
    assert not free_plan(closed_lanes, contraflow="1").summary["contraflow_gain_min"]
    inbound = [road(EAST, WEST, oneway=1, time_min=1, capacity_vph=600), LOOP[1]]
    assert free_plan(crowd(inbound), contraflow="1").summary["contraflow_gain_min"] > 0
    closed_way = crowd(inbound, blocked=[mark(500, 0, direction="east")])
    assert not free_plan(closed_way, contraflow="1").summary["contraflow_gain_min"]


def test_the_simulator_gets_no_edge_in_the_closed_direction(crowd):
    result = api.run("evacuate", crowd(closures=[road(WEST, EAST, direction="west")]))
    shapes = shapely.from_wkt(result.attachments["scenarios"]["edges"]["shape"])
    assert [line.coords[0][0] < line.coords[-1][0] for line in shapes] == [True]


@pytest.mark.parametrize("seed", range(8))
def test_times_agree_with_networkx(make_plan, seed):
    """Each mark names a compass point up to 45° off one way of its link. The plain graph loses that way's edges."""
    town = RandomTown(seed, blocks=2)
    origins, destinations = ([town.place() for _ in range(7)] for _ in range(2))
    free = [link for link in range(town.straight) if (link, 0.5) not in town.blocks]
    shut = [(link, town.rng.random() < 0.5, town.rng.choice("pla")) for link in town.rng.sample(free, 12)]
    graph = town.graph([*origins, *destinations, *((link, at) for link, _, _ in shut for at in (0.45, 0.55))])
    blocked, closures = [town.mark(place, extent="link") for place in town.blocks], []
    for link, backward, kind in shut:
        way = [(link, 0.45), (link, 0.55)][:: -1 if backward else 1]
        graph.remove_edges_from([way] * graph.has_edge(*way))
        start, end = (np.array(town.xy[node]) for node in town.links[link][:2][:: -1 if backward else 1])
        eighth = round(np.arctan2(*(end - start)) / (np.pi / 4)) + town.rng.choice((-1, 0, 1))
        compass = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")[eighth % 8]
        along = [start + share * (end - start) for share in (0.44, 0.56)]
        across = [(start + end) / 2 + side * (end - start)[::-1] / 30 for side in (-1, 1)]
        if kind == "p":
            blocked.append(town.mark((link, 0.5), direction=compass, extent="link"))
        elif kind == "l":
            closures.append(road(*along, direction=town.rng.choice(("as_drawn", compass)), extent="link"))
        else:
            closures.append(road(*across, direction=compass, extent="link"))
    ends = {
        layer: [town.mark(place, name=str(i)) for i, place in enumerate(places)]
        for layer, places in (("casualties", origins), ("hospitals", destinations))
    }
    pairs = api.run("matrix", make_plan(town.roads(), blocked=blocked, closures=closures, **ends)).layers["pairs"]
    found = {
        (int(row.origin), int(row.destination)): row.time_min for row in pairs.dropna(subset="time_min").itertuples()
    }
    reach = [nx.single_source_dijkstra_path_length(graph, origin, weight="time") for origin in origins]
    plain = {(i, j): row[end] for i, row in enumerate(reach) for j, end in enumerate(destinations) if end in row}
    assert found == pytest.approx(plain, abs=1e-3)


@pytest.mark.parametrize(
    "marks",
    [
        {"blocked": [mark(500, 0, direction="west")]},
        {"closures": [road((200, 3), (800, 0), direction="west")]},
        {"closures": [road((800, 0), (200, 0), direction="as_drawn")]},
        {"closures": [road((500, -40), (500, 40), direction="west")]},
    ],
)
def test_the_check_withholds_a_result_with_the_wrong_way_shut(town, monkeypatch, marks):
    right = directions._stretches
    monkeypatch.setattr(directions, "_stretches", lambda *given: replace(shut := right(*given), sense=-shut.sense))
    with pytest.raises(EngineError, match="the way that is closed"):
        api.run("allocate", town(**marks))


@pytest.mark.parametrize(("direction", "by_ring_road"), [("west", False), ("east", True)])
def test_an_escape_by_car_takes_the_open_way(make_plan, direction, by_ring_road):
    marks = {"evacuees": [mark(100, 0, people=5)], "hazards": [zone(-100, -100, 500, 700, from_min=30)]}
    plan = make_plan(LOOP, blocked=[mark(300, 0, direction=direction)], **marks)
    (row,) = api.run("escape", plan, mode="drive").layers["routes"].itertuples()
    assert (row.geometry.bounds[3] > lonlat(0, 500)[1]) == by_ring_road


@pytest.mark.parametrize(("direction", "per_hour"), [("west", 2400), ("east", 1200)])
def test_a_flow_to_shelters_loses_only_the_closed_way(make_plan, direction, per_hour):
    ends = {
        "evacuees": [mark(*WEST, people=9000, joins="spot")],
        "shelters": [mark(*EAST, capacity=9000, joins="spot")],
    }
    flows = api.run("shelters", make_plan(LOOP, blocked=[mark(500, 0, direction=direction)], **ends), choose=1)
    assert flows.summary["people_per_hour"] == pytest.approx(per_hour)
