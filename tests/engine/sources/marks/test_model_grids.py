"""NetCDF and ShakeMap grids: each zone is compared with a plain reading of the file's cells."""

import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from scipy.io import netcdf_file

from crisisroads.engine import api
from crisisroads.engine.sources.files import OpenOptions
from crisisroads.engine.sources.marks.options import RasterParams
from crisisroads.engine.sources.opening import open_source
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS, ROADS, SOURCE_EXTENT
from places import DATA
from rasters import write_netcdf, write_raster
from towns import feature, lonlat

EAST, NORTH, METRES = {"units": "degrees_east"}, {"units": "degrees_north"}, {"units": "m"}
X, Y = ({"standard_name": f"projection_{axis}_coordinate", **METRES} for axis in "xy")
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)


@pytest.fixture
def plan_over(make_plan):
    """Make a plan whose roads span some points."""

    def make(lon, lat):
        corners = [[float(np.nanmin(lon)), float(np.nanmin(lat))], [float(np.nanmax(lon)), float(np.nanmax(lat))]]
        return make_plan([feature("LineString", corners, {})])

    return make


def minutes_at(plan, lon, lat):
    """The minute from which each point is in a closed zone; infinite if it never is."""
    table, minutes = read_layer(plan, MARKS["hazards"]), np.full(np.shape(lon), np.inf)
    for row in table.astype({"from_min": float}).fillna({"from_min": 0}).itertuples():
        if pd.isna(row.closed) or row.closed:
            minutes = np.where(shapely.contains_xy(row.geometry, lon, lat), np.minimum(minutes, row.from_min), minutes)
    return minutes


def layouts(shape):
    """Ways to place a grid: its coordinate variables, its dimensions, the file's attributes, and the cells' degrees."""
    row, column = np.indices(shape, dtype=float)
    x0, y0 = TO_UTM.transform(10, 45)

    def listed(xs, ys, order="lat lon"):
        return {"lon": ("lon", xs, EAST), "lat": ("lat", ys, NORTH)}, order, {}

    def degrees(x, y):
        return TO_UTM.transform(x, y, direction="INVERSE")

    lon, lat = lonlat(100 * column, 100 * row)
    yield "south first", *listed(lon[0], lat[:, 0]), lon, lat
    yield "north first", *listed(lon[0], lat[::-1, 0]), lon, lat[::-1]
    yield "from 0 to 360", *listed(lon[0] + 300, lat[:, 0]), lon - 60, lat
    lon, lat = lonlat(100 * row, 100 * column)
    yield "longitude first", *listed(lon[:, 0], lat[0], "lon lat"), lon, lat
    lon, lat = lonlat(100 * column + 60 * (column > 1) + 60 * (column > 3), 100 * row**1.3)
    yield "uneven", *listed(lon[0], lat[:, 0]), lon, lat
    x, y = x0 + 100 * column, y0 + 100 * row
    yield "bare axes", {"x": ("x", x[0], {}), "y": ("y", y[:, 0], {})}, "y x", {"crs": "EPSG:32632"}, *degrees(x, y)
    in_km = {"e": ("e", x[0] / 1000, {**X, "units": "km"}), "n": ("n", y[:, 0] / 1000, {**Y, "units": "km"})}
    yield "kilometres", in_km, "n e", {"epsg": 32632}, *degrees(x, y)
    x, y = x0 + 80 * column - 60 * row, y0 + 60 * column + 80 * row
    turned = {"x": ("n m", x.astype("float32"), X), "y": ("n m", y.astype("float32"), Y)}
    yield "rotated", turned, "n m", {"proj4": "+proj=utm +zone=32 +datum=WGS84"}, *degrees(x, y)
    lon, lat = lonlat((500 + 100 * row) * np.cos(column / 6), (500 + 100 * row) * np.sin(column / 6))
    bent = {"lon": ("j i", lon, EAST), "lat": ("j i", lat, NORTH)}
    yield "curvilinear", bent, "j i", {}, lon, lat
    yield "curvilinear from 0 to 360", {**bent, "lon": ("j i", lon + 300, EAST)}, "j i", {}, lon - 60, lat


@pytest.mark.parametrize("shape", [(5, 7), (6, 6)])
@pytest.mark.parametrize("name", [layout[0] for layout in layouts((2, 2))])
def test_every_cell_lies_where_its_coordinates_say(plan_over, tmp_path, name, shape):
    _, variables, dimensions, of_file, lon, lat = next(layout for layout in layouts(shape) if layout[0] == name)
    wet = np.random.default_rng(len(name)).random((2, *shape)) > 0.6
    variables["time"] = ("time", [0.0, 20.0], {"units": "minutes"})
    variables["d"] = (f"time {dimensions}", wet * 1.0, {})
    plan, source = plan_over(lon, lat), write_netcdf(tmp_path / "m.nc", variables, **of_file)
    api.add_marks(plan, "hazards", source, threshold=0.5, params=[RasterParams(values_a_read=500)])
    assert np.array_equal(minutes_at(plan, lon, lat), np.select(wet, [0, 20], np.inf))


def test_a_rotated_pole_and_the_bounds_of_a_time_axis(plan_over, tmp_path):
    """With its pole at 45° N, 170° W, the grid's origin lies at 45° N, 10° E."""
    steps = np.array([-0.01, 0, 0.01])
    pole = {"grid_north_pole_latitude": 45.0, "grid_north_pole_longitude": -170.0}
    variables = {
        "rlon": ("rlon", steps, {"standard_name": "grid_longitude", "units": "degrees"}),
        "rlat": ("rlat", steps, {"standard_name": "grid_latitude", "units": "degrees"}),
        "pole": ("", 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
        "time_bnds": ("time ends", [[0.0, 1.0], [1.0, 2.0]], {}),
        "d": ("rlat rlon", np.outer(steps > 0, steps > 0) * 1.0, {"grid_mapping": "pole"}),
    }
    lon, lat = np.meshgrid(10 + steps * np.sqrt(2), 45 + steps)
    api.add_marks(plan := plan_over(lon, lat), "hazards", write_netcdf(tmp_path / "m.nc", variables), threshold=1)
    assert np.argwhere(minutes_at(plan, lon, lat) == 0).tolist() == [[2, 2]]


def test_a_curvilinear_grid_ends_half_a_cell_beyond_its_outer_centres(plan_over, tmp_path):
    _, variables, dimensions, _, lon, lat = next(layout for layout in layouts((5, 7)) if layout[0] == "curvilinear")
    source = write_netcdf(tmp_path / "m.nc", {**variables, "d": (dimensions, np.ones((5, 7)), {})})
    api.add_marks(plan := plan_over(lon, lat), "hazards", source, threshold=0.5)
    radius = np.array([300, 430, 470, 930, 970])  # the centres lie from 500 m to 900 m
    inside = minutes_at(plan, *lonlat(radius * np.cos(0.5), radius * np.sin(0.5))) == 0
    assert inside.tolist() == [False, False, True, True, False]


def test_depth_is_the_level_above_the_bed(plan_over, tmp_path):
    _, variables, dimensions, _, lon, lat = next(layouts((2, 3)))
    level = {"long_name": "water level", "_FillValue": np.float64(-999), **METRES}
    variables["zs"] = (dimensions, np.array([[100.3, 100.3, -999]] * 2), level)
    variables["zb"] = (
        dimensions,
        np.array([[100, 100.2, 101]] * 2, "float32"),
        {"standard_name": "altitude", **METRES},
    )
    plan, source = plan_over(lon, lat), write_netcdf(tmp_path / "m.nc", variables)
    with pytest.raises(api.InputError, match=r"zs-zb \(water depth, .*zs \(water level, m\)") as refusal:
        api.add_marks(plan, "hazards", source)
    assert refusal.value.details["layers"] == ["zs-zb", "zs", "zb"]
    with pytest.raises(api.InputError, match=r"not its depth.*--layer zs-zb"):
        api.add_marks(plan, "hazards", source, source_layer="zs", depth="m")
    api.add_marks(plan, "hazards", source, source_layer="zs-zb")
    assert read_layer(plan, MARKS["hazards"])["name"].tolist() == ["m zs-zb 10 cm", "m zs-zb ≥ 0.3 m"]
    assert minutes_at(plan, lon, lat)[0].tolist() == [0, np.inf, np.inf]


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"d": ("time face", np.ones((2, 9)), {"mesh": "mesh2d"})}, "unstructured mesh"),
        (
            {
                "x": ("node", np.arange(9.0), EAST),
                "y": ("node", np.arange(9.0), NORTH),
                "d": ("time node", np.ones((2, 9)), {"coordinates": "x y"}),
            },
            "unstructured mesh",
        ),
        ({"faces": ("face corner", np.ones((9, 3)), {"cf_role": "face_node_connectivity"})}, "unstructured mesh"),
        ({"d": ("station", np.ones(9), {})}, "No grid was found"),
        ({"d": ("n m", np.ones((2, 9)), {})}, "nothing says where its cells lie"),
    ],
)
def test_what_is_no_grid_is_not_called_damaged(plan_over, tmp_path, variables, cause):
    plan, source = plan_over([10, 10.01], [45, 45.01]), write_netcdf(tmp_path / "m.nc", variables)
    with pytest.raises(api.InputError, match=cause):
        api.add_marks(plan, "hazards", source, threshold=1, crs="EPSG:4326")


@pytest.mark.parametrize(
    ("name", "cut", "cause"),
    [
        ("netcdf-time-axis/forecast.nc", lambda data: data[:9000], "cut short"),
        ("shakemap-grid/grid.xml", lambda data: data[:3000], "cut short"),
        ("shakemap-grid/grid.xml", lambda data: data.replace(b'nlat="15"', b'nlat="16"'), "15 by 16 points"),
    ],
)
def test_a_file_that_lacks_cells_is_refused(make_plan, tmp_path, name, cut, cause):
    whole = DATA / "faults" / name
    (source := tmp_path / whole.name).write_bytes(cut(whole.read_bytes()))
    with pytest.raises(api.InputError, match=cause):
        api.add_marks(make_plan(whole.parent / "roads.geojson"), "hazards", source, threshold=0.3)


def test_a_zipped_shakemap_offers_its_variables(tmp_path):
    with zipfile.ZipFile(tmp_path / "grid.xml.zip", "w") as archive:
        archive.write(DATA / "faults" / "shakemap-grid" / "grid.xml", "grid.xml")
    with open_source(tmp_path / "grid.xml.zip", OpenOptions(layer="pga", grids=True), api.Monitor()) as grid:
        assert list(grid.choices.values()) == ["PGA (%g)", "MMI (intensity)"]


@pytest.mark.parametrize(("stems", "choices"), [(("mmi", "pga"), ["mmi.tif", "pga.tif"]), (("30", "60", "max"), [])])
def test_the_files_of_a_folder_are_choices_unless_they_are_a_series(tmp_path, stems, choices):
    for stem in stems:
        write_raster(tmp_path / f"{stem}.tif", [1, 0])
    with open_source(tmp_path, OpenOptions(grids=True), api.Monitor()) as grid:
        assert list(grid.choices) == choices


def test_a_shakemap_may_cross_the_180th_meridian(plan_over, tmp_path):
    fields = "".join(f'<grid_field index="{n}" name="{name}"/>' for n, name in enumerate(("LON", "LAT", "MMI"), 1))
    rows = "\n".join(
        f"{lon} {lat} {8 if lon == -179.8 else 4}" for lat in (-16.8, -16.9) for lon in (179.9, 180, -179.9, -179.8)
    )
    (tmp_path / "grid.xml").write_text(
        f'<shakemap_grid><grid_specification nlon="4" nlat="2"/>{fields}<grid_data>{rows}</grid_data></shakemap_grid>'
    )
    lon, lat = np.array([-179.9, -179.8]), np.array([-16.8, -16.9])
    api.add_marks(plan := plan_over(lon, lat), "hazards", tmp_path / "grid.xml", threshold=7)
    assert minutes_at(plan, lon, lat).tolist() == [np.inf, 0]


@pytest.mark.parametrize("variable", ["zs-zb", "zsmax-zb", "zs", "zsmax"])
def test_sfincs_as_published(shared, plan_over, variable):
    source = shared / "data" / "as-published" / "sfincs-map.nc"
    with netcdf_file(source, mmap=False) as file:
        read = {name: np.where(own.data == -99999, np.nan, own.data) for name, own in file.variables.items()}
    lon, lat = pyproj.Transformer.from_crs(32633, 4326, always_xy=True).transform(read["x"], read["y"])
    level, _, bed = variable.partition("-")
    wet = read[level] - (read[bed] if bed else 0) >= 0.5
    report = api.add_marks(plan := plan_over(lon, lat), "hazards", source, threshold=0.5, source_layer=variable)
    assert np.array_equal(minutes_at(plan, lon, lat), np.select(wet, [0, 1440, 2880][: len(wet)], np.inf))
    assert not wet[:, read["msk"] == 0].any() and wet.any()
    assert any("not its depth" in text for text in report["warnings"]) == (not bed)
    assert any("minute 0 is 2010-02-05 00:00" in text for text in report["warnings"]) == (level == "zs")
    if variable == "zs-zb":
        extent = shapely.from_wkt(read_layer(plan, MARKS["hazards"])[SOURCE_EXTENT.name].iloc[0])
        assert not shapely.contains_xy(extent, lon, lat)[read["msk"] == 0].all()


@pytest.mark.parametrize(("variable", "column"), [(None, 4), ("pga", 2), ("SVEL", 7)])
def test_shakemap_as_published(shared, plan_over, variable, column):
    source = shared / "data" / "as-published" / "shakemap-grid.xml"
    rows = np.array([line.split() for line in source.read_text().splitlines() if line[0].isdigit()], dtype=float)
    threshold = (rows[:, column].min() + rows[:, column].max()) / 2
    api.add_marks(plan := plan_over(*rows.T[:2]), "hazards", source, threshold=threshold, source_layer=variable)
    assert np.array_equal(minutes_at(plan, *rows.T[:2]) == 0, rows[:, column] >= threshold)


def test_the_jakarta_tsunami_as_published(shared, make_plan):
    folder = shared / "data" / "as-published"
    plan = make_plan(folder / "jakarta-roads-and-flood.zip", {"source_layer": "jakarta_roads"})
    api.add_marks(plan, "hazards", folder / "jakarta-tsunami.tif", depth="m")
    with rasterio.open(folder / "jakarta-tsunami.tif") as raster:
        depth = raster.read(1)
        lon, lat = np.reshape(raster.xy(*np.indices(depth.shape).reshape(2, -1)), (2, *depth.shape))
    roads = read_layer(plan, ROADS)
    near = shapely.contains_xy(shapely.box(*roads.total_bounds), lon, lat)
    assert np.array_equal((minutes_at(plan, lon, lat) == 0)[near], depth[near] >= 0.3) and (depth[near] >= 0.3).any()
