"""Rows that do not count: by a known column, by the user's choice, and by what the list shows of itself."""

import random
from datetime import datetime, timedelta

import pandas as pd
import pytest

from crisisroads.engine import api
from crisisroads.engine.sources.dates import date_readings
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import grid, mark, write, zone

FAULTS = DATA / "faults"


def in_days(days, form="%Y-%m-%d"):
    return (datetime.now() + timedelta(days=days)).strftime(form)


@pytest.mark.parametrize(
    ("folder", "figure", "value"),
    [
        ("casualty-already-served", "assigned", 9),
        ("casualty-updates", "assigned", 13),
        ("casualty-estimates", "assigned", 23),
        ("form-group-names", "assigned", 17),
        ("hospital-no-emergency", "mean_min", 4),
        ("zone-not-in-force", "mean_min", 2),
    ],
)
def test_the_faults_lists_give_their_right_values(fault, folder, figure, value):
    assert api.run("allocate", fault(folder)).summary[figure] == pytest.approx(value, abs=0.005)


def test_a_shelter_that_is_ruled_out_for_the_hazard_can_be_left_out(make_plan, command):
    folder = FAULTS / "shelter-wrong-hazard"
    assert "“tsunami”" in command("add", make_plan(folder / "roads.geojson"), "shelters", folder / "shelters.csv")[2]
    plan = make_plan(folder / "roads.geojson")
    api.add_marks(plan, "evacuees", folder / "evacuees.csv")
    assert not command("add", plan, "shelters", folder / "shelters.csv", "--keep", "tsunami=○")[1]["warnings"]
    departures = api.run("evacuate", plan).layers["departures"]
    assert departures.groupby("shelter")["people"].sum().to_dict() == {"North Arena": 70}


@pytest.mark.parametrize(
    ("layer", "text", "column"),
    [
        ("casualties", "name,count,durum\nA,9,Bekliyor\nB,14,Nakledildi", "durum"),
        ("casualties", "name,count,対応\nA,9,未対応\nB,14,搬送済\nC,1,未対応", "対応"),
        ("casualties", "name,count,abgeholt\nA,9,\nB,14,x", "abgeholt"),
        ("casualties", "name,count,etap\nA,9,1 - czeka\nB,14,2 - w szpitalu", "etap"),
        ("casualties", f"name,count,fecha\nA,9,{in_days(-90)}\nB,14,{in_days(0)}", "fecha"),
        ("casualties", "name,count,valid\nA,9,yes\nB,14,no", "valid"),
        ("casualties", "name,count,opgehaald\nA,9,\nB,14,10:40", "opgehaald"),
        ("casualties", "name,count,status\nA,9,2nd call\nB,14,left at 10:40", "status"),
        ("hospitals", "name,beds,classe\nA,9,Niveau 12\nB,1,Niveau 12\nC,1,Niveau 30\nD,4,Niveau 30", "classe"),
        ("shelters", "name,capacity,洪水\nA,9,1\nB,14,0", "洪水"),
        ("shelters", f"name,capacity,stängd\nA,9,\nB,14,{in_days(-40)}", "stängd"),
        ("hospitals", "name,beds,Art\nA,9,Akutklinik\nB,14,Reha", "Art"),
        ("blocked", f"name,bitiş\nA,{in_days(-400, '%d.%m.%Y')}", "bitiş"),
        ("blocked", "name,تاریخ پایان\nA,1404/12/13\nB,1405/11/02", "تاریخ پایان"),
        ("blocked", "name,status\nA,Open\nB,Closed", "status"),
    ],
)
def test_a_column_that_may_be_a_filter_is_named_in_any_language(add, layer, text, column):
    marks, report = add(layer, text)
    assert len(marks) == text.count("\n") and f"“{column}”" in report["said"]
    assert column in [found["column"] for found in report["filters"]]


@pytest.mark.parametrize(
    "text",
    [
        "address,phone\n1 High St,555-0100\n2 Low Rd,555-0101",
        "Adresse,Telefon\nHauptstraße 12,030 1234\nAm Markt 3,030 5678",
        "city,contact\nMosta,Ann\nNaxxar,Ben",
        "kind,built,floors\nschool,1970,2\nschool,1985,3",
        "ref,updated\nS-01,2020-01-05\nS-02,2021-03-09",
        "rektor\nAna\nBo\nCy\nDi\nEd",
    ],
)
def test_columns_that_only_describe_get_no_warning(add, text):
    header, *rows = text.split("\n")
    lines = [f"name,capacity,{header}", *(f"S{i},50,{row}" for i, row in enumerate(rows))]
    assert not add("shelters", "\n".join(lines))[1]["warnings"]


def test_kept_values_forgive_case_and_spacing_and_may_hold_commas(add):
    text = 'name,fase\nA,En espera\nB, EN  ESPERA \nC,"alta, a casa"\nD,\nE,otra'
    assert list(add("casualties", text, keep={"FASE": "en espera"})[0]["name"]) == ["A", "B"]
    assert list(add("casualties", text, keep={"fase": "alta, a casa"})[0]["name"]) == ["C"]
    assert list(add("casualties", text, keep={"fase": "otra,"})[0]["name"]) == ["D", "E"]
    assert list(add("casualties", text, keep={"name": ["B", "D"]})[0]["name"]) == ["B", "D"]


def test_a_value_or_column_that_is_not_there_is_named(add):
    text = "name,status\nA,Waiting\nB,Transported"
    with pytest.raises(api.InputError, match=r"has “wating” under “status”\. It holds: “Transported”, “Waiting”"):
        add("casualties", text, keep={"status": "Wating"})
    with pytest.raises(api.InputError, match="no column “phase”"):
        add("casualties", text, keep={"phase": "Waiting"})
    marks, report = add("casualties", text, keep={"status": "Transported,New"})
    assert list(marks["name"]) == ["B"] and "has “new” under" in report["said"]


def test_the_flag_may_be_repeated(add, command, tmp_path):
    plan = add("sites", "name,kind\nA,x\nB,y\nC,z")[1]["plan"]
    assert (
        command("add", plan, "casualties", tmp_path / "list.csv", "--keep", "kind=x", "--keep", "kind=z")[1]["added"]
        == 2
    )


def test_dates_are_kept_by_year_month_day_or_period(add):
    text = f"name,when\nA,2020-03-04 10:00\nB,2020-03-19 11:00\nC,2020-04-01 09:00\nD,{in_days(9)} 08:00"
    for wanted, names in (("2020-03", "AB"), ("2020-04-01", "C"), ("2020", "ABC"), ("future", "D")):
        assert "".join(add("casualties", text, keep={"when": wanted})[0]["name"]) == names


def test_a_wrong_value_in_a_row_that_does_not_count_stops_nothing(add):
    marks, report = add("casualties", "name,count,status\nA,3,Waiting\nB,see A,Duplicate")
    assert list(marks["count"]) == [3] and [row["name"] for row in report["rejected"]] == ["B"]


def test_a_list_in_which_nothing_counts_adds_nothing_and_says_why(add):
    marks, report = add("casualties", "name,count,status\nA,3,Transported")
    assert marks.empty and "1 of 1 rows do not count" in report["said"]


@pytest.mark.parametrize(
    ("properties", "counts"),
    [
        ({"damage_gra": "Destroyed"}, True),
        ({"damage_gra": "Possibly damaged"}, True),
        ({"damage_gra": "No visible damage"}, False),
        ({"grading": "Not Affected"}, False),
        ({"flooded": False}, False),
        ({"status": "Actual", "msgType": "Alert"}, True),
        ({"status": "Test", "msgType": "Alert"}, False),
        ({"status": "Actual", "msgType": "Cancel"}, False),
        ({"status": "Actual", "msgType": "Update", "responseType": "AllClear"}, False),
    ],
)
def test_a_standard_says_which_zones_count(make_plan, tmp_path, properties, counts):
    file = write(tmp_path / "zones.geojson", [zone(50, -20, 150, 20, **properties)])
    assert api.add_marks(make_plan(grid(2)), "hazards", file)["added"] == counts


def test_a_national_list_offers_only_the_rows_near_the_roads(add):
    far = [f"Far {i},{'many' if i else 9},{'x' if i % 2 else 'y'},{12 + i / 10},47" for i in range(30)]
    text = "\n".join(["name,BEDS,owner,lon,lat", "Near,300,z,10.001,45.001", *far])
    marks, report = add("hospitals", text, placed=True)
    assert list(marks["name"]) == ["Near"] and "30 of 31 rows lie far" in report["said"]
    assert "“BEDS” seems to count all of a hospital's beds" in report["said"]
    assert [found["column"] for found in report["filters"]] == ["near_roads"]
    assert len(add("hospitals", text.replace("many", "5"), placed=True, keep={"near_roads": "yes,no"})[0]) == 31


@pytest.mark.parametrize(
    ("text", "free", "said"),
    [
        ("capacity,Free beds\n400,12", 12, ""),
        ("beds,occupied,beds_available\n400,388,12", 12, ""),
        ("Camas totales,Camas libres\n400,12", 12, ""),
        ("total_beds,occupied_beds\n400,388", 12, "“total_beds” less “occupied_beds”"),
        ("beds,occupied\n400,410", 0, "“beds” less “occupied”"),
        ("beds,occupancy\n400,97", 400, "“occupancy” holds “97”"),
        ("Bed capacity,Beds in use\n90,80", 10, "“Bed capacity” less"),
        ("num_beds\n400", 400, "seems to count all"),
    ],
)
def test_total_beds_are_not_free_beds(add, text, free, said):
    marks, report = add("hospitals", text)
    assert list(marks["capacity"]) == [free] and (said in report["said"] if said else not report["warnings"])


@pytest.mark.parametrize(
    ("rows", "people", "said"),
    [
        (["A,12/03/2026 13:15,13", "A,12/03/2026 09:15,8", "a,13/03/2026 01:00,20"], 20, "only the latest"),
        (["A,09:15,8", "A,11:15,11", "B,11:20,4"], 15, "only the latest"),
        (["A,09:15,8", "A,11:15,3"], 11, "more than once"),
        (["A,,8", "A,,11"], 19, "more than once"),
        (["A,09:15,1", "A,09:20,1", "A,09:40,1"], 3, ""),
    ],
    ids=["dates", "clock", "falling", "undated", "one a row"],
)
def test_running_totals_count_once_and_further_people_add_up(add, rows, people, said):
    text = "\n".join(
        [
            "name,hora,injured,lon,lat",
            *(f"{row},10.0010{i},45.001" if ":" in row else f"{row},10.001,45.001" for i, row in enumerate(rows)),
        ]
    )
    marks, report = add("casualties", text, placed=True)
    assert marks["count"].sum() == people and said in report["said"]


@pytest.mark.parametrize(
    ("text", "people", "said"),
    [
        ("lugar,hora,injured\nPlaza,09:15,8\nPlaza,11:15,11", 11, "only the latest was taken: Plaza"),
        ("lugar,hora,injured\nPlaza,9.15,8\nPlaza,11.15,11", 19, "each row counts: Plaza"),
        ("hora,injured\n09:15,8\n11:15,11", 11, "only the latest was taken: row 2"),
        ("injured\n8\n11", 19, None),
    ],
)
def test_reports_on_one_place_are_found_without_a_known_heading_of_names(add, text, people, said):
    header, *rows = text.split("\n")
    marks, report = add(
        "casualties", "\n".join([f"{header},lon,lat", *(f"{row},10.001,45.001" for row in rows)]), placed=True
    )
    assert marks["count"].sum() == people and (said in report["said"] if said else not report["warnings"])


def test_calls_with_their_own_incident_numbers_add_up(add):
    text = "name,Incident No,at,injured,lon,lat\nA,17,09:15,2,10.001,45.001\nA,18,09:40,3,10.001,45.001"
    assert add("casualties", text, placed=True)[0]["count"].sum() == 5
    assert add("casualties", text.replace("18", "17"), placed=True)[0]["count"].sum() == 3


def test_a_total_of_beds_alone_is_not_taken(add):
    marks, report = add("hospitals", "name,total_beds\nA,400")
    assert marks["capacity"].isna().all() and "“total_beds” counts all" in report["said"]


def test_the_user_can_have_the_reports_added_up(make_plan):
    folder = FAULTS / "casualty-updates"
    plan = make_plan(folder / "roads.geojson")
    api.add_marks(plan, "casualties", folder / "casualties.csv", keep={"latest_report": "yes,no"})
    assert read_layer(plan, MARKS["casualties"])["count"].sum() == 32


def test_the_latest_report_decides_and_namesakes_elsewhere_stay(make_plan, tmp_path):
    reports = [("A", 0, 9, "08", "Waiting"), ("A", 0, 9, "09", "Transported"), ("A", 400, 4, "08", "Waiting")]
    points = [
        mark(x, 0, name=name, count=n, at=f"2026-03-12T{hour}:00", status=word) for name, x, n, hour, word in reports
    ]
    assert list(read_layer(make_plan(grid(3), casualties=points), MARKS["casualties"])["count"]) == [4]


def test_a_hospitals_latest_return_holds_even_if_it_is_lower(add):
    text = "name,beds,as_of,lon,lat\nH,30,2026-03-12 08:00,10.001,45.001\nH,4,2026-03-12 12:00,10.001,45.001"
    assert list(add("hospitals", text, placed=True)[0]["capacity"]) == [4]


@pytest.mark.parametrize("seed", range(5))
def test_estimates_keep_each_severitys_total_and_each_rows_size(add, seed):
    draw = random.Random(seed)
    rows = [(round(draw.random() * draw.choice((0.5, 20)), 2), draw.randint(1, 3)) for _ in range(60)]
    text = "\n".join(["count,severity,lon,lat", *(f"{n},{grade},10.001,45.001" for n, grade in rows)])
    marks, given = (
        add("casualties", text, placed=True)[0].reset_index(),
        pd.DataFrame(rows, columns=["count", "severity"]),
    )
    assert ((marks["count"] - given["count"]).abs() < 1).all()
    assert ((marks.groupby("severity")["count"].sum() - given.groupby("severity")["count"].sum()).abs() < 0.501).all()


def test_thousands_are_never_taken_for_estimates(add):
    with pytest.raises(api.InputError, match="thousands or decimals"):
        add("evacuees", "people\n1.250\n3.400")


def test_colours_under_a_forms_group_are_filtered_by_the_row(add):
    marks, report = add("casualties", "site/name,triage/red,triage/green,status\nA,2,5,Waiting\nB,1,1,Transported")
    assert marks[["name", "count", "severity"]].to_numpy().tolist() == [["A", 2, 3], ["A", 5, 1]]
    assert [value["rows"] for value in report["filters"][0]["values"]] == [1, 1]


@pytest.mark.parametrize("seed", range(5))
def test_keeping_gives_the_rows_of_a_plain_selection(add, seed):
    draw = random.Random(seed)
    rows = [(f"P{i}", draw.choice("abc"), draw.choice(("да", "нет", ""))) for i in range(40)]
    text = "\n".join(["name,one,two,lon,lat", *(f"{','.join(row)},10.001,45.001" for row in rows)])
    one, two = draw.sample("abc", 2), draw.sample(("да", "нет", ""), 2)
    marks, report = add("casualties", text, placed=True, keep={"one": one, "two": two})
    assert list(marks["name"]) == [name for name, a, b in rows if a in one and b in two] and not report["warnings"]


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        (["2026-03-04", "", "2026-03-14T06:00:00"], [["03-04", None, "03-14"]]),
        (["04/03/2026", "14/03/2026 06:00"], [["03-04", "03-14"]]),
        (["3/4/2026 6:00 PM", "3/14/2026 6:00 AM"], [["03-04", "03-14"]]),
        (["04.03.2026"], [["03-04"], ["04-03"]]),
        (["4 March 2026", "Mar 14, 2026"], [["03-04", "03-14"]]),
        ([1772625600000], [["03-04"]]),
        (["14/03/2026", "03/14/2026"], []),
        (["until further notice", "2026-03-04"], [[None, "03-04"]]),
        (["2026-03-04", "gate 5"], []),
        ([46085, "46095,5"], [["03-04", "03-14"]]),
        ([20260304], [["03-04"]]),
        (["1404/12/13"], []),
        (["12", "2026"], []),
    ],
)
def test_a_column_is_read_as_dates_in_each_way_that_fits_all_of_it(cells, days):
    readings = date_readings(pd.Series(cells, dtype=object, name="date"))
    assert [[None if pd.isna(day) else f"{day:%m-%d}" for day in reading] for reading in readings] == days


def test_nested_zones_count_once_also_where_each_becomes_one_point(make_plan):
    folder = FAULTS / "population-counted-twice"
    plan = make_plan(folder / "roads.geojson")
    api.add_marks(plan, "evacuees", folder / "census.geojson")
    assert read_layer(plan, MARKS["evacuees"])["people"].sum() == 1000


def test_a_raster_has_no_rows_to_keep(make_plan):
    folder = FAULTS / "raster-declared-unit"
    with pytest.raises(api.InputError, match="no rows to choose"):
        api.add_marks(make_plan(folder / "roads.geojson"), "hazards", folder / "depth.tif", keep={"band": "1"})
