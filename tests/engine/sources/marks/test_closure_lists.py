"""Closures as road agencies list them: with dates, two ends, a direction, and rows that close nothing."""

import json
import random
from datetime import datetime, timedelta

import networkx as nx
import numpy as np
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.network.stretches import road_between
from crisisroads.engine.storage.plan import open_roads, plan_info, read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import feature, grid, lonlat, road, write

BEND = [
    road((0, 0), (200, 0), (200, 300), name="Bend"),
    road((200, 300), (400, 300), (400, 0), (600, 0), name="Bend"),
    road((200, 0), (400, 0), name="Short cut"),
]


def in_hours(hours, form="%Y-%m-%d %H:%M"):
    return (datetime.now() + timedelta(hours=hours)).strftime(form)


def pair(x, y):
    return "{:.7f},{:.7f}".format(*lonlat(x, y))


def closures(report):
    return read_layer(report["plan"], MARKS["closures"])


@pytest.mark.parametrize(
    ("folder", "file", "minutes"),
    [
        ("closure-dates", "closures.geojson", 2),
        ("closure-end-points", "closures.csv", 3),
        ("closure-not-closed", "feed.geojson", 4),
        ("closure-one-direction", "closures.geojson", 2),
        ("odk-shapes", "survey.csv", 4),
        ("packed-degrees", "bridges.csv", 4),
    ],
)
def test_the_faults_closures_give_the_right_trips(make_plan, folder, file, minutes):
    folder = DATA / "faults" / folder
    plan = make_plan(folder / "roads.geojson")
    for layer, name in (("casualties", "casualties.csv"), ("hospitals", "hospitals.csv"), ("blocked", file)):
        api.add_marks(plan, layer, folder / name)
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(minutes, abs=0.005)


def test_a_closure_counts_until_it_ends_and_from_a_day_before_it_starts(add):
    periods = {
        "over": (in_hours(-50), in_hours(-2)),
        "now": (in_hours(-2), in_hours(5)),
        "open-ended": (in_hours(-900), ""),
        "to the end of today": (in_hours(-50), in_hours(0, "%Y-%m-%d")),
        "tonight": (in_hours(6), in_hours(12)),
        "next month": (in_hours(700), in_hours(900)),
        "never ends": (in_hours(-2), "9999-12-31"),
    }
    text = "\n".join(["name,StartDate,EndDate", *(f"{name},{a},{b}" for name, (a, b) in periods.items())])
    marks, report = add("blocked", text)
    assert [row["name"] for row in report["rejected"]] == ["over", "next month"] and len(marks) == 5
    assert len(add("blocked", text, keep={"EndDate": "past"})[0]) == 1


def test_the_times_of_a_form_end_no_closure(add):
    marks, report = add("blocked", "start,end,name\n2026-05-02T10:14:00,2026-05-02T10:17:00,A")
    assert len(marks) == 1 and not report["warnings"]


@pytest.mark.parametrize("header", ["start_lon,start_lat,end_lon,end_lat", "x1,y1,x2,y2", "VON_L,VON_B,BIS_L,BIS_B"])
def test_the_road_between_two_ends_is_followed_round_its_bend(add, header):
    marks, report = add("blocked", f"{header}\n{pair(100, 3)},{pair(500, -3)}\n{pair(550, 0)},,", BEND, placed=True)
    course = shapely.LineString(
        [lonlat(*at) for at in ((100, 0), (200, 0), (200, 300), (400, 300), (400, 0), (500, 0))]
    )
    assert shapely.hausdorff_distance(closures(report).geometry.iloc[0], course) < 1e-6
    assert len(marks) == 1


def test_ends_that_no_road_joins_make_a_straight_line_and_a_warning(add):
    report = add("closures", f"lon,lat,to_lon,to_lat\n{pair(300, 150)},{pair(300, 900)}", BEND, placed=True)[1]
    assert shapely.get_num_coordinates(closures(report).geometry.iloc[0]) == 2 and "no road runs" in report["said"]


def test_a_second_pair_of_coordinates_can_be_declined(add):
    text = f"lon,lat,a,b\n{pair(100, 0)},{pair(500, 0)}"
    assert "“a”, “b” gave each closure's other end" in add("blocked", text, BEND, placed=True)[1]["said"]
    assert len(add("blocked", text, BEND, placed=True, fields={"end_lon": ""})[0]) == 1


@pytest.mark.parametrize("seed", range(8))
def test_the_stretch_is_as_short_as_a_plain_search_finds(make_plan, seed):
    draw, graph = random.Random(seed), nx.grid_2d_graph(5, 5)
    streets = draw.sample(sorted(graph.edges), 34)
    plan = make_plan([road(*(np.array(draw.sample(street, 2)) * 200), oneway=draw.randint(0, 1)) for street in streets])
    graph, ends = nx.Graph(), []
    graph.add_edges_from(streets, weight=200)
    for name, (a, b) in zip("AB", draw.sample(streets, 2), strict=True):
        share = draw.uniform(0.1, 0.9)
        graph.add_weighted_edges_from([(a, name, 200 * share), (name, b, 200 * (1 - share))])
        ends.append(lonlat(*(200 * (np.array(a) * (1 - share) + np.array(b) * share))))
    roads = open_roads(plan, plan_info(plan))
    line = shapely.LineString(roads.projection(road_between(roads, *np.array(ends))))
    assert line.length == pytest.approx(nx.shortest_path_length(graph, "A", "B", "weight"), abs=0.5)
    assert shapely.get_coordinates(line)[[0, -1]] == pytest.approx(roads.projection(np.array(ends)), abs=0.1)


@pytest.mark.parametrize(
    ("column", "word", "direction"),
    [
        ("direction", "Westbound", "west"),
        ("DIR", "NB", "north"),
        ("lanes_hit", "south-bound", "south"),
        ("region", "North", None),
        ("sentido_cierre", "Noreste", "northeast"),
        ("direction", "Both Directions", None),
        ("direction", "NB/SB", None),
        ("direction", "", None),
    ],
)
def test_a_direction_in_usual_words(add, column, word, direction):
    marks, report = add("blocked", f"name,{column}\nA,{word}")
    assert marks["direction"].where(marks["direction"].notna(), None).tolist() == [direction] and not report["warnings"]


def test_work_of_unknown_impact_shuts_the_road_and_is_quoted(add):
    marks, report = add("blocked", "event_type,vehicle_impact\nwork-zone,unknown")
    assert len(marks) == 1 and "“vehicle_impact” does not say" in report["said"]


def test_a_direction_that_cannot_be_read_shuts_both_ways_and_is_quoted(add):
    marks, report = add("blocked", "name,direction\nA,towards town")
    assert marks["direction"].isna().all() and "“direction” does not tell" in report["said"]


def test_a_work_zone_feed_draws_with_the_traffic_and_may_give_only_the_ends(make_plan, tmp_path):
    def event(kind, points, direction):
        details = {"event_type": "work-zone", "direction": direction}
        return feature(
            kind, [lonlat(*at) for at in points], {"core_details": details, "vehicle_impact": "all-lanes-closed"}
        )

    events = [
        event("MultiPoint", [(100, 0), (500, 0)], "eastbound"),
        event("LineString", [(220, 0), (380, 0)], "westbound"),
    ]
    plan = make_plan(BEND)
    report = api.add_marks(plan, "blocked", write(tmp_path / "feed.geojson", events))
    lines = closures({"plan": plan})
    assert lines["direction"].fillna("both").tolist() == ["as_drawn", "both"] and "“westbound”" in " ".join(
        report["warnings"]
    )
    assert shapely.get_num_coordinates(lines.geometry.iloc[0]) > 4


def test_a_published_feed_shuts_neither_its_detours_nor_a_road_with_a_lane_open(shared, make_plan, tmp_path):
    file = shared / "data/as-published/wzdx-detour.geojson"
    feed = json.loads(file.read_text())
    streets = [feature("LineString", one["geometry"]["coordinates"], {}) for one in feed["features"]]
    report = api.add_marks(make_plan(streets), "blocked", file)
    assert (report["added"], len(report["rejected"])) == (0, 4)
    feed["features"][0]["properties"]["vehicle_impact"] = "all-lanes-closed"
    (tmp_path / "feed.geojson").write_text(json.dumps(feed))
    plan = make_plan(streets)
    api.add_marks(plan, "blocked", tmp_path / "feed.geojson", keep={"end_date": "past"})
    assert closures({"plan": plan})["direction"].tolist() == ["as_drawn"]


def test_a_forms_trace_comes_before_its_point_and_its_shape_is_a_zone(add):
    def trace(*points):
        return ";".join("{1:.7f} {0:.7f} 0 5".format(*lonlat(*at)) for at in points)

    text = f"name,gps,route\nA,{trace((0, 0))},{trace((20, 0), (180, 0))}\nB,{trace((100, 200))},"
    marks, report = add("blocked", text, grid(2), placed=True)
    assert (list(marks["name"]), list(closures(report)["name"])) == (["B"], ["A"])
    zones = add("hazards", f"name,area\nA,{trace((0, 0), (90, 0), (90, 90), (0, 0))};", placed=True)[0]
    assert zones.total_bounds == pytest.approx([*lonlat(0, 0), *lonlat(90, 90)], abs=1e-6)


@pytest.mark.parametrize("names", [("A", "B"), ("", "")])
def test_a_list_that_comes_again_lifts_the_closures_that_have_ended(add, tmp_path, names):
    def listed(end):
        rows = (f"{names[0]},{pair(20, 0)},{pair(180, 0)},{end}", f"{names[1]},{pair(20, 200)},{pair(180, 200)},")
        return "\n".join(["name,lon,lat,end_lon,end_lat,end_date", *rows])

    report = add("blocked", listed(in_hours(5)), placed=True)[1]
    (tmp_path / "later.csv").write_text(listed(in_hours(-1)))
    assert api.add_marks(report["plan"], "blocked", tmp_path / "later.csv", update=True)["removed"] == 1
    assert closures(report).total_bounds[1] == pytest.approx(lonlat(0, 200)[1])
