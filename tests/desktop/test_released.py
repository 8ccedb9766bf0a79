"""What each release left with its users: a saved project, a template and a package."""

import pytest
from driver import idle, pause, rows, run, screenshot, wait_for
from printing import export, forgotten_choices, pages  # noqa: F401
from qgis.core import (
    QgsGeometry,
    QgsPointXY,
    QgsProject,
)
from qgis.utils import iface

from places import STORED_PLANS, cells, lost_cells, unpack_format
from towns import lonlat

every_format = pytest.mark.parametrize("number", [1, 2])


@pytest.fixture
def number():
    """The stored format, in tests that do not choose one."""
    return 1


@pytest.fixture
def old_project(ui, number, tmp_path):
    folder = unpack_format(number, tmp_path)
    iface.addProject(str(folder / "project.qgz"))
    wait_for(lambda: ui.workspace.results.summary, 10)
    idle(ui)
    return folder


@pytest.mark.parametrize(("number", "name"), STORED_PLANS)
def test_a_stored_plan_opens_with_every_row_and_value(ui, number, name, tmp_path):
    from crisisroads.spec.layers import FORMAT_VERSION

    plan, session = unpack_format(number, tmp_path) / name, ui.workspace.session
    stored = cells(plan)
    ui.workspace.show_plan(plan)
    idle(ui)
    assert session.info["format_version"] == FORMAT_VERSION
    assert session.scenarios == (["Flood", "Wave", "Spare"] if (number, name) == (2, "plan.gpkg") else ["Flood"])
    shown = {layer.customProperty("crisisroads/plan_layer") for layer in QgsProject.instance().mapLayers().values()}
    assert {layer for layer, _, _ in stored} - shown <= {"osm_places", "centre_types", "demand_levels"}
    QgsProject.instance().clear()
    assert lost_cells(stored, plan) == []


@every_format
def test_a_saved_project_opens_whole_and_runs_again(ui, number, old_project):
    session, results = ui.workspace.session, ui.workspace.results
    assert all(layer.isValid() for layer in QgsProject.instance().mapLayers().values())
    assert (session.path, session.scenario) == (old_project / "plan.gpkg", "Flood")
    assert ui.dock.analysis.forms["allocate"].values()["max_min"] == 20
    assert ui.dock.analysis.forms["allocate"].values()["severe_nearest"]
    assert ui.dock.analysis.forms["evacuate"].values()["persons_per_vehicle"] == (3 if number == 2 else 2)
    assert not results.is_stale
    stored, routes = results.summary, len(rows(results.layers()["routes"]))
    assert routes > 0 and str(stored["assigned"]) in ui.dock.result.figures.text()
    screenshot(f"format_{number}_project")
    ui.dock.analysis.forms["allocate"].inputs["severe_nearest"].setChecked(number > 1)  # format 1 had no such option
    again = run(ui)
    assert (again["assigned"], again["person_min"]) == pytest.approx((stored["assigned"], stored["person_min"]))


def test_an_old_plan_takes_new_kinds_of_marks_and_its_blocks_stay_as_they_were(ui, old_project):
    from crisisroads.desktop.plan.editing import Mark

    session, editor = ui.workspace.session, ui.workspace.editor
    editor.add("blocked", [Mark({"name": "New"}, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(700, 800))))])
    assert [(row["name"], row["extent"]) for row in rows(session.layer("blocked"))] == [
        ("Wall", "link"),
        ("New", None),
    ]
    editor.undo()
    assert not ui.workspace.results.is_stale
    line = QgsGeometry.fromMultiPolylineXY([[QgsPointXY(*lonlat(500, y)) for y in (-50, 850)]])
    editor.add("closures", [Mark({}, line)])
    assert ui.workspace.results.is_stale and session.info["format_version"] == 3
    assert run(ui)["hospitals"]["General"] == 0


@every_format
def test_every_stored_result_is_drawn(ui, old_project):
    for path in sorted((old_project / "results").glob("*.gpkg")):
        ui.workspace.results.show(path)
        pause()
        layers = ui.workspace.results.layers()
        assert layers and all(layer.isValid() for layer in layers.values()), path.name
        assert ui.dock.result.figures.text(), path.name


def test_a_saved_template_is_filled_by_its_item_ids(ui, old_project):
    export(ui, old_project / "map.pdf", template=str(old_project / "template.qpt"), title="A new title")
    (text,) = pages(old_project / "map.pdf", "-layout")
    assert "A new title" in text and "Scenario: Flood" in text and "Made with Crisis Roads" in text
    assert f"People sent to a hospital {ui.workspace.results.summary['assigned']} " in text
    assert "Stale text" not in text
