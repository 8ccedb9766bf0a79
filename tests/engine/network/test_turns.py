"""Banned turns and access-only streets, in routes, areas and flows."""

import heapq
import itertools
import random
from dataclasses import replace

import geopandas as gpd
import pytest

from crisisroads.engine import api
from crisisroads.engine.network import turn_graph
from osm_server import as_xml, node, restriction, way
from runs import AS_IF_LARGE, free_plan
from towns import feature, lonlat, mark, road, zone


def street(*points, **values):
    return road(*points, **{"oneway": 0, "speed_kmh": 60, "capacity_vph": 600, **values})


def turn(*points, **values):
    return feature("LineString", [lonlat(*point) for point in points], values)


# From the south to the west it is 2 km by the left turn at the crossroads, and 4 km round the block.
CROSS = [
    street((0, -1000), (0, 0), (0, 1000), name="Main"),
    street((0, 0), (-1000, 0), name="West"),
    street((0, 1000), (-1000, 1000), (-1000, 0), name="Round"),
]
NO_LEFT = [turn((0, -50), (0, 0), (-50, 0))]
SOUTH, WEST = (0, -1000), (-1000, 0)


def about(value):
    return pytest.approx(value, rel=2e-3)


def test_a_drawn_ban_binds_one_direction_and_no_walker(minutes):
    assert minutes(CROSS, SOUTH, WEST, turns=NO_LEFT) == about(4)
    assert minutes(CROSS, WEST, SOUTH, turns=NO_LEFT) == about(2)
    assert minutes(CROSS, SOUTH, WEST, turns=NO_LEFT, mode="walk") == about(2000 / 72)


def test_marks_and_blocks_may_lie_on_the_junction(minutes):
    assert minutes(CROSS, (0, 0), WEST, turns=NO_LEFT) == about(1)
    assert minutes(CROSS, SOUTH, (0, 0), turns=NO_LEFT) == about(1)
    assert minutes(CROSS, (0, 0), (0, 0), turns=NO_LEFT) == 0
    assert minutes(CROSS, SOUTH, WEST, turns=NO_LEFT, blocked=[mark(0, 0)]) is None


def test_no_mark_near_the_junction_makes_a_way_round_the_ban(make_plan):
    ends = [mark(*WEST), mark(0, 0), mark(0, 5)]
    plan = make_plan(CROSS, casualties=[mark(*SOUTH)], hospitals=ends, turns=NO_LEFT)
    assert sorted(api.run("matrix", plan).layers["pairs"]["time_min"]) == about([1, 1.005, 4])


def test_a_line_that_is_no_turn_is_left_out(make_plan):
    lines = [turn((500, 500), (600, 600)), turn((0, -50), (0, 0), (-50, 0), rule="free")]
    plan = make_plan(CROSS, casualties=[mark(*SOUTH)], hospitals=[mark(*WEST)], turns=lines)
    reasons = [item["reason"] for item in api.run("matrix", plan).summary["rejected"]]
    assert "does not lead" in reasons[0] and "No imported ban" in reasons[1]


@pytest.mark.parametrize(("direction", "site"), [("outward", SOUTH), ("inward", WEST)])
def test_an_area_does_not_spread_through_a_ban(make_plan, direction, site):
    plan = make_plan(CROSS, sites=[mark(*site)], turns=NO_LEFT)
    summary = api.run("coverage", plan, from_layer="sites", minutes="1.5", direction=direction).summary
    assert summary["road_km"] == about(3 if direction == "inward" else 1.5)


def test_flows_keep_to_a_ban_and_to_the_capacity(make_plan):
    people = {"evacuees": [mark(*SOUTH, people=1200)], "shelters": [mark(*WEST, capacity=2000)]}
    plan = make_plan(CROSS, turns=NO_LEFT, **people)
    assert free_plan(plan).summary["clearance_min"] == about(60 + 4)
    assert free_plan(plan, contraflow="1,2,3,4").summary["clearance_min"] == about(30 + 4)
    result = api.run("shelters", plan, model="static")
    assert result.summary["people_per_hour"] == about(1200) and "West" not in set(result.layers["flows"]["road"])


def test_a_flow_out_of_a_closing_zone_keeps_to_a_ban(make_plan):
    flood = [zone(-100, -1100, 100, 900, closed=1, from_min=200)]
    plan = make_plan(CROSS, turns=NO_LEFT, evacuees=[mark(0, -700, people=1200, spread_m=200)], hazards=flood)
    result = free_plan(plan)
    assert result.summary["clearance_min"] == about(60 + 1.6)
    assert set(result.layers["departures"]["shelter"]) == {"Exit: Main"}


def test_the_checker_finds_a_turn_that_the_graph_lets_through(make_plan, monkeypatch):
    def careless(view, banned, *_):
        other = {(ban[1] ^ 1, ban[0] ^ 1) for ban in banned}
        return replace(turn_graph.plan_turns(view, other), bans=frozenset(banned))

    monkeypatch.setattr("crisisroads.engine.analyses.common.turns.plan_turns", careless)
    marks = {"casualties": [mark(*SOUTH)], "hospitals": [mark(*WEST)], "evacuees": [mark(*SOUTH, people=9)]}
    plan = make_plan(CROSS, turns=NO_LEFT, shelters=[mark(*WEST, capacity=9)], **marks)
    for analysis in ("matrix", "coverage", "shelters", "evacuate"):
        with pytest.raises(api.EngineError, match="banned turn"):
            api.run(analysis, plan, **({"from_layer": "casualties"} if analysis == "coverage" else {}))


SHORT_CUT = [CROSS[0], street((0, 0), (-1000, 0), name="West", access="destination"), CROSS[2]]


def test_cars_use_an_access_only_street_just_at_a_trips_ends(make_plan):
    places = [mark(*SOUTH, name="south"), mark(-500, 0, name="in"), mark(-1000, 100, name="beyond")]
    plan = make_plan(SHORT_CUT, sites=places)
    for vehicle, through in (("car", 3.9), ("emergency", 2.1)):
        pairs = api.run("matrix", plan, from_layer="sites", to_layer="sites", vehicle=vehicle).layers["pairs"]
        assert sorted(pairs["time_min"]) == about(sorted([1.5, 0.6, through] * 2))
    assert api.run("coverage", plan, from_layer="sites", minutes="9", vehicle="car").summary["road_km"] == about(5)


def test_no_flow_passes_through_an_access_only_street_that_others_leave_by(make_plan):
    evacuees = [mark(*SOUTH, people=600), mark(-500, 0, people=10)]
    plan = make_plan(SHORT_CUT, evacuees=evacuees, shelters=[mark(-1000, 100, capacity=999)])
    trips = free_plan(plan).layers["departures"]
    assert trips[trips["origin"].str.endswith("1")]["time_min"].min() == about(3.9)
    flows = api.run("shelters", plan, model="static").layers["flows"]
    assert set(flows[flows["road"] == "West"]["capacity_per_hour"]) == {1200}


def random_town(seed, size=4):
    """A grid of single ways, some one-way, with bans over nodes and over ways."""
    chance, spots = random.Random(seed), list(itertools.product(range(size), repeat=2))
    number = {spot: i + 1 for i, spot in enumerate(spots)}
    nodes = [node(number[x, y], 300 * x + chance.uniform(0, 90), 300 * y + chance.uniform(0, 90)) for x, y in spots]
    ends = [(number[x, y], number[b]) for x, y in spots for b in ((x + 1, y), (x, y + 1)) if b in number]
    oneway = [chance.random() < 0.15 for _ in ends]
    ways = [
        way(i + 1, list(pair), highway="residential", oneway="yes" if oneway[i] else "no")
        for i, pair in enumerate(ends)
    ]
    way_of = {pair: i + 1 for i, pair in enumerate(ends)} | {
        (b, a): i + 1 for i, (a, b) in enumerate(ends) if not oneway[i]
    }
    bans, relations = set(), []
    for k in range(25):
        path = list(chance.choice(sorted(way_of)))
        for _ in range(chance.choice([1, 1, 2, 3])):
            path += chance.sample(
                options := [b for a, b in way_of if a == path[-1] and b not in path], min(1, len(options))
            )
        if len(path) > 2:
            first, *via, last = (way_of[pair] for pair in itertools.pairwise(path))
            relations.append(restriction(k + 1, first, via or path[1], last, "no_straight_on"))
            bans.add(tuple(path))
    return [*nodes, *ways, *relations], nodes, bans


def plain_times(graph, bans, start, no_u_turn):
    """Dijkstra's search over the last four junctions passed."""
    times, seen, waiting = {}, set(), [(0.0, (start,))]
    while waiting:
        minutes, path = heapq.heappop(waiting)
        if path not in seen:
            seen.add(path)
            times.setdefault(path[-1], minutes)
            ahead = [b for b in graph[path[-1]] if path[-2:-1] != (b,) or path[-1] not in no_u_turn]
            for b in ahead or graph[path[-1]]:
                if not any((*path[k:], b) in bans for k in range(len(path))):
                    heapq.heappush(waiting, (minutes + graph[path[-1]][b][0]["time_min"], (*path[-3:], b)))
    return times


@pytest.mark.parametrize("seed", range(4))
def test_times_under_imported_bans_equal_a_plain_search(seed, make_plan, tmp_path):
    elements, nodes, bans = random_town(seed)
    (tmp_path / "town.osm").write_bytes(as_xml(elements))
    places = [feature("Point", [item["lon"], item["lat"]], {"name": f"n{item['id']}"}) for item in nodes]
    plan = make_plan(tmp_path / "town.osm", sites=places)
    assert len(gpd.read_file(plan, layer="osm_turns")) == len(bans)
    params = AS_IF_LARGE if seed % 2 else ()
    pairs = api.run("matrix", plan, params=params, from_layer="sites", to_layer="sites").layers["pairs"]
    graph = api.to_graph(plan)
    no_u_turn = {junction for ban in bans for junction in ban[1:-1]}
    while (
        more := {b for a in no_u_turn for b in graph[a] if a in graph[b] and graph.nodes[b]["street_count"] == 2}
        - no_u_turn
    ):
        no_u_turn |= more
    expected = {
        (f"n{a}", f"n{b}"): minutes
        for a in graph
        for b, minutes in plain_times(graph, bans, a, no_u_turn).items()
        if a != b
    }
    assert {(row.origin, row.destination): row.time_min for row in pairs.itertuples()} == pytest.approx(expected)


def test_a_ban_over_a_way_divides_its_capacity_and_can_be_lifted(make_plan, tmp_path):
    spots = {1: (0, -500), 2: (0, 0), 3: (500, 0), 4: (500, -500), 5: (-500, 0), 6: (1000, 0)}
    fast = {"highway": "primary", "oneway": "yes", "lanes": "3", "maxspeed": "75"}
    ways = [way(1, [1, 2], **fast), way(2, [2, 3], **{**fast, "lanes": "1"}), way(3, [3, 4], **fast)]
    ways += [way(4, [5, 2], **fast), way(5, [3, 6], **fast)]
    elements = [*(node(i, *xy) for i, xy in spots.items()), *ways, restriction(1, 1, [2], 3, "no_u_turn")]
    (tmp_path / "town.osm").write_bytes(as_xml(elements))
    crowds = {"evacuees": [mark(*spots[i], people=500) for i in (1, 5)]}
    plan = make_plan(tmp_path / "town.osm", shelters=[mark(*spots[i], capacity=999) for i in (4, 6)], **crowds)
    assert api.run("shelters", plan, model="static", choose=2).summary["people_per_hour"] == about(2 * 1750)
    ends = {"casualties": [mark(*spots[1])], "hospitals": [mark(*spots[4])]}
    assert api.run("matrix", make_plan(tmp_path / "town.osm", **ends)).summary["mean_min"] is None
    lifted = make_plan(tmp_path / "town.osm", turns=[turn((0, -90), (250, 0), (500, -90), rule="free")], **ends)
    assert api.run("matrix", lifted).summary["mean_min"] == pytest.approx(1.5, abs=0.05)


def test_a_ban_makes_the_way_round_an_only_road(make_plan):
    def only_roads(**turns):
        plan = make_plan(CROSS, casualties=[mark(*SOUTH)], hospitals=[mark(*WEST, capacity=1)], **turns)
        return sorted(api.run("priorities", plan, time_limit=0.001).layers["lifelines"]["name"])

    assert only_roads() == ["Main"] and only_roads(turns=NO_LEFT) == ["Main", "Main", "Round"]


def test_trials_run_on_expanded_junctions(make_plan):
    roads = [{**item, "properties": {**item["properties"], "fail_prob": 0.2}} for item in CROSS]
    plan = make_plan(roads, turns=NO_LEFT, casualties=[mark(*SOUTH)], hospitals=[mark(*WEST, beds=1)])
    assert api.run("stress", plan, draws=20, cores=1).summary["intact"]["mean_min"] == about(4)
    assert set(api.run("priorities", plan, cores=1).layers["protect"]["name"]) == {"Main", "Round"}
    assert api.run("damage", plan).summary["cut_off_km"] == 0
