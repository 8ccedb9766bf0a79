"""From a country's PBF to two printed plans, on a small screen, by the mouse and a few counts."""

import subprocess

import driver
import pytest
from driver import click, click_cell, click_map, hover, idle, pause, run, screenshot, settle, wait_for, xdotool
from qgis.core import QgsSettings
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog, QListView, QToolButton, QTreeView
from qgis.utils import iface

from places import SHARED

MALTA = SHARED / "data" / "osm" / "malta.osm.pbf"
HARBOUR = (14.495, 35.895)
WHEEL_UP = 4
CASUALTIES = {(14.5130, 35.8985): 30, (14.4935, 35.8800): 18, (14.5030, 35.9110): 12}
EVACUEES = {(14.4870, 35.8965): 1500, (14.4925, 35.9005): 900, (14.4815, 35.8985): 600}
MOST_CLICKS = 60


def enter(number):
    """Type into whatever has the cursor, and press Enter."""
    widget = QApplication.activeModalWidget() or QApplication.activeWindow() or QApplication.focusWidget()
    QTest.keyClicks(widget.focusWidget(), f"{number}\r")
    pause()


def choose_the_file():
    chooser = QApplication.activeModalWidget()
    if not isinstance(chooser, QFileDialog):
        QTimer.singleShot(100, choose_the_file)
        return
    try:
        (view,) = [
            v for v in chooser.findChildren((QListView, QTreeView)) if v.isVisible() and v.objectName() != "sidebar"
        ]
        wait_for(lambda: view.model().rowCount(view.rootIndex()), 10)
        spot = view.viewport().mapToGlobal(view.visualRect(view.model().index(0, 0, view.rootIndex())).center())
        xdotool("mousemove", spot.x(), spot.y(), "click", "--repeat", 2, "--delay", 20, 1)
    except BaseException:
        chooser.reject()
        raise


def place(ui, layer, counts):
    click(ui.dock.marks.buttons[layer])
    for spot, count in counts.items():
        click_map(*spot)
        wait_for(QApplication.activeModalWidget, 5)
        enter(count)


def printed(ui, name):
    """Export the map with the dialog's own choices, and return its text."""
    click(ui.dock.export.export_button)
    dialog = ui.workspace.dialog
    click(dialog.start_button)
    idle(ui)
    assert dialog.open_button.isEnabled(), dialog.problem.text()
    QTest.keyClick(dialog, Qt.Key.Key_Escape)
    pdf = dialog.file.filePath()
    subprocess.run(["pdftoppm", "-r", "90", "-png", "-singlefile", pdf, driver.SCREENSHOTS / name], check=True)
    return " ".join(subprocess.run(["pdftotext", pdf, "-"], capture_output=True, check=True).stdout.decode().split())


def assert_answers_first(dock):
    page, panel = dock.scroll.viewport(), dock.result
    tops = [
        widget.mapTo(page, widget.rect().topLeft()).y()
        for widget in (panel.answer, *panel.warnings.labels, panel.figures)
    ]
    assert panel.answer.isVisible() and tops == sorted(tops) and tops[0] >= 0 and tops[-1] < page.height() - 40


@pytest.mark.skipif(not MALTA.exists(), reason="Malta's PBF is in the shared data, which is absent.")
def test_a_casualty_plan_and_an_evacuation_are_printed(ui, small_screen, tmp_path, monkeypatch):
    clicks, failures, move = [], [], driver.xdotool
    monkeypatch.setattr(driver, "xdotool", lambda *words: (clicks.append("click" in words), move(*words)))
    dock, workspace = ui.dock, ui.workspace
    workspace.jobs.failed.connect(failures.append)
    (tmp_path / MALTA.name).symlink_to(MALTA)
    workspace.session.project.setPresetHomePath(str(tmp_path))
    QgsSettings().setValue("UI/lastFileNameWidgetDir", str(tmp_path))
    dock.setUserVisible(True)

    click(dock.roads.import_button)
    QTimer.singleShot(100, choose_the_file)
    click(next(item for item in workspace.dialog.picker.file.findChildren(QToolButton) if item.text() == "…"))
    wait_for(workspace.dialog.picker.file.filePath, 10)
    idle(ui)
    click(workspace.dialog.start_button)
    idle(ui)
    iface.messageBar().clearWidgets()
    screenshot("malta_roads")
    click(dock.roads.next_button)
    hover(*HARBOUR)
    for _ in range(2):
        xdotool("click", WHEEL_UP)
        settle()
    screenshot("malta_question")

    click(dock.questions.cards["allocate"])
    assert not dock.analysis.run_button.isEnabled()
    screenshot("malta_needs")
    click(dock.marks.first_rows["hospitals"].pick)
    places = workspace.dialog
    for line, beds in ((0, 40), (1, 15)):
        click_cell(places.table, line, 3)
        QTest.keyClicks(places.table.indexWidget(places.table.currentIndex()), f"{beds}\r")
    screenshot("malta_hospitals", places)
    click(places.add_button)
    place(ui, "casualties", CASUALTIES)
    summary = run(ui)
    assert (summary["assigned"], summary["unassigned"]) == (55, 5)
    assert_answers_first(dock)
    screenshot("malta_casualties")
    assert "55 casualties get a bed" in printed(ui, "malta_casualties_printed")

    click(dock.questions.topics["leave"])
    click(dock.questions.cards["evacuate"])
    place(ui, "evacuees", EVACUEES)
    click(dock.marks.first_rows["shelters"].pick)
    places = workspace.dialog
    click(places.in_view)
    for line in [line for line in range(places.table.rowCount()) if not places.table.isRowHidden(line)][:4]:
        click_cell(places.table, line, 0, x=10)
    screenshot("malta_shelters", places)
    click(places.add_button)
    screenshot("malta_evacuation_needs")
    summary = run(ui)
    assert summary["evacuated"] == sum(EVACUEES.values())
    assert "only an estimate" in dock.result.warnings.text()
    assert_answers_first(dock)
    screenshot("malta_evacuation")
    assert "3,000 are sheltered" in printed(ui, "malta_evacuation_printed")
    workspace.jobs.failed.disconnect(failures.append)
    print(f"Clicks: {sum(clicks) + 1}")  # and the double click on the file
    assert not failures and sum(clicks) < MOST_CLICKS
