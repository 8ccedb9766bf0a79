import shutil

import pytest
from driver import click, click_cell, idle, pause, rows, run, screenshot, settle, type_into
from layer_probes import HOSTILE, evaluate, labels, symbols
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.utils import iface

from towns import lonlat


def test_routes_share_their_hospitals_colour_and_widen_with_their_load(ui, marked):
    marked("hospitals", 0, 800, name=HOSTILE, capacity=1)
    marked("hospitals", 800, 800, name="No number")
    run(ui)
    layers = ui.workspace.results.layers()
    routes, hospitals = symbols(layers["routes"], "hospital"), symbols(layers["hospitals"], "name")
    assert routes["General"].color() == hospitals["General"].color() != routes[HOSTILE].color()
    width = routes["General"].dataDefinedWidth().asExpression()
    widths = {f["people"]: evaluate(layers["routes"], f, width) for f in layers["routes"].getFeatures()}
    assert widths[8] > 2 * widths[1]
    assert labels(layers["hospitals"]) == ["General\n8 of 8 beds", f"{HOSTILE}\n1 of 1 beds"]
    assert labels(layers["unassigned"]) == ["1 left: no beds"]
    assert labels(layers["rejected"]) == ["No number: left out"]
    assert ui.dock.result.tables.table.item(1, 0).text() == HOSTILE
    marked("hospitals", 0, 400, name=HOSTILE)
    run(ui)
    (warning,) = [label.text() for label in ui.dock.result.warnings.labels if "want of a capacity" in label.text()]
    assert HOSTILE in QTextDocumentFragment.fromHtml(warning).toPlainText()
    screenshot("left_and_rejected")


def test_a_click_in_the_table_zooms_to_its_row_and_routes(ui, marked):
    marked("hospitals", 0, 800, name="North", capacity=100)
    run(ui)
    settle()
    table = ui.dock.result.tables.table
    table.sortByColumn(2, Qt.SortOrder.DescendingOrder)  # by number: as text, 8 would come before 100
    click_cell(table, 0, 0)
    centre = (
        iface.mapCanvas()
        .mapSettings()
        .mapToLayerCoordinates(ui.workspace.session.layer("roads"), iface.mapCanvas().center())
    )
    assert list(centre) == pytest.approx(lonlat(0, 400), abs=1e-5)  # between North and the school


def test_another_analysis_takes_the_place_of_the_last_result(ui, marked):
    run(ui)
    first = ui.workspace.results.path
    ui.dock.analysis.choice.setCurrentIndex(ui.dock.analysis.choice.findData("matrix"))
    assert run(ui)["pairs"] == 1
    assert list(ui.workspace.results.layers()) == ["pairs"]
    assert first.exists()
    screenshot("matrix")


def test_a_saved_project_restores_dock_marks_and_result_even_from_another_folder(ui, marked, town):
    project, form = QgsProject.instance(), ui.dock.analysis.forms["allocate"]
    type_into(form.inputs["max_min"], "12,5")
    run(ui)
    figures = ui.dock.result.figures.text()
    assert project.write(str(town.with_name("project.qgz")))
    project.clear()
    assert ui.workspace.session.path is None and form.values()["max_min"] is None
    assert not ui.dock.marks.isEnabled()
    pause(300)

    moved = shutil.move(town.parent, town.parent.with_name("moved"))
    iface.addProject(str(moved / "project.qgz"))
    settle()
    assert ui.workspace.session.path == moved / town.name
    assert form.values()["max_min"] == 12.5
    assert ui.dock.result.figures.text() == figures
    assert not ui.workspace.results.is_stale
    assert [row["name"] for row in rows(ui.workspace.session.layer("casualties"))] == ["School"]
    marked("hospitals", 0, 200, capacity=10)
    assert run(ui)["person_min"] == 10


def test_the_layers_can_be_saved_but_not_over_the_plan(ui, marked, town, tmp_path):
    from crisisroads.desktop.plan import geopackage as features
    from crisisroads.desktop.products import exports
    from crisisroads.spec.errors import InputError

    assert not ui.dock.export.isEnabled()
    run(ui)
    assert ui.dock.export.isEnabled()
    exports.export_shown(ui.workspace, tmp_path / "copy.gpkg", {}, print)
    idle(ui)
    assert features.read_info(tmp_path / "copy.gpkg")["summary"] == ui.workspace.results.summary
    with pytest.raises(InputError, match="is the plan"):
        exports.export_shown(ui.workspace, town, {"overwrite": True}, print)


def test_the_sample_is_reused_only_while_untouched(ui):
    from crisisroads.desktop.plan.editing import Mark

    def open_sample():
        click(ui.dock.roads.sample_button)
        idle(ui)
        return ui.workspace.session.path

    first = open_sample()
    assert open_sample() == first
    ui.workspace.editor.delete("blocked", [Mark.of(next(ui.workspace.session.layer("blocked").getFeatures()))])
    assert open_sample() != first
    assert first.exists()
