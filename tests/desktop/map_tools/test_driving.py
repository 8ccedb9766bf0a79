"""Turns drawn on the map, a route's directions, and class speeds."""

import pytest
from driver import click, click_map, fill_form, idle, run, screenshot, settle
from qgis.core import QgsGeometry, QgsPointXY, QgsRectangle

from towns import lonlat, road, write


def test_a_drawn_ban_changes_the_route_and_its_directions_and_a_class_speed_its_time(ui, cli, tmp_path):
    from crisisroads.desktop.plan.editing import Mark

    lines = {
        "Main": [(0, -250), (0, 0), (0, 250)],
        "West": [(0, 0), (-250, 0)],
        "Round": [(0, 250), (-250, 250), (-250, 0)],
    }
    roads = [road(*points, name=name, highway="service") for name, points in lines.items()]
    cli("import", write(tmp_path / "roads.geojson", roads), tmp_path / "plan.gpkg")
    ui.workspace.show_plan(tmp_path / "plan.gpkg")
    idle(ui)
    for layer, spot, values in (("casualties", (0, -250), {"count": 1}), ("hospitals", (-250, 0), {"capacity": 1})):
        ui.workspace.editor.add(layer, [Mark(values, QgsGeometry.fromPointXY(QgsPointXY(*lonlat(*spot))))])
    ui.workspace.zoom_to(QgsRectangle(*lonlat(-300, -300), *lonlat(100, 300)))
    settle()
    click(ui.dock.marks.buttons["turns"])
    for spot in ((0, -80), (0, 0), (-80, 0)):
        click_map(*lonlat(*spot))
    click_map(*lonlat(-80, 0), button=3)
    fill_form(ui.marking.tools["turns"])
    assert run(ui)["mean_min"] == pytest.approx(4, rel=1e-3)

    tables = ui.dock.result.tables
    tables.tables.setCurrentIndex(tables.tables.findData("routes"))
    tables.tables.activated.emit(tables.tables.currentIndex())
    tables.table.itemClicked.emit(tables.table.item(0, 0))
    assert "1. Head north: Main, 500 m.\n2. Turn left: Round, 500 m.\n3. Arrive." in tables.directions.text()
    screenshot("banned_turn")

    click(ui.dock.roads.speeds_button)
    dialog = ui.workspace.dialog
    dialog.speeds["service"].setValue(30)
    click(dialog.start_button)
    assert run(ui)["mean_min"] == pytest.approx(2, rel=1e-3)
    ui.workspace.editor.undo()
    assert run(ui)["mean_min"] == pytest.approx(4, rel=1e-3)
