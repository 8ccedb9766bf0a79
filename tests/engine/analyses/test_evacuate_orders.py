"""Orders, suggested contraflow and early results, against answers worked out by hand or by enumeration."""

import itertools

import numpy as np
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.evacuate import progress
from crisisroads.engine.models.evacuate.orders import search, waves
from crisisroads.spec.errors import EngineError, InputError
from evacuate_towns import EvacuationTown, FloodedTown
from runs import free_plan
from towns import feature, lonlat, mark, road, zone


@pytest.fixture(autouse=True)
def _short_search(monkeypatch):
    monkeypatch.setattr(waves, "PLACEMENTS_A_GROUP", 20)


def street(*points, vph=600, minutes=1, **values):
    return road(*points, **{"oneway": 0, "time_min": minutes, "capacity_vph": vph, **values})


def partings(result):
    """Count the vertices of the drawn routes that have more than one way on."""
    onward = {}
    for line in result.layers["departures"].geometry:
        points = [point for point, _ in itertools.groupby(map(tuple, shapely.get_coordinates(line).round(7).tolist()))]
        for here, there in itertools.pairwise([*points, None]):
            onward.setdefault(here, set()).add(there)
    return sum(len(ways) > 1 for ways in onward.values())


def best_forest_min(town):
    """The least end of all convergent plans on a town's roads, if people may trickle and junctions cost nothing."""
    leaving = {
        node: [arc[1:] for arc in town.arcs() if arc[0] == node] + [None] * (node in town.room) for node in town.xy
    }

    def grow(onward):
        for node in town.people:
            seen = set()
            while onward.get(node):
                if node in seen:
                    return
                seen.add(node)
                node = onward[node][0]
            if node not in onward:
                for arc in leaving[node]:
                    yield from grow({**onward, node: arc})
                return
        yield onward

    best = np.inf
    for onward in grow({}):
        users, load = {}, dict.fromkeys(town.room, 0)
        for node, people in town.people.items():
            way = []
            while onward[node]:
                way.append(node)
                node = onward[node][0]
            load[node] += people
            for step in way:
                users.setdefault(step, []).append((sum(onward[at][1] for at in way), people))
        if all(load[node] <= room for node, room in town.room.items()):
            ends = (
                trip + sum(n for other, n in users[at] if other >= trip) / onward[at][2]
                for at in users
                for trip, _ in users[at]
            )
            best = min(best, max(ends))
    return best


@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_orders_converge_and_come_near_the_best_of_all_forests(seed, make_plan):
    town = EvacuationTown(seed, size=3, origins=3, shelters=2)
    town.room = dict.fromkeys(town.room, 2000)
    result = api.run("evacuate", town.plan(make_plan), orders=True, spread_min=0, give_way_vph=3000, lane_vph=3000)
    summary, rows = result.summary, result.layers["departures"]
    assert sorted(rows["origin"]) == sorted(map(str, town.people)) and summary["stranded"] == 0
    assert partings(result) == summary["forks"] == 0
    assert best_forest_min(town) - 1e-6 <= summary["clearance_min"] <= 1.15 * best_forest_min(town)
    assert summary["lower_bound_min"] <= summary["free_min"] <= summary["clearance_min"]
    assert [wave["from_min"] for wave in summary["waves"]] == sorted(set(rows["from_min"]))


@pytest.mark.parametrize("seed", [8, 10, 12, 14, 16, 18])
def test_routes_never_part_if_any_forest_fits_tight_shelters(seed, make_plan):
    town = EvacuationTown(seed, size=3, origins=4, shelters=2)
    town.room = dict.fromkeys(town.room, round(0.62 * sum(town.people.values())))
    result = api.run("evacuate", town.plan(make_plan), orders=True, spread_min=0, give_way_vph=3000, lane_vph=3000)
    best_min = best_forest_min(town)
    assert result.summary["stranded"] == 0 and (partings(result) == 0) == (best_min < np.inf)
    assert result.summary["clearance_min"] <= 1.15 * best_min


def wide_road_to_two_lanes(make_plan, room):
    """Two points share a wide road, from whose end a lane of 200 cars an hour leads to each of two shelters."""
    roads = [street((0, 0), (400, 0), vph=1500), street((400, 0), (800, 0), vph=1500)]
    roads += [street((800, 0), (1200, y), vph=200, name="Lane") for y in (-400, 400)]
    shelters = [mark(1200, y, capacity=room) for y in (-400, 400)]
    return make_plan(roads, evacuees=[mark(x, 0, people=400) for x in (0, 400)], shelters=shelters)


def test_routes_part_to_save_time_only_if_the_planner_allows_it(make_plan):
    plan = wide_road_to_two_lanes(make_plan, room=800)
    together, apart = (api.run("evacuate", plan, orders=True, allow_forks=allow) for allow in (False, True))
    # 400 cars take two hours by one lane, and one hour by both.
    assert partings(together) == 0 and 122 <= together.summary["clearance_min"] <= 123 * 1.08
    assert partings(apart) == 1 and 62 <= apart.summary["clearance_min"] <= 63 * 1.08
    assert any("“Let routes part to end sooner” may win" in text for text in together.summary["warnings"])
    assert any("To end sooner, routes part at: Lane" in text for text in apart.summary["warnings"])


def test_a_point_that_fills_its_one_route_is_named_and_no_fork_is_advised(make_plan):
    roads = [street((0, 0), (400, 0)), street((0, 0), (-400, 0)), street((-800, 0), (-400, 0))]
    evacuees = [mark(0, 0, name="Town", people=2000), mark(-800, 0, people=10)]
    plan = make_plan(roads, evacuees=evacuees, shelters=[mark(x, 0, capacity=3000) for x in (400, -400)])
    warnings = " ".join(api.run("evacuate", plan, orders=True).summary["warnings"])
    assert "hold the end back: Town." in warnings and "Let routes part" not in warnings


def test_routes_part_rather_than_leave_people_without_a_place(make_plan):
    result = api.run("evacuate", wide_road_to_two_lanes(make_plan, room=400), orders=True)
    assert result.summary["evacuated"] == 800 and partings(result) == result.summary["forks"] == 1
    assert any("still give everyone a place" in text for text in result.summary["warnings"])


@pytest.mark.parametrize("start", [(-70, 0), (10, 70)])
def test_a_turn_rule_on_a_crowds_own_ground_is_no_fork(start, make_plan):
    roads = [street((-60, 0), (0, 0)), street((0, 0), (60, 0)), street((60, 0), (2000, 0)), street((0, 0), (0, 60))]
    roads.append(street((0, 0), (0, -60)))
    ban = feature("LineString", [lonlat(-30, 0), lonlat(0, 0), lonlat(0, 30)], {})
    ends = {"evacuees": [mark(*start, people=3000)], "shelters": [mark(2000, 0, capacity=3000)]}
    result = api.run("evacuate", make_plan(roads, turns=[ban], **ends), orders=True)
    assert result.summary["forks"] == partings(result) == result.summary["officers"] == 0


@pytest.mark.parametrize("seed", [1, 3])
def test_short_room_is_filled_and_every_split_and_fork_is_stated(seed, make_plan):
    town = EvacuationTown(seed)
    result = api.run("evacuate", town.plan(make_plan), orders=True, waves=2)
    summary, rows = result.summary, result.layers["orders"]
    assert summary["evacuated"] == min(sum(town.room.values()), sum(town.people.values()))
    assert partings(result) == summary["forks"] and len(summary["waves"]) <= 2 and rows["name"].is_unique
    assert any("they part at" in text for text in summary["warnings"]) == bool(summary["forks"])
    assert any("split into groups" in text for text in summary["warnings"]) == (not rows["origin"].is_unique)


@pytest.mark.parametrize("seed", [0, 2])
def test_orders_race_a_zone(seed, make_plan):
    town = FloodedTown(seed)
    result = api.run("evacuate", town.plan(make_plan), orders=True)
    summary, rows = result.summary, result.layers["orders"].dropna(subset="leave_by_min")
    assert 0 < summary["evacuated"] <= town.most() and (rows["until_min"] <= rows["leave_by_min"] + 1e-9).all()
    assert any("fewer than the free plan" in text for text in summary["warnings"]) == (
        summary["evacuated"] < summary["free_evacuated"]
    )


def test_people_who_pass_a_narrow_place_at_different_times_all_get_out(make_plan):
    """Walkers 2 min apart fit through a gate of 12 a minute, but not if each point dawdles until its last minute."""
    roads = [road((x, 0), (x + 144, 0), oneway=0, width_m=10) for x in range(0, 720, 144)]
    roads += [road((720, 0), (730, 0), oneway=0, width_m=0.2), road((730, 0), (900, 0), oneway=0, width_m=10)]
    plan = make_plan(
        roads,
        evacuees=[mark(x, 0, people=15) for x in range(0, 720, 144)],
        shelters=[mark(900, 0, capacity=100)],
        hazards=[zone(-50, -50, 730, 50, closed=1, from_min=12.5)],
    )
    summary = api.run("evacuate", plan, orders=True, mode="walk").summary
    assert summary["evacuated"] == summary["free_evacuated"] == 75
    assert any("less than the 10 min" in text for text in summary["warnings"])


def merging(make_plan, vph=1500, people=1000, **marks):
    """Two streets join a third."""
    roads = [street((0, 0), (400, 0), vph=vph, name="West"), street((400, 400), (400, 0), vph=vph - 1, name="North")]
    roads.append(street((400, 0), (800, 0), vph=vph, name="Out"))
    evacuees = [mark(0, 0, name="A", people=people), mark(400, 400, name="B", people=people)]
    return make_plan(roads, evacuees=evacuees, **{"shelters": [mark(800, 0, name="Hall", capacity=9000)], **marks})


def test_a_stream_that_gives_way_costs_capacity_and_needs_an_officer(make_plan):
    result = api.run("evacuate", merging(make_plan), orders=True)
    # 500 cars at 1,500 an hour and 500 at 650 take 66.2 minutes, where the road alone would take 40.
    assert result.summary["free_min"] == pytest.approx(42, abs=0.3)
    assert 68.1 <= result.summary["clearance_min"] <= 68.1 * 1.08
    (post,) = result.layers["junctions"].to_dict("records")
    assert (post["need"], post["people"], post["instruction"]) == ("officer", 2000, "For Hall: east on Out.")
    assert set(post["name"].split(" / ")) == {"West", "North", "Out"}


def test_junctions_are_listed_busiest_first(make_plan):
    roads = [street((x, 0), (x + 400, 0)) for x in range(0, 1600, 400)]
    roads += [street((x, 400), (x, 0)) for x in (400, 800, 1200)]
    evacuees = [mark(0, 0, people=10), *(mark(x, 400, people=10) for x in (400, 800, 1200))]
    plan = make_plan(roads, evacuees=evacuees, shelters=[mark(1600, 0, capacity=40)])
    assert list(api.run("evacuate", plan, orders=True).layers["junctions"]["people"]) == [40, 30, 20]


def test_a_second_lane_helps_the_main_road_a_little_and_the_side_road_not_at_all(make_plan):
    minutes = 60 * (500 / (1500 * 2**0.5) + 500 / 650) + 2
    found = api.run("evacuate", merging(make_plan, vph=4000), orders=True).summary["clearance_min"]
    assert minutes <= found <= minutes * 1.08


def test_a_second_lane_that_ends_at_the_junction_is_no_help(make_plan):
    minutes = 60 * (500 / 1500 + 500 / 650) + 2
    roads = [street((0, 0), (400, 0), vph=4000, oneway=1), street((400, 400), (400, 0), vph=1500)]
    roads.append(street((400, 0), (800, 0), vph=2000))
    evacuees = [mark(0, 0, people=1000), mark(400, 400, people=1000)]
    plan = make_plan(roads, evacuees=evacuees, shelters=[mark(800, 0, capacity=2000)])
    found = api.run("evacuate", plan, orders=True).summary["clearance_min"]
    assert minutes <= found <= minutes * 1.08


def test_no_lane_carries_more_than_is_assumed_and_nobody_leaves_at_once(make_plan):
    def one_road(people):
        ends = {"evacuees": [mark(0, 0, people=people)], "shelters": [mark(400, 0, capacity=5000)]}
        return api.run("evacuate", make_plan([street((0, 0), (400, 0), vph=2000)], **ends), orders=True, ready_min=5)

    assert one_road(3000).summary["clearance_min"] == pytest.approx(5 + 60 + 1)
    assert one_road(4).summary["clearance_min"] == pytest.approx(5 + 10 + 1)


def test_points_on_one_road_take_turns_in_waves(make_plan):
    roads = [street((x, 0), (x + 100, 0), minutes=0.1) for x in range(0, 400, 100)]
    evacuees = [mark(x, 0, people=600) for x in range(0, 400, 100)]
    result = api.run(
        "evacuate", make_plan(roads, evacuees=evacuees, shelters=[mark(400, 0, capacity=2400)]), orders=True, waves=4
    )
    rows = result.layers["orders"]
    assert result.summary["clearance_min"] <= 120 * 1.08 and rows["wave"].nunique() >= 3
    assert (rows["until_min"] - rows["from_min"]).mean() <= 60


def test_a_point_too_large_for_any_shelter_is_split_into_named_groups(make_plan):
    roads = [street((0, 0), (400, 0)), street((0, 0), (-400, 0))]
    shelters = [mark(400, 0, capacity=300), mark(-400, 0, capacity=300)]
    result = api.run(
        "evacuate", make_plan(roads, evacuees=[mark(0, 0, name="Town", people=500)], shelters=shelters), orders=True
    )
    assert sorted(result.layers["orders"]["name"]) == ["Town, group 1", "Town, group 2"]
    assert result.summary["evacuated"] == 500 and list(result.layers["junctions"]["ways"]) == [2]


def test_orders_without_shelters_lead_out_of_the_zone(make_plan):
    plan = merging(make_plan, people=100, shelters=[], hazards=[zone(-50, -50, 600, 450, closed=1, from_min=30)])
    result = api.run("evacuate", plan, orders=True)
    assert list(result.layers["orders"]["shelter"]) == ["Exit: Out"] * 2 and result.summary["forks"] == 0


def test_orders_go_only_to_the_chosen_shelters_and_on_foot_too(make_plan):
    plan = EvacuationTown(2).plan(make_plan)
    result = api.run("evacuate", plan, orders=True, choose=2, mode="walk")
    assert (
        set(result.layers["orders"]["shelter"]) <= set(result.summary["chosen"]) and len(result.summary["chosen"]) == 2
    )


def test_nobody_to_move_gives_no_orders(make_plan):
    result = api.run("evacuate", merging(make_plan, shelters=[mark(800, 0, capacity=0)]), orders=True)
    assert result.summary["status"] == "infeasible" and result.layers["orders"].empty


def test_a_junction_over_its_capacity_is_withheld(make_plan, monkeypatch):
    schedule = search.in_waves

    def careless(graph, streets, *rest):
        return schedule(
            graph,
            type(streets)(
                **{
                    **{name: getattr(streets, name) for name in streets.__annotations__},
                    "junction": -np.ones_like(streets.junction),
                }
            ),
            *rest,
        )

    monkeypatch.setattr(search, "in_waves", careless)
    with pytest.raises(EngineError, match="junction is over"):
        api.run("evacuate", merging(make_plan), orders=True)


@pytest.mark.parametrize("orders", [False, True])
def test_the_suggested_contraflow_is_the_best_single_street(orders, make_plan):
    roads = [
        street((0, 0), (400, 0), vph=1400, name="Wide"),
        street((400, 0), (600, 0), name="Neck"),
        street((600, 0), (800, 0), name="Neck"),
    ]
    roads += [street((0, 0), (0, 400), (800, 400), (800, 0), vph=100, minutes=3, name="Lane")]
    plan = make_plan(roads, evacuees=[mark(0, 0, people=2000)], shelters=[mark(800, 0, capacity=2000)])
    result = api.run("evacuate", plan, suggest_contraflow=1, orders=orders)
    gains = [
        api.run("evacuate", plan, contraflow=ids, orders=orders).summary["contraflow_gain_min"]
        for ids in ("1", "2,3", "4")
    ]
    assert list(result.layers["contraflow"]["road"]) == ["Neck"]
    assert result.summary["contraflow_gain_min"] == pytest.approx(max(gains), rel=0.02) and max(gains) > 30
    with pytest.raises(InputError, match="needs travel by car"):
        api.run("evacuate", plan, suggest_contraflow=1, mode="walk")


def test_a_gain_over_the_nearest_shelter_says_when_it_rests_on_assumed_capacities(make_plan):
    def lines(**values):
        roads = [road((0, 0), (100, 0), oneway=0, **values), road((0, 0), (-400, 0), oneway=0, **values)]
        shelters = [mark(100, 0, capacity=900), mark(-400, 0, capacity=900)]
        result = free_plan(make_plan(roads, evacuees=[mark(0, 0, people=900)], shelters=shelters))
        return " ".join(result.analysis.describe(result.summary))

    assert "rests on assumed road capacities" in lines() and "assumed" not in lines(capacity_vph=600)


def test_an_early_result_is_whole_and_leaves_no_trace_in_the_last(make_plan, monkeypatch):
    monkeypatch.setattr(progress, "FIRST_DRAFT_S", 0)
    monkeypatch.setattr(progress, "TELL_EVERY_S", 0)
    plan, drafts = EvacuationTown(2).plan(make_plan), []
    last = free_plan(plan, monitor=api.Monitor(on_draft=drafts.append)).summary
    first = drafts[0]
    assert first.layers["departures"]["people"].sum() == first.summary["evacuated"] == last["evacuated"]
    assert first.summary["clearance_min"] > last["clearance_min"] and first.summary["status"] == "feasible"
    assert "early solution" in first.summary["warnings"][0] and last["warnings"] == free_plan(plan).summary["warnings"]
