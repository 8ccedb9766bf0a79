"""The base map that an import stores. Whether a spot is sea is judged by where it was put, not by the code's rule."""

import json

import geopandas as gpd
import numpy as np
import osmium
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.network.road_names import road_names
from crisisroads.engine.sources.roads.osm_pbf import any_file_name
from crisisroads.engine.sources.sea import sea_beside
from crisisroads.engine.storage.plan import open_plan, plan_info, read_layer
from crisisroads.spec.base_map import BASE_MAP, MAP_AREAS, MAP_NAMES, base_map_advice
from osm_server import COAST_TOWN, ROADS, OsmServer, as_xml, node
from towns import grid, lonlat, write

TOWN = np.array([lonlat(x, y) for x in range(0, 1001, 100) for y in range(0, 1001, 100)])
ISLAND = [(-200, -200), (1200, -200), (1200, 1200), (-200, 1200), (-200, -200)]


def coast(*points):
    return shapely.LineString([lonlat(*point) for point in points])


def wet(sea, *points):
    return [sea is not None and bool(shapely.contains_xy(sea, *lonlat(*point))) for point in points]


@pytest.mark.parametrize(
    ("lines", "in_sea", "on_land"),
    [
        ([ISLAND], [(-300, 500), (9000, 9000)], [(-100, 500)]),
        ([ISLAND[:3], ISLAND[2:], [(3000, 0), (3500, 0), (3500, 500), (3000, 0)]], [(2000, 0)], [(3400, 100)]),
        ([[(-200, 1300), (-200, -300)]], [(-300, 500), (-8000, 500)], [(-100, 500), (9000, 500), (500, 9000)]),
        ([[(-200, 1300), (-200, 550)], [(-200, 450), (-200, -300)]], [(-300, 900), (-300, 500)], [(-100, 500)]),
        ([[(1300, 1200), (-200, 1200), (-200, -200), (1300, -200)]], [(500, 1300), (500, -300)], [(5000, 500)]),
        ([[(-200, 1300), (-200, -300)], [(1200, -300), (1200, 1300)]], [(-300, 0), (1300, 0)], [(500, 5000)]),
    ],
    ids=["island", "two islands", "mainland", "small gap", "peninsula", "isthmus"],
)
def test_the_sea_is_filled_on_the_right_of_the_coast(lines, in_sea, on_land):
    sea = sea_beside([coast(*line) for line in lines], TOWN)
    assert all(wet(sea, *in_sea)) and not any(wet(sea, *on_land))


@pytest.mark.parametrize("line", [ISLAND[::-1], [(-200, -300), (-200, 1300)]], ids=["island", "mainland"])
def test_a_coast_that_is_drawn_backward_never_floods_the_town(line):
    assert not any(wet(sea_beside([coast(*line)], TOWN), (500, 500), (0, 0)))


@pytest.mark.parametrize("form", ["osm", "pbf", "json", "download"])
def test_every_form_of_the_data_gives_the_base_map(form, tmp_path):
    source, plan = tmp_path / "in.osm", tmp_path / "plan.gpkg"
    elements = sorted([*ROADS, *COAST_TOWN], key=lambda item: ("nwr".index(item["type"][0]), item["id"]))
    source.write_bytes(as_xml(elements))
    if form == "pbf":
        with any_file_name(), osmium.SimpleWriter(source := tmp_path / "in.osm.pbf") as writer:
            for item in osmium.FileProcessor(tmp_path / "in.osm"):
                writer.add(item)
    elif form == "json":
        (source := tmp_path / "in.json").write_text(json.dumps({"elements": elements}))
    if form == "download":
        with OsmServer() as server:
            server.places = COAST_TOWN
            api.import_roads("place:Testville", plan, **server.urls)
    else:
        api.import_roads(source, plan)
    areas, lines, names = (read_layer(plan, layer) for layer in BASE_MAP)

    def kinds_at(x, y):
        return list(areas["kind"][areas.contains(shapely.Point(lonlat(x, y)))])

    spots = [(-500, 200), (150, 150), (510, 110), (600, 200), (300, 300)]
    assert [kinds_at(*spot) for spot in spots] == [["sea"], ["park"], ["water"], [], []]  # the lake has an island
    assert sorted(lines["kind"]) == ["coast", "railway", "river"]  # but not the tunnel or the siding
    assert list(names["name"]) == ["Testville", "Easton"]
    roads = open_plan(plan).roads
    assert "Side street off South Road in Easton" in road_names(roads, np.arange(len(roads.table)))


def test_a_name_is_shown_only_from_the_scale_at_which_it_clears_a_greater_one(tmp_path):
    towns = [
        node(90, 0, 70, place="village", name="Near"),
        node(91, 0, 0, place="town", name="Main"),
        node(92, 9000, 0, place="village", name="Far"),
    ]
    (tmp_path / "in.osm").write_bytes(as_xml([*ROADS, *towns]))
    api.import_roads(tmp_path / "in.osm", tmp_path / "plan.gpkg")
    scales = read_layer(tmp_path / "plan.gpkg", MAP_NAMES).set_index("name")["from_scale"].to_dict()
    assert scales == {"Main": 1_000_000, "Far": 200_000, "Near": pytest.approx(70 / 0.007, rel=0.01)}


def test_the_base_map_goes_with_its_roads_and_only_an_older_plan_is_told_to_import_again(tmp_path):
    plan = tmp_path / "plan.gpkg"
    (tmp_path / "in.osm").write_bytes(as_xml([*ROADS, *COAST_TOWN]))
    api.import_roads(tmp_path / "in.osm", plan)
    info = plan_info(plan)
    assert base_map_advice(info) == ""
    assert "import the roads again" in base_map_advice({key: info[key] for key in info if key != "base_map"})
    api.import_roads(write(tmp_path / "other.geojson", grid(2)), plan)
    assert all(read_layer(plan, layer).empty for layer in BASE_MAP) and base_map_advice(plan_info(plan)) == ""


def test_the_samples_sea_lies_beside_its_roads_and_stops_no_walk(tmp_path):
    api.create_sample(sample := tmp_path / "sample.gpkg")
    sea = read_layer(sample, MAP_AREAS).union_all()
    assert sea.contains(shapely.Point(-71.31, -29.92)) and not sea.contains(shapely.Point(-71.2, -30.0))
    roads = open_plan(sample).roads
    assert not roads.table.intersects(sea).any() and roads.water.empty
    assert "The coast is approximate." in plan_info(sample)["credit"]


def test_maltas_sea_has_its_ferries_and_none_of_its_towns(shared, tmp_path):
    api.import_roads(shared / "data" / "osm" / "malta.osm.pbf", plan := tmp_path / "plan.gpkg")
    sea = gpd.read_file(plan, layer="map_areas", where="kind = 'sea'").union_all()
    ferries = gpd.read_file(plan, layer="roads", where="highway = 'ferry' AND length_m > 1000")
    assert len(ferries) and shapely.contains(sea, ferries.geometry.to_numpy()[0].interpolate(0.5, normalized=True))
    assert not gpd.read_file(plan, layer="map_names").intersects(sea).any()
