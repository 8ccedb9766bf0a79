"""Plans, results and products under names that QGIS or GDAL could take for something else."""

import shutil
import tempfile

import processing
import pytest
from driver import idle, rows, run, screenshot, settle
from printing import export
from qgis.core import QgsProject
from steps import import_dialog, start_import

import towns

HARD = "-a;#?50%&'\"[c] zip:x.gz new!"


def import_roads(ui, tmp_path, source, plan):
    dialog = import_dialog(ui, tmp_path)
    dialog.plan.setFilePath(str(plan))
    dialog.tabs.setCurrentIndex(1)
    dialog.picker.file.setFilePath(str(source))
    start_import(ui, dialog)
    return dialog


def add(ui, layer, file):
    ui.dock.marks.add_from_source(layer)
    ui.workspace.dialog.picker.file.setFilePath(str(file))
    start_import(ui, ui.workspace.dialog)


@pytest.fixture
def home(ui, tmp_path, monkeypatch):
    folder = tmp_path / "a|b" / "Urgent!" / "a.zip" / HARD
    (folder / "temp").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "temp"))
    ui.workspace.jobs.client.stop()
    yield folder
    ui.workspace.jobs.client.stop()


def test_a_plan_with_a_hard_name_is_made_marked_run_exported_and_reopened(ui, home, grid_plan, tmp_path):
    neighbours = [shutil.copy(grid_plan, home / name) for name in ("plan.gpkg", "-a", "out.gpkg")]
    plan, session = home / f"{HARD}plan.gpkg", ui.workspace.session
    import_roads(ui, tmp_path, towns.write(home / f"{HARD}roads.geojson", towns.grid(3)), plan)
    assert (session.path, session.layer("roads").featureCount()) == (plan, 12)
    add(ui, "casualties", towns.write(home / f"{HARD}c.geojson", [towns.mark(0, 0, count=5)]))
    add(ui, "hospitals", towns.write(home / f"{HARD}h.geojson", [towns.mark(400, 0, beds=3)]))
    add(ui, "water", towns.write(home / f"{HARD}w.geojson", [towns.zone(50, 50, 150, 150)]))
    assert [row["edge"] for row in rows(session.layer("water"))] == ["shore"]
    assert run(ui)["assigned"] == 3
    screenshot("hard_name")
    for suffix in ("pdf", "gpkg", "qgz"):
        export(ui, home / f"{HARD}out.{suffix}")
        assert (home / f"{HARD}out.{suffix}").stat().st_size > 5000

    result, project = ui.workspace.results.path, QgsProject.instance()
    assert project.write(str(home / "saved.qgz"))
    project.clear()
    assert project.read(str(home / "saved.qgz"))
    settle()
    idle(ui)
    assert (session.path, ui.workspace.results.path) == (plan, result)
    assert [row["count"] for row in rows(session.layer("casualties"))] == [5]
    assert all(path.read_bytes() == grid_plan.read_bytes() for path in neighbours)


def test_processing_works_in_a_hard_temporary_folder(home, tmp_path):
    files = {
        "ROADS": towns.grid(3),
        "CASUALTIES": [towns.mark(0, 0, count=5)],
        "HOSPITALS": [towns.mark(400, 0, beds=3)],
        "WATER": [towns.zone(50, 50, 150, 150)],
    }
    layers = {key: str(towns.write(tmp_path / f"{key}.geojson", features)) for key, features in files.items()}
    result = processing.run("crisisroads:allocate", {**layers, "OUTPUT_ROUTES": "memory:"})
    assert [row["people"] for row in rows(result["OUTPUT_ROUTES"])] == [3]


@pytest.mark.parametrize(
    ("name", "part"), [("my%20plan.gpkg", "%20"), ("my plan.gpkg|subset=.gpkg", "|subset="), ("a.zip|b.gpkg", "|")]
)
def test_a_name_that_qgis_would_take_for_another_file_is_refused(name, part, ui, grid_plan, tmp_path):
    from crisisroads.spec.errors import InputError

    shutil.copy(grid_plan, tmp_path / "my plan.gpkg")
    dialog = import_roads(ui, tmp_path, grid_plan, tmp_path / name)
    assert f"because of the “{part}”" in dialog.problem.text()
    screenshot("refused_name", dialog)
    assert [path.name for path in tmp_path.iterdir()] == ["my plan.gpkg"]
    shutil.copy(grid_plan, tmp_path / name)
    with pytest.raises(InputError, match="QGIS cannot open"):
        ui.workspace.show_plan(tmp_path / name)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [grid_plan.read_bytes()] * 2


def test_the_command_draws_from_a_plan_that_qgis_cannot_open(cli, grid_plan, tmp_path):
    plan, result, out = (tmp_path / f"a%20{HARD}{name}" for name in ("plan.gpkg", "result.gpkg", "out.gpkg"))
    shutil.copy(grid_plan, plan)
    cli("add", plan, "casualties", towns.write(tmp_path / "c.geojson", [towns.mark(0, 0, count=5)]))
    cli("add", plan, "hospitals", towns.write(tmp_path / "h.geojson", [towns.mark(400, 0, beds=3)]))
    cli("run", "allocate", plan, "--out", result)
    cli("export", plan, result, out)
    assert out.stat().st_size > 5000
