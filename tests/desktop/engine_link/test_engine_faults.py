import os
import signal
from pathlib import Path

import pytest
import qgis.utils
from driver import click, idle, messages, pause, rows, run, screenshot, wait_for
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QDockWidget, QToolBar
from qgis.utils import iface


@pytest.fixture
def stuck(ui, marked):
    """A run whose worker has frozen, as if deep inside a solver. Gives the worker's process id."""
    run(ui)
    pid = ui.workspace.jobs.client.pid
    os.kill(pid, signal.SIGSTOP)
    click(ui.dock.analysis.run_button)
    pause(200)
    assert ui.workspace.jobs.busy and ui.dock.progress.isVisible()
    return pid


def gone(pid):
    return not Path(f"/proc/{pid}").exists()


def test_qgis_stays_alive_during_a_run_and_cancel_ends_it(ui, stuck):
    screenshot("running")
    click(ui.dock.progress.cancel_button)
    idle(ui)
    assert gone(stuck) and "Cancelled" in messages()[0]
    assert run(ui)["assigned"] == 8


def test_the_workers_death_is_a_message_and_costs_no_mark(ui, stuck):
    os.kill(stuck, signal.SIGKILL)
    idle(ui)
    assert "The engine stopped unexpectedly" in messages()[0]
    assert "Your plan is unchanged" in ui.dock.problem.text()
    screenshot("engine_died")
    assert len(rows(ui.workspace.session.layer("casualties"))) == 1
    assert run(ui)["assigned"] == 8


def test_closing_the_project_ends_its_run(ui, stuck):
    QgsProject.instance().clear()
    wait_for(lambda: gone(stuck), 10)
    pause(200)
    assert not QgsProject.instance().mapLayers() and not ui.workspace.jobs.busy
    assert any("its plan was closed" in text for text in messages())


def test_removing_a_layer_during_a_run_costs_neither_the_result_nor_a_mark(ui, stuck):
    before = ui.workspace.results.path
    removed = [ui.workspace.session.layer("casualties"), ui.workspace.results.layers()["routes"]]
    QgsProject.instance().removeMapLayers([layer.id() for layer in removed])
    pause(200)
    os.kill(stuck, signal.SIGCONT)
    idle(ui)
    assert ui.workspace.results.path != before
    assert [row["people"] for row in rows(ui.workspace.results.layers()["routes"])] == [8]
    assert [row["name"] for row in rows(ui.workspace.session.layer("casualties"))] == ["School"]


def test_unloading_leaves_nothing_and_loading_takes_the_plan_up_again(ui, stuck, town):
    window = iface.mainWindow()
    items = len(iface.mapCanvas().scene().items())
    click(ui.dock.marks.buttons["blocked"])
    assert qgis.utils.unloadPlugin("crisisroads")
    pause(200)
    assert gone(stuck)
    assert not window.findChild(QDockWidget, "CrisisRoadsDock") and not window.findChild(QToolBar, "CrisisRoadsToolbar")
    assert QgsApplication.processingRegistry().providerById("crisisroads") is None
    assert "Crisis Roads" not in [action.text() for action in iface.pluginMenu().actions()]
    assert len(iface.mapCanvas().scene().items()) < items

    assert qgis.utils.loadPlugin("crisisroads") and qgis.utils.startPlugin("crisisroads")
    again = qgis.utils.plugins["crisisroads"].ui
    assert again.workspace.session.path == town
    assert run(again)["assigned"] == 8


def test_bad_input_is_a_message_in_which_names_stay_text(ui, marked, town, tmp_path):
    marked("casualties", 0, 200, name="<img src=x>", count=-1)
    click(ui.dock.analysis.run_button)
    idle(ui)
    assert "&lt;img src=x&gt;" in messages()[0]
    (tmp_path / "other.gpkg").write_text("no plan")
    ui.workspace.guarded(lambda: ui.workspace.show_plan(tmp_path / "other.gpkg"))()
    assert "is not a Crisis Roads plan" in messages()[0]
    assert ui.workspace.session.path == town
