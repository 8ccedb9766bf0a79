import gzip
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import geopandas as gpd
import pyogrio
import pytest

from crisisroads.engine import api
from crisisroads.engine.entry import calls
from crisisroads.engine.network.snapping import snap_marks
from crisisroads.engine.storage import plan as plans
from crisisroads.engine.storage.plan import open_plan
from crisisroads.spec.layers import MARKS
from places import DATA
from towns import grid, mark, write


@pytest.fixture
def plan(make_plan):
    return make_plan(grid(2), casualties=[mark(0, 0, name="A", count=2)], hospitals=[mark(200, 0, capacity=5)])


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        # The spatial index's triggers name GDAL's functions, though an edit of attributes never calls them.
        for name in ("ST_IsEmpty", "ST_MinX", "ST_MaxX", "ST_MinY", "ST_MaxY"):
            database.create_function(name, 1, lambda geometry: 0)
        return database.execute(statement).fetchall()


def test_a_plan_has_every_layer_and_a_version_that_old_gdal_reads(plan):
    assert {"roads", *MARKS} <= set(pyogrio.list_layers(plan)[:, 0])
    assert plans.plan_info(plan)["format_version"] == 3
    assert sql(plan, "PRAGMA user_version") == [(10200,)]


def test_a_plan_of_the_first_format_opens_solves_and_takes_more_marks(tmp_path):
    """Never make this file again: it stands for the plans that users already have.

    Ten casualties are two minutes from eight beds. In the scenario a block doubles that, and a stand-in has five beds.
    """
    plan = tmp_path / "old.gpkg"
    plan.write_bytes(gzip.decompress((DATA / "plan-format-1.gpkg.gz").read_bytes()))
    for scenario, expected in ((None, (8, 16)), ("Flood", (5, 20))):
        summary = api.run("allocate", plan, scenario=scenario).summary
        assert (summary["assigned"], summary["person_min"]) == pytest.approx(expected)
    api.add_marks(plan, "hospitals", write(tmp_path / "more.geojson", [mark(0, 0, capacity=2)]))
    assert api.run("allocate", plan).summary["assigned"] == 10
    report = api.add_marks(plan, "hospitals", shutil.copyfile(plan, tmp_path / "copy.gpkg"))
    assert any("stand in for others" in warning for warning in report["warnings"])


def test_the_roads_stay_warm_until_any_program_edits_them(plan):
    roads = plans.open_plan(plan).roads
    sql(plan, "UPDATE casualties SET count = 3")
    assert plans.open_plan(plan).roads is roads
    sql(plan, "UPDATE roads SET time_min = 2")
    assert api.run("allocate", plan).summary["person_min"] == 6
    gpd.read_file(plan, layer="roads").assign(time_min=5.0).to_file(plan, layer="roads")
    assert api.run("allocate", plan).summary["person_min"] == 15


def test_importing_again_keeps_the_marks_and_a_copy(plan, tmp_path):
    report = api.import_roads(write(tmp_path / "slow.geojson", grid(3, time_min=4)), plan)
    (copy,) = tmp_path.glob("*.before-import-1.gpkg")
    assert str(copy) in report["warnings"][-1]
    assert [api.run("allocate", path).summary["person_min"] for path in (plan, copy)] == [8, 2]


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("UPDATE crisisroads_info SET value = '4' WHERE key = 'format_version'", "newer Crisis Roads"),
        ("UPDATE roads SET time_min = NULL WHERE fid = 3", "time_min .* feature 3"),
        ("UPDATE casualties SET count = -4", "Casualty points, “A”: “People”"),
        ("UPDATE hospitals SET status = 'shut'", "“Status” must be one of"),
        ("ALTER TABLE hospitals DROP COLUMN capacity", "lost its field capacity"),
        ("DELETE FROM hospitals", "no marks in the layer “Hospitals”"),
    ],
)
def test_a_plan_spoilt_by_another_program_names_the_fault(statement, cause, plan):
    sql(plan, statement)
    with pytest.raises(api.InputError, match=cause):
        api.run("allocate", plan)


def test_a_result_replaces_a_result_but_nothing_else(plan, tmp_path):
    before = plan.read_bytes()
    for _ in range(2):
        api.run("allocate", plan, out=tmp_path / "result.gpkg")
    assert list(gpd.read_file(tmp_path / "result.gpkg", layer="routes")["people"]) == [2]
    with pytest.raises(api.InputError, match="not a result"):
        api.run("allocate", plan, out=plan)
    with pytest.raises(api.InputError, match="not a Crisis Roads plan"):
        api.import_roads(tmp_path / "roads.geojson", tmp_path / "result.gpkg")
    assert plan.read_bytes() == before


def test_the_sample_is_a_real_city_with_invented_marks(tmp_path):
    plan = tmp_path / "sample.gpkg"
    report = api.create_sample(plan)
    assert report["links"] > 19_000 and report["largest_part_share"] > 0.99
    assert gpd.read_file(plan, layer="population")["people"].sum() > 400_000
    for layer in MARKS:
        assert all("(invented)" in name for name in gpd.read_file(plan, layer=layer)["name"])
    result = api.run("allocate", plan)
    assert not result.summary["rejected"]
    assert list(result.layers["unassigned"]["cause"]) == ["cut_off"]


def test_warming_up_leaves_the_first_run_no_index_to_build(make_plan, monkeypatch):
    plan = make_plan(grid(3), casualties=[mark(50, 5)], hospitals=[mark(350, 5, capacity=1)], blocked=[mark(200, 300)])
    assert calls.warm_up(str(plan), api.Monitor()) == 12
    monkeypatch.setattr("shapely.STRtree", lambda *_, **__: pytest.fail("An index was built."))
    view = open_plan(plan).roads.for_mode("drive")
    assert snap_marks(view, view.roads.lines.xy[:3], "destination", 100).found.all()


def test_a_matrix_loads_no_reader_and_no_solver(make_plan):
    plan = make_plan(grid(3), casualties=[mark(50, 5)], hospitals=[mark(350, 5)])
    code = (
        "import sys; from crisisroads.engine import api; api.run('matrix', sys.argv[1]); print(*sys.modules); "
        "from crisisroads.engine.api import Location, locate_on_matrix"
    )
    loaded = subprocess.run([sys.executable, "-c", code, plan], capture_output=True, text=True, check=True).stdout
    assert "crisisroads.engine.analyses.matrix.analysis" in loaded.split()
    assert not {"highspy", "ortools", "scipy.spatial", "crisisroads.engine.sources.marks"} & set(loaded.split())
