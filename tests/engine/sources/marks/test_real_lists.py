"""Lists as agencies keep them: their own columns, words, coordinates and containers."""

import zipfile

import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import grid, road, write

FAULTS = DATA / "faults"


def street_at(lon, lat):
    line = {"type": "LineString", "coordinates": [[lon, lat], [lon + 0.01, lat]]}
    return [{**road((0, 0), (1, 1)), "geometry": line}]


@pytest.mark.parametrize(
    ("folder", "minutes"), [("closed-facility-column", 4), ("triage-column", 2), ("coordinate-spellings", 1.5)]
)
def test_the_faults_lists_give_the_right_trips(fault, folder, minutes):
    assert api.run("allocate", fault(folder)).summary["mean_min"] == pytest.approx(minutes, abs=0.005)


@pytest.mark.parametrize(
    "text",
    [
        "operational_status\nnon_operational\noperational",
        "SHELTER_STATUS\nFULL\nOPEN",
        "is_open\nNo\nYes",
        "closed\n1\n0",
        "Estado\nCerrado\nAbierto",
        "status,Functionality\nPublic,Not functional\nPrivate,Partially functioning",
    ],
)
def test_a_facility_is_closed_in_any_usual_words(add, text):
    marks, report = add("shelters", text)
    assert list(marks["status"]) == ["closed", "candidate"]
    assert "taken as closed" in report["said"]


def test_one_unknown_status_among_known_ones_stops_the_reading(add):
    with pytest.raises(api.InputError, match="“flooded”"):
        add("hospitals", "operational_status\nopen\nflooded")


@pytest.mark.parametrize(
    ("layer", "text", "named"),
    [
        ("hospitals", "beds,remarks\n5,destroyed\n5,", "“remarks” holds “destroyed”"),
        ("shelters", "EVACUATION_CAPACITY,TOTAL_POPULATION\n500,480", "“TOTAL_POPULATION” holds “480”"),
        ("casualties", "count,tag\n1,red", "“tag” holds “red”"),
        ("casualties", "count,priority\n1,A\n1,B", "“priority” was not used, because “A”"),
        ("blocked", "name,remark\nA,reopened", "“remark” holds “reopened”"),
        ("shelters", "refuge\nChalet du Lac", "“refuge” was not used, because “Chalet du Lac”"),
        ("hospitals", "beds\nyes\nno", "“beds” was not used, because “yes”"),
    ],
)
def test_an_unused_column_that_may_matter_is_named(add, layer, text, named):
    assert named in add(layer, text)[1]["said"]


@pytest.mark.parametrize(
    ("text", "options", "severities", "said"),
    [
        ("triage\nRed - Immediate\nT2\nverde", {}, [3, 2, 1], ""),
        ("severity\nP1\nmoderate\nexpectant", {}, [3, 2, 0], ""),
        ("Priority\n1\n2\n3", {}, [3, 2, 1], "1 was read as the most urgent"),
        ("Priority\n1\n2\n3", {"fields": {"severity": "Priority"}}, [1, 2, 3], "were kept"),
        ("triage\nblack\nred\ngreen", {}, [3, 1], "tagged as dead: row 2"),
    ],
)
def test_triage_and_priorities(add, text, options, severities, said):
    marks, report = add("casualties", text, **options)
    assert list(marks["severity"]) == severities
    assert said in report["said"]


@pytest.mark.parametrize(
    ("layer", "text"),
    [
        ("shelters", "seats\n40\nmany"),
        ("shelters", "seats\nmany"),
        ("shelters", "buses\n2\nsome"),
        ("blocked", "extent\nlink\nlnk"),
    ],
)
def test_a_slip_in_any_field_stops_the_reading_and_never_loses_the_column(add, layer, text):
    with pytest.raises(api.InputError, match=f"“{text.split()[-1]}” in the column “{text.split()[0]}”"):
        add(layer, text)


def test_a_column_of_counts_for_each_colour(add):
    marks, _ = add("casualties", "name,Red,Yellow,Green,injured\nA,2,0,5,7\nB,,1,0,1")
    assert marks[["name", "count", "severity"]].to_numpy().tolist() == [["A", 2, 3], ["A", 5, 1], ["B", 1, 2]]


@pytest.mark.parametrize("header", ["Centre,Places,Etat,N,E\n", ""])
def test_hxl_hashtags_name_the_columns(add, header):
    text = f"{header}#loc+name,#capacity,#status,#geo +lat,#geo+lon\nA,50,closed,45.001,10.001"
    marks, report = add("shelters", text, placed=True)
    assert marks[["name", "capacity", "status"]].to_numpy().tolist() == [["A", 50, "closed"]]
    assert not report["rejected"]


@pytest.mark.parametrize(
    "text",
    [
        "lat;lon\n29°57.0\u2032S;71°20,4\u2032W",
        "lat;lon\nS 29 57.000;W 071 20.400",
        "lat;lon\n-29:57:00;-71:20:24",
        "lat;lon\n29d57m00s S;71d20m24sW",
        "lat;lon\n29º 57\u00b4 0\u00b4\u00b4 s;71º 20\u00b4 24\u00b4\u00b4 w",
        "_gps_latitude;_gps_longitude\n-29.95;-71.34",
        "name;where\nA;29°57\u201900\u201dS, 71°20\u201924\u201dW",
        "name;where\nA;W71.34 S29.95",
        "name;gps\nA;-29.95 -71.34 12.5 4.0",
        "name;utm\nA;19J {east} {north}",
        "name;utm\nA;19S {east}mE {north}mN",
        "name;grid\nA;19J BG {east_5} {north_5}",
    ],
)
def test_one_place_in_many_spellings(add, text):
    import pyproj

    east, north = map(int, pyproj.Transformer.from_crs(4326, 32719, always_xy=True).transform(-71.34, -29.95))
    text = text.format(east=east, north=north, east_5=east % 100_000, north_5=north % 100_000)
    marks, _ = add("casualties", text, street_at(-71.345, -29.95), placed=True)
    assert shapely.get_coordinates(marks.geometry)[0] == pytest.approx([-71.34, -29.95], abs=2e-5)


def test_an_unreadable_place_is_quoted(add):
    with pytest.raises(api.InputError, match="“ten, 45 75 00” cannot be read"):
        add("casualties", "lon,lat\nten,45 75 00", placed=True)
    report = add("evacuees", "lon,lat,people\n10,45,1\n10,by the church,40", placed=True)[1]
    assert report["rejected"][0]["reason"] == "Its location “10, by the church” cannot be read. People: 40."


def test_totals_and_notes_are_no_centre_types(add):
    marks, report = add("centre_types", "name,fixed_cost\n,$\nDepot,20\nPost,7\nTotal,27", placed=True)
    assert (list(marks["name"]), len(report["rejected"])) == (["Depot", "Post"], 2)


def test_an_old_excel_workbook(make_plan):
    plan = make_plan(grid(2))
    assert "hidden" in api.add_marks(plan, "hospitals", DATA / "tables/hospitals.xls")["warnings"][0]
    assert read_layer(plan, MARKS["hospitals"]).loc[:, ["name", "capacity"]].iloc[0].tolist() == ["Clínica", 12]


@pytest.mark.parametrize(
    ("folder", "file", "people", "listed"),
    [
        ("population-raster", "people.tif", {"added": 260, "outside": 0, "listed": 0}, []),
        ("population-row-lost", "wards.geojson", {"added": 600, "outside": 0, "listed": 400}, ["East ward"]),
    ],
)
def test_people_in_equals_people_out_plus_people_listed(make_plan, folder, file, people, listed):
    plan = make_plan(FAULTS / folder / "roads.geojson")
    report = api.add_marks(plan, "evacuees", FAULTS / folder / file, within=str(FAULTS / folder / "area.geojson"))
    assert report["people"] == people
    assert read_layer(plan, MARKS["evacuees"])["people"].sum() == people["added"]
    assert [row["name"] for row in report["rejected"] if "400" in row["reason"]] == listed


@pytest.mark.parametrize("top", ["", "export/streets.gdb/"])
def test_a_zipped_geodatabase_at_any_depth(tmp_path, top):
    source = FAULTS / "zipped-geodatabase/streets.gdb.zip"
    with zipfile.ZipFile(source) as given, zipfile.ZipFile(tmp_path / "moved.zip", "w") as moved:
        for name in given.namelist():
            if not name.endswith("/"):
                moved.writestr(top + name.rpartition("/")[2], given.read(name))
    for file in (source, tmp_path / "moved.zip"):
        report = api.import_roads(file, tmp_path / f"{file.stem}.gpkg")
        assert (report["links"], report["nodes"], round(report["length_km"])) == (12, 9, 12)


@pytest.mark.parametrize(
    ("name", "start", "advice"),
    [
        ("a.parquet", b"PAR1", "open it in QGIS"),
        ("a.7z", b"7z\xbc\xaf", "unpack it"),
        ("a.tif", b"II*\x00", "a raster"),
    ],
)
def test_a_sound_file_of_another_kind_is_not_called_damaged(tmp_path, name, start, advice):
    (tmp_path / name).write_bytes(start + bytes(40))
    with pytest.raises(api.InputError, match=advice):
        api.import_roads(tmp_path / name, tmp_path / "plan.gpkg")


@pytest.mark.parametrize("in_one_line", [False, True])
def test_areas_across_the_180th_meridian_lie_beside_the_road(fault, make_plan, tmp_path, in_one_line):
    if in_one_line:
        line = {"type": "LineString", "coordinates": [[179.98, -16.8], [-179.98, -16.8]]}
        plan = make_plan(write(tmp_path / "line.geojson", [{**road((0, 0), (1, 1), speed_kmh=60), "geometry": line}]))
        api.add_marks(plan, "hospitals", FAULTS / "antimeridian-area/hospitals.csv")
    else:
        plan = fault("antimeridian-area")
    result = api.run("coverage", plan)
    assert result.summary["area_km2"] == pytest.approx(0.41, abs=0.02)
    parts = shapely.bounds(shapely.get_parts(result.layers["areas"].geometry.to_numpy()))
    assert (abs(abs(parts[:, [0, 2]]) - 179.985) <= 0.0151).all()
