"""A file's other columns stay with its marks, reach the staff's products, and mean nothing to a run."""

import zipfile
from datetime import datetime

import geopandas as gpd
import openpyxl
import pytest

import towns
from crisisroads.common.products.tables import read_rows
from crisisroads.engine import api
from crisisroads.spec.kept import is_kept
from towns import mark


@pytest.fixture
def plan(make_plan):
    return make_plan(towns.grid(5), hospitals=[mark(800, 0, name="General", capacity=8, ward="W-77")])


def add(plan, *features, layer="casualties", **options):
    return api.add_marks(plan, layer, towns.write(plan.with_name("in.geojson"), list(features)), **options)


def kept(plan, layer="casualties"):
    return [{name: value for name, value in row.items() if is_kept(name)} for row in read_rows(plan, layer)]


def test_hard_headings_and_cells_become_plain_columns_of_text(plan):
    book = openpyxl.Workbook()
    headings = ["fid", "Geom", "status", "Note", "NOTE", 'say "hi"\nnow', "\u202bزمان گزارش", "when", "empty", "ref"]
    book.active.append(["name", "lon", "lat", *headings])
    book.active.append(
        ["A", 10, 45, 7, "x", "closed", "a", "b", "<b>", "۰۹:۱۵", datetime(2026, 3, 12, 9, 15), None, "007"]
    )
    book.save(file := plan.with_name("in.xlsx"))
    api.add_marks(plan, "casualties", file)
    expected = {
        "fid (file)": "7",
        "status (file)": "closed",
        "Note": "a",
        "NOTE (2)": "b",
        "say ”hi” now": "<b>",
        "زمان گزارش": "۰۹:۱۵",
        "when": "2026-03-12 09:15",
        "ref": "007",
    }
    assert expected.items() <= kept(plan)[0].items() and "empty" not in kept(plan)[0]
    assert gpd.read_file(plan, layer="casualties").loc[0, list(expected)].to_dict() == expected
    assert api.run("allocate", plan).summary["assigned"] == 1  # "closed" would leave a facility out


def test_a_later_file_may_have_other_columns_and_types(plan):
    add(plan, mark(0, 0, name="A", Ref=12, needs=["oxygen", "stretcher"]))
    add(plan, mark(200, 0, name="B", REF="0012b", floor=2.5))
    assert kept(plan) == [
        {"Ref": "12", "needs": "oxygen, stretcher", "floor": None},
        {"Ref": "0012b", "needs": None, "floor": "2.5"},
    ]


def test_what_a_format_adds_is_not_kept(plan):
    placemark = "<name>A</name><description>Gate 2</description><Point><coordinates>10,45</coordinates></Point>"
    file = plan.with_name("in.kml")
    file.write_text(
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Placemark>{placemark}</Placemark></Document></kml>'
    )
    assert [name.lower() for name in api.add_marks(plan, "casualties", file)["kept"]] == ["description"]


def test_of_hundreds_of_columns_the_ids_and_the_first_are_kept(plan):
    report = add(plan, mark(0, 0, name="A", count=1, **{f"q{n}": "x" for n in range(300)}, case_id="C-1"))
    assert len(kept(plan)[0]) == 100 and kept(plan)[0]["case_id"] == "C-1"
    assert any("q99" in text and "not kept" in text for text in report["warnings"])


def test_they_survive_new_roads(plan):
    add(plan, mark(0, 0, name="A", incident="007"))
    roads, copy = towns.write(plan.with_name("new.geojson"), towns.grid(3)), plan.with_name("copy.gpkg")
    api.import_roads(roads, plan)
    api.import_roads(roads, copy, marks_from=plan)
    assert kept(plan) == kept(copy) == [{"incident": "007"}]


def sheets(plan, result):
    api.export(plan, result, out := plan.with_name("book.xlsx"), overwrite=True)
    return {
        sheet.title: [dict(zip(next(sheet.values), row, strict=True)) for row in [*sheet.values][1:]]
        for sheet in openpyxl.load_workbook(out)
    }


def test_a_workbook_shows_them_as_they_are_now_and_no_other_data_file_has_them(plan):
    def calls(note):
        return [mark(0, y, name="School", count=2, incident=f"SECRET-{y}", note=note) for y in (0, 400)]

    add(plan, *calls("old"))
    result = plan.with_name("result.gpkg")
    api.run("allocate", plan, out=result)
    assert add(plan, *calls("=1+1"), update=True)["changed"] == 2
    book = sheets(plan, result)
    assert [(row["From"], row["incident"], row["note"]) for row in book["Routes"]] == [
        ("School", "SECRET-0", "=1+1"),
        ("School (2)", "SECRET-400", "=1+1"),
    ]
    assert [rows[0]["ward"] for rows in book.values() if rows and "ward" in rows[0]] == ["W-77"]
    with zipfile.ZipFile(plan.with_name("book.xlsx")) as archive:
        assert not any(b"<f>" in archive.read(name) for name in archive.namelist())
    for suffix in (".gpx", ".kml"):
        api.export(plan, result, result.with_suffix(suffix))
    for suffix in (".gpx", ".kml", ".gpkg"):
        assert b"School" in (data := result.with_suffix(suffix).read_bytes()) and b"SECRET" not in data


def test_namesakes_that_were_stored_anew_get_no_other_marks_columns(plan):
    calls = [mark(0, y, name="School", count=2, incident=f"C-{y}", status="Waiting") for y in (0, 400)]
    add(plan, *calls)
    api.run("allocate", plan, out=(result := plan.with_name("result.gpkg")))
    add(plan, *(mark(0, y, name="School", incident=f"C-{y}", status="Transported") for y in (0, 400)), update=True)
    add(plan, *reversed(calls))
    assert "incident" not in sheets(plan, result)["Routes"][0]


@pytest.mark.parametrize("analysis", ["dispatch", "matrix", "coverage", "locate"])
def test_each_row_has_the_columns_of_its_own_mark(plan, analysis):
    add(plan, mark(0, 0, name="General", count=2, incident="C-1"))
    add(plan, mark(400, 0, name="Depot", vehicles=1, seats=2), layer="sites")
    options = {"locate": {"choose": 1}}.get(analysis, {})
    service = api.run(analysis, plan, out=(result := plan.with_name("r.gpkg")), **options).analysis
    title = next(layer.title for layer in service.outputs if layer.name == service.service.layer)
    (row,) = sheets(plan, result)[title[:30]]
    assert row["incident"] == "C-1" and "ward" not in row
