"""A block shuts the street, and a closure line what it follows or crosses."""

import sqlite3
from contextlib import closing

import pytest

from crisisroads.engine import api
from towns import feature, grid, lonlat, mark, road, write


def line(y, name=None, *, back=False, **values):
    return road(*[(0, y), (400, y)][:: -1 if back else 1], name=name, **values)


AVENUE = [
    line(0, "Avenue", highway="primary", oneway=1),
    line(14, "Avenue", highway="primary", oneway=1, back=True),
]


def cut(make_plan, roads, mode="drive", **marks):
    """Return how far north each line lies that the marks cut."""
    plan = make_plan(roads, {"join_m": 0}, **marks)
    damaged = api.run("damage", plan, mode=mode).layers["damaged"]
    return sorted({round((shape.coords[0][1] - 45) / (lonlat(0, 1)[1] - 45)) for shape in damaged.geometry})


def test_a_block_in_the_median_sends_the_ambulance_round(fault):
    result = api.run("allocate", fault("dual-carriageway-block"))
    assert (result.summary["mean_min"], result.summary["warnings"]) == (pytest.approx(4, abs=0.005), [])


def test_no_ambulance_passes_a_block_by_a_bus_corridor_with_a_name_of_its_own(fault):
    summary = api.run("allocate", fault("busway-passes-block")).summary
    assert (summary["assigned"], summary["unassigned"]) == (0, 5)


def test_a_block_with_an_empty_extent_shuts_the_street(fault):
    plan = fault("dual-carriageway-block", blocked={"extent": "link"})
    with closing(sqlite3.connect(plan)) as database, database:
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, lambda geometry: 0)
        database.execute("UPDATE blocked SET extent = NULL")
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(4, abs=0.005)


@pytest.mark.parametrize("click", [0, 1])
@pytest.mark.parametrize(
    ("y", "name", "values"),
    [
        (9, "Bus Corridor", {"highway": "busway"}),
        (16, "Bus Corridor", {"highway": "tertiary", "access": "emergency"}),
        (17, "Market Service Road", {"highway": "service"}),
        (11, "Side Lane", {"highway": "residential"}),
        (18, "Avenue", {"highway": "primary"}),
        (19, None, {"highway": "primary"}),
        (24, "Avenue", {"highway": "residential", "oneway": 1}),
    ],
)
def test_a_named_lane_and_a_second_carriageway_are_shut_with_the_street(make_plan, y, name, values, click):
    roads = [
        line(0, "Avenue", highway="primary"),
        line(y, name, **values),
        line(-30, "Back Street"),
        line(70, "Avenue"),
    ]
    assert cut(make_plan, roads, blocked=[mark(200, y * click)]) == [0, y]


def test_both_directions_of_a_bus_corridor_are_shut(make_plan):
    corridor = [line(y, "Bus Corridor", highway="busway", oneway=1, back=y < -15) for y in (-14, -20)]
    assert cut(make_plan, [*AVENUE, *corridor], blocked=[mark(200, 0)]) == [-20, -14, 0, 14]


def test_a_road_between_two_carriageways_does_not_hide_the_farther(make_plan):
    roads = [line(0, "Avenue", highway="tertiary"), line(13, "Canal Walk"), line(22, "Avenue", highway="tertiary")]
    assert cut(make_plan, roads, blocked=[mark(200, 0)]) == [0, 13, 22]


@pytest.mark.parametrize("click", [0, 14, 7, -6, -14, -20])
def test_a_click_anywhere_in_the_street_cuts_its_carriageways_lanes_and_pavements(make_plan, click):
    roads = [
        *AVENUE,
        line(-6, highway="busway", oneway=1),
        line(-14, highway="service"),
        line(-20, highway="footway"),
        line(22, highway="footway"),
        line(-45, "Back Street", highway="residential"),
        line(55, highway="footway"),
    ]
    assert cut(make_plan, roads, blocked=[mark(200, click)]) == [-14, -6, 0, 14]
    assert cut(make_plan, roads, "walk", blocked=[mark(200, click)]) == [-20, -14, -6, 0, 14, 22]


@pytest.mark.parametrize(
    "other",
    [
        line(-15, "Mill Lane", highway="residential"),
        line(-22, highway="residential"),
        line(-30, "Other Road", highway="primary", oneway=1, back=True),
        line(7, "Avenue", highway="primary", bridge=1),
        line(7, "Avenue", highway="primary", tunnel=1),
        line(7, "Avenue", highway="primary", layer=-1),
        road((200, 7), (203, 90), bridge=1),
    ],
)
def test_it_spares_a_separate_street_and_a_road_above_or_below(make_plan, other):
    assert cut(make_plan, [*AVENUE, other], blocked=[mark(200, 0)]) == [0, 14]


@pytest.mark.parametrize(("name", "y"), [("The Avenue", -10), ("AVENUE", -30), (None, -10)])
def test_a_frontage_road_is_part_of_the_street_but_what_lies_beyond_it_is_not(make_plan, name, y):
    beside = [line(y, name, highway="residential"), line(y - 11, highway="residential")]
    assert cut(make_plan, [*AVENUE, *beside], blocked=[mark(200, 0)]) == [y, 0, 14]


def test_the_aisles_of_a_car_park_are_not_one_street(make_plan):
    aisles = [line(y, highway="service") for y in (-16, -32, -48)]
    assert cut(make_plan, [*AVENUE, *aisles], blocked=[mark(200, 0)]) == [-16, 0, 14]
    assert cut(make_plan, [*AVENUE, *aisles], blocked=[mark(200, -32)]) == [-32]


def test_no_route_slips_through_a_gap_in_the_median(minutes):
    roads = [road((0, 0), (195, 0), (400, 0), name="A"), road((0, 14), (205, 14), (400, 14), name="A")]
    roads.append(road((195, 0), (205, 14)))
    assert minutes(roads, (0, 0), (400, 14), blocked=[mark(200, 0)]) is None


def test_a_line_along_three_links_closes_them_and_leaves_the_side_streets_open(fault):
    plan = fault("closure-lines")
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(3, abs=0.005)
    assert api.run("damage", plan).summary["blocks"] == 1


def closed(make_plan, *points, roads=None):
    damaged = api.run("damage", make_plan(roads or grid(4), closures=[road(*points)])).layers["damaged"]
    ends = (shape.interpolate(0.5, normalized=True) for shape in damaged.geometry)
    metres = (
        (int((p.x - 10) / (lonlat(1, 0)[0] - 10) + 0.01), int((p.y - 45) / (lonlat(0, 1)[1] - 45) + 0.01)) for p in ends
    )
    return sorted(
        {(name, (x if "Row" in name else y) // 200) for name, (x, y) in zip(damaged["name"], metres, strict=True)}
    )


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ([(0, 200), (400, 200)], [("Row 200", 0), ("Row 200", 1)]),
        ([(194, 205), (300, 196), (406, 204)], [("Row 200", 1)]),  # by hand: wavy, and too long at both ends
        ([(0, 203), (190, 203), (203, 215), (203, 400)], [("Column 200", 1), ("Row 200", 0)]),  # round a corner
        ([(100, 150), (100, 450)], [("Row 200", 0), ("Row 400", 0)]),
        ([(192, 185), (192, 215)], [("Row 200", 0)]),  # across one street, close beside another
        ([(90, 200), (98, 200)], [("Row 200", 0)]),
        ([(170, 200), (230, 200)], [("Row 200", 0), ("Row 200", 1)]),  # short, but exactly on its street
        ([(110, 203), (208, 203)], [("Row 200", 0)]),  # short, and only a slip over the junction
    ],
)
def test_a_line_closes_what_it_follows_and_cuts_what_it_crosses(make_plan, points, expected):
    assert closed(make_plan, *points) == expected


def test_a_cordon_beside_a_driveway_cuts_the_only_road(fault):
    result = api.run("allocate", fault("cordon-leaks"))
    left = result.layers["unassigned"]
    assert (result.summary["assigned"], left["people"].tolist(), left["cause"].tolist()) == (0, [5], ["cut_off"])


MAIN = [road((-300, 0), (0, 0), name="Main"), road((0, 0), (300, 0), name="Main")]
DRIVEWAY = [road((0, 0), (0, 40), highway="service")]
CROSSROAD = [road((0, -300), (0, 0), name="Cross"), road((0, 0), (0, 300), name="Cross")]


@pytest.mark.parametrize("extent", ["street", "link"])
@pytest.mark.parametrize(
    ("side", "points"),
    [
        (DRIVEWAY, [(3, -5), (3, 25)]),
        (DRIVEWAY, [(0.3, -15), (0.3, 35)]),
        (DRIVEWAY, [(0, -50), (0, 50)]),  # through the very junction
        (CROSSROAD, [(3, -50), (3, 50)]),
        (CROSSROAD, [(-8, -50), (14, 50)]),
        (CROSSROAD, [(1, -20), (1, 80)]),
        (CROSSROAD, [(0, -900), (0, 900)]),  # a cordon that lies on a street for a third of its length
        (CROSSROAD, [(2, 300), (2, 5), (30, -30)]),  # along a street, and then off it across another
        ([], [(-100, -15), (-10, 15)]),
    ],
)
def test_a_line_across_a_street_closes_it_whatever_lies_beside(minutes, side, points, extent):
    assert minutes([*MAIN, *side], (-300, 0), (300, 0), closures=[road(*points, extent=extent)]) is None


@pytest.mark.parametrize("points", [[(0, -300), (0, 300)], [(4, -100), (-3, 100)], [(12, -250), (10, 250)]])
def test_traffic_crosses_a_line_along_the_other_street_but_does_not_follow_it(minutes, points):
    roads, closures = [*MAIN, *CROSSROAD], [road(*points)]
    assert minutes(roads, (-300, 0), (300, 0), closures=closures) == pytest.approx(minutes(roads, (-300, 0), (300, 0)))
    assert minutes(roads, (0, -300), (0, 300), closures=closures) is None


def test_a_short_line_that_can_be_read_both_ways_is_named(make_plan):
    closures = [road((3, -50), (3, 50), name="Tape"), road((150, -50), (150, 50), name="Plain")]
    (warning,) = api.run("damage", make_plan([*MAIN, *CROSSROAD], closures=closures)).summary["warnings"]
    assert "along one road and across another" in warning and "cross: Tape." in warning


def test_a_ring_along_streets_is_a_cordon(minutes):
    ring = [road((200, 200), (600, 200), (600, 600), (200, 600), (200, 200))]
    assert minutes(grid(5), (400, 400), (0, 0), closures=ring) is None
    assert minutes(grid(5), (800, 800), (0, 0), closures=ring) == pytest.approx(8)


def test_nobody_walks_across_a_cordon_to_the_nearest_road(make_plan):
    marks = {"casualties": [mark(200, 30, count=1)], "hospitals": [mark(0, 0, capacity=1)]}
    cordon = [road((-900, 20), (900, 20), (900, -20), (390, -20), (390, 10), name="Police line")]
    (reason,) = api.run("allocate", make_plan([line(0)], closures=cordon, **marks)).layers["rejected"]["reason"]
    assert "crosses the closure line “Police line”" in reason
    marks["hospitals"].append(mark(0, 100, name="Inside", capacity=1))
    routes = api.run("allocate", make_plan([line(0), line(100)], closures=cordon, **marks)).layers["routes"]
    assert routes["hospital"].tolist() == ["Inside"]


def test_a_cordon_in_parts_is_judged_whole(minutes):
    parts = [[lonlat(0, y), lonlat(0, y + 600)] for y in (-900, -300, 300)]
    assert minutes([*MAIN, *CROSSROAD], (-300, 0), (300, 0), closures=[feature("MultiLineString", parts, {})]) is None


def test_a_cordon_cuts_a_road_each_time_that_it_crosses_it(minutes):
    hairpin, cordon = [road((0, 0), (400, 0), (400, 100), (0, 100))], [road((200, -50), (200, 150), extent="link")]
    assert minutes(hairpin, (400, 50), (0, 100), closures=cordon) is None
    assert minutes(hairpin, (400, 50), (0, 0), closures=cordon) is None


def test_a_line_along_a_street_that_is_drawn_twice_closes_both_directions(make_plan):
    plan = make_plan(
        [line(0, oneway=1), line(0, oneway=1, back=True)], closures=[road((50, 1), (350, 1), extent="link")]
    )
    assert len(api.run("damage", plan).layers["damaged"]) == 6  # in each, the stretch and the two stubs


def test_a_line_along_one_carriageway_closes_the_street_unless_told_otherwise(make_plan):
    assert cut(make_plan, AVENUE, closures=[road((50, 1), (350, -1))]) == [0, 14]
    assert cut(make_plan, AVENUE, closures=[road((50, 1), (350, -1), extent="link")]) == [0]


def test_a_stroke_over_a_zebra_crossing_cuts_the_street(make_plan):
    roads = [*AVENUE, road((200, -8), (200, 22), highway="footway")]
    assert cut(make_plan, roads, closures=[road((200.5, -8), (200.5, 22))]) == [0, 14]


def test_nobody_drives_between_two_marks_on_a_closed_stretch_but_up_to_it(minutes):
    roads, closures = [line(0, time_min=4)], [road((100, 0), (300, 0))]
    assert minutes(roads, (150, 0), (250, 0), closures=closures) is None
    assert minutes(roads, (0, 0), (90, 0), closures=closures) == pytest.approx(0.9, rel=1e-3)


def test_a_table_of_blocks_may_hold_points_and_lines(make_plan, tmp_path):
    plan, (a, b, c) = make_plan(grid(3)), (" ".join(map(str, lonlat(x, 0))) for x in (0, 200, 300))
    (tmp_path / "b.csv").write_text(f'name,wkt\nWorks,"LINESTRING ({a}, {b})"\nTree,POINT ({c})\n')
    assert api.add_marks(plan, "blocked", tmp_path / "b.csv")["added"] == 2
    assert api.run("damage", plan).summary["blocks"] == 2


def test_priorities_can_clear_a_closure_and_a_scenario_can_hold_one(make_plan, tmp_path):
    plan = make_plan([line(0)], casualties=[mark(0, 0, count=3)], hospitals=[mark(400, 0, capacity=3)])
    works = write(tmp_path / "works.geojson", [road((100, 0), (300, 0), name="Works")])
    api.add_marks(plan, "blocked", works, scenario="Later")
    assert api.run("allocate", plan).summary["assigned"] == 3
    assert api.run("priorities", plan, scenario="Later").summary["first_to_clear"] == "Works"


def test_a_line_that_meets_no_road_is_listed(make_plan):
    rejected = api.run("damage", make_plan(grid(2), closures=[road((60, 60), (120, 120))])).summary["rejected"]
    assert [(row["layer"], "changes nothing" in row["reason"]) for row in rejected] == [("closures", True)]
