"""Marks meeting roads, and damage."""

from dataclasses import replace

import osmnx
import pytest

from crisisroads.engine import api
from crisisroads.engine.analyses.allocate import analysis as allocate
from crisisroads.engine.network import graph
from towns import grid, mark, road, zone

STREET = [road((0, 0), (1000, 0), time_min=10)]


def near(value):
    return pytest.approx(value, abs=2e-3)


def test_marks_on_one_link_each_have_their_own_place(minutes):
    assert minutes(STREET, (700, 0), (250, 0)) == near(4.5)


def test_a_one_way_street_binds_drivers_but_not_walkers(minutes):
    roads = [road((0, 0), (720, 0), oneway=1, time_min=1)]
    assert minutes(roads, (720, 0), (0, 0)) is None
    assert minutes(roads, (720, 0), (0, 0), mode="walk") == near(10)  # at 72 m a minute


def test_drivers_keep_off_footways_and_walkers_off_motorways(minutes):
    roads = [
        road((0, 0), (720, 0), highway="footway"),
        road((0, 0), (360, 9), (720, 0), highway="motorway", time_min=20),
    ]
    assert minutes(roads, (0, 0), (720, 0)) == 20
    assert minutes(roads, (0, 0), (720, 0), mode="walk") == near(10)


def test_of_parallel_links_the_quickest_counts_even_at_zero_minutes(minutes):
    roads = [
        road((0, 0), (100, 0), time_min=3),
        road((0, 0), (50, 20), (100, 0), time_min=0),
        road((100, 0), (200, 0), time_min=1),
    ]
    assert minutes(roads, (0, 0), (200, 0)) == 1


def test_a_block_cuts_both_ways_and_leaves_the_stubs(minutes):
    blocked = [mark(500, 3)]
    assert minutes(STREET, (0, 0), (1000, 0), blocked=blocked) is None
    assert minutes(STREET, (1000, 0), (0, 0), blocked=blocked) is None
    assert minutes(STREET, (499, 0), (0, 0), blocked=blocked) == near(4.99)


def test_a_block_on_a_junction_cuts_every_road_there(minutes):
    assert minutes(grid(3), (0, 200), (400, 200), blocked=[mark(200, 200)]) == 4
    assert minutes(grid(3), (200, 0), (200, 400), blocked=[mark(200, 200)]) == 4


def test_a_street_drawn_as_two_one_way_links_is_one_street(minutes):
    roads = [road((0, 0), (1000, 0), oneway=1, time_min=10), road((1000, 0), (0, 0), oneway=1, time_min=10)]
    assert minutes(roads, (300, 0), (0, 0)) == near(3)
    assert minutes(roads, (300, 0), (1000, 0)) == near(7)
    assert minutes(roads, (0, 0), (1000, 0), blocked=[mark(500, 0)]) is None
    assert minutes(roads, (1000, 0), (0, 0), blocked=[mark(500, 0)]) is None


def test_a_block_of_one_link_on_a_footway_does_not_cut_the_road_beside_it(minutes):
    roads = [road((0, 0), (1000, 0), time_min=10, highway="primary"), road((0, 6), (1000, 6), highway="footway")]
    assert minutes(roads, (0, 0), (1000, 0), blocked=[mark(500, 6, extent="link")]) == 10
    assert minutes(roads, (0, 0), (1000, 0), blocked=[mark(500, 4, extent="link")]) is None


def test_damage_never_moves_a_mark_to_another_road(minutes):
    assert minutes(grid(3), (100, 20), (400, 400), blocked=[mark(50, 0), mark(150, 0)]) is None


@pytest.mark.parametrize(
    "decoy",
    [
        [road((90, -70), (110, -70))],
        [road((0, 0), (0, -70), (150, -70), oneway=1)],
        [road((0, 0), (0, -70), (200, -70), (200, 0), highway="motorway")],
        [road((0, 0), (0, -70), (200, -70), (200, 0), tunnel="yes")],
    ],
    ids=["fragment", "one-way dead end", "motorway", "tunnel"],
)
def test_a_usable_road_is_taken_and_the_choice_reported(decoy, make_plan):
    plan = make_plan(grid(3) + decoy, casualties=[mark(100, -72, name="A")], hospitals=[mark(400, 0)])
    summary = api.run("matrix", plan).summary
    assert summary["mean_min"] == near(1 + 1.5)  # 72 m on foot, then 300 m by car
    assert "A (72 m)" in summary["warnings"][0]


def test_a_mark_under_a_bridge_takes_the_street_and_one_far_out_on_it_the_bridge(minutes):
    roads = [*grid(2), road((200, 200), (100, 10), (100, -400), bridge="yes", time_min=50)]
    assert minutes(roads, (100, 7.2), (0, 0)) == near(0.6)
    assert minutes(roads, (100, -300), (0, 0)) > 40


def test_an_island_with_its_own_streets_is_not_a_fragment(minutes):
    island = [road((-300, 0), (-300, 2000), time_min=2)]
    assert minutes(grid(3) + island, (-300, 100), (0, 0)) is None


@pytest.mark.parametrize(
    "roads", [STREET, [road((0, 0), (350, 0), time_min=3.5), road((350, 0), (1000, 0), time_min=6.5)]]
)
def test_a_zone_slows_only_the_part_inside_however_the_road_is_split(roads, minutes):
    assert minutes(roads, (0, 0), (1000, 0), hazards=[zone(200, -50, 500, 50, speed_factor=0.5)]) == near(13)


@pytest.mark.parametrize("effect", [{"closed": True}, {"speed_factor": 0}, {}])
def test_a_closed_zone_cuts_the_road_and_leaves_the_rest(effect, minutes):
    hazards = [zone(200, -50, 500, 50, **effect)]
    assert minutes(STREET, (0, 0), (1000, 0), hazards=hazards) is None
    assert minutes(STREET, (510, 0), (1000, 0), hazards=hazards) == near(4.9)


def test_the_graph_works_with_osmnx(make_plan):
    plan = make_plan([road((0, 0), (200, 0), time_min=1, name="A"), road((200, 0), (200, 300), time_min=2, oneway=1)])
    network = api.to_graph(plan)
    start, _, end = sorted(network, key=lambda node: (network.nodes[node]["x"], network.nodes[node]["y"]))
    route = osmnx.routing.route_to_gdf(network, osmnx.shortest_path(network, start, end, weight="travel_time"))
    assert (route["travel_time"].sum(), route["length"].sum()) == pytest.approx((180, 500), rel=1e-4)
    assert (network.number_of_edges(), api.to_graph(plan, mode="walk").number_of_edges()) == (3, 4)
    assert osmnx.project_graph(network).graph["crs"].is_projected


def test_the_checker_withholds_a_route_through_a_block(minutes, monkeypatch):
    arcs = graph.Network.arcs.func
    monkeypatch.setattr(graph.Network, "arcs", property(lambda network: arcs(network.undamaged())))
    with pytest.raises(api.EngineError, match="passes a block"):
        minutes(STREET, (0, 0), (1000, 0), blocked=[mark(500, 0)])


def test_the_checker_withholds_a_route_against_a_one_way_street(minutes, monkeypatch):
    arcs = graph.Network.arcs.func

    def careless(network):
        network.view.two_way[:] = True
        return arcs(network)

    monkeypatch.setattr(graph.Network, "arcs", property(careless))
    with pytest.raises(api.EngineError, match="one-way"):
        minutes([road((0, 0), (100, 0), oneway=1)], (100, 0), (0, 0))


@pytest.mark.parametrize(("change", "fault"), [(1, "over its capacity"), (-1, "a bed is free")])
def test_the_checker_withholds_a_plan_with_wrong_loads(change, fault, make_plan, monkeypatch):
    solve = allocate.allocate_from_parts
    monkeypatch.setattr(
        allocate, "allocate_from_parts", lambda who, *rest: solve(replace(who, beds=who.beds + change), *rest)
    )
    with pytest.raises(api.EngineError, match=fault):
        api.run("allocate", make_plan(STREET, casualties=[mark(0, 0, count=9)], hospitals=[mark(900, 0, capacity=5)]))
