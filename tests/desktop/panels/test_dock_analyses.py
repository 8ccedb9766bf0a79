"""The dock's own controls for the analyses: the chart, the small tables, selected roads and the animation."""

import processing
import pytest
from driver import click, pause, rows, run, screenshot, settle, turn_to, wait_for, xdotool
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction
from qgis.utils import iface
from steps import choose, open_sample

import towns


def click_plan(ui, plan):
    chart = ui.dock.result.chart
    turn_to(chart)
    assert "Click one" in ui.dock.result.chart_hint.text()
    settle()
    spot = chart.mapToGlobal(chart.spots[plan].toPoint())
    xdotool("mousemove", spot.x(), spot.y(), "click", 1)


def test_a_click_on_the_front_shows_that_plan(ui):
    open_sample(ui, "ten-nodes")
    summary, results = run(ui), ui.workspace.results
    assert (len(summary["front"]), results.plan) == (11, summary["selected"])
    click_plan(ui, 10)
    assert {row["name"] for row in rows(results.layers()["sites"])} == {"N7", "N8"}
    assert {row["plan"] for row in rows(results.layers()["routes"])} == {10}
    assert f"{summary['front'][10]['lost_percent']:.1f}" in ui.dock.result.figures.text()
    assert ui.dock.result.tables.tables.currentText() == "Stations (2)"
    screenshot("front")
    QTest.keyClick(ui.dock.result.chart, Qt.Key.Key_Right)
    assert {row["name"] for row in rows(results.layers()["sites"])} == {"N3", "N7"}


def test_a_saved_project_restores_the_chosen_plan_and_the_small_tables(ui, tmp_path):
    open_sample(ui, "tehran-district-3")
    run(ui)
    ui.workspace.results.choose(0, "light")
    assert QgsProject.instance().write(str(tmp_path / "project.qgz"))
    QgsProject.instance().clear()
    pause(300)
    iface.addProject(str(tmp_path / "project.qgz"))
    settle()
    assert ui.dock.roads.status.text().endswith("150 links") and not ui.dock.analysis.missing.text()
    assert [editor.table.rowCount() for editor in ui.dock.analysis.tables.values()] == [2, 3]
    assert (ui.workspace.results.level, ui.dock.result.tables.tables.currentText()) == ("light", "Relief centres (5)")


def test_relief_from_the_starting_rows_with_its_levels(ui, marked):
    marked("sites", 400, 400)
    choose(ui, "relief", max_min=10, min_coverage=1)
    assert "centre types, demand levels" in ui.dock.analysis.missing.text()
    types, levels = ui.dock.analysis.tables.values()
    click(types.start_button)
    click(levels.start_button)
    levels.table.item(2, 2).setText("many")
    assert "must be a number" in ui.dock.problem.text() and levels.table.item(2, 2).text() == "2"
    levels.table.item(2, 2).setText("3")
    screenshot("tables")
    assert run(ui)["stock"] == pytest.approx(30)
    box, seen = ui.dock.result.levels, []
    for index in range(box.count()):
        box.setCurrentIndex(index)
        box.activated.emit(index)
        seen += [row["packages"] for row in rows(ui.workspace.results.layers()["assignments"])]
    assert seen == pytest.approx([5, 10, 30])


def test_contraflow_on_the_selected_roads_and_the_animation(ui, marked):
    marked("evacuees", 0, 0, people=2000)
    marked("shelters", 800, 800, capacity=2000)
    choose(ui, "evacuate", spread_min=0)
    ui.workspace.session.layer("roads").selectAll()
    ui.dock.analysis.forms["evacuate"].inputs["contraflow"].findChild(QAction).trigger()
    ui.workspace.session.layer("roads").removeSelection()
    summary = run(ui)
    # 1,000 cars drive for 8 minutes, and queue for one route whose two lanes discharge nine tenths of 1,300 an hour.
    assert summary["clearance_min"] == pytest.approx(8 + 60 * 1000 / (2 * 0.9 * 1300), rel=0.02)
    assert summary["contraflow_gain_min"] == pytest.approx(summary["no_contraflow_min"] - summary["clearance_min"])
    assert summary["contraflow_gain_min"] > 0.05 * summary["no_contraflow_min"]  # or it would not be taken
    player = ui.dock.result.player
    click(player.play_button)
    wait_for(lambda: player.slider.value() > 1)
    assert iface.mapCanvas().mapSettings().isTemporal() and player.play_button.text() == "Pause"
    click(player.whole_button)
    assert not iface.mapCanvas().mapSettings().isTemporal()


def test_stress_takes_the_options_of_the_analysis_that_it_wraps(ui, marked):
    choose(ui, "allocate", max_min=3)
    choose(ui, "stress", draws=5)
    turn_to(ui.dock.analysis)
    assert ui.dock.analysis.forms["allocate"].isVisible()
    assert run(ui)["mean"]["unassigned"] == 10
    assert ui.dock.result.chart.isVisible()


def test_flows_fronts_and_trials_run_in_processing(ui, tmp_path):
    street = [towns.road((0, 0), (500, 0), time_min=1, capacity_vph=600, oneway=0)]
    points = {
        "ROADS": street,
        "FROM": [towns.mark(0, 0, people=600, count=4)],
        "TO": [towns.mark(500, 0, capacity=900)],
    }
    roads, start, end = (str(towns.write(tmp_path / f"{key}.geojson", value)) for key, value in points.items())
    (tmp_path / "types.csv").write_text("name,max_stock,fixed_cost,stock_cost,km_cost\nPost,100,50,1,0\n")
    (tmp_path / "levels.csv").write_text("name,probability,factor\nOnly,1,2\n")
    flows = {"ROADS": roads, "EVACUEES": start, "SHELTERS": end}
    assert processing.run("crisisroads:shelters", flows)["PEOPLE_PER_HOUR"] == pytest.approx(1200)
    turned = {**flows, "CONTRAFLOW": roads, "SPREAD_MIN": 0}
    assert processing.run("crisisroads:evacuate", {**turned, "ORDERS": False})["CLEARANCE_MIN"] == pytest.approx(
        16, rel=0.01
    )
    # A queue discharges at nine tenths of the capacity.
    assert processing.run("crisisroads:evacuate", turned)["CLEARANCE_MIN"] == pytest.approx(1 + 15 / 0.9, rel=0.05)
    assert processing.run("crisisroads:stress_shelters", {**flows, "DRAWS": 2})["HEADLINE_MEAN"] == pytest.approx(1200)
    tables = {"CENTRE_TYPES": str(tmp_path / "types.csv"), "DEMAND_LEVELS": str(tmp_path / "levels.csv")}
    relief = {"ROADS": roads, "CASUALTIES": start, "SITES": end, "MAX_MIN": 5, "MIN_COVERAGE": 1, **tables}
    assert processing.run("crisisroads:relief", relief)["COST"] == pytest.approx(58)
    assert (
        processing.run("crisisroads:coverage", {"ROADS": roads, "FROM": end, "EVACUEES": start})["PEOPLE_REACHED"]
        == 600
    )
    pause()
