"""The checker reads closure lines and blocks from their geometry, whatever the code that places them made of them."""

from dataclasses import replace

import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.network import blocks, closures
from crisisroads.spec.errors import EngineError
from towns import grid, lonlat, mark, road

ENDS = {"casualties": [mark(0, 0, name="West", count=1)], "hospitals": [mark(400, 0, name="East", capacity=1)]}
AVENUE = road((0, 0), (100, 0), (300, 0), (400, 0), name="Avenue", highway="primary")


def forget(monkeypatch, is_forgotten):
    """Have the placing of closures leave out the stretches that a function picks, by road name."""

    def faulty(roads, *rest):
        closure, names = closures.closure_of(roads, *rest), roads.cells("name")
        followed, crossed = (
            [item for item in some if not is_forgotten(names[item[0]])] for some in (closure.followed, closure.crossed)
        )
        return replace(closure, followed=followed, crossed=crossed)

    monkeypatch.setattr(blocks, "closure_of", faulty)


@pytest.mark.parametrize("analysis", ["allocate", "coverage", "damage", "matrix", "priorities", "stress"])
def test_a_cordon_that_leaks_gets_no_result(make_plan, monkeypatch, analysis):
    plan = make_plan(grid(3), closures=[road((100, -50), (100, 450))], **ENDS)
    forget(monkeypatch, lambda name: name == "Row 400")
    with pytest.raises(EngineError, match="can cross a closure line"):
        api.run(analysis, plan)


@pytest.mark.parametrize(
    ("points", "forgotten"),
    [
        ([(203, 150), (203, 250)], "Row 200"),  # a stroke beside a crossroads
        ([(200, -900), (200, 1300)], "Row 200"),  # a cordon that follows a street for a while
        ([(200, 200), (600, 200), (600, 600), (200, 600), (200, 200)], "Row 400"),  # a ring
        ([(0, 198), (800, 203)], "Row 200"),  # a line along a street that is left open
        ([(100, -50), (100, 50)], "Row 0"),  # a line that was taken to change nothing
    ],
)
def test_only_the_side_streets_of_a_shut_street_may_cross_its_line(make_plan, monkeypatch, points, forgotten):
    plan = make_plan(grid(5), closures=[road(*points)])
    api.run("damage", plan)
    forget(monkeypatch, lambda name: name == forgotten)
    with pytest.raises(EngineError, match="can cross a closure line"):
        api.run("damage", plan)


def detour(y, name="Mill Lane", **values):
    return road((100, 0), (100, y), (300, y), (300, 0), name=name, **values)


def test_a_route_close_past_a_block_is_named_first_and_shown_where_it_passes(make_plan):
    result = api.run("allocate", make_plan([AVENUE, detour(15)], blocked=[mark(200, 0, name="Collapse")], **ENDS))
    assert "close past these blocks" in result.summary["warnings"][0]
    assert "Collapse (West → East)" in result.summary["warnings"][0]
    (doubt,) = result.layers["doubts"].itertuples()
    assert (doubt.kind, doubt.name, "West → East" in doubt.doubt) == ("passed_block", "Collapse", True)
    assert doubt.geometry.distance(shapely.Point(lonlat(200, 15))) < 1e-6


@pytest.mark.parametrize(
    ("analysis", "options", "named"),
    [
        ("allocate", {}, "Collapse (West → East)"),
        ("matrix", {}, "Collapse (West → East)"),
        ("coverage", {"direction": "inward"}, "Collapse (East → Avenue)"),
        ("locate", {"choose": 1}, "Collapse (East → West)"),
        ("stations", {"stations": 1, "vehicles": 2}, "Collapse (East → West)"),
        ("evacuate", {}, "Collapse (West → East)"),
        ("shelters", {"choose": 1}, "Collapse (Avenue)"),
        ("stress", {"draws": 1}, "Collapse."),  # it draws no routes
    ],
)
def test_so_is_one_that_passes_a_block_of_one_carriageway_on_the_other(make_plan, analysis, options, named):
    west, east = [mark(0, 0, name="West", people=5, count=1, calls_per_hour=1)], ENDS["hospitals"]
    marks = {"casualties": west, "evacuees": west, "hospitals": east, "shelters": east, "sites": east}
    plan = make_plan([AVENUE, detour(14, "Avenue")], blocked=[mark(200, 0, name="Collapse", extent="link")], **marks)
    assert any(named in text for text in api.run(analysis, plan, **options).summary["warnings"] if "close past" in text)


def test_a_far_carriageway_of_the_same_name_counts_as_close(make_plan):
    plan = make_plan([AVENUE, detour(40, "Avenue")], blocked=[mark(200, 0)], **ENDS)
    assert api.run("allocate", plan).layers["doubts"]["kind"].tolist() == ["passed_block"]


@pytest.mark.parametrize(
    ("other", "block_x"),
    [
        (detour(40), 200),  # a block away
        (detour(60), 103),  # it turns off just before the block
        (detour(6, bridge=1), 200),
        (detour(6, tunnel=1), 200),
        (road((100, 0), (100, 60), (195, 60), (205, -60), (300, -60), (300, 0), bridge=1), 196),  # across and above
    ],
)
def test_an_ordinary_detour_raises_no_alarm(make_plan, other, block_x):
    summary = api.run("allocate", make_plan([AVENUE, other], blocked=[mark(block_x, 0)], **ENDS)).summary
    assert (summary["assigned"], summary["warnings"]) == (1, [])


def test_nor_does_a_road_beside_a_block_that_no_route_takes(make_plan):
    marks = {"casualties": ENDS["casualties"], "hospitals": [mark(90, 0, capacity=1)], "blocked": [mark(200, 0)]}
    assert api.run("allocate", make_plan([AVENUE, detour(15)], **marks)).summary["warnings"] == []
