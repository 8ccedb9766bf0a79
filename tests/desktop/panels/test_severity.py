"""Severity in the dock: triage's words, and the shortest trips for the most severe."""

import json

import processing
from driver import click, click_map, fill_form, idle, rows, run, screenshot, type_into, wait_for
from qgis.core import QgsValueMapFieldFormatter
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

import towns
from places import unpack_format_1


def test_a_typed_code_is_stored_as_its_number_and_shown_in_words(ui, marked):
    tool, marks = ui.marking.tools["casualties"], ui.workspace.session.layer("casualties")
    click(ui.dock.marks.buttons["casualties"])
    click_map(*towns.lonlat(400, 400))
    wait_for(QApplication.activeModalWidget, 5)
    type_into(tool.dialog.form.inputs["count"], "3")
    type_into(tool.dialog.form.inputs["severity"], "p1")
    QTest.keyClick(tool.dialog.form.inputs["severity"], Qt.Key.Key_Return)
    wait_for(lambda: len(rows(marks)) == 2, 5)
    click_map(*towns.lonlat(200, 600))
    wait_for(QApplication.activeModalWidget, 5)
    assert tool.dialog.form.inputs["severity"].text() == "Immediate (P1, red)"
    fill_form(tool, count=1, severity=40)
    assert [row["severity"] for row in rows(marks)][1:] == [3, 40]
    index = marks.fields().indexOf("severity")
    shown = QgsValueMapFieldFormatter().representValue(marks, index, marks.editorWidgetSetup(index).config(), None, 3)
    assert shown == "Immediate (P1, red)"
    assert {"Not given": QgsValueMapFieldFormatter.NULL_VALUE} in marks.editorWidgetSetup(index).config()["map"]

    run(ui)
    assert "Immediate (P1, red): 4 sent, 0 without a bed" in ui.dock.result.figures.text()
    tables = ui.dock.result.tables
    tables.tables.setCurrentIndex(tables.tables.findData("severities"))
    tables.tables.activated.emit(tables.tables.currentIndex())
    words = [tables.table.item(row, 0).text() for row in range(3)]
    assert words == ["Immediate (P1, red) 40", "Immediate (P1, red)", "Minor (P3, green)"]
    screenshot("severity")


def test_an_old_plan_too_starts_with_the_shortest_trips_for_the_most_severe(ui, tmp_path):
    ui.workspace.show_plan(unpack_format_1(tmp_path) / "plan.gpkg")
    idle(ui)
    ui.dock.analysis.choose("allocate")
    assert run(ui)["options"]["severe_nearest"] and ui.workspace.session.info["format_version"] == 3


def test_processing_has_the_same_default_and_gives_the_figures_by_severity(ui, tmp_path):
    layers = {
        "ROADS": [towns.road((0, 0), (500, 0), time_min=1)],
        "CASUALTIES": [towns.mark(0, 0, count=4, severity=3), towns.mark(0, 0, count=4, severity=2)],
        "HOSPITALS": [towns.mark(500, 0, capacity=5)],
    }
    files = {key: str(towns.write(tmp_path / f"{key}.geojson", value)) for key, value in layers.items()}
    found = processing.run("crisisroads:allocate", {**files, "OUTPUT_SEVERITIES": "memory:"})
    assert json.loads(found["SUMMARY"])["options"]["severe_nearest"]
    assert [(row["severity"], row["unassigned"]) for row in rows(found["OUTPUT_SEVERITIES"])] == [(3, 0), (2, 3)]
