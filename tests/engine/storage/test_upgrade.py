"""A plan of format 1 is read as it is, and brought up to date when something is written to it."""

import sqlite3
from contextlib import closing

import pyogrio
import pytest

from crisisroads.common.upgrade import stamps_of
from crisisroads.engine import api
from crisisroads.engine.storage.plan import plan_info
from places import unpack_format_1
from towns import mark, road, write


@pytest.fixture
def old(tmp_path):
    return unpack_format_1(tmp_path)


def schema(path):
    layers = [name for name, _ in pyogrio.list_layers(path)]
    infos = {name: pyogrio.read_info(path, layer=name) for name in layers}
    with closing(sqlite3.connect(path)) as database:
        triggers = database.execute("SELECT name FROM sqlite_master WHERE name LIKE 'crisisroads%'").fetchall()
    fields = {name: dict(zip(info["fields"], info["ogr_types"], strict=True)) for name, info in infos.items()}
    return fields, {name: (info["geometry_type"], info["crs"]) for name, info in infos.items()}, set(triggers)


def test_a_run_leaves_an_old_plan_as_it_is(old):
    before = (old / "plan.gpkg").read_bytes()
    api.run("allocate", old / "plan.gpkg")
    assert (old / "plan.gpkg").read_bytes() == before


def test_adding_a_mark_gives_it_the_layout_of_a_new_plan_and_keeps_its_results_current(old, make_plan):
    api.add_marks(old / "plan.gpkg", "shelters", write(old / "more.geojson", [mark(0, 0, capacity=1)]))
    assert plan_info(old / "plan.gpkg")["format_version"] == 3
    assert schema(old / "plan.gpkg") == schema(make_plan([road((0, 0), (100, 0))]))
    shelters = pyogrio.read_dataframe(old / "plan.gpkg", layer="shelters")
    assert shelters["joins"].fillna("").tolist() == ["spot", "spot", "spot", ""]
    stored = api.Result.load(old / "results/allocate.gpkg").summary
    inputs = api.run("allocate", old / "plan.gpkg").summary["inputs"]
    assert inputs.items() <= stamps_of(stored, plan_info(old / "plan.gpkg")).items()
    api.export(old / "plan.gpkg", old / "results/allocate.gpkg", old / "routes.gpx")


def test_a_closure_line_outdates_a_result_from_before_there_were_any(old):
    api.add_marks(old / "plan.gpkg", "closures", write(old / "line.geojson", [road((100, -10), (100, 10))]))
    with pytest.raises(api.InputError, match=r"out of date.*closures"):
        api.export(old / "plan.gpkg", old / "results/allocate.gpkg", old / "routes.gpx")


def test_importing_again_upgrades_and_keeps_the_old_file(old):
    before = (old / "plan.gpkg").read_bytes()
    api.import_roads(write(old / "roads.geojson", [road((0, 0), (800, 0))]), old / "plan.gpkg")
    assert (old / "plan.before-import-1.gpkg").read_bytes() == before
    blocks = pyogrio.read_dataframe(old / "plan.gpkg", layer="blocked")
    assert blocks["name"].tolist() == ["Wall"] and blocks["extent"].tolist() == ["link"]


def test_a_users_own_column_with_a_new_fields_name_is_passed_over(old):
    report = api.add_marks(old / "plan.gpkg", "blocked", write(old / "b.geojson", [mark(100, 0, extent="partial")]))
    assert report["added"] == 1 and "“extent” was not used, because “partial”" in report["warnings"][0]


def test_added_values_go_to_the_columns_of_their_names_in_whatever_order(old):
    with closing(sqlite3.connect(old / "plan.gpkg")) as database:
        database.execute("ALTER TABLE casualties ADD COLUMN phone TEXT")
    for values in ({"count_light": 1}, {"count_heavy": 9, "count_light": 2}):
        api.add_marks(old / "plan.gpkg", "casualties", write(old / "more.geojson", [mark(0, 0, **values)]))
    added = pyogrio.read_dataframe(old / "plan.gpkg", layer="casualties").tail(2)
    assert added[["count_light", "count_heavy"]].fillna(-1).to_numpy().tolist() == [[1, -1], [2, 9]]
    assert added["phone"].isna().all()
