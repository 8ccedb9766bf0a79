"""The plan's one file is whole after every edit, and an import loses none that is made while it runs."""

import json
import sqlite3
import subprocess
from contextlib import closing

import pytest
from driver import click, click_map, idle, messages, pause, rows, run, settle, wait_for
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject
from qgis.utils import iface

import towns


@pytest.fixture
def copied(town, tmp_path):
    """Ask a plain copy of the open plan. Another process makes it, as closing a file drops this one's locks on it."""

    def ask(query):
        subprocess.run(["cp", town, tmp_path / "copy.gpkg"], check=True)
        with closing(sqlite3.connect(tmp_path / "copy.gpkg")) as database:
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            return [row[0] for row in database.execute(query)]

    return ask


def stored(ui, layer):
    from crisisroads.desktop.plan.editing import Mark

    return list(map(Mark.of, ui.workspace.session.writable(layer).getFeatures()))


def test_a_copy_of_the_open_plan_has_every_edit_of_the_dock(ui, marked, copied):
    from crisisroads.desktop.plan import scenarios
    from crisisroads.desktop.plan.editing import Change

    editor = ui.workspace.editor
    assert copied("SELECT count FROM casualties") == [10]
    ui.marking.actions["blocked"].trigger()
    click_map(*towns.lonlat(300, 200))
    assert copied("SELECT count(*) FROM blocked") == [1]
    editor.undo()
    assert copied("SELECT count(*) FROM blocked") == [0]
    editor.redo()
    assert copied("SELECT count(*) FROM blocked") == [1]
    ui.dock.marks.edit_all("hospitals")
    ui.workspace.dialog.editor.table.item(0, 1).setText("30")
    assert copied("SELECT capacity FROM hospitals") == [30]
    editor.delete("casualties", stored(ui, "casualties"))
    assert copied("SELECT name FROM casualties") == []
    scenarios.create(editor, "Flood")
    assert copied("SELECT value FROM crisisroads_info WHERE key = 'scenarios'") == ['["Flood"]']
    link = stored(ui, "roads")[0]
    editor.do("edit", [Change("roads", [link], [link.with_values(fail_prob=0.5)])])
    assert copied("SELECT max(fail_prob) FROM roads") == [0.5]


def test_a_copy_has_each_edit_while_the_map_is_drawn_and_the_engine_runs(ui, marked, copied):
    ui.dock.analysis.live.setChecked(True)
    for number in range(2, 12):
        iface.mapCanvas().refreshAllLayers()
        pause(3 * number)
        marked("casualties", 20 * number, 0, count=1)
        wait_for(lambda n=number: copied("SELECT count(*) FROM casualties") == [n], 5)
    ui.dock.analysis.live.setChecked(False)
    idle(ui)


def test_a_copy_has_what_qgis_itself_and_a_script_write(ui, marked, copied):
    layer = ui.workspace.session.layer("casualties")
    feature = QgsFeature(layer.fields())
    feature.setGeometry(QgsGeometry.fromPointXY(QgsPointXY(*towns.lonlat(0, 200))))
    assert layer.startEditing() and layer.addFeature(feature) and layer.commitChanges(False)
    assert copied("SELECT count(*) FROM casualties") == [2]
    assert layer.deleteFeature(1) and layer.commitChanges()
    assert copied("SELECT fid FROM casualties") == [2]
    assert layer.dataProvider().addFeatures([feature])[0]
    wait_for(lambda: copied("SELECT count(*) FROM casualties") == [2], 5)


def test_marks_from_the_command_line_reach_a_copy_and_the_dock(ui, marked, town, copied, cli, tmp_path):
    run(ui)
    file = towns.write(tmp_path / "more.geojson", [towns.mark(300, 0), towns.road((500, 190), (500, 210), name="Tape")])
    cli("add", town, "blocked", file)
    assert copied("SELECT name FROM closures") == ["Tape"]
    wait_for(lambda: ui.workspace.results.is_stale, 5)
    shown = ui.workspace.session.tagged("crisisroads/plan_layer")
    assert [shown[name].featureCount() for name in ("blocked", "closures")] == [1, 1]
    marked("blocked", 100, 200)
    assert copied("SELECT count(*) FROM blocked") == [2] and shown["blocked"].featureCount() == 2


@pytest.mark.parametrize("more", [0, 1])
def test_the_dock_and_the_command_line_may_take_turns_at_any_pace(more, ui, marked, town, cli, tmp_path):
    file = towns.write(tmp_path / "more.geojson", [towns.mark(0, 200, count=1, capacity=20)])
    for layer in ("casualties", "hospitals"):
        cli("add", town, layer, file)
    for _ in range(more):
        marked("casualties", 200, 0, count=1)
        assert [ui.workspace.session.count(layer) for layer in ("casualties", "hospitals")] == [3, 2]
    QgsProject.instance().clear()
    pause()
    assert json.loads(cli("run", "allocate", town, "--json"))["assigned"] == 11 + more
    with closing(sqlite3.connect(town)) as database:
        counts = dict(database.execute("SELECT table_name, feature_count FROM gpkg_ogr_contents"))
    assert counts["casualties"] in (None, 2 + more)


def test_an_edit_that_a_reader_holds_back_is_told_of_and_follows_when_it_ends(ui, marked, town, copied, monkeypatch):
    monkeypatch.setattr(ui.workspace.session.watcher, "patience_s", 0.2)
    with closing(sqlite3.connect(town)) as reader:
        reader.executescript("BEGIN; SELECT * FROM casualties")
        marked("casualties", 200, 0)
        wait_for(lambda: any("Close the plan before you copy it" in text for text in messages()), 5)
    wait_for(lambda: copied("SELECT count(*) FROM casualties") == [2], 5)


def import_again_and(ui, tmp_path, action):
    """Act after the engine has written the new plan, and before the dock hears of it."""
    ui.dock.roads.import_again()
    dialog, new = ui.workspace.dialog, tmp_path / "new.gpkg"
    dialog.tabs.setCurrentIndex(1)
    dialog.picker.file.setFilePath(str(towns.write(tmp_path / "roads.geojson", towns.grid(6))))
    dialog.plan.setFilePath(str(new))
    idle(ui)
    ui.workspace.jobs.busy_changed.connect(act := lambda busy: not busy and new.exists() and action())
    try:
        click(dialog.start_button)
        idle(ui)
    finally:
        ui.workspace.jobs.busy_changed.disconnect(act)
    return dialog, new


def test_edits_during_an_import_are_in_the_new_plan(ui, marked, tmp_path):
    from crisisroads.common.patches import step
    from crisisroads.desktop.plan import scenarios
    from crisisroads.desktop.plan.editing import Import

    session, editor = ui.workspace.session, ui.workspace.editor

    def edit():
        marked("casualties", 200, 0, name="Market", count=3)
        editor.do("add a column", Import([step("update", "casualties", ["count_heavy"], [(7, 2)])]))
        editor.delete("casualties", stored(ui, "casualties")[:1])
        scenarios.create(editor, "Spare")
        scenarios.create(editor, "Flood")
        (hospital,) = stored(ui, "hospitals")
        editor.change("hospitals", hospital, hospital.with_values(capacity=2))

    _, new = import_again_and(ui, tmp_path, edit)
    settle()
    assert (session.path, session.layer("roads").featureCount(), session.scenarios) == (new, 60, ["Spare", "Flood"])
    assert [(row["name"], row["count_heavy"]) for row in rows(session.layer("casualties"))] == [("Market", 7)]
    assert run(ui)["assigned"] == 3
    session.switch("Flood")
    assert run(ui)["assigned"] == 2


@pytest.mark.parametrize(("saved", "cause"), [(True, "roads were edited"), (False, "unsaved edits")])
def test_an_import_that_cannot_take_an_edit_in_fails_and_leaves_the_open_plan(saved, cause, ui, town, tmp_path):
    roads = ui.workspace.session.layer("roads")

    def edit():
        assert roads.startEditing() and roads.changeAttributeValue(1, roads.fields().indexOf("fail_prob"), 0.5)
        assert not saved or roads.commitChanges()

    dialog, new = import_again_and(ui, tmp_path, edit)
    assert cause in dialog.problem.text() and not new.exists()
    assert ui.workspace.session.path == town and roads.getFeature(1)["fail_prob"] == 0.5
    roads.rollBack()
