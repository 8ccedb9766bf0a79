"""The products that need no QGIS, read back, and what every export refuses."""

import hashlib
import sqlite3
import sys
from xml.etree import ElementTree

import geopandas as gpd
import openpyxl
import pytest
import shapely

from crisisroads.common.products.drawing import QGIS_VARIABLE
from crisisroads.engine import api
from towns import grid, lonlat, mark, road, write

HOSTILE = '=SUM(1,2) <b>O\'Hara</b> & "x" [% 1+1 %] بیمارستان'
# The only way from the school to the hospital: part of Elm, all of Oak, an unnamed lane, part of Ash.
ROADS = [
    road((0, 0), (400, 0), name="Elm"),
    road((400, 0), (400, 200), (400, 400), name="Oak"),
    road((400, 400), (600, 400)),
    road((1000, 400), (600, 400), name="Ash"),
    road((400, 0), (800, 0), name="Dead End"),
]


@pytest.fixture
def solved(make_plan, tmp_path):
    plan = make_plan(
        ROADS,
        casualties=[mark(100, 10, name="School", count=10)],
        hospitals=[mark(900, 410, name=HOSTILE, capacity=8)],
    )
    result = api.run("allocate", plan, out=tmp_path / "result.gpkg")
    return plan, tmp_path / "result.gpkg", result


def records(sheet):
    head, *rows = sheet.iter_rows(values_only=True)
    return [dict(zip(head, row, strict=False)) for row in rows]


def test_the_workbook_holds_the_summary_and_every_row_with_names_as_text(solved, tmp_path, command):
    plan, file, result = solved
    status, report, _ = command("export", plan, file, tmp_path / "out.xlsx")
    assert (status, report["product"], report["out"]) == (0, "workbook", str(tmp_path / "out.xlsx"))
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    summary = {row[0]: row[1] for row in book["Summary"].iter_rows(values_only=True, max_col=2)}
    for field in result.analysis.figures:
        assert summary[field.title] == pytest.approx(result.summary[field.name], rel=1e-14)
    assert [(row["Name"], row["People"]) for row in records(book["People without a bed"])] == [("School", 2)]
    (route,) = records(book["Routes"])
    assert (route["To"], route["People"], route["By way of"]) == (HOSTILE, 8, "Elm, Oak, Ash")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}


def test_a_trip_within_one_road_names_it(make_plan, tmp_path):
    plan = make_plan(ROADS, casualties=[mark(100, 10)], hospitals=[mark(300, -10, capacity=1)])
    api.run("allocate", plan, out=tmp_path / "r.gpkg")
    api.export(plan, tmp_path / "r.gpkg", tmp_path / "out.xlsx")
    assert records(openpyxl.load_workbook(tmp_path / "out.xlsx")["Routes"])[0]["By way of"] == "Elm"


def test_the_gpx_track_follows_the_route(solved, tmp_path):
    plan, file, result = solved
    assert api.export(plan, file, tmp_path / "out.gpx")["routes"] == 1
    tracks, places = (gpd.read_file(tmp_path / "out.gpx", layer=name) for name in ("tracks", "waypoints"))
    assert tracks["name"].tolist() == [f"School to {HOSTILE}"]
    expected = shapely.get_coordinates(result.layers["routes"].geometry)
    assert shapely.get_coordinates(tracks.geometry) == pytest.approx(expected, abs=1e-7)
    assert set(places["name"]) == {HOSTILE, "School", "People without a bed: School"}
    assert places.set_index("name").geometry[HOSTILE].coords[0] == pytest.approx(lonlat(900, 410), abs=1e-7)


def test_the_kml_has_a_folder_for_each_facility_and_no_markup_from_names(solved, tmp_path):
    plan, file, result = solved
    api.export(plan, file, tmp_path / "out.kml")
    route = gpd.read_file(tmp_path / "out.kml", layer=0).geometry[0]
    assert shapely.hausdorff_distance(route, result.layers["routes"].geometry[0]) < 1e-7
    root = ElementTree.parse(tmp_path / "out.kml").getroot()
    assert root.find(".//{*}Folder/{*}name").text == f"Routes: {HOSTILE}"
    balloons = "".join(item.text for item in root.findall(".//{*}description"))
    assert "&lt;b&gt;O" in balloons and "<b>" not in balloons


def test_straight_lines_are_never_offered_as_tracks(solved, tmp_path):
    api.run("matrix", solved[0], lines="straight", out=tmp_path / "m.gpkg")
    report = api.export(solved[0], tmp_path / "m.gpkg", tmp_path / "out.gpx")
    assert "no routes" in report["warnings"][0]
    assert gpd.read_file(tmp_path / "out.gpx", layer="tracks").empty


def test_only_the_chosen_plan_of_a_front_is_written(tmp_path):
    plan, file = tmp_path / "ten.gpkg", tmp_path / "r.gpkg"
    api.create_sample(plan, name="ten-nodes")
    summary = api.run("stations", plan, out=file, stations=2, vehicles=3, service_min=0.857).summary
    other = next(i for i, item in enumerate(summary["front"]) if item["sites"] != summary["sites"])
    for name, options, item in (("a", {}, summary), ("b", {"front_plan": other}, summary["front"][other])):
        api.export(plan, file, tmp_path / f"{name}.xlsx", **options)
        book = openpyxl.load_workbook(tmp_path / f"{name}.xlsx")
        assert sorted(row["Name"] for row in records(book["Stations"])) == sorted(item["sites"])
        figures = dict(book["Summary"].iter_rows(values_only=True, max_col=2))
        assert figures["Calls lost (%)"] == pytest.approx(item["lost_percent"])
    with pytest.raises(api.InputError, match="no layers for solution 999"):
        api.export(plan, file, tmp_path / "c.xlsx", front_plan=999)


@pytest.mark.parametrize("suffix", ["xlsx", "pdf"])
def test_a_result_whose_inputs_changed_is_refused(solved, tmp_path, suffix):
    plan, file, _ = solved
    api.add_marks(plan, "blocked", write(tmp_path / "b.geojson", [mark(400, 100)]))
    with pytest.raises(api.InputError, match=r"out of date.*blocked\. Run the analysis again"):
        api.export(plan, file, tmp_path / f"out.{suffix}")
    assert not (tmp_path / f"out.{suffix}").exists()


def test_marks_that_the_result_never_read_neither_outdate_it_nor_appear(solved, tmp_path):
    plan, file, _ = solved
    api.add_marks(plan, "shelters", write(tmp_path / "s.geojson", [mark(0, 0, capacity=5)]))
    api.add_marks(plan, "blocked", write(tmp_path / "b.geojson", [mark(400, 100, name="Mud")]), scenario="flood")
    api.export(plan, file, tmp_path / "common.gpx")
    api.run("allocate", plan, scenario="flood", out=file)
    api.export(plan, file, tmp_path / "flood.gpx")
    assert ["Mud" in (tmp_path / f"{name}.gpx").read_text("utf-8") for name in ("common", "flood")] == [False, True]


def test_the_result_of_another_plan_or_a_broken_one_is_refused(solved, make_plan, tmp_path):
    plan, file, _ = solved
    with pytest.raises(api.InputError, match="belongs to another plan"):
        api.export(make_plan(grid(2)), file, tmp_path / "out.xlsx")
    with pytest.raises(api.InputError, match="not a Crisis Roads plan"):
        api.export(file, plan, tmp_path / "out.xlsx")
    with sqlite3.connect(file) as database:
        database.execute("DROP TABLE routes")
    database.close()
    with pytest.raises(api.InputError, match="lost these layers: routes"):
        api.export(plan, file, tmp_path / "out.xlsx")


def test_no_file_is_replaced_unasked_and_a_plan_never(solved, make_plan, tmp_path, command):
    plan, file, _ = solved
    out, other = tmp_path / "out.gpx", make_plan(grid(2))
    out.write_text("mine")
    status, report, _ = command("export", plan, file, out)
    assert (status, out.read_text()) == (2, "mine") and "--overwrite" in report["error"]
    assert command("export", plan, file, out, "--overwrite")[0] == 0 and "<trk>" in out.read_text("utf-8")
    for target in (plan, file, other):
        before = hashlib.sha256(target.read_bytes()).digest()
        assert command("export", plan, file, target, "--overwrite")[0] == 2
        assert hashlib.sha256(target.read_bytes()).digest() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["out.docx"], "End the name with: .pdf"),
        (["out.png", "--product", "atlas"], "End the name with: .pdf."),
        (["out.pdf", "--paper", "a9"], "one of a4, a3"),
        (["out.pdf", "--extent", "10,45,9,46"], "WEST,SOUTH,EAST,NORTH"),
        (["out.pdf", "--logo", "nowhere.png"], "no file nowhere.png"),
        (["out.xlsx", "--level", "Heavy"], "no demand level “Heavy”"),
        (["result.gpkg/out.xlsx"], "Cannot write"),
    ],
)
def test_a_wrong_request_names_its_cause(solved, tmp_path, command, words, cause):
    status, report, _ = command("export", *solved[:2], tmp_path / words[0], *words[1:])
    assert status == 2 and cause in report["error"]


def test_without_qgis_the_command_says_so_and_leaves_nothing(solved, tmp_path, command, monkeypatch):
    monkeypatch.setenv(QGIS_VARIABLE, sys.executable)  # the engine's Python has no QGIS
    status, report, _ = command("export", *solved[:2], tmp_path / "new" / "out.pdf")
    assert status == 2 and "Install QGIS" in report["error"]
    assert list((tmp_path / "new").iterdir()) == []


def test_a_cancelled_export_keeps_the_old_file(solved, tmp_path):
    def cancel(fraction, text):
        if fraction > 0.5:
            raise api.Cancelled

    out = tmp_path / "new" / "out.xlsx"
    out.parent.mkdir()
    out.write_text("mine")
    with pytest.raises(api.Cancelled):
        api.export(*solved[:2], out, overwrite=True, monitor=api.Monitor(cancel))
    assert list(out.parent.iterdir()) == [out] and out.read_text() == "mine"
