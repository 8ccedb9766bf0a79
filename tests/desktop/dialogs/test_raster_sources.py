"""Rasters in the dialog that adds zones: their variables are offered, and what they state is not asked."""

import shutil

import pytest
from driver import click, idle, pause, rows, screenshot, wait_for
from qgis.core import QgsProject, QgsRasterLayer
from steps import import_dialog, start_import

import towns
from places import DATA, SHARED

PUBLISHED = SHARED / "data" / "as-published"
published = pytest.mark.skipif(not PUBLISHED.is_dir(), reason="The public data in ../shared is not here.")


def zones_dialog(ui, tmp_path, roads):
    dialog = import_dialog(ui, tmp_path)
    dialog.tabs.setCurrentIndex(1)
    dialog.picker.file.setFilePath(str(roads))
    idle(ui)
    start_import(ui, dialog)
    ui.dock.marks.add_from_source("hazards")
    return ui.workspace.dialog


def streets(tmp_path, west, south, step):
    lines = [[[west + i * step, south + j * step] for j in range(9)] for i in range(9)]
    lines += [[line[j] for line in lines] for j in range(9)]
    return towns.write(tmp_path / "roads.geojson", [towns.feature("LineString", line, {}) for line in lines])


def test_a_shakemap_starts_with_its_intensity_and_offers_the_rest(ui, tmp_path):
    folder = DATA / "faults" / "shakemap-grid"
    dialog = zones_dialog(ui, tmp_path, folder / "roads.geojson")
    dialog.picker.file.setFilePath(str(folder / "grid.xml"))
    wait_for(dialog.picker.part.count)
    assert [dialog.picker.part.itemText(n) for n in (0, 1)] == ["MMI (intensity)", "PGA (%g)"]
    dialog.picker.part.setCurrentIndex(1)
    dialog.shaping.set_values({"threshold": "10"})
    start_import(ui, dialog)
    assert [row["name"] for row in rows(ui.workspace.session.layer("hazards"))] == ["grid PGA ≥ 10 %g"]


def test_a_netcdf_layer_of_the_project_brings_its_variable_and_its_times(ui, tmp_path):
    folder = DATA / "faults" / "netcdf-time-axis"
    dialog = zones_dialog(ui, tmp_path, folder / "roads.geojson")
    file = shutil.copy(folder / "forecast.nc", tmp_path)
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(f'NETCDF:"{file}":depth', "depth"))
    pause()
    dialog.picker.layer.setLayer(layer)
    click(dialog.picker.from_layer)
    dialog.shaping.set_values({"threshold": "0.3"})
    start_import(ui, dialog)
    assert [row["from_min"] for row in rows(ui.workspace.session.layer("hazards"))] == [30]


@published
def test_a_flood_model_s_output_needs_no_option(ui, tmp_path):
    dialog = zones_dialog(ui, tmp_path, streets(tmp_path, 12.69, 45.52, 0.006))
    dialog.picker.file.setFilePath(str(PUBLISHED / "sfincs-map.nc"))
    wait_for(dialog.preview.table.rowCount)
    assert dialog.picker.part.currentText().startswith("zs-zb (water depth")
    assert "minute 0 is 2010-02-05 00:00" in dialog.preview.notes.toPlainText()
    pause()
    screenshot("add_sfincs", dialog)


@published
def test_a_published_shakemap_needs_only_a_threshold(ui, tmp_path):
    dialog = zones_dialog(ui, tmp_path, streets(tmp_path, 140.4, -2.7, 0.05))
    dialog.picker.file.setFilePath(str(PUBLISHED / "shakemap-grid.xml"))
    dialog.shaping.set_values({"threshold": "2.5"})
    wait_for(dialog.preview.table.rowCount)
    assert dialog.preview.table.item(0, 0).text() == "shakemap-grid MMI ≥ 2.5"
    pause()
    screenshot("add_shakemap", dialog)
