import geopandas as gpd
import openpyxl
import pyproj
import pytest

from crisisroads.engine import api
from crisisroads.engine.entry import calls
from crisisroads.engine.sources.numbers import AmbiguousNumberError, parse_number
from towns import grid, lonlat, mark, write, zone

LON, LAT = lonlat(100, 50)
EAST, NORTH = pyproj.Transformer.from_crs(4326, 32632, always_xy=True).transform(LON, LAT)
CLEAN = f"name,capacity,lon,lat\nClínica,1200,{LON},{LAT}\n"


@pytest.fixture
def add(make_plan, tmp_path):
    """Add a CSV's text or bytes, or a file, to a fresh plan. Return the layer and the report."""
    plan = make_plan(grid(3))

    def call(source, layer="hospitals", **options):
        if isinstance(source, (str, bytes)):
            (tmp_path / "in.csv").write_bytes(source.encode() if isinstance(source, str) else source)
            source = tmp_path / "in.csv"
        report = api.add_marks(plan, layer, source, **options)
        return gpd.read_file(plan, layer=layer), report

    call.plan = plan
    return call


def assert_clean(table):
    (row,) = table.itertuples()
    assert (row.name, row.capacity) == ("Clínica", 1200)
    assert (row.geometry.x, row.geometry.y) == pytest.approx((LON, LAT), abs=1e-7)


@pytest.mark.parametrize(
    "source",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("1200", '"1,200"'),
        CLEAN.replace("1200", "1\xa0200"),
        CLEAN.translate(str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")),
        CLEAN.translate(str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")),
        "Hospitals, March list\n\n" + CLEAN + ",,,\n\n",
        CLEAN.replace("name,capacity,lon,lat", " NAME , Beds ,Longitude,LATITUDE"),
        CLEAN.replace("lon,lat", "lat,lon"),
        CLEAN.replace("lon,lat", "x,y"),
        f"name,capacity,x,y,lon,lat\nClínica,1200,{EAST},{NORTH},{LON},{LAT}\n",
        f"name,capacity,wkt\nClínica,1200,POINT ({LON} {LAT})\n",
        f"name,capacity,lon,lat\nClínica,1200,10°0'{(LON - 10) * 3600:.5f}″E,{LAT}N\n",
    ],
)
def test_every_way_of_saving_a_table_gives_the_clean_result(source, add):
    assert_clean(add(source)[0])


def test_a_workbook_with_a_title_and_a_sheet_of_notes(add, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Compiled in March"])
    sheet = book.create_sheet("List")
    for row in (["Hospitals"], [], ["Name", "Capacity", "Lon", "Lat"], ["Clínica", 1200, LON, str(LAT)]):
        sheet.append(row)
    book.save(tmp_path / "in.xlsx")
    assert_clean(add(tmp_path / "in.xlsx")[0])


def test_projected_coordinates_need_their_system(add):
    source = f"name,capacity,x,y\nClínica,1200,{EAST},{NORTH}\n"
    with pytest.raises(api.InputError, match="--crs"):
        add(source)
    assert_clean(add(source, crs="EPSG:32632")[0])


def test_a_geojson_feature_that_gdal_would_pass_over_is_an_error(add, tmp_path):
    with pytest.raises(api.InputError, match="Only 1 of the 2"):
        add(write(tmp_path / "in.geojson", [{**mark(0, 0), "type": "FEATURE"}, mark(9, 9)]))


def test_far_rows_are_counted_and_rows_without_a_place_listed(add):
    table, report = add(CLEAN + "Capital,900,12.5,41.9\nNowhere,5,,\n")
    assert list(table["name"]) == ["Clínica", "Capital"]
    assert [item["name"] for item in report["rejected"]] == ["Nowhere"]
    assert any("1 of 2" in warning and "Capital" in warning for warning in report["warnings"])


def test_a_polygon_gives_a_point_inside_it(add, tmp_path):
    write(tmp_path / "in.geojson", [zone(90, 40, 110, 60, name="Clínica", capacity=1200)])
    gpd.read_file(tmp_path / "in.geojson").to_crs(3857).to_file(tmp_path / "in.shp")
    assert_clean(add(tmp_path / "in.shp")[0])


@pytest.mark.parametrize(
    "name", ["=1+1", "<b>x</b>", "[% 1 %]", "O'Hara", "007", "N/A", "2024-01-02", "{name}", "بیمارستان"]
)
def test_names_stay_text(name, add, tmp_path):
    add(CLEAN.replace("Clínica", name))
    assert list(add(write(tmp_path / "in.geojson", [mark(0, 0, name=name)]))[0]["name"]) == [name, name]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,many,10,45", r"row 3 \(B\): People “many” in the column “count”"),
        ("B,-3,10,45", "People “-3” in the column “count”"),
        ("B,2.5,10,45", "whole number"),
        ("B, north,2,10,45", "row 3 has more values"),
        ('"B,2,10,45\nC,2,10,45', "never closed"),
    ],
)
def test_one_wrong_row_adds_nothing(row, cause, add):
    before = add.plan.read_bytes()
    with pytest.raises(api.InputError, match=cause):
        add(f"name,count,lon,lat\nA,1,10,45\n{row}\n", "casualties")
    assert add.plan.read_bytes() == before


def test_fields_scenario_and_demand_levels(add):
    table, report = add(
        "who,n,Count_Heavy,lon,lat\nA,4,9,10,45\n", "casualties", fields={"name": "who", "count": "n"}, scenario="flood"
    )
    assert table[["name", "count", "count_heavy", "scenario"]].values.tolist() == [["A", 4, 9, "flood"]]
    assert report["added"] == 1
    assert list(add("name,probability\nheavy,0.3\n", "demand_levels")[0]["probability"]) == [0.3]


def test_a_hospital_that_is_added_again_keeps_its_beds_once(add):
    add(CLEAN)
    table, report = add(CLEAN)
    assert_clean(table)
    assert report["added"] == 0 and "would count twice" in report["warnings"][0]
    assert (
        calls.preview_marks(str(add.plan), "hospitals", str(add.plan.with_name("in.csv")), api.Monitor())["rows"] == []
    )


def test_a_list_of_casualties_counts_once_but_a_further_report_from_one_place_is_kept(add):
    first = f"name,lon,lat,count\nSchool,{LON},{LAT},4\n"
    assert [len(add(first, "casualties")[0]) for _ in range(2)] == [1, 1]
    table, report = add(f"{first}Market,{LON},{LAT},2\n", "casualties")
    assert table["count"].tolist() == [4, 4, 2] and "now count twice: School" in report["warnings"][0]


@pytest.mark.parametrize(
    ("text", "number"),
    [("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1.234.567", 1234567), ("0,125", 0.125), ("−3", -3), ("1e3", 1000)],
)
def test_numbers_that_speak_for_themselves(text, number):
    assert parse_number(text) == number


def test_a_number_that_could_be_two_things_is_not_guessed():
    with pytest.raises(AmbiguousNumberError):
        parse_number("1.200")
    assert (parse_number("1.200", ","), parse_number("1.200", ".")) == (1200, 1.2)


def test_evacuees_are_the_population_along_the_streets_inside_the_area(add, tmp_path):
    zones = [
        zone(-10, -10, 3000, 410, pop=2400.0),
        zone(-500, 0, -100, 400, pop=100.4),
        mark(50, 50, pop=7),
        mark(900, 900, pop=9),
    ]
    write(tmp_path / "people.geojson", zones)
    add(write(tmp_path / "flood.geojson", [zone(-300, -50, 100, 450)]), "hazards")
    table, _ = add(tmp_path / "people.geojson", "evacuees", within="hazards", cell_m=150)
    # 700 of the town's 2,400 m of street, half of the zone with no street, and one of the two homes.
    assert table["people"].sum() == 700 + 50 + 7
    assert len(table) > 3 and table.within(gpd.read_file(tmp_path / "flood.geojson").geometry[0]).all()
