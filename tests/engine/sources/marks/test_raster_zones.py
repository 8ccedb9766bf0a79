"""Hazard zones from rasters and graded polygons, with their times."""

import zipfile

import numpy as np
import pytest
import rasterio
import shapely

from crisisroads.engine import api
from crisisroads.engine.sources.marks.options import RasterParams
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from rasters import write_grid, write_raster, zones
from towns import mark, road, write, zone


@pytest.fixture
def plan(make_plan):
    return make_plan([road((0, 0), (400, 0), oneway=0)])


@pytest.mark.parametrize(
    ("folder", "file", "threshold", "said"),
    [
        ("raster-later-bands", "forecast.tif", 0.3, "3 bands"),
        ("raster-fill-value", "depth.tif", 0.3, "20 cells hold 3.4e+38"),
        ("graded-hazard-layer", "zones.geojson", 7, "1 of 2 zones reach 7 in the column “intensity”"),
    ],
)
def test_only_the_direct_road_closes(tmp_path, folder, file, threshold, said):
    folder, plan = DATA / "faults" / folder, tmp_path / "plan.gpkg"
    api.import_roads(folder / "roads.geojson", plan)
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, folder / f"{layer}.csv")
    assert said in api.add_marks(plan, "hazards", folder / file, threshold=threshold)["warnings"][0]
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(4, abs=0.005)


def test_a_scaled_cell_reaches_the_number_that_it_stands_for(plan, tmp_path):
    api.add_marks(
        plan, "hazards", write_raster(tmp_path / "d.tif", [55, 56, 57, 0], "int16", scale=0.01), threshold=0.56
    )
    assert zones(plan) == {None: [1, 2]}


@pytest.mark.parametrize(
    ("cells", "kind", "options", "inside"),
    [
        ([9999, 2, 0, np.nan], "float32", {}, [1]),
        ([9.96921e36, 2, 0, np.inf], "float64", {}, [1]),
        ([65535, 2, 0, 0], "uint16", {}, [1]),
        ([255, 1, 0, 0], "uint8", {}, [1]),
        ([255, 0, 0, 0], "uint8", {}, [0]),  # a mask
        ([255, 240, 0, 0], "uint8", {}, [0, 1]),  # a measurement
        ([255, 1, 0, 0], "uint8", {"nodata": 0}, [0, 1]),
        ([77, 1, 0, 0], "uint8", {"nodata": 77}, [1]),
    ],
)
def test_fill_values_are_told_from_measurements(plan, tmp_path, cells, kind, options, inside):
    api.add_marks(plan, "hazards", write_raster(tmp_path / "d.tif", cells, kind), threshold=0.5, **options)
    assert zones(plan) == {None: inside}


RISING = [[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 1, 0]]


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"step_min": 15}, {0: [0], 15: [1], 30: [2]}), ({"band": 2}, {None: [1]}), ({}, {None: [0, 1, 2]})],
)
def test_bands_follow_in_time(plan, tmp_path, options, expected):
    api.add_marks(plan, "hazards", write_raster(tmp_path / "d.tif", RISING), threshold=0.5, **options)
    assert zones(plan) == expected


@pytest.mark.parametrize("zipped", [False, True])
def test_a_folder_is_timed_by_the_number_that_changes(plan, tmp_path, command, zipped):
    source = tmp_path / "depth"
    source.mkdir()
    for seconds, cells in zip((90, 600, 1200), RISING, strict=True):
        write_raster(source / f"run2_{seconds}_v1.tif", cells)
    write_raster(source / "max.tif", [1, 1, 1, 1])
    if zipped:
        with zipfile.ZipFile(tmp_path / "depth.zip", "w") as archive:
            for file in source.iterdir():
                archive.write(file, file.name)
        source = tmp_path / "depth.zip"
    assert "--times" in command("add", plan, "hazards", source, "--threshold", 0.5)[1]["error"]
    report = command("add", plan, "hazards", source, "--threshold", 0.5, "--times", "seconds")[1]
    assert "max.tif" in report["warnings"][0]
    assert zones(plan) == {1.5: [0], 10: [1], 20: [2]}


@pytest.mark.parametrize(
    ("names", "cause"),
    [(("1_30", "2_60"), "one time of their own"), (("2401010600", "2401010700"), "not be dates")],
)
def test_names_that_give_no_clear_time_are_refused(plan, tmp_path, names, cause):
    (tmp_path / "depth").mkdir()
    for name in names:
        write_raster(tmp_path / "depth" / f"{name}.tif", [1, 0, 0, 0])
    with pytest.raises(api.InputError, match=cause):
        api.add_marks(plan, "hazards", tmp_path / "depth", threshold=0.5, times="minutes")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, {0: [0], 90: [1], 150: [2]}),
        ({"times": "seconds", "nodata": 0}, {1.5: [1], 2.5: [2]}),
        ({"step_min": 60}, {0: [0], 60: [1], 120: [2]}),
    ],
)
def test_arrival_times(plan, tmp_path, options, expected):
    api.add_marks(plan, "hazards", write_raster(tmp_path / "t.tif", [0, 90, 150, -9999]), arrival=True, **options)
    assert zones(plan) == expected


def test_many_arrival_times_are_rounded_down_and_leave_no_slivers(plan, tmp_path):
    times = np.add.outer(np.arange(30) ** 2 / 9, np.random.default_rng(0).random(30) / 3).astype("float32")
    layout = {"driver": "GTiff", "width": 30, "height": 30, "count": 1, "dtype": "float32", "crs": "EPSG:32632"}
    placing = rasterio.Affine(20, 0, 578_700, 0, -20, 4_983_700)
    with rasterio.open(tmp_path / "t.tif", "w", transform=placing, **layout) as raster:
        raster.write(times, 1)
    assert "rounded down" in api.add_marks(plan, "hazards", tmp_path / "t.tif", arrival=True)["warnings"][-1]
    table = read_layer(plan, MARKS["hazards"])
    whole = shapely.union_all(table.geometry)
    assert (whole.geom_type, len(whole.interiors)) == ("Polygon", 0)
    assert shapely.area(table.geometry.to_numpy()).sum() == pytest.approx(whole.area)
    assert times.max() - 0.1 < table["from_min"].max() <= times.max()


@pytest.mark.parametrize(
    ("column", "values", "threshold"),
    [("MMI", ["VI", "VIII"], 7), ("tiefe", ["0,3 - 0,5 m", "0,5 - 1 m"], 0.5), ("depth", ["< 0.5", "> 0.5"], 0.5)],
)
def test_a_threshold_reads_numerals_and_classes(plan, tmp_path, column, values, threshold):
    shapes = [zone(100 * i, -9, 100 * i + 99, 9, OBJECTID=i + 9, **{column: value}) for i, value in enumerate(values)]
    source = write(tmp_path / "zones.geojson", shapes)
    api.add_marks(plan, "hazards", source, threshold=threshold)
    assert zones(plan) == {None: [1]}
    assert f"whatever their “{column}”" in api.add_marks(plan, "hazards", source)["warnings"][0]


@pytest.mark.parametrize(
    ("column", "options", "minute", "warned"),
    [
        ("from_min", {}, 120, False),
        ("arrival_s", {}, 2, False),
        ("Arrival time (h)", {}, 7200, False),
        ("arrival", {}, 120, True),
        ("t", {"fields": {"from_min": "t"}, "times": "seconds"}, 2, False),
    ],
)
def test_a_column_gives_the_time_in_its_own_unit(plan, tmp_path, column, options, minute, warned):
    source = write(tmp_path / "zones.geojson", [zone(0, -9, 99, 9, **{column: 120})])
    assert bool(api.add_marks(plan, "hazards", source, **options)["warnings"]) == warned
    assert zones(plan) == {minute: [0]}


def curve(mm):
    return 0.0009 * mm**2 - 0.5529 * mm + 86.9448


@pytest.mark.parametrize(("cells", "unit"), [([0, 0.02, 0.15, 0.25], "m"), ([0, 2, 15, 25], "cm")])
def test_water_caps_a_cars_speed_by_its_depth(make_plan, tmp_path, cells, unit):
    plan = make_plan(
        [road((0, 0), (400, 0), oneway=0, speed_kmh=60)], casualties=[mark(0, 0)], hospitals=[mark(400, 0)]
    )
    on_foot = api.run("matrix", plan, mode="walk").summary["mean_min"]
    api.add_marks(plan, "hazards", write_raster(tmp_path / "d.tif", cells), depth=unit)
    expected = sum(6 / min(60, curve(mm)) for mm in (0, 20, 150, 250))  # 100 m at each speed
    assert api.run("matrix", plan).summary["mean_min"] == pytest.approx(expected, rel=2e-3)
    assert api.run("matrix", plan, mode="walk").summary["mean_min"] == pytest.approx(on_foot)


def test_rising_water_first_slows_a_road_and_then_closes_it(make_plan, tmp_path):
    plan = make_plan(
        [road((0, 0), (400, 0), oneway=0, speed_kmh=60)], casualties=[mark(0, 0)], hospitals=[mark(400, 0)]
    )
    rising = write_raster(tmp_path / "d.tif", [[0, depth, 0, 0] for depth in (0, 0.2, 0.1, 0.3)])
    assert api.add_marks(plan, "hazards", rising, depth="m", step_min=10)["added"] == 2
    minutes = [api.run("matrix", plan, at_min=minute).summary["mean_min"] for minute in (5, 25, 30)]
    assert minutes == [pytest.approx(0.4, rel=2e-3), pytest.approx(0.3 + 6 / curve(200), rel=2e-3), None]


@pytest.mark.parametrize("layout", [{"interleave": "pixel"}, {"interleave": "band", "tiled": True, "blockysize": 16}])
@pytest.mark.parametrize("options", [{"threshold": 0.9, "step_min": 5}, {"depth": "m", "step_min": 5}, {"depth": "m"}])
def test_reading_in_many_blocks_gives_the_same_zones(make_plan, tmp_path, layout, options):
    cells = np.random.default_rng(0).random((3, 21, 37)) ** 6
    source = write_grid(tmp_path / "d.tif", cells, north=100, cell_m=10, blockxsize=16, **layout)
    found = []
    for values_a_read in (10**6, 100):
        params = [RasterParams(values_a_read=values_a_read)]
        api.add_marks(plan := make_plan([road((0, 0), (400, 0))]), "hazards", source, params=params, **options)
        found.append(read_layer(plan, MARKS["hazards"]).to_wkb())
    assert len(found[0]) > 2 and found[0].equals(found[1])


@pytest.mark.parametrize(
    ("background", "odd", "options", "expected"),
    [(0, 1, {"threshold": 0.5}, None), (0, 1, {"depth": "m"}, None), (-1, 7, {"arrival": True}, 7)],
)
def test_a_large_grid_is_merged_to_its_worst_values(plan, tmp_path, background, odd, options, expected):
    """One cell of 10 m, 30 m from the road, makes its whole square of 100 m a zone."""
    options = {**options, "params": [RasterParams(most_zone_cells=4, values_a_read=100)]}
    cells = np.full((10, 39), background)
    cells[1, 38] = odd
    report = api.add_marks(plan, "hazards", write_grid(tmp_path / "d.tif", cells, north=50, cell_m=10), **options)
    assert zones(plan) == {expected: [3]}
    assert any("10 by 10 cells were merged into one of 100.0 m" in text for text in report["warnings"])


def test_a_chequerboard_becomes_one_zone(plan, tmp_path):
    cells = np.indices((600, 600)).sum(axis=0) % 2
    source = write_grid(tmp_path / "noise.tif", cells, west=-100, north=300, cell_m=1)
    assert "2 by 2 cells were merged" in api.add_marks(plan, "hazards", source, threshold=0.5)["warnings"][0]
    assert zones(plan) == {None: [0, 1, 2, 3]}


def test_too_many_values_are_refused_before_any_is_read(plan, tmp_path):
    placing = rasterio.Affine(1e-6, 0, 10, 0, -1e-6, 45.001)
    layout = {"crs": "EPSG:4326", "transform": placing, "dtype": "uint8", "sparse_ok": True, "interleave": "band"}
    rasterio.open(tmp_path / "bands.tif", "w", "GTiff", 2000, 2000, 300, tiled=True, **layout).close()
    with pytest.raises(api.InputError, match=r"1,200,000,000 values .* limit is 1,000,000,000"):
        api.add_marks(plan, "hazards", tmp_path / "bands.tif", threshold=0.5, step_min=1)


def test_a_fine_grid_of_people_keeps_its_total_and_says_what_it_misses(plan, tmp_path):
    cells = np.full((10, 20), 1.5)
    cells[0, :2] = -9999, -1
    source = write_grid(tmp_path / "people.tif", cells, north=50, cell_m=10)
    area = write(tmp_path / "area.geojson", [zone(0, -50, 400, 50)])
    report = api.add_marks(plan, "evacuees", source, within=str(area), params=[RasterParams(most_population_cells=9)])
    assert report["people"]["added"] == 198 * 1.5
    assert "misses 50% of the area" in report["warnings"][0]
