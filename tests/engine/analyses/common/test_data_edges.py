"""Ground that the data does not cover is unknown, not safe: beyond a raster's edge, and beyond the imported roads."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely

from crisisroads.engine import api
from crisisroads.engine.analyses.common.study import Study
from crisisroads.engine.analyses.evacuate.inputs import EvacuationInputs
from crisisroads.engine.entry.on_layers import run_on_layers
from crisisroads.engine.storage.geopackage import connect
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.analyses import ANALYSES
from osm_server import OsmServer, node, way
from places import DATA
from rasters import write_grid
from towns import lonlat, mark, road, write, zone

STREET = [road((-2000, 0), (2000, 0), name="High Street", oneway=0)]
BEACH = [mark(850, 0, name="Beach", people=60)]
WET_EAST = [[0, 0, *[1] * 8]] * 3  # cells of 100 m from 0 m: the water begins at 200 m and reaches the edge at 1,000 m
EDGE = "reaches its edge"


def near(value):
    return pytest.approx(value, rel=0.01)


def add(plan, cells, name="flood", options=None, **placing):
    source = write_grid(plan.with_name(f"{name}.tif"), cells, **{"north": 150, **placing})
    return api.add_marks(plan, "hazards", source, threshold=0.5, **options or {})["warnings"]


def walked_m(plan, **options):
    """How far the one point's people walk to safety, on which `escape` and `evacuate` must agree. None: they do not."""
    escape, evacuate = (api.run(name, plan, mode="walk", **options) for name in ("escape", "evacuate"))
    found = escape.layers["routes"]["length_m"].tolist()
    assert evacuate.layers["departures"]["length_m"].unique().tolist() == near(found)
    return found[0] if found else None


def said(result, words):
    return [text for text in result.summary["warnings"] if words in text]


def test_nobody_is_safe_at_the_edge_of_the_flood_model(tmp_path):
    folder, plan = DATA / "faults" / "raster-edge-is-safe", tmp_path / "plan.gpkg"
    api.import_roads(folder / "roads.geojson", plan)
    api.add_marks(plan, "evacuees", folder / "evacuees.csv")
    (warning,) = api.add_marks(plan, "hazards", folder / "model_west.tif", threshold=0.3)["warnings"]
    assert "covers only 3.5 of 12 km of roads" in warning and EDGE in warning

    escape = api.run("escape", plan)
    assert [escape.summary[key] for key in ("in_danger", "caught", "no_known_way")] == [60, 60, 60]
    assert escape.layers["exits"].empty and escape.layers["evacuees"]["cause"].tolist() == ["unknown"]
    assert escape.layers["unknown"]["road_km"].tolist() == near([8.5])
    assert "the data does not cover" in ANALYSES["escape"].headline(escape.summary)
    evacuate = api.run("evacuate", plan)
    assert evacuate.summary["evacuated"] == 0 and "unknown ground" in evacuate.layers["stranded"]["reason"].iloc[0]
    for result in (escape, evacuate, api.run("damage", plan)):
        assert warning in result.summary["warnings"]


@pytest.mark.parametrize(
    ("cells", "length_m"),
    [
        (WET_EAST, 650),
        ([[0, 0, *[1] * 7, 0]] * 3, 50),
        ([[-9999, -9999, *[1] * 7, -9999]] * 3, 50),  # no data is how this raster says "dry"
        ([[0, 0, *[1] * 7, -9999]] * 3, 650),  # this one says it with 0, so its model ends a cell early
        ([[0] * 11, [0, 0, *[1] * 7, -9999, 0], [0] * 11], 50),  # a hole in the model, such as a building
    ],
)
def test_people_are_led_to_ground_that_is_known_to_be_dry(make_plan, cells, length_m):
    plan = make_plan(STREET, evacuees=BEACH)
    assert bool(add(plan, cells)) == bool(said(api.run("escape", plan), EDGE)) == (length_m == 650)
    assert walked_m(plan) == near(length_m)


def test_nobody_is_led_across_unknown_ground_to_known(make_plan):
    """The only road leaves by the wet edge, and comes back into the grid where that is dry."""
    plan = make_plan([road((700, 0), (1100, 0), (1100, 400), (50, 400), (50, 0), (-500, 0))], evacuees=BEACH)
    add(plan, WET_EAST)
    assert walked_m(plan) is None


def test_a_road_may_leave_by_a_dry_stretch_of_an_edge_that_is_wet_elsewhere(make_plan):
    roads = [road((850, 0), (2000, 0)), road((850, 0), (850, 200), (2000, 200))]
    plan = make_plan(roads, evacuees=BEACH)
    add(plan, [[0] * 10, *[[0, 0, *[1] * 8]] * 3], north=240)
    assert walked_m(plan) == near(140)
    assert api.run("escape", plan).layers["unknown"]["road_km"].tolist() == near([1])


def test_a_rotated_or_projected_grid_has_its_true_edge(make_plan):
    rotated, projected = (make_plan(STREET, evacuees=BEACH) for _ in "ab")
    add(rotated, [[0, 0, *[1] * 8]] * 12, north=100, turn=30)  # the road crosses the columns at 30 degrees
    assert walked_m(rotated) == near(850 - 250 / np.cos(np.radians(30)))
    east, north = gpd.points_from_xy(*np.transpose([lonlat(0, 0)]), crs=4326).to_crs(32632)[0].coords[0]
    placing = rasterio.Affine(100, 0, east, 0, -100, north + 150)
    add(projected, WET_EAST, crs="EPSG:32632", transform=placing)
    assert walked_m(projected) == near(650)


def test_tiles_have_no_edge_between_them(make_plan):
    """The shore runs along the seam where the road crosses it."""
    plan = make_plan(STREET, evacuees=BEACH)
    assert add(plan, WET_EAST, "west")
    assert not add(plan, [[1, 0, 0], [0, 0, 0], [0, 0, 0]], "east", west=1000)
    assert walked_m(plan) == near(150)


def test_a_drawn_zone_carries_the_flood_on_but_another_hazards_grid_does_not(make_plan, tmp_path):
    plan = make_plan(STREET, evacuees=BEACH)
    add(plan, WET_EAST, options={"values": {"from_min": 60}})
    add(plan, [[0, 0, 0, 0, 0], [0, 1, 0, 0, 0], *[[0] * 5] * 3], "fire", west=-2500, north=2500, cell_m=1000)
    assert walked_m(plan) == near(650)
    api.add_marks(plan, "hazards", write(tmp_path / "rest.geojson", [zone(990, -200, 1100, 200, from_min=60)]))
    assert walked_m(plan) == near(250)


def test_reading_only_the_town_makes_no_edge_until_wider_roads_pass_it(make_plan, tmp_path):
    plan = make_plan([road((0, 0), (900, 0))], evacuees=BEACH)
    assert not add(plan, [[*[0] * 32, *[1] * 28]] * 60, west=-3000, north=3000)
    assert gpd.read_file(plan, layer="hazards")["source_edge"].isna().all()
    assert walked_m(plan) == near(650) and not said(api.run("escape", plan), EDGE)
    api.import_roads(write(tmp_path / "wider.geojson", STREET), plan)  # the plan holds no water beyond 1,300 m
    assert walked_m(plan) == near(650) and said(api.run("escape", plan), EDGE)


def test_the_extent_goes_wherever_its_zones_go(make_plan, tmp_path):
    plan, roads = make_plan(STREET, evacuees=BEACH), write(tmp_path / "street.geojson", STREET)
    add(plan, WET_EAST, options={"scenario": "Storm"})
    assert walked_m(plan, scenario="Storm") == near(650) and not said(api.run("damage", plan), EDGE)
    api.import_roads(roads, tmp_path / "copy.gpkg", marks_from=plan)
    assert walked_m(tmp_path / "copy.gpkg", scenario="Storm") == near(650)

    gpd.read_file(plan, layer="hazards").assign(scenario=None).to_file(tmp_path / "zones.gpkg")
    layers = {"hazards": tmp_path / "zones.gpkg", "evacuees": write(tmp_path / "beach.geojson", BEACH)}
    sources = {name: {"path": str(path)} for name, path in layers.items()}
    processed = run_on_layers(
        analysis="escape", roads={"path": roads}, marks=sources, options={}, monitor=api.Monitor()
    )
    assert processed.layers["routes"]["length_m"].tolist() == near([650])

    with connect(plan) as database:
        database.execute("DELETE FROM hazards")
    api.add_marks(plan, "hazards", write(tmp_path / "drawn.geojson", [zone(200, -150, 1000, 150, closed=1)]))
    assert walked_m(plan) == near(150)


def test_who_and_what_lies_beyond_a_wet_edge_is_named(make_plan):
    places = [mark(1500, 0, name="East", capacity=99), mark(-1500, 0, name="West", capacity=99)]
    people = [*BEACH, mark(1200, 0, name="Beyond", people=7), mark(-900, 0, name="Upland", people=5)]
    plan = make_plan(STREET, evacuees=people, hospitals=places, casualties=[mark(1200, 0)])
    add(plan, WET_EAST)
    allocate = api.run("allocate", plan)
    assert "East. Check" in said(allocate, "lie beyond")[0]
    assert allocate.layers["doubts"][["kind", "name"]].to_numpy().tolist() == [["unknown", "East"]]
    evacuate = api.run("evacuate", plan)
    assert [evacuate.summary[key] for key in ("evacuated", "already_safe")] == [65, 5]
    assert evacuate.layers["stranded"]["name"].tolist() == ["Beyond"]
    api.add_marks(plan, "shelters", write(plan.with_name("shelters.geojson"), places))
    escape = api.run("escape", plan)
    assert (escape.summary["on_unknown"], escape.layers["shelters"]["name"].tolist()) == (7, ["West"])
    assert [text.rpartition(": ")[2] for text in said(escape, "lie beyond")] == ["East.", "Beyond."]
    assert "East. Check" in said(api.run("evacuate", plan), "lie beyond")[0]


@pytest.mark.parametrize(("east", "length_m", "asks"), [(1980, 1050, True), (1900, 450, False), (2100, 1050, False)])
def test_a_dry_stub_at_the_edge_of_the_roads_is_no_exit(make_plan, east, length_m, asks):
    """A file of lines does not tell whether its last road goes on, or ends at the sea."""
    hazards = [zone(400, -100, east, 100, from_min=60, closed=1)]
    plan = make_plan(STREET, evacuees=[mark(1450, 0, people=9)], hazards=hazards)
    assert walked_m(plan) == near(length_m)
    for name in ("escape", "evacuate"):
        assert bool(said(api.run(name, plan), "Import a wider area")) == asks


@pytest.mark.parametrize("name", ["escape", "evacuate"])
def test_those_whose_only_road_ends_in_the_zone_hear_of_a_wider_import(make_plan, name):
    marks = {"hazards": [zone(400, -100, 2100, 100, from_min=60, closed=1)], "blocked": [mark(1000, 0)]}
    plan = make_plan(STREET, evacuees=[mark(1450, 0, people=9)], **marks)
    assert said(api.run(name, plan), "Import a wider area")


@pytest.mark.parametrize(("east", "length_m", "asks"), [(1100, 650, True), (1600, 650, True), (900, 50, False)])
def test_a_download_knows_where_its_roads_were_cut(tmp_path, east, length_m, asks):
    """The area ends at 1,000 m, and the road's last stretch goes on to 1,500 m."""
    elements = [*(node(i, x, 0) for i, x in enumerate((0, 950, 1500), 1)), way(9, [1, 2, 3], highway="residential")]
    area = shapely.box(*lonlat(-100, -100), *lonlat(1000, 100))
    with OsmServer() as server:
        server.roads = elements
        api.import_roads(f"polygon:{area.wkt}", plan := tmp_path / "plan.gpkg", **server.urls)
    api.add_marks(plan, "hazards", write(tmp_path / "z.geojson", [zone(200, -90, east, 90, closed=1, from_min=20)]))
    api.add_marks(plan, "evacuees", write(tmp_path / "e.geojson", BEACH))
    assert walked_m(plan) == near(length_m)
    assert bool(said(api.run("escape", plan), "Import a wider area")) == asks


def test_the_exits_onto_an_island_are_marked_for_the_solver(fault):
    plan = fault("shelter-on-an-island")
    with connect(plan) as database:
        database.execute("DELETE FROM shelters")
    exits = EvacuationInputs(Study(open_plan(plan), ANALYSES["evacuate"].check({}), api.Monitor())).exits
    assert sorted(exits.cut_off) == [False, True, True]
