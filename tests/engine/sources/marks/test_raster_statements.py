"""What a raster says of itself: its unit, its times and its coordinate system. An option must agree with it."""

import numpy as np
import pyproj
import pytest
import rasterio
import rasterio.shutil

from crisisroads.engine import api
from crisisroads.engine.sources.marks.options import RasterParams
from crisisroads.engine.sources.raster_units import area_m2
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from rasters import state, write_forecast, write_grid, write_raster, zones
from towns import road, write, zone

RISING = [[1, 0, 0, 0], [0, 1, 0, 0], [1, 1, 1, 0]]


@pytest.fixture
def plan(make_plan):
    return make_plan([road((0, 0), (400, 0), oneway=0)])


def fault(name, make_plan):
    folder = DATA / "faults" / name
    plan = make_plan(folder / "roads.geojson")
    for marks in folder.glob("*.csv"):
        api.add_marks(plan, marks.stem, marks)
    return folder, plan


@pytest.mark.parametrize(
    ("name", "file", "options", "minute", "clock"),
    [
        ("clock-time-names", "depths", {"times": "minutes"}, 120, "00:00"),
        ("clock-time-names", "depths", {}, 120, "00:00"),
        ("netcdf-time-axis", "forecast.nc", {}, 30, "2026-02-03 00:00"),
        ("netcdf-time-axis", "forecast.nc", {"crs": "EPSG:4326", "times": "minutes"}, 30, "2026-02-03 00:00"),
    ],
)
def test_the_water_arrives_when_the_file_says(make_plan, name, file, options, minute, clock):
    folder, plan = fault(name, make_plan)
    report = api.add_marks(plan, "hazards", folder / file, threshold=0.3, **options)
    assert read_layer(plan, MARKS["hazards"])["from_min"].tolist() == [minute]
    assert report["warnings"] == [f"{file}: minute 0 is {clock}, by its own clock."]


@pytest.mark.parametrize(
    ("name", "file", "options"),
    [
        ("model-netcdf", "model_map.nc", {"threshold": 0.3, "source_layer": "hmax", "crs": "EPSG:32630"}),
        ("model-netcdf", "model_map.nc", {"crs": "EPSG:32630"}),
        ("raster-declared-unit", "depth.tif", {"depth": "m"}),
        ("shakemap-grid", "grid.xml", {"threshold": 7, "source_layer": "MMI"}),
        ("shakemap-grid", "grid.xml", {"threshold": 7}),
    ],
)
def test_the_direct_road_closes(make_plan, name, file, options):
    folder, plan = fault(name, make_plan)
    assert api.add_marks(plan, "hazards", folder / file, **options)["warnings"] == []
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(4, abs=0.01)


def test_centimetres_are_refused_where_the_file_says_metres(make_plan):
    folder, plan = fault("raster-declared-unit", make_plan)
    with pytest.raises(api.InputError, match="in “m”, not in cm"):
        api.add_marks(plan, "hazards", folder / "depth.tif", depth="cm")


def test_people_a_hectare_are_multiplied_by_the_hectares(make_plan):
    folder, plan = fault("population-density", make_plan)
    report = api.add_marks(plan, "evacuees", folder / "town_pph_2025.tif", within=str(folder / "area.geojson"))
    assert (report["people"]["added"], report["warnings"]) == (pytest.approx(12 * 4 * 225, rel=1e-3), [])


@pytest.mark.parametrize(
    ("times", "attributes", "minutes", "clock"),
    [
        ([0, 600, 5400], {"units": "seconds since 2026-02-03T06:00:00Z"}, [0, 10, 90], "2026-02-03 06:00 UTC"),
        ([1, 2, 4], {"units": "hours since 2026-2-3 6:30 +03:30"}, [60, 120, 240], "2026-02-03 06:30 UTC+03:30"),
        ([46054.25, 46054.2708333, 46054.5], {"units": "days since 1900-01-01"}, [0, 30, 360], "2026-02-03 06:00"),
        ([17067072, 17067078, 17067096], {"units": "hours since 1-1-1 00:00:0.0"}, [0, 360, 1440], "1948-01-01 00:00"),
        ([59, 60, 62], {"units": "days since 2024-01-01", "calendar": "360_day"}, [0, 1440, 4320], "2024-02-30 00:00"),
        ([59, 60, 62], {"units": "days since 2024-01-01", "calendar": "noleap"}, [0, 1440, 4320], "2024-03-01 00:00"),
        ([6, 7, 9], {"units": "hours"}, [360, 420, 540], None),
    ],
)
def test_a_time_axis_in_any_unit_and_calendar(plan, tmp_path, times, attributes, minutes, clock):
    source = write_forecast(tmp_path / "f.nc", RISING, times, **attributes)
    said = api.add_marks(plan, "hazards", source, threshold=0.5)["warnings"]
    assert zones(plan) == dict(zip(minutes, ([0], [1], [2]), strict=True))
    assert said == ([f"f.nc: minute 0 is {clock}, by its own clock."] if clock else [])


def test_a_geotiff_made_of_a_forecast_keeps_its_times(plan, tmp_path):
    source = write_forecast(tmp_path / "f.nc", RISING, [0, 1, 5], units="hours since 2026-02-03")
    rasterio.shutil.copy(source, tmp_path / "f.tif", driver="GTiff")
    api.add_marks(plan, "hazards", tmp_path / "f.tif", threshold=0.5, crs="EPSG:4326")
    assert zones(plan) == {0: [0], 60: [1], 300: [2]}


def test_files_are_timed_by_their_own_axes_before_their_names(plan, tmp_path):
    (tmp_path / "run").mkdir()
    for name, cells, hour in zip("cab", RISING, (3, 4, 6), strict=True):
        write_forecast(tmp_path / "run" / f"{name}.nc", [cells], [0], units=f"hours since 2026-02-03 {hour}:00")
    api.add_marks(plan, "hazards", tmp_path / "run", threshold=0.5)
    assert zones(plan) == {0: [0], 60: [1], 180: [2]}


def test_a_maximum_holds_from_the_start_of_its_period(plan, tmp_path):
    tags = [{"NETCDF_DIM_timemax": hour} for hour in (1, 2, 3)]
    source = state(write_raster(tmp_path / "d.tif", RISING), tags=tags, **{"timemax#units": "hours since 2026-02-03"})
    api.add_marks(plan, "hazards", source, threshold=0.5)
    assert zones(plan) == {0: [0], 60: [1], 120: [2]}


def test_grib_has_a_variable_to_choose_and_a_time_for_each_message(plan, tmp_path):
    messages = []
    for parameter, rows in ((8, RISING), (11, [[1, 1, 1, 1]] * 3)):  # precipitation, and the depth of snow
        for hour, cells in zip((1, 2, 5), rows, strict=True):
            options = {
                "IDS": "REF_TIME=2026-02-03T06:00:00Z",
                "PDS_PDTN": 0,
                "PDS_TEMPLATE_ASSEMBLED_VALUES": f"1 {parameter} 2 0 96 0 0 1 {hour} 1 0 0 255 0 0",
            }
            one = write_grid(tmp_path / "one.tif", [cells, [0] * 4], north=50)
            rasterio.shutil.copy(one, tmp_path / "one.grb2", driver="GRIB", **options)
            messages.append((tmp_path / "one.grb2").read_bytes())
    (source := tmp_path / "f.grib2").write_bytes(b"".join(messages))
    with pytest.raises(api.InputError, match=r"APCP \(Total precipitation.*SNOD \(Snow depth"):
        api.add_marks(plan, "hazards", source, threshold=0.5)
    report = api.add_marks(plan, "hazards", source, threshold=0.5, source_layer="APCP")
    assert zones(plan) == {60: [0], 120: [1], 300: [2]}
    assert "minute 0 is 2026-02-03 06:00 UTC" in report["warnings"][0]


@pytest.mark.parametrize(
    ("said", "options"),
    [
        ({"titles": ["2026-02-03 23:50", "2026-02-04 00:00", "2026-02-04 01:20"]}, {}),
        ({"titles": ["23:50", "00:00", "01:20"]}, {}),
        ({"titles": ["t = 0 min", "t = 10 min", "t = 1.5 h"]}, {}),
        ({"titles": ["t=0", "t=600", "t=5400"]}, {"times": "seconds"}),
        ({"tags": [{"valid_time": f"2026-02-03T{time}:00Z"} for time in ("06:00", "06:10", "07:30")]}, {}),
    ],
)
def test_times_in_the_titles_or_tags_of_bands(plan, tmp_path, said, options):
    api.add_marks(plan, "hazards", state(write_raster(tmp_path / "d.tif", RISING), **said), threshold=0.5, **options)
    assert zones(plan) == {0: [0], 10: [1], 90: [2]}


def test_options_must_agree_with_the_time_axis(plan, tmp_path):
    source = write_forecast(tmp_path / "f.nc", RISING, [0, 1, 2], units="hours since 2026-02-03")
    for options, cause in (
        ({"step_min": 30}, "minutes 0, 60, 120"),
        ({"times": "minutes"}, "“hours since 2026-02-03”"),
    ):
        with pytest.raises(api.InputError, match=cause):
            api.add_marks(plan, "hazards", source, threshold=0.5, **options)
    api.add_marks(plan, "hazards", source, threshold=0.5, step_min=60, times="hours")
    assert zones(plan) == {0: [0], 60: [1], 120: [2]}


def folder_of(tmp_path, *names):
    (tmp_path / "run").mkdir()
    for name, cells in zip(names, [*RISING, [1, 1, 1, 1]], strict=False):
        write_raster(tmp_path / "run" / f"{name}.tif", cells)
    return tmp_path / "run"


def test_the_greatest_depths_among_hec_ras_s_moments_are_left_out(plan, tmp_path):
    times = ("01JAN2026 23 00 00", "01JAN2026 24 00 00", "02JAN2026 02 00 00", "Max")
    source = folder_of(tmp_path, *(f"Depth ({time}).dem_1m" for time in times))
    assert "Depth (Max)" in api.add_marks(plan, "hazards", source, threshold=0.5)["warnings"][0]
    assert zones(plan) == {0: [0], 60: [1], 180: [2]}


def test_names_with_two_readings_get_a_warning(plan, tmp_path):
    source = folder_of(tmp_path, "d_0000", "d_0100", "d_0200")
    report = api.add_marks(plan, "hazards", source, threshold=0.5, times="minutes")
    assert zones(plan) == {0: [0], 60: [1], 120: [2]}
    assert "“d_0200” was read as a time in hours and minutes" in report["warnings"][1]


def test_a_unit_in_the_names_is_not_overruled(plan, tmp_path):
    source = folder_of(tmp_path, "d_0100min", "d_0200min", "d_0300min")
    with pytest.raises(api.InputError, match=r"“d_0300min”\. They are not seconds"):
        api.add_marks(plan, "hazards", source, threshold=0.5, times="seconds")
    assert api.add_marks(plan, "hazards", source, threshold=0.5)["warnings"] == []
    assert zones(plan) == {100: [0], 200: [1], 300: [2]}


def test_one_file_of_a_folder_can_be_chosen(plan, tmp_path):
    source = folder_of(tmp_path, "mmi_mean", "pga_mean")
    with pytest.raises(api.InputError, match=r"mmi_mean.tif.*--layer"):
        api.add_marks(plan, "hazards", source, threshold=0.5)
    api.add_marks(plan, "hazards", source, threshold=0.5, source_layer="pga_mean")
    assert zones(plan) == {None: [1]}


@pytest.mark.parametrize(
    ("said", "options", "cause"),
    [
        ({"unit": "US survey foot"}, {"depth": "m"}, "“US survey foot”, not in m. Choose ft"),
        ({"tags": [{"UNITS": "Zentimeter"}]}, {"depth": "m"}, "Choose cm"),
        ({"units": "mètres"}, {"depth": "mm"}, "Choose m "),
        ({"titles": ["Depth (inches)"]}, {"depth": "cm"}, "Choose in"),
        ({"unit": "m/s"}, {"depth": "m"}, "“m/s”, so they are no depths"),
        ({"unit": "m"}, {"arrival": True}, "“m”, so they are no arrival times"),
        ({"unit": "hours"}, {"arrival": True, "times": "minutes"}, "“hours”. They are not minutes"),
        ({}, {"threshold": "High"}, "not “High”"),
        ({}, {"threshold": "30 cm"}, "states no unit of length"),
        ({}, {"threshold": 1, "crs": "EPSG:32632"}, "“WGS 84”, not “WGS 84 / UTM zone 32N”"),
    ],
)
def test_an_option_that_contradicts_the_file_is_refused(plan, tmp_path, said, options, cause):
    with pytest.raises(api.InputError, match=cause):
        api.add_marks(plan, "hazards", state(write_raster(tmp_path / "d.tif", [1, 0, 0, 0]), **said), **options)


@pytest.mark.parametrize(
    ("threshold", "inside", "warned"), [(30, [2], False), ("0.3 m", [2], False), (0.3, [1, 2], True)]
)
def test_a_threshold_is_in_the_file_s_unit_unless_it_has_its_own(plan, tmp_path, threshold, inside, warned):
    source = state(write_raster(tmp_path / "d.tif", [0, 29, 30, 0]), "cm")
    said = api.add_marks(plan, "hazards", source, threshold=threshold)["warnings"]
    assert (zones(plan), any("threshold is 0.3 cm" in text for text in said)) == ({None: inside}, warned)


@pytest.mark.parametrize(
    ("unit", "cells", "minutes"),
    [
        ("days", [0.25, 0.5], [360, 720]),
        ("Stunden", [1, 2], [60, 120]),
        ("seconds since 2026-02-03 06:00", [60, 120], [1, 2]),
        ("seconds since 1970-01-01", [1767225600, 1767226200], [0, 10]),
    ],
)
def test_a_band_that_says_it_holds_arrival_times_needs_no_option(plan, tmp_path, unit, cells, minutes):
    source = state(write_raster(tmp_path / "t.tif", [*cells, -1, -1], "float64"), unit, ["Time of arrival"])
    api.add_marks(plan, "hazards", source)
    assert zones(plan) == dict(zip(minutes, ([0], [1]), strict=True))


def test_a_named_system_is_taken_if_it_agrees_or_if_the_stated_one_misses_the_town(plan, make_plan, tmp_path):
    right = write_grid(tmp_path / "right.tif", [[0, 1, 0, 0]], north=50)
    assert api.add_marks(plan, "hazards", right, threshold=1, crs="EPSG:4258")["warnings"] == []
    wrong, other = (
        write_grid(tmp_path / "d.tif", [[0, 1, 0, 0]], north=50, crs=3857),
        make_plan([road((0, 0), (400, 0))]),
    )
    assert "misses the roads" in api.add_marks(other, "hazards", wrong, threshold=1, crs="EPSG:4326")["warnings"][0]
    assert zones(plan) == zones(other) == {None: [1]}


@pytest.mark.parametrize(
    ("units", "m2"),
    [
        (("people/ha", "persons per hectare", "Einwohner/Hektar", "نفر در هکتار", "чел/га", "inhabitants ha-1"), 1e4),
        (("hab/km²", "km-2", "people km^-2", "Persons per sq. km", "people per square kilometre", "人/km2"), 1e6),
        (("personas por kilómetro cuadrado", "jiwa/km2", "people/sqkm", "persons_per_km2", "EW/qkm"), 1e6),
        (("persons per square mile", "people/mi2"), 1609.344**2),
        (("people per 100 m2",), 100),
        (("1,000 people/km2", "thousands per km2"), 1000),
        (("people", "habitants", "people per pixel", "people per 1 km2 cell", ""), None),
    ],
)
def test_units_of_density(units, m2):
    assert {unit: area_m2(unit) for unit in units} == dict.fromkeys(units, m2)


@pytest.mark.parametrize("most_cells", [500_000, 9])
@pytest.mark.parametrize("crs", [4326, 3857, 2263])
def test_a_density_counts_true_areas_in_any_system(plan, tmp_path, crs, most_cells):
    crs = "+proj=utm +zone=32 +units=us-ft" if crs == 2263 else crs
    to_grid, (west, south, east, north) = pyproj.Transformer.from_crs(4326, crs, always_xy=True), (10, 45, 10.01, 45.01)
    left, bottom, right, top = to_grid.transform_bounds(west, south, east, north)
    placing = rasterio.Affine((right - left) / 11, 0, left, 0, (bottom - top) / 7, top)
    source = state(write_grid(tmp_path / "p.tif", np.full((7, 11), 5000), crs=crs, transform=placing), "people/km2")
    ring = to_grid.transform([left, right, right, left], [bottom, bottom, top, top], direction="INVERSE")
    km2 = pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*ring)[0] / 1e6
    area, params = (
        write(tmp_path / "a.json", [zone(-900, -900, 2000, 2000)]),
        [RasterParams(most_population_cells=most_cells)],
    )
    report = api.add_marks(plan, "evacuees", source, within=str(area), params=params)
    assert report["people"]["added"] == pytest.approx(5000 * km2, abs=1)


@pytest.mark.parametrize(
    ("name", "unit", "warned"), [("town_pph", None, True), ("town", None, False), ("density", "people/pixel", False)]
)
def test_a_name_that_only_hints_at_a_density_gets_a_warning(plan, tmp_path, name, unit, warned):
    source = state(write_grid(tmp_path / f"{name}.tif", [[3, 4]], north=25, cell_m=50), unit)
    report = api.add_marks(plan, "evacuees", source, within=str(write(tmp_path / "a.json", [zone(0, -25, 100, 25)])))
    assert (report["people"]["added"], bool(report["warnings"])) == (7, warned)
