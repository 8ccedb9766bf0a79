"""The lanes of a plan's roads: from each source, through an export, in an old plan, and after an edit."""

import geopandas as gpd
import osmnx
import pytest

from crisisroads.common.geopackage import allow_updates
from crisisroads.common.upgrade import upgrade
from crisisroads.engine import api
from crisisroads.engine.storage.geopackage import amending
from crisisroads.engine.storage.plan import open_plan, plan_info
from crisisroads.spec.roads import lane_capacities_to_keep, lanes_from_capacity
from osm_server import as_xml, node, way
from places import unpack_format_1
from towns import road

COLUMNS = ["lanes_forward", "lanes_backward", "capacity_vph", "capacity_back_vph"]
ONE_WAY = {"oneway": "yes"}
# A way's tags and metres, and its lanes forward and backward.
WAYS = [
    ({}, 100, 1, 1),
    ({"lanes": "4"}, 100, 2, 2),
    ({"lanes": "3"}, 100, 1, 1),
    ({"lanes": "3", "lanes:backward": "2"}, 100, 1, 2),
    ({"lanes": "5", "lanes:both_ways": "1", "lanes:forward": "3"}, 100, 3, 1),
    ({"lanes": "4", "lanes:psv": "2", "lanes:forward": "2"}, 100, 1, 1),
    ({"lanes": "4", "busway:both": "lane"}, 100, 1, 1),
    ({"lanes": "4", "lanes:forward": "2", "bus:lanes:forward": "yes|designated"}, 100, 1, 2),
    ({"lanes": "3", "lanes:forward": "2", "turn:lanes:forward": "left|through;right"}, 100, 1, 1),
    ({**ONE_WAY, "lanes": "3", "lanes:bus": "1", "bus:lanes": "||designated"}, 100, 2, 0),
    ({**ONE_WAY, "lanes": "1", "lanes:bus": "1"}, 100, 1, 0),
    ({**ONE_WAY, "lanes": "4", "turn:lanes": "left|||right"}, 100, 2, 0),
    ({**ONE_WAY, "lanes": "4", "turn:lanes": "left|||right"}, 400, 4, 0),
    ({**ONE_WAY, "lanes": "3", "turn:lanes": "left|left|right"}, 100, 2, 0),
    ({**ONE_WAY, "lanes": "3", "turn:lanes": "through|through|slight_right"}, 100, 3, 0),
    ({"oneway": "-1", "lanes": "3", "turn:lanes": "left|through|through"}, 100, 2, 0),
]


def stored(plan):
    return gpd.read_file(plan, layer="roads")[COLUMNS].astype(float).fillna(0).to_numpy().tolist()


def edit(plan, change):
    with amending(plan) as database:
        allow_updates(database)
        database.execute(f"UPDATE roads SET {change}")


@pytest.fixture
def tagged(make_plan, tmp_path):
    elements = []
    for i, (tags, metres, _, _) in enumerate(WAYS, 1):
        elements += [node(2 * i, 0, 100 * i), node(2 * i + 1, metres, 100 * i)]
        elements.append(way(i, [2 * i, 2 * i + 1], highway="primary", name=f"{i:02}", **tags))
    (tmp_path / "town.osm").write_bytes(as_xml(sorted(elements, key=lambda element: element["type"])))
    return make_plan(tmp_path / "town.osm")


def test_only_through_lanes_for_all_cars_count(tagged):
    assert stored(tagged) == [[ahead, back, 1750 * ahead, 1750 * back * (back != ahead)] for _, _, ahead, back in WAYS]


@pytest.mark.parametrize("suffix", ["gpkg", "graphml"])
def test_lanes_survive_an_export_and_another_import(tagged, tmp_path, suffix):
    out = tmp_path / f"roads.{suffix}"
    if suffix == "gpkg":
        gpd.read_file(tagged, layer="roads").to_file(out)
    else:
        osmnx.save_graphml(api.to_graph(tagged), out)
    api.import_roads(out, tmp_path / "again.gpkg")
    assert stored(tmp_path / "again.gpkg") == stored(tagged)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"capacity_vph": 4001, "capacity_back_vph": 2000}, [3, 1, 4001, 2000]),
        ({"capacity_vph": 900, "lanes": 4}, [2, 2, 900, 0]),
        ({"lanes": 1}, [1, 1, 875, 0]),  # both directions share it
        ({"highway": "footway"}, [0, 0, 0, 0]),
    ],
)
def test_columns_give_lanes_or_a_capacity(make_plan, columns, expected):
    assert stored(make_plan([road((0, 0), (100, 0), **{"highway": "primary", **columns})])) == [expected]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        (["lanes_forward = 3"], [3, 2, 5250, 3500]),
        (["lanes_backward = 1"], [2, 1, 3500, 1750]),
        (["lanes_backward = 1", "lanes_forward = 1"], [1, 1, 1750, 0]),
        (["lanes_forward = 4, lanes_backward = NULL, oneway = 1"], [4, 0, 7000, 0]),
        (["lanes_forward = 3, capacity_vph = 4000"], [3, 2, 4000, 0]),
    ],
)
def test_the_capacity_follows_an_edit_of_the_lanes(make_plan, changes, expected):
    plan = make_plan([road((0, 0), (100, 0), highway="primary", lanes=4)])
    for change in changes:
        edit(plan, change)
    assert stored(plan) == [expected]
    assert open_plan(plan).roads.lanes[0, 0] == expected[0]


def test_a_direction_that_is_driven_needs_a_lane(make_plan):
    plan = make_plan([road((0, 0), (100, 0))])
    edit(plan, "lanes_backward = 0")
    with pytest.raises(api.InputError, match="lanes_backward is missing or out of range in feature 1"):
        open_plan(plan)


def test_an_old_plan_has_the_lanes_that_its_capacities_stood_for(tmp_path):
    plan = unpack_format_1(tmp_path) / "plan.gpkg"
    info = plan_info(plan)
    lane_vph = info["import"]["defaults"]["secondary"]["lane_vph"]
    assert lane_vph == 1000
    with amending(plan) as database:
        database.execute(
            "UPDATE crisisroads_info SET value = json_remove(value, '$.fields.capacity_vph') WHERE key = 'import'"
        )
    edit(plan, "highway = 'secondary', oneway = 0, modes = 'both', capacity_vph = 3000, capacity_back_vph = 1500")
    revision = plan_info(plan)["roads_revision"]
    assert open_plan(plan).roads.lanes.T.tolist()[0] == [3, 1]
    with amending(plan) as database:
        upgrade(database)
    assert stored(plan)[0] == [3, 1, 3000, 1500] and plan_info(plan)["roads_revision"] == revision
    assert lanes_from_capacity({**info["import"], "fields": {"capacity_vph": "cap"}}, "secondary", 3000) == 2


def test_another_import_starts_from_the_planners_own_capacities_and_not_from_former_defaults(tmp_path, make_plan):
    old = plan_info(unpack_format_1(tmp_path) / "plan.gpkg")["import"]
    old["defaults"]["primary"]["lane_vph"] = 1234
    assert lane_capacities_to_keep(old) == {"motorway": 2000, "trunk": 2000, "primary": 1234}
    new = plan_info(make_plan([road((0, 0), (100, 0))], {"lane_vph": {"residential": 600}}))["import"]
    assert lane_capacities_to_keep(new)["residential"] == 600
