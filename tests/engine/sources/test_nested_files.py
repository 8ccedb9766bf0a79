"""Files whose lists, objects or elements lie within each other end in an answer or a clear refusal."""

import json

import geopandas as gpd
import pytest

from crisisroads.engine import api
from towns import grid, road, write

DEPTH = 100_000


def nested(opening, closing, inner=""):
    return opening * DEPTH + inner + closing * DEPTH


def one_road(**properties):
    return json.dumps({"type": "FeatureCollection", "features": [road((0, 0), (100, 0), **properties)]})


def graphml(body):
    key = '<key id="g" for="edge" attr.name="geometry" attr.type="string"/>'
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{key}<graph>{body}</graph></graphml>'


LISTS, WKT = nested("[", "]"), nested("GEOMETRYCOLLECTION(POINT(0 0),", ")", "POINT(0 0)")
FILES = {
    "overpass.json": ('{"version":0.6,"elements":' + LISTS + "}", "nested too deeply"),
    "property.geojson": (one_road(name="?").replace('"?"', LISTS), "nest"),
    "tags.geojson": (one_road(highway="primary", other_tags=nested('{"a":', "}", "1")), "nested too deeply"),
    "overture.geojson": (one_road(subtype="road", access_restrictions=LISTS, **{"class": "primary"}), "is not JSON"),
    "groups.graphml": (graphml(nested('<node id="1" yfiles.foldertype="group"><graph>', "</graph></node>")), "deeply"),
    "wkt.graphml": (graphml(f'<edge source="1" target="2"><data key="g">{WKT}</data></edge>'), "nested too deeply"),
    "ways.osm": ("<osm>" + nested('<way id="1">', "</way>") + "</osm>", "holds no roads"),
}


@pytest.mark.parametrize("name", FILES)
def test_deep_nesting_is_refused_as_roads_and_as_marks(name, tmp_path):
    (text, cause), source, plan = FILES[name], tmp_path / name, tmp_path / "plan.gpkg"
    source.write_text(text)
    with pytest.raises(api.InputError, match=cause) as refusal:
        api.import_roads(source, plan)
    assert name in str(refusal.value) and not plan.exists()
    api.import_roads(write(tmp_path / "roads.geojson", grid(2)), plan)
    with pytest.raises(api.InputError, match=name):
        api.add_marks(plan, "hazards", source)


@pytest.mark.parametrize("signs", [{}, {"osm_id": 1}], ids=["any layer", "OpenStreetMap"])
def test_a_list_of_values_is_read_as_several_tags_are(signs, tmp_path):
    def imported(name, /, **values):
        (tmp_path / f"{name}.geojson").write_text(one_road(**signs, **values))
        api.import_roads(tmp_path / f"{name}.geojson", tmp_path / f"{name}.gpkg")
        return gpd.read_file(tmp_path / f"{name}.gpkg", layer="roads").loc[0, ["name", "highway", "time_min"]].tolist()

    listed = imported("lists", name=["High St", "A1"], highway=["primary", "secondary"], maxspeed=[30, 50])
    assert listed == imported("texts", name="High St;A1", highway="primary;secondary", maxspeed="30;50")
    assert listed[:2] == ["High St;A1", "primary"]
