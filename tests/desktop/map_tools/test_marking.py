import pytest
from driver import click, click_map, drag, fill_form, hover, messages, pause, rows, run, screenshot, type_into
from qgis.core import QgsCoordinateReferenceSystem, QgsProject, QgsRectangle, edit
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication
from qgis.utils import iface

from towns import lonlat

METRE = 1 / 78_000


def place_of(layer):
    (feature,) = layer.getFeatures()
    return list(feature.geometry().asPoint())


@pytest.mark.parametrize(
    ("layer", "values"),
    [
        ("casualties", {"count": 7, "severity": 2}),
        ("hospitals", {"capacity": 30, "max_severity": 2}),
        ("evacuees", {"people": 500}),
        ("shelters", {"capacity": 900}),
        ("sites", {"vehicles": 3, "efficiency": 0.5}),
    ],
)
def test_each_tool_places_its_mark_and_remembers_the_values(layer, values, ui, town):
    tool, marks = ui.marking.tools[layer], ui.workspace.session.layer(layer)
    click(ui.dock.marks.buttons[layer])
    click_map(*lonlat(300, 500))
    fill_form(tool, **values)
    assert place_of(marks) == pytest.approx(lonlat(300, 500), abs=3 * METRE)
    click_map(*lonlat(500, 300))
    fill_form(tool)
    first, second = rows(marks)
    assert values.items() <= first.items() and values.items() <= second.items()
    assert first["name"] != second["name"]
    assert ui.dock.marks.buttons[layer].text().endswith("(2)")


def test_a_form_refuses_a_wrong_value_and_cancel_adds_nothing(ui, town):
    tool = ui.marking.tools["hospitals"]
    click(ui.dock.marks.buttons["hospitals"])
    click_map(*lonlat(300, 500))
    fill_form(tool, capacity="")
    assert "Free beds must be a whole number" in tool.dialog.problem.text()
    fill_form(tool, capacity=5, max_severity=101)
    assert "Highest severity" in tool.dialog.problem.text()
    screenshot("form_refused", tool.dialog)
    click(tool.dialog.buttons.buttons()[1])
    assert QApplication.activeModalWidget() is None
    assert not rows(ui.workspace.session.layer("hospitals"))


def test_move_edit_delete_and_their_undo_and_redo(ui, marked):
    panel, marks = ui.dock.marks, ui.workspace.session.layer("casualties")
    click(panel.buttons["edit"])
    drag(lonlat(0, 0), lonlat(400, 0))
    assert place_of(marks) == pytest.approx(lonlat(400, 0), abs=3 * METRE)
    click_map(*lonlat(400, 0))
    fill_form(ui.marking.tools["edit"], count=3)
    assert run(ui)["person_min"] == pytest.approx(3 * 2, abs=0.2)
    click(panel.buttons["delete"])
    click_map(*lonlat(400, 0))
    assert not rows(marks)
    assert "casualty points" in ui.dock.analysis.missing.text()

    click(panel.undo_button)
    assert rows(marks)[0]["count"] == 3
    QTest.keyClick(iface.mapCanvas(), Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert rows(marks)[0]["count"] == 10
    click(panel.undo_button)
    assert place_of(marks) == pytest.approx(lonlat(0, 0))
    click(panel.undo_button)  # one history for all layers: this takes the hospital back
    assert not rows(ui.workspace.session.layer("hospitals"))
    for _ in range(3):
        click(panel.redo_button)
    assert run(ui)["person_min"] == pytest.approx(3 * 2, abs=0.2)


@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:3857", "EPSG:4326"])
def test_a_link_lights_up_is_blocked_and_opens_again(crs, ui, marked):
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(crs))
    ui.workspace.zoom_to(QgsRectangle(*lonlat(0, 0), *lonlat(800, 800)))
    tool, blocks = ui.marking.tools["blocked"], ui.workspace.session.layer("blocked")
    click(ui.dock.marks.buttons["blocked"])
    hover(*lonlat(300, 100))
    assert not tool.band.numberOfVertices()
    hover(*lonlat(300, 4))
    red = tool.band.strokeColor()
    assert tool.band.numberOfVertices() == 2
    click_map(*lonlat(300, 4))
    assert [row["name"] for row in rows(blocks)] == ["Row 0"]
    assert tool.band.strokeColor() != red
    assert run(ui)["mean_min"] == 6
    click_map(*lonlat(370, 0))
    assert not rows(blocks)
    assert run(ui)["mean_min"] == 4


def test_a_click_on_a_junction_blocks_only_the_lit_link(ui, marked):
    click(ui.dock.marks.buttons["blocked"])
    click_map(*lonlat(-4, -4))  # beyond the corner where the casualties are, so that is the nearest spot
    assert run(ui)["assigned"] == 8


def test_edits_by_qgis_itself_count_once_they_are_saved(ui, marked):
    run(ui)
    hospitals = ui.workspace.session.layer("hospitals")
    with edit(hospitals):
        hospitals.changeAttributeValue(1, hospitals.fields().indexOf("capacity"), 9)
        click(ui.dock.analysis.run_button)
        assert "unsaved edits" in messages()[0]
    pause()
    assert "Run again" in ui.dock.result.stale.text()
    assert run(ui)["assigned"] == 9
    assert not ui.dock.result.stale.isVisible()


def test_a_layer_that_the_user_removed_comes_back_when_needed(ui, marked):
    QgsProject.instance().removeMapLayer(ui.workspace.session.layer("casualties"))
    pause()
    assert run(ui)["assigned"] == 8
    click(ui.dock.marks.buttons["casualties"])
    click_map(*lonlat(300, 500))
    type_into(ui.marking.tools["casualties"].dialog.form.inputs["name"], "Second")
    fill_form(ui.marking.tools["casualties"], count=1)
    assert [row["name"] for row in rows(ui.workspace.session.layer("casualties"))] == ["School", "Second"]
