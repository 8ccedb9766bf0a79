"""Real osmnx against a loopback server."""

import json
from pathlib import Path

import geopandas as gpd
import osmnx
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.sources.roads.download import RetryParams
from crisisroads.engine.storage.plan import plan_info
from osm_server import AREA, ROADS, OsmServer

POLYGON = shapely.Polygon(AREA)
BBOX = "bbox:" + ",".join(map(str, POLYGON.bounds))


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    with OsmServer() as running:
        running.options = {**running.urls, "params": [RetryParams((0.01, 0.01), too_many_pause_s=0.01)]}
        yield running


@pytest.mark.parametrize(
    "source", ["place:Testville", BBOX, f"polygon:{POLYGON.wkt}"], ids=["place", "bbox", "polygon"]
)
def test_an_area_comes_with_its_directions_lanes_and_places(source, server, tmp_path):
    report = api.import_roads(source, "plan.gpkg", **server.options)
    roads = gpd.read_file("plan.gpkg", layer="roads").set_index(["from_node", "to_node"])
    assert (report["links"], report["drive_links"], report["length_km"]) == (6, 5, pytest.approx(2.8, rel=5e-3))
    assert list(roads.index[roads["oneway"] == 1]) == [(4, 3)]
    assert list(roads.loc[(1, 2), ["time_min", "capacity_vph"]]) == pytest.approx([0.4 / 0.8, 3500], rel=5e-3)
    assert report["places"] == {"hospitals": 1, "shelters": 1, "sites": 1}
    assert [path.name for path in tmp_path.iterdir()] == ["plan.gpkg"]  # no cache in the working folder
    assert not osmnx.settings.all_oneway


def test_a_cached_area_needs_no_server(server):
    first = api.import_roads(BBOX, "a.gpkg", cache_folder="cache", **server.options)
    server.queries.clear()
    assert api.import_roads(BBOX, "b.gpkg", cache_folder="cache", **server.options)["links"] == first["links"]
    assert not server.queries


def test_half_a_file_in_the_cache_is_downloaded_again(server, tmp_path):
    first = api.import_roads(BBOX, "a.gpkg", cache_folder="cache", **server.options)
    for file in (tmp_path / "cache").iterdir():
        file.write_bytes(file.read_bytes()[:50])
    again = api.import_roads(BBOX, "b.gpkg", cache_folder="cache", **server.options)
    assert (again["links"], again["places"]) == (first["links"], first["places"])


def test_a_cache_that_cannot_be_written_is_a_message(server, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    with pytest.raises(api.InputError, match="cannot be kept in cache"):
        api.import_roads(BBOX, "a.gpkg", cache_folder="cache", **server.options)


def test_a_busy_server_is_tried_again(server):
    server.faults = [(429, "busy"), (504, "busy")]
    assert api.import_roads(BBOX, "plan.gpkg", **server.options)["links"] == 6


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ((429, "busy"), "429"),
        ((504, "busy"), "504"),
        ((400, "bad"), "400"),
        ((200, ""), "cut short"),
        ((200, json.dumps({"elements": ROADS})[:200]), "cut short"),
        ((200, json.dumps({"elements": ROADS[:7], "remark": "runtime error: Query timed out"})), "cut short"),
        ((200, json.dumps({"elements": []})), "no roads"),
    ],
)
def test_a_failing_server_gets_a_bounded_wait_and_the_offer_of_a_file(fault, cause, server, tmp_path):
    server.faults = [fault] * 10
    with pytest.raises(api.InputError, match=f"{cause}.*import a file"):
        api.import_roads(BBOX, "plan.gpkg", **server.options)
    assert len(server.queries) <= 3
    assert not list(tmp_path.iterdir())


def test_no_connection_offers_a_file(tmp_path):
    with OsmServer() as stopped:
        pass
    with pytest.raises(api.InputError, match=r"no connection.*import a file"):
        api.import_roads(BBOX, tmp_path / "plan.gpkg", **stopped.urls)


def test_roads_survive_a_failed_download_of_places(server):
    server.faults = [None, (500, "broken")]
    report = api.import_roads(BBOX, "plan.gpkg", **server.options)
    assert (report["links"], report["places"]) == (6, {})
    assert "not the hospitals" in report["warnings"][0]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("place:Atlantis", "no area named “Atlantis”"),
        ("bbox:1,2,3", "not an area"),
        ("bbox:0,40,9,49", "at most 10,000 km²"),
    ],
)
def test_a_wrong_area_is_never_sent_to_overpass(source, cause, server):
    with pytest.raises(api.InputError, match=cause):
        api.import_roads(source, "plan.gpkg", **server.options)
    assert not server.queries


def test_a_real_reply_gives_what_its_file_gives(server, shared):
    file = shared / "data/osm/tel-aviv-overpass.json"
    server.roads, server.places = json.loads(file.read_text())["elements"], []
    saved = api.import_roads(file, "saved.gpkg")
    fetched = api.import_roads("bbox:34.7,32.0,34.9,32.2", "fetched.gpkg", **server.options)
    assert (fetched["parts"], fetched["places"]) == (saved["parts"], saved["places"])
    # The links are not the same ones, as osmnx keeps no junction where a ring's way happens to begin.
    lengths = [
        gpd.read_file(plan, layer="roads")
        .groupby(["highway", "oneway", "modes", "capacity_vph"])["length_m"]
        .sum()
        .to_dict()
        for plan in ("fetched.gpkg", "saved.gpkg")
    ]
    assert lengths[0] == pytest.approx(lengths[1], rel=5e-3)


def test_a_fresh_download_renews_the_cache_and_every_import_tells_its_date(server, command):
    def fetch(plan, *words):
        report = command(
            "import", BBOX, plan, "--cache-folder", "cache", "--overpass-url", server.urls["overpass_url"], *words
        )[1]
        return report["links"], report["data_date"], report["reused"]

    assert fetch("a.gpkg") == (6, "2024-05-06", False)
    server.roads, server.date = [item for item in ROADS if item["id"] != 13], "2025-01-02T00:00:00Z"
    assert fetch("b.gpkg") == (6, "2024-05-06", True)
    links, *fresh = fetch("c.gpkg", "--afresh")
    assert (links < 6, *fresh) == (True, "2025-01-02", False)
    assert fetch("d.gpkg") == (links, "2025-01-02", True)
    assert plan_info(Path("d.gpkg"))["credit"].endswith("2025-01-02")


def test_too_many_requests_start_a_long_wait_that_can_be_cancelled(tmp_path):
    waits = []

    def cancel_the_wait(_, text):
        if "trying again" in text:
            waits.append(int(text.split()[-2]))
            raise api.Cancelled

    with OsmServer() as server, pytest.raises(api.Cancelled):
        server.faults = [(429, "busy")]
        api.import_roads(BBOX, tmp_path / "plan.gpkg", monitor=api.Monitor(cancel_the_wait), **server.urls)
    assert (waits[0] > max(RetryParams().pauses_s), RetryParams().too_many_pause_s, len(server.queries)) == (
        True,
        30,
        1,
    )


def test_a_town_that_is_only_a_point_takes_no_outline_from_abroad(server):
    def hit(name, importance, shape):
        middle = {"lon": shape.centroid.x, "lat": shape.centroid.y}
        return {"display_name": name, "importance": importance, "geojson": shape.__geo_interface__, **middle}

    point, abroad = hit("Dot, Here", 0.6, POLYGON.centroid), hit("Dot, Abroad", 0.5, shapely.box(50, 5, 50.1, 5.1))
    server.hits = {"Dot": [point, abroad], "Town": [point, abroad, hit("Dot district", 0.4, POLYGON)]}
    with pytest.raises(api.InputError, match=r"“Dot, Here” only as a point.*--radius-km.*“Dot, Abroad”"):
        api.import_roads("place:Dot", "a.gpkg", **server.options)
    assert not server.queries
    report = api.import_roads("place:Dot", "a.gpkg", radius_km=1, **server.options)
    assert (report["source"], report["links"]) == ("1 km around Dot, Here", 6)
    assert api.import_roads("place:Town", "b.gpkg", **server.options)["source"] == "Dot district"


def test_far_islets_are_asked_for_one_by_one_and_by_short_outlines(server):
    islets = [shapely.Point(lon, lat).buffer(0.02, quad_segs=500) for lon, lat in ((10, 45), (14, 45), (12, 48))]
    report = api.import_roads(f"polygon:{shapely.MultiPolygon(islets).wkt}", "plan.gpkg", **server.options)
    assert (report["links"], report["places"]) == (6, {"hospitals": 1, "shelters": 1, "sites": 1})
    assert len(server.queries) == 9  # roads, places and turn restrictions
    assert max(len(query) for query in server.queries if "amenity" in query) < 100_000
