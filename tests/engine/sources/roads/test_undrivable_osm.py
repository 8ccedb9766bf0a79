"""OpenStreetMap's roads that are destroyed, seasonal or too small for some vehicles, in every form that is read."""

import json
import random

import geopandas as gpd
import osmium
import osmnx
import pytest

from crisisroads.engine import api
from crisisroads.engine.sources.access import node_values, way_values
from crisisroads.engine.sources.roads.osm_pbf import any_file_name
from crisisroads.engine.sources.size_limits import size_limit
from crisisroads.spec.roads import describe_import
from osm_server import OsmServer, as_xml, node, way
from places import DATA
from towns import lonlat, road, write

LIMITS = ["max_height_m", "max_width_m", "max_weight_t"]
WAYS = {
    "fallen": {"bridge": "collapsed"},
    "cyclone": {"damage:Chido": "complete"},
    "low": {"maxheight": "3.5", "maxheight:physical": "3.2", "maxwidth": "2.2", "maxweight": "7.5"},
    "pass": {"motor_vehicle:conditional": "no @ (Nov-Apr)"},
    "ice": {"ice_road": "yes"},
    "against": {"oneway:motor_vehicle": "-1"},
    "cars both ways": {"oneway": "yes", "oneway:motor_vehicle": "no"},
    "plain": {},
}


def values_of(tags):
    return way_values({"highway": "residential", **tags}) or {}


def imported(form, elements, tmp_path):
    """Put some elements into one of OpenStreetMap's forms, and import that."""
    source, plan = tmp_path / "town.osm", tmp_path / "plan.gpkg"
    source.write_bytes(as_xml(sorted(elements, key=lambda item: (item["type"], item["id"]))))
    keys = [key for item in elements for key in item.get("tags", ())]
    if form == "pbf":
        with any_file_name(), osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
            for item in osmium.FileProcessor(source):
                writer.add(item)
        source = tmp_path / "town.osm.pbf"
    elif form == "overpass":
        (source := tmp_path / "town.json").write_text(json.dumps({"elements": elements}))
    elif form == "graphml":
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(osmnx.settings, "useful_tags_way", keys)
            patch.setattr(osmnx.settings, "useful_tags_node", keys)
            graph = osmnx.graph_from_xml(source, simplify=False, retain_all=True)
        osmnx.save_graphml(graph, source := tmp_path / "town.graphml")
    elif form in ("packed tags", "tag columns"):
        places = {item["id"]: (item["lon"], item["lat"]) for item in elements if item["type"] == "node"}
        features = []
        for item in (item for item in elements if item["type"] == "way"):
            columns = {key.replace(":", "_"): value for key, value in item["tags"].items()}
            if form == "packed tags":
                packed = ",".join(f'"{key}"=>"{value}"' for key, value in item["tags"].items())
                columns = {"highway": columns["highway"], "other_tags": packed}
            line = {"type": "LineString", "coordinates": [places[ref] for ref in item["nodes"]]}
            features.append({"type": "Feature", "properties": {"osm_id": item["id"], **columns}, "geometry": line})
        (source := tmp_path / "town.geojson").write_text(
            json.dumps({"type": "FeatureCollection", "features": features})
        )
    if form == "download":
        with OsmServer() as server:
            server.roads = elements
            box = "bbox:{},{},{},{}".format(*lonlat(-100, -100), *lonlat(1000, 300))
            report = api.import_roads(box, plan, **server.urls)
    else:
        report = api.import_roads(source, plan)
    return gpd.read_file(plan, layer="roads"), report


@pytest.mark.parametrize("form", ["xml", "pbf", "overpass", "download", "graphml", "packed tags", "tag columns"])
def test_a_ways_rules_come_from_every_form(form, tmp_path):
    nodes = [node(i + 1, 100 * i, 0) for i in range(len(WAYS) + 1)]
    ways = [way(i, [i, i + 1], highway="tertiary", name=name, **WAYS[name]) for i, name in enumerate(WAYS, 1)]
    roads, report = imported(form, [*nodes, *ways], tmp_path)
    roads = roads.set_index("name")
    assert sorted(roads.index) == sorted(WAYS)
    assert roads["access"].dropna().to_dict() == {"fallen": "barrier", "cyclone": "barrier"}
    assert set(roads.index[roads["modes"] == "drive"]) == {"fallen", "cyclone"}  # so nobody walks there either
    assert roads[LIMITS].dropna(how="all").T.to_dict("list") == {"low": [3.2, 2.2, 7.5]}
    assert roads["closed_when"].dropna().to_dict() == {"pass": "Nov-Apr", "ice": "seasonal"}
    assert list(roads.index[roads["oneway"] == 1]) == ["against"]
    assert roads.geometry["against"].coords[0][0] > roads.geometry["against"].coords[-1][0]
    assert "2 ways are tagged collapsed" in " ".join(report["warnings"])
    assert "1 links with a height, width or weight limit, 2 links closed at times" in " ".join(describe_import(report))


@pytest.mark.parametrize("form", ["xml", "pbf", "overpass", "download", "graphml"])
def test_a_nodes_rules_hold_at_its_place_and_the_strictest_wins(form, tmp_path):
    spots = [{}, {"maxheight": "2.5", "maxweight": "12"}, {"barrier": "hedge"}, {"access:conditional": "no @ snow"}, {}]
    nodes = [node(i + 1, 100 * i, 0, **tags) for i, tags in enumerate(spots)]
    roads, _ = imported(form, [*nodes, way(1, [1, 2, 3, 4, 5], highway="tertiary", maxweight="7.5")], tmp_path)
    assert set(roads["max_weight_t"]) == {7.5}
    for field, value in (("max_height_m", 2.5), ("access", "barrier"), ("closed_when", "snow")):
        assert list(roads[field].dropna()) == [value] * 2
        assert roads["length_m"][roads[field].notna()].sum() == pytest.approx(2, abs=0.05)


def test_an_edge_made_of_several_ways_keeps_the_strictest_of_each(tmp_path):
    first = {"maxheight": "4", "maxweight": "3.5", "access": "private", "bridge": "yes"}
    second = {"maxheight": "12'6&quot;", "maxweight": "30", "access": "yes", "bridge": "damaged"}
    ways = [way(i, [i, i + 1], highway="motorway", oneway="yes", **tags) for i, tags in enumerate((first, second), 1)]
    (tmp_path / "town.osm").write_bytes(as_xml([*(node(i, 100 * i, 0) for i in (1, 2, 3)), *ways]))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(osmnx.settings, "useful_tags_way", ["highway", "oneway", *first])
        osmnx.save_graphml(osmnx.graph_from_xml(tmp_path / "town.osm"), tmp_path / "town.graphml")
    api.import_roads(tmp_path / "town.graphml", tmp_path / "plan.gpkg")
    (link,) = gpd.read_file(tmp_path / "plan.gpkg", layer="roads").itertuples()
    assert (link.max_height_m, link.max_weight_t, link.access) == (3.81, 3.5, "barrier")


@pytest.mark.parametrize("seed", range(5))
def test_a_street_listed_several_times_keeps_the_strictest_of_each(seed, tmp_path):
    chance, points = random.Random(seed), [(0, 0), (400, 100), (1000, 0)]
    listed = [{field: chance.choice([None, 2, 3, 4]) for field in LIMITS} for _ in range(4)]
    lines = [road(*points[chance.randrange(2) :], speed_kmh=chance.randint(20, 60), **values) for values in listed]
    api.import_roads(write(tmp_path / "roads.geojson", lines), tmp_path / "plan.gpkg")
    roads = gpd.read_file(tmp_path / "plan.gpkg", layer="roads")
    shared = roads.iloc[roads.bounds["maxx"].argmax()]
    assert shared[LIMITS].astype(float).fillna(9).tolist() == [min(row[f] or 9 for row in listed) for f in LIMITS]


@pytest.mark.parametrize(
    ("tags", "state"),
    [
        ({"bridge": "destroyed"}, "destroyed"),
        ({"bridge": "yes", "collapsed": "yes"}, "destroyed"),
        ({"destroyed:bridge": "yes"}, "destroyed"),
        ({"destroyed:highway": "residential"}, "destroyed"),
        ({"bridge": "yes", "ruins": "yes"}, "destroyed"),
        ({"bridge:condition": "washed_out"}, "destroyed"),
        ({"typhoon:damage": "destroyed"}, "destroyed"),
        ({"tunnel": "collapsed"}, "destroyed"),
        ({"bridge": "damaged"}, "impassable"),
        ({"damaged:highway": "yes"}, "impassable"),
        ({"earthquake:damage": "severe"}, "impassable"),
        ({"operational_status": "closed"}, "impassable"),
        ({"barrier": "debris"}, "impassable"),
        ({"flooded": "yes"}, "impassable"),
        ({"disused": "yes"}, "impassable"),
        ({"damage": "minor"}, "damaged"),
        ({"damage": "yes", "impassable": "no"}, None),
        ({"damage": "none", "damage:reviewed": "yes"}, None),
        ({"destroyed:bridge": "yes", "ford": "yes"}, None),
        ({"abandoned:highway": "primary"}, None),
        ({"flood_prone": "yes", "bridge": "viaduct", "barrier": "guard_rail", "name": "Destroyed"}, None),
    ],
)
def test_damage_as_mappers_tag_it(tags, state):
    assert {"destroyed", "impassable", "damaged"} & set(values_of(tags)) == {state} - {None}


@pytest.mark.parametrize(
    ("tags", "when"),
    [
        ({"vehicle:conditional": "no @ 22:00-24:00; no @ 00:00-06:00"}, "22:00-24:00; 00:00-06:00"),
        ({"motorcar:conditional": "destination @ (Sa;Su); private @ (Dec 01-Mar 31; snow)"}, "Dec 01-Mar 31; snow"),
        ({"access:conditional": "no @ winter", "motor_vehicle": "yes"}, None),
        ({"access:conditional": "no @ (7:30-19:00 AND weight>7.5)"}, None),
        ({"access:conditional": "yes @ (06:00-20:00)"}, None),
        ({"hgv:conditional": "no @ (Nov-Apr)"}, None),
    ],
)
def test_only_conditions_that_bar_cars_are_closures(tags, when):
    assert values_of(tags).get("closed_when") == when


@pytest.mark.parametrize(
    ("field", "written", "limit"),
    [
        *(("max_height_m", text, 3.81) for text in ("12'6\"", "12' 6''", "12 ft 6 in", "12.5 ft", "3,81", "381")),
        *(("max_height_m", text, None) for text in ("default", "none", "no_sign", "0", "-1", 9999.0)),
        ("max_height_m", "none|3.2", 3.2),
        ("max_width_m", "2.2m", 2.2),
        *(("max_weight_t", text, 3.5) for text in ("3.5", "3,5 t", "3500 kg", 3500)),
        *(("max_weight_t", text, 9.072) for text in ("10 st", "20,000 lbs")),
    ],
)
def test_limits_in_any_unit(field, written, limit):
    assert size_limit(field, written) == limit


@pytest.mark.parametrize(
    ("tags", "values"),
    [
        *(({"barrier": kind}, {"access": "barrier"}) for kind in ("hedge", "retaining_wall", "bollard;gate", "yes")),
        ({"barrier": "ditch", "access": "no"}, {"access": "barrier"}),
        ({"barrier": "kerb", "kerb": "raised"}, {"access": "barrier"}),
        *(({"barrier": kind}, {}) for kind in ("kerb", "checkpoint", "gate;cattle_grid", "no")),
        ({"barrier": "yes", "access": "yes"}, {}),
        ({"barrier": "height_restrictor"}, {"max_height_m": 2.1}),
        ({"barrier": "height_restrictor", "maxheight": "3"}, {"max_height_m": 3}),
        ({"access:conditional": "no @ (weight > 3.5)"}, {"max_weight_t": 3.5}),
        ({"bridge": "collapsed"}, {"destroyed": True}),
        ({"highway": "traffic_signals", "damage": "destroyed"}, {}),
    ],
)
def test_what_a_node_does_to_the_road(tags, values):
    assert node_values(tags) == values


@pytest.mark.parametrize(
    ("tags", "oneway"),
    [
        ({"oneway:vehicle": "yes"}, "yes"),
        ({"oneway:vehicle": "yes", "oneway:motorcar": "no"}, "no"),
        ({"oneway": "no", "motor_vehicle:backward": "no"}, "yes"),
        ({"access:forward": "no"}, "-1"),
        ({"access:forward": "no", "motorcar:forward": "yes"}, None),
        ({"oneway:bicycle": "yes"}, None),
    ],
)
def test_one_way_for_vehicles(tags, oneway):
    assert values_of(tags).get("oneway") == oneway


def test_the_ambulance_goes_round_a_collapsed_bridge_and_so_does_a_walker(tmp_path):
    folder, plan = DATA / "faults/osm-destroyed", tmp_path / "plan.gpkg"
    api.import_roads(folder / "roads.osm", plan)
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, folder / f"{layer}.csv")
    # 4 km at 80% of 60 km/h, and a second at each of the two or three junctions where equals meet.
    assert 5 < api.run("allocate", plan).summary["mean_min"] < 5 + 3.5 / 60
    assert api.run("matrix", plan, mode="walk").summary["mean_min"] == pytest.approx(4000 / 72, rel=5e-3)


@pytest.mark.parametrize(
    ("folder", "values"),
    [
        ("osm-seasonal", {"closed_when": ["Apr-Nov"]}),
        ("osm-size-limits", {"max_height_m": [2.1], "max_weight_t": [3.5]}),
    ],
)
def test_the_faults_rules_are_in_the_plan(folder, values, tmp_path):
    api.import_roads(DATA / "faults" / folder / "roads.osm", tmp_path / "plan.gpkg")
    roads = gpd.read_file(tmp_path / "plan.gpkg", layer="roads")
    assert {field: list(roads[field].dropna()) for field in values} == values
