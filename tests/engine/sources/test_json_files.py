"""GeoJSON and its kin, and plain JSON records."""

import json
import shutil
from dataclasses import replace

import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crisisroads.engine import api
from crisisroads.engine.sources.files import OpenOptions
from crisisroads.engine.sources.marks.into_plan import marks_for_plan
from crisisroads.engine.sources.marks.options import MarkOptions
from crisisroads.engine.sources.opening import read_table
from crisisroads.engine.sources.roads.lines import ImportOptions, read_line_layer
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS as LAYERS
from places import DATA
from towns import grid, lonlat, mark, road, write

MARKS = OpenOptions(default_layer="shelters", headings=frozenset({"name", "lon", "lat", "capacity"}))


def opened(path, content=None, options=MARKS):
    if content is not None:
        path.write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
    monitor = api.Monitor()
    return read_table(path, options, monitor).rows, monitor.warnings


def test_nested_properties_become_columns(tmp_path):
    rows, _ = opened(write(tmp_path / "in.geojson", [mark(0, 0, core={"kind": "detour", "by": {"name": "A"}})]))
    assert rows.drop(columns="geometry").to_dict("records") == [{"core.kind": "detour", "core.by.name": "A"}]


@pytest.mark.parametrize("ids", [["a", "b"], [7, 3], [7, 7], [0, 1]])
def test_a_features_own_id_is_a_column(ids, tmp_path):
    rows, _ = opened(write(tmp_path / "in.geojson", [{**mark(0, 0, name="A"), "id": own} for own in ids]))
    assert list(rows["id"]) == list(map(str, ids))


def test_a_real_work_zone_feed_shows_its_kinds_of_event(shared):
    rows, warnings = opened(shared / "data" / "as-published" / "wzdx-detour.geojson")
    assert set(rows["core_details.event_type"]) == {"work-zone", "detour"} and rows["id"].is_unique and not warnings
    assert rows["core_details.road_names"][1] == "I-35"


PLACES = [("Hall", 120, *lonlat(0, 100)), ("Gym", 300, *lonlat(200, 100))]
NAMES = ["name", "capacity", "lon", "lat"]
RECORDS = [dict(zip(NAMES, place, strict=True)) for place in PLACES]
FEATURES = [mark(0, 100, name="Hall", capacity=120), mark(200, 100, name="Gym", capacity=300)]
COLLECTION = {"type": "FeatureCollection", "features": FEATURES}
MERCATOR = pyproj.Transformer.from_crs(4326, 3857, always_xy=True)


def shaped(shape):
    return [{"name": name, "capacity": room, **shape(lon, lat)} for name, room, lon, lat in PLACES]


def esri(project=lambda *xy: xy):
    return [
        {"attributes": {"name": name, "capacity": room}, "geometry": dict(zip("xy", project(*xy), strict=True))}
        for name, room, *xy in PLACES
    ]


FORMS = {
    "list": RECORDS,
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "ckan": {
        "success": True,
        "result": {
            "fields": [{"id": "name", "type": "text"}],
            "records": RECORDS,
            "total": 2,
            "_links": {"next": "/2"},
        },
    },
    "kobo": {
        "count": 2,
        "next": None,
        "results": shaped(lambda lon, lat: {"_geolocation": [lat, lon], "_attachments": [{"id": 1}], "_tags": []}),
    },
    "socrata": shaped(lambda lon, lat: {"location": {"latitude": str(lat), "longitude": str(lon)}}),
    "socrata rows": {"meta": {"view": {"columns": [{"name": name} for name in NAMES]}}, "data": PLACES},
    "nested shape": shaped(lambda *xy: {"where": {"geo": {"type": "Point", "coordinates": xy}}}),
    "shape as text": shaped(lambda *xy: {"geo": json.dumps({"type": "Point", "coordinates": xy})}),
    "fields of records": {"nhits": 2, "records": [{"recordid": n, "fields": own} for n, own in enumerate(RECORDS)]},
    "json api": {"data": [{"type": "shelter", "attributes": own} for own in RECORDS]},
    "rows": {"range": "A1:D3", "values": [NAMES, *PLACES]},
    "by id": {"a": RECORDS[0], "b": RECORDS[1]},
    "by column": {name: {str(n): own[name] for n, own in enumerate(RECORDS)} for name in NAMES},
    "by district": {"districts": [{"district": n, "sites": [own]} for n, own in enumerate(RECORDS)]},
    "named list": {"hospitals": RECORDS[:1], "Shelters": RECORDS},
    "sum of a column": {"total": 420, "items": RECORDS},
    "overpass": {
        "elements": [
            *({"type": "node", "lon": x, "lat": y, "tags": {"name": name, "capacity": n}} for name, n, x, y in PLACES),
            {"type": "node", "lon": 10, "lat": 45},
        ]
    },
    "esri": {"spatialReference": {"wkid": 4326}, "exceededTransferLimit": False, "features": esri()},
    "esri in metres": {"spatialReference": {"wkid": 102100, "latestWkid": 3857}, "features": esri(MERCATOR.transform)},
    "esri item": {"layers": [{"featureSet": {"spatialReference": {"wkid": 4326}, "features": esri()}}]},
    "esri table": {"features": [{"attributes": own} for own in RECORDS]},
    "features": FEATURES,
    "feature lines": "".join(f"\x1e{json.dumps(own)}\n" for own in FEATURES),
    "wrapped features": {"status": "ok", "data": COLLECTION},
    "whole reply": {**COLLECTION, "numberMatched": 2, "links": [{"rel": "self", "href": "/1"}]},
    "stray comma": json.dumps(COLLECTION).replace("120}", "120,}"),
    "no geometry": {
        **COLLECTION,
        "features": [{"type": "Feature", "geometry": None, "properties": own} for own in RECORDS],
    },
    "topojson": {
        "type": "Topology",
        "arcs": [],
        "objects": {
            "sites": {
                "type": "GeometryCollection",
                "geometries": [{**own["geometry"], "properties": own["properties"]} for own in FEATURES],
            }
        },
    },
}


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    api.import_roads(write(folder / "roads.geojson", grid(2)), folder / "plan.gpkg")
    return folder / "plan.gpkg"


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_marks(form, plan, tmp_path):
    content, monitor = FORMS[form], api.Monitor()
    (tmp_path / "in.json").write_text(content if isinstance(content, str) else json.dumps(content))
    own = shutil.copyfile(plan, tmp_path / "plan.gpkg")
    api.add_marks(own, "shelters", tmp_path / "in.json", monitor=monitor)
    marks = read_layer(own, LAYERS["shelters"])
    assert marks[["name", "capacity"]].to_numpy().tolist() == [["Hall", 120], ["Gym", 300]]
    assert marks.get_coordinates().to_numpy().ravel() == pytest.approx([*PLACES[0][2:], *PLACES[1][2:]], abs=1e-7)
    assert not monitor.warnings


def test_plain_records_are_shelters(fault):
    assert list(read_layer(fault("json-records"), LAYERS["shelters"])["capacity"]) == [220, 340]


def test_an_esri_feature_without_a_place_keeps_its_row(tmp_path):
    features = [{"attributes": {"name": "Lost"}, "geometry": {"x": "NaN", "y": "NaN"}}, {"attributes": {}}, *esri()]
    rows, _ = opened(tmp_path / "in.json", {"spatialReference": {"wkid": 4326}, "features": features})
    assert list(rows.geometry.isna()) == [True, True, False, False] and rows.geometry[4].x == PLACES[1][2]


def test_several_lists_are_asked_about(tmp_path):
    with pytest.raises(api.InputError, match="--layer") as question:
        opened(tmp_path / "in.json", {"data": {"north": RECORDS[:1], "south": RECORDS[1:]}})
    layer = question.value.details["layers"][1]
    assert list(opened(tmp_path / "in.json", options=replace(MARKS, layer=layer))[0]["name"]) == ["Gym"]


@pytest.mark.parametrize(
    "reply",
    [
        {**COLLECTION, "exceededTransferLimit": True},
        {**COLLECTION, "numberMatched": 9, "numberReturned": 2},
        {**COLLECTION, "totalFeatures": 9},
        {**COLLECTION, "links": [{"rel": "next", "href": "/2"}]},
        {"features": esri(), "exceededTransferLimit": True},
        {"result": {"records": RECORDS, "total": 9}},
        {"count": 9, "results": RECORDS},
        {"count": 2, "next": "/2", "results": RECORDS},
        {"@odata.nextLink": "/2", "value": RECORDS},
        {"data": RECORDS, "meta": {"pagination": {"total_pages": 3}}},
    ],
)
def test_one_page_of_a_list_is_pointed_out(reply, tmp_path):
    rows, (warning,) = opened(tmp_path / "in.json", reply)
    assert len(rows) == 2 and "the server cut the list short" in warning


def test_one_page_of_closures_or_roads_is_pointed_out(plan, tmp_path):
    monitor, file = api.Monitor(), DATA / "faults/truncated-download/closures.geojson"
    marks_for_plan(plan, "blocked", str(file), MarkOptions(), monitor)
    assert "the server cut the list short" in monitor.warnings[0]
    roads = [{"attributes": {"oneway": 0}, "geometry": {"paths": [own["geometry"]["coordinates"]]}} for own in grid(2)]
    reply = {"spatialReference": {"wkid": 4326}, "features": roads, "exceededTransferLimit": True}
    (tmp_path / "roads.json").write_text(json.dumps(reply))
    report = api.import_roads(tmp_path / "roads.json", tmp_path / "plan.gpkg")
    assert report["links"] == 4 and "the server cut the list short" in report["warnings"][0]


def test_packed_tags_of_roads_stay_whole(tmp_path):
    path = write(tmp_path / "in.geojson", [road((0, 0), (9, 0), highway="primary", other_tags={"oneway": "yes"})])
    assert list(read_line_layer(path, ImportOptions(), api.Monitor())["oneway"]) == ["yes"]


KEYS = st.sampled_from(
    [
        "type",
        "features",
        "geometry",
        "attributes",
        "x",
        "paths",
        "data",
        "columns",
        "error",
        "name",
        "lon",
        "coordinates",
        "meta",
        "tags",
        "total",
        "links",
        "id",
    ]
)
LEAVES = st.sampled_from([None, True, 0, 2.5, "", "a", "Feature", "FeatureCollection", "Point", "Topology", "node"])


@settings(max_examples=400)
@given(st.recursive(LEAVES, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4)))
def test_any_json_gives_a_table_or_a_message(tmp_path_factory, document):
    try:
        rows, _ = opened(tmp_path_factory.getbasetemp() / "any.json", json.dumps(document))
    except api.InputError as error:
        assert "any.json" in str(error)
    else:
        assert list(rows.index) == list(range(1, len(rows) + 1))
