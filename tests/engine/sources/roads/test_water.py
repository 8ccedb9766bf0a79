"""Rivers, lakes and the coast. Each shore is checked by what lies a step to its right and to its left."""

import json

import geopandas as gpd
import numpy as np
import osmium
import pytest
import shapely

import towns
from crisisroads.engine import api
from crisisroads.engine.sources.roads.osm_pbf import any_file_name
from crisisroads.spec.roads import describe_import
from osm_server import ROADS, OsmServer, as_xml, node, way

LAKE, ISLAND = shapely.box(100, 100, 300, 300), shapely.box(180, 180, 220, 220)
DOCK, SEA = shapely.box(500, 100, 600, 200), shapely.box(-999, -999, 2000, -50)
LOCK = shapely.box(700, 100, 710, 130)
WET = shapely.union_all([LAKE - ISLAND, DOCK, SEA, LOCK])
PASSABLE = [
    {"waterway": "stream"},
    {"waterway": "river", "tunnel": "culvert"},
    {"waterway": "river", "intermittent": "yes"},
    {"waterway": "canal", "bridge": "aqueduct"},
    {"natural": "water", "seasonal": "spring"},
    {"natural": "water", "water": "ditch"},
    {"natural": "water", "amenity": "fountain"},
    {"landuse": "reservoir", "covered": "yes"},
    {"landuse": "reservoir", "location": "underground"},
]


def drawn(number, points, **tags):
    ids = {point: 1_000_000 + round((point[0] + 100) * 1000 + point[1] + 100) for point in points}
    return [*(node(i, *point) for point, i in ids.items()), way(number, [ids[point] for point in points], **tags)]


def lake(*members):
    parts = [{"type": "way", "ref": ref, "role": role} for ref, role in members]
    tags = {"type": "multipolygon", "natural": "water", "name": "Lake"}
    return {"type": "relation", "id": 1, "members": parts, "tags": tags}


def town(turn=1):
    elements = [
        *ROADS,
        *drawn(100, [(-90, -50), (400, -50), (890, -50)], natural="coastline", name="Sea"),
        *drawn(101, [(450, -50), (450, 450)], waterway="river", name="River", tunnel="no"),
        *drawn(102, [(100, 100), (300, 100), (300, 300)][::turn]),
        *drawn(103, [(100, 100), (100, 300), (300, 300)]),
        *drawn(104, ISLAND.exterior.coords[::turn]),
        *drawn(105, DOCK.exterior.coords[::turn], waterway="dock", name="Dock"),
        *drawn(106, LOCK.exterior.coords[::turn], natural="water", water="lock", name="Lock"),
        *drawn(107, shapely.box(600, 300, 640, 340).exterior.coords[:], natural="water", name="Pond"),
        *(item for i, tags in enumerate(PASSABLE) for item in drawn(110 + i, LAKE.exterior.coords[:], **tags)),
        lake((102, "outer"), (103, "outer"), (104, "inner")),
    ]
    unique = {(("node", "way", "relation").index(item["type"]), item["id"]): item for item in elements}
    return [unique[key] for key in sorted(unique)]


def in_metres(plan, layer="osm_water"):
    table = gpd.read_file(plan, layer=layer)
    scale = (towns.M_PER_LON, towns.M_PER_LAT)
    return table.set_geometry(shapely.transform(table.geometry.array, lambda xy: (xy - (towns.LON, towns.LAT)) * scale))


def lengths(water):
    metres = water.assign(m=shapely.length(water.geometry.array)).groupby(["name", "edge"])["m"].sum()
    return metres.round().to_dict()


def assert_water_on_the_right(water, wet):
    shores = shapely.get_parts(water.geometry[water["edge"] == "shore"].array)
    assert len(shores)
    for xy in map(shapely.get_coordinates, shores):
        middle, step = (xy[1:] + xy[:-1]) / 2, np.diff(xy, axis=0)
        right = step[:, ::-1] * (1, -1) / np.hypot(*step.T)[:, None]
        assert shapely.contains_xy(wet, middle + right).all()
        assert not shapely.contains_xy(wet, middle - right).any()


def with_geometry(elements):
    """Lay a reply out as "out geom" does: with no nodes, and no ways that are only members."""
    at = {item["id"]: {"lon": item["lon"], "lat": item["lat"]} for item in elements if item["type"] == "node"}
    ways = {item["id"]: {**item, "geometry": [at[n] for n in item["nodes"]]} for item in elements if "nodes" in item}
    members = [{**part, "geometry": ways[part["ref"]]["geometry"]} for part in elements[-1]["members"]]
    return [*(item for item in ways.values() if item["tags"]), {**elements[-1], "members": members}]


def load(form, elements, folder):
    plan, file = folder / "plan.gpkg", folder / ("in.json" if "json" in form else "in.osm")
    if form == "download":
        with OsmServer() as server:
            server.places = elements
            report = api.import_roads("place:Testville", plan, **server.urls)
        assert "'natural'='coastline'" in server.queries[1]
        return report, in_metres(plan)
    elements = with_geometry(elements) if "geom" in form else elements
    file.write_bytes(json.dumps({"elements": elements}).encode() if "json" in form else as_xml(elements))
    if form == "pbf":
        with any_file_name(), osmium.SimpleWriter(folder / "in.pbf") as writer:
            for item in osmium.FileProcessor(file):
                writer.add(item)
    return api.import_roads(folder / "in.pbf" if form == "pbf" else file, plan), in_metres(plan)


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("form", ["xml", "pbf", "json", "json geom", "xml geom", "download"])
def test_every_form_gives_the_same_water_whichever_way_its_rings_run(form, turn, tmp_path):
    report, water = load(form, town(turn), tmp_path)
    assert lengths(water) == {
        ("Sea", "shore"): 980,
        ("River", "river"): 500,
        ("Lake", "shore"): 960,
        ("Dock", "shore"): 400,
        ("Lock", "shore"): 80,
    }
    assert_water_on_the_right(water, WET)
    assert (report["water"], report["places"]) == ({"river": 1, "shore": 5}, {})
    assert "1 river lines and 5 shore lines" in describe_import(report)[-1]


@pytest.mark.parametrize("form", ["xml", "pbf"])
@pytest.mark.parametrize(("lost", "river_m"), [((103,), 400), ((102, 103), None)])
def test_a_clipped_ring_is_a_river_and_its_island_stays_land(form, lost, river_m, tmp_path):
    corner = drawn(0, [(500, 200)])[0]["id"]
    _, water = load(form, [item for item in town() if item["id"] not in (*lost, corner)], tmp_path)
    found = lengths(water)
    assert (found.get(("Lake", "river")), found["Lake", "shore"], found["Dock", "river"]) == (river_m, 160, 200)
    assert_water_on_the_right(water, WET)


def test_a_long_line_is_cut_into_pieces_that_meet(tmp_path):
    _, water = load(
        "xml", [*ROADS, *drawn(100, [(x, -50) for x in range(700)], natural="coastline", name="Sea")], tmp_path
    )
    assert shapely.get_num_coordinates(water.geometry.array).tolist() == [250, 250, 202]
    assert lengths(water) == {("Sea", "shore"): 699}
    assert_water_on_the_right(water, SEA)


def test_a_line_layer_gives_its_water_and_the_next_import_replaces_it(tmp_path):
    features = [
        towns.road((0, 0), (800, 0), highway="primary"),
        towns.road((450, -50), (450, 450), waterway="river", name="River"),
        towns.road((460, -50), (460, 450), waterway="river", name="Hidden", other_tags='"tunnel"=>"yes"'),
        towns.road((-90, -50), (890, -50), name="Sea", other_tags='"natural"=>"coastline"'),
        towns.zone(*DOCK.bounds, waterway="dock", name="Dock"),
    ]
    plan = tmp_path / "plan.gpkg"
    api.import_roads(towns.write(tmp_path / "osm.geojson", features), plan)
    assert lengths(in_metres(plan)) == {("River", "river"): 500, ("Sea", "shore"): 980, ("Dock", "shore"): 400}
    assert_water_on_the_right(in_metres(plan), WET)
    assert api.import_roads(towns.write(tmp_path / "own.geojson", towns.grid(2)), plan)["water"] == {}
    assert gpd.read_file(plan, layer="osm_water").empty


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "+proj=utm +zone=32 +datum=WGS84 +axis=wnu"])
def test_own_lines_become_rivers_and_own_polygons_shores(crs, tmp_path):
    shapes = {
        "Lake": LAKE - ISLAND,
        "Dock": DOCK.reverse(),
        "River": shapely.LineString([(450, -50), (450, 450)]),
        "Sea": shapely.LineString([(-90, -50), (890, -50)]),
        "Both": shapely.GeometryCollection([LOCK, shapely.LineString([(0, 0), (0, 20)])]),
        "Well": shapely.Point(0, 0),
    }
    degrees = shapely.transform(list(shapes.values()), lambda xy: np.column_stack(towns.lonlat(*xy.T)))
    columns = {"name": list(shapes), "edge": [None, "river", None, "shore", None, None]}
    gpd.GeoDataFrame(columns, geometry=degrees, crs=4326).to_crs(crs).to_file(tmp_path / "water.gpkg")
    plan = tmp_path / "plan.gpkg"
    api.import_roads(towns.write(tmp_path / "roads.geojson", towns.grid(3)), plan)
    named = crs if "axis" in crs else None  # a mirror image, which the file cannot state
    report = api.add_marks(plan, "water", tmp_path / "water.gpkg", crs=named)
    assert [row["name"] for row in report["rejected"]] == ["Well"]
    assert lengths(in_metres(plan, "water")) == {
        ("Lake", "shore"): 960,
        ("Dock", "shore"): 400,
        ("River", "river"): 500,
        ("Sea", "shore"): 980,
        ("Both", "river"): 100,
    }
    assert_water_on_the_right(in_metres(plan, "water"), WET)
