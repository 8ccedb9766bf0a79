"""A path becomes a table or a grid, with what the file says of itself."""

import zipfile

import geopandas as gpd
import openpyxl
import pyproj
import pytest
import rasterio
import rasterio.shutil

from crisisroads.engine import api
from crisisroads.engine.entry import calls
from crisisroads.engine.sources.files import OpenOptions
from crisisroads.engine.sources.opening import open_source, read_table
from rasters import write_raster
from towns import mark, write

ANYTHING = OpenOptions(default_layer="hazards", headings=frozenset({"name", "lon"}), grids=True)


def cells_of(path):
    with open_source(path, ANYTHING, api.Monitor()) as grid:
        return [next(one.read([(one.bands, (slice(0, 1), slice(0, 2)))])).ravel().tolist() for one in grid.rasters]


def test_a_layer_comes_with_its_crs_its_row_numbers_and_the_names_of_the_others(tmp_path):
    for name in ("notes", "hazards"):
        points = gpd.GeoDataFrame.from_features([mark(0, 0), mark(9, 9)], crs=4326)
        points.to_crs(32632).to_file(tmp_path / "town.gpkg", layer=name)
    with open_source(tmp_path / "town.gpkg", ANYTHING, api.Monitor()) as table:
        assert (table.layer, table.layers) == ("hazards", ("notes", "hazards"))
        assert (table.rows.crs.to_epsg(), list(table.rows.index)) == (32632, [1, 2])


def test_a_sheet_comes_with_the_row_numbers_that_its_user_sees(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Title"], [], ["name", "lon"], ["A", 10]):
        book.active.append(row)
    book.create_sheet("Notes").append(["March"])
    book.save(tmp_path / "in.xlsx")
    table = read_table(tmp_path / "in.xlsx", ANYTHING, api.Monitor())
    assert (table.layer, table.layers, table.rows["name"].to_dict()) == ("Sheet", ("Sheet", "Notes"), {4: "A"})


def test_a_grid_comes_with_its_crs_and_each_bands_unit_scale_and_tags(tmp_path):
    path = write_raster(tmp_path / "depth.tif", [5, 0, 0, 0], "int16", scale=0.01)
    with rasterio.open(path, "r+") as dataset:
        dataset.set_band_unit(1, "ft")
        dataset.update_tags(1, NETCDF_DIM_time="3600")
    with open_source(path, ANYTHING, api.Monitor()) as grid:
        ((band,),) = (raster.bands for raster in grid.rasters)
        assert (band.unit, band.scale, band.tags) == ("ft", 0.01, {"NETCDF_DIM_time": "3600"})
        assert pyproj.CRS(grid.rasters[0].crs).to_epsg() == 4326


@pytest.mark.parametrize(("name", "driver"), [("depth.txt", "AAIGrid"), ("depth.gpkg", "GPKG"), ("depth.vrt", "VRT")])
def test_a_raster_is_known_where_its_ending_does_not_tell(name, driver, tmp_path):
    rasterio.shutil.copy(write_raster(tmp_path / "d.tif", [1, 2, 0, 0]), tmp_path / name, driver=driver)
    assert cells_of(tmp_path / name) == [[1, 2]]
    assert calls.inspect_source(str(tmp_path / name), "hazards", api.Monitor())["raster"]


def test_a_text_file_of_points_is_a_table(tmp_path):
    (tmp_path / "in.txt").write_text("lon,lat,people\n10,45,1\n11,45,2\n10,46,3\n11,46,4\n")
    assert calls.inspect_source(str(tmp_path / "in.txt"), "evacuees", api.Monitor())["guess"]["people"] == "people"


def test_a_zip_is_its_rasters_unless_it_holds_a_layer(tmp_path):
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for minute in (2, 1):
            archive.write(write_raster(tmp_path / "d.tif", [minute, 0, 0, 0]), f"run/{minute}.tif")
        archive.writestr("about.json", "{}")
    assert cells_of(tmp_path / "in.zip") == [[1, 0], [2, 0]]
    with zipfile.ZipFile(tmp_path / "in.zip", "a") as archive:
        archive.write(write(tmp_path / "in.geojson", [mark(0, 0, name="A")]), "hazards.geojson")
    with open_source(tmp_path / "in.zip", ANYTHING, api.Monitor()) as table:
        assert list(table.rows["name"]) == ["A"]
