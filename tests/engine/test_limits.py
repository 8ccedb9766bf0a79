"""Past a limit, input is refused with a message and nothing is written. Most tests lower the limit."""

import gzip
import zipfile
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import openpyxl
import pytest

from crisisroads.engine import api, limits
from crisisroads.engine.analyses.evacuate.params import EvacuationBudgetParams
from crisisroads.engine.graph.forest_params import ForestParams
from crisisroads.engine.network.paths import QuickestPaths
from towns import grid, mark, write, zone


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    api.import_roads(write(folder / "roads.geojson", grid(3)), folder / "plan.gpkg")
    api.add_marks(folder / "plan.gpkg", "hospitals", write(folder / "two.geojson", [mark(0, 0), mark(200, 0)]))
    return folder / "plan.gpkg"


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg"])
def test_too_many_roads_are_refused_before_they_are_read(suffix, monkeypatch, tmp_path):
    gpd.GeoDataFrame.from_features(grid(3), crs=4326).to_file(tmp_path / f"roads{suffix}")
    monkeypatch.setattr(limits, "MOST_LINKS", 11)
    monkeypatch.delattr("pyogrio.read_dataframe")
    with pytest.raises(api.InputError, match="more than 11 roads"):
        api.import_roads(tmp_path / f"roads{suffix}", tmp_path / "plan.gpkg")
    assert not (tmp_path / "plan.gpkg").exists()


def test_a_table_of_over_a_million_rows_is_refused(plan, tmp_path):
    (tmp_path / "in.csv").write_text("lon,lat\n" + "10,45\n" * 1_000_100)
    with pytest.raises(api.InputError, match="more than 1,000,000 rows"):
        api.add_marks(plan, "casualties", tmp_path / "in.csv")


def test_marks_count_with_those_already_in_the_layer(plan, monkeypatch):
    before = plan.read_bytes()
    monkeypatch.setattr(limits, "MOST_MARKS", 3)
    with pytest.raises(api.InputError, match="the layer hospitals comes to more than 3 rows"):
        api.add_marks(plan, "hospitals", plan.with_name("two.geojson"), scenario="Again")
    assert plan.read_bytes() == before


def test_orders_for_too_many_points_are_refused_with_a_way_out(make_plan):
    params = [EvacuationBudgetParams(most_ordered_points=1)]
    evacuees = [mark(0, 0, people=5), mark(0, 200, people=5)]
    plan = make_plan(grid(2), evacuees=evacuees, shelters=[mark(200, 200, capacity=10)])
    with pytest.raises(api.InputError, match=r"1 evacuee points, and there are 2.*--no-orders"):
        api.run("evacuate", plan, params=params)
    assert api.run("evacuate", plan, orders=False, params=params).summary["evacuated"] == 10


def test_an_evacuation_through_a_road_of_almost_no_capacity_ends(make_plan):
    marks = {"evacuees": [mark(0, 0, people=600)], "shelters": [mark(200, 200, capacity=600)]}
    plan = make_plan(grid(2, capacity_vph=600), hazards=[zone(-50, -50, 50, 50, capacity_factor=1e-9)], **marks)
    summary = api.run("evacuate", plan, persons_per_vehicle=1, orders=False).summary
    assert summary["ninety_min"] == pytest.approx(540 / (2 * 10e-9), rel=0.01)  # two streets, 10 a minute each


def test_too_many_matrix_cells_are_refused_before_any_search():
    no_arcs = SimpleNamespace(starts=np.asarray, ends=np.asarray, forest_params=ForestParams())
    with pytest.raises(api.InputError, match="more than 100,000,000 pairs"):
        QuickestPaths(no_arcs, np.arange(10_001), np.arange(10_000), api.Monitor()).time_min  # noqa: B018


@pytest.mark.parametrize(("name", "gigabytes"), [("a.osm.pbf", 1), ("a.geojson", 2), ("a.graphml", 2), ("a.osm", 4)])
def test_a_huge_file_is_refused_by_its_size(name, gigabytes, tmp_path):
    with (tmp_path / name).open("wb") as stream:
        stream.truncate(gigabytes * limits.GB + 1)  # a sparse file, which takes no room
    with pytest.raises(api.InputError, match=f"more than {gigabytes} GB"):
        api.import_roads(tmp_path / name, tmp_path / "plan.gpkg")
    (tmp_path / name).unlink()


@pytest.mark.parametrize("name", ["a.zip", "a.osm.gz", "a.geojson.gz", "a.xlsx"])
def test_a_small_archive_that_unpacks_to_too_much_is_refused(name, plan, monkeypatch, tmp_path):
    path, blanks = tmp_path / name, b"<osm>" + b" " * 200_000
    if name.endswith(".gz"):
        path.write_bytes(gzip.compress(blanks))
    else:
        if name.endswith(".xlsx"):
            openpyxl.Workbook().save(path)
        with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("roads.geojson", blanks)
    for limit in ("MOST_UNPACKED_BYTES", "MOST_TEXT_BYTES"):
        monkeypatch.setattr(limits, limit, 100_000)
    with pytest.raises(api.InputError, match="GB of data, which is the limit"):
        api.add_marks(plan, "hospitals", path) if name == "a.xlsx" else api.import_roads(path, tmp_path / "plan.gpkg")
