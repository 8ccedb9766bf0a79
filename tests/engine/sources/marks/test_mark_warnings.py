"""Files of marks that could be misread without an error, or refused without need."""

import geopandas as gpd
import openpyxl
import pandas as pd
import pyogrio
import pytest

from crisisroads.engine.api import InputError, Monitor
from crisisroads.engine.sources.marks.locations import Town
from crisisroads.engine.sources.marks.options import MarkOptions
from crisisroads.engine.sources.marks.reading import convert_marks, read_source
from crisisroads.spec.layers import MARKS
from towns import feature, lonlat, mark, road, write

TOWN = Town((*lonlat(0, 0), *lonlat(400, 400)))
ALEXANDRIA = Town((29.85, 31.1, 30.05, 31.3))


@pytest.fixture
def read(tmp_path):
    """Read a CSV's text or bytes, features or a file. Return the marks and the warnings as one text."""

    def call(source, layer="hospitals", town=TOWN, name="in.csv", **options):
        if isinstance(source, (str, bytes)):
            (tmp_path / name).write_bytes(source.encode() if isinstance(source, str) else source)
            source = tmp_path / name
        elif isinstance(source, list):
            source = write(tmp_path / "in.geojson", source)
        settings, monitor = MarkOptions(**options), Monitor()
        marks = convert_marks(read_source(source, MARKS[layer], settings, monitor), town)
        return marks.table, " ".join(monitor.warnings)

    return call


@pytest.fixture
def book(tmp_path):
    workbook = openpyxl.Workbook()
    for row in (["name", "capacity", "lon", "lat"], ["A", 10, 10.001, 45.002], ["B", 20, 10.002, 45.002]):
        workbook.active.append(row)

    def save(name="in.xlsx"):
        workbook.save(tmp_path / name)
        return tmp_path / name

    return workbook.active, save


def places(table):
    return [(round(point.x, 6), round(point.y, 6)) for point in table.geometry]


def test_a_national_list_is_not_swapped_into_the_wrong_city(read):
    """Turned round, Cairo's coordinates lie in Alexandria."""
    text = "name,beds,lon,lat\nAlexandria,5,29.9,31.2\nCairo 1,5,31.24,30.04\nCairo 2,5,31.25,30.05\n"
    table, warnings = read(text, town=ALEXANDRIA)
    assert places(table) == [(29.9, 31.2), (31.24, 30.04), (31.25, 30.05)]
    assert "2 rows lie near the roads only when swapped" in warnings


def test_a_zone_that_covers_the_town_is_never_swapped(read):
    delta = [[29.9, 28.8], [32.6, 28.8], [32.6, 31.2], [29.9, 31.2], [29.9, 28.8]]  # its middle is at Cairo
    table, warnings = read([feature("Polygon", [delta], {"closed": 1})], "hazards", town=ALEXANDRIA)
    assert list(table.total_bounds) == [29.9, 28.8, 32.6, 31.2] and not warnings


@pytest.mark.parametrize(
    "source",
    [
        "name,beds,wkt\nA,5,POINT (45.002 10.001)\n",
        'name,beds,Location\nA,5,"10.001, 45.002"\n',
        [feature("Point", [45.002, 10.001], {"name": "A", "beds": 5})],
    ],
    ids=["wkt", "one column", "geojson"],
)
def test_latitude_and_longitude_the_wrong_way_round_in_any_form(source, read):
    table, warnings = read(source)
    assert places(table) == [(10.001, 45.002)] and "only when swapped, and were read so" in warnings


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ('name,beds,Coordinates\nA,5,"45.002, 10.001"\n', "in.csv"),
        ("name,beds,geom\nA,5,SRID=4326;POINT(10.001 45.002)\n", "in.csv"),
        ("نام,beds,طول جغرافيايي,عرض جغرافيايي\nA,5,10.001,45.002\n", "in.csv"),  # with Arabic yeh, as cp1256 has it
        ("name\tbeds\tlon\tlat\nA\t5\t10.001\t45.002\n", "export.xls"),
    ],
)
def test_more_forms_give_the_clean_result(source, name, read):
    table, warnings = read(source, name=name)
    assert (list(table["name"]), list(table["capacity"]), places(table)) == (["A"], [5], [(10.001, 45.002)])
    assert not warnings


def test_an_open_document_sheet_with_a_title(read, tmp_path):
    rows = [["Hospitals", None, None, None], ["name", "beds", "lon", "lat"], ["A", "5", "10.001", "45.002"]]
    pyogrio.write_dataframe(pd.DataFrame(rows, columns=list("abcd")), tmp_path / "in.ods", driver="ODS")
    table = read(tmp_path / "in.ods")[0]
    assert (list(table["capacity"]), places(table)) == ([5], [(10.001, 45.002)])


def test_a_workbook_is_known_by_its_content(book, read):
    table, warnings = read(book[1]("in.csv"))
    assert list(table["capacity"]) == [10, 20] and not warnings
    with pytest.raises(InputError, match="old Excel file, or has a password"):
        read(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), name="in.xlsx")


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "hidden or filtered rows"),
        (lambda sheet: sheet.cell(3, 2, "=B2*2"), "formulas with no stored result"),
        (lambda sheet: sheet.merge_cells("B2:B3"), "merged across rows"),
    ],
)
def test_what_a_spreadsheet_shows_differently_is_pointed_out(change, warning, book, read):
    change(book[0])
    assert warning in read(book[1]())[1]


def test_a_tick_is_not_one_bed(book, read):
    book[0]["B2"] = True
    with pytest.raises(InputError, match=r"row 2 \(A\): Free beds “True” in the column “capacity”"):
        read(book[1]())


def test_two_thousand_beds_never_silently_become_two(read):
    text = "name;beds;lon;lat\nA;2.000;10.0015;45.0025\n"
    with pytest.raises(InputError, match="thousands or decimals"):
        read(text + "B;150;10.0015;45.0035\n")
    table, warnings = read(text + "B;150.000;10.0015;45.0035\n")  # as a program with three decimals writes them
    assert list(table["capacity"]) == [2, 150] and "“2.000” was read as 2" in warnings


def test_shares_may_be_percentages(read):
    assert list(read("name;probability\nA;12,5%\nB;87,5 %\n", "demand_levels")[0]["probability"]) == [0.125, 0.875]


def test_a_doubtful_guess_of_columns_is_pointed_out_until_one_is_chosen(read):
    both = "name,Capacity,Beds,lon,lat\nA,400,12,10.001,45.002\n"
    assert "both “Capacity” and “Beds”" in read(both)[1]
    table, warnings = read(both, fields={"capacity": "Beds"})
    assert list(table["capacity"]) == [12] and not warnings
    assert "one of “Camas”" in read("name,Camas,lon,lat\nA,12,10.001,45.002\n")[1]


def test_a_row_that_is_listed_twice_is_pointed_out(read):
    assert "more than once at one place" in read("name,beds,lon,lat\n" + "A,12,10.001,45.002\n" * 2)[1]


def test_every_point_of_a_multi_point_blocks(read):
    table = read([feature("MultiPoint", [lonlat(100, 0), lonlat(100, 200)], {"name": "A"}), mark(0, 100)], "blocked")[0]
    assert places(table) == places(gpd.GeoDataFrame.from_features([mark(100, 0), mark(100, 200), mark(0, 100)]))


def test_a_line_stands_for_its_middle_and_not_the_junction_at_its_end(read):
    table, warnings = read([road((0, 0), (200, 0))], "cleared")
    assert places(table) == [pytest.approx(lonlat(100, 0), abs=1e-6)] and "not single points" in warnings


def test_an_angle_with_too_many_minutes_is_no_location(read):
    table, warnings = read("name,beds,lon,lat\nA,5,10.001,45.002\nB,5,10°00'E,44°61'N\n")
    assert list(table["name"]) == ["A"] and "row 3 (B)" in warnings


@pytest.mark.parametrize(
    ("kind", "xy"), [("Point", ["10.001", "45.002"]), ("MultiLineString", [[["10", "45"], ["11", "45"]]])]
)
def test_geojson_with_coordinates_as_text_is_refused_whole(kind, xy, read):
    with pytest.raises(InputError, match="coordinates in quotation marks"):
        read([mark(0, 0), feature(kind, xy, {})])


def test_geojson_with_numbers_as_text_and_a_point_nowhere_on_earth(read):
    points = [[10.001, 45.002], [10.002, 45.002], [999, 999]]
    table, warnings = read([feature("Point", xy, {"name": str(i), "beds": "5"}) for i, xy in enumerate(points)])
    assert places(table) == [(10.001, 45.002), (10.002, 45.002)] and "want of a location: row 3" in warnings


def test_a_scenario_typed_on_two_systems_is_one_scenario(read):
    text = "scenario,lon,lat\nMar\u00e9e haute,10.001,45.002\nMare\u0301e\xa0haute,10.002,45.002\n"
    assert set(read(text, "blocked")[0]["scenario"]) == {"Mar\u00e9e haute"}
