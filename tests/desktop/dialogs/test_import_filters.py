"""The tick boxes for the rows of a road layer."""

import pytest
from driver import click, idle, rows, screenshot
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QScrollArea
from steps import import_dialog, start_import

import towns
from places import SHARED

ROADS = [
    towns.road((100 * i, 0), (100 * i + 100, 0), name=name, passable=passable, kind=kind)
    for i, (name, passable, kind) in enumerate([("A", "yes", "main"), ("B", "no", "main"), ("C", "yes", "yard")])
]


def dialog_with(ui, tmp_path, source):
    dialog = import_dialog(ui, tmp_path)
    dialog.tabs.setCurrentIndex(1)
    dialog.picker.file.setFilePath(str(source))
    idle(ui)
    return dialog


def boxes(dialog):
    columns = map(dialog.rows.tree.topLevelItem, range(dialog.rows.tree.topLevelItemCount()))
    return {
        (column.text(0), box.text(0)): box
        for column in columns
        for box in map(column.child, range(column.childCount()))
    }


def imported(ui):
    return [(row["name"], row["access"] or None) for row in rows(ui.workspace.session.layer("roads"))]


def test_a_closed_road_is_unticked_and_stays_closed_while_other_rows_are_left_out(ui, tmp_path):
    dialog = dialog_with(ui, tmp_path, towns.write(tmp_path / "roads.geojson", ROADS))
    assert boxes(dialog)["passable", "no (1)"].checkState(0) == Qt.CheckState.Unchecked
    boxes(dialog)["kind", "yard (1)"].setCheckState(0, Qt.CheckState.Unchecked)
    start_import(ui, dialog)
    assert imported(ui) == [("A", None), ("B", "barrier")]


def test_a_layer_of_the_project_gets_its_own_ticks(ui, tmp_path):
    source = towns.write(tmp_path / "roads.geojson", ROADS)
    QgsProject.instance().addMapLayer(QgsVectorLayer(str(source), "streets"))
    dialog = dialog_with(ui, tmp_path, source)
    boxes(dialog)["kind", "yard (1)"].setCheckState(0, Qt.CheckState.Unchecked)
    click(dialog.picker.from_layer)
    assert dialog.rows.isHidden()
    click(dialog.rows_button)
    idle(ui)
    boxes(dialog)["passable", "no (1)"].setCheckState(0, Qt.CheckState.Checked)
    start_import(ui, dialog)
    assert imported(ui) == [("A", None), ("B", None), ("C", None)]


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs ../shared")
def test_bd_topo_needs_no_choice(ui, small_screen, tmp_path):
    dialog = dialog_with(ui, tmp_path, SHARED / "data/as-published/bdtopo-route.zip")
    assert dialog.picker.columns["oneway"].currentData() == "sens"
    assert boxes(dialog)["etat", "En construction (1)"].checkState(0) == Qt.CheckState.Unchecked
    screenshot("import_bd_topo", dialog)
    dialog.findChild(QScrollArea).ensureWidgetVisible(dialog.rows)
    screenshot("import_bd_topo_rows", dialog)
    start_import(ui, dialog)
    assert ui.workspace.session.info["import"]["oneway_links"] == 1152
    screenshot("imported_bd_topo")
