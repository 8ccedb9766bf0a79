import bz2
import gzip
import json

import geopandas as gpd
import networkx as nx
import osmium
import osmnx
import pytest

from crisisroads.engine import api
from crisisroads.engine.sources.roads.osm_pbf import any_file_name
from osm_server import PLACES, ROADS, as_xml, node, way
from places import DATA

HELSINKI = DATA / "helsinki.osm.pbf"


@pytest.fixture
def load(tmp_path):
    def call(elements):
        (tmp_path / "in.osm").write_bytes(as_xml(elements))
        report = api.import_roads(tmp_path / "in.osm", tmp_path / "plan.gpkg")
        return gpd.read_file(tmp_path / "plan.gpkg", layer="roads"), report

    return call


def links(plan):
    roads = gpd.read_file(plan, layer="roads").round(6)
    return sorted(
        roads[["from_node", "to_node", "oneway", "modes", "time_min", "capacity_vph"]].itertuples(index=False)
    )


def test_every_form_of_one_extract_gives_the_same_roads_and_places(tmp_path):
    plain = tmp_path / "helsinki.osm"
    with any_file_name(), osmium.SimpleWriter(plain) as writer:
        for item in osmium.FileProcessor(HELSINKI):
            writer.add(item)
    (tmp_path / "helsinki.osm.gz").write_bytes(gzip.compress(plain.read_bytes()))
    (tmp_path / "helsinki.osm.bz2").write_bytes(bz2.compress(plain.read_bytes()))
    report = api.import_roads(HELSINKI, tmp_path / "pbf.gpkg")
    assert report["drive_links"] > 1000 and report["walk_links"] > 4000 and report["largest_part_share"] > 0.95
    for source in (plain, tmp_path / "helsinki.osm.gz", tmp_path / "helsinki.osm.bz2"):
        places = api.import_roads(source, tmp_path / f"{source.name}.gpkg")["places"]
        assert links(tmp_path / f"{source.name}.gpkg") == links(tmp_path / "pbf.gpkg")
        assert places == report["places"]


def test_a_saved_overpass_reply_equals_its_xml(load, tmp_path):
    load(ROADS)
    (tmp_path / "reply.json").write_text(json.dumps({"elements": ROADS[::-1]}))
    api.import_roads(tmp_path / "reply.json", tmp_path / "json.gpkg")
    assert links(tmp_path / "json.gpkg") == links(tmp_path / "plan.gpkg")


def test_only_roads_are_used_and_small_parts_are_kept(load):
    others = [
        way(50, [1, 4], waterway="river"),
        way(51, [1, 5], highway="construction"),
        way(52, [3, 6], highway="service", access="no"),
        node(7, 5000, 0),
        node(8, 5100, 0),
        way(53, [7, 8], highway="residential", access="private"),
    ]
    _, report = load(ROADS + others)
    assert (report["links"], report["drive_links"], report["parts"]) == (7, 6, 2)
    assert report["largest_part_share"] == pytest.approx(2400 / 2500, rel=1e-3)


def test_a_way_is_cut_at_missing_nodes(load):
    nodes = [node(i, i * 100, 0) for i in (1, 2, 4, 5, 7)]
    roads, report = load([*nodes, way(1, [1, 2, 3, 4, 5, 6, 7], highway="primary")])
    assert list(zip(roads["from_node"], roads["to_node"], strict=True)) == [(1, 2), (4, 5)]
    assert "cut at the gaps" in report["warnings"][0]


def test_a_josm_file_keeps_new_objects_and_loses_deleted_ones(load):
    nodes = [node(-1, 0, 0), node(-2, 100, 0), node(3, 0, 100)]
    roads, _ = load(
        [*nodes, way(-5, [-1, -2], highway="primary"), {**way(6, [-1, 3], highway="primary"), "action": "delete"}]
    )
    assert list(zip(roads["from_node"], roads["to_node"], strict=True)) == [(-1, -2)]


def test_places_are_offered_once_each_and_added_only_on_request(load, tmp_path):
    park = [
        way(41, [1, 2, 5]),
        way(42, [5, 6, 1]),
        {"type": "relation", "id": 1, "ways": [41, 42], "tags": {"leisure": "park"}},
    ]
    _, report = load([*ROADS, *PLACES, *park, node(60, 150, 50, amenity="school")])
    assert report["places"] == {"shelters": 2, "hospitals": 1, "sites": 1}
    plan = tmp_path / "plan.gpkg"
    assert gpd.read_file(plan, layer="hospitals").empty
    for layer in report["places"]:
        api.add_marks(plan, layer, "osm")
    assert gpd.read_file(plan, layer="hospitals")[["name", "capacity"]].values.tolist() == [["St Anne", 40]]
    assert sorted(gpd.read_file(plan, layer="shelters")["name"]) == ["Hill School", "Park"]


@pytest.mark.parametrize("form", ["raw", "simplified", "projected", "undirected"])
def test_graphml_gives_the_roads_of_its_osm_data(form, load, tmp_path):
    roads, _ = load([*ROADS, node(7, -200, 0), way(14, [1, 7], highway="service")])
    graph = osmnx.graph_from_xml(tmp_path / "in.osm", simplify=False)
    graph = graph if form == "raw" else osmnx.simplify_graph(graph, edge_attrs_differ=["osmid"])
    graph = {"projected": osmnx.project_graph, "undirected": osmnx.convert.to_undirected}.get(form, lambda g: g)(graph)
    osmnx.save_graphml(graph, tmp_path / "in.graphml")
    report = api.import_roads(tmp_path / "in.graphml", tmp_path / "graph.gpkg")
    assert report["length_km"] == pytest.approx(roads["length_m"].sum() / 1000, rel=5e-3)  # osmnx measures on a sphere
    for start, end in ((3, 4), (4, 3), (7, 3)):
        times = [
            nx.shortest_path_length(api.to_graph(tmp_path / f), start, end, "time_min")
            for f in ("plan.gpkg", "graph.gpkg")
        ]
        assert times[0] == pytest.approx(times[1], rel=5e-3)


def test_an_edge_with_lists_of_tags_adds_times_and_takes_the_least_capacity(tmp_path):
    nodes = [node(i, i * 1000, 0) for i in (0, 1, 2)]
    ways = [
        way(1, [0, 1], highway="primary", maxspeed="60", lanes="2", oneway="yes"),
        way(2, [1, 2], highway="tertiary", maxspeed="30", lanes="1", oneway="yes"),
    ]
    (tmp_path / "in.osm").write_bytes(as_xml(nodes + ways))
    osmnx.save_graphml(osmnx.graph_from_xml(tmp_path / "in.osm"), tmp_path / "in.graphml")
    api.import_roads(tmp_path / "in.graphml", tmp_path / "plan.gpkg")
    (link,) = links(tmp_path / "plan.gpkg")
    assert (link.oneway, link.time_min, link.capacity_vph) == pytest.approx((1, (1 + 2) / 0.8, 1500), rel=5e-3)
