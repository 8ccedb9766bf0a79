"""Line layers that say which roads cannot be driven: national codes, damage, limits and the rows to keep."""

import random

import geopandas as gpd
import pytest
import shapely

from crisisroads.engine import api
from crisisroads.engine.entry.calls import inspect_source
from crisisroads.engine.monitor import Monitor
from crisisroads.spec.errors import InputError
from crisisroads.spec.roads import describe_import
from places import DATA
from towns import road, write

PLAIN = {"highway": "residential", "oneway": "no", "speed_kmh": 60, "lanes": 2}


@pytest.fixture
def chain(tmp_path):
    """Import a chain of roads drawn eastwards, given a list of values for each column. Return links and report."""

    def call(columns, common=PLAIN, **options):
        rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
        lines = [road((100 * i, 0), (100 * i + 100, 0), **{**common, **row}) for i, row in enumerate(rows)]
        (tmp_path / "plan.gpkg").unlink(missing_ok=True)
        report = api.import_roads(write(tmp_path / "roads.geojson", lines), tmp_path / "plan.gpkg", **options)
        return gpd.read_file(tmp_path / "plan.gpkg", layer="roads"), {**report, "said": " ".join(report["warnings"])}

    return call


def cells(links, field):
    return links[field].astype(object).where(links[field].notna(), None).tolist()


def directions(links):
    """1 for one-way eastwards, -1 for westwards and 0 for both."""
    return [row.oneway * (1 if row.geometry.coords[0] < row.geometry.coords[-1] else -1) for row in links.itertuples()]


def test_the_ambulance_goes_round_the_steps(fault):
    plan = fault("national-road-codes")
    assert api.run("allocate", plan).summary["mean_min"] == pytest.approx(4000 / (25_000 / 60), rel=1e-3)


def test_the_ambulance_goes_round_a_road_that_is_not_passable(fault):
    assert api.run("allocate", fault("road-layer-damage")).summary["mean_min"] == pytest.approx(4, abs=0.005)


@pytest.mark.parametrize(
    ("column", "codes"),
    [
        ("sens", ["Direct", "Inverse", "Double", "NC"]),
        ("SENS", ["Sens direct", "Sens inverse", "Double sens", "Sans objet"]),
        ("sens_de_circulation", ["Sens direct", "Sens inverse", "Double sens", None]),
        ("sens_de_ci", ["Sens direct", "Sens inverse", "Double sens", None]),
        ("RIJRICHTNG", ["H", "T", "B", "O"]),
        ("AJOSUUNTA", [4, 3, 2, None]),
        ("OneWay", ["FT", "TF", "B", None]),
        ("TRAFFICDIR", ["Same direction", "Opposite direction", "Both directions", "Unknown"]),
    ],
)
@pytest.mark.parametrize("chosen", [False, True])
def test_national_one_way_codes(chain, column, codes, chosen):
    links, report = chain({column: codes}, {}, fields={"oneway": column} if chosen else {})
    assert directions(links) == [1, -1, 0, 0]
    assert "one-way" not in report["said"]


def test_the_user_outranks_a_national_code_and_is_asked_about_a_new_one(chain):
    assert directions(chain({"rijrichtng": ["H", "T"]}, {}, oneway_codes={"T": "both"})[0]) == [1, 0]
    assert directions(chain({"rijrichtng": ["H", "T"]}, {}, fields={"oneway": ""})[0]) == [0, 0]
    with pytest.raises(InputError, match="unknown codes “sens unique”"):
        chain({"sens": ["Double sens", "Sens unique"]}, {})


@pytest.mark.parametrize(
    "names",
    [
        "acces_vehicule_leger etat_de_l_objet position_par_rapport_au_sol vitesse_moyenne_vl restriction_de_hauteur",
        "ACCES_VL ETAT POS_SOL VIT_MOY_VL RESTR_H",
    ],
)
def test_bd_topo_3(chain, names):
    values = (
        ["Libre", "Restreint aux ayants droit", "Physiquement impossible", "Libre", "Libre"],
        ["En service", "En service", "En service", "En projet", "En service"],
        ["1", "-1", "Gué ou radier", "0", "0"],
        [60, 30, 0, 0, 1],
        [None, 2.5, None, None, None],
    )
    nature = ["Route à 1 chaussée"] * 4 + ["Chemin"]
    links, report = chain({**dict(zip(names.split(), values, strict=True)), "nature": nature}, {"importance": "3"})
    assert cells(links, "highway") == ["secondary"] * 4 + ["track"]
    assert cells(links, "modes") == ["both", "both", "walk", "drive", "walk"]
    assert cells(links, "access") == [None, "emergency", None, "barrier", None]
    assert links[["bridge", "tunnel", "ford"]][:3].to_numpy().tolist() == [[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert list(links["time_min"][:2]) == pytest.approx([0.1, 0.2], rel=1e-3)
    assert cells(links, "max_height_m") == values[-1] and "whatever" not in report["said"]


@pytest.mark.parametrize(
    ("columns", "common"),
    [
        ({"BST_CODE": ["HR", "FP", "CADO"]}, {"RIJRICHTNG": "B"}),
        ({"LINKKITYYP": [3, 8, 14]}, {"AJOSUUNTA": 2}),
    ],
)
def test_national_paths_and_roads_for_services(chain, columns, common):
    links, _ = chain(columns, common)
    assert (cells(links, "modes"), cells(links, "access")) == (["both", "walk", "both"], [None, None, "emergency"])


def test_canadas_winter_roads_and_closings(chain):
    columns = {"ROADCLASS": ["Local / Street", "Winter", "Collector"], "CLOSING": ["None", "Unknown", "Winter"]}
    assert cells(chain(columns, {"PAVSTATUS": "Paved"})[0], "closed_when") == [None, "seasonal", "winter"]


@pytest.mark.parametrize(("country", "kmh"), [("US", 48.28), ("CA", 30)])
def test_ng911_has_miles_outside_canada(chain, country, kmh):
    common = {"DiscrpAgID": "county.example", "Country_L": country, "SpeedLimit": 30, "OneWay": "B"}
    links, _ = chain({"RoadClass": ["Local", "Stairway"]}, common)
    assert (links["time_min"][0], cells(links, "modes")) == (pytest.approx(6 / kmh, rel=1e-3), ["both", "walk"])


@pytest.mark.parametrize("column", ["Fahrtrichtung", "mwelekeo"])
def test_an_unknown_one_way_column_is_named_and_the_advice_works(chain, column):
    columns = {column: ["beide", "hin", "beide", "zurück", "beide"]}
    said = chain(columns, {})[1]["said"]
    assert f"“{column}” (“beide”, “hin”, “zurück”)" in said and "has no one-way column" not in said
    codes = {"beide": "both", "hin": "forward", "zurück": "backward"}
    assert directions(chain(columns, {}, fields={"oneway": column}, oneway_codes=codes)[0]) == [0, 1, 0, -1, 0]


@pytest.mark.parametrize(
    ("column", "sound", "closed", "walked"),
    [
        ("Passable", "Yes", "NO", True),
        ("is_closed", False, True, True),
        ("closed", 0, 1, True),
        ("access", "yes", "no", True),
        ("road_status", "Open", "Closed - landslide", True),
        ("transitable", "sí", "no", True),
        ("état_route", "ok", "Coupée", True),
        ("وضعیت", "", "مسدود", True),
        ("damage_gra", "No visible damage", "Damaged", True),
        ("damage_gra", "No visible damage", "Destroyed", False),
        ("bridge", "no", "collapsed", False),
        ("remarks", None, "Bridge washed out", False),
        ("STATUS", "Existing", "Proposed", False),
    ],
)
@pytest.mark.parametrize("tagged", [{}, {"osm_id": 7}])
def test_a_closed_road_stays_in_the_plan_until_its_value_is_kept(chain, column, sound, closed, walked, tagged):
    columns, common = {column: [sound, closed, sound]}, PLAIN | tagged
    links, report = chain(columns, common)
    if tagged and column == "access":  # there it is a tag, and bars walkers too
        assert len(links) == 2
        return
    is_shut = (links["access"] == "barrier") | (links["modes"] == "walk")
    assert (list(is_shut), links["modes"][1] != "drive") == ([False, True, False], walked)
    assert ("1 ways are tagged" if tagged else f"“{column}”") in report["said"] and "whatever" not in report["said"]
    offer = report["filters"][0]
    assert {(value["rows"], value["kept"]) for value in offer["values"]} == {(2, True), (1, False)}
    links, report = chain(columns, common, keep={column: [value["value"] for value in offer["values"]]})
    assert (cells(links, "access"), set(links["modes"]), report["warnings"]) == ([None] * 3, {"both"}, [])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("inapitika", ["ndiyo", "ndiyo", "hapana", "ndiyo"]),
        ("通行", ["可", "可", "不可", "可"]),
        ("flag", [0, 0, 1, 0]),
        ("closed_until", [None, "2031-05-04", None]),
        ("damage", [0, 1, 4, 0]),
        ("passable", ["yes", "4x4 only", "yes", "yes"]),
        ("access", ["yes", "on foot", "yes", "yes"]),
        ("damage_gra", ["No visible damage", "Possibly damaged"]),
    ],
)
def test_a_column_that_may_close_roads_is_named_and_closes_none(chain, column, values):
    links, report = chain({column: values})
    assert f"“{column}”" in report["said"] and links["access"].isna().all()


def test_columns_that_only_describe_roads_are_offered_without_a_warning(chain):
    columns = {"SURFACE": "aaab", "JURISD": "aabb", "PREDIR": "NNSS", "STATE": ["CA", "CA", "CA", "NV"]}
    report = chain({**columns, "passable": ["yes"] * 4, "status": ["Open", "Open", "Existing", None]})[1]
    assert report["warnings"] == []
    assert {offer["column"] for offer in report["filters"]} == {*columns, "status"}
    assert "Rows can also be chosen by" in " ".join(describe_import(report))


@pytest.mark.parametrize("seed", range(4))
def test_exactly_the_kept_rows_are_taken(chain, seed):
    chance = random.Random(seed)
    kinds = ["a", *chance.choices("abc", k=11)]
    kept = {"a", chance.choice("abc")}
    columns = {"kind": kinds, "name": [*map(str, range(12))], "oneway": ["no" if k in kept else "odd" for k in kinds]}
    links, report = chain(columns, keep={"KIND": ",".join(kept)})
    assert list(links["name"]) == [str(i) for i, kind in enumerate(kinds) if kind in kept]
    assert sum(report["skipped"].values()) == 12 - len(links)


def test_rows_cannot_be_chosen_in_an_osm_file(tmp_path):
    with pytest.raises(InputError, match="only in a line layer"):
        api.import_roads(DATA / "faults/osm-destroyed/roads.osm", tmp_path / "plan.gpkg", keep={"highway": "tertiary"})


def test_the_dialogs_counts_are_of_the_whole_file(tmp_path):
    lines = [road((i, 0), (i + 1, 0), passable="no" if i == 2100 else "yes") for i in range(2101)]
    (offer,) = inspect_source(str(write(tmp_path / "roads.geojson", lines)), "roads", Monitor())["filters"]
    assert offer["values"] == [{"value": "no", "rows": 1, "kept": False}, {"value": "yes", "rows": 2100, "kept": True}]


@pytest.mark.parametrize(
    ("column", "values", "field", "stored", "warns"),
    [
        ("maxheight", ["2.5", "none"], "max_height_m", [2.5, None], False),
        ("Max height (ft)", [10, 0], "max_height_m", [3.048, None], False),
        ("CLEARANCE", [10, 9999], "max_height_m", [3.048, None], True),
        ("height_limit", ["low", "3 m"], "max_height_m", [None, 3], True),
        ("width_limit_cm", [220, None], "max_width_m", [2.2, None], False),
        ("WeightLimitLbs", [20_000, None], "max_weight_t", [9.072, None], False),
        ("seasonal", ["yes", "no"], "closed_when", ["seasonal", None], False),
        ("closed_when", ["Nov-Apr", "never"], "closed_when", ["Nov-Apr", None], False),
        ("access:conditional", ["no @ (Nov-Apr)", "yes @ Su"], "closed_when", ["Nov-Apr", None], False),
    ],
)
def test_limits_and_seasons_in_columns(chain, column, values, field, stored, warns):
    links, report = chain({column: values})
    assert (cells(links, field), bool(report["warnings"])) == (stored, warns)


def test_a_closed_line_drawn_over_a_street_closes_it(tmp_path):
    lines = [road((0, 0), (50, 9), (100, 0), status="open"), road((50, 9), (100, 0), status="destroyed")]
    api.import_roads(write(tmp_path / "roads.geojson", lines), tmp_path / "plan.gpkg")
    assert cells(gpd.read_file(tmp_path / "plan.gpkg", layer="roads"), "access") == [None, "barrier"]


def denied(**when):
    return {"access_type": "denied", "when": when}


def allowed(**when):
    return {"access_type": "allowed", "when": when}


def size(dimension, comparison, value, unit):
    return [{"dimension": dimension, "comparison": comparison, "value": value, "unit": unit}]


@pytest.mark.parametrize(
    ("kind", "rules", "values"),
    [
        ("primary", [denied(mode=["motor_vehicle"]), allowed(mode=["emergency"])], {"access": "emergency"}),
        ("primary", [denied(mode=["motor_vehicle"]), allowed(mode=["bicycle"])], {"modes": "walk"}),
        ("track", [allowed(mode=["motor_vehicle"])], {"modes": "both", "access": None}),
        ("track", [allowed(mode=["foot"])], {"modes": "walk"}),
        ("pedestrian", [allowed(mode=["emergency"])], {"modes": "both", "access": "emergency"}),
        (
            "primary",
            [denied(vehicle=size("height", "greater_than", 10, "ft"))],
            {"max_height_m": 3.048, "modes": "both"},
        ),
        (
            "primary",
            [denied(mode=["vehicle"]), allowed(vehicle=size("weight", "less_than_equal", 3500, "kg"))],
            {"max_weight_t": 3.5, "modes": "both"},
        ),
        ("primary", [denied(mode=["hgv"], vehicle=size("weight", "greater_than", 7.5, "t"))], {"max_weight_t": None}),
        ("primary", [denied(during="Nov-Apr")], {"closed_when": "Nov-Apr", "modes": "both"}),
    ],
)
def test_overtures_rules_for_vehicles(chain, kind, rules, values):
    links, report = chain({"access_restrictions": [rules]}, {"subtype": "road", "class": kind})
    assert {field: cells(links, field)[0] for field in values} == values
    assert "not used" not in report["said"]


def test_a_published_bd_topo_file_has_its_one_way_roads_the_right_way(shared, tmp_path):
    source = shared / "data/as-published/bdtopo-route.zip"
    report = api.import_roads(source, tmp_path / "plan.gpkg")
    links, given = gpd.read_file(tmp_path / "plan.gpkg", layer="roads"), gpd.read_file(source).to_crs(4326)
    assert (report["links"], report["oneway_links"], report["rules"]["destroyed"]) == (len(given), 1152, 1)
    lines = given.geometry.force_2d()
    driven = lines.where(given["sens"] != "Inverse", lines.reverse())
    assert shapely.equals_exact(links.geometry.to_numpy(), driven.to_numpy(), 1e-6).all()
    is_path = given["nature"].isin(["Chemin", "Sentier", "Escalier", "Piste cyclable"])
    assert list(links["modes"] == "walk") == list(is_path)
    assert (links["bridge"].sum(), links["tunnel"].sum(), links["ford"].sum()) == (62, 3, 1)
    assert "--keep COLUMN=VALUE)" not in " ".join(report["warnings"])


def test_jakartas_classes_are_in_the_column_with_osms_words(shared, tmp_path):
    source = shared / "data/as-published/jakarta-roads-and-flood.zip"
    report = api.import_roads(source, tmp_path / "plan.gpkg", source_layer="jakarta_roads")
    assert report["fields"]["highway"] == "OSM_TYPE" and report["drive_links"] < report["links"]


@pytest.mark.parametrize("file", ["roads/santa-monica/centerlines.geojson", "seaside/road_network.shp"])
def test_ordinary_centrelines_have_no_column_in_doubt(shared, file, tmp_path):
    said = " ".join(api.import_roads(shared / "data" / file, tmp_path / "plan.gpkg")["warnings"])
    assert "--keep" not in said and "oneway=COLUMN" not in said
