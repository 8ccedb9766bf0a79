"""Escape, against times worked out by hand and a time-expanded network. At 1.2 m/s, a walker makes 72 m a minute."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.escape import analysis
from crisisroads.spec.analyses.escape import ESCAPE
from crisisroads.spec.errors import EngineError, InputError
from escape_towns import NEVER, random_town
from towns import LON, M_PER_LON, grid, lonlat, mark, road, zone

STREET = [road((0, 0), (2000, 0), name="Hill Road")]


def near(value):
    return pytest.approx(value, rel=2e-3, abs=2e-3)


def flood(east=720, west=-100, **values):
    return zone(west, -300, east, 300, **{"closed": 1, **values})


def person(result, name=None):
    table = result.layers["evacuees"]
    return table.iloc[0] if name is None else table.set_index("name").loc[name]


def east_m(geometry):
    return (shapely.get_coordinates(geometry)[:, 0] - LON) * M_PER_LON


@pytest.mark.parametrize("seed", range(12))
def test_seeded_towns_agree_with_a_time_expanded_network(make_plan, seed):
    (town, refuges), ready = random_town(seed), 4 + seed
    plan = make_plan(town.roads, **town.marks)
    result = api.run("escape", plan, mode="drive", ready_min=ready)
    wet = {name: at for name, at in town.people.items() if town.closing(*at[0]) < NEVER}
    latest = {name: town.latest(spot, refuges) for name, (spot, _) in wet.items()}
    # Whoever is in time for ground that stays joined to the rest goes there, and has that way's latest departure.
    islands = shapely.union_all(result.layers["surrounded"].query("ground == 'surrounded'").geometry).buffer(1e-6)
    mainland = replace(town, safe={spot for spot in town.safe if not shapely.intersects_xy(islands, *lonlat(*spot))})
    preferred = {name: mainland.latest(spot, refuges) for name, (spot, _) in wet.items()}
    found = result.layers["evacuees"].set_index("name")["latest_min"].fillna(-1)
    assert {name: max(math.floor(minute), -1) for name, minute in found.items()} == {
        name: preferred[name] if preferred[name] >= ready else latest[name] for name in wet
    }
    assert result.summary["in_danger"] == sum(people for _, people in wet.values())
    for row in result.summary["caught_by_delay"]:
        assert row["caught"] == sum(wet[name][1] for name in wet if latest[name] < row["minute"])

    chosen = api.run("escape", plan, mode="drive", ready_min=ready, choose=2)
    best = [town.most_saved(ready, refuges, count) for count in (1, 2, 3)]
    assert chosen.summary["status"] == "optimal"
    assert chosen.summary["saved"] == chosen.summary["saved_bound"] == best[1]
    assert chosen.summary["caught"] == result.summary["caught"] - best[1]
    gains = chosen.layers["gains"]["saved"].tolist()
    assert gains + gains[-1:] * (3 - len(gains)) == best


def test_the_area_to_leave_is_that_of_each_runs_own_zones(make_plan):
    """At minute 5 the only zone is the one that slows. Later, the one that closes takes its place."""
    plan = make_plan(STREET, hazards=[zone(0, -50, 100, 50, speed_factor=0.5), flood(1000, 0, from_min=20)])
    areas = [api.run("escape", plan, at_min=minute).layers["zone"]["area_km2"].item() for minute in (5, None)]
    assert areas == pytest.approx([0.01, 0.6], rel=0.02)


def test_a_walker_has_a_time_a_deadline_and_a_least_pace(make_plan):
    plan = make_plan(STREET, hazards=[flood(from_min=20)], evacuees=[mark(0, 72, people=5), mark(900, 0, people=9)])
    result = api.run("escape", plan, ready_min=5)
    # One minute to the road and ten along it; 792 m in the 15 minutes that are left.
    assert person(result)[["time_min", "latest_min", "pace_ms"]].tolist() == near([11, 9, 792 / 900])
    assert (result.summary["in_danger"], result.summary["caught"], result.summary["chosen"]) == (5, 0, [])
    assert result.layers["exits"][["name", "people", "ground"]].to_numpy().tolist() == [
        ["Exit 1: Hill Road", 5, "open"]
    ]
    assert result.layers["routes"]["length_m"].tolist() == near([792])
    late = api.run("escape", plan, ready_min=15)
    assert (late.summary["caught"], person(late)["cause"], late.summary["caught_km"]) == (5, "too_late", near(0.36))


def test_the_least_pace_is_set_by_the_zone_that_presses_most(make_plan):
    hazards = [flood(144, from_min=1), flood(from_min=20), zone(300, 108, 400, 300, closed=1, from_min=0.25)]
    plan = make_plan(
        STREET, hazards=hazards, evacuees=[mark(0, 0, people=1, name="A"), mark(360, 144, people=1, name="B")]
    )
    result = api.run("escape", plan)
    assert [person(result, name)["pace_ms"] for name in "AB"] == near([144 / 60, 36 / 15])


def test_the_walk_to_the_road_can_set_the_least_pace(make_plan):
    hazards = [flood(from_min=60), zone(-100, 36, 100, 300, closed=1, from_min=6)]
    result = api.run("escape", make_plan(STREET, hazards=hazards, evacuees=[mark(0, 108, people=1)]), ready_min=5)
    assert person(result)["pace_ms"] == near(72 / 60)


def test_a_line_of_several_pieces_has_the_figures_of_its_worst_end(make_plan):
    plan = make_plan(STREET, hazards=[flood(from_min=20), *(flood(x, from_min=21) for x in (10, 20, 30))])
    streets = api.run("escape", plan).layers["streets"]
    minutes = [(720 - east_m(line).min()) / 72 for line in streets.geometry]
    assert streets["length_m"].min() > 10
    assert streets["time_min"].tolist() == near(minutes)
    assert streets["latest_min"].tolist() == near([20 - time for time in minutes])


def test_a_site_saves_only_those_who_are_in_time_and_find_room(make_plan):
    """Setting off at minute 18 leaves 144 m. From minute 0, everyone would reach both sites."""
    evacuees = [mark(0, 0, people=7), mark(400, 0, people=5), mark(400, 72, people=2)]
    sites = [mark(100, 0, name="Small", capacity=3), mark(500, 0, name="Large")]
    plan = make_plan(STREET, hazards=[flood(from_min=20)], evacuees=evacuees, sites=sites)
    result = api.run("escape", plan, ready_min=18, choose=1)
    assert result.layers["sites"].set_index("name")["saves_alone"].to_dict() == {"Small": 3, "Large": 5}
    assert (result.summary["chosen"], result.summary["caught"]) == (["Large"], 9)


def test_the_arrows_take_the_longer_way_where_the_shorter_closes_first(make_plan):
    hazards = [flood(1440, 200, from_min=30), flood(300, 200, from_min=2)]
    result = api.run("escape", make_plan(STREET, hazards=hazards, evacuees=[mark(360, 0, people=1)]))
    assert person(result)[["time_min", "latest_min"]].tolist() == near([15, 15])


def test_roads_and_a_zone_with_no_time_give_the_walks_out_of_it(make_plan):
    result = api.run("escape", make_plan(STREET, hazards=[flood(1220, 500)]))
    streets = result.layers["streets"]
    assert sorted(east_m(line).round().tolist() for line in streets.geometry) == [[860, 500], [860, 1220]]
    assert streets["time_min"].tolist() == near([5, 5])
    assert streets[["latest_min", "pace_ms"]].isna().all(axis=None)
    assert (result.summary["in_danger"], result.summary["danger_km"]) == (None, near(0.72))
    areas = result.layers["areas"].geometry
    assert sorted(east_m(area.envelope).min() for area in areas) == pytest.approx([500, 860], abs=30)


def test_beside_timed_zones_one_with_no_time_is_left_but_never_entered(make_plan):
    hazards = [flood(1000, 200, from_min=30), flood(400, 300)]
    people = [mark(424, 0, people=1, name="Beside"), mark(344, 0, people=1, name="Inside")]
    result = api.run("escape", make_plan(STREET, hazards=hazards, evacuees=people))
    assert [person(result, name)["time_min"] for name in ("Beside", "Inside")] == near([8, 2])


def test_a_zone_of_minute_zero_lets_nobody_out(make_plan):
    people = [mark(100, 0, people=3), mark(100, 200, people=4)]
    result = api.run("escape", make_plan(STREET, hazards=[flood(from_min=0)], evacuees=people))
    assert (result.summary["caught"], set(result.layers["evacuees"]["cause"])) == (7, {"cut_off"})


def test_a_gap_between_zones_a_bridge_and_a_road_kept_open_are_no_safe_ground(make_plan):
    roads = [road((0, 0), (400, 0)), road((400, 0), (500, 0), bridge=1), road((500, 0), (600, 0))]
    roads.append(road((600, 0), (2000, 0)))
    hazards = [flood(200, from_min=20), flood(400.01, 203, from_min=20), flood(720, 499.99, from_min=20)]
    plan = make_plan(roads, hazards=hazards, cleared=[mark(550, 0)], evacuees=[mark(0, 0, people=1)])
    assert person(api.run("escape", plan))["time_min"] == near(10)


def ring(minute=30):
    """A flood as far as 720 m, around a dry patch from 144 m to 300 m."""
    sides = [zone(0, side, 400, side + 200, closed=1, from_min=minute) for side in (-300, 100)]
    return [flood(144, from_min=minute), flood(720, 300, from_min=minute), *sides]


def test_surrounded_ground_is_only_for_those_who_would_be_caught(make_plan):
    """From minute 21 there are 648 m left: enough from 100 m to get across the island and out, but not from 0 m."""
    people = [mark(0, 0, people=8, name="Far"), mark(100, 0, people=3, name="Near")]
    plan = make_plan(STREET, hazards=ring(), evacuees=people)
    early = api.run("escape", plan)
    assert (person(early, "Far")["time_min"], early.summary["on_surrounded"]) == (near(10), None)
    assert early.layers["exits"]["ground"].tolist() == ["open"] and not early.summary["warnings"]
    assert early.layers["surrounded"]["ground"].tolist() == ["surrounded"]
    assert early.summary["all_by_min"] == pytest.approx(28, abs=0.1)  # by the last resort

    late = api.run("escape", plan, ready_min=21)
    assert [person(late, name)["time_min"] for name in ("Far", "Near")] == near([2, 620 / 72])
    assert [late.summary[key] for key in ("caught", "on_surrounded", "caught_km")] == [0, 8, 0]
    assert "last resort" in late.summary["warnings"][0]
    assert "8 get only as far as ground that the zones will cut off" in ESCAPE.headline(late.summary)
    assert api.run("escape", plan, ready_min=21, avoid_surrounded=True).summary["caught"] == 8


def test_the_arrows_lead_to_a_last_resort_only_from_the_streets_that_need_it(make_plan):
    """Both streets are nearer to the island. Only from the long one is the open ground out of reach."""
    roads = [road((-400, 0), (200, 0), name="Long"), road((200, 0), (280, 0)), road((280, 0), (2000, 0), name="Hill")]
    roads.append(road((280, 0), (280, 250), name="Short"))
    hazards = [*ring(), flood(0, -500, from_min=30)]
    streets = api.run("escape", make_plan(roads, hazards=hazards), ready_min=20).layers["streets"]
    exits = streets.groupby("road")["exit"].agg(set)
    assert exits["Short"] == exits["Hill"] != exits["Long"] and len(exits["Short"]) == 1
    assert streets["latest_min"].min() >= 20


@pytest.mark.parametrize(
    ("refuge", "options", "goal"),
    [
        (0, {}, ["Exit 1", "open", "Arena"]),
        (0, {"avoid_surrounded": True}, ["Exit 1", "open", "Arena"]),
        (0, {"ready_min": 80}, ["Exit 1", "surrounded", "School"]),
        (0, {"ready_min": 80, "avoid_surrounded": True}, ["School", "refuge", None]),
        (1, {}, ["School", "refuge", None]),
    ],
)
def test_a_shelter_on_an_island_is_the_last_resort_unless_it_is_a_refuge(fault, refuge, options, goal):
    result = api.run("escape", fault("shelter-on-an-island", shelters={"refuge": refuge}), **options)
    assert result.layers["exits"][["people", "name", "ground", "assembly"]].iloc[0].tolist() == [300, *goal]
    assert result.summary["on_surrounded"] == (300 if "ready_min" in options else None)


def test_only_a_refuge_is_safe_inside_a_zone_and_only_for_as_many_as_it_holds(make_plan):
    shelters = [mark(72, 0, name="School", capacity=99), mark(144, 0, name="Tower", capacity=5, refuge=1)]
    shelters.append(mark(1440, 0, name="Hall"))
    hazards = [flood(72, from_min=20), flood(720, 72, from_min=20)]  # the school is on the border between them
    plan = make_plan(STREET, hazards=hazards, shelters=shelters, evacuees=[mark(0, 0, people=8)])
    result = api.run("escape", plan, ready_min=15)
    assert result.layers["routes"][["exit", "people", "time_min"]].to_numpy().tolist() == [["Tower", 5, near(2)]]
    assert person(result)[["caught", "cause"]].tolist() == [3, "full"]
    assert result.layers["onward"][["assembly", "assembly_min"]].to_numpy().tolist() == [["Hall", near(10)]]
    early = api.run("escape", plan).summary  # all can walk the ten minutes out until minute 10
    assert (early["caught"], early["all_by_min"]) == (0, pytest.approx(10, abs=0.1))
    assert [row["caught"] for row in early["caught_by_delay"] if row["minute"] in (9, 11, 17, 19)] == [0, 3, 3, 8]


def test_a_chosen_refuge_counts_only_those_whom_an_existing_one_has_no_room_for(make_plan):
    people = [mark(0, 0, people=10), mark(400, 0, people=6)]
    sites = [mark(50, 0, name="Beside"), mark(450, 0, name="Farther")]
    tower = [mark(100, 0, name="Tower", capacity=7, refuge=1)]
    plan = make_plan(STREET, hazards=[flood(from_min=2)], evacuees=people, sites=sites, shelters=tower)
    result = api.run("escape", plan, choose=1)
    assert [result.summary[key] for key in ("chosen", "saved", "caught", "status")] == [["Farther"], 6, 3, "optimal"]
    assert result.layers["sites"]["saves_alone"].tolist() == [3, 6]
    assert result.layers["gains"][["refuges", "gain", "caught"]].to_numpy().tolist() == [[1, 6, 3], [2, 3, 0]]
    assert result.summary["caught_by_delay"][0] == {"minute": 0, "caught": 3, "without": 9}


def test_a_refuges_room_is_kept_for_those_with_no_other_way(make_plan):
    people = [mark(0, 0, people=30, name="Far"), mark(400, 0, people=50, name="Near")]
    sites = [mark(250, 0, name="Tower", capacity=20), mark(1500, 0, name="Useless")]
    plan = make_plan(STREET, hazards=[flood(from_min=6)], evacuees=people, sites=sites)
    result = api.run("escape", plan, choose=2)
    assert [result.summary[key] for key in ("caught", "saved", "chosen")] == [10, 20, ["Tower"]]
    assert result.layers["evacuees"][["name", "people", "cause"]].iloc[0].tolist() == ["Far", 10, "full"]
    assert dict(result.layers["routes"][["name", "exit"]].to_numpy()) == {"Near": "Exit 1: Hill Road", "Far": "Tower"}


def test_a_choice_that_the_clock_cuts_short_is_not_called_optimal(make_plan):
    # The middle site covers most, but the best pair is the outer two.
    people = [mark(x, 0, people=n) for x, n in ((100, 2), (300, 3), (500, 3), (700, 2))]
    sites = [mark(x, 0, name=str(x)) for x in (200, 400, 600)]
    plan = make_plan(STREET, hazards=[flood(1500, from_min=2)], evacuees=people, sites=sites)
    assert api.run("escape", plan, choose=2).summary["chosen"] == ["200", "600"]
    hurried = api.run("escape", plan, choose=2, time_limit=0.001).summary
    assert [hurried[key] for key in ("status", "saved", "saved_bound")] == ["feasible", 8, 10]


@pytest.mark.parametrize(
    ("marks", "options", "words"),
    [
        ({}, {}, "no zone to escape from"),
        ({"hazards": [zone(0, 100, 50, 150, closed=1)]}, {}, "No road lies inside a zone"),
        ({"hazards": [flood()], "sites": [mark(0, 0)]}, {"choose": 1}, "Add evacuee points"),
        ({"hazards": [flood()], "evacuees": [mark(0, 0, people=1)]}, {"choose": 1}, "layer “Candidate sites”"),
    ],
)
def test_what_is_missing_is_named(make_plan, marks, options, words):
    with pytest.raises(InputError, match=words):
        api.run("escape", make_plan(STREET, **marks), **options)


def test_a_town_with_no_safe_ground_says_so(make_plan):
    result = api.run("escape", make_plan(STREET, hazards=[flood(2100, from_min=9)], evacuees=[mark(5, 0, people=2)]))
    assert (result.summary["caught"], result.summary["caught_km"]) == (2, near(2))
    assert any("Import a wider area" in text for text in result.summary["warnings"])
    assert pd.isna(result.layers["streets"]["time_min"]).all()


@pytest.mark.parametrize("spoiled", ["too early", "too late", "trip"])
def test_the_checker_withholds_a_wrong_answer(make_plan, monkeypatch, spoiled):
    plan = make_plan(grid(4), hazards=[zone(-50, -50, 450, 700, closed=1, from_min=9)], evacuees=[mark(0, 0, people=1)])
    solve = analysis.solve

    def wrong(*given):
        solution = solve(*given)
        (groups,) = solution.groups
        if spoiled == "trip":
            return replace(solution, groups=[replace(groups, label=groups.label + 0.1)])
        label = solution.ways.label + np.where(solution.ways.arc >= 0, 0.1 if spoiled == "too late" else -0.1, 0)
        return replace(solution, ways=replace(solution.ways, label=label))

    monkeypatch.setattr(analysis, "solve", wrong)
    with pytest.raises(EngineError, match="failed its check"):
        api.run("escape", plan)


def test_cars_keep_to_a_turn_ban(make_plan):
    roads = [road((0, 0), (200, 0), time_min=1), road((200, 0), (200, 400), time_min=2)]
    roads += [road((200, 0), (600, 0), time_min=4, oneway=1), road((200, -400), (200, 0), time_min=9, oneway=1)]
    marks = {"hazards": [zone(-50, -500, 500, 200, closed=1, from_min=9)], "evacuees": [mark(0, 0, people=1)]}
    assert person(api.run("escape", make_plan(roads, **marks), mode="drive"))["time_min"] == near(2)
    roads[1]["properties"]["oneway"] = 1
    result = api.run("escape", make_plan(roads, turns=[road((100, 0), (200, 0), (200, 100))], **marks), mode="drive")
    assert person(result)[["time_min", "latest_min"]].tolist() == near([4, 5])
    assert result.summary["longest_min"] == near(10)


@pytest.mark.parametrize("people", [[mark(0, 0, people=40)], []])
def test_priorities_names_the_bridge_that_must_stand(make_plan, people):
    roads = [road((0, 0), (200, 0)), road((200, 0), (300, 0), name="Bridge", fail_prob=0.5)]
    roads += [road((300, 0), (400, 0), (2000, 0)), road((200, 0), (200, 250), (-2000, 250))]
    roads.append(road((300, 0), (320, 50), (2000, 50), (2000, 0)))
    plan = make_plan(roads, hazards=[flood(400, -1500, from_min=10)], evacuees=people, blocked=[mark(-1900, 250)])
    ranked = api.run("priorities", plan, analysis="escape").layers["protect"]
    assert "Bridge" in ranked["name"].tolist()[:2]
    stress = api.run("stress", plan, analysis="escape", draws=40, cores=1).summary
    if people:
        assert (stress["intact"]["caught"], stress["p95"]["caught"]) == (0, 40)
        assert stress["mean"]["caught"] == near(40 * stress["mean_failures"])
    else:
        assert stress["mean"]["caught_km"] > stress["intact"]["caught_km"]


def test_stress_keeps_the_refuges_or_chooses_them_again(make_plan):
    roads = [road((0, 0), (100, 0), fail_prob=1), road((0, 0), (-100, 0)), road((100, 0), (2000, 0))]
    sites = [mark(100, 0, name="Large"), mark(-100, 0, name="Small", capacity=3)]
    plan = make_plan(roads, hazards=[flood(1500, -200, from_min=5)], evacuees=[mark(0, 0, people=9)], sites=sites)
    runs = (api.run("stress", plan, analysis="escape", choose=1, draws=2, cores=1, hold=hold) for hold in (True, False))
    assert [run.summary["mean"]["caught"] for run in runs] == [9, 6]


def test_seaside_from_its_raw_files(shared, tmp_path):
    files, plan = shared / "data" / "seaside", tmp_path / "seaside.gpkg"
    api.import_roads(files / "road_network.shp", plan, oneway_codes={"east": "both"})
    api.add_marks(plan, "hazards", files / "depth", threshold=0.5, times="seconds")
    api.add_marks(plan, "evacuees", files / "population_distribution.shp", values={"people": 1})
    for pace, minute, caught in ((1.2, 10, 0), (1.2, 20, 386), (0.89, 15, 954)):  # by sampling every metre
        summary = api.run("escape", plan, walk_ms=pace, ready_min=minute).summary
        assert (summary["in_danger"], summary["caught"]) == (4107, pytest.approx(caught, rel=0.03))
        assert not summary["warnings"]  # the sea reaches the grid's edge, but no road lies beyond it there
