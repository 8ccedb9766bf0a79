"""Faults of the disk, the files and the project, as the dock meets them."""

import gzip
import json
import os
import resource
import signal
import sqlite3
import tempfile
import zipfile
from collections import Counter
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import qgis.utils
from driver import ROOT, click, idle, messages, pause, rows, run, screenshot, settle
from qgis.core import Qgis, QgsApplication, QgsGeometry, QgsPointXY, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QEvent
from qgis.PyQt.QtWidgets import QAction, QApplication, QWidget
from qgis.utils import iface

import towns


@contextmanager
def full_disk(size):
    """Let no file of QGIS's own grow past a size."""
    before, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        signal.signal(signal.SIGXFSZ, handler or signal.SIG_DFL)


@pytest.fixture
def kept_plan(tmp_path):
    """A copy of the plan that the first format wrote."""
    (plan := tmp_path / "kept" / "plan.gpkg").parent.mkdir()
    plan.write_bytes(gzip.decompress((ROOT / "tests/data/plan-format-1.gpkg.gz").read_bytes()))
    return plan


def names(ui, layer="casualties"):
    return [row["name"] for row in rows(ui.workspace.session.layer(layer))]


def test_on_a_full_disk_a_new_mark_is_refused_and_the_others_stay(ui, marked):
    with full_disk(1):
        ui.workspace.guarded(lambda: marked("casualties", 0, 200, name="Lost", count=1))()
    assert any("could not be saved" in text for text in messages())
    assert names(ui) == ["School"]
    marked("casualties", 0, 200, name="Market", count=1)
    summary = run(ui)
    assert (summary["assigned"], summary["unassigned"]) == (8, 3)


def test_a_layer_is_never_copied_in_part_on_a_full_disk(tmp_path):
    from crisisroads.desktop.engine_link.copies import write_features
    from crisisroads.spec.errors import InputError

    layer = QgsVectorLayer(str(towns.write(tmp_path / "roads.geojson", towns.grid(30))), "roads", "ogr")

    def copy(name):
        arguments = (tmp_path / name, layer.getFeatures(), layer.fields(), layer.crs())
        write_features(*arguments, spatial=True, cancelled=lambda: False)
        return (tmp_path / name).stat().st_size

    size = copy("whole.gpkg")
    with full_disk(size - 20_000), pytest.raises(InputError, match="Cannot copy"):
        copy("part.gpkg")


def test_a_plan_in_a_read_only_folder_opens_and_says_what_cannot_be_saved(ui, kept_plan):
    from crisisroads.desktop.plan.editing import Mark

    folder = kept_plan.parent
    kept_plan.chmod(0o444)
    folder.chmod(0o555)
    try:
        if os.access(folder, os.W_OK):
            pytest.skip("This user may write to any folder.")
        ui.workspace.show_plan(kept_plan)
        settle()
        idle(ui)
        new = Mark({"name": "Lost"}, QgsGeometry.fromPointXY(QgsPointXY(*towns.lonlat(0, 200))))
        ui.workspace.guarded(lambda: ui.workspace.editor.add("casualties", [new]))()
        assert "could not be saved" in ui.dock.problem.text()
        click(ui.dock.analysis.run_button)
        idle(ui)
        assert "Check that the folder is writable" in ui.dock.problem.text()
        screenshot("read_only")
        assert names(ui) == ["مدرسه"] and [path.name for path in folder.iterdir()] == ["plan.gpkg"]
    finally:
        folder.chmod(0o755)


@pytest.mark.parametrize(("fault", "cause"), [("cut", "is damaged"), ("newer", "newer Crisis Roads")])
def test_a_plan_that_cannot_be_opened_leaves_the_open_one(fault, cause, ui, marked, town, kept_plan):
    if fault == "cut":
        kept_plan.write_bytes(kept_plan.read_bytes()[:150_000])
    else:
        with closing(sqlite3.connect(kept_plan)) as database, database:
            database.execute("UPDATE crisisroads_info SET value = '99' WHERE key = 'format_version'")
    before = kept_plan.read_bytes()
    ui.workspace.guarded(lambda: ui.workspace.show_plan(kept_plan))()
    assert cause in messages()[0] and kept_plan.read_bytes() == before
    assert ui.workspace.session.path == town and names(ui) == ["School"]


def test_a_plan_of_the_first_format_opens_with_its_scenario(ui, kept_plan):
    ui.workspace.show_plan(kept_plan)
    settle()
    assert run(ui)["person_min"] == pytest.approx(16)
    ui.workspace.session.switch("Flood")
    assert [row["capacity"] for row in rows(ui.workspace.session.layer("hospitals"))] == [5]
    assert run(ui)["person_min"] == pytest.approx(20)


def test_twenty_reloads_leave_the_window_and_the_machine_as_they_were(ui, marked, town):
    def traces():
        window, tasks = iface.mainWindow(), Path("/proc/self/task")
        return {
            **Counter(f"{type(item).__name__} {item.objectName()}" for item in window.findChildren(QWidget)),
            # QGIS itself makes a new separator whenever its Plugins menu gets a first entry.
            **Counter(f"action {item.text()}" for item in window.findChildren(QAction) if not item.isSeparator()),
            "canvas items": len(iface.mapCanvas().scene().items()),
            "providers": len(QgsApplication.processingRegistry().providers()),
            "processes": sum(len(file.read_text().split()) for file in tasks.glob("*/children")),
            "folders": len(list(Path(tempfile.gettempdir()).glob("crisisroads-*"))),
        }

    seen = []
    for _ in range(20):
        assert qgis.utils.unloadPlugin("crisisroads")
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        pause()
        seen.append(traces())
        assert qgis.utils.loadPlugin("crisisroads") and qgis.utils.startPlugin("crisisroads")
        pause()
    assert {name: count for name, count in seen[-1].items() if count > seen[0].get(name, 0)} == {}
    assert (seen[-1]["processes"], seen[-1]["folders"]) == (0, 0)
    assert run(qgis.utils.plugins["crisisroads"].ui)["assigned"] == 8


def test_diagnostics_hold_versions_and_the_log_but_no_password(ui, marked):
    from crisisroads.spec.errors import EngineError

    ui.workspace.report(EngineError("It broke.", log="<trace> through http://ali:hunter2@proxy.invalid"))
    (menu,) = [action.menu() for action in iface.pluginMenu().actions() if action.text() == "Crisis Roads"]
    (action,) = [action for action in menu.actions() if action.text() == "Copy diagnostics"]
    action.trigger()
    text = QApplication.clipboard().text()
    for part in ("Crisis Roads 0.", Qgis.version(), "osmnx 2.", "Plan: format 3", "40 links", "It broke.\n<trace>"):
        assert part in text
    assert "hunter2" not in text


def test_a_bundle_for_another_computer_is_refused_in_the_dialog_and_in_processing(ui, tmp_path):
    import processing

    from crisisroads.desktop.engine_link.bundle import MANIFEST, requirements_key

    with zipfile.ZipFile(bundle := tmp_path / "bundle.zip", "w") as archive:
        manifest = {"platform": "windows-x86_64", "python": "3.12", "requirements": requirements_key()}
        archive.writestr(MANIFEST, json.dumps(manifest))
    ui.setup_action.trigger()
    ui.workspace.setup_dialog.bundle.setFilePath(str(bundle))
    click(ui.workspace.setup_dialog.install_button)
    idle(ui)
    assert "bundle is for Python 3.12 on windows-x86_64" in ui.workspace.setup_dialog.problem.text()
    ui.workspace.setup_dialog.reject()
    with pytest.raises(QgsProcessingException, match="windows-x86_64"):
        processing.run("crisisroads:setup", {"BUNDLE": str(bundle)})
