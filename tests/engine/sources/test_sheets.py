"""Headings, merged cells and struck-through text, in CSV files and workbooks."""

import csv
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from crisisroads.engine import api
from crisisroads.engine.sources.marks.options import MarkOptions
from crisisroads.engine.sources.marks.reading import open_options
from crisisroads.engine.sources.opening import read_table
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA

STRUCK = Font(strike=True)
BODY = "Mercy,45.001,10.002,200,195,5\nLake,45.003,10.004,80,40,40\n"


def opened(path, layer="hospitals"):
    monitor = api.Monitor()
    return read_table(path, open_options(MARKS[layer], MarkOptions()), monitor).rows, monitor.warnings


def saved(folder, text, suffix=".xlsx", merged=(), change=None):
    """Write CSV text as it is, or as a workbook with numbers as numbers."""
    path = folder / f"in{suffix}"
    if suffix == ".csv":
        path.write_text(text, encoding="utf-8")
        return path
    book = openpyxl.Workbook()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([float(cell) if cell.replace(".", "").isdigit() else cell or None for cell in row])
    for cells in merged:
        book.active.merge_cells(cells)
    if change:
        change(book.active)
    book.save(path)
    return path


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("title", ["", "Bed return\n", "Bed return,,,,,\nAs of,2026-03-04\n\n"])
@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("Name,Lat,Lon,Beds,,\n,,,Total,Used,Free", "Name,Lat,Lon,Beds/Total,Beds/Used,Beds/Free"),
        (",,,Beds,,\nName,Lat,Lon,Total,Used,Free", "Name,Lat,Lon,Beds/Total,Beds/Used,Beds/Free"),
        ("Name,Lat,Lon,Beds,Beds,Beds\nName,Lat,Lon,Total,Used,Free", "Name,Lat,Lon,Beds/Total,Beds/Used,Beds/Free"),
        (",,,Total,Used,Free\nName,Lat,Lon,Beds,Beds,Beds", "Name,Lat,Lon,Total/Beds,Used/Beds,Free/Beds"),
        ("Name,Lat,Lon,Total,Used,Free\n,,,Beds,Beds,Beds", "Name,Lat,Lon,Total/Beds,Used/Beds,Free/Beds"),
        ("Name,Place,,Beds,,\n,Lat,Lon,Total,Used,Free", "Name,Place/Lat,Lon,Beds/Total,Beds/Used,Beds/Free"),
        ("Ad,En,Boy,Yatak,,\n,,,Toplam,Dolu,Boş", "Ad,En,Boy,Yatak/Toplam,Yatak/Dolu,Yatak/Boş"),
        (",,,Yatak,,\nAd,En,Boy,Toplam,Dolu,Boş", "Ad,En,Boy,Yatak/Toplam,Yatak/Dolu,Yatak/Boş"),
        ("Name,Lat,Lon,Age,,\n,,,0-5,6-64,65+", "Name,Lat,Lon,Age/0-5,Age/6-64,Age/65+"),
        (
            "Name,Lat,Lon,Beds,,\n,,,Ward,,ICU\n,,,All,Free,Free",
            "Name,Lat,Lon,Beds/Ward/All,Beds/Ward/Free,Beds/ICU/Free",
        ),
        ("Name,Lat,Lon,Now,,\n,,,Beds,,\n,,,All,Used,Free", "Name,Lat,Lon,Now/Beds/All,Now/Beds/Used,Beds/Free"),
        (",,Hospital list,,,\nName,Lat,Lon,Total,Used,Beds", "Name,Lat,Lon,Total,Used,Beds"),
        ("Region,North\nName,Lat,Lon,Total,Used,Beds", "Name,Lat,Lon,Total,Used,Beds"),
        ("Hospital,,,,As of 4 March,\nAd,En,Boy,Toplam,Dolu,Boş", "Ad,En,Boy,Toplam,Dolu,Boş"),
        ("Ad,En,Boy,2023,2024,2025", "Ad,En,Boy,2023,2024,2025"),
    ],
)
def test_a_heading_of_any_height_names_the_columns(heading, names, title, suffix, tmp_path):
    rows, warnings = opened(saved(tmp_path, f"{title}{heading}\n{BODY}{heading.splitlines()[-1]}\n", suffix))
    assert (",".join(rows.columns), list(rows.iloc[:, 0]), warnings) == (names, ["Mercy", "Lake"], [])


@pytest.mark.parametrize(
    ("heading", "merged", "names"),
    [
        ("Bed return\nName,Lat,Lon,A,B,C", ["A1:F1"], "Name,Lat,Lon,A,B,C"),
        (",Bed return of the north\nName,Lat,Lon,A,B,C", ["B1:E1"], "Name,Lat,Lon,A,B,C"),
        (",,,Beds\nName,Lat,Lon,Total,Free,Staff", ["D1:E1"], "Name,Lat,Lon,Beds/Total,Beds/Free,Staff"),
        ("Ad,En,Boy,Yatak\n,,,2023,2024,2025", ["A1:A2", "D1:F1"], "Ad,En,Boy,Yatak/2023,Yatak/2024,Yatak/2025"),
        ("Name,Lat,Lon,A,B", [], "Name,Lat,Lon,A,B,#6"),
    ],
)
def test_merged_cells_say_how_far_a_group_reaches(heading, merged, names, tmp_path):
    rows, warnings = opened(saved(tmp_path, f"{heading}\n{BODY}", merged=merged))
    assert (",".join(rows.columns), len(rows), warnings) == (names, 2, [])


WORDS = st.sampled_from(["Y", "N", "X", "yes", "", "Hospital", "East", "North", "Name", "Status", "n/a"])


@settings(max_examples=150)
@given(
    heading=st.sampled_from(["name,lon,lat,capacity", "Ad,Boylam,Enlem,Yatak", "名称,経度,緯度,収容", "name,x,y,yer"]),
    ticks=st.lists(st.lists(WORDS, min_size=5, max_size=5), min_size=1, max_size=5),
    gaps=st.lists(
        st.sampled_from(["10.5,45.5,7", "10.5,45.5,many", ",,7", ",,", "tbd,tbd,tbd"]), min_size=5, max_size=5
    ),
    whole=st.integers(0, 5),
    separator=st.sampled_from(",;\t"),
)
def test_a_row_of_data_is_never_the_heading(heading, ticks, gaps, whole, separator, tmp_path_factory):
    lines = [f"Hall,{figures},{','.join(words)}" for words, figures in zip(ticks, gaps, strict=False)]
    lines.insert(whole, "Gym,10.5,45.5,7,Y,Y,Y,Y,Y")
    text = "\n".join([f"{heading},a,b,c,d,e", *lines]).replace(",", separator)
    rows, _ = opened(saved(tmp_path_factory.getbasetemp(), text, ".csv"))
    assert (",".join(rows.columns), len(rows)) == (f"{heading},a,b,c,d,e", len(lines))


def test_hashtags_may_follow_a_heading_of_two_rows(tmp_path):
    heading = "Ad,En,Boy,Yatak,,\n,,,Toplam,Dolu,Boş\n#loc+name,#geo+lat,#geo+lon,,,#capacity+available\n"
    rows, _ = opened(saved(tmp_path, heading + BODY, ".csv"))
    assert (list(rows["Yatak/Boş"]), rows.attrs["hxl"]["Yatak/Boş"]) == (["5", "40"], "#capacity+available")


def test_semicolons_are_found_beside_decimal_commas_under_unknown_headings(tmp_path):
    rows, _ = opened(saved(tmp_path, "Ad;Boylam;Enlem\nA;10,5;45,5\nB;10,6;45,6\n", ".csv"))
    assert rows.to_numpy().tolist() == [["A", "10,5", "45,5"], ["B", "10,6", "45,6"]]


def test_a_long_outline_fits_in_a_cell(tmp_path):
    outline = f"LINESTRING ({', '.join(['10.123456 45.123456'] * 10_000)})"
    assert list(opened(saved(tmp_path, f'name,wkt\nA,"{outline}"\n', ".csv"))[0]["wkt"]) == [outline]


def test_words_and_places_that_are_merged_down_hold_for_each_row(tmp_path):
    text = "name,lat,lon,status,capacity\nMercy,45,10.5,closed,5\n,,,,7\n"
    rows, warnings = opened(saved(tmp_path, text, merged=["A2:A3", "B2:B3", "C2:C3", "D2:D3"]))
    assert (rows.loc[3].tolist(), warnings) == (["Mercy", 45, 10.5, "closed", 7], [])


@pytest.mark.parametrize("count", ["12", "12.5", "about 12"])
def test_a_merged_count_is_not_multiplied(count, tmp_path):
    """With a place and no count, the second row would be one more casualty."""
    text = f"name,lat,lon,count,contact\nMill,45.5,10.5,{count},Desk\n,,,,Gate\n"
    rows, warnings = opened(saved(tmp_path, text, merged=["A2:A3", "B2:B3", "C2:C3", "D2:D3"]), "casualties")
    assert rows.loc[3].tolist() == ["Mill", None, None, None, "Gate"] and "counts once" in warnings[0]


@pytest.mark.parametrize(("own", "place"), [("7", [45.5, 10.5]), ("Gate", [None, None])])
def test_under_an_unknown_merged_figure_only_a_row_with_its_own_gets_the_place(own, place, tmp_path):
    text = f"sıra,enlem,boylam,diğer\n1,45.5,10.5,{own}\n,,,{own}\n"
    rows, _ = opened(saved(tmp_path, text, merged=["A2:A3", "B2:B3", "C2:C3"]))
    assert rows.loc[3].tolist()[:3] == [None, *place]


def formatted_xlsx(folder):
    def change(sheet):
        for cell in (sheet["C4"], *sheet[5]):
            cell.font = STRUCK
        sheet["D4"] = CellRichText(TextBlock(InlineFont(strike=True), "9"), " 2")
        sheet.row_dimensions[6].font = STRUCK

    text = "Name,District,Beds,\n,,Total,Free\nStands,North,10,1\nAmended,,20,\nCells,South,30,3\nRow,South,40,4"
    return saved(folder, text, merged=["A1:A2", "B1:B2", "C1:D1", "B3:B4"], change=change)


def formatted_ods(folder):
    def cell(value, more=""):
        kind = f'"float" office:value="{value}"' if isinstance(value, int) else '"string"'
        return f"<table:table-cell office:value-type={kind} {more}><text:p>{value}</text:p></table:table-cell>"

    def row(*cells, more=""):
        rest = '<table:table-cell table:number-columns-repeated="16000"/>'
        return f"<table:table-row {more}>{''.join(cells)}{rest}</table:table-row>"

    down, out, covered = 'table:number-rows-spanned="2"', 'table:style-name="child"', "<table:covered-table-cell/>"
    rows = [
        row(cell("Name", down), cell("District", down), cell("Beds", 'table:number-columns-spanned="2"'), covered),
        row(covered, covered, cell("Total"), cell("Free")),
        row(cell("Stands"), cell("North", down), cell(10), cell(1)),
        row(cell("Amended"), covered, cell(20, out), cell('<text:span text:style-name="part">9</text:span><text:s/>2')),
        row(*(cell(value, out) for value in ("Cells", "South", 30, 3))),
        row(*map(cell, ("Row", "South", 40, 4)), more='table:default-cell-style-name="out"'),
        row(more='table:number-rows-repeated="1000000"'),
    ]
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "style", "text")
    )
    with zipfile.ZipFile(folder / "in.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            f'<office:document-content {" ".join(spaces)}><style:style style:name="out"><style:text-properties '
            'style:text-line-through-style="solid"/></style:style><style:style style:name="child" '
            'style:parent-style-name="out"/><style:style style:name="part"><style:text-properties '
            'style:text-line-through-type="single"/></style:style>'
            f'<table:table table:name="Return">{"".join(rows)}</table:table>'
            "</office:document-content>",
        )
    return folder / "in.ods"


@pytest.mark.parametrize("make", [formatted_xlsx, formatted_ods, lambda _: DATA / "tables/formatted.xls"])
def test_each_kind_of_workbook_gives_its_merged_and_struck_cells(make, tmp_path):
    rows, warnings = opened(make(tmp_path))
    assert list(rows.columns) == ["Name", "District", "Beds/Total", "Beds/Free", "struck_through"]
    assert dict(zip(rows.index, rows.to_numpy().tolist(), strict=True)) == {
        3: ["Stands", "North", 10, 1, "no"],
        4: ["Amended", "North", None, "2", "no"],
        5: ["Cells", "South", 30, 3, "yes"],
        6: ["Row", "South", 40, 4, "yes"],
    }
    assert len(warnings) == 1 and "struck-through text was not read in row 4" in warnings[0]


@pytest.mark.parametrize(
    ("cells", "verdicts"), [(["B2"], ["yes", "no"]), (["A2", "C2", "D2"], ["yes", "no"]), (["D2"], [])]
)
def test_a_row_is_struck_with_its_name_or_most_of_its_cells(cells, verdicts, tmp_path):
    def change(sheet):
        for cell in cells:
            sheet[cell].font = STRUCK

    rows, _ = opened(saved(tmp_path, "ward,name,wkt,beds\nEast,A,POINT(1 2),5\nWest,B,POINT(1 3),6", change=change))
    assert list(rows.get("struck_through", [])) == verdicts


def test_striking_by_a_rule_is_pointed_out(tmp_path):
    rule = FormulaRule(formula=["$D2=0"], font=STRUCK)
    path = saved(
        tmp_path, f"name,lat,lon,a,b,c\n{BODY}", change=lambda sheet: sheet.conditional_formatting.add("A2:F3", rule)
    )
    assert "conditional formatting" in opened(path)[1][0]


def test_a_row_of_ticks_is_a_shelter(fault):
    assert list(read_layer(fault("yes-no-flags"), MARKS["shelters"])["capacity"]) == [150, 420]


def test_a_bed_return_with_two_heading_rows_gives_its_free_beds(fault):
    assert list(read_layer(fault("two-row-header"), MARKS["hospitals"])["capacity"]) == [5, 40]


def test_nobody_is_sent_to_a_shelter_that_is_struck_through(fault):
    departures = api.run("evacuate", fault("struck-out-rows")).layers["departures"]
    assert departures.groupby("shelter")["people"].sum().to_dict() == {"North Arena": 70}
