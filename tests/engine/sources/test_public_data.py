"""The real files in ../shared/data."""

import geopandas as gpd
import networkx as nx
import numpy as np
import osmium
import pytest
from scipy.spatial import KDTree

from crisisroads.engine import api
from crisisroads.engine.sources.roads.osm_pbf import any_file_name

MALTA_SHAPEFILE = "data/roads/malta-geofabrik/gis.osm_roads_free_1.shp"


@pytest.mark.parametrize(
    ("file", "options", "least_share"),
    [
        ("osm/campo-grande.osm.gz", {}, 0.95),
        ("osm/krems-josm.osm.gz", {}, 0.9),
        ("osm/tehran-fragment.osm", {}, 0.9),
        ("osm/tel-aviv-overpass.json", {}, 0.95),
        ("osm/rhein-neckar-roads.osm.pbf", {}, 0.99),
        ("roads/geodanet-feet/streets.shp", {}, 1),
        ("roads/santa-monica/centerlines.geojson", {}, 0.98),
        ("roads/qgis-training/network.gpkg", {"oneway_codes": {"0": "backward", "2": "both"}}, 0.9),
    ],
)
def test_a_real_file_imports_and_solves(file, options, least_share, shared, tmp_path):
    plan = tmp_path / "plan.gpkg"
    assert api.import_roads(shared / "data" / file, plan, **options)["largest_part_share"] >= least_share
    roads = gpd.read_file(plan, layer="roads").query("part == 1").sample(40, replace=True, random_state=1)
    gpd.GeoDataFrame({"count": 2, "capacity": 80}, geometry=roads.geometry, index=roads.index).to_file(
        tmp_path / "marks.gpkg"
    )
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, tmp_path / "marks.gpkg")
    assert api.run("allocate", plan).summary["assigned"] == 80
    assert api.run("matrix", plan, mode="walk").summary["pairs"] > 800


def agreeing_trips(plan, other):
    """Count, of 200 random trips between junctions of the main island, those whose lengths agree within 1%."""
    graphs = api.to_graph(plan), api.to_graph(other)
    junctions = sorted(max(nx.strongly_connected_components(graphs[0]), key=len)), list(graphs[1])
    xy = [
        [(graph.nodes[n]["x"], graph.nodes[n]["y"]) for n in nodes]
        for graph, nodes in zip(graphs, junctions, strict=True)
    ]
    trips = np.random.default_rng(0).integers(len(junctions[0]), size=(200, 2))
    lengths = []
    for graph, nodes, ends in zip(graphs, junctions, (trips, KDTree(xy[1]).query(xy[0])[1][trips]), strict=True):
        routes = (nx.bidirectional_dijkstra(graph, nodes[a], nodes[b], "time_min")[1] for a, b in ends)
        lengths.append([nx.path_weight(graph, route, "length") for route in routes])
    return int(np.isclose(*lengths, rtol=0.01).sum())


def test_malta_agrees_between_pbf_and_shapefile_once_both_hold_the_same_facts(shared, tmp_path):
    """Geofabrik's shapefile has no roundabouts, access tags or barriers, so the PBF is compared without them."""
    with any_file_name(), osmium.SimpleWriter(tmp_path / "plain.osm.pbf") as writer:
        for item in osmium.FileProcessor(shared / "data/osm/malta.osm.pbf", osmium.osm.NODE | osmium.osm.WAY):
            lacking = ("junction", "access", "vehicle", "motor_vehicle", "motorcar", "barrier")
            writer.add(item.replace(tags={k: v for k, v in item.tags if k not in lacking}) if item.tags else item)
    api.import_roads(tmp_path / "plain.osm.pbf", tmp_path / "pbf.gpkg")
    report = api.import_roads(shared / MALTA_SHAPEFILE, tmp_path / "shp.gpkg")
    assert any("roundabouts" in warning for warning in report["warnings"])
    assert report["part_km"][1] > 300  # Gozo is kept
    assert agreeing_trips(tmp_path / "pbf.gpkg", tmp_path / "shp.gpkg") >= 190
