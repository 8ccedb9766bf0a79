"""Hazard zones from every source, and the damaged network as a layer."""

import math

import geopandas as gpd
import numpy as np
import pytest
import rasterio

from crisisroads.engine import api
from towns import M_PER_LAT, M_PER_LON, grid, lonlat, mark, road, write, zone

STREET = [road((0, 0), (1000, 0), time_min=10, fail_prob=0.2)]


def test_the_damage_is_measured_and_drawn(make_plan):
    hazards = [zone(100, -9, 300, 9, closed=1), zone(500, -9, 900, 9, speed_factor=0.5)]
    result = api.run("damage", make_plan(STREET, hazards=hazards))
    figures = [result.summary[key] for key in ("closed_km", "slowed_km", "cut_off_km")]
    assert figures == pytest.approx([0.2, 0.4, 0.1], rel=1e-3)
    assert list(result.layers["damaged"]["state"]) == ["closed", "slowed"]


@pytest.mark.parametrize(("mode", "cut_off_km"), [("drive", 0.6), ("walk", 0)])
def test_a_blocked_one_way_loop_can_be_entered_or_left_but_not_both_and_so_is_cut_off(make_plan, mode, cut_off_km):
    loop = [road(*points, oneway=1) for points in ([(200, 0), (400, 0)], [(400, 0), (400, 200), (200, 200)])]
    dead_end = road((0, 0), (-100, 0), oneway=1)  # a trap before any damage
    plan = make_plan([*grid(2), *loop, dead_end], blocked=[mark(400, 100)])
    assert api.run("damage", plan, mode=mode).summary["cut_off_km"] == pytest.approx(cut_off_km, rel=1e-3)


def test_a_town_of_one_way_links_with_no_ring_loses_only_what_is_parted_from_it(make_plan):
    plan = make_plan([road((0, 0), (1000, 0), oneway=1)], blocked=[mark(300, 0)])
    assert api.run("damage", plan).summary["cut_off_km"] == pytest.approx(0.3, rel=1e-3)


def test_a_stretch_that_is_only_narrowed_counts_among_the_slowed(make_plan):
    result = api.run("damage", make_plan(STREET, hazards=[zone(100, -9, 400, 9, capacity_factor=0.5)]))
    assert result.summary["slowed_km"] == pytest.approx(0.3, rel=1e-3)
    assert list(result.layers["damaged"]["state"]) == ["narrowed"]


def test_the_pieces_of_a_link_survive_as_the_whole_does(make_plan):
    result = api.run("damage", make_plan(STREET, hazards=[zone(200, -9, 700, 9, fail_per_km=0.6)]))
    assert len(result.layers["at_risk"]) == 3
    assert (1 - result.layers["at_risk"]["fail_prob"]).prod() == pytest.approx(0.8 * math.exp(-0.3), rel=1e-4)


def test_a_road_kept_open_passes_a_closed_zone_but_is_still_slowed(minutes):
    hazards = [zone(100, -9, 300, 9, closed=1), zone(0, -9, 500, 9, speed_factor=0.5)]
    assert minutes(STREET, (0, 0), (1000, 0), hazards=hazards, cleared=[mark(200, 0)]) == pytest.approx(15, rel=1e-4)


def test_a_fault_line_becomes_a_zone(make_plan, tmp_path):
    plan, fault = make_plan(STREET), write(tmp_path / "fault.geojson", [road((500, -900), (500, 900))])
    with pytest.raises(api.InputError, match="--buffer-m"):
        api.add_marks(plan, "hazards", fault)
    api.add_marks(plan, "hazards", fault, buffer_m=120, values={"speed_factor": "0.25"})
    assert api.run("damage", plan).summary["slowed_km"] == pytest.approx(0.24, rel=1e-3)


def test_a_raster_closes_the_roads_where_it_reaches_the_threshold(make_plan, tmp_path):
    depth = np.array([[0, 0.1, 0.7, 2, 9999, 0, 0, 1, 0, 0]], dtype=np.float32)
    placing = rasterio.Affine(100 / M_PER_LON, 0, lonlat(0, 50)[0], 0, -100 / M_PER_LAT, lonlat(0, 50)[1])
    layout = {"width": 10, "height": 1, "count": 1, "dtype": "float32", "nodata": 9999}
    with rasterio.open(tmp_path / "depth.tif", "w", crs="EPSG:4326", transform=placing, **layout) as raster:
        raster.write(depth, 1)
    plan = make_plan(STREET)
    for options, cause in (({}, "--threshold"), ({"threshold": 3}, "No cell")):
        with pytest.raises(api.InputError, match=cause):
            api.add_marks(plan, "hazards", tmp_path / "depth.tif", **options)
    api.add_marks(plan, "hazards", tmp_path / "depth.tif", threshold=0.7, values={"closed": True})
    assert api.run("damage", plan).summary["closed_km"] == pytest.approx(0.3, rel=1e-3)
    assert gpd.read_file(plan, layer="hazards")["name"][0] == "depth ≥ 0.7"


def test_the_fingerprint_follows_only_what_a_run_reads(make_plan, tmp_path):
    plan = make_plan(grid(2), casualties=[mark(0, 0, count=1)], hospitals=[mark(200, 0, capacity=1)])
    first = api.run("allocate", plan).summary["fingerprint"]
    point = write(tmp_path / "point.geojson", [mark(100, 0)])
    api.add_marks(plan, "shelters", point)
    api.add_marks(plan, "blocked", point, scenario="quake")
    assert api.run("allocate", plan).summary["fingerprint"] == first
    summary = api.run("allocate", plan, scenario="quake", seed=4).summary
    assert summary["fingerprint"] != first and (summary["scenario"], summary["seed"]) == ("quake", 4)
