"""Zones that are picked by a threshold: classes with units, and classes in words."""

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from crisisroads.engine import api
from crisisroads.engine.sources.marks.grade_classes import read_grade
from crisisroads.engine.storage.plan import read_layer
from crisisroads.spec.layers import MARKS, ZONE_THRESHOLD
from places import DATA
from rasters import write_raster
from towns import lonlat, road, write, zone


@pytest.fixture
def taken(make_plan, tmp_path):
    """Add a zone for each value of some columns. Return the positions of those that were taken, and the report."""

    def add(columns, threshold, **options):
        plan = make_plan([road((0, 0), (900, 0), oneway=0)])
        rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
        source = write(tmp_path / "z.geojson", [zone(100 * i, -9, 100 * i + 99, 9, **r) for i, r in enumerate(rows)])
        report = api.add_marks(plan, "hazards", source, threshold=threshold, **options)
        ground = read_layer(plan, MARKS["hazards"]).union_all()
        return [i for i in range(len(rows)) if ground.contains(shapely.Point(lonlat(100 * i + 50, 0)))], report

    return add


@pytest.mark.parametrize(
    ("folder", "file", "options"),
    [
        ("depth-classes-mixed-units", "classes.geojson", ["--threshold", "30"]),
        ("depth-classes-mixed-units", "classes.geojson", ["--threshold", "0.3"]),
        ("depth-classes-mixed-units", "classes.geojson", ["--threshold", "30cm"]),
        ("word-classes", "zones.geojson", ["--field", "value=hazard", "--threshold", "High"]),
        ("word-classes", "zones.geojson", ["--threshold", "medium"]),
    ],
)
def test_the_direct_road_closes(command, tmp_path, folder, file, options):
    folder, plan = DATA / "faults" / folder, tmp_path / "plan.gpkg"
    api.import_roads(folder / "roads.geojson", plan)
    for layer in ("casualties", "hospitals"):
        api.add_marks(plan, layer, folder / f"{layer}.csv")
    assert command("add", plan, "hazards", folder / file, *options)[0] == 0
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(4, abs=0.005)


@pytest.mark.parametrize(
    "classes",
    [
        ["10 - 50 cm", "50 cm - 1 m", "1 - 2 m", ">2m"],
        ["bis 0,5 m", "0,5 bis 1 m", "1 bis 2 m", "über 2 m"],
        ["0.5m未満", "0.5m以上1.0m未満", "1.0ｍ～2.0ｍ未満", "2.0m以上"],
        ["menos de 50 cm", "de 0,5 a 1 metro", "entre 1 y 2 metros", "más de 2 m"],
        ["moins de 50 cm", "de 0,5 à 1 m", "1 à 2 mètres", "plus de 2 m"],
        ["کمتر از ۵۰ سانتی‌متر", "۰٫۵ تا ۱ متر", "۱ تا ۲ متر", "بیش از ۲ متر"],
        ["poniżej 0,5 m", "od 0,5 do 1 m", "od 1 do 2 m", "powyżej 2 m"],
        ["до 50 см", "0,5–1 м", "1–2 м", "более 2 м"],
        ["0-6 in", '6" - 1\'10"', "2 to 6 feet", "6 ft+"],
        ["1: < 0.5 m", "2: 0.5-1 m", "3 (1-2 m)", "4 - >2 m"],
        ["Low (≤ 500 mm)", "Medium (500 - 1,000 mm)", "High (1,000 - 2,000 mm)", "Extreme (2,000 mm or more)"],
        ["< 0.5 m (1.6 ft)", "500 - 1 000 mm", "1 - 2 m (3.3 - 6.6 ft)", "not less than 2 m"],
        ["dry", "0.5 - 1", "1 - 2", "2 m -"],
    ],
)
def test_classes_are_compared_in_one_unit(taken, classes):
    assert taken({"depth": classes}, "50cm")[0] == [1, 2, 3]
    assert taken({"depth": classes}, "1,2 m")[0] == [2, 3]
    assert taken({"depth": classes}, "9 ft")[0] == [3]


@pytest.mark.parametrize(
    "columns",
    [
        {"depth_cm": [20, 40], "year": [2001, 2002], "cost": [9, 1]},
        {"Tiefe [cm]": ["10,5", "1.200"]},
        {"depth_mm": ["90", "1,200"]},
        {"depth_mm": [1.234, 300]},
        {"Depth (ft)": [0.9, 1.1]},
        {"waterDepthMm": [290, 300]},
        {"浸水深(m)": ["0 - 0.3", "0.3 - 1"]},
        {"value": [20, 1], "unit": ["cm", "m"]},
    ],
)
def test_a_heading_or_a_column_gives_the_unit(taken, columns):
    found, report = taken(columns, "0.3 m")
    assert found == [1]
    assert len(report["warnings"]) == 1


def test_a_bare_threshold_is_in_the_columns_only_unit(taken):
    found, report = taken({"depth": ["0 - 30 cm", "30 - 90 cm"]}, 30)
    assert found == [1]
    assert "reach 30 cm" in report["warnings"][0] and "Left out: “0 - 30 cm”" in report["warnings"][0]


def test_a_bare_threshold_among_mixed_units_is_never_read_silently(taken):
    assert "was read as 30 cm" in taken({"depth": ["10 - 50 cm", "1 - 2 m"]}, 30)[1]["warnings"][0]
    with pytest.raises(api.InputError, match="with its unit, as in 2cm"):
        taken({"depth": ["1 - 5 cm", "1 - 3 m"]}, 2)


@pytest.mark.parametrize(
    ("columns", "threshold", "said"),
    [
        ({"depth": [0.2, 40]}, "30 cm", "bare number"),
        ({"pgv": ["5 cm/s", "50 cm/s"]}, "30 cm", "bare number"),
        ({"depth": ["10-50 公分", "1-2 公尺"]}, 30, "it is not known which"),
        ({"depth": ["1 m", "deep"]}, 1, "“deep” in the column “depth” is not a number"),
        ({"hazard": ["1 in 30 years", "1 in 100 years"]}, 50, "it is not known which"),
        ({"depth": [1, 2]}, "1,200", "without the comma"),
        ({"hazard": ["Low", "High"]}, "Extreme", "It holds: “Low”, “High”"),
        ({"hazard": ["Low", "High"]}, 2, "it is not known which"),
        ({"hazard": ["Yellow", "Red"]}, "High", "it is not known which"),
        ({"hazard": ["Low ground", "High"]}, "High", "it is not known which"),
    ],
)
def test_what_cannot_be_compared_is_refused(taken, columns, threshold, said):
    with pytest.raises(api.InputError, match=said):
        taken(columns, threshold)


@pytest.mark.parametrize(
    ("classes", "threshold"),
    [
        (["Very low", "Medium", "HIGH", "very_high"], "High"),
        (["Minor", "Moderate", "Severe", "Extreme"], "severe"),
        (["Low", "Low to moderate", "Moderate-High", "VeryHigh"], "High"),
        (["1 - Low", "2 - Medium", "3 - High hazard", "4 - Extreme (over 2 m)"], "High"),
        (["Muy baja", "Media", "Alta", "Peligro muy alto"], "alto"),
        (["Aléa faible", "Moyen", "Fort", "Très fort"], "High"),
        (["gering", "mittlere Gefahr", "hoch", "sehr hohe Gefährdung"], "hoch"),
        (["Baixo", "Médio", "Alto", "Muito alto"], "Alto"),
        (["کم", "متوسط", "زیاد", "بسیار زیاد"], "زياد"),
        (["Green", "Yellow", "Amber", "Red"], "orange"),
        (["V", "VI (Strong)", "VII", "Ⅷ-Ⅸ"], "VII"),
        (["≤ V", "< VII", "VI or more", "≥ VIII"], 7),
        ([5, 6.5, 7, 8], "VII"),
        (["H1", "H2", "H3", "H4"], "H3"),
        (["0.1 g", "0.2g", "0.3 g", "0.4 g"], "0.3g"),
    ],
)
def test_a_class_takes_those_above_it(taken, classes, threshold):
    assert taken({"OBJECTID": [4, 3, 2, 1], "class": classes}, threshold)[0] == [2, 3]


def test_a_word_finds_its_column_under_any_heading(taken):
    assert taken({"depth": [9, 1], "gevaar": ["Low", "High"]}, "High")[0] == [1]


@pytest.mark.parametrize("fields", [{}, {"value": "zona"}])
def test_words_of_unknown_order_lead_to_a_filter_that_works(taken, fields):
    columns = {"zona": ["Rendah", "Tinggi", "Sedang"]}
    with pytest.raises(api.InputError, match=r"“Rendah”, “Tinggi”, “Sedang”.*--keep COLUMN=VALUE"):
        taken(columns, "Tinggi", fields=fields)
    assert [one["column"] for one in taken(columns, None, fields=fields)[1]["filters"]] == ["zona"]
    found, report = taken(columns, None, fields=fields, keep={"zona": "Tinggi,Sedang"})
    assert (found, report["warnings"]) == ([1, 2], [])


@given(st.integers(1, 400), st.integers(1, 400), st.sampled_from([" - ", "–", " bis ", " to ", "～"]), st.booleans())
def test_a_class_holds_the_same_depths_in_any_unit(low_cm, more_cm, joint, comma):
    high_m = f"{(low_cm + more_cm) / 100:g}".replace(".", "," if comma else ".")
    for text in (f"{low_cm} cm{joint}{high_m} m", f"{10 * low_cm}{joint}{10 * (low_cm + more_cm)}mm"):
        grade = read_grade(text).in_metres("m")
        assert grade.least == pytest.approx(low_cm / 100)
        assert (low_cm + more_cm - 0.1) / 100 < grade.most < (low_cm + more_cm) / 100


def test_a_raster_needs_a_number(make_plan, tmp_path):
    plan, source = make_plan([road((0, 0), (400, 0))]), write_raster(tmp_path / "d.tif", [0, 1, 0, 0])
    with pytest.raises(api.InputError, match="not “High”"):
        api.add_marks(plan, "hazards", source, threshold=ZONE_THRESHOLD.check("High"))
    assert api.add_marks(plan, "hazards", source, threshold=ZONE_THRESHOLD.check("0,3"))["added"] == 1
