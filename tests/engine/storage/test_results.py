"""A saved result reads back as it was, and says when it was calculated."""

import sqlite3
import time
from contextlib import closing

import pandas as pd
import pyogrio
import pytest

from crisisroads.common.products.export_context import ExportContext
from crisisroads.common.products.export_request import ExportRequest
from crisisroads.engine import api
from crisisroads.engine.storage import result as storage
from towns import grid, mark


@pytest.fixture
def plan(make_plan):
    casualties = [mark(0, 0, name="بیمارستان", count=2**30), mark(200, 0, name="it's", count=1)]
    return make_plan(grid(3), casualties=casualties, hospitals=[mark(400, 400, capacity=2**30 + 1)])


def test_a_result_reads_back_as_it_was_from_a_geopackage_1_2(plan, tmp_path):
    result = api.run("allocate", plan, out=tmp_path / "result.gpkg")
    loaded = api.Result.load(tmp_path / "result.gpkg")
    assert loaded.summary == result.summary
    routes = loaded.layers["routes"].reset_index(drop=True)
    pd.testing.assert_frame_equal(routes, result.layers["routes"], check_dtype=False)
    with closing(sqlite3.connect(tmp_path / "result.gpkg")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (10200,)


def test_a_layer_that_a_script_changed_is_saved_as_it_is(plan, tmp_path):
    result = api.run("allocate", plan)
    result.layers["routes"] = result.layers["routes"].assign(note="mine", people=0.5).to_crs(32632)
    result.save(tmp_path / "result.gpkg")
    routes = pyogrio.read_dataframe(tmp_path / "result.gpkg", layer="routes")
    assert (set(routes["note"]), set(routes["people"]), routes.crs) == ({"mine"}, {0.5}, 32632)


def test_only_a_large_layer_has_a_spatial_index(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "INDEXED_FROM", 2)
    api.run("allocate", plan, out=tmp_path / "result.gpkg")
    infos = [pyogrio.read_info(tmp_path / "result.gpkg", layer=name) for name in ("routes", "hospitals")]
    assert [info["capabilities"]["fast_spatial_filter"] for info in infos] == [True, False]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="The time zone cannot be set here.")
def test_products_print_the_time_of_the_run_not_of_the_file(plan, tmp_path):
    result = api.run("allocate", plan)
    result.summary["created"] = "2024-03-05 07:41:09.000+03:30"
    result.save(tmp_path / "result.gpkg")
    request = ExportRequest.checked(plan, tmp_path / "result.gpkg", tmp_path / "map.pdf", {})
    context = ExportContext(plan, request.result, request.options)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1")
        time.tzset()
        subtitle = context.subtitle
    time.tzset()
    assert subtitle.endswith("Calculated 2024-03-05 05:11 CET")
