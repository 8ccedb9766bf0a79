import contextlib
import os
import signal
import time
from xml.etree import ElementTree

import pytest
from driver import click, click_map, drag, fill_form, idle, pause, rows, run, screenshot, settle, type_into, wait_for
from qgis.core import QgsProject
from qgis.PyQt.QtGui import QColor
from qgis.utils import iface
from steps import name_scenario

import towns
from towns import lonlat


def switch(ui, name):
    choice = ui.dock.scenarios.choice
    choice.setCurrentIndex(choice.findData(name) if name else 0)
    choice.activated.emit(choice.currentIndex())


def test_draw_a_flood_run_copy_the_scenario_clear_a_road_and_compare(ui, marked):
    dock, workspace = ui.dock, ui.workspace
    marked("casualties", 800, 800, name="Mill", count=1, severity=2)
    name_scenario(dock.scenarios.new, "Flood")
    click(dock.marks.buttons["hazards"])
    for corner in ((260, -50), (340, -50), (340, 700), (260, 700)):
        click_map(*lonlat(*corner))
    click_map(*lonlat(300, 300), button=3)
    screenshot("zone_form", ui.marking.tools["hazards"].dialog)
    fill_form(ui.marking.tools["hazards"], name="River")
    assert run(ui)["longest_min"] == pytest.approx(12)  # round the north end of the flood
    assert [row["state"] for row in rows(workspace.results.layers()["damaged"])] == ["closed"] * 4
    screenshot("flood")

    name_scenario(dock.scenarios.copy, "Flood, it's pumped")
    assert "another scenario: Flood" in dock.result.stale.text()
    click(dock.marks.buttons["blocked"])
    click_map(*lonlat(300, 200))
    assert not workspace.results.is_stale  # the first scenario is as it was
    assert run(ui)["longest_min"] == pytest.approx(6)

    click(dock.result.history_button)
    screenshot("history", workspace.dialog)
    click(workspace.dialog.start_button)
    idle(ui)
    summary = workspace.results.summary
    assert (summary["gain"], summary["lose"]) == (1, 0)
    assert summary["figures"]["person_min"]["difference"] == pytest.approx(-7 * 6)
    assert {r["name"]: r["change"] for r in rows(workspace.results.layers()["points"])} == {
        "School": "quicker",
        "Mill": "same",
    }
    screenshot("comparison")


def test_changing_a_common_mark_in_a_scenario_leaves_the_others_alone(ui, marked):
    session = ui.workspace.session
    marked("blocked", 500, 0)
    name_scenario(ui.dock.scenarios.new, "A")
    click(ui.dock.marks.buttons["edit"])
    drag(lonlat(800, 0), lonlat(600, 0))
    click(ui.dock.marks.buttons["blocked"])
    click_map(*lonlat(500, 0))
    assert (len(rows(session.layer("hospitals"))), len(rows(session.layer("blocked")))) == (1, 0)
    assert run(ui)["mean_min"] == pytest.approx(3, abs=0.1)

    name_scenario(ui.dock.scenarios.rename, "B")
    assert (session.scenarios, run(ui)["mean_min"]) == (["B"], pytest.approx(3, abs=0.1))
    switch(ui, None)
    assert run(ui)["mean_min"] == 6
    switch(ui, "B")
    ui.dock.scenarios.delete.trigger()
    assert (session.scenarios, session.scenario, len(session.rows("hospitals"))) == ([], None, 1)
    click(ui.dock.marks.undo_button)
    assert (session.scenarios, len(session.rows("hospitals"))) == (["B"], 2)


def test_a_result_is_stale_only_while_its_own_inputs_differ(ui, marked, town):
    results = ui.workspace.results
    marked("casualties", 0, 400, name="Ærø", count=2, calls_per_hour=0.1)
    name_scenario(ui.dock.scenarios.new, "A")
    type_into(ui.dock.analysis.forms["allocate"].inputs["max_min"], "5")
    run(ui)
    marked("shelters", 0, 200)
    assert not results.is_stale
    marked("blocked", 500, 0)
    assert results.is_stale
    click(ui.dock.marks.undo_button)
    assert not results.is_stale

    assert QgsProject.instance().write(str(town.with_name("project.qgz")))
    iface.addProject(str(town.with_name("project.qgz")))
    settle()
    assert ui.workspace.session.scenario == "A" and not results.is_stale
    switch(ui, None)
    type_into(ui.dock.analysis.forms["allocate"].inputs["max_min"], "")
    first = results.path
    click(ui.dock.result.again_button)
    idle(ui)
    assert results.path != first and (results.summary["scenario"], results.summary["options"]["max_min"]) == ("A", 5)


def test_live_mode_redraws_in_place_keeps_the_users_style_and_drops_older_runs(ui, marked):
    results = ui.workspace.results
    click(ui.dock.analysis.live)
    wait_for(lambda: results.summary)
    routes = results.layers()["routes"]
    renderer = routes.renderer().clone()
    category = renderer.categories()[0]
    symbol = category.symbol().clone()
    symbol.setColor(QColor("#ff00ff"))
    renderer.updateCategorySymbol(0, symbol)
    routes.setRenderer(renderer)

    click(ui.dock.marks.buttons["blocked"])
    click_map(*lonlat(500, 0))
    wait_for(lambda: results.summary["mean_min"] == 6)
    layers = set(QgsProject.instance().mapLayers())
    shown = []
    watching = results.shown.connect(lambda: shown.append(results.summary["assigned"]))
    worker = ui.workspace.jobs.client.pid
    os.kill(worker, signal.SIGSTOP)  # so that the second edit comes while the first one's run is under way
    for beds in (1, 1):
        marked("hospitals", 0, 200 * (len(rows(ui.workspace.session.layer("hospitals")))), capacity=beds)
        pause(5)
    with contextlib.suppress(ProcessLookupError):  # a worker that does not hear a cancel is replaced
        os.kill(worker, signal.SIGCONT)
    wait_for(lambda: shown)
    idle(ui)
    results.shown.disconnect(watching)
    assert shown == [10]
    assert set(QgsProject.instance().mapLayers()) == layers and results.layers()["routes"] is routes
    categories = routes.renderer().categories()
    assert (categories[0].symbol().color().name(), len(categories)) == ("#ff00ff", 3)
    assert list(results.folder().glob("*.gpkg")) == [results.path]


def test_between_an_edit_and_its_live_result_only_the_edited_marks_come_back(ui, marked):
    def is_shown(name):
        return QgsProject.instance().layerTreeRoot().findLayer(ui.workspace.session.layer(name)).isVisible()

    results, panel = ui.workspace.results, ui.dock.analysis
    click(panel.live)
    wait_for(lambda: results.summary)
    marked("blocked", 500, 0)
    assert results.is_stale and ui.workspace.jobs.busy and not is_shown("hospitals")
    marked("hospitals", 0, 200, capacity=1)
    assert is_shown("hospitals") and not is_shown("shelters")
    panel.repeat(results.summary)  # takes the place of the live run
    idle(ui)
    assert results.summary["assigned"] == 9 and not is_shown("hospitals") and not ui.dock.problem.text()
    marked("blocked", 500, 200)
    panel.live.setChecked(False)
    assert is_shown("hospitals") and is_shown("shelters") and not iface.mapCanvas().previewJobsEnabled()
    idle(ui)
    assert iface.mapCanvas().previewJobsEnabled()


def test_labels_rest_only_while_out_of_scale_and_are_saved_switched_on(ui, town):
    def labelled():
        return [ui.workspace.session.layer(name).labelsEnabled() for name in ("roads", "blocked", "hospitals")]

    iface.mapCanvas().zoomScale(50_000)
    assert labelled() == [False, True, True]
    ui.dock.analysis.live.setChecked(True)
    assert labelled() == [False, False, True]
    assert QgsProject.instance().write(str(town.with_name("project.qgs")))
    saved = ElementTree.parse(town.with_name("project.qgs")).iter("maplayer")
    switched = {layer.findtext("layername"): layer.get("labelsEnabled") for layer in saved}
    assert [switched[name] for name in ("Roads", "Blocked roads", "Hospitals", "Hazard zones")] == ["1"] * 4
    iface.mapCanvas().zoomScale(5000)
    assert labelled() == [True, True, True]


def test_a_live_runs_file_that_is_held_as_on_windows_is_deleted_later(ui, marked, monkeypatch):
    def refuse(path, missing_ok=False):
        raise PermissionError

    results, panel = ui.workspace.results, ui.dock.analysis
    click(panel.live)
    wait_for(lambda: results.summary)
    idle(ui)
    with monkeypatch.context() as held:
        held.setattr(type(results.path), "unlink", refuse)
        for _ in range(2):
            panel.run(live=True)
            idle(ui)
        assert len(list(results.folder().glob("*.gpkg"))) == 3
    wait_for(lambda: list(results.folder().glob("*.gpkg")) == [results.path])


def test_a_live_run_that_is_dropped_after_it_wrote_its_file_leaves_none(ui, marked):
    results, panel = ui.workspace.results, ui.dock.analysis
    click(panel.live)
    wait_for(lambda: results.summary)
    idle(ui)
    panel.run(live=True)
    deadline = time.monotonic() + 30
    while len(list(results.folder().glob("*.gpkg"))) < 2:  # no events pass, so the dock does not hear of the end
        assert time.monotonic() < deadline
        time.sleep(0.01)
    panel._run_live()
    idle(ui)
    assert list(results.folder().glob("*.gpkg")) == [results.path]


def test_selected_roads_get_a_chance_of_failure(ui, town):
    roads = ui.workspace.session.layer("roads")
    click(ui.dock.marks.risk_button)
    click(ui.workspace.dialog.start_button)
    assert "no bridge" in ui.workspace.dialog.problem.text()
    roads.selectByIds([1, 2])
    click(ui.workspace.dialog.selected)
    click(ui.workspace.dialog.start_button)
    ui.dock.analysis.choice.setCurrentIndex(ui.dock.analysis.choice.findData("damage"))
    assert run(ui)["expected_failures"] == pytest.approx(0.4)
    click(ui.dock.marks.undo_button)
    assert ui.workspace.results.is_stale and run(ui)["expected_failures"] == 0


def test_a_fault_line_and_a_population_layer_come_in_through_the_dialog(ui, town, tmp_path):
    def add(layer, features, prepare):
        ui.dock.marks.add_from_source(layer)
        dialog = ui.workspace.dialog
        dialog.picker.file.setFilePath(str(towns.write(tmp_path / f"{layer}.geojson", features)))
        idle(ui)
        prepare(dialog)
        screenshot(f"add_{layer}", dialog)
        click(dialog.start_button)
        idle(ui)
        return rows(ui.workspace.session.layer(layer))

    (fault,) = add(
        "hazards", [towns.road((0, -300), (0, 1100))], lambda d: type_into(d.shaping.inputs["buffer_m"], "100")
    )
    assert fault["closed"] == 1
    evacuees = add("evacuees", [towns.zone(-9, -9, 809, 809, population=8000)], lambda d: d.population.setChecked(True))
    assert sum(row["people"] for row in evacuees) == pytest.approx(1300, rel=0.1)  # 1,300 of the 8,000 m of street
