"""From an empty profile to a route that avoids a blocked road, by the mouse alone."""

import sys
from pathlib import Path

import qgis.utils
from driver import click, click_map, fill_form, hover, idle, rows, run, screenshot, settle, wait_for
from qgis.core import QgsApplication, QgsGeometry, QgsRectangle
from qgis.utils import iface

HOSPITAL, CASUALTY = (-71.2400, -29.9230), (-71.2500, -29.9370)


def route_from(ui, name):
    (route,) = [f for f in ui.workspace.results.layers()["routes"].getFeatures() if f["casualty"] == name]
    return route


def test_a_planner_installs_marks_blocks_and_gets_a_route_around_the_block():
    ui = qgis.utils.plugins["crisisroads"].ui
    dock, workspace, tools = ui.dock, ui.workspace, ui.marking.tools
    profile = Path(QgsApplication.qgisSettingsDirPath())
    assert Path(sys.modules["crisisroads"].__file__).is_relative_to(profile)
    assert "roads" in dock.analysis.missing.text()
    assert not dock.analysis.run_button.isEnabled()
    screenshot("empty")

    # The first use asks before it installs anything, and then carries on with what was wanted.
    steps = []
    workspace.jobs.stepped.connect(lambda fraction, text: steps.append(text))
    click(dock.roads.sample_button)
    screenshot("setup", workspace.setup_dialog)
    assert not (profile / "crisisroads" / "engine").exists()
    click(workspace.setup_dialog.install_button)
    screenshot("installing")
    idle(ui, 600)
    wait_for(lambda: workspace.session.path is not None, 30)
    assert "Fetching osmnx" in steps
    assert list(profile.glob("crisisroads/engine/*/lib/*/site-packages/osmnx"))
    assert not {"osmnx", "ortools", "pyogrio", "crisisroads.engine"} & set(sys.modules)

    summary = run(ui)
    assert summary["status"] == "optimal"
    assert summary["assigned"] + summary["unassigned"] == sum(
        r["count"] for r in rows(workspace.session.layer("casualties"))
    )
    iface.messageBar().clearWidgets()
    screenshot("sample")

    workspace.zoom_to(QgsRectangle(*CASUALTY, *HOSPITAL))
    settle()
    click(dock.marks.buttons["hospitals"])
    click_map(*HOSPITAL)
    fill_form(tools["hospitals"], name="Field hospital", capacity=200)
    click(dock.marks.buttons["casualties"])
    click_map(*CASUALTY)
    screenshot("form", tools["casualties"].dialog)
    fill_form(tools["casualties"], name="Market", count=12, severity=3)
    assert workspace.results.is_stale
    run(ui)
    before = route_from(ui, "Market")
    assert (before["hospital"], before["people"]) == ("Field hospital", 12)

    # Block the middle of the longest link that the route runs along.
    line = before.geometry()
    corridor = line.buffer(1e-6, 2)
    used = [
        f for f in workspace.session.layer("roads").getFeatures(line.boundingBox()) if corridor.contains(f.geometry())
    ]
    road = max(used, key=lambda f: f["length_m"]).geometry()
    middle = road.interpolate(road.length() / 2).asPoint()
    click(dock.marks.buttons["blocked"])
    hover(middle.x(), middle.y())
    lit = tools["blocked"].picker.to_plan(tools["blocked"].band.asGeometry())
    assert lit.buffer(1e-7, 2).contains(road)
    assert lit.hausdorffDistance(road) < 2e-4  # the street's other carriageway, 15 m away, lights up too
    screenshot("link_lit")
    click_map(middle.x(), middle.y())
    run(ui)
    after = route_from(ui, "Market")
    assert line.distance(QgsGeometry.fromPointXY(middle)) < 1e-7
    assert after.geometry().intersection(road.buffer(1e-7, 2)).length() < road.length() / 20
    assert after["time_min"] > before["time_min"]
    screenshot("detour")
